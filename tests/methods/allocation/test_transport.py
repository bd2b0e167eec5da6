"""The transportation problem, against SciPy's linear programming."""

import numpy as np
import pytest
from allocation_cases import random_case, reference_cost

from mflp_solvers.core.options import RunOptions
from mflp_solvers.core.run import Run
from mflp_solvers.core.stopped import Stopped
from mflp_solvers.methods.allocation.transport import least_prices, transport

RUN = Run(RunOptions.checked(np.inf))


def assert_optimal(found, costs, loads, capacities):
    """Check the shares, and that the prices give a dual value equal to their cost."""
    shares = found.shares().toarray()
    assert shares.min() >= 0 and np.allclose(shares.sum(axis=1), 1, rtol=1e-12)
    assert (loads @ shares <= capacities * (1 + 1e-9)).all()
    assert found.cost == pytest.approx((np.where(shares > 0, costs, 0) * shares).sum())
    assert np.allclose(shares[np.arange(len(loads)), found.labels], shares.max(axis=1))
    priced = found.prices > 0
    dual = (costs + np.outer(loads, found.prices)).min(axis=1).sum()
    assert found.prices.min() >= 0
    assert dual - found.prices[priced] @ capacities[priced] == pytest.approx(found.cost, abs=1e-8)


def test_cost_and_infeasibility_agree_with_an_lp_from_any_prices():
    impossible = 0
    for seed in range(250):
        rng = np.random.default_rng(seed)
        case = random_case(rng, most_points=30)
        expected = reference_cost(*case, split=True)
        impossible += expected == np.inf
        for size in (0, 1, 1e13):
            found = transport(*case, RUN, rng.random(len(case[2])) * size)
            assert (found is None) == (expected == np.inf), seed
            if found is not None:
                assert found.cost == pytest.approx(expected, abs=1e-7), seed
                assert_optimal(found, *case)
    assert 20 < impossible < 150


@pytest.mark.parametrize("n, k", [(20_000, 8), (1_000, 200)])
@pytest.mark.parametrize("spare", [0, 0.05])
def test_large_cases_close_their_duality_gap(n, k, spare):
    rng = np.random.default_rng(k)
    points, loads = rng.normal(size=(n, 2)), rng.random(n)
    costs = np.linalg.norm(points[:, None] - rng.normal(size=(k, 2)), axis=2)
    capacities = np.full(k, loads.sum() * (1 + spare) / k)
    found = transport(costs, loads, capacities, RUN)
    assert_optimal(found, costs, loads, capacities)
    assert len(found.points) < n + k


def test_centres_that_can_hold_nothing_are_emptied_despite_rounding():
    for seed in range(30):
        rng = np.random.default_rng(seed)
        loads, costs = rng.integers(1, 5, 60) / 10, rng.integers(0, 6, (60, 12)).astype(float)
        capacities = np.bincount(rng.integers(0, 6, 60), loads, 12)
        expected = reference_cost(costs, loads, capacities, split=True)
        assert transport(costs, loads, capacities, RUN).cost == pytest.approx(expected), seed


def test_prices_from_rounded_loads_lead_to_the_same_optimum(monkeypatch):
    monkeypatch.setattr("mflp_solvers.methods.allocation.transport._MANY_CENTERS", 1)
    for seed in range(300):
        case = random_case(np.random.default_rng(seed), most_points=60)
        found, direct = transport(*case, RUN), transport(*case, RUN, estimate=False)
        assert (found is None) == (direct is None), seed
        if found is not None:
            assert_optimal(found, *case)


def test_capacities_hold_to_the_tolerance_and_no_further():
    costs, loads = np.array([[1.0, 2], [1, 3], [1, 4]]), np.full(3, 0.1)
    assert transport(costs, loads, np.array([0.2, 0.1]) * (1 - 5e-10), RUN).cost == pytest.approx(4)
    assert transport(costs, loads, np.array([0.2, 0.1]) * (1 - 2e-9), RUN) is None


def test_a_tiny_capacity_beside_huge_loads_is_kept():
    rng = np.random.default_rng(0)
    costs, loads = rng.random((50, 3)) + np.array([0, 1, 2]), rng.random(50) * 1e6
    capacities = np.array([1e-7, 0, np.inf])
    carried = loads @ transport(costs, loads, capacities, RUN).shares()
    assert carried[:2] == pytest.approx(capacities[:2], rel=1e-9, abs=0)


def test_a_price_is_what_a_little_more_capacity_saves():
    positive = 0
    for seed in range(150):
        costs, loads, capacities = random_case(np.random.default_rng(seed), most_points=12)
        if (best := transport(costs, loads, capacities, RUN)) is None:
            continue
        for center, price in enumerate(least_prices(costs, loads, best, RUN)):
            more = capacities + 1e-5 * (np.arange(len(capacities)) == center)
            saving = (best.cost - transport(costs, loads, more, RUN).cost) / 1e-5
            assert price == pytest.approx(saving, abs=1e-3), seed
            positive += price > 0
    assert positive > 50


class ImpatientRun(Run):
    """Stops at its first look at the clock, which comes after a fixed amount of work."""

    def stop_reason(self):
        return "time_limit"


@pytest.mark.parametrize("crumb", [1e-11, 1e-9, 1e-6])
def test_crumbs_of_room_do_not_limit_path_after_path(crumb):
    for seed in range(60):
        rng = np.random.default_rng(seed)
        points = rng.integers(0, 8, (300, 2)) + 30 * rng.integers(0, 3, (300, seed % 2 + 1))
        costs = np.linalg.norm(points[:, None] - points[:10] - rng.random((10, 2)), axis=2)
        case = costs, np.ones(300), np.full(10, 33 * (1 + crumb))
        assert_optimal(transport(*case, ImpatientRun(RUN.options)), *case)


def test_a_long_computation_obeys_the_clock():
    rng = np.random.default_rng(0)
    costs = rng.random((3_000, 1)) * np.arange(500)
    with pytest.raises(Stopped):
        transport(costs, np.ones(3_000), np.full(500, 6.0), run=Run(RunOptions.checked(0)))
