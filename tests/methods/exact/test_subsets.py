"""A dozen points are proved by their subsets, and no edit of that proof passes for more."""

import copy

import numpy as np
import pytest
from enumeration import optimal_cost
from small_instances import flat_instance, globe_instance

from mflp_models import Instance
from mflp_solvers import solve, verify
from mflp_solvers.checker.fields import Refusal
from mflp_solvers.checker.subsets import subsets_bound
from mflp_solvers.methods.exact.plain import prove

AXES_7D = np.vstack([np.eye(7), -np.eye(7)[:3]])


@pytest.fixture(autouse=True)
def without_a_tree_first(monkeypatch):
    monkeypatch.setattr(prove, "QUICK_ROUNDS", 0)


def proved(instance):
    result = solve(instance, threads=1)
    verdict = verify(instance, result)
    assert verdict.ok, verdict.message
    assert (result.status, result.bound_source) == ("optimal", "subsets")
    return result


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("build", [flat_instance, globe_instance])
def test_the_bound_is_just_below_the_enumerated_optimum(build, seed):
    instance = build(7 * seed)
    result, optimum = solve(instance, threads=1), optimal_cost(instance)
    assert verify(instance, result)
    assert optimum * (1 - 1e-4) <= result.lower_bound <= optimum * (1 + 1e-11)


def test_ten_points_on_seven_axes_are_proved():
    assert proved(Instance(AXES_7D, 5)).lower_bound <= optimal_cost(Instance(AXES_7D, 5))


def test_a_projection_that_costs_nothing_leaves_the_rounds_to_the_next(monkeypatch):
    monkeypatch.setattr(prove, "MOST_PLACES", 0)
    result = solve(Instance(AXES_7D, 5), iterations=60, threads=1)
    assert result.lower_bound > 0.1 * result.cost
    assert verify(result.instance, result)


def test_a_regular_simplex_in_many_dimensions_has_its_known_cost():
    # m corners are sqrt((m − 1)/m) from their middle, and lone corners cost nothing.
    result = proved(Instance(np.eye(12, 300), 3))
    assert result.lower_bound <= np.sqrt(10 * 9) <= result.cost * (1 + 1e-12)


@pytest.mark.parametrize("size", [1e-5, 1e-9])
@pytest.mark.parametrize("metric", ["euclidean", "great-circle"])
def test_tiny_clusters_far_apart_cost_what_they_cost_alone(metric, size):
    rng = np.random.default_rng(0)
    clusters = [[[179.9, 10]], [[-70, -45]], [[20, 80]]] + size * rng.normal(size=(3, 4, 2))
    result = proved(Instance(clusters.reshape(-1, 2), 3, metric=metric))
    alone = [solve(Instance(cluster, 1, metric=metric)).cost for cluster in clusters]
    assert result.lower_bound <= sum(alone)


@pytest.mark.parametrize("metric", ["euclidean", "great-circle"])
def test_no_edit_proves_more_than_the_optimum(metric):
    rng = np.random.default_rng(1)
    points = rng.uniform(-80, 80, (5, 2))[[0, 1, 2, 3, 4, 0]]
    instance = Instance(points, 3, rng.uniform(1, 3, 6), existing=[[70, 70]], metric=metric)
    honest, optimum = proved(instance).certificate, optimal_cost(instance)
    passed = 0
    for _ in range(150):
        edited = copy.deepcopy(honest)
        factor = float(rng.choice([0, -1, 1e-320, 1e-9, 0.5, 1.01, 2, 1e300, np.inf, np.nan]))
        for subset in np.flatnonzero(rng.random(31) < rng.choice([0.1, 1])):
            entry = np.array(edited["subsets"][subset])
            with np.errstate(all="ignore"):
                entry = np.where(rng.random(entry.shape) < 0.7, factor * entry, entry)
            edited["subsets"][subset] = entry.tolist()
        if rng.random() < 0.3:
            edited["rows"][rng.integers(5)] = int(rng.integers(-1, 7))
        try:
            assert subsets_bound(instance, edited) <= optimum * (1 + 1e-11)
            passed += 1
        except Refusal:
            pass
    assert 10 < passed < 150
