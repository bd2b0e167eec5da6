"""Read a node's fractional solution: what to branch on, and which k centres it suggests."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

from mflp_models.geometry import Floats, Indices, group_sums, lengths

from ...dual.state import DualState, Split
from ...problem.center_types import CenterType
from ..cloud import PointCloud
from ..plain.fractional import candidate_splits
from ..tuning import (
    GRAINS,
    LEAST_OPENING,
    LEAST_PART,
    POINT_RISE,
    POINTS_TRIED,
    SMEARED,
)
from .regions import TypeRegion
from .rules import Rules


@dataclass(frozen=True, eq=False)
class Fractional:
    """Open columns, how much of a centre each holds, and what a whole one would serve."""

    cloud: PointCloud
    types: Sequence[CenterType]
    rules: Sequence[Rules]
    columns: Floats
    openings: Floats
    shares: csr_array  # columns by points
    may_leave: NDArray[np.bool_]  # the points that need no service at this node

    @cached_property
    def type_numbers(self) -> Indices:
        """Each column's type."""
        return self.columns[:, -1].astype(np.intp)

    @cached_property
    def groups(self) -> dict[tuple[int, ...], tuple[int, ...]]:
        """For each set of interchangeable centres, the types that they choose among."""
        return {
            own.centers: tuple(
                n for n, other in enumerate(self.types) if other.centers == own.centers
            )
            for own in self.types
        }

    @cached_property
    def centers(self) -> Floats:
        """Each column's place, in the points' coordinates."""
        return self.cloud.to_centers(self.columns[:, :-1])

    @cached_property
    def radii(self) -> Floats:
        """About how far each column serves: twice its mean distance."""
        entries, count = self.shares.tocoo(), len(self.columns)
        apart = lengths(self.cloud.points[entries.col] - self.centers[entries.row])
        totals = group_sums(entries.row, entries.data * apart, count)
        return 2 * totals / np.maximum(group_sums(entries.row, entries.data, count), 1e-9)

    @cached_property
    def served_weights(self) -> Floats:
        """The weight that a whole centre at each column serves."""
        return self.shares @ self.rules[0].weights

    def rounded(self, rng: np.random.Generator) -> Floats:
        """Return k centres, each at the mean of about one centre's worth of nearby columns."""
        found = np.empty((sum(map(len, self.groups)), self.centers.shape[1]))
        for centers, numbers in self.groups.items():
            own = np.flatnonzero(np.isin(self.type_numbers, numbers))
            own = own[np.argsort(-self.openings[own], kind="stable")[: 20 * len(centers)]]
            if not self.openings[own].sum() > 0:  # Nothing of these types is open, so any will do.
                found[list(centers)] = rng.choice(self.cloud.points, len(centers))
                continue
            terms = (self.centers[own], self.openings[own], self.radii[own])
            found[list(centers)] = _apportioned(*terms, len(centers), rng)
        if self.cloud.sphere:
            found /= np.maximum(lengths(found), 1e-300)[:, None]
        return found


def _apportioned(
    centers: Floats, openings: Floats, radii: Floats, count: int, rng: np.random.Generator
) -> Floats:
    """Place centres one by one where the most is open, each using up the nearest openings."""
    apart, left = cdist(centers, centers), openings * (count / openings.sum())
    is_near, placed = apart <= 0.4 * radii[:, None], []
    for _ in range(count):
        leader = np.argmax((is_near @ left) * rng.uniform(0.7, 1, len(left)) * (left > 0))
        nearest = np.argsort(apart[leader], kind="stable")
        taken = np.diff(np.minimum(np.cumsum(left[nearest]), 1.0), prepend=0.0)
        left[nearest] = np.maximum(left[nearest] - taken, 0)
        pull = taken * is_near[leader, nearest] + 1e-12 * (nearest == leader)
        # Two centres at one place would never part, so each is nudged.
        nudge = 0.02 * radii[leader] * rng.normal(size=centers.shape[1])
        placed.append(pull @ centers[nearest] / pull.sum() + nudge)
    return np.array(placed)


def candidate_regions(
    fractional: Fractional, state: DualState, gap: float, split: bool
) -> list[Split]:
    """Return splits, those that should lift the bound most first. Fine boxes are a last resort."""
    splits = _box_splits(fractional, state, gap, fine=False) + _choice_splits(fractional, gap)
    # With equal loads the best allocation to whole centres shares no point anyway.
    if not split and (not splits or np.ptp([rules.loads for rules in fractional.rules]) > 0):
        sizes = np.abs(state.multipliers)
        if state.multipliers.min() < 0:  # then one near 0 does not mean that its point is cheap
            sizes = np.maximum(sizes, sizes.mean())
        splits += _point_splits(fractional, sizes)
        splits += _service_splits(fractional, sizes)
    splits = splits or _box_splits(fractional, state, gap, fine=True)
    return sorted(splits, key=lambda candidate: -candidate.promise)


