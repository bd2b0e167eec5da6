"""The smooth terms that a modeller has added to the objective of `relaxation_model`."""

from collections import Counter
from typing import Any

import numpy as np
from pyomo.core import Objective
from pyomo.core.expr import SumExpression, identify_variables

from mflp_models.errors import InputError
from mflp_models.geometry import Floats

from .differentiation import Differentiable


def added_terms(objective: Any, built: Any) -> list[Any] | None:
    """Return what a sum has besides the terms that it was built with; None if it lost any."""
    if objective is built:
        return []
    missing, added = Counter(map(id, _summands(built))), []
    for term in _summands(objective):
        if missing[id(term)]:
            missing[id(term)] -= 1
        else:
            added.append(term)
    return None if missing.total() else added


def _summands(expression: Any) -> list[Any]:
    if not isinstance(expression, SumExpression):
        return [expression]
    return [term for operand in expression.args for term in _summands(operand)]


def terms_added_to(model: Any, built: Any) -> list[Any]:
    """Return the terms that the model's active objective has besides those of `built`."""
    (objective,) = model.component_data_objects(Objective, active=True)
    return added_terms(objective.expr, built) or []


class SmoothTerms:
    """Their sum, as a function of U and V."""

    def __init__(self, model: Any, terms: list[Any]) -> None:
        total = sum(terms)
        for variable in identify_variables(total, include_fixed=False):
            if variable.parent_component().name not in ("U", "V"):
                raise InputError(
                    f"the objective's added terms may use U and V, not {variable.name}"
                )
        variables = [*model.U.values(), *model.V.values()]
        self._function = Differentiable(total, variables, "the objective")

    def __call__(self, shares: Floats, centers: Floats) -> tuple[float, Floats, Floats]:
        """Return the value, and its slopes along the shares and along the centres."""
        value, slopes = self._function(np.append(shares, centers))
        along_shares, along_centers = np.split(np.nan_to_num(slopes), [shares.size])
        value = np.inf if np.isnan(value) else value
        return value, along_shares.reshape(shares.shape), along_centers.reshape(centers.shape)
