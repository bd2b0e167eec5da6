"""Every method at sites against enumeration."""

import numpy as np
import pytest
from site_cases import assert_is_a_solution, best_cost, small_instance, tight_instance

from mflp_models import Instance
from mflp_solvers import solve, verify

with_and_without_capacities = pytest.mark.parametrize("capacities", [False, True])


def assert_is_settled(instance, result):
    optimum = best_cost(instance)
    assert result.status == ("optimal" if np.isfinite(optimum) else "infeasible")
    assert result.cost == pytest.approx(optimum, rel=1e-4)
    assert not any("Internal" in note for note in result.notes)
    if np.isfinite(optimum):
        assert result.lower_bound <= optimum * (1 + 1e-9)
        assert_is_a_solution(instance, result)


@with_and_without_capacities
@pytest.mark.parametrize("seed", range(60))
def test_exact_proves_the_optimum_or_that_there_is_none(seed, capacities):
    instance = small_instance(seed, capacities)
    result = solve(instance, threads=1)
    assert_is_settled(instance, result)
    assert verify(instance, result).ok


@pytest.mark.parametrize("seed", range(30))
def test_exact_settles_capacities_that_barely_fit_within_a_limit(seed):
    instance = tight_instance(seed)
    result = solve(instance, threads=1)
    assert_is_settled(instance, result)
    assert verify(instance, result).ok


@with_and_without_capacities
@pytest.mark.parametrize("seed", range(60, 68))
def test_mip_finds_the_same(seed, capacities):
    instance = small_instance(seed, capacities)
    assert_is_settled(instance, solve(instance, "mip", threads=1))


@with_and_without_capacities
def test_search_nearly_always_finds_the_optimum(capacities):
    instances = [small_instance(seed, capacities) for seed in range(100, 140)]
    optima = np.array([best_cost(instance) for instance in instances])
    costs = np.array([solve(instance, "search", threads=1).cost for instance in instances])
    assert (costs >= optima * (1 - 1e-9)).all()
    assert (costs <= optima * (1 + 1e-9)).sum() >= 38


@with_and_without_capacities
@pytest.mark.parametrize("method", ["search", "cooper", "dca", "kmeans"])
def test_a_heuristic_gives_a_true_solution_or_none(method, capacities):
    solved = 0
    for seed in range(200, 225):
        instance = small_instance(seed, capacities)
        if method in ("dca", "kmeans") and not (instance.has_positions and instance.k):
            continue
        result = solve(instance, method, threads=1)
        if np.isfinite(result.cost):
            assert_is_a_solution(instance, result)
            solved += 1
        else:
            assert result.status == "unknown" or np.isinf(best_cost(instance))
    assert solved >= 5


@pytest.mark.parametrize("method", ["exact", "search", "cooper"])
@pytest.mark.parametrize("capacity", [4.5, 4.999])
def test_leaving_a_sliver_unserved_is_no_bargain(method, capacity):
    points, sites = [0, 4, 100, 103], [0, 50, 100, 4]
    limits = {"capacity": capacity, "loads": [1, 2, 2, 3], "split": True, "max_distance": 60}
    instance = Instance(points, 2, [5, 1, 5, 1], sites=sites, **limits)
    result = solve(instance, method, threads=1)
    assert result.cost == pytest.approx(250 + 46 + 3 + 50 * (5 - capacity) / 3)
    assert result.status == ("optimal" if method == "exact" else "feasible")


@pytest.mark.parametrize("unit", [1e-9, 1, 1e16])
def test_the_unit_of_load_changes_nothing(unit):
    rng = np.random.default_rng(70)
    loads = rng.integers(1, 9, 7)
    limits = {"loads": loads * unit, "capacity": np.ceil(loads.sum() / 3) * unit}
    instance = Instance.from_distances(rng.random((7, 4)), 3, **limits)
    assert_is_settled(instance, solve(instance, threads=1))
