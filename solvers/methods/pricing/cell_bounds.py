"""Proven upper bounds on the gain g(x) = Σⱼ wⱼ·max(0, rⱼ − d(x, aⱼ)) over one cell.

The radius rⱼ is λⱼ/wⱼ. Each bound is the lesser of two: every distance replaced by its least value
on the cell, or by its tangent plane at the cell's middle. The second makes the gain convex, so
that it peaks at a corner, and its error is of second order. docs/bound.md derives both.

`listed[first:last]` are the points that reach the cell's parent. Those that reach the cell are
written after them, and each function returns where they end, the gain at the middle, the bound,
and the highest corner.
"""

import math

import numpy as np
from numba.extending import register_jitable

from mflp_models.geometry import Floats, Indices

from ...core.kernels import helper, kernel

EPSILON = float(np.finfo(np.float64).eps)
# A generous bound on the error, in radians, of a unit vector computed from two angles.
ANGLE_ERROR = 16 * EPSILON


@register_jitable
def rounding(terms: int) -> float:
    """Bound the relative error of a sum of `terms` numbers, each a few operations deep."""
    return 1e-11 + 4 * EPSILON * terms


@helper
def distance(points: Floats, j: int, place: Floats, sphere: bool) -> float:
    """Return the distance from point j to `place`."""
    apart = together = 0.0
    for axis in range(points.shape[1]):
        apart += (points[j, axis] - place[axis]) ** 2
        together += (points[j, axis] + place[axis]) ** 2
    return arc_of_chords(math.sqrt(apart), math.sqrt(together)) if sphere else math.sqrt(apart)


@helper
def arc_of_chords(chord: float, opposite_chord: float) -> float:
    """Return the angle between unit vectors a and b from |a − b| and |a + b|."""
    if chord < opposite_chord:
        return 2 * math.asin(chord / 2)
    return math.pi - 2 * math.asin(opposite_chord / 2)


@kernel
def bound_flat(
    points: Floats,
    weights: Floats,
    radii: Floats,
    listed: Indices,
    first: int,
    last: int,
    middle: Floats,
    half: Floats,
    scratch: Floats,
) -> tuple[int, float, float, int]:
    """Bound the gain on the box middle ± half."""
    axes = len(middle)
    corners = 1 << axes
    totals, heights, slope, steady = scratch[0], scratch[1], scratch[2], scratch[3]
    span = 0.0
    for corner in range(corners):
        totals[corner] = steady[corner] = 0.0
    for axis in range(axes):
        span += half[axis]
    end = last
    at_middle = at_nearest = base = mass = weight = 0.0
    for position in range(first, last):
        j = listed[position]
        square = outside = 0.0
        for axis in range(axes):
            offset = points[j, axis] - middle[axis]
            slope[axis] = offset * half[axis]
            square += offset * offset
            outside += max(abs(offset) * (1 - 2 * EPSILON) - half[axis], 0.0) ** 2
        w, radius = weights[j], radii[j]
        if outside > radius * radius:
            continue
        listed[end] = j
        end += 1
        length = math.sqrt(square)
        height = w * (radius - length)
        at_middle += max(height, 0.0)
        at_nearest += w * (radius - math.sqrt(outside))
        mass += w * radius
        weight += w
        pull = w / length if length > 1e-150 else 0.0
        swing = 0.0
        for axis in range(axes):
            slope[axis] *= pull
            swing += abs(slope[axis])
        if height >= swing:  # positive at every corner, so it joins one linear term
            base += height
            for axis in range(axes):
                steady[axis] += slope[axis]
        else:
            _corner_values(height, slope, axes, heights)
            for corner in range(corners):
                totals[corner] += max(heights[corner], 0.0)
    _corner_values(base, steady, axes, heights)
    top = 0
    for corner in range(corners):
        totals[corner] += heights[corner]
        if totals[corner] > totals[top]:
            top = corner
    error = rounding(end - last)
    return end, at_middle, min(totals[top] + error * weight * span, at_nearest) + error * mass, top


