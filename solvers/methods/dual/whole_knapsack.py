"""0-1 knapsacks at many places, by the depth-first search of Horowitz and Sahni (1974)."""

import numpy as np

from mflp_models.geometry import Floats, Indices

from ...core.kernels import allocating_kernel, helper
from .knapsack import critical_ratio, ranged_knapsack
from .smoothed import Members
from .tuning import MOST_NODES

WORD = 63  # points in each number of a column, which leaves the sign alone
SPARE_ITEMS = 40  # under a least load, those searched besides the fractional knapsack's own


@allocating_kernel
def best_packings(
    starts: Indices,
    members: Members,
    costs: Floats,
    multipliers: Floats,
    sites: Indices,
    loads: Floats,
    capacities: Floats,
    floors: Floats,
    min_loads: Floats | None = None,
) -> tuple[Floats, Indices]:
    """Return no less than each site's gain, and a column for each that gains above its floor.

    A site with a least load must list every point that it can serve. It gains −inf if no set fits.
    """
    n, found = len(multipliers), 0
    gains = np.empty(len(sites))
    columns = np.zeros((len(sites), 1 + (n + WORD - 1) // WORD), dtype=np.intp)
    items, points = np.empty((n, 5)), np.empty((3, n), dtype=np.intp)
    for place in range(len(sites)):
        site, count, total, least = sites[place], 0, 0.0, 0.0
        for pair in range(starts[place], starts[place + 1]):
            total += max(multipliers[members[pair]] - costs[pair], 0.0)
        gains[place] = total
        if total <= floors[site]:
            continue
        price, margin, omitted = 0.0, 0.0, -np.inf
        if min_loads is not None and min_loads[site] > 0:
            least, own = min_loads[site], slice(starts[place], starts[place + 1])
            gains[place], price, margin = _core(
                members[own], costs[own], multipliers, loads, least, capacities[site]
            )
            if gains[place] <= floors[site]:
                continue
            omitted = gains[place] - margin  # no set with an item outside the core gains more
        for pair in range(starts[place], starts[place + 1]):
            j = members[pair]
            profit = multipliers[j] - costs[pair]
            fills = least > 0 and loads[j] > 0 and profit - price * loads[j] > -margin
            if (profit > 0 or fills) and loads[j] <= capacities[site]:
                insert_item(items, points[0], count, profit, loads[j], j)
                count += 1
        gain, size = best_items(items, count, capacities[site], floors[site], points, least)
        gains[place] = max(gain, omitted)
        if size >= 0:
            columns[found, 0] = site
            for item in points[2, :size]:
                columns[found, 1 + points[0, item] // WORD] |= 1 << (points[0, item] % WORD)
            found += 1
    return gains, columns[:found]


@allocating_kernel
def _core(
    members: Members,
    costs: Floats,
    multipliers: Floats,
    loads: Floats,
    least: float,
    capacity: float,
) -> tuple[float, float, float]:
    """Return the fractional gain, its price, and the loss at that price which ends the core."""
    count, outside = len(members), 0
    profits, sizes = np.empty(count), np.empty(count)
    for item in range(count):
        profits[item], sizes[item] = multipliers[members[item]] - costs[item], loads[members[item]]
    gain, price = ranged_knapsack(profits, sizes, count, least, capacity)
    for item in range(count):
        profit = multipliers[members[item]] - costs[item]
        reduced = profit - price * loads[members[item]]
        if profit <= 0 and -np.inf < reduced < -1e-9 * abs(profit):
            profits[outside], sizes[outside], outside = reduced, 1.0, outside + 1
    if outside <= SPARE_ITEMS:
        return gain, price, np.inf
    return gain, price, -critical_ratio(profits, sizes, outside, float(SPARE_ITEMS))


def new_rows(found: Indices, known: Indices) -> Indices:
    """Return the distinct rows of `found` that `known` lacks."""
    rows = np.vstack([known, found])
    firsts = np.unique(rows.view(f"V{rows.strides[0]}"), return_index=True)[1]
    return rows[firsts[firsts >= len(known)]]


PROFIT, LOAD, RATIO, GAINED, CARRIED = range(5)  # of an item; the last two before it was taken


@helper
def insert_item(
    items: Floats, points: Indices, count: int, profit: float, load: float, j: int
) -> None:
    """Add an item, and keep the most profit for each unit of load first."""
    ratio, place = profit / load, count
    while place > 0 and items[place - 1, RATIO] < ratio:
        for field in range(3):
            items[place, field] = items[place - 1, field]
        points[place], place = points[place - 1], place - 1
    items[place, PROFIT], items[place, LOAD], items[place, RATIO] = profit, load, ratio
    points[place] = j


@helper
def best_items(
    items: Floats, count: int, capacity: float, floor: float, lists: Indices, least: float = 0.0
) -> tuple[float, int]:
    """Return a ceiling on the gain, and the size of the best set, which is put in `lists[2]`.

    The size is −1 if no set gains more than the floor. Items at a loss are taken only to reach the
    `least` load, and if no set does, the gain is −inf.
    """
    taken, best_taken = lists[1], lists[2]
    best, best_size, fractional = -np.inf, -1, 0.0
    first, depth, gained, carried = 0, 0, 0.0, 0.0
    for node in range(MOST_NODES + count):
        item, size = first, depth
        while item < count:
            more = carried + items[item, LOAD]
            if more > capacity or (items[item, PROFIT] <= 0 and more >= least):
                break
            items[item, GAINED], items[item, CARRIED], taken[size] = gained, carried, item
            gained, carried = gained + items[item, PROFIT], more
            item, size = item + 1, size + 1
        pays = item < count and items[item, PROFIT] > 0
        is_complete = not pays and carried >= least
        if is_complete or item == count:
            ceiling = gained if is_complete else -np.inf
        else:
            ceiling = gained + ((capacity if pays else least) - carried) * items[item, RATIO]
        if node == 0:
            fractional = ceiling
            if fractional <= floor:
                return fractional, -1
        if ceiling > best:
            first, depth = item + 1, size
            if pays:
                continue
            # Unless the set is complete, this item would complete it, and nothing need follow.
            whole = gained if is_complete else gained + items[item, PROFIT]
            if is_complete or (whole > best and carried + items[item, LOAD] <= capacity):
                best, best_size = whole, size + (not is_complete)
                for place in range(best_size):
                    best_taken[place] = taken[place] if place < size else item
            if not is_complete:
                continue
        if depth == 0 or items[taken[depth - 1], LOAD] == 0:  # those come first, and always stay
            return best, best_size if best > floor else -1
        depth -= 1
        last = taken[depth]
        first, gained, carried = last + 1, items[last, GAINED], items[last, CARRIED]
    return fractional, best_size
