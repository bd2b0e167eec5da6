"""Prove that G(x) = Σ max(0, λ − w d(x, a)^q) + the branches' dual values stays below a ceiling."""

import math
from typing import Any

import numpy as np

from mflp_models.kernel_cache import cached_njit

from . import halving
from .creases import at_highest, cut_at_crease, lowest_blend
from .fields import EPS, Floats, Indices
from .halving import at_corner, drop_row, halve, measure_cell, move_origin, tangent, with_branches
from .trips import NEARLY_INFINITE, Trip, cost_of, inlined

MANY_ROWS = 20_000  # from here, a kernel for the plane is worth compiling
LONG_LIST = 64  # rows that reach a cell; that kernel takes no fewer


def stays_below(
    points: Floats,
    weights: Floats,
    radius: float | None,
    multipliers: Floats,
    boxes: Floats,
    duals: Floats,
    ceiling: float,
    margin: float,
    cuts: tuple[Indices, Floats] | None = None,
    trip: Trip | None = None,
) -> str:
    """Prove G ≤ ceiling and return "", or say what stands in the way.

    `radius` is the globe's, or None. The search ends once G is seen within `margin` of the ceiling.
    `cuts` has rows of three points that share none, and the dual value of each one's cut.
    """
    stage = halving.staged(points, weights, radius, boxes[duals != 0], trip)
    table = np.ascontiguousarray(np.column_stack([stage.points, stage.weights, multipliers]))
    alone, triples = table, None
    if cuts is not None and len(cuts[1]):
        members = cuts[0].ravel()
        alone = np.delete(table, members, axis=0)
        triples = np.column_stack([table[members], np.repeat(cuts[1], 3)])
    # Only so many first rows of each table can reach each cell.
    counts = np.tile([len(alone), len(table) - len(alone)], (halving.DEPTH, 1))
    columns = None
    is_tame = np.abs(table).max(initial=0) < 1e150  # so that no order of a product overflows
    is_usual = radius is None and trip is None
    if is_usual and points.shape[1] == 2 and len(alone) >= MANY_ROWS and is_tame:
        alone = np.asfortranarray(alone)
        columns = alone.T  # the same memory
    paying = stage.boxes, duals[duals != 0]
    fixed = alone, columns, triples, radius is not None, stage.trip, *paying, ceiling, margin
    return halving.doubt_after(
        lambda size: _turn(*fixed, stage.cells, counts, size), table, ceiling
    )


@cached_njit(nogil=True)
def _turn(
    table: Floats,
    columns: Floats | None,
    triples: Floats | None,
    globe: bool,
    trip: Trip | None,
    boxes: Floats,
    duals: Floats,
    ceiling: float,
    margin: float,
    cells: Floats,
    counts: Any,
    size: int,
) -> int:
    dimension, work = cells.shape[2], 0
    scratch, corners = np.empty((4, dimension)), np.empty(2**dimension)
    slopes, others, most_dual = np.empty((3, dimension)), np.empty(len(corners)), 0.0
    for dual in duals:
        most_dual += max(dual, 0.0)
    while size and work < halving.TURN:
        cell = cells[size - 1]
        move_origin(cell[0], cell[1], cell[2])
        count, reaching = counts[size - 1, 0], counts[size - 1, 1]
        work += count + reaching + len(duals) + 30
        if columns is not None and count >= LONG_LIST and cell[0, 0] == cell[0, 1] == 0:
            shape, axis = measure_cell(globe, cell[0], cell[1], cell[2], scratch[0], scratch[1])
            upper, value, near = _bound_in_plane(columns, count, scratch, shape[0], corners)
            if upper + most_dual > ceiling:  # the cell may be halved
                count = _near_first(columns, count, near, scratch[0], shape[0])
        else:
            upper, value, count, axis = _bound_cell(
                table, count, globe, trip, cell[0], cell[1], cell[2], scratch, corners
            )
        if triples is not None:
            upper, more, reaching = _add_triples(
                triples, reaching, globe, trip, cell[0], cell[1], cell[2], scratch, slopes, corners
            )
            value += more
        if trip is not None:  # noqa: SIM102 (Numba drops the branch only if it stands alone)
            if trip.norm >= NEARLY_INFINITE and upper + most_dual > ceiling:
                again = globe, at_highest(trip, corners), cell[0], cell[1], cell[2], scratch
                count = _bound_cell(table, count, *again, others)[2]
                if triples is not None:
                    reaching = _add_triples(triples, reaching, *again, slopes, others)[2]
                upper = min(upper, lowest_blend(corners, others))
        upper, value, axis, cut = with_branches(upper, value, axis, cell, boxes, duals)
        if upper <= ceiling:
            size -= 1
            continue
        if trip is not None:
            cut = cut_at_crease(trip, table[:count], cell, axis, cut)
            if triples is not None:
                cut = cut_at_crease(trip, triples[:reaching], cell, axis, cut)
        if value > ceiling - margin or not halve(cells, size, axis, cut):
            return -1
        counts[size - 1, 0] = counts[size, 0] = count
        counts[size - 1, 1] = counts[size, 1] = reaching
        size += 1
    return size


