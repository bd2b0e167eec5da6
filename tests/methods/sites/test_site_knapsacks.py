"""The 0-1 knapsacks of pricing against every subset."""

import numpy as np
import pytest

from mflp_solvers.methods.dual.whole_knapsack import WORD, best_packings


def packed(profits, loads, capacity, floor=-np.inf):
    """Return one site's gain, and the points of its column, or None if it has none."""
    n, site = len(profits), np.zeros(1, dtype=np.intp)
    pairs = np.array([0, n]), np.arange(n, dtype=np.uint32), np.full(n, 5.0)
    rules = site, loads, np.array([capacity]), np.array([floor])
    gains, columns = best_packings(*pairs, profits + 5, *rules)
    if len(columns) == 0:
        return gains[0], None
    return gains[0], [j for j in range(n) if columns[0, 1 + j // WORD] >> (j % WORD) & 1]


@pytest.mark.parametrize("seed", range(30))
def test_the_gain_is_that_of_the_best_subset(seed):
    rng = np.random.default_rng(seed)
    profits, loads = rng.integers(-3, 12, 10) / 2, rng.integers(0, 9, 10) * rng.choice([1, 0.25])
    subsets, capacity = np.indices((2,) * 10).reshape(10, -1).T, rng.random() * loads.sum()
    best = (subsets @ profits)[subsets @ loads <= capacity].max()
    gain, points = packed(profits, loads, capacity)
    assert gain == pytest.approx(best) == profits[points].sum()
    assert loads[points].sum() <= capacity
    assert packed(profits, loads, capacity, floor=best + 0.1)[0] >= best - 1e-12


def test_a_search_that_gives_up_still_bounds_the_gain():
    loads = 2.0 * np.arange(1, 101)  # no subset fills an odd capacity, and no bound shows that
    gain, points = packed(loads, loads, 1001.0)
    assert gain >= 1000 and loads[points].sum() <= 1001
