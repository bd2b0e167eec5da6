"""What each point costs at each site, as kernels read it.

For coordinates the table is not stored. The points are sorted into compact blocks, and a site looks
only at the blocks that it can reach. A flat distance is computed exactly as the instance computes
it, so nothing here may be compiled with `fastmath`.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mflp_models.geometry import Floats, Indices

from ...core.kernels import helper
from ..dual.smoothed import Members

BLOCK = 32
UNROUNDED = -1.0

Mask = NDArray[np.bool_]


class SiteCosts(NamedTuple):
    """Distances and weights. With a table and no coordinates, there are no axes."""

    table: Floats  # sites by points, rounded already; or empty
    points: Floats  # axes by points; unit vectors on the globe
    sites: Floats  # sites by axes
    low: Floats  # blocks by axes: the corners of each block's box
    high: Floats
    weights: Floats
    radius: float  # of the globe; 0 in flat space
    rounding: float  # added before rounding down, or UNROUNDED
    limit: float  # the longest distance that can serve; finite


class Scan(NamedTuple):
    """One question, "which points cost less than their limit?", and room for one site's answer."""

    limits: Floats
    radii: Floats  # for each block, the squared length in a straight line that no answer exceeds
    distances: Floats
    members: Members
    costs: Floats

    @classmethod
    def of(cls, limits: Floats) -> "Scan":
        """Make room. A kernel must call `aim` before it asks, and after it changes the limits."""
        n = len(limits)
        room = np.empty(BLOCK), np.empty(n + 1, dtype=np.uint32), np.empty(n + 1)
        return cls(limits, np.empty(-(-n // BLOCK)), *room)


def block_order(points: Floats) -> Indices:
    """Return an order of the rows in which each run of BLOCK lies close together."""
    order = np.arange(len(points))
    parts = [order] if points.shape[1] else []
    while parts:
        part = parts.pop()
        if len(part) > BLOCK:
            some = points[part]
            half = BLOCK * -(-len(part) // (2 * BLOCK))
            part[:] = part[np.argpartition(some[:, np.ptp(some, axis=0).argmax()], half)]
            parts += [part[:half], part[half:]]
    return order


def block_boxes(points: Floats) -> tuple[Floats, Floats]:
    """Return the low and the high corner of each block."""
    firsts = np.arange(0, len(points), BLOCK)
    return np.minimum.reduceat(points, firsts), np.maximum.reduceat(points, firsts)


@helper
def aim(costs: SiteCosts, scan: Scan) -> None:
    """Work out how far a site can lie from each block and still answer."""
    n = len(costs.weights)
    for block in range(len(scan.radii)):
        far = 0.0
        for j in range(block * BLOCK, min((block + 1) * BLOCK, n)):
            if scan.limits[j] > 0:
                far = max(far, scan.limits[j] / costs.weights[j])
        far = min(far, costs.limit) + (0.0 if costs.rounding == UNROUNDED else 1.0)
        if costs.radius > 0:
            far = far / costs.radius + 1e-14  # no chord is longer than its arc
        scan.radii[block] = far * far * (1 + 1e-9)


@helper
def within(costs: SiteCosts, scan: Scan, site: int) -> int:
    """List the points that cost less than their limit at a site, and return their number."""
    n, axes = len(costs.weights), len(costs.points)
    distances, count = scan.distances, np.uint64(0)
    for block in range(len(scan.radii)):
        apart = 0.0
        for axis in range(axes):
            x = costs.sites[site, axis]
            apart += max(costs.low[block, axis] - x, x - costs.high[block, axis], 0.0) ** 2
        if apart > scan.radii[block]:
            continue
        first = np.uint64(block * BLOCK)
        size = np.uint64(min(BLOCK, n - block * BLOCK))
        if len(costs.table):
            distances = costs.table[site, first : first + size]
        else:
            _measure(costs, site, first, size, distances)
        for place in range(size):
            j = first + place
            cost = costs.weights[j] * distances[place]
            scan.members[count], scan.costs[count] = j, cost
            count += np.uint64((cost < scan.limits[j]) & (distances[place] <= costs.limit))
    return np.int64(count)  # type: ignore[return-value]


@helper
def pair_cost(costs: SiteCosts, site: int, point: int) -> float:
    """Return what one point costs at one site; infinite if the site cannot serve it."""
    if len(costs.table):
        distance = costs.table[site, point]
    else:
        squares = 0.0
        for axis in range(len(costs.points)):
            squares += (costs.points[axis, point] - costs.sites[site, axis]) ** 2
        distance = math.sqrt(squares)
        if costs.radius > 0:
            distance = _arc(costs, site, point, distance)
        if costs.rounding != UNROUNDED:
            distance = np.floor(distance + costs.rounding)
    return costs.weights[point] * distance if distance <= costs.limit else math.inf


@helper(inline="always")
def _measure(costs: SiteCosts, site: int, first: np.uint64, size: np.uint64, out: Floats) -> None:
    """Do as `pair_cost` does for a block, in loops that the compiler vectorises."""
    for place in range(size):
        out[place] = 0.0
    for axis in range(len(costs.points)):
        x, along = costs.sites[site, axis], costs.points[axis]
        for place in range(size):
            out[place] += (along[first + np.uint64(place)] - x) ** 2
    for place in range(size):
        out[place] = math.sqrt(out[place])
    if costs.radius > 0:
        for place in range(size):
            out[place] = _arc(costs, site, np.int64(first + np.uint64(place)), out[place])
    if costs.rounding != UNROUNDED:
        for place in range(size):
            out[place] = np.floor(out[place] + costs.rounding)


@helper
def _arc(costs: SiteCosts, site: int, point: int, chord: float) -> float:
    squares = 0.0
    for axis in range(3):
        squares += (costs.points[axis, point] + costs.sites[site, axis]) ** 2
    return costs.radius * (2 * math.atan2(chord, math.sqrt(squares)))
