"""Rows and objectives of a modeller's own at sites, against every assignment there is.

The final branch and bound on the whole model is off, as it would hide a weak or a false bound.
"""

import itertools
import math
from types import SimpleNamespace

import numpy as np
import pyomo.environ as pyo
import pytest
from model_checks import violations
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus

import mflp_solvers  # noqa: F401  (registers the plugins)
from mflp_models import Instance, mip_model
from mflp_solvers.plugins import finishing
from mflp_solvers.plugins.extended.site_modes import SiteModes
from mflp_solvers.plugins.reading import ModelReading

N, SITES, K = 6, 4, 3


class Case:
    """A model, and for each choice of K sites and assignment to them its loads and its cost."""

    def __init__(self, seed, **settings):
        rng = self.rng = np.random.default_rng(seed)
        places = rng.random((N + SITES, 2)) * 10.0 ** rng.integers(-2, 4)
        weights = rng.integers(1, 9, N) * 10.0 ** rng.integers(-2, 4)
        self.instance = Instance(places[:N], K, weights, sites=places[N:], **settings)
        self.model, self.weights, self.total = mip_model(self.instance), weights, weights.sum()
        self.model.rows = pyo.ConstraintList()
        self.choices = np.array(list(itertools.product(range(K), repeat=N)))
        self.sets = np.array(list(itertools.combinations(range(SITES), K)))
        self.apart = np.linalg.norm(places[:N, None] - places[N:], axis=2)
        self.trips = self.apart[range(N), self.sets[:, self.choices]]
        self.costs, self.loads = self.trips @ weights, self.carried(weights)

    def carried(self, amounts):
        return np.stack([(self.choices == center) @ amounts for center in range(K)], axis=1)

    def load(self, i, amounts=None):
        amounts = self.weights if amounts is None else amounts
        return sum(amounts[j] * self.model.U[i, j] for j in range(N))

    def replace_objective(self, expression, sense=pyo.minimize):
        self.model.objective.deactivate()
        self.model.goal = pyo.Objective(expr=expression, sense=sense)


def second_load(case):
    volumes, fits = case.rng.uniform(1, 5, N), True
    for amounts in (case.weights, volumes):
        most = amounts.sum() / K * case.rng.uniform(1.05, 1.4)
        fits &= case.carried(amounts).max(axis=1) <= most
        for i in range(SITES):
            case.model.rows.add(case.load(i, amounts) <= most)
    return np.where(fits, case.costs, np.inf).min()


def fixed_charge(case):
    model, small, charge = case.model, 0.31 * case.total, case.costs.min() * case.rng.random() / 3
    model.large = pyo.Var(model.sites, domain=pyo.Binary)
    for i in model.sites:
        model.rows.add(case.load(i) <= small + 1e3 * case.total * model.large[i])
    model.objective.expr += charge * sum(model.large.values())
    return (case.costs + charge * (case.loads > small).sum(axis=1)).min()


def overtime(case):
    model, usual, price = case.model, 0.3 * case.total, case.apart.mean() * case.rng.random()
    model.extra = pyo.Var(model.sites, domain=pyo.NonNegativeReals)
    for i in model.sites:
        model.rows.add(case.load(i) - model.extra[i] <= usual)
    model.objective.expr += price * sum(model.extra.values())
    return (case.costs + price * (case.loads - usual).clip(0).sum(axis=1)).min()


def _largest_and_smallest(case):
    model = case.model
    model.largest, model.smallest = pyo.Var(), pyo.Var(domain=pyo.NonNegativeReals)
    for i in model.sites:
        model.rows.add(case.load(i) <= model.largest)
        model.rows.add(case.load(i) >= model.smallest - case.total * (1 - model.open[i]))
    return model.largest - model.smallest


def balance(case):
    spread = case.total * case.rng.uniform(0.01, 0.15)
    case.model.rows.add(_largest_and_smallest(case) <= spread)
    return np.where(np.ptp(case.loads, axis=1) <= spread, case.costs, np.inf).min()


def priced_balance(case):
    price = case.apart.mean() * case.rng.random()
    case.model.objective.expr += price * _largest_and_smallest(case)
    return (case.costs + price * np.ptp(case.loads, axis=1)).min()


def longest_trip(case):
    model = case.model
    model.worst = pyo.Var()
    for j in model.points:
        model.rows.add(model.distance[j] <= model.worst)
    case.replace_objective(model.worst)
    return case.trips.max(axis=2).min()


def most_for_the_smallest(case):
    _largest_and_smallest(case)
    case.replace_objective(case.model.smallest, pyo.maximize)
    return case.loads.min(axis=1).max()


def shortest_trip(case):
    model = case.model
    model.shortest = pyo.Var()
    for j in model.points:
        model.rows.add(model.distance[j] >= model.shortest)
    case.replace_objective(model.shortest, pyo.maximize)
    return case.trips.min(axis=2).max()


