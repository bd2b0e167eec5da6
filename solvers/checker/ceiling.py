"""Prove that G(x) = Σ max(0, λ − w d(x, a)) + bonuses stays below a ceiling."""

from typing import Any

import numpy as np

from mflp_models.kernel_cache import cached_njit

from . import halving
from .fields import EPS, Floats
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
) -> str:
    """Prove G ≤ ceiling and return "", or say what stands in the way.

    `radius` is the globe's, or None. The search ends once G is seen within `margin` of the ceiling.
    """
    stage = halving.staged(points, weights, radius, boxes[bonuses != 0])
    table = np.ascontiguousarray(np.column_stack([stage.points, stage.weights, multipliers]))
    counts = np.full(halving.DEPTH, len(table))  # Only so many first rows can reach each cell.
    fixed = table, radius is not None, stage.boxes, bonuses[bonuses != 0], ceiling, margin
    return halving.doubt_after(
        lambda size: _turn(*fixed, stage.cells, counts, size), table, ceiling
    )


@cached_njit(nogil=True)
def _turn(
    table: Floats,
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
    while size and work < halving.TURN:
        cell = cells[size - 1]
        move_origin(cell[0], cell[1], cell[2])
        work += counts[size - 1] + len(bonuses) + 30
        upper, value, count, axis = _bound_cell(
            table, counts[size - 1], globe, cell[0], cell[1], cell[2], scratch, corners
        )
        upper, value, axis, cut = with_bonuses(upper, value, axis, cell, boxes, bonuses)
        if upper <= ceiling:
            size -= 1
        elif value > ceiling - margin or not halve(cells, size, axis, cut):
            return -1
        else:
            counts[size - 1] = counts[size] = count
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
    moved to the front, and the cell's longest axis.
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
        upper = max(upper, corners[corner] + at_corner(corner, level, slopes))
    return upper + (4 * count + 100) * EPS * total, value, count, axis
