"""Scenarios and their regrets: by hand, by enumeration, and stored, opened and verified."""

import itertools
import json
import math
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from mflp_models import InputError, Instance
from mflp_solvers import read_result, save, scenarios
from mflp_solvers.cli import main
from mflp_solvers.experiments import varying
from mflp_solvers.experiments.audit_scenarios import audit_scenarios

LINE = Instance([0, 4, 10], 1, [5, 1, 1])
TOWNS = "name,x,y,now,later\na,0,0,9,1\nb,4,0,1,1\nc,10,0,1,9\nd,10,3,1,1\n"


def limits():
    return {
        "free": LINE,
        "near": LINE.replace(max_distance=6),
        "none": LINE.replace(max_distance=4),
        "two": LINE.replace(k=2),
    }


def test_regrets_by_hand_with_misfits_and_an_infeasible_scenario():
    found = scenarios(limits())
    assert [result.cost for result in found] == pytest.approx([14, 26, math.inf, 4])
    assert found["none"].status == "infeasible"
    assert found.regret["near", "free"] == pytest.approx(26 / 14 - 1)
    assert found.regret["free", "free"] == 0
    assert found.regret["free", "near"] == found.regret["two", "free"] == math.inf
    assert found.regret["free", "none"] is found.regret["none", "free"] is None
    assert found.safest is None
    text = str(found)
    assert "does not fit" in text and "no solution" in text and "has 2 centres, but k is 1" in text


@pytest.mark.parametrize("seed", range(4))
def test_regrets_under_capacities_agree_with_enumeration(seed):
    rng = np.random.default_rng(seed)
    table, demands = rng.random((6, 4)), rng.integers(1, 6, (3, 6))
    instances = {
        f"s{at}": Instance.from_distances(table, 2, weights, capacity=weights.sum() // 2 + 2)
        for at, weights in enumerate(demands)
    }
    found = scenarios(instances, gap=0)

    def least(instance, sites):
        costs = [
            instance.weights @ table[range(6), choice]
            for choice in map(list, itertools.product(sites, repeat=6))
            if np.bincount(choice, instance.weights).max() <= instance.capacity[0]
        ]
        return min(costs, default=math.inf)

    for a, b in itertools.product(instances, repeat=2):
        best = min(least(instances[b], pair) for pair in itertools.combinations(range(4), 2))
        assert found.regret[a, b] == pytest.approx(least(instances[b], found[a].sites) / best - 1)


def test_plans_find_their_sites_by_position_or_name():
    base = Instance([0, 10], 1, [2, 1], sites=[0, 10])
    turned = Instance([0, 10], 1, [1, 3], sites=[10, 5, 0])
    assert scenarios({"a": base, "b": turned}).regret["a", "b"] == 2
    first = Instance.from_distances([[0, 10], [10, 0]], 1, [2, 1], site_names=["w", "e"])
    second = Instance.from_distances([[10, 0], [0, 10]], 1, [1, 3], site_names=["e", "w"])
    assert scenarios({"a": first, "b": second}).regret["a", "b"] == 2
    elsewhere = scenarios({"a": base, "b": base.replace(sites=[3, 7])})
    assert "not a site" in elsewhere.trials["a", "b"].reason


def test_a_plan_without_an_existing_centre_does_not_fit():
    free = Instance([0, 10], None, sites="points", opening_cost=50)
    found = scenarios({"new": free, "old": free.replace(existing=[5])})
    assert "existing" in found.trials["new", "old"].reason


def test_a_scenario_takes_over_a_better_plan():
    def poor(instance):
        return [instance.weights[0]]

    instances = {f"at {w}": Instance([0, 9], 1, [w, 20]) for w in (1, 8, 4)}
    found = scenarios(instances, method=poor)
    assert [result.centers.tolist() for result in found] == [[[8]]] * 3
    assert set(found.regret.values()) == {0}
    assert "taken over" in found["at 1"].notes[-1]
    assert all(check.ok for check in audit_scenarios(instances, found.to_dict()))


def test_ctrl_c_keeps_what_is_done(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(varying, "_tried", interrupt)
    found = scenarios({"a": LINE, "b": LINE})
    assert found.interrupted and len(found) == 2 and found.regret["a", "b"] is None
    assert "not tried" in str(found)


@pytest.mark.parametrize(
    ("instances", "options", "message"),
    [
        ({}, {}, "must be a dict"),
        ([LINE], {}, "must be a dict"),
        ({"a": LINE, "b": 3}, {}, "scenario b: it must be an Instance"),
        ({"a": LINE, "b": LINE.replace(capacity=9)}, {"method": "kmeans"}, "scenario b: .*capac"),
        ({"a": LINE, "b": LINE.replace(k=2)}, {"start": [1]}, "scenario b: start has 1"),
    ],
)
def test_refusals_come_before_any_run(instances, options, message, monkeypatch):
    monkeypatch.delattr(varying, "solve")
    with pytest.raises(InputError, match=message):
        scenarios(instances, **options)


def test_stored_scenarios_open_whole(tmp_path):
    found = scenarios(limits())
    path = save(found, tmp_path, report=False)[0]
    for given in (limits(), LINE):
        assert read_result(path, given).to_dict() == found.to_dict()
    with pytest.raises(InputError, match=r"scenario free .* other data.* give a dict"):
        read_result(path, LINE.replace(weights=[1, 2, 3]))
    with pytest.raises(InputError, match=r"scenario near .* needs its instance"):
        read_result(path, {"free": LINE})


def another_plan(document):
    trial = next(t for t in document["trials"] if t["cost"] is not None)
    trial["plan"] = "two"


@pytest.mark.parametrize(
    "forge",
    [
        lambda document: document["regret"][1].__setitem__(0, 0.1),
        lambda document: document.update(safest="near"),
        lambda document: document["results"][1].update(cost=25.0),
        lambda document: [t.update(cost=20.0) for t in document["trials"] if t["cost"]],
        another_plan,
    ],
)
def test_a_forged_claim_fails_the_audit(forge):
    document = scenarios(limits()).to_dict()
    assert all(check.ok for check in audit_scenarios(limits(), document))
    forge(document)
    assert not all(check.ok for check in audit_scenarios(limits(), document))


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "towns.csv").write_text(TOWNS)
    return lambda line: CliRunner().invoke(main, line.split())


def test_the_command_tries_every_combination_and_verifies(run, tmp_path):
    done = run(
        "scenarios towns.csv -k 1 --vary weight=now,later --vary max-distance=none,8 --out o"
    )
    assert done.exit_code == 0, done.output
    document = json.loads((tmp_path / "o/result.json").read_text())
    assert document["names"][1] == "weight=now, max-distance=8"
    assert document["results"][0]["cost"] == pytest.approx(14 + math.hypot(10, 3))
    assert (tmp_path / "o/regret.csv").read_text().count("\n") == 1 + 4 * 3
    assert (tmp_path / "o/plans.csv").read_text().count("\n") == 1 + 4
    assert (tmp_path / "o/report.html").exists()
    assert run("verify towns.csv o/result.json --require-proof").exit_code == 0
    (tmp_path / "towns.csv").write_text(TOWNS.replace("10,3,1,1", "10,3,1,2"))
    checked = run("verify towns.csv o/result.json")
    assert checked.exit_code == 1 and "input of weight=later" in checked.output


@pytest.mark.parametrize(
    "vary", ["k=1,2", "capacity=9,3;none", "split=true,false", "objective=total,longest"]
)
def test_any_flag_of_the_problem_can_vary(run, vary):
    k = "" if vary.startswith("k=") else "-k 2"
    done = run(f"scenarios towns.csv {k} --weight now --vary {vary} --json")
    first, second = json.loads(done.stdout)["results"]
    assert (first["k"], first["instance"]) != (second["k"], second["instance"])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--vary weight", "is not FLAG=V1,V2"),
        ("--vary seed=1,2", "no flag of the problem"),
        ("--vary weight=now,now", "given twice"),
        ("--vary radius=1,far", "not a valid float"),
        ("--vary k=1,2", "both given and varied"),
        ("--vary weight=now,soon", "scenario weight=soon"),
        ("--weight now --vary power=1,-1", "scenario power=-1: --power"),
        ("--vary sites=-,points", "standard input"),
    ],
)
def test_the_command_names_what_it_cannot_vary(run, flags, message):
    done = run(f"scenarios towns.csv -k 1 {flags}")
    assert done.exit_code == 2 and message in done.output


