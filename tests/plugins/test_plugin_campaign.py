"""Both plugins on seeded small models with random mixtures of added rows, in any units.

The optimum comes from Pyomo's own interface to HiGHS, on the model in its first units. Only
iteration counts stop the plugins, so a failure repeats. The models are dealt into two halves, so
that `-n 2` uses two cores. All are solved without the final branch and bound, which would hide a
fault of the earlier stages. The first dozen, and two in five of the rest, get both plugins too.
"""

import math
from functools import partial

import numpy as np
import pyomo.environ as pyo
import pytest
from extended_models import highs_optimum, in_other_units, random_model
from model_checks import violations
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition

import mflp_solvers  # noqa: F401  (registers the plugins)
from mflp_models import InputError, Instance, mip_model
from mflp_solvers.plugins import finishing
from mflp_solvers.plugins.extended.findings import Findings

GAP = 1e-4

pytestmark = pytest.mark.usefixtures("no_internal_error")


@pytest.fixture(autouse=True)
def no_refuted_verdict(monkeypatch):
    """A solution outranks a proof that there is none, which would hide a false one."""
    rule_out = Findings.rule_out

    def checked(findings, reason):
        assert findings.plan is None, reason
        rule_out(findings, reason)

    monkeypatch.setattr(Findings, "rule_out", checked)


def fixes_a_center_out_of_bounds(model):
    coordinates = model.V.values() if model.component("V") is not None else ()
    return any(
        one.fixed and np.clip(one.value, *one.bounds) != one.value
        for one in coordinates
        if one.has_lb() or one.has_ub()
    )


def excess(plugin, model, first_units, optimum, iterations):
    """Check what a plugin says of `model`, and return how far it is above the optimum."""
    solve = partial(SolverFactory(plugin).solve, threads=1, time_limit=1e5, iterations=iterations)
    if fixes_a_center_out_of_bounds(model):
        with pytest.raises(InputError, match="outside its bounds"):  # a box off an existing centre
            solve(model)
        assert optimum == math.inf
        return 0, True
    results = solve(model)
    assert "Internal error" not in results.extra_info.message
    assert results.termination_condition != TerminationCondition.infeasibleOrUnbounded
    # HiGHS's optimum may break each row of a cone by 1e-8, and those errors add up.
    assert (results.objective_bound or -math.inf) <= optimum + 3e-7 * abs(optimum)
    if results.incumbent_objective is None:
        assert all(one.fixed or one.value is None for one in model.component_data_objects(pyo.Var))
        is_ruled_out = results.solution_status == SolutionStatus.infeasible
        assert optimum == math.inf or not is_ruled_out
        return (0 if is_ruled_out else math.inf), is_ruled_out
    # The plugins keep a row to 1e-7 of a rescaled unit, which is several of these units.
    assert violations(first_units(model), tolerance=1e-6) == []
    assert results.incumbent_objective == pytest.approx(pyo.value(model.objective))
    found = (results.incumbent_objective - optimum) / abs(optimum)
    assert found >= -1e-6
    assert found <= GAP or results.solution_status == SolutionStatus.feasible
    return found, results.solution_status == SolutionStatus.optimal


def test_a_clone_with_a_point_that_no_site_reaches_is_infeasible():
    model = mip_model(Instance([0, 9], 1, sites=[0, 1], max_distance=2)).clone()
    results = SolverFactory("mflp_exact").solve(model)
    assert results.solution_status == SolutionStatus.infeasible


def test_the_bound_on_rows_stays_below_the_optimum_without_a_good_solution(
    request, monkeypatch, without_highs
):
    """The tree stops at the best solution's cost, which hides a false bound if that is optimal."""

    def dearer(findings):
        return findings.plan.cost + 0.3 * abs(findings.plan.cost) if findings.plan else math.inf

    monkeypatch.setattr(Findings, "objective", property(dearer))
    for seed in range(0, request.config.getoption("--extended-models"), 3):
        model, kinds = random_model(seed + seed % 2)
        print(f"model {seed + seed % 2}: {', '.join(kinds)}")
        scaled, first_units = in_other_units(model, seed)
        excess(
            "mflp_exact",
            scaled,
            first_units,
            highs_optimum(model),
            iterations=20 + 5 * min(seed, 40),
        )


@pytest.mark.parametrize("half", [0, 1])
def test_no_verdict_is_false_and_mflp_exact_proves_the_optimum(half, request, monkeypatch):
    outcomes = {"exact": [], "dca": [], "no finish": []}
    monkeypatch.setattr("mflp_solvers.core.linear_proof._NODES_PER_ITERATION", 5000)
    for seed in range(request.config.getoption("--extended-models")):
        if seed // 6 % 2 != half:  # each half gets every kind of model
            continue
        model, kinds = random_model(seed)
        optimum = highs_optimum(model)
        print(f"model {seed}: {', '.join(kinds)}; optimum {optimum:.6g}")
        scaled, first_units = in_other_units(model, seed)
        check = partial(excess, first_units=first_units, optimum=optimum)
        if seed < 12 or seed % 5 < 2:
            outcomes["exact"].append(check("mflp_exact", scaled.clone(), iterations=2))
            outcomes["dca"].append(check("mflp_dca", scaled.clone(), iterations=2))
        with monkeypatch.context() as patch:
            patch.setattr(finishing, "MOST_PAIRS", 0)
            patch.setattr(finishing, "MOST_PAIRS_AT_SITES", 0)
            patch.setattr("mflp_solvers.plugins.solving.is_linear", lambda _: False)
            outcomes["no finish"].append(check("mflp_exact", scaled, iterations=1 + seed // 3 % 4))
        print(f"  excess and proof: {[found[-1] for found in outcomes.values() if found]}")
    if not outcomes["exact"]:
        pytest.skip("too few models for two halves")
    excesses, proved = {}, {}
    for name, found in outcomes.items():
        excesses[name], proved[name] = np.transpose(found)
        right = np.sum(excesses[name] <= GAP)
        print(f"{name}: {right} right and {proved[name].sum():.0f} proved, of {len(found)}")
    assert np.isfinite([excesses["exact"], excesses["dca"]]).all()
    assert np.mean(excesses["exact"] <= GAP) >= 0.95
    assert np.mean(proved["exact"]) >= 0.95
