"""The bound for one centre in flat space, with every operation rounded against it.

Move the rows that are next to the certificate's place c onto it, which changes any cost by at most
δ, their cost at c. Let f be the cost of the others at c, s the length of the shortest subgradient
there, and W the total weight. A better x has W |x − c| ≤ f(x) + f(c) ≤ 2f, so no x costs less than

    f (1 − 2s/W) − δ.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from mflp_models.instance import Instance

from .fields import Floats, numbers, require

_NEXT_TO = 1e-12  # of the mean distance; any choice of rows gives a valid bound


def convex_bound(instance: Instance, point: Any) -> float:
    """Return a number that no centre's cost is below."""
    convex = instance.k == 1 and not instance.on_globe
    require(convex, "A convex certificate holds only for one centre in flat space.")
    point, weights = numbers(point, "The certificate's point", instance.dimension), instance.weights
    offsets = point - instance.points
    lengths = np.hypot.reduce(np.abs(offsets), axis=1)
    near = lengths <= _NEXT_TO * (weights / weights.sum() @ lengths)
    moved = _up(_up(np.abs(offsets[near])) * weights[near, None])[offsets[near] != 0]
    cost, pull = _cost_and_pull(offsets[~near], weights[~near])
    slope = max(Fraction(0), pull - _sum_down(weights[near]))
    if not slope < (total := _sum_down(weights)) / 2:
        return 0.0
    bound = cost * (1 - 2 * slope / total) + _sum_down(-moved)
    return max(0.0, math.nextafter(float(bound), -math.inf))


def _cost_and_pull(offsets: Floats, weights: Floats) -> tuple[Fraction, Fraction]:
    """Return at most Σ w |v|, and at least |Σ w v/|v||, for v before rounding to `offsets`."""
    # Each row gets its own scale, so that neither its squares nor its direction underflow.
    exponents = np.frexp(np.abs(offsets).max(axis=1, initial=0.0))[1]
    scaled = np.ldexp(np.abs(offsets), -exponents[:, None])
    small, large = np.maximum(_down(scaled), 0.0), _up(scaled)
    shortest, longest = np.zeros(len(offsets)), np.zeros(len(offsets))
    for least, most in zip(small.T, large.T, strict=True):
        shortest, longest = _down(shortest + _down(least * least)), _up(longest + _up(most * most))
    shortest, longest = _down(np.sqrt(shortest)), _up(np.sqrt(longest))
    cost = _sum_down(_down(_down(np.ldexp(shortest, exponents)) * weights))

    squares = Fraction(0)
    for least, most, forward in zip(small.T, large.T, offsets.T > 0, strict=True):
        weak, strong = _down(_down(least / longest) * weights), _up(_up(most / shortest) * weights)
        low, high = np.where(forward, weak, -strong), np.where(forward, strong, -weak)
        squares += min(_sum_down(low), _sum_down(-high)) ** 2
    root = math.isqrt(squares.numerator * squares.denominator << 200) + 1
    return cost, Fraction(root, squares.denominator << 100)


def _sum_down(terms: Floats) -> Fraction:
    """Return at most the sum, which `fsum` rounds only once."""
    return Fraction(math.nextafter(math.fsum(terms.tolist()), -math.inf))


def _down(values: Floats) -> Floats:
    return np.nextafter(values, -np.inf)


def _up(values: Floats) -> Floats:
    return np.nextafter(values, np.inf)
