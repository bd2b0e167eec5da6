"""The pairs of a column that is a site and a set of points."""

import numpy as np

from mflp_models.distances import TOLERANCE
from mflp_models.geometry import Floats, Indices, group_sums

from ....core.kernels import allocating_kernel
from ...dual.smoothed import Members, Pairs
from ...dual.whole_knapsack import WORD
from ...problem.sites.costs import SiteCosts, pair_cost
from ...problem.sites.problem import SiteProblem
from .smoothed import Filling


def filling_of(
    problem: SiteProblem, sites: Indices, pairs: Pairs, multipliers: Floats, penalty: float = 0.0
) -> Filling:
    """Choose in each column the points that reach its site's least load at the least loss."""
    if not problem.has_min_loads:
        return Filling.none()
    columns, loads = np.repeat(np.arange(len(sites)), np.diff(pairs.starts)), problem.loads
    loads, least = loads[pairs.members], problem.min_loads[sites] * (1 - 2 * TOLERANCE)
    losses = (pairs.costs - multipliers[pairs.members]) / np.where(loads > 0, loads, 1.0)
    order, totals = np.lexsort((losses, columns)), group_sums(columns, loads, len(sites))
    before = np.cumsum(loads[order]) - loads[order] - (np.cumsum(totals) - totals)[columns]
    kept = order[(before < least[columns]) & (loads[order] > 0)]
    return Filling(kept, columns[kept], np.where(totals < least, penalty, 0.0))


@allocating_kernel
def unpacked(costs: SiteCosts, columns: Indices) -> tuple[Indices, Members, Floats]:
    """Return the columns' pairs."""
    starts = np.zeros(len(columns) + 1, dtype=np.intp)
    for column in range(len(columns)):
        count = 0
        for bits in columns[column, 1:]:
            while bits:
                bits, count = bits & (bits - 1), count + 1
        starts[column + 1] = starts[column] + count
    members, paid = np.empty(starts[-1], dtype=np.uint32), np.empty(starts[-1])
    for column in range(len(columns)):
        pair = starts[column]
        for word in range(1, columns.shape[1]):
            bits = columns[column, word]
            while bits:
                j = (word - 1) * WORD + int(np.log2(float(bits & -bits)) + 0.5)
                members[pair], paid[pair] = j, pair_cost(costs, columns[column, 0], j)
                bits, pair = bits & (bits - 1), pair + 1
    return starts, members, paid
