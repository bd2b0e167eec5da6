"""The checker's knapsacks, against every subset and against a linear program."""

import numpy as np
import pytest
from scipy.optimize import linprog

from mflp_solvers.checker import knapsack


def items(rng):
    """Return profits, loads and a capacity, often with ties in profit per load."""
    n = rng.integers(1, 11)
    loads = [rng.integers(0, 9, n) * 1.0, rng.random(n), np.ones(n)][rng.integers(3)]
    profits = [rng.random(n), loads + 1, 3 * loads + (loads == 0)][rng.integers(3)]
    capacity = rng.choice([0, loads[: n // 2].sum(), loads.sum() * rng.random(), 2 * loads.sum()])
    return profits, loads, capacity


@pytest.mark.parametrize(
    ("profit_unit", "load_unit"), [(1, 1), (2.0**-900, 2.0**300), (1e90, 2.0**-990)]
)
def test_whole_items_gain_what_the_best_subset_does(profit_unit, load_unit):
    rng = np.random.default_rng(0)
    for _ in range(300):
        profits, loads, capacity = items(rng)
        subsets = np.arange(2 ** len(loads))[:, None] >> np.arange(len(loads)) & 1
        best = (subsets @ profits)[subsets @ loads <= capacity * (1 + 1e-15)].max()
        scaled = profits * profit_unit, loads * load_unit, len(loads), capacity * load_unit
        assert best <= knapsack.whole_gain(*scaled) / profit_unit <= best + 1e-11 * profits.sum()


def test_shared_items_gain_what_the_linear_program_does():
    rng = np.random.default_rng(1)
    for _ in range(150):
        profits, loads, capacity = items(rng)
        best = -linprog(-profits, [loads], [capacity], bounds=(0, 1)).fun
        gain = knapsack.shared_gain(profits, loads, len(loads), capacity)
        assert gain == pytest.approx(best, abs=1e-12)


def test_a_search_that_is_cut_short_still_gives_an_upper_bound(monkeypatch):
    loads = np.array([7.0, 11, 13, 17, 19, 23])
    exact = knapsack.whole_gain(loads + 1, loads.copy(), 6, 45.5)
    assert exact == pytest.approx(43 + 3)
    monkeypatch.setattr(knapsack, "_MOST_WORK", 1)
    assert knapsack.whole_gain(loads + 1, loads.copy(), 6, 45.5) > exact
