import itertools

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from enumeration import optimal_cost
from model_checks import (
    centers_of,
    fix_center,
    globe_instance,
    random_instance,
    solve_with_highs,
)

from mflp_models import InputError, Instance, mip_model, relaxation_model, total_cost
from mflp_models.export import write_model
from mflp_models.formulations.mip_size import constraint_count, fold_count


@pytest.mark.parametrize(
    ("dimension", "scale", "offset"),
    [(1, 1e-3, 0), (2, 1e-3, 0), (3, 1, 0), (2, 1e7, 0), (2, 1, 1e7)],
)
def test_highs_finds_the_enumerated_optimum_in_the_users_units(dimension, scale, offset):
    instance = random_instance(dimension, dimension=dimension, scale=scale, offset=offset)
    model, optimum = mip_model(instance), optimal_cost(instance)
    assert solve_with_highs(model) == pytest.approx(optimum, rel=2e-5)
    assert total_cost(instance, centers_of(model)) == pytest.approx(optimum, rel=2e-5)
    distances = [pyo.value(model.distance[j]) for j in model.points]
    assert instance.weights @ distances == pytest.approx(optimum, rel=2e-5)


@pytest.mark.parametrize(("break_symmetry", "pair_cuts"), [(True, True), (False, False)])
def test_tightening_keeps_the_optimum_with_an_existing_site(break_symmetry, pair_cuts):
    instance = random_instance(3, n=5, k=3, existing=1)
    model = mip_model(instance, margin=0, break_symmetry=break_symmetry, pair_cuts=pair_cuts)
    assert solve_with_highs(model) == pytest.approx(optimal_cost(instance), rel=2e-5)
    assert (centers_of(model)[0] == instance.existing[0]).all()


@pytest.mark.parametrize("dimension", [2, 3])
def test_scip_finds_the_enumerated_optimum_of_the_true_cone(dimension):
    instance = random_instance(4, n=5, dimension=dimension)
    model = mip_model(instance, distance="socp")
    results = pyo.SolverFactory("scip_direct").solve(model)
    assert results.problem.lower_bound == pytest.approx(optimal_cost(instance), rel=1e-5)
    assert total_cost(instance, centers_of(model)) == pytest.approx(optimal_cost(instance), 1e-5)


@pytest.mark.parametrize("dimension", [2, 3, 5, 13])
@pytest.mark.parametrize("accuracy", [1e-2, 1e-5])
def test_the_linear_cone_understates_each_distance_by_at_most_the_accuracy(dimension, accuracy):
    points = np.random.default_rng(0).normal(size=(12, dimension))
    instance = Instance(points, 1, existing=np.zeros((1, dimension)))
    model = mip_model(instance, accuracy=accuracy, pair_cuts=False)
    solve_with_highs(model)
    ratios = [pyo.value(model.distance[j]) for j in model.points] / np.linalg.norm(points, axis=1)
    assert 1 - accuracy <= ratios.min() < 1 - accuracy / 100
    assert ratios.max() <= 1 + 1e-9


def test_a_centre_fixed_outside_the_data_is_honoured():
    instance = random_instance(5, n=5)
    model = mip_model(instance)
    fix_center(model, 1, (1.2, -0.1))
    optimum = optimal_cost(instance.replace(existing=[(1.2, -0.1)]))
    assert solve_with_highs(model) == pytest.approx(optimum, rel=2e-5)


def test_a_centre_fixed_beyond_the_margin_makes_the_model_infeasible_and_not_wrong():
    model = mip_model(random_instance(5))
    fix_center(model, 0, (50, 50))
    results = pyo.SolverFactory("highs").solve(model, load_solutions=False)
    assert results.solver.termination_condition == pyo.TerminationCondition.infeasible


@pytest.mark.parametrize("capacities", [(1, 4), (4, 1)])
def test_the_default_model_is_right_under_unequal_capacities(capacities):
    points = np.array([0.0, 1, 2, 7, 9])
    model = mip_model(Instance(points, 2))
    model.capacity = pyo.Constraint(
        model.centers, rule=lambda m, i: sum(m.U[i, :]) <= capacities[i]
    )
    rests = map(np.array, itertools.combinations(points, 4))
    optimum = min(np.abs(rest - np.median(rest)).sum() for rest in rests)
    assert solve_with_highs(model) == pytest.approx(optimum)


@pytest.mark.parametrize("middle", [(10, 50), (180, -20)])
def test_on_the_globe_the_model_is_near_the_sphere_and_says_how_near(middle, caplog):
    instance = globe_instance(1, middle, n=5, existing=1)
    model, optimum = mip_model(instance), optimal_cost(instance)
    assert "flat map" in caplog.text
    assert solve_with_highs(model) == pytest.approx(optimum, rel=0.02)
    assert total_cost(instance, centers_of(model)) == pytest.approx(optimum, rel=1e-3)


def test_points_round_the_whole_globe_are_refused():
    instance = Instance([(0, 0), (120, 0), (-120, 0)], 2, metric="great-circle")
    with pytest.raises(InputError, match="240 degrees of longitude"):
        mip_model(instance)


def test_an_objective_below_solver_tolerances_is_warned_of(caplog):
    mip_model(random_instance(0, scale=1e-3))
    assert not caplog.text
    mip_model(random_instance(0, scale=1e-7))
    assert "Multiply the weights" in caplog.text


@pytest.mark.parametrize(("dimension", "pair_cuts"), [(1, True), (2, False), (5, True)])
def test_the_size_is_known_before_building(dimension, pair_cuts):
    model = mip_model(random_instance(0, k=3, dimension=dimension), pair_cuts=pair_cuts)
    folds = fold_count(dimension, 1e-5)
    assert model.nconstraints() == constraint_count(6, 3, dimension, folds, pair_cuts)


@pytest.mark.parametrize("build", [mip_model, relaxation_model])
def test_a_huge_model_is_refused_with_its_size(build):
    with pytest.raises(InputError, match=r"50,000 points and k = 100 is too large: 2\d,\d+"):
        build(random_instance(0, n=50_000, k=100))


@pytest.mark.parametrize(
    "argument",
    [{"distance": "l1"}, {"accuracy": 0}, {"margin": np.nan}, {"break_symmetry": "no"}],
    ids=str,
)
def test_a_bad_argument_is_refused_by_name(argument):
    with pytest.raises(InputError, match=next(iter(argument))):
        mip_model(random_instance(0), **argument)


@pytest.mark.parametrize("ending", ["lp", "MPS"])
def test_highs_reads_an_exported_model_back(ending, tmp_path):
    instance = random_instance(6, n=5, k=3, offset=-3, existing=1).replace(name="two\nlines *\\")
    path = tmp_path / f"model.{ending}"
    write_model(instance, path)
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path.rename(path.with_suffix(f".{ending.lower()}"))))
    highs.setOptionValue("mip_rel_gap", 1e-6)
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(optimal_cost(instance), rel=2e-5)
    values = dict(zip(highs.allVariableNames(), highs.allVariableValues(), strict=True))
    new = [[values[f"V({i}_{c})"] for c in range(2)] for i in (1, 2)]
    cost = total_cost(instance, [*instance.existing, *new])
    assert cost == pytest.approx(optimal_cost(instance), rel=2e-5)


def test_export_refuses_an_unknown_ending_and_writes_nothing(tmp_path):
    with pytest.raises(InputError, match=r"\.lp or \.mps"):
        write_model(random_instance(0), tmp_path / "model.txt")
    assert not list(tmp_path.iterdir())
