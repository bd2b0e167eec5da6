"""One step of Algorithm 3, compiled.

With r = ‖aⱼ − vᵢ‖ and f_μ in the form of smoothing.py, the paper's 𝒴 and 𝒵 are

    𝒴ⱼᵢ = ρuᵢⱼ − wⱼ (2uᵢⱼ f_μ(r) + α − 2αuᵢⱼ)
    𝒵ᵢ  = ρvᵢ − Σⱼ wⱼ uᵢⱼ² (vᵢ − aⱼ) / max(r, μ)

where the paper has wⱼ = 1. The new U and V are the projections of 𝒴/ρ and 𝒵/ρ.
"""

import math

import numpy as np

from mflp_models.geometry import Floats, lengths

from ...core.kernels import helper, kernel
from ...core.run import Run
from ...core.stopped import Stopped
from .constants import ball_radius
from .projections import project_on_ball

_WORK_PER_CALL = 2_000_000
_FEWEST_COLUMNS = 1_000  # so that the calls' gradients take little memory beside U


def take_step(
    points: Floats,
    weights: Floats,
    shares: Floats,
    centers: Floats,
    fixed: int,
    mu: float,
    alpha: float,
    rho: float,
    run: Run,
) -> tuple[Floats, float]:
    """Update U = `shares` in place. Return the new V, and ‖[U, V] − [U, V] before‖_F.

    The first `fixed` centres stay where they are.

    Raises:
        Stopped: if the run is out of time or interrupted. U is then half updated.
    """
    n, width = len(points), max(_FEWEST_COLUMNS, _WORK_PER_CALL // centers.size)

    def update(first: int) -> tuple[float, Floats]:
        if run.stop_reason():
            raise Stopped
        gradient = np.zeros_like(centers)
        last, y = min(first + width, n), np.empty(len(centers))
        change = _update_columns(
            points, weights, shares, centers, first, last, mu, alpha, rho, gradient, y
        )
        return change, gradient

    changes, gradients = zip(*run.map(update, range(0, n, width)), strict=True)
    moved = project_on_ball(centers - sum(gradients) / rho, ball_radius(points))
    moved[:fixed] = centers[:fixed]
    return moved, math.sqrt(sum(changes) + np.sum(lengths(moved - centers) ** 2))


@kernel
def _update_columns(
    a: Floats,
    w: Floats,
    u: Floats,
    v: Floats,
    first: int,
    last: int,
    mu: float,
    alpha: float,
    rho: float,
    gradient: Floats,
    y: Floats,
) -> float:
    """Update some columns of U, add their terms of ρV − 𝒵, and return their squared change."""
    k, d = v.shape
    change = 0.0
    for j in range(first, last):
        for i in range(k):
            f = 0.0
            if u[i, j] > 0:
                squared = 0.0
                for c in range(d):
                    squared += (v[i, c] - a[j, c]) * (v[i, c] - a[j, c])
                r = math.sqrt(squared)
                f = squared / (2 * mu) if r < mu else r - mu / 2
                for c in range(d):
                    slope = (v[i, c] - a[j, c]) / (mu if r < mu else r)
                    gradient[i, c] += w[j] * u[i, j] * u[i, j] * slope
            y[i] = u[i, j] - w[j] * (2 * u[i, j] * f + alpha - 2 * alpha * u[i, j]) / rho
        _project_on_simplex(y)
        for i in range(k):
            change += (y[i] - u[i, j]) * (y[i] - u[i, j])
            u[i, j] = y[i]
    return change


@helper
def _project_on_simplex(y: Floats) -> None:
    """Replace y by P(y; Δ), raising τ of projections.py until no more entries drop out."""
    top = y[0]
    for i in range(len(y)):
        if y[i] > top:
            top = y[i]
    tau = -1.0
    while True:
        total, count = 0.0, 0.0
        for i in range(len(y)):
            if y[i] - top > tau:
                total += y[i] - top
                count += 1
        if not (total - 1) / count > tau:
            break
        tau = (total - 1) / count
    for i in range(len(y)):
        y[i] = y[i] - top - tau if y[i] - top > tau else 0.0
