"""The best place for one centre, under any convex cost of a trip and with limits on distance.

It minimises Σ weight·cost(distance) + Σ price·(distance − limit)₊. Three cases have a direct
answer: the geometric median, the mean for squares, and the median of each coordinate for norm 1.
All others take Shor's r-algorithm, which needs only subgradients. It stretches space along the
difference of two successive ones, and so follows the kinks that limits and norms make.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from mflp_models.geometry import Floats

from ...core.kernels import helper, kernel
from ..problem.metric import squared_chord
from ..problem.scaled import ScaledProblem
from ..problem.trip_cost import Trip
from .median import EXACT, geometric_median

NO_LIMITS = np.empty(0)

_DILATION = 2.5  # of space, in each iteration
_FIRST_STEP = 0.2  # of the distance to the farthest point
_LONGER = 1.3  # the step grows so after each third one along a line; only dilation shortens it
_MOST_WORK = 20_000_000  # coordinates visited for one place, if that allows `_FEWEST_TRIALS`
_FEWEST_TRIALS = 300
_MOST_TRIALS_PER_AXIS = 500
# The rows of the scratch array. The metric's square matrix follows them.
PLACE, _TRIAL, _ON_SURFACE, _SLOPE, _LAST_SLOPE, _DIRECTION, _IMAGE, _METRIC = range(8)


def is_distance(trip: Trip) -> bool:
    """Tell whether a trip costs its Euclidean or great-circle length, as the fast kernels need."""
    return trip.norm == 2 and trip.power == 1


def scratch_for(dimension: int) -> Floats:
    """Return the room that `improve_place` needs."""
    return np.empty((_METRIC + dimension, dimension))


def best_place(
    problem: ScaledProblem,
    points: Floats,
    weights: Floats,
    start: Floats,
    tolerance: float,
    limits: Floats = NO_LIMITS,
    prices: Floats = NO_LIMITS,
) -> Floats:
    """Return where one centre serves `points` most cheaply; it costs no more than `start`.

    `prices` are paid for each unit of distance beyond the `limits`. On the globe the cost can have
    several local minima, of which this is one.
    """
    if len(limits) == 0 and is_distance(problem.trip):
        return geometric_median(points, weights, start, problem.sphere, tolerance)
    scratch = scratch_for(len(start))
    scratch[PLACE] = start
    _find_place(problem.trip, problem.sphere, points, weights, limits, prices, tolerance, scratch)
    return scratch[PLACE]


def place_finder(
    problem: ScaledProblem, tolerance: float
) -> Callable[[Floats, Floats, Floats], Floats]:
    """Return `best_place` as a function of points, weights and start, for many small clusters."""
    if not is_distance(problem.trip):
        return partial(best_place, problem, tolerance=tolerance)
    sphere = problem.sphere
    return lambda points, weights, start: geometric_median(
        points, weights, start, sphere, tolerance
    )


@kernel
def _find_place(
    trip: Trip,
    sphere: bool,
    points: Floats,
    weights: Floats,
    limits: Floats,
    prices: Floats,
    tolerance: float,
    scratch: Floats,
) -> None:
    improve_place(trip, sphere, points, weights, limits, prices, tolerance, scratch)


@helper
def improve_place(
    trip: Trip,
    sphere: bool,
    points: Floats,
    weights: Floats,
    limits: Floats,
    prices: Floats,
    tolerance: float,
    scratch: Floats,
) -> int:
    """Move the row `PLACE` of `scratch` to the best place. Return the passes over the points."""
    n, dimension = points.shape
    is_mean = trip.norm == 2 and trip.power == 2 and not sphere
    if len(limits) or not (is_mean or (trip.norm == 1 and trip.power == 1)):
        return _dilate(trip, sphere, points, weights, limits, prices, tolerance, scratch)
    for axis in range(dimension):
        place, total, moment = scratch[PLACE, axis], 0.0, 0.0
        for j in range(n):
            total, moment = total + weights[j], moment + weights[j] * (points[j, axis] - place)
        if total > 0:
            mean = place + moment / total
            scratch[PLACE, axis] = mean if is_mean else _median(points, weights, axis, place, total)
    return 1 if is_mean else 4


@helper(forceinline=True)
def norm_between(norm: float, first: Floats, row: int, second: Floats, other_row: int) -> float:
    """Return the ℓp distance between a row of each array."""
    if norm == 2:
        return math.sqrt(squared_chord(first, row, second, other_row))
    total = longest = 0.0
    for axis in range(first.shape[1]):
        offset = abs(first[row, axis] - second[other_row, axis])
        total, longest = total + offset, offset if offset > longest else longest
    if norm == 1 or longest == 0:
        return total
    return longest if norm == math.inf else _lp(norm, longest, first, row, second, other_row)


@helper
def _lp(norm: float, longest: float, first: Floats, row: int, second: Floats, other: int) -> float:
    total = 0.0
    for axis in range(first.shape[1]):
        share = abs(first[row, axis] - second[other, axis]) / longest
        total += 1.0 if share == 1 else share**norm
    return longest * total ** (1 / norm)


@helper
def _median(points: Floats, weights: Floats, axis: int, guess: float, total: float) -> float:
    """Return a weighted median of one coordinate, by halving an interval around it."""
    low, high = -math.inf, math.inf
    while True:
        below = above = 0.0
        lowest, under, over, highest = math.inf, -math.inf, math.inf, -math.inf
        for j in range(len(points)):
            value = points[j, axis]
            lowest, highest = min(lowest, value), max(highest, value)
            if value < guess:
                below, under = below + weights[j], max(under, value)
            elif value > guess:
                above, over = above + weights[j], min(over, value)
        if max(below, above) <= total / 2:
            return guess
        # Each round drops at least one of the coordinates, so the interval closes.
        low, high = (max(low, lowest), under) if below > above else (over, min(high, highest))
        if low >= high:
            return high
        guess = (low + high) / 2


@helper
def _dilate(
    trip: Trip,
    sphere: bool,
    points: Floats,
    weights: Floats,
    limits: Floats,
    prices: Floats,
    tolerance: float,
    scratch: Floats,
) -> int:
    """Run the r-algorithm until its moves are below `tolerance` of the points' spread."""
    n, dimension = points.shape
    metric, direction, image = scratch[_METRIC:], scratch[_DIRECTION], scratch[_IMAGE]
    trial, slope, last_slope = scratch[_TRIAL], scratch[_SLOPE], scratch[_LAST_SLOPE]
    size = 0.0
    for j in range(n):
        size = max(size, math.sqrt(squared_chord(points, j, scratch, PLACE)))
    for axis in range(dimension):
        trial[axis], direction[axis] = scratch[PLACE, axis], 0.0
        for other in range(dimension):
            metric[axis, other] = 1.0 if axis == other else 0.0
    most = min(max(_FEWEST_TRIALS, _MOST_WORK // points.size), _MOST_TRIALS_PER_AXIS * dimension)
    least, excess, step, steps, moved = math.inf, 0.0, _FIRST_STEP * size, 0, 0.0
    trials, nearest, is_last = 0, 0, False
    while True:
        cost, beyond, anchor = _evaluate(trip, sphere, points, weights, limits, prices, scratch)
        if cost < least:
            least, excess, nearest = cost, beyond, anchor
            for axis in range(dimension):
                scratch[PLACE, axis] = scratch[_ON_SURFACE, axis]
        trials, along = trials + 1, 0.0
        if is_last:
            return trials
        for axis in range(dimension):
            along += direction[axis] * slope[axis]
        if along <= 0:  # The line search has passed the least cost on its line.
            # A limit that is passed by about the length of a move can still be met.
            enough = EXACT if 0 < excess < 100 * moved else tolerance
            is_last = steps > 0 and moved <= enough * size
            if steps:
                _stretch(metric, slope, last_slope, image)
            steps, moved = 0, 0.0
            is_last |= not _transform(metric, slope, image)
            for axis in range(dimension):
                last_slope[axis], direction[axis] = slope[axis], 0.0
                for other in range(dimension):
                    direction[axis] += metric[axis, other] * image[other]
        steps, is_last = steps + 1, is_last or trials >= most
        for axis in range(dimension):
            # An optimum on a point is only ever approached, so the last trial is the nearest point.
            trial[axis] = points[nearest, axis] if is_last else trial[axis] - step * direction[axis]
            moved += abs(step * direction[axis])
        step *= _LONGER if steps % 3 == 0 else 1.0


@helper
def _transform(metric: Floats, vector: Floats, image: Floats) -> bool:
    """Set `image` to the unit vector along metricᵀ·vector. Return whether there is one."""
    longest = squared = 0.0
    for axis in range(len(vector)):
        image[axis] = 0.0
        for other in range(len(vector)):
            image[axis] += metric[other, axis] * vector[other]
        longest = max(longest, abs(image[axis]))
    if not 0 < longest < math.inf:
        return False
    for axis in range(len(vector)):
        squared += (image[axis] / longest) ** 2
    for axis in range(len(vector)):
        image[axis] /= longest * math.sqrt(squared)
    return True


@helper
def _stretch(metric: Floats, slope: Floats, last_slope: Floats, image: Floats) -> None:
    """Dilate space along the difference of the slopes, which overwrites `last_slope`."""
    for axis in range(len(slope)):
        last_slope[axis] -= slope[axis]
    if _transform(metric, last_slope, image):
        for axis in range(len(slope)):
            along = 0.0
            for other in range(len(slope)):
                along += metric[axis, other] * image[other]
            for other in range(len(slope)):
                metric[axis, other] += (1 / _DILATION - 1) * along * image[other]


@helper
def _evaluate(
    trip: Trip,
    sphere: bool,
    points: Floats,
    weights: Floats,
    limits: Floats,
    prices: Floats,
    scratch: Floats,
) -> tuple[float, float, int]:
    """Fill in a subgradient at the trial place, which on the sphere stands for its unit vector.

    Return its cost, the most by which it passes a limit, and the nearest point.
    """
    n, dimension = points.shape
    place, slope, norm = scratch[_ON_SURFACE], scratch[_SLOPE], trip.norm
    squared = 0.0
    for axis in range(dimension):
        squared += scratch[_TRIAL, axis] ** 2
    length = math.sqrt(squared) if sphere and abs(squared - 1) > 1e-15 else 1.0
    for axis in range(dimension):
        place[axis], slope[axis] = scratch[_TRIAL, axis] / length, 0.0
    cost, excess, shortest, nearest = 0.0, 0.0, math.inf, 0
    for j in range(n):
        chord = norm_between(norm, points, j, scratch, _ON_SURFACE)
        distance = trip.distance(chord)
        cost, force = cost + weights[j] * trip.value(distance), weights[j] * trip.slope(distance)
        if len(limits) and distance > limits[j]:
            cost, force = cost + prices[j] * (distance - limits[j]), force + prices[j]
            if limits[j] > 0:  # A limit of 0 only makes a linear cost, as for an inbound leg.
                excess = max(excess, distance - limits[j])
        if chord < shortest:
            shortest, nearest = chord, j
        if chord == 0:
            continue
        if sphere:  # The angle grows faster than its chord.
            force /= math.sqrt(max(1 - chord * chord / 4, 1e-16))
        for axis in range(dimension):
            share = (place[axis] - points[j, axis]) / chord
            if norm == 2:
                slope[axis] += force * share
            elif norm == math.inf:
                if abs(share) == 1:  # Only the first of the longest offsets counts.
                    slope[axis], force = slope[axis] + force * share, 0.0
            elif share != 0:
                slope[axis] += math.copysign(force * abs(share) ** (norm - 1), share)
    if sphere:
        outward = 0.0
        for axis in range(dimension):
            outward += slope[axis] * place[axis]
        for axis in range(dimension):
            slope[axis] = (slope[axis] - outward * place[axis]) / length
    return cost, excess, nearest
