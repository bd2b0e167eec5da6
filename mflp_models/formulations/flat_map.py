"""Great-circle distances made linear in longitude and latitude, for the MIP.

Each point measures on its own flat map, where a degree of longitude is as long as it is at that
point's latitude. The error in a distance grows with the difference in latitude between its ends.
"""

import logging
import math

import numpy as np

from ..errors import InputError
from ..geometry import EARTH_RADIUS, Floats, angles, lengths, unit_vectors, widest_longitude_gap
from ..instance import Instance

logger = logging.getLogger("mflp")

_SAMPLED_POINTS = 300


def with_adjoining_longitudes(instance: Instance) -> Instance:
    """Return the same places with no jump in longitude between them: 179 and 181, not −179."""
    places = np.vstack([instance.existing, instance.points])
    if np.ptp(places[:, 0]) <= 180:
        return instance
    edge, gap = widest_longitude_gap(places)
    span = 360 - gap
    if span > 180:
        raise InputError(
            f"mip_model measures on a flat map, but the points span {span:.0f} degrees of "
            "longitude, more than half the globe; relaxation_model and solve work on the sphere"
        )
    middle = (edge - span / 2 + 180) % 360 - 180
    places = nearest_turn(places, middle)
    fixed = len(instance.existing)
    return instance.replace(points=places[fixed:], existing=places[:fixed])


def nearest_turn(lon_lat: Floats, longitude: float) -> Floats:
    """Return the same places, with longitudes within 180 degrees of `longitude`."""
    turns = np.round((lon_lat[:, :1] - longitude) / 360)
    return lon_lat - turns * (360, 0)


def unit_lengths(instance: Instance) -> Floats:
    """Return, at each point, the distance that one unit along each axis stands for."""
    if not instance.on_globe:
        return np.ones_like(instance.points)
    east = np.cos(np.radians(instance.points[:, 1]))
    return math.radians(EARTH_RADIUS[instance.unit]) * np.column_stack([east, np.ones_like(east)])


def warn_of_distortion(instance: Instance) -> None:
    """Say how far the flat maps are from the sphere, on distances between the points."""
    sample = np.linspace(0, instance.n - 1, min(instance.n, _SAMPLED_POINTS)).astype(int)
    points, vectors = instance.points[sample], unit_vectors(instance.points[sample])
    flat = lengths((points[:, None] - points) * unit_lengths(instance)[sample])
    true = EARTH_RADIUS[instance.unit] * angles(vectors[:, None], vectors)
    if true.any():
        logger.warning(
            "The MIP measures on a flat map, which is %.2g%% off the great-circle distance between "
            "two of these points on average. Its objective and bounds are the map's.",
            100 * np.abs(flat - true).sum() / true.sum(),
        )
