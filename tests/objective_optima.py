"""The optimum of a tiny instance under any objective and cost, or infinity if it has no solution.

It shares no code with the solvers or the checker, and the value is a real solution's cost. For
centres anywhere it shares points only among a few places, so with `split` the true optimum may be
lower.
"""

import itertools

import numpy as np
from enumeration import RADIUS, distances, on_sphere, working_places
from scipy.optimize import LinearConstraint, milp

ROOM = 1 + 1e-9  # by which a load or a distance may pass its limit
OUT, FAR, NEAR = range(3)  # what a centre does for a point; NEAR is within the radius


def objective_optimum(instance):
    if instance.at_sites:
        return _at_sites(instance)
    may_share = instance.split and instance.objective == "total"
    return min(_anywhere(instance), _at_given_places(instance) if may_share else np.inf)


def _or_infinity(limit):
    return np.inf if limit is None else limit * ROOM


def _only_cover_counts(instance):
    has_share = instance.min_covered is not None
    return instance.objective == "cover" or (instance.objective == "count" and has_share)


def _limit(instance):
    covers_all = instance.objective == "count" and instance.min_covered is None
    radius = instance.radius if covers_all else None
    return min(_or_infinity(instance.max_distance), _or_infinity(radius))


def _apart(instance, first, second):
    if instance.on_globe:
        return RADIUS[instance.unit] * distances(first, second, True)
    return np.linalg.norm(first - second, instance.norm, axis=-1)


def _lifted(instance, places):
    return on_sphere(places) if instance.on_globe and len(places.T) else places


def _inbound(instance, places, origin=0):
    if instance.suppliers is None:
        return np.zeros(places.shape[:-1])
    suppliers = _lifted(instance, instance.suppliers) - origin
    return instance.inbound_rate * _apart(instance, places[..., None, :], suppliers).min(axis=-1)


def _site_rates(instance):
    rates = np.zeros(instance.site_count) + (
        0 if instance.handling_cost is None else instance.handling_cost
    )
    if instance.supplier_distances is not None:
        return rates + instance.inbound_rate * instance.supplier_distances.min(axis=0)
    return rates + _inbound(instance, _lifted(instance, instance.sites))


def _at_given_places(instance):
    """Let each new centre choose among the points and the suppliers."""
    fixed, suppliers = (
        len(instance.existing),
        [instance.suppliers] * (instance.suppliers is not None),
    )
    offered = np.unique(np.vstack([instance.points, *suppliers]), axis=0)
    places = _lifted(instance, np.vstack([instance.existing, *[offered] * (instance.k - fixed)]))
    owners = np.append(np.arange(fixed), np.repeat(np.arange(fixed, instance.k), len(offered)))
    apart = _apart(instance, _lifted(instance, instance.points)[:, None], places)
    apart = np.where(apart <= _limit(instance), apart, np.inf)
    return _by_milp(instance, apart, _inbound(instance, places), owners)


def _at_sites(instance):
    rates = _site_rates(instance)
    if instance.metric in ("table", "network"):
        apart = np.vstack(list(instance.distance.dense_blocks()))
    else:
        points, sites = _lifted(instance, instance.points), _lifted(instance, instance.sites)
        apart = _apart(instance, points[:, None], sites)
    if instance.rounding:
        # A root may come out just below a whole distance, which would then be rounded down.
        apart = apart * (1 + 1e-14 * (instance.norm not in (1, 2, np.inf)))
        apart = np.floor(apart + 0.5 * (instance.rounding == "nearest"))
    apart = np.where((apart <= _limit(instance)) & np.isfinite(rates), apart, np.inf)
    if instance.objective != "longest":
        return _by_milp(instance, apart, np.nan_to_num(rates, posinf=0))
    radii = [*np.unique(apart[np.isfinite(apart)]), np.inf]
    low, high = 0, len(radii) - 1
    while low < high:
        middle = (low + high) // 2
        is_enough = _by_milp(instance, np.where(apart <= radii[middle], apart, np.inf)) < np.inf
        low, high = (low, middle) if is_enough else (middle + 1, high)
    return radii[low]


