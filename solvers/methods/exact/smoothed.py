"""The dual function over a pool of sites, smoothed, and its ascent by projected L-BFGS.

The maximum over the pool becomes a log-sum-exp at temperature τ, and each hinge a quadratic within
±hⱼ. Nothing here is trusted: it only proposes multipliers, and pricing proves what they are worth.

The variables are the n multipliers and then one bonus for each region. The ascent is a kernel,
since SciPy's L-BFGS-B spends longer on a step than this function takes, and holds the GIL.
"""

import math
from typing import NamedTuple

import numpy as np

from mflp_models.geometry import Floats, Indices

from ...core.kernels import allocating_kernel, helper
from ...core.run import Run
from .pool import Members

MEMORY = 8  # curvature pairs that L-BFGS keeps
PAIRS_PER_CALL = 40_000_000  # site-point pairs visited between looks at the clock


class SmoothedDual(NamedTuple):
    """The data of the function, as a tuple that Numba takes."""

    starts: Indices
    members: Members
    costs: Floats
    membership: Floats  # sites by regions
    targets: Floats  # 1 for each point, then each region's count
    widths: Floats  # each hinge's half-width; for all variables, the inverse of the curvature
    temperature: float
    free: float


class Ascent(NamedTuple):
    """Where an ascent ended."""

    variables: Floats
    gradient: Floats
    openings: Floats  # how much of a centre each site holds; they add up to the free centres


def ascend(
    dual: SmoothedDual, start: Floats, low: Floats, high: Floats, steps: int, run: Run
) -> Ascent:
    """Take up to `steps` steps uphill from `start`, within the box from `low` to `high`."""
    variables, gradient = start.copy(), np.empty(len(start))
    openings = np.empty(len(dual.starts) - 1)
    moves, bends = np.zeros((2, MEMORY, len(start)))
    products = np.zeros(MEMORY)
    value = _evaluate(dual, variables, gradient, openings)
    stride = max(1, PAIRS_PER_CALL // (len(dual.costs) + 20 * len(start)))
    for first in range(0, steps, stride):
        if run.stop_reason():
            break
        state = (variables, gradient, openings, moves, bends, products)
        value = _climb(dual, low, high, *state, value, first, min(first + stride, steps))
    _evaluate(dual, variables, gradient, openings)
    return Ascent(variables, gradient, openings)


@allocating_kernel(fastmath=True)
def _evaluate(dual: SmoothedDual, variables: Floats, gradient: Floats, openings: Floats) -> float:
    """Return the function's value, and fill in its gradient and the sites' openings."""
    starts, members, costs, membership, targets, widths, temperature, free = dual
    sites, regions = membership.shape
    n = len(variables) - regions
    ramps = np.empty((n, 3))
    value = 0.0
    for j in range(len(variables)):
        value += targets[j] * variables[j]
        gradient[j] = targets[j]
    for j in range(n):
        ramps[j, 0], ramps[j, 1], ramps[j, 2] = variables[j] + widths[j], 0.5 / widths[j], widths[j]
    top = -1e300
    for site in range(sites):
        gain = 0.0
        for pair in range(np.uint64(starts[site]), np.uint64(starts[site + 1])):
            j = members[pair]
            excess = ramps[j, 0] - costs[pair]
            share = min(max(excess * ramps[j, 1], 0.0), 1.0)
            gain += share * (excess - share * ramps[j, 2])
        for region in range(regions):
            gain += membership[site, region] * variables[n + region]
        openings[site] = gain
        top = max(top, gain)
    total = 0.0
    for site in range(sites):
        exponent = (openings[site] - top) / temperature
        openings[site] = math.exp(exponent) if exponent > -18 else 0.0
        total += openings[site]
    for site in range(sites):
        opening = openings[site] = openings[site] * free / total
        if opening > 0:
            for pair in range(np.uint64(starts[site]), np.uint64(starts[site + 1])):
                j = members[pair]
                share = min(max((ramps[j, 0] - costs[pair]) * ramps[j, 1], 0.0), 1.0)
                gradient[j] -= opening * share
            for region in range(regions):
                gradient[n + region] -= opening * membership[site, region]
    return value - free * (top + temperature * math.log(total))


@allocating_kernel(fastmath=True)
def _climb(
    dual: SmoothedDual,
    low: Floats,
    high: Floats,
    variables: Floats,
    gradient: Floats,
    openings: Floats,
    moves: Floats,
    bends: Floats,
    products: Floats,
    value: float,
    first: int,
    last: int,
) -> float:
    """Take steps `first` to `last`. A curvature pair whose product is 0 is unused."""
    size, widths = len(variables), dual.widths
    direction, trial, slope = np.empty(size), np.empty(size), np.empty(size)
    loose, factors = np.empty(size), np.empty(MEMORY)
    for step in range(first, last):
        for j in range(size):
            held = variables[j] >= high[j] if gradient[j] > 0 else variables[j] <= low[j]
            loose[j] = 0.0 if held else 1.0
            direction[j] = gradient[j] * loose[j]
        scale = 0.0
        for age in range(1, MEMORY + 1):
            slot = (step - age) % MEMORY
            if products[slot] > 0:
                factors[slot] = _dot(moves[slot], direction) / products[slot]
                _add(direction, -factors[slot], bends[slot])
                if scale == 0:
                    for j in range(size):
                        scale += bends[slot, j] ** 2 * widths[j]
                    scale = products[slot] / scale
        for j in range(size):
            direction[j] *= widths[j] * (scale if scale > 0 else 0.1)
        for age in range(MEMORY, 0, -1):
            slot = (step - age) % MEMORY
            if products[slot] > 0:
                change = factors[slot] - _dot(bends[slot], direction) / products[slot]
                _add(direction, change, moves[slot])

        length, reached = 1.0, value
        for _ in range(12):
            promised = 0.0
            for j in range(size):
                trial[j] = min(
                    max(variables[j] + length * direction[j] * loose[j], low[j]), high[j]
                )
                promised += gradient[j] * (trial[j] - variables[j])
            reached = _evaluate(dual, trial, slope, openings)
            if reached > value + 1e-4 * max(promised, 0.0):
                break
            length /= 3
        if reached <= value:
            if scale == 0:
                break
            for slot in range(MEMORY):
                products[slot] = 0.0
            continue
        slot = step % MEMORY
        for j in range(size):
            moves[slot, j] = trial[j] - variables[j]
            bends[slot, j] = (gradient[j] - slope[j]) * loose[j]
            variables[j], gradient[j] = trial[j], slope[j]
        product = _dot(moves[slot], bends[slot])
        products[slot] = product if product > 1e-9 * (reached - value) else 0.0
        value = reached
    return value


@helper(fastmath=True)
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for j in range(len(first)):
        total += first[j] * second[j]
    return total


@helper(fastmath=True)
def _add(target: Floats, factor: float, source: Floats) -> None:
    for j in range(len(target)):
        target[j] += factor * source[j]
