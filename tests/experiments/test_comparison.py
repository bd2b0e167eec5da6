"""`compare`: one bound for all, shared time, and what happens when a method gives up."""

from dataclasses import replace

import numpy as np
import pytest
from enumeration import optimal_cost

from mflp_models import InputError, Instance, read_instance, total_cost
from mflp_solvers import compare, solve, verify
from mflp_solvers.experiments import comparing

SMALL = Instance(np.random.default_rng(1).uniform(0, 9, (7, 2)), 2, np.arange(1, 8))


@pytest.fixture
def stand_in(monkeypatch):
    """Answer for every method with Cooper's result, changed as a test says, on a made-up clock."""
    base, limits, spent = solve(SMALL, "cooper"), {}, []

    def install(**changes):
        def scripted(instance, method, *, time_limit=None, start=None):
            change = changes.get(method, {})
            if isinstance(change, BaseException):
                raise change
            limits[method] = time_limit
            result = replace(base, **{"method": method, "seconds": 0} | change)
            spent.append(result.seconds)
            return result

        monkeypatch.setattr(comparing, "solve", scripted)
        monkeypatch.setattr("mflp_solvers.core.run.Run.elapsed", lambda _: sum(spent))
        return limits

    return install


def test_every_method_is_measured_against_the_best_bound():
    compared, optimum = compare(SMALL), optimal_cost(SMALL)
    assert compared.lower_bound == max(compared.bounds.values()) <= optimum
    assert compared.best.cost == pytest.approx(optimum, rel=1e-4)
    for result in compared:
        assert result.cost == total_cost(SMALL, result.centers)
        assert result.gap == pytest.approx(1 - optimum / result.cost, abs=1e-4)
    assert (compared["kmeans"].status, compared["exact"].status) == ("feasible", "optimal")


def test_without_a_proving_method_there_is_no_gap():
    compared = compare(SMALL, "cooper, kmeans,cooper")
    assert [(result.method, result.gap) for result in compared] == [
        ("cooper", None),
        ("kmeans", None),
    ]
    assert "no method here proved a bound" in str(compared)


def test_a_bound_that_every_method_has_keeps_every_certificate():
    instance = SMALL.replace(k=7)
    for result in compare(instance, "cooper,dca"):
        assert "is proven" in verify(instance, result).message


def test_a_model_too_large_is_skipped_with_its_size():
    large = read_instance("gaussian200", 50)
    compared = compare(large, ["mip", "kmeans"])
    assert len(compared) == 1
    assert "Skipped mip: the model for 200 points and k = 50 is too large" in str(compared)
    with pytest.raises(InputError, match="too large"):
        compare(large, "mip")


def test_a_parameter_goes_to_the_methods_that_have_it():
    compared = compare(SMALL, "kmeans,dca-paper", rho=3, seed=5)
    assert [(r.options.get("rho"), r.options["seed"]) for r in compared] == [(None, 5), (3, 5)]
    with pytest.raises(InputError, match="has an option 'rho'"):
        compare(SMALL, "kmeans", rho=3)


def test_half_the_time_is_kept_for_exact_and_mip_gets_what_is_left(stand_in):
    limits = stand_in(kmeans={"seconds": 6}, search={"seconds": 9}, exact={"seconds": 44})
    compare(SMALL, time_limit=60)
    assert list(limits)[-2:] == ["exact", "mip"]
    turns = [limits[name] for name in ("kmeans", "cooper", "search", "exact", "mip")]
    assert turns == pytest.approx([6, 6, 9, 45, 1])


def test_mip_is_skipped_when_no_time_is_left_unless_it_was_named(stand_in):
    limits = stand_in(exact={"seconds": 4})
    assert "all the time" in compare(SMALL, time_limit=4).skipped["mip"]
    compare(SMALL, "mip,exact", time_limit=12)
    assert 0 < limits["exact"] == limits["mip"]


def test_a_short_turn_that_runs_out_is_explained(stand_in):
    limits = stand_in(mip={"stop_reason": "time_limit"})
    assert "name it or give a time limit" in str(compare(SMALL))
    assert limits["exact"] is None
    assert limits["mip"] < 5


@pytest.mark.parametrize(
    ("dca", "kept"), [({"stop_reason": "interrupted"}, 2), (KeyboardInterrupt(), 1)]
)
def test_ctrl_c_keeps_what_is_done_and_starts_nothing_more(stand_in, dca, kept):
    stand_in(dca=dca)
    compared = compare(SMALL, "cooper,dca,exact")
    assert (compared.interrupted, len(compared)) == (True, kept)
    assert compared.skipped["exact"] == "interrupted"


def test_a_bound_above_another_methods_cost_is_dropped_aloud(stand_in):
    stand_in(dca={"cost": 5.0}, exact={"lower_bound": 4.0}, mip={"lower_bound": 6.0})
    compared = compare(SMALL, "dca,mip,exact")
    assert (compared.lower_bound, compared.bound_method) == (4, "exact")
    assert "so it is wrong and was dropped" in str(compared)


def test_a_certificate_is_kept_when_mip_proves_more(stand_in):
    stand_in(exact={"lower_bound": 4.0, "certificate": {"bound": 4}}, mip={"lower_bound": 6.0})
    compared = compare(SMALL, "exact,mip")
    assert (compared["exact"].lower_bound, compared["exact"].certificate) == (6, None)
    assert compared.spare_proof["certificate"] == {"bound": 4}


@pytest.mark.parametrize(
    ("instance", "lack"),
    [
        (Instance([0, 1, 9], 2, capacity=2), "knows no capacities"),
        (Instance([0, 1, 9], None, sites="points", opening_cost=2), "needs k"),
        (Instance([0, 1, 9], None, sites="points", opening_cost=2, capacity=0.5), "needs k"),
        (Instance.from_distances([[1, 2], [2, 1]], 1), "needs coordinates"),
    ],
)
def test_a_method_that_does_not_take_the_problem_is_skipped_or_names_those_that_do(instance, lack):
    compared = compare(instance, "kmeans,cooper", threads=1)
    assert f"Skipped kmeans: it {lack}" in str(compared)
    assert "choose from" not in str(compared)
    with pytest.raises(InputError, match=f"kmeans {lack}.*; choose from cooper, "):
        compare(instance, "kmeans")
