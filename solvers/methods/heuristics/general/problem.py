"""A problem with limits, suppliers and points that may be left out, in working units.

Limits on load always hold. Distance limits are elastic: a point beyond its limit pays a price that
dwarfs any cost, so that a descent from centres that miss some points first works to reach them.
Where points may be left out, an allocation has one more centre, number k. It has no place and no
capacity to keep, and costs each point its penalty.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mflp_models.features import CONSTRAINED, Unsupported
from mflp_models.geometry import Floats, Indices, group_sums, lengths

from ....core.run import Run
from ...allocation.grading import check_pairs, with_faint_weights
from ...allocation.shares import Allocation
from ...allocation.transport import LEEWAY
from ...problem.center_types import CenterType
from ...problem.ordering import MERGED, coarsen, in_tree_order, means_of_runs
from ...problem.scaled import ScaledProblem
from ..starts import seed_centers
from .cost_table import fill_costs, fill_norm_costs, smoothed_lengths

GENERAL_FEATURES = CONSTRAINED | {"norm", "power", "unserved_cost", "min_load", "suppliers"}

_HARD_PRICE = 1e6  # times the pull of all points, for each unit of distance beyond a limit
_MILD_RAMP = 0.1  # of a limit
_SHORTEST = 1e-9  # a limit of less counts as this where a penalty is spread over it
_WIDEST_RUN = 0.2  # of a limit; neighbours further from their mean are not merged
_FEWEST_POINTS = 1_000  # on the coarsest level


@dataclass(frozen=True, eq=False)
class ConstrainedProblem:
    """Points with loads and limits, and centres with capacities and least loads."""

    scaled: ScaledProblem  # the whole problem, also where this is a part of it
    points: Floats
    weights: Floats  # all positive
    loads: Floats
    limits: Floats  # how far each point may be from its centre
    capacities: Floats
    min_loads: Floats | None  # None if all are 0
    types: Indices  # a number for each centre; those of one type are interchangeable
    existing: Floats  # the first centres, which stay where they are
    split: bool
    penalties: Floats | None  # for leaving out each point, perhaps infinite; None if all are
    overshoot_prices: Floats  # for each unit of distance beyond a point's limit

    @classmethod
    def of(cls, problem: ScaledProblem) -> "ConstrainedProblem":
        """Take the constraints from the types of centre."""
        check_pairs(problem.n, problem.k)
        weights = with_faint_weights(problem.weights)
        center_types = problem.center_types
        _check_types(center_types, len(problem.existing))
        (capacities, least), types = np.empty((2, problem.k)), np.empty(problem.k, dtype=np.intp)
        for number, center_type in enumerate(center_types):
            members = list(center_type.centers)
            capacities[members], types[members] = center_type.capacity, number
            least[members] = center_type.min_load
        limits = center_types[0].limits
        limits = np.full(problem.n, np.inf) if limits is None else limits / problem.length_scale
        penalties = problem.penalties if np.isfinite(problem.penalties).any() else None
        loads, split = (
            problem.loads,
            problem.split or not (np.isfinite(capacities) | (least > 0)).any(),
        )
        if not split and loads.min() == loads.max() > 0:  # Then the limits are counts of points.
            least = np.ceil(least / LEEWAY / loads[0])
            loads, capacities = np.ones(problem.n), np.floor(capacities * LEEWAY / loads[0])
        return cls(
            scaled=problem,
            points=problem.points,
            weights=weights,
            loads=loads,
            limits=limits,
            capacities=capacities,
            min_loads=least if least.any() else None,
            types=types,
            existing=problem.existing,
            split=split,
            penalties=penalties,
            overshoot_prices=np.full(problem.n, _HARD_PRICE * _force(problem, weights, limits)),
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

    @cached_property
    def counts_points(self) -> bool:
        """Whether loads are 1 and their limits whole, so that no optimum need share a point."""
        limits = np.append(self.capacities, () if self.min_loads is None else self.min_loads)
        return bool((self.loads == 1).all() and (limits == limits.round()).all())

    @cached_property
    def has_suppliers(self) -> bool:
        """Whether centres pay for an inbound leg."""
        return self.scaled.inbound_rate > 0

    @cached_property
    def must_serve(self) -> NDArray[np.bool_]:
        """Which points may not be left out."""
        return np.ones(self.n, dtype=bool) if self.penalties is None else np.isinf(self.penalties)

    @cached_property
    def column_capacities(self) -> Floats:
        """The capacity of each column of `costs`."""
        return self.capacities if self.penalties is None else np.append(self.capacities, np.inf)

    @cached_property
    def column_min_loads(self) -> Floats | None:
        """The least load of each column of `costs`, or None if all are 0."""
        if self.min_loads is None or self.penalties is None:
            return self.min_loads
        return np.append(self.min_loads, 0.0)

    def with_mild_limits(self, steepness: float) -> "ConstrainedProblem":
        """Return the problem with low prices beyond the limits.

        At a `steepness` of 1, a point there pulls as hard as the mean cluster does. One that may be
        left out has paid its whole penalty at a tenth of its limit beyond it.
        """
        prices = self.overshoot_prices / (_HARD_PRICE * self.k)
        if self.penalties is not None:
            ramps = np.clip(_MILD_RAMP * self.limits, _SHORTEST, 1.0)
            prices = np.where(self.must_serve, prices, self.penalties / ramps)
        return replace(self, overshoot_prices=steepness * prices)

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

    def ways(self, origins: Floats, ends: Floats, distances: Floats) -> Floats:
        """Return the way from each origin to its end, which is so far from it.

        On the globe that is the tangent at the origin, as long as the arc.
        """
        offsets = ends - origins
        if self.scaled.sphere:
            offsets += (1 - np.cos(distances))[:, None] * origins
            offsets *= (distances / np.maximum(lengths(offsets), 1e-300))[:, None]
        return offsets

    def inbound_ways(self, centers: Floats) -> Floats:
        """Return the way from each centre to its nearest supplier."""
        suppliers = self.scaled.suppliers
        legs = self.scaled.distances(centers[:, None], suppliers)
        return self.ways(centers, suppliers[legs.argmin(axis=1)], legs.min(axis=1))

    def rates(self, centers: Floats, mu: float = 0.0) -> Floats:
        """Return what a unit of weight pays at each centre for its inbound leg, smoothed by μ."""
        if mu == 0 or not self.has_suppliers:
            return self.scaled.inbound_costs(centers)
        legs, _ = smoothed_lengths(self.scaled.trip.norm, self.inbound_ways(centers), mu)
        return self.scaled.inbound_rate * legs

    def costs(self, centers: Floats, mu: float = 0.0) -> Floats:
        """Return what each point costs at each centre, and last if it is left out.

        Distances are smoothed by μ, and priced beyond their limits.
        """
        costs, trip = np.empty((self.n, len(self.column_capacities))), self.scaled.trip
        rules = self.points, self.weights, self.limits, self.overshoot_prices
        rates = self.rates(centers, mu)
        if trip.norm == 2:
            fill_costs(trip, *rules, np.ascontiguousarray(centers.T), rates, mu, costs)
        else:
            fill_norm_costs(trip, *rules, np.ascontiguousarray(centers), rates, mu, costs)
        if self.penalties is not None:
            costs[:, -1] = self.penalties
        return costs

    def distances(self, centers: Floats, allocation: Allocation) -> Floats:
        """Return the distance that each share spans; 0 for one that is left out."""
        points = self.points.take(allocation.points, axis=0)
        spans = self.scaled.distances(points, centers.take(allocation.centers, axis=0, mode="clip"))
        return spans if self.penalties is None else np.where(allocation.centers < self.k, spans, 0)

    def share_costs(self, centers: Floats, allocation: Allocation, distances: Floats) -> Floats:
        """Return what each share pays for its service or for being left out, whatever its limit."""
        costs = self.weights[allocation.points] * self.scaled.trip.value(distances)
        if self.has_suppliers:
            rates = self.rates(centers).take(allocation.centers, mode="clip")
            costs += self.weights[allocation.points] * rates
        if self.penalties is not None:
            costs = np.where(allocation.centers < self.k, costs, self.penalties[allocation.points])
        return costs * allocation.fractions

    def seed_centers(self, rng: np.random.Generator) -> Floats:
        """Return first centres, with the larger ones where more load is nearest."""
        scaled = replace(self.scaled, points=self.points, weights=self._seeding_weights())
        if scaled.free == 0 or scaled.free >= self.n:
            centers = np.vstack([scaled.existing, self.points[np.arange(scaled.free) % self.n]])
        else:
            centers = seed_centers(scaled, rng)
        if len(np.unique(self.types[self.movable])) > 1:
            nearby = group_sums(self.scaled.trip.nearest(self.points, centers), self.loads, self.k)
            sizes = [self.capacities] + ([] if self.min_loads is None else [self.min_loads])
            by_size = self.movable[np.lexsort(np.array(sizes)[:, self.movable])]
            centers[by_size] = centers[self.movable[np.argsort(nearby[self.movable])]]
        return self.with_existing(centers)

    def _seeding_weights(self) -> Floats:
        """A point of no weight still draws a centre if it has a penalty for being out of reach."""
        if self.penalties is None:
            return self.weights
        at_stake = ~self.must_serve & (self.weights < self.penalties * _SHORTEST)
        return np.where(at_stake, self.penalties / np.clip(self.limits, _SHORTEST, 1), self.weights)

    def part(self, rows: Indices, fractions: Floats, centers: Indices) -> "ConstrainedProblem":
        """Return the problem of serving these fractions of some points from some sorted centres."""
        return replace(
            self,
            points=self.points[rows],
            weights=self.weights[rows] * fractions,
            loads=self.loads[rows] * fractions,
            limits=self.limits[rows],
            penalties=None if self.penalties is None else self.penalties[rows] * fractions,
            overshoot_prices=self.overshoot_prices[rows],
            capacities=self.capacities[centers],
            min_loads=None if self.min_loads is None else self.min_loads[centers],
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
        margins, penalties = radii / 2, None  # by which a run's mean must be within the limit
        if self.penalties is not None:  # A run is left out as a whole, so all must allow that.
            musts = np.add.reduceat(self.must_serve[order], firsts)
            merged &= (musts == 0) | (musts == np.bincount(runs))
            merged &= tightest == np.maximum.reduceat(limits, firsts)
            margins, own = np.where(musts > 0, margins, 0.0), self.penalties[order]
            penalties = np.append(np.add.reduceat(own, firsts)[merged], own[~merged[runs]])
        single = ~merged[runs]
        points = np.vstack([means[merged], points[single]])
        return replace(
            self,
            points=points,
            penalties=penalties,
            overshoot_prices=np.full(len(points), self.overshoot_prices.max()),
            weights=np.append(totals[merged], weights[single]),
            loads=np.append(np.add.reduceat(loads, firsts)[merged], loads[single]),
            limits=np.append((tightest - margins)[merged], limits[single]),
            split=True,
        )


def _force(problem: ScaledProblem, weights: Floats, limits: Floats) -> float:
    """Return about the most that all points together could save for a unit of distance."""
    trip, may_leave = problem.trip, np.isfinite(problem.penalties)
    slope = trip.slope(trip.diameter(np.vstack([problem.points, problem.existing])) or 1.0)
    spans = np.clip(limits[may_leave], _SHORTEST, 1.0)
    return float(
        weights.sum() * (slope + problem.inbound_rate)
        + (problem.penalties[may_leave] / spans).sum()
    )


def _check_types(center_types: Sequence[CenterType], existing: int) -> None:
    """Refuse the rules that only the bound can keep."""
    for center_type in center_types:
        is_confined = center_type.low is not None and max(center_type.centers) >= existing
        has_own_limits = center_type.limits is not center_types[0].limits
        has_own_loads = center_type.loads is not None or bool(center_type.further_loads)
        has_own_costs = center_type.fixed_cost > 0 or center_type.surcharges is not None
        if is_confined or has_own_limits or has_own_loads or has_own_costs:
            raise Unsupported(
                "the heuristics know no centres with their own region, limits, loads or costs"
            )
