"""The rows whose costs add up to the objective, where centres may stand anywhere.

A row is served within its limit at w d^q, or left out at its penalty π. For a multiplier λ ≤ π and
shares z that add up to at most 1,

    Σ_i z_i w d_i^q + (1 − Σ_i z_i) π ≥ λ − Σ_i z_i (λ − w d_i^q).

Under the objective cover, trips are free, the limit is the radius and π is the point's weight. If
each point must also have a centre near, it gets a copy that has no load and cannot be left out.

A service level lets a weight U go uncovered. With a dual value μ ≥ 0, the cost may gain
μ (the uncovered weight − U) ≤ 0. So a trip beyond the radius costs μ w more, as does leaving the
row out, and the bound loses μ U.
"""

import math
from typing import NamedTuple

import numpy as np

from mflp_models.instance import Instance

from .fields import Floats
from .measuring import RADIUS, allowed, between


class Rows(NamedTuple):
    """An entry for each point, and then for each copy if there are any."""

    weights: Floats
    loads: Floats
    limits: Floats


def rows_of(instance: Instance) -> Rows:
    """Return the rows of an instance whose objective is the total or cover."""
    nothing, limits = np.zeros(instance.n), np.full(instance.n, allowed(instance.max_distance))
    if instance.objective != "cover":
        return Rows(instance.weights, instance.loads, limits)
    rows = Rows(nothing, instance.loads, np.minimum(limits, allowed(instance.radius)))
    if instance.max_distance is None:
        return rows
    return Rows(*np.hstack([rows, Rows(nothing, nothing, limits)]))


def may_share(instance: Instance) -> bool:
    """Without limits on the loads or a service level, some best solution shares no point."""
    return instance.split and bool(instance.features & {"capacity", "min_load", "min_covered"})


def point_penalties(instance: Instance) -> Floats:
    """Return the cost of leaving out each point; infinite if it must be served."""
    if instance.objective == "cover":
        return instance.weights.copy()
    penalties = np.full(instance.n, np.inf)
    if instance.unserved_cost is not None:
        optional = np.isfinite(instance.unserved_cost)
        penalties[optional] = instance.weights[optional] * instance.unserved_cost[optional]
    return penalties


def row_penalties(instance: Instance, price: float) -> Floats:
    """Return the penalty of each row, where a unit of uncovered weight pays this price."""
    penalties = point_penalties(instance)
    if instance.objective == "cover" and instance.max_distance is not None:
        return np.append(penalties, np.full(instance.n, np.inf))
    return penalties + price * instance.weights


def widest_span(instance: Instance) -> float:
    """Return a distance that no trip or leg of some best solution exceeds.

    Moving a centre into the box around all the given places takes it no farther from any.
    """
    if instance.on_globe:
        return math.pi * RADIUS[instance.unit]
    places = given_places(instance)
    return float(between(instance, places.min(axis=0), places.max(axis=0)))


def given_places(instance: Instance) -> Floats:
    """Return the points, then the existing centres, then any suppliers."""
    suppliers = [] if instance.suppliers is None else [instance.suppliers]
    return np.vstack([instance.points, instance.existing, *suppliers])


def highest_costs(instance: Instance) -> Floats:
    """Return terms whose sum, if there is any solution, some solution's cost does not exceed."""
    widest = widest_span(instance)
    longest = np.float64(min(widest, allowed(instance.max_distance)))
    if instance.power != 1:  # A power magnifies the distance's rounding, and may underflow.
        longest = (longest * (1 + 1e-13)) ** instance.power + 1e-320
    if instance.suppliers is not None:
        longest += instance.inbound_rate * widest
    trips, penalties = instance.weights * longest, point_penalties(instance)
    # Leaving a point out breaks no constraint but a service level or a least load.
    may_be_needed = instance.features & {"min_covered", "min_load"}
    optional = np.maximum(penalties, trips) if may_be_needed else penalties
    return np.where(np.isfinite(penalties), optional, trips)
