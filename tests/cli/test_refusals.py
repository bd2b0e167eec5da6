"""Bad input gets one message and exit status 2, before any solving."""

import os
from pathlib import Path

import pytest


@pytest.fixture
def unsolved(mflp, monkeypatch):
    monkeypatch.setattr("mflp_solvers.api.propose", None)  # Any solving would now crash.


def contents():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve missing.csv -k 1", "missing.csv"),
        ("solve shops.csv", "-k"),
        ("solve shops.csv -k 0", "at least 1"),
        ("solve shops.csv -k 5", "k = 5 is more than the 4"),
        ("solve shops.csv -k two", "'two'"),
        ("solve shops.csv -k 2 --weight sales", "sales"),
        ("solve paper14 --method best", "'best'"),
        ("solve paper14 --time-limit nan", "--time-limit must be"),
        ("solve paper14 --gap 2", "--gap must be"),
        ("solve paper14 --seed -1", "--seed must be"),
        ("solve paper14 --threads 0", "--threads must be"),
        ("solve paper14 --set rho", "NAME=VALUE"),
        ("solve paper14 --set rho=1", "no option 'rho'"),
        ("solve paper14 --set seed=1", "not a method's own"),
        ("solve paper14 -k 3 --start theirs.csv", "2 centres, but k is 3"),
        ("solve paper14 -k 1 --existing theirs.csv", "2 existing"),
        ("solve paper14 --out shops.csv", "not a folder"),
        ("solve paper14 --out shops.csv/plan", "not a folder"),
        ("solve paper14 --out ''", "must be a path"),
        (f"solve paper14 --out new/{'x' * 300}", "cannot write"),
        ("solve missing.csv -k 1 --out new", "missing.csv"),
        ("compare --methods dca,best", "'best'"),
        ("compare --methods ,", "--methods must name"),
        ("compare --start depot.csv -k 2", "but k is 2"),
        ("compare --out shops.csv", "not a folder"),
        ("sweep paper14 -k 5:2", "rising range"),
        ("sweep paper14 -k 2:99999999999", "k = 15 is more than"),
        ("sweep paper14 -k 2:3 --opening-cost -1", "--opening-cost must be"),
        ("export paper14 model.txt", ".lp or .mps"),
        ("export paper14 nowhere/model.lp", "no folder"),
        ("verify paper14 missing.json", "cannot read missing.json"),
        ("verify paper14 shops.csv", "not valid JSON"),
        ("study shops.csv --out new", "not valid TOML"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(mflp, unsolved, line, message):
    before = contents()
    ran = mflp(line, status=2)
    (error,) = [line for line in ran.stderr.splitlines() if line.startswith("Error: ")]
    assert message in error
    assert ran.stdout == ""
    assert contents() == before


@pytest.mark.parametrize(
    "line",
    [
        "solve centers.csv -k 1 --out .",
        "solve link.csv -k 1 --out new/..",
        "solve twin.csv -k 1 --out .",
        "solve shops.csv --start centers.csv --out .",
        "sweep shops.csv -k 2:3 --existing centers.csv --out .",
        "export points.lp -k 1 points.lp",
    ],
)
def test_no_input_is_overwritten_under_any_name(mflp, unsolved, line):
    for name in ("centers.csv", "points.lp"):
        Path(name).write_text("x,y\n0,0\n1,1\n")
    os.symlink("centers.csv", "link.csv")
    os.link("centers.csv", "twin.csv")
    before = contents()
    assert "is an input" in mflp(line, status=2).stderr
    assert contents() == before


def test_a_folder_in_a_files_place_is_found_first(mflp, unsolved):
    Path("plan/report.html").mkdir(parents=True)
    assert "not a regular file" in mflp("solve paper14 --out plan", status=2).stderr


def test_a_parameter_out_of_range_does_not_just_skip_its_method(mflp):
    assert "rho" in mflp("compare --methods cooper,dca-paper --set rho=-1", status=2).stderr


def test_a_study_in_which_no_run_finishes_fails(mflp):
    Path("study.toml").write_text('k = 1\ninstances = ["missing.csv"]\nmethods = ["dca"]')
    assert "no run finished" in mflp("study study.toml --out results", status=2).stderr


def test_standard_input_can_be_read_only_once(mflp):
    assert "only one of" in mflp("solve - -k 2 --existing -", 2, "x,y\n0,0\n1,1\n").stderr
