"""The weighted geometric median, in any dimension and on the sphere.

Newton's method, damped towards Weiszfeld's step, which always descends. The cost has a kink at
each point, so the point that pulls hardest (the anchor) is treated exactly: the iteration lands on
it when it is the optimum and leaves it when it is not. On the sphere each step is taken in the
tangent plane, where Weiszfeld's step still descends.
"""

import math

import numpy as np

from mflp_models.geometry import Floats

from ...core.kernels import allocating_kernel, helper

EXACT = 1e-13  # a tolerance at the level of rounding error
ROUGH = 1e-4  # one that is enough while points still change centre

_MOST_STEPS = 200
_ROUNDING = 1e-14
_TOUCHING = 1e-150  # nearer than this, a squared distance underflows


@allocating_kernel
def geometric_median(
    points: Floats, weights: Floats, start: Floats, sphere: bool, tolerance: float
) -> Floats:
    """Return the place with the least weighted distance to `points`, descending from `start`.

    It stops when the slope is at most `tolerance` times the total weight, or when rounding stops
    it. An optimum on a point has that point's exact coordinates. Points that spread over much of
    the sphere can have several local minima, of which this is one.
    """
    n, dimension = points.shape
    directions, radii = np.empty((n, dimension)), np.empty(n)
    best, scratch = np.empty(dimension), np.empty((6, dimension))
    step, trial, pull = scratch[0], scratch[4], scratch[5]
    total_weight = 0.0
    for point in range(n):
        total_weight += weights[point]
    for axis in range(dimension):
        best[axis] = trial[axis] = start[axis]
    best_cost = best_slope = math.inf
    damping, landed, at_best = 1e-2, -1, True
    for _ in range(_MOST_STEPS):
        cost, held, stiffness, anchor = survey(
            points, weights, trial, sphere, directions, radii, pull
        )
        force = math.sqrt(dot(pull, pull))
        slope = force - held
        level = cost <= best_cost * (1 + _ROUNDING)
        if not at_best:
            if not (cost < best_cost * (1 - _ROUNDING) or (level and slope < best_slope)):
                if damping == 1:
                    break
                # A refused landing says nothing about the damping.
                if anchor != landed or held == 0:
                    damping = 1.0 if damping > 0.1 else math.sqrt(damping) / 2
                for axis in range(dimension):
                    trial[axis] = best[axis]
                at_best = True
                continue
            damping = damping / 8 + 1e-15
        best_cost, best_slope, at_best = cost, slope, False
        for axis in range(dimension):
            best[axis] = trial[axis]
        if (held > 0 and slope <= tolerance * total_weight) or anchor < 0:
            break

        # What the other points would pull with at the anchor, by Weiszfeld's model of them.
        anchor_pull = weights[anchor] / radii[anchor] if held == 0 else 0.0
        others = stiffness - anchor_pull
        beyond = 0.0
        for axis in range(dimension):
            towards = directions[anchor, axis]
            step[axis] = pull[axis] - (weights[anchor] + others * radii[anchor]) * towards
            beyond += step[axis] ** 2
        beyond = math.sqrt(beyond)
        if held == 0 and beyond <= weights[anchor] and (anchor != landed or damping == 1):
            lands = True
        elif slope <= tolerance * total_weight:
            break
        elif held == 0 and damping == 1 and others > 0:
            lands, share = False, (1 - weights[anchor] / beyond) / others
            for axis in range(dimension):
                step[axis] = radii[anchor] * directions[anchor, axis] + share * step[axis]
        else:
            _newton_step(
                weights, directions, radii, pull, held, stiffness, damping, sphere, scratch
            )
            reach = 0.0
            for axis in range(dimension):
                reach += step[axis] * directions[anchor, axis]
            lands = held == 0 and reach > 0.9 * radii[anchor] and anchor != landed
        if lands:
            landed = anchor
            for axis in range(dimension):
                trial[axis] = points[anchor, axis]
        else:
            advance(trial, step, sphere)
    return best


@helper
def dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for axis in range(len(first)):
        total += first[axis] * second[axis]
    return total


