"""The checker's own cost of a trip, w d^q, and a linear function below it on a cell.

For q ≥ 1, any linear ℓ ≤ d and any d₀ ≥ 0,

    d^q ≥ d₀^q + q d₀^(q−1) (ℓ − d₀).

In an ℓp norm, ℓ(x) = u·(a − x) will do for any u of length at most 1 in the dual norm.
Kernels take None for w d with the usual distance, and Numba then drops the other branches.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from mflp_models.instance import Instance

from .fields import EPS, Floats

NEARLY_ONE, NEARLY_INFINITE = 1.1, 10.0  # norms with creases: along the axes, and between them
_VANISHING = 1e-300  # below this, a power may have lost its digits

inlined: Any = register_jitable(_nrt=False, forceinline=True)


class Trip(NamedTuple):
    """A unit of weight pays (unit × distance) ** power, with the distance in this norm."""

    norm: float
    power: float
    error: float  # more than the share by which a computed cost may be too high
    unit: float = 1.0
    corner: int = -1  # of a cell: where tangents are taken, if not at its middle


def trip_of(instance: Instance) -> Trip | None:
    """Return the instance's cost of a trip, or None if that is its usual distance."""
    if instance.norm == 2 and instance.power == 1:
        return None
    error = min(1.0, 2 * instance.power * (instance.dimension + 16) * EPS)
    return Trip(float(instance.norm), float(instance.power), error)


def least_costs(trip: Trip | None, weights: Floats, distances: Floats) -> Floats:
    """Return at most the cost of each trip; infinite only if its distance is."""
    if trip is None:
        return weights * distances
    each = np.minimum(distances**trip.power, np.finfo(float).max) * (1 - trip.error)
    return np.where(distances == np.inf, np.inf, weights * np.maximum(each - _VANISHING, 0.0))


def steepest(trip: Trip | None, weights: Floats, multipliers: Floats) -> Floats:
    """Return the most by which min(λ, w d^q) rises with a unit of distance."""
    power = 1.0 if trip is None else trip.power
    return power * weights ** (1 / power) * np.maximum(multipliers, 0.0) ** (1 - 1 / power)


@inlined
def cost_of(trip: Trip | None, distance: float) -> float:
    """Return at most what a unit of weight pays for a distance."""
    if trip is None:
        return distance
    cost = max(0.0, distance - 1e-150) * trip.unit  # Below that, squares underflow.
    if trip.power != 1:
        cost = cost * cost if trip.power == 2 else cost**trip.power
    return max(0.0, min(cost, 1e308) * (1 - trip.error) - _VANISHING)


@inlined
def most_stretch(trip: Trip | None, dimension: int) -> float:
    """Return the longest distance that a unit of Euclidean length can be."""
    if trip is None:
        return 1.0
    return dimension ** max(0.0, 1 / trip.norm - 0.5)


@inlined
def below_norm(
    table: Floats, j: int, trip: Trip, cell: Any, slope: Floats
) -> tuple[float, float, float]:
    """Bound the distance to row j over a flat cell, by a linear function that falls by `slope`.

    Return the distance from the middle, the least from the cell, and the function at the middle.
    """
    origin, low, high, middle, half = cell
    distance = least = base = 0.0
    if trip.norm == 1:
        for c in range(len(low)):
            place = table[j, c] - origin[c]
            offset = place - middle[c]
            distance += abs(offset)
            least += max(low[c] - place, place - high[c], 0.0)
            # Across the point's own coordinate, a flatter line loses less than the tangent.
            pull = offset / max(abs(offset), half[c], _VANISHING)
            base, slope[c] = base + pull * offset, pull * half[c]
        return distance, least, base
    for c in range(len(low)):
        place = table[j, c] - origin[c]
        slope[c] = max(low[c] - place, place - high[c], 0.0)
    least = _to_gradient(slope, trip.norm)
    for c in range(len(low)):
        slope[c] = table[j, c] - origin[c] - middle[c]
    distance = _to_gradient(slope, trip.norm)
    if trip.norm >= NEARLY_INFINITE:
        for c in range(len(low)):
            # Just off the middle, rows that share a crease through it all take the same side.
            step = 1e-3 * math.sqrt(c + 2) if trip.corner < 0 else 2.0 * (trip.corner >> c & 1) - 1
            slope[c] = table[j, c] - origin[c] - middle[c] - step * half[c]
        _to_gradient(slope, trip.norm)
    for c in range(len(low)):
        base += slope[c] * (table[j, c] - origin[c] - middle[c])
        slope[c] *= half[c]
    return distance, least, base


@register_jitable(_nrt=False)
def _to_gradient(offsets: Floats, norm: float) -> float:
    """Return the length of the offsets, and replace them by a subgradient of the norm there."""
    axis, largest, powers = 0, 0.0, 0.0
    for c in range(len(offsets)):
        if abs(offsets[c]) > largest:
            axis, largest = c, abs(offsets[c])
    if largest == 0:
        return 0.0
    # Dividing by the largest keeps the powers in range, and their errors small for any p.
    for c in range(len(offsets)):
        ratio, pull = abs(offsets[c]) / largest, 1.0 * (c == axis)
        if c != axis and ratio > 0 and norm < math.inf:
            pull = ratio ** (norm - 1)
        powers += pull * ratio
        offsets[c] = pull if offsets[c] > 0 else -pull
    if powers == 1:
        return largest
    root = powers ** (1 / norm)
    for c in range(len(offsets)):
        offsets[c] *= root / powers
    return largest * root


@inlined
def below_cost(
    trip: Trip,
    weight: float,
    multiplier: float,
    base: float,
    sag: float,
    slope: Floats,
    steepest: float,
) -> float:
    """Given d ≥ base − sag − (± slope), scale `slope` for λ − w d^q and return its height.

    Return infinity if the function varies by more than `steepest`.
    """
    swing = sag
    for c in range(len(slope)):
        swing += abs(slope[c])
    if not base > 1e-100:
        return math.inf
    cost = weight * cost_of(trip, base)  # Any lower weight gives a bound too.
    rate = trip.power * cost / base
    if not rate * swing <= steepest:
        return math.inf
    for c in range(len(slope)):
        slope[c] *= rate
    return multiplier - cost + rate * sag + 8 * trip.error * (cost + rate * swing)
