"""The bound for a dozen points: bound one centre on every subset, and try every partition.

It works in the input's own units and needs no boxes, so neither the dimension nor a wide range of
scales troubles it.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mflp_models.geometry import (
    EARTH_RADIUS,
    Floats,
    Indices,
    group_sums,
    lengths,
    local_frame,
    unit_vectors,
)
from mflp_models.instance import Instance

from ....core.run import Run
from ...allocation.partitions import Partitions, members_of_subsets
from ...pricing.boxes import Boxes
from ...pricing.cell_bounds import rounding
from ...pricing.cloud import PointCloud
from ...pricing.plain.pricing import price
from ...problem.scaled import ScaledProblem
from ..certificate import NO_BOUND, Bound
from ..tuning import MOST_PLACES, PRICED_TOGETHER
from .incumbent import BestCenters
from .subset_medians import Subsets, refined_spans, rough_spans

_FINEST = 1e-6  # below this tolerance, a checker's own rounding could change a subset's bound


class Enumerated(NamedTuple):
    """What enumeration proves, in the input's units."""

    value: float
    entries: list[Any]  # the certificate's, for each subset but the empty one
    centers: Floats  # the new ones of a cheapest partition, in working units


def subset_bound(incumbent: BestCenters, run: Run) -> Bound:
    """Bound the optimum by enumeration, and offer the best partition to the incumbent."""
    problem, instance = incumbent.problem, incumbent.problem.instance
    rows, weights = _distinct_places(instance)
    if len(rows) > MOST_PLACES:
        return NO_BOUND
    places = instance.points[rows]
    unserved = np.append(0.0, np.full(2 ** len(rows) - 1, np.inf))
    if len(instance.existing):
        nearest = instance.geometry.between(places[:, None], instance.existing).min(axis=1)
        unserved = members_of_subsets(len(rows)) @ (weights * nearest)
    value, entries, centers = enumerate_subsets(
        problem,
        places,
        weights,
        lambda bounds: Partitions([bounds] * problem.free, unserved),
        incumbent.cost * problem.cost_scale,
        run,
    )
    incumbent.offer(centers, run)
    certificate = {"kind": "subsets", "bound": value, "rows": rows.tolist(), "subsets": entries}
    return Bound(value, "subsets", certificate)


def enumerate_subsets(
    problem: ScaledProblem,
    places: Floats,
    weights: Floats,
    partition: Callable[[Floats], Partitions],
    cost: float,
    run: Run,
) -> Enumerated:
    """Bound one centre on every subset, closely where a partition with it could beat `cost`.

    The places come heaviest first. `partition` shares them, given a bound for each subset.
    """
    members, tolerance = members_of_subsets(len(places)), max(run.options.gap / 4, _FINEST)
    subsets, sizes = _normalized(problem.instance, places, members[1:] * weights)
    units = sizes * weights[members[1:].argmax(axis=1)]
    spans = rough_spans(subsets)
    bounds = np.append(0.0, subsets.bounds(spans) * units)
    wanted = np.flatnonzero(partition(bounds).totals()[1:] < cost)
    spans[wanted] = refined_spans(subsets.take(wanted), spans[wanted], tolerance)
    bounds[1:] = subsets.bounds(spans) * units
    stiffness, points = subsets.weights / spans, problem.to_working(places)
    centers = np.vstack([points[:1], stiffness / stiffness.sum(axis=1)[:, None] @ points])
    with np.errstate(under="ignore"):
        spans = np.maximum(spans * sizes[:, None], np.finfo(float).tiny)
    entries: list[Any] = [
        row[is_in > 0].tolist() for row, is_in in zip(spans, members[1:], strict=True)
    ]
    if problem.sphere:
        centers /= np.maximum(lengths(centers), 1e-300)[:, None]
        pricer = _GlobePricer(problem, places, members * weights, tolerance)
        for subset in pricer.tighten(bounds, centers, partition, run):
            entries[subset - 1] = float(bounds[subset] * (1 - tolerance / 2))

    partitions = partition(bounds)
    # Half the tolerance is far more than rounding errors, and leaves a checker room for its own.
    value = partitions.cost * (1 - tolerance / 2) * (1 - rounding(places.size))
    return Enumerated(value, entries, centers[partitions.best()])


