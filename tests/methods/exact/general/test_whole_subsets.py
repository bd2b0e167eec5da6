"""A dozen undivided points under constraints are proved by their partitions."""

import copy
import math

import numpy as np
import pytest
from constrained_optima import constrained_optimum
from forging import without_solution

from mflp_models import Instance
from mflp_solvers import solve, verify


def proved(instance):
    result = solve(instance, time_limit=math.inf, iterations=50)
    assert result.certificate["kind"] == "whole-subsets"
    verdict = verify(instance, result, require_proof=True)
    assert verdict.ok, verdict.message
    return result


def test_a_centre_that_may_stand_anywhere_between_two_clusters_is_no_obstacle():
    result = proved(Instance([0, 1, 2, 100, 101, 102], 3, capacity=2))
    assert result.status == "optimal" and result.cost == pytest.approx(1 + 98 + 1)


@pytest.mark.parametrize("seed", range(6))
def test_unequal_centres_and_repeated_points_reach_the_enumerated_optimum(seed):
    rng = np.random.default_rng(seed)
    metric, dimension = [("euclidean", 2), ("great-circle", 2), ("euclidean", 7)][seed % 3]
    points, loads = rng.uniform(0, 40, (7, dimension)), rng.uniform(1, 3, 7)
    points[1] = points[0]
    instance = Instance(
        points,
        3,
        rng.uniform(0.5, 2, 7),
        metric=metric,
        existing=points[: seed // 3],
        loads=loads,
        capacity=loads.sum() * rng.permutation([0.25, 0.35, 0.55]),
    )
    result, optimum = proved(instance), constrained_optimum(instance)
    assert result.status == "optimal" and result.lower_bound <= optimum
    assert not verify(instance, without_solution(result.to_dict(), optimum * 1.000001)).ok


def test_twelve_points_are_proved():
    rng = np.random.default_rng(0)
    weights = rng.uniform(1, 3, 12)
    instance = Instance(rng.random((12, 3)), 4, weights, capacity=weights.sum() / 3.8)
    assert proved(instance).status == "optimal"


def test_the_certificate_is_refused_for_a_row_named_twice_or_for_shared_points():
    instance = Instance([0, 1, 2, 100, 101, 102], 3, capacity=2)
    record = without_solution(proved(instance).to_dict(), 99.0)
    assert verify(instance, record).ok
    twice = copy.deepcopy(record)
    twice["certificate"]["rows"][1] = twice["certificate"]["rows"][0]
    assert "twice" in verify(instance, twice).message
    shared = instance.replace(split=True)
    record["instance"] = shared.description()
    assert "shared" in verify(shared, record).message
    assert not verify(instance, without_solution(proved(instance).to_dict(), math.inf)).ok
