"""A proof that ran out goes on from its stored solution and leaves."""

from dataclasses import replace

import numpy as np
import pytest
from constrained_optima import constrained_optimum
from mixed_instances import mixed_instance

from mflp_models import InputError, Instance
from mflp_solvers import read_result, save, solve, verify
from mflp_solvers.methods.dual import resuming

RNG = np.random.default_rng(1)
GRID = np.indices((7, 7)).reshape(2, -1).T
CHEAP_PAIRS = np.where(RNG.random((60, 40)) < 0.1, RNG.integers(0, 5, (60, 40)), 300)
BRANCHING = {
    "plain": Instance(np.indices((4, 4, 3)).reshape(3, -1).T, 6),
    "capacities": Instance(GRID, 12, capacity=5, existing=[[1, 1]]),
    "globe": Instance(GRID + np.array([170, 0]), 11, capacity=5, metric="great-circle"),
    "sites": Instance.from_distances(CHEAP_PAIRS + RNG.random((60, 40)), 8),
}


def leaves(tree):
    return leaves(tree["at_most"]) + leaves(tree["at_least"]) if "count" in tree else 1


@pytest.mark.parametrize("name", BRANCHING)
def test_it_goes_on_from_the_stored_leaves(name, tmp_path, monkeypatch):
    instance, options = BRANCHING[name], {"gap": 1e-6, "threads": 1}
    first = solve(instance, iterations=80, **options)
    assert first.status == "feasible"
    assert leaves(first.certificate["tree"]) > 1
    stored = read_result(save(first, tmp_path, report=False)[0], instance)

    begun, branch = [], resuming.Tree.branch
    monkeypatch.setattr(resuming.Tree, "branch", lambda t, at=(): begun.append(at) or branch(t, at))
    second = solve(instance, resume=stored, iterations=80, **options)
    assert len(begun[-1]) == leaves(first.certificate["tree"])
    assert second.cost <= first.cost
    assert second.lower_bound > first.lower_bound
    assert verify(instance, second, require_proof=True).ok

    for method in ("exact", "cooper"):
        idle = solve(instance, method, resume=second, time_limit=0)
        assert (idle.cost, idle.lower_bound) == (second.cost, second.lower_bound)
        assert verify(instance, idle, require_proof=True).ok


@pytest.mark.usefixtures("tree_only")
@pytest.mark.parametrize("seed", range(24))
def test_no_resumed_bound_is_above_the_optimum(seed):
    instance = mixed_instance(seed)
    optimum, result = constrained_optimum(instance), solve(instance, iterations=2, threads=1)
    for rounds in (25, 60):
        earlier, result = (
            result,
            solve(instance, resume=result, iterations=rounds, gap=0, threads=1),
        )
        assert result.cost <= earlier.cost
        assert earlier.lower_bound <= result.lower_bound <= optimum * (1 + 1e-8)
        assert verify(instance, result).ok


def test_another_problems_result_or_a_false_one_is_refused():
    instance = Instance(GRID, 3)
    result = solve(instance, iterations=2)
    for other in (instance.replace(k=4), instance.replace(capacity=20), Instance(GRID + 1, 3)):
        with pytest.raises(InputError, match="resume does not hold for this problem"):
            solve(other, resume=result)
    result.certificate["tree"]["multipliers"] = [0.0] * instance.n
    with pytest.raises(InputError, match="does not prove"):
        solve(instance, resume=result)
    with pytest.raises(InputError, match="give no start"):
        solve(instance, resume=result, start=result.centers)


@pytest.mark.parametrize("claimed", [None, 0.0])
def test_a_tree_that_claims_nothing_is_unchecked_and_so_not_used(claimed):
    """The dual value of "at most 8" has the wrong sign, which would "prove" the cost."""
    instance, options = BRANCHING["plain"], {"gap": 1e-6, "threads": 1, "iterations": 30}
    honest = solve(instance, **options)
    leaf = {"multipliers": [0.0] * instance.n, "bonuses": [honest.cost / 2]}
    tree = {"low": [None] * 3, "high": [None] * 3, "count": 8, "at_most": leaf, "at_least": leaf}
    forged = honest.certificate | {"bound": 0.0, "tree": tree}
    earlier = replace(honest, lower_bound=claimed, certificate=forged)
    result = solve(instance, resume=earlier, **options)
    assert result.status == honest.status == "feasible"
    assert verify(instance, result, require_proof=True).ok
