"""The verdict on a few undivided points, against enumeration and the checker."""

import itertools

import numpy as np
import pytest
from objective_instances import supply_instance

from mflp_models import Instance
from mflp_solvers import solve, verify
from mflp_solvers.checker.fields import Refusal
from mflp_solvers.checker.infeasibility import UNFILLED
from mflp_solvers.core.options import RunOptions
from mflp_solvers.core.run import Run
from mflp_solvers.methods.allocation.dealing import cannot_be_dealt


@pytest.mark.parametrize("seed", range(60))
def test_the_solver_and_the_checker_agree_with_enumeration(seed):
    rng = np.random.default_rng(seed)
    n, k, unit = 6, 3, rng.choice([1e-9, 0.1, 1e9])
    loads = rng.integers(1, 9, n) * unit
    least = np.floor(loads.sum() / unit / k * rng.uniform(0.6, 1.1, k)) * unit
    capacities = least + rng.integers(0, 5, k) * unit
    may_leave, is_near = (np.arange(n) > 0) & (rng.random(n) < 0.2), np.arange(n) < 4
    serves = np.column_stack([is_near, np.ones((n, k - 1), dtype=bool), may_leave])
    labels = np.array(list(itertools.product(*map(np.flatnonzero, serves))))
    carried = (labels[:, None] == np.arange(k)[:, None]) @ loads
    fits = ((abs(carried - np.clip(carried, least, capacities)) < unit / 2).all(axis=1)).any()

    limits = np.append(capacities, np.inf), np.append(least, 0)
    assert cannot_be_dealt(serves, loads, *limits, Run(RunOptions.checked(np.inf))) != fits
    instance = Instance(
        np.arange(n, dtype=float),
        k,
        loads,
        existing=[[0]],
        max_distance=3.5,
        capacity=capacities,
        min_load=least,
        unserved_cost=np.where(may_leave, 1, np.inf) if may_leave.any() else None,
    )
    if fits:
        with pytest.raises(Refusal, match="can be dealt out"):
            UNFILLED["no_packing"](instance, {})
    else:
        UNFILLED["no_packing"](instance, {})


@pytest.mark.parametrize(
    "changes", [{}, {"min_covered": None}, {"objective": "longest", "min_covered": None}]
)
def test_loads_that_must_add_up_exactly_get_a_proven_verdict(changes):
    instance = supply_instance(298).replace(**changes)
    result = solve(instance, iterations=150, threads=1)
    assert result.status == "infeasible"
    assert verify(instance, result, require_proof=True).ok
    for eased in ({"split": True}, {"min_load": instance.min_load * 0.9}):
        with pytest.raises(Refusal):
            UNFILLED["no_packing"](instance.replace(**eased), {})
