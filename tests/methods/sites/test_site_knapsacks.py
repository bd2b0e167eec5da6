"""The 0-1 knapsacks of pricing against every subset."""

import numpy as np
import pytest

from mflp_solvers.methods.dual.whole_knapsack import WORD, best_packings


def packed(profits, loads, capacity, floor=-np.inf, least=None):
    """Return one site's gain, and the points of its column, or None if it has none."""
    n, site = len(profits), np.zeros(1, dtype=np.intp)
    pairs = np.array([0, n]), np.arange(n, dtype=np.uint32), np.full(n, 5.0)
    rules = site, loads, np.array([capacity]), np.array([floor])
    gains, columns = best_packings(
        *pairs, profits + 5, *rules, None if least is None else np.array([least])
    )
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


@pytest.mark.parametrize("seed", range(60))
def test_a_least_load_is_reached_at_the_least_loss(seed):
    rng = np.random.default_rng(seed)
    n = rng.choice([3, 8, 70])
    profits, loads = rng.integers(-30, rng.choice([0, 4, 12]), n) / 2, rng.integers(0, 9, n)
    least = int(rng.integers(1, 30))
    capacity = least + rng.choice([0, 1, 5, np.inf])
    by_load = np.append(0.0, np.full(loads.sum(), -np.inf))
    for profit, load in zip(profits, loads, strict=True):
        by_load = np.maximum(by_load, np.roll(by_load, load) + profit)
    best = by_load[least : int(min(capacity, loads.sum())) + 1].max(initial=-np.inf)
    gain, points = packed(profits, 1.0 * loads, capacity, least=float(least))
    assert gain == pytest.approx(best)
    assert (points is None) == (best == -np.inf)
    if points is not None:
        assert profits[points].sum() == best and least <= loads[points].sum() <= capacity


def test_a_search_that_gives_up_still_bounds_the_gain():
    loads = 2.0 * np.arange(1, 101)  # no subset fills an odd capacity, and no bound shows that
    gain, points = packed(loads, loads, 1001.0)
    assert gain >= 1000 and loads[points].sum() <= 1001