def profit(case):
    revenue = 3 * case.costs.min()
    case.replace_objective(revenue - case.model.objective.expr, pyo.maximize)
    return revenue - second_load(case)


KINDS = (second_load, fixed_charge, overtime, balance, priced_balance)
KINDS += (longest_trip, shortest_trip, most_for_the_smallest, profit)


def check(model, optimum):
    (objective,) = model.component_data_objects(pyo.Objective, active=True)
    results = SolverFactory("mflp_exact").solve(model, threads=1, time_limit=1e5, iterations=100)
    assert "Internal error" not in results.extra_info.message
    if math.isinf(optimum):
        assert results.solution_status == SolutionStatus.infeasible
        return
    assert results.solution_status == SolutionStatus.optimal
    assert violations(model, 1e-7 * max(map(pyo.value, model.weight.values()))) == []
    assert results.incumbent_objective == pytest.approx(pyo.value(objective))
    assert results.incumbent_objective == pytest.approx(optimum, 1e-4)
    assert objective.sense * (results.objective_bound - optimum) <= 1e-9 * abs(optimum)
    return results


@pytest.fixture
def no_finish(monkeypatch):
    monkeypatch.setattr(finishing, "MOST_PAIRS_AT_SITES", 0)
    monkeypatch.setattr("mflp_solvers.plugins.solving.is_linear", lambda _: False)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", KINDS)
def test_the_tree_proves_the_optimum(kind, seed, no_finish):
    case = Case(seed)
    optimum = kind(case)
    check(case.model, optimum)


@pytest.mark.parametrize("kind", [balance, longest_trip, most_for_the_smallest])
def test_the_heuristic_finds_a_solution_and_claims_nothing(kind):
    case = Case(1)
    optimum = kind(case)
    results = SolverFactory("mflp_dca").solve(case.model, threads=1, iterations=20)
    assert results.objective_bound is None
    assert results.incumbent_objective == pytest.approx(optimum, 0.2)


def test_rows_work_beside_suppliers_handling_and_least_loads():
    plain = Case(3)
    supplier, handling = plain.instance.points[:1], plain.apart[0, ::-1] / 4
    least = 0.22 * plain.total
    case = Case(3, suppliers=supplier, inbound_rate=0.5, handling_cost=handling, min_load=least)
    rates = (0.5 * case.apart[0] + handling)[case.sets]
    case.costs = np.where(
        case.loads.min(axis=1) >= least, case.costs + rates @ case.loads.T, np.inf
    )
    optimum = fixed_charge(case)
    assert optimum < math.inf
    check(case.model, optimum)


def test_rows_work_beside_a_service_level_and_points_left_out():
    plain = Case(4)
    price, radius = np.median(plain.apart.min(axis=1)) * 2, np.median(plain.apart) * 0.8
    model = Case(4, unserved_cost=price, radius=radius, min_covered=0.6).model
    model.rows.add(model.open[0] + model.open[1] <= 1)
    nearest = np.array([plain.apart[:, [i, 2, 3]].min(axis=1) for i in range(2)])[:, None]
    served = np.array(list(itertools.product([False, True], repeat=N)))
    is_enough = (served & (nearest <= radius)) @ plain.weights >= 0.6 * plain.total
    check(model, (np.where(served, nearest, price) @ plain.weights)[is_enough].min())


def test_a_bound_that_rests_on_rows_alone_names_them(no_finish):
    case = Case(0)
    optimum = shortest_trip(case)
    assert optimum == case.apart.max(axis=1).min()  # so the rows alone give it
    assert check(case.model, optimum).extra_info.rows_left_out == ()


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_the_bound_holds_an_own_models_limits_on_shares(sense, no_finish):
    """No site may serve more than 60% of a point, so the second best takes the rest."""
    case, model = Case(0), pyo.ConcreteModel()
    model.weight = pyo.Param(range(N), initialize=dict(enumerate(case.weights)))
    model.build = pyo.Var(range(SITES), domain=pyo.Binary)
    x = model.x = pyo.Var(range(SITES), range(N), bounds=(0, 0.6))
    model.once = pyo.Constraint(range(N), rule=lambda _, j: sum(x[:, j]) == 1)
    model.link = pyo.Constraint(x.index_set(), rule=lambda m, i, j: x[i, j] <= m.build[i])
    model.count = pyo.Constraint(expr=sum(model.build.values()) == K)
    total = sum(model.weight[j] * case.apart[j, i] * x[i, j] for i, j in x)
    model.goal = pyo.Objective(expr=total, sense=sense)
    two_best = np.sort(int(sense) * case.apart[:, case.sets])[..., :2]
    check(model, int(sense) * (case.weights @ (two_best @ [0.6, 0.4])).min())


def test_restating_the_sites_stops_with_the_run():
    case = Case(0)
    fixed_charge(case)
    run = SimpleNamespace(stop_reason=iter([None, None, "time_limit"]).__next__)
    assert SiteModes.of(ModelReading.of(case.model).program, math.inf, run) is None
