"""The plugins on the models of instances with sites, capacities and limits."""

import math

import pyomo.environ as pyo
import pytest
from model_checks import globe_instance, line_case, site_case, violations
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus

import mflp_solvers
from mflp_models import InputError, Instance, mip_model, relaxation_model


def check(model, optimum, iterations=None):
    """Hold both plugins against an enumerated optimum, and return mflp_exact's results."""
    for plugin in ("mflp_dca", "mflp_exact"):
        twin = model.clone()
        results = SolverFactory(plugin).solve(twin, threads=1, iterations=iterations)
        if optimum == math.inf:
            assert results.solution_status == SolutionStatus.infeasible
            continue
        assert violations(twin) == []
        assert results.incumbent_objective == pytest.approx(pyo.value(twin.objective))
        assert results.incumbent_objective >= optimum * (1 - 1e-4)
    assert optimum == math.inf or results.objective_bound <= optimum * (1 + 1e-9)
    return results


@pytest.mark.parametrize("seed", range(16))
def test_at_sites_the_optimum_is_proved(seed):
    instance, optimum = site_case(seed)
    results = check(mip_model(instance), optimum)
    if optimum < math.inf:
        assert results.solution_status == SolutionStatus.optimal
        assert results.extra_info.cost == pytest.approx(optimum, rel=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_under_capacities_and_limits_the_optimum_is_found(seed):
    instance, optimum = line_case(seed)
    results = check(mip_model(instance), optimum, iterations=15)
    assert optimum == math.inf or results.extra_info.cost == pytest.approx(optimum, rel=2e-4)


@pytest.mark.parametrize("seed", [0, 1, 3])
def test_the_relaxation_has_a_solution_and_a_bound_under_constraints(seed):
    instance, optimum = line_case(seed)
    assert optimum < math.inf
    model = relaxation_model(instance)
    results = SolverFactory("mflp_exact").solve(model, threads=1, iterations=15)
    assert violations(model) == []
    assert 0 < results.objective_bound <= results.incumbent_objective <= optimum * (1 + 1e-4)


@pytest.mark.parametrize("build", [mip_model, relaxation_model])
def test_on_the_globe_capacities_and_limits_hold(build):
    instance = globe_instance(3, (180, 50), n=12, k=3).replace(capacity=14, max_distance=150)
    model = build(instance)
    results = SolverFactory("mflp_dca").solve(model, threads=1)
    assert violations(model) == []
    assert results.extra_info.cost == pytest.approx(mflp_solvers.solve(instance, "dca").cost, 1e-2)


@pytest.mark.parametrize("build", [mip_model, relaxation_model])
def test_an_impossible_instance_is_infeasible_with_the_librarys_reason(build):
    instance = Instance([0, 1, 2, 3, 4], 2, capacity=2)
    results = pyo.SolverFactory("mflp_dca").solve(build(instance))
    assert results.solver.termination_condition == pyo.TerminationCondition.infeasible
    assert "total load" in results.solver.message
    assert (len(results.solution), results.problem.upper_bound) == (0, math.inf)


def test_new_weights_leave_the_loads_as_they_were():
    model = mip_model(Instance([0, 1, 2, 9], 2, capacity=2))
    model.weight[3] = 5
    assert SolverFactory("mflp_exact").solve(model).extra_info.cost == pytest.approx(8)


def test_at_sites_a_warm_start_is_the_open_sites():
    model = mip_model(Instance([0, 1, 10, 11], 2, sites=[0, 0.5, 5, 10]))
    model.open.set_values({0: 0, 1: 0, 2: 1, 3: 1})
    results = SolverFactory("mflp_dca").solve(model, warmstart=True)
    assert results.extra_info.result.start_sites.tolist() == [2, 3]
    assert results.incumbent_objective == pytest.approx(2)
    model.open[2] = 1
    with pytest.raises(InputError, match="needs 2 open sites"):
        SolverFactory("mflp_dca").solve(model, warmstart=True)


def test_at_sites_a_row_may_name_a_pair_that_cannot_serve():
    model = mip_model(Instance.from_distances([[1, math.inf], [2, 5], [3, 4]], 2))
    model.least = pyo.Constraint(expr=sum(model.U[1, j] for j in model.points) >= 1)
    results = SolverFactory("mflp_exact").solve(model)
    assert (results.incumbent_objective, model.U[1, 0].value) == (7, 0)
