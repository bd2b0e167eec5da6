"""Balls among vectors: the smallest around some, and who lies in each of many."""

import numpy as np

from mflp_models.geometry import Floats, Indices

from ....core.kernels import allocating_kernel, helper

_MOST_STEPS = 2_000  # of weight from one vector to another, for one ball
_MOST_WORK = 20_000_000  # of the ellipsoid method
_PRECISION = 1e-14  # of the squared radius


@helper
def _square(first: Floats, second: Floats) -> float:
    total = 0.0
    for axis in range(len(first)):
        total += (first[axis] - second[axis]) ** 2
    return total


@helper
def _settle(vectors: Floats, core: Indices, size: int, shares: Floats, center: Floats) -> float:
    """Make `center`, the mean of the core by its shares, the middle of the core's smallest ball.

    Each step moves weight from the nearest vector that has any to the furthest, as far as raises
    the variance. Return the squared radius.
    """
    most = 0.0
    for _ in range(_MOST_STEPS):
        far, near, most, least = 0, 0, -1.0, np.inf
        for place in range(size):
            square = _square(vectors[core[place]], center)
            if square > most:
                far, most = place, square
            if square < least and shares[place] > 0:
                near, least = place, square
        if most - least <= _PRECISION * most:
            break
        gaining, losing = vectors[core[far]], vectors[core[near]]
        step = min(shares[near], (most - least) / (2 * _square(gaining, losing)))
        shares[far], shares[near] = shares[far] + step, shares[near] - step
        for axis in range(len(center)):
            center[axis] += step * (gaining[axis] - losing[axis])
    return most


@allocating_kernel
def ball_middle(vectors: Floats) -> Floats:
    """Return the middle of the smallest Euclidean ball around the vectors."""
    core, shares = np.zeros(len(vectors) + 1, np.int64), np.zeros(len(vectors) + 1)
    center, covered = vectors[0].copy(), 0.0
    shares[0] = 1.0
    for size in range(1, min(len(vectors), 20 + 2 * vectors.shape[1])):
        most = 0.0
        for row in range(len(vectors)):
            square = _square(vectors[row], center)
            if square > most:
                core[size], most = row, square
        if most <= covered * (1 + _PRECISION):
            break
        covered = _settle(vectors, core, size + 1, shares, center)
    return center


@helper
def _length(first: Floats, second: Floats, norm: float) -> float:
    longest, total = 0.0, 0.0
    for axis in range(len(first)):
        longest = max(longest, abs(first[axis] - second[axis]))
        total += abs(first[axis] - second[axis])
    if norm == np.inf or norm == 1 or longest == 0:
        return total if norm == 1 else longest
    total = 0.0
    for axis in range(len(first)):
        total += (abs(first[axis] - second[axis]) / longest) ** norm
    return longest * total ** (1 / norm)


@allocating_kernel
def oval_middle(vectors: Floats, norm: float) -> Floats:
    """Do as `ball_middle` in a finite norm and two dimensions or more, by the ellipsoid method."""
    size, width = vectors.shape[1], 0.0
    center, best, least = vectors[0].copy(), vectors[0].copy(), np.inf
    shape, slope, move = np.zeros((size, size)), np.empty(size), np.empty(size)
    for row in range(len(vectors)):
        width = max(width, _length(vectors[row], center, 1.0))
    for axis in range(size):
        shape[axis, axis] = 2 * width
    squeeze, growth = 1 - ((size - 1) / (size + 1)) ** 0.5, size / (size**2 - 1) ** 0.5
    for _ in range(min(70 * size * (size + 1), _MOST_WORK // (size * (size + 20 * len(vectors))))):
        far, most = 0, 0.0
        for row in range(len(vectors)):
            length = _length(vectors[row], center, norm)
            if length > most:
                far, most = row, length
        if most < least:
            least = most
            for axis in range(size):
                best[axis] = center[axis]
        slope[:] = 0.0
        for axis in range(size):
            share = (center[axis] - vectors[far, axis]) / most
            rate = np.sign(share) * abs(share) ** (norm - 1)
            for other in range(size):
                slope[other] += rate * shape[axis, other]
        steepness = 0.0
        for axis in range(size):
            steepness += slope[axis] ** 2
        if not steepness > (_PRECISION * least) ** 2:
            break
        for axis in range(size):
            move[axis] = 0.0
            for other in range(size):
                move[axis] += shape[axis, other] * slope[other] / steepness**0.5
            center[axis] -= move[axis] / (size + 1)
            for other in range(size):
                shape[axis, other] -= squeeze * move[axis] * slope[other] / steepness**0.5
                shape[axis, other] *= growth
    return best


@allocating_kernel
def grown_balls(vectors: Floats, pairs: Indices, radius: float) -> Floats:
    """Grow a ball around each pair by the nearest vector outside it, while the radius allows."""
    count, dimension = vectors.shape
    middles, center = np.empty((len(pairs), dimension)), np.empty(dimension)
    core, shares = np.zeros(count + 2, np.int64), np.zeros(count + 2)
    for ball in range(len(pairs)):
        core[0], core[1], shares[0], shares[1] = pairs[ball, 0], pairs[ball, 1], 0.5, 0.5
        for axis in range(dimension):
            middles[ball, axis] = center[axis] = (
                vectors[core[0], axis] + vectors[core[1], axis]
            ) / 2
        for size in range(2, min(count, 12 + 2 * dimension)):
            least = np.inf
            for row in range(count):
                square = _square(vectors[row], center)
                if radius**2 < square < least:
                    core[size], shares[size], least = row, 0.0, square
            if least == np.inf or _settle(vectors, core, size + 1, shares, center) > radius**2:
                break
            for axis in range(dimension):
                middles[ball, axis] = center[axis]
    return middles


@allocating_kernel
def members_within(
    vectors: Floats,
    middles: Floats,
    firsts: Indices,
    ends: Indices,
    radius: float,
    norm: float,
    most: int,
) -> tuple[Indices, np.ndarray]:
    """List the vectors in each ball, among those from `firsts` to `ends`, up to `most` in all."""
    starts, items = np.zeros(len(middles) + 1, np.int64), np.empty(most + len(vectors), np.int32)
    count, square = 0, radius**2
    for ball in range(len(middles)):
        for row in range(firsts[ball], ends[ball] if count < most else 0):
            total = 0.0
            for axis in range(vectors.shape[1]):
                total += (vectors[row, axis] - middles[ball, axis]) ** 2
            items[count] = row
            if norm == 2:
                count += total <= square
            else:
                count += _length(vectors[row], middles[ball], norm) <= radius
        starts[ball + 1] = count
    return starts, items[:count]
