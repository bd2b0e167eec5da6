"""A linear Pyomo model as a `LinearProgram`.

Pyomo's own interface to HiGHS takes over the terminal while it runs, and loses the incumbent at
Ctrl-C.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn
from scipy import sparse

from mflp_models.geometry import Floats, Indices

from .expression_sizes import sides_less_constant
from .highs import LinearProgram


class NotLinear(ValueError):
    """`component` is not linear in the variables that are free."""

    def __init__(self, component: Any) -> None:
        super().__init__(f"{component.name} is not linear")
        self.component = component


class CompiledModel:
    """The active constraints and objective of a model, with fixed variables as constants.

    Attributes:
        program: minimises the objective, or its negative if the model maximises.
        variables: the free variables that occur, one for each column.
        constraints: one for each row.

    `constraints` and `objective`, an expression to minimise, replace the model's own. `relax`
    drops integrality. `tolerance` and `tuning` are `LinearProgram`'s.
    """

    def __init__(
        self,
        model: Any,
        *,
        constraints: Iterable[Any] | None = None,
        objective: Any = None,
        relax: bool = False,
        tolerance: float | None = None,
        tuning: Mapping[str, Any] | None = None,
    ) -> None:
        if constraints is None:
            constraints = model.component_data_objects(pyo.Constraint, active=True)
        self.constraints = list(constraints)
        self.variables: list[Any] = []
        self._columns: dict[int, int] = {}
        owner = model
        if objective is None:
            (owner,) = model.component_data_objects(pyo.Objective, active=True)
            objective = owner.expr if owner.is_minimizing() else -owner.expr
        priced, prices, offset = self._linear(objective, owner)
        starts, columns, entries, row_lower, row_upper = [0], [], [], [], []
        for constraint in self.constraints:
            low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
            where, coefficients, constant = self._linear(body, constraint)
            columns += where
            entries += coefficients
            starts.append(len(columns))
            sides = -math.inf if low is None else low, math.inf if high is None else high
            low, high = sides_less_constant(body, constant, *sides)
            row_lower.append(low)
            row_upper.append(high)
        cost = np.zeros(len(self.variables))
        cost[priced] = prices
        bounds = [variable.bounds for variable in self.variables]
        self.program = LinearProgram(
            cost,
            sparse.csr_array((entries, columns, starts), (len(self.constraints), len(cost))),
            row_lower,
            row_upper,
            [-math.inf if low is None else low for low, _ in bounds],
            [math.inf if high is None else high for _, high in bounds],
            [variable.is_integer() and not relax for variable in self.variables],
            offset=offset,
            tolerance=tolerance,
            tuning=tuning,
        )

    def columns(self, variables: Iterable[Any]) -> Indices:
        """Return each variable's column, or −1 if it is fixed or does not occur."""
        return np.array([self._columns.get(id(variable), -1) for variable in variables], np.intp)

    def start(self, values: Iterable[tuple[Any, float]]) -> Floats:
        """Return a `start` for the program from pairs of a variable and its value."""
        given = {id(variable): value for variable, value in values}
        return np.array([given.get(id(variable), math.nan) for variable in self.variables], float)

    def load(self, values: Floats) -> None:
        """Give the model's variables the values of a solution."""
        for variable, value in zip(self.variables, values.tolist(), strict=True):
            whole = variable.is_integer() and abs(value - round(value)) < 1e-5
            variable.set_value(round(value) if whole else value, skip_validation=True)

    def _linear(self, expression: Any, owner: Any) -> tuple[list[int], list[float], float]:
        form = generate_standard_repn(expression, quadratic=False)
        if not form.is_linear():
            raise NotLinear(owner)
        for variable in form.linear_vars:
            if self._columns.setdefault(id(variable), len(self.variables)) == len(self.variables):
                self.variables.append(variable)
        columns = [self._columns[id(variable)] for variable in form.linear_vars]
        return columns, list(form.linear_coefs), float(form.constant)
