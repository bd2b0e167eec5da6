"""The gain under several rows with smoothed hinges. It only steers the ascent."""

from typing import NamedTuple

import numpy as np

from mflp_models.geometry import Floats

from ....core.kernels import allocating_kernel, helper
from ...dual.smoothed import Pairs
from ...dual.tuning import NEWTON_STEPS
from .load_rows import LoadRows, amount_of, dot, eliminate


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
    rows, first, last = pooled.rows, pairs.starts[column], pairs.starts[column + 1]
    size, count, points = rows.sizes[type_number], last - first, pairs.members[first:last]
    total, prices = count + rows.segments.shape[1], pooled.prices[column, :size]
    amounts, work = np.empty((total, size)), np.empty((4, total))
    tops, widths, excesses, along = work[0], work[1], work[2], work[3]
    system, vectors = np.empty((size, size + 1)), np.empty((2, size))
    slopes, pivots, least = vectors[0], vectors[1], rows.least[type_number, :size]
    for item in range(total):
        for row in range(size):
            amounts[item, row] = amount_of(rows, type_number, points, count, item, row)
        if item < count:
            tops[item] = ramps[points[item], 0] - pooled.costs[first + item]
            widths[item] = ramps[points[item], 2]
        else:
            tops[item] = rows.segment_profits[type_number, item - count] + pooled.width
            widths[item] = pooled.width

    gain = 0.0
    for attempt in range(NEWTON_STEPS):
        gain = dot(prices, least)
        for row in range(size):
            slopes[row] = least[row]
            for other in range(size):  # where no hinge bends, the line search finds the length
                system[row, other] = 1e-5 / pooled.width if other == row else 0.0
        for item in range(total):
            excess = excesses[item] = tops[item] - dot(prices, amounts[item])
            if excess > 0:
                share = min(0.5 * excess / widths[item], 1.0)
                gain += share * (excess - share * widths[item])
                for row in range(size):
                    slopes[row] -= share * amounts[item, row]
                    if share < 1:
                        for other in range(size):
                            bend = amounts[item, row] * amounts[item, other]
                            system[row, other] += 0.5 * bend / widths[item]
        if gain < floor or attempt == NEWTON_STEPS - 1:
            break
        for row in range(size):
            system[row, size] = -slopes[row]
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
        if fall < 1e-6 * pooled.width or longest < 1e-9:
            break
        for item in range(total):
            along[item] = dot(direction, amounts[item])
        length = _best_length(excesses, widths, along, dot(direction, least), fall, longest)
        for row in range(size):
            prices[row] += length * direction[row]
    for item in range(count):
        pairs.costs[first + item] = ramps[points[item], 0] - excesses[item]
    return gain


@helper(fastmath=True)
def _best_length(
    excesses: Floats, widths: Floats, along: Floats, rise: float, fall: float, longest: float
) -> float:
    """Return about where the gain is least along a direction, on which it first has slope −fall."""
    low, high, length = 0.0, -1.0, min(1.0, longest)
    for _ in range(NEWTON_STEPS):
        slope, curvature = rise, 0.0
        for item in range(len(excesses)):
            rate = 0.5 / widths[item]
            share = min(max((excesses[item] - length * along[item]) * rate, 0.0), 1.0)
            slope -= share * along[item]
            curvature += along[item] ** 2 * rate if 0 < share < 1 else 0.0
        if abs(slope) <= 1e-3 * fall or (slope < 0 and length >= longest):
            break
        low, high = (length, high) if slope < 0 else (low, length)
        length = min(length - slope / curvature if curvature > 0 else 8 * length, longest)
        if high >= 0 and not low < length < high:
            length = (low + high) / 2 if low > 0 else high / 8
    return length
