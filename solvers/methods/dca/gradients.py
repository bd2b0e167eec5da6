"""The paper's Y and Z for each step of a history.

They are the gradient of H = ρ/2·‖(U, V)‖² − F at the step before, where F is the objective of
problem (4.5). Algorithm 3 projects Y/ρ on the simplex to get U, and Z/ρ on the ball to get V. The
first step has none before it, and holds ρU and ρV. The method `dca` gives each variable its own ρ,
so its steps hold what Algorithm 3 would have projected there, with the ρ of Theorem 4.3.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mflp_models.geometry import lengths
from mflp_models.instance import Instance

from ...core.proposal import Step
from .constants import theorem_rho
from .smoothing import huber


def with_gradients(instance: Instance, steps: Sequence[Step]) -> tuple[Step, ...]:
    """Return the steps with ρ, Y and Z, wherever they hold U and the paper's formulas apply."""
    # `dca-paper` states its ρ, and takes longitude and latitude for a plane.
    applies = not instance.features & {"norm", "power"}
    return tuple(
        _with_gradient(instance, step, before)
        if applies and step.shares is not None and (step.rho or not instance.on_globe)
        else step
        for before, step in zip([None, *steps], steps, strict=False)
    )


def _with_gradient(instance: Instance, step: Step, before: Step | None) -> Step:
    a, w, mu, alpha = instance.points, instance.weights, step.mu, step.alpha
    rho = step.rho or theorem_rho(a, w, instance.existing, mu)
    u, v = (before or step).shares, (before or step).centers
    assert u is not None
    if before is None:
        return replace(step, rho=rho, Y=rho * u, Z=rho * v)
    r = lengths(v[:, None] - a)
    y = rho * u - w * (2 * u * huber(r, mu) + alpha - 2 * alpha * u)
    z = rho * v - np.einsum("ij,ijc->ic", w * u**2 / np.maximum(r, mu), v[:, None] - a)
    return replace(step, rho=rho, Y=y, Z=z)
