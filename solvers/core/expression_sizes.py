"""The sizes of a Pyomo expression's terms, against which its rounding errors are measured."""

import math
from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.var import VarData
from pyomo.core.expr import (
    DivisionExpression,
    MonomialTermExpression,
    NegationExpression,
    ProductExpression,
    SumExpression,
)

_NUMBERS = (float, int)
# Shares of the sum of the sizes of a row's constants.
_ZERO = 1e-14  # a side this small is 0
_ROUNDING = 4e-16  # two rounding errors
_CANCELLATION = 1e3  # a side this many times smaller than its constants has lost digits


def measured(
    expression: Any, units: Mapping[int, float], fixed_only: bool = False
) -> tuple[float, float, float]:
    """Return a linear expression's value, the sum of its terms' sizes, and its finest step.

    The finest step is the least change that one unit of a variable makes, or inf without any.
    `units` holds the units other than 1, by `id`. A variable counts as 0 if it has no value, or
    with `fixed_only` if it is free. This is several times faster than Pyomo's evaluation.
    """
    terms = expression.args if isinstance(expression, SumExpression) else (expression,)
    total, size, finest = 0.0, 0.0, math.inf
    for term in terms:
        factor = 1.0
        if term.__class__ is MonomialTermExpression:
            factor, term = term.args
            factor = factor if factor.__class__ in _NUMBERS else pyo.value(factor)
        if isinstance(term, VarData):
            value = 0.0 if fixed_only and not term.fixed else factor * (term.value or 0.0)
            part, step = abs(value), abs(factor) * units.get(id(term), 1.0)
        else:
            value, part, step = _compound(term, units, fixed_only)
        total += value
        size += part
        if 0 < step < finest:
            finest = step
    return total, size, finest


def _compound(
    term: Any, units: Mapping[int, float], fixed_only: bool
) -> tuple[float, float, float]:
    if term.__class__ in _NUMBERS:
        return term, abs(term), math.inf
    if isinstance(term, SumExpression):
        return measured(term, units, fixed_only)
    if isinstance(term, NegationExpression):
        value, size, step = measured(term.args[0], units, fixed_only)
        return -value, size, step
    if isinstance(term, ProductExpression | DivisionExpression):
        left, right = (measured(side, units, fixed_only) for side in term.args)
        if isinstance(term, DivisionExpression):
            right = 1 / right[0], 1 / abs(right[0]), math.inf
        steps = (step for step in (left[2] * right[1], right[2] * left[1]) if step > 0)
        return left[0] * right[0], left[1] * right[1], min(steps, default=math.inf)
    if hasattr(term, "is_named_expression_type") and term.is_named_expression_type():
        return measured(term.expr, units, fixed_only)
    value = pyo.value(term, exception=False) or 0.0
    return value, abs(value), math.inf


def sides_less_constant(body: Any, constant: float, low: float, high: float) -> tuple[float, float]:
    """Move a row's constant to its sides, so that rounding cannot make the row tighter.

    A budget that fixed variables use up exactly must leave 0, and not a tiny negative number.
    """
    if not constant:
        return low, high
    size = max(measured(body, {}, fixed_only=True)[1], abs(constant))

    def moved(side: float, outwards: int) -> float:
        net = side - constant
        if abs(net) <= _ZERO * size:
            return 0.0
        return net + outwards * _ROUNDING * size if abs(net) * _CANCELLATION < size else net

    return moved(low, -1), moved(high, 1)
