"""Prove a ceiling on the gain of a centre with a capacity Q and a distance limit.

For any range of prices ν ≥ 0, the gain at x is at most the least over that range of

    ν Q + Σ max(0, λ − w d(x, a) − ν load),

summed over the rows that the centre may serve from x. With tangents for the distances this is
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
from .fields import EPS, Floats, Indices
from .halving import (
    at_corner,
    drop_row,
    halve,
    measure_cell,
    move_origin,
    overlap,
    tangent,
    with_bonuses,
)
from .knapsack import HIGHEST_PRICE, best_price, whole_gain

_BARRED, _DOUBTFUL = 2, 1  # whether a row may not be served from a cell, or from a part of it
_LOAD, _LEAST, _MOST, _MIDDLE, _HEIGHT, _SLOPE = range(6)  # what is kept of an unsettled row


class Center(NamedTuple):
    """What holds for one new centre in one case.

    In each of the `boxes` it gets a bonus. Where `barred_rows` is not −1, it may not serve that row
    from inside the box or, if `barred_inside` is false, from outside it.
    """

    capacity: float
    limit: float
    boxes: Floats
    bonuses: Floats
    barred_rows: Indices
    barred_inside: Any
    whole: bool = False  # whether it takes each row whole or not at all


def stays_below(
    rows: Floats, radius: float | None, center: Center, ceiling: float, margin: float
) -> str:
    """Prove that the gain from `rows` of (a, w, λ, load) is at most the ceiling, and return "".

    Otherwise say what stands in the way. `radius` and `margin` are as for the plain ceiling.
    """
    stage = halving.staged(rows[:, :-3], rows[:, -3], radius, center.boxes)
    table = np.column_stack([stage.points, stage.weights, rows[:, -2:], np.arange(len(rows))])
    table = np.ascontiguousarray(table)
    # For each cell: the number of rows that reach it, and its range of prices.
    states = np.empty((halving.DEPTH, 3))
    limited = math.isfinite(center.capacity)
    states[0] = len(table), 0.0, HIGHEST_PRICE * limited
    center = center._replace(
        capacity=center.capacity if limited else 0.0,
        limit=center.limit / stage.unit + 1e-150,  # Below that, squares underflow.
        boxes=stage.boxes,
        whole=center.whole and limited,
    )
    fixed = table, radius is not None, center, ceiling, margin
    return halving.doubt_after(
        lambda size: _turn(*fixed, stage.cells, states, size), table, ceiling
    )


@cached_njit(nogil=True, error_model="numpy")
def _turn(
    table: Floats,
    globe: bool,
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
    while size and work < halving.TURN:
        cell, state = cells[size - 1], states[size - 1]
        move_origin(cell[0], cell[1], cell[2])
        work += int(state[0]) + len(center.bonuses) + 30
        _mark_bars(center, cell, bars)
        bound, gain, longest, settled = _bound_cell(
            table, globe, center, cell, state, bars, scratch, unsettled, items
        )
        upper, value, axis, cut = with_bonuses(
            bound, gain, longest, cell, center.boxes, center.bonuses
        )
        if center.whole and upper > ceiling:
            state[1], state[2] = 0.0, HIGHEST_PRICE
            left, level, middle, error = settled
            top, here = _whole_rows(unsettled[:left], items, center.capacity, level, scratch[3])
            bound, gain = min(bound, top + error), middle + here
            upper, value, axis, cut = with_bonuses(
                bound, gain, longest, cell, center.boxes, center.bonuses
            )
        if upper <= ceiling:
            size -= 1
        elif value > ceiling - margin or not halve(cells, size, axis, cut):
            return -1
        else:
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
    center: Center,
    cell: Floats,
    state: Floats,
    bars: Any,
    scratch: Floats,
    unsettled: Floats,
    items: Floats,
) -> tuple[float, float, int, tuple[int, float, float, float]]:
    """Narrow a cell's state. Return its bound, the gain at its middle and its longest axis.

    Then follow the number of unsettled rows, the others' tangents and gain at the middle, and the
    allowance for rounding.
    """
    dimension, count, cheapest, dearest = cell.shape[1], int(state[0]), state[1], state[2]
    middle, half, slope, slopes = scratch[0], scratch[1], scratch[2], scratch[3]
    shape, axis = measure_cell(globe, cell[0], cell[1], cell[2], middle, half)
    sides = cell[0], cell[1], cell[2], middle, half
    slopes[:] = 0.0
    level = value = total = taken = 0.0
    j = left = 0
    while j < count:
        weight, multiplier = table[j, dimension], table[j, dimension + 1]
        load, bar = table[j, dimension + 2], bars[int(table[j, dimension + 3])]
        height, distance, least = tangent(table, j, globe, sides, shape, slope)
        most = multiplier - weight * least
        if most <= cheapest * load or least > center.limit or bar == _BARRED:
            count = drop_row(table, j, count)
            continue
        j += 1
        total += multiplier
        always = bar == 0 and distance + shape[0] <= center.limit
        lowest = multiplier - weight * (distance + shape[0]) if always else -1.0
        here = multiplier - weight * distance if bar == 0 and distance <= center.limit else 0.0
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
        upper = max(upper, at_corner(corner, level, slopes) + gain)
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
    return upper + error, middle_gain, axis, (left, level, value, error)


@register_jitable
def _whole_rows(
    rows: Floats, items: Floats, capacity: float, level: float, slopes: Floats
) -> tuple[float, float]:
    """Return a cell's highest corner with 0-1 knapsacks, and what these rows gain at its middle."""
    top, gain, corners = 0.0, 0.0, 2 ** len(slopes)
    for corner in range(corners + 1):  # and last the middle
        count = 0
        for row in rows:
            on_tangent = at_corner(corner, row[_HEIGHT], row[_SLOPE:])
            items[0, count] = on_tangent if corner < corners else row[_MIDDLE]
            items[1, count] = row[_LOAD]
            count += items[0, count] > 0
        gain = whole_gain(items[0], items[1], count, capacity)
        if corner < corners:
            top = max(top, at_corner(corner, level, slopes) + gain)
    return top, gain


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
