"""Each point's nearest centre, found anew or quickly from the one it had before."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from mflp_models.geometry import Floats, Indices, lengths, nearest_rows

from ...core.kernels import kernel
from ...core.run import Run
from ..problem.metric import squared_chord
from ..problem.scaled import ScaledProblem
from ..problem.trip_cost import Trip

CHUNK = 32_768  # points per kernel call
_NEIGHBOURS = 24
_WORK_PER_CALL = 50_000_000


def assign(problem: ScaledProblem, centers: Floats, run: Run) -> tuple[Indices, Floats] | None:
    """Return each point's nearest centre and its distance, or None if the run must stop."""
    labels, distances = np.empty(problem.n, dtype=np.intp), np.empty(problem.n)

    nearest = nearest_rows if problem.trip.norm == 2 else problem.trip.nearest

    def assign_chunk(rows: slice) -> None:
        labels[rows] = nearest(problem.points[rows], centers)
        distances[rows] = problem.distances(problem.points[rows], centers[labels[rows]])

    return (labels, distances) if _in_chunks(assign_chunk, problem, run) else None


def reassign(
    problem: ScaledProblem, centers: Floats, labels: Indices, run: Run
) -> tuple[Indices, Floats] | None:
    """Like `assign`, but faster under norm 2, where on a tie a point keeps its label."""
    if problem.trip.norm != 2:
        return assign(problem, centers, run)
    spans, neighbours = neighbouring_centers(centers, _NEIGHBOURS)
    labels, distances = labels.copy(), np.empty(problem.n)

    def assign_chunk(rows: slice) -> None:
        points = problem.points[rows]
        _assign(points, centers, neighbours, spans, problem.trip, labels[rows], distances[rows])

    return (labels, distances) if _in_chunks(assign_chunk, problem, run) else None


def sorted_by_center(labels: Indices, k: int) -> tuple[Indices, list[int]]:
    """Return the rows in the order of their labels, and the k + 1 ends of the labels' runs."""
    # NumPy sorts integers of 16 bits in linear time.
    order = np.argsort(labels.astype(np.min_scalar_type(k)), kind="stable")
    return order, [0, *np.bincount(labels, minlength=k).cumsum().tolist()]


def cluster_rows(labels: Indices, k: int) -> list[Indices]:
    """Return the points of each centre."""
    order, ends = sorted_by_center(labels, k)
    return [order[first:last] for first, last in itertools.pairwise(ends)]


def _in_chunks(function: Callable[[slice], None], problem: ScaledProblem, run: Run) -> bool:
    """Call `function` on runs of rows; return whether the run may go on, and so did them all."""
    size = min(CHUNK, max(1024, _WORK_PER_CALL // (problem.k * problem.points.shape[1])))
    chunks = [slice(first, first + size) for first in range(0, problem.n, size)]
    run.map(lambda rows: None if run.stop_reason() else function(rows), chunks)
    return not run.stop_reason()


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
    trip: Trip,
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
        distances[point] = trip.distance(math.sqrt(least))
