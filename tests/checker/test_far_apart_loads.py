"""Points that share no centre may each need several, and the checker counts them too."""

import pytest

from mflp_models import Instance
from mflp_solvers import solve, verify
from mflp_solvers.checker.infeasibility import EVIDENT

POINTS = [[0, 0], [10, 0], [0, 10]]
THREE = Instance(POINTS, 4, [4, 7, 7], capacity=6.8, split=True, max_distance=2)


@pytest.mark.parametrize("method", ["exact", "mip"])
def test_loads_that_need_five_centres_have_no_solution_with_four(method):
    result = solve(THREE, method, iterations=5, threads=1)
    assert result.status == "infeasible"
    assert result.certificate == {"kind": "far_apart", "points": [0, 1, 2]}
    assert verify(THREE, result).ok


@pytest.mark.parametrize(
    ("k", "capacity", "limit"), [(5, 6.8, 2), (4, 7, 2), (4, [7, 6.8, 6.8, 6.8], 2), (4, 6.8, 5)]
)
def test_the_certificate_fails_where_there_is_a_solution(k, capacity, limit):
    instance = Instance(POINTS, k, [4, 7, 7], capacity=capacity, split=True, max_distance=limit)
    with pytest.raises(Exception, match=r"can each have|can share"):
        EVIDENT["far_apart"](instance, {"points": [0, 1, 2]})
    assert solve(instance, "cooper", iterations=1, threads=1).status != "infeasible"
