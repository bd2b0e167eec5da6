"""Every method at sites against enumeration."""

import numpy as np
import pytest
from site_cases import best_cost, small_instance

from mflp_solvers import solve

CASES = [(seed, capacities) for capacities in (False, True) for seed in range(60)]


@pytest.mark.parametrize(("seed", "capacities"), CASES)
def test_exact_proves_the_optimum_or_that_there_is_none(seed, capacities):
    instance = small_instance(seed, capacities)
    optimum, result = best_cost(instance), solve(instance, threads=1)
    assert result.status == ("optimal" if np.isfinite(optimum) else "infeasible")
    assert result.cost == pytest.approx(optimum, rel=1e-4)
    assert result.lower_bound <= optimum * (1 + 1e-9)
    assert not any("Internal" in note for note in result.notes)


@pytest.mark.parametrize("capacities", [False, True])
def test_search_nearly_always_finds_the_optimum(capacities):
    instances = [small_instance(seed, capacities) for seed in range(100, 140)]
    optima = np.array([best_cost(instance) for instance in instances])
    results = [solve(instance, "search", threads=1) for instance in instances]
    costs = np.array([result.cost for result in results])
    assert (costs >= optima * (1 - 1e-9)).all()
    assert (costs <= optima * (1 + 1e-9)).sum() >= 38
    assert {result.status for result in results if np.isinf(result.cost)} <= {
        "unknown",
        "infeasible",
    }
