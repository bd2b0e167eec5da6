"""A record with sites or constraints passes, and each way of changing it fails with its reason."""

import functools
import math

import pytest
from forging import EXTREMES, changed, paths, without_solution

from mflp_models import Instance
from mflp_solvers import compare, solve, verify
from mflp_solvers.experiments.audit import audit

POINTS = [[0, 0], [1, 0], [2, 0], [10, 0]]
INSTANCES = {
    # The middle point does not fit the first site, so it goes to the second.
    "sites": Instance(
        POINTS,
        2,
        sites=[[0, 0], [10, 0], [50, 0]],
        existing=[[0, 0]],
        opening_cost=[0, 3, 1],
        capacity=2,
        max_distance=9,
    ),
    "free": Instance.from_distances([[1, 5], [1, math.inf], [7, 1]], None, opening_cost=2),
    "split": Instance(POINTS, 2, existing=[[0, 0], [10, 0]], capacity=2.5, split=True),
    "limit": Instance(POINTS, 1, [9, 1, 1, 0], max_distance=6),
}


@functools.cache
def record_of(name):
    start = {"sites": [1], "free": [0], "split": [], "limit": [[5, 0]]}[name]
    return solve(INSTANCES[name], threads=1, start=start).to_dict()


@pytest.mark.parametrize(
    ("name", "cost"), [("sites", 12), ("free", 7), ("split", 6), ("limit", 41)]
)
def test_the_records_that_the_other_tests_change_pass(name, cost):
    assert record_of(name)["cost"] == pytest.approx(cost, rel=1e-4)
    ok, message = verify(INSTANCES[name], record_of(name), require_proof=True)
    assert ok, message
    assert "every constraint holds" in message


@pytest.mark.parametrize(
    ("name", "path", "value", "reason"),
    [
        ("sites", ("assignment", 2), 0, "Centre 0 carries 3, above its capacity of 2"),
        ("sites", ("assignment",), [1, 0, 0, 1], "Point 0 is served by centre 1, which is too far"),
        ("sites", ("assignment",), [0, 1, 0, 1], "these centres cost 14"),
        ("sites", ("sites",), [1, 0], "not the existing ones"),
        ("sites", ("sites",), [0, 0], "twice"),
        ("sites", ("sites",), [0, 2], "not at their sites"),
        ("sites", ("sites",), [0, 1, 2], "sites must be 2"),
        ("sites", ("cost",), 9, "these centres cost 12"),
        ("sites", ("opening_cost",), 0, "opening_cost is given as 0"),
        ("sites", ("transport_cost",), 12, "transport_cost is given as 12"),
        ("sites", ("loads", 1), 1, "loads[1] is wrong"),
        ("sites", ("shares",), {"points": [], "centers": [], "shares": []}, "does not split"),
        ("sites", ("start_assignment",), None, "it is no solution"),
        ("sites", ("start_cost",), 13, "the start costs 12"),
        ("sites", ("unconstrained", "lower_bound"), 20, "unconstrained lower_bound"),
        ("sites", ("format_version",), 1, "format_version is not 2"),
        ("sites", ("status",), "infeasible", "makes it 'optimal'"),
        ("sites", ("cost",), None, "no cost, but it has centers"),
        ("sites", ("certificate", "kind"), "lagrangian", "'lagrangian'"),
        ("sites", ("certificate", "kind"), "trivial", "proves only 0"),
        ("sites", ("certificate",), None, "missing"),
        ("sites", ("instance", "max_distance"), 10, "max_distance 10, not 9"),
        ("sites", ("instance", "split"), True, "may be shared, not points served whole"),
        ("sites", ("instance", "capacity", "most"), None, "capacity 2 to unlimited, not 2."),
        ("sites", ("instance", "capacity"), None, "for a problem without capacity"),
        ("sites", ("instance", "rounding"), "down", "'down', but this problem has none"),
        ("sites", ("instance", "sites"), 4, "for 4 sites, not 3"),
        ("free", ("instance", "free_k"), None, "a given k, not any number of centres"),
        ("free", ("start_gap",), 0, "start_gap is given as 0"),
        ("free", ("start_cost",), None, "has a start_gap, but no start_cost"),
        ("free", ("k",), 1, "k = 1, not 2"),
        ("free", ("assignment", 1), 1, "too far"),
        ("split", ("shares", "shares"), [0.75, 0.25], "Centre 0 carries 2.75"),
        ("split", ("shares", "shares"), [0.5, 0.25], "do not add up to 1"),
        ("split", ("shares", "shares"), [1.5, -0.5], "not positive"),
        ("split", ("shares", "centers"), [1, 1], "listed twice"),
        ("split", ("certificate", "kind"), "trivial", "proves only 3.0,"),
        ("split", ("sites",), [0, 1], "the problem has none"),
        ("limit", ("centers", 0), [3.9, 0], "Point 3 is served by centre 0, which is too far"),
    ],
)
def test_a_changed_field_fails_with_its_reason(name, path, value, reason):
    ok, message = verify(INSTANCES[name], changed(record_of(name), path, value))
    assert not ok
    assert reason in message


