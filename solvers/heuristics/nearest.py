"""Each point's nearest centre, found quickly from the one it had before."""

import math

import numpy as np

from mflp_models.geometry import Floats, Indices, lengths

from ..problem import Problem
from ..run import Run
from .metric import arc, kernel, squared_chord

CHUNK = 32_768  # points per kernel call
_NEIGHBOURS = 24


def reassign(
    problem: Problem, centers: Floats, labels: Indices, run: Run
) -> tuple[Indices, Floats]:
    """Return each point's nearest centre and its distance. On a tie a point keeps its label."""
    spans, neighbours = neighbouring_centers(centers, _NEIGHBOURS)
    labels, distances = labels.copy(), np.empty(problem.n)

    def assign_chunk(first: int) -> None:
        rows = slice(first, first + CHUNK)
        points = problem.points[rows]
        _assign(points, centers, neighbours, spans, problem.sphere, labels[rows], distances[rows])

    run.map(assign_chunk, range(0, problem.n, CHUNK))
    return labels, distances


def neighbouring_centers(centers: Floats, count: int) -> tuple[Floats, Indices]:
    """Return the chords to each centre's `count` nearest centres, itself included, and those."""
    if len(centers) * centers.size > 200_000:
        from scipy.spatial import KDTree

        return KDTree(centers).query(centers, range(1, min(count, len(centers)) + 1))
    chords = lengths(centers[:, None] - centers)
    neighbours = np.argsort(chords, axis=1)[:, :count].copy()
    return np.take_along_axis(chords, neighbours, axis=1), neighbours


@kernel
def _assign(
    points: Floats,
    centers: Floats,
    neighbours: Indices,
    spans: Floats,
    sphere: bool,
    labels: Indices,
    distances: Floats,
) -> None:
    for point in range(len(points)):
        nearest = home = labels[point]
        least = squared_chord(points, point, centers, home)
        # A centre more than twice as far from home as the point is cannot be nearer.
        reach = 2 * math.sqrt(least)
        listed = spans[home, spans.shape[1] - 1] >= reach
        for rank in range(spans.shape[1] if listed else len(centers)):
            if listed and spans[home, rank] >= reach:
                break
            center = neighbours[home, rank] if listed else rank
            squared = squared_chord(points, point, centers, center)
            if squared < least:
                least, nearest = squared, center
        labels[point] = nearest
        distances[point] = arc(math.sqrt(least), sphere)
