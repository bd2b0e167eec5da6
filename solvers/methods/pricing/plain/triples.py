"""Cuts on triples of points in the plane: at most one centre serves two of any three points.

A centre that does so pays the cut's dual value. No point is in two triples, so a triple adds to a
place's gain the best of its eight subsets, which is convex and rising in the points' profits.
"""

import math
from typing import NamedTuple

import numpy as np

from mflp_models.geometry import Floats, Indices

from ....core.kernels import allocating_kernel, helper
from ...dual.smoothed import SmoothedMaximum, Stretches
from ...problem.trip_cost import Trip
from ..cell_bounds import EPSILON, rounding

_SHORTER = 1 - 16 * EPSILON  # than a computed distance, the true one is not

_without_cuts = SmoothedMaximum.evaluate


class Meetings(NamedTuple):
    """Each pair of a column and a triple that it can reach."""

    columns: Indices
    triples: Indices
    costs: Floats  # of the triple's three points at the column


class MaximumWithCuts(NamedTuple):
    """The smoothed dual function with cuts. Their dual values follow the points' multipliers."""

    rest: SmoothedMaximum  # has no pair with a triple's point
    members: Indices  # three points for each triple
    meetings: Meetings
    temperatures: Floats  # of each triple's choice among its subsets

    @allocating_kernel(fastmath=True)
    def evaluate(self, variables: Floats, gradient: Floats, openings: Floats) -> float:
        """Return the value, and fill in the gradient and the columns' openings."""
        rest, members, (columns, triples, costs), temperatures = self
        starts, ranges, paid = rest.stretches
        first_cut = len(variables) - len(rest.hinges.counts) - len(members)
        debits, shares, worths = np.empty(len(paid)), np.empty((len(columns), 4)), np.empty(8)
        for column in range(len(paid)):
            debits[column] = paid[column]
        for meeting in range(len(columns)):
            triple = triples[meeting]
            a = variables[members[triple, 0]] - costs[meeting, 0]
            b = variables[members[triple, 1]] - costs[meeting, 1]
            c = variables[members[triple, 2]] - costs[meeting, 2]
            cut_dual, temperature = variables[first_cut + triple], temperatures[triple]
            worths[0], worths[1], worths[2], worths[3] = 0.0, a, b, a + b - cut_dual
            worths[4], worths[5], worths[6] = c, a + c - cut_dual, b + c - cut_dual
            worths[7] = a + b + c - cut_dual
            top, total = _worth(a, b, c, cut_dual), 0.0
            for subset in range(8):
                below = top - worths[subset]
                chance = 1.0 if below <= 0 else 0.0
                if 0 < below < 12 * temperature:
                    chance = math.exp(-below / temperature)
                worths[subset] = chance
                total += chance
            debits[columns[meeting]] -= top + (temperature * math.log(total) if total > 1 else 0.0)
            share = 1 / max(total, 1.0)
            shares[meeting, 0] = share * (worths[1] + worths[3] + worths[5] + worths[7])
            shares[meeting, 1] = share * (worths[2] + worths[3] + worths[6] + worths[7])
            shares[meeting, 2] = share * (worths[4] + worths[5] + worths[6] + worths[7])
            shares[meeting, 3] = share * (worths[3] + worths[5] + worths[6] + worths[7])
        # The triples' worth to a column enters as a rebate on what its stretches pay.
        stretches = Stretches(starts, ranges, debits)
        rebated = SmoothedMaximum(rest.hinges, stretches, rest.temperature, rest.centers)
        value = _without_cuts(rebated, variables, gradient, openings)
        for triple in range(len(members)):  # it took each cut's dual value for a multiplier
            value -= 2 * variables[first_cut + triple]
            gradient[first_cut + triple] = -1.0
        for meeting in range(len(columns)):
            opening, triple = openings[columns[meeting]], triples[meeting]
            if opening > 0:
                for member in range(3):
                    gradient[members[triple, member]] -= opening * shares[meeting, member]
                gradient[first_cut + triple] += opening * shares[meeting, 3]
        return value

    def gains(self, multipliers: Floats) -> Floats:
        """Return each column's gain, unsmoothed and without branch duals."""
        columns, triples, costs = self.meetings
        profits = np.maximum(multipliers[self.members[triples]] - costs, 0).T
        cut_duals = multipliers[len(multipliers) - len(self.members) + triples]
        worths = np.maximum(np.maximum.reduce(profits), sum(profits) - cut_duals)
        others = self.rest.gains(multipliers)
        return others + np.bincount(columns, worths, len(others))


@helper
def bound_triples(
    trip: Trip,
    triples: Floats,
    order: Indices,
    count: int,
    middle: Floats,
    half: Floats,
    sums: Floats,
) -> int:
    """Add what the triples `order[:count]` gain on the box middle ± half to `sums`.

    A triple's rows are its points' x, y, weight and radius, and then its dual value. `sums` is as
    `bound_planar` fills it. Return how many triples reach the box; they move to the front.
    """
    span = math.sqrt(half[0] * half[0] + half[1] * half[1]) + 1e-150
    position, mass = 0, 0.0
    while position < count:
        triple = order[position]
        a = _plane(trip, triples, triple, 0, middle, half, span)
        b = _plane(trip, triples, triple, 1, middle, half, span)
        c = _plane(trip, triples, triple, 2, middle, half, span)
        if a[4] + b[4] + c[4] == 0:
            count -= 1
            order[position], order[count] = order[count], triple
            continue
        position, mass, cut_dual = position + 1, mass + a[4] + b[4] + c[4], triples[triple, 4, 0]
        for corner in range(4):
            east, north = 2.0 * (corner & 1) - 1, (corner & 2) - 1.0
            sums[corner] += _worth(
                a[0] + east * a[1] + north * a[2],
                b[0] + east * b[1] + north * b[2],
                c[0] + east * c[1] + north * c[2],
                cut_dual,
            )
        sums[4] += _worth(a[3], b[3], c[3], cut_dual)
        sums[5] += _worth(a[0], b[0], c[0], cut_dual)
    sums[6] += 2 * rounding(3 * count) * mass
    return count


@helper(forceinline=True)
def _plane(
    trip: Trip, triples: Floats, triple: int, member: int, middle: Floats, half: Floats, span: float
) -> tuple[float, float, float, float, float]:
    """Return a point's profit at the middle, its rises to the sides, its most, and its size."""
    dx, dy = triples[triple, 0, member] - middle[0], triples[triple, 1, member] - middle[1]
    weight, radius = triples[triple, 2, member], triples[triple, 3, member]
    square = dx * dx + dy * dy
    if square * _SHORTER > (radius + span) * (radius + span):
        return 0.0, 0.0, 0.0, 0.0, 0.0
    length = math.sqrt(square)
    pull = 1 / max(length, 1e-150)
    offer, force = trip.value(radius), weight * trip.slope(length)
    east, north = force * (dx * pull) * half[0], force * (dy * pull) * half[1]
    most = weight * (offer - trip.value(max(length - span, 0.0)))
    return weight * (offer - trip.value(length)), east, north, most, weight * offer + force * span


@helper(forceinline=True)
def _worth(a: float, b: float, c: float, cut_dual: float) -> float:
    """Return what a centre gains from the best subset of three points with these profits."""
    a, b, c = max(a, 0.0), max(b, 0.0), max(c, 0.0)
    return max(max(a, b), max(c, a + b + c - cut_dual))
