"""What the two Pyomo models have in common.

Constraints are assigned in loops, since a model that holds local rules cannot be pickled.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ..errors import InputError
from ..instance import Instance


def check_instance(instance: Instance) -> None:
    """Refuse anything but an `Instance`."""
    if not isinstance(instance, Instance):
        raise InputError(f"a model needs an Instance, not {type(instance).__name__}")


def assignment_model(instance: Instance, share_domain: Any) -> Any:
    """Return a model with the index sets, the weights, U, V, and each point served once."""
    model = pyo.ConcreteModel(name=instance.name)
    model.centers = pyo.RangeSet(0, instance.k - 1)
    model.points = pyo.RangeSet(0, instance.n - 1)
    model.axes = pyo.RangeSet(0, instance.dimension - 1)
    model.weight = pyo.Param(
        model.points,
        initialize=dict(enumerate(instance.weights.tolist())),
        domain=pyo.NonNegativeReals,
        mutable=True,
    )
    model.U = pyo.Var(model.centers, model.points, domain=share_domain)
    model.V = pyo.Var(model.centers, model.axes)
    for variable, coordinate in paired(model.V, instance.existing):
        variable.fix(coordinate)
    model.served_once = pyo.Constraint(model.points)
    for j in model.points:
        model.served_once[j] = sum(model.U[i, j] for i in model.centers) == 1
    return model


def paired(variable: Any, values: np.ndarray) -> Iterator[tuple[Any, float]]:
    """Yield each entry of an array with the Pyomo variable of the same index."""
    for index, value in np.ndenumerate(values):
        yield variable[index], float(value)
