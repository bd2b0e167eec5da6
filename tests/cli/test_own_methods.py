"""module:function in the command and in studies, and `mflp grade`."""

import csv
import sys
from pathlib import Path

import pytest

MODULE = """
print("imported")
def place(instance, shift=0):
    print("placing")
    return [[shift, 0], [100, 0]]
def broken(instance):
    raise KeyError("oops")
"""


@pytest.fixture
def mine(mflp, monkeypatch):
    Path("mine.py").write_text(MODULE)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield Path("mine.py")
    sys.modules.pop("mine", None)


def test_a_function_is_compared_and_verified_without_its_module(mflp, no_drawing, mine):
    assert mflp.json("solve shops.csv -k 2 --method mine:place --set shift=4")["cost"] == 23
    ran = mflp.json("compare shops.csv -k 2 --methods mine:place,mine.py:broken,exact --out out")
    assert [row["status"] for row in ran["results"]] == ["optimal", "unknown", "optimal"]
    mine.unlink()
    del sys.modules["mine"]
    mflp("verify shops.csv out/result.json --require-proof")


@pytest.mark.parametrize(
    ("name", "status", "said"),
    [
        ("mine:broken", 3, "KeyError in line 7 of mine.py"),
        ("mine:other", 2, "mine.py has no function other"),
        ("yours:place", 2, "cannot import yours"),
        ("../mine:place", 2, "is not module:function"),
        ("coper", 2, "unknown method 'coper'"),
    ],
)
def test_what_is_wrong_with_a_function_is_named(mflp, mine, name, status, said):
    assert said in mflp(f"solve shops.csv -k 2 --method {name}", status).output


def test_a_study_runs_a_function_and_repeats_it_after_an_edit(mflp, mine):
    Path("study.toml").write_text(
        'instances = ["shops.csv"]\nk = 2\n'
        'methods = [{ method = "mine:place", parameters = { shift = 4 } }, "mine:broken"]'
    )
    for code, cost in ((MODULE, 23), (MODULE.replace("100, 0", "103.0, 0"), 35)):
        mine.write_text(code)
        mflp("study study.toml --out out --workers 1")
        with open("out/runs.csv", newline="") as file:
            placed, failed = csv.DictReader(file)
        assert float(placed["cost"]) == cost
        assert failed["status"] == "failed" and "oops" in failed["error"]


def test_grade_takes_files_folders_and_a_proof(mflp, no_drawing):
    mflp("solve shops.csv -k 2 --out proof")
    for name, assignment in (("own", "center\n0\n1\n1\n1\n"), ("short", "point,center\n1,0\n")):
        Path(name).mkdir()
        Path(name, "centers.csv").write_text("x,y\n0,0\n100,0\n")
        Path(name, "assignments.csv").write_text(assignment)
    line = "grade shops.csv theirs.csv own short proof absent.csv --proof proof/result.json"
    rows = mflp.json(f"{line} --out graded")["results"]
    assert [row["cost"] for row in rows] == [23, 99, None, 7, None, 7]
    assert rows[1]["start_cost"] == 7 and "no row for point 0" in rows[2]["reason"]
    mflp("verify shops.csv graded/result.json --require-proof")
    assert "is an input" in mflp(f"{line} --out own", status=2).stderr
    assert "--proof does not hold" in mflp(f"{line} -k 3", status=2).stderr


def test_grade_reads_back_shared_points(mflp, no_drawing):
    problem = "shops.csv -k 2 --sites points --capacity 6.5,6.5,5.5,5.5 --split"
    cost = mflp.json(f"solve {problem} --out plan")["cost"]
    assert Path("plan/shared_points.csv").read_text().count("\n") == 3
    assert mflp.json(f"grade {problem} plan --proof plan/result.json")["results"][0]["cost"] == cost
