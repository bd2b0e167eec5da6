"""Verdicts of `infeasible` that need no bound, and the grading of starts."""

import numpy as np
import pytest
from site_cases import best_cost, small_instance

from mflp_models import Instance
from mflp_solvers import solve, verify
from mflp_solvers.core.options import RunOptions
from mflp_solvers.core.run import Run
from mflp_solvers.methods.allocation.infeasibility import evident_infeasibility

LINE = [[0, 0], [10, 0], [20, 0], [30, 0]]
NAMES = ["a", "b", "c", "d"]
AT_SITES = {"sites": [[0, 1], [10, 1], [25, 0]], "names": NAMES}


def verdict(instance):
    return evident_infeasibility(instance, Run(RunOptions.checked(np.inf)))


@pytest.mark.parametrize(
    "k, settings, kind, phrases",
    [
        (2, {"loads": [4, 4, 4, 5], "capacity": 5}, "total_load", ["17", "only 10", "least 4."]),
        (
            2,
            {"capacity": [0.5, 1], "existing": [[1, 1]]},
            "total_load",
            ["least 5 with a capacity of 1"],
        ),
        (1, {"capacity": [1, 3, 2], **AT_SITES}, "total_load", ["only 3", "k to at least 2"]),
        (
            2,
            {"loads": [3] * 4, "capacity": 5},
            "total_load",
            ["by at least 2 in all", "k to at least 4."],
        ),
        (2, {"loads": [1, 1, 1, 50], "capacity": 5}, "total_load", ["load of 50", "--split"]),
        (1, {"capacity": 1, "existing": [[1, 1]]}, "total_load", ["least 4 with a capacity of 1"]),
        (2, {"loads": [900] * 4, "capacity": 1000}, "total_load", ["is 3,600", "only 2,000"]),
        (2, {"capacity": 1, **AT_SITES}, "total_load", ["add sites"]),
        (
            3,
            {"loads": [1, 7, 1, 1], "capacity": 5, "names": NAMES},
            "heavy_point",
            ["b has a load of 7", "--split"],
        ),
        (3, {"capacity": 1.5}, "whole_loads", ["4 units", "only 3", "--split"]),
        (3, {"max_distance": 4}, "far_apart", ["4 points", "at least 10 apart", "k to at least 4"]),
        (2, {"max_distance": 500, "metric": "great-circle"}, "far_apart", ["limit of 500 km"]),
        (1, {"max_distance": 25, "existing": [[0, 0]]}, "far_apart", ["Point 3", "no existing"]),
        (
            3,
            {"max_distance": 2, **AT_SITES},
            "unreachable",
            ["2 points within 2: c, d", "least 5,"],
        ),
        (2, {"max_distance": 5, **AT_SITES}, "far_apart", ["no site reaches two", "least 3"]),
        (2, {"loads": [3, 3, 3, 1], "capacity": 5}, None, ["cannot be packed", "--split"]),
        (
            2,
            {"capacity": [1, 3], "max_distance": 15, "split": True, "existing": LINE[::3]},
            None,
            ["reach them", "or the limit"],
        ),
    ],
)
def test_the_reason_has_numbers_and_a_remedy(k, settings, kind, phrases):
    instance = Instance(LINE, k, **settings)
    result = solve(instance, "cooper")
    assert result.status == "infeasible" and (result.certificate or {}).get("kind") == kind
    assert all(phrase in result.reason for phrase in phrases), result.reason
    assert verify(instance, result, require_proof=kind is not None).ok


@pytest.mark.parametrize(
    "k, name, least, settings",
    [
        (2, "capacity", 2, {}),
        (3, "capacity", 0.7, {"loads": [0.1, 0.7, 0.1, 0.1]}),
        (2, "capacity", 0.6, {"loads": [0.3, 0.3, 0.3, 0.1]}),
        (3, "max_distance", 5, {}),
        (3, "max_distance", 5, AT_SITES),
    ],
)
def test_what_fits_within_the_tolerance_is_never_called_infeasible(k, name, least, settings):
    assert verdict(Instance(LINE, k, **settings, **{name: least * (1 - 9.9e-10)})) is None
    assert verdict(Instance(LINE, k, **settings, **{name: least * (1 - 1e-5)})) is not None


def test_verdicts_at_sites_agree_with_enumeration():
    instances = [small_instance(seed, capacities=seed % 2 == 0) for seed in range(300)]
    refused = [instance for instance in instances if verdict(instance)]
    assert len(refused) > 20 and all(best_cost(instance) == np.inf for instance in refused)


@pytest.mark.parametrize("settings", [{}, {"sites": "points"}])
def test_a_start_is_graded_with_its_best_allocation(settings):
    instance = Instance(LINE, 2, capacity=2, **settings)
    assert solve(instance, "cooper", start=LINE[:2]).start_cost == pytest.approx(40)


def test_prices_that_would_overrun_the_time_limit_are_left_out(monkeypatch):
    monkeypatch.setattr("mflp_solvers.methods.allocation.transport._WORK_PER_CALL", 1)
    monkeypatch.setattr("mflp_solvers.methods.allocation.grading.OVERTIME", 0)
    instance = Instance(np.arange(20), 2, existing=[0, 1], capacity=10)
    result = solve(instance, "cooper", time_limit=0)
    assert result.has_solution and result.prices is None


def test_a_full_centre_is_priced_by_what_one_more_unit_saves():
    instance = Instance(LINE, 2, [1, 2, 1, 1], loads=[1] * 4, existing=LINE[::3], capacity=[1, 9])
    result = solve(instance, "cooper")
    saving = result.cost - solve(instance.replace(capacity=[2, 9]), "cooper").cost
    assert saving == 20 and result.prices.tolist() == [saving, 0]
