"""Small instances with sites, and their optima by trying everything."""

import itertools

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from mflp_models import Instance


def small_instance(seed, capacities=False):
    """Return a table or coordinates, with any of the settings that sites allow."""
    rng = np.random.default_rng(seed)
    n, m = rng.integers(3, 8 if capacities else 25), rng.integers(2, 6 if capacities else 11)
    settings = {"weights": rng.integers(0, 4, n) + (np.arange(n) == 0)}
    if rng.random() < 0.4:
        settings["weights"] = settings["weights"] * rng.random(n) * 10.0 ** rng.integers(-6, 7)
    existing = rng.permutation(m)[: rng.choice([0, 0, 1, 2])]
    k = int(rng.integers(max(1, len(existing)), min(m, 4) + 1))
    if rng.random() < 0.4:
        settings["opening_cost"] = rng.integers(0, 30, m) * np.max(settings["weights"])
        k = None if rng.random() < 0.6 else k
    if capacities:
        loads = rng.integers(0, 7, n) * rng.choice([1, 1, 0.37]) + (np.arange(n) == 0)
        fair = loads.sum() / (k or 2)
        capacity = np.maximum(fair * rng.uniform(0.9, 1.4, m), loads.max())
        settings |= {"loads": loads, "capacity": capacity, "split": bool(rng.random() < 0.4)}
    if rng.random() < 0.5:
        table = rng.integers(0, 20, (n, m)) * rng.choice([1, 1, 0.3])
        table = np.where(rng.random((n, m)) < rng.choice([0, 0.2, 0.5]), np.inf, table)
        table[np.arange(n), rng.integers(m, size=n)] = 7
        table = without_missing_pairs(table) if seed % 2 else table
        return Instance.from_distances(table, k, existing=existing.tolist() or None, **settings)
    points, sites = rng.integers(0, 20, (n, 2)), rng.uniform(0, 20, (m, 2))
    if on_globe := rng.random() < 0.3:
        settings["metric"] = "great-circle"
    if rng.random() < 0.3:
        settings["max_distance"] = 13 * (111 if on_globe else 1)
    rounding = rng.choice([None, "down", "nearest"])
    return Instance(points, k, sites=sites, existing=sites[existing], rounding=rounding, **settings)


def supplied_instance(seed):
    """Return a `small_instance` with rates at its sites, or least loads, or both."""
    rng = np.random.default_rng([22, seed])
    base, settings = small_instance(seed, capacities=rng.random() < 0.5), {}
    m, trip = base.site_count, 1000 if base.on_globe else 10
    if seed % 3 and base.has_positions and rng.random() < 0.7:
        suppliers = rng.uniform(-5, 25, (rng.integers(1, 3), 2))
        settings |= {"suppliers": suppliers, "inbound_rate": rng.choice([0.3, 1, 2])}
    if seed % 3 and (not settings or rng.random() < 0.5):
        settings["handling_cost"] = rng.integers(1, 2 * trip, m) * rng.choice([1, 0.37])
    if seed % 3 != 1:
        shares = rng.uniform(0, 1.3, m) if rng.random() < 0.5 else rng.choice([0.5, 0.8, 0.95, 1])
        least = np.broadcast_to(shares * base.loads.sum() / (base.k or 3), m)
        least = least if base.capacity is None else np.minimum(least, base.capacity)
        settings |= {"min_load": least, "split": bool(rng.random() < 0.4)}
    if rng.random() < 0.2:
        settings["unserved_cost"] = trip * rng.uniform(0.5, 3)
    return base.replace(**settings)


def without_missing_pairs(table):
    """Return the finite distances as a sparse array, which stores those that are 0."""
    cells = np.nonzero(np.isfinite(table))
    return sparse.csr_array((table[cells], cells), table.shape)


def tight_instance(seed):
    """Return points on a line, with a distance limit and capacities that only just fit."""
    rng = np.random.default_rng(seed)
    loads, k = rng.integers(1, 6, 6), int(rng.integers(2, 4))
    settings = {
        "sites": rng.choice(100, 5, replace=False),
        "loads": loads,
        "capacity": loads.sum() / k * rng.uniform(1, 1.3, 5),
        "split": bool(seed % 3),
        "max_distance": rng.uniform(25, 50),
    }
    return Instance(rng.choice(100, 6, replace=False), k, rng.integers(1, 6, 6), **settings)


def assert_is_a_solution(instance, result):
    """Check a result's sites, constraints and cost from its shares alone."""
    sites, shares = result.sites, result.shares.toarray()
    assert len(set(sites)) == len(sites) == (instance.k or len(sites))
    assert sites[: len(instance.existing_sites)].tolist() == instance.existing_sites.tolist()
    assert np.allclose(shares.sum(axis=1), 1)
    assert instance.split or np.isin(shares, (0, 1)).all()
    if instance.capacity is not None:
        assert (instance.loads @ shares <= instance.capacity[sites] * (1 + 1e-8)).all()
    distances = np.where(shares > 0, instance.site_distances()[:, sites], 0)
    opening = 0 if instance.opening_cost is None else instance.opening_cost[sites].sum()
    cost = instance.weights @ (shares * distances).sum(axis=1) + opening
    assert np.isclose(result.cost, cost, rtol=1e-9, atol=0)


def best_cost(instance):
    """Return the least cost of any allowed set of sites, or infinity."""
    distances, existing = instance.site_distances(), instance.existing_sites.tolist()
    costs = np.where(np.isinf(distances), 0, distances) * instance.weights[:, None]
    costs[np.isinf(distances)] = np.inf
    others = [site for site in range(instance.site_count) if site not in existing]
    sizes = range(len(others) + 1) if instance.k is None else [instance.k - len(existing)]
    sets = [[*existing, *new] for size in sizes for new in itertools.combinations(others, size)]
    opening = np.zeros(costs.shape[1]) if instance.opening_cost is None else instance.opening_cost
    return min(opening[sites].sum() + _served(instance, costs, sites) for sites in sets if sites)


def _served(instance, costs, sites):
    costs, (n, k) = costs[:, sites], (instance.n, len(sites))
    if instance.capacity is None or np.isinf(costs.min(axis=1)).any():
        return costs.min(axis=1).sum()
    capacities = instance.capacity[sites]
    if instance.split:
        is_allowed = np.isfinite(costs).ravel()
        scale = costs.ravel()[is_allowed].max() or 1
        answer = linprog(
            np.where(is_allowed, costs.ravel(), 0) / scale,
            np.kron(instance.loads, np.eye(k)),
            capacities,
            np.kron(np.eye(n), np.ones(k)),
            np.ones(n),
            np.c_[np.zeros(n * k), is_allowed],
        )
        return answer.fun * scale if answer.status == 0 else np.inf
    labels = np.indices((k,) * n).reshape(n, -1).T
    loads = np.stack([(labels == center) @ instance.loads for center in range(k)], axis=1)
    fitting = labels[(loads <= capacities * (1 + 1e-9)).all(axis=1)]
    return costs[np.arange(n), fitting].sum(axis=1).min(initial=np.inf)
