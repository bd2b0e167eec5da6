"""The kernels that fill a table with what each point costs at each centre."""

import math

from mflp_models.geometry import Floats

from ....core.kernels import helper, kernel
from ...problem.trip_cost import Trip
from ..places import norm_between

REACH = 1 + 5e-10  # a distance may pass its limit by this factor, within a solution's tolerance
SMOOTH_NORM = 16.0  # it stands for any higher norm while distances are smoothed

_FIRST_STEP = 1e-3  # of a limit; to pass it at all is priced as if by this much


@kernel
def fill_costs(
    trip: Trip,
    points: Floats,
    weights: Floats,
    limits: Floats,
    prices: Floats,
    axes: Floats,
    mu: float,
    costs: Floats,
) -> None:
    """Fill in the costs under norm 2. `axes` holds the centres as its columns."""
    k = axes.shape[1]
    for j in range(len(points)):
        row, weight, limit, price = costs[j], weights[j], limits[j], prices[j]
        for i in range(k):
            row[i] = 0.0
        for axis in range(len(axes)):
            coordinate = points[j, axis]
            for i in range(k):
                row[i] += (axes[axis, i] - coordinate) * (axes[axis, i] - coordinate)
        for i in range(k):
            row[i] = trip.distance(math.sqrt(row[i]))
        for i in range(k):
            row[i] = weight * trip.value(_huber(row[i], mu)) + price * _beyond(row[i], limit)


@kernel
def fill_norm_costs(
    trip: Trip,
    points: Floats,
    weights: Floats,
    limits: Floats,
    prices: Floats,
    centers: Floats,
    mu: float,
    costs: Floats,
) -> None:
    """Fill in the costs under any other norm. Here μ smooths the offset along each axis."""
    norm = min(trip.norm, SMOOTH_NORM)
    for j in range(len(points)):
        for i in range(len(centers)):
            smoothed = distance = norm_between(trip.norm, points, j, centers, i)
            if mu > 0 and distance > 0:
                total = 0.0
                for axis in range(points.shape[1]):
                    share = _huber(abs(points[j, axis] - centers[i, axis]), mu) / distance
                    total += share if norm == 1 else share**norm
                smoothed = distance * (total if norm == 1 else total ** (1 / norm))
            costs[j, i] = weights[j] * trip.value(smoothed) + prices[j] * _beyond(
                distance, limits[j]
            )


@helper(forceinline=True)
def _huber(length: float, mu: float) -> float:
    return length * length / (2 * mu) if length < mu else length - mu / 2


@helper(forceinline=True)
def _beyond(distance: float, limit: float) -> float:
    return distance - limit * (1 - _FIRST_STEP) if distance > limit * REACH else 0.0
