"""HiGHS on a pool of sites: the master LP, a p-median model, picks the best combination of them."""

import highspy
import numpy as np
from scipy import sparse

from mflp_models.geometry import Floats

from ...core.run import Run
from .demand import Demand
from .dual import DualState
from .fractional import Groups
from .pool import Reach

MOST_PAIRS = 30_000  # beyond this, the simplex method takes longer than it is worth
SETTLED = 0.98  # a site this open is simply kept
REACH = 1.3  # a point that would pay more than this many times its multiplier goes unserved


def best_combination(demand: Demand, state: DualState, groups: Groups, run: Run) -> Floats | None:
    """Solve the master LP on a fractional solution's sites, and dive to a whole solution.

    Diving opens the most open fractional site and solves again. It comes as near as HiGHS's own
    branch and bound does on these models, in a small part of the time.
    """
    kept = groups.sites[groups.openings > SETTLED][: demand.free]
    choices = groups.sites[len(kept) :][groups.openings[len(kept) :] > 0.01]
    count = demand.free - len(kept)
    if not 0 < count < len(choices):
        return None
    limits = np.minimum(REACH * state.multipliers, demand.caps)
    if len(kept):
        limits = np.minimum(limits, demand.two_nearest(demand.to_centers(kept))[1])
    reach = Reach.within(demand, choices, limits, run)
    if len(reach) < len(choices) or not 0 < len(reach.costs) <= MOST_PAIRS:
        return None
    highs = _p_median(reach, limits, count, run)
    while True:
        highs.setOptionValue("time_limit", highs.getRunTime() + run.remaining())
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        openings = np.array(highs.getSolution().col_value[: len(choices)])
        undecided = np.where(openings < 1 - 1e-6, openings, 0.0)
        if undecided.max() < 1e-3:
            return np.vstack([kept, choices[np.argsort(-openings, kind="stable")[:count]]])
        highs.changeColBounds(int(undecided.argmax()), 1.0, 1.0)


def _p_median(reach: Reach, limits: Floats, count: int, run: Run) -> highspy.Highs:
    """State: open `count` sites y, and serve each point at most once, x ≤ y, to save the most."""
    sites, pairs = len(reach), len(reach.costs)
    served, point = np.unique(reach.members, return_inverse=True)
    site, pair, ones = (
        np.repeat(np.arange(sites), np.diff(reach.starts)),
        np.arange(pairs),
        np.ones(pairs),
    )
    matrix = sparse.block_array(
        [
            [sparse.coo_array((-ones, (pair, site)), (pairs, sites)), sparse.eye_array(pairs)],
            [None, sparse.coo_array((ones, (point, pair)))],
            [sparse.coo_array(np.ones((1, sites))), None],
        ],
        format="csc",
    )
    savings = (limits[reach.members] - reach.costs) / (limits[served].mean() or 1.0)
    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = matrix.shape
    model.col_cost_ = np.append(np.zeros(sites), -savings)
    model.col_lower_, model.col_upper_ = np.zeros(sites + pairs), np.ones(sites + pairs)
    model.row_lower_ = np.append(np.full(pairs + len(served), -np.inf), count)
    model.row_upper_ = np.concatenate([np.zeros(pairs), np.ones(len(served)), [count]])
    model.a_matrix_.start_, model.a_matrix_.index_ = matrix.indptr, matrix.indices
    model.a_matrix_.value_ = matrix.data
    highs = highspy.Highs()
    highs.silent()
    highs.passModel(model)

    def interrupt(event: highspy.HighsCallbackEvent) -> None:
        event.interrupt(run.stop_reason() is not None)

    highs.cbSimplexInterrupt += interrupt
    return highs
