"""A user's functions, labelled methods and given solutions."""

import itertools
import json
from dataclasses import replace

import numpy as np
import pytest

from mflp_models import InputError, Instance
from mflp_solvers import compare, grade, read_result, save, solve, sweep, verify
from mflp_solvers.experiments.audit import audit

# The optimum is 4 + 3, with centres at 0 and 100.
LINE = Instance([[0, 0], [4, 0], [100, 0], [103, 0]], 2, [5, 1, 5, 1])
ENDS = [[0, 0], [103, 0]]  # they cost 4 + 15
FULL = LINE.replace(capacity=3, loads=[2, 2, 1, 1])


def ends(instance):
    return ENDS


def broken(instance):
    return 1 / 0


def stored(subject, instance, folder):
    """Open what was saved, having checked every claim in it."""
    path = save(subject, folder, report=False)[0]
    checks = audit(instance, json.loads(path.read_text()))
    assert [check for check in checks if check.standing != "ok"] == []
    return read_result(path, instance)


def test_a_function_gets_only_what_it_names():
    def mine(instance, seed, shift=0, *, time_limit):
        return [[seed + shift, 0], [time_limit, 0]]

    result = solve(LINE, mine, seed=1, time_limit=100, shift=3, start=ENDS)
    assert (result.method, result.cost, result.start_cost) == ("mine", 23, 19)
    assert verify(LINE, result).ok
    with pytest.raises(InputError, match="no option 'rho'; its own options: shift"):
        solve(LINE, mine, rho=3)


@pytest.mark.parametrize(
    ("answer", "cost"),
    [
        (ENDS, 19),
        (((0, 0), (103, 0)), 19),
        ((ENDS, [0, 1, 1, 1]), 99 + 15),
        ((ENDS, np.eye(2)[[0, 1, 1, 1]]), 99 + 15),
        ((ENDS, None), 19),
    ],
)
def test_each_form_of_answer_is_scored_as_given(answer, cost):
    result = solve(LINE, lambda _: answer)
    assert result.cost == cost and verify(LINE, result).ok
    assert not verify(LINE, replace(result, cost=cost - 1)).ok


@pytest.mark.parametrize(
    ("answer", "reason"),
    [
        (None, "gave None"),
        (ENDS[:1], "has 1 centres, but k is 2"),
        ([[0, np.nan], [1, 1]], "the solution"),
        ("text", "the solution"),
        (object(), "the solution"),
        ((ENDS, [0, 1]), "there are 4 points"),
        ((ENDS, [0, 1, 2, 1]), "point 2 to centre 2"),
        ((ENDS, [0, 0.5, 1, 1]), "point 1 to centre 0.5"),
        ((ENDS, [0, -1, 1, 1]), "one centre for each point"),
        ((ENDS, [0, 0, 1, 1]), "capacity"),
    ],
)
def test_a_faulty_answer_becomes_the_reason(answer, reason):
    result = solve(FULL, lambda _: answer)
    assert result.status == "unknown" and reason in result.reason


def test_an_assignment_counts_the_centres_in_their_given_order():
    anywhere = LINE.replace(existing=[[103, 0]])
    for instance, centers in ((anywhere, ENDS), (anywhere.replace(sites="points"), [0, 3])):
        result = solve(instance, lambda _, centers=centers: (centers, [0, 0, 1, 1]))
        assert (result.cost, result.assignment.tolist()) == (19, [1, 1, 0, 0])
    assert solve(anywhere, lambda _: (ENDS[:1], [1, 1, 0, 0])).cost == 19


@pytest.mark.parametrize("instance", [LINE, LINE.replace(sites="points")])
def test_a_comparison_goes_on_past_a_failure_and_verifies_without_the_functions(instance, tmp_path):
    methods = {"mine": ends, "=bad": broken, "short": ("cooper", {"seed": 3}), "proof": "exact"}
    comparison, line = compare(instance, methods), broken.__code__.co_firstlineno + 1
    for each in (comparison, stored(comparison, instance, tmp_path)):
        assert [result.method for result in each] == list(methods)
        assert each["mine"].gap == pytest.approx(12 / 19, abs=1e-4)
        assert each["short"].options["seed"] == 3 and each.bound_method == "proof"
        assert f"=bad: it raised ZeroDivisionError in line {line} of test_outside.py" in str(each)
    assert "'=bad" in (tmp_path / "summary.csv").read_text()


