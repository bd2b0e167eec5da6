"""The search over cells of space that proves a ceiling, whatever the gain is.

Over a cell, each trip's cost is at least a linear function: its tangent at the cell's middle. With
those in its place a gain becomes convex and no smaller, so its highest corner bounds the cell.
A cell is origin + [low, high), and the cells that are still to be bounded form a stack.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from .fields import EPS, Floats
from .measuring import DEGREE, arc, cosine_at, wrapped
from .trips import Trip, below_cost, below_norm, cost_of, inlined

TURN = 10**7  # distances computed between two chances for Ctrl-C
DEPTH = 4000
_TURNS = 1000  # before giving up, on few points


class Stage(NamedTuple):
    """The data in the units of the search, and a stack that holds the cell of all places."""

    points: Floats
    weights: Floats
    boxes: Floats
    unit: float  # in the input's lengths
    trip: Trip | None
    cells: Floats


def staged(
    points: Floats, weights: Floats, radius: float | None, boxes: Floats, trip: Trip | None
) -> Stage:
    """Scale the data for a search on a globe of this radius, or in flat space if that is None."""
    if radius is None:
        # Moving a centre into the points' bounding box takes it no farther from any of them.
        unit = 2.0 ** math.frexp(np.abs(points).max())[1]  # exact, and keeps squares in range
        points, boxes = points / unit, boxes / unit
        low, high = points.min(axis=0), points.max(axis=0)
    else:
        unit, points = radius, wrapped(points)
        low, high = np.array([-180.0, -90]), np.array([180.0, 90])
    cells = np.empty((DEPTH, 3, len(low)))
    cells[0] = np.zeros_like(low), low, np.nextafter(high, np.inf)
    if trip is None:
        return Stage(points, weights * unit, boxes, unit, None, cells)
    return Stage(points, weights, boxes, unit, trip._replace(unit=unit), cells)


def doubt_after(take_turn: Callable[[int], int], table: Floats, ceiling: float) -> str:
    """Empty the stack and return "", or say what stands in the way.

    A turn takes the number of cells on the stack, and returns how many are left, or −1 on failure.
    """
    if not ((np.abs(table) < 1e290).all() and math.isfinite(ceiling)):
        return "its numbers overflow"
    size = 1
    for _ in range(_TURNS + len(table) // 100):
        size = take_turn(size)
        if size <= 0:
            return "a centre can gain more than it allows" if size else ""
    return "it is too near to failing to be settled"


@inlined
def measure_cell(
    globe: bool, origin: Floats, low: Floats, high: Floats, middle: Floats, half: Floats
) -> tuple[tuple[float, float, float], int]:
    """Fill in a cell's middle and half sides. Return its shape and its longest axis."""
    for c in range(len(low)):
        middle[c] = (low[c] + high[c]) / 2
        half[c] = max(middle[c] - low[c], high[c] - middle[c]) * (DEGREE if globe else 1.0)
    parallel = cosine_at(origin[1], middle[1]) if globe else 1.0
    widest = min(1.0, abs(parallel) + half[1]) if globe else 1.0
    reach, axis, longest = 0.0, 0, 0.0  # No place in the cell is beyond `reach` of its middle.
    for c in range(len(low)):
        length = half[c] * (widest if c == 0 else 1.0)
        reach += length**2
        if length > longest:
            axis, longest = c, length
    return (math.sqrt(reach) * (1 + 1e-13), parallel, widest), axis


