"""Cooper's method: alternate nearest-centre assignment and geometric medians."""

import itertools

import numpy as np
from numpy.typing import NDArray

from mflp_models.geometry import Floats, Indices, nearest_rows

from ..outcome import Outcome, StopReason
from ..problem import Problem
from ..run import Run
from .median import EXACT, geometric_median
from .nearest import CHUNK, reassign
from .starts import seed_centers

_ROUGH = 1e-4  # the medians' tolerance while points still change centre


def cooper(problem: Problem, run: Run) -> Outcome:
    """Descend once, from the run's start or a seeded one. An iteration is one alternation."""
    if run.start is None:
        start = seed_centers(problem, np.random.default_rng(run.options.seed))
    else:
        start = problem.to_working(run.start)
    centers, reason = _alternate(problem, start, run, run.options.iterations)
    return Outcome(problem.to_input(centers), reason)


def descend(problem: Problem, centers: Floats, run: Run) -> Floats:
    """Return working centres that are each the median of their points, and cost no more.

    Only the run's clock or Ctrl-C stops it early. It reports nothing, since `problem` may be a
    part of the run's own.
    """
    return _alternate(problem, centers, run.part(silent=True), None)[0]


def _alternate(
    problem: Problem, start: Floats, run: Run, iterations: int | None
) -> tuple[Floats, StopReason]:
    centers = np.array(start, dtype=float, order="C")
    if reason := run.stop_reason():
        return centers, reason
    labels, distances = reassign(problem, centers, nearest_rows(problem.points, centers), run)
    stale = np.ones(len(centers), dtype=bool)
    tolerance, last_cost = _ROUGH, np.inf
    for iteration in itertools.count():
        cost = float(problem.weights @ distances)
        run.report(cost * problem.cost_scale)
        # Without a fall in cost, points that change centre are only tied.
        if not stale.any() or cost >= last_cost:
            if tolerance == EXACT:
                break
            tolerance, stale[:], cost = EXACT, True, np.inf
        if iteration == iterations:
            return centers, "iteration_limit"
        if reason := run.stop_reason():
            return centers, reason
        _move_to_medians(problem, centers, labels, stale, tolerance, run)
        previous, last_cost = labels, cost
        labels, distances = reassign(problem, centers, labels, run)
        if _relocate_empty(problem, centers, labels, distances):
            labels, distances = reassign(problem, centers, labels, run)
        changed = np.flatnonzero(labels != previous)
        stale[:] = False
        stale[labels[changed]] = stale[previous[changed]] = True
    return centers, "converged"


def _move_to_medians(
    problem: Problem,
    centers: Floats,
    labels: Indices,
    stale: NDArray[np.bool_],
    tolerance: float,
    run: Run,
) -> None:
    """Move each new centre whose points have changed to their median."""
    sizes = np.bincount(labels, minlength=len(centers))
    ends = np.cumsum(sizes)
    # NumPy sorts integers of 16 bits in linear time.
    order = np.argsort(labels.astype(np.min_scalar_type(len(centers))), kind="stable")
    moving = np.flatnonzero(stale & (sizes > 0))
    moving = moving[moving >= len(problem.existing)]

    def move(group: Indices) -> None:
        if run.stop_reason():
            return
        for center in group.tolist():
            rows = order[ends[center] - sizes[center] : ends[center]]
            points, weights = problem.points.take(rows, axis=0), problem.weights.take(rows)
            centers[center] = geometric_median(
                points, weights, centers[center], problem.sphere, tolerance
            )

    run.map(move, np.array_split(moving, 1 + problem.n // CHUNK))


def _relocate_empty(problem: Problem, centers: Floats, labels: Indices, distances: Floats) -> bool:
    """Put the new centres that serve nothing on the costliest points; return whether any moved."""
    fixed = len(problem.existing)
    empty = fixed + np.flatnonzero(np.bincount(labels, minlength=len(centers))[fixed:] == 0)
    if len(empty) == 0:
        return False
    costliest = np.argsort(-problem.weights * distances, kind="stable")[: len(empty)]
    centers[empty[: len(costliest)]] = problem.points[costliest]
    return True
