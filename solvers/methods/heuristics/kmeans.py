"""The paper's baseline: Lloyd's k-means, which minimises squared distances."""

import math
from contextlib import suppress

import numpy as np

from mflp_models.features import PLAIN, valid_for
from mflp_models.geometry import Floats

from ...core.proposal import Proposal, StopReason
from ...core.run import Run
from ...core.stopped import Stopped
from ..problem.ordering import Level, build_levels, default_restarts
from ..problem.scaled import ScaledProblem
from .starts import seed_centers
from .weiszfeld import take_pass

# Below μ a smoothed distance is r²/2μ, so with μ above every distance a DCA step is Lloyd's.
_SQUARING_MU = 2.0**40
_TOLERANCE = 1e-5  # of the relative fall in the squares, on inputs too large to settle fully
_SETTLES_UP_TO = 20_000


@valid_for(PLAIN, "norm", "power")
def kmeans(problem: ScaledProblem, run: Run) -> Proposal:
    """Descend from the run's start, or return the least sum of squares of a few seeded descents.

    An iteration is one move of all centres to their means, and each descent has the whole budget.
    """
    levels = build_levels(problem, run)
    if run.start is not None:
        centers, _, reason = _lloyd(levels[-1], problem.to_working(run.start), run)
        return Proposal(problem.to_input(centers), reason)

    rng = np.random.default_rng(run.options.seed)
    descents = []
    for _ in range(default_restarts(levels[0].problem)):
        descents.append(_lloyd(levels[0], seed_centers(problem, rng, squared=True), run))
        if run.stop_reason():
            break
    centers, _, reason = min(descents, key=lambda descent: descent[1])
    for level in levels[1:]:
        centers, _, reason = _lloyd(level, centers, run)
    return Proposal(problem.to_input(centers), run.stop_reason() or reason)


def _lloyd(level: Level, centers: Floats, run: Run) -> tuple[Floats, float, StopReason]:
    """Return the last centres, a multiple of their sum of squares, and why they are the last."""
    problem, squares, steps = level.problem, math.inf, 0
    tolerance = 1e-14 if problem.n <= _SETTLES_UP_TO else _TOLERANCE
    with suppress(Stopped):
        while True:
            found = take_pass(level, centers, _SQUARING_MU, math.inf, run)
            if found.objective >= squares * (1 - tolerance):
                return centers, found.objective, "converged"
            if steps == run.options.iterations:
                return centers, found.objective, "iteration_limit"
            centers, squares, steps = found.moved, found.objective, steps + 1
            fixed = len(problem.existing)
            empty = fixed + np.flatnonzero(found.rho[fixed:] == 0)
            if len(empty):
                gaps = problem.nearest_distances(centers)
                costliest = np.argsort(-problem.weights * gaps**2, kind="stable")
                centers[empty] = problem.points[costliest[: len(empty)]]
    return centers, squares, run.stop_reason() or "converged"
