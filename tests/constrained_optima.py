"""The optimum of a tiny instance with sites or constraints, or infinity if it has no solution.

It shares no code with the solvers or the checker. The value is a real solution's cost.
"""

import functools
import itertools

import numpy as np
from enumeration import RADIUS, distances, median_costs, on_sphere, working_places
from scipy.optimize import LinearConstraint, milp, minimize

ROOM = 1 + 1e-9  # by which a load or a distance may pass its limit


def constrained_optimum(instance):
    if not instance.at_sites:
        return _anywhere(instance)
    apart = _site_table(instance)
    costs = np.where(
        np.isinf(apart), np.inf, np.nan_to_num(apart, posinf=0) * instance.weights[:, None]
    )
    opening = np.zeros(apart.shape[1]) if instance.opening_cost is None else instance.opening_cost
    return (_every_set if instance.capacity is None else _by_milp)(instance, costs, opening)


def _site_table(instance):
    if instance.metric == "table":
        apart = instance.distance.matrix
    elif instance.on_globe:
        points, sites = on_sphere(instance.points), on_sphere(instance.sites)
        apart = RADIUS[instance.unit] * distances(points[:, None], sites, True)
    else:
        apart = distances(instance.points[:, None], instance.sites, False)
    if instance.rounding:
        apart = np.floor(apart + 0.5 * (instance.rounding == "nearest"))
    return np.where(apart <= _limit(instance), apart, np.inf)


def _limit(instance):
    return np.inf if instance.max_distance is None else instance.max_distance * ROOM


def _every_set(instance, costs, opening):
    served, is_open = np.full((1, instance.n), np.inf), np.zeros((1, 0), dtype=bool)
    for column in costs.T:
        served = np.vstack([served, np.minimum(served, column)])
        is_open = np.block([[is_open, np.full((len(is_open), 1), side)] for side in (False, True)])
    allowed = is_open[:, instance.existing_sites].all(axis=1)
    if instance.k is not None:
        allowed &= is_open.sum(axis=1) == instance.k
    return (served.sum(axis=1) + is_open @ opening)[allowed].min()


def _by_milp(instance, costs, opening):
    """The textbook model. The variables are the shares, point by point, and then the sites."""
    (n, m), serves = costs.shape, np.isfinite(costs).ravel()
    objective = np.append(np.where(serves, costs.ravel(), 0), opening)
    total = instance.loads.sum() or 1
    loads, capacities = instance.loads / total, np.minimum(instance.capacity / total, 1)
    rows = [
        (np.kron(np.eye(n), np.ones(m)), np.zeros((n, m)), 1, 1),
        (np.eye(n * m), -np.tile(np.eye(m), (n, 1)), -np.inf, 0),
        (1e3 * np.kron(loads, np.eye(m)), -1e3 * np.diag(capacities), -np.inf, 0),
        (np.zeros((1, n * m)), np.ones((1, m)), instance.k or 1, instance.k or m),
    ]
    lower = np.append(np.zeros(n * m), np.isin(np.arange(m), instance.existing_sites))
    answer = milp(
        objective * 1e5 / (objective.max() or 1),
        constraints=[LinearConstraint(np.hstack(row[:2]), *row[2:]) for row in rows],
        integrality=np.append(np.full(n * m, not instance.split), np.ones(m)),
        bounds=(lower, np.append(serves, np.ones(m))),
        options={"mip_rel_gap": 0, "presolve": False},
    )
    assert answer.status in (0, 2), answer.message
    return float(objective @ answer.x.round(12)) if answer.status == 0 else np.inf


