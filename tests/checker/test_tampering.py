"""An honest record passes, and each way of changing it fails with its reason."""

import copy
import json
import math

import pytest
from forging import changed, paths

from mflp_models import Instance, read_instance
from mflp_solvers import Verdict, compare, solve, verify

LINE = Instance([[0, 0], [1, 0], [100, 0], [101, 0], [500, 0]], 3, existing=[[500, 0]])
TREE = {
    "low": [None, None],
    "high": [50, None],
    "count": 0,
    "at_most": {"multipliers": [50, 50, 0, 0, 0], "bonuses": [-99]},
    "at_least": {"multipliers": [1, 1, 10, 10, 0], "bonuses": [18]},
}
NODE = ("certificate", "tree")


@pytest.fixture
def record(claim):
    certificate = {"kind": "lagrangian", "bound": 1.9999, "projection": None, "tree": TREE}
    return claim(LINE, [[500, 0], [0, 0], [100, 0]], copy.deepcopy(certificate))


@pytest.fixture(scope="module")
def solved():
    return solve(read_instance("paper14", k=3), "exact", threads=1)


def refusal(instance, record):
    verdict = verify(instance, record)
    assert not verdict.ok
    return verdict.message


def test_the_record_that_the_other_tests_change_passes(record):
    message = "The cost 2 is right. The lower bound 1.9999 is proven, so the gap is 0.005%."
    assert verify(LINE, record) == Verdict(True, message)


def test_a_verdict_is_true_only_if_it_is_ok(record):
    assert verify(LINE, record)
    assert not verify(LINE, record | {"cost": 1})


def test_optimal_shows_a_tolerance_that_is_not_the_usual_one(record):
    assert "tolerance of 25%" in verify(LINE, record | {"options": {"gap": 0.25}}).message


def test_a_result_and_its_json_get_the_same_verdict(solved):
    verdict = verify(solved.instance, solved)
    assert verdict.ok
    assert verdict == verify(solved.instance, json.loads(json.dumps(solved.to_dict())))


@pytest.mark.parametrize(
    ("path", "value", "reason"),
    [
        (("cost",), 1.99995, "these centres cost 2.0"),
        (("cost",), math.nan, "cost must be a finite number"),
        (("cost",), "2", "cost must be a finite number"),
        (("centers", 1, 1), 0.01, "these centres cost"),
        (("centers", 1, 1), 1e308, "these centres cost"),
        (("centers", 0, 0), 501, "not the existing ones"),
        (("centers",), [[500, 0], [0, 0], [100, 0], [1, 0]], "centers must be 3 by 2"),
        (("centers", 2), [100], "centers must be 3 by 2"),
        (("k",), 4, "k = 4, not 3"),
        (("assignment", 1), 2, "assignment[1] is not"),
        (("assignment", 1), -2, "from 0 to 2"),
        (("assignment", 1), 1.5, "whole numbers"),
        (("lower_bound",), 2.5, "above the cost"),
        (("lower_bound",), 1.99995, "The gap is given as"),
        (("lower_bound",), None, "a gap but no lower_bound"),
        (("gap",), 0, "The gap is given as"),
        (("status",), "feasible", "makes it 'optimal'"),
        (("options", "gap"), 1e-6, "makes it 'feasible'"),
        (("options", "gap"), 1e9, "from 0 to 1"),
        (("options", "time_limit"), -1, "time_limit is negative"),
        (("options", "seed"), None, "seed must be a whole number"),
        (("options", "threads"), 0, "threads must be a whole number of at least 1"),
        (("options", "iterations"), 1.5, "iterations must be a whole number"),
        (("format_version",), 2, "format_version"),
        (("instance", "existing"), [], "other existing centres"),
        (("certificate",), None, "certificate of the lower_bound is missing"),
        (("certificate", "bound"), 1.9, "above its certificate's"),
        (("certificate", "bound"), math.inf, "finite number"),
        (("certificate", "kind"), "trivial", "proves only 0"),
        ((*NODE, "at_most"), None, "misses a case"),
        ((*NODE, "at_least"), None, "misses a case"),
        (NODE, TREE["at_least"], "bonuses must be 0"),
        ((*NODE, "count"), 0.5, "whole number"),
        ((*NODE, "count"), 1, "in case 1"),
        ((*NODE, "high", 0), 0.5, "in case 1"),
        ((*NODE, "high", 0), 100.5, "in case 2"),
        ((*NODE, "high", 0), math.nan, "high must be 2 finite"),
        ((*NODE, "at_most", "bonuses"), [1], "case 1, a bonus has the wrong sign"),
        ((*NODE, "at_least", "bonuses"), [-1], "case 2, a bonus has the wrong sign"),
        ((*NODE, "at_least", "bonuses"), [1e300], "in case 2"),
        ((*NODE, "at_least", "multipliers", 0), math.nan, "multipliers must be 5 finite"),
        ((*NODE, "at_least", "multipliers"), [1e300, -1e300, 1, 1, 0], "in case 2"),
        ((*NODE, "at_least", "multipliers"), [1, 1, 10, 10], "multipliers must be 5"),
    ],
)
def test_a_changed_field_fails_with_its_reason(record, path, value, reason):
    assert reason in refusal(LINE, changed(record, path, value))


