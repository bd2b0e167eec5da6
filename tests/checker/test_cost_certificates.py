"""Certificates anywhere for other costs and objectives, whose value is known on paper."""

import math

import numpy as np
import pytest
from forging import branch, leaf

from mflp_models import Instance
from mflp_solvers.checker.certificates import check_bound, check_infeasible
from mflp_solvers.checker.fields import Refusal

pytestmark = pytest.mark.usefixtures("as_in_verify")

INF = math.inf
PAIR = [[0, 0], [3, 4]]
KINDS = ("lagrangian", "knapsack")
KM_PER_DEGREE = 6371.0088 * math.pi / 180


def proof(tree, kind="knapsack", projection=None):
    return {"kind": kind, "tree": tree, "projection": projection}


def assert_worth(instance, certificate, value):
    check_bound(instance, certificate, value * (1 - 1e-7))
    with pytest.raises(Refusal, match="does not prove"):
        check_bound(instance, certificate, value * (1 + 1e-7) + 1e-9 * (value == 0))


def for_pair(cost, kind):
    """Return what proves that one centre for two points costs this much, if it does."""
    return proof(leaf([cost, cost], ceilings=[cost]), kind)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("scale", [1, 1e-20, 1e20])
@pytest.mark.parametrize(
    ("norm", "power", "optimum"),
    [(1, 1, 7), (INF, 1, 4), (2, 2, 12.5), (2, 3, 31.25), (1, 2, 24.5), (3, 3, 91 / 4)],
)
def test_two_points_cost_what_the_norm_and_the_power_say(norm, power, optimum, scale, kind):
    instance = Instance(np.multiply(PAIR, scale), 1, norm=norm, power=power)
    optimum *= scale**power
    check_bound(instance, for_pair(optimum, kind), optimum * (1 - 1e-6))
    with pytest.raises(Refusal, match="does not prove"):
        check_bound(instance, for_pair(optimum * 1.001, kind), optimum * (1 + 1e-7))


@pytest.mark.parametrize("kind", KINDS)
def test_squares_on_the_globe_beyond_a_quarter_turn(kind):
    instance = Instance([[-85, 0], [85, 0]], 1, metric="great-circle", power=2)
    optimum = 2 * (85 * KM_PER_DEGREE) ** 2
    assert_worth(instance, for_pair(optimum, kind), optimum)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "cheaper",
    [
        {"norm": 1.5},
        {"norm": 2, "power": 1.1},
        {"unserved_cost": [INF, 6]},
        {"objective": "cover", "radius": 1},
        {"objective": "longest"},
    ],
)
def test_a_certificate_for_one_cost_fails_for_another(cheaper, kind):
    instance = Instance(PAIR, 1, norm=1)
    check_bound(instance, for_pair(7, kind), 6.9)
    with pytest.raises(Refusal):
        check_bound(instance.replace(**cheaper), for_pair(7, kind), 6.9)


@pytest.mark.parametrize("cheaper", [{"norm": INF}, {"power": 2}, {"unserved_cost": 0.1}])
@pytest.mark.parametrize("kind", ["convex", "subsets", "whole-subsets"])
def test_the_kinds_that_rest_on_euclidean_lengths_take_no_other_cost(kind, cheaper):
    with pytest.raises(Refusal, match="knows no"):
        check_bound(Instance(PAIR, 1, capacity=2, **cheaper), {"kind": kind}, 1)


@pytest.mark.parametrize("kind", KINDS)
def test_a_multiplier_counts_only_up_to_the_cost_of_leaving_out(kind):
    instance = Instance(PAIR, 1, [1, 2], unserved_cost=[INF, 1.5])
    assert_worth(instance, proof(leaf([3, 100], ceilings=[3]), kind), 3)


def test_centres_that_all_exist_cost_the_lesser_of_trip_and_penalty():
    instance = Instance([1, 2, 5], 1, [1, 2, 1], existing=[0], power=2, unserved_cost=9)
    check_bound(instance, {"kind": "trivial"}, 18)
    with pytest.raises(Refusal, match="proves only"):
        check_bound(instance, {"kind": "trivial"}, 18.00001)


def test_a_point_has_no_penalty_only_in_the_case_where_it_is_served():
    instance = Instance([0, 10], 1, unserved_cost=[INF, 3], capacity=2)
    left_out, served = leaf([0, 3], 0, ceilings=[0]), leaf([10, 10], 0, ceilings=[10])
    region = {"centers": [0], "point": 1, "low": [None], "high": [None]}
    assert_worth(instance, proof(branch(0, left_out, served, **region)), 3)
    greedy = leaf([0, 10], 0, ceilings=[0])
    assert_worth(instance, proof(branch(0, greedy, served, **region)), 3)
    # With the penalty as its cap, the second case here would be worth less than nothing.
    dear = leaf([10, 100], 0, ceilings=[100])
    assert_worth(instance, proof(branch(0, left_out, dear, **region)), 3)