@helper(forceinline=True)
def _corner_values(height: float, slope: Floats, axes: int, values: Floats) -> None:
    """Fill in height ± slope[0] ± slope[1] …; bit i of a corner's number is the sign of axis i."""
    values[0] = height
    for axis in range(axes):
        for corner in range(1 << axis):
            values[corner + (1 << axis)] = values[corner] + slope[axis]
            values[corner] -= slope[axis]


@kernel
def bound_sphere(
    points: Floats,
    weights: Floats,
    radii: Floats,
    listed: Indices,
    first: int,
    last: int,
    middle: Floats,
    half: Floats,
) -> tuple[int, float, float, int]:
    """Bound the gain on the longitudes and latitudes middle ± half."""
    cos_lon, sin_lon = math.cos(middle[0]), math.sin(middle[0])
    cos_lat, sin_lat = math.cos(middle[1]), math.sin(middle[1])
    x, y, z = cos_lat * cos_lon, cos_lat * sin_lon, sin_lat
    east, north, sag, span = sphere_extent(middle, half)

    end = last
    at_middle = at_nearest = mass = weight = 0.0
    south_west = south_east = north_west = north_east = 0.0
    for position in range(first, last):
        j = listed[position]
        dx, dy, dz = points[j, 0] - x, points[j, 1] - y, points[j, 2] - z
        chord = math.sqrt(dx * dx + dy * dy + dz * dz)
        w, radius = weights[j], radii[j]
        if chord > radius + span:
            continue
        opposite = math.sqrt((dx + 2 * x) ** 2 + (dy + 2 * y) ** 2 + (dz + 2 * z) ** 2)
        angle = arc_of_chords(chord, opposite)
        if angle > radius + span:
            continue
        listed[end] = j
        end += 1
        at_middle += w * max(radius - angle, 0.0)
        height = w * (radius - max(angle - span, 0.0))
        at_nearest += height
        mass += w * radius
        weight += w
        eastward = northward = 0.0
        # Near the antipode the tangent plane is too steep to help, and the constant stays.
        if chord > ANGLE_ERROR and opposite > max(span, 1e-3):
            pull = 2 * w / (chord * opposite)
            eastward = pull * east * (dy * cos_lon - dx * sin_lon)
            northward = pull * north * (dz * cos_lat - (dx * cos_lon + dy * sin_lon) * sin_lat)
            height = w * (radius - angle) + pull * sag * abs(dx * x + dy * y + dz * z)
        south_west += max(height - eastward - northward, 0.0)
        south_east += max(height + eastward - northward, 0.0)
        north_west += max(height - eastward + northward, 0.0)
        north_east += max(height + eastward + northward, 0.0)
    top = (max(south_east, north_east) > max(south_west, north_west)) + 2 * (
        max(north_west, north_east) > max(south_west, south_east)
    )
    error = rounding(end - last)
    at_corner = max(max(south_west, south_east), max(north_west, north_east))
    at_corner += weight * (error * (east + north) + ANGLE_ERROR)
    return end, at_middle, min(at_corner, at_nearest) + error * mass, top


@helper
def sphere_extent(middle: Floats, half: Floats) -> tuple[float, float, float, float]:
    """Measure the longitudes and latitudes middle ± half, as seen from their middle.

    They lie within ±east and ±north, at most `sag` below the tangent plane, and within `span`.
    """
    cos_lat, sin_lat = math.cos(middle[1]), math.sin(middle[1])
    widest = math.cos(max(abs(middle[1]) - half[1], 0.0)) + ANGLE_ERROR
    bend = widest * half[0] ** 2 / 2
    east = widest * min(half[0], 1.0)
    north = half[1] + bend * abs(sin_lat)
    sag = min(half[1] ** 2 / 2 + bend * (abs(cos_lat) + ANGLE_ERROR), 2.0)
    span = math.pi if sag > 1 else 2 * math.asin(math.sqrt(sag / 2))
    span = span * (1 + ANGLE_ERROR) + ANGLE_ERROR
    return east, north, sag, span
