"""What the models of other objectives and costs share, with and without sites."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo

from ..instance import Instance
from ..solution import Solution
from .blueprint import Blueprint
from .mip_size import shares_points
from .skeleton import Values, linear


@dataclass(eq=False)
class ObjectiveBlueprint(Blueprint, ABC):
    """A model of an instance with another objective or cost."""

    @property
    def error(self) -> float:
        """The largest share of a distance by which the model can understate it."""
        return 0.0

    @abstractmethod
    def values(self, model: Any, solution: Solution) -> Values:
        """Yield each variable with its value at a solution."""


def share_domain(instance: Instance) -> Any:
    """Return the domain of a share."""
    return pyo.UnitInterval if shares_points(instance) else pyo.Binary


def add_service_level(model: Any, instance: Instance, covered: list[Any]) -> None:
    """Add the row of `min_covered`, from each point's covered share."""
    weights = instance.weights / instance.weights.mean()
    share = sum(weight * part for weight, part in zip(weights.tolist(), covered, strict=True))
    model.service_level = pyo.Constraint(
        expr=at_least(model, share, (instance.min_covered or 0.0) * instance.n)
    )


def at_least(model: Any, expression: Any, least: float) -> Any:
    """Return a row. Pyomo refuses one without variables, so that gets any variable times 0."""
    if isinstance(expression, int | float):
        expression = expression + linear((0.0, next(model.component_data_objects(pyo.Var))))
    return expression >= least


def leave_out_cost(model: Any, instance: Instance) -> Any:
    """Return what is paid for the points that are left out."""
    prices = instance.leave_out_costs.tolist()
    return sum(
        model.weight[j] * prices[j] * share for j, share in getattr(model, "left_out", {}).items()
    )


def left_out_values(model: Any, served: Any) -> Values:
    """Yield the variables `left_out`, given the share of each point that is served."""
    for j, variable in getattr(model, "left_out", {}).items():
        missing = 1 - float(served[j])
        yield variable, 0.0 if math.isclose(missing, 0, abs_tol=1e-9) else missing
