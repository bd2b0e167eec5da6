"""Stored results. Never regenerate version1/ or version2/: they must open in every release."""

import json
from pathlib import Path

import pytest

from mflp_models import InputError, read_instance
from mflp_solvers import Comparison, Result, Sweep, compare, read_result, save, solve, sweep
from mflp_solvers.experiments.audit_file import audit_file

VERSION_1 = Path(__file__).parent / "version1"
STORED = [
    ("towns.csv", "result.json", Result),
    ("plane.csv", "comparison.json", Comparison),
    ("plane.csv", "sweep.json", Sweep),
]
VERSION_2 = Path(__file__).parent / "version2"
STORED_2 = [
    ("shops.csv", "shares.json", ["optimal"]),
    ("shops.csv", "capacities.json", ["optimal"]),
    ("shops.csv", "knapsack.json", ["optimal"]),
    ("shops.csv", "infeasible.json", ["infeasible"]),
    ("roads.csv", "comparison.json", ["feasible", "optimal"]),
    ("shops.csv", "sweep.json", ["infeasible", "optimal", "optimal"]),
]


def holds(new, old):
    """Tell whether `new` has all that `old` has. A later release may add fields."""
    if isinstance(old, dict):
        return all(name in new and holds(new[name], value) for name, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


@pytest.mark.parametrize(("data", "file", "kind"), STORED)
def test_version_1_opens_whole(data, file, kind, tmp_path):
    stored = json.loads((VERSION_1 / file).read_bytes())
    instance = read_instance(VERSION_1 / data, 1, **stored["instance"]["reading"])
    opened = read_result(VERSION_1 / file, instance)
    assert isinstance(opened, kind)
    assert "optimal" in str(opened)
    save(opened, tmp_path, report=False)
    assert holds(json.loads((tmp_path / "result.json").read_bytes()), stored)


@pytest.mark.parametrize(("data", "file", "_"), STORED)
def test_version_1_verifies(data, file, _):
    checks = audit_file(VERSION_1 / data, VERSION_1 / file).checks
    assert all(check.ok for check in checks), checks
    assert checks[-1].proven_bound is not None


@pytest.mark.parametrize(("data", "file", "statuses"), STORED_2)
def test_version_2_opens_whole(data, file, statuses, tmp_path, monkeypatch):
    monkeypatch.chdir(VERSION_2)
    stored = json.loads(Path(file).read_bytes())
    instance = read_instance(data, stored.get("k", 2), **stored["instance"]["reading"])
    opened = read_result(file, instance)
    assert [run.status for run in ([opened] if isinstance(opened, Result) else opened)] == statuses
    save(opened, tmp_path, report=False)
    assert holds(json.loads((tmp_path / "result.json").read_bytes()), stored)


@pytest.mark.parametrize(("data", "file", "statuses"), STORED_2)
def test_version_2_verifies_from_another_folder(data, file, statuses):
    checks = audit_file(VERSION_2 / data, VERSION_2 / file, require_proof=True).checks
    assert [check.standing for check in checks] == ["ok"] * len(statuses), checks


def test_stored_shares_come_back_as_a_matrix():
    sites = VERSION_2 / "plots.csv"
    settings = {"sites": sites, "opening_cost": "rent", "capacity": "floor", "split": True}
    instance = read_instance(VERSION_2 / "shops.csv", **settings)
    opened = read_result(VERSION_2 / "shares.json", instance)
    assert opened.shares.nnz > instance.n
    assert opened.shares.sum(axis=1) == pytest.approx([1] * instance.n)
    assert opened.loads == pytest.approx([5, 6, 6])
    with pytest.raises(InputError, match="other data"):
        read_result(VERSION_2 / "shares.json", instance.replace(capacity=7))


def test_a_plain_problem_is_still_stored_as_version_1():
    instance = read_instance(VERSION_1 / "plane.csv", 2, existing=[[0, 0]])
    for subject in (solve(instance), compare(instance, "cooper"), sweep(instance, [1, 2])):
        document = subject.to_dict()
        records = [document, *document.get("results", [])]
        assert {record["format_version"] for record in records} == {1}


def test_a_new_result_comes_back_as_it_was_saved(tmp_path):
    instance = read_instance("paper14", 3, existing=[[1, 1]])
    result = solve(instance, start=[[2, 2], [7, 2]], time_limit=float("inf"))
    save(result, tmp_path, report=False)
    opened = read_result(tmp_path / "result.json", read_instance("paper14"))
    assert opened.to_dict() == result.to_dict()
    assert (opened.options, opened.trace) == (result.options, result.trace)


def test_other_data_is_refused():
    with pytest.raises(InputError, match="other data: plane, which has 7 points, not 14"):
        read_result(VERSION_1 / "sweep.json", read_instance("paper14"))


@pytest.mark.parametrize(
    "damage",
    [
        lambda document: document.update(results=[]),
        lambda document: document.update(bounds=None),
        lambda document: document["results"][0].pop("centers"),
        lambda document: document["results"][0].update(cost=1),
        lambda document: document["results"][0].update(assignment=[9] * 7),
        lambda document: document["results"][0].update(stop_reason=None),
    ],
)
def test_a_damaged_file_is_refused(damage, tmp_path):
    document = json.loads((VERSION_1 / "comparison.json").read_bytes())
    damage(document)
    (tmp_path / "result.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=r"result\.json is damaged"):
        read_result(tmp_path / "result.json", read_instance(VERSION_1 / "plane.csv", 1))
