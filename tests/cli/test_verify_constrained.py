"""`mflp verify` on documents with sites, tables, roads, capacities and distance limits."""

import json
from pathlib import Path

import pytest
from forging import without_solution

from mflp_models import read_instance
from mflp_solvers import save, solve

FILES = {
    "towns.csv": "name,x,y,demand,tons\nA,0,0,5,1\nB,4,0,1,2\nC,100,0,5,2\nD,103,0,1,3\n",
    "plots.csv": "name,x,y,rent,room\nP,0,0,9,6\nQ,50,0,1,9\nR,100,0,4,5\nS,4,0,2,7\n",
    "old.csv": "name,x,y,room\nS,4,0,7\n",
    "km.csv": "town,P,Q,R\nA,1,7,\nB,2,6,30\nC,,5,1\nD,40,9,2\n",
    "roads.csv": "from,to,length\nA,B,4\nB,C,96\nC,D,3\n",
}
PROBLEMS = [
    "towns.csv --sites points --rounding nearest",
    "towns.csv --sites plots.csv --capacity room --existing old.csv",
    "towns.csv --sites plots.csv --capacity 4.5 --load tons --split --max-distance 60",
    "towns.csv --distances km.csv",
    "towns.csv --network roads.csv --direction round-trip",
    "towns.csv --capacity 5,7 --existing depot.csv",
    "towns.csv --capacity 4 --load tons --max-distance 70",
]
SITES = "solve towns.csv -k 2 --sites plots.csv --capacity room --max-distance 60"
IMPOSSIBLE = "towns.csv --sites plots.csv --max-distance 10"


@pytest.fixture(autouse=True)
def files(mflp):
    for name, text in FILES.items():
        Path(name).write_text(text)


def checks(mflp, document, status=0, flags="", source="towns.csv"):
    Path("result.json").write_text(json.dumps(document))
    return mflp.json(f"verify {source} result.json {flags}", status=status)["checks"]


def failure(mflp, document, flags=""):
    return next(check for check in checks(mflp, document, 1, flags) if not check["ok"])["message"]


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize(
    "command", ["solve -k 2", "compare -k 2 --methods search,exact", "sweep -k 2:3"]
)
def test_what_was_printed_verifies_from_its_own_reading(mflp, command, problem):
    found = checks(mflp, mflp.json(f"{command} {problem}"), flags="--require-proof")
    assert any(check["proven_bound"] for check in found)


def test_a_free_k_verifies_and_is_stated(mflp):
    document = mflp.json("solve towns.csv --sites plots.csv --opening-cost rent")
    assert "any number of centres" in failure(mflp, document, "-k 2")
    assert "opening_cost" in failure(mflp, document, "--opening-cost 3")
    problem = mflp.json("verify towns.csv result.json")["problem"]
    assert (problem["k"], problem["free_k"], problem["sites"]) == (None, True, 4)


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        ("--capacity 7", "capacity"),
        ("--capacity none", "capacity"),
        ("--load tons", "loads"),
        ("--split", "served whole"),
        ("--max-distance 61", "max_distance"),
        ("--max-distance inf", "max_distance"),
        ("--rounding down", "rounding"),
        ("--existing old.csv", "existing"),
        ("--sites points --capacity 7", "capacity"),
        ("--weight none", "other data"),
        ("-k 3", "k = 2, not 3"),
    ],
)
def test_another_problem_fails(mflp, flags, reason):
    assert reason in failure(mflp, mflp.json(SITES), flags)


def test_a_plain_result_fails_for_a_problem_with_constraints(mflp):
    assert "capacity" in failure(mflp, mflp.json("solve towns.csv -k 2"), "--capacity 6")


def test_sites_that_have_changed_since_fail(mflp):
    document = mflp.json(SITES)
    Path("plots.csv").write_text(FILES["plots.csv"].replace("Q,50", "Q,51"))
    assert "other data" in failure(mflp, document)


def test_files_that_moved_with_the_input_are_found(mflp):
    document = mflp.json(SITES)
    Path("moved").mkdir()
    for name in ("towns.csv", "plots.csv"):
        Path(name).rename(Path("moved", name))
    assert checks(mflp, document, source="moved/towns.csv")[0]["proven_bound"]


@pytest.mark.parametrize(
    ("reading", "changes"),
    [
        ({}, {"capacity": 6.5, "split": True, "max_distance": 99, "existing": [[1, 1]]}),
        ({}, {"sites": "points", "opening_cost": 3, "k": None, "rounding": "down"}),
        ({"capacity": 9}, {"capacity": 6}),
        ({"capacity": [5, 7], "existing": [[4, 0]]}, {"k": 3}),
        ({"distances": "km.csv"}, {"existing": ["Q"]}),
    ],
)
def test_what_a_program_set_in_memory_is_taken_from_the_description(mflp, reading, changes):
    instance = read_instance("towns.csv", 2, **reading).replace(**changes)
    save(solve(instance, threads=1), "plan", report=False)
    assert "is proven" in mflp("verify towns.csv plan/result.json --require-proof").stdout


@pytest.mark.parametrize("command", ["solve", "compare --methods search,exact"])
def test_an_infeasible_verdict_verifies(mflp, command):
    document = mflp.json(f"{command} {IMPOSSIBLE} -k 1", status=3)
    found = checks(mflp, document, flags="--require-proof")
    assert "It is proven that none exists" in found[-1]["message"]


def test_a_sweep_proves_its_choice_past_an_infeasible_k(mflp):
    document = mflp.json(f"sweep {IMPOSSIBLE} -k 1:3 --opening-cost 50")
    assert (document["results"][0]["status"], document["best_k_proven"]) == ("infeasible", True)
    assert {check["standing"] for check in checks(mflp, document)} == {"ok"}
    document["results"][0]["certificate"] = None
    assert checks(mflp, document)[-1]["message"].startswith("No certificate rules out k = 1")


@pytest.mark.parametrize("command", ["compare -k 2 --methods search,exact", "sweep -k 2:3"])
def test_infeasible_fails_beside_a_solution(mflp, command):
    document = mflp.json(f"{command} {IMPOSSIBLE}")
    last = without_solution(document["results"][1], float("inf"))
    document["results"][1] = last | {"certificate": None}
    assert "bound inf is above a cost of" in failure(mflp, document)
