"""The geometric median within limits, which Newton's method finds sooner than places.py does."""

import math

import numpy as np

from mflp_models.geometry import Floats

from ....core.kernels import allocating_kernel, helper
from ..median import advance, dot, survey

_MOST_STAGES = 18  # of the augmented Lagrangian method, each ten times stiffer
_MOST_STEPS = 30  # of Newton's method in a stage


@allocating_kernel
def median_within_limits(
    points: Floats,
    weights: Floats,
    limits: Floats,
    prices: Floats,
    start: Floats,
    sphere: bool,
    tolerance: float,
) -> Floats:
    """Minimise Σ weight·distance + Σ price·(distance − limit)₊.

    This is the augmented Lagrangian method, with Newton's steps on slightly smoothed distances.
    Each stage aims a little inside the limits, so that it can stop as soon as they truly hold.
    """
    n, dimension = points.shape
    directions, radii = np.empty((n, dimension)), np.empty(n)
    multipliers = np.zeros(n)
    hessian, vectors = np.empty((dimension, dimension)), np.zeros((5, dimension))
    place, trial, slope, step, pull = vectors[0], vectors[1], vectors[2], vectors[3], vectors[4]
    _copy(start, place)
    survey(points, weights, place, sphere, directions, radii, pull)
    total, size, worst = 0.0, 1e-100, math.inf
    for j in range(n):
        total, size = total + weights[j], max(size, radii[j])
    stiffness, margin = 30 * total / size, 1e-3
    for _ in range(_MOST_STAGES):
        terms = weights, limits, prices, multipliers
        setting = stiffness, margin, max(margin, 1e-12) * size, sphere
        for _ in range(_MOST_STEPS):
            _derivatives(directions, radii, terms, setting, slope, hessian, True)
            _solve(hessian, slope, step)
            length, first = math.sqrt(dot(step, step)), dot(slope, step)
            if not length > 1e-3 * margin * size:
                break
            # Halve the interval until the slope along the step has mostly gone.
            low, high = 0.0, min(1.0, size / length)
            share = high
            for _ in range(60):
                _copy(place, trial)
                for axis in range(dimension):
                    pull[axis] = share * step[axis]
                advance(trial, pull, sphere)
                survey(points, weights, trial, sphere, directions, radii, pull)
                _derivatives(directions, radii, terms, setting, slope, hessian, False)
                along = dot(slope, step)
                if abs(along) <= -0.3 * first or (along < 0 and share == high):
                    break
                low, high = (share, high) if along < 0 else (low, share)
                share = (low + high) / 2
            _copy(trial, place)

        beyond = 0.0
        for j in range(n):
            force = multipliers[j] + stiffness * (radii[j] - limits[j] * (1 - margin))
            multipliers[j] = min(max(force, 0.0), prices[j])
            if force < prices[j]:  # Otherwise the point pays its price.
                beyond = max(beyond, radii[j] - limits[j] * (1 + 1e-10))
        if margin <= tolerance and beyond == 0:
            break
        if beyond > worst / 2 and beyond > 1e3 * margin * size:
            break  # The limits cannot all hold.
        stiffness, margin, worst = 10 * stiffness, margin / 10, beyond or math.inf
    return place


@helper
def _derivatives(
    directions: Floats,
    radii: Floats,
    terms: tuple[Floats, Floats, Floats, Floats],
    setting: tuple[float, float, float, bool],
    slope: Floats,
    hessian: Floats,
    second: bool,
) -> None:
    """Fill in the gradient of the augmented Lagrangian and, if `second`, its Hessian."""
    weights, limits, prices, multipliers = terms
    stiffness, margin, smoothing, sphere = setting
    dimension, everywhere = len(slope), 0.0
    for axis in range(dimension):
        slope[axis] = 0.0
        for other in range(dimension):
            hessian[axis, other] = 0.0
    for j in range(len(radii)):
        radius = radii[j]
        smooth = math.sqrt(radius * radius + smoothing * smoothing)
        force = multipliers[j] + stiffness * (radius - limits[j] * (1 - margin))
        pull = weights[j] * radius / smooth + min(max(force, 0.0), prices[j])
        for axis in range(dimension):
            slope[axis] -= pull * directions[j, axis]
        if second and (pull > 0 or weights[j] > 0):
            across = pull / radius if radius > 0 else weights[j] / smooth
            along = weights[j] * smoothing * smoothing / (smooth * smooth * smooth)
            along += stiffness if 0 < force < prices[j] else 0.0
            if sphere and radius > 0.1:
                across *= max(radius / math.tan(radius), 0.01)
            everywhere += across
            for axis in range(dimension):
                scaled = (along - across) * directions[j, axis]
                for other in range(dimension):
                    hessian[axis, other] += scaled * directions[j, other]
    for axis in range(dimension):
        hessian[axis, axis] += 1.0001 * everywhere + 1e-15 * stiffness


@helper
def _solve(hessian: Floats, slope: Floats, step: Floats) -> None:
    """Set the step to −hessian⁻¹·slope. A positive definite matrix needs no pivoting."""
    dimension = len(slope)
    for axis in range(dimension):
        step[axis] = -slope[axis]
    for axis in range(dimension):
        for row in range(dimension):
            if row != axis:
                factor = hessian[row, axis] / hessian[axis, axis]
                step[row] -= factor * step[axis]
                for column in range(axis, dimension):
                    hessian[row, column] -= factor * hessian[axis, column]
    for axis in range(dimension):
        step[axis] /= hessian[axis, axis]


@helper
def _copy(source: Floats, target: Floats) -> None:
    for axis in range(len(source)):
        target[axis] = source[axis]
