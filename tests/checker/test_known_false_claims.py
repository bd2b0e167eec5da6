"""False bounds that were once returned, and false claims that once passed."""

import json
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from enumeration import optimal_cost

from mflp_models import Instance, read_instance
from mflp_solvers import solve, verify
from mflp_solvers.cli import main
from mflp_solvers.experiments.audit import audit

INPUTS = Path(__file__).parent / "inputs"


def mflp_verify(name, *flags):
    source = INPUTS / "triangle.csv" if name == "subnormal-point" else "paper14"
    line = ["verify", str(source), str(INPUTS / f"false-{name}.json"), *flags]
    return CliRunner().invoke(main, line, catch_exceptions=False)


def lines_of(ran, word):
    return [line for line in ran.stdout.splitlines() if line.startswith(word)]


@pytest.mark.parametrize("name", ["subnormal-offset", "nearly-equal"])
def test_one_centre_beside_a_point_whose_distance_underflows(name):
    instance = read_instance(INPUTS / f"{name}.csv", 1)
    result = solve(instance, threads=1)
    assert result.lower_bound <= min(result.cost, optimal_cost(instance))
    assert result.status == "optimal"
    assert verify(instance, result, require_proof=True).ok


def test_the_bound_on_the_globe_is_not_above_a_distance_of_45_centimetres():
    point, center = [48.638698, 54.445007], [48.638697, 54.445011]
    instance = Instance([point], 1, existing=[center], metric="great-circle")
    result = solve(instance)
    assert 0.000449455462 < result.lower_bound <= 0.00044945546245031  # from 60 digits
    assert verify(instance, result).ok


def test_a_great_weight_buys_no_room_for_a_false_cost(claim):
    points = [[0, 0], [10, 0], [30, 0], [90, 0]]
    instance = Instance(points, 2, [1e15, 1, 1, 1], metric="great-circle")
    record = claim(instance, [[1e-300, 0], [180, 0]], {"kind": "trivial", "bound": 0})
    assert record["cost"] == pytest.approx(14455, abs=1)
    assert verify(instance, record).ok
    assert "these centres cost 1445" in verify(instance, record | {"cost": 4448.0}).message


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("subnormal-point", "proves only"),
        ("above-own-start", "above the cost 18.4697"),
        ("comparison", "above a cost of 18.4697"),
        ("sweep", "above the cost 32.6454"),
        ("gap-option", "gap must be from 0 to 1"),
        ("nan-opening-cost", "opening_cost must be a number"),
    ],
)
def test_a_false_document_fails(name, reason):
    ran = mflp_verify(name)
    assert ran.exit_code == 1
    assert any(reason in line for line in lines_of(ran, "FAILED"))


def test_a_choice_of_k_that_rests_on_no_certificate_is_not_called_proven():
    document = json.loads((INPUTS / "false-sweep.json").read_text())
    document["results"][1]["start"] = None  # which alone refutes the bound
    last = audit(read_instance("paper14", 1), document)[-1]
    assert (last.subject, last.standing) == ("best_k", "unchecked")
    assert "No certificate rules out k = 2" in last.message


def test_a_bound_borrowed_from_a_run_that_is_not_there_is_unchecked():
    ran = mflp_verify("borrowed-bound")
    assert (ran.exit_code, lines_of(ran, "ok"), len(lines_of(ran, "unchecked"))) == (0, [], 1)
    assert mflp_verify("borrowed-bound", "--require-proof").exit_code == 1


def test_centres_that_are_declared_to_exist_are_stated_and_can_be_ruled_out():
    problem = json.loads(mflp_verify("all-existing", "--json").stdout)["problem"]
    assert np.shape(problem["existing"]) == (problem["k"], 2) == (3, 2)
    assert mflp_verify("all-existing").exit_code == 0
    ran = mflp_verify("all-existing", "--existing", "none")
    assert (ran.exit_code, "other existing centres" in ran.stdout) == (1, True)


def test_a_document_that_shares_points_badly_does_not_prove_its_own_cost():
    instance = Instance([[1, 0], [99, 0]], 2, existing=[[0, 0], [100, 0]], split=True)
    record = solve(instance, threads=1).to_dict()
    assert record["cost"] == 2
    assert verify(instance, record, require_proof=True).ok
    record["shares"] = {"points": [0, 0, 1, 1], "centers": [0, 1, 0, 1], "shares": [0.5] * 4}
    record |= {"cost": 100.0, "transport_cost": 100.0, "lower_bound": 100.0, "gap": 0.0}
    record["certificate"]["bound"] = 100.0
    assert verify(instance, record) == (False, "The certificate proves only 2.0, not 100.0.")
