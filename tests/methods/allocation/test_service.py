"""Undivided service, against enumeration of all assignments."""

import numpy as np
import pytest
from allocation_cases import random_case, reference_cost

from mflp_solvers.core.options import RunOptions
from mflp_solvers.core.run import Run
from mflp_solvers.methods.allocation.greedy import allocate_greedily, round_by_load
from mflp_solvers.methods.allocation.service import allocate, allocate_best


def enumerated_cost(costs, loads, capacities):
    n, k = costs.shape
    labels = np.indices((k,) * n).reshape(n, -1).T
    carried = np.stack([(labels == center) @ loads for center in range(k)], axis=1)
    fitting = labels[(carried <= capacities * (1 + 1e-9)).all(axis=1)]
    return costs[np.arange(n), fitting].sum(axis=1).min(initial=np.inf)


def assert_undivided(found, costs, loads, capacities):
    assert not found.is_shared
    assert (np.bincount(found.labels, loads, len(capacities)) <= capacities * (1 + 1e-9)).all()
    assert found.cost == pytest.approx(costs[np.arange(len(loads)), found.labels].sum())


def clustered_case(seed, n, k, spare):
    rng = np.random.default_rng(seed)
    points, loads = rng.random((n, 2)), rng.integers(1, 30, n).astype(float)
    costs = np.linalg.norm(points[:, None] - points[:k], axis=2)
    return costs, loads, np.full(k, np.ceil(loads.sum() * (1 + spare) / k))


@pytest.fixture
def run():
    return Run(RunOptions.checked(np.inf))


def test_the_best_allocation_and_impossibility_agree_with_enumeration(run):
    possible = quickly_best = 0
    for seed in range(400):
        case = random_case(np.random.default_rng(seed), most_points=6)
        expected = enumerated_cost(*case)
        best, proven = allocate_best(*case, False, run)
        quick = allocate(*case, False, run)
        assert proven and (best is None) == (expected == np.inf), seed
        if best is not None:
            assert_undivided(best, *case)
            assert best.bound <= best.cost == pytest.approx(expected), seed
            possible += 1
        if quick is not None:
            assert_undivided(quick, *case)
            quickly_best += quick.cost == pytest.approx(expected)
    assert 100 < possible < 300 and quickly_best >= 0.97 * possible


def test_local_search_comes_near_the_optimum_of_a_milp(run):
    for seed in range(4):
        case = clustered_case(seed, 40, 5, 0.04)
        expected = reference_cost(*case, split=False)
        assert allocate(*case, False, run, effort=5).cost <= expected * 1.01
        assert allocate_best(*case, False, run).allocation.cost == pytest.approx(expected)


def test_equal_loads_need_no_search(run):
    costs, _, _ = clustered_case(0, 60, 7, 0)
    case = costs, np.full(60, 0.7), np.full(7, 0.7 * 9.9)
    found = allocate(*case, False, run, effort=0)
    assert_undivided(found, *case)
    assert found.bound == found.cost == pytest.approx(reference_cost(*case, split=False))


@pytest.mark.parametrize("n, k, spare", [(3_000, 10, 0), (1_000, 200, 0.1)])
def test_large_tight_packings_are_found(n, k, spare, run):
    case = clustered_case(1, n, k, spare)
    assert_undivided(allocate(*case, False, run), *case)


def test_given_labels_are_never_made_worse_and_a_cutoff_holds(run):
    case = clustered_case(2, 200, 25, 0.03)
    good = allocate(*case, False, run, effort=20)
    assert allocate(*case, False, run, labels=good.labels, effort=0).cost <= good.cost
    assert allocate(*case, False, run, cutoff=good.bound) is None


@pytest.mark.parametrize("split", [False, True])
def test_a_greedy_allocation_keeps_every_rule_or_is_none(split, run):
    found_some = 0
    for seed in range(200):
        costs, loads, capacities = random_case(np.random.default_rng(seed), most_points=30)
        if (found := allocate_greedily(costs, loads, capacities, split, run)) is None:
            continue
        shares, found_some = found.shares().toarray(), found_some + 1
        assert np.allclose(shares.sum(axis=1), 1, rtol=1e-12), seed
        assert (loads @ shares <= capacities * (1 + 1e-9)).all(), seed
        assert found.cost == pytest.approx((np.where(shares > 0, costs, 0) * shares).sum())
        assert found.cost < np.inf and (split or not found.is_shared)
    assert found_some > 60


def test_rounding_by_load_comes_near_the_split_optimum(run):
    rng = np.random.default_rng(0)
    points, loads = rng.random((5_000, 2)), rng.lognormal(size=5_000)
    costs = loads[:, None] * np.linalg.norm(points[:, None] - points[:50], axis=2)
    case = costs, loads, np.full(50, 1.03 * loads.sum() / 50)
    relaxed = allocate(*case, True, run)
    found = round_by_load(*case, relaxed, run)
    assert_undivided(found, *case)
    assert relaxed.cost <= found.cost <= 1.005 * relaxed.cost
