"""A convex region that a type of centre must stand in, as rows (a, b) with a·place ≤ b, |a| = 1."""

import numpy as np
from numba.extending import register_jitable

from mflp_models.geometry import Floats, lengths

from ....core.kernels import helper
from ...problem.center_types import CenterType
from ...problem.scaled import ScaledProblem

_NEAR = 1e-9  # a column may lie this far outside, so that even a segment has columns


def half_spaces_of(center_type: CenterType, problem: ScaledProblem, axes: int) -> Floats:
    """Convert a type's half-spaces, and widen them by more than that rounds."""
    if center_type.half_spaces is None:
        return np.empty((0, axes + 1))
    given = np.asarray(center_type.half_spaces, dtype=float)
    given = given[given[:, :-1].any(axis=1)]
    given = given / lengths(given[:, :-1])[:, None]
    normals, sides = given[:, :-1], given[:, -1]
    if problem.sphere:
        return np.column_stack([normals, np.radians(sides) + 1e-10])
    error = 1e-14 * (np.abs(sides) + np.abs(normals) @ np.abs(problem.origin))
    sides = (sides - normals @ problem.origin + error) / problem.length_scale
    return np.column_stack([normals, sides + 1e-10])


def place_within(half_spaces: Floats, domain: Floats, place: Floats) -> Floats:
    """Return a place near this one in the half-open box `domain`, and if it can in the polygon."""
    low, high = domain[0], np.nextafter(domain[1], -np.inf)
    place = np.clip(place, low, high)
    move_inside(half_spaces, low, high, place, 10_000)
    return place


@helper
def is_outside(half_spaces: Floats, middle: Floats, half: Floats, share: float) -> bool:
    """Return whether the box middle ± share·half lies beyond one of the sides."""
    for side in range(len(half_spaces)):
        height = 0.0
        for axis in range(len(middle)):
            normal = half_spaces[side, axis]
            height += normal * middle[axis] - abs(normal) * share * half[axis]
        if height > half_spaces[side, len(middle)]:
            return True
    return False


@register_jitable
def move_inside(half_spaces: Floats, low: Floats, high: Floats, place: Floats, sweeps: int) -> bool:
    """Project a place on each side in turn, within a box. Return whether it got inside."""
    for _ in range(sweeps):
        is_inside = True
        for side in range(len(half_spaces)):
            excess = -half_spaces[side, len(place)]
            for axis in range(len(place)):
                excess += half_spaces[side, axis] * place[axis]
            if excess > _NEAR:
                is_inside = False
                for axis in range(len(place)):
                    moved = max(place[axis] - excess * half_spaces[side, axis], low[axis])
                    place[axis] = moved if moved < high[axis] else place[axis]
        if is_inside:
            return True
    return False
