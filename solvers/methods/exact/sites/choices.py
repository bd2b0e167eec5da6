"""Promising sets of open sites, where opening costs leave little spare capacity.

Such a choice is a knapsack, which rounding and single swaps solve badly. Any multipliers give a
*cut*: a lower bound on the cost of every set, which is linear in its sites (Benders). A beam search
lists the sets that the cuts of a good bound leave. Each split allocation that is tried adds a cut.
"""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from mflp_models.geometry import Floats, Indices

from ....core.run import Run
from ...heuristics.sites.plans import SitePlan
from ...problem.sites import tuning
from ...problem.sites.problem import SiteProblem
from ...problem.sites.scans import site_gains
from ...problem.sites.trips import Mask


class Choices:
    """The cuts so far, and the sets of sites that they leave to try."""

    def __init__(self, problem: SiteProblem) -> None:
        self.problem, self.prices = replace(problem, split=True), np.zeros(problem.m)
        # A cut is a row: what each site adds to the bound, and then the bound without any.
        self.cuts: deque[Floats] = deque(maxlen=tuning.MOST_CUTS)
        self.guides = np.zeros((1, problem.m + 1))  # the cuts of the beam search
        self.tried: set[bytes] = set()

    def guide_by(self, multipliers: Floats, prices: Floats, run: Run) -> None:
        """Take the multipliers of a good bound, and the sites' prices of load at those."""
        # Lower multipliers charge a set for spare capacity, and higher ones for too little.
        step = np.median(np.abs(prices[prices != 0])) * self.problem.loads if prices.any() else 0.0
        guides = [self._cut(multipliers + shift * step, run) for shift in tuning.CUT_SHIFTS]
        self.guides, self.prices = np.array(guides), prices.copy()

    def plans(
        self, kept: Indices, doubtful: Indices, cutoff: Callable[[], float], run: Run
    ) -> Iterator[SitePlan]:
        """Yield split plans with all `kept` sites and some `doubtful` ones, the least bound first.

        The least doubtful sites come first. Sets whose bounds reach the cutoff are passed over.
        """
        problem, sets = self.problem, self._beam(kept, doubtful, cutoff(), run)
        bounds, unused = np.full(len(sets), -np.inf), list(self.cuts)
        for _ in range(tuning.SETS_TRIED):
            while unused and len(sets):
                cuts, unused = np.array(unused[-32:]), unused[:-32]
                values = cuts[:, -1] + cuts[:, kept].sum(axis=1) + sets @ cuts[:, doubtful].T
                bounds = np.maximum(bounds, values.max(axis=1))
                sets, bounds = sets[bounds < cutoff()], bounds[bounds < cutoff()]
            if not bounds.min(initial=np.inf) < cutoff() or run.stop_reason():
                return
            best = int(bounds.argmin())
            sites, bounds[best] = np.append(kept, doubtful[sets[best]]), np.inf
            if (key := np.sort(sites).tobytes()) in self.tried:
                continue
            self.tried.add(key)
            plan = SitePlan.at(
                problem, sites, run, prices=self.prices[sites], cutoff=problem.ceiling
            )
            if plan.feasible:
                unused = [self._cut(plan.cheapest_two(problem).first, run)]
                yield plan

    def _beam(self, kept: Indices, doubtful: Indices, cutoff: float, run: Run) -> Mask:
        """Return which doubtful sites each set has, for the sets that the guides favour."""
        problem, cuts = self.problem, self.guides
        values, costs = cuts[:, -1] + cuts[:, kept].sum(axis=1), cuts[:, doubtful]
        capacities = np.minimum(problem.capacities, problem.loads.sum())
        needed = problem.loads[~problem.is_optional].sum() * (1 - 1e-12)
        sets, sums = np.zeros((1, len(doubtful)), dtype=bool), values[None]
        held = capacities[kept].sum(keepdims=True)
        for place, site in enumerate(doubtful):
            if run.stop_reason():
                return sets[:0]
            sets, sums = np.vstack([sets, sets]), np.vstack([sums, sums + costs[:, place]])
            sets[len(held) :, place], held = True, np.append(held, held + capacities[site])
            rest = self._least_rest(costs[:, place + 1 :], len(kept), place + 1)
            bounds = (sums + rest[np.count_nonzero(sets, axis=1)]).max(axis=1)
            bounds[held + capacities[doubtful[place + 1 :]].sum() < needed] = np.inf
            best = np.argsort(bounds, kind="stable")[: tuning.BEAM_WIDTH]
            best = best[bounds[best] < cutoff]
            sets, sums, held = sets[best], sums[best], held[best]
        return sets

    def _cut(self, multipliers: Floats, run: Run) -> Floats:
        """Keep and return the cut of these multipliers. If the run stops, it bounds nothing."""
        problem = self.problem
        multipliers = np.minimum(multipliers, problem.leave_out)
        if (found := site_gains(problem, problem.every_site, multipliers, run)) is None:
            return np.zeros(problem.m + 1)
        # A site that cannot be filled gains −inf. This is enough to rule it out.
        unfit = 2 * problem.ceiling + np.abs(multipliers).sum() + np.maximum(found[0], 0).sum()
        self.cuts.append(
            np.append(np.minimum(problem.opening - found[0], unfit), multipliers.sum())
        )
        return self.cuts[-1]

    def _least_rest(self, costs: Floats, kept: int, decided: int) -> Floats:
        """Return the least that these sites add to each cut, by the number taken before them."""
        problem, sums = self.problem, np.cumsum(np.pad(np.sort(costs), ((0, 0), (1, 0))), axis=1)
        sizes = kept + np.add.outer(np.arange(decided + 1), np.arange(sums.shape[1]))
        is_allowed = (problem.fewest <= sizes) & (sizes <= problem.most)
        return np.where(is_allowed[:, None], sums, np.inf).min(axis=2)
