"""The constants of Algorithm 3: those the user sets, and those of Theorems 4.2 and 4.3."""

import math
from typing import Any

import numpy as np

from mflp_models.arrays import LARGEST_NUMBER
from mflp_models.errors import InputError
from mflp_models.geometry import Floats, lengths
from mflp_models.numbers import checked_number


def ball_radius(points: Floats) -> float:
    """Return r of Theorem 4.2: the ball of this radius holds the optimal centres."""
    return float(np.linalg.norm(points))


def theorem_rho(points: Floats, weights: Floats, existing: Floats, mu: float) -> float:
    """Return the ρ of Theorem 4.3, from which on every step descends.

    The theorem has unit weights and all centres in the ball. Its proof goes term by term, so it
    holds with ρ times the largest weight, and with a ball that takes in the existing centres.
    """
    n = len(points)
    r = max(ball_radius(points), float(lengths(existing).max(initial=0)))
    xi = r + float(lengths(points).max())
    middle = 1 + xi**2 / n
    root = math.hypot(middle, math.sqrt(12 / n) * xi)
    return float(weights.max()) * n / (2 * mu) * (middle + root)


def positive_option(name: str, value: Any) -> float:
    """Return `value` as a float that is safe to multiply and divide by, or refuse it by name."""
    try:
        return checked_number(name, value, 1 / LARGEST_NUMBER, LARGEST_NUMBER)
    except InputError:
        raise InputError(
            f"{name} must be a positive number, from {1 / LARGEST_NUMBER:g} to "
            f"{LARGEST_NUMBER:g}, not {value!r}"
        ) from None


def flag_option(name: str, value: Any) -> bool:
    """Return `value` as a bool, or refuse it by name."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, not {value!r}")
    return bool(value)
