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
_BEARINGS = 361


def with_adjoining_longitudes(instance: Instance) -> Instance:
    """Return the same places with no jump in longitude between them: 179 and 181, not −179."""
    places = stated_places(instance)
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
    given = {name: getattr(instance, name) for name in ("points", "existing", "suppliers")}
    return instance.replace(
        **{name: nearest_turn(one, middle) for name, one in given.items() if one is not None}
    )


def stated_places(instance: Instance) -> Floats:
    """Return the points, the existing centres and the suppliers. Good centres lie among them."""
    suppliers = [] if instance.suppliers is None else [instance.suppliers]
    return np.vstack([instance.points, instance.existing, *suppliers])


def nearest_turn(lon_lat: Floats, longitude: float) -> Floats:
    """Return the same places, with longitudes within 180 degrees of `longitude`."""
    turns = np.round((lon_lat[:, :1] - longitude) / 360)
    return lon_lat - turns * (360, 0)


def unit_lengths(instance: Instance, places: Floats) -> Floats:
    """Return, at each place, the distance that one unit along each axis stands for."""
    if not instance.on_globe:
        return np.ones_like(places)
    east = np.cos(np.radians(places[:, 1]))
    return math.radians(EARTH_RADIUS[instance.unit]) * np.column_stack([east, np.ones_like(east)])


def limits_on_map(instance: Instance, limit: float | None) -> Floats:
    """Return, for each point, a distance on its map that holds every place within the limit."""
    if limit is None or not instance.on_globe:
        return np.full(instance.n, math.inf if limit is None else limit)
    radius = EARTH_RADIUS[instance.unit]
    angle, latitude = limit / radius, np.radians(np.abs(instance.points[:, 1:]))
    bearing = np.linspace(0, math.pi, _BEARINGS)
    # The circle of the limit, in a frame whose first axis is under the point's meridian.
    ahead, east = math.sin(angle) * np.cos(bearing), math.sin(angle) * np.sin(bearing)
    out = math.cos(angle) * np.cos(latitude) - ahead * np.sin(latitude)
    up = math.cos(angle) * np.sin(latitude) + ahead * np.cos(latitude)
    north = np.arctan2(up, np.hypot(out, east)) - latitude
    longest = np.hypot(np.arctan2(east, out) * np.cos(latitude), north).max(axis=1)
    # Near a pole the circle runs through all longitudes, too fast for its samples.
    polar = latitude[:, 0] + 1.1 * angle >= math.pi / 2
    longest[polar] = np.hypot(2 * math.pi * np.cos(latitude[polar, 0]), angle)
    return radius * longest * (1 + 1e-4)  # for the circle between its samples


def warn_of_distortion(instance: Instance) -> None:
    """Say how far the flat maps are from the sphere, on distances between the points."""
    sample = np.linspace(0, instance.n - 1, min(instance.n, _SAMPLED_POINTS)).astype(int)
    points, vectors = instance.points[sample], unit_vectors(instance.points[sample])
    flat = lengths((points[:, None] - points) * unit_lengths(instance, points))
    true = EARTH_RADIUS[instance.unit] * angles(vectors[:, None], vectors)
    if true.any():
        logger.warning(
            "The MIP measures on a flat map, which is %.2g%% off the great-circle distance between "
            "two of these points on average. Its objective and bounds are the map's.",
            100 * np.abs(flat - true).sum() / true.sum(),
        )
