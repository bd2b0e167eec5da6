"""`exact` under capacities and limits, on cases whose answers are known."""

import copy
import csv
import math

import numpy as np
import pytest
from constrained_optima import constrained_optimum
from forging import without_solution

from mflp_models import Instance, read_instance
from mflp_solvers import solve, verify

pytestmark = pytest.mark.usefixtures("tree_only")


def proved(instance, **options):
    result = solve(instance, time_limit=math.inf, iterations=3000, **options)
    verdict = verify(instance, result, require_proof=True)
    assert verdict.ok, verdict.message
    return result


def test_a_public_instance_is_proved_at_its_reference_cost(data_dir):
    with open(data_dir / "reference_capacities.csv", newline="") as file:
        row = next(csv.DictReader(file))
    instance = read_instance(data_dir / row["file"], int(row["k"]), capacity=row["capacity"])
    result = proved(instance)
    assert result.status == "optimal"
    assert result.lower_bound <= float(row["best_cost"])
    assert result.cost == pytest.approx(float(row["best_cost"]), rel=1e-4)


def test_branching_closes_the_gap_that_clusters_leave():
    # The relaxation gives these clusters 1.5 centres each.
    cluster = np.array([[0, 0], [1, 0], [0, 2]])
    instance = Instance(np.vstack([cluster, cluster + 3]), 3, [1, 2, 3, 1, 2, 3], loads=[1] * 6)
    instance = instance.replace(capacity=2)
    result = proved(instance)
    assert (result.status, result.bound_source) == ("optimal", "knapsack+branching")
    assert result.cost == pytest.approx(constrained_optimum(instance))
    assert result.unconstrained.cost < result.lower_bound


def test_undivided_service_is_proved_dearer_than_sharing():
    arguments = {"existing": [0, 10], "loads": [3, 2, 2], "capacity": [4.5, 9]}
    whole, shared = (proved(Instance([1, 2, 3], 2, split=s, **arguments)) for s in (False, True))
    assert (whole.status, shared.status) == ("optimal", "optimal")
    assert whole.cost == pytest.approx(9 + 2 + 3)
    assert shared.cost == pytest.approx(2 + (2.5 / 3 * 1 + 0.5 / 3 * 9) + 7)


def test_a_bound_proves_that_a_triangle_needs_more_than_one_centre():
    # Any two corners can share a centre within 0.55, but all three need 0.577.
    corners = [[0, 0], [1, 0], [0.5, math.sqrt(3) / 2]]
    result = proved(Instance(corners, 1, max_distance=0.55))
    assert (result.status, result.certificate["kind"]) == ("infeasible", "knapsack")
    assert "--max-distance" in result.reason
    assert proved(Instance(corners, 1, max_distance=0.58)).cost == pytest.approx(math.sqrt(3))


@pytest.mark.parametrize("dimension", [3, 7])
def test_a_plane_in_more_dimensions_has_the_planes_optimum(dimension):
    rng = np.random.default_rng(dimension)
    points, existing = rng.random((6, 2)), rng.random((1, 2))
    turn = np.linalg.qr(rng.normal(size=(dimension, 2)))[0].T
    optimum = constrained_optimum(Instance(points, 3, existing=existing, capacity=2))
    result = proved(Instance(points @ turn, 3, existing=existing @ turn, capacity=2), gap=1e-3)
    assert result.status == "optimal" and result.lower_bound <= optimum
    assert ("projection" in result.bound_source) == (dimension > 4)


def test_the_answer_does_not_depend_on_the_threads():
    instance = Instance(np.random.default_rng(0).random((120, 2)), 7, capacity=18)
    one, two = (solve(instance, iterations=40, threads=threads) for threads in (1, 2))
    assert (one.cost, one.lower_bound) == (two.cost, two.lower_bound)


