"""A modeller's own rows: what is recognised, what is reported, and what is loaded."""

import io
import itertools
import math
import signal

import numpy as np
import pyomo.environ as pyo
import pytest
from extended_models import ONES, both_plugins, highs_optimum, load, random_model, run, with_rows
from model_checks import centers_of, globe_instance, random_instance, shares_of
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import NoSolutionError

from mflp_models import Instance, mip_model, relaxation_model
from mflp_solvers import solve
from mflp_solvers.core.options import RunOptions
from mflp_solvers.core.run import Run
from mflp_solvers.plugins import other_objectives, solving
from mflp_solvers.plugins.checking import checked_objective
from mflp_solvers.plugins.extended import row_bound
from mflp_solvers.plugins.extended.center_strategy import CenterStrategy
from mflp_solvers.plugins.extended.findings import Findings
from mflp_solvers.plugins.reading import ModelReading


def names(parts):
    return sorted({part.parent_component().name for part in parts})


def through_a_variable(model, i, loads, most):
    model.carried[i].setub(most)
    return model.carried[i] == load(model, i, loads)


SPELLINGS = {
    "plain": lambda m, i, loads, most: load(m, i, loads) <= most,
    "scaled": lambda m, i, loads, most: (most - load(m, i, loads)) / (7 + i) >= 0,
    "by the others": lambda m, i, loads, most: (
        sum(load(m, other, loads) for other in m.centers if other != i) >= sum(loads) - most
    ),
    "ranged": lambda m, i, loads, most: (0, load(m, i, loads), most),
    "through a variable": through_a_variable,
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_capacities_however_written_are_the_librarys_own_problem(spelling):
    instance, loads, most = random_instance(0, n=12, k=3), [1, 2, 3] * 4, [7, 9, 10]
    model = mip_model(instance, pair_cuts=False)
    model.carried = pyo.Var(model.centers)
    with_rows(model, *(SPELLINGS[spelling](model, i, loads, most[i]) for i in model.centers))
    results = run("mflp_dca", model)
    stated = instance.replace(capacity=most, loads=loads)
    assert results.extra_info.result.instance.fingerprint() == stated.fingerprint()
    assert results.incumbent_objective == pytest.approx(solve(stated, "dca").cost)


@pytest.mark.parametrize("seed", [1, 3, 4, 6, 9, 10, 20])
def test_the_plugins_own_bound_is_valid(seed, without_highs):
    model, _ = random_model(seed)
    optimum = highs_optimum(model)
    results = run("mflp_exact", model, iterations=30)
    assert results.objective_bound <= optimum + 1e-7 * abs(optimum)
    assert results.incumbent_objective <= optimum + 0.05 * abs(optimum)


def test_the_bound_uses_assignments_limits_and_boxes(without_highs):
    model = mip_model(random_instance(1, n=7, k=2))
    plain = highs_optimum(model)
    model.U[0, 1].fix(1)
    model.V[1, 0].setlb(1.2)  # outside the data
    with_rows(model, 3 * model.U[0, 2] <= 1, model.distance[3] / 2 <= 0.1)
    optimum = highs_optimum(model)
    results = run("mflp_exact", model)
    assert optimum > 1.2 * plain
    assert results.solution_status == SolutionStatus.optimal
    assert results.objective_bound <= optimum
    assert names(results.extra_info.rows_used) == ["U", "V", "rows"]
    assert "It left out none." in results.extra_info.message


def test_the_message_names_the_rows_used_and_left_out(without_highs):
    model = mip_model(random_instance(2, n=9, k=3))
    model.most = pyo.Constraint(model.centers, rule=lambda m, i: load(m, i, ONES) <= 4)
    model.reach = pyo.Var(bounds=(0, 0.3))
    model.first = pyo.Constraint(expr=model.distance[0] <= model.reach)
    model.order = pyo.Constraint(expr=model.V[0, 0] + 0.1 <= model.V[1, 0])
    info = run("mflp_exact", model, iterations=5).extra_info
    assert "used most (3). It used in part first. It left out order." in info.message
    assert [names(rows) for rows in (info.rows_used, info.rows_left_out)] == [["most"], ["order"]]


def test_a_limit_that_only_the_coarse_cone_meets_is_not_called_infeasible():
    # The points are 2 apart, along a direction in which the cone is at its shortest.
    model = mip_model(Instance([(0, 0), (2, 0)], 1), accuracy=0.1, pair_cuts=False)
    with_rows(model, *(model.distance[j] <= 0.97 for j in model.points))
    optimum = highs_optimum(model)
    results = run("mflp_exact", model)
    assert results.objective_bound <= optimum < 2
    assert "understates" in results.extra_info.message


def test_rows_may_push_a_distance_above_the_true_one():
    model = mip_model(Instance([0, 1, 2], 1))
    model.T[0].setlb(1e-3)
    with_rows(model, model.distance[1] + model.distance[2] >= 5)
    results = run("mflp_exact", model)
    assert results.solution_status == SolutionStatus.optimal
    assert results.incumbent_objective == pytest.approx(5, rel=1e-4)
    assert results.extra_info.cost == pytest.approx(3, rel=1e-3)


def test_another_objective_may_reweigh_distances_and_be_negative(without_highs):
    instance = random_instance(3, n=20, k=3)
    model = mip_model(instance, pair_cuts=False)
    model.bonus = pyo.Var(bounds=(0, 40))
    model.objective.deactivate()
    model.profit = pyo.Objective(expr=model.objective.expr + 9 * model.distance[0] - model.bonus)
    results = SolverFactory("mflp_exact").solve(model)
    expected = solve(instance.replace(weights=instance.weights + 9 * (np.arange(20) == 0))).cost
    assert results.solution_status == SolutionStatus.optimal
    assert results.objective_bound <= expected - 40 < 0
    assert pyo.value(model.profit) == pytest.approx(expected - 40, rel=1e-4)


def two_places_too_far(model):
    return [model.U[0, j] == 1 for j in (0, 1)] + [model.distance[j] <= 1e-3 for j in (0, 1)]


IMPOSSIBLE = {
    "No values meet rows[1]": lambda m: [load(m, 0, ONES) >= 7],
    "rows[1] and rows[2]": lambda m: [m.V[0, 0] >= 0.6, 2 * m.V[0, 0] <= 1],
    "No centre may serve point 4": lambda m: [m.U[i, 4] == 0 for i in m.centers],
    "cannot all be met": lambda m: [m.V[0, 0] + m.V[1, 0] >= 1, m.V[0, 0] + m.V[1, 0] <= 0.5],
    "No assignment": lambda m: [
        m.U[i, a] + m.U[i, b] <= 1
        for i in m.centers
        for a, b in itertools.combinations((0, 1, 2), 2)
    ],
    "": two_places_too_far,
}


@both_plugins
@pytest.mark.parametrize("words", IMPOSSIBLE)
def test_an_impossible_model_is_infeasible_and_nothing_is_loaded(plugin, words):
    model = mip_model(random_instance(0))
    with_rows(model, *IMPOSSIBLE[words](model))
    results = SolverFactory(plugin).solve(model)
    assert results.termination_condition == TerminationCondition.provenInfeasible
    assert (results.solution_status, results.incumbent_objective) == (
        SolutionStatus.infeasible,
        None,
    )
    assert words in results.extra_info.message
    with pytest.raises(NoSolutionError):
        results.solution_loader.load_vars()
    assert all(variable.value is None for variable in model.component_data_objects(pyo.Var))


def test_without_a_proof_no_solution_is_unknown():
    model = mip_model(random_instance(0), "socp")  # which HiGHS cannot take
    with_rows(model, sum(model.distance.values()) <= 1e-3)
    results = pyo.SolverFactory("mflp_dca").solve(model)
    assert results.solver.termination_condition == pyo.TerminationCondition.unknown
    assert (len(results.solution), model.V[0, 0].value) == (0, None)


def test_an_objective_without_a_floor_is_reported():
    model = mip_model(random_instance(0))
    model.debt = pyo.Var()
    model.objective.expr += model.debt
    condition = pyo.SolverFactory("mflp_exact").solve(model).solver.termination_condition
    assert condition == pyo.TerminationCondition.infeasibleOrUnbounded


def test_values_that_break_the_model_are_not_loaded(monkeypatch):
    model = mip_model(random_instance(0))
    correct = solving.model_values

    def misplaced(*arguments):
        values = correct(*arguments)
        values[model.V[0, 0]] += 1e-3
        return values

    monkeypatch.setattr(solving, "model_values", misplaced)
    results = SolverFactory("mflp_dca").solve(model)
    assert "breaks scaling[0,0]" in results.extra_info.message
    assert (results.solution_status, model.V[0, 0].value) == (SolutionStatus.noSolution, None)


def test_the_check_sees_through_a_big_m_and_leaves_the_model_as_it_was():
    model = pyo.ConcreteModel()
    model.x, model.z = pyo.Var(initialize=7), pyo.Var(domain=pyo.Binary)
    model.row = pyo.Constraint(expr=model.x <= 1e9 * model.z)
    model.objective = pyo.Objective(expr=2 * model.x)
    verdicts = [
        checked_objective(model, pyo.ComponentMap([(model.x, 0.01), (model.z, z)]))
        for z in (0, 0.5, 1)
    ]
    assert verdicts == [(0.02, "row"), (0.02, "z"), (0.02, None)]
    assert (model.x.value, model.z.value) == (7, None)


def with_least_load(model, least):
    model.least = pyo.Param(initialize=least, mutable=True)
    return with_rows(model, *(load(model, i, ONES) >= model.least for i in model.centers))


def test_a_new_value_of_a_parameter_in_a_row_is_honoured():
    model = with_least_load(mip_model(Instance([0, 1, 2, 9], 2)), 1)
    assert run("mflp_exact", model).incumbent_objective == pytest.approx(2)
    model.least = 2
    assert run("mflp_exact", model).incumbent_objective == pytest.approx(8)


@both_plugins
def test_a_limit_or_ctrl_c_still_loads_a_feasible_solution(plugin, monkeypatch):
    monkeypatch.setattr("mflp_solvers.plugins.extended.strategy._GRACE_SECONDS", 600)

    class Interrupter(io.StringIO):
        def write(self, line):
            if " s  cost" in line and " s  cost" not in self.getvalue():
                signal.raise_signal(signal.SIGINT)
            return super().write(line)

    model = with_least_load(mip_model(random_instance(0, n=120, k=4), "socp"), 30)
    stopped = run(plugin, model.clone(), time_limit=0).termination_condition
    assert stopped == TerminationCondition.maxTimeLimit
    assert run(plugin, model, tee=Interrupter()).termination_condition.name == "interrupted"


def test_a_warm_start_is_never_made_worse():
    model = with_least_load(mip_model(random_instance(5, n=40, k=5), "socp"), 8)
    best = run("mflp_dca", model).incumbent_objective
    quick = {"method": "kmeans", "iterations": 1, "seed": 3}
    assert run("mflp_dca", model, warmstart=True, **quick).incumbent_objective <= best * (1 + 1e-7)


@pytest.mark.parametrize(("scale", "offset"), [(1e-3, 0), (1, 1e7), (1e6, 0)])
def test_the_units_do_not_change_the_solution(scale, offset):
    def cost(scale, offset):
        model = mip_model(random_instance(6, n=15, k=3, scale=scale, offset=offset), "socp")
        corner = model.V[1, 0] + model.V[1, 1] - 2 * offset >= 1.9 * scale
        with_rows(model, corner, *(model.distance[j] <= 0.45 * scale for j in model.points))
        return run("mflp_dca", model).incumbent_objective / scale

    assert cost(scale, offset) == pytest.approx(cost(1, 0), rel=1e-5)


def test_added_rows_hold_together_with_broken_symmetry():
    model = mip_model(random_instance(7, n=7, k=3), break_symmetry=True)
    with_rows(model, load(model, 2, ONES) >= 4)
    optimum = highs_optimum(model)
    assert run("mflp_exact", model).incumbent_objective == pytest.approx(optimum, rel=1e-4)


def test_on_the_globe_rows_hold_on_the_models_own_map():
    model = mip_model(globe_instance(0, (180, 60), n=6, k=2))
    with_rows(model, model.V[0, 1] >= 62.5, model.distance[2] <= 30)
    optimum = highs_optimum(model)
    results = run("mflp_exact", model)
    assert results.objective_bound <= optimum
    assert results.incumbent_objective == pytest.approx(optimum, rel=1e-4)


def test_the_sites_bound_uses_counties_and_a_budget(without_highs):
    rng = np.random.default_rng(0)
    places, prices = rng.random((25, 2)), rng.uniform(1, 9, 25)
    model = mip_model(Instance(rng.random((60, 2)), 4, sites=places))
    plain = highs_optimum(model)
    strips = [np.flatnonzero((5 * places[:, 0]).astype(int) == strip) for strip in range(5)]
    spent = sum(prices[i] * model.open[i] for i in model.sites)
    with_rows(model, spent <= 11, *(sum(model.open[i] for i in strip) <= 1 for strip in strips))
    optimum = highs_optimum(model)
    results = run("mflp_exact", model)
    assert optimum > 1.01 * plain
    assert optimum * (1 - 1e-4) <= results.objective_bound <= optimum
    assert results.solution_status == SolutionStatus.optimal
    assert len(results.extra_info.rows_used) == 6


def test_at_a_limit_sites_that_break_a_budget_are_mended(monkeypatch):
    monkeypatch.setattr("mflp_solvers.plugins.extended.strategy._GRACE_SECONDS", 600)
    places = np.random.default_rng(0).random((40, 2))
    model = mip_model(Instance(places, 4, sites=places[:20]))
    with_rows(model, sum(place[0] * model.open[i] for i, place in enumerate(places[:20])) <= 0.9)
    assert run("mflp_dca", model, time_limit=0).incumbent_objective <= 1.1 * highs_optimum(model)


def test_the_relaxation_takes_rows_on_u_and_on_v():
    instance = random_instance(8, n=6, k=2)

    def extended(model):
        return with_rows(model, load(model, 0, ONES) >= 4, model.V[1, 0] - model.V[1, 1] >= 0.7)

    model = extended(relaxation_model(instance))
    found = run("mflp_dca", model).incumbent_objective
    assert found == pytest.approx(highs_optimum(extended(mip_model(instance))), rel=1e-4)


@pytest.mark.parametrize("instance", [random_instance(9), globe_instance(9)], ids=["flat", "globe"])
def test_the_relaxation_shares_a_point_if_a_row_says_so_and_ends_at_a_local_minimum(instance):
    model = relaxation_model(instance, mu=0.05, alpha=0.1)
    with_rows(model, model.U[0, 0] == 0.25, load(model, 1, ONES) <= 2.5)
    least = run("mflp_dca", model).incumbent_objective
    assert shares_of(model)[:, 0] == pytest.approx([0.25, 0.75])
    centers = centers_of(model)
    for nudge in 0.01 * np.random.default_rng(0).normal(size=(10, 2, 2)):
        for index, value in np.ndenumerate(centers + nudge):
            model.V[index].value = float(value)
        assert least < pyo.value(model.objective) < math.inf


def bound_by_rows(model):
    """Return the bound itself. The plugin would cut a wrong one down to its solution's cost."""
    reading, budget = ModelReading.of(model), Run(RunOptions.checked(1e5, iterations=30))
    findings = Findings(budget)
    CenterStrategy(reading.program, reading.instance, findings, None, True)._row_bound.prove(budget)
    return findings.bound


@pytest.mark.parametrize("metric", [None, "great-circle"])
def test_the_bound_lets_centers_share_a_point_without_a_capacity(metric):
    points = [[0, 0], [1, 0], [0.5, 0.1]]
    model = mip_model(Instance(points, 3, [7, 1, 1], metric=metric, split=True, min_load=2.5))
    model.U[0, 1].fix(0)  # the least loads are then no longer the library's own
    reading, budget = ModelReading.of(model), Run(RunOptions.checked(1e5, iterations=30))
    bound = CenterStrategy(
        reading.program, reading.instance, Findings(budget), None, True
    )._row_bound
    assert bound.prove(budget) != "infeasible"
    # The light points have one centre, which the heavy one fills. It stands on the middle point.
    optimum = 1.5 * np.hypot(0.5, 0.1) * (111.195 if metric else 1)
    assert 0.9 * optimum < bound_by_rows(model) <= optimum * (1 + 1e-4)


@pytest.mark.parametrize("boxed", [False, True])
def test_on_the_globe_a_center_that_rows_pin_stands_there(boxed):
    points = [[0, 50], [1, 52], [3, 50], [2, 53], [9, 51]]
    model = mip_model(Instance(points, 2, metric="great-circle"))
    if boxed:
        model.V[0, 0].bounds, model.V[0, 1].bounds = (6, 9), (50, 53)
    with_rows(model, model.V[0, 0] == 9, model.V[0, 1] == 51)
    reading, budget = ModelReading.of(model), Run(RunOptions.checked(1e5, iterations=30))
    bound = CenterStrategy(
        reading.program, reading.instance, Findings(budget), None, True
    )._row_bound
    bound.prove(budget)
    optimum = highs_optimum(model)
    assert 0.99 * optimum < bound_by_rows(model) <= optimum * (1 + 1e-7)


def test_a_single_center_may_work_overtime():
    model = mip_model(Instance([[0, 0], [3, 4]], 1))
    model.hours = pyo.Var(bounds=(0, 9))
    with_rows(model, load(model, 0, [2, 3]) <= 3 + model.hours)
    model.objective.expr += model.hours
    assert run("mflp_exact", model).objective_bound == pytest.approx(5 + 2, 1e-4)


def test_an_integer_above_every_distance_keeps_whole_values(without_highs, no_internal_error):
    model = mip_model(Instance([[0, 0], [4.6, 0], [20, 0], [21, 0], [22, 0]], 2))
    model.reach, model.fee = pyo.Var(domain=pyo.Integers, bounds=(0, 6)), pyo.Var(bounds=(0, None))
    rows = model.reach >= 2.6 + 0.1 * model.U[0, 0], model.fee >= load(model, 1, ONES)
    with_rows(model, *rows, *(model.distance[j] <= model.reach for j in model.points))
    model.objective.expr = model.reach + 0.1 * model.fee
    # The longest trip is 2.3, but the reach is 3 and not 3.3. Centre 1 serves the first two points.
    assert 2.99 < run("mflp_exact", model, iterations=2).objective_bound <= 3.2


def test_a_wrong_bound_is_dropped_and_logged_and_not_cut_down(without_highs, monkeypatch, caplog):
    prove_bound = row_bound.prove_bound

    def too_high(problem, solutions, *arguments):
        return prove_bound(problem, solutions, *arguments)._replace(value=2 * solutions.cost)

    monkeypatch.setattr(row_bound, "prove_bound", too_high)
    monkeypatch.setattr(other_objectives, "_understated", lambda _: 2)
    instance = Instance([[0, 0], [1, 0], [2, 1], [9, 0]], 2)
    shared = mip_model(instance)
    shared.largest = pyo.Var()
    with_rows(shared, *(load(shared, i, ONES) <= shared.largest for i in shared.centers))
    shared.objective.expr += 20 * shared.largest
    for model in (shared, mip_model(instance.replace(objective="longest"))):
        caplog.clear()
        results = run("mflp_exact", model, iterations=5)
        assert (results.solution_status, results.objective_bound) == (SolutionStatus.feasible, None)
        assert "Internal error" in results.extra_info.message
        assert "Internal error" in caplog.text


@both_plugins
@pytest.mark.parametrize("barred", [False, True])
def test_least_loads_on_shared_points_allow_more_centers_than_points(plugin, barred, without_highs):
    model = mip_model(Instance([[0, 0], [3, 4]], 3, [5, 1], split=True, min_load=1.5))
    if barred:  # the least loads are then no longer the library's own
        model.U[0, 1].fix(0)
    results = run(plugin, model, iterations=5)
    # The light point's centre takes 0.5 from the heavy one, which is 5 away.
    assert results.incumbent_objective == pytest.approx(2.5, 1e-3)
    assert plugin == "mflp_dca" or results.objective_bound <= 2.5
