"""Allocations under least loads and centres' own rates, against SciPy's solver."""

import numpy as np
import pytest
from allocation_cases import random_case, random_min_loads, reference_cost
from scipy.sparse import csr_array

from mflp_models import Instance
from mflp_solvers.core.options import RunOptions
from mflp_solvers.core.run import Run
from mflp_solvers.methods.allocation.grading import best_allocation
from mflp_solvers.methods.allocation.greedy import allocate_greedily, round_by_load
from mflp_solvers.methods.allocation.service import allocate, allocate_best
from mflp_solvers.methods.allocation.sparse import allocate_sparse
from mflp_solvers.methods.allocation.transport import least_prices, transport

RUN = Run(RunOptions.checked(np.inf, gap=0))


def seeded_case(seed, most_points):
    rng = np.random.default_rng(seed)
    costs, loads, capacities = random_case(rng, most_points)
    capacities = capacities * rng.choice([1, 2]) + rng.choice([0, 0, np.inf])
    return (costs, loads, capacities), random_min_loads(rng, loads, capacities)


def clustered_case(n, k, share):
    rng = np.random.default_rng(n)
    points, loads = rng.normal(size=(n, 2)), rng.random(n) + 0.1
    costs = loads[:, None] * np.linalg.norm(points[:, None] - 1.5 * points[:k], axis=2)
    mean = np.full(k, loads.sum() / k)
    return (costs, loads, mean / share), mean * share


def assert_within_limits(found, costs, loads, capacities, least):
    shares = found.shares().toarray()
    assert shares.min() >= 0 and np.allclose(shares.sum(axis=1), 1, rtol=1e-12)
    assert (loads @ shares <= capacities * (1 + 1e-9)).all()
    assert (loads @ shares >= least * (1 - 1e-9)).all()
    assert found.cost == pytest.approx((np.where(shares > 0, costs, 0) * shares).sum())


def dual_value(prices, costs, loads, capacities, least):
    limits = np.where(prices > 0, capacities, least)
    return (costs + np.outer(loads, prices)).min(axis=1).sum() - prices @ limits


def test_split_service_agrees_with_an_lp_from_any_prices():
    impossible = negative = 0
    for seed in range(200):
        case, least = seeded_case(seed, 30)
        expected = reference_cost(*case, True, least)
        impossible += expected == np.inf
        for size in (0, 1, 1e13):
            prices = np.random.default_rng(seed).normal(size=len(least)) * size
            found = transport(*case, RUN, prices, min_loads=least)
            assert (found is None) == (expected == np.inf), seed
            if found is not None:
                assert found.cost == pytest.approx(expected, abs=1e-7), seed
                assert dual_value(found.prices, *case, least) == pytest.approx(expected, abs=1e-7)
                assert_within_limits(found, *case, least)
                negative += found.prices.min() < 0
    assert 20 < impossible < 120 and negative > 60


@pytest.mark.parametrize("n, k", [(20_000, 8), (1_000, 200)])
@pytest.mark.parametrize("share", [1, 0.8])
def test_large_cases_close_their_duality_gap(n, k, share):
    case, least = clustered_case(n, k, share)
    found = transport(*case, RUN, min_loads=least)
    assert_within_limits(found, *case, least)
    assert dual_value(found.prices, *case, least) == pytest.approx(found.cost)


def test_a_price_is_what_a_little_more_capacity_saves():
    priced = 0
    for seed in range(150):
        (costs, loads, capacities), least = seeded_case(seed, 12)
        if (best := transport(costs, loads, capacities, RUN, min_loads=least)) is None:
            continue
        prices = least_prices(costs, loads, best, RUN, min_loads=least)
        for price, more in zip(prices, 1e-5 * np.eye(len(least)), strict=True):
            roomier = transport(costs, loads, capacities + more, RUN, min_loads=least)
            assert price == pytest.approx((best.cost - roomier.cost) / 1e-5, abs=1e-3), seed
            priced += price > 0
    assert priced > 10


def test_undivided_service_agrees_with_enumeration():
    possible = quickly_best = 0
    for seed in range(300):
        (costs, loads, capacities), least = case, _ = seeded_case(seed, 6)
        n, k = costs.shape
        labels = np.indices((k,) * n).reshape(n, -1).T
        carried = np.stack([(labels == center) @ loads for center in range(k)], axis=1)
        fits = (carried <= capacities * (1 + 1e-9)) & (carried >= least * (1 - 1e-9))
        expected = costs[np.arange(n), labels[fits.all(axis=1)]].sum(axis=1).min(initial=np.inf)
        best, proven = allocate_best(*case, False, RUN, min_loads=least)
        assert proven and (best is None) == (expected == np.inf), seed
        if best is not None:
            assert_within_limits(best, *case, least)
            assert not best.is_shared and best.cost == pytest.approx(expected), seed
            quick = allocate(*case, False, RUN, min_loads=least)
            possible += 1
            quickly_best += quick is not None and quick.cost == pytest.approx(expected)
    assert 60 < possible < 240 and quickly_best >= 0.95 * possible


@pytest.mark.parametrize("split", [True, False])
def test_every_quick_allocation_keeps_the_limits_and_comes_near_the_lp(split):
    case, least = clustered_case(1_500, 15, 0.9)
    relaxed = transport(*case, RUN, min_loads=least)
    for found, excess in (
        (allocate(*case, split, RUN, min_loads=least), 0.002),
        (allocate_sparse(csr_array(case[0]), *case[1:], split, RUN, min_loads=least), 0.005),
        (round_by_load(*case, relaxed, RUN, min_loads=least), 0.02),
        (allocate_greedily(*case, split, RUN, min_loads=least), 1),
    ):
        assert_within_limits(found, *case, least)
        assert found.cost <= relaxed.cost * (1 + excess)


@pytest.mark.parametrize("split", [True, False])
def test_grading_counts_the_legs_the_handling_and_what_is_left_out(split):
    rng = np.random.default_rng(3)
    points, weights, handling = rng.random((14, 2)), rng.integers(1, 6, 14), rng.random(3) / 5
    sites, suppliers = np.array([[0.2, 0.2], [0.8, 0.5], [1.6, 1]]), np.array([[0, 0], [1, 0]])
    instance = Instance(
        points, 3, weights, sites=sites, split=split, capacity=20, min_load=9, max_distance=1.3,
        unserved_cost=0.7, suppliers=suppliers, inbound_rate=0.4, handling_cost=handling,
    )  # fmt: skip
    trips = np.linalg.norm(points[:, None] - sites, axis=2)
    rates = 0.4 * np.linalg.norm(sites[:, None] - suppliers, axis=2).min(axis=1) + handling
    units = np.column_stack([np.where(trips <= 1.3, trips + rates, np.inf), np.full(14, 0.7)])
    limits = [20, 20, 20, np.inf], split, [9, 9, 9, 0]
    found = best_allocation(instance, RUN, sites=np.arange(3))
    assert found.cost == pytest.approx(reference_cost(weights[:, None] * units, weights, *limits))
    assert found.unserved_cost > 0 and found.loads.min() < 10
