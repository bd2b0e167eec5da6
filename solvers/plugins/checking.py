"""Hold values against the model itself, with no use of how the plugins read it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression, SumExpression

from .additions import interval

_RELATIVE = 1e-8  # of the sizes of a row's terms
_ABSOLUTE = 1e-7  # in units of the variable with the row's smallest coefficient
_NUMBERS = (float, int)


def checked_objective(model: Any, values: Mapping[Any, float]) -> tuple[float, str | None]:
    """Return the objective at `values`, and the name of a part that they break, if there is one."""
    with _loaded(values):
        (objective,) = model.component_data_objects(pyo.Objective, active=True)
        broken = next(_broken(model, values), None)
        return _measured(objective.expr)[0], None if broken is None else broken.name


@contextmanager
def _loaded(values: Mapping[Any, float]) -> Iterator[None]:
    before = [(variable, variable.value, variable.stale) for variable in values]
    try:
        for variable, value in values.items():
            variable.set_value(value, skip_validation=True)
        yield
    finally:
        for variable, value, stale in before:
            variable.set_value(value, skip_validation=True)
            variable.stale = stale


def _broken(model: Any, values: Mapping[Any, float]) -> Iterator[Any]:
    for variable, value in values.items():
        if not variable.fixed:
            low, high = interval(variable.bounds)
            slack = _ABSOLUTE + _RELATIVE * abs(value)
            if not low - slack <= value <= high + slack or (value % 1 and variable.is_integer()):
                yield variable
    for component in model.component_objects(pyo.Constraint, active=True):
        for constraint in component.values():
            if constraint.active and not _holds(constraint):
                yield constraint


def _holds(constraint: Any) -> bool:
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
        elif kind in _NUMBERS:
            value = term
        elif kind is LinearExpression or kind is SumExpression:
            value, part, least = _measured(term)
            size, finest = size + part, min(finest, least)
        else:
            value = term.value if getattr(term, "ctype", None) is pyo.Var else pyo.value(term)
        total += value
        size += abs(value)
    return total, size, finest