@cached_njit(nogil=True, _nrt=False)
def _bound_cell(
    table: Floats,
    count: int,
    globe: bool,
    trip: Trip | None,
    origin: Floats,
    low: Floats,
    high: Floats,
    scratch: Floats,
    corners: Floats,
) -> tuple[float, float, int, int]:
    """Bound Σ max(0, λ − w d^q) over a cell, for the first `count` rows (a, w, λ) of the table.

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
        height, distance, least = tangent(table, j, globe, trip, cell, shape, slope, multiplier)
        if weight * cost_of(trip, least) >= multiplier:
            count = drop_row(table, j, count)
            continue
        j += 1
        total += multiplier
        value += max(0.0, multiplier - weight * cost_of(trip, distance))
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


# The allowance for rounding holds for any order of the sums, so several rows can go at a time.
@cached_njit(nogil=True, _nrt=False, fastmath={"reassoc", "nsz", "nnan"}, error_model="numpy")
def _bound_in_plane(
    columns: Floats, count: int, scratch: Floats, reach: float, corners: Floats
) -> tuple[float, float, int]:
    """Do as `_bound_cell`, but with no branch and no row moved. Count the rows that may reach.

    `scratch` starts with the cell's middle and half sides. No place in it is beyond `reach`.
    """
    x, y, half_x, half_y = scratch[0, 0], scratch[0, 1], scratch[1, 0], scratch[1, 1]
    value = total = near = first = second = third = fourth = 0.0
    for j in range(np.uint64(count)):
        east, north = columns[0, j] - x, columns[1, j] - y
        weight, multiplier = columns[2, j], columns[3, j]
        distance = math.sqrt(east * east + north * north)
        least = max(0.0, distance - reach)
        reaches = weight * least < multiplier
        level = (distance <= reach / 2 + 1e-100) | (weight * reach > multiplier)
        height = multiplier - weight * (least if level else distance) if reaches else 0.0
        pull = 1 / max(distance, 1e-100) if reaches & (not level) else 0.0
        along, across = pull * east * half_x * weight, pull * north * half_y * weight
        near += 1.0 if reaches else 0.0
        total += multiplier if reaches else 0.0
        value += max(0.0, multiplier - weight * distance)
        first += max(0.0, height - along - across)
        second += max(0.0, height + along - across)
        third += max(0.0, height - along + across)
        fourth += max(0.0, height + along + across)
    rounding = (4 * near + 100) * EPS * total
    corners[0], corners[1] = first + rounding, second + rounding
    corners[2], corners[3] = third + rounding, fourth + rounding
    return max(first, second, third, fourth) + rounding, value, int(near)


@cached_njit(nogil=True, _nrt=False)
def _near_first(columns: Floats, count: int, near: int, middle: Floats, reach: float) -> int:
    """Move the rows that may reach a cell to the front and count them, if that is worth it."""
    if 4 * near > 3 * count:
        return count
    kept = 0
    for j in range(count):
        distance = math.sqrt((columns[0, j] - middle[0]) ** 2 + (columns[1, j] - middle[1]) ** 2)
        reaches = columns[2, j] * max(0.0, distance - reach) < columns[3, j]
        for c in range(4):
            columns[c, j], columns[c, kept] = columns[c, kept], columns[c, j]
        kept += reaches
    return kept


@cached_njit(nogil=True, _nrt=False)
def _add_triples(
    table: Floats,
    count: int,
    globe: bool,
    trip: Trip | None,
    origin: Floats,
    low: Floats,
    high: Floats,
    scratch: Floats,
    slopes: Floats,
    corners: Floats,
) -> tuple[float, float, int]:
    """Add the triples in the first `count` rows (a, w, λ, σ) to the bounds at the corners.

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
            height, distance, least = tangent(
                table, j + member, globe, trip, cell, shape, slopes[member], multiplier
            )
            if weight * cost_of(trip, least) < multiplier:
                reaches, total = True, total + multiplier
            else:
                height = -np.inf
            heights = heights[1], heights[2], height
            middles = middles[1], middles[2], multiplier - weight * cost_of(trip, distance)
        if not reaches:
            for member in range(3):
                count = drop_row(table, j + 2 - member, count)
            continue
        cut_dual = table[j, dimension + 2]
        value += _worth(middles[0], middles[1], middles[2], cut_dual)
        for corner in range(len(corners)):
            first = at_corner(corner, heights[0], slopes[0])
            second = at_corner(corner, heights[1], slopes[1])
            corners[corner] += _worth(
                first, second, at_corner(corner, heights[2], slopes[2]), cut_dual
            )
        j += 3
    upper = 0.0
    for corner in range(len(corners)):
        corners[corner] += (4 * count + 100) * EPS * (total + abs(corners[corner]))
        upper = max(upper, corners[corner])
    return upper, value, count


@inlined
def _worth(first: float, second: float, third: float, cut_dual: float) -> float:
    """Return the most that a centre gains from one, or at the price σ from more, of three rows."""
    first, second, third = max(first, 0.0), max(second, 0.0), max(third, 0.0)
    return max(first, second, third, first + second + third - cut_dual)
