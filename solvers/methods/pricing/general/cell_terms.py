"""What each point can give a centre on one cell: its profit's extremes, and a tangent plane."""

import math
from typing import NamedTuple

import numpy as np

from mflp_models.geometry import Floats, Indices

from ....core.kernels import helper
from ...problem.metric import ZERO
from ...problem.trip_cost import arc_of_chords
from ..cell_bounds import (
    ANGLE_ERROR,
    EPSILON,
    flat_span,
    flat_tangent,
    least_distance,
    sphere_extent,
)
from .own_maps import least_map_distance, map_tangent
from .rules import BARRED, Rules

# The columns of a row of terms. A slope for each axis follows them. `HEIGHT` lacks the inbound leg.
LOAD, WEIGHT, BEST, WORST, MIDDLE, HEIGHT, SLOPES = range(7)


class Legs(NamedTuple):
    """The suppliers as points that offer nothing, and the arrays to bound their legs in."""

    rules: Rules
    offers: Floats
    listed: Indices
    terms: Floats

    @classmethod
    def of(cls, rules: Rules, axes: int) -> "Legs":
        """Allocate them."""
        count = len(rules.suppliers)
        listed, terms = np.tile(np.arange(count), 2), np.empty((count, SLOPES + axes))
        return cls(rules.legs(), np.zeros(count), listed, terms)


@helper
def fill_leg(legs: Legs, middle: Floats, half: Floats, leg: Floats) -> None:
    """Write what the inbound leg adds to the profit of a unit of weight, as a row of terms has it.

    From `HEIGHT` on there is a number for each corner: the best of the suppliers' tangent planes.
    That is convex in the place, as the gain then is, so one search does for all suppliers.
    """
    count, terms = len(legs.offers), legs.terms
    for field in range(len(leg)):
        leg[field] = 0.0
    fill_terms(legs.rules, legs.offers, legs.listed, ZERO, count, middle, half, 0.0, leg, terms)
    for field in range(BEST, len(leg)):
        best = -np.inf
        for supplier in range(count):
            own = profit_of(terms[supplier], min(field, HEIGHT), field - HEIGHT, 0.0)
            best = max(best, own)
        leg[field] = best


@helper(forceinline=True)
def profit_of(row: Floats, field: int, corner: int, leg: float) -> float:
    """Return a field of a row of terms. At a `corner` from 0, add the slopes and the leg."""
    profit = row[field]
    if corner >= 0:
        profit += row[WEIGHT] * leg
        for axis in range(len(row) - SLOPES):
            profit += row[SLOPES + axis] if corner >> axis & 1 else -row[SLOPES + axis]
    return profit


@helper
def fill_terms(
    rules: Rules,
    multipliers: Floats,
    listed: Indices,
    first: int,
    last: int,
    middle: Floats,
    half: Floats,
    price: float,
    leg: Floats,
    terms: Floats,
) -> tuple[int, float, float]:
    """Write a row of terms, and after `last` the index, of each point that can gain at `price`.

    Return their number, their load, and a size that their rounding errors are relative to.
    """
    points, trip, count, load, mass = rules.points, rules.trip, 0, 0.0, 0.0
    cos_lon = sin_lon = cos_lat = sin_lat = east = north = sag = 0.0
    if rules.sphere:
        cos_lon, sin_lon = math.cos(middle[0]), math.sin(middle[0])
        cos_lat, sin_lat = math.cos(middle[1]), math.sin(middle[1])
        east, north, sag, span = sphere_extent(middle, half)
    else:
        span = flat_span(trip, half)
    x, y, z = cos_lat * cos_lon, cos_lat * sin_lon, sin_lat
    best_leg, worst_leg, middle_leg = leg[BEST], leg[WORST], leg[MIDDLE]
    for position in range(first, last):
        j = listed[position]
        weight, offer = rules.weights[j], multipliers[j]
        dx = dy = dz = chord = opposite = length = 0.0
        if rules.sphere:
            dx, dy, dz = points[j, 0] - x, points[j, 1] - y, points[j, 2] - z
            chord = math.sqrt(dx * dx + dy * dy + dz * dz)
            opposite = math.sqrt((dx + 2 * x) ** 2 + (dy + 2 * y) ** 2 + (dz + 2 * z) ** 2)
            length = arc_of_chords(chord, opposite)
            nearest = max(length * (1 - 8 * EPSILON) - span, 0.0)
        elif len(rules.stretch):
            nearest = least_map_distance(points[j], rules.stretch[j], middle, half)
        else:
            nearest = least_distance(trip, points, j, middle, half)
        near_offer, far_offer = offer, offer - weight * rules.far_rate
        offer = far_offer if nearest > rules.cell_radius else near_offer
        best = offer + weight * (best_leg - trip.value(nearest))
        needed = price * rules.loads[j] - rules.bearable[j]
        if nearest > rules.cell_limits[j] or best <= needed - 8 * EPSILON * (
            abs(near_offer) + abs(needed)
        ):
            continue
        row = terms[count]
        if rules.sphere:
            force = weight * trip.slope(length)
            row[HEIGHT] = offer - weight * trip.value(nearest) + force * ANGLE_ERROR
            row[SLOPES] = row[SLOPES + 1] = 0.0
            # Near the antipode the tangent plane is too steep to help, and the constant stays.
            if chord > ANGLE_ERROR and opposite > max(span, 1e-3):
                pull = 2 * force / (chord * opposite)
                northward = dz * cos_lat - (dx * cos_lon + dy * sin_lon) * sin_lat
                row[SLOPES] = pull * east * (dy * cos_lon - dx * sin_lon)
                row[SLOPES + 1] = pull * north * northward
                row[HEIGHT] = offer - weight * trip.value(length) + force * ANGLE_ERROR
                row[HEIGHT] += pull * sag * abs(dx * x + dy * y + dz * z)
        elif len(rules.stretch):
            length = map_tangent(points[j], rules.stretch[j], weight, middle, half, row[SLOPES:])
            row[HEIGHT], force = offer - weight * length, weight
        else:
            length, force = flat_tangent(trip, points, j, weight, middle, half, row[SLOPES:])
            row[HEIGHT] = offer - weight * trip.value(length)
        row[LOAD], row[WEIGHT], row[BEST] = rules.loads[j], weight, best
        row[WORST] = row[MIDDLE] = BARRED
        if length + span <= rules.cell_limits[j]:
            row[WORST] = far_offer if length + span > rules.cell_radius else near_offer
            row[WORST] += weight * (worst_leg - trip.value(length + span))
        if length <= rules.column_limits[j]:
            row[MIDDLE] = far_offer if length > rules.column_radius else near_offer
            row[MIDDLE] += weight * (middle_leg - trip.value(length))
        load += rules.loads[j]
        mass += max(abs(near_offer), near_offer - best) + 4 * (force * span - weight * worst_leg)
        listed[last + count] = j
        count += 1
    return count, load, mass
