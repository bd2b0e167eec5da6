"""Small instances, and what Pyomo itself says of a model's values."""

import itertools

import numpy as np
import pyomo.environ as pyo
from scipy.optimize import linprog

from mflp_models import Instance


def random_instance(seed, n=6, k=2, dimension=2, scale=1.0, offset=0.0, existing=0):
    rng = np.random.default_rng(seed)
    points, sites = (offset + scale * rng.random((count, dimension)) for count in (n, existing))
    return Instance(points, k, rng.uniform(0.2, 5, n), existing=sites)


def globe_instance(seed, middle=(10, 50), spread=2.0, n=6, k=2, existing=0):
    rng = np.random.default_rng(seed)
    places = np.add(middle, rng.uniform(-1, 1, (n + existing, 2)) * spread)
    places[:, 0] = (places[:, 0] + 180) % 360 - 180
    weights = rng.uniform(0.2, 5, n)
    return Instance(places[:n], k, weights, existing=places[n:], metric="great-circle")


def centers_of(model):
    return np.array([[model.V[i, c].value for c in model.axes] for i in model.centers])


def shares_of(model):
    return np.array([[model.U[i, j].value for j in model.points] for i in model.centers])


def set_values(variable, array):
    for index, value in np.ndenumerate(array):
        variable[index].value = float(value)


def fix_center(model, i, place):
    for c, coordinate in enumerate(place):
        model.V[i, c].fix(coordinate)


def violations(model, tolerance=1e-7):
    """Return the names of the variables and constraints that the model's values break."""
    broken = []
    for part in model.component_data_objects((pyo.Var, pyo.Constraint), active=True):
        value = pyo.value(part)
        slack = tolerance + 1e-14 * abs(value)
        low = part.lb is not None and value < part.lb - slack
        high = part.ub is not None and value > part.ub + slack
        if low or high or (part.ctype is pyo.Var and part.is_integer() and value % 1):
            broken.append(part.name)
    return broken


def solve_with_highs(model):
    results = pyo.SolverFactory("highs").solve(model, options={"mip_rel_gap": 1e-6})
    assert pyo.check_optimal_termination(results)
    return pyo.value(model.objective)


def best_allocation_cost(instance, distances, capacities):
    """Return the least transport cost for n by k distances, which are infinite if forbidden."""
    (n, k), allowed = distances.shape, np.isfinite(distances)
    costs = instance.weights[:, None] * np.where(allowed, distances, 0)
    if not allowed.any(axis=1).all():
        return np.inf
    if not instance.split:
        labels = np.array(list(itertools.product(*map(np.flatnonzero, allowed))))
        loads = np.stack([(labels == i) @ instance.loads for i in range(k)], axis=1)
        fitting = labels[(loads <= capacities * (1 + 1e-9)).all(axis=1)]
        return costs[np.arange(n), fitting].sum(axis=1).min(initial=np.inf)
    answer = linprog(
        costs.ravel(),
        A_ub=np.kron(instance.loads, np.eye(k)),
        b_ub=np.minimum(capacities, instance.loads.sum()),
        A_eq=np.kron(np.eye(n), np.ones(k)),
        b_eq=np.ones(n),
        bounds=[(0, int(free)) for free in allowed.ravel()],
    )
    return answer.fun if answer.success else np.inf


def site_case(seed):
    """Return a small table with ties, missing pairs and a mix of settings, and its optimum."""
    rng = np.random.default_rng(seed)
    table = np.where(rng.random((5, 4)) < 0.15, np.inf, rng.integers(0, 9, (5, 4)))
    opening = rng.integers(0, 9, 4) if seed % 2 else None
    instance = Instance.from_distances(
        table,
        None if seed % 4 == 1 else 2,
        [1, *rng.integers(0, 4, 4)],
        opening_cost=opening,
        existing=[2] if rng.random() < 0.4 else None,
        capacity=[np.inf, *rng.uniform(3, 8, 3)] if rng.random() < 0.7 else None,
        loads=rng.integers(0, 5, 5),
        split=bool(rng.random() < 0.5),
        max_distance=7 if rng.random() < 0.4 else None,
    )
    table[table > (instance.max_distance or np.inf)] = np.inf
    capacities = np.full(4, np.inf) if instance.capacity is None else instance.capacity
    fees = np.zeros(4) if opening is None else instance.opening_cost
    choices = [
        list(sites)
        for size in ([instance.k] if instance.k else range(1, 5))
        for sites in itertools.combinations(range(4), size)
        if set(instance.existing_sites) <= set(sites)
    ]
    return instance, min(
        best_allocation_cost(instance, table[:, sites], capacities[sites]) + fees[sites].sum()
        for sites in choices
    )


def line_case(seed, n=4):
    """Return constrained points on a slanting line of the plane, and their optimum.

    On a line, a best centre stands on a point or at the end of a point's reach.
    """
    rng = np.random.default_rng(seed)
    along, fixed = rng.uniform(0, 10, n), rng.uniform(0, 10, int(seed % 5 == 4))
    loads, limit = rng.uniform(1, 3, n), rng.uniform(1.5, 4) if seed % 3 else None
    capacities = loads.sum() * (rng.uniform(0.45, 0.75, 2) if seed % 4 < 2 else np.full(2, 0.55))
    instance = Instance(
        np.outer(along, (0.6, 0.8)),
        2,
        [0 if seed % 7 == 1 else 1, *rng.uniform(0.5, 3, n - 1)],
        existing=np.outer(fixed, (0.6, 0.8)),
        capacity=capacities,
        loads=loads,
        split=bool(seed % 2),
        max_distance=limit,
    )
    places = np.concatenate([along, along - limit, along + limit]) if limit else along
    costs = []
    for centers in itertools.product(fixed if len(fixed) else places, places):
        apart = np.abs(along[:, None] - centers)
        apart[apart > (limit or np.inf) * (1 + 1e-12)] = np.inf
        costs.append(best_allocation_cost(instance, apart, capacities))
    return instance, min(costs)
