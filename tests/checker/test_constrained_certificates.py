"""Certificates with sites and constraints, small enough that their value is known on paper."""

import math

import pytest
from forging import branch, leaf

from mflp_models import Instance
from mflp_solvers.checker import at_sites
from mflp_solvers.checker.certificates import check_bound, check_infeasible
from mflp_solvers.checker.fields import Refusal

pytestmark = pytest.mark.usefixtures("as_in_verify")

INF = math.inf
# Each point has two free sites. Half of each site serves all for nothing, but one site cannot.
RING = [[0, 0, 9.5], [9.5, 0, 0], [0, 9.5, 0]]
EVERYWHERE = {"low": [None], "high": [None]}


def certificate_of(instance, tree, projection=None):
    kind = "sites" if instance.at_sites else "knapsack"
    return {"kind": kind, "tree": tree, "projection": projection}


def assert_worth(instance, tree, value, projection=None):
    """The tree proves `value`, less what the room in capacities takes, and no more."""
    certificate = certificate_of(instance, tree, projection)
    check_bound(instance, certificate, value * (1 - 1e-7))
    with pytest.raises(Refusal, match="does not prove"):
        check_bound(instance, certificate, value * (1 + 1e-7) + 1e-9)


@pytest.mark.parametrize(
    ("settings", "value"),
    [
        ({"k": 1}, 12 - 7.5),
        ({"k": 2}, 12 - 7.5 - 4),
        ({"k": 1, "existing": [2]}, 12 - 3),
        ({"k": 1, "opening_cost": [5, 0, 0]}, 12 - 4),
        ({"k": None, "opening_cost": [5, 3, 9]}, 12 - 2.5 - 1),
        ({"k": None, "opening_cost": 10}, 12 + 2.5),  # one must open
        ({"k": None, "opening_cost": 10, "capacity": 2}, 12 + 2.5 + 6),  # two must
        ({"k": 2, "capacity": 1.5, "split": True}, 12 - 5.75 - 4),
        ({"k": 2, "capacity": 2, "loads": [1.5, 1, 0.5]}, 12 - 4 - 4),  # the 0-1 knapsack
        ({"k": 1, "max_distance": 0.25}, 12 - 4),
    ],
)
def test_the_sites_of_highest_gain_open(settings, value):
    instance = Instance.from_distances([[0, 9, INF], [0.5, 9, 1], [9, 0, 9]], **settings)
    assert_worth(instance, leaf([4, 4, 4]), value)


@pytest.mark.parametrize(
    ("changes", "value"),
    [
        ({}, 2),
        ({"weights": [1.25, 1]}, 1.25),
        ({"opening_cost": [0, 0.5]}, 1.25),
        ({"capacity": 5, "split": True}, 1.25),
    ],
)
def test_a_bound_is_rounded_up_only_if_every_cost_is_whole(changes, value):
    instance = Instance.from_distances([[0, 2], [2, 0]], 1).replace(**changes)
    assert_worth(instance, leaf([1.25, 1.25]), value)


def test_a_branch_closes_opens_and_counts_sites():
    instance = Instance.from_distances(RING, 1)
    assert_worth(instance, leaf([0, 0, 0]), 0)
    second = branch(0, leaf([9.5, 0, 0], 0, 0), leaf([0, 0, 9.5], 0, 0), sites=[1])
    assert_worth(instance, branch(0, second, leaf([0, 9.5, 0], 0), sites=[0]), 9.5)
    # With one of the sites 0 and 1 open, site 2 does not gain: the bonus lifts the others to it.
    for bonus, value in ((0, 0), (9.5, 9.5)):
        tree = branch(0, leaf([9.5, 0, 0], 0), leaf([0, 9.5, 9.5], bonus), sites=[0, 1])
        assert_worth(instance, tree, value)


def test_cases_that_share_no_pass_over_the_distances_are_all_checked(monkeypatch):
    monkeypatch.setattr(at_sites, "_NUMBERS_AT_ONCE", 1)
    tree = branch(0, leaf([9.5, 0, 0], 0), leaf([0, 4, 4], 4), sites=[0, 1])
    assert_worth(Instance.from_distances(RING, 1), tree, 4)


def test_a_branch_on_a_point_removes_pairs():
    instance = Instance.from_distances([[1, 2.5]], 2, capacity=1)
    assert_worth(instance, leaf([2.5]), 1)
    tree = branch(0, leaf([2], 0), leaf([9], 0), point=0, sites=[1])
    assert_worth(instance, tree, 1)
    tree = branch(0, leaf([9], 0), leaf([0.5], 0), point=0, sites=[1])
    assert_worth(instance, tree, 0.5)


