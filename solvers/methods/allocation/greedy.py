"""Allocations that aim to fit before they aim to be cheap: heavy points go first."""

import math

import numpy as np

from mflp_models.geometry import Floats, Indices, group_sums

from ...core.kernels import kernel
from ...core.run import Run
from ...core.stopped import Stopped
from .shares import Allocation
from .transport import LEEWAY, for_kernels, transport

_PAIRS_PER_CALL = 50_000_000
_MOST_CLASSES = 12  # of loads, each half as heavy as the one before


def allocate_greedily(
    costs: Floats,
    loads: Floats,
    capacities: Floats,
    split: bool,
    run: Run,
    prices: Floats | None = None,
) -> Allocation | None:
    """Give each point, from the heaviest down, to the cheapest centre that still has room.

    So only light points are left for the last gaps. `prices` of load steer points from centres
    that will fill up. Return None if a point finds no room. The run is asked only after the first
    50 million pairs, so that a smaller table has an allocation even when the time is up.
    """
    costs, loads = for_kernels(costs), for_kernels(loads)
    n, k = costs.shape
    prices = np.zeros(k) if prices is None else np.array(prices, dtype=float)
    rooms, order = capacities * LEEWAY, np.argsort(-loads, kind="stable")
    # Each share beyond a point's first has filled a centre.
    points, centers, fractions = *np.empty((2, n + k), dtype=np.intp), np.empty(n + k)
    count = 0
    for number, rows in enumerate(np.array_split(order, 1 + n * k // _PAIRS_PER_CALL)):
        if number and run.stop_reason():
            return None
        count = _fill(costs, loads, prices, rooms, split, rows, points, centers, fractions, count)
        if count < 0:
            return None
    shares = np.argsort(points[:count], kind="stable")
    points, centers, fractions = points[shares], centers[shares], fractions[shares]
    cost = float(costs[points, centers] @ fractions)
    return Allocation.of_shares(points, centers, fractions, cost, prices)


def round_by_load(
    costs: Floats, loads: Floats, capacities: Floats, relaxed: Allocation, run: Run
) -> Allocation | None:
    """Turn the split optimum into an undivided allocation, or return None if none was found.

    It allocates greedily at the optimum's prices, and keeps the centres of the heaviest points.
    The lighter ones are priced anew for the room that is left, and so on. They thus make up for
    the rounding of the heavier. If the run stops, the best allocation so far is returned.
    """
    k, rows = len(capacities), np.argsort(-loads, kind="stable")
    labels, rooms, prices, best = relaxed.labels.copy(), capacities, relaxed.prices, None
    for _ in range(_MOST_CLASSES):
        greedy = allocate_greedily(costs[rows], loads[rows], rooms, False, run, prices)
        if greedy is None:
            break
        labels[rows] = greedy.labels
        found = Allocation.undivided(costs, labels.copy(), relaxed.cost, relaxed.prices)
        best = found if best is None or found.cost < best.cost else best
        heavy = loads[rows] >= loads[rows[0]] / 2
        rooms = np.maximum(rooms - group_sums(greedy.labels[heavy], loads[rows[heavy]], k), 0)
        rows = rows[~heavy]
        if len(rows) < k or run.stop_reason():
            break
        try:
            lighter = transport(costs[rows], loads[rows], rooms, run, prices)
        except Stopped:
            break
        if lighter is None:
            break
        prices = lighter.prices
    return best


@kernel
def _fill(
    costs: Floats,
    loads: Floats,
    prices: Floats,
    rooms: Floats,
    split: bool,
    rows: Indices,
    points: Indices,
    centers: Indices,
    fractions: Floats,
    count: int,
) -> int:
    """Append the shares of these rows to the `count` so far. Return their new number, or -1."""
    for j in rows:
        left, load = 1.0, loads[j]
        while left > 0:
            best, least = -1, math.inf
            for i in range(len(rooms)):
                value = costs[j, i] + prices[i] * load
                if value < least and (rooms[i] >= load or (split and rooms[i] > 0)):
                    best, least = i, value
            if best < 0:
                return -1
            if rooms[best] >= left * load:
                fraction, rooms[best] = left, rooms[best] - left * load
            else:
                fraction, rooms[best] = rooms[best] / load, 0.0
            points[count], centers[count], fractions[count] = j, best, fraction
            left, count = left - fraction, count + 1
    return count
