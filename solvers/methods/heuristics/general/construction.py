"""The first placement of every method, which aims to be feasible before it aims to be cheap."""

import numpy as np

from mflp_models.geometry import Floats, Indices

from ....core.run import Run
from ...allocation.grading import OVERTIME
from ...problem.plan import better
from .covering import cover
from .placement import Placement, allocate_at_once, allocate_to, improve_allocation
from .problem import ConstrainedProblem

_COVERING_SHARE = 0.7  # of the time
_POINTS_PER_FAILURE = 100  # `cover` may fail once for so many points, as small inputs need it less
_MOST_FAILURES = 60
_MANY_CENTERS = 64  # from here on, seeds that ignore the capacities make the allocation slow
_TIGHT = 1.25  # limits on load are tight if their sum is within this factor of the load
_SLOW_PAIRS = 2_000_000  # of a point and a centre; with more, the best allocation can take seconds
_GRADING_SHARE = 0.3  # of the time, for the best allocation to a given start
_GRADING_NODES = 2_000


def construct_centers(problem: ConstrainedProblem, run: Run, rng: np.random.Generator) -> Floats:
    """Return seeded centres that suit the limits on load and, if possible, reach every point."""
    sizes = _tight_limits(problem)
    if sizes is not None and len(problem.existing) == 0 and _MANY_CENTERS <= problem.k < problem.n:
        centers = _balanced_centers(problem, sizes, rng)
    else:
        centers = problem.seed_centers(rng)
    patience = min(problem.n // _POINTS_PER_FAILURE, _MOST_FAILURES)
    rows = np.flatnonzero(problem.must_serve & np.isfinite(problem.limits))
    if len(rows) and len(problem.movable) and patience:
        needy = problem.part(rows, np.ones(len(rows)), np.arange(problem.k))
        return cover(needy, centers, run.part(share=_COVERING_SHARE), rng, patience)
    return centers


def first_placement(problem: ConstrainedProblem, centers: Floats, run: Run) -> Placement | None:
    """Allocate to first centres, even if the time is up, and report the cost.

    The caller's own start, and centres that all exist, are allocated as well as grading does.
    """
    limits_loads = np.isfinite(problem.capacities).any() or problem.min_loads is not None
    is_slow = problem.n * problem.k > _SLOW_PAIRS and limits_loads
    quick = allocate_at_once(problem, centers, run) if is_slow else None
    if quick is not None:
        quick.report(run)
    has_solution = quick is not None and quick.feasible
    found = allocate_to(problem, centers, run, insist=not has_solution)
    if found is None and not has_solution and run.stop_reason() == "time_limit":
        found = allocate_to(problem, centers, run.part(reserve=-OVERTIME), effort=0)
    found = better(found, quick) or allocate_at_once(problem, centers, run)
    if found is not None and (run.start is not None or len(problem.movable) == 0):
        found = improve_allocation(found, run.part(share=_GRADING_SHARE), _GRADING_NODES)
    if found is not None:
        found.report(run)
    return found


def _tight_limits(problem: ConstrainedProblem) -> Floats | None:
    """Return the capacities or the least loads, if they leave the centres' loads little choice."""
    if problem.capacities.sum() < _TIGHT * problem.loads[problem.must_serve].sum():
        return problem.capacities
    least = problem.min_loads
    return least if least is not None and _TIGHT * least.sum() > problem.loads.sum() else None


def _balanced_centers(
    problem: ConstrainedProblem, sizes: Floats, rng: np.random.Generator
) -> Floats:
    """Halve the points again and again, by load in proportion to `sizes`; return the means."""
    centers = np.empty((problem.k, problem.points.shape[1]))
    parts: list[tuple[Indices, Indices]] = [(np.arange(problem.n), rng.permutation(problem.k))]
    while parts:
        rows, group = parts.pop()
        points = problem.points[rows]
        if len(group) == 1 or len(rows) == 1:
            centers[group] = np.average(points, axis=0, weights=problem.weights[rows])
            continue
        rows = rows[np.argsort(points[:, points.std(axis=0).argmax()], kind="stable")]
        half = round(len(group) * rng.uniform(0.4, 0.6))
        loads, rooms = np.cumsum(problem.loads[rows]), np.cumsum(sizes[group])
        share = rooms[half - 1] / rooms[-1] if rooms[-1] else 0.5
        cut = np.clip(np.searchsorted(loads, share * loads[-1]), 1, len(rows) - 1)
        parts += [(rows[:cut], group[:half]), (rows[cut:], group[half:])]
    return problem.admissible(centers)