def _box_splits(fractional: Fractional, state: DualState, gap: float, fine: bool) -> list[Split]:
    """Return boxes with a fractional count of all movable centres, or of one type of them.

    Only `fine` ones part slivers, since smoothing leaves some that no branch removes.
    """
    cloud, types, splits = fractional.cloud, fractional.types, []
    movable = tuple(number for number, center_type in enumerate(types) if not center_type.is_fixed)
    groups = [group for group in fractional.groups.values() if set(group) <= set(movable)]
    for counted in dict.fromkeys([movable, *groups, *((number,) for number in movable)]):
        own = np.flatnonzero(np.isin(fractional.type_numbers, counted))
        if not (fractional.openings[own] > 0.03).any():
            continue
        # The plain problem's boxes take a place's radius from the multiplier of its nearest point.
        radii = np.zeros(cloud.n)
        radii[cloud.index.query(fractional.centers[own])[1]] = fractional.radii[own]
        columns, openings = fractional.columns[own, :-1], fractional.openings[own]
        plain = replace(
            state, columns=columns, openings=openings, multipliers=cloud.trip.value(radii)
        )
        most = sum(map(len, {types[number].centers for number in counted}))
        boxes = candidate_splits(cloud, plain, GRAINS[2:] if fine else GRAINS[:2])
        boxes += _half_spaces(fractional, own) if fine else candidate_splits(cloud, plain, SMEARED)
        boxes = [box for box in boxes if box.count < most]
        # Counting one type only lets another take its place.
        worth = 1.0 if counted == movable else 0.5
        rises = worth * _rises(fractional, own, boxes, gap) if boxes else np.empty(0)
        splits += [
            Split(TypeRegion(box.region, counted), box.count, rise)
            for box, rise in zip(boxes, rises, strict=True)
        ]
    return splits


def _choice_splits(fractional: Fractional, gap: float) -> list[Split]:
    """Return the alternatives that a fractional number of centres take."""
    everywhere, splits = _below(fractional.cloud, 0, np.inf), []
    counts = group_sums(fractional.type_numbers, fractional.openings, len(fractional.types))
    for group in fractional.groups.values():
        for number in group[:-1]:
            part = counts[number] % 1
            if min(part, 1 - part) > 10 * LEAST_OPENING:
                promise = 2 * gap * np.sqrt(part * (1 - part))
                splits.append(
                    Split(TypeRegion(everywhere, (number,)), int(counts[number]), promise)
                )
    return splits


def _half_spaces(fractional: Fractional, own: Indices) -> Iterator[Split]:
    """Yield cuts through the widest spaces, however small the fraction on one side.

    A fiftieth of a large centre can carry what a small one cannot, and so hide a large gap.
    """
    places, openings = fractional.columns[own, :-1], fractional.openings[own]
    places, openings = (
        places[openings > LEAST_OPENING / 10],
        openings[openings > LEAST_OPENING / 10],
    )
    for axis in range(places.shape[1]):
        order = np.argsort(places[:, axis], kind="stable")
        along, below = places[order, axis], np.cumsum(openings[order])
        spaces = np.diff(along) * (np.abs(below - np.round(below)) > LEAST_OPENING)[:-1]
        for before in np.argsort(-spaces, kind="stable")[:3]:
            if spaces[before] > 0.1 * np.median(fractional.radii[own]):
                cut = (along[before] + along[before + 1]) / 2
                yield Split(_below(fractional.cloud, axis, cut), int(below[before]), 0.0)


def _below(cloud: PointCloud, axis: int, cut: float) -> Floats:
    """Return the corners of the half-space below a cut."""
    corners = np.array([[-np.inf], [np.inf]]).repeat(cloud.domain.shape[1], axis=1)
    corners[1, axis] = cut
    return cloud.representable(corners)


