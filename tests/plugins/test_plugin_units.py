"""Models whose numbers span widely, or whose rows hold only up to one rounding error."""

import itertools
import math

import numpy as np
import pyomo.environ as pyo
import pytest
from extended_models import ONES, both_plugins, highs_optimum, load, with_rows
from model_checks import random_instance
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition

from mflp_models import Instance, mip_model, read_instance
from mflp_solvers import solve
from mflp_solvers.core.highs import HighsAnswer, LinearProgram


def assert_finds(plugin, model, optimum):
    results = SolverFactory(plugin).solve(model, threads=1)
    assert results.incumbent_objective == pytest.approx(optimum, rel=1e-7)
    assert pyo.value(model.objective) == pytest.approx(optimum, rel=1e-7)
    if plugin == "mflp_exact":
        assert results.solution_status == SolutionStatus.optimal
        assert results.objective_bound <= optimum * (1 + 1e-9)


def with_overtime(instance, capacity, price, domain=pyo.NonNegativeReals):
    model = mip_model(instance)
    model.overtime = pyo.Var(model.centers, domain=domain)
    model.objective.expr += price * sum(model.overtime.values())
    rows = (load(model, i, model.weight) <= capacity + model.overtime[i] for i in model.centers)
    return with_rows(model, *rows)


@both_plugins
@pytest.mark.parametrize("domain", [pyo.NonNegativeReals, pyo.NonNegativeIntegers])
@pytest.mark.parametrize("unit", [1, 1e5, 1e9, 1e13])
def test_large_weights_do_not_make_overtime_infeasible(plugin, domain, unit):
    weights = np.array([2, 3, 4]) * unit
    instance = Instance([[0, 0], [4, 0], [5, 0]], 2, weights, sites=[[0, 0], [5, 0]])
    assert_finds(plugin, with_overtime(instance, 2 * unit, 0.5, domain), 5.5 * unit)


@both_plugins
def test_large_weights_do_not_make_overtime_unbounded(plugin):
    towns = read_instance("paper14", k=3)
    weights = np.random.default_rng(8).integers(5, 21, 14) * 1e7
    instance = towns.replace(weights=weights, sites=towns.points[:6] + 0.3)
    assert_finds(plugin, with_overtime(instance, 2e8, 0.5), 3_147_414_834.7546)


def test_large_weights_do_not_give_a_false_bound():
    def model(unit):
        points = [[3, 0], [7, 3], [8, 3], [6, 1], [5, 0], [7, 0], [7, 7]]
        sites = [[4, 7], [5, 8], [7, 9], [0, 0], [6, 7], [7, 8], [3, 8], [5, 1]]
        weights = np.array([10, 24, 21, 26, 29, 24, 12]) * unit
        return with_overtime(Instance(points, 3, weights, sites=sites), 58 * unit, 2)

    assert_finds("mflp_exact", model(1e8), 1e8 * highs_optimum(model(1)))


@pytest.mark.parametrize("finish", [True, False])
def test_a_huge_number_for_no_route_does_not_hide_the_optimum(finish, request):
    if not finish:
        request.getfixturevalue("without_highs")
    rng = np.random.default_rng(157)
    table = rng.uniform(1, 100, (25, 10)).round(1)
    table[rng.random((25, 10)) < 0.4] = 1e16
    price = rng.integers(1, 10, 10)
    budget = int(np.sort(price)[2:5].sum() + 2)
    model = mip_model(Instance.from_distances(table, 3))
    with_rows(model, sum(int(price[i]) * model.open[i] for i in model.sites) <= budget)
    sets = (list(three) for three in itertools.combinations(range(10), 3))
    optimum = min(table[:, s].min(axis=1).sum() for s in sets if price[s].sum() <= budget)
    assert_finds("mflp_exact", model, optimum)


def test_the_units_of_a_variable_do_not_raise_the_bound():
    def model(units):
        sites = np.array([[1, 2], [0, 3], [0, 0], [3, 2], [3, 1], [0, 0]]) / 1000
        points = np.array([[1, 0], [1, 1], [3, 1]]) / 1000
        weights = [0.8962726635310134, 14.555186142130987, 15.864638004587896]
        m = mip_model(Instance(points, 2, weights, split=True, sites=sites))
        m.z = pyo.Var(m.sites, bounds=(0, None))
        for i in (2, 3, 5):
            m.z[i].domain = pyo.Integers
        prices = 16.975289274115717 * np.array([1, 0, 1e-3, 1, 1e-4, 1e-4]) / units
        m.objective.expr += sum(prices[i] * m.z[i] for i in m.sites)
        room = [0, -1, 0, -0.5, -2, -1]
        return with_rows(
            m, *(load(m, i, [1, 2, 0]) - m.z[i] / units[i] <= room[i] for i in m.sites)
        )

    assert_finds("mflp_exact", model([1e3, 1e6, 1, 1, 1e9, 1]), 17.006954862)


@pytest.fixture
def towns():
    return mip_model(read_instance("paper14", k=3).replace(sites="points"))


