"""`mflp verify` on whole documents. The checker's own tests cover the certificates."""

import json
from pathlib import Path

import pytest

SOLVE = "solve shops.csv -k 2 --start theirs.csv"
COMPARE = "compare shops.csv -k 2 --methods kmeans,exact"
SWEEP = "sweep shops.csv -k 1:3 --opening-cost 5"
NO_BOUND = {"lower_bound": None, "gap": None, "status": "feasible"}


def verify(mflp, document, status=0, flags="", source="shops.csv"):
    Path("result.json").write_text(json.dumps(document))
    return mflp(f"verify {source} result.json {flags}", status=status)


def claim_bound(record, bound):
    """Raise a record's bound, and make its other fields agree."""
    gap = (record["cost"] - bound) / record["cost"]
    record.update(lower_bound=bound, gap=gap, status="optimal" if gap <= 1e-4 else "feasible")


@pytest.mark.parametrize("line", [SOLVE, COMPARE, SWEEP])
def test_what_was_printed_verifies(mflp, line):
    report = json.loads(verify(mflp, mflp.json(line), flags="--json").stdout)
    assert report["ok"]
    assert pytest.approx(7, rel=1e-4) in [check["proven_bound"] for check in report["checks"]]


def test_the_input_is_read_as_it_was_for_the_run(mflp):
    flags = "--columns x,y --weight none --metric great-circle --unit miles --existing depot.csv"
    text = verify(mflp, mflp.json(f"solve shops.csv -k 2 {flags}")).stdout
    assert "miles), k = 2, including 1 existing" in text


def test_the_same_points_under_other_headers_verify(mflp):
    Path("bare.csv").write_text("weight,X,Y\n5,0,0\n1,4,0\n5,100,0\n1,103,0\n")
    assert "is proven" in verify(mflp, mflp.json(SOLVE), source="bare.csv").stdout


def test_a_file_that_powershell_saved_verifies(mflp):
    Path("result.json").write_text(mflp(f"{SOLVE} --json").stdout, encoding="utf-16")
    assert "is proven" in mflp("verify shops.csv result.json").stdout


def test_a_bound_without_a_certificate_is_not_called_proven(mflp):
    record = mflp.json("solve shops.csv -k 2 --method mip")
    (check,) = json.loads(verify(mflp, record, flags="--json").stdout)["checks"]
    assert "no certificate" in check["message"]
    assert check["proven_bound"] is None
    assert check["standing"] == "unchecked"
    assert "\nunchecked  mip: " in verify(mflp, record).stdout
    assert "A proof is required" in verify(mflp, record, 1, "--require-proof").stdout


@pytest.mark.parametrize("line", [SOLVE, COMPARE, SWEEP, "solve shops.csv -k 2 --method cooper"])
def test_requiring_a_proof_fails_no_proven_claim(mflp, line):
    assert "unchecked" not in verify(mflp, mflp.json(line), flags="--require-proof").stdout


def test_the_output_states_the_problem_and_the_tolerance(mflp):
    record = mflp.json("solve shops.csv -k 2 --existing depot.csv --gap 0.25")
    assert "a gap of at most 25%" in verify(mflp, record).stdout
    report = json.loads(verify(mflp, record, flags="--json").stdout)
    assert (report["tolerance"], report["rounding"]) == (0.25, 1e-9)
    assert (report["problem"]["k"], report["problem"]["existing"]) == (2, [[4, 0]])


def test_a_sweep_of_the_first_release_may_rest_on_mip_but_is_not_called_proven(mflp):
    document = mflp.json(f"{SWEEP} --method mip") | {"best_k_proven": True}
    assert "unchecked  best_k: No certificate rules out" in verify(mflp, document).stdout


def test_a_methods_own_parameters_are_held_to_its_rules(mflp):
    record = mflp.json("solve shops.csv -k 2 --method dca-paper --set beta=0.5")
    assert "FAILED" not in verify(mflp, record).stdout
    record["options"]["beta"] = 2
    assert "beta must be below 1" in verify(mflp, record, 1).stdout


@pytest.mark.parametrize(
    ("source", "flags", "reason"),
    [
        ("paper14", "", "other data"),
        ("shops.csv", "--weight none", "other data"),
        ("shops.csv", "-k 3", "k = 2, not 3"),
        ("shops.csv", "--existing depot.csv", "existing"),
        ("shops.csv", "--metric great-circle", "metric"),
    ],
)
def test_another_problem_fails(mflp, source, flags, reason):
    assert reason in verify(mflp, mflp.json(SOLVE), 1, flags, source).stdout


