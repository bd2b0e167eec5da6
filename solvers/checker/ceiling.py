"""Prove that G(x) = Σ max(0, λ − w d(x, a)) + bonuses stays below a ceiling."""

from typing import Any

import numpy as np

from mflp_models.kernel_cache import cached_njit

from . import halving
from .fields import EPS, Floats, Indices
from .halving import at_corner, drop_row, halve, measure_cell, move_origin, tangent, with_bonuses


def stays_below(
    points: Floats,
    weights: Floats,
    radius: float | None,
    multipliers: Floats,
    boxes: Floats,
    bonuses: Floats,
    ceiling: float,
    margin: float,
    cuts: tuple[Indices, Floats] | None = None,
) -> str:
    """Prove G ≤ ceiling and return "", or say what stands in the way.

    `radius` is the globe's, or None. The search ends once G is seen within `margin` of the ceiling.
    `cuts` has rows of three points that share none, and the toll for serving two of each.
    """
    stage = halving.staged(points, weights, radius, boxes[bonuses != 0])
    table = np.ascontiguousarray(np.column_stack([stage.points, stage.weights, multipliers]))
    alone, tolled = table, None
    if cuts is not None and len(cuts[1]):
        members = cuts[0].ravel()
        alone = np.delete(table, members, axis=0)
        tolled = np.column_stack([table[members], np.repeat(cuts[1], 3)])
    # Only so many first rows of each table can reach each cell.
    counts = np.tile([len(alone), len(table) - len(alone)], (halving.DEPTH, 1))
    fixed = alone, tolled, radius is not None, stage.boxes, bonuses[bonuses != 0], ceiling, margin
    return halving.doubt_after(
        lambda size: _turn(*fixed, stage.cells, counts, size), table, ceiling
    )


@cached_njit(nogil=True)
def _turn(
    table: Floats,
    tolled: Floats | None,
    globe: bool,
    boxes: Floats,
    bonuses: Floats,
    ceiling: float,
    margin: float,
    cells: Floats,
    counts: Any,
    size: int,
) -> int:
    dimension, work = cells.shape[2], 0
    scratch, corners = np.empty((4, dimension)), np.empty(2**dimension)
    slopes = np.empty((3, dimension))
    while size and work < halving.TURN:
        cell = cells[size - 1]
        move_origin(cell[0], cell[1], cell[2])
        count, reaching = counts[size - 1, 0], counts[size - 1, 1]
        work += count + reaching + len(bonuses) + 30
        upper, value, count, axis = _bound_cell(
            table, count, globe, cell[0], cell[1], cell[2], scratch, corners
        )
        if tolled is not None:
            upper, more, reaching = _add_triples(
                tolled, reaching, globe, cell[0], cell[1], cell[2], scratch, slopes, corners
            )
            value += more
        upper, value, axis, cut = with_bonuses(upper, value, axis, cell, boxes, bonuses)
        if upper <= ceiling:
            size -= 1
        elif value > ceiling - margin or not halve(cells, size, axis, cut):
            return -1
        else:
            counts[size - 1, 0] = counts[size, 0] = count
            counts[size - 1, 1] = counts[size, 1] = reaching
            size += 1
    return size


@cached_njit(nogil=True, _nrt=False)
def _bound_cell(
    table: Floats,
    count: int,
    globe: bool,
    origin: Floats,
    low: Floats,
    high: Floats,
    scratch: Floats,
    corners: Floats,
) -> tuple[float, float, int, int]:
    """Bound Σ max(0, λ − w d) over a cell, for the first `count` rows (a, w, λ) of the table.

    Return the bound, the sum at the middle, the number of rows that reach the cell, which are
    moved to the front, and the cell's longest axis. `corners` is left with a bound for each.
    """
    dimension = len(low)
    middle, half, slope, slopes = scratch[0], scratch[1], scratch[2], scratch[3]
    shape, axis = measure_cell(globe, origin, low, high, middle, half)
    corners[:] = slopes[:] = 0.0
    level = value = total = 0.0
    j = 0
    while j < count:
        weight, multiplier = table[j, dimension], table[j, dimension + 1]
        cell = origin, low, high, middle, half
        height, distance, least = tangent(table, j, globe, cell, shape, slope)
        if weight * least >= multiplier:
            count = drop_row(table, j, count)
            continue
        j += 1
        total += multiplier
        value += max(0.0, multiplier - weight * distance)
        swing = 0.0
        for c in range(dimension):
            swing += abs(slope[c])
        if height >= swing:  # It is linear over the whole cell, which saves visiting the corners.
            level += height
            for c in range(dimension):
                slopes[c] += slope[c]
        else:
            for corner in range(len(corners)):
                corners[corner] += max(0.0, at_corner(corner, height, slope))
    upper = 0.0
    for corner in range(len(corners)):
        corners[corner] += at_corner(corner, level, slopes)
        corners[corner] += (4 * count + 100) * EPS * total
        upper = max(upper, corners[corner])
    return upper, value, count, axis


@cached_njit(nogil=True, _nrt=False)
def _add_triples(
    table: Floats,
    count: int,
    globe: bool,
    origin: Floats,
    low: Floats,
    high: Floats,
    scratch: Floats,
    slopes: Floats,
    corners: Floats,
) -> tuple[float, float, int]:
    """Add the triples in the first `count` rows (a, w, λ, toll) to the bounds at the corners.

    A triple's worth is convex and rising in its terms, so the highest corner still bounds the cell.
    Return that, their worth at the middle, and the number of rows left in front, as above.
    """
    dimension = len(low)
    cell = origin, low, high, scratch[0], scratch[1]
    shape, _ = measure_cell(globe, origin, low, high, scratch[0], scratch[1])
    value = total = 0.0
    j = 0
    while j < count:
        heights, middles, reaches = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), False
        for member in range(3):
            weight, multiplier = table[j + member, dimension], table[j + member, dimension + 1]
            height, distance, least = tangent(table, j + member, globe, cell, shape, slopes[member])
            if weight * least < multiplier:
                reaches, total = True, total + multiplier
            else:
                height = -np.inf
            heights = heights[1], heights[2], height
            middles = middles[1], middles[2], multiplier - weight * distance
        if not reaches:
            for member in range(3):
                count = drop_row(table, j + 2 - member, count)
            continue
        toll = table[j, dimension + 2]
        value += _worth(middles[0], middles[1], middles[2], toll)
        for corner in range(len(corners)):
            first = at_corner(corner, heights[0], slopes[0])
            second = at_corner(corner, heights[1], slopes[1])
            corners[corner] += _worth(first, second, at_corner(corner, heights[2], slopes[2]), toll)
        j += 3
    upper = 0.0
    for corner in range(len(corners)):
        upper = max(upper, corners[corner])
    return upper + (4 * count + 100) * EPS * (total + upper), value, count


@halving.inlined
def _worth(first: float, second: float, third: float, toll: float) -> float:
    """Return the most that a centre gains from one, or for the toll from more, of three rows."""
    first, second, third = max(first, 0.0), max(second, 0.0), max(third, 0.0)
    return max(first, second, third, first + second + third - toll)
