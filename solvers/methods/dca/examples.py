"""Examples 3.3 and 3.4 of the paper."""

import numpy as np

from mflp_models.geometry import Floats

from .general import dca1, dca2


def quartic(x: Floats) -> Floats:
    """Return f of Example 3.3, with g = x⁴ and h = 2x² − 2x + 3."""
    return x**4 - 2 * x**2 + 2 * x - 3


def quartic_by_dca(steps: int, start: float = 0.0) -> Floats:
    """Return the iterates of Algorithm 1 on Example 3.3."""
    return dca1(lambda x: 4 * x - 2, lambda y: np.cbrt(y / 4), start, steps)


def quartic_by_gradient(steps: int, start: float = 0.0, step_size: float = 0.01) -> Floats:
    """Return the iterates of the gradient method on Example 3.3."""
    iterates = [start]
    for _ in range(steps):
        x = iterates[-1]
        iterates.append(x - step_size * (4 * x**3 - 4 * x + 2))
    return np.array(iterates)


def four_wells(x: Floats) -> Floats:
    """Return f of Example 3.4 for each row, with g = x₁⁴ + x₂² and h = 2x₁² + |x₂|."""
    x1, x2 = x.T
    return x1**4 + x2**2 - 2 * x1**2 - np.abs(x2)


def four_wells_by_dca(steps: int, start: tuple[float, float] = (-2.0, 2.0)) -> Floats:
    """Return the iterates of Algorithm 2 on Example 3.4."""
    return dca2(lambda x: np.array([4 * x[0], np.sign(x[1])]), _newton, start, steps)


def _newton(y: Floats, x: Floats, epsilon: float = 1e-8) -> Floats:
    """Minimise g(x) − ⟨y, x⟩ of Example 3.4, starting from x."""
    while True:
        gradient = np.array([4 * x[0] ** 3, 2 * x[1]]) - y
        if not np.linalg.norm(gradient) > epsilon:
            return x
        hessian = np.diag([12 * x[0] ** 2, 2])
        # The Hessian is singular where x₁ = 0.
        x = x - np.linalg.lstsq(hessian, gradient)[0]