def test_the_report_shows_labelled_rows(tmp_path, caplog):
    save(compare(LINE, {"mine": ends, "bad": broken, "a": "dca", "b": "exact"}), tmp_path)
    assert "could not be drawn" not in caplog.text
    page = (tmp_path / "report.html").read_text()
    assert "own gap" in page and "ZeroDivisionError" in page


def test_functions_in_a_list_get_labels_of_their_own():
    def kmeans(instance):
        return ENDS

    labels = [one.method for one in compare(LINE, [kmeans, "kmeans", lambda _: ENDS, lambda _: 0])]
    assert labels == [f"{__name__}:kmeans", "kmeans", "<lambda>", "<lambda> (2)"]
    with pytest.raises(InputError, match="method a has no option 'rho'"):
        compare(LINE, {"first": broken, "a": ("cooper", {"rho": 1})})


def test_a_sweep_takes_a_function(tmp_path):
    swept = sweep(LINE, [1, 2], method=lambda instance: ENDS[: instance.k])
    assert stored(swept, LINE, tmp_path)[1].cost == 607


def test_each_method_s_own_bound_stands_beside_the_shared_one():
    instance = Instance(np.random.default_rng(0).random((30, 2)), 3)
    methods = {"brief": ("exact", {"iterations": 1}), "full": "exact", "c": "cooper"}
    comparison = compare(instance, methods)
    table = comparison.table()
    own = [row[table.header.index("own gap")] for row in table.rows]
    alone = solve(instance, iterations=1)
    assert comparison.own_gap(comparison["brief"]) == alone.gap > comparison["brief"].gap
    assert float(own[0][:-1]) == pytest.approx(100 * alone.gap, abs=0.01) and own[2] == "-"
    assert all(check.ok for check in audit(instance, comparison.to_dict()))


def test_grades_agree_with_enumeration(tmp_path):
    assignments = list(itertools.product((0, 1), repeat=4))
    graded = grade(FULL, {str(one): (ENDS, one) for one in assignments} | {"exact": ENDS})
    apart = np.abs(FULL.points[:, :1] - [0, 103])
    costs = {
        one: FULL.weights @ apart[range(4), one]
        for one in assignments
        if np.bincount(one, FULL.loads).max() <= 3
    }
    for each in (graded, stored(graded, FULL, tmp_path)):
        assert each["exact"].cost == min(costs.values()) and each.bound_method == "exact (2)"
        for one in assignments:
            row = each[str(one)]
            assert (row.cost, row.start_cost) == (costs.get(one, np.inf), min(costs.values()))
            assert row.has_solution or "capacity" in row.reason
    assert "reallocating saves" in str(graded) and "given start" not in str(graded)


def test_centres_that_cannot_serve_name_the_constraint():
    far = grade(LINE.replace(max_distance=3.5), {"far": ENDS})["far"]
    assert far.status == "unknown" and "point 1" in far.reason


def test_an_earlier_proof_is_checked_and_nothing_is_solved(monkeypatch, tmp_path):
    proof, worse = solve(LINE), solve(LINE, ends)
    monkeypatch.setattr("mflp_solvers.experiments.grading.solve", None)
    graded = stored(grade(LINE, {"crossed": (ENDS, [0, 1, 1, 1])}, proof), LINE, tmp_path)
    assert (graded["crossed"].cost, graded["crossed"].start_cost) == (114, 19)
    assert grade(LINE, {"again": ENDS}, graded).lower_bound == proof.lower_bound
    forged = replace(worse, lower_bound=19.0, certificate=proof.certificate | {"bound": 19.0})
    for instance, wrong in [
        (LINE, worse),
        (LINE, forged),
        (LINE.replace(k=3), proof),
        (LINE.replace(weights=[1, 1, 1, 1]), proof),
    ]:
        with pytest.raises(InputError, match=r"^proof (has no|does not hold)"):
            grade(instance, {"a": ENDS}, wrong)


@pytest.mark.parametrize("name", ["points", "weights", "sites", "existing", "existing_sites"])
def test_a_function_that_writes_to_the_instance_fails(name):
    def scribble(instance):
        getattr(instance, name)[0] = 1
        return [1]

    result = solve(LINE.replace(sites="points", existing=[[0, 0]]), scribble)
    assert result.status == "unknown"
    assert "read-only" in result.reason
