"""Stop a run in the middle of a step, at the same place on every machine."""

import itertools
from unittest.mock import patch

from mflp_solvers import solve
from mflp_solvers.core.run import Run

MOST_READINGS = 3000  # about what a proof on a small instance takes


def solve_until_stopped(instance, rng, **options):
    """Solve on a clock that gains a second each time it is read, up to a random time limit."""
    readings, limit = itertools.count(), MOST_READINGS ** rng.uniform(0.2, 1)
    with patch.object(Run, "elapsed", lambda run: float(next(readings))):
        return solve(instance, time_limit=limit, threads=1, **options)
