"""The points as the bound sees them, and the coordinates in which centres are searched."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from mflp_models.geometry import (
    Floats,
    Indices,
    longitudes_latitudes,
    unit_vectors,
)

from ...core.kernels import helper
from ..problem.ordering import block_boxes, tree_order
from ..problem.scaled import ScaledProblem
from ..problem.trip_cost import OnGlobe, Trip, shift_error
from .cell_bounds import ANGLE_ERROR
from .tuning import BLOCK


@dataclass(frozen=True, eq=False)
class PointCloud:
    """Weighted points, ordered so that neighbours are adjacent, and how many centres to place.

    A *place* is where a centre may be, in the coordinates of the boxes: the points' own in
    flat space, and longitude and latitude in radians on the sphere.
    """

    points: Floats
    weights: Floats
    caps: Floats  # the cost at the nearest existing centre or of being left out; may be infinite
    free: int
    trip: Trip
    order: Indices  # for each point, its index in what this was built from
    block_low: Floats
    block_high: Floats
    domain: Floats  # the corners of a half-open box that holds an optimal solution
    offset: Floats  # what the input's coordinates add to a place, in these units

    @classmethod
    def from_problem(cls, problem: ScaledProblem, cost: float = math.inf) -> "PointCloud":
        """Take a problem's points, given a solution's cost.

        The domain covers the rows on existing centres too, as a checker's does.
        """
        points, weights, caps = problem.points, _tempered(problem, cost), np.full(problem.n, np.inf)
        if len(problem.existing):
            caps = weights * problem.trip.value(problem.nearest_distances(problem.existing))
        if problem.has_penalties:
            caps = np.minimum(caps, problem.penalties)
        if problem.sphere:
            low, high = np.array([-np.pi, -np.pi / 2]), np.array([np.pi, np.pi / 2])
            offset = np.zeros(2)
        else:
            places = np.vstack([points, problem.existing, problem.suppliers])
            low, high = places.min(axis=0), places.max(axis=0)
            offset = problem.origin / problem.length_scale
        return cls(
            **_sorted(points, weights, caps),
            free=problem.free,
            trip=problem.trip,
            domain=np.array([low, np.nextafter(high, np.inf)]),
            offset=offset,
        )

    def with_points(self, points: Floats, weights: Floats, caps: Floats) -> "PointCloud":
        """Return the same task for other points."""
        return replace(self, **_sorted(points, weights, caps))

    @property
    def n(self) -> int:
        """The number of points."""
        return len(self.points)

    @property
    def sphere(self) -> bool:
        """Whether places are longitudes and latitudes."""
        return isinstance(self.trip, OnGlobe)

    @property
    def is_planar(self) -> bool:
        """Whether distances are Euclidean in the plane, for which there are faster kernels."""
        return self.points.shape[1] == 2 and self.trip.norm == 2

    @property
    def stretch(self) -> float:
        """The most by which a straight line is longer than the distance, as a factor."""
        return float(self.points.shape[1] ** max(0.5 - 1 / self.trip.norm, 0.0))

    def unit_vector_error(self, cost: float) -> float:
        """Return the most that rounding the points to unit vectors can change such a cost."""
        if not self.sphere:
            return 0.0
        return shift_error(self.trip, 4 * ANGLE_ERROR, float(self.weights.sum()), cost)

    def radii(self, multipliers: Floats) -> Floats:
        """Return the distance at which each point's cost equals its multiplier."""
        return self.trip.reach(multipliers[: self.n] / self.weights)

    @cached_property
    def index(self) -> KDTree:
        """A tree for finding the point nearest to a place."""
        return KDTree(self.points, balanced_tree=False)

    def representable(self, sides: Floats) -> Floats:
        """Round a box's sides to numbers that a certificate can state in the input's units."""
        return (sides + self.offset) - self.offset

    def to_places(self, centers: Floats) -> Floats:
        """Convert centres from the points' coordinates."""
        return np.radians(longitudes_latitudes(centers)) if self.sphere else centers

    def to_centers(self, places: Floats) -> Floats:
        """Convert places to the points' coordinates."""
        return unit_vectors(np.degrees(places)) if self.sphere else places

    def two_nearest(self, centers: Floats) -> tuple[Indices, Floats, Floats]:
        """Return each point's nearest centre, and its two least costs."""
        ranks = [1, 2] if len(centers) > 1 else [1]
        norm = self.trip.norm if self.trip.norm <= 16 else np.inf  # higher powers underflow
        ranked = KDTree(centers).query(self.points, k=ranks, p=norm)[1]
        near, far = self.points[:, None], centers[ranked]
        costs = self.weights[:, None] * self.trip.value(self.trip.distances(near, far))
        second = costs[:, 1] if len(centers) > 1 else np.full(self.n, np.inf)
        return ranked[:, 0], np.minimum(costs[:, 0], second), second

    def reach_arrays(self, radii: Floats) -> tuple[Floats, ...]:
        """Return the points, weights and radii, then each block's corners and longest chord."""
        block_radii = self.stretch * np.maximum.reduceat(radii, np.arange(0, self.n, BLOCK))
        return self.points, self.weights, radii, self.block_low, self.block_high, block_radii


@helper(forceinline=True)
def out_of_reach(low: Floats, high: Floats, radii: Floats, block: int, place: Floats) -> bool:
    """Return whether `place` is further from a block's box than its longest radius."""
    outside = 0.0
    for axis in range(len(place)):
        below = low[block, axis] - place[axis]
        outside += max(max(below, place[axis] - high[block, axis]), 0.0) ** 2
    return outside > radii[block] ** 2


def _tempered(problem: ScaledProblem, cost: float) -> Floats:
    """Lower the weights that are far more than enough to hold a centre on their point.

    Lower weights can only lower a bound, and rounding allowances grow with the weights.
    """
    weights = problem.weights.copy()
    if problem.trip.power != 1:  # then no weight holds a centre on its point
        return weights
    heavy = np.flatnonzero(weights > 100 * cost)  # no distance here is much above 1
    heaviest = heavy[np.argsort(-weights[heavy], kind="stable")[: problem.free]]
    if len(heaviest):
        places = KDTree(np.vstack([problem.points, problem.existing]), balanced_tree=False)
        apart = np.maximum(places.query(problem.points[heaviest], k=[2])[0][:, 0], 1e-150)
        weights[heaviest] = np.minimum(weights[heaviest], 100 * cost / apart)
    return weights


def _sorted(points: Floats, weights: Floats, caps: Floats) -> dict[str, Any]:
    """Return the fields that describe the points, in the order of a k-d tree."""
    order = tree_order(points, leaf=2 if len(points) < 200_000 else 8)
    points = np.ascontiguousarray(points[order])
    block_low, block_high = block_boxes(points, points, BLOCK)
    return {
        "points": points,
        "weights": weights[order],
        "caps": caps[order],
        "order": order,
        "block_low": block_low,
        "block_high": block_high,
    }