@inlined
def tangent(
    table: Floats,
    j: int,
    globe: bool,
    trip: Trip | None,
    cell: Any,
    shape: Any,
    slope: Floats,
    steepest: float,
) -> tuple[float, float, float]:
    """Bound λ − w d^q over a cell by height ± slope[0] ± slope[1] … at its corners.

    Row j of the table starts (a, w, λ). Return the height, the distance from the cell's middle, and
    the least from anywhere in it. `cell` is its origin, low, high, middle and half sides. A
    function that would vary by more than `steepest` is replaced by a constant, which rounds less.
    """
    (origin, low, high, middle, half), (reach, parallel, widest) = cell, shape
    dimension = len(low)
    weight, multiplier = table[j, dimension], table[j, dimension + 1]
    if trip is not None:  # noqa: SIM102 (Numba drops the branch only if it stands alone)
        if trip.norm != 2:
            distance, least, base = below_norm(table, j, trip, cell, slope)
            height = below_cost(trip, weight, multiplier, base, 0.0, slope, steepest)
            if height == math.inf:
                height, slope[:] = multiplier - weight * cost_of(trip, least), 0.0
            return height, distance, least
    if globe:
        distance, east, north = arc(
            table[j, 0], table[j, 1], origin[0], origin[1], middle[0], middle[1]
        )
        least, norm = max(0.0, distance - reach), math.hypot(east, north)
        slope[0], slope[1] = east * parallel * half[0], north * half[1]
        # The distance may sag below its tangent: a line in longitude and latitude is curved,
        # and past a quarter of the globe the second derivative cot(distance) is negative.
        sag = half[0] * (half[0] * widest / 2 + half[1])
        if distance + reach > math.pi / 2:
            beyond = math.pi - distance - reach
            sag += reach**2 / 2 / math.tan(beyond) if beyond > reach else math.inf
    else:
        distance = least = sag = 0.0
        for c in range(dimension):
            place = table[j, c] - origin[c]
            distance += (place - middle[c]) ** 2
            least += max(low[c] - place, place - high[c], 0.0) ** 2
            slope[c] = (place - middle[c]) * half[c]
        distance, least = math.sqrt(distance), math.sqrt(least)
        norm = distance
    # In these cases a constant is better than the tangent.
    level = distance <= reach / 2 + 1e-100 or sag >= reach
    if trip is not None:
        for c in range(dimension):
            slope[c] = 0.0 if level else slope[c] / norm
        height = math.inf
        if not level:
            height = below_cost(trip, weight, multiplier, distance, sag, slope, steepest)
        if height == math.inf:
            height, slope[:] = multiplier - weight * cost_of(trip, least), 0.0
        return height, distance, least
    level = level or weight * reach > steepest
    for c in range(dimension):
        slope[c] = 0.0 if level else slope[c] / norm * weight
    return multiplier - weight * (least if level else distance - sag), distance, least


@inlined
def at_corner(corner: int, height: float, slope: Floats) -> float:
    """Return a linear function's value at the corner whose bits say which sides are high."""
    for c in range(len(slope)):
        height += slope[c] if corner >> c & 1 else -slope[c]
    return height


@inlined
def drop_row(table: Floats, j: int, count: int) -> int:
    """Move a row behind the first `count`, which are those that reach a cell, and count those."""
    count -= 1
    for c in range(table.shape[1]):
        table[j, c], table[count, c] = table[count, c], table[j, c]
    return count


@inlined
def move_origin(origin: Floats, low: Floats, high: Floats) -> None:
    """Move a small cell's origin to it, exactly, before the digits run out."""
    for c in range(len(low)):
        if high[c] - low[c] < 1e-6 * abs(low[c]) and abs(low[c]) > 8 * EPS * abs(origin[c]):
            # Each difference is exact: its terms are within a factor of two, or one is 0.
            moved = origin[c] + low[c]
            shift = moved - origin[c]
            origin[c], low[c], high[c] = moved, low[c] - shift, high[c] - shift


@inlined
def overlap(box: Floats, origin: Floats, low: Floats, high: Floats) -> tuple[bool, int, float]:
    """Tell whether a box meets a cell, and the axis and place of a side that cuts it, or −1."""
    meets, side, edge = True, -1, 0.0
    for c in range(len(low)):
        start, end = box[0, c] - origin[c], box[1, c] - origin[c]
        meets &= max(start, low[c]) < min(end, high[c])
        if start > low[c] or end < high[c]:
            side, edge = c, start if start > low[c] else end
    return meets, side, edge


@register_jitable(_nrt=False)
def with_branches(
    upper: float, value: float, axis: int, cell: Floats, boxes: Floats, duals: Floats
) -> tuple[float, float, int, float]:
    """Add the branches' dual values to a cell's bound and its middle's value, and choose a cut."""
    origin, low, high = cell[0], cell[1], cell[2]
    cut = (low[axis] + high[axis]) / 2
    for b in range(len(duals)):
        meets, side, edge = overlap(boxes[b], origin, low, high)
        if meets and upper != -math.inf:
            upper += (len(duals) + 2) * EPS * (abs(upper) + abs(duals[b]))
            upper += duals[b] if side < 0 else max(duals[b], 0.0)
            value += duals[b] if side < 0 else min(duals[b], 0.0)
            if side >= 0:  # The box covers only a part of the cell, so cut along its side.
                axis, cut = side, edge
    return upper, value, axis, cut


@inlined
def halve(cells: Floats, size: int, axis: int, cut: float) -> bool:
    """Replace the top cell of the stack by its two parts, or tell that this cannot be done."""
    if size == DEPTH or not cells[size - 1, 1, axis] < cut < cells[size - 1, 2, axis]:
        return False
    for part in range(3):
        for c in range(cells.shape[2]):
            cells[size, part, c] = cells[size - 1, part, c]
    cells[size - 1, 2, axis] = cells[size, 1, axis] = cut
    return True
