"""Strong branching: try a few splits on the pool alone, and see which raises both children most."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mflp_models.geometry import Floats

from ...core.run import Run
from .ascent import ascend
from .relaxation import Relaxation
from .rounds import set_up
from .state import DualState, Split
from .tuning import PROBE_STEPS, PROBE_STRIDE


class Probed(NamedTuple):
    """A split, and where each child's probe ended: its multipliers, then its branch duals."""

    split: Split
    ends: list[Floats]


def strongest(
    relaxation: Relaxation, state: DualState, splits: Sequence[Split], cost: float, run: Run
) -> Probed:
    """Return the split whose children's smoothed values rise by the greatest product.

    All children share one pool with every branch, and each may move only its own one's dual value.
    """
    branches = [branch for split in splits for branch in split.branches]
    first = len(state.strides)
    state = replace(
        state,
        branches=(*state.branches, *branches),
        branch_duals=np.append(state.branch_duals, np.zeros(len(branches))),
        strides=np.append(state.strides, np.full(len(branches), PROBE_STRIDE)),
    )
    pool, box, _, _ = set_up(relaxation, state, cost, PROBE_STEPS, run)

    def climbed(start: Floats, loose: int | None) -> tuple[Floats, float]:
        is_held = np.arange(len(start)) >= first
        if loose is not None:
            is_held[first + loose] = False
        low, high = np.where(is_held, 0.0, box.low), np.where(is_held, 0.0, box.high)
        own = box._replace(start=start, low=low, high=high)
        ascent = ascend(pool.function, len(pool.columns), pool.pairs, own, PROBE_STEPS, run)
        return ascent.variables, ascent.value

    start, value = climbed(box.start, None)
    ends, values = zip(*run.map(lambda own: climbed(start, own), range(len(branches))), strict=True)
    rises = np.maximum(np.array(values) - value, 1e-12 * cost).reshape(-1, 2)
    best = int(rises.prod(axis=1).argmax())
    cases = (2 * best, 2 * best + 1)
    return Probed(
        splits[best], [np.append(ends[own][:first], ends[own][first + own]) for own in cases]
    )
