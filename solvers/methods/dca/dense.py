"""The step of the method `dca`, with k×n arrays. heuristics/weiszfeld.py computes the same.

Algorithm 3 divides every partial derivative by one ρ, which must suit the most curved direction.
Here each variable has its own ρ, equal to its own curvature, and U moves before V:

- the step in a column of U then lands on that column's minimiser, which has a closed form;
- the step in vᵢ, with ρᵢ = Σⱼ wⱼuᵢⱼ² / max(rᵢⱼ, μ), is a smoothed Weiszfeld step.

Neither raises the objective of problem (4.5). A point is shared by its two nearest centres only,
which keeps U sparse and keeps far centres from drawing together.
"""

import numpy as np

from mflp_models.geometry import Floats, lengths

from ..problem.scaled import ScaledProblem
from .smoothing import huber


def best_shares(distances: Floats, mu: float, alpha: float) -> Floats:
    """Return the U that minimises problem (4.5), given the k×n distances.

    On the simplex a column costs α + Σᵢ uᵢ²(fᵢ − α). If the least fᵢ is at most α, its centre takes
    the whole point. Otherwise the shares are in inverse proportion to fᵢ − α.
    """
    k, n = distances.shape
    order = np.argsort(distances, axis=0, kind="stable")
    shares = np.zeros((k, n))
    shares[order[0], np.arange(n)] = 1.0
    if k > 1:
        excess = huber(distances, mu) - alpha
        shared = np.flatnonzero(excess.min(axis=0) > 0)
        first, second = (order[0, shared], shared), (order[1, shared], shared)
        shares[first] = excess[second] / (excess[first] + excess[second])
        shares[second] = 1 - shares[first]
    return shares


def moved_centers(problem: ScaledProblem, centers: Floats, mu: float, alpha: float) -> Floats:
    """Return V after one step."""
    a, v = problem.points, centers[:, None]
    r = problem.distances(v, a)
    pulls = problem.weights * best_shares(r, mu, alpha) ** 2 / np.maximum(r, mu)
    rho = pulls.sum(axis=1)
    offsets = a - v
    if problem.sphere:  # An offset is the tangent at vᵢ towards aⱼ, as long as the arc.
        tangents = a - np.cos(r)[..., None] * v
        offsets = tangents * (r / np.maximum(lengths(tangents), 1e-300))[..., None]
    gradient = -np.einsum("ij,ijc->ic", pulls, offsets)

    moving = (rho > 0) & (np.arange(len(centers)) >= len(problem.existing))
    moved = centers.copy()
    moved[moving] -= gradient[moving] / rho[moving, None]
    return moved / lengths(moved)[:, None] if problem.sphere else moved
