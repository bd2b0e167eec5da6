"""0-1 knapsacks at many places, by the depth-first search of Horowitz and Sahni (1974)."""

import numpy as np

from mflp_models.geometry import Floats, Indices

from ...core.kernels import allocating_kernel, helper
from .smoothed import Members
from .tuning import MOST_NODES

WORD = 63  # points in each number of a column, which leaves the sign alone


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
) -> tuple[Floats, Indices]:
    """Return no less than each site's gain, and a column for each that gains above its floor."""
    n, found = len(multipliers), 0
    gains = np.empty(len(sites))
    columns = np.zeros((len(sites), 1 + (n + WORD - 1) // WORD), dtype=np.intp)
    items, points = np.empty((n, 5)), np.empty((3, n), dtype=np.intp)
    for place in range(len(sites)):
        site, count, total = sites[place], 0, 0.0
        for pair in range(starts[place], starts[place + 1]):
            total += max(multipliers[members[pair]] - costs[pair], 0.0)
        gains[place] = total
        if total <= floors[site]:
            continue
        for pair in range(starts[place], starts[place + 1]):
            j = members[pair]
            profit = multipliers[j] - costs[pair]
            if profit > 0 and loads[j] <= capacities[site]:
                insert_item(items, points[0], count, profit, loads[j], j)
                count += 1
        gains[place], size = best_items(items, count, capacities[site], floors[site], points)
        if size >= 0:
            columns[found, 0] = site
            for item in points[2, :size]:
                columns[found, 1 + points[0, item] // WORD] |= 1 << (points[0, item] % WORD)
            found += 1
    return gains, columns[:found]


def new_rows(found: Indices, known: Indices) -> Indices:
    """Return the distinct rows of `found` that `known` lacks."""
    rows = np.vstack([known, found])
    firsts = np.unique(rows.view(f"V{rows.strides[0]}"), return_index=True)[1]
    return rows[firsts[firsts >= len(known)]]


PROFIT, LOAD, RATIO, GAINED, ROOM = range(5)  # of an item; the last two before it was taken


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
    items: Floats, count: int, room: float, floor: float, lists: Indices
) -> tuple[float, int]:
    """Return a ceiling on the gain, and the size of the best set, which is put in `lists[2]`.

    The size is −1 if no set gains more than the floor.
    """
    taken, best_taken = lists[1], lists[2]
    best, best_size, fractional = -1.0, -1, 0.0
    first, depth, gained = 0, 0, 0.0
    for node in range(MOST_NODES + count):
        item, size = first, depth
        while item < count and items[item, LOAD] <= room:
            items[item, GAINED], items[item, ROOM], taken[size] = gained, room, item
            gained, room = gained + items[item, PROFIT], room - items[item, LOAD]
            item, size = item + 1, size + 1
        ceiling = gained + (room * items[item, RATIO] if item < count else 0.0)
        if node == 0:
            fractional = ceiling
            if fractional <= floor:
                return fractional, -1
        if ceiling > best:
            first, depth = item + 1, size
            if item < count:
                continue
            best, best_size = gained, size
            for place in range(size):
                best_taken[place] = taken[place]
        if depth == 0:
            return best, best_size if best > floor else -1
        depth -= 1
        first, gained, room = (
            taken[depth] + 1,
            items[taken[depth], GAINED],
            items[taken[depth], ROOM],
        )
    return fractional, best_size
