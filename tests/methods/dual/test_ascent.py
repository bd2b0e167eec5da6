"""The smoothed function against its definition, and the ascent against a linear program."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime, linprog

from mflp_solvers.core.options import RunOptions
from mflp_solvers.core.run import Run
from mflp_solvers.methods.dual.ascent import TrustBox, ascend
from mflp_solvers.methods.dual.smoothed import Hinges, Pairs, SmoothedMaximum, Stretches

COLUMNS, POINTS, CENTERS = 7, 12, 3.0


def smoothed(costs, width, temperature, membership=None, counts=()):
    columns, n = costs.shape
    members = np.tile(np.arange(n, dtype=np.uint32), columns)
    pairs = Pairs(n * np.arange(columns + 1), members, costs.ravel())
    membership = np.empty((columns, 0)) if membership is None else membership
    hinges = Hinges(pairs, membership, np.array(counts, float), np.full(n + len(counts), width))
    return SmoothedMaximum(hinges, Stretches.none(columns), temperature, CENTERS)


def evaluated(function, variables):
    gradient, openings = np.empty(len(variables)), np.empty(len(function.stretches.costs))
    return function.evaluate(variables, gradient, openings), gradient, openings


def lagrangian(costs, multipliers):
    return multipliers.sum() - CENTERS * np.maximum(multipliers - costs, 0).sum(axis=1).max()


@pytest.mark.parametrize("seed", range(5))
def test_smoothing_gives_away_no_more_than_its_widths_allow(seed):
    rng = np.random.default_rng(seed)
    costs, multipliers = rng.random((COLUMNS, POINTS)), rng.random(POINTS)
    value, _, openings = evaluated(smoothed(costs, 0.02, 0.01), multipliers)
    loss = lagrangian(costs, multipliers) - value
    assert -1e-12 <= loss <= CENTERS * (POINTS * 0.02 / 4 + 0.01 * np.log(COLUMNS))
    assert openings.sum() == pytest.approx(CENTERS)


@pytest.mark.parametrize("seed", range(5))
def test_the_gradient_is_the_slope_in_multipliers_and_branch_duals(seed):
    rng = np.random.default_rng(seed)
    membership = rng.integers(2, size=(COLUMNS, 2)).astype(float)
    function = smoothed(rng.random((COLUMNS, POINTS)), 0.1, 0.3, membership, [1, 2])
    variables = rng.random(POINTS + 2)
    slopes = approx_fprime(variables, lambda trial: evaluated(function, trial)[0], 1e-7)
    assert evaluated(function, variables)[1] == pytest.approx(slopes, abs=1e-4)


def test_stretches_count_as_the_pairs_that_they_replace():
    rng = np.random.default_rng(0)
    costs, multipliers = rng.random((COLUMNS, POINTS)), 2 + rng.random(POINTS)
    paired = smoothed(costs, 0.1, 0.3)
    nothing = Pairs(np.zeros(COLUMNS + 1, np.intp), np.empty(0, np.uint32), np.empty(0))
    ranges = np.tile(np.array([[0, 5], [5, POINTS]], np.uint32), (COLUMNS, 1))
    stretched = paired._replace(
        hinges=paired.hinges._replace(pairs=nothing),
        stretches=Stretches(2 * np.arange(COLUMNS + 1), ranges, costs.sum(axis=1)),
    )
    both = zip(evaluated(paired, multipliers), evaluated(stretched, multipliers), strict=True)
    for by_pairs, by_stretches in both:
        assert by_stretches == pytest.approx(by_pairs)
    assert stretched.gains(multipliers) == pytest.approx(paired.gains(multipliers))


@pytest.mark.parametrize("seed", range(5))
def test_the_ascent_comes_near_the_linear_programs_optimum(seed):
    costs = np.random.default_rng(seed).random((COLUMNS, POINTS))
    opening = -np.repeat(np.eye(COLUMNS), POINTS, axis=0)
    served = np.hstack([np.tile(np.eye(POINTS), COLUMNS), np.zeros((POINTS, COLUMNS))])
    program = linprog(
        np.append(costs, np.zeros(COLUMNS)),
        A_ub=np.hstack([np.eye(costs.size), opening]),
        b_ub=np.zeros(costs.size),
        A_eq=np.vstack([served, np.append(np.zeros(costs.size), np.ones(COLUMNS))]),
        b_eq=np.append(np.ones(POINTS), CENTERS),
    )
    zeros = np.zeros(POINTS)
    box = TrustBox(zeros, zeros, zeros + 2, zeros + 1e-3)
    function = smoothed(costs, 1e-3, 1e-3)
    ascent = ascend(function, COLUMNS, costs.size, box, 500, Run(RunOptions.checked()))
    assert program.fun - 0.01 <= lagrangian(costs, ascent.variables) <= program.fun + 1e-9


def test_the_ascent_stops_at_the_sides_of_its_box():
    costs, zeros = 1 + np.random.default_rng(0).random((COLUMNS, POINTS)), np.zeros(POINTS)
    box = TrustBox(zeros, zeros, np.linspace(0, 0.5, POINTS), zeros + 0.01)
    function = smoothed(costs, 0.01, 0.01)
    ascent = ascend(function, COLUMNS, costs.size, box, 50, Run(RunOptions.checked()))
    assert (ascent.variables == box.high).all()  # no point pays yet, so all press upwards
