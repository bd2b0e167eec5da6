"""What each command prints and writes when all goes well."""

import json
import math
from pathlib import Path

import highspy
import pytest

from mflp_instances import INSTANCES
from mflp_solvers.methods.table import METHODS

RECORD_KEYS = {
    *("format_version", "method", "status", "k", "cost", "lower_bound", "gap", "centers"),
    *("assignment", "seconds", "options", "seed", "versions", "stop_reason"),
}


def test_solve_prints_one_record_and_its_notes_elsewhere(mflp):
    ran = mflp("solve shops.csv -k 2 --json")
    record = json.loads(ran.stdout)
    assert record.keys() >= RECORD_KEYS
    assert (record["method"], record["status"]) == ("exact", "optimal")
    assert record["cost"] == pytest.approx(7)
    assert record["gap"] == (record["cost"] - record["lower_bound"]) / record["cost"]
    served_from = [record["centers"][center][0] for center in record["assignment"]]
    assert served_from == pytest.approx([0, 0, 100, 100], abs=1e-6)
    assert "demand" in ran.stderr
    assert "euclidean" in ran.stderr


def test_solve_prints_a_summary(mflp):
    lines = [line.split() for line in mflp("solve shops.csv -k 2").stdout.splitlines()]
    assert ["cost", "7.000000"] in lines
    assert ["status", "optimal"] in lines


def test_a_heuristic_has_no_bound_and_is_never_optimal(mflp):
    record = mflp.json("solve shops.csv -k 2 --method cooper")
    assert (record["lower_bound"], record["gap"], record["status"]) == (None, None, "feasible")


def test_a_record_holds_the_options_that_repeat_it(mflp):
    flags = "--time-limit inf --gap 0.5 --seed 7 --threads 1 --iterations 9 --set rho=3"
    record = mflp.json(f"solve paper14 --method dca-paper {flags}")
    stated = {"time_limit": None, "gap": 0.5, "seed": 7, "threads": 1, "iterations": 9, "rho": 3}
    assert record["options"] == stated


def test_standard_input_and_reading_flags_are_honoured(mflp):
    record = mflp.json(
        "solve - -k 1 --columns a,b --weight none --metric great-circle --unit miles",
        stdin="b;weight;a\n0;9;179\n0;9;-179\n",
    )
    assert record["cost"] == pytest.approx(math.radians(2) * 3958.76, rel=1e-5)


def test_existing_centres_come_first_and_stay(mflp):
    record = mflp.json("solve shops.csv -k 2 --existing depot.csv")
    assert record["centers"][0] == [4, 0]
    assert record["cost"] == pytest.approx(23)


def test_a_start_is_graded_against_the_bound(mflp):
    record = mflp.json("solve shops.csv -k 2 --start theirs.csv")
    assert record["start_cost"] == 23
    assert record["start_gap"] == pytest.approx(16 / 23, abs=1e-4)
    text = mflp("solve shops.csv -k 2 --start theirs.csv").stdout
    assert "start costs 23.00000, a gap of 69.57%" in text


@pytest.mark.parametrize(
    ("flags", "k"),
    [
        ("--start theirs.csv", 2),
        ("--start theirs.csv --existing depot.csv", 2),
        ("--start depot.csv --existing far.csv", 3),
    ],
)
def test_a_start_gives_k(mflp, flags, k):
    Path("far.csv").write_text("x,y\n50,50\n60,60\n")
    assert mflp.json(f"solve shops.csv --method cooper {flags}")["k"] == k


@pytest.mark.parametrize("file", ["centers.csv", "result.json"])
def test_written_centres_read_back_as_a_start(mflp, no_drawing, file):
    first = mflp.json("solve us-cities -k 3 --method kmeans --out plan")
    again = mflp.json(f"solve us-cities --method kmeans --start plan/{file}")
    assert again["start_cost"] == first["cost"]


def test_plain_compare_runs_every_method_on_the_papers_points(mflp):
    document = mflp.json("compare")
    assert document["format_version"] == 1
    assert [record["method"] for record in document["results"]] == list(METHODS)
    assert document["lower_bound"] == pytest.approx(22.1352, rel=1e-4)
    for record in document["results"]:
        assert record.keys() >= RECORD_KEYS
        assert record["lower_bound"] == document["lower_bound"] <= record["cost"]


def test_compare_prints_the_methods_asked_for(mflp):
    lines = mflp("compare shops.csv -k 2 --methods exact,kmeans").stdout.splitlines()
    assert [line.split()[:2] for line in lines[4:6]] == [
        ["exact", "7.000000"],
        ["kmeans", f"{2 * 5 / 6 * 7:.6f}"],
    ]


@pytest.mark.parametrize(("text", "ks"), [("1:3", [1, 2, 3]), ("1:4:2", [1, 3]), ("4,2", [2, 4])])
def test_sweep_takes_ranges_and_lists(mflp, text, ks):
    assert mflp.json(f"sweep shops.csv -k {text} --method cooper")["ks"] == ks


def test_sweep_names_the_best_k(mflp):
    text = mflp("sweep shops.csv -k 1:4 --opening-cost 3.5").stdout
    assert "the best k is 3, with a total of 13.50000" in text


def test_out_writes_the_four_files_and_stdout_stays_the_record(mflp):
    ran = mflp("solve shops.csv -k 2 --out new/plan --json")
    names = {file.name for file in Path("new/plan").iterdir()}
    assert names >= {"result.json", "centers.csv", "assignments.csv", "report.html"}
    assert Path("new/plan/result.json").read_text() == ran.stdout


def test_instances_lists_each_with_its_origin_and_licence(mflp):
    text = mflp("instances").stdout
    for entry in INSTANCES.values():
        assert all(part in text for part in (entry.name, entry.origin, entry.licence))
    assert [entry["name"] for entry in mflp.json("instances")["instances"]] == list(INSTANCES)


@pytest.mark.parametrize("file", ["model.lp", "model.mps"])
def test_an_exported_model_has_the_same_optimum(mflp, file):
    mflp(f"export shops.csv -k 2 --existing depot.csv {file}")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(file)
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(23, rel=1e-3)
