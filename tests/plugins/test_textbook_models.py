"""A modeller's own model: what is said of it, what is loaded, and what is refused."""

import itertools
import math

import numpy as np
import pyomo.environ as pyo
import pytest
from extended_models import both_plugins, run
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition

import mflp_solvers  # noqa: F401  (registers the plugins)
from mflp_models import InputError

COSTS = np.random.default_rng(0).uniform(1, 20, (9, 5))


def p_median(costs=COSTS, p=2, unit=1):
    """Flows of `unit` for each point. An infinite cost is a missing pair."""
    model = pyo.ConcreteModel(name="mine")
    pairs = [tuple(pair) for pair in np.argwhere(np.isfinite(costs)).tolist()]
    model.x = pyo.Var(pairs, domain=pyo.NonNegativeReals)
    model.y = pyo.Var(range(costs.shape[1]), domain=pyo.Binary)
    model.assign = pyo.Constraint(range(len(costs)))
    for i, own in itertools.groupby(pairs, key=lambda pair: pair[0]):
        model.assign[i] = sum(model.x[pair] for pair in own) == unit
    model.link = pyo.Constraint(pairs, rule=lambda m, i, j: m.x[i, j] <= unit * m.y[j])
    model.count = pyo.Constraint(expr=sum(model.y.values()) == p)
    model.objective = pyo.Objective(expr=sum(costs[pair] / unit * model.x[pair] for pair in pairs))
    return model


def enumerated(sizes=(2,), fee=0, allowed=lambda _: True, costs=COSTS):
    sets = (one for size in sizes for one in itertools.combinations(range(5), size))
    return min(costs[:, one].min(axis=1).sum() + fee * len(one) for one in sets if allowed(one))


@both_plugins
@pytest.mark.parametrize("unit", [1, 1e-7, 1e11])
def test_a_p_median_is_solved_and_described(plugin, unit):
    model = p_median(unit=unit)
    results = SolverFactory(plugin).solve(model)
    assert pyo.value(model.objective) == pytest.approx(enumerated())
    assert results.extra_info.message.startswith(
        "Recognised p-median: 9 points (assign), 5 sites (y), 45 pairs (x), 2 open."
    )
    assert (results.solution_status == SolutionStatus.optimal) == (plugin == "mflp_exact")


def test_a_profit_has_an_upper_bound_and_its_own_gap():
    model = p_median()
    model.objective.expr, model.objective.sense = (
        enumerated() + 0.5 - model.objective.expr,
        pyo.maximize,
    )
    results = pyo.SolverFactory("mflp_exact").solve(model)
    assert pyo.check_optimal_termination(results)
    assert results.problem.lower_bound == pytest.approx(0.5)
    assert results.problem.lower_bound <= results.problem.upper_bound <= 0.5 * (1 + 1e-4)
    assert pyo.SolverFactory("mflp_dca").solve(model).problem.upper_bound == math.inf


@pytest.mark.parametrize("fee", [0, 1, 15, 200])
def test_at_most_p_sites_may_be_fewer(fee):
    model = p_median()
    model.count.set_value(sum(model.y.values()) <= 3)
    model.objective.expr += fee * sum(model.y.values())
    results = run("mflp_exact", model)
    assert results.objective_bound <= enumerated((1, 2, 3), fee) * (1 + 1e-12)
    assert results.incumbent_objective == pytest.approx(enumerated((1, 2, 3), fee))
    assert "added row" not in results.extra_info.message


def test_fixed_sites_and_sites_without_pairs_are_still_sites():
    costs = np.where(np.arange(5) == 4, np.inf, COSTS)
    model = p_median(costs, p=3)
    model.y[0].fix(1)
    model.y[1].fix(0)
    results = run("mflp_exact", model)
    best = enumerated((3,), allowed=lambda one: 0 in one and 1 not in one, costs=costs)
    assert results.incumbent_objective == pytest.approx(best)
    assert "5 sites (y), 36 pairs (x), 3 open." in results.extra_info.message


def test_other_rows_are_added_rows():
    model = p_median()
    best = run("mflp_exact", model).incumbent_objective
    first, second = (j for j in model.y if model.y[j].value)
    model.apart = pyo.Constraint(expr=model.y[first] + model.y[second] <= 1)
    results = run("mflp_exact", model)
    optimum = enumerated(allowed=lambda one: one != (first, second))
    assert best < results.objective_bound <= optimum
    assert results.incumbent_objective == pytest.approx(optimum)
    assert results.extra_info.rows_used == (model.apart,)


def test_a_missing_link_is_honoured_and_pointed_out():
    costs = COSTS.copy()
    costs[:, 3], costs[0, 3] = 50, 0
    model = p_median(costs)
    model.link[0, 3].deactivate()
    results = run("mflp_exact", model)
    assert results.incumbent_objective == pytest.approx(enumerated(costs=costs[1:]))
    assert "1 variable that no site forces to 0 (x[0,3])" in results.extra_info.message


