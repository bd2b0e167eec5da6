"""Mend a centre that the linear cone lets stand just beyond the reach of its points."""

from collections.abc import Callable

import numpy as np

from mflp_models.distances import TOLERANCE
from mflp_models.geometry import Floats

LEAST_SHARE = 1e-7  # less is HiGHS's rounding
_MOST_PULLS = 200


def pulled_within(
    center: Floats, points: Floats, limits: Floats, distances: Callable[[Floats], Floats]
) -> Floats:
    """Move a centre towards the point that is furthest beyond its limit, until none is."""
    for _ in range(_MOST_PULLS):
        apart = distances(center)
        worst = int((apart - limits).argmax())
        if apart[worst] <= limits[worst] * (1 + TOLERANCE / 2):
            return center
        center = center + (points[worst] - center) * (1 - limits[worst] / apart[worst])
    # Two limits that only just meet leave one place, which the pulls near too slowly.
    first, second = np.argsort(distances(center) - limits)[[-1, -min(2, len(points))]]
    if not 0 < (both := limits[first] + limits[second]) < np.inf:
        return center
    between = points[first] + (points[second] - points[first]) * (limits[first] / both)
    return min(center, between, key=lambda place: (distances(place) - limits).max())