def test_the_assignment_of_a_shared_point_is_its_largest_share():
    record = changed(record_of("split"), ("shares", "shares"), [0.25, 0.75])
    assert (
        "largest share" in verify(INSTANCES["split"], changed(record, ("assignment", 2), 0)).message
    )


def test_no_shares_solve_a_problem_that_is_proven_infeasible():
    instance = Instance([0], 2, existing=[[1], [2]], capacity=0.5 * (1 - 1.5e-9), split=True)
    roomy = solve(instance.replace(capacity=0.5), threads=1).to_dict()
    record = roomy | {"instance": instance.description(), "unconstrained": None}
    proof = without_solution(record, math.inf) | {"certificate": {"kind": "total_load"}}
    assert verify(instance, proof, require_proof=True).ok
    short = changed(record, ("shares", "shares"), [0.5 * (1 - 0.9e-9)] * 2)
    assert "above its capacity" in verify(instance, short).message


@pytest.mark.parametrize(
    "changes",
    [
        {"k": 3},
        {"k": None},
        {"existing": None},
        {"sites": [[0, 0], [10, 0], [51, 0]]},
        {"opening_cost": [0, 3, 2]},
        {"rounding": "down"},
        {"capacity": [2, 2, 3]},
        {"capacity": None},
        {"loads": [1, 1, 1, 0]},
        {"split": True},
        {"max_distance": None},
        {"metric": "great-circle"},
    ],
    ids=str,
)
def test_the_same_answer_fails_for_another_problem(changes):
    ok, message = verify(INSTANCES["sites"].replace(**changes), record_of("sites"))
    assert not ok
    assert "The result is for" in message


def test_no_solution_is_unknown_unless_that_is_proven():
    instance, record = INSTANCES["sites"], record_of("sites") | {"start_cost": None}
    unknown = without_solution(record, record["lower_bound"])
    assert "no solution. The lower bound 12 is proven." in verify(instance, unknown).message
    assert not verify(instance, unknown | {"status": "optimal"}).ok
    infeasible = without_solution(record, math.inf)
    assert "does not prove that there is no solution" in verify(instance, infeasible).message
    infeasible["certificate"] = None
    assert "was not checked" in verify(instance, infeasible).message
    assert not verify(instance, infeasible, require_proof=True).ok
    assert "above the cost 12" in verify(instance, infeasible | {"start": record["start"]}).message


def test_a_comparison_checks_the_proof_that_was_not_the_best_and_each_grade_of_the_start():
    instance = Instance.from_distances([[0, 0, 9.5], [9.5, 0, 0], [0, 9.5, 0]], 1)
    document = compare(instance, "mip,exact", iterations=1, start=[0], threads=1).to_dict()

    def standings(document):
        return {check.subject: check.standing for check in audit(instance, document)}

    spare = "exact's own bound"
    assert standings(document) == {"mip": "unchecked", "exact": "unchecked", spare: "ok"}
    raised = changed(document, ("spare_proof", "lower_bound"), 9.0)
    assert standings(changed(raised, ("spare_proof", "certificate", "bound"), 9))[spare] == "failed"
    assert standings(changed(document, ("results", 1, "start_gap"), 0))["exact"] == "failed"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", INSTANCES)
def test_no_junk_in_any_field_raises_or_proves_a_false_bound(name):
    record = without_solution(record_of(name), 1.01 * record_of(name)["cost"])
    for path in paths(record):
        if path[0] == "certificate" and path != ("certificate",):
            for junk in [None, True, "x", [], {}, [[]], -1, 10**400, *EXTREMES[::3]]:
                assert not verify(INSTANCES[name], changed(record, path, junk)).ok