@both_plugins
@pytest.mark.parametrize("p", [0, 1, 6])
def test_an_impossible_count_is_infeasible(plugin, p):
    model = p_median(np.where(np.eye(9, 5), np.inf, COSTS), p)
    results = SolverFactory(plugin).solve(model)
    assert results.termination_condition == TerminationCondition.provenInfeasible
    assert model.y[0].value is None


def test_a_warm_start_is_taken_from_the_open_sites():
    model = p_median()
    assert "no values" in run("mflp_dca", model, warmstart=True).extra_info.message
    model.y.set_values(dict(enumerate([0, 1, 0, 1, 0])))
    result = run("mflp_dca", model, warmstart=True).extra_info.result
    assert result.start_cost == pytest.approx(COSTS[:, [1, 3]].min(axis=1).sum())


def test_a_sparse_model_stays_sparse():
    model, n = pyo.ConcreteModel(), 3000
    model.y = pyo.Var(range(n), domain=pyo.Binary)
    model.x = pyo.Var(range(n), (0, 1), domain=pyo.Binary)
    model.once = pyo.Constraint(range(n), rule=lambda m, i: m.x[i, 0] + m.x[i, 1] == 1)
    model.link = pyo.Constraint(
        range(n), (0, 1), rule=lambda m, i, far: m.x[i, far] <= m.y[i ^ far]
    )
    model.objective = pyo.Objective(expr=sum(3 * model.y[i] + model.x[i, 1] for i in range(n)))
    results = SolverFactory("mflp_dca").solve(model, iterations=1)
    assert results.incumbent_objective == 4 * n / 2
    assert results.extra_info.result.instance.distance.is_sparse


def integer_flows(model):
    model.x.domain = pyo.NonNegativeIntegers
    for i in model.assign:
        model.assign[i].set_value(sum(model.x[i, :]) == 2)


FAULTS = {
    "no row assigns a point": lambda m: m.assign.deactivate(),
    "no row assigns a point, by summing binary": integer_flows,
    "lets a binary variable that opens a site force x[0,0] to 0": lambda m: m.link.deactivate(),
    "such as x <= y": lambda m: setattr(m.y, "domain", pyo.UnitInterval),
    "constraint count cannot be used: it is not linear": lambda m: m.count.set_value(
        m.y[0] * m.y[1] <= 0
    ),
    "objective objective has a number that is not finite": lambda m: m.objective.set_value(
        math.inf * m.y[0]
    ),
    "0 active objectives": lambda m: m.objective.deactivate(),
    "constraint one is not a linear row": lambda m: m.add_component(
        "one", pyo.SOSConstraint(var=m.y, sos=1)
    ),
}


@pytest.mark.parametrize("words", FAULTS)
def test_the_first_thing_that_is_missing_is_named(words):
    model = p_median()
    FAULTS[words](model)
    with pytest.raises(InputError, match=r"model mine .* Instance\.from_distances") as caught:
        SolverFactory("mflp_exact").solve(model)
    assert words in str(caught.value)


@both_plugins
@pytest.mark.parametrize("p", [1, 2, 3])
@pytest.mark.parametrize("own_cost", [0, 30])
def test_a_site_may_be_opened_by_serving_itself(plugin, p, own_cost):
    costs = np.random.default_rng(p).uniform(1, 20, (7, 7))
    np.fill_diagonal(costs, own_cost * np.arange(7) / 6)
    model, nodes = pyo.ConcreteModel(), range(7)
    x = model.x = pyo.Var(nodes, nodes, domain=pyo.Binary)
    model.assign = pyo.Constraint(nodes, rule=lambda _, i: sum(x[i, j] for j in nodes) == 1)
    model.link = pyo.Constraint(list(itertools.permutations(nodes, 2)))
    for i, j in model.link.index_set():
        model.link[i, j] = x[i, j] <= x[j, j]
    model.count = pyo.Constraint(expr=sum(x[j, j] for j in nodes) == p)
    model.objective = pyo.Objective(expr=sum(costs[pair] * x[pair] for pair in x))
    optimum = min(
        sum(costs[i, i] if i in chosen else costs[i, chosen].min() for i in nodes)
        for chosen in itertools.combinations(nodes, p)
    )
    results = SolverFactory(plugin).solve(model)
    assert results.extra_info.message.startswith("Recognised p-median: 7 points")
    assert pyo.value(model.objective) >= optimum * (1 - 1e-9)
    if plugin == "mflp_exact":
        assert results.solution_status == SolutionStatus.optimal
        assert results.objective_bound <= optimum <= results.objective_bound * (1 + 1e-4)
