"""The bound that a certificate of kind "subsets" proves.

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
from .fields import EPS, TOLERANCE, UNDERFLOW, Floats, indices, number, numbers, require
from .measuring import RADIUS, chords, nearest

_MOST_PLACES = 12


def subsets_bound(instance: Instance, certificate: Mapping[str, Any]) -> float:
    """Return the least cost of any partition of the certificate's places."""
    n, entries = len(certificate["rows"]), certificate["subsets"]
    require(0 < n <= _MOST_PLACES, f"The certificate must name 1 to {_MOST_PLACES} rows.")
    rows = indices(certificate["rows"], "The certificate's rows", instance.n, n)
    require(len(entries) == 2**n - 1, "The certificate must bound every subset of its rows.")
    places = instance.points[rows]
    at_place = [(instance.points == place).all(axis=1) for place in places]
    require(np.sum(at_place, axis=0).max() == 1, "The certificate names a place twice.")
    weights = np.array([math.fsum(instance.weights[here]) for here in at_place])
    require(weights.all(), "The certificate names a place of no weight.")
    offsets = [_offsets(instance, places, place) for place in places]
    error = 100 * n * (instance.dimension + 10) * EPS

    caps = weights * nearest(instance, instance.existing)[rows] * (1 - error)
    alone, unserved = np.zeros((2, 2**n))
    for subset, entry in enumerate(entries, start=1):
        members = [place for place in range(n) if subset >> place & 1]
        members.sort(key=lambda place: -weights[place])
        unserved[subset] = caps[members].sum()
        if isinstance(entry, list):
            spans = numbers(entry, "A subset's distances", len(members))
            require((spans > 0).all(), "A subset's distances must be positive.")
            spans = spans[np.argsort(np.argsort(members))]
            seen = offsets[members[0]][members]
            alone[subset] = _by_forces(seen, weights[members], spans, error)
        else:
            claim = number(entry, "A subset's bound")
            alone[subset] = _by_cells(instance, places[members], weights[members], claim)
    free = instance.most_centers - len(instance.existing)
    return _cheapest(alone, unserved, min(free, n)) * (1 - error) - n * UNDERFLOW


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


def _cheapest(alone: Floats, unserved: Floats, centers: int) -> float:
    """Return the least cost of all places, adding the subsets' centres one subset at a time."""
    subsets = np.arange(len(alone))
    least = np.tile(unserved, (centers + 1, 1))  # by the number of new centres
    for part in subsets[1:]:
        rests = subsets[subsets & part == 0]
        joined = least[:-1, rests] + alone[part]
        least[1:, rests + part] = np.minimum(least[1:, rests + part], joined)
    return float(least[-1, -1])