@both_plugins
@pytest.mark.parametrize("scale", [1, 1e-6])
@pytest.mark.parametrize("free_site", [0, 1])
def test_a_budget_that_fixed_sites_use_up_exactly_holds(plugin, scale, free_site, towns):
    towns.open[0].fix(1)
    towns.open[5].fix(1)
    spent = scale * 10000000.10 * towns.open[0] + scale * 20000000.10 * towns.open[5]
    with_rows(towns, spent + free_site * scale * towns.open[1] <= scale * 30000000.20)
    assert_finds(plugin, towns, 20.365058182)


@both_plugins
@pytest.mark.parametrize("total", [33, 33_000_000])
def test_a_quotient_that_is_whole_but_for_rounding_is_whole(plugin, total, towns):
    towns.z = pyo.Var(domain=pyo.NonNegativeIntegers)
    assert_finds(plugin, with_rows(towns, 1.1 * towns.z == total), 19.365058182)
    assert towns.z.value == total // 11 * 10


def test_a_row_of_tiny_constants_can_still_be_false(towns):
    towns.open[0].fix(1)
    results = SolverFactory("mflp_dca").solve(with_rows(towns, 2e-12 * towns.open[0] <= 1e-12))
    assert results.solution_status == SolutionStatus.infeasible


@both_plugins
def test_a_zero_parameter_may_multiply_a_variable_without_a_value(plugin, towns):
    towns.off = pyo.Param(initialize=0, mutable=True)
    towns.spare = pyo.Block()
    towns.spare.z = pyo.Var()
    towns.spare.deactivate()
    with_rows(towns, towns.open[0] + towns.off * towns.spare.z + towns.off * towns.spare.z**2 <= 1)
    towns.objective.expr += towns.off * (towns.spare.z + 1)
    results = SolverFactory(plugin).solve(towns)
    assert results.incumbent_objective == pytest.approx(19.365058182)


@both_plugins
def test_logic_that_was_made_linear_is_taken(plugin, towns):
    towns.chosen = pyo.BooleanVar([0, 1])
    towns.logic = pyo.LogicalConstraint(expr=pyo.exactly(2, towns.chosen))
    pyo.TransformationFactory("core.logical_to_linear").apply_to(towns)
    binaries = [one.get_associated_binary() for one in towns.chosen.values()]
    with_rows(towns, towns.open[0] >= binaries[0], towns.open[5] >= binaries[1])
    assert_finds(plugin, towns, 20.365058182)


@pytest.mark.parametrize("status", ["infeasible", "unbounded"])
def test_a_verdict_of_highs_that_cannot_be_confirmed_is_unknown(status, monkeypatch):
    model = mip_model(Instance([0, 1, 2, 3, 19, 39], 3))
    with_rows(model, *(load(model, i, ONES) >= 2 for i in model.centers))
    model.rows.add(model.U[0, 0] + model.U[0, 5] <= 1)  # Least loads alone need no HiGHS.
    bound = math.inf if status == "infeasible" else -math.inf
    monkeypatch.setattr(LinearProgram, "solve", lambda *_, **__: HighsAnswer(status, bound=bound))
    results = SolverFactory("mflp_exact").solve(model)
    assert results.termination_condition == TerminationCondition.unknown
    assert (
        f"calls the model {status}, but that could not be confirmed" in results.extra_info.message
    )


def test_the_method_mip_does_not_repeat_an_unconfirmed_verdict(monkeypatch):
    instance = Instance(
        [0, 1, 9, 10], 2, sites=[0, 10], loads=[3, 3, 1, 1], capacity=5, max_distance=2
    )
    assert "HiGHS" in solve(instance, "mip").reason
    monkeypatch.setattr(LinearProgram, "dual_ray", lambda _: None)
    monkeypatch.setattr(
        "mflp_solvers.core.linear_model.LinearModel.has_impossible_row", lambda *_: False
    )
    result = solve(instance, "mip")
    assert result.status == "unknown"
    assert "could not be confirmed" in " ".join(result.notes)


@pytest.mark.parametrize("capacities", [False, True])
def test_the_bound_without_the_added_rows_outlives_a_search_that_takes_all_the_time(
    capacities, monkeypatch
):
    instance = random_instance(0, n=60, k=3)
    model = mip_model(instance, "socp")
    with_rows(model, *(load(model, i, ONES) >= 19 for i in model.centers))
    neighbour = np.linalg.norm(instance.points - instance.points[0], axis=1).argsort()[1]
    for i in model.centers:  # Least loads alone need no such search.
        model.rows.add(model.U[i, 0] + model.U[i, int(neighbour)] <= 1)
    for i in model.centers if capacities else ():
        model.rows.add(load(model, i, ONES) <= 21)

    def use_up_the_time(strategy, _):
        monkeypatch.setattr("mflp_solvers.core.run.Run.remaining", lambda _: 0.0)

    plain = solve(instance).cost
    monkeypatch.setattr("mflp_solvers.plugins.extended.strategy.Strategy._improve", use_up_the_time)
    results = SolverFactory("mflp_exact").solve(model)
    assert results.termination_condition == TerminationCondition.maxTimeLimit
    assert results.objective_bound >= 0.997 * plain
