"""Relocation search."""

import numpy as np

from ..outcome import Outcome
from ..problem import Problem
from ..run import Run
from .cooper import descend
from .starts import seed_centers


def search(problem: Problem, run: Run) -> Outcome:
    """Move one centre to a random point and descend, until that stops helping."""
    rng = np.random.default_rng(run.options.seed)
    start = seed_centers(problem, rng) if run.start is None else problem.to_working(run.start)
    best = descend(problem, start, run)
    best_cost, failures = problem.cost(best), 0
    while failures < 30 and not run.stop_reason():
        run.report(best_cost * problem.cost_scale)
        trial = best.copy()
        trial[rng.integers(len(problem.existing), problem.k)] = rng.choice(problem.points)
        trial = descend(problem, trial, run)
        failures += 1
        if (cost := problem.cost(trial)) < best_cost * (1 - 1e-9):
            best, best_cost, failures = trial, cost, 0
    return Outcome(problem.to_input(best), run.stop_reason() or "converged")
