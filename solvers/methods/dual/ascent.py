"""Projected L-BFGS on any smoothed dual function.

Nothing here is trusted: it only proposes multipliers, and pricing proves what they are worth. The
ascent is a kernel, since SciPy's L-BFGS-B spends longer on a step than a function takes, and holds
the GIL.
"""

from functools import cache
from types import FunctionType
from typing import Any, NamedTuple, Protocol

import numpy as np

from mflp_models.geometry import Floats

from ...core.kernels import allocating_kernel, helper
from ...core.run import Run
from .tuning import MEMORY, PAIRS_PER_CALL


class SmoothedFunction(Protocol):
    """A NamedTuple of arrays and numbers, whose method `evaluate` is a kernel."""

    def evaluate(self, variables: Floats, gradient: Floats, openings: Floats) -> float:
        """Return the value, and fill in the gradient and how much of a centre each column holds.

        The variables are the multipliers, and then each branch's dual value.
        """


class Ascent(NamedTuple):
    """Where an ascent ended."""

    variables: Floats
    gradient: Floats
    openings: Floats
    value: float


class TrustBox(NamedTuple):
    """Where an ascent starts, and how far it may go."""

    start: Floats
    low: Floats
    high: Floats
    widths: Floats  # about the inverse of each variable's curvature


def ascend(
    function: SmoothedFunction, columns: int, pairs: int, box: TrustBox, steps: int, run: Run
) -> Ascent:
    """Take up to `steps` steps uphill within the box. `pairs` measures the work of one."""
    size, climb = len(box.start), _climb_kernel(type(function))
    variables, gradient, openings = box.start.copy(), np.empty(size), np.empty(columns)
    moves, bends = np.zeros((2, MEMORY, size))
    arrays = (box.widths, box.low, box.high, variables, gradient, openings, moves, bends)
    products = np.zeros(MEMORY)
    value = function.evaluate(variables, gradient, openings)
    if not size:  # a dive's fixed centres may serve every point
        return Ascent(variables, gradient, openings, value)
    stride = max(1, PAIRS_PER_CALL // (pairs + 20 * size))
    for first in range(0, steps, stride):
        if run.stop_reason():
            break
        value = climb(function, *arrays, products, value, first, min(first + stride, steps))
    value = function.evaluate(variables, gradient, openings)
    return Ascent(variables, gradient, openings, value)


@cache
def _climb_kernel(function_type: Any) -> Any:
    """Return `_climb` as a kernel for one kind of function, with a cache of its own.

    Numba knows a tuple's fields but not its methods, so the copy is given `evaluate` by name.
    """
    copy = FunctionType(_climb.__code__, globals() | {"_evaluate": function_type.evaluate})
    copy.__qualname__ = f"_climb_{function_type.__name__}"
    return allocating_kernel(fastmath=True)(copy)


def _evaluate(function: Any, variables: Floats, gradient: Floats, openings: Floats) -> float:
    return function.evaluate(variables, gradient, openings)


def _climb(
    function: SmoothedFunction,
    widths: Floats,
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
    size = len(variables)
    direction, trial, slope = np.empty(size), np.empty(size), np.empty(size)
    loose, factors = np.empty(size), np.empty(MEMORY)
    first_length = 1.0
    for step in range(first, last):
        for j in range(size):
            held = variables[j] >= high[j] if gradient[j] > 0 else variables[j] <= low[j]
            loose[j] = 0.0 if held else 1.0
            direction[j] = gradient[j] * loose[j]
        scale = 0.0
        for age in range(1, MEMORY + 1):
            slot = (step - age) % MEMORY
            if products[slot] > 0:
                factors[slot] = dot(moves[slot], direction) / products[slot]
                add_multiple(direction, -factors[slot], bends[slot])
                if scale == 0:
                    for j in range(size):
                        scale += bends[slot, j] ** 2 * widths[j]
                    scale = products[slot] / scale
        for j in range(size):
            direction[j] *= widths[j] * (scale if scale > 0 else 0.1)
        for age in range(MEMORY, 0, -1):
            slot = (step - age) % MEMORY
            if products[slot] > 0:
                change = factors[slot] - dot(bends[slot], direction) / products[slot]
                add_multiple(direction, change, moves[slot])

        length, reached = first_length, value
        for _ in range(12):
            promised = 0.0
            for j in range(size):
                trial[j] = min(
                    max(variables[j] + length * direction[j] * loose[j], low[j]), high[j]
                )
                promised += gradient[j] * (trial[j] - variables[j])
            reached = _evaluate(function, trial, slope, openings)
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
        product = dot(moves[slot], bends[slot])
        products[slot] = product if product > 1e-9 * (reached - value) else 0.0
        # Where the function is straight there is no curvature to learn a longer step from.
        first_length = 1.0 if products[slot] > 0 else 3 * length
        value = reached
    return value


@helper(fastmath=True)
def dot(first: Floats, second: Floats) -> float:
    """Return the inner product. Unlike NumPy's, it needs no BLAS in a kernel."""
    total = 0.0
    for j in range(len(first)):
        total += first[j] * second[j]
    return total


@helper(fastmath=True)
def add_multiple(target: Floats, factor: float, source: Floats) -> None:
    """Add factor·source to `target`."""
    for j in range(len(target)):
        target[j] += factor * source[j]