@pytest.mark.parametrize("limit", ["capacity", "min_load"])
@pytest.mark.parametrize("k", [2, 6])
def test_the_order_in_which_centres_are_listed_makes_no_regret(limit, k):
    sizes = np.arange(1, k + 1)
    towns = Instance(10 * sizes, k, sizes)
    instances = {"rising": towns.replace(**{limit: sizes})}
    instances["falling"] = towns.replace(**{limit: sizes[::-1]})

    def build(instance):
        return 10.0 * getattr(instance, limit)[:, None]

    found = scenarios(instances, method=build)
    assert set(found.regret.values()) == {0}
    assert all(check.ok for check in audit_scenarios(instances, found.to_dict()))


def test_a_misfit_names_the_centre_that_stands_at_no_site():
    found = scenarios({"near": LINE.replace(sites=[0, 4]), "far": LINE.replace(sites=[9])})
    assert found.trials["near", "far"].reason == "it has a centre at (0), which is not a site"


def test_suppliers_names_are_not_taken_for_paths_when_a_result_is_verified(run):
    for names in ("c", "a,c," * 80 + "d"):  # one that is a folder, and too many for a file's name
        flags = f"--sites points -k 1 --suppliers {names} --json"
        Path("c").mkdir(exist_ok=True)
        Path("r.json").write_text(
            run(f"scenarios towns.csv {flags} --vary weight=now,later").stdout
        )
        assert run("verify towns.csv r.json").exit_code == 0
