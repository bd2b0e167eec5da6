"""The optimum of a tiny instance by trying every partition. Shares no code with the solvers."""

import itertools

import numpy as np

RADIUS = {"km": 6371.0088, "miles": 6371.0088 / 1.609344}


def optimal_cost(instance):
    """Return the cost of a best solution. It is a real solution's, so never below the optimum."""
    (points, existing, scale), weights = working_places(instance), instance.weights
    n = len(points)
    subsets = (np.arange(2**n)[:, None] >> np.arange(n)) & 1
    one_center = median_costs(points, subsets * weights, instance.on_globe).tolist()
    if len(existing):
        to_existing = distances(points[:, None], existing, instance.on_globe).min(axis=1)
        best = (subsets @ (weights * to_existing)).tolist()
    else:
        best = [0.0] + [np.inf] * (2**n - 1)
    for _ in range(instance.k - len(existing)):
        best = [
            min(best[served ^ part] + one_center[part] for part in _parts(served))
            for served in range(2**n)
        ]
    return scale * best[-1]


def working_places(instance):
    """Return the points and existing centres near the origin or as unit vectors, and a scale."""
    points, existing = instance.points, instance.existing
    if instance.on_globe:
        return on_sphere(points), on_sphere(existing), RADIUS[instance.unit]
    # The shift is exact where the values are within a factor of two, and needless elsewhere.
    places = np.vstack([points, existing])
    origin = np.where(np.ptp(places, axis=0) <= np.abs(places).min(axis=0), points[0], 0)
    return points - origin, existing - origin, 1.0


def _parts(subset):
    part = subset
    while part:
        yield part
        part = (part - 1) & subset
    yield 0


def on_sphere(lon_lat):
    lon, lat = np.radians(lon_lat).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def distances(first, second, sphere):
    apart = np.linalg.norm(first - second, axis=-1)
    return 2 * np.arctan2(apart, np.linalg.norm(first + second, axis=-1)) if sphere else apart


def median_costs(points, weights, sphere):
    """Return the least cost of one centre for each row of weights, by Weiszfeld's iteration."""

    def costs(centers):
        return (weights * distances(centers[..., None, :], points, sphere)).sum(axis=-1)

    best = costs(points[:, None]).min(axis=0)
    centers = (weights @ points / np.maximum(weights.sum(axis=1), 1e-300)[:, None])[None]
    if sphere:
        # The cost is not convex there, so also start from the best few nodes of a grid.
        grid = on_sphere(np.array(list(itertools.product(range(0, 360, 12), range(-84, 90, 12)))))
        nodes = np.argsort(distances(grid[:, None], points, True) @ weights.T, axis=0)[:4]
        centers = np.concatenate([centers, grid[nodes]])
    floor = 1e-14 * np.ptp(points, axis=0).max() + 1e-100
    for _ in range(400):
        if sphere:
            centers = centers + 1e-100
            centers /= np.linalg.norm(centers, axis=-1, keepdims=True)
        apart = distances(centers[..., None, :], points, sphere)
        best = np.minimum(best, (weights * apart).sum(axis=-1).min(axis=0))
        pull = weights / np.maximum(np.sin(apart) if sphere else apart, floor)
        centers = pull @ points / np.maximum(pull.sum(axis=-1), 1e-300)[..., None]
    return best
