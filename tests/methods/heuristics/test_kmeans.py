"""The baseline `kmeans`."""

import numpy as np
import pytest
from scipy.cluster.vq import kmeans2

from mflp_models import Instance, read_instance
from mflp_solvers import solve


def uniform(n, dimension=2):
    return np.random.default_rng(0).random((n, dimension))


@pytest.mark.parametrize("seed", range(3))
def test_the_costs_printed_in_the_paper_are_reproduced(seed):
    result = solve(read_instance("paper14", 2), "kmeans", seed=seed)
    assert sorted(result.centers.round(4).tolist()) == [[1.1429, 2.5714], [7.1429, 2.2857]]
    assert round(result.cost, 4) == 22.1637
    assert round(solve(read_instance("wine", 3), "kmeans", seed=seed).cost) == 16556


@pytest.mark.parametrize("dimension", [1, 2, 7])
@pytest.mark.parametrize("iterations", [1, 4, None])
def test_its_steps_are_those_of_scipy(dimension, iterations):
    points = uniform(700, dimension)
    result = solve(Instance(points, 9), "kmeans", start=points[:9], iterations=iterations)
    theirs, _ = kmeans2(points, points[:9], iter=iterations or 200, minit="matrix")
    assert result.centers == pytest.approx(theirs)
    assert result.stop_reason == ("iteration_limit" if iterations else "converged")


@pytest.mark.parametrize(("n", "tolerance"), [(300, 1e-12), (30_000, 2e-3)])
def test_new_centres_are_weighted_means_and_existing_ones_stay(n, tolerance):
    points, weights = uniform(n), np.arange(n) % 5
    result = solve(Instance(points, 4, weights, existing=[[0.1, 0.1]]), "kmeans")
    assert result.centers[0].tolist() == [0.1, 0.1]
    for i in (1, 2, 3):
        mean = np.average(points, axis=0, weights=weights * (result.assignment == i))
        assert result.centers[i] == pytest.approx(mean, abs=tolerance)


def test_centres_that_serve_nothing_are_relocated():
    result = solve(Instance(uniform(100), 4), "kmeans", start=np.full((4, 2), 50.0))
    assert set(result.assignment) == {0, 1, 2, 3}


def test_a_mean_across_the_antimeridian_is_not_at_greenwich():
    instance = Instance([[178, 0], [179, 0], [-174, 0]], 1, metric="great-circle")
    assert solve(instance, "kmeans").centers[0] == pytest.approx([-179, 0])


def test_the_thread_count_does_not_change_the_answer():
    one, three = (solve(Instance(uniform(40_000), 10), "kmeans", threads=t) for t in (1, 3))
    assert (one.centers == three.centers).all()


@pytest.mark.parametrize("method", ["kmeans", "dca-paper", "dca"])
def test_with_no_time_there_are_still_k_distinct_centres(method):
    result = solve(Instance(uniform(40_000), 10), method, time_limit=0)
    assert result.stop_reason == "time_limit"
    assert len(np.unique(result.centers, axis=0)) == 10
