"""An instance with sites, in the form that the methods work on."""

import math
import sys
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mflp_models.distances import TOLERANCE
from mflp_models.geometry import EARTH_RADIUS, Floats, Indices, lengths, nearest_rows, unit_vectors
from mflp_models.instance import Instance

from ...core.kernels import kernel
from .site_costs import UNROUNDED, Mask, SiteCosts, block_boxes, block_order, pair_cost

STORED_PAIRS = 8_000_000  # up to here, distances that are slow to compute are stored
ROUNDINGS = {None: UNROUNDED, "down": 0.0, "nearest": 0.5}
_CHUNK = 2_000_000  # pairs in one temporary array


@dataclass(frozen=True, eq=False)
class SiteProblem:
    """Costs and constraints in the input's units. Sites keep their order, and points do not."""

    costs: SiteCosts
    rows: Indices  # each point's row in the input
    opening: Floats
    existing: Indices
    fewest: int  # the number of centres, existing ones included
    most: int
    loads: Floats
    capacities: Floats  # infinite without a limit
    split: bool
    ceiling: float  # no solution costs more
    may_be_unserved: Mask  # the points that some choice of sites fails to serve
    penalties: Floats  # for leaving those unserved; for the others, at least their highest cost
    is_whole: bool  # whether every solution's cost is a whole number

    @classmethod
    def from_instance(cls, instance: Instance) -> "SiteProblem":
        """Sort the points, and bound what each can cost."""
        costs, rows = _site_costs(instance)
        m = len(costs.sites)
        opening = np.zeros(m) if instance.opening_cost is None else instance.opening_cost.copy()
        capacities = np.full(m, np.inf) if instance.capacity is None else instance.capacity.copy()
        loads = instance.loads[rows]
        capacities[capacities >= loads.sum()] = np.inf
        is_limited = bool(np.isfinite(capacities).any())
        farthest, is_complete, is_whole = _survey(costs)
        dearest = costs.weights * farthest
        ceiling = float(dearest.sum() + opening.sum()) * (1 + TOLERANCE)
        may_be_unserved = ~is_complete | is_limited
        is_whole &= _all_whole(costs.weights) and _all_whole(opening) and ceiling < 2**52
        return cls(
            costs=costs,
            rows=rows,
            opening=opening,
            existing=np.array(instance.existing_sites, dtype=np.intp),
            fewest=instance.k or max(len(instance.existing_sites), _enough(capacities, loads)),
            most=instance.k or m,
            loads=loads,
            capacities=capacities,
            split=instance.split,
            ceiling=ceiling,
            may_be_unserved=may_be_unserved,
            penalties=np.where(may_be_unserved, 2 * ceiling or 1.0, dearest),
            is_whole=is_whole and not (instance.split and instance.capacity is not None),
        )

    @property
    def n(self) -> int:
        """The number of points."""
        return len(self.rows)

    @property
    def m(self) -> int:
        """The number of sites."""
        return len(self.opening)

    @cached_property
    def has_capacities(self) -> bool:
        """Whether any site is too small for the whole load."""
        return bool(np.isfinite(self.capacities).any())

    @cached_property
    def nearest_point(self) -> Indices:
        """For each site, a point that tells where it lies."""
        costs = self.costs
        if len(costs.points):
            return nearest_rows(costs.sites, costs.points.T).astype(np.intp)
        return costs.table.argmin(axis=1)

    def columns(self, sites: Indices, points: Indices | None = None) -> Floats:
        """Return the costs of points by sites; infinite where a site cannot serve."""
        points = np.arange(self.n) if points is None else points
        columns = np.empty((len(points), len(sites)))
        _fill_columns(self.costs, np.array(sites, np.intp), np.array(points, np.intp), columns)
        return columns

    def existing_first(self, sites: Indices) -> Indices:
        """Return the existing sites, and then the others of these."""
        return np.concatenate([self.existing, sites[~np.isin(sites, self.existing)]])

    def covering(self) -> "SiteProblem":
        """Return the problem of leaving the fewest points unserved, whatever that costs."""
        return replace(
            self,
            costs=self.costs._replace(weights=np.zeros(self.n)),
            opening=np.zeros(self.m),
            fewest=self.most,
            ceiling=0.0,
            penalties=self.may_be_unserved.astype(float),
            is_whole=False,
        )

    def part(self, points: Indices, sites: Indices, existing: int, k: int) -> "SiteProblem":
        """Return the problem of serving these points from k of these sites, the first existing."""
        table = np.ascontiguousarray(self.columns(sites, points).T)
        return replace(
            self,
            costs=_tabled(table, np.ones(len(points))),
            rows=points,
            opening=self.opening[sites],
            existing=np.arange(existing),
            fewest=k,
            most=k,
            loads=self.loads[points],
            capacities=self.capacities[sites],
            may_be_unserved=self.may_be_unserved[points],
            penalties=self.penalties[points],
        )


