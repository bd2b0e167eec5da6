"""Distances, and the proof that G stays below a ceiling, by halving cells of space.

Over a cell, each distance is at least a linear function: its tangent at the cell's middle. With
those in its place G becomes convex and no smaller, so its highest corner bounds the cell.
"""

import math
from typing import Any

import numpy as np
from numba.extending import register_jitable

from mflp_models.instance import Instance
from mflp_models.kernel_cache import cached_njit

from .fields import EPS, Floats

RADIUS = {"km": 6371.0088, "miles": 6371.0088 / 1.609344}
_DEGREE = math.pi / 180
_TURN = 10**7  # distances computed between two chances for Ctrl-C
_TURNS = 1000  # before giving up, on few points
_DEPTH = 4000


def distances(instance: Instance, sites: Floats) -> Floats:
    """Return each point's distance to one site, or to its own row of `sites`."""
    if not instance.on_globe:
        return np.hypot.reduce(np.abs(instance.points - sites), axis=1)
    (lon, lat), (site_lon, site_lat) = _wrapped(instance.points).T, _wrapped(sites).T
    return RADIUS[instance.unit] * _arc(lon, lat, site_lon, site_lat, 0.0, 0.0)[0]


def nearest(instance: Instance, sites: Floats) -> Floats:
    """Return each point's distance to the nearest site, or infinity if there is none."""
    least = np.full(instance.n, np.inf)
    for site in sites:
        least = np.minimum(least, distances(instance, site))
    return least


def chords(places: Floats, origin: Floats) -> Floats:
    """Return the straight lines from `origin` to places on the unit sphere: east, north, down."""
    angle, east, north = _arc(*_wrapped(places).T, *_wrapped(origin), 0.0, 0.0)
    return np.column_stack([east, north, 2 * np.sin(angle / 2) ** 2])


def _wrapped(places: Floats) -> Floats:
    """Bring longitudes within ±180, exactly, so that near places have an exact difference."""
    return places - np.rint(places / 360) * (360, 0)


@register_jitable
def _cosine(lat: Any, shift: float) -> Any:
    """Return the cosine of the latitude lat + shift, accurate beside the poles."""
    return np.sin(np.minimum(90 - lat - shift, 90 + lat + shift) * _DEGREE)


@register_jitable
def _arc(lon: Any, lat: Any, lon0: Any, lat0: Any, dlon: float, dlat: float) -> Any:
    """Return the angle from (lon0 + dlon, lat0 + dlat) to a point, and its sine east and north."""
    across = (lon - 360 * np.rint((lon - lon0 - dlon) / 360) - lon0 - dlon) * _DEGREE
    along, cosine = (lat - lat0 - dlat) * _DEGREE, _cosine(lat, 0.0)
    bend = 2 * cosine * np.sin(across / 2) ** 2
    east = cosine * np.sin(across)
    north = np.sin(along) + np.sin((lat0 + dlat) * _DEGREE) * bend
    up = np.cos(along) - _cosine(lat0, dlat) * bend
    return np.arctan2(np.hypot(east, north), up), east, north


