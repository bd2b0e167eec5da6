"""Branches that were grown on representatives give a bound that holds for the points."""

import numpy as np
import pytest

from mflp_models import Instance
from mflp_solvers import solve, verify
from mflp_solvers.methods.exact.plain import lifting, prove

LATTICE = np.indices((22, 22)).reshape(2, -1).T.astype(float)
KINDS = {
    "plane": {},
    "globe": {"metric": "great-circle"},
    "weighted": {"weights": np.random.default_rng(0).uniform(0.8, 1.2, len(LATTICE))},
    "existing": {"existing": [[-5, -5]]},
}


@pytest.mark.parametrize("kind", KINDS)
def test_lifted_leaves_raise_the_roots_bound_and_pass_the_checker(kind, monkeypatch):
    instance = Instance(LATTICE, 7, **KINDS[kind])
    rises = []

    def lifted_leaves(tree, *arguments):
        leaves = lifting.lifted_leaves(tree, *arguments)
        rises.append(tree.root.bound() - tree.root.proof.bound if leaves else 0)
        tree.rounds.count = 0  # so that the certificate is that of these leaves
        return leaves

    for name, value in {"FEWEST_POINTS": 0, "PER_CENTER": 5, "LEAST_GAP": 0}.items():
        monkeypatch.setattr(lifting, name, value)
    monkeypatch.setattr(lifting, "MOST_LEAVES", 6)
    monkeypatch.setattr(prove, "lifted_leaves", lifted_leaves)
    result = solve(instance, threads=1, time_limit=600)
    assert rises[0] > 0 and "branching" in result.bound_source
    assert result.lower_bound <= solve(instance, "search", seed=5).cost
    assert verify(instance, result).ok
