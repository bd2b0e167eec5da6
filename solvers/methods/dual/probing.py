"""Strong branching: try a few splits on the pool alone, and see which raises both children most."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mflp_models.geometry import Floats

from ...core.run import Run
from .ascent import ascend
from .relaxation import Relaxation
from .rounds import set_up
from .state import DualState, Split

STEPS = 20  # of L-BFGS for one child
FIRST_STRIDE = 4  # a probe has one box in which to go as far as several rounds would


def strongest(
    relaxation: Relaxation, state: DualState, splits: Sequence[Split], cost: float, run: Run
) -> Split:
    """Return the split whose children's smoothed values rise by the greatest product.

    All children share one pool with every limit, and each may move only its own limit's bonus.
    """
    limits = [limit for split in splits for limit in split.limits]
    first = len(state.strides)
    state = replace(
        state,
        limits=(*state.limits, *limits),
        bonuses=np.append(state.bonuses, np.zeros(len(limits))),
        strides=np.append(state.strides, np.full(len(limits), FIRST_STRIDE)),
    )
    pool, box, _, _ = set_up(relaxation, state, cost, STEPS, run)

    def climbed(start: Floats, loose: int | None) -> tuple[Floats, float]:
        is_held = np.arange(len(start)) >= first
        if loose is not None:
            is_held[first + loose] = False
        low, high = np.where(is_held, 0.0, box.low), np.where(is_held, 0.0, box.high)
        own = box._replace(start=start, low=low, high=high)
        ascent = ascend(pool.function, len(pool.columns), pool.pairs, own, STEPS, run)
        return ascent.variables, ascent.value

    start, value = climbed(box.start, None)
    values = run.map(lambda limit: climbed(start, limit)[1], range(len(limits)))
    rises = np.maximum(np.array(values) - value, 1e-12 * cost).reshape(-1, 2)
    return splits[int(rises.prod(axis=1).argmax())]
