import numpy as np
import pytest
from scipy.spatial.distance import cdist

from mflp_models import Instance, total_cost
from mflp_solvers import solve
from mflp_solvers.core.options import RunOptions
from mflp_solvers.core.run import Run
from mflp_solvers.methods.heuristics.nearest import assign, reassign
from mflp_solvers.methods.heuristics.starts import sample_points, seed_centers
from mflp_solvers.methods.problem.scaled import ScaledProblem


def scattered(n, k, dimension=2, **more):
    rng = np.random.default_rng(0)
    return Instance(rng.random((n, dimension)), k, rng.lognormal(size=n), **more)


@pytest.mark.parametrize(("k", "dimension"), [(1, 2), (12, 1), (12, 2), (60, 2), (7, 9)])
def test_each_centre_ends_at_the_median_of_its_points(k, dimension):
    instance = scattered(400, k, dimension)
    result = solve(instance, "cooper")
    assert result.stop_reason == "converged"
    for index, center in enumerate(result.centers):
        own = result.assignment == index
        offsets, weights = instance.points[own] - center, instance.weights[own]
        radii = np.linalg.norm(offsets, axis=1)
        away = radii > 0
        pull = np.linalg.norm((weights[away] / radii[away]) @ offsets[away])
        assert own.any() and pull <= weights[~away].sum() + 1e-6 * weights.sum()


def test_each_alternation_lowers_the_cost():
    instance = scattered(400, 8)
    start = instance.points[:8]
    results = [solve(instance, "cooper", start=start, iterations=count) for count in (1, 2, 3)]
    assert (np.diff([total_cost(instance, start), *(result.cost for result in results)]) < 0).all()
    assert {result.stop_reason for result in results} == {"iteration_limit"}


@pytest.mark.parametrize("method", ["cooper", "search"])
@pytest.mark.parametrize("place", [0.5, 1e9])
def test_centres_that_serve_nothing_are_relocated(method, place):
    result = solve(scattered(60, 6), method, start=np.full((6, 2), place), iterations=5)
    assert set(result.assignment.tolist()) == set(range(6))


def test_tied_points_do_not_keep_it_going():
    grid = np.indices((8, 8)).reshape(2, -1).T
    assert solve(Instance(grid, 16), "cooper", iterations=100).stop_reason == "converged"


@pytest.mark.parametrize(("k", "dimension"), [(5, 2), (400, 2), (60, 12)])
def test_assignment_from_any_labels_is_that_of_all_distances(k, dimension):
    problem, run = (
        ScaledProblem.from_instance(scattered(2000, k, dimension)),
        Run(RunOptions.checked()),
    )
    centers = np.random.default_rng(1).random((k, dimension))
    distances = cdist(problem.points, centers)
    poor = np.arange(problem.n) % k
    close = distances.argsort(axis=1)[:, 1].copy()
    found = [reassign(problem, centers, labels, run) for labels in (poor, close)]
    for labels, nearest in [*found, assign(problem, centers, run)]:
        assert labels.tolist() == distances.argmin(axis=1).tolist()
        assert nearest == pytest.approx(distances.min(axis=1))


@pytest.mark.parametrize(("n", "k"), [(30, 29), (6000, 20), (6000, 2500)])
def test_seeds_are_the_existing_centres_and_then_distinct_points(n, k):
    problem = ScaledProblem.from_instance(scattered(n, k, existing=[[0.5, 0.5]]))
    centers = seed_centers(problem, np.random.default_rng(0))
    assert centers[:1].tolist() == problem.existing.tolist()
    assert len(set(map(tuple, centers[1:])) & set(map(tuple, problem.points))) == k - 1


def test_a_sample_keeps_heavy_rows_and_the_total_weight():
    weights = np.concatenate([[3000.0], np.ones(9999)])
    rows, scaled = sample_points(weights, 2000, np.random.default_rng(0))
    assert (len(rows), rows[0], scaled[0]) == (2000, 0, 3000)
    assert scaled.sum() == pytest.approx(weights.sum(), rel=0.05)
