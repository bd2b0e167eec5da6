"""Given centres are graded under a service level, against values worked out on paper."""

import pytest

from mflp_models import Instance
from mflp_solvers import solve


@pytest.mark.parametrize(
    "settings, cost",
    [
        # The point at 2 would rather pay 8 at the far site than 2 + 10 at the near one.
        ({"handling_cost": [10, 0], "min_covered": 1}, 10 + 12),
        ({"handling_cost": [10, 0], "min_covered": 5 / 6, "split": True}, 10 + (12 + 8) / 2),
        ({"unserved_cost": 1, "min_covered": 1}, 2),
    ],
)
def test_a_start_covers_just_enough(settings, cost):
    instance = Instance([0, 2, 10], 2, sites=[0, 10], radius=2, **settings)
    result = solve(instance, "cooper", start=[[0], [10]], threads=1)
    assert result.start_cost == pytest.approx(cost)
