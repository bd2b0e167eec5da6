"""The points that each column of the pool may serve in a round.

A column is a place followed by the number of its type.
"""

from typing import NamedTuple

import numpy as np

from mflp_models.geometry import Floats, Indices

from ....core.kernels import allocating_kernel
from ...dual.smoothed import Members, Pairs
from ..cloud import PointCloud, out_of_reach
from ..tuning import BLOCK, MOST_PAIRS
from .cell_gain import NO_PRICE, best_load
from .own_maps import map_distance
from .rules import Rules, inbound_cost


class PricedPairs(NamedTuple):
    """Columns' pairs, whose costs include the least price that it can have, if that is positive."""

    pairs: Pairs
    floors: Floats  # that least price in a round
    prices: Floats  # the current price, less what the costs include


def priced_pairs(
    rules: Rules,
    cloud: PointCloud,
    places: Floats,
    barred: Indices,
    multipliers: Floats,
    reach: Floats,
    most: int = MOST_PAIRS,
) -> PricedPairs:
    """List the points that each place may serve while no multiplier passes `reach`.

    Row c of `barred` holds points that place c may not serve, or −1. Only the first places are
    covered if the pairs would be more than `most`.
    """
    offers = np.clip(reach, 0, 1e100) / np.maximum(rules.weights, 1e-200)
    radii = np.where(rules.takes_at_a_loss, np.inf, rules.trip.reach(offers))
    radii = np.minimum(radii, rules.column_limits) / (
        rules.stretch[: cloud.n] if len(rules.stretch) else 1
    )
    if rules.rows is not None:  # the capacity is then one of the rows, and has no price of its own
        rules = rules._replace(rows=None, capacity=np.inf)
    blocks = cloud.reach_arrays(np.clip(radii, 0, 1e100))[3:]
    centers = np.ascontiguousarray(cloud.to_centers(places))
    starts, (floors, prices) = np.zeros(len(places) + 1, np.intp), np.empty((2, len(places)))
    n, done, most = cloud.n, 0, max(most, 4 * cloud.n)
    members, costs = np.empty(0, np.uint32), np.empty(0)
    while done < len(places) and len(members) < most:
        room = min(max(2 * len(members), n * (2 + 2 * len(places) // max(cloud.free, 1))), most)
        members, costs = np.resize(members, room), np.resize(costs, room)
        rest = (centers[done:], barred[done:], starts[done:], floors[done:], prices[done:])
        done += _list_pairs(rules, *blocks, multipliers, reach, *rest, members, costs)
    pairs = Pairs(starts[: done + 1], members[: starts[done]], costs[: starts[done]])
    return PricedPairs(pairs, floors[:done], prices[:done])


@allocating_kernel
def _list_pairs(
    rules: Rules,
    block_low: Floats,
    block_high: Floats,
    block_radii: Floats,
    multipliers: Floats,
    reach: Floats,
    centers: Floats,
    barred: Indices,
    starts: Indices,
    floors: Floats,
    prices: Floats,
    members: Members,
    costs: Floats,
) -> int:
    """Append each centre's pairs after `starts[0]`, and return how many centres had room."""
    n, least, lowest = len(multipliers), rules.min_load, rules.lowest_price
    profits, loads = np.empty(n), np.empty(n)
    for column in range(len(centers)):
        first = end = starts[column]
        if first + n > len(members):
            return column
        center = centers[column]
        leg = inbound_cost(rules, center)
        for block in range(len(block_radii)):
            if out_of_reach(block_low, block_high, block_radii, block, center):
                continue
            for j in range(block * BLOCK, min((block + 1) * BLOCK, n)):
                if len(rules.stretch):
                    length = map_distance(rules.points[j], rules.stretch[j], center)
                else:
                    length = rules.trip.between(rules.points, j, center)
                rate = leg + rules.far_rate * (length > rules.column_radius)
                cost = rules.weights[j] * (rules.trip.value(length) + rate) + rules.surcharges[j]
                usable = cost + lowest * rules.loads[j] < reach[j] + rules.bearable[j]
                usable &= length <= rules.column_limits[j]
                for point in barred[column]:
                    usable &= point != j
                if usable:
                    members[end], costs[end] = j, cost
                    end += 1
        count = 0
        for pair in range(first, end):  # the price if every multiplier falls all the way
            j = members[pair]
            profits[count], loads[count] = (
                2 * multipliers[j] - reach[j] - costs[pair],
                rules.loads[j],
            )
            count += profits[count] > lowest * loads[count]
        floor = best_load(profits, loads, count, least, rules.capacity, lowest, NO_PRICE)[1]
        kept, count, included = first, 0, max(floor, 0.0)
        for pair in range(first, end):
            j, cost = members[pair], costs[pair]
            if cost + floor * rules.loads[j] < reach[j] + rules.bearable[j]:
                members[kept], costs[kept], kept = j, cost + included * rules.loads[j], kept + 1
                profits[count], loads[count] = multipliers[j] - cost, rules.loads[j]
                count += profits[count] > floor * loads[count]
        price = best_load(profits, loads, count, least, rules.capacity, floor, NO_PRICE)[1]
        starts[column + 1], floors[column], prices[column] = kept, floor, price - included
    return len(centers)
