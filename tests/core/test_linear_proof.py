"""Bounds and verdicts that are confirmed without HiGHS, against enumeration."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from mflp_solvers.core.highs import HighsAnswer, LinearProgram
from mflp_solvers.core.linear_proof import is_unbounded, prove
from mflp_solvers.core.options import RunOptions
from mflp_solvers.core.run import Run


@pytest.fixture
def run():
    return Run(RunOptions.checked(600))


def small_mip(seed):
    """Return a model with rows of any scale, and its optimum."""
    rng = np.random.default_rng(seed)
    matrix, cost = rng.integers(-5, 9, (4, 7)), rng.normal(size=7)
    lower = rng.integers(0, 15, 4)
    upper = lower + rng.integers(0, 9, 4)
    choices = np.array(list(itertools.product(range(3), repeat=7)))
    fits = ((lower <= choices @ matrix.T) & (choices @ matrix.T <= upper)).all(axis=1)
    scales = 10 ** rng.uniform(-12, 18, 4)
    rows = matrix * scales[:, None], lower * scales, upper * scales
    optimum = (choices[fits] @ cost).min(initial=math.inf) + 3
    return LinearProgram(cost, *rows, 0, 2, True, offset=3).model, optimum


@pytest.mark.parametrize("seed", range(25))
def test_the_bound_is_the_optimum_and_is_valid_when_stopped_or_misled(seed, run):
    model, optimum = small_mip(seed)
    assert prove(model, run).bound == pytest.approx(optimum, abs=1e-7)
    for settings in ({"nodes": 3}, {"best": optimum + 0.5, "gap": 0.3}, {"best": -1.0}):
        assert prove(model, run, **settings).bound <= optimum


@pytest.mark.parametrize("lie", ["infeasible", "duals"])
def test_false_answers_of_highs_give_no_false_bound(lie, run, monkeypatch):
    honest, rng = LinearProgram.solve, np.random.default_rng(0)

    def lying(self, run):
        answer = honest(self, run)
        if rng.random() < 0.7:
            return answer
        if lie == "infeasible":
            return HighsAnswer("infeasible", bound=math.inf)
        return replace(answer, bound=1e9, objective=1e9, row_duals=rng.normal(size=4))

    monkeypatch.setattr(LinearProgram, "solve", lying)
    for seed in range(10):
        model, optimum = small_mip(seed)
        assert prove(model, run, nodes=200).bound <= optimum


def test_free_columns_do_not_cost_the_bound(run):
    rows = [[0.3, -0.7, 0], [0, 1.1, -1]], 0, [math.inf, 0]
    model = LinearProgram([0.1, 0, 0], *rows, [-math.inf, -math.inf, 3], math.inf).model
    assert prove(model, run).bound == pytest.approx(0.1 * 0.7 / 0.3 * 3 / 1.1)


def test_one_rounding_error_is_no_proof_of_infeasibility(run):
    def proof(total):
        return prove(LinearProgram(0, [[0.1, 0.2]], -math.inf, total, 1, 1).model, run)

    assert not proof(0.3).infeasible
    assert proof(0.2999).infeasible


@pytest.mark.parametrize(("price", "falls"), [(0.9, True), (1, False), (1.1, False)])
def test_unboundedness_needs_a_ray(price, falls, run):
    model = LinearProgram([-1, price], [[1e12, -1e12]], row_upper=5).model
    assert is_unbounded(model, run) == falls
