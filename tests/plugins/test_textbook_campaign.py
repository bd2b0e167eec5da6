"""Models that mflp did not build, in mixed spellings, against HiGHS on the same model."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from extended_models import highs_optimum
from model_checks import violations
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus
from textbook_models import ADDED_ROWS, NEAR_MISSES, textbook_model

import mflp_solvers  # noqa: F401  (registers the plugins)
from mflp_models import InputError


def is_solved_rightly(model, parts):
    """Return False if the model is refused, and fail if anything false is said of it."""
    optimum = highs_optimum(model)
    for plugin, iterations in (("mflp_dca", 3), ("mflp_exact", 200)):
        copy = model.clone()
        try:
            results = SolverFactory(plugin).solve(
                copy, threads=1, time_limit=1e5, iterations=iterations
            )
        except InputError as error:
            print(f"  {error}")
            assert "from_distances" in str(error)
            return False
        print(f"  {optimum:.6g} {results.incumbent_objective} {results.extra_info.message}")
        if optimum == math.inf:
            assert results.incumbent_objective is None
            assert plugin == "mflp_dca" or results.solution_status == SolutionStatus.infeasible
            continue
        assert results.solution_status != SolutionStatus.infeasible
        if plugin == "mflp_dca" and results.incumbent_objective is None:
            continue
        for variable in copy.component_data_objects(pyo.Var):
            variable.value = variable.value or 0  # those that occur nowhere
        assert violations(copy) == []
        assert results.incumbent_objective == pytest.approx(pyo.value(copy.goal))
        rounding = 1e-6 * (1 + abs(optimum))
        assert parts.sign * (results.incumbent_objective - optimum) >= -rounding
        if plugin == "mflp_exact":
            assert results.solution_status == SolutionStatus.optimal
            assert results.incumbent_objective == pytest.approx(optimum, rel=1e-4)
            assert parts.sign * (results.objective_bound - optimum) <= rounding
    return True


def test_textbook_models_are_recognised_and_solved(request):
    recognised = []
    for seed in range(request.config.getoption("--textbook-models")):
        model, parts = textbook_model(seed)
        if seed % 2:
            ADDED_ROWS[seed // 2 % len(ADDED_ROWS)](model, parts)
        print(f"model {seed}")
        recognised.append(is_solved_rightly(model, parts))
    print(f"{sum(recognised)} of {len(recognised)} recognised")
    assert np.mean(recognised) >= 0.95


def test_near_misses_are_solved_rightly_or_refused(request):
    solved = []
    for seed in range(request.config.getoption("--textbook-models")):
        miss = NEAR_MISSES[seed % len(NEAR_MISSES)]
        print(f"model {seed}: {miss}")
        solved.append(is_solved_rightly(*textbook_model(1000 + seed, miss)))
    print(f"{sum(solved)} of {len(solved)} solved, and the rest refused")
    assert any(solved)
