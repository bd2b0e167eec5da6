"""Find multipliers for very many points on a few representatives of them.

Only the search is coarse. The multipliers are then priced on all the points, so the bound needs no
allowance for moving them, and its certificate has the usual form.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mflp_models.geometry import Floats, Indices, group_sums, lengths

from ..run import Run
from .demand import Demand
from .dual import DualState, first_state, improve

MOST_POINTS = 400_000  # with more, a pool's pairs do not fit in its memory
_FEWEST = 1500  # representatives; fewer save no time
_FIRST_PER_CENTER = 100
_MOST_ROUNDS = 60  # at one level


def coarse_to_fine(
    demand: Demand, state: DualState, centers: Floats, cost: float, finest: float, run: Run
) -> Iterator[DualState]:
    """Yield a proven state of `demand` from each of ever finer sets of representatives."""
    size = max(_FIRST_PER_CENTER * demand.free, _FEWEST)
    while size <= min(demand.n / 4, MOST_POINTS) and not run.stop_reason():
        coarse, owner = _representatives(demand, centers, size)
        # Finer smoothing is wasted: the representatives' own error is about this large.
        enough = max(0.2 * demand.free / size, finest)
        level = first_state(coarse, centers)
        if state.rounds > 1:
            level = _carried(state, level, group_sums(owner, state.multipliers))
        for _ in range(_MOST_ROUNDS):
            level = improve(coarse, level, cost, enough, run)
            if run.stop_reason() or (level.calm and level.smoothing <= enough):
                break
        radii = (level.multipliers / coarse.weights)[owner]
        state = _carried(level, state, np.minimum(radii * demand.weights, demand.caps))
        state = improve(demand, state, cost, finest, run, steps=0)
        yield state
        size *= 4


def _carried(source: DualState, target: DualState, multipliers: Floats) -> DualState:
    """Return `target` with these multipliers, and the pool and smoothing of `source`."""
    return replace(
        target,
        multipliers=multipliers,
        sites=source.sites,
        openings=source.openings,
        smoothing=source.smoothing,
    )


def _representatives(demand: Demand, centers: Floats, size: int) -> tuple[Demand, Indices]:
    """Merge the points into about `size` centroids, on a grid scaled to each cluster.

    Also return the centroid of each point.
    """
    nearest, costs, _ = demand.two_nearest(centers)
    spreads = group_sums(nearest, costs)[nearest] / group_sums(nearest, demand.weights)[nearest]
    scaled = (demand.points - centers[nearest]) / np.maximum(spreads, 1e-30)[:, None]
    axes = demand.domain.shape[1]
    cell = 2.7 * (demand.free / size) ** (1 / axes)
    # Cells are told apart by a hash. A collision would only weaken the multipliers.
    mixers = np.random.default_rng(0).integers(1 << 62, size=scaled.shape[1])
    for _ in range(4):
        keys = np.floor(np.clip(scaled / cell, -1e15, 1e15)).astype(np.int64) @ mixers + nearest
        cells, owner = np.unique(keys, return_inverse=True)
        if 0.6 * size <= len(cells) <= 1.3 * size:
            break
        cell *= (len(cells) / size) ** (1 / axes)
    weights = group_sums(owner, demand.weights)
    sums = [group_sums(owner, demand.weights * column) for column in demand.points.T]
    points = np.column_stack(sums)
    points /= (np.maximum(lengths(points), 1e-300) if demand.sphere else weights)[:, None]
    coarse = demand.with_points(points, weights, group_sums(owner, demand.caps))
    return coarse, np.argsort(coarse.order)[owner]
