"""Whole studies on local processes."""

import json
import shutil
from pathlib import Path

import pytest
from enumeration import optimal_cost

from mflp_models import InputError, Instance
from mflp_solvers import solve, verify
from mflp_solvers.experiments.audit_file import audit_file
from mflp_solvers.studies import run_study, running
from mflp_solvers.studies.plan import plan_runs
from mflp_solvers.studies.spec import read_spec

VERSION_1 = Path(__file__).parent / "version1"
VERSION_2 = Path(__file__).parent / "version2"


@pytest.fixture
def old_study(space, in_process):
    shutil.copytree(VERSION_1, space.path, dirs_exist_ok=True)
    return space


def test_each_row_is_what_solve_returns(space):
    points = space.points("a.csv", 8)
    (space.path / "sites.csv").write_text("x,y\n50,50\n")
    space.write("""
        instances = [{ source = "a.csv", existing = "sites.csv" }]
        k = [2, 3]
        seeds = [4, 5]
        methods = ["exact", { method = "dca-paper", label = "=1+1", parameters = { rho = 3 } }]
    """)
    study = run_study(space.file, space.out, workers=1)
    assert len(study.rows) == 8
    for row, line in zip(study.rows, space.table(), strict=True):
        instance = Instance(points, row.k, existing=[[50, 50]])
        assert float(line["cost"]) == row.cost
        if row.method == "exact":
            assert row.status == "optimal"
            assert row.cost == pytest.approx(optimal_cost(instance), rel=1e-4)
            assert verify(instance, json.loads(space.stored()[f"{row.key}.json"])).ok
        else:
            assert row.cost == solve(instance, "dca-paper", rho=3, seed=row.seed).cost
            assert line["method"] == "'=1+1"
    assert (space.out / "summary.txt").read_text("utf-8") == f"{study}\n"
    assert json.loads((space.out / "study.json").read_text()) == study.to_dict()
    assert (space.out / "profiles.png").read_bytes().startswith(b"\x89PNG")
    assert "'=1+1" in (space.out / "profiles.csv").read_text("utf-8")


def test_failures_get_rows_and_only_they_and_changed_inputs_run_again(space, in_process):
    for name in ("kept.csv", "changed.csv"):
        space.points(name, 20, seed=len(name))
    space.write("""
        instances = ["late.csv", "kept.csv", { source = "changed.csv", k = [2, 21] }]
        k = 2
        methods = ["cooper"]
    """)
    first = run_study(space.file, space.out, workers=1)
    assert [row.status for row in first.rows] == ["failed", "feasible", "feasible", "failed"]
    assert "late.csv" in first.rows[0].error
    assert "k = 21 is more than" in space.table()[3]["error"]
    assert "k = 21 is more than" in str(first)

    space.points("late.csv", 20, seed=1)
    space.points("changed.csv", 30)
    second = run_study(space.file, space.out, workers=1)
    assert [row.status for row in second.rows] == ["feasible"] * 4
    assert second.reused == 1
    assert second.rows[1] == first.rows[1]
    assert second.rows[2].cost != first.rows[2].cost


def test_a_method_that_refuses_an_instance_does_not_stop_the_rest(space, in_process):
    space.points("a.csv", 5000)
    space.write('instances = ["a.csv"]\nk = 100\nmethods = ["mip", "cooper"]')
    refused, finished = run_study(space.file, space.out, workers=1).rows
    assert (refused.status, finished.status) == ("failed", "feasible")
    assert refused.error
    assert list(space.stored()) == [f"{finished.key}.json"]


@pytest.mark.parametrize("folder", [VERSION_1, VERSION_2], ids=lambda folder: folder.name)
def test_a_stored_study_opens_without_running_anything(space, in_process, folder):
    shutil.copytree(folder, space.path, dirs_exist_ok=True)
    expected, stored = space.table(), space.stored()
    study = run_study(space.file, space.out)
    assert study.reused == len(study.rows) == len(expected)
    assert space.stored() == stored
    for old, new in zip(expected, space.table(), strict=True):
        assert old.items() <= new.items()


def test_the_runs_of_a_version_2_study_verify():
    runs = sorted(VERSION_2.glob("out/runs/*.json"))
    audits = [audit_file(VERSION_2 / "shops.csv", run, require_proof=True) for run in runs]
    assert [check.standing for audit in audits for check in audit.checks] == ["ok"] * 3


def test_a_half_finished_version_1_study_does_only_the_rest(old_study):
    expected = old_study.table()
    for file in [*sorted(old_study.out.glob("runs/*.json"))[::2], *old_study.out.glob("*.*")]:
        file.unlink()
    kept = old_study.stored()
    study = run_study(old_study.file, old_study.out)
    assert study.reused == len(kept) == 3
    assert kept.items() < old_study.stored().items()
    assert [row.key for row in study.rows] == [row["key"] for row in expected]
    assert all(row.cost for row in study.rows)


def test_damaged_runs_are_done_again(old_study, caplog):
    files = sorted(old_study.out.glob("runs/*.json"))
    files[0].write_bytes(files[0].read_bytes()[:100])
    shutil.copy(files[2], files[1])
    study = run_study(old_study.file, old_study.out, workers=1)
    assert study.reused == len(files) - 2
    assert all(row.cost for row in study.rows)
    assert caplog.text.count("is damaged") == 2


def test_a_later_format_is_refused_and_kept(old_study):
    next(old_study.out.glob("runs/*.json")).write_text('{"format_version": 99}')
    stored = old_study.stored()
    with pytest.raises(InputError, match="format_version 99"):
        run_study(old_study.file, old_study.out)
    assert old_study.stored() == stored


@pytest.mark.parametrize("source", ["out/runs.csv", "link.csv"])
def test_output_never_replaces_an_input(space, source):
    space.out.mkdir()
    space.points("out/runs.csv", 5)
    (space.path / "link.csv").symlink_to(space.out / "runs.csv")
    before = (space.out / "runs.csv").read_bytes()
    space.write(f'instances = ["{source}"]\nk = 2\nmethods = ["cooper"]')
    with pytest.raises(InputError, match="is an input"):
        run_study(space.file, space.out)
    assert (space.out / "runs.csv").read_bytes() == before


def test_an_unusable_folder_is_refused(old_study):
    with pytest.raises(InputError, match="cannot write in"):
        run_study(old_study.file, old_study.file)


@pytest.mark.parametrize(("threads", "workers"), [(None, 8), (3, 2), (16, 1)])
def test_workers_times_threads_fit_the_cores(space, monkeypatch, threads, workers):
    monkeypatch.setattr("mflp_solvers.core.options._cores", lambda: 8)
    space.write('instances = ["paper14"]\nmethods = ["cooper"]\nseeds = "1:20"')
    runs = plan_runs(read_spec(space.file), threads)
    assert running._open_pool(runs, None, None).capacity() == workers


def test_the_example_study_is_valid():
    runs = plan_runs(read_spec(Path(__file__).parents[2] / "examples" / "study.toml"), None)
    assert len({run.key for run in runs} - {None}) == len(runs) > 1