def _rises(fractional: Fractional, own: Indices, boxes: Sequence[Split], gap: float) -> Floats:
    """Guess how far each box lifts the bound, from what it costs to move the excess across it.

    A centre that moves a little pays with the square of the distance, and further on in proportion.
    """
    places, openings = fractional.columns[own, :-1], fractional.openings[own]
    corners = np.array([box.region for box in boxes])
    beyond = np.maximum(corners[:, :1] - places, places - corners[:, 1:])
    is_inside = beyond.max(axis=2) <= 0
    ways = np.where(is_inside, -beyond.max(axis=2), lengths(np.maximum(beyond, 0)))
    ways = np.minimum(ways, 4.0)  # a box may have no side at all
    radii = fractional.radii[own]
    forces = fractional.served_weights[own] * fractional.cloud.trip.slope(radii)
    costs = forces * ways**2 / (ways + radii + 1e-300)
    excess = is_inside @ openings - [box.count for box in boxes]
    order = np.argsort(costs, axis=1)
    sides = []
    for moving, amount in ((is_inside, excess), (~is_inside, 1 - excess)):
        masses = np.cumsum(np.take_along_axis(moving * openings, order, 1), axis=1)
        moved = np.diff(np.minimum(masses, amount[:, None]), axis=1, prepend=0)
        sides.append((moved * np.take_along_axis(costs, order, 1)).sum(axis=1))
    return np.sqrt(np.clip(sides, 0, gap).prod(axis=0))  # a side that closes can do no more


def _point_splits(fractional: Fractional, multipliers: Floats) -> Iterator[Split]:
    """Yield regions that serve only a part of some point, trying the largest loads first."""
    served = (fractional.shares * fractional.openings[:, None]).tocsc()
    served.data[served.data < 1e-4] = 0
    served.eliminate_zeros()
    # A point is shared if its columns lie apart, or are of several types.
    scale = max(float(np.median(fractional.radii)), 1e-9)
    traits = np.column_stack([fractional.centers / scale, fractional.type_numbers])
    totals = np.maximum(served.sum(axis=0), 1e-9)
    means = served.T @ traits / totals[:, None]
    spreads = np.clip(served.T @ lengths(traits) ** 2 / totals - lengths(means) ** 2, 0, 0.25)
    loads = np.max([rules.loads for rules in fractional.rules], axis=0)
    sizes = 0.1 + 0.9 * loads / max(loads.max(), 1e-300)
    for point in np.argsort(-spreads * sizes, kind="stable")[:POINTS_TRIED]:
        some = slice(served.indptr[point], served.indptr[point + 1])
        parts = served.data[some] / totals[point]
        for region, part, firmness in _parts(fractional, served.indices[some], parts):
            if min(part, 1 - part) > LEAST_PART:
                promise = POINT_RISE * np.sqrt(part * (1 - part)) * firmness**2 * multipliers[point]
                yield Split(region._replace(point=int(point)), 0, promise)


def _service_splits(fractional: Fractional, multipliers: Floats) -> Iterator[Split]:
    """Yield the region of all centres for points that are served in part and left out in part."""
    parts = np.clip(fractional.openings @ fractional.shares, 0, 1)
    is_partial = fractional.may_leave & (np.minimum(parts, 1 - parts) > LEAST_PART)
    promises = POINT_RISE * np.sqrt(parts * (1 - parts)) * multipliers * is_partial
    everywhere, types = _below(fractional.cloud, 0, np.inf), tuple(range(len(fractional.types)))
    for point in np.argsort(-promises, kind="stable")[:POINTS_TRIED]:
        if promises[point] > 0:
            yield Split(TypeRegion(everywhere, types, int(point)), 0, promises[point])


def _parts(
    fractional: Fractional, columns: Indices, parts: Floats
) -> Iterator[tuple[TypeRegion, float, float]]:
    """Yield regions, their part of a point, and how hard it is to slip across their sides."""
    places, numbers = fractional.columns[columns, :-1], fractional.type_numbers[columns]
    everywhere = _below(fractional.cloud, 0, np.inf)
    for number in np.unique(numbers):
        yield TypeRegion(everywhere, (int(number),)), parts[numbers == number].sum(), 1.0
    movable = tuple(
        number for number, center_type in enumerate(fractional.types) if not center_type.is_fixed
    )
    moves = np.isin(numbers, movable)
    radius = fractional.radii[columns].max(initial=1e-300)
    for axis in range(places.shape[1]):
        order = np.argsort(places[moves, axis], kind="stable")
        along, below = places[moves, axis][order], np.cumsum(parts[moves][order])
        for before in np.flatnonzero(np.diff(along) > 0.01 * radius):
            corners = _below(fractional.cloud, axis, (along[before] + along[before + 1]) / 2)
            firmness = min(1.0, 2 * (along[before + 1] - along[before]) / radius)
            yield (
                TypeRegion(corners, movable),
                below[before],
                firmness,
            )
