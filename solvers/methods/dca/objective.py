"""The smoothed and penalised objective of problem (4.5)."""

import numpy as np

from mflp_models.geometry import Floats, lengths

from .smoothing import huber


def objective(
    points: Floats, weights: Floats, shares: Floats, centers: Floats, mu: float, alpha: float
) -> float:
    """Return Σᵢⱼ wⱼ (uᵢⱼ² f_μ(‖aⱼ − vᵢ‖) + α uᵢⱼ(1 − uᵢⱼ)), for U = `shares`, k by n.

    With unit weights this is the paper's ℱ_μ(U, V) + α𝒫(U).
    """
    total = 0.0
    for row, v in zip(shares, centers, strict=True):
        served = np.flatnonzero(row)
        a, w, u = points[served], weights[served], row[served]
        smoothed = u**2 * huber(lengths(a - v), mu)
        total += float(np.sum(w * (smoothed + alpha * u * (1 - u))))
    return total
