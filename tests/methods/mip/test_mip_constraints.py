import numpy as np
import pytest
from model_checks import globe_instance, line_case, random_instance, site_case

from mflp_models import InputError, Instance
from mflp_solvers import solve
from mflp_solvers.core.options import RunOptions
from mflp_solvers.core.proposal import Proposal
from mflp_solvers.core.run import Run
from mflp_solvers.methods.mip import constrained, stated
from mflp_solvers.methods.problem.scaled import ScaledProblem


@pytest.fixture(params=["from a start", "alone"])
def start(request, monkeypatch):
    """Without a start, a model that cuts off the optimum or lets a breach through shows."""
    if request.param == "alone":
        monkeypatch.setattr(stated, "cooper_at_sites", lambda *_: Proposal.unknown("converged"))
        monkeypatch.setattr(constrained, "dca", lambda *_: Proposal.unknown("converged"))


def assert_settled(instance, optimum):
    result = solve(instance, "mip", time_limit=600)
    assert result.status == ("optimal" if optimum < np.inf else "infeasible")
    assert result.lower_bound <= optimum
    assert result.cost == pytest.approx(optimum, rel=1e-4)
    return result


@pytest.mark.parametrize("seed", range(30))
def test_at_sites_it_agrees_with_enumeration(seed, start):
    assert_settled(*site_case(seed))


@pytest.mark.parametrize("seed", [*range(10), 35])
def test_under_constraints_it_agrees_with_enumeration(seed, start):
    assert_settled(*line_case(seed))


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_at_sites_neither_the_units_nor_a_huge_stand_in_for_never_matter(scale, start):
    table = scale * np.array([[1, 1e15, 4], [1e15, 2, 3], [5, 1, 1e15], [2, 6, 1]])
    assert_settled(
        Instance.from_distances(table, 2, capacity=2 * scale, loads=[scale] * 4), 6 * scale
    )


@pytest.mark.parametrize("sites", [None, "points"])
def test_a_load_just_above_a_capacity_is_not_let_through(sites, start):
    loads = [0.5, 0.5 + 6e-9, 0.4, 0.4]
    result = solve(Instance([0, 1, 10, 11], 2, sites=sites, capacity=1, loads=loads), "mip")
    assert result.status != "infeasible"
    assert result.cost >= 20 - 1e-6
    assert (result.lower_bound or 0) <= 20


def test_a_centre_that_the_limit_holds_back_stays_within_it(start):
    instance = Instance([[0, 0], [3, 4], [50, 50]], 2, [10, 1, 1], max_distance=3)
    assert assert_settled(instance, 23).distances.max() <= 3 * (1 + 1e-9)


@pytest.mark.parametrize("where", [{}, {"sites": "points"}, {"metric": "great-circle"}], ids=str)
def test_highs_proves_that_loads_cannot_be_packed(where):
    instance = Instance(np.eye(4, 2), 2, capacity=10.01, loads=[6.1, 6.2, 6.3, 0.7], **where)
    found = (stated.mip if instance.at_sites else _scaled_mip)(instance, _a_run())
    assert (found.stop_reason, found.certificate) == ("infeasible", None)
    assert "total load of 19.3" in found.reason
    assert "--split" in found.reason


def test_on_the_globe_a_limit_that_the_map_cannot_meet_is_not_called_infeasible():
    instance = globe_instance(0, k=1).replace(max_distance=5)
    found = _scaled_mip(instance, _a_run())
    assert (found.has_solution, found.lower_bound) == (False, None)


def test_with_no_free_centre_it_proves_the_allocation(start):
    instance = Instance([1, 2, 3], 2, existing=[[0], [10]], capacity=2)
    assert assert_settled(instance, 10).assignment.tolist() == [0, 0, 1]


def test_out_of_time_it_keeps_its_start():
    result = solve(random_instance(0, n=30, k=3).replace(sites="points"), "mip", time_limit=0)
    assert (result.status, result.stop_reason) == ("feasible", "time_limit")


def test_too_many_pairs_are_refused():
    with pytest.raises(InputError, match="600 sites is too large: 360,000 pairs"):
        solve(random_instance(0, n=600).replace(sites="points"), "mip")


def _a_run():
    return Run(RunOptions.checked(600))


def _scaled_mip(instance, run):
    return constrained.mip(ScaledProblem.from_instance(instance), run)
