"""Check that a certificate proves its bound.

Let the new centres be x_1 … x_p, and cap_j the cost of serving row j from an existing centre.
Whatever the multiplier λ_j, that row costs at least

    min(λ_j, cap_j) − Σ_i max(0, λ_j − w_j d(x_i, a_j)).

A tree splits all solutions into cases: box b holds at most m, or at least m + 1, of the x_i. Call
that number m_b. With a bonus β_b ≤ 0 in the first case and β_b ≥ 0 in the second,
β_b (m_b − the number in the box) ≤ 0. Add all of these: in the case at hand,

    cost ≥ Σ_j min(λ_j, cap_j) + Σ_b β_b m_b − p sup G,
    G(x) = Σ_j max(0, λ_j − w_j d(x, a_j)) + Σ_b β_b [x in box b].
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mflp_models.instance import Instance

from .ceiling import RADIUS, nearest, stays_below
from .fields import EPS, TOLERANCE, UNDERFLOW, Floats, numbers, require
from .one_center import convex_bound
from .subsets import subsets_bound

_MAX_DIMENSION = 8  # A cell has 2^dimension corners.


def check_certificate(
    instance: Instance, certificate: Mapping[str, Any], bound: float, cost: float
) -> None:
    """Refuse the certificate unless no solution costs less than bound × (1 − TOLERANCE)."""
    # Not a share of the cost, which bad centres can make as large as they like.
    kind, slack = certificate["kind"], TOLERANCE * bound
    known = kind in ("trivial", "convex", "subsets", "lagrangian")
    require(known, f"No certificate is of kind {kind!r}.")
    if bound <= 0:
        return
    if instance.k == len(instance.existing):
        proven = cost  # There is only one solution.
    elif kind == "lagrangian":
        return _check_tree(instance, certificate, bound, slack)
    elif kind == "subsets":
        proven = subsets_bound(instance, certificate)
    else:
        proven = convex_bound(instance, certificate["point"]) if kind == "convex" else 0.0
    require(bound - slack <= proven, f"The certificate proves only {proven!r}, not {bound!r}.")


def _check_tree(
    instance: Instance, certificate: Mapping[str, Any], bound: float, slack: float
) -> None:
    free, used = instance.most_centers - len(instance.existing), instance.weights > 0
    weights = instance.weights[used]
    caps = weights * nearest(instance, instance.existing)[used]
    points, errors = _image(instance, certificate["projection"])
    points, errors, dimension = points[used], errors[used] * weights, points.shape[1]
    require(dimension <= _MAX_DIMENSION, f"The certificate has over {_MAX_DIMENSION} dimensions.")
    radius = RADIUS[instance.unit] if instance.on_globe else None
    for case, (leaf, path) in enumerate(_leaves(certificate["tree"], dimension), start=1):
        multipliers = numbers(leaf["multipliers"], "A leaf's multipliers", instance.n)
        require(not multipliers[~used].any(), "A point of no weight has a multiplier.")
        bonuses = numbers(leaf["bonuses"], "A leaf's bonuses", len(path))
        signs, counts = np.reshape([step[:2] for step in path], (-1, 2)).T
        require((signs * bonuses >= 0).all(), f"In case {case}, a bonus has the wrong sign.")
        boxes = np.reshape([step[2] for step in path], (-1, 2, dimension))
        multipliers = np.minimum(multipliers[used], caps)  # This can only lower G.
        terms = np.concatenate([multipliers, bonuses * counts])
        # Rounding counts against the certificate, so huge terms that cancel prove nothing.
        rounding = 4 * EPS * np.abs(terms).sum() + errors[multipliers > 0].sum()
        rounding += UNDERFLOW * len(terms) * free
        ceiling = (math.fsum(terms) - rounding - bound + slack) / free
        doubt = stays_below(
            points, weights, radius, multipliers, boxes, bonuses, ceiling, slack / free / 2
        )
        require(not doubt, f"The certificate does not prove {bound!r}: in case {case}, {doubt}.")


def _image(instance: Instance, projection: Mapping[str, Any] | None) -> tuple[Floats, Floats]:
    """Return the rows under a map that lengthens no distance, and how far rounding moves each."""
    if projection is None:
        return instance.points, np.zeros(instance.n)
    require(not instance.on_globe, "A projection gives no bound on the globe.")
    dimension, matrix = instance.dimension, projection["matrix"]
    offsets = instance.points - numbers(projection["origin"], "The projection's origin", dimension)
    matrix = numbers(matrix, "The projection's matrix", dimension, max(1, len(matrix[0])))
    require(np.linalg.norm(matrix, 2) <= 1 + 1e-12, "The projection lengthens some distances.")
    errors = (dimension + 1) * EPS * np.hypot.reduce(np.abs(offsets) @ np.abs(matrix), axis=1)
    return offsets @ matrix, errors + dimension * UNDERFLOW


def _leaves(tree: Any, dimension: int) -> Iterator[tuple[Any, list[Any]]]:
    """Yield each leaf with its path: the bonus's sign, m_b and the box of each ancestor."""
    pending: list[tuple[Any, list[Any]]] = [(tree, [])]
    seen = set()
    while pending:
        node, path = pending.pop()
        require(isinstance(node, Mapping), "The certificate's tree misses a case.")
        if "multipliers" in node:
            yield node, path
            continue
        require(id(node) not in seen, "The certificate's tree repeats a branch.")
        seen.add(id(node))
        count = float(numbers(node["count"], "A branch's count"))
        require(count.is_integer() and abs(count) < 1e15, "A branch's count is not a whole number.")
        box = []
        for side, unbounded in (("low", -np.inf), ("high", np.inf)):
            edges = [0 if edge is None else edge for edge in node[side]]
            given = numbers(edges, f"A branch's {side}", dimension)
            box.append(np.where([edge is None for edge in node[side]], unbounded, given))
        pending.append((node.get("at_least"), [*path, (1, count + 1, box)]))
        pending.append((node.get("at_most"), [*path, (-1, count, box)]))
