"""Proven upper bounds on the gain g(x) = Σⱼ wⱼ·max(0, c(rⱼ) − c(d(x, aⱼ))) over one cell.

Here c is the trip cost, and the radius rⱼ is the distance at which point j pays all of its
multiplier. Each bound is the lesser of two: every cost replaced by its least value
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
from ..problem.norms import box_distance, direction_to
from ..problem.trip_cost import Trip, arc_of_chords

EPSILON = float(np.finfo(np.float64).eps)
# A generous bound on the error, in radians, of a unit vector computed from two angles.
ANGLE_ERROR = 16 * EPSILON


@register_jitable
def rounding(terms: int) -> float:
    """Bound the relative error of a sum of `terms` numbers, each a few operations deep."""
    return 1e-11 + 4 * EPSILON * terms


@kernel
def bound_flat(
    trip: Trip,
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
    for corner in range(corners):
        totals[corner] = steady[corner] = 0.0
    span, end = flat_span(trip, half), last
    at_middle = at_nearest = base = mass = 0.0
    for position in range(first, last):
        j = listed[position]
        w, radius, nearest = weights[j], radii[j], least_distance(trip, points, j, middle, half)
        if nearest > radius:
            continue
        listed[end] = j
        end += 1
        length, force = flat_tangent(trip, points, j, w, middle, half, slope)
        offer = trip.value(radius)
        height = w * (offer - trip.value(length))
        at_middle += max(height, 0.0)
        at_nearest += w * (offer - trip.value(nearest))
        mass += w * offer + force * span
        swing = 0.0
        for axis in range(axes):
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
    return end, at_middle, min(totals[top], at_nearest) + rounding(end - last) * mass, top


@helper(forceinline=True)
def flat_span(trip: Trip, half: Floats) -> float:
    """Return a distance that no place of a box is further from its middle."""
    total = square = 0.0
    for width in half:
        total, square = total + width, square + width * width
    return math.sqrt(square) + 1e-150 if trip.norm >= 2 else total


@helper(forceinline=True)
def least_distance(trip: Trip, points: Floats, j: int, middle: Floats, half: Floats) -> float:
    """Return a distance that point j is no nearer to the box middle ± half."""
    if trip.norm != 2:
        return box_distance(trip.norm, points, j, middle, half, -1.0) * (1 - 16 * EPSILON)
    outside = 0.0
    for axis in range(len(middle)):
        offset = abs(points[j, axis] - middle[axis]) * (1 - 4 * EPSILON)
        outside += max(offset - half[axis], 0.0) ** 2
    return math.sqrt(outside) * (1 - 8 * EPSILON)


@helper(forceinline=True)
def flat_tangent(
    trip: Trip, points: Floats, j: int, weight: float, middle: Floats, half: Floats, rises: Floats
) -> tuple[float, float]:
    """Return point j's distance from the middle of a box, and the slope of its cost there.

    Fill in how much the cost's tangent plane falls from the middle to each axis' upper side.
    """
    if trip.norm != 2:
        length, unit = direction_to(trip.norm, points, j, middle, rises), 1.0
    else:
        square = 0.0
        for axis in range(len(middle)):
            rises[axis] = points[j, axis] - middle[axis]
            square += rises[axis] * rises[axis]
        length = math.sqrt(square)
        unit = 1 / length if length > 1e-150 else 0.0
    force = weight * trip.slope(length)
    for axis in range(len(middle)):
        rises[axis] = rises[axis] * unit * half[axis] * force
    return length, force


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
    trip: Trip,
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
    at_middle = at_nearest = mass = forces = 0.0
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
        offer, force = trip.value(radius), w * trip.slope(angle)
        profit = w * (offer - trip.value(angle))
        at_middle += max(profit, 0.0)
        height = w * (offer - trip.value(max(angle - span, 0.0)))
        at_nearest += height
        mass += w * offer
        forces += force
        eastward = northward = 0.0
        # Near the antipode the tangent plane is too steep to help, and the constant stays.
        if chord > ANGLE_ERROR and opposite > max(span, 1e-3):
            pull = 2 * force / (chord * opposite)
            eastward = pull * east * (dy * cos_lon - dx * sin_lon)
            northward = pull * north * (dz * cos_lat - (dx * cos_lon + dy * sin_lon) * sin_lat)
            height = profit + pull * sag * abs(dx * x + dy * y + dz * z)
        south_west += max(height - eastward - northward, 0.0)
        south_east += max(height + eastward - northward, 0.0)
        north_west += max(height - eastward + northward, 0.0)
        north_east += max(height + eastward + northward, 0.0)
    top = (max(south_east, north_east) > max(south_west, north_west)) + 2 * (
        max(north_west, north_east) > max(south_west, south_east)
    )
    error = rounding(end - last)
    at_corner = max(max(south_west, south_east), max(north_west, north_east))
    at_corner += forces * (error * (east + north + span) + ANGLE_ERROR)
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
