"""Shrink each big M to the least that says the same.

Tolerances are shares of a row's terms. In `load >= 3 - M * (1 - y)` with M = 1e9 they would exceed
the 3, and the row would say nothing.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from mflp_models.geometry import Floats

from ..core.linear_model import LinearModel

_BIG = 1e3  # times the least M that would do
_ROUNDING = 4e-16  # of M: what the row's constant may have lost when M was added to it


def with_least_big_ms(model: LinearModel) -> LinearModel:
    """Return a model with the same integer solutions, by coefficient tightening.

    No binary in Σ a·x ≤ b needs a coefficient beyond the most by which the sum can exceed b.
    """
    matrix, count = model.matrix.copy(), len(model.row_lower)
    rows, columns = np.arange(count).repeat(np.diff(matrix.indptr)), matrix.indices

    def sums(values: Any) -> Floats:
        return np.bincount(rows, values, count).astype(float)

    is_lower, is_upper = np.isfinite(model.row_lower), np.isfinite(model.row_upper)
    signs = np.where(is_upper, 1, -1)
    limits = np.where(
        is_lower == is_upper, 0, np.where(is_upper, model.row_upper, -model.row_lower)
    )
    binary = model.integer & (model.lower >= 0) & (model.upper <= 1)
    lower, upper = np.where(binary, 0, model.lower), np.where(binary, 1, model.upper)
    a = matrix.data * signs[rows]
    most = a * np.where(a > 0, upper[columns], np.where(a < 0, lower[columns], 0))
    excess = np.where(is_lower == is_upper, np.inf, sums(most) - limits)
    big = binary[columns] & (excess[rows] > 0) & (np.abs(a) > _BIG * excess[rows])
    # Alone, such terms may be a budget that rounding misses, as in 0.1·y + 0.2·z ≤ 0.3.
    big &= (sums(~big) > 0)[rows]
    if not big.any():
        return model
    # Again, with M taken from the limit first, so that it costs the other terms no digits.
    cancelled = sums(np.where(big, most, 0))
    rest = limits - cancelled
    rest += _ROUNDING * cancelled * sums(big) * ((rest % 1 != 0) | (cancelled > 2**53))
    excess = (sums(np.where(big, 0, most)) - rest).clip(0)
    matrix.data[big] = np.sign(matrix.data[big]) * excess[rows[big]]
    limits = rest + sums(np.where(big & (a > 0), excess[rows], 0))
    changed = sums(big) > 0
    matrix.eliminate_zeros()
    return replace(
        model,
        matrix=matrix,
        row_lower=np.where(changed & is_lower, -limits, model.row_lower),
        row_upper=np.where(changed & is_upper, limits, model.row_upper),
    )
