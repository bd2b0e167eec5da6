"""Prove a ceiling on the gain of a centre with a capacity Q and a distance limit.

For any range of prices ν ≥ 0, the gain at x is at most the least over that range of

    ν Q + Σ max(0, λ − w d(x, a)^q − ν load),

summed over the rows that the centre may serve from x. With tangents for the trips' costs this is
convex in x and ν together, so its least value is convex in x, and the highest corner bounds a cell.
Each cell narrows the range for its parts, which settles most rows. A wrong range could only raise
the bound.

A centre that takes rows whole gains the most of many linear functions, so there too the highest
corner bounds a cell. No price settles a row for it.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from mflp_models.kernel_cache import cached_njit

from . import halving
from .creases import at_highest, cut_at_crease, lowest_blend
from .fields import EPS, Floats, Indices
from .halving import (
    at_corner,
    drop_row,
    halve,
    measure_cell,
    move_origin,
    overlap,
    tangent,
    with_branches,
)
from .knapsack import HIGHEST_PRICE, best_price, whole_gain
from .trips import NEARLY_INFINITE, Trip, cost_of, most_stretch

_BARRED, _DOUBTFUL = 2, 1  # whether a row may not be served from a cell, or from a part of it
_LOAD, _LEAST, _MOST, _MIDDLE, _HEIGHT, _SLOPE = range(6)  # what is kept of an unsettled row


class Center(NamedTuple):
    """What holds for one new centre in one case.

    In each of the `boxes` it gains a dual value. Where `barred_rows` is not −1, it may not serve
    that row from inside the box or, if `barred_inside` is false, from outside it.
    """

    capacity: float
    limit: Any  # on the distance: one, or one for each row
    boxes: Floats
    duals: Floats
    barred_rows: Indices
    barred_inside: Any
    whole: bool = False  # whether it takes each row whole or not at all


def stays_below(
    rows: Floats,
    radius: float | None,
    center: Center,
    ceiling: float,
    margin: float,
    trip: Trip | None = None,
) -> str:
    """Prove that the gain from `rows` of (a, w, λ, load) is at most the ceiling, and return "".

    Otherwise say what stands in the way. `radius` and `margin` are as for the plain ceiling.
    """
    stage = halving.staged(rows[:, :-3], rows[:, -3], radius, center.boxes, trip)
    table = np.column_stack([stage.points, stage.weights, rows[:, -2:], np.arange(len(rows))])
    table = np.ascontiguousarray(table)
    # For each cell: the number of rows that reach it, and its range of prices.
    states = np.empty((halving.DEPTH, 3))
    limited = math.isfinite(center.capacity)
    states[0] = len(table), 0.0, HIGHEST_PRICE * limited
    center = center._replace(
        capacity=center.capacity if limited else 0.0,
        # Below 1e-150, squares underflow.
        limit=np.full(len(rows), center.limit) / stage.unit + 1e-150,
        boxes=stage.boxes,
        whole=center.whole and limited,
    )
    fixed = table, radius is not None, stage.trip, center, ceiling, margin
    return halving.doubt_after(
        lambda size: _turn(*fixed, stage.cells, states, size), table, ceiling
    )


@cached_njit(nogil=True, error_model="numpy")
def _turn(
    table: Floats,
    globe: bool,
    trip: Trip | None,
    center: Center,
    ceiling: float,
    margin: float,
    cells: Floats,
    states: Floats,
    size: int,
) -> int:
    dimension, work = cells.shape[2], 0
    scratch, bars = np.empty((4, dimension)), np.zeros(len(table), dtype=np.int8)
    unsettled, items = np.empty((len(table), _SLOPE + dimension)), np.empty((2, len(table)))
    corners, others = np.empty(2**dimension), np.empty(2**dimension)
    while size and work < halving.TURN:
        cell, state = cells[size - 1], states[size - 1]
        move_origin(cell[0], cell[1], cell[2])
        work += int(state[0]) + len(center.duals) + 30
        _mark_bars(center, cell, bars)
        given = center, cell, state, bars, scratch, unsettled, items
        bounded = center, state, scratch[3], unsettled, items
        paying = cell, center.boxes, center.duals
        bound, gain, longest, settled = _bound_cell(table, globe, trip, *given, corners)
        upper, value, axis, cut = with_branches(bound, gain, longest, *paying)
        if center.whole and upper > ceiling:
            top, gain = _whole_rows(*bounded, settled, corners)
            upper, value, axis, cut = with_branches(min(bound, top), gain, longest, *paying)
        if trip is not None:  # noqa: SIM102 (Numba drops the branch only if it stands alone)
            if trip.norm >= NEARLY_INFINITE and upper > ceiling:
                settled = _bound_cell(table, globe, at_highest(trip, corners), *given, others)[3]
                if center.whole:
                    _whole_rows(*bounded, settled, others)
                upper = with_branches(lowest_blend(corners, others), gain, longest, *paying)[0]
        if upper <= ceiling:
            size -= 1
            continue
        if trip is not None:
            cut = cut_at_crease(trip, table[: int(state[0])], cell, axis, cut)
        if value > ceiling - margin or not halve(cells, size, axis, cut):
            return -1
        states[size, 0], states[size, 1], states[size, 2] = state[0], state[1], state[2]
        size += 1
    return size


@register_jitable(_nrt=False)
def _mark_bars(center: Center, cell: Floats, bars: Any) -> None:
    rows = center.barred_rows
    for b in range(len(rows)):
        if rows[b] >= 0:
            bars[rows[b]] = 0
    for b in range(len(rows)):
        meets, side, _ = overlap(center.boxes[b], cell[0], cell[1], cell[2])
        if rows[b] < 0 or bars[rows[b]] == _BARRED:
            continue
        if meets and side >= 0:
            bars[rows[b]] = _DOUBTFUL
        elif meets == center.barred_inside[b]:
            bars[rows[b]] = _BARRED


@cached_njit(nogil=True, error_model="numpy", _nrt=False)
def _bound_cell(
    table: Floats,
    globe: bool,
    trip: Trip | None,
    center: Center,
    cell: Floats,
    state: Floats,
    bars: Any,
    scratch: Floats,
    unsettled: Floats,
    items: Floats,
    corners: Floats,
) -> tuple[float, float, int, tuple[int, float, float, float]]:
    """Narrow a cell's state. Return its bound, the gain at its middle and its longest axis.

    Then follow the number of unsettled rows, the others' tangents and gain at the middle, and the
    allowance for rounding. `corners` is left with a bound for each.
    """
    dimension, count, cheapest, dearest = cell.shape[1], int(state[0]), state[1], state[2]
    middle, half, slope, slopes = scratch[0], scratch[1], scratch[2], scratch[3]
    shape, axis = measure_cell(globe, cell[0], cell[1], cell[2], middle, half)
    sides = cell[0], cell[1], cell[2], middle, half
    slopes[:], reach = 0.0, shape[0] * most_stretch(trip, dimension)
    level = value = total = taken = 0.0
    j = left = 0
    while j < count:
        weight, multiplier = table[j, dimension], table[j, dimension + 1]
        load, row = table[j, dimension + 2], int(table[j, dimension + 3])
        bar, limit = bars[row], center.limit[row]
        height, distance, least = tangent(table, j, globe, trip, sides, shape, slope)
        most = multiplier - weight * cost_of(trip, least)
        if most <= cheapest * load or least > limit or bar == _BARRED:
            count = drop_row(table, j, count)
            continue
        j += 1
        total += multiplier
        always = bar == 0 and distance + reach <= limit
        lowest = multiplier - weight * cost_of(trip, distance + reach) if always else -1.0
        serves = bar == 0 and distance <= limit
        here = multiplier - weight * cost_of(trip, distance) if serves else 0.0
        if lowest >= dearest * load:  # It is served from all of the cell, at every price.
            level, value, taken = level + height, value + here, taken + load
            for c in range(dimension):
                slopes[c] += slope[c]
            continue
        unsettled[left, _LOAD], unsettled[left, _HEIGHT] = load, height
        unsettled[left, _LEAST], unsettled[left, _MOST], unsettled[left, _MIDDLE] = (
            lowest,
            most,
            here,
        )
        for c in range(dimension):
            unsettled[left, _SLOPE + c] = slope[c]
        left += 1

    room, upper, middle_gain = center.capacity - taken, 0.0, value
    for corner in range(2**dimension):
        for row in range(left):
            items[0, row] = at_corner(corner, unsettled[row, _HEIGHT], unsettled[row, _SLOPE:])
        gain = _knapsack(unsettled, left, items, room, cheapest, dearest)[0]
        corners[corner] = at_corner(corner, level, slopes) + gain
        upper = max(upper, corners[corner])
    for column in (_LEAST, _MOST, _MIDDLE):
        for row in range(left):
            items[0, row] = unsettled[row, column]
        gain, price = _knapsack(unsettled, left, items, room, cheapest, dearest)
        if column == _MIDDLE:
            middle_gain += gain
        else:
            state[1 if column == _LEAST else 2] = price
    state[0], state[2] = count, max(state[1], state[2])

    error = (8 * count + 100) * EPS * (total + upper)
    for corner in range(len(corners)):
        corners[corner] += error
    return upper + error, middle_gain, axis, (left, level, value, error)


@register_jitable
def _whole_rows(
    center: Center,
    state: Floats,
    slopes: Floats,
    unsettled: Floats,
    items: Floats,
    settled: Any,
    corners: Floats,
) -> tuple[float, float]:
    """Bound the corners anew with 0-1 knapsacks. Return the highest, and the gain at the middle."""
    left, level, middle, error = settled
    state[1], state[2] = 0.0, HIGHEST_PRICE
    top = gain = 0.0
    for corner in range(len(corners) + 1):  # and last the middle
        count = 0
        for row in unsettled[:left]:
            on_tangent = at_corner(corner, row[_HEIGHT], row[_SLOPE:])
            items[0, count] = on_tangent if corner < len(corners) else row[_MIDDLE]
            items[1, count] = row[_LOAD]
            count += items[0, count] > 0
        gain = whole_gain(items[0], items[1], count, center.capacity)
        if corner < len(corners):
            corners[corner] = at_corner(corner, level, slopes) + gain + error
            top = max(top, corners[corner])
    return top, middle + gain


@register_jitable(_nrt=False)
def _knapsack(
    unsettled: Floats, left: int, items: Floats, room: float, cheapest: float, dearest: float
) -> tuple[float, float]:
    """Return what the profits in `items[0]` and the `room` are worth, and the price, in a range."""
    profits, loads, count = items[0], items[1], 0
    for row in range(left):
        profits[count], loads[count] = profits[row], unsettled[row, _LOAD]
        count += profits[count] > cheapest * loads[count]
    price = dearest
    if room >= 0 and cheapest < dearest:
        price = min(max(best_price(profits, loads, count, room), cheapest), dearest)
    gain = price * room
    for item in range(count):
        gain += max(0.0, profits[item] - price * loads[item])
    return gain, price