def _anywhere(instance):
    """With its centres at their best the cost is concave in the shares, so a vertex is optimal."""
    (points, existing, scale), sphere = working_places(instance), instance.on_globe
    shares, limit, fixed = _vertices(instance), _limit(instance) / scale, len(existing)
    apart = distances(existing[:, None], points, sphere)
    shares = shares[~(shares[:, :fixed] * (apart > limit)).any(axis=(1, 2))]
    if len(shares) == 0:
        return np.inf
    at_existing = (shares[:, :fixed] * apart * instance.weights).sum(axis=(1, 2))
    clusters, which = np.unique(
        shares[:, fixed:].reshape(-1, instance.n), axis=0, return_inverse=True
    )
    which = which.reshape(len(shares), -1)
    unlimited = (
        median_costs(points, clusters * instance.weights, sphere)
        if len(clusters)
        else clusters[:, 0]
    )
    least = at_existing + unlimited[which].sum(axis=1)
    if np.isinf(limit):
        return scale * least.min()

    @functools.cache
    def limited(cluster):
        held = clusters[cluster] > 0
        weights = (clusters[cluster] * instance.weights)[held]
        return _median_within(points[held], weights, limit, sphere) if held.any() else 0.0

    best = np.inf
    for vertex in np.argsort(least):
        if least[vertex] < best:
            best = min(best, at_existing[vertex] + sum(map(limited, which[vertex])))
    return scale * best


def _vertices(instance):
    """Return every allowed vertex of the shares, centres by points.

    One is a whole assignment, and fewer than k moves of part of a load that fill as many centres.
    """
    n, k, loads = instance.n, instance.k, instance.loads
    capacities = np.full(k, np.inf) if instance.capacity is None else instance.capacity
    whole = np.eye(k)[np.indices((k,) * n).reshape(n, -1).T].transpose(0, 2, 1)
    moves = list(itertools.product(np.flatnonzero(loads), range(k)))
    found = [whole]
    for count in range(1, k) if instance.split else ():
        for chosen in itertools.combinations(moves, count):
            flows = np.stack([np.eye(k)[to] - whole[:, :, row] for row, to in chosen], axis=2)
            for full in map(
                list, itertools.combinations(np.flatnonzero(capacities < np.inf), count)
            ):
                solvable = np.abs(np.linalg.det(flows[:, full])) > 0.5
                shares, flow = whole[solvable], flows[solvable]
                room = (capacities - shares @ loads)[:, full, None]
                amounts = np.linalg.solve(flow[:, full], room)
                for move, (row, _) in enumerate(chosen):
                    shares[:, :, row] += flow[:, :, move] * amounts[:, move] / loads[row]
                found.append(shares[(shares >= -1e-13).all(axis=(1, 2))])
    shares = np.concatenate(found).round(13)
    return shares[(shares @ loads <= capacities * ROOM).all(axis=1)]


def _median_within(points, weights, limit, sphere):
    """Return the least cost of one centre within `limit` of all these points."""

    def apart(place):
        return distances(place / np.linalg.norm(place) if sphere else place, points, sphere)

    middle = min(_circumcenters(points), key=lambda place: apart(place).max())
    if apart(middle).max() > limit:
        return np.inf
    size, total = apart(middle).max(), weights.sum()
    if size == 0 or total == 0:
        return 0.0
    found = minimize(
        lambda step: weights @ apart(middle + size * step) / size / total,
        np.full(len(middle), 1e-3),
        method="SLSQP",
        constraints={
            "type": "ineq",
            "fun": lambda step: (limit - apart(middle + size * step)) / size,
        },
        options={"ftol": 1e-14, "eps": 1e-7, "maxiter": 60},
    )
    # The optimiser may end just outside, so also try places on the way back to the middle.
    ways = [middle + size * found.x * (1 - back) for back in [0, *10.0 ** np.arange(-12, 1)]]
    return min(weights @ apart(place) for place in [*ways, *points] if apart(place).max() <= limit)


def _circumcenters(points):
    """Yield the places equally far from some points. The least ball has one as its centre."""
    for count in range(1, min(len(points), points.shape[1] + 1) + 1):
        for first, *others in itertools.combinations(points, count):
            sides = np.reshape(others, (count - 1, len(first))) - first
            yield first + np.linalg.pinv(sides) @ (sides**2).sum(axis=1) / 2
