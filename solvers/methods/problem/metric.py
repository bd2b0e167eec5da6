"""Distances inside kernels.

On the sphere the chord orders centres as the angle does and obeys the triangle inequality, so
kernels compare chords and convert only what they add up.
"""

import math
from typing import Any

import numpy as np

from mflp_models.geometry import Floats

from ...core.kernels import helper

ZERO: Any = np.intp(0)  # A helper that is passed a literal 0 is compiled a second time for it.


@helper(forceinline=True)
def squared_chord(first: Floats, row: int, second: Floats, other_row: int) -> float:
    """Return the squared straight-line distance between a row of each array."""
    if first.shape[1] == 2:
        x, y = first[row, 0] - second[other_row, 0], first[row, 1] - second[other_row, 1]
        return x * x + y * y
    return _squared_chord(first, row, second, other_row)


@helper(fastmath={"reassoc"})
def _squared_chord(first: Floats, row: int, second: Floats, other_row: int) -> float:
    total = 0.0
    for axis in range(first.shape[1]):
        offset = first[row, axis] - second[other_row, axis]
        total += offset * offset
    return total


@helper
def add_offset(
    target: Floats,
    row: int,
    keep: float,
    share: float,
    tips: Floats,
    tip: int,
    cosine: float,
    tails: Floats,
    tail: int,
) -> float:
    """Set a row to keep·row + share·(tip − cosine·tail), and return its squared length.

    Loops over the axes are slow to compile, so kernels share this one.
    """
    squared = 0.0
    for axis in range(target.shape[1]):
        offset = tips[tip, axis] - cosine * tails[tail, axis]
        target[row, axis] = keep * target[row, axis] + share * offset
        squared += target[row, axis] * target[row, axis]
    return squared


@helper
def mix_rows(
    target: Floats, row: int, keep: float, share: float, source: Floats, other: int
) -> float:
    """Set a row to keep·row + share·other, and return its squared length."""
    return add_offset(target, row, keep, share, source, other, 0.0, source, other)


@helper
def arc(chord: float, sphere: bool) -> float:
    """Return the distance that a chord stands for."""
    if not sphere:
        return chord
    return 2 * math.asin(chord / 2) if chord < 2 else math.pi