def stays_below(
    points: Floats,
    weights: Floats,
    radius: float | None,
    multipliers: Floats,
    boxes: Floats,
    bonuses: Floats,
    ceiling: float,
    margin: float,
) -> str:
    """Prove G ≤ ceiling and return "", or say what stands in the way.

    `radius` is the globe's, or None. The search ends once G is seen within `margin` of the ceiling.
    """
    if radius is None:
        # Moving a centre into the points' bounding box takes it no farther from any of them.
        scale = 2.0 ** math.frexp(np.abs(points).max())[1]  # exact, and keeps squares in range
        points, boxes, weights = points / scale, boxes / scale, weights * scale
        low, high = points.min(axis=0), points.max(axis=0)
    else:
        low, high, weights = np.array([-180.0, -90]), np.array([180.0, 90]), weights * radius
        points = _wrapped(points)
    if not all(np.isfinite(part).all() for part in (points, weights, multipliers, ceiling)):
        return "its numbers overflow"
    table = np.ascontiguousarray(np.column_stack([points, weights, multipliers]))
    # A cell is origin + [low, high), and only the first `count` rows of the table can reach it.
    cells, counts = np.zeros((_DEPTH, 3, len(low))), np.full(_DEPTH, len(table))
    cells[0, 1:], size = (low, np.nextafter(high, np.inf)), 1
    boxes, bonuses, globe = boxes[bonuses != 0], bonuses[bonuses != 0], radius is not None
    for _ in range(_TURNS + len(table) // 100):
        size = _search(table, globe, boxes, bonuses, ceiling, margin, cells, counts, size)
        if size <= 0:
            return "a centre can gain more than it allows" if size else ""
    return "it is too near to failing to be settled"


@cached_njit(nogil=True)
def _search(
    table: Floats,
    globe: bool,
    boxes: Floats,
    bonuses: Floats,
    ceiling: float,
    margin: float,
    cells: Floats,
    counts: Any,
    size: int,
) -> int:
    """Work on the stack of cells for one turn. Return how many are left, or −1 on failure."""
    dimension, work = cells.shape[2], 0
    scratch, corners = np.empty((4, dimension)), np.empty(2**dimension)
    while size and work < _TURN:
        origin, low, high = cells[size - 1, 0], cells[size - 1, 1], cells[size - 1, 2]
        for c in range(dimension):  # Move the origin, exactly, before the digits run out.
            if origin[c] == 0 and high[c] - low[c] < 1e-6 * abs(low[c]):
                origin[c], low[c], high[c] = low[c], 0.0, high[c] - low[c]
        work += counts[size - 1] + len(bonuses) + 30
        upper, value, count, axis = _bound_cell(
            table, counts[size - 1], globe, origin, low, high, scratch, corners
        )
        cut = (low[axis] + high[axis]) / 2
        for b in range(len(bonuses)):
            meets, side, edge = True, -1, 0.0
            for c in range(dimension):
                start, end = boxes[b, 0, c] - origin[c], boxes[b, 1, c] - origin[c]
                meets &= max(start, low[c]) < min(end, high[c])
                if start > low[c] or end < high[c]:
                    side, edge = c, start if start > low[c] else end
            if meets:
                upper += (len(bonuses) + 2) * EPS * (abs(upper) + abs(bonuses[b]))
                upper += bonuses[b] if side < 0 else max(bonuses[b], 0.0)
                value += bonuses[b] if side < 0 else min(bonuses[b], 0.0)
                if side >= 0:  # The box covers only a part of the cell, so cut along its side.
                    axis, cut = side, edge
        if upper <= ceiling:
            size -= 1
            continue
        if value > ceiling - margin or size == _DEPTH or not low[axis] < cut < high[axis]:
            return -1
        for c in range(dimension):
            cells[size, 0, c], cells[size, 1, c], cells[size, 2, c] = origin[c], low[c], high[c]
        high[axis] = cells[size, 1, axis] = cut
        counts[size - 1] = counts[size] = count
        size += 1
    return size


@cached_njit(nogil=True)
def _bound_cell(
    table: Floats,
    count: int,
    globe: bool,
    origin: Floats,
    low: Floats,
    high: Floats,
    scratch: Floats,
    corners: Floats,
) -> tuple[float, float, int, int]:
    """Bound Σ max(0, λ − w d) over a cell, for the first `count` rows (a, w, λ) of the table.

    Return the bound, the sum at the middle, the number of rows that reach the cell, which are
    moved to the front, and the cell's longest axis.
    """
    dimension = len(low)
    middle, half, slope, slopes = scratch[0], scratch[1], scratch[2], scratch[3]
    for c in range(dimension):
        middle[c], slopes[c] = (low[c] + high[c]) / 2, 0.0
        half[c] = max(middle[c] - low[c], high[c] - middle[c]) * (_DEGREE if globe else 1.0)
    parallel = _cosine(origin[1], middle[1]) if globe else 1.0
    widest = min(1.0, abs(parallel) + half[1]) if globe else 1.0
    reach, axis, longest = 0.0, 0, 0.0  # No place in the cell is beyond `reach` of its middle.
    for c in range(dimension):
        length = half[c] * (widest if c == 0 else 1.0)
        reach += length**2
        if length > longest:
            axis, longest = c, length
    reach = math.sqrt(reach) * (1 + 1e-13)

    corners[:] = 0.0
    level = value = total = 0.0
    j = 0
    while j < count:
        weight, multiplier = table[j, dimension], table[j, dimension + 1]
        if globe:
            distance, east, north = _arc(
                table[j, 0], table[j, 1], origin[0], origin[1], middle[0], middle[1]
            )
            least, norm = max(0.0, distance - reach), math.hypot(east, north)
            slope[0], slope[1] = east * parallel * half[0], north * half[1]
            # The distance may sag below its tangent: a line in longitude and latitude is curved,
            # and past a quarter of the globe the second derivative cot(distance) is negative.
            sag = half[0] * (half[0] * widest / 2 + half[1])
            if distance + reach > math.pi / 2:
                beyond = math.pi - distance - reach
                sag += reach**2 / 2 / math.tan(beyond) if beyond > reach else math.inf
        else:
            distance = least = sag = 0.0
            for c in range(dimension):
                place = table[j, c] - origin[c]
                distance += (place - middle[c]) ** 2
                least += max(low[c] - place, place - high[c], 0.0) ** 2
                slope[c] = (place - middle[c]) * half[c]
            distance, least = math.sqrt(distance), math.sqrt(least)
            norm = distance
        if weight * least >= multiplier:
            count -= 1
            for c in range(dimension + 2):
                table[j, c], table[count, c] = table[count, c], table[j, c]
            continue
        j += 1
        total += multiplier
        value += max(0.0, multiplier - weight * distance)
        if distance <= reach / 2 + 1e-100 or sag > reach or weight * reach > multiplier:
            level += multiplier - weight * least  # Here a constant is better than the tangent.
            continue
        # Now the row's term is at most max(0, height ± slope[0] ± slope[1] …) at the corners.
        height, swing = multiplier - weight * (distance - sag), 0.0
        for c in range(dimension):
            slope[c] = slope[c] / norm * weight
            swing += abs(slope[c])
        if height >= swing:  # It is linear over the whole cell, which saves visiting the corners.
            level += height
            for c in range(dimension):
                slopes[c] += slope[c]
        else:
            _add_at_corners(corners, height, slope)
    _add_at_corners(corners, level, slopes)
    upper = 0.0
    for corner in corners:
        upper = max(upper, corner)
    return upper + (4 * count + 100) * EPS * total, value, count, axis


@register_jitable
def _add_at_corners(corners: Floats, height: float, slope: Floats) -> None:
    for corner in range(len(corners)):
        term = height
        for c in range(len(slope)):
            term += slope[c] if corner >> c & 1 else -slope[c]
        corners[corner] += max(0.0, term)
