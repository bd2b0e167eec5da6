"""The method `exact` against published values, a second method and known geometry."""

import csv
import math

import numpy as np
import pytest

from mflp_models import Instance, read_instance, total_cost
from mflp_solvers import solve, verify
from mflp_solvers.methods.pricing.plain import pool


def proved(instance, **options):
    result = solve(instance, **options)
    verdict = verify(instance, result)
    assert verdict.ok, verdict.message
    assert result.cost == total_cost(instance, result.centers)
    return result


def uniform(n, k, dimension=2, seed=0):
    return Instance(np.random.default_rng(seed).random((n, dimension)), k)


def test_reference_rows_are_proved_and_no_bound_exceeds_a_known_cost(data_dir):
    with open(data_dir / "reference.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    quick = [
        row
        for row in rows
        if int(row["k"]) <= 15 and not row["instance"].startswith(("pcb", "usa1", "wine"))
    ]
    assert len(quick) >= 15
    for row in quick:
        name = row["instance"]
        source = data_dir / name if "." in name else name
        result = proved(read_instance(source, int(row["k"]), metric="euclidean"))
        assert result.status == "optimal", row
        assert result.lower_bound <= float(row["best_cost"]), row
        assert result.cost >= float(row["proven_bound"] or 0), row


def test_eil51_needs_branching(data_dir):
    result = proved(read_instance(data_dir / "eil51.tsp", 5))
    assert (result.status, result.bound_source) == ("optimal", "lagrangian+branching")
    assert result.certificate["tree"].keys() >= {"at_most", "at_least"}


def test_wine_is_bounded_through_a_projection():
    result = proved(read_instance("wine"), gap=1e-3)
    assert (result.status, result.bound_source) == ("optimal", "lagrangian+projection")
    assert result.lower_bound <= 16292.184645
    assert result.cost == pytest.approx(16292.184645, rel=1e-7)


def test_a_plane_inside_many_dimensions_loses_nothing():
    flat = uniform(60, 4)
    rotation = np.linalg.qr(np.random.default_rng(1).normal(size=(40, 2)))[0]
    embedded = proved(Instance(flat.points @ rotation.T + 5, 4))
    assert embedded.status == "optimal"
    assert embedded.lower_bound <= solve(flat).cost <= embedded.cost * (1 + 1e-4)


def test_a_lossy_projection_says_that_the_bound_is_at_its_limit():
    result = proved(uniform(40, 2, dimension=30))
    assert (result.status, result.stop_reason) == ("feasible", "bound_limit")
    assert 0 < result.lower_bound < result.cost


def test_one_centre_is_proved_by_convexity_in_any_dimension():
    result = proved(Instance(np.vstack([np.eye(50), -np.eye(50)]) + 3, 1), gap=1e-8)
    assert (result.status, result.bound_source) == ("optimal", "convexity")
    assert result.lower_bound <= 100 <= result.cost * (1 + 1e-15)


def test_collinear_points_agree_with_dynamic_programming():
    rng = np.random.default_rng(3)
    along, weights = np.sort(rng.random(40)), rng.uniform(0.1, 5, 40)
    costs = weights * np.abs(along - along[:, None])
    best = [0.0] + [math.inf] * 40
    for _ in range(5):
        best = [0.0] + [
            min(best[first] + costs[:, first:last].sum(axis=1).min() for first in range(last))
            for last in range(1, 41)
        ]
    result = proved(Instance(along[:, None] * [0.6, 0.8], 5, weights))
    assert result.status == "optimal"
    assert result.lower_bound <= best[-1] <= result.cost * (1 + 1e-12)


