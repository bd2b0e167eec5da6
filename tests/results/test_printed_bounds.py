"""A printed lower bound is still a lower bound."""

import pytest

from mflp_models import Instance
from mflp_solvers import solve
from mflp_solvers.core.text import format_bound


@pytest.mark.parametrize("bound", [2 / 3, 0.99999999, 2e-9 / 3, 2e20 / 3, 12345678.9, 7.0, 0.0])
def test_a_bound_is_rounded_down(bound):
    assert bound * (1 - 2e-6) <= float(format_bound(bound).replace(",", "")) <= bound


def test_a_summary_shows_no_bound_above_the_optimum():
    result = solve(Instance([0, 2 / 3], 1))
    assert "0.6666666" in str(result)
    assert "0.6666666" in str(result.table())
