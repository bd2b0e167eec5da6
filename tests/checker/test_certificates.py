"""Certificates small enough that their value is known on paper."""

import math

import numpy as np
import pytest

from mflp_models import Instance
from mflp_solvers import verify
from mflp_solvers.checker import halving

QUARTER = 6371.0088 * math.pi / 2
TRIANGLE = np.array([[1, 0], [-0.5, 0.75**0.5], [-0.5, -(0.75**0.5)]])


def leaf(multipliers, *bonuses):
    return {"multipliers": list(multipliers), "bonuses": list(bonuses)}


def tree(root, projection=None):
    return {"kind": "lagrangian", "projection": projection, "tree": root}


def branch(low, high, count, at_most, at_least):
    return {"low": low, "high": high, "count": count, "at_most": at_most, "at_least": at_least}


@pytest.fixture
def worth(claim):
    """Tell whether a certificate passes at `value` and, for a reason of proof, fails just above."""

    def check(instance, certificate, value, above=1e-7):
        # Poor centres, so that it is never the cost that limits the bound.
        poor = [[-100, -60]] if instance.on_globe else instance.points.max(axis=0) + value
        free = instance.k - len(instance.existing)
        centers = np.vstack([instance.existing, *[poor] * free])
        at, over = (
            verify(instance, claim(instance, centers, certificate | {"bound": bound}))
            for bound in (value, value * (1 + above))
        )
        return at.ok and not over.ok and "prove" in over.message

    return check


@pytest.mark.parametrize("scale", [1e-150, 1e-3, 1, 1e7, 1e80])
def test_the_top_of_g_is_found_between_the_points(worth, scale):
    assert worth(Instance(TRIANGLE * scale, 1), tree(leaf([2 * scale] * 3)), 3 * scale)


@pytest.mark.parametrize("dimension", [1, 2, 3, 4, 5])
def test_a_cross_is_served_from_its_middle_in_each_dimension(worth, dimension):
    cross = np.vstack([np.eye(dimension), -np.eye(dimension)])
    assert worth(Instance(cross, 1), tree(leaf([3] * len(cross))), len(cross))


def test_points_a_few_roundings_apart_are_told_apart(worth):
    side = 4 * math.ulp(1e7)
    square = 1e7 + side * np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) / 4
    assert worth(Instance(square, 1), tree(leaf([side] * 4)), side / 2**0.5)


def test_a_spike_narrower_than_a_rounding_is_not_missed(claim):
    instance = Instance([[0, 0], [0.3, 0.4], [1, 1]], 2, [1e-9, 1e9, 1e-9])
    certificate = tree(leaf([0.4e-9, 0.5e-9, 0.4e-9]))
    for bound, ok in ((0.2999e-9, True), (0.3001e-9, False)):  # 1.3 − 2 × 0.5, not 1.3 − 2 × 0.4
        record = claim(instance, [[0.3, 0.4], [1, 1]], certificate | {"bound": bound})
        assert verify(instance, record).ok == ok


def test_an_existing_centre_caps_the_multipliers(worth):
    instance = Instance([0, 10, 20], 2, existing=[[1]])
    assert worth(instance, tree(leaf([5, 9, 9])), 1 + 9 + 9 - 9)


@pytest.mark.parametrize(
    ("points", "value"),
    [
        ([[0, 80], [120, 80], [-120, 80]], 3 * 10),
        ([[179, 0], [-179, 0], [180, 1], [-180, -1]], 4),
        ([[0, 0], [90, 0], [33, 90]], 3 * math.degrees(math.acos(3**-0.5))),
        ([[2**-16, 0], [-(2**-16), 0], [0, 2**-16], [0, -(2**-16)]], 4 * 2**-16),
    ],
    ids=["pole", "antimeridian", "octant", "metres"],
)
def test_known_medians_on_the_globe(worth, points, value):
    instance, value = Instance(points, 1, metric="great-circle"), value * QUARTER / 90
    assert worth(instance, tree(leaf([value] * len(points))), value, above=1e-7 + 1e-4 / value)


def test_each_case_of_a_tree_counts_its_bonus(worth):
    # Without the branch these multipliers are worth 4 × 10 − 2 × 19 = 2, and the optimum is 2.
    instance = Instance([0, 1, 100, 101], 2)
    none_left = leaf([50, 50, 0, 0], -99)
    assert worth(instance, tree(branch([None], [50], 0, none_left, leaf([10] * 4, 0))), 2)
    # One centre at least on the left, where G is 1 + 18, as high as on the right: 22 + 18 − 38.
    some_left = leaf([1, 1, 10, 10], 18)
    assert worth(instance, tree(branch([None], [50], 0, none_left, some_left)), 2)


