"""A type of centre in working units and in the cloud's order, as the kernels take it."""

from typing import NamedTuple

import numpy as np

from mflp_models.distances import TOLERANCE
from mflp_models.geometry import Floats

from ...problem.center_types import CenterType, usable_capacity
from ...problem.scaled import ScaledProblem
from ...problem.trip_cost import Trip
from ..cloud import PointCloud

# Cells are bounded with slightly wider limits than a checker's, so that its search ends too.
# Columns get wider ones still: a small enough cell then bounds no more than its middle gains.
CELL_SLACK = 1e-7
COLUMN_SLACK = 1e-5


class Rules(NamedTuple):
    """Whom a type of centre may serve, and what that takes of it."""

    points: Floats
    weights: Floats
    trip: Trip
    sphere: bool
    loads: Floats  # scaled to a mean near 1
    capacity: float  # finite
    cell_limits: Floats  # negative for a point that it may not serve
    column_limits: Floats
    whole: bool = False  # whether its gain is a 0-1 knapsack


def rules_of(center_type: CenterType, problem: ScaledProblem, cloud: PointCloud) -> Rules:
    """Convert a type's capacity and limits."""
    loads = (problem.loads if center_type.loads is None else center_type.loads)[cloud.order]
    capacity = usable_capacity(center_type.capacity, loads, problem.split)
    given = center_type.limits
    limits = np.full(problem.n, np.inf) if given is None else given[cloud.order]
    barred = limits < 0
    if not problem.split:
        barred |= loads > center_type.capacity * (1 + 2 * TOLERANCE)
    limits = limits / problem.length_scale
    # The added lengths cover rounding, as of a projection, where a limit is next to nothing.
    cell_limits = np.where(barred, -1.0, limits * (1 + CELL_SLACK) + 1e-11)
    column_limits = np.where(barred, -1.0, limits * (1 + COLUMN_SLACK) + 1e-9)
    scale = float(np.ldexp(1.0, np.frexp(loads.mean())[1]))
    weights = problem.weights[cloud.order]
    arrays = (loads / scale, capacity / scale, cell_limits, column_limits)
    return Rules(cloud.points, weights, cloud.trip, cloud.sphere, *arrays)


def domain_of(center_type: CenterType, problem: ScaledProblem, cloud: PointCloud) -> Floats:
    """Return the corners of a half-open box that holds the type's centres in some optimum."""
    sides = np.array([np.full(cloud.domain.shape[1], side) for side in (-np.inf, np.inf)])
    for row, corner in enumerate((center_type.low, center_type.high)):
        sides[row] = sides[row] if corner is None else corner
    if problem.sphere:
        sides = np.radians(sides)
        # With one side open, longitudes go on for a whole turn.
        if not np.isfinite(sides[:, 0]).all():
            sides[:, 0] = cloud.domain[:, 0]
        sides[:, 1] = np.clip(sides[:, 1], *cloud.domain[:, 1])
        return np.array([sides[0], np.nextafter(sides[1], np.inf)])
    # A centre that moves towards the points' box along an axis comes nearer to all of them.
    low, high = np.clip(cloud.domain, *problem.to_working(sides))
    return np.array([low, np.nextafter(high, np.inf)])
