"""An instance in the well-scaled form that the methods compute on."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from mflp_models.errors import InputError
from mflp_models.features import PLAIN
from mflp_models.geometry import (
    EARTH_RADIUS,
    Floats,
    Indices,
    group_sums,
    longitudes_latitudes,
    unit_vectors,
)
from mflp_models.instance import Instance

from .center_types import CenterType, center_types_of
from .trip_cost import Trip, shift_error, trip_of

# With these limits, a cost is far above what underflow loses, in working units and the input's.
_LEAST_WEIGHT = 1e-300  # of the largest
_FAINT_WEIGHT = 1e-100  # of the largest
_FAINT_COORDINATE = 1e-30  # of the data's size
_LEAST_COST_SCALE = 1e-160
_FAINT_COST = 1e-140  # under a power, a smaller working cost may have lost digits to underflow

# Under these, rows at one place that cost the same to leave out are one point.
_MERGEABLE = PLAIN | {"norm", "power", "unserved_cost"}


@dataclass(frozen=True, eq=False)
class ScaledProblem:
    """Distinct points of positive weight, with a spread and a mean weight near 1.

    Repeated rows are merged, and rows of no weight or on an existing centre are left out. Under
    capacities or a distance limit any of that would change the problem, so every row then stays.

    In the plane the change of coordinates has no rounding error, so a bound on the problem is a
    bound on the instance. On the globe the points are unit vectors and a distance is an angle.
    All arrays are C-contiguous and writeable, so each kernel compiles once.
    """

    instance: Instance
    points: Floats
    weights: Floats
    existing: Floats
    rows: Indices  # for each point, the first input row at that place
    point_of_row: Indices  # for each input row, its point, or -1 if it was left out
    origin: Floats
    length_scale: float
    weight_scale: float
    # Types of centre that replace those of the instance.
    given_types: tuple[CenterType, ...] | None = field(default=None, kw_only=True)
    given_penalties: Floats | None = field(default=None, kw_only=True)  # in working units
    suppliers: Floats = field(kw_only=True)  # no rows if there are none

    @classmethod
    def from_instance(cls, instance: Instance, keep_rows: bool = False) -> "ScaledProblem":
        """Merge, move and scale the instance's points, or refuse them if costs would underflow."""
        if instance.at_sites:
            raise ValueError("only an instance with centres anywhere can be scaled")
        keep_rows = keep_rows or not instance.features <= _MERGEABLE
        served = np.flatnonzero((instance.weights > 0) | keep_rows)
        given = instance.points[:0] if instance.suppliers is None else instance.suppliers
        places = np.vstack([given, instance.existing, instance.points[served]])
        if instance.on_globe:
            origin, length_scale = np.zeros(3), EARTH_RADIUS[instance.unit]
            places = unit_vectors(places)
        else:
            origin = _exact_origin(places)
            places -= origin
            length_scale = _power_of_two(np.abs(places).max())
            places /= length_scale
        suppliers, places = places[: len(given)].copy(), places[len(given) :]
        fixed = len(instance.existing)
        keys = places
        if instance.unserved_cost is not None:
            prices = np.append(np.full(fixed, np.inf), instance.unserved_cost[served])
            keys = np.column_stack([places, prices])
        first = served if keep_rows else _first_equal_rows(keys)[fixed:] - fixed
        is_first = first == np.arange(len(served))
        point = np.where(first >= 0, np.cumsum(is_first)[np.maximum(first, 0)] - 1, -1)
        point_of_row = np.full(instance.n, -1, dtype=np.intp)
        point_of_row[served] = point
        weights = np.bincount(point + 1, instance.weights[served])[1:]
        weight_scale = _power_of_two(weights.mean()) / 2 if len(weights) else 1.0
        problem = cls(
            instance=instance,
            points=places[fixed:][is_first],
            weights=weights / weight_scale,
            existing=places[:fixed].copy(),
            rows=served[is_first],
            point_of_row=point_of_row,
            origin=origin,
            length_scale=length_scale,
            weight_scale=weight_scale,
            suppliers=suppliers,
        )
        if keep_rows:
            _check_cost_scale(problem)
        elif problem.n > problem.free:  # otherwise the optimum is 0
            _check_range(problem)
        return problem

    @classmethod
    def with_center_types(cls, instance: Instance, types: Sequence[CenterType]) -> "ScaledProblem":
        """Keep every row, and let these types stand for the instance's capacities and limit.

        The heuristics refuse types that differ in more than their capacities.
        """
        return replace(cls.from_instance(instance, keep_rows=True), given_types=tuple(types))

    @property
    def center_types(self) -> Sequence[CenterType]:
        """The k centres, grouped by the rules that they obey."""
        return center_types_of(self.instance) if self.given_types is None else self.given_types

    @property
    def trip(self) -> Trip:
        """What a unit of weight pays for the way to its centre."""
        return trip_of(self.instance, float(self.length_scale))

    @cached_property
    def penalties(self) -> Floats:
        """What it costs to leave out all of each point; infinite if it must be served."""
        if self.given_penalties is not None:
            return self.given_penalties
        prices = self.instance.leave_out_costs[self.rows]
        may_leave = np.isfinite(prices)
        penalties = self.weights * np.where(may_leave, prices, 0.0) / self.trip.cost_scale
        return np.where(may_leave, penalties, np.inf)

    @property
    def has_penalties(self) -> bool:
        """Whether some points may be left out at a price."""
        return self.given_penalties is not None or self.instance.unserved_cost is not None

    @property
    def n(self) -> int:
        """The number of points."""
        return len(self.points)

    @property
    def k(self) -> int:
        """The number of centres, existing ones included."""
        return self.instance.most_centers

    @property
    def free(self) -> int:
        """The number of centres to place."""
        return self.k - len(self.existing)

    @property
    def sphere(self) -> bool:
        """Whether the points are unit vectors and distances are angles."""
        return self.instance.on_globe

    @cached_property
    def loads(self) -> Floats:
        """What each point takes of a capacity, in the input's units."""
        kept = self.point_of_row >= 0
        return group_sums(self.point_of_row[kept], self.instance.loads[kept], self.n)

    @cached_property
    def capacities(self) -> Floats:
        """What each of the k centres may carry, in the input's units; infinite for no limit."""
        given = self.instance.capacity
        return np.full(self.k, np.inf) if given is None else given.copy()

    @cached_property
    def min_loads(self) -> Floats:
        """What each of the k centres must carry, in the input's units."""
        given = self.instance.min_load
        return np.zeros(self.k) if given is None else given.copy()

    @property
    def inbound_rate(self) -> float:
        """What a unit of weight pays for a unit of distance from a supplier, in working units."""
        if not len(self.suppliers):
            return 0.0
        return float(self.instance.inbound_rate * self.length_scale / self.trip.cost_scale)

    def inbound_costs(self, centers: Floats) -> Floats:
        """Return what a unit of weight pays at each centre for the leg from its supplier."""
        if not len(self.suppliers):
            return np.zeros(len(centers))
        return self.inbound_rate * self.distances(centers[:, None], self.suppliers).min(axis=1)

    @property
    def split(self) -> bool:
        """Whether several centres may share a point."""
        return self.instance.split

    @property
    def max_distance(self) -> float:
        """How far a point may be from its centre, in working units; infinite for no limit."""
        limit = self.instance.max_distance
        return np.inf if limit is None else limit / self.length_scale

    @property
    def cost_scale(self) -> float:
        """The factor from a cost here to a cost in the input's units."""
        return self.trip.cost_scale * self.weight_scale

    def distances(self, first: Floats, second: Floats) -> Floats:
        """Return the distances between rows, with NumPy's broadcasting."""
        return self.trip.distances(first, second)

    def cost(self, centers: Floats) -> float:
        """Return the total cost of the trips to the nearest of `centers`, in working units."""
        return float(np.sum(self.weights * self.trip.value(self.nearest_distances(centers))))

    def nearest_distances(self, centers: Floats) -> Floats:
        """Return each point's distance to the nearest of `centers`."""
        nearest = self.trip.nearest(self.points, centers)
        return self.distances(self.points, centers[nearest])

    def shift_error(self, shift: float, cost: float) -> float:
        """Bound what such a cost loses if each trip and each inbound leg shrinks by `shift`."""
        weight = float(self.weights.sum())
        return shift_error(self.trip, shift, weight, cost) + shift * weight * self.inbound_rate

    def bound_to_input(self, bound: float) -> float:
        """Convert a lower bound, less the rounding of the weights of merged rows."""
        if self.trip.power != 1 and bound < _FAINT_COST:
            return 0.0
        merged = max(int(np.count_nonzero(self.point_of_row >= 0)) - self.n, 0)
        return max(0.0, float(bound * self.cost_scale * (1 - 1e-15 * merged)))

    def to_working(self, centers: Floats) -> Floats:
        """Convert centres from the input's units."""
        if self.sphere:
            return unit_vectors(centers)
        return (centers - self.origin) / self.length_scale

    def to_input(self, centers: Floats) -> Floats:
        """Convert all k centres back. One on a point gets that point's own digits."""
        if self.sphere:
            converted = longitudes_latitudes(centers)
            for point in np.flatnonzero(np.isin(self.points[:, 2], centers[:, 2])):
                on_point = (centers == self.points[point]).all(axis=1)
                converted[on_point] = self.instance.points[self.rows[point]]
        else:
            converted = centers * self.length_scale + self.origin
        converted[: len(self.existing)] = self.instance.existing
        return converted


