"""First centres, by weighted distance sampling."""

import math

import numpy as np

from mflp_models.geometry import Floats, Indices, nearest_rows

from ...core.kernels import helper, kernel
from ..problem.metric import squared_chord
from ..problem.scaled import ScaledProblem

# Greedy seeding compares every point with every centre; past this many terms it takes too long.
_GREEDY_WORK = 20_000_000


def seed_centers(problem: ScaledProblem, rng: np.random.Generator, squared: bool = False) -> Floats:
    """Return k working centres: the existing ones, then points far from those chosen before.

    Each new centre is the best of a few points drawn in proportion to their present cost, which
    is by `squared` distance for k-means.
    """
    squared = squared or problem.trip.power >= 2
    rows, weights = sample_points(problem.weights, max(5000, 20 * problem.free), rng)
    points = problem.points[rows]
    gaps = np.full(len(points), 16.0 * points.shape[1])  # more than any distance or its square
    if len(problem.existing):
        gaps = _gaps(problem, points, problem.existing, squared)
    if points.size * problem.free > _GREEDY_WORK:
        chosen = _choose_in_batches(problem, points, weights, gaps, squared, rng)
    else:
        chosen = np.empty(problem.free, dtype=np.intp)
        # One draw from each equal share of the cost, so that they cannot all be poor.
        trials = 2 + int(math.log(problem.k))
        draws = (np.arange(trials) + rng.random((problem.free, trials))) / trials
        _choose_greedily(points, weights, gaps, squared, draws, chosen)
    return np.vstack([problem.existing, points[chosen]])


def sample_points(weights: Floats, size: int, rng: np.random.Generator) -> tuple[Indices, Floats]:
    """Return at most `size` rows, with weights that make sums over them unbiased.

    This is priority sampling, which always keeps the heavy rows.
    """
    if len(weights) <= size:
        return np.arange(len(weights)), weights
    priorities = weights / (1 - rng.random(len(weights)))
    ranked = np.argpartition(-priorities, size)
    rows = np.sort(ranked[:size])
    return rows, np.maximum(weights[rows], priorities[ranked[size]])


def _gaps(problem: ScaledProblem, points: Floats, centers: Floats, squared: bool) -> Floats:
    return problem.distances(points, centers[nearest_rows(points, centers)]) ** (1 + squared)


def _choose_in_batches(
    problem: ScaledProblem,
    points: Floats,
    weights: Floats,
    gaps: Floats,
    squared: bool,
    rng: np.random.Generator,
) -> Indices:
    """Draw centres in proportion to cost, doubling their number between updates of the cost."""
    chosen = np.empty(0, dtype=np.intp)
    while True:
        size = min(len(chosen) + 1, problem.free - len(chosen))
        batch = np.argpartition(-weights * gaps / rng.exponential(size=len(gaps)), size - 1)[:size]
        chosen = np.concatenate([chosen, batch])
        if len(chosen) == problem.free:
            return chosen
        gaps = np.minimum(gaps, _gaps(problem, points, points[batch], squared))


@kernel
def _choose_greedily(
    points: Floats, weights: Floats, gaps: Floats, squared: bool, draws: Floats, chosen: Indices
) -> None:
    n = len(points)
    for center in range(len(chosen)):
        total = 0.0
        for point in range(n):
            total += weights[point] * gaps[point]
        least = math.inf
        for trial in range(draws.shape[1]):
            candidate = _draw_point(weights, gaps, draws[center, trial] * total)
            cost = 0.0
            for point in range(n):
                gap = _gap(points, point, candidate, squared)
                cost += weights[point] * (gap if gap < gaps[point] else gaps[point])
            if cost < least:
                least, chosen[center] = cost, candidate
        for point in range(n):
            gap = _gap(points, point, chosen[center], squared)
            if gap < gaps[point]:
                gaps[point] = gap


@helper(forceinline=True)
def _gap(points: Floats, point: int, other: int, squared: bool) -> float:
    square = squared_chord(points, point, points, other)
    return square if squared else math.sqrt(square)


@helper
def _draw_point(weights: Floats, gaps: Floats, level: float) -> int:
    """Return the point at which the running sum of weight times gap passes `level`."""
    for point in range(len(weights)):
        level -= weights[point] * gaps[point]
        if level < 0:
            return point
    return len(weights) - 1
