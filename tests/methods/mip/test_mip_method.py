import math
import signal

import numpy as np
import pytest
from enumeration import optimal_cost
from model_checks import globe_instance, random_instance

from mflp_models import InputError, Instance, read_instance, total_cost
from mflp_solvers import solve
from mflp_solvers.core.proposal import Proposal
from mflp_solvers.methods.mip import compact


@pytest.fixture
def poor_start(monkeypatch):
    """Start from centres all on one point, so that a bound that cuts off the optimum shows."""

    def heaped(problem, run):
        instance = problem.instance
        heap = np.repeat(instance.points[:1], problem.free, axis=0)
        return Proposal(np.vstack([instance.existing, heap]), "converged")

    monkeypatch.setattr(compact, "dca", heaped)


def assert_proved(instance):
    result, optimum = solve(instance, "mip"), optimal_cost(instance)
    assert result.status == "optimal"
    assert result.lower_bound <= optimum
    assert result.cost == pytest.approx(optimum, rel=1e-4)
    return result


@pytest.mark.parametrize("k", [2, 3])
def test_the_papers_14_points_are_proved_and_exact_agrees(k):
    instance = read_instance("paper14", k=k)
    result, other = solve(instance, "mip", time_limit=np.inf), solve(instance, "exact")
    assert (result.status, result.stop_reason) == ("optimal", "gap_reached")
    assert (result.bound_source, result.certificate) == ("mip", None)
    assert max(result.lower_bound, other.lower_bound) <= min(result.cost, other.cost)
    assert result.cost == pytest.approx(other.cost, rel=1e-4)


@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize(("scale", "offset"), [(1e-3, 0), (1, 0), (1e4, 0), (1e7, 0), (1, 1e7)])
def test_it_agrees_with_enumeration_at_any_scale(dimension, scale, offset, poor_start):
    seed = dimension + int(scale + offset)
    assert_proved(random_instance(seed, 6, 2 + seed % 2, dimension, scale, offset))


@pytest.mark.parametrize("seed", range(4))
def test_it_agrees_with_enumeration_for_lopsided_weights(seed):
    weights = 10 ** np.random.default_rng(seed).uniform(-6, 6, 6)
    assert_proved(random_instance(seed, k=3).replace(weights=weights))


@pytest.mark.parametrize("seed", range(3))
def test_existing_sites_stay(seed, poor_start):
    instance = random_instance(seed, k=3, existing=1 + seed % 2)
    centers = assert_proved(instance).centers
    assert (centers[: len(instance.existing)] == instance.existing).all()


def test_repeated_gridded_and_weightless_points_are_proved(poor_start):
    points = [(0, 0), (0, 0), (1, 0), (0, 1), (1, 1), (2, 1), (90, 90)]
    assert_proved(Instance(points, 2, [1, 1, 1, 1, 1, 1, 0]))


@pytest.mark.parametrize("size", [1e-5, 1e-12])
def test_clusters_too_tight_for_the_tolerances_are_not_called_optimal(size):
    points = size * np.random.default_rng(0).random((6, 2)) + np.repeat([[0], [1]], 3, axis=0)
    instance = Instance(points, 2)
    result = solve(instance, "mip")
    assert (result.status, result.stop_reason) == ("feasible", "bound_limit")
    assert (result.lower_bound or 0) <= optimal_cost(instance)
    assert "HiGHS" in result.notes[0]


@pytest.mark.parametrize(("middle", "spread"), [((180, 60), 5), ((0, 0), (180, 90))])
def test_on_the_globe_it_is_scored_on_the_sphere_and_gives_no_bound(middle, spread):
    instance = globe_instance(0, middle, spread, k=3, existing=1)
    result = solve(instance, "mip")
    assert (result.lower_bound, result.status) == (None, "feasible")
    assert result.cost == total_cost(instance, result.centers)
    assert result.cost == pytest.approx(optimal_cost(instance), rel=1e-3)
    assert "no bound" in result.notes[0]


@pytest.mark.parametrize(
    ("limit", "reason"),
    [
        ({"time_limit": 0}, "time_limit"),
        ({"time_limit": 0.3}, "time_limit"),
        ({"iterations": 5}, "iteration_limit"),
    ],
)
def test_a_limit_returns_the_incumbent_and_a_bound(limit, reason):
    result = solve(random_instance(0, n=20, k=3), "mip", **limit)
    assert (result.status, result.stop_reason) == ("feasible", reason)
    assert 0 <= result.lower_bound < result.cost


def test_ctrl_c_inside_highs_returns_the_incumbent_and_its_bound():
    bounds = []

    def interrupt_once(progress):
        if progress.lower_bound and not bounds:
            bounds.append(progress.lower_bound)
            signal.raise_signal(signal.SIGINT)

    result = solve(random_instance(0, n=16, k=3), "mip", progress=interrupt_once)
    assert result.stop_reason == "interrupted"
    assert 0 < bounds[0] <= result.lower_bound < 0.9 * result.cost


def test_a_model_too_large_for_the_pair_cuts_is_solved_without_them(monkeypatch, poor_start):
    monkeypatch.setattr(compact, "MOST_CONSTRAINTS", 210)
    assert_proved(random_instance(0))


def test_a_large_model_is_refused_with_its_size():
    with pytest.raises(InputError, match=r"1,000 points and k = 5 is too large: 46,010 constr"):
        solve(random_instance(0, n=1000, k=5), "mip")


@pytest.mark.parametrize(
    ("settings", "cost"),
    [
        ({"k": None, "objective": "count", "radius": 2}, 2),
        ({"k": None, "objective": "count", "radius": 0.5}, math.inf),
        ({"k": 2, "objective": "cover", "radius": 0.5}, 1),
        ({"k": 2}, 1),
    ],
)
def test_a_model_whose_sites_all_exist_may_have_no_free_variable(settings, cost):
    instance = Instance([0, 1, 9], sites=[0, 9], existing=[0, 9], **settings)
    result = solve(instance, "mip")
    assert (result.cost, result.status) == (cost, "optimal" if cost < math.inf else "infeasible")
