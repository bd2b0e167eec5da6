"""Upper bounds on what one centre can gain if it takes each item whole or not at all.

They are exact but for rounding, unless a search runs out of work and settles for what shares gain.
"""

import math

import numpy as np
from numba.extending import register_jitable

from .fields import EPS, UNDERFLOW, Floats

_NEGLIGIBLE = 1e-100  # of the capacity or all the loads, or of the highest profit
_MOST_WORK = 10_000_000  # choices kept in all, after which the search settles for a bound
_MOST_NODES = 1_000_000  # the same for the search under a least load
_LOAD, _PROFIT, _SIZE = range(3)


@register_jitable
def whole_gain(
    profits: Floats, loads: Floats, count: int, least: float, capacity: float
) -> tuple[float, int]:
    """Bound the gain from the first `count` items, which it overwrites, and count the work.

    The gain is −∞ if no choice has a load from `least` to `capacity`.
    """
    kept = 0
    for item in range(count):
        profits[kept], loads[kept] = profits[item], loads[item]
        kept += loads[kept] <= capacity and profits[kept] > (-math.inf if least > 0 else 0.0)
    if least > 0:
        return _gain_between(profits, loads, kept, least, capacity)
    return _gain_within(profits, loads, kept, capacity)


@register_jitable
def _gain_within(profits: Floats, loads: Floats, count: int, capacity: float) -> tuple[float, int]:
    """Bound the gain from items that pay, and that each fit the capacity."""
    kept, top, total, gain = 0, 0.0, 0.0, 0.0
    for item in range(count):
        top, total = max(top, profits[item]), total + profits[item]
    for item in range(count):
        # What is left is scaled, so that no ratio leaves the range of the numbers.
        if loads[item] <= _NEGLIGIBLE * capacity or profits[item] <= _NEGLIGIBLE * top:
            gain += profits[item]
            continue
        profit, load, place = profits[item] / top, loads[item] / capacity, kept
        while place and profits[place - 1] * load < profit * loads[place - 1]:
            profits[place], loads[place] = profits[place - 1], loads[place - 1]
            place -= 1
        profits[place], loads[place], kept = profit, load, kept + 1
    best, work = _best_choice(profits, loads, kept)
    return gain + top * best + (8 * count + 8) * EPS * total, work + count


@register_jitable
def _best_choice(profits: Floats, loads: Floats, count: int) -> tuple[float, int]:
    """Bound the 0-1 knapsack of capacity 1, for items in falling order of profit per load.

    After each item, keep the choices so far that no lighter one equals, and that could still beat
    the best known if the later items could be shared.
    """
    before = np.zeros((count + 1, 2))  # the load and the profit of all earlier items
    for item in range(count):
        before[item + 1, 0] = before[item, 0] + loads[item]
        before[item + 1, 1] = before[item, 1] + profits[item]
    capacity = 1 + 4 * (count + 2) * EPS * max(1.0, before[count, 0])
    choices, size, work, best, highest = np.zeros((1, 2)), 1, 0, 0.0, 0.0
    for item in range(count):
        merged, made, last, highest = np.empty((2 * size, 2)), 0, -1.0, 0.0
        without, taking, end = 0, 0, count
        while without < size or taking < size:
            heavier = choices[taking, 0] + loads[item] if taking < size else np.inf
            if without < size and choices[without, 0] <= heavier:
                load, profit, without = choices[without, 0], choices[without, 1], without + 1
            else:
                load, profit, taking = heavier, choices[taking, 1] + profits[item], taking + 1
            if load > capacity or profit <= last:
                continue
            last, room = profit, capacity - load + before[item + 1, 0]
            while before[end, 0] > room:  # The items from the next one up to `end` fit.
                end -= 1
            hope = profit + before[end, 1] - before[item + 1, 1]
            best = max(best, hope)
            if end < count:
                hope += (room - before[end, 0]) * profits[end] / loads[end]
            if hope > best * (1 + 1e-13):
                merged[made, 0], merged[made, 1], made = load, profit, made + 1
                highest = max(highest, hope)
        choices, size = merged, made
        work += size
        if size == 0 or work > _MOST_WORK:
            break
    return max(best * (1 + 1e-13), highest), work


