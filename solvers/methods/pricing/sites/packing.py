"""The dual for undivided service, in which each site's gain is a 0-1 knapsack.

A column is a site and then a bit for each point: a set of points that fits there. Pricing solves
the knapsacks, and the pool keeps the sets that it finds.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mflp_models.geometry import Floats, Indices

from ....core.run import Run
from ...dual.relaxation import Pool, Priced, Trial
from ...dual.smoothed import Pairs
from ...dual.state import Columns, DualState, Split
from ...dual.tuning import SHAKE, SHAKES
from ...dual.whole_knapsack import WORD, best_packings, new_rows
from ...heuristics.sites.plans import SitePlan
from ...problem.sites import tuning
from ...problem.sites.problem import SiteProblem
from ...problem.sites.scans import pairs_within, site_gains
from .branching import point_splits, single_site_splits, site_splits
from .knapsacks import filling_of, unpacked
from .nodes import Settled
from .proofs import proof_of, shortened_multipliers
from .relaxation import SiteRelaxation
from .smoothed import SmoothedSites


def needs_packing(problem: SiteProblem, center_count: int) -> bool:
    """Return whether 0-1 knapsacks are likely to prove more than fractional ones."""
    if problem.split or not problem.has_load_limits or problem.n > tuning.MOST_KNAPSACK_POINTS:
        return False
    loads = np.unique(problem.loads[problem.loads > 0])
    is_counting = len(loads) == 1 and loads[0].is_integer()
    return not is_counting and problem.n <= max(tuning.LARGEST_CLUSTER * center_count, 400)


class PackedRelaxation(SiteRelaxation):
    """Pools and prices sets of points at sites."""

    def continuing(self, state: DualState, plan: SitePlan) -> DualState:
        """Go on from the fractional knapsacks' state, with the plan's clusters as the pool."""
        columns = self._empty(plan.sites)
        if plan.feasible and plan.allocation is not None:
            points = np.flatnonzero(plan.allocation.labels < len(plan.sites))
            words, bits = np.divmod(points, WORD)
            np.bitwise_or.at(columns, (plan.allocation.labels[points], 1 + words), 1 << bits)
        return replace(
            state,
            columns=columns,
            openings=np.ones(len(columns)),
            smoothing=max(state.smoothing, 5e-3),
            converged=False,
            rounds=0,
            inherited=replace(state.inherited, prices=np.zeros(self.problem.m)),
        )

    def pool(
        self, state: DualState, reach: Floats, widths: Floats, temperature: float, run: Run
    ) -> Pool:
        """List the points of each column, site by site."""
        settled, pooled = state.inherited, np.unique(state.columns[:, 0])
        lacking = np.setdiff1d(self._enough_sites(settled, pooled), pooled)
        columns = np.vstack([state.columns, self._empty(lacking)])
        columns = columns[np.lexsort((columns[:, 0], ~settled.forced[columns[:, 0]]))]
        firsts = np.flatnonzero(np.diff(columns[:, 0], prepend=-1, append=-2))
        pairs = Pairs(*unpacked(self.problem.costs, columns))
        hinges = self._hinges(settled, columns[:, 0], pairs, widths)
        choice = self._choice(settled, columns[firsts[:-1], 0], temperature)
        # A set below the least load only holds its site's place, at about a solution's cost.
        cost = 2 * self.center_count * temperature / state.smoothing
        penalty = cost + np.maximum(state.multipliers, 0).sum()
        filling = filling_of(self.problem, columns[:, 0], pairs, state.multipliers, penalty)
        return Pool(columns, SmoothedSites(hinges, choice, firsts, filling), len(pairs.costs))

    def price(self, trial: Trial, run: Run) -> Priced | None:
        """Solve the knapsack of every site that might open, and offer the new sets."""
        problem, state, settled = self.problem, trial.state, trial.state.inherited
        multipliers, branch_duals = shortened_multipliers(state)
        live, level, pooled = np.flatnonzero(settled.live), self._level(trial), state.columns[:, 0]
        shake = SHAKE * math.sqrt(state.smoothing)
        offsets = settled.membership @ branch_duals - problem.opening
        # A site whose fractional gain is below its floor stays closed, and needs no 0-1 knapsack.
        floors = self._floors(trial, branch_duals, tuning.ADMISSION_MARGIN)
        served, prices = np.full(problem.m, -np.inf), np.zeros(problem.m)
        sizes = np.full(problem.m, np.abs(multipliers).sum())
        limits, min_loads = multipliers * (1 + shake), None
        if problem.has_min_loads:  # Any pair may be needed, so list only the sites that matter.
            if (shared := site_gains(problem, live, multipliers, run, floors[live])) is None:
                return None
            served[live], prices[live] = shared[0], np.minimum(shared[1], 0.0)
            sizes[live] += shared[2]
            live = live[served[live] > floors[live]]
            limits, min_loads = np.full(problem.n, np.inf), problem.min_loads
        pairs = self._allowed_pairs(settled, live, limits)
        rules = (live, problem.loads, problem.capacities, floors, min_loads)
        served[live], found = best_packings(*pairs, multipliers, *rules)
        if run.stop_reason():
            return None
        sizes -= np.minimum(np.nan_to_num(served, neginf=0.0), 0.0)
        proof, gains = proof_of(problem, settled, multipliers, branch_duals, served, sizes)
        settled = settled.priced(gains, prices, trial.target)

        rng, batches = np.random.default_rng(state.rounds), [found]
        for _ in range(SHAKES):
            shaken = multipliers * (1 + shake * rng.uniform(-1, 1, problem.n))
            batches.append(best_packings(*pairs, shaken, *rules)[1])
        own = trial.pool.function.gains(multipliers)  # type: ignore[attr-defined]
        known = np.full(problem.m, -np.inf)
        np.maximum.at(known, pooled, own)
        aims = np.where(settled.forced, known, np.maximum(known, level - offsets))
        sites = np.unique(pooled)
        return Priced(
            proof,
            np.where(settled.live[pooled], own - aims[pooled], -np.inf),
            new_rows(np.vstack(batches), state.columns),
            self._surprise(settled, gains, sites, (known + offsets)[sites]),
            settled,
        )

    def splits(self, state: DualState) -> Sequence[Split]:
        """Branch on sites while they are in doubt, and then on who serves a point."""
        problem = self.problem
        splits = site_splits(problem, state) or point_splits(problem, state)
        return splits or single_site_splits(problem, state)

    def narrowed(self, child: DualState) -> DualState:
        """Also take a point out of the columns whose sites may no longer serve it."""
        child, point = super().narrowed(child), child.branches[-1].region.point
        if point is not None:
            is_banned = child.inherited.banned[point][child.columns[:, 0]]
            child.columns[is_banned, 1 + point // WORD] &= ~(1 << point % WORD)
        return child

    def _allowed_pairs(self, settled: Settled, sites: Indices, limits: Floats) -> Pairs:
        pairs = pairs_within(self.problem, sites, limits, len(sites))
        for point, is_banned in settled.banned.items():
            found = np.flatnonzero(pairs.members == point)
            owners = sites[np.searchsorted(pairs.starts, found, side="right") - 1]
            pairs.costs[found[is_banned[owners]]] = np.inf
        return pairs

    def _empty(self, sites: Indices) -> Columns:
        columns = np.zeros((len(sites), 1 + -(-self.problem.n // WORD)), dtype=np.intp)
        columns[:, 0] = sites
        return columns
