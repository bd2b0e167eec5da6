"""Pairs that are measured when they are needed. costs.py says what each function does.

A flat distance takes the same operations, in the same order, as the instance's.
"""

import math
from typing import NamedTuple

import numpy as np

from mflp_models.distances import TOLERANCE
from mflp_models.geometry import Floats, Indices, lengths, nearest_rows

from ....core.kernels import helper
from .blocks import Blocks, is_beyond
from .trips import (
    BLOCK,
    UNROUNDED,
    Scan,
    Survey,
    Trips,
    listed_if_cheap,
    point_cost,
    rounded,
    trip_cost,
)


class Coordinates(NamedTuple):
    """The positions of the points and the sites; on the globe, as unit vectors."""

    trips: Trips
    blocks: Blocks
    points: Floats  # axes by points

    @classmethod
    def of(cls, trips: Trips, points: Floats, sites: Floats, radius: float) -> "Coordinates":
        """Take points that are in the order of their blocks."""
        return cls(trips, Blocks.of(points, sites, radius), np.array(points.T, order="C"))

    def survey(self) -> Survey:
        """Judge each point by the furthest corner of the box around all sites."""
        trips, points, sites, radius = (
            self.trips,
            self.points.T,
            self.blocks.sites,
            self.blocks.radius,
        )
        corner = np.maximum(points - sites.min(axis=0), sites.max(axis=0) - points)
        farthest = lengths(corner) * (1 + TOLERANCE)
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
        return self.of(self.trips.of_points(points), *places, self.blocks.radius)


def cheap_points(costs: Coordinates, scan: Scan, site: int) -> int:
    """Measure each block within reach, in loops that the compiler vectorises."""
    trips, blocks, points = costs
    distances, count = scan.distances, np.uint64(0)
    for block in range(len(scan.radii)):
        if is_beyond(blocks, scan, site, block):
            continue
        first = np.uint64(block * BLOCK)
        size = np.uint64(min(BLOCK, len(scan.offers) - block * BLOCK))
        if blocks.radius > 0:
            for place in range(size):
                distances[place] = rounded(trips, _arc(costs, site, np.int64(first + place)))
        else:
            for place in range(size):
                distances[place] = 0.0
            for axis in range(len(points)):
                x, along = blocks.sites[site, axis], points[axis]
                for place in range(size):
                    apart = along[first + place] - x
                    distances[place] += apart * apart
            for place in range(size):
                distances[place] = rounded(trips, math.sqrt(distances[place]))
        for place in range(size):
            count = listed_if_cheap(trips, scan, count, first + place, distances[place])
    return np.int64(count)  # type: ignore[return-value]


def pair_cost(costs: Coordinates, site: int, point: int) -> float:
    """Measure one pair."""
    trips, blocks, points = costs
    if blocks.radius > 0:
        return point_cost(trips, point, rounded(trips, _arc(costs, site, point)))
    squares = 0.0
    for axis in range(len(points)):
        apart = points[axis, point] - blocks.sites[site, axis]
        squares += apart * apart
    return point_cost(trips, point, rounded(trips, math.sqrt(squares)))


def fill_floors(costs: Coordinates, members: Indices, shares: Floats, floors: Floats) -> None:
    """The cost is convex, so a cluster pays at least what its whole weight would at its mean."""
    trips, blocks, points = costs
    weight = 0.0
    for place in range(len(members)):
        weight += shares[place] * trips.weights[members[place]]
    for site in range(len(floors)):
        floors[site] = 0.0
    if weight == 0:
        return
    for axis in range(len(points)):
        origin, mean = points[axis, members[0]], 0.0  # an origin nearby keeps the digits
        for place in range(len(members)):
            j = members[place]
            mean += shares[place] * trips.weights[j] / weight * (points[axis, j] - origin)
        for site in range(len(floors)):
            apart = blocks.sites[site, axis] - origin - mean
            floors[site] += apart * apart
    scale = blocks.radius if blocks.radius > 0 else 1.0  # no chord is longer than its arc
    lost = 0.0 if trips.rounding == UNROUNDED else 1.0
    for site in range(len(floors)):
        floors[site] = trip_cost(trips, weight, max(scale * math.sqrt(floors[site]) - lost, 0.0))


@helper(forceinline=True)
def _arc(costs: Coordinates, site: int, point: int) -> float:
    difference = total = 0.0
    for axis in range(3):
        x, y = costs.points[axis, point], costs.blocks.sites[site, axis]
        difference, total = difference + (x - y) * (x - y), total + (x + y) * (x + y)
    return costs.blocks.radius * (2 * math.atan2(math.sqrt(difference), math.sqrt(total)))