@pytest.mark.parametrize(
    ("line", "tamper", "reason"),
    [
        (SOLVE, lambda d: d.update(cost=6.5), "cost"),
        (SOLVE, lambda d: d.update(centers=[[1, 0], [100, 0]]), "these centres cost"),
        (f"{SOLVE} --gap 0.5", lambda d: claim_bound(d, d["cost"]), "lower_bound"),
        (SOLVE, lambda d: d.update(certificate=None), "certificate"),
        (SOLVE, lambda d: d.update(start_cost=8), "start_cost"),
        (SOLVE, lambda d: d.update(start_gap=0), "start_gap"),
        (SOLVE, lambda d: d.update(k=9), "k = 9"),
        (SOLVE, lambda d: d.update(method="oracle"), "unknown method"),
        (SOLVE, lambda d: d.update(seed=3), "seed"),
        (SOLVE, lambda d: d["options"].update(luck=1), "no option 'luck'"),
        (COMPARE, lambda d: d.update(lower_bound=7.5), "lower_bound"),
        (COMPARE, lambda d: d.update(best_method="kmeans"), "best_method"),
        (COMPARE, lambda d: d["bounds"].update(mip=7.5), "bound"),
        (COMPARE, lambda d: claim_bound(d["results"][0], 11), "No run proved"),
        (COMPARE, lambda d: d["results"].pop(), "No run proved"),
        (SWEEP, lambda d: d.update(best_k=3), "best_k"),
        (SWEEP, lambda d: d.update(opening_cost=-1), "opening_cost must be"),
        (SWEEP, lambda d: d.update(best_k_proven="yes"), "best_k_proven"),
        (SWEEP, lambda d: d["results"][0].update(NO_BOUND), "No bound rules out k = 1"),
        (SWEEP, lambda d: d.update(opening_cost=1), "totals"),
        (SWEEP, lambda d: d["results"][2].update(cost=1), "k = 3"),
    ],
)
def test_a_false_claim_fails_with_the_reason(mflp, line, tamper, reason):
    document = mflp.json(line)
    tamper(document)
    lines = verify(mflp, document, status=1).stdout.splitlines()
    assert any(line.startswith("FAILED") and reason in line for line in lines)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not valid JSON"),
        ("[" * 100_000, "not valid JSON"),
        ('{"cost": NaN}', "NaN"),
        ("[1]", "not a result"),
        ('{"format_version": 99}', "upgrade"),
        ('{"format_version": 1, "kind": "study"}', "not the output of"),
        ('{"format_version": 1, "kind": "result"}', "'instance' is missing"),
    ],
    ids=lambda text: text[:20],
)
def test_a_file_that_is_no_result_is_refused(mflp, text, message):
    Path("result.json").write_text(text)
    assert message in mflp("verify shops.csv result.json", status=2).stderr


def strip_certificate(record):
    claim_bound(record, record["cost"])
    record.update(certificate=None, bound_source="mip: mip")


def test_a_sweep_cannot_borrow_a_bound(mflp):
    document = mflp.json(SWEEP)
    strip_certificate(document["results"][0])
    assert "FAILED  k = 1: No run proved" in verify(mflp, document, status=1).stdout


def test_a_comparisons_prover_cannot_borrow_its_bound(mflp):
    document = mflp.json("compare shops.csv -k 2 --methods exact")
    strip_certificate(document["results"][0])
    bound = document["results"][0]["lower_bound"]
    document.update(lower_bound=bound, bounds={"exact": bound})
    assert "FAILED  exact: No run proved" in verify(mflp, document, status=1).stdout


def test_a_bound_credited_to_exact_needs_its_certificate(mflp):
    document = mflp.json("compare shops.csv -k 2 --methods mip")
    document["bounds"]["exact"] = document["lower_bound"] / 2
    assert "No certificate proves exact's" in verify(mflp, document, status=1).stdout


def test_a_start_with_too_many_centres_gets_no_grade(mflp):
    record = mflp.json(SOLVE)
    record.update(start=[[0, 0], [4, 0], [100, 0], [103, 0]], start_cost=0.0, start_gap=0.0)
    assert "start must be" in verify(mflp, record, status=1).stdout
