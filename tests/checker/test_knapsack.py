"""The checker's knapsacks, against every subset and against a linear program."""

import numpy as np
import pytest
from scipy.optimize import linprog

from mflp_solvers.checker import knapsack, whole_knapsack


def items(rng):
    """Return profits, loads and a capacity, often with ties in profit per load."""
    n = rng.integers(1, 11)
    loads = [rng.integers(0, 9, n) * 1.0, rng.random(n), np.ones(n)][rng.integers(3)]
    profits = [rng.random(n), loads + 1, 3 * loads + (loads == 0)][rng.integers(3)]
    capacity = rng.choice([0, loads[: n // 2].sum(), loads.sum() * rng.random(), 2 * loads.sum()])
    return profits, loads, capacity


def with_least_load(rng, profits, loads, capacity):
    """Turn some profits into losses, and return them with a range of loads, which may be empty."""
    least = (rng.choice([capacity, loads.sum()]) + 0.01) * rng.uniform(0.1, 1.1)
    capacity = rng.choice([capacity + 1e-9, least * 1.05, np.inf])
    return (
        profits - rng.choice([0.5, 2, 4]) * rng.choice([np.ones(len(loads)), loads]),
        least,
        capacity,
    )


@pytest.mark.parametrize(
    ("profit_unit", "load_unit"), [(1, 1), (2.0**-900, 2.0**300), (1e90, 2.0**-990)]
)
def test_whole_items_gain_what_the_best_subset_does(profit_unit, load_unit):
    rng = np.random.default_rng(0)
    for _ in range(300):
        profits, loads, capacity = items(rng)
        subsets = np.arange(2 ** len(loads))[:, None] >> np.arange(len(loads)) & 1
        best = (subsets @ profits)[subsets @ loads <= capacity * (1 + 1e-15)].max()
        scaled = profits * profit_unit, loads * load_unit, len(loads), 0, capacity * load_unit
        gain = whole_knapsack.whole_gain(*scaled)[0] / profit_unit
        assert best <= gain <= best + 1e-11 * profits.sum()

        profits, least, capacity = with_least_load(rng, profits, loads, capacity)
        fits = (least <= subsets @ loads) & (subsets @ loads <= capacity)
        best = (subsets @ profits)[fits].max(initial=-np.inf)
        limits = least * load_unit, capacity * load_unit
        gain = whole_knapsack.whole_gain(
            profits * profit_unit, loads * load_unit, len(loads), *limits
        )
        assert best <= gain[0] / profit_unit <= best + 1e-11 * np.abs(profits).sum()


def test_shared_items_gain_what_the_linear_program_does():
    rng = np.random.default_rng(1)
    for _ in range(150):
        profits, loads, capacity = items(rng)
        best = -linprog(-profits, [loads], [capacity], bounds=(0, 1)).fun
        gain = knapsack.shared_gain(profits.copy(), loads.copy(), len(loads), 0, capacity)
        assert gain == pytest.approx(best, abs=1e-12)

        profits, least, capacity = with_least_load(rng, profits, loads, capacity)
        answer = linprog(-profits, [loads, -loads], [min(capacity, 1e3), -least], bounds=(0, 1))
        gain = knapsack.shared_gain(profits, loads, len(loads), least, capacity)
        assert gain == pytest.approx(-answer.fun if answer.success else -np.inf, abs=1e-11)


@pytest.mark.parametrize(("least", "limit"), [(0, "_MOST_WORK"), (40, "_MOST_NODES")])
def test_a_search_that_is_cut_short_still_gives_an_upper_bound(monkeypatch, least, limit):
    loads = np.array([7.0, 11, 13, 17, 19, 23])
    exact, work = whole_knapsack.whole_gain(loads + 1, loads.copy(), 6, least, 45.5)
    assert exact == pytest.approx(43 + 3)
    monkeypatch.setattr(whole_knapsack, limit, 1)
    loose, less_work = whole_knapsack.whole_gain(loads + 1, loads.copy(), 6, least, 45.5)
    assert loose > exact
    assert less_work < work
