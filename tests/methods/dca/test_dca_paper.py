"""The method `dca-paper`: the published results, its options, and its warning."""

import itertools

import numpy as np
import pytest

from mflp_models import InputError, Instance, read_instance, total_cost
from mflp_solvers import solve
from mflp_solvers.core.run import Run
from mflp_solvers.paper import printed

WORSE = "ended worse than it began"


def fourteen(**options):
    return solve(read_instance("paper14", 2), "dca-paper", start=printed.FOURTEEN.start, **options)


def cities(data_dir, example, **options):
    instance = read_instance(data_dir / example.source, example.k, metric="euclidean")
    return solve(instance, "dca-paper", start=example.start, **options)


def unit_square(n=1000, k=4):
    return Instance(np.random.default_rng(0).random((n, 2)), k)


def test_table_1_is_reproduced_in_81_steps():
    result = fourteen(history=True)
    assert result.centers.round(4).tolist() == [[7.2220, 2.1802], [1.1886, 2.5069]]
    assert round(result.cost, 4) == 22.1352
    assert len(result.history) == 1 + 81
    assert (result.stop_reason, result.status, result.notes) == ("converged", "feasible", ())


def test_without_a_start_it_begins_at_kmeans_as_the_paper_does():
    assert round(solve(read_instance("paper14", 2), "dca-paper").cost, 4) == 22.1352
    assert round(solve(read_instance("wine", 3), "dca-paper").cost) == 16460


@pytest.mark.parametrize("offset", range(10))
def test_a_point_of_each_circle_leads_to_the_four_centres(offset):
    instance = read_instance("circles40", 4)
    result = solve(instance, "dca-paper", start=instance.points[offset::10])
    assert sorted(result.centers.round(4).tolist()) == [[2, 2], [2, 4], [4, 2], [4, 4]]


def test_the_50_cities_are_reproduced(data_dir):
    result = cities(data_dir, printed.FEW_CITIES)
    assert round(result.cost, 4) == 286.6523
    assert result.centers == pytest.approx(np.array(printed.FEW_CITIES.centers), abs=5e-5)
    assert round(cities(data_dir, printed.FEW_CITIES, inner_steps=10).cost, 4) == 286.6432


def test_the_988_cities_are_reproduced_with_a_warning(data_dir):
    result = cities(data_dir, printed.MANY_CITIES)
    assert round(result.cost, 3) == 5089.515
    assert result.centers == pytest.approx(np.array(printed.MANY_CITIES.centers), abs=1e-4)
    assert f"{WORSE}: the cost rose from 4,818.192 to 5,089.515" in result.notes[0]


def test_it_warns_on_the_wrong_scale_and_still_returns_its_last_step():
    instance = unit_square()
    result = solve(instance, "dca-paper", start=instance.points[:4], history=True)
    assert result.cost == result.history[-1].cost > 1.5 * result.start_cost
    assert WORSE in str(result)


@pytest.mark.parametrize("weights", [None, np.arange(14) * 50])
def test_with_the_theorem_rho_every_step_at_one_mu_descends(weights):
    instance = read_instance("paper14", 2).replace(weights=weights)
    options = {"rho": "theorem", "mu_final": 0.45, "inner_steps": 50, "alpha": 0.1}
    result = solve(instance, "dca-paper", start=[[0, 0], [1, 9]], history=True, **options)
    assert np.diff([step.objective for step in result.history]).max() < 0


def test_the_history_has_each_step_with_its_own_mu_shares_and_true_cost():
    instance = read_instance("paper14", 2)
    result = fourteen(history=True, mu=2, beta=0.5, mu_final=0.1, alpha=0.2, rho=20)
    assert [step.mu for step in result.history] == [2, 2, 1, 0.5, 0.25, 0.125]
    assert result.history[0].centers.tolist() == np.array(printed.FOURTEEN.start).tolist()
    for step in result.history:
        assert step.alpha == 0.2
        assert step.cost == total_cost(instance, step.centers)
        assert step.shares.sum(axis=0) == pytest.approx(np.ones(14))
    assert set(result.history[0].shares.ravel()) == {0, 1}
    assert 0 < result.history[-1].shares.max(axis=0).min() < 1
    assert fourteen().history == ()


def test_epsilon_and_iterations_each_end_the_run():
    assert 2 < len(fourteen(history=True, epsilon=1e-3).history) < 82
    result = fourteen(history=True, iterations=5)
    assert (len(result.history), result.stop_reason) == (6, "iteration_limit")


def test_constants_that_allow_no_step_are_pointed_out():
    assert "took no step" in fourteen(mu=1e-7).notes[0]


def test_given_shares_are_the_first_u_and_are_not_changed():
    shares = np.full((2, 14), 0.5)
    assert (fourteen(shares=shares, history=True).history[0].shares == 0.5).all()
    assert (shares == 0.5).all()


def test_a_run_cut_short_by_the_clock_is_no_worse_than_its_start(monkeypatch):
    instance = unit_square()
    start, checks = instance.points[:4], itertools.count()
    monkeypatch.setattr(Run, "stop_reason", lambda _: "time_limit" if next(checks) > 30 else None)
    result = solve(instance, "dca-paper", start=start, history=True)
    assert result.history[-1].cost > result.cost == result.start_cost
    assert result.stop_reason == "time_limit"


def test_the_thread_count_does_not_change_the_answer():
    instance = unit_square(30_000, 80)
    options = {"start": instance.points[:80], "iterations": 3, "rho": 5000}
    one, three = (solve(instance, "dca-paper", threads=t, **options).centers for t in (1, 3))
    assert (one == three).all()


def test_existing_centres_stay():
    instance = read_instance("paper14", 3).replace(existing=[[100, 100], [1, 1]])
    result = solve(instance, "dca-paper", history=True)
    assert all(step.centers[:2].tolist() == [[100, 100], [1, 1]] for step in result.history)


def test_on_the_globe_wild_steps_still_end_on_the_map():
    points = np.random.default_rng(0).uniform([-180, -90], [180, 90], (50, 2))
    result = solve(Instance(points, 2, metric="great-circle"), "dca-paper", rho=1e-3)
    assert np.abs(result.centers[:, 1]).max() <= 90
    assert "scored on the sphere" in result.notes[0]


@pytest.mark.parametrize(
    "option",
    [
        {"mu": 0},
        {"mu_final": -1},
        {"beta": 1},
        {"alpha": float("nan")},
        {"rho": "large"},
        {"rho": float("inf")},
        {"epsilon": "small"},
        {"inner_steps": 0},
        {"history": "yes"},
        {"shares": np.ones((2, 14))},
        {"shares": np.ones((1, 14))},
    ],
    ids=lambda option: next(iter(option)),
)
def test_a_bad_constant_is_refused_by_name(option):
    with pytest.raises(InputError, match=next(iter(option))):
        fourteen(**option)


def test_a_u_too_large_to_store_is_refused_with_its_size():
    with pytest.raises(InputError, match="200,000,000 entries"):
        solve(unit_square(20_000, 10_000), "dca-paper")
