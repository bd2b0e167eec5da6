"""The ℓp distance from a point to a place or a box, and its subgradient, for kernels.

Offsets are divided by the longest before they are raised to the power p, so that no p overflows.
"""

import math

from mflp_models.geometry import Floats

from ...core.kernels import helper

_SHORTER = 1 - 2.0**-50  # than a computed offset, the true one is not


@helper
def box_distance(
    norm: float, points: Floats, j: int, middle: Floats, half: Floats, side: float
) -> float:
    """Return the distance from point j to the box middle ± half.

    With `side` −1 it is to the nearest place of the box, with 0 to the middle, and with 1 to the
    furthest place.
    """
    shorter = _SHORTER if side < 0 else 1.0
    total = longest = 0.0
    for axis in range(points.shape[1]):
        offset = max(abs(points[j, axis] - middle[axis]) * shorter + side * half[axis], 0.0)
        total += offset * offset if norm == 2 else offset
        longest = max(longest, offset)
    if norm == 1 or norm == 2:
        return total if norm == 1 else math.sqrt(total)
    if norm == math.inf or longest == 0:
        return longest
    total = 0.0
    for axis in range(points.shape[1]):
        offset = max(abs(points[j, axis] - middle[axis]) * shorter + side * half[axis], 0.0)
        total += 1.0 if offset == longest else (offset / longest) ** norm
    return longest * total ** (1 / norm)


@helper
def direction_to(norm: float, points: Floats, j: int, place: Floats, direction: Floats) -> float:
    """Return the distance d from `place` to point j, and fill in a vector u of dual norm 1 or 0.

    No x is nearer to the point than d − u·(x − place).
    """
    axes, longest, leading = points.shape[1], 0.0, 0
    for axis in range(axes):
        direction[axis] = points[j, axis] - place[axis]
        if abs(direction[axis]) > longest:
            longest, leading = abs(direction[axis]), axis
    if longest == 0:
        return 0.0
    total = 0.0
    for axis in range(axes):
        share = abs(direction[axis]) / longest
        if norm == math.inf:
            part = 1.0 if axis == leading else 0.0
        elif norm == 1:
            part = 1.0 if share > 0 else 0.0
        else:
            part = share if share == 1 or norm == 2 else share ** (norm - 1)
        total += part * share
        direction[axis] = math.copysign(part, direction[axis])
    if norm == 1 or norm == math.inf:
        return longest * total
    root = total ** (1 / norm)
    for axis in range(axes):
        direction[axis] *= root / total
    return longest * root
