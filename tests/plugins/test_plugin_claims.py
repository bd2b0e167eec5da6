"""Models on which a bound or a verdict could easily be wrong."""

import itertools

import networkx as nx
import numpy as np
import pyomo.environ as pyo
import pytest
from extended_models import ONES, both_plugins, highs_optimum, load, run, with_rows
from model_checks import random_instance
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus

from mflp_models import Instance, mip_model
from mflp_solvers.plugins.extended.symmetry import redundant_pairs
from mflp_solvers.plugins.reading import ModelReading


def at_sites(**settings):
    rng = np.random.default_rng(0)
    return mip_model(
        Instance(10 * rng.random((12, 2)), 3, sites=10 * rng.random((7, 2)), **settings)
    )


def assert_proves(model, optimum):
    results = run("mflp_exact", model)
    assert results.solution_status == SolutionStatus.optimal
    assert results.incumbent_objective == pytest.approx(optimum, rel=1e-4)
    assert results.objective_bound <= optimum + 1e-9 * abs(optimum)
    return results


@both_plugins
def test_a_reward_on_distance_ends_at_the_instances_limit(plugin):
    model = mip_model(Instance([0, 1, 2, 9], 2, max_distance=3))
    model.objective.expr -= 2 * model.distance[0]
    results = run(plugin, model)
    assert results.incumbent_objective == pytest.approx(-3 + 1)
    assert "exceed the true distance, and it does for 1 of" in results.extra_info.message


def test_a_row_pushes_no_distance_past_the_instances_limit():
    model = mip_model(Instance([0, 1, 2, 9], 2, [1, 2, 3, 4], max_distance=3))
    assert_proves(with_rows(model, model.distance[0] + model.distance[1] >= 5.5), 3 + 2 * 2.5)


def test_a_huge_penalty_does_not_hide_a_small_reward():
    def extended(penalty):
        model = at_sites()
        model.slack, model.bonus = pyo.Var(bounds=(0, 5)), pyo.Var(model.sites, bounds=(0, 4))
        model.objective.expr += penalty * model.slack - sum(model.bonus.values())
        earned = (model.bonus[i] <= load(model, i, ONES) / 2 + model.slack for i in model.sites)
        return with_rows(model, *earned)

    assert_proves(extended(1e10), highs_optimum(extended(100)))


def test_prohibitive_distances_in_a_table_do_not_hide_the_others():
    rng = np.random.default_rng(1)
    table = rng.random((15, 8))
    missing = rng.random(table.shape) < 0.3

    def extended(far):
        model = mip_model(Instance.from_distances(np.where(missing, far, table), 3))
        least = (load(model, i, ONES) >= 4 * model.open[i] for i in model.sites)
        return with_rows(model, model.open[0] + model.open[3] + model.open[5] <= 1, *least)

    assert_proves(extended(1e9), highs_optimum(extended(np.inf)))


@pytest.mark.parametrize("scale", [1e-10, 1e16])
def test_highs_finishes_whatever_the_scale_of_a_row(scale):
    def extended(scale):
        model = at_sites()
        rows = (scale * load(model, i, ONES) >= scale * 4 * model.open[i] for i in model.sites)
        return with_rows(model, *rows)

    assert_proves(extended(scale), highs_optimum(extended(1)))


def test_a_distance_that_ties_with_its_limit_is_not_forbidden_by_rounding():
    table = [[0.3, 0.1 + 0.2, 9], [9, 1, 9], [9, 9, 1]]
    model = mip_model(Instance.from_distances(table, 2, capacity=3, split=True))
    assert_proves(with_rows(model, model.distance[0] <= 0.3), 2.3)


def test_a_closed_site_does_not_count_towards_k_for_free(without_highs):
    model = at_sites(opening_cost=30, capacity=[9, 9, 3, 4, 5, 6, 7])
    model.open[3].fix(1)
    model.open[0].fix(0)
    model.open[1].setub(0)
    results = assert_proves(model, highs_optimum(model))
    assert "HiGHS on the model" not in results.solver_log


