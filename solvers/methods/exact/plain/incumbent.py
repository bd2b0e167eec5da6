"""The best solution so far, and the ways a fractional solution can improve it."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mflp_models.geometry import Floats, Indices, group_sums

from ....core.proposal import Proposal
from ....core.run import Run
from ...dual.state import DualState
from ...heuristics.cooper import descend
from ...pricing.cloud import PointCloud
from ...pricing.plain.fractional import group_places
from ...pricing.tuning import GRAINS
from ...problem.scaled import ScaledProblem
from ...search.plain.layout import Layout
from ...search.plain.search import search
from ...search.plain.walk import settle, walk
from ..tuning import CROWDED, DIVING_SMOOTHING, DONORS, MOST_TRIMS, PATIENCE, STAND_INS
from .aggregation import representatives
from .diving import dive


def searched(problem: ScaledProblem, run: Run) -> Proposal:
    """Run `search`. Only its general form can leave points out."""
    if not problem.has_penalties:
        return search(problem, run)
    from ...search.general import search as general

    return general.search(ScaledProblem.from_instance(problem.instance, keep_rows=True), run)


def on_points_of(cloud: PointCloud, problem: ScaledProblem) -> ScaledProblem:
    """Return the problem with a cloud's points in place of its own."""
    penalties = cloud.caps if problem.has_penalties else None
    return replace(problem, points=cloud.points, weights=cloud.weights, given_penalties=penalties)


class BestCenters:
    """The cheapest working centres seen for a problem, existing ones first."""

    def __init__(self, problem: ScaledProblem, centers: Floats, is_real: bool = True) -> None:
        self.problem = problem
        self.is_real = is_real  # false for other points than the user's
        self.centers = centers
        self.cost = self._cost(centers)

    @property
    def new_centers(self) -> Floats:
        """The centres that do not exist yet."""
        return self.centers[len(self.problem.existing) :]

    def offer(self, new_centers: Floats, run: Run) -> None:
        """Descend from these new centres, and keep the result if it is cheaper."""
        problem, centers = self.problem, np.vstack([self.problem.existing, new_centers])
        if not problem.has_penalties:
            return self._keep(descend(problem, centers, run), run)
        served = np.zeros(problem.n, dtype=bool)
        for _ in range(MOST_TRIMS):
            before, served = served, self._trips(centers) < problem.penalties
            if (served == before).all() or served.sum() <= problem.free or run.stop_reason():
                break
            rest = replace(problem, points=problem.points[served], weights=problem.weights[served])
            centers = descend(rest, centers, run)
        return self._keep(centers, run)

    def search(self, run: Run) -> None:
        """Search on from here with another seed, for as long as that pays."""
        start, seed = self.problem.to_input(self.centers), run.options.seed + 1
        part = run.part(share=0.15, start=start, silent=True, seed=seed, iterations=None)
        self._keep(self.problem.to_working(searched(self.problem, part).centers), run)

    def _trips(self, centers: Floats) -> Floats:
        problem = self.problem
        return problem.weights * problem.trip.value(problem.nearest_distances(centers))

    def _cost(self, centers: Floats) -> float:
        trips, problem = self._trips(centers), self.problem
        return float(
            np.sum(np.minimum(trips, problem.penalties) if problem.has_penalties else trips)
        )

    def _keep(self, centers: Floats, run: Run) -> None:
        cost = self._cost(centers)
        if cost < self.cost:
            self.centers, self.cost = centers, cost
            if self.is_real:
                run.report(cost * self.problem.cost_scale)


class StandIn(NamedTuple):
    """The points on which solutions are tried, and for each true point, which stands for it."""

    problem: ScaledProblem
    cloud: PointCloud
    owner: Indices


class PlainIncumbent:
    """The best centres as the tree sees them."""

    def __init__(self, best: BestCenters, cloud: PointCloud, useless: float, seed: int) -> None:
        self.best, self.cloud, self.useless = best, cloud, useless
        self.rng = np.random.default_rng(seed)
        self.donors: list[Floats] = []  # the latest last
        self.recombinations = 0

    @property
    def cost(self) -> float:
        """The cost in working units. Once it shows that any bound is useless, 0 closes the tree."""
        return self.best.cost if self.best.cost > self.useless else 0.0

    @property
    def is_crowded(self) -> bool:
        """Whether a descent on the points themselves takes about as long as a round."""
        return self.cloud.n > CROWDED * max(self.cloud.free, 15)

    @cached_property
    def stand_in(self) -> StandIn:
        """Centroids if the points are crowded, or else the points themselves."""
        problem, cloud = self.best.problem, self.cloud
        if not self.is_crowded:
            return StandIn(problem, cloud, np.arange(cloud.n))
        size = STAND_INS * max(cloud.free, 15)
        coarse, owner = representatives(cloud, self.best.new_centers, size)
        return StandIn(on_points_of(coarse, problem), coarse, owner)

    def round(self, state: DualState, run: Run) -> None:
        """Try the most open places of a fractional solution. At the root, dive once."""
        if self.is_crowded or (not state.branches and state.smoothing <= DIVING_SMOOTHING):
            self._graft(state, 1, run)
            return
        places = group_places(self.cloud, state, GRAINS[0]).places[: self.cloud.free]
        if len(places) == self.cloud.free:
            self.best.offer(self.cloud.to_centers(places), run)

    def recombine(self, state: DualState, run: Run) -> None:
        """Dive twice. If the tree has grown large, search without it once."""
        self._graft(state, 2, run)
        self.recombinations += 1
        if self.recombinations == PATIENCE and self.best.is_real:
            self.best.search(run)

    def search(self, run: Run) -> None:
        """Wait: branching mostly finds the optimum sooner."""

    def _graft(self, state: DualState, dives: int, run: Run) -> None:
        """Dive, and let the best solutions take parts of the others for as long as that pays."""
        (problem, cloud, owner), alone = self.stand_in, run.part(threads=1)
        state = replace(state, multipliers=group_sums(owner, state.multipliers[: len(owner)]))

        if problem.has_penalties:  # grafting serves every point
            for rng in self.rng.spawn(dives):
                if (centers := dive(cloud, state, rng, run)) is not None:
                    self.best.offer(centers, run)
            return

        def dived(rng: np.random.Generator) -> Layout | None:
            centers = dive(cloud, state, rng, alone)
            if centers is None:
                return None
            layout = Layout.of(problem, np.vstack([problem.existing, centers]), rng)
            settle(layout)
            return layout

        layouts = [layout for layout in run.map(dived, self.rng.spawn(dives)) if layout]
        if not layouts or run.stop_reason():
            return
        layouts.append(Layout.of(problem, self.best.centers, self.rng))
        settle(layouts[-1])
        to_beat = layouts[-1].cost * (1 - 2e-5) if self.is_crowded else self.best.cost * (1 - 1e-9)
        layouts.sort(key=lambda layout: layout.cost)
        if layouts[-1].cost > layouts[0].cost * (1 + 1e-6) or self.donors:
            self.donors = [*self.donors, *(each.centers.copy() for each in layouts[1:])][-DONORS:]
            for _ in range(3 * dives):
                before = layouts[0].cost
                walk(layouts[0], np.array(self.donors), run)
                if layouts[0].cost > before * (1 - 2e-6):
                    break
        if layouts[0].cost < to_beat:
            self.best.offer(layouts[0].centers[len(problem.existing) :], run)
