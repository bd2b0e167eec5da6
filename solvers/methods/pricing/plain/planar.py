"""The bound on a cell in the plane, written so that the compiler takes several points at a time.

It is the bound of cell_bounds.py, with the cell's circumcircle for the least distances. The points
in reach of a cell are copied side by side into a *table*, whose rows are x, y, weight and radius.
"""

import math

import numpy as np

from mflp_models.geometry import Floats, Indices

from ....core.kernels import helper, kernel
from ...problem.trip_cost import Trip
from ..cell_bounds import EPSILON, rounding

_SHORTER = 1 - 16 * EPSILON  # than a computed distance, the true one is not


# The allowance for rounding holds in whatever order the terms are added.
@kernel(fastmath={"reassoc", "nsz", "contract", "nnan", "ninf"})
def bound_planar(
    trip: Trip, table: Floats, first: int, last: int, middle: Floats, half: Floats, sums: Floats
) -> int:
    """Bound the gain of the table's columns `first` to `last` on the box middle ± half.

    Return how many of them reach it. Fill `sums` with the bounds at the four corners, the bound by
    least distances, the gain at the middle, and the allowance for rounding.
    """
    x, y, half_x, half_y = middle[0], middle[1], half[0], half[1]
    span = math.sqrt(half_x * half_x + half_y * half_y) + 1e-150
    at_middle = at_nearest = mass = count = 0.0
    south_west = south_east = north_west = north_east = 0.0
    for j in range(np.uint64(first), np.uint64(last)):
        dx, dy, w, radius = table[0, j] - x, table[1, j] - y, table[2, j], table[3, j]
        length = math.sqrt(dx * dx + dy * dy)
        reaches = 1.0 if length * _SHORTER <= radius + span else 0.0
        w *= reaches
        count += reaches
        offer, force = trip.value(radius), w * trip.slope(length)
        mass += w * offer + force * span
        height = w * (offer - trip.value(length))
        at_middle += max(height, 0.0)
        at_nearest += w * (offer - trip.value(max(length - span, 0.0)))
        pull = 1 / max(length, 1e-150)
        eastward, northward = force * (dx * pull) * half_x, force * (dy * pull) * half_y
        south_west += max(height - eastward - northward, 0.0)
        south_east += max(height + eastward - northward, 0.0)
        north_west += max(height - eastward + northward, 0.0)
        north_east += max(height + eastward + northward, 0.0)
    sums[0], sums[1], sums[2], sums[3] = south_west, south_east, north_west, north_east
    sums[4], sums[5], sums[6] = at_nearest, at_middle, 2 * rounding(int(count)) * mass
    return int(count)


@helper(forceinline=True)
def read_sums(sums: Floats) -> tuple[float, float, int]:
    """Return the gain at the middle, the bound, and the highest corner."""
    south, north = max(sums[0], sums[1]), max(sums[2], sums[3])
    top = (max(sums[1], sums[3]) > max(sums[0], sums[2])) + 2 * (north > south)
    return sums[5], min(max(south, north), sums[4]) + sums[6], top


@helper
def keep_reaching(
    source: Floats,
    indices: Indices,
    first: int,
    last: int,
    middle: Floats,
    half: Floats,
    table: Floats,
    listed: Indices,
    start: int,
) -> int:
    """Copy the columns that reach the box, with their indices, to `start`. Return the end."""
    x, y, end = middle[0], middle[1], np.uint64(start)
    span = math.sqrt(half[0] * half[0] + half[1] * half[1]) + 1e-150
    for j in range(np.uint64(first), np.uint64(last)):
        own_x, own_y, radius = source[0, j], source[1, j], source[3, j]
        table[0, end], table[1, end], table[2, end] = own_x, own_y, source[2, j]
        table[3, end], listed[end] = radius, indices[j]
        square = (own_x - x) * (own_x - x) + (own_y - y) * (own_y - y)
        end += np.uint64(square * _SHORTER <= (radius + span) * (radius + span))
    return np.int64(end)  # type: ignore[return-value]
