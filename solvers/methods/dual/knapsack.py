"""What one centre gains when its load is limited, and points may be shared.

For any price ν of a unit of load, the gain is at most νQ + Σⱼ (profitⱼ − ν·loadⱼ)₊. Here Q is the
capacity if ν ≥ 0, and the least load if ν < 0. The best price makes that exact, and a price that is
slightly off still gives a valid bound.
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
    if _total(loads, 0, count) <= capacity:
        return _total(profits, 0, count), 0.0
    price = critical_ratio(profits, loads, count, capacity)
    return _gain_at(profits, loads, count, price, capacity), price


@helper
def ranged_knapsack(
    profits: Floats, loads: Floats, count: int, least: float, capacity: float
) -> tuple[float, float]:
    """Do as `fractional_knapsack` for a load of at least `least`, and profits of any sign.

    The gain is −inf if no load fits. Items may be overwritten, but none beyond `count`.
    """
    kept, paying, total = 0, 0.0, 0.0
    for item in range(count):
        profit, load = profits[item], loads[item]
        if profit > 0 or (load > 0 and profit > -math.inf):
            profits[kept], loads[kept], kept = profit, load, kept + 1
            paying, total = paying + (load if profit > 0 else 0.0), total + load
    if min(total, capacity) < least:
        return -math.inf, 0.0
    if least <= paying <= capacity:
        return _gain_at(profits, loads, kept, 0.0, 0.0), 0.0
    limit = capacity if paying > capacity else least
    price = critical_ratio(profits, loads, kept, limit)
    price = max(price, 0.0) if paying > capacity else min(price, 0.0)  # whatever the rounding
    return _gain_at(profits, loads, kept, price, limit), price


@helper
def critical_ratio(profits: Floats, loads: Floats, count: int, room: float) -> float:
    """Return the profit for a unit of load at which the room runs out, from the best item down.

    If it never does, that is the least ratio. This is a quickselect, which reorders the items.
    """
    low, high, price, pivot, runs_out = 0, count, 0.0, 0.0, False
    while low < high:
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
            price, high, runs_out = pivot, better, True
        else:
            room, low = room - taken, worse
    return price if runs_out else pivot


@helper(fastmath=True)
def smoothed_knapsack(
    pairs: Pairs,
    column: int,
    ramps: Floats,
    loads: Floats,
    capacity: float,
    price: float,
    floor: float,
    least: float = 0.0,
    lowest: float = 0.0,
) -> tuple[float, float]:
    """Return a column's gain with smoothed hinges, and its price, by Newton's method from `price`.

    `ramps` is as `fill_gains` leaves it, and the capacity is finite. Once the gain is known to be
    below `floor`, any value below that is returned. With a `least` load the price may fall to
    `lowest`, and the column must list every point that pays at that price.
    """
    starts, members, costs = pairs
    low, high, has_low, has_high = 0.0, 0.0, False, False  # the bracket
    price, step, gain = max(price, lowest), 0.0, 0.0
    for attempt in range(NEWTON_STEPS):
        gain, load, curvature = price * (capacity if price > 0 else least), 0.0, 0.0
        for pair in range(np.uint64(starts[column]), np.uint64(starts[column + 1])):
            j = members[pair]
            excess = ramps[j, 0] - costs[pair] - price * loads[j]
            share = min(max(excess * ramps[j, 1], 0.0), 1.0)
            gain += share * (excess - share * ramps[j, 2])
            load += share * loads[j]
            curvature += loads[j] ** 2 * ramps[j, 1] if 0 < share < 1 else 0.0
        overload = load - min(max(load, capacity if price > 0 else least), capacity)
        overload = load - least if price < 0 else overload
        is_balanced = abs(overload) <= LOAD_TOLERANCE * capacity
        is_balanced |= price == lowest and overload < 0
        if is_balanced or gain < floor or attempt == NEWTON_STEPS - 1:
            break
        if overload > 0:
            low, has_low = price, True
        else:
            high, has_high = price, True
        if curvature > 0:
            step = abs(overload) / curvature
        elif step > 0:
            step *= 3
        else:  # no hinge is near its kink, so the last price says nothing about the scale
            step = max(0.01 * max(price, -lowest), 1e-3 * gain / (overload + 2 * capacity))
        moved = max(price + math.copysign(step, overload), lowest)
        price = 0.0 if moved < 0 < price or price < 0 < moved else moved  # the slope jumps at 0
        if has_low and has_high and not low < price < high:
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
def _gain_at(profits: Floats, loads: Floats, count: int, price: float, limit: float) -> float:
    gain = price * limit
    for item in range(count):
        gain += max(profits[item] - price * loads[item], 0.0)
    return gain


@helper
def _total(values: Floats, first: int, last: int) -> float:
    total = 0.0
    for item in range(first, last):
        total += values[item]
    return total
