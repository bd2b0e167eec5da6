"""The checker's own distances: between any two places, and from the points to the sites."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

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


def required(least: Any) -> Any:
    """Return the lowest load that passes as reaching a least load, however it is summed."""
    return 0.0 if least is None else least * (1 - TOLERANCE - 1e-12)


def between(instance: Instance, first: Floats, second: Floats) -> Floats:
    """Return the distances between rows of places, with NumPy's broadcasting."""
    if not instance.on_globe:
        return _length(np.abs(first - second), instance.norm)
    first, second = wrapped(first), wrapped(second)
    angles = arc(first[..., 0], first[..., 1], second[..., 0], second[..., 1], 0.0, 0.0)[0]
    return RADIUS[instance.unit] * angles


def _length(offsets: Floats, norm: float) -> Floats:
    """Return the ℓp length of offsets that are not negative, along their last axis."""
    if norm == 2:
        return np.hypot.reduce(offsets, axis=-1)
    if norm in (1, math.inf):
        return (np.sum if norm == 1 else np.max)(offsets, axis=-1)
    # Dividing by the largest keeps the powers in range. With rounding, it defines the last bit.
    largest = np.max(offsets, axis=-1, keepdims=True)
    ratios = np.divide(offsets, largest, out=np.zeros(offsets.shape), where=largest > 0)
    return largest[..., 0] * np.sum(ratios**norm, axis=-1) ** (1 / norm)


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


def inbound_legs(instance: Instance, places: Floats, sites: Indices | None = None) -> Floats:
    """Return the distance to each place, which with sites is one of those, from a supplier."""
    if instance.suppliers is None:
        return np.zeros(len(places))
    if instance.supplier_distances is not None:
        return instance.supplier_distances[:, sites].min(axis=0)
    return between(instance, instance.suppliers[:, None], places).min(axis=0)


def site_rates(instance: Instance) -> Floats:
    """Return what a unit of weight pays at each site; infinite if no supplier reaches it."""
    legs = inbound_legs(instance, np.asarray(instance.sites), np.arange(instance.site_count))
    rates = np.multiply(instance.inbound_rate, legs, out=legs.copy(), where=np.isfinite(legs))
    return rates if instance.handling_cost is None else rates + instance.handling_cost


def to_sites(instance: Instance, rows: Any, sites: Any) -> Floats:
    """Return the rounded distances of pairs, with broadcasting; infinite if one cannot serve."""
    if (table := _table(instance)) is not None:
        apart = table[rows, sites] if isinstance(table, np.ndarray) else _stored(table, rows, sites)
    else:
        points, places = instance.points[rows], np.asarray(instance.sites)[sites]
        if instance.on_globe or instance.norm != 2:
            apart = between(instance, points, places)
        else:  # This order of operations defines the distance, whose last bit rounding magnifies.
            axes = range(instance.dimension)
            apart = np.sqrt(sum(np.square(points[..., c] - places[..., c]) for c in axes))
    return _counted(instance, apart)


def _counted(instance: Instance, apart: Floats) -> Floats:
    if instance.rounding is not None:
        apart = np.floor(apart + {"down": 0.0, "nearest": 0.5}[instance.rounding])
    return np.where(apart <= allowed(instance.max_distance), apart, np.inf)


def _stored(table: Any, rows: Any, sites: Any) -> Floats:
    """Look pairs up in a sparse table, by bisection in each row. A stored zero is a distance."""
    rows, sites = np.broadcast_arrays(rows, sites)
    if not table.nnz:
        return np.full(rows.shape, np.inf)
    place, end = table.indptr[rows].astype(np.intp), table.indptr[rows + 1]
    for bit in reversed(range(int(np.max(end - place, initial=0)).bit_length())):
        ahead = place + (1 << bit)
        is_reached = (ahead < end) & (table.indices.take(ahead, mode="clip") <= sites)
        place = np.where(is_reached, ahead, place)
    is_found = (place < end) & (table.indices.take(place, mode="clip") == sites)
    return np.where(is_found, table.data.take(place, mode="clip"), np.inf)


class SitePairs(NamedTuple):
    """Pairs that can serve. Pair p joins the site `sites[places[p]]` to the point `rows[p]`."""

    sites: Indices
    places: Indices  # never fall
    rows: Indices
    distances: Floats


