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
from ...pricing.sites.packing import LARGEST_CLUSTER
from ...problem.sites.problem import SiteProblem
from ...search.sites.regions import Region, centers_around, has_regions
from .growing import grown_tree
from .incumbent import BestAllocatedSites

CENTERS, POINTS, SITES = 22, 450, 600  # about the most in one region
ROUNDS = 40  # of a region's tree
PATIENCE = 3  # the visits to each centre, without a gain, after which branching goes on


def has_small_regions(problem: SiteProblem, plan: SitePlan) -> bool:
    """Return whether a region has so few points that a tree on it is quick."""
    return has_regions(problem, plan) and problem.n <= LARGEST_CLUSTER * len(plan.sites)


class BestRegions(BestAllocatedSites):
    """The incumbent of the whole problem's tree."""

    def __init__(self, problem: SiteProblem, plan: SitePlan, rng: np.random.Generator) -> None:
        super().__init__(problem, plan, rng)
        self.visits = np.zeros(len(plan.sites))
        self.size = min(CENTERS, POINTS * len(plan.sites) // problem.n)

    def round(self, state: DualState, run: Run) -> None:
        """Round at the root; below it, where that hardly ever pays, visit a region."""
        if state.limits:
            self._visit(state, run)
        else:
            super().round(state, run)

    def recombine(self, state: DualState, run: Run) -> None:
        """Visit regions while that pays and the gap is open."""
        part, idle = run.part(share=0.85), 0
        while idle * self.size < PATIENCE * len(self.visits) and not part.stop_reason():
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
        self.visits[centers] += np.linspace(1, 0.2, len(centers))  # little can move at the rim
        region = Region(problem, plan, centers)
        if len(region.points) == 0:
            return
        others = rng.permutation(region.closed_sites())
        others = others[np.argsort(-site_openings(problem, state)[others], kind="stable")]
        part, start = region.stated(others[:SITES])
        best, quiet = _Rounding(part, start, rng), run.part(silent=True, threads=1)
        grown_tree(best, part.ceiling, 1e-4, RoundsLeft(ROUNDS), lambda _: None, quiet)
        self.keep(region.merged(start, best.plan), run)


class _Rounding(BestAllocatedSites):
    """The incumbent of a region's tree. More regions pay better than more effort on each."""

    def recombine(self, state: DualState, run: Run) -> None:
        """Leave HiGHS out."""

    def search(self, run: Run) -> None:
        """Leave the walk out."""
