"""HiGHS on a pool of places: the master LP, a p-median model, picks their best combination."""

import numpy as np
from scipy import sparse

from mflp_models.geometry import Floats

from ...core.highs import LinearProgram
from ...core.run import Run
from ..dual.smoothed import Pairs
from ..dual.state import DualState
from .cloud import PointCloud
from .fractional import Groups
from .pool import pairs_within

MOST_PAIRS = 30_000  # beyond this, the simplex method takes longer than it is worth
SETTLED = 0.98  # a place this open is simply kept
REACH = 1.3  # a point that would pay more than this many times its multiplier goes unserved


def best_combination(
    cloud: PointCloud, state: DualState, groups: Groups, run: Run
) -> Floats | None:
    """Solve the master LP on a fractional solution's places, and dive to a whole solution.

    Diving opens the most open fractional place and solves again. It comes as near as HiGHS's own
    branch and bound does on these models, in a small part of the time.
    """
    kept = groups.places[groups.openings > SETTLED][: cloud.free]
    choices = groups.places[len(kept) :][groups.openings[len(kept) :] > 0.01]
    count = cloud.free - len(kept)
    if not 0 < count < len(choices):
        return None
    limits = np.minimum(REACH * state.multipliers, cloud.caps)
    if len(kept):
        limits = np.minimum(limits, cloud.two_nearest(cloud.to_centers(kept))[1])
    reach = pairs_within(cloud, choices, limits, run)
    if len(reach.starts) <= len(choices) or not 0 < len(reach.costs) <= MOST_PAIRS:
        return None
    program = _p_median(reach, limits, count)
    while True:
        answer = program.solve(run)
        if answer.status != "optimal" or answer.values is None:
            return None
        openings = answer.values[: len(choices)]
        undecided = np.where(openings < 1 - 1e-6, openings, 0.0)
        if undecided.max() < 1e-3:
            return np.vstack([kept, choices[np.argsort(-openings, kind="stable")[:count]]])
        program.set_bounds(int(undecided.argmax()), 1.0, 1.0)


def _p_median(reach: Pairs, limits: Floats, count: int) -> LinearProgram:
    """State: open `count` places y, and serve each point at most once, x ≤ y, to save the most."""
    places, pairs = len(reach.starts) - 1, len(reach.costs)
    served, point = np.unique(reach.members, return_inverse=True)
    place, pair, ones = (
        np.repeat(np.arange(places), np.diff(reach.starts)),
        np.arange(pairs),
        np.ones(pairs),
    )
    matrix = sparse.block_array(
        [
            [sparse.coo_array((-ones, (pair, place)), (pairs, places)), sparse.eye_array(pairs)],
            [None, sparse.coo_array((ones, (point, pair)))],
            [sparse.coo_array(np.ones((1, places))), None],
        ],
        format="csc",
    )
    savings = (limits[reach.members] - reach.costs) / (limits[served].mean() or 1.0)
    return LinearProgram(
        np.append(np.zeros(places), -savings),
        matrix,
        np.append(np.full(pairs + len(served), -np.inf), count),
        np.concatenate([np.zeros(pairs), np.ones(len(served)), [count]]),
        upper=1.0,
    )
