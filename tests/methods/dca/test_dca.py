"""The method `dca`."""

import itertools
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mflp_models import InputError, Instance, read_instance, total_cost
from mflp_solvers import solve
from mflp_solvers.core.run import Run
from mflp_solvers.methods.dca.objective import objective

LARGE = 25_000  # enough points for a coarser level


def uniform(n, k, seed=0, dimension=2, **arguments):
    return Instance(np.random.default_rng(seed).random((n, dimension)), k, **arguments)


def worldwide(n, k, seed=0, **arguments):
    lon, z = np.random.default_rng(seed).uniform(-1, 1, (2, n))
    places = np.column_stack([180 * lon, np.degrees(np.arcsin(z))])
    return Instance(places, k, metric="great-circle", **arguments)


@pytest.mark.parametrize(
    ("name", "k", "best"), [("paper14", 2, 22.135214), ("wine", 3, 16292.1846)]
)
def test_it_reaches_the_known_optimum(name, k, best):
    assert solve(read_instance(name, k), "dca").cost == pytest.approx(best, rel=1e-7)


@given(
    seed=st.integers(0, 10**6),
    dimension=st.integers(1, 4),
    k=st.integers(1, 6),
    scale=st.sampled_from([1e-9, 1, 1e7]),
    start_spread=st.sampled_from([0, 1, 1e6]),
    iterations=st.sampled_from([None, 1, 4]),
)
def test_it_never_ends_worse_than_its_start(seed, dimension, k, scale, start_spread, iterations):
    rng = np.random.default_rng(seed)
    points = rng.integers(0, 6, (25, dimension)) * scale
    instance = Instance(points, k, rng.pareto(0.5, 25) * (np.arange(25) % 4 > 0))
    start = rng.random((k, dimension)) * 5 * scale * start_spread
    result = solve(instance, "dca", start=start, iterations=iterations)
    assert result.cost <= result.start_cost * (1 + 1e-12)


@pytest.mark.parametrize("n", [300, LARGE])
def test_a_good_start_survives_constants_that_ruin_it(n):
    instance = uniform(n, 6)
    start = solve(instance, "dca").centers
    result = solve(instance, "dca", start=start, mu=1e3, alpha=1e-9, iterations=3)
    assert result.cost <= result.start_cost * (1 + 1e-12)


@pytest.mark.parametrize("n", [300, LARGE])
def test_stopped_at_any_moment_it_is_no_worse_than_its_start(n, monkeypatch):
    instance = uniform(n, 6)
    start = solve(instance, "dca", iterations=12).centers
    for allowed in (0, 1, 3, 8, 15, 25):
        checks = itertools.count()
        monkeypatch.setattr(
            Run,
            "stop_reason",
            lambda _, c=checks, a=allowed: "time_limit" if next(c) >= a else None,
        )
        result = solve(instance, "dca", start=start, history=True)
        assert result.cost <= result.start_cost * (1 + 1e-12)
        assert result.stop_reason == "time_limit"


@pytest.mark.parametrize("make", [uniform, worldwide])
def test_from_the_same_starts_it_is_on_average_better_than_cooper(make):
    ratios = []
    for seed in range(12):
        instance = make(600, 20, seed)
        dca, cooper = (solve(instance, m, start=instance.points[:20]) for m in ("dca", "cooper"))
        ratios.append(dca.cost / cooper.cost)
    assert np.mean(ratios) < 1


@pytest.mark.parametrize(
    ("instance", "slack"),
    [
        (uniform(400, 7, weights=np.random.default_rng(1).pareto(1, 400)), 1e-10),
        (uniform(200, 4, dimension=12), 1e-10),
        (worldwide(400, 5, existing=[[0, 90], [180, 0]]), 1e-10),
        (uniform(LARGE, 5, existing=[[0.5, 0.5]]), 1e-4),
        (worldwide(LARGE, 4), 1e-4),
    ],
    ids=["weighted", "12 dimensions", "globe with existing", "large", "large globe"],
)
def test_cooper_finds_nothing_left_to_gain(instance, slack):
    result = solve(instance, "dca", restarts=1)
    polished = solve(instance, "cooper", start=result.centers, iterations=5)
    assert polished.cost >= result.cost * (1 - slack)
    assert (result.centers[: len(instance.existing)] == instance.existing).all()


