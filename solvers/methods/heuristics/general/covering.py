"""Centres that reach every point, whatever that costs.

It minimises Σ (distance − target)₊² over the points, for targets that rise towards the limits.
Low targets spread the centres evenly, and high ones close the last gaps. From a local minimum it
moves centres that are hardly needed to points that are missed, and descends again.
"""

from dataclasses import replace

import numpy as np

from mflp_models.geometry import Floats, Indices, group_sums

from ....core.run import Run
from ....core.stopped import Stopped
from ...problem.plan import Plan
from ..nearest import assign, neighbouring_centers, reassign
from .problem import ConstrainedProblem

_TARGETS = (0.8, 0.93, 0.98, 0.998)  # as shares of the limit
_INSIDE = 1 - 1e-12  # of the limit, so that rounding cannot put a point beyond it
_MOST_STEPS = 60  # for each target
_LEAST_FALL = 1e-3  # of the squares, for one more step
_LAST_CARE = 10  # a last descent takes up to this many times the steps and the points
_LEAST_GAIN = 0.02  # of the squares; a relocation that gains less counts as a failure
_SAMPLE_PER_CENTER = 200  # points to descend on, until the centres reach them all
_CENTERS_PER_MOVE = 20  # at most one in this many centres is moved at a time


def cover(
    problem: ConstrainedProblem,
    centers: Floats,
    run: Run,
    rng: np.random.Generator,
    patience: int,
) -> Floats:
    """Move the centres until each point has one within its limit, or as near to that as was found.

    Capacities play no part. It gives up after `patience` failed relocations in a row.
    """
    size = _SAMPLE_PER_CENTER * problem.k
    rows = np.empty(0, dtype=np.intp)
    try:
        while len(missed := np.flatnonzero(_nearest(problem, centers, run)[1] > problem.limits)):
            rows = rows if len(rows) else rng.permutation(problem.n)[:size]
            rows = np.union1d(rows, rng.permutation(missed)[: size // 4])
            sample = problem.part(rows, np.ones(len(rows)), np.arange(problem.k))
            best, failures = _descend(sample, centers, run), 0
            while not best.feasible and failures < patience:
                centers = best.centers
                found = _descend(sample, _relocate(sample, centers, run, rng), run)
                failures = 0 if found.beats(best, _LEAST_GAIN) else failures + 1
                best = found if found.beats(best) else best
            centers = best.centers
            if not best.feasible:  # Otherwise the next sample is larger, so this loop ends.
                finer = problem if problem.n <= _LAST_CARE * size else sample
                return _descend(finer, centers, run, _LAST_CARE).centers
    except Stopped:
        pass
    return centers


def _nearest(
    problem: ConstrainedProblem, centers: Floats, run: Run, labels: Indices | None = None
) -> tuple[Indices, Floats]:
    scaled = replace(problem.scaled, points=problem.points)
    found = (
        assign(scaled, centers, run) if labels is None else reassign(scaled, centers, labels, run)
    )
    if found is None:
        raise Stopped
    return found


def _descend(problem: ConstrainedProblem, centers: Floats, run: Run, care: int = 1) -> Plan:
    """Return centres whose violation is their last sum of squares, or 0 if they reach all."""
    labels = None
    for share in _TARGETS:
        targets, squares, streak = share * problem.limits, np.inf, 0
        trial = behind = centers
        step = np.zeros_like(centers)
        for _ in range(care * _MOST_STEPS):
            labels, distances = _nearest(problem, trial, run, labels)
            far = np.flatnonzero(distances > targets)
            if (distances[far] <= problem.limits[far] * _INSIDE).all():
                return Plan(trial, 0.0)
            excess = distances[far] - targets[far]
            fall = squares - float(excess @ excess)
            if abs(fall) < squares * _LEAST_FALL / care**2:
                break
            if fall < 0:  # It overshot: drop the momentum, and halve the step.
                step /= 2
                trial = behind = problem.admissible(centers + step)
                streak = 0
                continue
            centers, squares = trial, float(excess @ excess)
            step = _mean_pulls(problem, centers, far, labels[far], excess / distances[far])
            moved = centers + step
            trial = problem.admissible(moved + streak / (streak + 3) * (moved - behind))
            behind, streak = moved, streak + 1
    return Plan(centers, 0.0, violation=max(squares, np.finfo(float).tiny))


def _mean_pulls(
    problem: ConstrainedProblem, centers: Floats, far: Indices, homes: Indices, shares: Floats
) -> Floats:
    """Return each centre's mean step over these `shares` of the ways to its far points."""
    offsets = problem.points.take(far, axis=0) - centers.take(homes, axis=0)
    offsets *= shares[:, None]
    sums = np.column_stack([group_sums(homes, column, problem.k) for column in offsets.T])
    return sums / np.maximum(np.bincount(homes, minlength=problem.k), 1)[:, None]


def _relocate(
    problem: ConstrainedProblem, centers: Floats, run: Run, rng: np.random.Generator
) -> Floats:
    """Move crowded centres with little to do to the farthest points of strained ones."""
    labels, distances = _nearest(problem, centers, run)
    excess = np.maximum(distances - _TARGETS[0] * problem.limits, 0)
    strains = group_sums(labels, excess**2, problem.k)
    spacings = neighbouring_centers(centers, 2)[0][:, -1]
    needs = (strains + strains.mean() / 10) * spacings * rng.lognormal(size=problem.k)
    needs *= group_sums(labels, problem.weights, problem.k) ** rng.random()
    missing = np.unique(labels[distances > problem.limits * _INSIDE])
    count = rng.integers(1, 2 + len(problem.movable) // _CENTERS_PER_MOVE)
    strained = missing[np.argsort(-strains[missing] * rng.lognormal(size=len(missing)))[:count]]
    spare, moved = problem.movable[np.argsort(needs[problem.movable])], centers.copy()
    for center, helped in zip(spare, strained, strict=False):
        moved[center] = problem.points[np.where(labels == helped, excess, -1).argmax()]
    return moved
