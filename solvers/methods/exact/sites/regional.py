"""The incumbent for many small undivided clusters, improved by a short tree on each region.

One tree multiplies the cases of distant regions, and its roundings all start afresh. Separate trees
add up their gains. They only find plans, and prove nothing about the whole problem.
"""

import numpy as np

from ....core.run import Run
from ...dual.state import DualState
from ...dual.tree import RoundsLeft
from ...heuristics.sites.plans import SitePlan
from ...pricing.sites.branching import site_openings
from ...problem.sites import tuning
from ...problem.sites.problem import SiteProblem
from ...search.sites.regions import Region, centers_around, has_regions
from .growing import grown_tree
from .incumbent import BestAllocatedSites, BestCover, BestSites
from .opening import BestOpenings


def incumbent_for(problem: SiteProblem, plan: SitePlan, rng: np.random.Generator) -> BestSites:
    """Return the kind of incumbent that suits a problem."""
    if not problem.has_load_limits:
        return (BestCover if problem.is_maximal_covering else BestSites)(problem, plan, rng)
    if has_regions(problem, plan) and problem.n <= tuning.LARGEST_CLUSTER * len(plan.sites):
        return BestRegions(problem, plan, rng)
    is_quick = problem.n * len(plan.sites) <= tuning.QUICKLY_ALLOCATED_PAIRS
    if problem.opening.any() and is_quick and not problem.split:
        return BestOpenings(problem, plan, rng)
    return BestAllocatedSites(problem, plan, rng)


class BestRegions(BestAllocatedSites):
    """The incumbent of the whole problem's tree."""

    def __init__(self, problem: SiteProblem, plan: SitePlan, rng: np.random.Generator) -> None:
        super().__init__(problem, plan, rng)
        self.visits = np.zeros(len(plan.sites))
        self.size = min(
            tuning.SUBTREE_CENTERS, tuning.SUBTREE_POINTS * len(plan.sites) // problem.n
        )

    def round(self, state: DualState, run: Run) -> None:
        """Round at the root; below it, where that hardly ever pays, visit a region."""
        if state.branches:
            self._visit(state, run)
        else:
            super().round(state, run)

    def recombine(self, state: DualState, run: Run) -> None:
        """Visit regions while that pays and the gap is open."""
        part, idle = run.part(share=0.85), 0
        while (
            idle * self.size < tuning.SUBTREE_PATIENCE * len(self.visits) and not part.stop_reason()
        ):
            cost = self.cost
            if cost * (1 - run.options.gap) <= state.proof.bound:
                return
            self._visit(state, part)
            idle = 0 if self.cost < cost else idle + 1

    def _visit(self, state: DualState, run: Run) -> None:
        """Solve the region around the centre that has been seen least."""
        problem, plan, rng = self.problem, self.plan, self.rng
        center = int(np.argmin(self.visits + rng.random(len(self.visits))))
        centers = centers_around(problem, plan, center, round(self.size * rng.uniform(0.7, 1.3)))
        self.visits[centers] += np.linspace(1, 0.2, len(centers))  # the rim counts less
        region = Region(problem, plan, centers)
        if len(region.points) == 0:
            return
        others = rng.permutation(region.closed_sites())
        others = others[np.argsort(-site_openings(problem, state)[others], kind="stable")]
        part, start = region.subproblem(others[: tuning.SUBTREE_SITES])
        best, quiet = _RoundingOnly(part, start, rng), run.part(silent=True, threads=1)
        grown_tree(
            best, part.ceiling, 1e-4, RoundsLeft(tuning.SUBTREE_ROUNDS), lambda _: None, quiet
        )
        self.keep(region.merged(start, best.plan), run)


class _RoundingOnly(BestAllocatedSites):
    """The incumbent of a region's tree. More regions pay better than more effort on each."""

    def recombine(self, state: DualState, run: Run) -> None:
        """Leave HiGHS out."""

    def search(self, run: Run) -> None:
        """Leave the walk out."""
