"""The kernels that fill a table with what each point costs at each centre."""

import math

import numpy as np

from mflp_models.geometry import Floats, lengths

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
    rates: Floats,
    mu: float,
    costs: Floats,
) -> None:
    """Fill in the costs under norm 2. `axes` holds the centres as its columns.

    `rates` are what a unit of weight pays at each centre, besides its trip.
    """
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
            unit_cost = trip.value(_huber(row[i], mu)) + rates[i]
            row[i] = weight * unit_cost + price * _beyond(row[i], limit)


@kernel
def fill_norm_costs(
    trip: Trip,
    points: Floats,
    weights: Floats,
    limits: Floats,
    prices: Floats,
    centers: Floats,
    rates: Floats,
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
            unit_cost = trip.value(smoothed) + rates[i]
            costs[j, i] = weights[j] * unit_cost + prices[j] * _beyond(distance, limits[j])


def smoothed_lengths(norm: float, offsets: Floats, mu: float) -> tuple[Floats, Floats]:
    """Return each offset's smoothed length, and the factors that turn it into the gradient."""
    sizes = lengths(offsets)[:, None] if norm == 2 else np.abs(offsets)
    parts = np.where(sizes < mu, sizes**2 / (2 * mu), sizes - mu / 2)
    norm, longest = min(norm, SMOOTH_NORM), np.maximum(parts.max(axis=1), 1e-300)[:, None]
    smoothed = longest * ((parts / longest) ** norm).sum(axis=1, keepdims=True) ** (1 / norm)
    shares = (parts / np.maximum(smoothed, 1e-300)) ** (norm - 1)
    return smoothed[:, 0], shares / np.maximum(sizes, mu)


@helper(forceinline=True)
def _huber(length: float, mu: float) -> float:
    return length * length / (2 * mu) if length < mu else length - mu / 2


@helper(forceinline=True)
def _beyond(distance: float, limit: float) -> float:
    return distance - limit * (1 - _FIRST_STEP) if distance > limit * REACH else 0.0
