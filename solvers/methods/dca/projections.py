"""The Euclidean projections of Algorithm 3."""

import numpy as np

from mflp_models.geometry import Floats, lengths


def project_on_ball(x: Floats, radius: float = 1.0) -> Floats:
    """Return P(x; B) for each row x, where B is the ball of that radius about the origin."""
    norms = lengths(x)[..., None]
    return x * np.divide(radius, norms, out=np.ones_like(norms), where=norms > radius)


def project_on_simplex(y: Floats) -> Floats:
    """Return P(y; Δ) for each column y.

    It is max(y − τ, 0) for the τ that makes the column sum to 1. If the m largest entries stay
    positive, τ = (their sum − 1)/m, and the right m is the one that makes this largest.
    """
    y = y - y.max(axis=0)  # The projection ignores a shift, and the 1 is not lost in a huge sum.
    sums = np.cumsum(-np.sort(-y, axis=0), axis=0)
    tau = ((sums.T - 1) / np.arange(1, len(y) + 1)).T.max(axis=0)
    return np.maximum(y - tau, 0)
