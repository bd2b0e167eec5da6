"""`sweep`, against enumeration."""

from dataclasses import replace

import numpy as np
import pytest
from enumeration import optimal_cost

from mflp_models import InputError, Instance, total_cost
from mflp_solvers import solve, sweep
from mflp_solvers.experiments import sweeping
from mflp_solvers.experiments.audit import audit
from mflp_solvers.results.result import solution_fields

POINTS = np.random.default_rng(2).uniform(0, 60, (7, 2))
SMALL = Instance(POINTS, 1)


@pytest.mark.parametrize("metric", ["euclidean", "great-circle"])
def test_costs_savings_and_the_best_k_match_enumeration(metric):
    instance = Instance(POINTS, 1, np.arange(7), existing=[[30, 30]], metric=metric)
    optima = np.array([optimal_cost(instance.replace(k=k)) for k in range(1, 6)])
    opening = (optima[1] - optima[3]) / 2
    swept = sweep(instance, [5, 4, 3, 2, 1, 1], opening_cost=opening)
    assert [result.cost for result in swept] == pytest.approx(optima, rel=1e-4)
    assert swept.savings[1:] == pytest.approx(-np.diff(optima), rel=1e-2)
    assert swept.totals == pytest.approx(optima + opening * np.arange(5), rel=1e-4)
    assert (swept.best_k, swept.best_k_proven) == (3, True)
    assert swept.best is swept[3]


def test_a_choice_without_bounds_is_not_called_proven():
    swept = sweep(SMALL, range(2, 4), opening_cost=0, method="cooper")
    assert (swept.best_k, swept.best_k_proven) == (3, False)
    assert "no bound rules out k = 2" in str(swept)
    assert "a larger one may be better" in str(swept)


def test_without_an_opening_cost_no_k_is_best():
    swept = sweep(SMALL, [2, 3], method="cooper")
    assert (swept.best_k, swept.totals, len(swept)) == (None, None, 2)


def test_each_k_starts_from_the_one_before_and_only_the_users_start_is_graded():
    first, second = swept = sweep(SMALL, [2, 5], method="cooper", start=POINTS[:2])
    assert str(swept).count("The given start costs") == 1
    assert second.start[:2].tolist() == first.centers.tolist()
    assert (first.start_cost, second.start_cost) == (total_cost(SMALL, POINTS[:2]), None)


def test_the_cost_never_rises_even_for_a_method_that_climbs(monkeypatch):
    def lost_at_3(instance, method, **options):
        result = solve(instance, method, **options)
        return replace(result, cost=1e9) if instance.k == 3 else result

    monkeypatch.setattr(sweeping, "solve", lost_at_3)
    swept = sweep(SMALL, [2, 3], method="cooper")
    assert swept[3].cost == total_cost(SMALL, swept[3].centers) < swept[2].cost
    assert "its start is shown" in str(swept)


def test_more_centres_than_distinct_points_cost_nothing():
    swept = sweep(Instance([0, 0, 0, 5], 1), range(1, 5))
    assert [result.cost for result in swept] == [5, 0, 0, 0]


def test_the_time_limit_is_for_the_whole_sweep(monkeypatch):
    monkeypatch.setattr("mflp_solvers.core.run.Run.elapsed", lambda _: 0)
    swept = sweep(SMALL, [1, 2, 3], method="cooper", time_limit=6)
    assert [result.options["time_limit"] for result in swept] == [2, 3, 6]


def test_ctrl_c_keeps_what_is_done(monkeypatch):
    def interrupted_at_3(instance, method, **options):
        result = solve(instance, method, **options)
        return replace(result, stop_reason="interrupted") if instance.k == 3 else result

    monkeypatch.setattr(sweeping, "solve", interrupted_at_3)
    swept = sweep(SMALL, range(2, 7), method="cooper")
    assert (swept.interrupted, len(swept)) == (True, 2)
    assert "interrupted at k = 3" in str(swept)


@pytest.mark.parametrize(
    ("ks", "message"), [(3, "several"), ([], "empty"), ([2, 2.5], "2.5"), ([2, 8], "k = 8")]
)
def test_impossible_values_of_k_are_refused(ks, message):
    with pytest.raises(InputError, match=message):
        sweep(SMALL, ks)


@pytest.mark.parametrize("sites", [None, "points"])
def test_it_goes_on_past_an_infeasible_k_and_never_chooses_one(sites):
    # Two centres hold 4 of the 5 points. Three serve them in pairs, and four leave one pair.
    instance = Instance([0, 1, 10, 12, 30], 1, capacity=2, sites=sites)
    swept = sweep(instance, range(1, 5), opening_cost=2.5, threads=1)
    assert [result.status for result in swept] == ["infeasible"] * 2 + ["optimal"] * 2
    assert swept.savings == (None, None, None, pytest.approx(2))
    assert swept.to_dict()["totals"] == [None, None, pytest.approx(10.5), pytest.approx(11)]
    assert (swept.best_k, swept.best_k_proven) == (3, True)
    assert "For k = 1, 2 the status is infeasible" in str(swept)
    assert {check.standing for check in audit(instance, swept.to_dict())} == {"ok"}


def test_a_k_that_is_only_unknown_leaves_the_choice_unproved():
    triangle = Instance([[0, 0], [19, 0], [9.5, 16]], 1, max_distance=10)
    swept = sweep(triangle, [1, 3], method="cooper", opening_cost=1)
    assert (swept[1].status, swept.best_k, swept.best_k_proven) == ("unknown", 3, False)


def test_without_any_solution_no_k_is_best():
    swept = sweep(Instance([0, 1, 10], 1, capacity=1), [1, 2], opening_cost=1)
    assert (swept.best, swept.best_k_proven, swept.leader.k) == (None, None, 2)


@pytest.mark.parametrize("sites", [None, "points"])
@pytest.mark.parametrize("split", [False, True])
def test_a_k_whose_run_finds_nothing_keeps_the_allocation_of_the_one_before(
    monkeypatch, sites, split
):
    def lost_at_3(instance, method, **options):
        result = solve(instance, method, **options)
        nothing = solution_fields(instance, None) | {"start_cost": None, "prices": None}
        return replace(result, **nothing) if instance.k == 3 else result

    monkeypatch.setattr(sweeping, "solve", lost_at_3)
    instance = Instance([0, 1, 2, 12], 2, [3, 3, 2, 2], capacity=5, sites=sites, split=split)
    swept = sweep(instance, [2, 3], method="cooper", threads=1)
    assert swept[3].cost == pytest.approx(swept[2].cost)
    assert all(check.ok for check in audit(instance, swept.to_dict()))


def test_under_least_loads_too_only_the_users_start_is_graded():
    swept = sweep(Instance([0, 1, 10, 12], 1, sites="points", min_load=2), [1, 2, 3])
    assert [result.cost for result in swept] == [21, 3, np.inf]
    assert [result.start_cost for result in swept] == [None] * 3
    assert "start" not in str(swept)


def test_the_cost_may_rise_where_only_new_centres_have_a_least_load():
    instance = Instance([0, 10], 2, existing=[0, 10], min_load=[0, 0, 2])
    swept = sweep(instance, [2, 3], method="cooper")
    assert [result.cost for result in swept] == pytest.approx([0, 10])
    assert all(check.ok for check in audit(instance, sweep(instance, [2, 3]).to_dict()))