def _check_range(problem: ScaledProblem) -> None:
    """Refuse a problem whose optimum could be lost to underflow."""
    weights, fixed = problem.weights, len(problem.existing)
    if weights.min() < _LEAST_WEIGHT * weights.max():
        row = problem.rows[weights.argmin()]
        raise InputError(
            f"weights[{row}] is {problem.instance.weights[row]:g}, less than {_LEAST_WEIGHT:g} "
            "of the largest; make it 0"
        )
    _check_cost_scale(problem)
    heavy = weights >= _FAINT_WEIGHT * weights.max()
    sizes = np.abs(np.vstack([problem.existing, problem.points]))
    if heavy.all() and not sizes[sizes < _FAINT_COORDINATE].any():
        return
    places = np.vstack([problem.existing, problem.points[heavy]])
    places[np.abs(places) < _FAINT_COORDINATE] = 0
    is_first = _first_equal_rows(places) == np.arange(len(places))
    if np.count_nonzero(is_first[fixed:]) <= problem.free:
        raise InputError(
            f"with k = {problem.k}, the cost would rest only on weights below {_FAINT_WEIGHT:g} "
            f"of the largest or coordinates below {_FAINT_COORDINATE:g} of the data's size; "
            "make those 0"
        )


def _check_cost_scale(problem: ScaledProblem) -> None:
    with np.errstate(over="ignore"):
        if np.isinf(problem.cost_scale):
            raise InputError(
                f"the size of the data to the power {problem.trip.power:g} is too large to hold; "
                "use units that give smaller numbers"
            )
    if problem.cost_scale < _LEAST_COST_SCALE:
        raise InputError(
            f"the size of the data times the mean weight is below {_LEAST_COST_SCALE:g}; "
            "use units that give larger numbers"
        )


def _exact_origin(places: Floats) -> Floats:
    """Return a shift whose subtraction is exact.

    By Sterbenz's lemma it is, on an axis whose values are within a factor of two of each other.
    On any other axis the spread is as large as the values, so no shift is needed.
    """
    low = np.array([column.min() for column in places.T])
    high = np.array([column.max() for column in places.T])
    narrow = ((low > 0) & (high <= 2 * low)) | ((high < 0) & (low >= 2 * high))
    return np.where(narrow, (low + high) / 2, 0.0)


def _power_of_two(size: float) -> float:
    """Return the least power of two above `size`, or 1 for 0."""
    return float(np.ldexp(1.0, np.frexp(size)[1]))


def _first_equal_rows(places: Floats) -> Indices:
    """Return, for each row, the index of the first row equal to it."""
    if np.diff(np.sort(places[:, 0])).all():
        return np.arange(len(places))
    order = np.lexsort(places.T)
    ordered = places[order]
    starts_group = np.concatenate([[True], (ordered[1:] != ordered[:-1]).any(axis=1)])
    first = np.empty(len(places), dtype=np.intp)
    first[order] = order[starts_group][np.cumsum(starts_group) - 1]
    return first