def test_whole_knapsacks_prove_what_fractional_ones_cannot():
    rng = np.random.default_rng(3)
    weights = rng.uniform(1, 4, 8)
    instance = Instance(rng.random((8, 2)), 3, weights, capacity=weights.sum() / 2.8)
    result, optimum = proved(instance), constrained_optimum(instance)
    assert result.status == "optimal" and result.lower_bound <= optimum
    assert solve(instance.replace(split=True), iterations=20).cost < result.lower_bound

    record = copy.deepcopy(result.to_dict())
    assert record["certificate"].pop("whole") is True
    assert not verify(instance, record).ok
    shared = instance.replace(split=True)
    forged = without_solution(result.to_dict(), result.lower_bound)
    assert "whole" in verify(shared, forged | {"instance": shared.description()}).message


def test_the_plain_proof_is_kept_where_it_is_the_better_one():
    points = np.random.default_rng(0).random((30, 2))
    instance = Instance(points, 3, max_distance=5)
    result = solve(instance, iterations=1)
    assert result.certificate["kind"] == "lagrangian" and verify(instance, result).ok
    assert result.lower_bound == pytest.approx(result.unconstrained.lower_bound)


def test_one_place_that_just_overloads_its_centre_has_no_solution():
    assert not solve(
        Instance([[1, 1]], 1, capacity=1 - 2e-9, split=True), iterations=50
    ).has_solution


def test_a_least_load_is_proved_with_negative_multipliers():
    # The two far points must share a centre.
    instance = Instance([0, 0.1, 0.2, 0.3, 10, 20], 3, min_load=2)
    result = proved(instance)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(0.1 + 0.1 + 10)
    # Here the far centre stays on its heavy point, and must fetch a light one.
    instance = Instance([0, 1, 2, 50], 2, [1, 1, 1, 9], loads=[1] * 4, min_load=2)
    result = proved(instance)
    assert (result.status, result.cost) == ("optimal", pytest.approx(1 + 48))
    assert min(result.certificate["tree"]["multipliers"]) < 0


def test_a_dear_inbound_leg_draws_the_centres_out_of_the_points_box():
    points, suppliers = np.array([[0, 0], [1, 0], [9, 1], [10, 0]]), np.array([[0, 3], [10, -4]])
    result = proved(Instance(points, 2, suppliers=suppliers, inbound_rate=1.5))
    trips = np.linalg.norm(points[:, None] - suppliers, axis=2).min(axis=1)
    assert (result.status, result.cost) == ("optimal", pytest.approx(trips.sum()))


def test_the_bound_rules_out_least_loads_that_are_out_of_reach():
    # The loads add up, but no place reaches more than four points.
    points = [0, 0.1, 0.2, 0.3, 2.8, 2.9, 3, 3.1]
    result = proved(Instance(points, 2, min_load=[2, 5], max_distance=0.7, split=True))
    assert (result.status, result.bound_source[:8]) == ("infeasible", "knapsack")


def test_a_set_takes_a_tiny_load_at_a_loss_to_reach_its_least_load():
    # The centre of the second point lacks 2, so it must fetch the far fourth point.
    points = [[0, 0], [10, 0], [0, 1], [1, 0], [9, 1]]
    instance = Instance(points, 2, loads=[1e6, 1e6 - 1, 1, 2, 1], min_load=1e6 + 1)
    result = proved(instance)
    assert result.certificate["whole"]
    assert result.status == "optimal"
    assert result.cost == pytest.approx(1 + math.sqrt(2) + math.sqrt(65))  # one is at (9, 1)


def test_least_loads_are_proved_in_tiny_units():
    rng = np.random.default_rng(1)
    points = np.vstack([rng.normal(size=(34, 2)), rng.normal(size=(6, 2)) + 8])
    loads = 1e-12 * rng.uniform(0.5, 2, 40)
    instance = Instance(points, 3, loads=loads, min_load=0.3 * loads.sum(), split=True)
    assert solve(instance, time_limit=math.inf, iterations=150, threads=1).status == "optimal"