def test_a_box_holds_its_low_side_but_not_its_high_side(claim):
    instance = Instance([0, 1], 1, [1, 3])

    def passes(low, high):
        # Case 1 (no centre in the box) is proven only if the box holds the heavy point.
        root = branch(low, high, 0, leaf([0, 2], -2), leaf([0, 0], 0))
        record = claim(instance, [[0]], tree(root) | {"bound": 0.5})
        return "case 1" not in verify(instance, record).message

    assert passes([0.5], [None])
    assert not passes([0.5], [1])
    instance = Instance([1, 0], 1, [1, 3])
    assert passes([0], [0.5])
    assert not passes([1e-300], [0.5])


def test_a_projection_proves_the_bound_of_the_image(worth):
    instance = Instance(np.column_stack([TRIANGLE + 5, np.eye(3), np.eye(3)]), 1)
    projection = {"origin": [5.0] * 8, "matrix": np.eye(8, 2).tolist()}
    assert worth(instance, tree(leaf([2] * 3), projection), 3)


@pytest.mark.parametrize(
    ("origin", "matrix", "reason"),
    [
        ([0, 0], [[1.001, 0], [0, 1]], "lengthens"),
        ([0, 0], [[0.8, 0.8], [0.8, 0.8]], "lengthens"),
        ([0, 0], [[1, 0]], "matrix"),
        ([0, 0], np.eye(2, 9).tolist(), "dimensions"),
        ([2.0**53, 0], [[1, 0], [0, 1]], "does not prove"),
    ],
)
def test_a_projection_that_stretches_by_design_or_by_rounding_fails(claim, origin, matrix, reason):
    instance = Instance([[0.4, 0], [0.6, 0]], 1)
    certificate = tree(leaf([1, 1]), {"origin": origin, "matrix": matrix}) | {"bound": 0.2001}
    verdict = verify(instance, claim(instance, [[9, 9]], certificate))
    assert not verdict.ok
    assert reason in verdict.message


def test_a_convex_certificate_loses_what_its_slope_allows(worth):
    line = Instance([0, 1, 2, 3, 4], 1)
    assert worth(line, {"kind": "convex", "point": [2]}, 6)
    assert worth(line, {"kind": "convex", "point": [2.5]}, 6.5 * (1 - 2 / 5))
    assert worth(Instance(TRIANGLE, 1), {"kind": "convex", "point": [0, 0]}, 3)


@pytest.mark.parametrize(
    ("changes", "certificate", "reason"),
    [
        ({"k": 2}, {"kind": "convex", "point": [0, 0]}, "one centre"),
        ({"metric": "great-circle"}, {"kind": "convex", "point": [0, 0]}, "flat space"),
        ({"metric": "great-circle"}, tree({}, {"origin": [0, 0], "matrix": [[1], [0]]}), "globe"),
        ({"weights": [1, 1, 0]}, tree(leaf([1, 1, 1])), "no weight"),
        ({}, {"kind": "trivial"}, "proves only 0"),
        ({}, {"kind": "oracle"}, "'oracle'"),
    ],
)
def test_a_certificate_fails_where_its_argument_does_not_apply(claim, changes, certificate, reason):
    instance = Instance(TRIANGLE, 1).replace(**changes)
    verdict = verify(instance, claim(instance, [[9, 9]] * instance.k, certificate | {"bound": 1}))
    assert not verdict.ok
    assert reason in verdict.message


def test_a_search_that_cannot_be_settled_gives_up(claim, monkeypatch):
    # Between antipodes G is the same everywhere, so a bound with no margin needs 1e10 cells.
    monkeypatch.setattr(halving, "_TURNS", 1)
    instance = Instance([[0, 0], [180, 0]], 1, metric="great-circle")
    certificate = tree(leaf([2 * QUARTER] * 2)) | {"bound": 2 * QUARTER * (1 - 1e-12)}
    verdict = verify(instance, claim(instance, [[0, 0]], certificate))
    assert not verdict.ok
    assert "settled" in verdict.message


@pytest.mark.parametrize("certificate", [{"kind": "trivial"}, tree(leaf([0, 0, 0]))])
def test_absurd_centres_buy_no_room_for_a_false_bound(claim, certificate):
    instance = Instance([0, 1, 10], 2)  # The optimum is 1.
    record = claim(instance, [[1e13], [2e13]], certificate | {"bound": 9.0})
    assert not verify(instance, record).ok
