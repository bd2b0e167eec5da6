"""Local pricing in Euclidean space: climb from given places to nearby peaks of the gain.

It proves nothing. In three or more dimensions it spares most rounds of global pricing, whose work
grows with the volume in which the gain is higher than any known.
"""

import math

import numpy as np

from mflp_models.geometry import Floats

from ....core.kernels import allocating_kernel
from ....core.run import Run
from ...problem.trip_cost import Trip
from ..boxes import Boxes
from ..cells import Finds
from ..cloud import PointCloud, out_of_reach
from ..tuning import BLOCK, CLIMB_STEPS, CLIMB_VISITS_PER_CALL


def climb(
    cloud: PointCloud,
    multipliers: Floats,
    regions: Boxes,
    branch_duals: Floats,
    starts: Floats,
    run: Run,
) -> Finds:
    """Climb from each start without crossing the side of a region whose branch has a dual value."""
    paying = branch_duals != 0
    sides = np.vstack([cloud.domain, regions.low[paying], regions.high[paying]])
    places = np.clip(starts, cloud.domain[0], np.nextafter(cloud.domain[1], -np.inf))
    is_below = sides <= places[:, None]
    low = np.where(is_below, sides, -np.inf).max(axis=1)
    high = np.where(is_below, np.inf, sides).min(axis=1)
    high = np.maximum(np.nextafter(high, -np.inf) - 1e-9 * (high - low), low)
    radii = cloud.radii(multipliers)
    arrays = cloud.reach_arrays(radii)
    gains = np.zeros(len(places))
    stride = min(1 + CLIMB_VISITS_PER_CALL // (CLIMB_STEPS * cloud.n), 256)

    def climb_some(first: int) -> None:
        if not run.stop_reason():
            some = slice(first, first + stride)
            _climb(cloud.trip, *arrays, low[some], high[some], places[some], gains[some])

    run.map(climb_some, range(0, len(places), stride))
    gains += regions.membership(places) @ branch_duals
    return Finds(places, gains, 0.005 * radii[cloud.index.query(places)[1]])


@allocating_kernel
def _climb(
    trip: Trip,
    points: Floats,
    weights: Floats,
    radii: Floats,
    block_low: Floats,
    block_high: Floats,
    block_radii: Floats,
    low: Floats,
    high: Floats,
    places: Floats,
    gains: Floats,
) -> None:
    """Take Weiszfeld steps on the points in reach, and keep each climb's best place and gain."""
    axes = points.shape[1]
    moving, pull = np.empty(axes), np.empty(axes)
    stride = 1.5 if trip.power == 1 else 1 / max(trip.power - 1, 1.0)
    for place in range(len(places)):
        for axis in range(axes):
            moving[axis] = places[place, axis]
        for _ in range(CLIMB_STEPS):
            gain = stiffness = 0.0
            for axis in range(axes):
                pull[axis] = 0.0
            for block in range(len(block_radii)):
                if out_of_reach(block_low, block_high, block_radii, block, moving):
                    continue
                for j in range(block * BLOCK, min((block + 1) * BLOCK, len(points))):
                    square = 0.0
                    for axis in range(axes):
                        square += (points[j, axis] - moving[axis]) ** 2
                    if square < radii[j] ** 2:
                        length = math.sqrt(square)
                        gain += weights[j] * (trip.value(radii[j]) - trip.value(length))
                        force = weights[j] * trip.slope(length)
                        spring = force / length if length > 1e-150 else 0.0
                        stiffness += spring
                        for axis in range(axes):
                            pull[axis] += spring * (points[j, axis] - moving[axis])
            if gain > gains[place]:
                gains[place] = gain
                for axis in range(axes):
                    places[place, axis] = moving[axis]
            if stiffness == 0:
                break
            for axis in range(axes):
                moved = moving[axis] + stride * pull[axis] / stiffness
                moving[axis] = min(max(moved, low[place, axis]), high[place, axis])
