"""Numbers near the ends of floating point give the right answer or a refusal."""

import numpy as np
import pytest

from mflp_models import InputError, Instance, Solution
from mflp_solvers import solve, verify

LINE = np.array([0.0, 1, 3, 7])


def test_a_distance_whose_square_underflows_still_counts():
    solution = Solution.from_centers(Instance([0, 3e-200, 1], 2), [[9e-200], [1e-200], [1]])
    assert solution.cost == pytest.approx(3e-200, rel=1e-14, abs=0)
    assert solution.assignment.tolist() == [1, 1, 2]


@pytest.mark.parametrize(
    ("instance", "reason"),
    [
        (Instance([0, 1e-200, 1], 2), "rest only on"),
        (Instance([1e-200, 1], 2, existing=[0]), "rest only on"),
        (Instance([[0, 0], [1e-200, 0], [9, 9]], 2, metric="great-circle"), "rest only on"),
        (Instance(LINE, 2, [1, 1, 1e-200, 1e-200]), "rest only on"),
        (Instance(LINE, 2, [1, 1e100, 1e-300, 1]), r"weights\[2\] is 1e-300"),
        (Instance(LINE * 1e-200, 2, [1e-200] * 4), "larger numbers"),
    ],
)
def test_a_cost_too_small_to_compute_is_refused(instance, reason):
    with pytest.raises(InputError, match=reason):
        solve(instance)


@pytest.mark.parametrize(
    ("instance", "optimum"),
    [
        (Instance([1e-200, *LINE], 2), 4),
        (Instance(LINE, 2, [1, 1e-250, 1, 1]), 3),
        (Instance(LINE, 2, [1e100, 1, 1, 1]), 4),
        (Instance(LINE * 1e-150, 2), 3e-150),
        (Instance([0, 1e-200, 1], 3), 0),
    ],
)
def test_extreme_numbers_beside_an_ordinary_cost_are_solved(instance, optimum):
    result = solve(instance, threads=1)
    assert result.cost == pytest.approx(optimum, rel=1e-9, abs=0)
    assert result.status == "optimal"
    assert verify(instance, result)