def test_centres_are_right_across_the_antimeridian_and_at_a_pole():
    across = [[179, 1], [179, -1], [-179, 1], [-179, -1]]
    polar = [[lon, 89] for lon in (0, 90, 180, -90)]
    result = solve(Instance(across + polar, 2, metric="great-circle"), "dca")
    on_equator, at_pole = sorted(result.centers.tolist(), key=lambda center: center[1])
    assert np.abs(on_equator) == pytest.approx([180, 0], abs=1e-6)
    assert at_pole[1] == pytest.approx(90, abs=1e-6)


def test_a_new_centre_goes_where_the_existing_one_is_not():
    points = [[0, 0], [0, 1], [1, 0], [50, 0], [51, 0], [52, 0]]
    result = solve(Instance(points, 2, existing=[[0.3, 0.3]]), "dca", start=[[0, 0]])
    assert result.centers.tolist() == [[0.3, 0.3], [51, 0]]


@pytest.mark.parametrize(("scale", "shift"), [(1, 1e7), (1e-9, 0), (3e8, -5e8)])
def test_moving_turning_and_rescaling_leave_the_cost(scale, shift):
    instance = uniform(500, 8)
    turn = np.array([[0.6, 0.8], [-0.8, 0.6]])
    moved = instance.replace(points=instance.points @ turn * scale + shift)
    assert solve(moved, "dca").cost / scale == pytest.approx(solve(instance, "dca").cost, rel=1e-6)


@pytest.mark.parametrize("iterations", [None, 7])
def test_the_thread_count_does_not_change_the_answer(iterations):
    instance = uniform(40_000, 10)
    one, three = (solve(instance, "dca", threads=t, iterations=iterations) for t in (1, 3))
    assert (one.centers == three.centers).all()
    assert one.stop_reason == ("iteration_limit" if iterations else "converged")


def test_more_restarts_find_a_lower_cost():
    costs = [solve(uniform(300, 25), "dca", restarts=count).cost for count in (1, 4, 16)]
    assert costs[0] >= costs[1] >= costs[2] < costs[0]


def test_memory_is_far_below_that_of_a_dense_u():
    instance = uniform(50_000, 400)
    solve(instance, "dca", iterations=1)  # Imports and compiling are not part of the measure.
    tracemalloc.start()
    try:
        solve(instance, "dca", iterations=3)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * instance.n * instance.k / 8


def test_the_history_is_in_the_units_and_rows_of_the_input():
    points = np.random.default_rng(0).random((60, 2)) * 1000 + 5e6
    points[1], weights = points[0], np.arange(60) % 7 * 30.0
    instance = Instance(points, 4, weights)
    result = solve(instance, "dca", start=points[2:6], mu=80, alpha=20, history=True)
    first, last = result.history[0], result.history[-1]

    assert (first.mu, first.alpha, first.centers.tolist()) == (80, 20, points[2:6].tolist())
    assert last.mu < first.mu and last.alpha > first.alpha
    assert first.shares.max(axis=0).min() < 0.9
    assert set(last.shares.ravel()) == {0, 1}
    assert (last.centers == result.centers).all()
    for step in result.history:
        state = (step.shares, step.centers, step.mu, step.alpha)
        assert step.objective == pytest.approx(objective(points, weights, *state))
        assert step.cost == pytest.approx(total_cost(instance, step.centers))
    for before, after in itertools.pairwise(result.history):
        if (before.mu, before.alpha) == (after.mu, after.alpha):
            assert after.objective <= before.objective * (1 + 1e-12)


@pytest.mark.parametrize("instance", [worldwide(100, 4), uniform(LARGE, 5)])
def test_keeping_a_history_does_not_change_the_answer(instance):
    plain, kept = (solve(instance, "dca", history=keep, restarts=2) for keep in (False, True))
    assert (plain.centers == kept.centers).all()
    assert kept.history[-1].cost == pytest.approx(kept.cost, rel=1e-5)
    assert (kept.history[0].shares is None) == (instance.n == LARGE)


@pytest.mark.parametrize("size", [1e-100, 1e100])
@pytest.mark.parametrize("name", ["mu", "alpha"])
def test_extreme_constants_still_descend(name, size):
    result = solve(read_instance("paper14", 2), "dca", start=[[0, 0], [9, 9]], **{name: size})
    assert result.cost == pytest.approx(22.135214)


@pytest.mark.parametrize("option", [{"mu": 0}, {"alpha": "x"}, {"restarts": 0}, {"history": 1}])
def test_a_bad_option_is_refused_by_name(option):
    with pytest.raises(InputError, match=next(iter(option))):
        solve(uniform(20, 2), "dca", **option)
