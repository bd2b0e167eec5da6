"""Awkward allocation problems, and their optima from SciPy's own solver."""

import numpy as np
from scipy.optimize import LinearConstraint, milp


def random_case(rng, most_points):
    """Return costs, loads and capacities, with ties, zeros, forbidden pairs and little room."""
    n, k = rng.integers(1, most_points + 1), rng.integers(1, 7)
    costs = rng.integers(0, 4, (n, k)).astype(float) if rng.random() < 0.3 else rng.random((n, k))
    costs[rng.random(n) < 0.1] = 0
    costs[rng.random((n, k)) < rng.choice([0, 0, 0.3])] = np.inf
    loads = [np.full(n, 0.3), rng.integers(1, 9, n) * 2.0, rng.random(n) + 0.01][rng.integers(3)]
    loads[rng.random(n) < 0.1] = 0
    sizes = np.ones(k) if rng.random() < 0.5 else rng.random(k) * (rng.random(k) < 0.9) + 0.0
    capacities = sizes / (sizes.sum() or 1) * loads.sum() * rng.choice([0.95, 1, 1.05, 1.2, 1.5])
    capacities[rng.random(k) < 0.05] = np.inf
    return costs, loads, capacities


def random_min_loads(rng, loads, capacities):
    """Return least loads, some 0 or equal to the capacity, that together need most of the load."""
    k = len(capacities)
    sizes = np.ones(k) if rng.random() < 0.5 else rng.random(k) * (rng.random(k) < 0.8)
    least = sizes / (sizes.sum() or 1) * loads.sum() * rng.choice([0.3, 0.7, 0.9, 1, 1.02])
    return np.minimum(least, capacities)


def reference_cost(costs, loads, capacities, split, min_loads=-np.inf):
    """Return the least cost, or inf if there is no allocation."""
    n, k = costs.shape
    allowed = np.isfinite(costs).ravel()
    result = milp(
        np.where(allowed, costs.ravel(), 0),
        constraints=[
            LinearConstraint(np.kron(np.eye(n), np.ones(k)), 1, 1),
            LinearConstraint(np.kron(loads, np.eye(k)), min_loads, capacities),
        ],
        integrality=0 if split else 1,
        bounds=(0, allowed.astype(float)),
        options={"mip_rel_gap": 0},
    )
    assert result.status in (0, 2)
    return result.fun if result.status == 0 else np.inf
