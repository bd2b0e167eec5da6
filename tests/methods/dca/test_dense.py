"""The compiled step of `dca` against its readable form, and that against problem (4.5)."""

import numpy as np
import pytest

from mflp_models import Instance
from mflp_solvers.core.options import RunOptions
from mflp_solvers.core.run import Run
from mflp_solvers.methods.dca.dense import best_shares, moved_centers
from mflp_solvers.methods.dca.objective import objective
from mflp_solvers.methods.dca.smoothing import huber
from mflp_solvers.methods.heuristics import weiszfeld
from mflp_solvers.methods.problem.ordering import build_levels
from mflp_solvers.methods.problem.scaled import ScaledProblem


def new_run():
    return Run(RunOptions.checked())


def random_case(seed, shape, k):
    """Return a weighted problem and centres, one of them on a point."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(k + 5, 1500))
    if shape == "globe":
        places = rng.uniform([-180, -90], [180, 90], (n + k, 2))
    else:
        places = rng.normal(size=(n + k, shape)) ** 3
    places[n + k - 1] = places[0]
    instance = Instance(
        places[:n],
        k,
        rng.pareto(2, n),
        existing=places[n : n + k // 3],
        metric="great-circle" if shape == "globe" else "euclidean",
    )
    problem = ScaledProblem.from_instance(instance)
    return problem, problem.to_working(places[n:])


@pytest.mark.parametrize("shape", [1, 2, 3, 9, "globe"])
@pytest.mark.parametrize("k", [1, 2, 40])
@pytest.mark.parametrize(("mu", "alpha"), [(0.5, 0.05), (1e-3, 1), (0.1, np.inf)])
def test_the_sparse_step_is_the_dense_one(shape, k, mu, alpha):
    problem, centers = random_case(k, shape, k)
    mean = problem.cost(centers) / problem.weights.sum()
    mu, alpha = mu * mean, alpha * mean
    found = weiszfeld.take_pass(build_levels(problem, new_run())[-1], centers, mu, alpha, new_run())

    assert found.moved == pytest.approx(moved_centers(problem, centers, mu, alpha), abs=1e-9)
    assert found.cost == pytest.approx(problem.cost(centers), rel=1e-10)
    r = problem.distances(centers[:, None], problem.points)
    u = best_shares(r, mu, alpha)
    terms = u**2 * huber(r, mu) + (alpha * u * (1 - u) if alpha < np.inf else 0)
    assert found.objective == pytest.approx(np.sum(problem.weights * terms), rel=1e-10)


def test_partial_sums_added_in_batches_give_the_same_step(monkeypatch):
    problem = ScaledProblem.from_instance(Instance(np.random.default_rng(0).random((9000, 2)), 7))
    cells, centers = build_levels(problem, new_run())[-1], problem.points[:7].copy()
    monkeypatch.setattr(weiszfeld, "_WORK_PER_CALL", 1)
    monkeypatch.setattr(weiszfeld, "_SUMS_HELD", 1)
    moved = weiszfeld.take_pass(cells, centers, 0.01, 0.02, new_run()).moved
    assert moved == pytest.approx(moved_centers(problem, centers, 0.01, 0.02))


@pytest.mark.parametrize("alpha", [0.01, 0.5, 3])
def test_the_closed_form_shares_beat_every_split_between_two_centres(alpha):
    r = np.random.default_rng(0).uniform(0, 3, (2, 100))
    f, t = huber(r, 0.3), np.linspace(0, 1, 501)[:, None]

    def column_cost(first):
        return first**2 * f[0] + (1 - first) ** 2 * f[1] + 2 * alpha * first * (1 - first)

    assert (column_cost(best_shares(r, 0.3, alpha)[0]) <= column_cost(t) + 1e-12).all()


@pytest.mark.parametrize("seed", range(5))
def test_no_plain_step_raises_the_objective_of_problem_4_5(seed):
    problem, centers = random_case(seed, 2, 6)
    mu, alpha, values = 0.01, 0.005, []
    for _ in range(15):
        shares = best_shares(problem.distances(centers[:, None], problem.points), mu, alpha)
        values.append(objective(problem.points, problem.weights, shares, centers, mu, alpha))
        centers = moved_centers(problem, centers, mu, alpha)
    assert np.diff(values).max() < 0


def test_coarser_levels_keep_the_total_weight_and_the_centre_of_mass():
    rng = np.random.default_rng(0)
    problem = ScaledProblem.from_instance(
        Instance(rng.random((40_001, 2)), 5, rng.pareto(2, 40_001))
    )
    coarse, fine = (level.problem for level in build_levels(problem, new_run()))
    assert coarse.n == 5001
    assert (np.sort(fine.points[:, 0]) == np.sort(problem.points[:, 0])).all()
    for level in (coarse, fine):
        assert level.weights.sum() == pytest.approx(problem.weights.sum())
        assert level.weights @ level.points == pytest.approx(problem.weights @ problem.points)
        assert level.cost(problem.points[:5]) == pytest.approx(
            problem.cost(problem.points[:5]), rel=1e-3
        )
