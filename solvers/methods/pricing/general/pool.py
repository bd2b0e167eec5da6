"""The pool's pairs, and the smoothed dual function over several types of centre.

A column is a place followed by the number of its type.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from mflp_models.geometry import Floats, Indices

from ....core.kernels import allocating_kernel
from ...dual.knapsack import fractional_knapsack, smoothed_knapsack, subtract_shares
from ...dual.smoothed import Hinges, Members, Pairs
from ..cloud import PointCloud, out_of_reach
from ..tuning import BLOCK, MOST_PAIRS, NEGLIGIBLE
from .rules import Rules


class PricedPairs(NamedTuple):
    """Columns' pairs, whose costs include the least price that the column can have in a round."""

    pairs: Pairs
    floors: Floats  # that least price
    prices: Floats  # the current price, less the floor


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
    offers = np.minimum(reach, 1e100) / np.maximum(rules.weights, 1e-200)
    radii = np.minimum(rules.trip.reach(offers), rules.column_limits)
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
    n = len(multipliers)
    profits, loads = np.empty(n), np.empty(n)
    for column in range(len(centers)):
        first = end = starts[column]
        if first + n > len(members):
            return column
        center = centers[column]
        for block in range(len(block_radii)):
            if out_of_reach(block_low, block_high, block_radii, block, center):
                continue
            for j in range(block * BLOCK, min((block + 1) * BLOCK, n)):
                length = rules.trip.between(rules.points, j, center)
                cost = rules.weights[j] * rules.trip.value(length)
                usable = length <= rules.column_limits[j] and cost < reach[j]
                for point in barred[column]:
                    usable &= point != j
                if usable:
                    members[end], costs[end] = j, cost
                    end += 1
        floor = price = 0.0
        for falling in range(2):  # the price now, and then if every multiplier falls all the way
            count = 0
            for pair in range(first, end):
                j = members[pair]
                profit = multipliers[j] - falling * (reach[j] - multipliers[j]) - costs[pair]
                if profit > 0:
                    profits[count], loads[count] = profit, rules.loads[j]
                    count += 1
            floor = fractional_knapsack(profits, loads, count, rules.capacity)[1]
            price = max(price, floor)
        kept = first
        for pair in range(first, end):
            j = members[pair]
            members[kept], costs[kept] = j, costs[pair] + floor * rules.loads[j]
            kept += costs[kept] < reach[j]
        starts[column + 1], floors[column], prices[column] = kept, floor, price - floor
    return len(centers)


class SmoothedTypes(NamedTuple):
    """Σλ + Σβ·count − Σ over types of its centres times its highest gain, smoothed."""

    hinges: Hinges
    floors: Floats
    prices: Floats  # each evaluation starts from the last one's
    type_starts: Indices  # the columns are ordered by type
    loads: Floats  # types by points
    capacities: Floats
    centers: Floats
    temperature: float

    @allocating_kernel(fastmath=True)
    def evaluate(self, variables: Floats, gradient: Floats, openings: Floats) -> float:
        """Return the value, and fill in the gradient and the columns' openings."""
        pairs, membership, counts, widths = self.hinges
        n, temperature = len(variables) - len(counts), self.temperature
        ramps, value = np.empty((n, 3)), 0.0
        for j in range(n):
            ramps[j, 0], ramps[j, 1], ramps[j, 2] = (
                variables[j] + widths[j],
                0.5 / widths[j],
                widths[j],
            )
        for j in range(len(variables)):
            gradient[j] = 1.0 if j < n else counts[j - n]
            value += gradient[j] * variables[j]
        for type_number in range(len(self.centers)):
            loads, capacity = self.loads[type_number], self.capacities[type_number]
            columns, top = (
                range(self.type_starts[type_number], self.type_starts[type_number + 1]),
                -1e300,
            )
            for column in columns:
                extra = self.floors[column] * capacity
                for branch in range(len(counts)):
                    extra += membership[column, branch] * variables[n + branch]
                too_low = top - NEGLIGIBLE * temperature - extra
                gain, self.prices[column] = smoothed_knapsack(
                    pairs, column, ramps, loads, capacity, self.prices[column], too_low
                )
                openings[column] = gain + extra
                top = max(top, gain + extra)
            total = 0.0
            for column in columns:
                exponent = (openings[column] - top) / temperature
                openings[column] = math.exp(exponent) if exponent > -NEGLIGIBLE else 0.0
                total += openings[column]
            for column in columns:
                opening = openings[column] = openings[column] * self.centers[type_number] / total
                if opening > 0:
                    price = self.prices[column]
                    subtract_shares(pairs, column, ramps, loads, price, opening, gradient)
                    for branch in range(len(counts)):
                        gradient[n + branch] -= opening * membership[column, branch]
            value -= self.centers[type_number] * (top + temperature * math.log(total))
        return value

    @allocating_kernel
    def gains(self, multipliers: Floats) -> Floats:
        """Return each column's gain without smoothing and without its branch duals."""
        starts, members, costs = self.hinges.pairs
        gains = np.empty(len(self.floors))
        profits, loads = np.empty(len(multipliers)), np.empty(len(multipliers))
        for type_number in range(len(self.centers)):
            capacity = self.capacities[type_number]
            for column in range(self.type_starts[type_number], self.type_starts[type_number + 1]):
                count = 0
                for pair in range(starts[column], starts[column + 1]):
                    j = members[pair]
                    if multipliers[j] > costs[pair]:
                        profits[count] = multipliers[j] - costs[pair]
                        loads[count] = self.loads[type_number, j]
                        count += 1
                gain = fractional_knapsack(profits, loads, count, capacity)[0]
                gains[column] = gain + self.floors[column] * capacity
        return gains

    @allocating_kernel(fastmath=True)
    def hinge_loss(self, multipliers: Floats, openings: Floats) -> float:
        """Return about how much the smoothing of the hinges takes from the value."""
        (starts, members, costs), widths = self.hinges.pairs, self.hinges.widths
        loss = 0.0
        for type_number in range(len(self.centers)):
            for column in range(self.type_starts[type_number], self.type_starts[type_number + 1]):
                if openings[column] > 0:
                    for pair in range(starts[column], starts[column + 1]):
                        j = members[pair]
                        profit = multipliers[j] - costs[pair]
                        margin = (
                            profit - self.prices[column] * self.loads[type_number, j]
                        ) / widths[j]
                        loss += openings[column] * widths[j] * max(1 - margin**2, 0.0) / 4
        return loss

    def shares(self, multipliers: Floats) -> csr_array:
        """Return how much of each point a whole centre at each column serves, at its last price."""
        (starts, members, costs), widths = self.hinges.pairs, self.hinges.widths
        columns = np.repeat(np.arange(len(self.floors)), np.diff(starts))
        types = np.repeat(np.arange(len(self.centers)), np.diff(self.type_starts))[columns]
        excess = multipliers[members] - costs - self.prices[columns] * self.loads[types, members]
        shares = np.clip(0.5 + 0.5 * excess / widths[members], 0, 1)
        return csr_array(
            (shares, members.astype(np.intp), starts), (len(self.floors), len(multipliers))
        )
