"""What one centre gains when its capacity limits whom it serves, and points may be shared.

For any price ν ≥ 0 of a unit of load, the gain is at most νQ + Σⱼ (profitⱼ − ν·loadⱼ)₊, and the
best price makes that exact. So a price that is slightly off still gives a valid bound.
"""

import math

import numpy as np

from mflp_models.geometry import Floats

from ...core.kernels import helper
from .smoothed import Pairs
from .tuning import LOAD_TOLERANCE, NEWTON_STEPS


@helper
def fractional_knapsack(
    profits: Floats, loads: Floats, count: int, capacity: float
) -> tuple[float, float]:
    """Return the most that the first `count` items give, and its price. It reorders them.

    The profits are positive. The capacity may be infinite.
    """
    low, high, room, price = 0, count, capacity, 0.0
    if _total(loads, 0, count) <= capacity:
        return _total(profits, 0, count), 0.0
    while low < high:  # quickselect for the ratio at which the capacity runs out
        middle = (low + high) // 2
        pivot = profits[middle] / loads[middle]
        better, item, worse = low, low, high
        while item < worse:
            ratio = profits[item] / loads[item]
            if ratio > pivot:
                _exchange(profits, loads, item, better)
                better, item = better + 1, item + 1
            elif ratio < pivot:
                worse -= 1
                _exchange(profits, loads, item, worse)
            else:
                item += 1
        taken = _total(loads, low, worse)
        if taken > room:
            price, high = pivot, better
        else:
            room, low = room - taken, worse
    value = price * capacity
    for item in range(count):
        value += max(profits[item] - price * loads[item], 0.0)
    return value, price


@helper(fastmath=True)
def smoothed_knapsack(
    pairs: Pairs,
    column: int,
    ramps: Floats,
    loads: Floats,
    capacity: float,
    price: float,
    floor: float,
) -> tuple[float, float]:
    """Return a column's gain with smoothed hinges, and its price, by Newton's method from `price`.

    `ramps` is as `fill_gains` leaves it, and the capacity is finite. Once the gain is known to be
    below `floor`, any value below that is returned.
    """
    starts, members, costs = pairs
    low, high, step, gain = -1.0, -1.0, 0.0, 0.0  # the bracket; negative while a side is open
    for attempt in range(NEWTON_STEPS):
        gain, overload, curvature = price * capacity, -capacity, 0.0
        for pair in range(np.uint64(starts[column]), np.uint64(starts[column + 1])):
            j = members[pair]
            excess = ramps[j, 0] - costs[pair] - price * loads[j]
            share = min(max(excess * ramps[j, 1], 0.0), 1.0)
            gain += share * (excess - share * ramps[j, 2])
            overload += share * loads[j]
            curvature += loads[j] ** 2 * ramps[j, 1] if 0 < share < 1 else 0.0
        is_balanced = abs(overload) <= LOAD_TOLERANCE * capacity or (price == 0 and overload < 0)
        if is_balanced or gain < floor or attempt == NEWTON_STEPS - 1:
            break
        low, high = (price, high) if overload > 0 else (low, price)
        if curvature > 0:
            step = abs(overload) / curvature
        elif step > 0:
            step *= 3
        else:  # no hinge is near its kink, so the last price says nothing about the scale
            step = max(0.01 * price, 1e-3 * gain / (overload + 2 * capacity))
        price = max(price + math.copysign(step, overload), 0.0)
        if low >= 0 and high >= 0 and not low < price < high:
            price = (low + high) / 2
    return gain, price


@helper(fastmath=True)
def subtract_shares(
    pairs: Pairs,
    column: int,
    ramps: Floats,
    loads: Floats,
    price: float,
    opening: float,
    gradient: Floats,
) -> None:
    """Take from each point's entry what this column serves of it."""
    starts, members, costs = pairs
    for pair in range(np.uint64(starts[column]), np.uint64(starts[column + 1])):
        j = members[pair]
        excess = ramps[j, 0] - costs[pair] - price * loads[j]
        gradient[j] -= opening * min(max(excess * ramps[j, 1], 0.0), 1.0)


@helper(inline="always")
def _exchange(profits: Floats, loads: Floats, first: int, second: int) -> None:
    profits[first], profits[second] = profits[second], profits[first]
    loads[first], loads[second] = loads[second], loads[first]


@helper
def _total(values: Floats, first: int, last: int) -> float:
    total = 0.0
    for item in range(first, last):
        total += values[item]
    return total
