"""The cost of a trip as the kernels at sites see it, whatever the source of its distance.

`trip_cost` is the only place where a weight and a distance become a cost, and `reach` undoes it.
A pair costs that and its weight times the site's rate, so the nearest site need not be cheapest.
A rounded distance must agree with the instance's to the last bit, so nothing that measures one may
be compiled with `fastmath`.
"""

import math
import sys
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from mflp_models.costs import TripCost
from mflp_models.geometry import Floats

from ....core.kernels import helper
from ...dual.smoothed import Members

BLOCK = 32  # neighbouring points that a scan passes over together
UNROUNDED = -1.0

Mask = NDArray[np.bool_]


class Trips(NamedTuple):
    """The points' weights, the sites' rates, and the rules that turn a distance into a cost."""

    weights: Floats
    rates: Floats  # what a unit of weight pays at a site besides its trip; if infinite, none may go
    rounding: float  # added before rounding down, or UNROUNDED
    max_distance: float  # finite, so that an infinite distance never serves
    power: float
    # Only the relaxation of a service level charges each unit of weight more beyond a radius.
    radius: float = math.inf
    surcharge: float = 0.0

    @classmethod
    def of(cls, rules: TripCost, weights: Floats, rates: Floats) -> "Trips":
        """State an instance's trip cost in numbers."""
        rounding = {None: UNROUNDED, "down": 0.0, "nearest": 0.5}[rules.rounding]
        limit = min(rules.longest_allowed, sys.float_info.max)
        return cls(np.array(weights), np.array(rates), rounding, limit, float(rules.power))

    @property
    def is_rounded(self) -> bool:
        """Whether every distance counts as a whole number."""
        return self.rounding != UNROUNDED

    def of_points(self, points: NDArray[np.intp]) -> "Trips":
        """Return the trips of some of the points."""
        return self._replace(weights=self.weights[points])

    def part(self, points: NDArray[np.intp], sites: NDArray[np.intp]) -> "Trips":
        """Return the trips between some of the points and some of the sites."""
        return self._replace(weights=self.weights[points], rates=self.rates[sites])


class Survey(NamedTuple):
    """What a source knows about all of its pairs."""

    farthest: Floats  # no site serves the point from further away
    is_complete: Mask  # whether every site can serve the point
    is_whole: bool  # whether all distances count as whole numbers


class Scan(NamedTuple):
    """The question "which points cost less than their offer?", and room for one site's answer."""

    offers: Floats
    # For each block, the squared straight distance beyond which no site is cheap, and the highest
    # offer for a unit of weight.
    radii: Floats
    distances: Floats  # scratch for one block
    members: Members
    costs: Floats

    @classmethod
    def of(cls, offers: Floats) -> "Scan":
        """Make room. A kernel calls `update_radii` before it asks, and after it raises an offer."""
        n = len(offers)
        room = np.empty(BLOCK), np.empty(n + 1, dtype=np.uint32), np.empty(n + 1)
        return cls(offers, np.zeros((-(-n // BLOCK), 2)), *room)


@register_jitable(_nrt=False, forceinline=True)
def trip_cost(trips: Trips, weight: Any, distance: Any) -> Any:
    """Return what a weight pays for an allowed, rounded distance. Both may be arrays."""
    if trips.surcharge > 0:
        charge = weight * trips.surcharge * (distance > trips.radius)
        return charge + weight * (distance if trips.power == 1 else distance**trips.power)
    if trips.power == 1:
        return weight * distance
    return weight * (distance * distance if trips.power == 2 else distance**trips.power)


@helper
def reach(trips: Trips, offer: float) -> float:
    """Return a measured distance beyond which a unit of weight pays more than an offer."""
    distance = offer if trips.power == 1 else offer ** (1 / trips.power)
    return min(distance, trips.max_distance) + (0.0 if trips.rounding == UNROUNDED else 1.0)


@helper(forceinline=True)
def rounded(trips: Trips, measured: float) -> float:
    """Return a distance as it counts."""
    return measured if trips.rounding == UNROUNDED else np.floor(measured + trips.rounding)


@helper(forceinline=True)
def point_cost(trips: Trips, site: int, point: int, distance: float) -> float:
    """Return what a point pays at a site at a rounded distance; infinite if that is not allowed."""
    weight, rate = trips.weights[point], trips.rates[site]
    cost = trip_cost(trips, weight, distance) + weight * rate
    return cost if distance <= trips.max_distance and rate < math.inf else math.inf


@helper(forceinline=True)
def listed_if_cheap(
    trips: Trips, scan: Scan, count: np.uint64, point: np.uint64, distance: float, rate: float
) -> np.uint64:
    """Add a point to a scan's answer if it costs less than its offer. Return the answer's length.

    The point is always written, since a branch here would be mispredicted half of the time.
    """
    cost = trip_cost(trips, trips.weights[point], distance)
    if rate != 0:  # If it is infinite, the cost is that or NaN, and neither is below an offer.
        cost += trips.weights[point] * rate
    scan.members[count], scan.costs[count] = point, cost
    return count + np.uint64((cost < scan.offers[point]) & (distance <= trips.max_distance))


@helper(forceinline=True)
def list_cheap_run(
    trips: Trips, scan: Scan, count: np.uint64, first: np.uint64, measured: Floats, rate: float
) -> np.uint64:
    """Do as `listed_if_cheap` for the points from `first` on, whose distances are not rounded."""
    if trips.power == 1 and trips.surcharge == 0 and rate == 0:
        # As constants, these leave no test of the cost inside the usual loop.
        plain = Trips(
            trips.weights, trips.rates, trips.rounding, trips.max_distance, 1.0, math.inf, 0.0
        )
        for place in range(np.uint64(len(measured))):
            distance = rounded(trips, measured[place])
            count = listed_if_cheap(plain, scan, count, first + place, distance, 0.0)
        return count
    for place in range(np.uint64(len(measured))):
        distance = rounded(trips, measured[place])
        count = listed_if_cheap(trips, scan, count, first + place, distance, rate)
    return count


def are_whole(values: Floats) -> bool:
    """Tell whether every finite value is a whole number."""
    return bool((values == np.floor(values)).all())
