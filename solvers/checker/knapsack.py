"""Upper bounds on what one centre can gain within its capacity. Profits are positive.

For any price ν ≥ 0, no choice gains more than νQ + Σ max(0, profit − ν load). So a fault in the
search for the best price could only make an honest certificate fail.
"""

import math

import numpy as np
from numba.extending import register_jitable

from mflp_models.instance import Instance

from .fields import EPS, Floats
from .measuring import allowed

HIGHEST_PRICE = 1e300
_NEGLIGIBLE = 1e-100  # of the capacity, or of the highest profit
_MOST_WORK = 10_000_000  # choices kept in all, after which the 0-1 search settles for a bound


def usable_capacities(instance: Instance) -> Floats:
    """Return what each site or centre can hold. Whole multiples of a unit fill only a multiple."""
    capacities = np.full(instance.site_count or instance.most_centers, allowed(instance.capacity))
    loads = np.unique(instance.loads[instance.loads > 0])
    if instance.split or not (len(loads) == 1 or (len(loads) and (loads % 1 == 0).all())):
        return capacities
    unit = loads[0] if len(loads) == 1 else float(math.gcd(*map(int, loads)))
    return np.minimum(capacities, np.floor(capacities / unit) * unit * (1 + 4 * EPS))


@register_jitable(_nrt=False)
def best_price(profits: Floats, loads: Floats, count: int, capacity: float) -> float:
    """Return the profit per load at which the first `count` items fill the capacity.

    It reorders the items, as quickselect does.
    """
    first, end, price = 0, count, 0.0
    while first < end:
        middle = (first + end) // 2
        pivot = _ratio(profits[middle], loads[middle])
        # Order them: better than the pivot in [first, better), and worse in [worse, end).
        better, item, worse, taken, tied = first, first, end, 0.0, 0.0
        while item < worse:
            ratio, other = _ratio(profits[item], loads[item]), item
            if ratio > pivot:
                taken, other, better = taken + loads[item], better, better + 1
            elif ratio < pivot:
                other = worse = worse - 1
            else:
                tied += loads[item]
            profits[item], profits[other] = profits[other], profits[item]
            loads[item], loads[other] = loads[other], loads[item]
            item += not ratio < pivot
        if taken > capacity:
            end, price = better, pivot
        elif taken + tied > capacity:
            return pivot
        else:
            first, capacity = worse, capacity - taken - tied
    return price


@register_jitable
def _ratio(profit: float, load: float) -> float:
    return profit / load if profit < HIGHEST_PRICE * load else HIGHEST_PRICE


@register_jitable(_nrt=False)
def shared_gain(profits: Floats, loads: Floats, count: int, capacity: float) -> float:
    """Bound the gain from the first `count` items, of which any share may be taken."""
    total = load = 0.0
    for item in range(count):
        total, load = total + profits[item], load + loads[item]
    gain = total
    if load > capacity:
        price = best_price(profits, loads, count, capacity)
        gain = price * capacity
        for item in range(count):
            gain += max(0.0, profits[item] - price * loads[item])
    return gain + (2 * count + 8) * EPS * total


@register_jitable
def whole_gain(profits: Floats, loads: Floats, count: int, capacity: float) -> float:
    """Bound the gain from the first `count` items, each taken whole or not at all."""
    kept, top, total, gain = 0, 0.0, 0.0, 0.0
    for item in range(count):
        top, total = max(top, profits[item]), total + profits[item]
    for item in range(count):
        if loads[item] > capacity:
            continue
        # What is left is scaled, so that no ratio leaves the range of the numbers.
        if loads[item] <= _NEGLIGIBLE * capacity or profits[item] <= _NEGLIGIBLE * top:
            gain += profits[item]
            continue
        profit, load, place = profits[item] / top, loads[item] / capacity, kept
        while place and profits[place - 1] * load < profit * loads[place - 1]:
            profits[place], loads[place] = profits[place - 1], loads[place - 1]
            place -= 1
        profits[place], loads[place], kept = profit, load, kept + 1
    return gain + top * _best_choice(profits, loads, kept) + (8 * count + 8) * EPS * total


@register_jitable
def _best_choice(profits: Floats, loads: Floats, count: int) -> float:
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
    return max(best * (1 + 1e-13), highest)
