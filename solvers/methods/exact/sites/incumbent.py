"""The best plan so far, and the ways in which a fractional solution can improve it."""

import math

import numpy as np
from scipy import sparse

from mflp_models.geometry import Floats, Indices

from ....core.run import Run
from ...dual.smoothed import Pairs
from ...dual.state import DualState
from ...heuristics.sites.cooper import cooper_descent
from ...heuristics.sites.plans import SitePlan
from ...heuristics.sites.swaps import Swaps
from ...pricing.sites.branching import main_servers, profits, served_shares, site_openings
from ...problem.sites import tuning
from ...problem.sites.problem import SiteProblem
from ...search.sites.annealing import AnnealingWalk
from ...search.sites.crossing import crossed
from ...search.sites.search import follow_walk, local_search
from .programs import Shortlist, paired_program


class BestSites:
    """The incumbent of the tree, without capacities."""

    def __init__(self, problem: SiteProblem, plan: SitePlan, rng: np.random.Generator) -> None:
        self.problem, self.plan, self.rng = problem, plan, rng
        self.tried: set[int] = set()

    @property
    def cost(self) -> float:
        """The plan's cost, or infinity if it leaves points unserved."""
        return self.plan.cost if self.plan.feasible else math.inf

    def round(self, state: DualState, run: Run) -> None:
        """Descend from the most open sites that do not compete for the same points."""
        sites = self._round_openings(state)
        if self._is_new(sites):
            self._descend(sites, state, run)

    def recombine(self, state: DualState, run: Run) -> None:
        """Round a few more times, with the openings perturbed at random."""
        for _ in range(
            tuning.RANDOM_ROUNDINGS if len(self.plan.sites) >= tuning.FEWEST_TO_CROSS else 0
        ):
            if self.cost * (1 - run.options.gap) <= state.proof.bound or run.stop_reason():
                return
            noise = self.rng.uniform(0.2, 1, self.problem.m)
            self._descend(self._round_openings(state, noise), state, run)

    def search(self, run: Run) -> None:
        """Go on with `search` from the plan for a while."""
        steps = 20 + 2_000_000 // (self.problem.n * max(1, self.problem.m // 50))
        steps = min(steps, 2 * len(self.plan.sites))  # a few centres are soon found by rounding
        self.keep(
            local_search(self.problem, self.plan, self.rng, run.part(share=0.1), steps)[0], run
        )

    def keep(self, plan: SitePlan, run: Run) -> None:
        """Take a plan if it is better."""
        if plan.beats(self.plan):
            self.plan = plan
            plan.report(run)

    def _descend(self, sites: Indices, state: DualState, run: Run) -> None:
        swaps = Swaps(self.problem, sites)
        swaps.descend(np.ascontiguousarray(state.columns[:, 0]), run)
        if (
            len(sites) >= tuning.FEWEST_TO_CROSS
            and (mixed := crossed(Swaps(self.problem, self.plan.sites), swaps)) is not None
        ):
            swaps.reset(mixed)
        if swaps.cost < self.plan.cost:
            swaps.forget()
            swaps.descend(np.arange(self.problem.m), run)
        self.keep(SitePlan.of_swaps(swaps), run)

    def _round_openings(self, state: DualState, noise: Floats | float = 1.0) -> Indices:
        """Take sites from the most open down, but last those whose points are taken already."""
        problem = self.problem
        openings = site_openings(problem, state)
        size = min(max(round(openings.sum()), problem.fewest), problem.most)
        openings[problem.existing] = 2.0
        ranked = np.argsort(
            -np.where(openings > tuning.FULLY_OPEN, openings, openings * noise), kind="stable"
        )
        offers = profits(
            problem, state, ranked[: max(size, np.count_nonzero(openings > tuning.SUPPORT))]
        )
        is_served, is_taken = np.zeros(problem.n, dtype=bool), openings[ranked] > tuning.FULLY_OPEN
        for place in range(offers.shape[0]):
            row = slice(*offers.indptr[place : place + 2])
            points, offered = offers.indices[row], offers.data[row]
            if is_taken[place] or offered @ is_served[points] <= tuning.OVERLAP * offered.sum():
                is_taken[place], is_served[points[offered > 0]] = True, True
        return problem.existing_first(ranked[np.argsort(~is_taken, kind="stable")[:size]])

    def _is_new(self, numbers: Indices) -> bool:
        """Tell whether a set of sites, or of numbered pairs, is seen for the first time."""
        size = len(self.tried)
        self.tried.add(hash(np.sort(numbers).tobytes()))
        return len(self.tried) > size


