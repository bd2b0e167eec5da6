"""A start for more centres, from the solution for fewer."""

import numpy as np

from mflp_models.geometry import Floats, Indices
from mflp_models.instance import Instance

from ..results.result import Result

# Between two values of k, about this many coordinates are read to choose the added centres.
_TRIAL_WORK = 10_000_000
_MOST_TRIALS = 200
_LONGEST_POWER = 8


def with_more_centers(previous: Result, k: int) -> Floats | Indices:
    """Return k centres, or with sites their indices, that include the previous ones."""
    rng, added = np.random.default_rng(previous.options["seed"]), k - previous.k
    if previous.sites is None:
        return _with_more_places(previous, added, rng)
    return _with_more_sites(previous, previous.sites, added, rng)


def _with_more_places(previous: Result, added: int, rng: np.random.Generator) -> Floats:
    """Add centres one by one, each at the best of some points sampled by their share of cost."""
    instance, distances = previous.instance, previous.distances
    points, trials = instance.points, _trials(added, instance.points.size)

    def distances_with(row: int) -> Floats:
        return np.minimum(distances, instance.geometry.between(points, points[row]))

    rows = [0] * added  # Once every point has a centre, any place will do.
    for step in range(added):
        shares = _point_costs(instance, distances)
        if not shares.any():
            break
        sample = np.unique(rng.choice(instance.n, trials, p=shares / shares.sum()))
        rows[step] = min(sample, key=lambda row: _point_costs(instance, distances_with(row)).sum())
        distances = distances_with(rows[step])
    return np.vstack([previous.centers, points[rows]])


def _with_more_sites(
    previous: Result, sites: Indices, added: int, rng: np.random.Generator
) -> Indices:
    """Add sites one by one, each the best of a sample of the closed ones."""
    instance, distances = previous.instance, previous.distances
    for _ in range(added):
        closed = np.setdiff1d(np.arange(instance.site_count), sites)
        sample = rng.permutation(closed)[: _trials(added, instance.n)]
        nearer = np.minimum(instance.site_distances(sample).T, distances)
        costs = _point_costs(instance, nearer).sum(axis=1)
        if instance.opening_cost is not None:
            costs += instance.opening_cost[sample]
        sites, distances = np.append(sites, sample[costs.argmin()]), nearer[costs.argmin()]
    return sites


def _point_costs(instance: Instance, distances: Floats) -> Floats:
    """Return what each point adds to the objective, at distances along the last axis."""
    trip = instance.trip_cost
    if instance.objective == "cover":
        return instance.weights * ~trip.covers(distances)
    if instance.objective == "longest":  # With a high power, the longest trips decide the sum.
        return (distances / (distances.max() or 1)) ** _LONGEST_POWER
    return instance.weights * np.minimum(trip.of(distances), instance.leave_out_costs)


def _trials(added: int, size: int) -> int:
    return int(np.clip(_TRIAL_WORK // (added * max(1, size)), 2, _MOST_TRIALS))