def _distinct_places(instance: Instance) -> tuple[Indices, Floats]:
    """Return a row and the total weight of each place that costs something, heaviest first."""
    rows = np.flatnonzero(instance.weights > 0)
    for center in instance.existing:
        rows = rows[(instance.points[rows] != center).any(axis=1)]
    _, first, place = np.unique(
        instance.points[rows] + 0.0, return_index=True, return_inverse=True, axis=0
    )
    weights = group_sums(place.ravel(), instance.weights[rows]) * (1 - 1e-15 * len(rows))
    order = np.argsort(-weights, kind="stable")
    return rows[first[order]], weights[order]


def _normalized(instance: Instance, places: Floats, weights: Floats) -> tuple[Subsets, Floats]:
    """Measure each subset from its heaviest place, and return its size too.

    On the globe the offsets are chords, which are no longer than arcs.
    """
    if instance.on_globe:
        east, north, up = local_frame(places, places[:, None])
        down = 2 * np.sin(np.arctan2(np.hypot(east, north), up) / 2) ** 2
        offsets = EARTH_RADIUS[instance.unit] * np.stack([east, north, down], axis=-1)
    else:
        offsets = places - places[:, None]
        if places.shape[1] > len(places):  # a rotation that leaves no more axes than places
            offsets = np.linalg.qr(offsets.transpose(0, 2, 1)).R.transpose(0, 2, 1)
    offsets = offsets[weights.argmax(axis=1)] * (weights > 0)[..., None]
    sizes = np.abs(offsets).max(axis=(1, 2))
    offsets /= np.where(sizes > 0, sizes, 1)[:, None, None]
    return Subsets(offsets, weights / weights.max(axis=1)[:, None]), sizes


class _GlobePricer:
    """Bounds the subsets that are too wide for chords by pricing over the whole sphere."""

    def __init__(
        self, problem: ScaledProblem, places: Floats, weights: Floats, tolerance: float
    ) -> None:
        self.problem, self.tolerance = problem, tolerance
        geometry = replace(problem, weights=np.ones(problem.n), existing=problem.existing[:0])
        self.cloud, self.points = PointCloud.from_problem(geometry), unit_vectors(places)
        self.weights = weights * self.problem.length_scale  # so that an angle gives a cost

    def tighten(
        self, bounds: Floats, centers: Floats, partition: Callable[[Floats], Partitions], run: Run
    ) -> list[int]:
        """Raise the bounds of the cheapest partitions' subsets, and return the subsets raised."""
        apart = self.problem.distances(centers[:, None], self.points)
        costs = (self.weights * apart).sum(axis=1)
        is_loose, raised = bounds < costs * (1 - 2 * self.tolerance), []
        while not run.stop_reason():
            partitions = partition(bounds)
            totals = partitions.totals()
            if not is_loose[(totals <= partitions.cost * (1 + 1e-12)) & (totals < np.inf)].any():
                break
            loose = np.flatnonzero(is_loose)
            for subset in loose[np.argsort(totals[loose], kind="stable")[:PRICED_TOGETHER]]:
                is_loose[subset] = False
                bound, center = self._priced(self.weights[subset], run)
                if bound > bounds[subset]:
                    bounds[subset], centers[subset] = bound, center
                    raised.append(int(subset))
        return raised

    def _priced(self, weights: Floats, run: Run) -> tuple[float, Floats]:
        """Return a bound on one centre's cost, and a centre that is nearly as cheap.

        Every multiplier is the cost of the best point, which no point of an optimum exceeds.
        """
        points, weights = self.points[weights > 0], weights[weights > 0]
        if len(points) < 2:
            return 0.0, self.points[0]
        weights[0] = min(weights[0], 2 * weights[1:].sum())  # more would only add to the rounding
        costs = self.problem.distances(points[:, None], points) @ weights
        multipliers, center = np.full(len(points), costs.min()), points[costs.argmin()]
        cloud = self.cloud.with_points(points, weights, multipliers)
        total, known = multipliers.sum(), multipliers.sum() - costs.min()
        tolerance = max(self.tolerance * costs.min() / len(points), cloud.unit_vector_error(total))
        while prices := price(
            cloud, multipliers, Boxes.of((), 2), np.empty(0), known, tolerance / 2, False, run
        ):
            ceiling, finds = prices
            highest = finds.gains.max(initial=known)
            if highest > known:
                center = cloud.to_centers(finds.places)[finds.gains.argmax()]
            if highest == known or ceiling <= highest + tolerance:
                error = rounding(len(points)) * total + cloud.unit_vector_error(total)
                return total - max(ceiling, highest) - error, center
            known = highest
        return 0.0, center
