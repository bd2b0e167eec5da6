"""One solution's walk: try a move, repair around it, and keep it only if the cost falls."""

import math

import numpy as np

from mflp_models.geometry import Floats

from ....core.kernels import kernel
from ....core.run import Run
from .layout import Layout
from .moves import graft, swap, uniform, update_prices
from .repair import repair

_GRAFT_SHARE = 0.3  # of the moves, if there are donors
_UNPRICED_SHARE = 0.4  # of swaps
_MOST_CANDIDATES = 10  # places that a priced swap chooses from

_WORK_PER_CALL = 1_000_000  # about a millisecond between looks at the clock
_MOST_WORK = 400_000_000  # in one walk
_EXACT_MEDIANS = 1e-9  # the tolerance at which costs can be compared


def walk(layout: Layout, donors: Floats, run: Run) -> None:
    """Try about two moves per new centre, some of them grafts from the `donors`' centres."""
    free = len(layout.centers) - layout.fixed
    # Few centres are all touched by any move, so their errors add up to more of the cost.
    tolerance = min(3e-5, 1e-6 * len(layout.centers))
    trials, most_work = 20 + 2 * free, layout.work + _MOST_WORK
    while trials and layout.work < most_work:
        if run.stop_reason():
            return
        trials -= _try_moves(layout, donors, trials, tolerance)
    settle(layout)


def settle(layout: Layout) -> None:
    """Descend to exact medians, which make costs comparable between solutions."""
    layout.clusters["stale"], layout.tally["cost"] = True, math.inf
    _try_moves(layout, np.empty((0, *layout.centers.shape)), 1, _EXACT_MEDIANS)


@kernel
def _try_moves(layout: Layout, donors: Floats, trials: int, tolerance: float) -> int:
    """Return how many trials were made. A layout of infinite cost is repaired without a move."""
    tally = layout.tally[0]
    most_work = tally.work + _WORK_PER_CALL
    for trial in range(trials):
        if tally.work > most_work:
            return trial
        if tally.cost < math.inf:
            grafts = len(donors) > 0 and uniform(layout.tally) < _GRAFT_SHARE
            if not (grafts and graft(layout, donors[int(uniform(layout.tally) * len(donors))])):
                candidates = 1 + int(uniform(layout.tally) * _MOST_CANDIDATES)
                swap(layout, 0 if uniform(layout.tally) < _UNPRICED_SHARE else candidates)
        cost = repair(layout, tally.cost, tolerance)
        if cost < tally.cost:
            tally.cost = cost
            update_prices(layout)
            source, target = layout.state, layout.saved
        else:
            source, target = layout.saved, layout.state
        for index in range(len(source)):
            target[index] = source[index]
        tally.work += len(source) // 8
    return trials
