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
    *,
    min_loads: Floats | None = None,
) -> Allocation | None:
    """Give each point, from the heaviest down, to the cheapest centre that still has room.

    So only light points are left for the last gaps. `prices` of load steer points from centres
    that will fill up. Once the rest is all needed for least loads, it goes to the centres that are
    short. Return None if a point finds no room, or a centre stays short. The run is asked only
    after the first 50 million pairs, so that a smaller table has an allocation even out of time.
    """
    costs, loads = for_kernels(costs), for_kernels(loads)
    n, k = costs.shape
    prices = np.zeros(k) if prices is None else np.array(prices, dtype=float)
    rooms, order = capacities * LEEWAY, np.argsort(-loads, kind="stable")
    needs = np.zeros(k) if min_loads is None else np.array(min_loads, dtype=float)
    # Each share beyond a point's first has filled a centre, met its need, or used up the surplus.
    size, count, left = n + 2 * k + 1 + n * k // _PAIRS_PER_CALL, 0, float(loads.sum())
    points, centers, fractions = *np.empty((2, size), dtype=np.intp), np.empty(size)
    for number, rows in enumerate(np.array_split(order, 1 + n * k // _PAIRS_PER_CALL)):
        if number and run.stop_reason():
            return None
        surplus, left = left - float(needs.sum()), left - float(loads[rows].sum())
        limits, written = (rooms, needs, surplus), (points, centers, fractions, count)
        if (count := _fill(costs, loads, prices, *limits, split, rows, *written)) < 0:
            return None
    if min_loads is not None and (needs > min_loads * (LEEWAY - 1)).any():
        return None
    shares = np.argsort(points[:count], kind="stable")
    points, centers, fractions = points[shares], centers[shares], fractions[shares]
    cost = float(costs[points, centers] @ fractions)
    return Allocation.of_shares(points, centers, fractions, cost, prices)


def round_by_load(
    costs: Floats,
    loads: Floats,
    capacities: Floats,
    relaxed: Allocation,
    run: Run,
    *,
    min_loads: Floats | None = None,
) -> Allocation | None:
    """Turn the split optimum into an undivided allocation, or return None if none was found.

    It allocates greedily at the optimum's prices, and keeps the centres of the heaviest points.
    The lighter ones are priced anew for the room that is left, and so on. They thus make up for
    the rounding of the heavier. If the run stops, the best allocation so far is returned.
    """
    k, rows = len(capacities), np.argsort(-loads, kind="stable")
    labels, rooms, prices, best = relaxed.labels.copy(), capacities, relaxed.prices, None
    needs = min_loads
    for _ in range(_MOST_CLASSES):
        greedy = allocate_greedily(
            costs[rows], loads[rows], rooms, False, run, prices, min_loads=needs
        )
        if greedy is None:
            break
        labels[rows] = greedy.labels
        found = Allocation.undivided(costs, labels.copy(), relaxed.cost, relaxed.prices)
        best = found if best is None or found.cost < best.cost else best
        heavy = loads[rows] >= loads[rows[0]] / 2
        carried = group_sums(greedy.labels[heavy], loads[rows[heavy]], k)
        rooms, rows = np.maximum(rooms - carried, 0), rows[~heavy]
        needs = None if needs is None else np.maximum(needs - carried, 0)
        if len(rows) < k or run.stop_reason():
            break
        try:
            lighter = transport(costs[rows], loads[rows], rooms, run, prices, min_loads=needs)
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
    needs: Floats,
    surplus: float,
    split: bool,
    rows: Indices,
    points: Indices,
    centers: Indices,
    fractions: Floats,
    count: int,
) -> int:
    """Append the shares of these rows to the `count` so far. Return their new number, or -1.

    `surplus` is the load still to be allocated, less the `needs` of the centres that are short.
    """
    short = 0
    for need in needs:
        short += need > 0
    for j in rows:
        left, load = 1.0, loads[j]
        while left > 0:
            # An undivided point may overshoot each need by almost its own load.
            must_fill = short > 0 and (surplus <= 0 if split else surplus < (short + 1) * load)
            best, least, neediest, least_needy = -1, math.inf, -1, math.inf
            for i in range(len(rooms)):
                value = costs[j, i] + prices[i] * load
                if value < least and (rooms[i] >= load or (split and rooms[i] > 0)):
                    best, least = i, value
            for i in range(len(rooms) if must_fill and load > 0 else 0):
                value = costs[j, i] + prices[i] * load
                if value < least_needy and needs[i] > 0 and rooms[i] >= (1e-300 if split else load):
                    neediest, least_needy = i, value
            best = best if neediest < 0 else neediest
            if best < 0:
                return -1
            amount, wanted = min(rooms[best], left * load), needs[best] + max(surplus, 0.0)
            if split and short > 0 and 0 < wanted < amount:
                amount, filled, surplus = wanted, needs[best], 0.0
            else:
                filled = min(amount, needs[best])
                surplus -= amount - filled
            fraction = left if amount == left * load else amount / load
            rooms[best], needs[best] = rooms[best] - amount, needs[best] - filled
            short -= filled > 0 and needs[best] == 0
            points[count], centers[count], fractions[count] = j, best, fraction
            left, count = left - fraction, count + 1
    return count