@register_jitable
def _gain_between(
    profits: Floats, loads: Floats, count: int, least: float, capacity: float
) -> tuple[float, int]:
    """Bound the gain from items of any profit, under a least load."""
    kept, top, total, gain = 0, UNDERFLOW, 0.0, 0.0
    for item in range(count):
        top, total = max(top, abs(profits[item])), total + loads[item]
    if total < least or least > capacity:
        return -math.inf, count
    if not top + total < math.inf:
        return math.inf, count
    for item in range(count):
        if loads[item] <= _NEGLIGIBLE * total:  # The search has room for all of these loads.
            gain += max(profits[item], 0.0)
        else:
            profits[kept], loads[kept], kept = profits[item] / top, loads[item] / total, kept + 1
    _sort_by_ratio(profits, loads, kept)
    best, work = _search(profits, loads, kept, least / total, capacity / total)
    if best == -math.inf:
        return best, work
    best += count * 1e-300  # for profits that vanished beside the top
    return gain * (1 + (count + 8) * EPS) + max(top * best, -1e308), work + count


@register_jitable(_nrt=False)
def _sort_by_ratio(profits: Floats, loads: Floats, count: int) -> None:
    """Put items in falling order of profit per load. NumPy's sort is slow to compile."""
    gap = count
    while gap > 1:
        gap = (gap + 1) // 3
        for item in range(gap, count):
            profit, load, place = profits[item], loads[item], item
            while place >= gap and profits[place - gap] / loads[place - gap] < profit / load:
                profits[place], loads[place] = profits[place - gap], loads[place - gap]
                place -= gap
            profits[place], loads[place] = profit, load


@register_jitable
def _search(
    profits: Floats, loads: Floats, count: int, least: float, capacity: float
) -> tuple[float, int]:
    """Branch on sorted items whose loads add up to 1. Return the highest bound of any leaf.

    A node has decided the first items. Its bound is that of shares of the others, at the price of
    the one that fills the capacity or makes up the least load.
    """
    before, paying = np.zeros((count + 1, 3)), 0  # sums over all earlier items
    for item in range(count):
        before[item + 1, _LOAD] = before[item, _LOAD] + loads[item]
        before[item + 1, _PROFIT] = before[item, _PROFIT] + profits[item]
        before[item + 1, _SIZE] = before[item, _SIZE] + abs(profits[item])
        paying += profits[item] > 0
    error = 4 * (count + 4) * EPS  # of a sum, as a share of its terms
    least, capacity = least - error, capacity + error
    nodes, size, work = np.zeros((count + 2, 3)), 1, 0
    best = highest = -math.inf
    while size:
        size, work = size - 1, work + 1
        item, load, profit = int(nodes[size, 0]), nodes[size, 1], nodes[size, 2]
        # Counted from the first item, these are the loads at which taking the next ones may stop.
        low, high = before[item, _LOAD] + (least - load), before[item, _LOAD] + (capacity - load)
        if load > capacity or before[count, _LOAD] < low:
            continue
        end = max(item, paying)
        target = min(max(before[end, _LOAD], low), high)
        is_whole = target == before[end, _LOAD]
        if not is_whole:
            end, last = (item, end) if target < before[end, _LOAD] else (end, count)
            while last - end > 1:
                middle = (end + last) // 2
                end, last = (middle, last) if before[middle, _LOAD] <= target else (end, middle)
        price = 0.0 if is_whole else profits[end] / loads[end]
        hope = profit + before[end, _PROFIT] - before[item, _PROFIT]
        hope += price * (target - before[end, _LOAD])
        rounding = error * before[end + (not is_whole), _SIZE]
        best = max(best, hope) if is_whole else best
        if hope <= best + rounding + 4 * error * abs(price) or work > _MOST_NODES:
            highest = max(highest, hope + rounding)
            continue
        nodes[size, 0] = nodes[size + 1, 0] = item + 1
        nodes[size + 1, 1], nodes[size + 1, 2] = load + loads[item], profit + profits[item]
        size += 2
    return highest, work
