"""Algorithms 1 and 2, with Examples 3.3 and 3.4."""

import numpy as np
import pytest

from mflp_models import InputError
from mflp_solvers.dca import dca1, dca2
from mflp_solvers.methods.dca import examples

# The one real root of f′ = 4x³ − 4x + 2.
QUARTIC_MINIMISER = min(np.roots([4, 0, -4, 2]).real)


def test_algorithm_1_follows_the_recurrence_printed_in_example_3_3():
    x = examples.quartic_by_dca(30)
    assert x[0] == 0
    assert x[1:] == pytest.approx(np.cbrt((2 * x[:-1] - 1) / 2))
    assert x[-1] == pytest.approx(QUARTIC_MINIMISER, abs=1e-12)


def test_algorithm_1_is_much_faster_than_the_gradient_method():
    by_gradient = examples.quartic_by_gradient(400)
    assert by_gradient[-1] == pytest.approx(QUARTIC_MINIMISER, abs=1e-12)
    error = abs(examples.quartic_by_dca(10)[-1] - QUARTIC_MINIMISER)
    assert error < abs(by_gradient[100] - QUARTIC_MINIMISER)


@pytest.mark.parametrize("start", [-5, 0, 0.6, 4])
def test_algorithm_1_never_raises_the_function(start):
    assert np.diff(examples.quartic(examples.quartic_by_dca(40, start))).max() < 1e-12


@pytest.mark.parametrize("start", [(-2, 2), (3, 0.1), (0.2, -4), (-0.5, -0.5)])
def test_algorithm_2_descends_to_the_minimiser_in_the_quadrant_of_its_start(start):
    iterates = examples.four_wells_by_dca(40, start)
    assert iterates[-1] == pytest.approx(np.sign(start) * (1, 0.5), abs=1e-7)
    assert np.diff(examples.four_wells(iterates)).max() < 1e-12


def test_algorithm_2_stays_on_a_stationary_point_that_is_no_minimiser():
    assert examples.four_wells_by_dca(5, (0, 3))[-1] == pytest.approx([0, 0.5])


def test_newton_subproblems_agree_with_the_closed_form_of_the_conjugate():
    closed_form = dca1(
        lambda x: np.array([4 * x[0], np.sign(x[1])]),
        lambda y: np.array([np.cbrt(y[0] / 4), y[1] / 2]),
        (-2, 2),
        12,
    )
    assert examples.four_wells_by_dca(12) == pytest.approx(closed_form, abs=1e-8)


def test_a_subproblem_that_works_in_place_changes_neither_start_nor_iterates():
    def halve(_, x):
        x /= 2
        return x

    start = np.array([8.0])
    assert dca2(lambda x: 0 * x, halve, start, 3).ravel().tolist() == [8, 4, 2, 1]
    assert start == 8


def test_a_negative_number_of_steps_is_refused():
    with pytest.raises(InputError, match="steps"):
        dca1(abs, abs, 0, -1)
