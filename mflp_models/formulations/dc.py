"""An objective that is the difference of two convex functions."""

from numbers import Real
from typing import Any, NamedTuple

import pyomo.environ as pyo

from ..errors import InputError


class DcParts(NamedTuple):
    """The two convex functions, and their difference as the objective was given it."""

    g: Any
    h: Any
    difference: Any


def dc_objective(g: Any, h: Any) -> Any:
    """Return a Pyomo objective that minimises g − h, for the solver `mflp_dca`.

    Args:
        g, h: convex expressions of continuous variables, or numbers. Either may use `abs`.
            Convexity is not checked, but the solver warns if a step shows that it fails.

    Raises:
        InputError: if either is not a numeric expression.

    Example:
        >>> import pyomo.environ as pyo
        >>> model = pyo.ConcreteModel()
        >>> model.x = pyo.Var(initialize=2)
        >>> model.objective = dc_objective(model.x**4, 2 * model.x**2)
        >>> pyo.value(model.objective)
        8
    """
    for name, part in (("g", g), ("h", h)):
        is_expression = hasattr(part, "is_numeric_type") and part.is_numeric_type()
        if not (isinstance(part, Real) or (is_expression and not part.is_indexed())):
            raise InputError(f"{name} must be a Pyomo expression or a number, not {part!r:.60}")
    parts = DcParts(g, h, g - h)
    objective = pyo.Objective(expr=parts.difference)
    objective._mflp_dc = parts
    return objective


def dc_parts(objective: Any) -> DcParts | None:
    """Return what `dc_objective` was given, or None for any other objective."""
    return getattr(objective, "_mflp_dc", None)
