"""A problem with capacities and limits, in working units.

Capacities always hold. Distance limits are elastic: a point beyond its limit pays a penalty that
dwarfs any cost, so that a descent from centres that miss some points first works to reach them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mflp_models.features import Unsupported
from mflp_models.geometry import Floats, Indices, group_sums, lengths

from ....core.kernels import kernel
from ....core.run import Run
from ...allocation.grading import check_pairs, with_faint_weights
from ...allocation.shares import Allocation
from ...problem.center_types import CenterType
from ...problem.ordering import MERGED, coarsen, in_tree_order, means_of_runs
from ...problem.scaled import ScaledProblem
from ...problem.trip_cost import Trip
from ..starts import seed_centers

REACH = 1 + 5e-10  # a distance may pass its limit by this factor, within a solution's tolerance

_HARD_PENALTY = 1e6  # times the total weight, for each unit of distance beyond a limit
_FIRST_STEP = 1e-3  # of a limit; to pass it at all is penalised as if by this much
_WIDEST_RUN = 0.2  # of a limit; neighbours further from their mean are not merged
_FEWEST_POINTS = 1_000  # on the coarsest level


@dataclass(frozen=True, eq=False)
class ConstrainedProblem:
    """Points with loads and limits, and centres with capacities."""

    scaled: ScaledProblem  # the whole problem, also where this is a part of it
    points: Floats
    weights: Floats  # all positive
    loads: Floats
    limits: Floats  # how far each point may be from its centre
    capacities: Floats
    types: Indices  # a number for each centre; those of one type are interchangeable
    existing: Floats  # the first centres, which stay where they are
    split: bool
    penalty: float

    @classmethod
    def of(cls, problem: ScaledProblem) -> "ConstrainedProblem":
        """Take the constraints from the types of centre."""
        check_pairs(problem.n, problem.k)
        weights = with_faint_weights(problem.weights)
        center_types = problem.center_types
        _check_types(center_types, len(problem.existing))
        capacities, types = np.empty(problem.k), np.empty(problem.k, dtype=np.intp)
        for number, center_type in enumerate(center_types):
            members = list(center_type.centers)
            capacities[members], types[members] = center_type.capacity, number
        limits = center_types[0].limits
        return cls(
            scaled=problem,
            points=problem.points,
            weights=weights,
            loads=problem.loads,
            limits=np.full(problem.n, np.inf) if limits is None else limits / problem.length_scale,
            capacities=capacities,
            types=types,
            existing=problem.existing,
            split=problem.split or bool(np.isinf(capacities).all()),
            penalty=_HARD_PENALTY * float(weights.sum()),
        )

    @property
    def n(self) -> int:
        """The number of points."""
        return len(self.points)

    @property
    def k(self) -> int:
        """The number of centres."""
        return len(self.capacities)

    @cached_property
    def movable(self) -> Indices:
        """The centres that do not exist yet."""
        return np.arange(len(self.existing), self.k)

    @cached_property
    def has_limits(self) -> bool:
        """Whether any point has a distance limit."""
        return bool(np.isfinite(self.limits).any())

    def with_existing(self, centers: Floats) -> Floats:
        """Return a copy of the centres, with the existing ones exactly in their places."""
        return np.ascontiguousarray(np.vstack([self.existing, centers[len(self.existing) :]]))

    def on_surface(self, places: Floats) -> Floats:
        """Return the places, put back on the sphere if there is one."""
        if not self.scaled.sphere:
            return places
        return places / np.maximum(lengths(places), 1e-300)[..., None]

    def admissible(self, centers: Floats) -> Floats:
        """Return the centres on their surface, with the existing ones in their places."""
        return self.with_existing(self.on_surface(centers))

    def costs(self, centers: Floats, mu: float = 0.0) -> Floats:
        """Return the n by k costs with their penalties, of distances smoothed by μ."""
        costs = np.empty((self.n, self.k))
        _fill_costs(
            self.points, self.weights, self.limits, np.ascontiguousarray(centers.T),
            self.scaled.trip, self.penalty, mu, costs,
        )  # fmt: skip
        return costs

    def distances(self, centers: Floats, allocation: Allocation) -> Floats:
        """Return the distance that each share spans."""
        points = self.points.take(allocation.points, axis=0)
        return self.scaled.distances(points, centers.take(allocation.centers, axis=0))

    def trip_costs(self, allocation: Allocation, distances: Floats) -> Floats:
        """Return what each share pays for its distance, without any penalty."""
        return (
            self.weights[allocation.points]
            * allocation.fractions
            * self.scaled.trip.value(distances)
        )

    def seed_centers(self, rng: np.random.Generator) -> Floats:
        """Return first centres, with the larger capacities where more load is nearest."""
        scaled = replace(self.scaled, points=self.points, weights=self.weights)
        if scaled.free == 0 or scaled.free >= self.n:
            centers = np.vstack([scaled.existing, self.points[np.arange(scaled.free) % self.n]])
        else:
            centers = seed_centers(scaled, rng)
        if len(np.unique(self.capacities[self.movable])) > 1:
            nearby = group_sums(self.costs(centers).argmin(axis=1), self.loads, self.k)
            by_capacity = self.movable[np.argsort(self.capacities[self.movable], kind="stable")]
            centers[by_capacity] = centers[self.movable[np.argsort(nearby[self.movable])]]
        return self.with_existing(centers)

    def part(self, rows: Indices, fractions: Floats, centers: Indices) -> "ConstrainedProblem":
        """Return the problem of serving these fractions of some points from some sorted centres."""
        return replace(
            self,
            points=self.points[rows],
            weights=self.weights[rows] * fractions,
            loads=self.loads[rows] * fractions,
            limits=self.limits[rows],
            capacities=self.capacities[centers],
            types=self.types[centers],
            existing=self.existing[centers[centers < len(self.existing)]],
        )

    def levels(self, run: Run) -> list["ConstrainedProblem"]:
        """Return ever finer stand-ins of merged neighbours, ending with this problem."""
        return coarsen(self, self.k, _FEWEST_POINTS, run)

    def coarser(self, run: Run) -> "ConstrainedProblem":
        """Merge runs of neighbours, but not those so spread out that a limit would miss some."""
        points, order = in_tree_order(self.points, run)
        weights, loads, limits = self.weights[order], self.loads[order], self.limits[order]
        firsts, runs = np.arange(0, self.n, MERGED), np.arange(self.n) // MERGED
        means, totals = means_of_runs(points, weights, self.scaled.sphere)
        radii = np.maximum.reduceat(self.scaled.distances(points, means[runs]), firsts)
        tightest = np.minimum.reduceat(limits, firsts)
        merged = radii <= _WIDEST_RUN * tightest
        single = ~merged[runs]
        return replace(
            self,
            points=np.vstack([means[merged], points[single]]),
            weights=np.append(totals[merged], weights[single]),
            loads=np.append(np.add.reduceat(loads, firsts)[merged], loads[single]),
            limits=np.append((tightest - radii / 2)[merged], limits[single]),
            split=True,
        )


def _check_types(center_types: Sequence[CenterType], existing: int) -> None:
    """Refuse the rules that only the bound can keep."""
    for center_type in center_types:
        is_confined = center_type.low is not None and max(center_type.centers) >= existing
        has_own_limits = center_type.limits is not center_types[0].limits
        if is_confined or has_own_limits or center_type.loads is not None:
            raise Unsupported(
                "the heuristics know no centres with their own region, limits or loads"
            )


@kernel
def _fill_costs(
    points: Floats,
    weights: Floats,
    limits: Floats,
    axes: Floats,
    trip: Trip,
    penalty: float,
    mu: float,
    costs: Floats,
) -> None:
    """`axes` holds the centres as columns, so that the inner loops run over centres."""
    n, k = costs.shape
    for j in range(n):
        row, weight, limit = costs[j], weights[j], limits[j]
        for i in range(k):
            row[i] = 0.0
        for axis in range(len(axes)):
            coordinate = points[j, axis]
            for i in range(k):
                row[i] += (axes[axis, i] - coordinate) * (axes[axis, i] - coordinate)
        for i in range(k):
            row[i] = trip.distance(math.sqrt(row[i]))
        for i in range(k):
            r = row[i]
            smoothed = r * r / (2 * mu) if r < mu else r - mu / 2
            beyond = r - limit * (1 - _FIRST_STEP) if r > limit * REACH else 0.0
            row[i] = weight * trip.value(smoothed) + penalty * beyond
