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
    for u, v in zip(shares, centers, strict=True):
        smoothed = u**2 * huber(lengths(points - v), mu)
        total += float(np.sum(weights * (smoothed + alpha * u * (1 - u))))
    return total
