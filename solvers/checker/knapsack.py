"""Upper bounds on what one centre can gain with a load from its least, m, to its capacity, Q.

For any price ν, no choice gains more than max(νm, νQ) + Σ max(0, profit − ν load). So a fault in
the search for the best price could only make an honest certificate fail. A gain is −∞ only where
no choice has such a load.
"""

import math
from typing import Any

import numpy as np
from numba.extending import register_jitable

from mflp_models.instance import Instance

from .fields import EPS, UNDERFLOW, Floats
from .measuring import allowed, required

HIGHEST_PRICE = 1e300


def usable_loads(instance: Instance) -> tuple[Floats, Floats]:
    """Return the least load and the capacity of each site or centre.

    Whole multiples of a unit add up only to a multiple.
    """
    count = instance.site_count or instance.most_centers
    least = np.full(count, short_of(instance, required(instance.min_load)))
    capacities = np.full(count, allowed(instance.capacity))
    loads = np.unique(instance.loads[instance.loads > 0])
    if instance.split or not (len(loads) == 1 or (len(loads) and (loads % 1 == 0).all())):
        return least, capacities
    unit = loads[0] if len(loads) == 1 else float(math.gcd(*map(int, loads)))
    whole_units = np.nan_to_num(np.ceil(least / unit) * unit, posinf=0.0)
    return (
        np.maximum(least, short_of(instance, whole_units)),
        np.minimum(capacities, np.floor(capacities / unit) * unit * (1 + 4 * EPS)),
    )


def short_of(instance: Instance, loads: Any) -> Any:
    """Lower some loads, so that points which reach one pass it, in any order of summing."""
    return np.maximum(loads * (1 - 4 * (instance.n + 2) * EPS) - UNDERFLOW, 0.0)


@register_jitable(_nrt=False)
def pays(profit: float, load: float, price: float) -> bool:
    """Tell whether an item is worth taking at a price, which may be −∞."""
    return profit > (price * load if load > 0 else 0.0)


@register_jitable(_nrt=False)
def priced_gain(
    profits: Floats, loads: Floats, count: int, room: tuple[float, float], prices: Any
) -> tuple[float, float, float]:
    """Bound the gain from shares of the first `count` items, at the best in a range of prices.

    `room` is the least load and the capacity. Return the bound, the price, and the size of the
    terms, of which rounding may have lost a share. It overwrites the items.
    """
    (least, capacity), (cheapest, dearest) = room, prices
    kept, wanted = 0, 0.0
    for item in range(count):
        profits[kept], loads[kept] = profits[item], loads[item]
        wanted += loads[kept] if profits[kept] > 0 else 0.0
        kept += pays(profits[kept], loads[kept], cheapest)
    if cheapest >= 0 or (dearest > 0 and wanted >= least):
        target, cheapest = capacity, max(cheapest, 0.0)
    else:
        target, dearest = least, min(dearest, 0.0)
    price = dearest
    if target >= 0 and cheapest < dearest:
        is_slack = cheapest == 0 and wanted <= target
        price = 0.0 if is_slack else _filling_price(profits, loads, kept, target)
        price = min(max(price, cheapest), dearest)
    if price == -math.inf:
        return price, price, 0.0
    gain, size = price * (capacity if price > 0 else least), 0.0
    for item in range(kept):
        if profits[item] > price * loads[item]:
            gain += profits[item] - price * loads[item]
            size += max(profits[item], 0.0) - min(price, 0.0) * loads[item]
    size += abs(min(price, 0.0) * least)
    return (gain if abs(gain) < math.inf else math.inf), price, size


@register_jitable(_nrt=False)
def _filling_price(profits: Floats, loads: Floats, count: int, capacity: float) -> float:
    """Return the profit per load at which the first `count` items fill the capacity, or −∞.

    It reorders the items, as quickselect does.
    """
    first, end, price = 0, count, -math.inf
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
    if abs(profit) < HIGHEST_PRICE * load:
        return profit / load
    return HIGHEST_PRICE if profit > 0 else -HIGHEST_PRICE


@register_jitable(_nrt=False)
def shared_gain(profits: Floats, loads: Floats, count: int, least: float, capacity: float) -> float:
    """Bound the gain from the first `count` items, of which any share may be taken."""
    if least > capacity:
        return -math.inf
    total = 0.0
    for item in range(count):
        total += max(profits[item], 0.0)
    gain, _, size = priced_gain(
        profits, loads, count, (least, capacity), all_prices(least, capacity)
    )
    return gain + (2 * count + 8) * EPS * max(total, size)


@register_jitable
def all_prices(least: float, capacity: float) -> tuple[float, float]:
    """Return the range in which the best price lies, whatever the items are."""
    return -math.inf if least > 0 else 0.0, HIGHEST_PRICE if capacity < math.inf else 0.0