def test_under_another_norm_a_projection_may_only_select_axes():
    instance, turned = Instance([[0, 0, 0], [3, 4, 0]], 1, norm=INF), [[0.6], [0.8], [0]]
    for kind in KINDS:
        selecting = {"origin": [1, 1, 1], "matrix": [[0], [1], [0]]}
        assert_worth(instance, for_pair(4, kind) | {"projection": selecting}, 4)
        certificate = for_pair(5, kind) | {"projection": {"origin": [0, 0, 0], "matrix": turned}}
        with pytest.raises(Refusal, match="only select axes"):
            check_bound(instance, certificate, 4.5)
        certificate = for_pair(12.5, kind) | {"projection": certificate["projection"]}
        assert_worth(instance.replace(norm=2, power=2), certificate, 12.5)


@pytest.mark.parametrize("globe", [False, True])
def test_discs_that_touch_are_covered_together_and_those_that_just_miss_are_not(globe):
    half = 2.5 * KM_PER_DEGREE if globe else 2.5
    places = {"points": [[7, 40], [7, 45]], "metric": "great-circle"} if globe else {"points": PAIR}
    instance = Instance(k=1, weights=[2, 3], objective="cover", radius=half / (1 + 1e-7), **places)
    certificate = proof(leaf([2, 3], ceilings=[3]))
    assert_worth(instance, certificate, 2)
    for radius in (half, half / (1 + 0.9e-9)):
        with pytest.raises(Refusal, match="gain more"):
            check_bound(instance.replace(radius=radius), certificate, 1e-3)


def test_cover_within_a_capacity_and_with_a_centre_near_every_point():
    instance = Instance([0, 1, 10], 1, [4, 4, 1], objective="cover", radius=1)
    assert_worth(instance, proof(leaf([4, 4, 1], ceilings=[8])), 1)
    assert_worth(instance.replace(capacity=6, split=True), proof(leaf([4, 4, 1], ceilings=[6])), 3)
    # The centre must stand within 8.5 of the last point, so it cannot cover the first.
    certificate = proof(leaf([4, 4, 1, 0, 0, 50], ceilings=[54]))
    assert_worth(instance.replace(max_distance=8.5), certificate, 5)
    with pytest.raises(Refusal, match="gain more"):
        check_bound(instance.replace(max_distance=9), certificate, 4)
    with pytest.raises(Refusal, match="must be 3 finite"):
        check_bound(instance, certificate, 4)
    apart = proof(leaf([0, 0, 0, 10, 0, 10], ceilings=[10]))
    check_infeasible(instance.replace(max_distance=4.9), apart)
    with pytest.raises(Refusal, match="does not prove"):
        check_infeasible(instance.replace(max_distance=5), apart)


def test_a_service_level_is_priced_by_its_dual_value():
    # To cover both points, the centre must stand 4 from the heavy one: 3 × 4 + 6.
    instance = Instance([0, 10], 1, [3, 1], radius=6, min_covered=1)
    tree = leaf([30, 18], ceilings=[30]) | {"cover_price": 8}
    assert_worth(instance, proof(tree), 18)
    assert_worth(instance.replace(min_covered=0.75), proof(tree), 10)
    assert_worth(instance, proof(leaf([30, 15], ceilings=[30]) | {"cover_price": 5}), 15)
    with pytest.raises(Refusal, match="gain more"):
        check_bound(instance, proof(tree | {"cover_price": 5}), 15.1)
    assert_worth(instance, proof(leaf([30, 10], ceilings=[30])), 10)
    with pytest.raises(Refusal, match="negative"):
        check_bound(instance, proof(tree | {"cover_price": -1}), 1)


@pytest.mark.parametrize(
    ("settings", "most"),
    [({}, 10), ({"norm": 1}, 14), ({"power": 2}, 50), ({"unserved_cost": [INF, 70]}, 75)],
)
def test_there_is_no_solution_only_above_the_most_that_one_could_cost(settings, most):
    instance = Instance(PAIR, 1, loads=[1, 0], capacity=0.5, **settings)
    check_infeasible(instance, proof(leaf([most * 1.001, 0], ceilings=[0])))
    with pytest.raises(Refusal, match="does not prove"):
        check_infeasible(instance, proof(leaf([most * 0.999, 0], ceilings=[0])))


@pytest.mark.parametrize(
    "certificate",
    [
        {"kind": "total_load"},
        {"kind": "whole_loads", "unit": 1},
        {"kind": "heavy_point", "point": 1},
        {"kind": "far_apart", "points": [0, 1]},
    ],
)
def test_the_short_proofs_count_only_what_must_be_served(certificate):
    instance = Instance(PAIR, 1, [1, 5], capacity=2, max_distance=2)
    for same in ({"power": 2}, {"unserved_cost": [INF, INF]}, {"radius": 1, "min_covered": 0.1}):
        check_infeasible(instance.replace(**same), certificate)
    free = {"objective": "cover", "radius": 1, "max_distance": None}
    for easier in ({"unserved_cost": [INF, 1]}, free, {"norm": INF, "capacity": 6}):
        with pytest.raises(Refusal):
            check_infeasible(instance.replace(**easier), certificate)


def test_a_point_that_no_site_reaches_rules_out_a_cover_only_under_a_distance_limit():
    cover = Instance.from_distances([[1], [INF]], 1, objective="cover", radius=2)
    unreachable = {"kind": "unreachable", "points": [1]}
    certificate = {"kind": "easier-problem", "objective": "total", "proof": unreachable}
    check_infeasible(cover.replace(max_distance=3), certificate)
    with pytest.raises(Refusal, match="Without a distance limit"):
        check_infeasible(cover, certificate)
