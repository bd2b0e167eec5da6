"""The best solution so far, and the ways a fractional solution can improve it."""

import numpy as np

from mflp_models.geometry import Floats

from ...core.run import Run
from ..dual.state import DualState
from ..local.cooper import descend
from ..local.problem import ScaledProblem
from ..search.search import search
from .cloud import PointCloud
from .fractional import GRAINS, group_places
from .master import best_combination


class BestCenters:
    """The cheapest working centres seen for a problem, existing ones first."""

    def __init__(self, problem: ScaledProblem, centers: Floats, is_real: bool = True) -> None:
        self.problem = problem
        self.is_real = is_real  # false for a projection, whose costs are not the user's
        self.centers = centers
        self.cost = problem.cost(centers)

    @property
    def new_centers(self) -> Floats:
        """The centres that do not exist yet."""
        return self.centers[len(self.problem.existing) :]

    def offer(self, new_centers: Floats, run: Run) -> None:
        """Descend from these new centres, and keep the result if it is cheaper."""
        self._keep(descend(self.problem, np.vstack([self.problem.existing, new_centers]), run), run)

    def search(self, run: Run) -> None:
        """Search on from here with another seed, for as long as that pays."""
        start, seed = self.problem.to_input(self.centers), run.options.seed + 1
        part = run.part(share=0.15, start=start, silent=True, seed=seed, iterations=None)
        self._keep(self.problem.to_working(search(self.problem, part).centers), run)

    def _keep(self, centers: Floats, run: Run) -> None:
        cost = self.problem.cost(centers)
        if cost < self.cost:
            self.centers, self.cost = centers, cost
            if self.is_real:
                run.report(cost * self.problem.cost_scale)


class PlainIncumbent:
    """The best centres as the tree sees them."""

    def __init__(self, best: BestCenters, cloud: PointCloud, useless: float) -> None:
        self.best, self.cloud, self.useless = best, cloud, useless

    @property
    def cost(self) -> float:
        """The cost in working units. Once it shows that any bound is useless, 0 closes the tree."""
        return self.best.cost if self.best.cost > self.useless else 0.0

    def round(self, state: DualState, run: Run) -> None:
        """Try the most open places of a fractional solution."""
        places = group_places(self.cloud, state, GRAINS[0]).places[: self.cloud.free]
        if len(places) == self.cloud.free:
            self.best.offer(self.cloud.to_centers(places), run)

    def recombine(self, state: DualState, run: Run) -> None:
        """Let HiGHS choose among a fractional solution's places."""
        groups = group_places(self.cloud, state, GRAINS[0])
        places = best_combination(self.cloud, state, groups, run)
        if places is not None:
            self.best.offer(self.cloud.to_centers(places), run)

    def search(self, run: Run) -> None:
        """Search on, unless the points are only a projection's."""
        if self.best.is_real:
            self.best.search(run)
