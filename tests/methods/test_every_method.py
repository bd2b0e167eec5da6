"""What every method in the table must do."""

import signal

import numpy as np
import pytest
from enumeration import optimal_cost

from mflp_models import Instance, total_cost
from mflp_solvers import solve
from mflp_solvers.methods.table import METHODS

every_method = pytest.mark.parametrize("method", METHODS)
# The constants of dca-paper suit one scale only.
scale_free = pytest.mark.parametrize("method", [name for name in METHODS if name != "dca-paper"])
# These minimise the true cost; the others minimise a stand-in for it.
DESCENDING = ("cooper", "dca", "search", "exact")
descending = pytest.mark.parametrize("method", DESCENDING)


def sample(method, seed=0):
    """Return points in groups, their weights and k, as many as the method solves quickly."""
    n, k = (6, 2) if method == "mip" else (60, 4)
    rng = np.random.default_rng(seed)
    corners = np.array([[0, 0], [1, 0.2], [0.1, 0.9], [0.8, 1]])
    return corners[np.arange(n) % k] + rng.normal(0, 0.08, (n, 2)), rng.integers(1, 4, n), k


def instance_for(method, **more):
    points, weights, k = sample(method)
    return Instance(points, k, weights, **more)


def assert_is_a_solution(result, instance):
    distances = np.linalg.norm(instance.points[:, None] - result.centers, axis=2)
    assert result.centers.shape == (instance.k, instance.dimension)
    assert result.cost == pytest.approx(instance.weights @ distances.min(axis=1), rel=1e-12)
    served = distances[np.arange(instance.n), result.assignment]
    assert served == pytest.approx(distances.min(axis=1))


@every_method
def test_the_cost_is_the_true_one_and_only_a_proof_makes_it_optimal(method):
    instance = instance_for(method)
    result = solve(instance, method)
    assert_is_a_solution(result, instance)
    if METHODS[method].proves:
        assert result.status == "optimal" and result.lower_bound <= result.cost
    else:
        assert (result.status, result.lower_bound) == ("feasible", None)


@every_method
def test_a_seed_and_a_budget_give_one_answer_at_any_thread_count(method):
    instance = instance_for(method)
    if method != "mip":
        instance = Instance(np.random.default_rng(0).random((500, 2)), 15)
    first, *others = (
        solve(instance, method, seed=3, iterations=4, threads=threads) for threads in (1, 2, 5)
    )
    for other in others:
        assert other.centers.tolist() == first.centers.tolist()
        assert other.lower_bound == first.lower_bound


@pytest.mark.parametrize("method", ["kmeans", "cooper", "dca"])
def test_sharing_many_points_between_threads_does_not_change_the_answer(method):
    instance = Instance(np.random.default_rng(0).random((70_000, 2)), 6)
    one, three = (solve(instance, method, iterations=3, threads=threads) for threads in (1, 3))
    assert one.centers.tolist() == three.centers.tolist()


@scale_free
@pytest.mark.parametrize(
    ("angle", "scale", "shift"), [(1.0, 1, -3), (0, 1e-6, 0), (0, 3e8, 0), (0, 1, 1e7)]
)
def test_rotating_rescaling_or_moving_the_input_keeps_the_quality(method, angle, scale, shift):
    points, weights, k = sample(method)
    rotation = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    moved = solve(Instance(scale * points @ rotation + shift, k, weights), method)
    assert moved.cost / scale == pytest.approx(solve(instance_for(method), method).cost, rel=1e-4)


@scale_free
def test_weights_act_as_repeated_rows_in_any_unit(method):
    points, weights, k = sample(method)
    repeated = solve(Instance(np.repeat(points, weights, axis=0), k), method)
    weighted = solve(Instance(points, k, 1e9 * weights), method)
    assert weighted.cost == pytest.approx(1e9 * repeated.cost, rel=1e-4)


@scale_free
def test_a_point_of_no_weight_attracts_nothing(method):
    points, weights, k = sample(method)
    padded = Instance(np.vstack([points, [1e6, 1e6]]), k, np.append(weights, 0))
    assert solve(padded, method).cost == pytest.approx(solve(instance_for(method), method).cost)


