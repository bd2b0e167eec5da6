"""A solution is centres and an allocation. This is the one place that scores and checks it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .allocations import (
    LEFT_OUT,
    Shares,
    Violation,
    check_cover,
    check_left_out,
    check_loads,
    check_reach,
    checked_shares,
)
from .arrays import as_coordinates, check_on_globe
from .errors import InputError
from .geometry import Floats, Indices, group_sums
from .instance import Instance
from .pairs import nearest_sites

if TYPE_CHECKING:
    from scipy.sparse import csr_array

__all__ = ["Solution", "Violation", "total_cost"]


@dataclass(frozen=True, eq=False)
class Solution:
    """Centres, who is served from where, and what that costs.

    Attributes:
        centers: (k, dimension) positions.
        assignment: (n,) each point's centre; for a shared point, the one with the largest share;
            −1 for a point that is left out.
        distances: (n,) each point's distance to that centre; infinite if it is left out.
        cost: what the objective minimises. By default, the sum of the parts below.
        sites: (k,) each centre's index among the instance's sites, or None without sites.
        opening_cost: what the new centres cost to open.
        loads: (k,) what each centre carries.
        split_shares: the same as `shares` if any point is shared or served in part, else None.
        unserved_cost: what is paid for the points that are left out.
        inbound_cost, handling_cost: what is paid for the legs from suppliers, and at the sites.
        covered: the weight that is served within the instance's `radius`, or None without one.
        trips: `transport_cost` under an objective of which it is no part, and otherwise None.

    Example:
        >>> Solution.from_centers(Instance([0, 1, 5], 2), [0, 5]).assignment.tolist()
        [0, 0, 1]
    """

    centers: Floats
    assignment: Indices
    distances: Floats
    cost: float
    sites: Indices | None = None
    opening_cost: float = 0.0
    loads: Floats = field(default_factory=lambda: np.empty(0))
    split_shares: "csr_array | None" = None
    unserved_cost: float = 0.0
    covered: float | None = None
    trips: float | None = None
    inbound_cost: float = 0.0
    handling_cost: float = 0.0

    @property
    def transport_cost(self) -> float:
        """What all trips cost: the total weighted distance, or of its power."""
        if self.trips is not None:
            return self.trips
        others = self.opening_cost + self.unserved_cost + self.inbound_cost + self.handling_cost
        return max(self.cost - others, 0.0)

    @cached_property
    def shares(self) -> "csr_array":
        """(n, k) SciPy sparse: the share of each point that each centre serves."""
        if self.split_shares is not None:
            return self.split_shares
        shape = len(self.assignment), len(self.centers)
        return Shares.of_assignment(self.assignment).as_matrix(*shape)

    @property
    def allocation(self) -> "Indices | csr_array":
        """What `scored` takes to build this solution again."""
        return self.assignment if self.split_shares is None else self.split_shares

    @classmethod
    def from_centers(cls, instance: Instance, centers: Any, *, threads: int = 1) -> "Solution":
        """Serve each point of `instance` from the nearest of `centers`, however many they are.

        With sites, `centers` are their positions, names or indices. A point that may be left
        out is, if that costs less.

        Raises:
            InputError: if that overloads a centre or leaves a point out of reach.
        """
        try:
            return cls.scored(instance, centers, threads=threads)
        except Violation as violation:
            if instance.capacity is None and instance.min_load is None:
                raise
            raise Violation(
                f"with each point at its nearest centre, {violation}; "
                "solve(instance, start=centers) grades centres with their best allocation"
            ) from None

    @classmethod
    def scored(
        cls,
        instance: Instance,
        centers: Any = None,
        *,
        sites: Any = None,
        allocation: Any = None,
        threads: int = 1,
    ) -> "Solution":
        """Score centres, or the `sites` of those indices, and check them against the instance.

        `allocation` is a centre for each point, or (n, k) sparse shares, or None for the nearest.

        Raises:
            Violation: if a constraint does not hold.
        """
        centers, sites = _located(instance, centers, sites)
        n, k, trip = instance.n, len(centers), instance.trip_cost
        if allocation is None:
            shares, apart = _cheapest(instance, centers, sites, threads)
        else:
            shares = checked_shares(instance, allocation, k)
            apart = instance.served_distances(shares.points, shares.centers, centers, sites)
        check_reach(instance, shares.points, apart)
        if instance.uncovered_are_free and instance.capacity is not None:
            # A point that is not covered takes no capacity, so no centre serves it.
            shares, apart = shares.only(within := trip.covers(apart)), apart[within]
        left_out = shares.left_out(n)
        check_left_out(instance, left_out)
        if instance.uncovered_are_free and instance.max_distance is not None and left_out.any():
            check_reach(instance, np.arange(n), _nearest(instance, centers, sites, threads)[1])
        loads = group_sums(shares.centers, instance.loads[shares.points] * shares.fractions, k)
        check_loads(instance, sites, loads)

        largest, assignment, distances = shares.largest(), np.full(n, LEFT_OUT), np.full(n, np.inf)
        assignment[shares.points[largest]] = shares.centers[largest]
        distances[shares.points[largest]] = apart[largest]
        return cls(
            centers=centers,
            assignment=assignment,
            distances=distances,
            sites=sites,
            loads=loads,
            split_shares=None if shares.are_whole else shares.as_matrix(n, k),
            **_costs(instance, shares, apart, left_out, centers, sites),
        )


def _costs(
    instance: Instance,
    shares: Shares,
    apart: Floats,
    left_out: Floats,
    centers: Floats,
    sites: Indices | None,
) -> dict[str, Any]:
    """Return the fields of a `Solution` that state its cost, the parts of that, and its cover."""
    trip, weights = instance.trip_cost, instance.weights[shares.points] * shares.fractions
    trips, covered = float(np.sum(weights * trip.of(apart))), None
    if instance.radius is not None:
        covered = float(np.sum(weights[trip.covers(apart)]))
        check_cover(instance, shares.points, apart, covered)
    if instance.objective == "total":
        parts = _other_parts(instance, shares, left_out, centers, sites)
        return {"cost": trips + sum(parts.values()), **parts, "covered": covered}
    if instance.objective == "cover":
        # Summed by itself: the whole less the covered weight would not be 0 where all is covered.
        cost = float(np.sum(weights[~trip.covers(apart)]) + instance.weights @ left_out)
    else:
        cost = float(apart.max() if instance.objective == "longest" else len(centers))
    return {"cost": cost, "covered": covered, "trips": trips}


def _other_parts(
    instance: Instance, shares: Shares, left_out: Floats, centers: Floats, sites: Indices | None
) -> dict[str, float]:
    """Return the parts of the total cost besides the trips, as far as the instance has them."""
    parts = {}
    if sites is not None and instance.opening_cost is not None:
        parts["opening_cost"] = float(instance.opening_cost[sites].sum())
    if len(rows := np.flatnonzero(left_out)):
        lost = instance.weights[rows] * left_out[rows]
        parts["unserved_cost"] = float(lost @ instance.leave_out_costs[rows])
    if instance.suppliers is not None or instance.handling_cost is not None:
        inbound, handling = (rate[shares.centers] for rate in instance.center_rates(centers, sites))
        if len(cut_off := shares.centers[np.isinf(inbound)]):
            raise Violation(f"centre {cut_off[0]} serves points, but no supplier reaches it")
        weights = instance.weights[shares.points] * shares.fractions
        parts |= {
            "inbound_cost": float(weights @ inbound),
            "handling_cost": float(weights @ handling),
        }
    return parts


def total_cost(instance: Instance, centers: Any) -> float:
    """Return the instance's objective, with each point at its nearest centre.

    By default that is the total weighted distance, plus any opening cost.

    Args:
        instance: the points.
        centers: any number of positions; with sites, their positions, names or indices.

    Raises:
        InputError: if that overloads a centre or leaves a point out of reach.

    Example:
        >>> total_cost(Instance([[0, 0], [3, 4]], 1), [[0, 0]])
        5.0
    """
    return Solution.from_centers(instance, centers).cost


def _located(instance: Instance, centers: Any, sites: Any) -> tuple[Floats, Indices | None]:
    if instance.sites is not None:
        given = centers if sites is None else np.asarray(sites)
        sites = instance.find_sites(given, "centers")
        centers = instance.sites[sites]
    else:
        centers, sites = as_coordinates(centers, "centers", instance.dimension), None
        if instance.on_globe:
            check_on_globe(centers, "centers")
    if len(centers) == 0:
        raise InputError("there are no centres")
    return centers, sites


def _nearest(
    instance: Instance, centers: Floats, sites: Indices | None, threads: int
) -> tuple[Indices, Floats]:
    if sites is None:
        return instance.geometry.nearest(instance.points, centers, threads)
    return nearest_sites(instance, sites)


def _cheapest(
    instance: Instance, centers: Floats, sites: Indices | None, threads: int
) -> tuple[Shares, Floats]:
    """Serve each point from its nearest centre, unless leaving it out is allowed and cheaper."""
    rates, prices = np.add(*instance.center_rates(centers, sites)), instance.leave_out_costs
    if rates.any():
        assignment, distances = _cheapest_with_rates(instance, centers, sites, rates)
    else:
        assignment, distances = _nearest(instance, centers, sites, threads)
    if np.isinf(prices).all():
        return Shares.of_assignment(assignment), distances
    is_far = np.isinf(distances) | (distances > instance.trip_cost.longest_allowed)
    leaves = np.isfinite(prices) & is_far
    if instance.unserved_cost is not None:
        is_dear = instance.trip_cost.of(distances) + rates[assignment] > prices
        leaves |= is_dear & ~_needed_for_cover(instance, distances, is_dear & ~is_far)
    return Shares.of_assignment(np.where(leaves, LEFT_OUT, assignment)), distances[~leaves]


def _cheapest_with_rates(
    instance: Instance, centers: Floats, sites: Indices | None, rates: Floats
) -> tuple[Indices, Floats]:
    """Return the centre at which each point pays least, with its own rate, and their distance."""
    n, trip = instance.n, instance.trip_cost
    assignment, distances, least = np.zeros(n, np.intp), np.full(n, np.inf), np.full(n, np.inf)
    for center, rate in enumerate(rates):
        apart = instance.served_distances(np.arange(n), np.full(n, center), centers, sites)
        costs = np.where(apart <= trip.longest_allowed, trip.of(apart) + rate, np.inf)
        better = costs < least
        assignment[better], distances[better], least[better] = center, apart[better], costs[better]
    return assignment, distances


def _needed_for_cover(instance: Instance, distances: Floats, is_dear: Any) -> Any:
    """Choose, among the points that are cheaper to leave out, enough to reach `min_covered`."""
    needed, trip = np.zeros(instance.n, dtype=bool), instance.trip_cost
    if instance.min_covered is not None:
        is_near, weights = trip.covers(distances), instance.weights
        short = instance.min_covered * weights.sum() - weights[is_near & ~is_dear].sum()
        rows = np.flatnonzero(is_near & is_dear)
        rows = rows[np.argsort(trip.of(distances[rows]) - instance.leave_out_costs[rows])]
        needed[rows] = np.cumsum(weights[rows]) - weights[rows] < short
    return needed