class BestCover(BestSites):
    """The incumbent of the tree for maximal covering, which annealing improves most."""

    def __init__(self, problem: SiteProblem, plan: SitePlan, rng: np.random.Generator) -> None:
        super().__init__(problem, plan, rng)
        self.bound = 0.0  # the root's

    def round(self, state: DualState, run: Run) -> None:
        """Round as ever, and note the root's bound."""
        self.bound = self.bound if state.branches else state.proof.bound
        super().round(state, run)

    def search(self, run: Run) -> None:
        """Anneal regions while that pays and the gap is open."""
        part, enough = run.part(share=0.9), self.bound / max(1 - run.options.gap, 1e-9)
        walk = AnnealingWalk(self.problem, self.plan, self.rng, part)
        walk.steps = tuning.WHOLE_ANNEALINGS  # Those gave the first plan.
        self.keep(follow_walk(walk, part, run.options.iterations, enough)[0], run)


class BestAllocatedSites(BestSites):
    """The incumbent of the tree, with capacities."""

    def round(self, state: DualState, run: Run) -> None:
        """Allocate to the most open sites, from the fractional solution's own labels too."""
        sites = self._round_openings(state)
        labels = None
        if not self.problem.split:
            shares = served_shares(self.problem, state)[sites]
            is_left_out = self.problem.is_optional & (shares.sum(axis=0) < 0.5)
            labels = np.where(is_left_out, len(sites), main_servers(shares))
        n = self.problem.n
        if self._is_new(
            sites if labels is None else np.append(sites, -1)[labels] * n + np.arange(n)
        ):
            self._allocate(sites, labels, state, run)

    def recombine(self, state: DualState, run: Run) -> None:
        """Let HiGHS choose among the pairs of the fractional solution and of the plan."""
        problem, plan = self.problem, self.plan
        if problem.n > tuning.MOST_MIP_PAIRS:
            return
        sites, kept = self._shortlist_sites(state)
        start = sparse.csr_array((problem.m, problem.n))
        if plan.feasible and (served := plan.allocation) is not None:
            own = served.centers < len(plan.sites)
            cells = plan.sites[served.centers[own]], served.points[own]
            start = sparse.csr_array((served.fractions[own], cells), start.shape)
        is_listed = (served_shares(problem, state) > 1e-3) + (start > 0)
        places, points = is_listed[sites].sorted_indices().nonzero()
        costs = problem.pair_costs(sites[places], points)
        serves = np.isfinite(costs)
        places, points, costs = places[serves], points[serves], costs[serves]
        if not 0 < len(costs) <= tuning.MOST_MIP_PAIRS or not self._is_new(
            places * problem.n + points
        ):
            return
        starts = np.searchsorted(places, np.arange(len(sites) + 1))
        shortlist = Shortlist(sites, kept, Pairs(starts, points.astype(np.uint32), costs))
        known = None
        if plan.feasible:
            known = np.append(np.isin(sites, plan.sites), start[sites[places], points])
        program = paired_program(problem, shortlist, plan.cost / problem.n or 1.0)
        values = program.solve(
            run.part(share=0.05), start=known, gap=1e-5, nodes=tuning.MIP_NODES
        ).values
        if values is not None:
            self._allocate(*shortlist.chosen(values, problem.n), state, run)

    def search(self, run: Run) -> None:
        """Go on with `search` from the plan for a while."""
        steps = 5 * len(self.plan.sites)
        self.keep(
            local_search(self.problem, self.plan, self.rng, run.part(share=0.15), steps)[0], run
        )

    def _shortlist_sites(self, state: DualState) -> tuple[Indices, int]:
        """Return the sites worth choosing from, and how many of the first are beyond doubt."""
        problem, openings = self.problem, site_openings(self.problem, state)
        kept = problem.existing_first(
            self.plan.sites[openings[self.plan.sites] > tuning.FULLY_OPEN]
        )
        others = np.union1d(np.flatnonzero(openings > tuning.SUPPORT), self.plan.sites)
        return np.append(kept, np.setdiff1d(others, kept)), len(kept)

    def _allocate(self, sites: Indices, labels: Indices | None, state: DualState, run: Run) -> None:
        problem = self.problem
        prices, labels = state.inherited.prices[sites], None if problem.split else labels
        plan = SitePlan.at(
            problem, sites, run, prices=prices, labels=labels, cutoff=1.05 * self.cost
        )
        if plan.allocation is not None:
            self.keep(cooper_descent(problem, plan, run)[0], run)
