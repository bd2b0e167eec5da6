import pickle

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from model_checks import (
    globe_instance,
    line_case,
    random_instance,
    set_values,
    site_case,
    solve_with_highs,
    violations,
)

from mflp_models import InputError, Instance, mip_model, relaxation_model
from mflp_models.export import write_model
from mflp_models.formulations.blueprint import blueprint_of
from mflp_models.formulations.flat_map import limits_on_map, unit_lengths
from mflp_models.formulations.mip_size import model_size


def optimum_of(model):
    solver, options = pyo.SolverFactory("highs"), {"mip_rel_gap": 5e-5}
    results = solver.solve(model, load_solutions=False, options=options)
    if results.solver.termination_condition == pyo.TerminationCondition.infeasible:
        return np.inf
    assert pyo.check_optimal_termination(results)
    return results.problem.upper_bound


def load(values):
    for variable, value in values:
        variable.set_value(value, skip_validation=True)


@pytest.mark.parametrize("seed", range(40))
def test_the_model_at_sites_has_the_enumerated_optimum(seed):
    instance, optimum = site_case(seed)
    assert optimum_of(mip_model(instance)) == pytest.approx(optimum)


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 5, 6, 8, 9, 10, 14])
def test_the_constrained_model_has_the_enumerated_optimum(seed):
    instance, optimum = line_case(seed)
    model = mip_model(instance, margin=0, break_symmetry=seed % 8 < 4)
    assert optimum_of(model) == pytest.approx(optimum, rel=2e-4)


@pytest.mark.parametrize("capacities", [(1, 4, 1), (4, 1, 1), (1, 1, 4)])
def test_symmetry_is_broken_only_between_equal_capacities(capacities):
    model = mip_model(Instance([0, 1, 2, 3, 9, 20], 3, capacity=capacities), break_symmetry=True)
    assert len(model.symmetry) == 6
    assert solve_with_highs(model) == pytest.approx(4)


@pytest.mark.parametrize("distance", ["linear", "socp"])
@pytest.mark.parametrize("split", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_any_solution_has_values_that_satisfy_the_model_at_its_cost(seed, split, distance):
    rng = np.random.default_rng(seed)
    plain, centers = random_instance(seed, k=4, dimension=2 + seed % 2), rng.random((4, 3))
    centers = centers[:, : plain.dimension]
    shares = rng.dirichlet(np.ones(4), 6).T if split else np.eye(4)[:, rng.integers(0, 4, 6)]
    apart = np.linalg.norm(centers[:, None] - plain.points, axis=2)
    loads = shares @ plain.weights
    instance = plain.replace(
        capacity=[loads[0], *[loads[1:].max()] * 2, np.inf],
        split=split,
        max_distance=apart[shares > 0].max(),
    )
    model = pickle.loads(pickle.dumps(mip_model(instance, distance, break_symmetry=True)))
    blueprint = blueprint_of(model)
    load(blueprint.values(model, centers, shares))
    assert not violations(model)
    assert pyo.value(model.objective) == pytest.approx((shares * apart).sum(axis=0) @ plain.weights)
    size = model_size(instance, blueprint.folds, blueprint.digits, True)
    assert size == model.nconstraints() - len(model.symmetry)


def test_a_solution_at_sites_has_values_that_satisfy_the_model_at_its_cost():
    table = [[1, 2, np.inf], [3, np.inf, 1], [2, 5, 2]]
    instance = Instance.from_distances(table, None, opening_cost=2, capacity=1.5, split=True)
    shares = np.array([[0, 1], [1, 0], [0.5, 0.5]])
    model = pickle.loads(pickle.dumps(mip_model(instance))).clone()
    load(blueprint_of(model).values(model, np.array([2, 0]), shares))
    assert not violations(model)
    assert pyo.value(model.objective) == 8


def test_a_pair_that_cannot_serve_costs_nothing_and_may_still_be_named():
    model = mip_model(Instance([0, 1, 10, 11], 2, sites="points", max_distance=2))
    assert len(model.U) == len(model.only_if_open) == 8
    model.weight[3] = 5
    model.own = pyo.Constraint(expr=sum(model.U[0, j] for j in model.points) >= 2)
    assert solve_with_highs(model) == pytest.approx(2)
    assert [round(model.open[i].value) for i in model.centers] == [1, 0, 0, 1]
    model.own = model.U[0, 3] == 1
    assert optimum_of(model) == np.inf


@pytest.mark.parametrize(("middle", "limit"), [((0, 0), 900), ((179, -65), 900), ((9, 80), 1500)])
def test_the_flat_maps_limit_holds_every_place_within_reach_on_the_globe(middle, limit):
    instance = globe_instance(0, middle, 3).replace(max_distance=limit)
    places = np.random.default_rng(0).uniform((-180, -15), (180, 15), (200_000, 1, 2))
    offsets = places * (min(1, 0.1 + abs(middle[1]) / 80), 1)
    places = instance.points + offsets
    within = (instance.geometry.between(instance.points, places) <= limit) & (places[..., 1] < 90)
    on_map = np.where(
        within, np.linalg.norm(offsets * unit_lengths(instance, instance.points), axis=2), 0
    )
    used = on_map.max(axis=0) / limits_on_map(instance, instance.max_distance)
    assert used.max() <= 1
    assert middle[1] == 80 or used.min() > 0.99


def test_too_many_pairs_are_refused_with_their_number():
    instance = random_instance(0, n=20_000).replace(sites="points")
    with pytest.raises(InputError, match="20,000 sites is too large: 400,000,000 pairs"):
        mip_model(instance)


@pytest.mark.parametrize("ending", ["lp", "mps"])
@pytest.mark.parametrize(("case", "seed"), [(site_case, 1), (site_case, 7), (line_case, 4)])
def test_highs_reads_an_exported_model_back(case, seed, ending, tmp_path):
    instance, optimum = case(seed)
    write_model(instance, tmp_path / f"model.{ending}")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / f"model.{ending}"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(optimum, rel=2e-4)


@pytest.mark.parametrize("split", [False, True])
def test_the_relaxation_states_capacities_and_the_limit(split):
    instance = Instance([0, 1, 2, 9], 2, capacity=[2.5, 4], max_distance=5, split=split)
    model = relaxation_model(instance)
    set_values(model.V, np.array([[1], [6]]))
    shares = np.array([[1, 1, 0.5 * split, 0], [0, 0, 1 - 0.5 * split, 1]])
    set_values(model.U, shares)
    assert not violations(model)
    assert pyo.value(model.objective) == pytest.approx(6.5 if split else 8, rel=1e-4)
    set_values(model.U, np.array([[0, 1, 1, 1], [1, 0, 0, 0]]))
    assert set(violations(model)) == {"capacity[0]", "limit[0,3]", "limit[1,0]"}


def test_the_relaxation_refuses_sites_with_the_reason():
    with pytest.raises(InputError, match="candidate sites; use mip_model"):
        relaxation_model(Instance([0, 1], 1, sites="points"))
