"""What the plugins load and report."""

import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from enumeration import optimal_cost
from extended_models import highs_optimum
from model_checks import (
    centers_of,
    fix_center,
    globe_instance,
    random_instance,
    set_values,
    shares_of,
    solve_with_highs,
    violations,
)
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus
from scipy.optimize import minimize

import mflp_solvers  # noqa: F401  (registers the plugins)
from mflp_models import InputError, Instance, mip_model, relaxation_model, total_cost
from mflp_solvers.methods.dca.objective import objective

BUILDERS = {
    "linear": mip_model,
    "socp": lambda instance: mip_model(instance, "socp"),
    "tight": lambda instance: mip_model(instance, margin=0, break_symmetry=True),
    "relaxation": relaxation_model,
}
both_models = pytest.mark.parametrize("build", [mip_model, relaxation_model])
both_plugins = pytest.mark.parametrize("plugin", ["mflp_dca", "mflp_exact"])


def run(plugin, model, **options):
    """Solve, and check the loaded values and the reported objective with Pyomo's own sums."""
    results = SolverFactory(plugin).solve(model, **options)
    assert violations(model) == []
    assert results.incumbent_objective == pytest.approx(pyo.value(model.objective), rel=1e-8)
    return results


@both_plugins
@pytest.mark.parametrize("kind", BUILDERS)
@pytest.mark.parametrize(
    ("dimension", "scale", "offset", "existing"), [(1, 1e-3, 0, 0), (2, 1, 1e7, 1), (3, 1e7, 0, 0)]
)
def test_the_loaded_solution_is_feasible_and_only_a_proof_is_optimal(
    plugin, kind, dimension, scale, offset, existing
):
    instance = random_instance(dimension, 7, 3, dimension, scale, offset, existing)
    model, optimum = BUILDERS[kind](instance), optimal_cost(instance)
    results = run(plugin, model)
    assert results.extra_info.cost == pytest.approx(total_cost(instance, centers_of(model)))
    assert results.incumbent_objective == pytest.approx(results.extra_info.cost, rel=1e-5)
    if plugin == "mflp_exact":
        assert results.solution_status == SolutionStatus.optimal
        assert results.objective_bound <= optimum
        assert results.incumbent_objective == pytest.approx(optimum, rel=1e-4)
    else:
        assert (results.solution_status, results.objective_bound) == (SolutionStatus.feasible, None)


@both_models
@pytest.mark.parametrize("method", ["kmeans", "cooper", "dca-paper", "search"])
def test_any_heuristic_is_an_option_of_mflp_dca(build, method):
    results = run("mflp_dca", build(random_instance(0, n=12, k=3)), method=method)
    assert results.extra_info.result.method == method


@both_models
def test_a_heuristic_is_not_optimal_even_at_no_cost(build):
    results = run("mflp_dca", build(Instance([(1, 1), (1, 1), (2, 3)], 3)))
    assert (results.incumbent_objective, results.solution_status) == (0, SolutionStatus.feasible)


@both_models
def test_changed_weights_are_honoured(build):
    instance = random_instance(1)
    model, weights = build(instance), [9, 0, 1, 1, 0.1, 4]
    model.weight.store_values(dict(enumerate(weights)))
    expected = optimal_cost(instance.replace(weights=weights))
    assert run("mflp_exact", model).incumbent_objective == pytest.approx(expected, rel=1e-4)


@both_models
@both_plugins
def test_any_row_of_v_may_be_fixed_or_freed(build, plugin):
    instance = random_instance(2, k=3, existing=1)
    model = build(instance)
    model.V[0, :].unfix()
    fix_center(model, 2, (0.1, 1.1))
    cost = run(plugin, model, warmstart=False).extra_info.cost
    assert centers_of(model)[2].tolist() == [0.1, 1.1]
    assert cost == pytest.approx(optimal_cost(instance.replace(existing=[(0.1, 1.1)])), rel=1e-4)


@both_models
def test_with_every_centre_fixed_the_assignment_is_optimal(build):
    instance = random_instance(2)
    model = build(instance)
    set_values(model.V, [(0.2, 0.2), (0.7, 0.9)])
    model.V.fix()
    results = run("mflp_exact", model)
    assert results.solution_status == SolutionStatus.optimal
    assert results.extra_info.cost == total_cost(instance, [(0.2, 0.2), (0.7, 0.9)])


def relaxed_minimum(instance, mu, alpha, shares, centers):
    """Return where a general nonlinear solver gets to on problem (4.5)."""

    def value(x):
        u, v = x[: shares.size].reshape(shares.shape), x[shares.size :].reshape(centers.shape)
        return objective(instance.points, instance.weights, u, v, mu, alpha)

    sums = {"type": "eq", "fun": lambda x: x[: shares.size].reshape(shares.shape).sum(axis=0) - 1}
    bounds = [(0, 1)] * shares.size + [(None, None)] * centers.size
    start = np.concatenate([shares.ravel(), centers.ravel()])
    return minimize(value, start, method="SLSQP", bounds=bounds, constraints=sums, tol=1e-10).fun


