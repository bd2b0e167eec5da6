"""Make the bound on a cell exact on the flat ridges that the norms 1 and ∞ give a gain.

A ridge lies along a crease of some distances, where any one tangent is far off on one side. Under
the norm 1 creases run along the axes, so cells are cut there. Under the norm ∞ they are diagonal.
But if convex functions A and B are both above the gain, then so is the convex (1 − t) A + t B. With
the tangents of A and of B from either side of a ridge, one such blend is level.
"""

import math

from numba.extending import register_jitable

from .fields import EPS, Floats
from .trips import NEARLY_ONE, Trip


@register_jitable(_nrt=False)
def cut_at_crease(trip: Trip, rows: Floats, cell: Floats, axis: int, cut: float) -> float:
    """Move a cut through a cell's middle to the nearest crease along the axes, if it has one."""
    low, high = cell[1, axis], cell[2, axis]
    if trip.norm > NEARLY_ONE or cut != (low + high) / 2:
        return cut
    best, nearest = cut, math.inf
    for j in range(len(rows)):
        place = rows[j, axis] - cell[0, axis]
        if low < place < high and abs(place - cut) < nearest:
            best, nearest = place, abs(place - cut)
    return best


@register_jitable(_nrt=False)
def at_highest(trip: Trip, corners: Floats) -> Trip:
    """Return the same cost, with its tangents to be taken at the highest corner."""
    return Trip(trip.norm, trip.power, trip.error, trip.unit, _highest(corners, corners, 0.0)[0])


@register_jitable(_nrt=False)
def lowest_blend(first: Floats, second: Floats) -> float:
    """Return the least, over blends of two bounds, of the highest corner. Any blend is valid."""
    falling, lowest = _highest(first, second, 0.0)
    rising = _highest(first, second, 1.0)[0]
    for _ in range(len(first) + 1):
        fall, rise = second[falling] - first[falling], second[rising] - first[rising]
        share = (first[falling] - first[rising]) / (rise - fall) if fall < 0 < rise else 1.0
        corner, height = _highest(first, second, min(max(share, 0.0), 1.0))
        lowest = min(lowest, height)
        if corner in (falling, rising):
            break
        if second[corner] < first[corner]:
            falling = corner
        else:
            rising = corner
    return lowest


@register_jitable(_nrt=False)
def _highest(first: Floats, second: Floats, share: float) -> tuple[int, float]:
    best, highest = 0, -math.inf
    for corner in range(len(first)):
        height = (1 - share) * first[corner] + share * second[corner]
        height += 8 * EPS * (abs(first[corner]) + abs(second[corner]))
        if math.isnan(height):  # An infinite bound has no blend.
            return corner, math.inf
        if height > highest:
            best, highest = corner, height
    return best, highest
