"""Verdicts of `infeasible` that need no bound, and the grading of starts."""

import numpy as np
import pytest
from objective_instances import objective_instance
from objective_optima import objective_optimum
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
            ["by at least 2 in all", "k to at least 4. That may still not be enough."],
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
        (2, {"loads": [3, 3, 3, 1], "capacity": 5}, "no_packing", ["cannot be packed", "--split"]),
        (
            2,
            {"capacity": [1, 3], "max_distance": 15, "split": True, "existing": LINE[::3]},
            None,
            ["reach them", "or the limit"],
        ),
        (3, {"min_load": 2}, "least_loads", ["is 4, but 3", "at least 2 in all", "at most 2."]),
        (2, {"min_load": [9, 3, 2], **AT_SITES}, "least_loads", ["at least 5", "at most 1."]),
        (3, {"min_load": 1, "loads": [0, 0, 5, 5]}, "few_points", ["3 centres", "only 2"]),
        (3, {"min_load": 2, "loads": [9, 1, 1, 1]}, "heavy_loads", ["point 0", "load of 5"]),
        (3, {"min_load": 1.1}, "whole_least_loads", ["4 units", "at least 6", "--split"]),
        (2, {"min_load": [2, 1], "capacity": [1, 9]}, "unfillable", ["Centre 0", "hold only 1"]),
        (2, {"min_load": [1.2, 0], "capacity": [1.8, 9]}, "unfillable", ["whole units of 1"]),
        (
            2,
            {"min_load": [2, 1], "max_distance": 12, "existing": [[-5, 0]]},
            "unfillable",
            ["reaches a load of only 1 within 12", "raise the limit"],
        ),
        (
            2,
            {"min_load": 2, "max_distance": 6, "unserved_cost": 1, **AT_SITES},
            "unfillable",
            ["Of the 3 sites, 1 can", "but 2 must open"],
        ),
        (
            2,
            {
                "min_load": [2, 1, 1],
                "max_distance": 6,
                "unserved_cost": [np.inf, 1, 1, 1],
                **AT_SITES,
            },
            "isolated",
            ["serve point a can", "site 0 must carry at least 2"],
        ),
        (
            2,
            {"min_load": 3, "max_distance": 9, "loads": [1, 1, 4, 4], "names": NAMES},
            "isolated",
            ["serves point a cannot", "the load is only 2"],
        ),
        (
            2,
            {"min_load": 5, "loads": [3, 3, 3, 1]},
            "no_packing",
            ["cannot be dealt out", "Lower the"],
        ),
        (
            3,
            {
                "min_load": [1.5, 1.5, 0],
                "max_distance": 12,
                "existing": LINE[:1] * 2,
                "split": True,
            },
            None,
            ["cannot be shared among 3 centres that reach them", "or raise the limit."],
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


@pytest.mark.parametrize(
    "k, most, settings",
    [
        (2, 2, {"split": True}),
        (3, 1, {}),
        (2, 0.3, {"loads": [0.7, 0.1, 0.1, 0.1]}),
        (2, 0.4, {"loads": [0.3, 0.3, 0.3, 0.1]}),
        (2, 2, {"max_distance": 5, "loads": [1, 1, 4, 4]}),
    ],
)
def test_least_loads_within_the_tolerance_are_never_called_infeasible(k, most, settings):
    assert verdict(Instance(LINE, k, **settings, min_load=most * (1 + 9.9e-10))) is None
    assert verdict(Instance(LINE, k, **settings, min_load=most * (1 + 1e-5))) is not None


def test_verdicts_on_least_loads_agree_with_enumeration():
    instances = [objective_instance(seed, "min_load") for seed in range(60)]
    refused = [each for each in instances if each.min_covered is None and verdict(each)]
    assert len(refused) >= 10 and all(objective_optimum(each) == np.inf for each in refused)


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
