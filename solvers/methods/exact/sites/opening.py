"""The incumbent for undivided service, where sites have both opening costs and limits on load."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from mflp_models.geometry import Indices

from ....core.run import Run
from ...allocation.service import allocate
from ...allocation.shares import Allocation
from ...dual.state import DualState
from ...dual.tuning import ROUGH
from ...heuristics.sites.plans import SitePlan
from ...pricing.sites.branching import profits
from ...pricing.sites.nodes import best_sites
from ...problem.sites import tuning
from ...problem.sites.problem import SiteProblem
from ...problem.sites.scans import site_gains
from .choices import Choices
from .incumbent import BestAllocatedSites


@dataclass
class _Candidate:
    """Sites whose split allocation beats the incumbent, and their best undivided one so far."""

    split: SitePlan
    whole: SitePlan


class BestOpenings(BestAllocatedSites):
    """Tries the most promising sets of sites, and packs the best of them ever harder."""

    def __init__(self, problem: SiteProblem, plan: SitePlan, rng: np.random.Generator) -> None:
        super().__init__(problem, plan, rng)
        self.choices: Choices | None = None
        # At the last node: by how much each site gains more than it takes to open, and its
        # profits from the points, scaled to length 1.
        self.margins, self.offers = np.zeros(problem.m), sparse.csr_array((problem.m, problem.n))
        self.candidates: list[_Candidate] = []
        self.packings = tuning.FIRST_PACKINGS

    def round(self, state: DualState, run: Run) -> None:
        """Round as ever. If that is far off, choose sets before the slow 0-1 knapsacks begin."""
        super().round(state, run)
        is_far = self.cost * (1 - 2 * state.smoothing) > state.proof.bound
        if self.choices is None and state.smoothing <= ROUGH and is_far:
            self.recombine(state, run)

    def recombine(self, state: DualState, run: Run) -> None:
        """Choose anew among a few related sites at a time, and at first among all in doubt."""
        enough = 0.0 if state.branches else state.proof.bound / max(1 - run.options.gap, 1e-9)
        part, idle = run.part(share=0.3), 0
        is_first = self.choices is None
        if (chosen := self._read(state, part)) is None:
            return
        if is_first:
            free = np.flatnonzero(state.inherited.live & ~state.inherited.forced)
            doubtful = free[np.argsort(np.abs(self.margins[free]), kind="stable")]
            self._choose(chosen, doubtful[: tuning.DOUBTFUL_SITES], enough, part)
        while idle < tuning.CHOOSING_PATIENCE + len(self.plan.sites) // 2:
            if (cost := self.cost) <= enough or part.stop_reason():
                break
            self._choose(self.plan.sites, self._related_sites(), enough, part)
            idle = 0 if self.cost < cost else idle + 1
        self._pack_harder(enough, run.part(share=0.15))

    def search(self, run: Run) -> None:
        """Leave the walk out, since it moves one centre at a time."""

    def _read(self, state: DualState, run: Run) -> Indices | None:
        """Take a node's multipliers as the guide, and return the sites that its bound opens."""
        problem, settled, gains = self.problem, state.inherited, state.inherited.gains
        found = site_gains(problem, problem.every_site, state.multipliers, run)
        if found is None or (chosen := best_sites(problem, settled, gains)) is None:
            return None
        level = gains[chosen[~settled.forced[chosen]]].min(initial=gains.max())
        self.margins = gains - (level if problem.fewest == problem.most else min(level, 0.0))
        self.choices = self.choices or Choices(problem)
        self.choices.guide_by(state.multipliers, found[1], run)
        offers = profits(problem, state, problem.every_site)
        offers = offers / (offers.data.max(initial=0.0) or 1.0)
        self.offers = sparse.diags_array(1 / np.sqrt(offers.power(2).sum(axis=1) + 1e-200)) @ offers
        return chosen

    def _related_sites(self) -> Indices:
        """Return open and promising closed sites that compete for points around a few of them."""
        problem, rng = self.problem, self.rng
        opened = self.plan.sites[len(problem.existing) :]
        closed = np.setdiff1d(np.flatnonzero(self.margins > -np.inf), self.plan.sites)
        promise = self.margins[closed] * rng.uniform(0.2, 1, len(closed))
        closed = closed[np.argsort(-promise, kind="stable")[: len(opened) + tuning.RELATED_CLOSED]]
        sites = np.append(opened, closed)
        if len(sites) == 0:
            return sites
        offers, nearness = self.offers[sites], 1e-6 * rng.random(len(sites))
        nearness[rng.integers(len(sites), size=rng.integers(1, 4))] = 1.0
        for _ in range(3):  # Open sites share few points, so look beyond direct neighbours.
            nearness = offers @ (nearness @ offers) + 1e-6 * nearness
        nearness *= rng.uniform(0.3, 1, len(sites))
        ranked = sites[np.argsort(-nearness, kind="stable")]
        is_open = np.isin(ranked, opened)
        return np.append(
            ranked[is_open][: tuning.RELATED_OPEN], ranked[~is_open][: tuning.RELATED_CLOSED]
        )

    def _choose(self, base: Indices, doubtful: Indices, enough: float, run: Run) -> None:
        """Try the sets that differ from `base` only in doubtful sites."""
        problem, kept = self.problem, self.problem.existing_first(np.setdiff1d(base, doubtful))
        if self.choices is None or len(doubtful) == 0:
            return
        doubtful = doubtful[np.argsort(-np.abs(self.margins[doubtful]), kind="stable")]
        for plan in self.choices.plans(kept, doubtful, lambda: self.cost, run):
            if plan.beats(self.plan):
                hints = {"prices": plan.prices, "cutoff": problem.ceiling}
                whole = SitePlan.at(problem, plan.sites, run, **hints)
                self.candidates.append(_Candidate(plan, whole))
                self.keep(whole, run)
            if self.cost <= enough:
                return

    def _pack_harder(self, enough: float, run: Run) -> None:
        """Give the most tries to the sets that are cheapest both split and undivided."""
        self.candidates = [one for one in self.candidates if one.split.cost < self.cost]
        self.candidates.sort(key=lambda one: one.split.cost + min(one.whole.cost, 1.01 * self.cost))
        most, self.packings = self.packings, min(2 * self.packings, tuning.MOST_PACKINGS)
        for rank, one in enumerate(self.candidates[:most], 1):
            for _ in range(most // rank):
                if self.cost <= max(enough, one.split.cost) or run.stop_reason():
                    break
                one.whole = self._packed_anew(one, run)
                self.keep(one.whole, run)

    def _packed_anew(self, candidate: _Candidate, run: Run) -> SitePlan:
        """Search for an allocation with the points in a new order, which takes another path."""
        problem, sites, known = self.problem, candidate.split.sites, candidate.whole
        costs, capacities = problem.allocation_table(sites)
        order = self.rng.permutation(problem.n)
        served = known.allocation if known.feasible else None
        found = allocate(
            costs[order],
            problem.loads[order],
            capacities,
            False,
            run,
            labels=None if served is None else served.labels[order],
            effort=min(tuning.PACKING_EFFORT, problem.n / 2),
            min_loads=problem.min_loads_at(sites),
        )
        if found is None:
            return known
        labels = found.labels[np.argsort(order)]
        served = Allocation.undivided(costs, labels, found.bound, found.prices)
        plan = SitePlan(sites, served.cost + float(problem.opening[sites].sum()), served)
        return plan if plan.beats(known) else known
