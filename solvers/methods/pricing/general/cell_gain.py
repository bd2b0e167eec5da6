"""A centre's knapsack gain at one place, and a proven bound on it over one cell.

A cell inherits a list of points and a *bracket* of prices from its parent. Any price gives a valid
bound, so the bracket only has to be right for the bound to be tight.
"""

import math
from typing import NamedTuple

import numpy as np

from mflp_models.geometry import Floats, Indices

from ....core.kernels import helper
from ...dual.knapsack import fractional_knapsack
from ...dual.whole_knapsack import best_items, insert_item
from ...problem.trip_cost import arc_of_chords
from ..cell_bounds import (
    ANGLE_ERROR,
    EPSILON,
    flat_span,
    flat_tangent,
    least_distance,
    rounding,
    sphere_extent,
)
from .rules import Rules

NO_PRICE = 1e300  # above any price; finite, so that it times no load is 0
# The columns of `Scratch.terms`. A slope for each axis follows them.
LOAD, BEST, WORST, MIDDLE, HEIGHT, SLOPES = range(6)


class Scratch(NamedTuple):
    """Working arrays with a row for each point."""

    terms: Floats  # what each point can give on the cell
    profits: Floats
    loads: Floats
    steady: Floats  # one row: the summed terms of the points that are surely served
    items: Floats  # these two are for the 0-1 knapsack
    lists: Indices

    @classmethod
    def for_points(cls, n: int, axes: int) -> "Scratch":
        """Allocate them."""
        terms, steady = np.empty((n, SLOPES + axes)), np.empty(SLOPES + axes)
        whole = np.empty((n, 5)), np.empty((3, n), dtype=np.intp)
        return cls(terms, np.empty(n), np.empty(n), steady, *whole)


@helper
def bound_cell(
    rules: Rules,
    multipliers: Floats,
    listed: Indices,
    first: int,
    last: int,
    middle: Floats,
    half: Floats,
    bracket: Floats,
    enough: float,
    scratch: Scratch,
) -> tuple[int, float, float, int]:
    """Bound the gain on the cell middle ± half, and narrow `bracket` to it.

    The points of `listed[first:last]` that still matter are written after them. Return where they
    end, the gain at the middle, the bound, and the highest corner. A bound of at most `enough` is
    returned as soon as it is known, with no gain.
    """
    terms, steady, axes = scratch.terms, scratch.steady, len(middle)
    if rules.sphere:
        count, mass = _sphere_terms(rules, multipliers, listed, first, last, middle, half, terms)
    else:
        count, mass = _flat_terms(rules, multipliers, listed, first, last, middle, half, terms)
    for field in range(len(steady)):
        steady[field] = 0.0
    end, band, load = _sort_out(listed, last, count, bracket, scratch)
    error = rounding(count)

    bound, dearest = _best_load(rules.capacity, band, BEST, -1, bracket, scratch)
    bound += error * (mass + dearest * (load + rules.capacity))
    if bound <= enough:
        return end, -np.inf, bound, 0
    if rules.whole:  # No price settles a point for a 0-1 knapsack, so the bracket stays wide.
        top, at_top = 0, -np.inf
        for corner in range(1 << axes):
            value = _best_set(rules.capacity, band, HEIGHT, corner, max(enough, at_top), scratch)
            if value > at_top:
                top, at_top = corner, value
        gain = _best_set(rules.capacity, band, MIDDLE, -1, enough, scratch)
        return end, gain, min(bound, at_top + error * mass), top
    cheapest = _best_load(rules.capacity, band, WORST, -1, bracket, scratch)[1]
    bracket[0], bracket[1] = min(cheapest, dearest), dearest
    band = _narrow(band, bracket, scratch)

    top, at_top = 0, -np.inf
    for corner in range(1 << axes):
        value = _best_load(rules.capacity, band, HEIGHT, corner, bracket, scratch)[0]
        if value > at_top:
            top, at_top = corner, value
    at_top += error * (mass + dearest * (load + rules.capacity))
    gain = _best_load(rules.capacity, band, MIDDLE, -1, bracket, scratch)[0]
    return end, gain, min(bound, at_top), top