def _by_milp(instance, apart, rates=0, owners=None):
    """The variables are the shares, point by point; then the sites; then the shares left out.

    With `owners`, each site is for that one centre, and has its limits.
    """
    own = slice(None) if owners is None else owners
    (n, m), weights, reaches = apart.shape, instance.weights, np.isfinite(apart)
    covers = reaches & (apart <= _or_infinity(instance.radius))
    serves = covers if _only_cover_counts(instance) else reaches
    prices = np.full(n, float(instance.objective == "cover") if serves is covers else np.inf)
    prices = prices if instance.unserved_cost is None else instance.unserved_cost
    trips = weights[:, None] * (np.where(serves, apart, 0) ** instance.power + rates)
    opening = np.full(m, float(instance.objective == "count"))
    objective = np.concatenate(
        [
            trips.ravel() * (instance.objective == "total"),
            opening if instance.opening_cost is None else instance.opening_cost,
            weights * np.nan_to_num(prices, posinf=0),
        ]
    )

    def row(low, high, shares=None, sites=None, left_out=None):
        parts = ((shares, n * m), (sites, m), (left_out, n))
        count = len(next(part for part, _ in parts if part is not None))
        blocks = [np.zeros((count, size)) if part is None else part for part, size in parts]
        return LinearConstraint(np.hstack(blocks), low, high)

    rows = [
        row(1, 1, np.kron(np.eye(n), np.ones(m)), left_out=np.eye(n)),
        row(-np.inf, 0, np.eye(n * m), -np.tile(np.eye(m), (n, 1))),
        row(instance.k or 1, instance.k or m, sites=np.ones((1, m))),
    ]
    if instance.capacity is not None:
        total = instance.loads.sum() or 1
        loads, capacities = instance.loads / total, np.minimum(instance.capacity[own] / total, 1)
        rows.append(row(-np.inf, 0, 1e3 * np.kron(loads, np.eye(m)), -1e3 * np.diag(capacities)))
    if instance.min_load is not None:
        loads, least = (
            1e3 * x / (instance.loads.sum() or 1) for x in (instance.loads, instance.min_load[own])
        )
        rows.append(row(0, np.inf, np.kron(loads, np.eye(m)), -np.diag(least)))
    if instance.min_covered is not None:
        covered = 1e3 * (weights[:, None] * covers).reshape(1, -1) / weights.sum()
        rows.append(row(1e3 * instance.min_covered, np.inf, covered))
    if serves is covers and instance.max_distance is not None:
        rows.append(row(1, np.inf, sites=1.0 * reaches))
    if owners is not None:
        rows.append(row(1, 1, sites=1.0 * (np.arange(instance.k)[:, None] == owners)))
    is_open = np.isin(np.arange(m), instance.existing_sites if owners is None else [])
    whole = np.full(n * m + m + n, not instance.split)
    whole[n * m : n * m + m] = True
    answer = milp(
        objective * 1e5 / (objective.max() or 1),
        constraints=rows,
        integrality=whole,
        bounds=(
            np.concatenate([np.zeros(n * m), is_open, np.zeros(n)]),
            np.concatenate([serves.ravel(), np.ones(m), np.isfinite(prices)]),
        ),
        options={"mip_rel_gap": 0, "presolve": False},
    )
    assert answer.status in (0, 2), answer.message
    if answer.status == 2:
        return np.inf
    return float(objective @ np.where(whole, answer.x.round(), answer.x.round(12)))


def _anywhere(instance):
    """Find the best place for each job that a centre can have, and try every set of jobs."""
    n, weights, free = instance.n, instance.weights, _only_cover_counts(instance)
    levels = 3 if free or instance.min_covered is not None else 2
    jobs = np.indices((levels,) * n).reshape(n, -1).T
    limit, radius = _limit(instance), _or_infinity(instance.radius)
    limits = np.array([np.inf, limit, min(limit, radius)])[jobs]
    loads = (jobs == NEAR if free else jobs != OUT) @ instance.loads

    points, existing, _ = working_places(instance)
    origin = 0 if instance.on_globe else instance.points[0] - points[0]
    suppliers = [] if instance.suppliers is None else _lifted(instance, instance.suppliers) - origin

    def value(apart, rate):
        if instance.objective == "longest":
            return ((jobs != OUT) * apart).max(axis=-1)
        trips = ((jobs != OUT) * weights * (apart**instance.power + rate[..., None])).sum(axis=-1)
        return trips * (instance.objective == "total")

    values = [
        np.where(
            (apart <= limits).all(axis=-1), value(apart, _inbound(instance, place, origin)), np.inf
        )
        for place, apart in zip(existing, _apart(instance, existing[:, None], points), strict=True)
    ]
    # With one supplier the cost is convex in the place, so try each in turn.
    each = [
        _least(instance, points, limits, value, supplier) for supplier in list(suppliers) or [None]
    ]
    movable = np.min(each, axis=0)
    first, second = np.nonzero(~((jobs[:, None] > 0) & (jobs > 0)).any(axis=-1))
    combine = np.maximum if instance.objective == "longest" else np.add
    best = np.append(0.0, np.full(len(jobs) - 1, np.inf))
    for center in range(instance.k or len(values) + n):
        own = values[center] if center < len(values) else movable
        if instance.capacity is not None:
            capacity = instance.capacity[min(center, len(instance.capacity) - 1)]
            own = np.where(loads <= capacity * ROOM, own, np.inf)
        if instance.min_load is not None:
            least = instance.min_load[min(center, len(instance.min_load) - 1)]
            own = np.where(loads * ROOM >= least, own, np.inf)
        # The number of a job is its digits, so that of two jobs together is their sum.
        before, best = best, np.full(len(jobs), np.inf)
        np.minimum.at(best, first + second, combine(before[first], own[second]))
        is_found = instance.k is None and center + 1 >= len(values)
        if is_found and _finished(instance, jobs, best) < np.inf:
            return center + 1
    return _finished(instance, jobs, best) if instance.k else np.inf