def test_a_raised_bound_fails_however_much_is_raised_to_match(solved):
    worse = solve(solved.instance, "kmeans").to_dict()
    assert worse["cost"] > solved.cost * 1.0001
    worse |= {"lower_bound": worse["cost"], "gap": 0.0, "status": "optimal"}
    worse["certificate"] = solved.certificate
    assert "above its certificate's" in refusal(solved.instance, worse)
    worse["certificate"] = solved.certificate | {"bound": worse["cost"]}
    assert "does not prove" in refusal(solved.instance, worse)


@pytest.mark.parametrize("size", [1e13, 1e16, 1e17, 1e200, 1e308])
def test_huge_multipliers_cannot_hide_a_wrong_bound_in_their_rounding(claim, size):
    instance = Instance([0, 1, 2], 1)
    leaf = {"multipliers": [size] * 3, "bonuses": []}
    certificate = {"kind": "lagrangian", "bound": 2.001, "projection": None, "tree": leaf}
    assert not verify(instance, claim(instance, [[0]], certificate)).ok


def test_a_tree_that_holds_itself_fails(record):
    node = record["certificate"]["tree"]
    node["at_most"] = node
    assert "repeats a branch" in refusal(LINE, record)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"points": LINE.points + 1e-9}, "other data"),
        ({"weights": [1, 1, 1, 1, 2]}, "other data"),
        ({"existing": [[499, 0]]}, "other existing centres"),
        ({"k": 2}, "k = 3, not 2"),
    ],
)
def test_other_data_fails(record, changes, reason):
    assert reason in refusal(LINE.replace(**changes), record)


def test_another_metric_or_unit_fails(claim):
    globe = Instance([[0, 0], [1, 1]], 1, metric="great-circle")
    record = claim(globe, [[0, 0]], {"kind": "trivial", "bound": 0})
    assert verify(globe, record).ok
    assert "metric" in refusal(globe.replace(metric="euclidean"), record)
    assert "unit" in refusal(globe.replace(unit="miles"), record)
    assert "out of range" in refusal(globe, record | {"centers": [[180, 180]]})


def test_either_of_two_equally_near_centres_may_serve(claim):
    instance = Instance([0, 1, 2], 2)
    record = claim(instance, [[0], [2]], {"kind": "trivial", "bound": 0})
    assert verify(instance, record | {"assignment": [0, 0, 1]}).ok
    assert verify(instance, record | {"assignment": [0, 1, 1]}).ok


def test_a_bound_that_never_had_a_certificate_is_said_to_be_unchecked(record):
    record |= {"certificate": None, "bound_source": "mip"}
    verdict = verify(LINE, record | {"method": "mip"})
    assert verdict.ok
    assert "has no certificate and was not checked" in verdict.message
    assert not verify(LINE, record | {"method": "mip"}, require_proof=True).ok
    assert verify(LINE, record | {"bound_method": "mip"}).ok
    assert "missing" in refusal(LINE, record | {"bound_method": None, "bound_source": "mip: mip"})
    assert "missing" in refusal(LINE, record)
    assert "missing" in refusal(LINE, record | {"bound_source": "exact: lagrangian"})


def test_a_heuristic_passes_alone_and_with_a_borrowed_bound(solved):
    instance = solved.instance
    assert "claims no lower bound" in verify(instance, solve(instance, "cooper")).message
    verdict = verify(instance, compare(instance, "cooper,exact", threads=1)["cooper"])
    assert verdict.ok
    assert "not checked" in verdict.message


def test_a_missing_field_is_named(record):
    for field in record.keys() - {"method", "bound_source"}:
        rest = {name: value for name, value in record.items() if name != field}
        assert f"no field {field!r}" in refusal(LINE, rest)


JUNK = [None, True, "x", [], {}, [[]], [None], {"a": 1}, -1, 10**400, 1e308, -1e308, 5e-324]


@pytest.mark.filterwarnings("error")
def test_no_junk_in_any_field_raises_or_proves_a_wrong_bound(record):
    record |= {"centers": [[500, 0], [-1, 0], [100, 0]], "cost": 4, "lower_bound": 3}
    record |= {"gap": 0.25, "status": "feasible"}
    record["certificate"]["bound"] = 3
    assert "does not prove" in refusal(LINE, record)
    for path in paths(record):
        for junk in JUNK:
            assert refusal(LINE, changed(record, path, junk))
    for junk in JUNK:
        assert refusal(LINE, junk)
