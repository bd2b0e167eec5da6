"""Cooper's method: alternate nearest-centre assignment and geometric medians."""

import numpy as np
from numpy.typing import NDArray

from mflp_models.geometry import Floats, Indices

from ...core.proposal import Proposal, StopReason
from ...core.run import Run
from ..problem.scaled import ScaledProblem
from .median import EXACT, geometric_median
from .nearest import CHUNK, assign, cluster_rows, reassign
from .starts import seed_centers

_ROUGH = 1e-4  # the medians' tolerance while points still change centre


def cooper(problem: ScaledProblem, run: Run) -> Proposal:
    """Descend once, from the run's start or a seeded one. An iteration is one alternation."""
    if run.start is None:
        start = seed_centers(problem, np.random.default_rng(run.options.seed))
    else:
        start = problem.to_working(run.start)
    centers, reason = _alternate(problem, start, run, run.options.iterations)
    return Proposal(problem.to_input(centers), reason)


def descend(problem: ScaledProblem, centers: Floats, run: Run) -> Floats:
    """Return working centres that are each the median of their points, and cost no more.

    Only the run's clock or Ctrl-C stops it early. It reports nothing, since `problem` may be a
    part of the run's own.
    """
    return _alternate(problem, centers, run.part(silent=True), None)[0]


def _alternate(
    problem: ScaledProblem, start: Floats, run: Run, iterations: int | None
) -> tuple[Floats, StopReason]:
    centers = np.array(start, dtype=float, order="C")
    assigned = assign(problem, centers, run)
    stale = np.ones(len(centers), dtype=bool)
    tolerance, last_cost, done, previous = _ROUGH, np.inf, 0, None
    while assigned is not None:
        labels, distances = assigned
        cost = float(problem.weights @ distances)
        run.report(cost * problem.cost_scale)
        if previous is not None:
            changed = np.flatnonzero(labels != previous)
            stale[:] = False
            stale[labels[changed]] = stale[previous[changed]] = True
        relocated = cost < last_cost and _relocate_empty(problem, centers, labels, distances)
        # Without a fall in cost, points that change centre are only tied.
        if not (stale.any() or relocated) or cost >= last_cost:
            if tolerance == EXACT:
                return centers, "converged"
            tolerance, stale[:], cost = EXACT, True, np.inf
        if done == iterations:
            return centers, "iteration_limit"
        _move_to_medians(problem, centers, labels, stale, tolerance, run)
        previous, last_cost, done = labels, cost, done + 1
        assigned = reassign(problem, centers, labels, run)
    return centers, run.stop_reason() or "time_limit"


def _move_to_medians(
    problem: ScaledProblem,
    centers: Floats,
    labels: Indices,
    stale: NDArray[np.bool_],
    tolerance: float,
    run: Run,
) -> None:
    """Move each new centre whose points have changed to their median."""
    members = cluster_rows(labels, len(centers))
    moving = np.flatnonzero(stale & (np.bincount(labels, minlength=len(centers)) > 0))
    moving = moving[moving >= len(problem.existing)]

    def move(group: Indices) -> None:
        for center in group.tolist():
            if run.stop_reason():
                return
            rows = members[center]
            points, weights = problem.points.take(rows, axis=0), problem.weights.take(rows)
            centers[center] = geometric_median(
                points, weights, centers[center], problem.sphere, tolerance
            )

    run.map(move, np.array_split(moving, 1 + problem.n // CHUNK))


def _relocate_empty(
    problem: ScaledProblem, centers: Floats, labels: Indices, distances: Floats
) -> bool:
    """Put the new centres that serve nothing on the costliest points; return whether any moved."""
    fixed = len(problem.existing)
    empty = fixed + np.flatnonzero(np.bincount(labels, minlength=len(centers))[fixed:] == 0)
    if len(empty) == 0:
        return False
    costliest = np.argsort(-problem.weights * distances, kind="stable")[: len(empty)]
    centers[empty[: len(costliest)]] = problem.points[costliest]
    return True
