"""Look at single places of a cell, where the gain may have a sharp peak."""

import math

from mflp_models.geometry import Floats, Indices

from ....core.kernels import helper
from ...problem.trip_cost import Trip


@helper
def sharp_place(
    points: Floats,
    weights: Floats,
    sphere: bool,
    listed: Indices,
    first: int,
    last: int,
    low: Floats,
    high: Floats,
    error: float,
    place: Floats,
) -> bool:
    """Set `place` to the heaviest listed point, if it is in the cell and explains the error."""
    heaviest, width = -1, 0.0
    for position in range(first, last):
        if heaviest < 0 or weights[listed[position]] > weights[heaviest]:
            heaviest = listed[position]
    for axis in range(len(low)):
        width += high[axis] - low[axis]
    if heaviest < 0 or weights[heaviest] * width < error:
        return False
    point = points[heaviest]
    for axis in range(len(low)):
        place[axis] = point[axis]
    if sphere:
        place[0] = math.atan2(point[1], point[0])
        place[1] = math.atan2(point[2], math.hypot(point[0], point[1]))
    inside = True
    for axis in range(len(low)):
        inside &= low[axis] <= place[axis] < high[axis]
    if not inside:
        for axis in range(len(low)):
            place[axis] = (low[axis] + high[axis]) / 2
    return inside


@helper
def gain_at(
    trip: Trip,
    points: Floats,
    weights: Floats,
    radii: Floats,
    sphere: bool,
    listed: Indices,
    first: int,
    last: int,
    place: Floats,
    vector: Floats,
) -> float:
    """Return the gain from the listed points at `place`. `vector` is scratch."""
    for axis in range(len(place)):
        vector[axis] = place[axis]
    if sphere:
        longitude, latitude = place[0], place[1]
        vector[0] = math.cos(latitude) * math.cos(longitude)
        vector[1] = math.cos(latitude) * math.sin(longitude)
        vector[2] = math.sin(latitude)
    gain = 0.0
    for position in range(first, last):
        j = listed[position]
        length = trip.between(points, j, vector)
        gain += weights[j] * max(trip.value(radii[j]) - trip.value(length), 0.0)
    return gain