@pytest.mark.parametrize(
    ("changes", "tree", "reason"),
    [
        ({"split": True}, branch(0, None, None, point=0, sites=[1]), "where points are shared"),
        ({}, branch(1, None, None, point=0, sites=[1]), "count 0"),
        ({}, branch(0, leaf([1], -1), None, point=0, sites=[1]), "misses a case"),
        ({}, branch(0, leaf([1], -1), leaf([1], 0), point=0, sites=[1]), "has a bonus"),
        ({}, branch(1, None, None, sites=[1, 1]), "twice"),
        ({}, branch(0, None, None, sites=[-1]), "from 0 to 1"),
        ({}, branch(0, leaf([1], 1), leaf([1], 0), sites=[1]), "wrong sign"),
    ],
)
def test_a_branch_on_sites_that_misses_solutions_fails(changes, tree, reason):
    instance = Instance.from_distances([[1, 2.5]], 2, capacity=1, **changes)
    with pytest.raises(Refusal, match=reason):
        check_bound(instance, certificate_of(instance, tree), 0.5)


@pytest.mark.parametrize(
    ("settings", "gain"),
    [
        ({"capacity": 2}, 19),
        ({"capacity": 2.5}, 19),  # rounded down to whole loads
        ({"capacity": 2.5, "split": True}, 10 + 9 + 4.5),
        ({"capacity": 1.5, "loads": [0.5, 2.25, 0.5]}, 18),  # too heavy to serve whole
        ({"max_distance": 0.6}, 19),
        ({"max_distance": 0.4}, 10),
    ],
)
def test_a_ceiling_must_be_as_high_as_the_best_knapsack(settings, gain):
    instance = Instance([0, 1, 2], 1, **settings)
    assert_worth(instance, leaf([10] * 3, ceilings=[gain + 1e-7]), 30 - gain)
    with pytest.raises(Refusal, match="gain more"):
        tree = leaf([10] * 3, ceilings=[gain - 1e-5])
        check_bound(instance, certificate_of(instance, tree), 30 - gain + 5e-6)


def test_each_centre_has_its_own_capacity_and_an_existing_one_its_own_place():
    instance = Instance([0, 1, 2, 3], 3, existing=[[9]], capacity=[1, 1, 2])
    assert_worth(instance, leaf([10] * 4, ceilings=[-99, 10 + 1e-8, 19 + 1e-8]), 40 - 4 - 10 - 19)
    with pytest.raises(Refusal, match="gain more"):
        check_bound(instance, certificate_of(instance, leaf([10] * 4, ceilings=[4, 11, 11])), 14)


def test_a_bonus_goes_only_to_the_centres_of_its_region():
    instance = Instance([0, 1, 100, 101], 2, capacity=2)
    left = {"low": [None], "high": [50], "centers": [0, 1]}
    none = leaf([50, 50, 0, 0], -99, ceilings=[1e-9] * 2)
    some = leaf([1, 1, 10, 10], 18, ceilings=[19 + 1e-9] * 2)
    assert_worth(instance, branch(0, none, some, **left), 2)
    with pytest.raises(Refusal, match="in case 1"):
        tree = branch(0, none, some, **left | {"centers": [0]})
        check_bound(instance, certificate_of(instance, tree), 1)


def test_a_branch_on_a_point_bars_it_from_some_centres():
    instance = Instance([0], 2, existing=[[3], [5]], capacity=1)
    by_second, by_first = leaf([9], 0, ceilings=[0, 0]), leaf([2], 0, ceilings=[0, 0])
    assert_worth(instance, branch(0, by_second, by_first, point=0, centers=[0], **EVERYWHERE), 2)
    assert_worth(instance, branch(0, by_second, by_second, point=0, centers=[0], **EVERYWHERE), 3)
    with pytest.raises(Refusal, match="where points are shared"):
        tree = branch(0, by_second, by_first, point=0, centers=[0], **EVERYWHERE)
        check_bound(instance.replace(split=True), certificate_of(instance, tree), 1)


def test_a_projection_moves_the_existing_centres_too():
    instance = Instance([[0, 7], [1, -7]], 1, existing=[[4, 0]], capacity=2)
    projection = {"origin": [1, 1], "matrix": [[1], [0]]}
    assert_worth(instance, leaf([9, 9], ceilings=[0]), 7, projection)


def partitions_of(rows):
    """Equal distances give forces that are exact for a pair of equal weights."""
    subsets = [[1e-3] * subset.bit_count() for subset in range(1, 2 ** len(rows))]
    return {"kind": "whole-subsets", "rows": rows, "subsets": subsets}


