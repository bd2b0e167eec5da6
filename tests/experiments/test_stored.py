"""Stored results. Never regenerate version1/: those files must open in every release."""

import json
from pathlib import Path

import pytest

from mflp_models import InputError, read_instance
from mflp_solvers import Comparison, Result, Sweep, read_result, save, solve
from mflp_solvers.experiments.audit import audit_file

VERSION_1 = Path(__file__).parent / "version1"
STORED = [
    ("towns.csv", "result.json", Result),
    ("plane.csv", "comparison.json", Comparison),
    ("plane.csv", "sweep.json", Sweep),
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
