"""Sites and constraints through each command. shops.csv is two groups on a line."""

import json
from pathlib import Path

import highspy
import pytest

from mflp_solvers.cli import main

FILES = {
    "plots.csv": "name,x,y,rent,floor\nP,1,0,2,7\nQ,50,0,1,9\nR,100,0,3,5\n",
    "table.csv": "shop,P,Q,R\nA,1,2,9\nB,2,1,9\nC,9,2,1\nD,9,1,2\n",
    "roads.csv": "from,to,minutes\nA,B,1\nB,C,10\nC,D,2\n",
    "names.csv": "name\nQ\nR\n",
    "pmed.txt": "4 3 2\n1 2 1\n2 3 10\n3 4 2\n",
}
PROBLEMS = {
    "shops.csv -k 2 --sites plots.csv": 11,
    "shops.csv -k 2 --sites points --rounding down": 7,
    "shops.csv --sites plots.csv --opening-cost rent": 16,
    "shops.csv --sites plots.csv --opening-cost 1000": 1599,
    "shops.csv -k 2 --sites plots.csv --capacity floor --split": 110,
    "shops.csv -k 2 --distances table.csv": 14,
    "shops.csv -k 2 --network roads.csv --length minutes --direction round-trip": 6,
    "shops.csv -k 2 --capacity 5,7": 99,
    "shops.csv -k 2 --max-distance 2": 19,
    "pmed.txt": 3,
}


@pytest.fixture(autouse=True)
def files(mflp):
    for name, text in FILES.items():
        Path(name).write_text(text)


@pytest.mark.parametrize(("problem", "optimum"), PROBLEMS.items())
def test_a_problem_is_solved_verified_and_exported(mflp, problem, optimum):
    record = mflp.json(f"solve {problem}")
    assert (record["status"], record["format_version"]) == ("optimal", 2)
    assert record["cost"] == pytest.approx(optimum, rel=1e-4)
    Path("result.json").write_text(json.dumps(record))
    mflp(f"verify {problem.split()[0]} result.json --require-proof")
    mflp(f"verify {problem} result.json --require-proof")
    mflp(f"export {problem} model.lp")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel("model.lp")
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(optimum, rel=1e-3)


def test_compare_runs_the_methods_that_take_the_problem(mflp):
    record = mflp.json("compare shops.csv -k 2 --distances table.csv")
    assert {run["method"] for run in record["results"]} == {"cooper", "search", "mip", "exact"}
    assert min(run["cost"] for run in record["results"]) == 14


@pytest.mark.parametrize("start", ["names.csv", "places.csv"])
def test_a_start_at_sites_is_given_by_names_or_positions(mflp, start):
    Path("places.csv").write_text("x,y\n50,0\n100,0\n")
    record = mflp.json(f"solve shops.csv --sites plots.csv --start {start}")
    assert (record["k"], record["start_cost"], record["cost"]) == (2, 299, 11)


def test_for_sweep_a_number_picks_k_and_a_column_prices_the_sites(mflp):
    picking = mflp.json("sweep shops.csv -k 1:3 --sites plots.csv --opening-cost 10")
    assert (picking["best_k"], picking["results"][1]["cost"]) == (2, 11)
    pricing = mflp.json("sweep shops.csv -k 1:3 --sites plots.csv --opening-cost rent")
    assert [run["cost"] for run in pricing["results"]] == [600, 16, 17]


@pytest.mark.parametrize("command", ["solve -k 2", "compare -k 2", "sweep -k 1:2"])
def test_without_a_solution_the_status_is_3_and_the_verdict_is_kept(mflp, no_drawing, command):
    ran = mflp(f"{command} shops.csv --capacity 5.5 --out plan", status=3)
    assert "infeasible" in ran.stdout
    mflp("verify shops.csv plan/result.json --require-proof")


def test_a_sweep_goes_on_past_an_infeasible_k(mflp):
    record = mflp.json("sweep shops.csv -k 1:2 --sites points --capacity 6")
    assert [run["cost"] for run in record["results"]] == [None, 7]


def test_unknown_has_status_3_too(mflp):
    Path("triangle.csv").write_text("x,y\n0,0\n19,0\n9.5,16\n")  # any two fit in one circle
    record = mflp.json("solve triangle.csv -k 1 --max-distance 10 --method cooper", status=3)
    assert (record["status"], record["cost"]) == ("unknown", None)


def test_the_file_of_sites_is_never_overwritten(mflp):
    Path("centers.csv").write_text(FILES["plots.csv"])
    mflp("solve shops.csv -k 2 --sites centers.csv --out .", status=2)
    assert Path("centers.csv").read_text() == FILES["plots.csv"]


@pytest.mark.parametrize("command", ["solve", "compare", "sweep", "verify", "export"])
def test_help_lists_every_option_under_a_purpose(mflp, command):
    text = mflp(f"{command} --help").stdout
    assert "Other options" not in text
    assert "--split" in text.partition("Capacities and reach:")[2].partition("\n\n")[0]
    flags = [flag for option in main.commands[command].params for flag in option.opts]
    assert all(f" {flag}" in text for flag in flags if flag.startswith("-"))


def test_a_sweep_from_the_existing_centres_alone_states_the_new_ones_capacity(mflp):
    Path("old.csv").write_text("x,y,floor\n4,0,6\n")
    line = "sweep shops.csv -k 1:2 --existing old.csv --capacity floor --method cooper"
    Path("result.json").write_text(mflp(f"{line} --json").stdout)
    for ran in (mflp(line), mflp("verify shops.csv result.json")):
        assert "capacity 6 to unlimited" in ran.stdout


def test_without_a_solution_every_cost_is_null(mflp):
    line = "solve shops.csv --sites plots.csv --opening-cost rent --capacity 1"
    record = mflp.json(line, status=3)
    assert [record[name] for name in ("cost", "transport_cost", "opening_cost")] == [None] * 3


def test_an_option_that_needs_sites_is_named_by_its_flag(mflp):
    assert "--opening-cost needs sites" in mflp("solve shops.csv -k 2 --opening-cost 3", 2).stderr
