"""Algorithms 1 and 2: minimise any difference f = g − h of convex functions."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mflp_models.geometry import Floats
from mflp_models.numbers import checked_count


def dca1(
    subgradient_h: Callable[[Any], Any],
    subgradient_g_conjugate: Callable[[Any], Any],
    start: Any,
    steps: int,
) -> Floats:
    """Run Algorithm 1 and return the iterates x₀, …, x_N, one in each row.

    Args:
        subgradient_h: maps x to an element of ∂h(x).
        subgradient_g_conjugate: maps y to an element of ∂g*(y).
        start: x₀, a number or an array.
        steps: N.
    """
    return dca2(subgradient_h, lambda y, _: subgradient_g_conjugate(y), start, steps)


def dca2(
    subgradient_h: Callable[[Any], Any],
    solve_subproblem: Callable[[Any, Any], Any],
    start: Any,
    steps: int,
) -> Floats:
    """Run Algorithm 2 and return the iterates x₀, …, x_N, one in each row.

    Args:
        subgradient_h: maps x to an element of ∂h(x).
        solve_subproblem: maps y and the last iterate to a minimiser of g(x) − ⟨y, x⟩.
        start: x₀, a number or an array.
        steps: N.
    """
    x = np.array(start, dtype=float)
    iterates = [x.copy()]
    for _ in range(checked_count("steps", steps, least=0)):
        y = subgradient_h(x)
        x = np.array(solve_subproblem(y, x), dtype=float)
        iterates.append(x.copy())
    return np.array(iterates)
