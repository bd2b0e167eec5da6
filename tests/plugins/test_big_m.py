"""A big M must not loosen the row that it switches."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from scipy import sparse

from mflp_models import Instance, mip_model
from mflp_solvers.core.linear_model import LinearModel
from mflp_solvers.plugins.big_m import with_least_big_ms
from mflp_solvers.plugins.checking import checked_objective

COSTS = np.random.default_rng(0).uniform(1, 20, (9, 5))
PAIRS = list(itertools.combinations(range(5), 2))
BEST = min(PAIRS, key=lambda pair: COSTS[:, pair].min(axis=1).sum())


def p_median(costs=COSTS):
    model, points, sites = pyo.ConcreteModel(), range(9), range(5)
    model.x, model.y = pyo.Var(points, sites, bounds=(0, 1)), pyo.Var(sites, domain=pyo.Binary)
    model.assign = pyo.Constraint(points, rule=lambda m, i: sum(m.x[i, :]) == 1)
    model.link = pyo.Constraint(points, sites, rule=lambda m, i, j: m.x[i, j] <= m.y[j])
    model.count = pyo.Constraint(expr=sum(model.y.values()) == 2)
    model.objective = pyo.Objective(expr=sum(costs[pair] * x for pair, x in model.x.items()))
    return model


def enumerated(costs=COSTS, but=None):
    return min(costs[:, pair].min(axis=1).sum() for pair in PAIRS if pair != but)


@pytest.fixture(params=["own", "built"])
def model_and_sites(request):
    if request.param == "own":
        model = p_median()
        return model, model.y
    model = mip_model(Instance.from_distances(COSTS, 2))
    return model, model.open


@pytest.mark.parametrize("big", [1e9, 1e15])
def test_a_switched_row_on_sites_holds(model_and_sites, big):
    model, y = model_and_sites
    model.apart = pyo.Constraint(expr=y[BEST[0]] <= big * (1 - y[BEST[1]]))
    results = SolverFactory("mflp_exact").solve(model)
    assert results.incumbent_objective == pytest.approx(enumerated(but=BEST))


@pytest.mark.parametrize("big", [1e9, 1e15])
def test_a_switched_charge_is_paid(model_and_sites, big):
    model, y = model_and_sites
    model.charge = pyo.Var(domain=pyo.NonNegativeReals)
    model.due = pyo.Constraint(range(5), rule=lambda m, j: m.charge >= 9 * j - big * (1 - y[j]))
    model.objective.expr += model.charge
    best = min(COSTS[:, pair].min(axis=1).sum() + 9 * max(pair) for pair in PAIRS)
    assert SolverFactory("mflp_exact").solve(model).incumbent_objective == pytest.approx(best)


@pytest.mark.parametrize(("charge", "broken"), [(10.3, None), (9.0, "due")])
def test_the_check_sees_past_a_cancelled_m(charge, broken):
    model = pyo.ConcreteModel()
    model.y, model.charge = pyo.Var(domain=pyo.Binary), pyo.Var()
    model.due = pyo.Constraint(expr=model.charge >= 10.3 - 1e12 * (1 - model.y))
    model.objective = pyo.Objective(expr=model.charge)
    values = pyo.ComponentMap([(model.y, 1), (model.charge, charge)])
    assert checked_objective(model, values)[1] == broken


def test_tightening_keeps_the_whole_solutions():
    random, count = np.random.default_rng(0), 300
    matrix = random.integers(-3, 4, (count, 4)) * np.where(random.random((count, 4)) < 0.4, 1e9, 1)
    limits = np.where(matrix > 1e3, matrix, 0).sum(axis=1) + random.integers(-4, 5, count)
    signs = random.choice([-1, 1], count)
    sides = np.where(signs < 0, -limits, -np.inf), np.where(signs > 0, limits, np.inf)
    box = np.zeros(4), np.array([1.0, 1, 1, 2]), np.ones(4, bool)
    stated = LinearModel(np.zeros(4), sparse.csr_array(matrix * signs[:, None]), *sides, *box)
    tight = with_least_big_ms(stated)
    assert (tight.matrix != stated.matrix).sum() > 50

    def holds(model, x):
        return (model.row_lower <= model.matrix @ x) & (model.matrix @ x <= model.row_upper)

    for x in itertools.product((0, 1), (0, 1), (0, 1), (0, 1, 2)):
        assert (holds(stated, np.array(x)) == holds(tight, np.array(x))).all()


def test_a_budget_that_rounding_misses_is_no_big_m():
    model = p_median()
    model.budget = pyo.Constraint(expr=0.1 * model.y[BEST[0]] + 0.2 * model.y[BEST[1]] <= 0.3)
    results = SolverFactory("mflp_exact").solve(model)
    assert results.incumbent_objective == pytest.approx(enumerated())


@pytest.mark.filterwarnings("error")
def test_a_prohibitive_cost_is_a_cost_without_a_warning():
    costs = np.where(COSTS > 15, 1e16, COSTS)
    results = SolverFactory("mflp_exact").solve(p_median(costs))
    assert results.incumbent_objective == pytest.approx(enumerated(costs=costs))