@pytest.mark.parametrize(("mu", "alpha"), [(5, 9), (0.01, 0), (0.05, 0.02), (0.2, 2)])
def test_changed_mu_and_alpha_give_a_local_minimum_and_a_valid_bound(mu, alpha):
    instance = random_instance(3, n=8, k=3)
    model = relaxation_model(instance)
    model.mu, model.alpha = mu, alpha
    results = run("mflp_exact", model)
    nearby = relaxed_minimum(instance, mu, alpha, shares_of(model), centers_of(model))
    assert results.incumbent_objective == pytest.approx(nearby, rel=1e-6)
    assert (shares_of(model).max(axis=0).min() < 0.9) == (alpha < 1)
    assert results.solution_status == SolutionStatus.feasible
    assert "mu or alpha" in results.extra_info.message
    assert 0 <= results.objective_bound < results.incumbent_objective * (1 - 1e-4)


def test_the_relaxations_bound_allows_for_points_that_are_shared():
    # Three centres at about 0 share the point at 1, at a third of its true cost.
    instance = Instance([0.001, 1.0], 3, [5000, 1], existing=[[0.0], [0.0]])
    results = run("mflp_exact", relaxation_model(instance, mu=1e-9, alpha=0))
    assert results.incumbent_objective == pytest.approx(1 / 3, rel=1e-2)
    assert results.objective_bound == pytest.approx(1 / 3, rel=1e-2)
    assert results.objective_bound < results.incumbent_objective


def test_the_bound_holds_for_a_coarse_linear_model_and_is_no_proof():
    model = mip_model(random_instance(4), accuracy=0.05)
    results = run("mflp_exact", model)
    assert results.solution_status == SolutionStatus.feasible
    assert "accuracy" in results.extra_info.message
    assert results.objective_bound <= solve_with_highs(model) < 0.999 * results.extra_info.cost


@pytest.mark.parametrize(("middle", "spread"), [((180, 60), 5), ((0, 0), (180, 90))])
def test_the_relaxation_is_proved_on_the_sphere(middle, spread):
    instance = globe_instance(0, middle, spread, k=3, existing=1)
    results = run("mflp_exact", relaxation_model(instance))
    assert results.solution_status == SolutionStatus.optimal
    assert results.objective_bound <= optimal_cost(instance)
    assert results.extra_info.cost == pytest.approx(optimal_cost(instance), rel=1e-4)


def test_on_the_sphere_a_large_mu_gives_a_local_minimum():
    model = relaxation_model(globe_instance(1, (180, 60), 20), mu=900, alpha=100)
    least = run("mflp_dca", model).incumbent_objective
    centers = centers_of(model)
    for nudge in 0.01 * np.random.default_rng(0).normal(size=(20, 2, 2)):
        set_values(model.V, centers + nudge)
        assert pyo.value(model.objective) > least


def test_the_flat_mip_gets_a_bound_on_its_own_map(without_highs):
    instance = globe_instance(2, (180, 60), k=3, existing=1)
    model = mip_model(instance)
    optimum = highs_optimum(model)
    results = run("mflp_exact", model)
    assert results.solution_status == SolutionStatus.optimal
    assert results.objective_bound <= optimum
    assert total_cost(instance, centers_of(model)) == pytest.approx(optimal_cost(instance), 1e-3)


@both_models
@pytest.mark.parametrize("copy", [lambda m: m.clone(), lambda m: pickle.loads(pickle.dumps(m))])
def test_a_copy_is_solved_and_checked_on_its_own(build, copy):
    model = build(random_instance(5))
    twin = copy(model)
    run("mflp_dca", twin)
    assert model.V[0, 0].value is None
    twin.served_once[1].deactivate()
    with pytest.raises(InputError, match=r"served_once\[1\]"):
        run("mflp_dca", copy(twin))
    run("mflp_dca", model)


@both_models
@pytest.mark.parametrize("variable", ["V", "U"])
def test_a_warm_start_stays_in_the_models_own_local_minimum(build, variable):
    model = build(Instance([(0, 0), (0, 1), (9, 0), (9, 1)], 2))
    poor = {"V": [(4.5, 1), (4.5, 0)], "U": [(0, 1, 0, 1), (1, 0, 1, 0)]}
    set_values(model.component(variable), poor[variable])
    run("mflp_dca", model, method="cooper", warmstart=True)
    assert centers_of(model)[:, 1] == pytest.approx([1, 0])
    assert run("mflp_dca", model).extra_info.cost == pytest.approx(2)


def test_a_warm_start_says_when_there_are_no_values_and_refuses_some():
    model = mip_model(random_instance(0))
    assert "no values" in run("mflp_dca", model.clone(), warmstart=True).extra_info.message
    model.V[0, :] = 0.5
    with pytest.raises(InputError, match=r"V\[1,:\]"):
        run("mflp_dca", model, warmstart=True)


def test_a_start_outside_the_model_still_gives_a_feasible_solution():
    for build in BUILDERS.values():
        model = build(random_instance(0))
        set_values(model.V, [(900, 900), (-900, 0)])
        run("mflp_dca", model, warmstart=True, time_limit=0)


def test_centres_that_smoothing_moved_are_not_called_optimal():
    instance = Instance([0, 0, 0, 10], 1)  # The median costs 10, and the mean 15.
    results = run("mflp_exact", relaxation_model(instance, mu=100))
    assert results.extra_info.cost == pytest.approx(15)
    assert "mu or alpha" in results.extra_info.message
    assert "proven optimal" not in results.extra_info.message
