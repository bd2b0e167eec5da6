"""The checker's own distances: between any two places, and from the points to the sites."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numba.extending import register_jitable

from mflp_models.instance import Instance

from .fields import TOLERANCE, Floats, Indices

RADIUS = {"km": 6371.0088, "miles": 6371.0088 / 1.609344}
DEGREE = math.pi / 180
_PAIRS_AT_ONCE = 1_000_000


def allowed(limit: Any) -> Any:
    """Return the most that passes as within a capacity or a limit, however it is summed."""
    return np.inf if limit is None else limit * (1 + TOLERANCE + 1e-12)


def between(instance: Instance, first: Floats, second: Floats) -> Floats:
    """Return the distances between rows of places, with NumPy's broadcasting."""
    if not instance.on_globe:
        return np.hypot.reduce(np.abs(first - second), axis=-1)
    first, second = wrapped(first), wrapped(second)
    angles = arc(first[..., 0], first[..., 1], second[..., 0], second[..., 1], 0.0, 0.0)[0]
    return RADIUS[instance.unit] * angles


def chords(places: Floats, origin: Floats) -> Floats:
    """Return the straight lines from `origin` to places on the unit sphere: east, north, down."""
    (lon, lat), (lon0, lat0) = wrapped(places).T, wrapped(origin)
    angle, east, north = arc(lon, lat, lon0, lat0, 0.0, 0.0)
    return np.column_stack([east, north, 2 * np.sin(angle / 2) ** 2])


def nearest(instance: Instance, places: Floats) -> Floats:
    """Return each point's distance to the nearest place, or infinity if there is none."""
    least = np.full(instance.n, np.inf)
    for place in places:
        least = np.minimum(least, between(instance, instance.points, place))
    return least


def to_sites(instance: Instance, rows: Any, sites: Any) -> Floats:
    """Return the rounded distances of pairs, with broadcasting; infinite if one cannot serve."""
    if (table := _table(instance)) is not None:
        apart = table[rows, sites]
    else:
        points, places = instance.points[rows], np.asarray(instance.sites)[sites]
        if instance.on_globe:
            apart = between(instance, points, places)
        else:  # This order of operations defines the distance, whose last bit rounding magnifies.
            axes = range(instance.dimension)
            apart = np.sqrt(sum(np.square(points[..., c] - places[..., c]) for c in axes))
    if instance.rounding is not None:
        apart = np.floor(apart + {"down": 0.0, "nearest": 0.5}[instance.rounding])
    return np.where(apart <= allowed(instance.max_distance), apart, np.inf)


def in_blocks(instance: Instance, sites: Indices) -> list[Indices]:
    """Cut sites into blocks whose distances to all points take little memory."""
    size = max(1, _PAIRS_AT_ONCE // instance.n)
    return [sites[first : first + size] for first in range(0, len(sites), size)]


def site_columns(instance: Instance, sites: Indices) -> Iterator[Floats]:
    """Yield the distances of all points to these sites, a block of columns at a time."""
    for block in in_blocks(instance, sites):
        yield to_sites(instance, np.arange(instance.n)[:, None], block)


def pairs_within(
    instance: Instance, sites: Indices, radii: Floats
) -> Iterator[tuple[Indices, Indices, Indices, Floats]]:
    """Yield blocks of sites with all pairs that serve within their point's radius, and a few more.

    A pair is a place in the block, which never falls, a row and a distance.
    """
    from scipy.spatial.distance import cdist

    table, points, places = _table(instance), instance.points, np.asarray(instance.sites)
    radii = np.minimum(radii, allowed(instance.max_distance)) + (instance.rounding is not None)
    radii = radii * (1 + 1e-9) + 1e-150
    if (
        table is None and instance.on_globe
    ):  # A chord is quick to measure, and shorter than its arc.
        points, places = _in_space(points), _in_space(places)
        radii = radii / RADIUS[instance.unit] + 1e-14
    for block in in_blocks(instance, sites):
        rough = cdist(places[block], points) if table is None else table[:, block].T
        columns, rows = np.divmod(np.flatnonzero(rough <= radii), instance.n)
        apart = to_sites(instance, rows, block[columns])
        serves = np.isfinite(apart)
        yield block, columns[serves], rows[serves], apart[serves]


def _table(instance: Instance) -> Floats | None:
    return getattr(instance.distance, "matrix", None)


def _in_space(places: Floats) -> Floats:
    lon, lat = places.T * DEGREE
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def wrapped(places: Floats) -> Floats:
    """Bring longitudes within ±180, exactly, so that near places have an exact difference."""
    return places - np.rint(places / 360) * (360, 0)


@register_jitable
def cosine_at(lat: Any, shift: float) -> Any:
    """Return the cosine of the latitude lat + shift, accurate beside the poles."""
    return np.sin(np.minimum(90 - lat - shift, 90 + lat + shift) * DEGREE)


@register_jitable
def arc(lon: Any, lat: Any, lon0: Any, lat0: Any, dlon: float, dlat: float) -> Any:
    """Return the angle from (lon0 + dlon, lat0 + dlat) to a point, and its sine east and north."""
    across = (lon - 360 * np.rint((lon - lon0 - dlon) / 360) - lon0 - dlon) * DEGREE
    along, cosine = (lat - lat0 - dlat) * DEGREE, cosine_at(lat, 0.0)
    bend = 2 * cosine * np.sin(across / 2) ** 2
    east = cosine * np.sin(across)
    north = np.sin(along) + np.sin((lat0 + dlat) * DEGREE) * bend
    up = np.cos(along) - cosine_at(lat0, dlat) * bend
    return np.arctan2(np.hypot(east, north), up), east, north
