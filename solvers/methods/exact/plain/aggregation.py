"""Find multipliers for very many points on a few representatives of them.

The representatives' proof holds for the points at once, less the distance that they were moved.
Pricing the same multipliers on all the points wins most of that back, but takes longer.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mflp_models.geometry import Floats, Indices, group_sums, lengths, nearest_rows

from ....core.run import Run
from ...dual.rounds import Aim, improve
from ...dual.state import DualState, Proof
from ...pricing.cell_bounds import rounding
from ...pricing.cloud import PointCloud
from ...pricing.plain.relaxation import PlainRelaxation
from ..tuning import (
    FEWEST_REPRESENTATIVES,
    FIRST_PER_CENTER,
    LAST_SMOOTHING,
    LEVEL_ROUNDS,
    MOST_POINTS,
    NEGLIGIBLE_ERROR,
    QUICK_POINTS,
)


def level_sizes(cloud: PointCloud) -> list[int]:
    """Return the numbers of representatives that are worth trying, if any."""
    first = max(FIRST_PER_CENTER * cloud.free, FEWEST_REPRESENTATIVES)
    sizes = (first * 4**level for level in range(8))
    return [size for size in sizes if size <= min(cloud.n / 4, MOST_POINTS)]


def coarse_to_fine(
    cloud: PointCloud, state: DualState, centers: Floats, cost: float, finest: float, run: Run
) -> Iterator[DualState]:
    """Yield a proven state of `cloud` from each of ever finer sets of representatives."""
    has_tree = cloud.n <= MOST_POINTS
    fine = 0.25 if has_tree else 0.04  # of the gap
    effort = 0.0  # the latest pricing's seconds times its smoothing
    for number, size in enumerate(level_sizes(cloud)):
        if run.stop_reason():
            return
        coarse, owner = representatives(cloud, centers, size)
        if run.stop_reason():
            return
        relaxation = PlainRelaxation(coarse)
        level = relaxation.first_state(centers)
        if number:
            level = carried(state, level, group_sums(owner, state.multipliers))
        # Finer smoothing is wasted: the representatives' own error is about this large.
        enough = max(0.2 * cloud.free / size, finest)
        half = run.part(share=0.5)  # the other half is for the proof
        for _ in range(LEVEL_ROUNDS):
            level = improve(relaxation, level, Aim(cost, enough), half)
            gap = 1 - level.proof.bound / cost
            if half.stop_reason() or (
                level.converged and level.smoothing <= max(enough, fine * gap)
            ):
                break
        offers = (level.proof.multipliers / coarse.weights)[owner]
        state = carried(level, state, np.minimum(offers * cloud.weights, cloud.caps))
        moved = _moved(cloud, coarse, owner, level.proof)
        state = replace(state, proof=max(state.proof, moved, key=lambda proof: proof.bound))
        yield state
        # Pricing's time grows with n over its tolerance, so a rough proof comes first.
        top = level.columns[np.argsort(-level.openings, kind="stable")[: 2 * cloud.free]]
        usual = max(level.smoothing, gap)
        smoothings = [8 * usual, usual] if cloud.n > QUICK_POINTS and not number else [usual]
        if is_last := not has_tree and number > 0 and enough < NEGLIGIBLE_ERROR * gap:
            affordable = effort / max(run.remaining(), 1e-9)
            smoothings = [min(usual, max(LAST_SMOOTHING * gap, affordable))]
        for smoothing in smoothings:
            probe, began = replace(state, columns=top, smoothing=smoothing), run.elapsed()
            probe = improve(PlainRelaxation(cloud), probe, Aim(cost, finest), run, steps=0)
            effort = (run.elapsed() - began) * smoothing
            state = replace(state, proof=probe.proof)
            yield state
        if is_last:
            return


def _moved(cloud: PointCloud, coarse: PointCloud, owner: Indices, proof: Proof) -> Proof:
    """Turn the representatives' proof into the points' own.

    With its radius shortened by its distance from its representative, a point gains no more at
    any place than its share of that representative, since the cost is convex in the distance. So
    the ceiling on the gain still holds.
    """
    places = (cloud.points, coarse.points[owner])
    apart = cloud.trip.distances(*places)
    radii = np.maximum(coarse.radii(proof.multipliers)[owner] - apart, 0)
    multipliers = np.minimum(cloud.trip.value(radii) * cloud.weights, cloud.caps)
    total = proof.multipliers.sum()
    loss = total - multipliers.sum() + 4 * rounding(cloud.n) * (1 + cloud.free) * total
    loss += cloud.free * cloud.unit_vector_error(total)
    return Proof(multipliers, proof.branch_duals, float(proof.bound - loss))


def carried(source: DualState, target: DualState, multipliers: Floats) -> DualState:
    """Return `target` with these multipliers, and the pool and smoothing of `source`."""
    return replace(
        target,
        multipliers=multipliers,
        columns=source.columns,
        openings=source.openings,
        smoothing=source.smoothing,
    )


def representatives(cloud: PointCloud, centers: Floats, size: int) -> tuple[PointCloud, Indices]:
    """Merge the points into about `size` centroids, on grids scaled to the clusters.

    Also return the centroid of each point.
    """
    nearest = nearest_rows(cloud.points, centers)
    offsets = cloud.points - centers[nearest]
    costs = group_sums(nearest, cloud.weights * lengths(offsets))
    spreads = costs[nearest] / group_sums(nearest, cloud.weights)[nearest]
    # Like clusters share one grid. Cells that followed the clusters' borders would favour them.
    spreads = np.maximum(spreads, 1e-30)
    typical = np.median(spreads)
    grids = np.rint(np.log2(spreads / typical)).astype(np.int64)
    scaled = (cloud.points - cloud.points.min(axis=0)) / (typical * 2.0**grids)[:, None]
    axes = cloud.domain.shape[1]
    cell = 2.7 * (cloud.free / size) ** (1 / axes)
    # Cells are told apart by a hash. A collision would only weaken the multipliers.
    mixers = np.random.default_rng(0).integers(1 << 62, size=scaled.shape[1])
    for _ in range(4):
        keys = np.floor(np.clip(scaled / cell, -1e15, 1e15)).astype(np.int64) @ mixers + grids
        cells, owner = np.unique(keys, return_inverse=True)
        if 0.6 * size <= len(cells) <= 1.3 * size:
            break
        cell *= (len(cells) / size) ** (1 / axes)
    weights = group_sums(owner, cloud.weights)
    sums = [group_sums(owner, cloud.weights * column) for column in cloud.points.T]
    points = np.column_stack(sums)
    points /= (np.maximum(lengths(points), 1e-300) if cloud.sphere else weights)[:, None]
    coarse = cloud.with_points(points, weights, group_sums(owner, cloud.caps))
    return coarse, np.argsort(coarse.order)[owner]
