"""A start for more centres, from the solution for fewer."""

import numpy as np

from mflp_models.geometry import Floats, Indices

from ..methods.problem.scaled import ScaledProblem
from ..results.result import Result

# Between two values of k, about this many coordinates are read to choose the added centres.
_TRIAL_WORK = 10_000_000
_MOST_TRIALS = 200


def with_more_centers(previous: Result, k: int) -> Floats | Indices:
    """Return k centres, or with sites their indices, that include the previous ones."""
    rng, added = np.random.default_rng(previous.options["seed"]), k - previous.k
    if previous.sites is None:
        return _with_more_places(previous, added, rng)
    return _with_more_sites(previous, previous.sites, added, rng)


def _with_more_places(previous: Result, added: int, rng: np.random.Generator) -> Floats:
    """Add centres one by one, each at the best of some points sampled by their share of cost."""
    instance = previous.instance
    problem = ScaledProblem.from_instance(instance)
    distances = previous.distances[problem.rows] / problem.length_scale
    trials = _trials(added, problem.points.size)

    def distances_with(point: int) -> Floats:
        return np.minimum(distances, problem.distances(problem.points, problem.points[point]))

    def costs_of(distances: Floats) -> Floats:
        return problem.weights * instance.trip_cost.of(distances)

    rows = [0] * added  # Once every point has a centre, any place will do.
    for step in range(added):
        shares = costs_of(distances)
        if not shares.any():
            break
        sample = np.unique(rng.choice(problem.n, trials, p=shares / shares.sum()))
        best = min(sample, key=lambda point: costs_of(distances_with(point)).sum())
        distances = distances_with(best)
        rows[step] = problem.rows[best]
    return np.vstack([previous.centers, instance.points[rows]])


def _with_more_sites(
    previous: Result, sites: Indices, added: int, rng: np.random.Generator
) -> Indices:
    """Add sites one by one, each the best of a sample of the closed ones."""
    instance, distances = previous.instance, previous.distances
    for _ in range(added):
        closed = np.setdiff1d(np.arange(instance.site_count), sites)
        sample = rng.permutation(closed)[: _trials(added, instance.n)]
        nearer = np.minimum(instance.site_distances(sample), distances[:, None])
        costs = instance.weights @ instance.trip_cost.of(nearer)
        if instance.opening_cost is not None:
            costs += instance.opening_cost[sample]
        sites, distances = np.append(sites, sample[costs.argmin()]), nearer[:, costs.argmin()]
    return sites


def _trials(added: int, size: int) -> int:
    return int(np.clip(_TRIAL_WORK // (added * max(1, size)), 2, _MOST_TRIALS))
