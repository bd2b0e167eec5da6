"""Cooper's method: alternate nearest-centre assignment and geometric medians."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from mflp_models.features import PLAIN, valid_for
from mflp_models.geometry import Floats, Indices

from ...core.proposal import Proposal, StopReason
from ...core.run import Run
from ..problem.plan import Plan
from ..problem.scaled import ScaledProblem
from .alternation import alternate, follow
from .median import EXACT, ROUGH
from .nearest import CHUNK, assign, cluster_rows, reassign
from .places import place_finder
from .starts import seed_centers


@dataclass(frozen=True, eq=False)
class _Clustering(Plan):
    """Centres, with each point's nearest and its distance."""

    labels: Indices
    distances: Floats


@valid_for(PLAIN, "norm", "power")
def cooper(problem: ScaledProblem, run: Run) -> Proposal:
    """Descend once, from the run's start or a seeded one. An iteration is one alternation."""
    if run.start is None:
        start = seed_centers(problem, np.random.default_rng(run.options.seed))
    else:
        start = problem.to_working(run.start)
    centers, reason = _descend(problem, start, run, run.options.iterations)
    return Proposal(problem.to_input(centers), reason)


def descend(problem: ScaledProblem, centers: Floats, run: Run) -> Floats:
    """Return working centres that are each the median of their points, and cost no more.

    Only the run's clock or Ctrl-C stops it early. It reports nothing, since `problem` may be a
    part of the run's own.
    """
    return _descend(problem, centers, run.part(silent=True), None)[0]


def _descend(
    problem: ScaledProblem, start: Floats, run: Run, iterations: int | None
) -> tuple[Floats, StopReason]:
    start = np.array(start, dtype=float, order="C")
    if (first := _allocate(problem, run, start, None)) is None:
        return start, run.stop_reason() or "time_limit"

    def report(plan: Plan) -> None:
        run.report(plan.cost * problem.cost_scale)

    last, reason = follow(
        first, _steps(problem, first, run), run, iterations=iterations, report=report
    )
    return last.centers, reason


def _steps(problem: ScaledProblem, plan: _Clustering, run: Run) -> Iterator[_Clustering]:
    for tolerance in (ROUGH, EXACT):
        locate = partial(_locate, problem, run, tolerance)
        for found in alternate(plan, partial(_allocate, problem, run), locate, run):
            yield (plan := found)


def _allocate(
    problem: ScaledProblem, run: Run, centers: Floats, before: _Clustering | None
) -> _Clustering | None:
    if before is None:
        nearest = assign(problem, centers, run)
    else:
        nearest = reassign(problem, centers, before.labels, run)
    if nearest is None:
        return None
    return _Clustering(centers, float(problem.weights @ problem.trip.value(nearest[1])), *nearest)


def _locate(
    problem: ScaledProblem,
    run: Run,
    tolerance: float,
    plan: _Clustering,
    before: _Clustering | None,
) -> Floats | None:
    centers, stale = plan.centers.copy(), np.full(len(plan.centers), before is None)
    if before is not None:
        changed = np.flatnonzero(plan.labels != before.labels)
        stale[plan.labels[changed]] = stale[before.labels[changed]] = True
    if not (_relocate_empty(problem, centers, plan.labels, plan.distances) or stale.any()):
        return None
    _move_to_medians(problem, centers, plan.labels, stale, tolerance, run)
    return centers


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
    place = place_finder(problem, tolerance)

    def move(group: Indices) -> None:
        for center in group.tolist():
            if run.stop_reason():
                return
            rows = members[center]
            points, weights = problem.points.take(rows, axis=0), problem.weights.take(rows)
            centers[center] = place(points, weights, centers[center])

    run.map(move, np.array_split(moving, 1 + problem.n // CHUNK))


def _relocate_empty(
    problem: ScaledProblem, centers: Floats, labels: Indices, distances: Floats
) -> bool:
    """Put the new centres that serve nothing on the costliest points; return whether any moved."""
    fixed = len(problem.existing)
    empty = fixed + np.flatnonzero(np.bincount(labels, minlength=len(centers))[fixed:] == 0)
    if len(empty) == 0:
        return False
    costliest = np.argsort(-problem.weights * problem.trip.value(distances), kind="stable")[
        : len(empty)
    ]
    centers[empty[: len(costliest)]] = problem.points[costliest]
    return True
