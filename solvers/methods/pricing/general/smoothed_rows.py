"""The gain under several rows with smoothed hinges. It only steers the ascent."""

from typing import NamedTuple

import numpy as np

from mflp_models.geometry import Floats

from ....core.kernels import allocating_kernel, helper
from ...dual.ascent import add_multiple, dot
from ...dual.smoothed import Pairs
from ...dual.tuning import NEWTON_STEPS
from .load_rows import LoadRows, amount_of, eliminate


class PooledRows(NamedTuple):
    """The types' rows, and their state in a pool, whose pairs' costs include the rows' prices."""

    rows: LoadRows
    costs: Floats  # of the pairs, without those prices
    prices: Floats  # columns by rows; each evaluation starts from the last one's
    width: float  # the half-width of a segment's hinge


@allocating_kernel(fastmath=True, _nrt=True)
def smoothed_under_rows(
    pooled: PooledRows, type_number: int, pairs: Pairs, column: int, ramps: Floats, floor: float
) -> float:
    """Return a column's gain by Newton's method, or any value below `floor` if it is that low."""
    size = pooled.rows.sizes[type_number]
    total = pairs.starts[column + 1] - pairs.starts[column] + pooled.rows.segments.shape[1]
    work, system = np.empty((size + 7, total)), np.empty((size + 2, size + 1))
    return _newton(pooled, type_number, pairs, column, ramps, floor, work, system)


@helper(fastmath=True)
def _newton(
    pooled: PooledRows,
    type_number: int,
    pairs: Pairs,
    column: int,
    ramps: Floats,
    floor: float,
    work: Floats,
    system: Floats,
) -> float:
    """Do the work in given arrays. Inner loops run over the items, so that they are vectorised."""
    rows, first, last = pooled.rows, pairs.starts[column], pairs.starts[column + 1]
    size, total, points = rows.sizes[type_number], work.shape[1], pairs.members[first:last]
    tops, widths, rates, excesses = work[0], work[1], work[2], work[3]
    shares, bends, along, amounts = work[4], work[5], work[6], work[7:]
    slopes, pivots, system = system[size, :size], system[size + 1, :size], system[:size]
    prices, least = pooled.prices[column, :size], rows.least[type_number, :size]
    count, costs = len(points), pooled.costs[first:last]
    for item in range(count):
        j = points[item]
        tops[item], rates[item], widths[item] = ramps[j, 0] - costs[item], ramps[j, 1], ramps[j, 2]
    for item in range(count, total):
        tops[item] = rows.segment_profits[type_number, item - count] + pooled.width
        rates[item], widths[item] = 0.5 / pooled.width, pooled.width
    for row in range(size):
        for item in range(total):
            amounts[row, item] = amount_of(rows, type_number, points, count, item, row)

    gain = 0.0
    for attempt in range(NEWTON_STEPS):
        gain = dot(prices, least)
        _combine(amounts, prices, along)
        for item in range(total):
            excess = excesses[item] = tops[item] - along[item]
            share = shares[item] = min(max(excess * rates[item], 0.0), 1.0)
            bends[item] = rates[item] if 0 < share < 1 else 0.0
            gain += share * (excess - share * widths[item])
        if gain < floor or attempt == NEWTON_STEPS - 1:
            break
        for row in range(size):
            slopes[row] = least[row] - dot(shares, amounts[row])
            system[row, size] = -slopes[row]
            for item in range(total):
                along[item] = bends[item] * amounts[row, item]
            for other in range(row + 1):
                system[row, other] = system[other, row] = dot(along, amounts[other])
            system[row, row] += 1e-3 / pooled.width  # where no hinge bends, a line search follows
        for row in range(size):
            for other in range(size):
                pivots[other] = system[other, row]
            eliminate(system, pivots, row)
        direction, longest = pivots, 1e30
        for row in range(size):
            direction[row] = system[row, size]
            longest = min(
                longest, (rows.dearest - abs(prices[row])) / (abs(direction[row]) + 1e-30)
            )
        fall = -dot(slopes, direction)
        if fall < 1e-4 * pooled.width or longest < 1e-9:
            break
        _combine(amounts, direction, along)
        length = _best_length(excesses, rates, along, dot(direction, least), fall, longest)
        for row in range(size):
            prices[row] += length * direction[row]
    for item in range(count):
        pairs.costs[first + item] = ramps[points[item], 0] - excesses[item]
    return gain


@helper(fastmath=True)
def _combine(amounts: Floats, factors: Floats, sums: Floats) -> None:
    for item in range(len(sums)):
        sums[item] = 0.0
    for row in range(len(factors)):
        add_multiple(sums, factors[row], amounts[row])


@helper(fastmath=True)
def _best_length(
    excesses: Floats, rates: Floats, along: Floats, rise: float, fall: float, longest: float
) -> float:
    """Return about where the gain is least along a direction, on which it first has slope −fall."""
    low, high, length = 0.0, -1.0, min(1.0, longest)
    for _ in range(NEWTON_STEPS):
        slope, curvature = rise, 0.0
        for item in range(len(excesses)):
            rate = rates[item]
            share = min(max((excesses[item] - length * along[item]) * rate, 0.0), 1.0)
            slope -= share * along[item]
            curvature += along[item] ** 2 * rate if 0 < share < 1 else 0.0
        if abs(slope) <= 0.2 * fall or (slope < 0 and length >= longest):
            break
        low, high = (length, high) if slope < 0 else (low, length)
        length = min(length - slope / curvature if curvature > 0 else 8 * length, longest)
        if high >= 0 and not low < length < high:
            length = (low + high) / 2 if low > 0 else high / 8
    return length