def _site_costs(instance: Instance) -> tuple[SiteCosts, Indices]:
    """Return the costs, and the input's row for each of their points."""
    assert instance.sites is not None
    n, m = instance.n, len(instance.sites)
    if instance.metric not in ("euclidean", "great-circle"):
        return _tabled(_table(instance, np.arange(n)), instance.weights.copy()), np.arange(n)
    points, sites, radius = instance.points, instance.sites.copy(), 0.0
    if instance.on_globe:
        points, sites, radius = (
            unit_vectors(points),
            unit_vectors(sites),
            EARTH_RADIUS[instance.unit],
        )
    rows = block_order(points)
    points = points[rows]
    is_stored = points.shape[1] > 2 and n * m <= STORED_PAIRS
    limit = math.inf if instance.max_distance is None else instance.max_distance * (1 + TOLERANCE)
    costs = SiteCosts(
        _table(instance, rows) if is_stored else np.empty((0, 0)),
        np.ascontiguousarray(points.T),
        np.ascontiguousarray(sites),
        *block_boxes(points),
        instance.weights[rows],
        radius,
        ROUNDINGS[instance.rounding],
        min(limit, sys.float_info.max),
    )
    return costs, rows


def _tabled(table: Floats, weights: Floats) -> SiteCosts:
    (m, n), limit = table.shape, sys.float_info.max
    boxes = block_boxes(np.empty((n, 0)))
    return SiteCosts(
        table, np.empty((0, n)), np.empty((m, 0)), *boxes, weights, 0.0, UNROUNDED, limit
    )


def _table(instance: Instance, rows: Indices) -> Floats:
    assert instance.sites is not None
    table = np.empty((len(instance.sites), len(rows)))
    step = max(1, _CHUNK // len(table))
    for first in range(0, len(rows), step):
        table[:, first : first + step] = instance.site_distances(rows=rows[first : first + step]).T
    return table


def _survey(costs: SiteCosts) -> tuple[Floats, Mask, bool]:
    """Return how far each point can be served from, if all sites can, and if all is whole."""
    n = len(costs.weights)
    if len(costs.table):
        farthest, is_complete, is_whole = np.zeros(n), np.ones(n, dtype=bool), True
        for some in np.array_split(costs.table, 1 + costs.table.size // _CHUNK):
            is_finite = np.isfinite(some)
            farthest = np.maximum(farthest, some.max(axis=0, where=is_finite, initial=0.0))
            is_complete &= is_finite.all(axis=0)
            is_whole = is_whole and _all_whole(some)
        return farthest, is_complete, is_whole
    points, is_rounded = costs.points.T, costs.rounding != UNROUNDED
    corner = np.maximum(points - costs.sites.min(axis=0), costs.sites.max(axis=0) - points)
    farthest = lengths(corner) * (1 + TOLERANCE)
    if costs.radius:
        farthest = 2 * costs.radius * np.arcsin(np.minimum(farthest / 2, 1)) * (1 + TOLERANCE)
    farthest += is_rounded
    return np.minimum(farthest, costs.limit), farthest <= costs.limit, is_rounded


def _all_whole(values: Floats) -> bool:
    return bool((values == np.floor(values)).all())


def _enough(capacities: Floats, loads: Floats) -> int:
    """Return the least number of sites that may hold the load, or all if they cannot."""
    held = np.cumsum(np.sort(capacities)[::-1]) * (1 + 2 * TOLERANCE)
    return min(int(np.searchsorted(held, loads.sum())) + 1, len(capacities))


@kernel
def _fill_columns(costs: SiteCosts, sites: Indices, points: Indices, columns: Floats) -> None:
    for row in range(len(points)):
        for column in range(len(sites)):
            columns[row, column] = pair_cost(costs, sites[column], points[row])
