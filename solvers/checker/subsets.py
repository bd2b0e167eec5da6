"""The bound that a certificate of kind "subsets" or "whole-subsets" proves.

Any solution shares the places among its new centres, and leaves the rest to existing ones. So it
costs at least the cheapest partition, given a bound on one centre's cost for every subset.

That bound comes from forces u_j with |u_j| ≤ w_j and Σ u_j = 0. For a centre anywhere,
Σ w_j |a_j − x| ≥ Σ u_j·(a_j − x) = Σ u_j·(a_j − a_0).
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from mflp_models.instance import Instance

from .ceiling import stays_below
from .fields import EPS, TOLERANCE, UNDERFLOW, Floats, Indices, indices, number, numbers, require
from .measuring import RADIUS, allowed, between, chords, nearest

_MOST_PLACES = 12


def subsets_bound(instance: Instance, certificate: Mapping[str, Any]) -> float:
    """Return the least cost of any partition of the certificate's places."""
    rows = _rows(instance, certificate)
    places, n = instance.points[rows], len(rows)
    at_place = [(instance.points == place).all(axis=1) for place in places]
    require(np.sum(at_place, axis=0).max() == 1, "The certificate names a place twice.")
    weights = np.array([math.fsum(instance.weights[here]) for here in at_place])
    error = 100 * n * (instance.dimension + 10) * EPS
    alone = _alone(instance, places, weights, certificate["subsets"], error)
    least = _over_subsets(weights * nearest(instance, instance.existing)[rows] * (1 - error))
    for _ in range(min(instance.most_centers - len(instance.existing), n)):
        least = _with_center(least, alone)
    return float(least[-1]) * (1 - error) - n * UNDERFLOW


def whole_subsets_bound(instance: Instance, certificate: Mapping[str, Any]) -> float:
    """Return the least cost of any partition of the rows that keeps to the constraints.

    It is infinite only if there is no such partition.
    """
    shared = instance.split and instance.capacity is not None
    require(not shared, "Partitions prove nothing where points are shared.")
    rows = _rows(instance, certificate)
    places, weights, n = instance.points[rows], instance.weights[rows], len(rows)
    require(len(set(rows)) == n, "The certificate names a row twice.")
    error = 100 * n * (instance.dimension + 10) * EPS
    alone = _alone(instance, places, weights, certificate["subsets"], error)
    loads, limit = _over_subsets(instance.loads[rows]), allowed(instance.max_distance) * (1 + error)
    # Two points that are more than twice the limit apart cannot have one centre.
    for row, place in enumerate(places):
        strays = _over_subsets(between(instance, places, place) > 2 * limit + UNDERFLOW)
        alone[(strays > 0) & (np.arange(2**n) >> row & 1 > 0)] = math.inf

    capacities = np.full(instance.most_centers, allowed(instance.capacity))
    least = _over_subsets(np.full(n, math.inf))
    for center, capacity in enumerate(capacities):
        costs = alone
        if center < len(instance.existing):
            apart = between(instance, places, instance.existing[center])
            costs = _over_subsets(np.where(apart > limit + UNDERFLOW, math.inf, weights * apart))
        least = _with_center(least, np.where(loads <= capacity, costs, math.inf))
    return float(least[-1]) * (1 - error) - n * UNDERFLOW


def _rows(instance: Instance, certificate: Mapping[str, Any]) -> Indices:
    n = len(certificate["rows"])
    require(0 < n <= _MOST_PLACES, f"The certificate must name 1 to {_MOST_PLACES} rows.")
    is_complete = len(certificate["subsets"]) == 2**n - 1
    require(is_complete, "The certificate must bound every subset of its rows.")
    return indices(certificate["rows"], "The certificate's rows", instance.n, n)


