"""Bound the gain of a centre over a cell, if its load must be from m to Q.

For any range of prices ν, the gain at x is at most the least over that range of

    max(ν m, ν Q) + Σ max(0, profit(x) − ν load),

summed over the rows that the centre may serve from x. A profit is λ less the costs of the trip and
of the leg from the nearest supplier, and less a fine if the trip is beyond the radius. Take
tangents for the trip and for each supplier's leg, and fine only what is beyond the radius from all
the cell. The sum is then no smaller, and convex in x and ν together. So its least value is convex
in x, and the highest corner bounds the cell. Each cell narrows the range for its parts, which
settles most rows. A wrong range could only raise the bound.

A centre that takes rows whole gains the most of many convex functions, so there too the highest
corner bounds a cell. No price settles a row for it.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from mflp_models.kernel_cache import cached_njit

from .fields import EPS, Floats, Indices
from .halving import at_corner, drop_row, measure_cell, tangent
from .knapsack import all_prices, pays, priced_gain
from .trips import Trip, cost_of, most_stretch
from .whole_knapsack import whole_gain

BARRED, DOUBTFUL = 2, 1  # whether a row may not be served from a cell, or from a part of it
_LOAD, _WEIGHT, _LEAST, _MOST, _MIDDLE, _HEIGHT, _SLOPE = range(7)  # kept of an unsettled row
_ANY_SLOPE = 1e290  # where the allowance for rounding counts the slope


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
    least_load: float = 0.0


class Charges(NamedTuple):
    """What rows pay besides their trips."""

    suppliers: Floats  # a row for each: its place, the inbound rate, and 0
    radius: float
    fines: Floats  # what each row pays for a trip beyond the radius


class Sheet(NamedTuple):
    """Room for the work on one cell."""

    bars: Any  # for each row: `BARRED`, `DOUBTFUL` or 0
    scratch: Floats
    unsettled: Floats
    items: Floats
    legs: Floats  # at each corner, a bound on what a unit of weight pays for the leg

    @classmethod
    def of(cls, rows: int, dimension: int) -> "Sheet":
        """Return room for so many rows."""
        shapes = (4, dimension), (rows, _SLOPE + dimension), (2, rows), (2**dimension,)
        return cls(np.zeros(rows, dtype=np.int8), *map(np.zeros, shapes))


class Settled(NamedTuple):
    """The rows that are served from all of a cell, at every price. `scratch[3]` has their slope."""

    height: float
    middle: float  # their gain there
    weight: float
    load: float
    error: float  # the allowance for rounding, of all rows
    others: int  # the number of unsettled rows


@cached_njit(nogil=True, error_model="numpy", _nrt=False)
def bound_cell(
    table: Floats,
    globe: bool,
    trip: Trip | None,
    leg: Trip | None,
    center: Center,
    charges: Charges,
    cell: Floats,
    state: Floats,
    sheet: Sheet,
    corners: Floats,
) -> tuple[float, float, int, Settled]:
    """Narrow a cell's state. Return its bound, the gain at its middle and its longest axis.

    The table's rows are (a, w, λ, load, number). The state is how many of them reach the cell, and
    the range of prices. `corners` is left with a bound for each. The bound is −∞ if no place in the
    cell reaches the least load.
    """
    dimension, count, prices = cell.shape[1], int(state[0]), (state[1], state[2])
    scratch, unsettled, items = sheet.scratch, sheet.unsettled, sheet.items
    middle, half, slope, slopes = scratch[0], scratch[1], scratch[2], scratch[3]
    shape, axis = measure_cell(globe, cell[0], cell[1], cell[2], middle, half)
    sides = cell[0], cell[1], cell[2], middle, half
    slopes[:], reach = 0.0, shape[0] * most_stretch(trip, dimension)
    least_leg, middle_leg, most_leg = _legs(charges, globe, leg, sides, shape, reach, slope, sheet)
    at_a_loss = center.least_load > 0
    level = value = total = served = taken = 0.0
    j = left = 0
    while j < count:
        weight, multiplier = table[j, dimension], table[j, dimension + 1]
        load, row = table[j, dimension + 2], int(table[j, dimension + 3])
        bar, limit, fine = sheet.bars[row], center.limit[row], charges.fines[row]
        steepest = _ANY_SLOPE if at_a_loss else multiplier
        height, distance, least = tangent(table, j, globe, trip, sides, shape, slope, steepest)
        sure_fine = fine if least > charges.radius else 0.0
        most = max(multiplier - weight * (cost_of(trip, least) + least_leg) - sure_fine, -1e308)
        if least > limit or bar == BARRED or not pays(most, load, prices[0]):
            count = drop_row(table, j, count)
            continue
        j += 1
        total += abs(multiplier) + 3 * weight * most_leg + sure_fine
        lowest = here = -math.inf
        farthest = weight * cost_of(trip, distance + reach)
        if at_a_loss:  # Otherwise the terms of the tangent are within a few times λ.
            total += farthest + abs(height)
        if bar == 0 and distance + reach <= limit:
            lowest = multiplier - farthest - weight * most_leg
            lowest -= fine if distance + reach > charges.radius else 0.0
        if bar == 0 and distance <= limit:
            here = multiplier - weight * (cost_of(trip, distance) + middle_leg)
            here -= fine if distance > charges.radius else 0.0
        if lowest >= prices[1] * load and lowest > -math.inf:
            level, value = level + height - sure_fine, value + here
            served, taken = served + weight, taken + load
            for c in range(dimension):
                slopes[c] += slope[c]
            continue
        kept = unsettled[left]
        kept[_LOAD], kept[_WEIGHT], kept[_HEIGHT] = load, weight, height - sure_fine
        kept[_LEAST], kept[_MOST], kept[_MIDDLE] = lowest, most, here
        for c in range(dimension):
            kept[_SLOPE + c] = slope[c]
        left += 1

    state[0], rounding = count, (8 * count + 100) * EPS
    settled = Settled(level, value, served, taken, rounding * total, left)
    if not total < 1e300:
        corners[:] = math.inf
        return math.inf, -math.inf, axis, settled
    room, upper = (center.least_load - taken, center.capacity - taken), -math.inf
    for corner in range(len(corners)):
        linear = _load_corner(sheet, settled, corner)
        gain, price, size = priced_gain(items[0], items[1], left, room, prices)
        if gain == -math.inf:  # The same rows are offered at every corner.
            return gain, gain, axis, settled
        size = size - price * taken if price < 0 else max(linear + gain, 0.0)
        corners[corner] = linear + gain + settled.error + rounding * size
        upper = max(upper, corners[corner])
    for column in (_LEAST, _MOST, _MIDDLE):
        _load_column(sheet, left, column)
        gain, price, _ = priced_gain(items[0], items[1], left, room, prices)
        if column == _MIDDLE:
            value += gain
        else:
            state[1 if column == _LEAST else 2] = price
    state[2] = max(state[1], state[2]) if state[2] > -math.inf else prices[1]
    return upper, value, axis, settled


@register_jitable
def bound_whole_rows(
    center: Center, state: Floats, sheet: Sheet, settled: Settled, corners: Floats
) -> tuple[float, float, int]:
    """Bound the corners anew with 0-1 knapsacks.

    Return the highest, the gain at the middle, and the work done.
    """
    state[1], state[2] = all_prices(center.least_load, center.capacity)
    if not settled.error < 1e280:
        return math.inf, -math.inf, 0
    limits = center.least_load - settled.load, center.capacity
    top, gain, work = -math.inf, 0.0, 0
    for corner in range(len(corners) + 1):  # and last the middle
        if corner < len(corners):
            corners[corner] = _load_corner(sheet, settled, corner) + settled.error
        else:
            _load_column(sheet, settled.others, _MIDDLE)
        gain, more = whole_gain(sheet.items[0], sheet.items[1], settled.others, *limits)
        work += more
        if corner < len(corners):
            corners[corner] += gain
            top = max(top, corners[corner])
    return top, settled.middle + gain, work


@register_jitable(_nrt=False)
def _legs(
    charges: Charges,
    globe: bool,
    leg: Trip | None,
    sides: Any,
    shape: Any,
    reach: float,
    slope: Floats,
    sheet: Sheet,
) -> tuple[float, float, float]:
    """Fill in `sheet.legs`. Return the leg's least, middle and highest cost in the cell."""
    suppliers, legs = charges.suppliers, sheet.legs
    if len(suppliers) == 0:
        return 0.0, 0.0, 0.0
    legs[:] = nearest = from_middle = math.inf
    for s in range(len(suppliers)):
        height, distance, least = tangent(suppliers, s, globe, leg, sides, shape, slope, _ANY_SLOPE)
        nearest, from_middle = min(nearest, least), min(from_middle, distance)
        for corner in range(len(legs)):
            legs[corner] = min(legs[corner], -at_corner(corner, height, slope))
    rate = suppliers[0, len(slope)]
    most = cost_of(leg, from_middle + reach)
    return rate * cost_of(leg, nearest), rate * cost_of(leg, from_middle), rate * most


@register_jitable(_nrt=False)
def _load_corner(sheet: Sheet, settled: Settled, corner: int) -> float:
    """Make items of the unsettled rows at a corner, and return what the others gain there."""
    leg = sheet.legs[corner]
    for row in range(settled.others):
        kept = sheet.unsettled[row]
        sheet.items[0, row] = at_corner(corner, kept[_HEIGHT], kept[_SLOPE:]) - kept[_WEIGHT] * leg
        sheet.items[1, row] = kept[_LOAD]
    return at_corner(corner, settled.height, sheet.scratch[3]) - settled.weight * leg


@register_jitable(_nrt=False)
def _load_column(sheet: Sheet, count: int, column: int) -> None:
    for row in range(count):
        sheet.items[0, row] = sheet.unsettled[row, column]
        sheet.items[1, row] = sheet.unsettled[row, _LOAD]
