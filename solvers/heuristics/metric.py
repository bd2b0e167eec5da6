"""Distances inside kernels.

On the sphere the chord orders centres as the angle does and obeys the triangle inequality, so
kernels compare chords and convert only what they add up.
"""

import math

from numba import njit

from mflp_models.geometry import Floats

# Division by zero is never relied on, and checking for it slows both compiling and running.
kernel = njit(cache=True, nogil=True, error_model="numpy")


@kernel
def squared_chord(first: Floats, row: int, second: Floats, other_row: int) -> float:
    """Return the squared straight-line distance between a row of each array."""
    total = 0.0
    for axis in range(first.shape[1]):
        total += (first[row, axis] - second[other_row, axis]) ** 2
    return total


@kernel
def arc(chord: float, sphere: bool) -> float:
    """Return the distance that a chord stands for."""
    if not sphere:
        return chord
    return 2 * math.asin(chord / 2) if chord < 2 else math.pi
