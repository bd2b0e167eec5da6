"""Read the fields of a record, which may hold anything, and refuse the record."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

TOLERANCE = 1e-9  # relative: for a cost, a bound, a load and a distance limit
EPS = 2.0**-53  # the most that an operation rounds, as a share of its result
UNDERFLOW = 1e-318  # and far more than the most that a few of them lose to underflow


class Refusal(Exception):
    """Why a result does not hold."""


def require(condition: Any, reason: str) -> None:
    """Refuse the result unless the condition holds."""
    if not condition:
        raise Refusal(reason)


def numbers(value: Any, name: str, *shape: int) -> Floats:
    """Return a field as an array, if it is finite numbers in that shape."""
    try:
        array = np.asarray(value)
    except ValueError:  # It is ragged.
        array = np.asarray(None)
    right = array.dtype.kind in "iuf" and array.shape == shape and np.isfinite(array).all()
    wanted = " by ".join(map(str, shape)) + " finite numbers" if shape else "a finite number"
    require(right, f"{name} must be {wanted}.")
    return array.astype(float)


def number(value: Any, name: str) -> float:
    """Return a field, if it is one finite number."""
    return float(numbers(value, name))


def indices(value: Any, name: str, end: int, *shape: int, least: int = 0) -> Indices:
    """Return a field as an array, if it is whole numbers below `end` in that shape."""
    array = numbers(value, name, *shape)
    known = ((array >= least) & (array < end) & (array == np.floor(array))).all()
    require(known, f"{name} must hold whole numbers from {least} to {end - 1}.")
    return array.astype(np.intp)