def pairs_within(instance: Instance, sites: Indices, radii: Any = np.inf) -> Iterator[SitePairs]:
    """Yield, for a few sites at a time, all pairs within their point's radius and a few more."""
    radii = np.minimum(radii, allowed(instance.max_distance)) + (instance.rounding is not None)
    radii = np.broadcast_to(radii * (1 + 1e-9) + 1e-150, instance.n)
    table = _table(instance)
    is_sparse = table is not None and not isinstance(table, np.ndarray)
    find = _stored_pairs if is_sparse else _measured_pairs
    for block, places, rows, apart in find(instance, sites, radii):
        serves = np.isfinite(apart)
        yield SitePairs(block, places[serves], rows[serves], apart[serves])


def farthest_sites(instance: Instance) -> Floats:
    """Return each point's longest distance to a site that can serve it, or 0 if none can."""
    farthest = np.zeros(instance.n)
    for rows, apart in all_distances(instance):
        apart = np.where(np.isfinite(apart), apart, 0.0)
        np.maximum.at(farthest, rows.ravel(), apart.max(axis=1))
    return farthest


def all_distances(instance: Instance) -> Iterator[tuple[Indices, Floats]]:
    """Yield a column of rows and a table of their distances, until every pair has been in one."""
    table, sites = _table(instance), np.arange(instance.site_count)
    if table is None or isinstance(table, np.ndarray):
        rows = np.arange(instance.n)[:, None]
        for block in _in_blocks(instance, sites):
            yield rows, to_sites(instance, rows, block)
    else:
        for first in range(0, table.nnz, _PAIRS_AT_ONCE):
            pairs = np.arange(first, min(first + _PAIRS_AT_ONCE, table.nnz))[:, None]
            rows = np.searchsorted(table.indptr, pairs, side="right") - 1
            yield rows, _counted(instance, table.data[pairs])


def nearest_of_sites(instance: Instance, sites: Indices) -> Indices:
    """Return the place among `sites` of each point's nearest: the first of a tie, and 0 if none."""
    least, nearest, done = np.full(instance.n, np.inf), np.zeros(instance.n, dtype=np.intp), 0
    for block, places, rows, apart in pairs_within(instance, sites):
        starts = np.searchsorted(places, np.arange(len(block) + 1))
        for place in range(len(block)):
            own = slice(starts[place], starts[place + 1])
            is_nearer = apart[own] < least[rows[own]]
            nearer = rows[own][is_nearer]
            least[nearer], nearest[nearer] = apart[own][is_nearer], done + place
        done += len(block)
    return nearest


def _in_blocks(instance: Instance, sites: Indices) -> list[Indices]:
    """Cut sites into blocks whose distances to all points take little memory."""
    size = max(1, _PAIRS_AT_ONCE // instance.n)
    return [sites[first : first + size] for first in range(0, len(sites), size)]


def _measured_pairs(instance: Instance, sites: Indices, radii: Floats) -> Iterator[SitePairs]:
    from scipy.spatial.distance import cdist

    table, points, places = _table(instance), instance.points, np.asarray(instance.sites)
    if table is None and instance.on_globe:  # A chord is quick to measure, and below its arc.
        points, places = _in_space(points), _in_space(places)
        radii = radii / RADIUS[instance.unit] + 1e-14
    shorter = "euclidean" if instance.norm <= 2 else "chebyshev"  # than the instance's distance
    for block in _in_blocks(instance, sites):
        rough = cdist(places[block], points, shorter) if table is None else table[:, block].T
        columns, rows = np.divmod(np.flatnonzero(rough <= radii), instance.n)
        yield SitePairs(block, columns, rows, to_sites(instance, rows, block[columns]))


def _stored_pairs(instance: Instance, sites: Indices, radii: Floats) -> Iterator[SitePairs]:
    table = _table(instance)
    is_wanted = np.zeros(instance.site_count, dtype=bool)
    is_wanted[sites] = True
    is_near = table.data <= np.repeat(radii, np.diff(table.indptr))
    pairs = np.flatnonzero(is_near & is_wanted[table.indices])
    place_of = np.zeros(instance.site_count, dtype=np.int32)
    place_of[sites] = np.arange(len(sites))
    places = place_of[table.indices[pairs]]
    starts = np.append(0, np.cumsum(np.bincount(places, minlength=len(sites))))
    pairs = pairs[np.argsort(places, kind="stable")]
    cuts = np.flatnonzero(np.diff(starts[:-1] // _PAIRS_AT_ONCE, prepend=-1, append=-1))
    for first, last in pairwise(cuts):
        some = pairs[starts[first] : starts[last]]
        rows = np.searchsorted(table.indptr, some, side="right") - 1
        places = place_of[table.indices[some]].astype(np.intp) - first
        yield SitePairs(sites[first:last], places, rows, _counted(instance, table.data[some]))


def _table(instance: Instance) -> Any:
    """Return an array of points by sites, a SciPy CSR array of the pairs that exist, or None."""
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
