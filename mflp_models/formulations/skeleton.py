"""What the Pyomo models have in common.

Constraints are assigned in loops, since a model that holds local rules cannot be pickled.
"""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from ..errors import InputError
from ..geometry import Floats
from ..instance import Instance

Values = Iterator[tuple[Any, float]]  # Pyomo variables, each with a value


def check_instance(instance: Instance) -> None:
    """Refuse anything but an `Instance`."""
    if not isinstance(instance, Instance):
        raise InputError(f"a model needs an Instance, not {type(instance).__name__}")


def linear(*terms: tuple[float, Any]) -> Any:
    """Return the sum of coefficient · variable, several times faster than Pyomo's operators."""
    return LinearExpression([MonomialTermExpression(term) for term in terms])


def total(variables: Iterable[Any]) -> Any:
    """Return the sum of variables."""
    return LinearExpression(list(variables))


def weighted_points(instance: Instance) -> Any:
    """Return a model with the set of points and their mutable weights."""
    model = pyo.ConcreteModel(name=instance.name)
    model.points = pyo.RangeSet(0, instance.n - 1)
    model.weight = pyo.Param(
        model.points,
        initialize=dict(enumerate(instance.weights.tolist())),
        domain=pyo.NonNegativeReals,
        mutable=True,
    )
    return model


def assignment_model(instance: Instance, share_domain: Any) -> Any:
    """Return a model of centres anywhere: U, V, each point served once, and limits on loads."""
    model, k = weighted_points(instance), instance.most_centers
    model.centers = pyo.RangeSet(0, k - 1)
    model.axes = pyo.RangeSet(0, instance.dimension - 1)
    model.U = pyo.Var(model.centers, model.points, domain=share_domain)
    model.V = pyo.Var(model.centers, model.axes)
    for variable, coordinate in paired(model.V, instance.existing):
        variable.fix(coordinate)
    add_left_out(model, instance, share_domain)
    shares = as_grid(model.U, k, instance.n)
    model.served_once = pyo.Constraint(model.points)
    for j, column in enumerate(shares.T):
        model.served_once[j] = total([*column, *left_out(model, j)]) == 1
    if instance.objective == "count":
        model.open = pyo.Var(model.centers, domain=pyo.Binary)
    if instance.capacity is not None or instance.min_load is not None:
        loads = [list(zip(instance.loads.tolist(), row, strict=True)) for row in shares]
        add_load_rows(model, instance.capacities_of(k, None), instance.min_loads_of(k, None), loads)
    return model


def add_load_rows(
    model: Any, capacities: Floats | None, min_loads: Floats | None, loads: list[list[Any]]
) -> None:
    """Add `capacity` and `min_load`, from the terms of each centre's load."""
    opened = model.component("open")
    for name, amounts in (("capacity", capacities), ("min_load", min_loads)):
        if amounts is None:
            continue
        model.add_component(name, rows := pyo.Constraint(model.centers))
        for i, amount in enumerate(amounts.tolist()):
            switch, side = ([], amount) if opened is None else ([(-amount, opened[i])], 0)
            if name == "capacity" and math.isfinite(amount):
                rows[i] = linear(*loads[i], *switch) <= side
            elif name == "min_load" and amount > 0:
                rows[i] = linear(*loads[i], *switch) >= side


def add_left_out(model: Any, instance: Instance, share_domain: Any) -> None:
    """Add `left_out[j]`, the share of a point that no centre serves, for each that may have one."""
    if may_leave := np.flatnonzero(np.isfinite(instance.leave_out_costs)).tolist():
        model.left_out = pyo.Var(may_leave, domain=share_domain)


def left_out(model: Any, point: int) -> list[Any]:
    """Return a list of the point's variable `left_out`, which is empty if it must be served."""
    shares = model.component("left_out")
    return [shares[point]] if shares is not None and point in shares else []


def as_grid(variable: Any, *shape: int) -> np.ndarray:
    """Return a dense Pyomo variable's entries as an array, which is quicker to index."""
    return np.fromiter(variable.values(), dtype=object).reshape(shape)


def paired(variable: Any, values: np.ndarray) -> Values:
    """Yield each entry of an array with the Pyomo variable of the same index."""
    for index, value in np.ndenumerate(values):
        yield variable[index], float(value)
