"""The plugins on the models of suppliers and least loads, for centres anywhere."""

import numpy as np
import pyomo.environ as pyo
import pytest
from extended_models import highs_optimum, with_rows
from model_checks import violations
from objective_optima import objective_optimum
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus

import mflp_solvers  # noqa: F401  (registers the plugins)
from mflp_models import InputError, Instance, mip_model, relaxation_model

POINTS, WEIGHTS = np.array([[0, 0], [1, 2], [3, 0], [2, 3], [9, 1]]), [2, 1, 1, 3, 1]
SETTINGS = {
    "suppliers": {"suppliers": [[-4, 6], [12, -3]], "inbound_rate": 0.6},
    "min_load": {"min_load": 3},
    "both": {"suppliers": [[-4, 6]], "inbound_rate": 0.6, "min_load": [2, 4]},
}


def solved(name, model):
    method = "search" if name == "mflp_dca" else "exact"
    results = SolverFactory(name).solve(model, method=method, threads=1, iterations=30)
    assert "Internal error" not in results.extra_info.message
    return results


@pytest.mark.parametrize("build", [mip_model, relaxation_model])
@pytest.mark.parametrize("settings", SETTINGS)
def test_both_load_the_optimum(settings, build):
    instance = Instance(POINTS, 2, WEIGHTS, **SETTINGS[settings])
    optimum = objective_optimum(instance)
    for name in ("mflp_dca", "mflp_exact"):
        results = solved(name, model := build(instance))
        assert violations(model) == []
        # Under least loads the relaxation may find that sharing a point pays for its penalty.
        may_share = build is relaxation_model and instance.min_load is not None
        assert pyo.value(model.objective) <= optimum * (1 + 1e-4)
        assert may_share or results.extra_info.cost == pytest.approx(optimum, 1e-4)
        assert may_share or pyo.value(model.objective) == pytest.approx(optimum, 1e-4)
    assert may_share or results.solution_status == SolutionStatus.optimal
    assert 0.8 * optimum < results.objective_bound <= optimum


def test_on_the_globe_the_legs_cross_the_antimeridian():
    places = np.add(POINTS / 10, (179.5, 10))
    places[:, 0] = (places[:, 0] + 180) % 360 - 180
    instance = Instance(
        places, 2, WEIGHTS, metric="great-circle", suppliers=[[-179, 10.5]], inbound_rate=0.4
    )
    results = solved("mflp_dca", model := mip_model(instance))
    assert violations(model) == []
    assert results.extra_info.cost == pytest.approx(objective_optimum(instance), 1e-4)
    assert pyo.value(model.objective) == pytest.approx(results.extra_info.cost, 2e-3)


def test_too_little_demand_is_infeasible_with_the_numbers():
    results = solved("mflp_exact", mip_model(Instance(POINTS, 2, WEIGHTS, min_load=4.5)))
    assert results.solution_status == SolutionStatus.infeasible
    assert "least load" in results.extra_info.message


def test_a_maximised_objective_gets_an_upper_bound():
    instance = Instance(POINTS, 2, WEIGHTS)
    model, best = mip_model(instance), 100 - objective_optimum(instance)
    model.objective.expr, model.objective.sense = 100 - model.objective.expr, pyo.maximize
    results = pyo.SolverFactory("mflp_exact").solve(model, threads=1)
    assert pyo.check_optimal_termination(results)
    assert results.problem.lower_bound == pytest.approx(pyo.value(model.objective))
    assert results.problem.lower_bound <= best + 1e-6 <= results.problem.upper_bound + 2e-6
    assert results.problem.upper_bound == pytest.approx(best, 1e-4)


@pytest.mark.parametrize("metric", [None, "great-circle"])
def test_the_bound_on_added_rows_counts_the_legs(metric, without_highs):
    places = np.add(POINTS, (0, 50))
    settings = {"suppliers": [[-4, 56], [12, 47]], "inbound_rate": 0.6, "metric": metric}
    model = mip_model(Instance(places, 2, WEIGHTS, **settings))
    plain = highs_optimum(model)
    with_rows(model, *(model.U[i, 0] + model.U[i, 1] <= 1 for i in model.centers))
    optimum, results = highs_optimum(model), solved("mflp_exact", model)
    assert violations(model) == []
    assert 1.01 * plain < optimum * (1 - 1e-3) <= results.objective_bound <= optimum
    assert results.incumbent_objective == pytest.approx(optimum, 1e-4)


def test_rows_beside_suppliers_and_shared_points_are_refused_by_name():
    model = mip_model(Instance(POINTS, 2, split=True, capacity=4, **SETTINGS["suppliers"]))
    model.apart = pyo.Constraint(expr=model.U[0, 0] + model.U[0, 1] <= 1)
    with pytest.raises(InputError, match=r"apart was added.*suppliers.*centres anywhere"):
        solved("mflp_exact", model)
