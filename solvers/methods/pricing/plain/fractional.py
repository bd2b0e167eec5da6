"""Read a node's fractional solution: where its centres are, and which box to branch on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from mflp_models.geometry import Floats, group_sums, lengths

from ...dual.state import DualState, Split
from ..boxes import Boxes
from ..cloud import PointCloud
from ..tuning import DISTINCT, GRAINS, LARGEST_BOX, WIDE_MARGIN


@dataclass(frozen=True, eq=False)
class Groups:
    """Open places merged with their neighbours, the most open first."""

    places: Floats
    openings: Floats
    radii: Floats  # how far each serves


def group_places(cloud: PointCloud, state: DualState, grain: float) -> Groups:
    """Merge each open place into the most open place within `grain` times its radius."""
    order = np.argsort(-state.openings, kind="stable")
    order = order[state.openings[order] > 1e-3]
    places, openings = state.columns[order], state.openings[order]
    centers = cloud.to_centers(places)
    nearest = cloud.index.query(centers)[1]
    radii = cloud.trip.reach(state.multipliers[nearest] / cloud.weights[nearest])
    leaders = np.full(len(places), -1)
    for place, near in enumerate(KDTree(centers).query_ball_point(centers, grain * radii)):
        if leaders[place] < 0:
            leaders[[other for other in near if leaders[other] < 0]] = place
    totals = group_sums(leaders, openings, len(places))
    ranked = np.argsort(-totals, kind="stable")[: np.count_nonzero(totals)]
    means = centers.copy()
    np.add.at(means, leaders, (openings / totals[leaders])[:, None] * (centers - centers[leaders]))
    return Groups(cloud.to_places(means[ranked]), totals[ranked], radii[ranked])


def candidate_splits(
    cloud: PointCloud, state: DualState, grains: Sequence[float] = GRAINS
) -> list[Split]:
    """Return boxes that hold a fractional number of centres, the most promising first."""
    for grain in grains:
        groups = group_places(cloud, state, grain)
        splits = _splits_between(cloud, state, groups)
        if splits:
            return sorted(splits, key=lambda split: -split.promise)
    return []


def distinct_splits(cloud: PointCloud, state: DualState, most: int) -> list[Split]:
    """Return the most promising splits that divide the fractional groups in different ways."""
    splits = candidate_splits(cloud, state)
    if len(splits) < 2:
        return splits
    groups = group_places(cloud, state, GRAINS[0])
    fractions = np.abs(groups.openings - np.round(groups.openings))
    corners = np.array([split.region for split in splits])
    inside = Boxes(corners[:, 0], corners[:, 1]).membership(groups.places).T
    is_left = np.ones(len(splits), dtype=bool)
    chosen: list[Split] = []
    while len(chosen) < most and is_left.any():
        first = int(is_left.argmax())
        chosen.append(splits[first])
        moved = np.abs(inside - inside[first]) @ fractions
        is_left &= np.minimum(moved, fractions.sum() - moved) > DISTINCT
    return chosen


def _splits_between(cloud: PointCloud, state: DualState, groups: Groups) -> list[Split]:
    """Grow boxes around fractional groups, and cut across each axis, in the spaces between."""
    weighty = groups.openings > 0.03
    places, openings, radii = (
        groups.places[weighty],
        groups.openings[weighty],
        groups.radii[weighty],
    )
    fractions = np.abs(openings - np.round(openings))
    boxes = []
    for seed in np.argsort(-fractions, kind="stable")[
        : min(40, np.count_nonzero(fractions > 0.05))
    ]:
        nearest = places[np.argsort(lengths(places - places[seed]), kind="stable")[:LARGEST_BOX]]
        boxes.append(np.stack([np.minimum.accumulate(nearest), np.maximum.accumulate(nearest)], 1))
    if not boxes:
        return []
    for axis in range(places.shape[1]):
        cuts = np.unique(places[:, axis])
        cuts = cuts[np.argsort(-np.diff(cuts), kind="stable")[:30]]
        halves = np.tile([places.min(axis=0), places.max(axis=0)], (len(cuts), 1, 1))
        halves[:, 1, axis] = cuts
        boxes.append(halves)
    corners = np.unique(np.vstack(boxes), axis=0)
    low, high = corners[:, 0], corners[:, 1]

    # Push each side halfway to the nearest place beyond it, or away for good if there is none.
    beyond = np.concatenate([low[:, None] - places, places - high[:, None]], axis=2)
    facing = (beyond > 0) & (beyond == beyond.max(axis=2, keepdims=True))
    pushes = np.where(facing, beyond, np.inf).min(axis=1) / 2
    low, high = low - pushes[:, : places.shape[1]], high + pushes[:, places.shape[1] :]
    low, high = cloud.representable(low), cloud.representable(high)

    depth = np.minimum(places - low[:, None], high[:, None] - places).min(axis=2)
    is_open = state.openings > 1e-5
    held = state.openings[is_open] @ Boxes(low, high).membership(state.columns[is_open])
    firmness = np.minimum(np.abs(depth) / (WIDE_MARGIN * radii + 1e-300), 1.0) ** 2
    fraction = np.abs(held - np.round(held))
    promise = fraction * (1 - (1 - firmness) * np.minimum(2 * openings, 1)).min(axis=1)
    return [
        Split(np.array([low[box], high[box]]), int(held[box]), promise[box])
        for box in np.flatnonzero((fraction > 0.1) & (held < cloud.free))
    ]
