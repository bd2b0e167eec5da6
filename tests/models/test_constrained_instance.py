"""An instance with sites or constraints, and the one function that scores its solutions."""

import numpy as np
import pytest
from scipy.sparse import csr_array

from mflp_models import InputError, Instance, Solution, total_cost

LINE = [[0, 0], [3, 4], [6, 8], [9, 12]]  # 5 apart


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"opening_cost": 1}, "needs sites"),
        ({"sites": "points", "rounding": "up"}, "down or nearest"),
        ({"sites": "points", "opening_cost": [1, 2]}, "each of the 4 sites"),
        ({"sites": [[0, 0]]}, "more than the 1 sites"),
        ({"sites": "points", "k": None}, "give k, or an opening cost"),
        ({"capacity": [1, 2, 3]}, "capacity"),
        ({"capacity": -1}, "capacity"),
        ({"capacity": 3, "loads": [1, 2]}, "4 points"),
        ({"capacity": 3, "split": "yes"}, "True or False"),
        ({"max_distance": np.nan}, "max_distance"),
        ({"points": [0, 1e-170, 3e-170], "sites": "points"}, "scale them up"),
    ],
)
def test_an_unusable_argument_is_refused_with_its_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Instance(**{"points": LINE, "k": 2} | arguments)


def test_every_field_of_the_problem_changes_the_fingerprint():
    base = Instance(LINE, 2, sites="points", capacity=3)
    changes = [
        {},
        {"sites": LINE[:3]},
        {"opening_cost": 1},
        {"rounding": "down"},
        {"capacity": 4},
        {"loads": [1, 1, 1, 2]},
        {"split": True},
        {"max_distance": 9},
        {"existing": LINE[:1]},
    ]
    assert len({base.replace(**change).fingerprint() for change in changes}) == len(changes)
    assert base.replace(k=3).fingerprint() == base.fingerprint()


def test_fields_at_their_defaults_leave_a_plain_problem():
    plain = Instance(LINE, 2, [1, 2, 3, 4])
    spelt_out = plain.replace(loads=[1, 2, 3, 4], max_distance=np.inf, split=False)
    assert (spelt_out.description(), spelt_out.format_version) == (plain.description(), 1)
    assert plain.replace(capacity=9).format_version == 2


def test_the_cost_at_sites_is_rounded_transport_plus_the_opening_of_new_centres():
    sites = [[0, 1], [9, 11], [50, 50]]
    instance = Instance(LINE, 2, sites=sites, opening_cost=[7, 8, 9], rounding="down")
    assert total_cost(instance, sites[:2]) == (1 + 4 + 4 + 1) + (7 + 8)
    assert total_cost(instance.replace(existing=sites[:1]), sites[:2]) == 10 + 8


def test_shares_are_scored_and_held_to_the_constraints():
    instance = Instance(LINE, 2, capacity=[1.5, 3], split=True)
    centers, shares = [LINE[0], LINE[3]], csr_array([[1, 0], [0.5, 0.5], [0, 1], [0, 1]])
    solution = Solution.scored(instance, centers, allocation=shares)
    assert (solution.cost, solution.loads.tolist()) == (2.5 + 5 + 5, [1.5, 2.5])
    for change, cause in [
        ({"split": False}, "point 1 is shared"),
        ({"capacity": [1.4, 3]}, "centre 0 carries 1.5"),
        ({"max_distance": 9}, "point 1 is not served"),
    ]:
        with pytest.raises(InputError, match=cause):
            Solution.scored(instance.replace(**change), centers, allocation=shares)
    with pytest.raises(InputError, match="best allocation"):
        total_cost(instance, centers)
