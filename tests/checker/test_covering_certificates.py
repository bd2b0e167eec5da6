"""Certificates of the longest trip and the fewest centres prove no more than is true."""

import math

import numpy as np
import pytest
from forging import with_extremes

from mflp_models import Instance
from mflp_solvers import solve
from mflp_solvers.checker.certificates import check_bound, check_infeasible
from mflp_solvers.checker.fields import Refusal

POINTS = 10 * np.random.default_rng(4).random((40, 3))
PLANE = POINTS[:, :2]
LONGEST, COUNT = {"k": 4, "objective": "longest"}, {"k": None, "objective": "count", "radius": 2.5}
INSTANCES = {
    "sites": Instance(PLANE, sites="points", existing=PLANE[:1], **LONGEST),
    "plane": Instance(PLANE, existing=[[1, 1]], **LONGEST),
    "space": Instance(POINTS[:20], **LONGEST),
    "globe": Instance(PLANE * (3, 1) + (165, 79), metric="great-circle", **LONGEST),
    "squares": Instance(PLANE, norm=1, **LONGEST),
    "count": Instance(PLANE, **COUNT),
    "count at sites": Instance(PLANE, sites="points", **COUNT),
    "capacity": Instance([0, 1, 2, 3, 10, 11], 2, sites="points", capacity=3, objective="longest"),
    "count with capacity": Instance(PLANE, sites="points", capacity=3, **COUNT),
    "share": Instance(PLANE, sites="points", min_covered=0.7, **COUNT),
}


@pytest.fixture(scope="module", params=INSTANCES)
def result(request):
    result = solve(INSTANCES[request.param], iterations=200, threads=1, time_limit=math.inf)
    assert result.status == "optimal"
    return result


def proves(instance, certificate, bound):
    try:
        with np.errstate(all="ignore"):
            if bound == math.inf:
                check_infeasible(instance, certificate)
            else:
                check_bound(instance, certificate, bound)
    except (Refusal, TypeError, ValueError, OverflowError):
        return False
    return True


def test_it_proves_its_bound_and_nothing_above_the_cost(result):
    instance, certificate = result.instance, result.certificate
    assert proves(instance, certificate, result.lower_bound)
    assert not proves(instance, certificate, result.cost * (1 + 1e-6))
    assert not proves(instance, certificate, math.inf)


def test_it_fails_for_another_objective(result):
    instance, k = result.instance, len(result.centers)
    free = {"k": k, "min_covered": None, "radius": 2.5}
    for objective in ("total", "cover"):
        other = instance.replace(objective=objective, **free)
        assert not proves(other, result.certificate, result.lower_bound)


def test_a_bound_on_the_total_is_none_on_the_longest_trip():
    total = solve(INSTANCES["sites"].replace(objective="total"), threads=1)
    assert proves(total.instance, total.certificate, total.lower_bound)
    assert not proves(INSTANCES["sites"], total.certificate, 1e-3)


def test_no_edit_proves_more(result):
    rng = np.random.default_rng(0)
    for _ in range(15):
        forged = with_extremes(result.certificate, rng)
        assert not proves(result.instance, forged, result.cost * 1.001)


def test_every_group_and_member_is_needed(result):
    certificate = result.certificate
    if certificate["kind"] == "restated":
        assert not proves(result.instance, certificate | {"k": certificate["k"] - 1}, result.cost)
        return
    # A smaller group leaves the tree's proof intact, so only the distances can refuse it.
    for place, group in list(enumerate(certificate["groups"]))[:6]:
        groups = [*certificate["groups"][:place], group[1:], *certificate["groups"][place + 1 :]]
        assert not proves(result.instance, certificate | {"groups": groups}, result.lower_bound)


def test_the_work_on_squares_is_limited(monkeypatch):
    instance = INSTANCES["squares"]
    rows = list(range(instance.n))
    certificate = {"kind": "witnesses", "points": rows, "groups": [rows], "proof": None}
    monkeypatch.setattr("mflp_solvers.checker.groups._MOST_PAIRS", 100)
    with pytest.raises(Refusal, match="too hard"):
        check_bound(instance, certificate, 3)


def test_a_witness_that_an_existing_centre_covers_proves_nothing():
    instance = Instance([0, 1], 1, existing=[0], objective="longest")
    certificate = {"kind": "witnesses", "groups": [], "proof": None}
    assert proves(instance, certificate | {"points": [1]}, 1)
    assert not proves(instance, certificate | {"points": [0]}, 1)


def test_witnesses_prove_nothing_where_they_may_stay_uncovered():
    instance = Instance([0, 10, 20], sites="points", **COUNT)
    certificate = solve(instance, threads=1).certificate
    assert proves(instance, certificate, 3)
    assert not proves(instance.replace(min_covered=0.3), certificate, 3)


def test_a_shorter_limit_is_no_proof_for_the_next_distance():
    instance = INSTANCES["capacity"]
    short = solve(instance.replace(objective="total", max_distance=0.5), threads=1)
    certificate = {"kind": "restated", "k": 2, "limit": 0.5, "points": None}
    assert proves(instance, certificate | {"proof": short.certificate}, 1)
    assert not proves(instance, certificate | {"proof": short.certificate}, 2)
