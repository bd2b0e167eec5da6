"""Both plugins on seeded small models with random mixtures of added rows, in any units.

The optimum comes from Pyomo's own interface to HiGHS, on the model in its first units. Only
iteration counts stop the plugins, so a failure repeats. The models are dealt into two halves, so
that `-n 2` uses two cores.
"""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from extended_models import highs_optimum, in_other_units, random_model
from model_checks import violations
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition

import mflp_solvers  # noqa: F401  (registers the plugins)
from mflp_solvers.plugins import finishing

GAP = 1e-4


def excess(plugin, model, first_units, optimum, iterations=None):
    """Check what a plugin says of `model`, and return how far it is above the optimum."""
    results = SolverFactory(plugin).solve(model, threads=1, time_limit=1e5, iterations=iterations)
    assert "Internal error" not in results.extra_info.message
    assert results.termination_condition != TerminationCondition.infeasibleOrUnbounded
    assert (results.objective_bound or -math.inf) <= optimum + 1e-7 * abs(optimum)
    if results.incumbent_objective is None:
        assert all(one.fixed or one.value is None for one in model.component_data_objects(pyo.Var))
        is_ruled_out = results.solution_status == SolutionStatus.infeasible
        assert optimum == math.inf or not is_ruled_out
        return (0 if is_ruled_out else math.inf), is_ruled_out
    assert violations(first_units(model)) == []
    assert results.incumbent_objective == pytest.approx(pyo.value(model.objective))
    found = (results.incumbent_objective - optimum) / abs(optimum)
    assert found >= -1e-6
    assert found <= GAP or results.solution_status == SolutionStatus.feasible
    return found, results.solution_status == SolutionStatus.optimal


@pytest.mark.parametrize("half", [0, 1])
def test_no_verdict_is_false_and_mflp_exact_proves_the_optimum(half, request, monkeypatch):
    outcomes = []
    for seed in range(request.config.getoption("--extended-models")):
        if seed // 6 % 2 != half:  # each half gets every kind of model
            continue
        model, kinds = random_model(seed)
        optimum = highs_optimum(model)
        print(f"model {seed}: {', '.join(kinds)}; optimum {optimum:.6g}")
        scaled, first_units = in_other_units(model, seed)
        exact = excess("mflp_exact", scaled.clone(), first_units, optimum, iterations=300)
        dca = excess("mflp_dca", scaled.clone(), first_units, optimum, iterations=3)
        with monkeypatch.context() as patch:
            patch.setattr(finishing, "MOST_PAIRS", 0)
            patch.setattr(finishing, "MOST_PAIRS_AT_SITES", 0)
            patch.setattr("mflp_solvers.plugins.solving.is_linear", lambda _: False)
            unfinished = excess("mflp_exact", scaled, first_units, optimum, iterations=1 + seed % 7)
        outcomes.append([exact, dca, unfinished])
        print(f"  excess and proof: {outcomes[-1]}")
    if not outcomes:
        pytest.skip("too few models for two halves")
    excesses, proved = np.transpose(outcomes)
    for name, found, settled in zip(("exact", "dca", "no finish"), excesses, proved, strict=True):
        print(f"{name}: {np.sum(found <= GAP)} right, {settled.sum():.0f} proved, of {len(found)}")
    assert np.isfinite(excesses[:2]).all()
    assert np.mean(excesses[0] <= GAP) >= 0.95
    assert np.mean(proved[0]) >= 0.95
