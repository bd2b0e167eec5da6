"""The best place for each centre, given its points: their median, confined by their limits.

A supplier is one more point, whose weight is the inbound rate times that of all the others. Its
cost is linear whatever the power of a trip, and it has no limit.
"""

import numpy as np

from mflp_models.geometry import Floats, Indices

from ....core.run import Run
from ...allocation.shares import Allocation
from ...problem.scaled import ScaledProblem
from ..median import ROUGH
from ..nearest import sorted_by_center
from ..places import NO_LIMITS, best_place, is_distance, place_finder
from .cost_table import REACH
from .limited_median import median_within_limits
from .problem import ConstrainedProblem

_LARGE_CLUSTER = 200  # points; the median of fewer takes little longer than a look at the clock
_ROUGH_SUPPLIERS, _EXACT_SUPPLIERS = 3, 12  # the most that are tried for one centre, nearest first
_DETOUR = 2  # mean trips; a supplier so much further than the nearest is not worth a rough try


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

    def terms(own: slice) -> tuple[Floats, Floats, Floats, Floats]:
        prices = problem.overshoot_prices[rows[own]] * fractions[own]
        return points[own], weights[own], problem.limits[rows[own]], prices

    for center in moving.tolist():
        first, last = ends[center], ends[center + 1]
        if (last - first > _LARGE_CLUSTER or problem.has_suppliers) and run.stop_reason():
            return centers.copy()
        own = slice(first, last)
        if first < last and problem.has_suppliers:
            free[center] = supplied_median(problem, *terms(own), free[center], tolerance)
        elif first < last:
            free[center] = place(points[own], weights[own], free[center])
    if problem.has_suppliers or not problem.has_limits:
        return free
    for center in centers_beyond_limits(problem, free, allocation, moving):
        if run.stop_reason():
            free[center] = centers[center]
            continue
        own = slice(ends[center], ends[center + 1])
        free[center] = confined_median(problem, *terms(own), centers[center], tolerance)
    return free


def supplied_median(
    problem: ConstrainedProblem,
    points: Floats,
    weights: Floats,
    limits: Floats,
    prices: Floats,
    start: Floats,
    tolerance: float,
) -> Floats:
    """Return the best of the confined medians for each supplier that is tried, or else `start`."""
    scaled, places = problem.scaled, [start]
    for supplier in suppliers_to_try(scaled, points, weights, start, tolerance):
        terms = with_supplier(scaled, points, weights, NO_LIMITS, NO_LIMITS, supplier)
        place = best_place(scaled, *terms[:2], start, tolerance, *terms[2:])
        if problem.has_limits and (scaled.distances(points, place) > limits * REACH).any():
            place = confined_median(
                problem, points, weights, limits, prices, start, tolerance, supplier
            )
        places.append(place)
    if len(places) == 2:  # The nearest supplier's median is no worse than the start.
        return places[1]
    return _cheapest(problem, points, weights, limits, prices, places, True)


def suppliers_to_try(
    problem: ScaledProblem, points: Floats, weights: Floats, start: Floats, tolerance: float
) -> Floats:
    """Return the suppliers that might best feed a centre that is now at `start`, nearest first."""
    if len(problem.suppliers) == 1:
        return problem.suppliers
    legs = problem.distances(problem.suppliers, start)
    order = np.argsort(legs, kind="stable")
    if tolerance < ROUGH:
        return problem.suppliers[order[:_EXACT_SUPPLIERS]]
    mean_trip = problem.distances(points, start) @ weights / (weights.sum() or 1.0)
    order = order[:_ROUGH_SUPPLIERS]
    return problem.suppliers[order[legs[order] <= legs[order[0]] + _DETOUR * mean_trip]]


def with_supplier(
    problem: ScaledProblem,
    points: Floats,
    weights: Floats,
    limits: Floats,
    prices: Floats,
    supplier: Floats | None,
) -> tuple[Floats, Floats, Floats, Floats]:
    """Add any supplier to the terms of `best_place`, whose limits and prices may be empty."""
    if supplier is None:
        return points, weights, limits, prices
    pull, points = problem.inbound_rate * weights.sum(), np.vstack([points, supplier])
    if problem.trip.power == 1:
        if len(limits):
            limits, prices = np.append(limits, np.inf), np.append(prices, 0.0)
        return points, np.append(weights, pull), limits, prices
    if not len(limits):
        limits, prices = np.full(len(weights), np.inf), np.zeros(len(weights))
    # A price beyond a limit of 0 is a linear cost.
    return points, np.append(weights, 0.0), np.append(limits, 0.0), np.append(prices, pull)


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
    supplier: Floats | None = None,
) -> Floats:
    """Return the place with the least cost, no worse than `start`.

    `prices` are paid for each unit of distance beyond the `limits`. An inbound leg counts only if
    a `supplier` is given.
    """
    scaled = problem.scaled

    def within(targets: Floats, start: Floats) -> Floats:
        terms = with_supplier(scaled, points, weights, targets, prices, supplier)
        return best_place(scaled, *terms[:2], start, tolerance, *terms[2:])

    if limits.min() == 0:
        place = points[limits.argmin()]
    else:
        # Converting a centre to the input's digits moves it by this much.
        rounding = 1e-15 * (1 + float(np.abs(scaled.origin).sum()) / scaled.length_scale)
        targets = np.minimum(limits, np.maximum(limits * (1 + 4e-10) - rounding, limits / 2))
        if is_distance(scaled.trip) and problem.penalties is None:
            terms = with_supplier(scaled, points, weights, targets, prices, supplier)
            place = median_within_limits(*terms, start, scaled.sphere, max(tolerance, 1e-10))
        else:
            place = within(targets, start)
            if (targets < limits).any() and (
                scaled.distances(points, place) > limits * REACH
            ).any():
                # Limits that can only just be met leave no room for that rounding.
                place = within(limits * (1 + 1e-10), place)
    return _cheapest(problem, points, weights, limits, prices, [start, place], supplier is not None)


def _cheapest(
    problem: ConstrainedProblem,
    points: Floats,
    weights: Floats,
    limits: Floats,
    prices: Floats,
    places: list[Floats],
    is_supplied: bool,
) -> Floats:
    """Return the first of the places at which the points cost least."""
    scaled, stacked = problem.scaled, np.stack(places)
    distances = scaled.distances(points, stacked[:, None])
    costs = (
        scaled.trip.value(distances) @ weights + np.maximum(distances - limits * REACH, 0) @ prices
    )
    if is_supplied:
        costs += weights.sum() * scaled.inbound_costs(stacked)
    return places[costs.argmin()]