def test_a_grid_is_proved_in_spite_of_its_symmetry():
    result = proved(Instance(np.indices((6, 6)).reshape(2, -1).T, 4))
    assert result.status == "optimal"
    assert result.cost == pytest.approx(4 * (4 + 4 * math.sqrt(2)), rel=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_exact_and_mip_agree(seed):
    rng = np.random.default_rng(seed)
    instance = Instance(rng.random((7, 1 + seed)), 2, rng.uniform(0.5, 3, 7))
    exact, mip = proved(instance), solve(instance, "mip")
    assert exact.status == mip.status == "optimal"
    assert exact.lower_bound <= mip.cost and mip.lower_bound <= exact.cost


@pytest.mark.parametrize("metric", ["euclidean", "great-circle"])
def test_many_points_are_bounded_through_representatives(metric):
    points = np.random.default_rng(0).normal(0, 10, (6500, 2))
    instance = Instance(points, 3, existing=[[12, 0]], metric=metric)
    result = proved(instance, gap=0.01)
    assert (result.status, result.bound_source) == ("optimal", "lagrangian+aggregation")
    assert result.lower_bound <= solve(instance, "search", seed=5, iterations=3).cost


def test_us_cities_with_existing_sites_are_proved_on_the_globe():
    existing = [[-87.65, 41.85], [-96.8, 32.78]]
    result = proved(read_instance("us-cities", 8, existing=existing))
    assert result.instance.on_globe and result.status == "optimal"
    assert result.centers[:2].tolist() == existing


def test_a_pool_too_large_for_its_memory_still_gives_a_valid_bound(monkeypatch):
    instance = uniform(200, 6)
    optimum = solve(instance).cost
    monkeypatch.setattr(pool, "MOST_PAIRS", 4000)
    assert 0.5 * optimum < proved(instance, iterations=30).lower_bound <= optimum


def test_the_same_budget_gives_the_same_proof_on_any_number_of_threads():
    grid = Instance(np.indices((10, 10)).reshape(2, -1).T, 7)
    one, two = (solve(grid, threads=threads, iterations=60) for threads in (1, 2))
    assert "branching" in one.bound_source
    assert one.certificate == two.certificate
    assert np.array_equal(one.centers, two.centers)


def test_the_stop_reason_is_kept_apart_from_the_status():
    instance = uniform(300, 10)
    for options, reason in [({"iterations": 3}, "iteration"), ({"time_limit": 0}, "time")]:
        result = proved(instance, **options)
        assert (result.status, result.stop_reason) == ("feasible", f"{reason}_limit")
        assert 0 <= result.lower_bound < result.cost


def test_a_start_from_another_tool_is_graded_against_the_bound():
    instance = read_instance("paper14")
    start = instance.points[:2]
    result = proved(instance, start=start)
    assert result.start_cost == total_cost(instance, start)
    assert result.start_gap == pytest.approx(1 - 22.135214 / result.start_cost, abs=1e-4)


@pytest.mark.parametrize("metric", ["euclidean", "great-circle"])
def test_one_huge_weight_does_not_drown_the_proof_in_rounding(metric):
    town = 50 + 0.01 * np.random.default_rng(0).random((9, 2))
    result = proved(Instance(town, 3, [1e9] + [1] * 8, metric=metric), iterations=200)
    assert result.status == "optimal"


def test_the_weights_of_a_million_merged_rows_do_not_lift_the_bound_above_the_cost():
    rows = 1_500_000
    instance = Instance(np.append(np.zeros(rows), 1), 1, np.append(np.full(rows, 1.49), 1e8))
    assert solve(instance).lower_bound <= rows * 1.49


def test_existing_centres_near_the_antipode_are_told_apart():
    existing = [[180, 0], [180, 5e-7]]
    result = proved(Instance([[0, 0]], 2, existing=existing, metric="great-circle"))
    assert result.assignment.tolist() == [1]


@pytest.mark.parametrize("k", [3, 5, 7])
def test_a_better_solution_of_the_projection_is_carried_back(k):
    grid = np.indices((4, 4)).reshape(2, -1).T
    rotation = np.linalg.qr(np.random.default_rng(k).normal(size=(7, 2)))[0]
    embedded = proved(Instance(grid @ rotation.T, k))
    assert embedded.status == "optimal"
    assert embedded.cost == pytest.approx(solve(Instance(grid, k)).cost, rel=1e-4)


@pytest.mark.parametrize("metric", ["euclidean", "great-circle"])
def test_the_proof_of_the_representatives_holds_for_the_points_themselves(metric):
    rng = np.random.default_rng(0)
    instance = Instance(rng.normal(0, 10, (6500, 2)), 2, rng.uniform(0.1, 5, 6500), metric=metric)
    result = proved(instance, iterations=1)  # before any pricing of all the points
    assert result.bound_source == "lagrangian+aggregation"
    assert 0 < result.gap < 0.1
