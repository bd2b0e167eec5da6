"""The smoothed dual function over several types of centre."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from mflp_models.geometry import Floats, Indices

from ....core.kernels import allocating_kernel, helper
from ...dual.knapsack import smoothed_knapsack, subtract_shares
from ...dual.smoothed import Hinges, Pairs
from ..tuning import NEGLIGIBLE
from .cell_gain import NO_PRICE, best_load
from .load_rows import gain_under_rows
from .smoothed_rows import PooledRows, smoothed_under_rows


class SmoothedTypes(NamedTuple):
    """Σλ + Σβ·count − Σ over groups of its centres times its highest gain, smoothed.

    A *group* is a type of centre with its alternatives. The columns are ordered by type.
    """

    hinges: Hinges
    types: Indices  # of each column
    offsets: Floats  # what each column gains besides its knapsack
    lowest: Floats  # each column's least price, which is at most 0
    prices: Floats  # each evaluation starts from the last one's
    loads: Floats  # types by points
    min_loads: Floats
    capacities: Floats
    rows: PooledRows | None
    group_starts: Indices
    centers: Floats  # of each group
    temperature: float

    @allocating_kernel(fastmath=True)
    def evaluate(self, variables: Floats, gradient: Floats, openings: Floats) -> float:
        """Return the value, and fill in the gradient and the columns' openings."""
        pairs, membership, counts, widths = self.hinges
        n, temperature = len(variables) - len(counts), self.temperature
        ramps, value = np.empty((n, 3)), 0.0
        for j in range(n):
            ramps[j, 0], ramps[j, 1] = variables[j] + widths[j], 0.5 / widths[j]
            ramps[j, 2] = widths[j]
        for j in range(len(variables)):
            gradient[j] = 1.0 if j < n else counts[j - n]
            value += gradient[j] * variables[j]
        for group in range(len(self.centers)):
            columns, top = range(self.group_starts[group], self.group_starts[group + 1]), -1e300
            for column in columns:
                extra, own = self.offsets[column], self.types[column]
                for branch in range(len(counts)):
                    extra += membership[column, branch] * variables[n + branch]
                too_low = top - NEGLIGIBLE * temperature - extra
                has_rows, gain = _smoothed_rows(self.rows, own, pairs, column, ramps, too_low)
                if not has_rows:
                    gain, self.prices[column] = smoothed_knapsack(
                        pairs,
                        column,
                        ramps,
                        self.loads[own],
                        self.capacities[own],
                        self.prices[column],
                        too_low,
                        self.min_loads[own],
                        self.lowest[column],
                    )
                openings[column] = gain + extra
                top = max(top, gain + extra)
            total = 0.0
            for column in columns:
                exponent = (openings[column] - top) / temperature
                openings[column] = math.exp(exponent) if exponent > -NEGLIGIBLE else 0.0
                total += openings[column]
            for column in columns:
                opening = openings[column] = openings[column] * self.centers[group] / total
                if opening > 0:
                    loads, price = self.loads[self.types[column]], self.prices[column]
                    subtract_shares(pairs, column, ramps, loads, price, opening, gradient)
                    for branch in range(len(counts)):
                        gradient[n + branch] -= opening * membership[column, branch]
            value -= self.centers[group] * (top + temperature * math.log(total))
        return value

    def margins(self, multipliers: Floats, branch_duals: Floats) -> tuple[Floats, Floats]:
        """Return each column's gain less its group's highest, unsmoothed, and those highest."""
        gains = self.gains(multipliers) + self.hinges.membership @ branch_duals
        highest = np.maximum.reduceat(gains, self.group_starts[:-1])
        return gains - np.repeat(highest, np.diff(self.group_starts)), highest

    @allocating_kernel
    def gains(self, multipliers: Floats) -> Floats:
        """Return each column's gain without smoothing and without its branch duals."""
        starts, members, costs = pairs = self.hinges.pairs
        gains, points = np.empty(len(self.types)), np.empty(len(multipliers), np.intp)
        profits, loads = np.empty(len(multipliers)), np.empty(len(multipliers))
        prices = np.empty(_row_count(self.rows))
        for column in range(len(gains)):
            own, lowest, count = self.types[column], self.lowest[column], 0
            has_rows, gain = _exact_rows(
                self.rows, own, pairs, column, multipliers, points, profits, prices
            )
            if not has_rows:
                for pair in range(starts[column], starts[column + 1]):
                    j = members[pair]
                    profits[count], loads[count] = multipliers[j] - costs[pair], self.loads[own, j]
                    count += profits[count] > lowest * loads[count]
                least, most = self.min_loads[own], self.capacities[own]
                gain = best_load(profits, loads, count, least, most, lowest, NO_PRICE)[0]
            gains[column] = gain + self.offsets[column]
        return gains

    @allocating_kernel(fastmath=True)
    def hinge_loss(self, multipliers: Floats, openings: Floats) -> float:
        """Return about how much the smoothing of the hinges takes from the value."""
        (starts, members, costs), widths = self.hinges.pairs, self.hinges.widths
        loss = 0.0
        for column in range(len(openings)):
            if openings[column] > 0:
                for pair in range(starts[column], starts[column + 1]):
                    j = members[pair]
                    charge = costs[pair] + self.prices[column] * self.loads[self.types[column], j]
                    margin = (multipliers[j] - charge) / widths[j]
                    loss += openings[column] * widths[j] * max(1 - margin**2, 0.0) / 4
        return loss

    def shares(self, multipliers: Floats) -> csr_array:
        """Return how much of each point a whole centre at each column serves, at its last price."""
        (starts, members, costs), widths = self.hinges.pairs, self.hinges.widths
        columns = np.repeat(np.arange(len(self.types)), np.diff(starts))
        charges = costs + self.prices[columns] * self.loads[self.types[columns], members]
        shares = np.clip(0.5 + 0.5 * (multipliers[members] - charges) / widths[members], 0, 1)
        shape = len(self.types), len(multipliers)
        return csr_array((shares, members.astype(np.intp), starts), shape)


# Numba leaves out the code for further loads where the argument `pooled` is None.


@helper
def _row_count(pooled: PooledRows | None) -> int:
    return 0 if pooled is None else pooled.prices.shape[1]


@helper
def _smoothed_rows(
    pooled: PooledRows | None, own: int, pairs: Pairs, column: int, ramps: Floats, floor: float
) -> tuple[bool, float]:
    if pooled is None or pooled.rows.sizes[own] == 0:
        return False, 0.0
    return True, smoothed_under_rows(pooled, own, pairs, column, ramps, floor)


@helper
def _exact_rows(
    pooled: PooledRows | None,
    own: int,
    pairs: Pairs,
    column: int,
    multipliers: Floats,
    points: Indices,
    profits: Floats,
    prices: Floats,
) -> tuple[bool, float]:
    if pooled is None or pooled.rows.sizes[own] == 0:
        return False, 0.0
    first, count = pairs.starts[column], pairs.starts[column + 1] - pairs.starts[column]
    for item in range(count):
        points[item] = j = pairs.members[first + item]
        profits[item] = multipliers[j] - pooled.costs[first + item]
    return True, gain_under_rows(pooled.rows, own, points, profits, count, prices)