@every_method
def test_the_callers_arrays_are_not_changed(method):
    points, weights, k = sample(method)
    given = [points, weights.astype(float), np.array([[0.5, 0.5]]), points[: k - 1].copy()]
    before = [array.tolist() for array in given]
    instance = Instance(given[0], k, given[1], existing=given[2])
    solve(instance, method, start=given[3])
    assert [array.tolist() for array in given] == before
    assert instance.points.tolist() == before[0]


@every_method
def test_existing_centres_come_first_and_stay_even_if_they_serve_nothing(method):
    points, weights, k = sample(method)
    existing = [[0.1, 0.3], [-7.7, 9.1]]
    instance = Instance(points, k + 1, weights, existing=existing)
    result = solve(instance, method)
    assert_is_a_solution(result, instance)
    assert result.centers[:2].tolist() == existing


@every_method
@pytest.mark.parametrize("k", [1, 4, 5])
def test_one_centre_and_nearly_one_for_each_point_are_solved(method, k):
    instance = Instance([[0, 0], [4, 0], [0, 4], [4, 4], [2, 2]], k)
    result = solve(instance, method)
    assert_is_a_solution(result, instance)
    if method in DESCENDING:
        assert result.cost == pytest.approx((5 - k) * 8**0.5)


@pytest.mark.parametrize("method", [*DESCENDING, "mip"])
@pytest.mark.parametrize("budget", [{"iterations": 1}, {"time_limit": 0}, {}], ids=str)
def test_the_result_is_never_worse_than_the_start(method, budget):
    instance = instance_for(method)
    start = solve(instance, "search").centers
    result = solve(instance, method, start=start, seed=1, **budget)
    assert result.cost <= total_cost(instance, start) * (1 + 1e-12)


@every_method
def test_with_no_time_there_is_still_a_solution(method):
    instance = instance_for(method)
    result = solve(instance, method, time_limit=0)
    assert_is_a_solution(result, instance)
    assert (result.stop_reason, result.status) == ("time_limit", "feasible")


@every_method
def test_progress_only_improves_and_ends_at_the_result(method):
    seen = []
    result = solve(instance_for(method), method, progress=seen.append)
    costs = [progress.cost for progress in seen]
    assert costs == sorted(costs, reverse=True)
    if method in DESCENDING:
        assert costs[-1] == pytest.approx(result.cost, rel=1e-9)
    assert costs[-1] <= result.cost * (1 + 1e-9)


@every_method
def test_ctrl_c_returns_the_best_solution_so_far(method):
    instance, seen = instance_for(method), []

    def press_once(progress):
        seen.append(progress.cost)
        if len(seen) == 1:
            signal.raise_signal(signal.SIGINT)

    handler = signal.getsignal(signal.SIGINT)
    result = solve(instance, method, progress=press_once)
    assert_is_a_solution(result, instance)
    assert result.stop_reason == "interrupted"
    assert signal.getsignal(signal.SIGINT) is handler
    if method in DESCENDING:
        assert result.cost <= seen[0] * (1 + 1e-9)


@descending
@pytest.mark.parametrize(
    ("places", "k"),
    [
        ([[179, 1], [-179, 2], [178, -2], [-177, -1], [10, 50], [12, 51]], 2),
        ([[0, 88], [120, 87], [-120, 88], [0, -89], [90, -88], [-140, -88]], 2),
        ([[-74, 41], [0, 52], [37, 56], [140, 36], [-122, 38], [116, 40]], 1),
    ],
    ids=["antimeridian", "poles", "worldwide"],
)
def test_centres_are_right_on_the_globe(method, places, k):
    instance = Instance(places, k, metric="great-circle")
    assert solve(instance, method).cost == pytest.approx(optimal_cost(instance), rel=1e-5)


@pytest.mark.parametrize("method", [name for name in METHODS if name not in DESCENDING])
def test_other_methods_are_scored_on_the_globe_and_give_no_bound(method):
    instance = Instance([[0, 50], [3, 51], [1, 53], [20, 40], [22, 41]], 2, metric="great-circle")
    result = solve(instance, method)
    assert result.cost == total_cost(instance, result.centers)
    assert result.cost >= optimal_cost(instance) * (1 - 1e-9)
    assert result.lower_bound is None
