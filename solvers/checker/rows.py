"""The rows whose costs add up to the objective, where centres may stand anywhere.

A row is served within its limit at w d^q, or left out at its penalty π. For a multiplier λ ≤ π and
shares z that add up to at most 1,

    Σ_i z_i w d_i^q + (1 − Σ_i z_i) π ≥ λ − Σ_i z_i (λ − w d_i^q).

Under the objective cover, trips are free, the limit is the radius and π is the point's weight. If
each point must also have a centre near, it gets a copy that has no load and cannot be left out.

A service level lets a weight U go uncovered. With a dual value μ ≥ 0, the cost may gain
μ (the uncovered weight − U) ≤ 0. So each point gets a copy with free trips within the radius, no
load, and π = μ w, and the bound loses μ U.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mflp_models.instance import Instance

from .fields import Floats
from .measuring import RADIUS, allowed, between
from .service_level import cover_price, most_uncovered


class Rows(NamedTuple):
    """An entry for each point, and then for each copy if there are any."""

    weights: Floats
    loads: Floats
    limits: Floats


def rows_of(instance: Instance) -> Rows:
    """Return the rows of an instance whose objective is the total or cover."""
    nothing, limits = np.zeros(instance.n), np.full(instance.n, allowed(instance.max_distance))
    covering = np.minimum(limits, allowed(instance.radius))
    if instance.objective == "cover":
        rows = Rows(nothing, instance.loads, covering)
        copies = None if instance.max_distance is None else Rows(nothing, nothing, limits)
    else:
        rows = Rows(instance.weights, instance.loads, limits)
        copies = None if instance.min_covered is None else Rows(nothing, nothing, covering)
    return rows if copies is None else Rows(*np.hstack([rows, copies]))


def point_penalties(instance: Instance) -> Floats:
    """Return the cost of leaving out each point; infinite if it must be served."""
    if instance.objective == "cover":
        return instance.weights.copy()
    penalties = np.full(instance.n, np.inf)
    if instance.unserved_cost is not None:
        optional = np.isfinite(instance.unserved_cost)
        penalties[optional] = instance.weights[optional] * instance.unserved_cost[optional]
    return penalties


def leaf_penalties(instance: Instance, leaf: Mapping[str, Any]) -> tuple[Floats, float]:
    """Return the penalty of each row at a leaf, and what its bound loses for the service level."""
    penalties = point_penalties(instance)
    if instance.objective == "cover" and instance.max_distance is not None:
        return np.append(penalties, np.full(instance.n, np.inf)), 0.0
    if instance.min_covered is None:
        return penalties, 0.0
    price = cover_price(instance, leaf)
    return np.append(penalties, price * instance.weights), price * most_uncovered(instance)


def highest_costs(instance: Instance) -> Floats:
    """Return terms whose sum, if there is any solution, some solution's cost does not exceed."""
    if instance.on_globe:
        widest = math.pi * RADIUS[instance.unit]
    else:
        places = np.vstack([instance.points, instance.existing])
        widest = float(between(instance, places.min(axis=0), places.max(axis=0)))
    longest = np.float64(min(widest, allowed(instance.max_distance)))
    if instance.power != 1:  # A power magnifies the distance's rounding, and may underflow.
        longest = (longest * (1 + 1e-13)) ** instance.power + 1e-320
    trips, penalties = instance.weights * longest, point_penalties(instance)
    # Leaving a point out breaks no constraint but a service level.
    optional = penalties if instance.min_covered is None else np.maximum(penalties, trips)
    return np.where(np.isfinite(penalties), optional, trips)
