"""Examples 3.3 and 3.4, which minimise small functions with Algorithms 1 and 2."""

import numpy as np

from mflp_models.geometry import Floats, lengths

from ..core.text import MISSING
from ..methods.dca import examples
from .findings import Example, Figure

_STEPS = 400  # enough for the slowest of the three runs to reach its limit in floating point
_NEAR = 1e-6


def quartic_example() -> Example:
    """Run Algorithm 1 and the gradient method on Example 3.3."""
    runs = {
        "Algorithm 1": examples.quartic_by_dca(_STEPS),
        "gradient method": examples.quartic_by_gradient(_STEPS),
    }
    counts = {name: _steps_to_settle(iterates[:, None]) for name, iterates in runs.items()}
    figures = []
    for name, iterates in runs.items():
        figures += [
            Figure(f"{name}, x", MISSING, f"{iterates[-1]:.6f}", float(iterates[-1])),
            Figure(f"{name}, steps", MISSING, str(counts[name]), counts[name]),
        ]
    shown = max(counts.values()) // 2
    return Example(
        "3.3",
        "f(x) = x^4 - 2x^2 + 2x - 3",
        tuple(figures),
        "Both start at x = 0, and the gradient method has step size 0.01. Steps are counted until "
        f"x is within {_NEAR:g} of its limit. The paper shows only a plot, in which Algorithm 1 "
        "is much the faster.",
        curves={name: examples.quartic(x[:shown]).tolist() for name, x in runs.items()},
    )


def four_wells_example() -> Example:
    """Run Algorithm 2 on Example 3.4."""
    iterates = examples.four_wells_by_dca(_STEPS)
    values, count = examples.four_wells(iterates), _steps_to_settle(iterates)
    x, y = iterates[-1].tolist()
    return Example(
        "3.4",
        "f(x, y) = x^4 + y^2 - 2x^2 - |y|",
        (
            Figure("Algorithm 2, minimiser", "(±1, ±0.5)", f"({x:.6f}, {y:.6f})", [x, y]),
            Figure("Algorithm 2, f", MISSING, f"{values[-1]:.6f}", float(values[-1])),
            Figure("Algorithm 2, steps", MISSING, str(count), count),
        ),
        "It starts at (-2, 2) and solves each subproblem by Newton's method. Steps are counted "
        f"until the point is within {_NEAR:g} of its limit.",
        curves={"Algorithm 2": values[: count + 1].tolist()},
    )


def _steps_to_settle(iterates: Floats) -> int:
    return int(np.argmax(lengths(iterates - iterates[-1]) <= _NEAR))
