"""Distances in the plane where each point shrinks the first axis by a `stretch` of at most 1.

The Pyomo model measures the globe so. No distance exceeds the plane's own, so a cell's span holds.
"""

import math

from mflp_models.geometry import Floats

from ....core.kernels import helper
from ..cell_bounds import EPSILON


@helper(forceinline=True)
def map_distance(point: Floats, stretch: float, place: Floats) -> float:
    """Return the distance on the point's map."""
    return math.sqrt((stretch * (point[0] - place[0])) ** 2 + (point[1] - place[1]) ** 2)


@helper(forceinline=True)
def least_map_distance(point: Floats, stretch: float, middle: Floats, half: Floats) -> float:
    """Return a distance that the point is no nearer to the box middle ± half."""
    east = max(abs(point[0] - middle[0]) * (1 - 4 * EPSILON) - half[0], 0.0)
    north = max(abs(point[1] - middle[1]) * (1 - 4 * EPSILON) - half[1], 0.0)
    return math.sqrt((stretch * east) ** 2 + north**2) * (1 - 8 * EPSILON)


@helper(forceinline=True)
def map_tangent(
    point: Floats, stretch: float, weight: float, middle: Floats, half: Floats, rises: Floats
) -> float:
    """Return the distance from a box's middle, and fill in `rises` as `flat_tangent` does."""
    length = map_distance(point, stretch, middle)
    pull = weight / length if length > 1e-150 else 0.0
    rises[0] = pull * stretch**2 * (point[0] - middle[0]) * half[0]
    rises[1] = pull * (point[1] - middle[1]) * half[1]
    return length