def _alone(
    instance: Instance, places: Floats, weights: Floats, entries: list[Any], error: float
) -> Floats:
    """Return a bound on one centre's cost for each subset; 0 for one without an entry."""
    require(weights.all(), "The certificate names a place of no weight.")
    offsets = [_offsets(instance, places, place) for place in places]
    alone = np.zeros(len(entries) + 1)
    for subset, entry in enumerate(entries, start=1):
        members = [place for place in range(len(places)) if subset >> place & 1]
        members.sort(key=lambda place: -weights[place])
        if isinstance(entry, list):
            spans = numbers(entry, "A subset's distances", len(members))
            require((spans > 0).all(), "A subset's distances must be positive.")
            spans = spans[np.argsort(np.argsort(members))]
            seen = offsets[members[0]][members]
            alone[subset] = _by_forces(seen, weights[members], spans, error)
        elif entry is not None:
            claim = number(entry, "A subset's bound")
            alone[subset] = _by_cells(instance, places[members], weights[members], claim)
    return alone


def _offsets(instance: Instance, places: Floats, origin: Floats) -> Floats:
    """Return vectors from `origin` that are no further apart than the places, on few axes."""
    if instance.on_globe:
        return chords(places, origin) * RADIUS[instance.unit]
    offsets = places - origin
    if instance.dimension <= len(places):
        return offsets
    return np.asarray(np.linalg.qr(offsets.T, mode="r")).T


def _by_forces(offsets: Floats, weights: Floats, spans: Floats, error: float) -> float:
    """Bound one centre's cost by the forces of springs. The first place is the heaviest, at 0."""
    size, shares = np.abs(offsets).max(), weights / weights[0]
    with np.errstate(all="ignore"):
        offsets, spans = offsets / size, spans / size
        center = shares / spans @ offsets / np.sum(shares / spans)
        units = (offsets[1:] - center) / spans[1:, None]
        forces = units * (shares[1:] / np.maximum(np.hypot.reduce(np.abs(units), 1), 1))[:, None]
        # The first place holds against all the others, which are scaled down if it cannot.
        work = np.sum(forces * offsets[1:]) / max(math.hypot(*forces.sum(axis=0)), 1)
        work -= error * (shares @ np.hypot.reduce(np.abs(offsets), 1)) + 1e-305
        bound = work * (size * weights[0])
    return bound if 0 < bound < math.inf and min(size, size * weights[0]) > 1e-290 else 0.0


def _by_cells(instance: Instance, places: Floats, weights: Floats, claim: float) -> float:
    """Prove a claim by the Lagrangian bound for one centre, with the claim as each multiplier."""
    require(instance.on_globe and len(places) > 1, "A subset needs its distances.")
    require(claim > 1e-290, "A subset's bound must be positive.")
    weights[0] = min(weights[0], 2 * weights[1:].sum())  # This can only lower the cost.
    slack, radius = claim * TOLERANCE / 10, RADIUS[instance.unit]
    multipliers, ceiling = np.full(len(places), claim), (len(places) - 1) * claim + slack
    no_boxes = (np.empty((0, 2, 2)), np.empty(0))
    doubt = stays_below(places, weights, radius, multipliers, *no_boxes, ceiling, slack / 2)
    require(not doubt, f"The certificate does not prove {claim!r} for a subset: {doubt}.")
    return claim - 2 * slack


def _over_subsets(values: Any) -> Floats:
    """Return the sum of the places' values over each subset."""
    sums = np.zeros(1)
    for value in values:
        sums = np.append(sums, sums + value)
    return sums


def _with_center(least: Floats, costs: Floats) -> Floats:
    """Return each subset's least cost if one more centre may serve any part of it."""
    if len(least) <= 64:
        subsets = np.arange(len(least))
        rests = subsets[:, None] ^ subsets
        return np.where(rests & subsets, math.inf, least[rests] + costs).min(axis=1)
    # The last place is served by nobody, by the earlier centres, or by this one.
    (without, with_last), (free, taking) = np.split(least, 2), np.split(costs, 2)
    served = np.minimum(_with_center(with_last, free), _with_center(without, taking))
    return np.append(_with_center(without, free), served)
