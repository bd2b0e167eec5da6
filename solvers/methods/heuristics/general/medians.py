"""The best place for each centre, given its points: their median, confined by their limits."""

import numpy as np

from mflp_models.geometry import Floats, Indices

from ....core.run import Run
from ...allocation.shares import Allocation
from ..nearest import sorted_by_center
from ..places import best_place, is_distance, place_finder
from .cost_table import REACH
from .limited_median import median_within_limits
from .problem import ConstrainedProblem

_LARGE_CLUSTER = 200  # points; the median of fewer takes little longer than a look at the clock


def medians(
    problem: ConstrainedProblem,
    centers: Floats,
    allocation: Allocation,
    moving: Indices,
    tolerance: float,
    run: Run,
) -> Floats:
    """Return the centres, with the `moving` ones at the confined medians of their shares.

    If the run stops, some stay where they are.
    """
    free = centers.copy()
    order, ends = sorted_by_center(allocation.centers, problem.k)
    rows, fractions = allocation.points.take(order), allocation.fractions.take(order)
    points, weights = problem.points.take(rows, axis=0), problem.weights.take(rows) * fractions
    place = place_finder(problem.scaled, tolerance)
    for center in moving.tolist():
        first, last = ends[center], ends[center + 1]
        if last - first > _LARGE_CLUSTER and run.stop_reason():
            return centers.copy()
        if first < last:
            own = slice(first, last)
            free[center] = place(points[own], weights[own], free[center])
    if not problem.has_limits:
        return free
    for center in centers_beyond_limits(problem, free, allocation, moving):
        if run.stop_reason():
            free[center] = centers[center]
            continue
        own = slice(ends[center], ends[center + 1])
        terms = (
            points[own],
            weights[own],
            problem.limits[rows[own]],
            problem.overshoot_prices[rows[own]] * fractions[own],
        )
        free[center] = confined_median(problem, *terms, centers[center], tolerance)
    return free


def centers_beyond_limits(
    problem: ConstrainedProblem, centers: Floats, allocation: Allocation, moving: Indices
) -> Indices:
    """Return the `moving` centres that are too far from a point of theirs."""
    beyond = problem.distances(centers, allocation) > problem.limits[allocation.points] * REACH
    return np.intersect1d(moving, allocation.centers[beyond])


def confined_median(
    problem: ConstrainedProblem,
    points: Floats,
    weights: Floats,
    limits: Floats,
    prices: Floats,
    start: Floats,
    tolerance: float,
) -> Floats:
    """Return the place with the least cost, no worse than `start`.

    `prices` are paid for each unit of distance beyond the `limits`.
    """
    scaled = problem.scaled
    if limits.min() == 0:
        place = points[limits.argmin()]
    else:
        # Converting a centre to the input's digits moves it by this much.
        rounding = 1e-15 * (1 + float(np.abs(scaled.origin).sum()) / scaled.length_scale)
        targets = np.minimum(limits, np.maximum(limits * (1 + 4e-10) - rounding, limits / 2))
        if is_distance(scaled.trip) and problem.penalties is None:
            accuracy = max(tolerance, 1e-10)
            place = median_within_limits(
                points, weights, targets, prices, start, scaled.sphere, accuracy
            )
        else:
            place = best_place(scaled, points, weights, start, tolerance, targets, prices)
            if (targets < limits).any() and (
                scaled.distances(points, place) > limits * REACH
            ).any():
                # Limits that can only just be met leave no room for that rounding.
                place = best_place(
                    scaled, points, weights, place, tolerance, limits * (1 + 1e-10), prices
                )
    distances = scaled.distances(points, np.stack([place, start])[:, None])
    costs = (
        scaled.trip.value(distances) @ weights + np.maximum(distances - limits * REACH, 0) @ prices
    )
    return place if costs[0] < costs[1] else start
