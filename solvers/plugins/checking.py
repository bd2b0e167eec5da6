"""Hold values against the model itself, with no use of how the plugins read it."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.var import VarData
from pyomo.core.expr import InequalityExpression
from pyomo.repn import generate_standard_repn

from ..core.expression_sizes import measured

_OF_TERMS = 1e-8  # a row may be broken by this share of the sum of its terms' sizes,
_OF_A_UNIT = 1e-7  # and by this share of the least change that a unit of one variable makes
_ROUNDING = 4e-15  # of the terms' sizes: what adding a constant to a big M can cost
_OF_THE_CONSTANT = 0.1  # a big M is at least this share of its row's constant,
_CANCELLED = 1e-4  # and leaves less than this share of it
_OF_THE_REST = 1e-4  # a share of what is left, by which the row may then be broken


def checked_objective(
    model: Any, values: Mapping[Any, float], units: Mapping[int, float] | None = None
) -> tuple[float, str | None]:
    """Return the objective at `values`, and the name of a part that they break, if there is one.

    `units` holds, by `id`, the typical size of each variable for which that is not 1.
    """
    pairs = list(zip(values.keys(), values.values(), strict=True))
    with _loaded(pairs):
        (objective,) = model.component_data_objects(pyo.Objective, active=True)
        broken = next(_broken(model, pairs, units or {}), None)
        return measured(objective.expr, {})[0], None if broken is None else broken.name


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


def _broken(
    model: Any, pairs: list[tuple[Any, float]], units: Mapping[int, float]
) -> Iterator[Any]:
    for variable, value in pairs:
        if not variable.fixed:
            low, high = variable.bounds
            slack = _OF_A_UNIT * units.get(id(variable), 1.0) + _OF_TERMS * abs(value)
            within = (low is None or value >= low - slack) and (
                high is None or value <= high + slack
            )
            if not within or (value % 1 and variable.is_integer()):
                yield variable
    for component in model.component_objects(pyo.Constraint, active=True):
        for constraint in component.values():
            if constraint.active and not _holds(constraint, units):
                yield constraint


def _holds(constraint: Any, units: Mapping[int, float]) -> bool:
    relation = constraint.expr
    if relation.__class__ is InequalityExpression:
        left, right = relation.args
        if left.__class__ is right.__class__ is VarData and left.value <= right.value:
            return True  # as most rows of a model at sites do
    low, body, high = constraint.to_bounded_expression()
    value, size, finest = measured(body, units)
    slack = _OF_TERMS * size + (_OF_A_UNIT * finest if finest < math.inf else 0)
    for side, sign in ((low, -1), (high, 1)):
        excess = -math.inf if side is None else sign * (value - pyo.value(side))
        if not excess <= slack:
            return False
        if excess > _ROUNDING * size and _hides_behind_big_m(body, pyo.value(side), excess):
            return False
    return True


def _hides_behind_big_m(body: Any, side: float, excess: float) -> bool:
    """Tell whether a row is clearly broken once an M has cancelled, as in M·(1 − y) at y = 1."""
    form = generate_standard_repn(body, quadratic=False)
    constant = form.constant - side
    switched, others = 0.0, 0.0
    for variable, factor in zip(form.linear_vars, form.linear_coefs, strict=True):
        term = factor * (variable.value or 0)
        is_on = variable.value == 1 and variable.is_integer()
        if is_on and abs(term) >= _OF_THE_CONSTANT * abs(constant):
            switched += term
        else:
            others += abs(term)
    rest = abs(constant + switched) + others
    return bool(rest < _CANCELLED * abs(constant) and excess > _OF_THE_REST * rest)