def test_a_row_that_a_closed_site_breaks_keeps_that_site_open(without_highs):
    model = mip_model(Instance([0, 1, 2], 1, sites=[1, 9]))
    with_rows(model, load(model, 1, ONES) + 5 * model.open[1] >= 2)
    results = run("mflp_exact", model)
    assert (results.incumbent_objective, len(results.extra_info.rows_used)) == (24, 1)
    assert results.objective_bound == pytest.approx(24, 1e-4)


@pytest.mark.parametrize(("value", "words"), [(1, "but 5 must be"), (0, "but only 2 may be")])
def test_too_many_or_too_few_open_sites_are_counted(value, words):
    model = at_sites()
    for site in range(5):
        model.open[site].fix(value)
    results = SolverFactory("mflp_dca").solve(model)
    assert results.solution_status == SolutionStatus.infeasible
    assert words in results.extra_info.message


def test_a_region_outside_the_box_is_infeasible_until_the_margin_holds_it(without_highs):
    def extended(margin):
        model = mip_model(Instance([(0, 0), (1, 0)], 1), margin=margin)
        return with_rows(model, model.V[0, 0] + model.V[0, 1] >= 9, model.V[0, 0] <= 0.5)

    results = SolverFactory("mflp_exact").solve(extended(1))
    assert results.solution_status == SolutionStatus.infeasible
    assert "box from (-1, -1) to (2, 1); margin widens it" in results.extra_info.message
    assert "margin" not in assert_proves(extended(20), 2 * np.hypot(0.5, 8.5)).extra_info.message


def test_a_centre_that_only_the_box_stops_is_pointed_out():
    model = mip_model(Instance([0, 1], 1))
    model.objective.expr -= 5 * model.V[0, 0]
    assert "margin widens it" in assert_proves(model, 3 - 10).extra_info.message


def test_rows_hold_on_a_network():
    grid = nx.grid_2d_graph(4, 3)
    nx.set_edge_attributes(grid, 1.5, "length")
    model = mip_model(Instance.from_network(grid, 2, max_distance=4))
    with_rows(model, model.open[4] == 0, *(load(model, i, ONES) <= 6 for i in model.sites))
    assert_proves(model, highs_optimum(model))


def test_a_warm_start_keeps_a_whole_solution_that_there_is_no_time_to_find(monkeypatch):
    monkeypatch.setattr("mflp_solvers.plugins.extended.strategy._GRACE_SECONDS", 0)
    model = mip_model(random_instance(4, n=9, k=3))
    pairs = itertools.product(model.centers, range(0, 8, 2))
    with_rows(model, *(model.U[i, j] == model.U[i, j + 1] for i, j in pairs))
    best = run("mflp_dca", model).incumbent_objective
    assert run("mflp_dca", model, warmstart=True, time_limit=0).incumbent_objective == best
    model.rows.add(model.U[0, 8] == 1 - model.U[0, 8].value)
    results = SolverFactory("mflp_dca").solve(model, warmstart=True, time_limit=0)
    assert results.solution_status == SolutionStatus.noSolution


@pytest.mark.parametrize(("prices", "left_out"), [((1, 1, 1), 3), ((1, 2, 1), 1), ((1, 2, 3), 0)])
def test_only_centres_that_are_exactly_alike_lose_their_renumberings(prices, left_out):
    model = mip_model(random_instance(3, n=6, k=3))
    model.hours = pyo.Var(model.centers, bounds=(0, None))
    model.objective.expr += sum(0.05 * prices[i] * model.hours[i] for i in model.centers)
    with_rows(model, *(load(model, i, ONES) <= 1 + model.hours[i] for i in model.centers))
    assert redundant_pairs(ModelReading.of(model).program).sum() == left_out
    assert_proves(model, highs_optimum(model))
