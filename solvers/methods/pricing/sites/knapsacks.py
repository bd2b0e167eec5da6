"""The pairs of a column that is a site and a set of points."""

import numpy as np

from mflp_models.geometry import Floats, Indices

from ....core.kernels import allocating_kernel
from ...dual.smoothed import Members
from ...dual.whole_knapsack import WORD
from ...problem.sites.costs import SiteCosts, pair_cost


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
