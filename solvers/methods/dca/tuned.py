"""The method `dca`: the scheme of Algorithm 3, with its constants taken from the data."""

import numpy as np

from mflp_models.features import PLAIN, valid_for
from mflp_models.numbers import checked_count

from ...core.proposal import Proposal
from ...core.run import Run
from ..heuristics.starts import seed_centers
from ..problem.ordering import build_levels, default_restarts
from ..problem.scaled import ScaledProblem
from .constants import flag_option, positive_option
from .descent import Descent


@valid_for(PLAIN)
def dca(
    problem: ScaledProblem,
    run: Run,
    *,
    mu: float | None = None,
    alpha: float | None = None,
    restarts: int | None = None,
    history: bool = False,
) -> Proposal:
    """Return the best of several descents. An iteration is one step of any of them.

    Args:
        mu: the first smoothing parameter μ, in the input's units; by default from the data.
        alpha: the first penalty α, likewise.
        restarts: the number of descents, of which the first is from `run.start` if there is one.
            By default 1 with a start, and otherwise as many, up to 10, as are cheap.
        history: whether to keep the steps of the best descent.
    """
    mu = None if mu is None else positive_option("mu", mu) / problem.length_scale
    alpha = None if alpha is None else positive_option("alpha", alpha) / problem.length_scale
    restarts = None if restarts is None else checked_count("restarts", restarts)
    history = flag_option("history", history)

    levels = build_levels(problem, run)
    rng = np.random.default_rng(run.options.seed)
    given = None if run.start is None else problem.to_working(run.start)
    start = seed_centers(problem, rng) if given is None else given
    best = latest = Descent(problem, levels, start, run, run.options.iterations, history)
    best.anneal(mu, alpha)
    if restarts is None:
        restarts = _cheap_restarts(problem, levels[0].problem) if given is None else 1
    for _ in range(restarts - 1):
        if latest.stop_reason():
            break
        start = seed_centers(problem, rng)
        latest = Descent(problem, levels, start, run, latest.steps_left, history)
        latest.anneal(mu, alpha)
        best = min(best, latest, key=lambda descent: descent.cost)
    best.steps_left = latest.steps_left
    best.refine()
    if given is not None:
        best.fall_back_on(given)
    reason = best.stop_reason() or "converged"
    return Proposal(problem.to_input(best.centers), reason, history=tuple(best.history))


def _cheap_restarts(problem: ScaledProblem, coarsest: ScaledProblem) -> int:
    """Restart while that takes little time, either in itself or beside refining the best."""
    return max(default_restarts(coarsest), min(4, problem.n // (15 * coarsest.n)))