@helper
def gain_at(
    rules: Rules,
    multipliers: Floats,
    listed: Indices,
    first: int,
    last: int,
    center: Floats,
    scratch: Scratch,
) -> float:
    """Return the gain from the listed points at `center`, in the points' coordinates."""
    count = 0
    for position in range(first, last):
        j = listed[position]
        length = rules.trip.between(rules.points, j, center)
        profit = multipliers[j] - rules.weights[j] * rules.trip.value(length)
        if profit > 0 and length <= rules.column_limits[j]:
            scratch.profits[count], scratch.loads[count] = profit, rules.loads[j]
            count += 1
    if rules.whole:
        for item in range(count):
            profit, load = scratch.profits[item], scratch.loads[item]
            insert_item(scratch.items, scratch.lists[0], item, profit, load, item)
        return best_items(scratch.items, count, rules.capacity, 0.0, scratch.lists)[0]
    return fractional_knapsack(scratch.profits, scratch.loads, count, rules.capacity)[0]


@helper
def _flat_terms(
    rules: Rules,
    multipliers: Floats,
    listed: Indices,
    first: int,
    last: int,
    middle: Floats,
    half: Floats,
    terms: Floats,
) -> tuple[int, float]:
    """Write a row of terms, and after `last` the index, of each point that can gain on a box.

    Return their number, and a size that their rounding errors are relative to.
    """
    points, trip = rules.points, rules.trip
    count, mass, span = 0, 0.0, flat_span(trip, half)
    for position in range(first, last):
        j = listed[position]
        weight, nearest = rules.weights[j], least_distance(trip, points, j, middle, half)
        if nearest > rules.cell_limits[j] or weight * trip.value(nearest) >= multipliers[j]:
            continue
        length = flat_tangent(trip, points, j, weight, middle, half, terms[count, SLOPES:])[0]
        terms[count, HEIGHT] = multipliers[j] - weight * trip.value(length)
        mass += _fill_row(rules, multipliers, j, nearest, length, span, terms, count)
        listed[last + count] = j
        count += 1
    return count, mass


@helper
def _sphere_terms(
    rules: Rules,
    multipliers: Floats,
    listed: Indices,
    first: int,
    last: int,
    middle: Floats,
    half: Floats,
    terms: Floats,
) -> tuple[int, float]:
    """Do what `_flat_terms` does, on a box of longitudes and latitudes."""
    points, trip = rules.points, rules.trip
    cos_lon, sin_lon = math.cos(middle[0]), math.sin(middle[0])
    cos_lat, sin_lat = math.cos(middle[1]), math.sin(middle[1])
    x, y, z = cos_lat * cos_lon, cos_lat * sin_lon, sin_lat
    east, north, sag, span = sphere_extent(middle, half)
    count, mass = 0, 0.0
    for position in range(first, last):
        j = listed[position]
        dx, dy, dz = points[j, 0] - x, points[j, 1] - y, points[j, 2] - z
        chord = math.sqrt(dx * dx + dy * dy + dz * dz)
        opposite = math.sqrt((dx + 2 * x) ** 2 + (dy + 2 * y) ** 2 + (dz + 2 * z) ** 2)
        angle = arc_of_chords(chord, opposite)
        weight, nearest = rules.weights[j], max(angle * (1 - 8 * EPSILON) - span, 0.0)
        if nearest > rules.cell_limits[j] or weight * trip.value(nearest) >= multipliers[j]:
            continue
        height, eastward, northward = multipliers[j] - weight * trip.value(nearest), 0.0, 0.0
        force = weight * trip.slope(angle)
        # Near the antipode the tangent plane is too steep to help, and the constant stays.
        if chord > ANGLE_ERROR and opposite > max(span, 1e-3):
            pull = 2 * force / (chord * opposite)
            eastward = pull * east * (dy * cos_lon - dx * sin_lon)
            northward = pull * north * (dz * cos_lat - (dx * cos_lon + dy * sin_lon) * sin_lat)
            height = multipliers[j] - weight * trip.value(angle)
            height += pull * sag * abs(dx * x + dy * y + dz * z)
        terms[count, SLOPES], terms[count, SLOPES + 1] = eastward, northward
        terms[count, HEIGHT] = height + force * ANGLE_ERROR
        mass += _fill_row(rules, multipliers, j, nearest, angle, span, terms, count)
        listed[last + count] = j
        count += 1
    return count, mass


