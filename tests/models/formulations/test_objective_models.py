"""The models of other objectives and costs have the independent optimum, and take our solutions."""

import logging
import math

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from objective_instances import THEMES, objective_instance
from objective_optima import objective_optimum
from pyomo.contrib.solver.common.factory import SolverFactory

import mflp_solvers  # noqa: F401  (registers the plugins)
from mflp_models import InputError, Instance, mip_model
from mflp_models.export import write_model
from mflp_models.formulations.mip_size import nonlinear_part

SQUARE = [[0, 0], [4, 0], [0, 3], [4, 3]]


def well_scaled(theme, at_sites, count):
    """HiGHS's absolute tolerances suit only some units, and a flat map is not the globe."""
    instances = (objective_instance(seed, theme, at_sites) for seed in range(400))
    fitting = (
        one
        for one in instances
        if at_sites or not (one.on_globe or nonlinear_part(one) or one.most_centers > 4)
        if 1e-2 < objective_optimum(one) < 1e6 or objective_optimum(one) == math.inf
    )
    return [instance for _, instance in zip(range(count), fitting, strict=False)]


def highs_optimum(model):
    results = SolverFactory("highs").solve(
        model,
        rel_gap=0,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    return math.inf if results.incumbent_objective is None else results.incumbent_objective


@pytest.mark.parametrize("theme", THEMES)
def test_at_sites_highs_finds_the_optimum(theme):
    for instance in well_scaled(theme, True, 8):
        assert highs_optimum(mip_model(instance)) == pytest.approx(
            objective_optimum(instance), 1e-6
        )


@pytest.mark.parametrize("theme", [theme for theme in THEMES if theme != "power"])
def test_anywhere_highs_finds_the_optimum(theme):
    for instance in well_scaled(theme, False, 2):
        found = highs_optimum(mip_model(instance, accuracy=1e-4, margin=0))
        assert found == pytest.approx(objective_optimum(instance), 2e-4)


@pytest.mark.parametrize(("norm", "cost"), [(1, 14), (math.inf, 8)])
def test_norms_one_and_infinity_are_exactly_linear(norm, cost):
    assert highs_optimum(mip_model(Instance(SQUARE, 1, norm=norm))) == pytest.approx(cost, 1e-9)


@pytest.mark.parametrize("settings", [{"norm": 3}, {"power": 2}])
def test_a_model_that_cannot_be_linear_says_so(settings, caplog, tmp_path):
    instance = Instance(SQUARE, 1, **settings)
    with caplog.at_level(logging.WARNING, "mflp"):
        model = mip_model(instance)
    assert "is not linear" in caplog.text
    with pytest.raises(InputError, match="not linear"):
        write_model(instance, tmp_path / "model.lp")
    results = pyo.SolverFactory("mflp_exact").solve(model)
    middle = 4 * np.linalg.norm([2, 1.5], instance.norm) ** instance.power
    assert pyo.check_optimal_termination(results)
    assert pyo.value(model.objective) == pytest.approx(middle, 1e-4)


@pytest.mark.parametrize("at_sites", [True, False])
@pytest.mark.parametrize("theme", THEMES)
def test_the_plugins_load_an_optimum_and_bound_the_models_own(theme, at_sites):
    for instance in well_scaled(theme, at_sites, 2) or [Instance(SQUARE, 2, power=2)]:
        model, optimum = mip_model(instance), objective_optimum(instance)
        for name in ("mflp_dca", "mflp_exact"):
            results = SolverFactory(name).solve(
                model, iterations=100, threads=1, raise_exception_on_nonoptimal_result=False
            )
        if optimum == math.inf:
            assert results.incumbent_objective is None
            continue
        assert pyo.value(model.objective) == pytest.approx(optimum, 2e-4)
        assert results.objective_bound <= optimum * (1 + 1e-9)
        assert all(one.value is not None for one in model.component_data_objects(pyo.Var))


def test_an_exported_supply_network_has_the_same_optimum(tmp_path):
    for sites in (None, "points"):
        instance = Instance(SQUARE, 2, sites=sites, suppliers=[[-1, 1], [9, 9]], inbound_rate=0.4)
        instance = instance.replace(min_load=2)
        write_model(instance, tmp_path / "model.lp")
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.readModel(str(tmp_path / "model.lp"))
        highs.run()
        assert highs.getObjectiveValue() == pytest.approx(objective_optimum(instance), 2e-4)


def test_the_plugins_refuse_a_changed_model_by_name():
    model = mip_model(Instance(SQUARE, 2, sites="points", objective="cover", radius=3))
    model.budget = pyo.Constraint(expr=model.open[0] == 0)
    with pytest.raises(InputError, match=r"budget was added.*cover"):
        pyo.SolverFactory("mflp_exact").solve(model)
