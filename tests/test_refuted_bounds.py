"""`solve` never returns a bound above a cost that it knows, whatever a method claims."""

import math
from dataclasses import replace

import pytest

from mflp_models import Instance
from mflp_solvers import api, solve, verify
from mflp_solvers.core.proposal import Proposal

LINE = Instance([0, 1, 10, 12], 2)  # The optimum is 3.


@pytest.fixture
def claiming(monkeypatch):
    """Let every method report and return a given bound, with these centres or with none."""

    def claim(bound, centers=(0, 10)):
        def propose(instance, method, run, parameters):
            if centers is None:
                return Proposal.infeasible("there is no room", {"kind": "total_load"})
            run.report(100, bound)
            found = Proposal(Instance(list(centers), 1).points, "gap_reached")
            return replace(found, lower_bound=bound, bound_source="made up", certificate={})

        monkeypatch.setattr(api, "propose", propose)

    return claim


@pytest.mark.parametrize("bound", [3.001, 1e300, math.inf])
def test_a_bound_above_the_cost_is_dropped_and_reported(claiming, caplog, bound):
    claiming(bound)
    result = solve(LINE)
    assert (result.cost, result.status) == (3, "feasible")
    assert result.lower_bound is result.certificate is result.bound_source is None
    assert {step.lower_bound for step in result.trace} == {None}
    assert "Internal error" in caplog.text
    assert "Internal error" in str(result)
    assert verify(LINE, result).ok


def test_a_bound_that_only_rounding_lifts_above_the_cost_is_cut_to_it(claiming):
    claiming(3 * (1 + 1e-13))
    result = solve(LINE)
    assert (result.lower_bound, result.status, result.notes) == (3, "optimal", ())


@pytest.mark.parametrize("centers", [(0, 5), None])
def test_the_start_refutes_a_bound_or_a_verdict_too(claiming, centers):
    claiming(5, centers)
    result = solve(LINE, start=[0, 10])
    assert (result.status, result.lower_bound, result.reason) == ("feasible", None, None)
    assert "Internal error" in str(result)