@helper
def survey(
    points: Floats,
    weights: Floats,
    place: Floats,
    sphere: bool,
    directions: Floats,
    radii: Floats,
    pull: Floats,
) -> tuple[float, float, float, int]:
    """Fill in each point's direction and distance from `place`, and the sum of their pulls.

    Return the cost, the weight lying on `place`, Σ weight / distance, and the anchor.
    """
    n, dimension = points.shape
    cost = held = stiffness = strongest = 0.0
    anchor = -1
    for axis in range(dimension):
        pull[axis] = 0.0
    for point in range(n):
        squared = 0.0
        for axis in range(dimension):
            directions[point, axis] = points[point, axis] - place[axis]
            squared += directions[point, axis] ** 2
        radius = length = math.sqrt(squared)
        if sphere and radius > _TOUCHING:
            outward = length = 0.0
            for axis in range(dimension):
                outward += directions[point, axis] * place[axis]
            for axis in range(dimension):
                directions[point, axis] -= outward * place[axis]
                length += directions[point, axis] ** 2
            length = math.sqrt(length)
            radius = math.atan2(length, 1 + outward)
            if length < 1e-14 and radius > 3:
                # Every direction leads to the antipode: take one tangent.
                x, y, z = place[0], place[1], place[2]
                x, y, z = (-y, x, 0.0) if x * x > z * z else (0.0, -z, y)
                directions[point, 0], directions[point, 1], directions[point, 2] = x, y, z
                length = math.sqrt(x * x + y * y + z * z)
        weight = weights[point]
        if radius <= _TOUCHING:
            radii[point] = 0.0
            held += weight
            if weight > 0:
                strongest, anchor = math.inf, point
            continue
        radii[point] = radius
        cost += weight * radius
        stiffness += weight / radius
        if weight / radius > strongest:
            strongest, anchor = weight / radius, point
        for axis in range(dimension):
            directions[point, axis] /= length
            pull[axis] += weight * directions[point, axis]
    return cost, held, stiffness, anchor


@helper
def _newton_step(
    weights: Floats,
    directions: Floats,
    radii: Floats,
    pull: Floats,
    held: float,
    stiffness: float,
    damping: float,
    sphere: bool,
    scratch: Floats,
) -> None:
    """Solve (damping · stiffness · I + (1 − damping) · Hessian) step = pull.

    Conjugate gradients need no matrix. From a point, only the ray of the pull is searched.
    """
    n, dimension = directions.shape
    step, residual, ray, image = scratch[0], scratch[1], scratch[2], scratch[3]
    share = 1 - held / math.sqrt(dot(pull, pull))
    for axis in range(dimension):
        step[axis] = 0.0
        residual[axis] = ray[axis] = share * pull[axis]
    size = first_size = dot(residual, residual)
    for _ in range(2 if sphere else dimension):
        diagonal = damping * stiffness
        for axis in range(dimension):
            image[axis] = 0.0
        for point in range(n):
            if radii[point] > 0:
                bend = math.tan(radii[point]) if sphere else radii[point]
                curvature = (1 - damping) * weights[point] / bend
                along = 0.0
                for axis in range(dimension):
                    along += directions[point, axis] * ray[axis]
                diagonal += curvature
                for axis in range(dimension):
                    image[axis] -= curvature * along * directions[point, axis]
        for axis in range(dimension):
            image[axis] += diagonal * ray[axis]
        curvature = dot(ray, image)
        length = size / curvature if curvature > 0 else 1 / (damping * stiffness)
        for axis in range(dimension):
            step[axis] += length * ray[axis]
            residual[axis] -= length * image[axis]
        last_size, size = size, dot(residual, residual)
        if held > 0 or curvature <= 0 or size <= 1e-8 * first_size:
            break
        for axis in range(dimension):
            ray[axis] = residual[axis] + size / last_size * ray[axis]


@helper
def advance(place: Floats, step: Floats, sphere: bool) -> None:
    """Move `place` by `step`, along a great circle on the sphere."""
    angle = math.sqrt(dot(step, step)) if sphere else 0.0
    keep, go = (math.cos(angle), math.sin(angle) / angle) if angle > 0 else (1.0, 1.0)
    for axis in range(len(place)):
        place[axis] = keep * place[axis] + go * step[axis]
    if sphere:
        norm = math.sqrt(dot(place, place))
        for axis in range(len(place)):
            place[axis] /= norm