@pytest.mark.parametrize(
    ("settings", "value"),
    [
        ({"capacity": 2}, 1),
        ({"capacity": 2, "loads": [1, 2, 1]}, 5),
        ({"capacity": [0.3, 0.25], "loads": [0.25, 0.1, 0.2]}, 4),  # 0.1 + 0.2 fits 0.3
        ({"max_distance": 0.5}, 1),
        ({"capacity": [1, 2], "existing": [[8]]}, 3 + 1),
        ({"max_distance": 2, "existing": [[-2]]}, 2 + 4),
    ],
)
def test_a_partition_must_keep_to_the_constraints(settings, value):
    instance, certificate = Instance([0, 1, 5], 2, **settings), partitions_of([0, 1, 2])
    check_bound(instance, certificate, value * (1 - 1e-7))
    with pytest.raises(Refusal, match="proves only"):
        check_bound(instance, certificate, value * (1 + 1e-7))


TABLE = Instance.from_distances([[1, INF, INF], [1, 1, INF], [INF, 1, INF], [INF, INF, 1]], 2)
LINE = Instance([0, 10, 20], 2)
APART = {"kind": "far_apart", "points": [0, 1, 2]}


@pytest.mark.parametrize(
    ("instance", "certificate", "relief"),
    [
        (
            TABLE.replace(max_distance=0.9),
            {"kind": "unreachable", "points": [3]},
            {"max_distance": 1},
        ),
        (TABLE.replace(k=1, existing=[0]), {"kind": "unreachable", "points": [3]}, {"k": 2}),
        (TABLE, {"kind": "far_apart", "points": [0, 2, 3]}, {"k": 3}),
        (TABLE, certificate_of(TABLE, leaf([9, 0, 9, 9])), {"k": 3}),
        (TABLE.replace(capacity=[1, 2, 1.9]), {"kind": "total_load"}, {"capacity": [1, 2, 2]}),
        (
            TABLE.replace(capacity=[1, 2, 2], existing=[0]),
            {"kind": "total_load"},
            {"existing": [1]},
        ),
        (LINE.replace(capacity=1.4), {"kind": "total_load"}, {"capacity": 1.5}),
        (LINE.replace(capacity=1.9), {"kind": "whole_loads", "unit": 1}, {"capacity": 2}),
        (LINE.replace(capacity=1.9), {"kind": "whole_loads", "unit": 1}, {"split": True}),
        (LINE.replace(capacity=1.9), {"kind": "whole_loads", "unit": 1}, {"loads": [1, 1, 0.9]}),
        (LINE.replace(capacity=0.9), {"kind": "heavy_point", "point": 2}, {"capacity": [0.9, 1]}),
        (LINE.replace(capacity=0.9), {"kind": "heavy_point", "point": 2}, {"split": True}),
        (LINE.replace(max_distance=4.9), APART, {"max_distance": 5}),
        (LINE.replace(max_distance=4.9), APART, {"k": 3}),
        (LINE.replace(max_distance=4.9), partitions_of([0, 1, 2]), {"max_distance": 5}),
        (LINE.replace(capacity=1.9), partitions_of([0, 1, 2]), {"capacity": [1, 2]}),
        (LINE.replace(capacity=1.9), partitions_of([0, 1, 2]), {"split": True}),
        (LINE.replace(max_distance=4, k=3, existing=[[25]]), APART, {"existing": [[24]]}),
        (
            LINE.replace(max_distance=4.9),
            certificate_of(LINE, leaf([99] * 3, ceilings=[100] * 2)),
            {"max_distance": 5},
        ),
    ],
)
def test_a_proof_of_infeasibility_fails_once_its_cause_is_removed(instance, certificate, relief):
    check_infeasible(instance, certificate)
    with pytest.raises(Refusal):
        check_infeasible(instance.replace(**relief), certificate)


@pytest.mark.parametrize(
    ("instance", "certificate"),
    [
        (TABLE, {"kind": "unreachable", "points": []}),
        (TABLE, {"kind": "far_apart", "points": [0, 1, 3]}),
        (TABLE, {"kind": "far_apart", "points": [0, 0, 3]}),
        (TABLE, {"kind": "total_load"}),
        (TABLE, {"kind": "trivial", "bound": 1e300}),
        (TABLE.replace(k=3), certificate_of(TABLE, leaf([1] * 4))),  # It proves the highest cost.
        (LINE.replace(max_distance=5), {"kind": "unreachable", "points": [0]}),
        (LINE.replace(capacity=2), {"kind": "whole_loads", "unit": 5e-324}),
        (LINE.replace(capacity=2), {"kind": "whole_loads", "unit": -1}),
        (LINE.replace(capacity=2, loads=[2, 1, 1]), partitions_of([0, 0, 0])),
    ],
)
def test_an_empty_argument_proves_no_infeasibility(instance, certificate):
    with pytest.raises(Refusal):
        check_infeasible(instance, certificate)
