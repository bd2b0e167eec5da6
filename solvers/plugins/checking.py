"""Hold values against the model itself, with no use of how the plugins read it."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.expression import ExpressionData
from pyomo.core.base.var import VarData
from pyomo.core.expr import (
    InequalityExpression,
    LinearExpression,
    MonomialTermExpression,
    ProductExpression,
    SumExpression,
)

_RELATIVE = 1e-8  # of the sizes of a row's terms
_ABSOLUTE = 1e-7  # in units of the variable with the row's smallest coefficient
_NUMBERS = (float, int)


def checked_objective(model: Any, values: Mapping[Any, float]) -> tuple[float, str | None]:
    """Return the objective at `values`, and the name of a part that they break, if there is one."""
    pairs = list(zip(values.keys(), values.values(), strict=True))
    with _loaded(pairs):
        (objective,) = model.component_data_objects(pyo.Objective, active=True)
        broken = next(_broken(model, pairs), None)
        return _measured(objective.expr)[0], None if broken is None else broken.name


@contextmanager
def _loaded(pairs: list[tuple[Any, float]]) -> Iterator[None]:
    changed = [(one, new, one.value, one.stale) for one, new in pairs if one.value != new]
    try:
        for variable, new, _, _ in changed:
            variable.set_value(new, True)
        yield
    finally:
        for variable, _, old, stale in changed:
            variable.set_value(old, True)
            variable.stale = stale


def _broken(model: Any, pairs: list[tuple[Any, float]]) -> Iterator[Any]:
    for variable, value in pairs:
        if not variable.fixed:
            (low, high), slack = variable.bounds, _ABSOLUTE + _RELATIVE * abs(value)
            within = (low is None or value >= low - slack) and (
                high is None or value <= high + slack
            )
            if not within or (value % 1 and variable.is_integer()):
                yield variable
    for component in model.component_objects(pyo.Constraint, active=True):
        for constraint in component.values():
            if constraint.active and not _holds(constraint):
                yield constraint


def _holds(constraint: Any) -> bool:
    relation = constraint.expr
    if relation.__class__ is InequalityExpression:
        left, right = relation.args
        if left.__class__ is right.__class__ is VarData and left.value <= right.value:
            return True  # as most rows of a model at sites do
    low, body, high = constraint.to_bounded_expression()
    value, size, finest = _measured(body)
    slack = _RELATIVE * size + _ABSOLUTE * finest
    return (low is None or value >= pyo.value(low) - slack) and (
        high is None or value <= pyo.value(high) + slack
    )


def _measured(expression: Any) -> tuple[float, float, float]:
    """Return a value, the sum of the sizes of its terms, and its least coefficient up to 1.

    Pyomo's own evaluation takes several times as long on the sums that most rows are.
    """
    kind = expression.__class__
    if kind is not LinearExpression and kind is not SumExpression:
        terms = (expression,)
    else:
        terms = expression.args
    total, size, finest = 0.0, 0.0, 1.0
    for term in terms:
        kind = term.__class__
        if kind is MonomialTermExpression:
            factor, variable = term.args
            factor = factor if factor.__class__ in _NUMBERS else pyo.value(factor)
            value = factor * variable.value
            if 0 < abs(factor) < finest:
                finest = abs(factor)
        elif kind is VarData:
            value = term.value
        elif kind in _NUMBERS:
            value = term
        elif kind is ProductExpression:
            value = math.prod(_measured(factor)[0] for factor in term.args)
        elif kind is ExpressionData:
            value = _measured(term.expr)[0]
        elif kind is LinearExpression or kind is SumExpression:
            value, part, least = _measured(term)
            size, finest = size + part, min(finest, least)
        else:
            value = pyo.value(term)
        total += value
        size += abs(value)
    return total, size, finest
