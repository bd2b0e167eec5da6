"""Both plugins against HiGHS, on seeded small models with random mixtures of added rows."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from extended_models import highs_optimum, random_model
from model_checks import violations
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus

import mflp_solvers  # noqa: F401  (registers the plugins)

GAP = 1e-4


def excess(plugin, model, optimum):
    """Check what a plugin says, and return how far it is above the optimum."""
    results = SolverFactory(plugin).solve(model, threads=1, time_limit=600)
    assert "Internal error" not in results.extra_info.message
    if results.incumbent_objective is None:
        assert all(one.fixed or one.value is None for one in model.component_data_objects(pyo.Var))
        is_ruled_out = results.solution_status == SolutionStatus.infeasible
        assert optimum == math.inf or not is_ruled_out
        return 0 if is_ruled_out else math.inf
    assert violations(model) == []
    assert results.incumbent_objective == pytest.approx(pyo.value(model.objective))
    assert (results.objective_bound or -math.inf) <= optimum + 1e-7 * abs(optimum)
    found = (results.incumbent_objective - optimum) / abs(optimum)
    assert found >= -1e-6
    assert found <= GAP or results.solution_status == SolutionStatus.feasible
    return found


def test_solutions_are_feasible_bounds_are_valid_and_mflp_exact_finds_the_optimum(request):
    excesses, feasible = [], []
    for seed in range(request.config.getoption("--extended-models")):
        model, kinds = random_model(seed)
        optimum = highs_optimum(model)
        print(f"model {seed}: {', '.join(kinds)}")
        excesses.append(
            [excess(name, model.clone(), optimum) for name in ("mflp_exact", "mflp_dca")]
        )
        feasible.append(optimum < math.inf)
        print(f"  optimum {optimum:.6g}, excesses {excesses[-1][0]:.2e} and {excesses[-1][1]:.2e}")
    exact, dca = np.transpose(excesses)
    print(f"{len(exact)} models, {sum(feasible)} feasible")
    print(f"mflp_exact reached the optimum or the verdict in {np.mean(exact <= GAP):.1%}")
    print(
        f"mflp_dca in {np.mean(dca <= GAP):.1%}, with a mean excess of {dca[feasible].mean():.4%}"
    )
    assert np.isfinite(excesses).all()
    assert np.mean(exact <= GAP) >= 0.95
