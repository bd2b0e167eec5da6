"""Read a DC program: its variables, their linear rows, and its two convex functions."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet
from pyomo.core.expr import identify_variables
from pyomo.repn import generate_standard_repn
from scipy import sparse

from mflp_models.errors import InputError
from mflp_models.formulations.dc import dc_parts
from mflp_models.geometry import Floats

from ...core.linear_model import LinearModel
from ..additions import foreign_part, interval


@dataclass(frozen=True, eq=False)
class DcProgram:
    """Minimise g − h over the `region`, whose columns are the `variables` and whose cost is 0."""

    g: Any
    h: Any
    variables: list[Any]
    region: LinearModel

    @classmethod
    def of(cls, model: Any) -> "DcProgram":
        """Read a model, or refuse by name what Algorithm 2 cannot keep to."""
        objective, *others = model.component_data_objects(pyo.Objective, active=True)
        parts = dc_parts(objective)
        if others or parts is None:
            raise InputError(f"objectives {objective.name} and {others[0].name} are both active")
        if not objective.is_minimizing() or not _is_same(objective.expr, parts.difference):
            raise InputError(
                f"objective {objective.name} was changed after dc_objective made it, so it is no "
                "longer g − h to minimise; call dc_objective again"
            )
        if fault := foreign_part(model):
            raise InputError(fault)
        rows = list(model.component_data_objects(pyo.Constraint, active=True))
        variables = _free_variables([parts.g, parts.h, *(row.body for row in rows)])
        return cls(parts.g, parts.h, variables, _region(rows, variables))

    def start(self) -> Floats:
        """Return the variables' values, with 0 for one that has none, within their bounds."""
        values = np.array([variable.value or 0.0 for variable in self.variables], dtype=float)
        return np.clip(values, self.region.lower, self.region.upper)

    def admits(self, point: Floats) -> bool:
        """Tell whether a point within the bounds meets the rows, but for a solver's tolerance."""
        region = self.region
        activity, slack = region.matrix @ point, 1e-8 * (abs(region.matrix) @ np.abs(point) + 1)
        holds = (activity >= region.row_lower - slack) & (activity <= region.row_upper + slack)
        return bool(holds.all() and (region.lower <= region.upper).all())


def linear_row(expression: Any, columns: dict[int, int]) -> tuple[sparse.csr_array, float] | None:
    """Return an expression's coefficients and its constant, or None if it is not linear."""
    form = generate_standard_repn(expression, quadratic=False)
    if not form.is_linear():
        return None
    places = [0] * len(form.linear_vars), [columns[id(one)] for one in form.linear_vars]
    row = sparse.csr_array((form.linear_coefs, places), (1, len(columns)), dtype=float)
    return row, float(form.constant)


def _is_same(first: Any, second: Any) -> bool:
    return first is second or (pyo.is_constant(first) and pyo.is_constant(second))


def _free_variables(expressions: list[Any]) -> list[Any]:
    found = ComponentSet(one for part in expressions for one in identify_variables(part))
    for variable in found:
        if variable.fixed and variable.value is None:
            raise InputError(f"{variable.name} is fixed without a value")
        if not (variable.fixed or variable.is_continuous()):
            raise InputError(
                f"variable {variable.name} is not continuous, and Algorithm 2 needs a convex "
                "region; relax it, and add a penalty to h that favours whole values"
            )
    return [variable for variable in found if not variable.fixed]


def _region(rows: list[Any], variables: list[Any]) -> LinearModel:
    columns, size = {id(one): column for column, one in enumerate(variables)}, len(variables)
    matrices, sides = [sparse.csr_array((0, size))], []
    for row in rows:
        if (form := linear_row(row.body, columns)) is None:
            raise InputError(
                f"constraint {row.name} is not linear; with dc_objective, mflp_dca takes bounds "
                "and linear rows"
            )
        matrices.append(form[0])
        sides.append(np.subtract(interval((row.lb, row.ub)), form[1]))
    lower, upper = np.reshape([interval(one.bounds) for one in variables], (-1, 2)).T
    low, high = np.reshape(sides, (-1, 2)).T
    matrix = sparse.vstack(matrices, format="csr")
    return LinearModel(np.zeros(size), matrix, low, high, lower, upper, np.zeros(size, bool), 0.0)