def _finished(instance, jobs, best):
    """Add what is paid for the points that are left out or not covered."""
    weights = instance.weights
    prices = (
        np.full(instance.n, np.inf) if instance.unserved_cost is None else instance.unserved_cost
    )
    costs = best + (jobs == OUT) @ (weights * np.nan_to_num(prices, posinf=0))
    costs[((jobs == OUT) & np.isinf(prices)).any(axis=1)] = np.inf
    if instance.objective == "cover":
        costs += (jobs != NEAR) @ weights
    if instance.min_covered is not None:
        costs[(jobs == NEAR) @ weights * ROOM < instance.min_covered * weights.sum()] = np.inf
    return costs.min()


def _least(instance, points, limits, value, supplier):
    """Minimise each job's value within its limits, by the ellipsoid method.

    On the globe it works on a gnomonic map, where great circles are straight.
    """
    ends = points if supplier is None else np.vstack([points, supplier])
    middle = (ends.min(axis=0) + ends.max(axis=0)) / 2
    basis = np.eye(len(middle))
    if instance.on_globe:
        middle /= np.linalg.norm(middle)
        basis = np.linalg.svd(middle[None])[2][1:]
    basis = basis * 2 * np.abs(ends - middle).max() * len(middle) ** 0.5
    basis = np.vstack([basis, 0 * basis]) if len(basis) == 1 else basis
    best = np.full(len(limits), np.inf)

    def looked_at(places):
        places = (
            places / np.linalg.norm(places, axis=-1)[..., None] if instance.on_globe else places
        )
        apart = _apart(instance, places[..., None, :], points)
        leg = 0 * apart[..., 0] if supplier is None else _apart(instance, places, supplier)
        excess, values = (apart - limits).max(axis=-1), value(apart, instance.inbound_rate * leg)
        np.minimum(best, np.where(excess <= 0, values, np.inf).min(axis=0), out=best)
        return excess, values

    # Limits that are only just met leave one place, which is mostly one of these.
    pairs = np.array(list(itertools.product(ends, ends)))
    looked_at(pairs.mean(axis=1)[:, None])
    if points.shape[1] == 2:
        looked_at(np.stack([pairs[:, 0, 0], pairs[:, 1, 1]], axis=1)[:, None])
    size = len(basis)
    centers, shapes = np.zeros((len(limits), size)), np.tile(np.eye(size), (len(limits), 1, 1))
    probes = np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])[:, None]
    for _ in range(55 * size**2):
        step = np.clip(1e-4 * np.abs(shapes).max(axis=(1, 2)), 1e-12, 1e-7)[:, None]
        excess, values = looked_at(middle + (centers + step * probes) @ basis)
        heights = np.where(excess[0] > 0, excess, values)
        with np.errstate(all="ignore"):
            slopes = np.einsum("jab,aj->jb", shapes, heights[1 : size + 1] - heights[size + 1 :])
            slopes = np.nan_to_num(slopes / np.hypot.reduce(slopes, axis=1)[:, None])
        moves = np.einsum("jab,jb->ja", shapes, slopes)
        centers -= moves / (size + 1)
        squeeze = 1 - ((size - 1) / (size + 1)) ** 0.5
        grown = np.where(slopes.any(axis=1), size / (size**2 - 1) ** 0.5, 1)[:, None, None]
        shapes = grown * (shapes - squeeze * moves[:, :, None] * slopes[:, None])
    return best
