"""The optimum of a tiny instance by trying every partition. Shares no code with the solvers."""

import itertools

import numpy as np

RADIUS = {"km": 6371.0088, "miles": 6371.0088 / 1.609344}


def optimal_cost(instance):
    """Return the cost of a best solution. It is a real solution's, so never below the optimum."""
    points, existing, weights = instance.points, instance.existing, instance.weights
    if instance.on_globe:
        points, existing, scale = _on_sphere(points), _on_sphere(existing), RADIUS[instance.unit]
    else:
        # The shift is exact where the values are within a factor of two, and needless elsewhere.
        places = np.vstack([points, existing])
        origin = np.where(np.ptp(places, axis=0) <= np.abs(places).min(axis=0), points[0], 0)
        points, existing, scale = points - origin, existing - origin, 1.0
    n = len(points)
    subsets = (np.arange(2**n)[:, None] >> np.arange(n)) & 1
    one_center = _median_costs(points, subsets * weights, instance.on_globe).tolist()
    if len(existing):
        to_existing = _distances(points[:, None], existing, instance.on_globe).min(axis=1)
        best = (subsets @ (weights * to_existing)).tolist()
    else:
        best = [0.0] + [np.inf] * (2**n - 1)
    for _ in range(instance.k - len(existing)):
        best = [
            min(best[served ^ part] + one_center[part] for part in _parts(served))
            for served in range(2**n)
        ]
    return scale * best[-1]


def _parts(subset):
    part = subset
    while part:
        yield part
        part = (part - 1) & subset
    yield 0


def _on_sphere(lon_lat):
    lon, lat = np.radians(lon_lat).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _distances(first, second, sphere):
    apart = np.linalg.norm(first - second, axis=-1)
    return 2 * np.arctan2(apart, np.linalg.norm(first + second, axis=-1)) if sphere else apart


def _median_costs(points, weights, sphere):
    """Return the least cost of one centre for each row of weights, by Weiszfeld's iteration."""

    def costs(centers):
        return (weights * _distances(centers[..., None, :], points, sphere)).sum(axis=-1)

    best = costs(points[:, None]).min(axis=0)
    centers = (weights @ points / np.maximum(weights.sum(axis=1), 1e-300)[:, None])[None]
    if sphere:
        # The cost is not convex there, so also start from the best few nodes of a grid.
        grid = _on_sphere(np.array(list(itertools.product(range(0, 360, 12), range(-84, 90, 12)))))
        nodes = np.argsort(_distances(grid[:, None], points, True) @ weights.T, axis=0)[:4]
        centers = np.concatenate([centers, grid[nodes]])
    floor = 1e-14 * np.ptp(points, axis=0).max() + 1e-100
    for _ in range(400):
        if sphere:
            centers = centers + 1e-100
            centers /= np.linalg.norm(centers, axis=-1, keepdims=True)
        distances = _distances(centers[..., None, :], points, sphere)
        best = np.minimum(best, (weights * distances).sum(axis=-1).min(axis=0))
        pull = weights / np.maximum(np.sin(distances) if sphere else distances, floor)
        centers = pull @ points / np.maximum(pull.sum(axis=-1), 1e-300)[..., None]
    return best
