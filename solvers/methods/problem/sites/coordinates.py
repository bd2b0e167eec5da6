"""Pairs that are measured when they are needed. costs.py says what each function does.

A flat distance takes the same operations, in the same order, as the instance's.
"""

import math
from typing import NamedTuple

import numpy as np

from mflp_models.distances import TOLERANCE, Flat
from mflp_models.geometry import Floats, Indices, nearest_rows

from ....core.kernels import helper
from .blocks import Blocks, is_beyond
from .trips import (
    BLOCK,
    UNROUNDED,
    Scan,
    Survey,
    Trips,
    list_cheap_run,
    point_cost,
    rounded,
    trip_cost,
)


class Coordinates(NamedTuple):
    """The positions of the points and the sites; on the globe, as unit vectors."""

    trips: Trips
    blocks: Blocks
    points: Floats  # axes by points
    radius: float  # of the globe; 0 in flat space
    norm: float

    @classmethod
    def of(
        cls, trips: Trips, points: Floats, sites: Floats, radius: float, norm: float
    ) -> "Coordinates":
        """Take points that are in the order of their blocks."""
        # No arc is shorter than its chord, and an ℓp length falls furthest short on a diagonal.
        blocks = Blocks.of(points, sites, radius or min(points.shape[1] ** (1 / norm - 0.5), 1.0))
        return cls(trips, blocks, np.array(points.T, order="C"), radius, float(norm))

    def survey(self) -> Survey:
        """Judge each point by the furthest corner of the box around all sites."""
        trips, points, sites, radius = self.trips, self.points.T, self.blocks.sites, self.radius
        corner = np.maximum(points - sites.min(axis=0), sites.max(axis=0) - points)
        farthest = Flat(self.norm).between(corner, 0 * corner) * (1 + TOLERANCE)
        if radius:
            farthest = 2 * radius * np.arcsin(np.minimum(farthest / 2, 1)) * (1 + TOLERANCE)
        farthest += trips.is_rounded
        is_complete = farthest <= trips.max_distance
        return Survey(np.minimum(farthest, trips.max_distance), is_complete, trips.is_rounded)

    def nearest_points(self) -> Indices:
        """Return each site's nearest point."""
        return nearest_rows(self.blocks.sites, self.points.T).astype(np.intp)

    def part(self, points: Indices, sites: Indices) -> "Coordinates":
        """Return the pairs of these points and sites."""
        places = self.points.T[points], self.blocks.sites[sites]
        return self.of(self.trips.part(points, sites), *places, self.radius, self.norm)


def cheap_points(costs: Coordinates, scan: Scan, site: int) -> int:
    """Measure each block within reach, in loops that the compiler vectorises."""
    trips, blocks, points = costs.trips, costs.blocks, costs.points
    distances, count, rate = scan.distances, np.uint64(0), trips.rates[site]
    for block in range(len(scan.radii)):
        if is_beyond(blocks, trips, scan, site, block, rate):
            continue
        first = np.uint64(block * BLOCK)
        size = np.uint64(min(BLOCK, len(scan.offers) - block * BLOCK))
        if costs.radius > 0 or costs.norm != 2:
            for place in range(size):
                distances[place] = _arc_or_norm(costs, site, np.int64(first + place))
        else:
            for place in range(size):
                distances[place] = 0.0
            for axis in range(len(points)):
                x, along = blocks.sites[site, axis], points[axis]
                for place in range(size):
                    apart = along[first + place] - x
                    distances[place] += apart * apart
            for place in range(size):
                distances[place] = math.sqrt(distances[place])
        count = list_cheap_run(trips, scan, count, first, distances[:size], rate)
    return np.int64(count)  # type: ignore[return-value]


def pair_cost(costs: Coordinates, site: int, point: int) -> float:
    """Measure one pair."""
    trips, blocks, points = costs.trips, costs.blocks, costs.points
    if costs.radius > 0 or costs.norm != 2:
        return point_cost(trips, site, point, rounded(trips, _arc_or_norm(costs, site, point)))
    squares = 0.0
    for axis in range(len(points)):
        apart = points[axis, point] - blocks.sites[site, axis]
        squares += apart * apart
    return point_cost(trips, site, point, rounded(trips, math.sqrt(squares)))


def fill_floors(costs: Coordinates, members: Indices, shares: Floats, floors: Floats) -> None:
    """Under a convex cost, a cluster pays at least what its whole weight would at its mean."""
    trips, blocks, points = costs.trips, costs.blocks, costs.points
    weight = 0.0
    for place in range(len(members)):
        weight += shares[place] * trips.weights[members[place]]
    for site in range(len(floors)):
        floors[site] = 0.0
    if weight == 0 or trips.power < 1:
        return
    for axis in range(len(points)):
        origin, mean = points[axis, members[0]], 0.0  # an origin nearby keeps the digits
        for place in range(len(members)):
            j = members[place]
            mean += shares[place] * trips.weights[j] / weight * (points[axis, j] - origin)
        for site in range(len(floors)):
            apart = blocks.sites[site, axis] - origin - mean
            floors[site] += apart * apart
    scale = blocks.least_ratio
    lost = 0.0 if trips.rounding == UNROUNDED else 1.0
    for site in range(len(floors)):
        floors[site] = trip_cost(trips, weight, max(scale * math.sqrt(floors[site]) - lost, 0.0))
        floors[site] += weight * trips.rates[site]


@helper
def _arc_or_norm(costs: Coordinates, site: int, point: int) -> float:
    """Return a distance that is not a straight line."""
    points, place = costs.points, costs.blocks.sites[site]
    difference = total = longest = 0.0
    if costs.radius > 0:
        for axis in range(3):
            x, y = points[axis, point], place[axis]
            difference, total = difference + (x - y) * (x - y), total + (x + y) * (x + y)
        return costs.radius * (2 * math.atan2(math.sqrt(difference), math.sqrt(total)))
    for axis in range(len(place)):
        offset = abs(points[axis, point] - place[axis])
        total, longest = total + offset, max(longest, offset)
    if costs.norm == 1 or costs.norm == math.inf or longest == 0:
        return total if costs.norm == 1 else longest
    for axis in range(len(place)):
        difference += (abs(points[axis, point] - place[axis]) / longest) ** costs.norm
    return longest * difference ** (1 / costs.norm)
