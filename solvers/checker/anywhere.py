"""Check the certificate for centres anywhere, without capacities or a distance limit.

Let the new centres be x_1 … x_p, and cap_j the cost of serving row j from an existing centre or,
if that is less, of leaving it out. Whatever the multiplier λ_j, that row costs at least

    min(λ_j, cap_j) − Σ_i max(0, λ_j − w_j d(x_i, a_j)^q).

A tree splits all solutions into cases: box b holds at most m, or at least m + 1, of the x_i. Call
that number m_b. With a dual value β_b ≤ 0 in the first case and β_b ≥ 0 in the second,
β_b (m_b − the number in the box) ≤ 0. Add all of these: in the case at hand,

    cost ≥ Σ_j min(λ_j, cap_j) + Σ_b β_b m_b − p sup G,
    G(x) = Σ_j max(0, λ_j − w_j d(x, a_j)^q) + Σ_b β_b [x in box b].

A leaf may also name triples of rows, with no row in two. At most one centre serves two rows of a
triple. So with a dual value σ ≥ 0, the right side may lose σ if G charges it for two or three:
the triple's terms in G become the highest of one term alone, and of their sum less σ.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from mflp_models.instance import Instance

from .cases import Case, Goal, cases
from .ceiling import stays_below
from .fields import EPS, UNDERFLOW, Floats, Indices, indices, numbers, require
from .measuring import RADIUS, between, inbound_legs
from .rows import point_penalties
from .trips import least_costs, steepest, trip_of

_MAX_DIMENSION = 8  # A cell has 2^dimension corners.


def check_plain_tree(instance: Instance, certificate: Mapping[str, Any], goal: Goal) -> None:
    """Refuse a certificate of the kind "lagrangian" unless every case reaches the goal."""
    free, used = instance.most_centers - len(instance.existing), instance.weights > 0
    weights = image_weights(instance, instance.weights[used], certificate["projection"])
    trip, caps = trip_of(instance), costs_without_new_centers(instance)[used]
    points, errors = image(instance, instance.points, certificate["projection"])
    points, errors, dimension = points[used], errors[used], points.shape[1]
    radius = RADIUS[instance.unit] if instance.on_globe else None
    for case in cases(certificate["tree"], instance.n, lambda node: box_of(node, dimension)):
        require(not case.multipliers[~used].any(), "A point of no weight has a multiplier.")
        boxes, duals = np.reshape(case.regions, (-1, 2, dimension)), case.bonuses
        multipliers = np.minimum(case.multipliers[used], caps)  # This can only lower G.
        triples, cut_duals = _triples(case, used)
        terms = np.concatenate([multipliers, duals * case.limits, -cut_duals])
        # Rounding counts against the certificate, so huge terms that cancel prove nothing.
        rounding = 4 * EPS * np.abs(terms).sum() + errors @ steepest(trip, weights, multipliers)
        rounding += UNDERFLOW * len(terms) * free
        ceiling = (math.fsum(terms) - rounding - goal.least) / free
        gain, margin = (points, weights, radius, multipliers, boxes, duals), goal.slack / free / 2
        goal.refuse_if(stays_below(*gain, ceiling, margin, (triples, cut_duals), trip), case)


def costs_without_new_centers(instance: Instance) -> Floats:
    """Return at most what each point costs at its cheapest existing centre, or if left out."""
    least, rates = point_penalties(instance), inbound_legs(instance, instance.existing)
    for place, rate in zip(instance.existing, instance.inbound_rate * rates, strict=True):
        apart = between(instance, instance.points, place)
        trips = least_costs(trip_of(instance), instance.weights, apart)
        least = np.minimum(least, trips + instance.weights * rate)
    return least


def _triples(case: Case, used: Any) -> tuple[Indices, Floats]:
    """Return a leaf's triples, as positions among the used rows, and their cut_duals."""
    if "triples" not in case.leaf:
        return np.empty((0, 3), dtype=np.intp), np.empty(0)
    count = len(case.leaf["triples"])
    rows = indices(case.leaf["triples"], "A leaf's triples", len(used), count, 3)
    cut_duals = numbers(case.leaf["tolls"], "A leaf's tolls", count)
    require(len(np.unique(rows)) == rows.size, f"In case {case.place}, the triples repeat a row.")
    require(used[rows].all(), f"In case {case.place}, a triple has a point of no weight.")
    require((cut_duals >= 0).all(), f"In case {case.place}, a toll is negative.")
    return (np.cumsum(used) - 1)[rows], cut_duals


def image(
    instance: Instance, places: Floats, projection: Mapping[str, Any] | None
) -> tuple[Floats, Floats]:
    """Return places under a map that lengthens no distance, and how far rounding moves each."""
    errors = np.zeros(len(places))
    if projection is not None:
        require(not instance.on_globe, "A projection gives no bound on the globe.")
        dimension, matrix = instance.dimension, projection["matrix"]
        offsets = places - numbers(projection["origin"], "The projection's origin", dimension)
        matrix = numbers(matrix, "The projection's matrix", dimension, max(1, len(matrix[0])))
        require(np.linalg.norm(matrix, 2) <= 1 + 1e-12, "The projection lengthens some distances.")
        selects = np.isin(matrix, (0, 1)).all()  # With the test above, no 1 shares a row or column.
        require(instance.norm == 2 or selects, "In this norm, a projection may only select axes.")
        sizes = np.hypot.reduce(np.abs(offsets) @ np.abs(matrix), axis=1)
        places, errors = offsets @ matrix, (dimension + 1) * (EPS * sizes + UNDERFLOW)
    few = places.shape[1] <= _MAX_DIMENSION
    require(few, f"The certificate has over {_MAX_DIMENSION} dimensions.")
    return places, errors


def image_weights(instance: Instance, weights: Floats, projection: Any) -> Floats:
    """Lower the weights by what a power adds to the 1e-12 that a projection may stretch."""
    return weights if projection is None else weights * (1 - 2e-12) ** (instance.power - 1)


def box_of(node: Mapping[str, Any], dimension: int) -> list[Floats]:
    """Return the low and the high corner of a branch's box."""
    box = []
    for side, unbounded in (("low", -np.inf), ("high", np.inf)):
        edges = [0 if edge is None else edge for edge in node[side]]
        given = numbers(edges, f"A branch's {side}", dimension)
        box.append(np.where([edge is None for edge in node[side]], unbounded, given))
    return box