@helper(inline="always")
def _fill_row(
    rules: Rules,
    multipliers: Floats,
    j: int,
    nearest: float,
    length: float,
    span: float,
    terms: Floats,
    row: int,
) -> float:
    """Write point j's load and profits, given its distances from the cell and from its middle."""
    trip, weight, multiplier = rules.trip, rules.weights[j], multipliers[j]
    furthest = length + span
    terms[row, LOAD] = rules.loads[j]
    terms[row, BEST] = multiplier - weight * trip.value(nearest)
    terms[row, WORST] = terms[row, MIDDLE] = -1.0
    if furthest <= rules.cell_limits[j]:
        terms[row, WORST] = multiplier - weight * trip.value(furthest)
    if length <= rules.column_limits[j]:
        terms[row, MIDDLE] = multiplier - weight * trip.value(length)
    return multiplier + 4 * weight * trip.slope(length) * span


@helper
def _sort_out(
    listed: Indices, last: int, count: int, bracket: Floats, scratch: Scratch
) -> tuple[int, int, float]:
    """Drop the points that gain at no price of the bracket, then narrow the rest.

    Return where the list ends, the number of rows left in doubt, and the load of all the rows.
    """
    terms, end, load = scratch.terms, last, 0.0
    for row in range(count):
        load += terms[row, LOAD]
        if terms[row, BEST] * (1 + 4 * EPSILON) > bracket[0] * terms[row, LOAD]:
            listed[end] = listed[last + row]
            end += 1
    return end, _narrow(count, bracket, scratch), load


@helper
def _narrow(count: int, bracket: Floats, scratch: Scratch) -> int:
    """Sum up the rows that are served at every price, and move those in doubt to the front."""
    terms, steady, band = scratch.terms, scratch.steady, 0
    for row in range(count):
        load = terms[row, LOAD]
        if terms[row, WORST] >= bracket[1] * load:
            for field in range(len(steady)):
                steady[field] += terms[row, field]
        elif terms[row, BEST] > bracket[0] * load:
            for field in range(len(steady)):
                terms[band, field] = terms[row, field]
            band += 1
    return band


@helper
def _best_load(
    capacity: float, band: int, field: int, corner: int, bracket: Floats, scratch: Scratch
) -> tuple[float, float]:
    """Return the least bound that a price of the bracket gives on a knapsack, and that price.

    The profits are one `field` of the terms, moved along the slopes to any `corner` but −1.
    """
    terms, profits, loads, steady = scratch.terms, scratch.profits, scratch.loads, scratch.steady
    axes = len(steady) - SLOPES if corner >= 0 else 0
    room, count = capacity - steady[LOAD], 0
    for row in range(band):
        profit = terms[row, field] - bracket[0] * terms[row, LOAD]
        for axis in range(axes):
            slope = terms[row, SLOPES + axis]
            profit += slope if corner >> axis & 1 else -slope
        if profit > 0:
            profits[count], loads[count] = profit, terms[row, LOAD]
            count += 1
    rise = bracket[1] - bracket[0]
    if room >= 0:
        rise = min(rise, fractional_knapsack(profits, loads, count, room)[1])
    price = bracket[0] + rise
    value = steady[field] + price * room
    for axis in range(axes):
        value += steady[SLOPES + axis] if corner >> axis & 1 else -steady[SLOPES + axis]
    for item in range(count):
        value += max(profits[item] - rise * loads[item], 0.0)
    return value, price


@helper
def _best_set(
    capacity: float, band: int, field: int, corner: int, floor: float, scratch: Scratch
) -> float:
    """Bound the 0-1 knapsack of the profits that `_best_load` takes, loosely below `floor`."""
    terms, steady, count = scratch.terms, scratch.steady, 0
    axes, value = len(steady) - SLOPES if corner >= 0 else 0, steady[field]
    for axis in range(axes):
        value += steady[SLOPES + axis] if corner >> axis & 1 else -steady[SLOPES + axis]
    for row in range(band):
        profit = terms[row, field]
        for axis in range(axes):
            slope = terms[row, SLOPES + axis]
            profit += slope if corner >> axis & 1 else -slope
        if profit > 0:
            insert_item(scratch.items, scratch.lists[0], count, profit, terms[row, LOAD], row)
            count += 1
    return value + best_items(scratch.items, count, capacity, floor - value, scratch.lists)[0]
