"""Any linear Pyomo model as arrays.

Unlike `CompiledModel`, it keeps a fixed binary as a column, since an existing site is still a site.
It also walks the usual expressions itself, which is several times faster than Pyomo's general way.
"""

import math
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.var import VarData
from pyomo.core.expr import (
    InequalityExpression,
    MonomialTermExpression,
    NegationExpression,
    ProductExpression,
    SumExpression,
    is_fixed,
)
from pyomo.repn import generate_standard_repn
from scipy import sparse

from mflp_models.errors import InputError
from mflp_models.formulations.blueprint import kind_of

from ...core.expression_sizes import sides_less_constant
from ...core.linear_model import LinearModel
from ..additions import foreign_part, interval, unusable

_NUMBERS = (float, int)


class NotRecognised(Exception):
    """The first thing that keeps a model from being read as facility location."""

    def refuse(self, model: Any) -> NoReturn:
        """Raise the error that the user sees."""
        raise InputError(
            f"model {getattr(model, 'name', type(model).__name__)} was not built by mip_model or "
            f"relaxation_model, and is not recognised as facility location: {self}. State the data "
            "with Instance.from_distances and add your rows to its mip_model, or use a general "
            "solver"
        ) from None


@dataclass(frozen=True, eq=False)
class FlatModel:
    """`linear` minimises `sense` times the objective. The lists give its columns and rows."""

    linear: LinearModel
    variables: list[Any]
    constraints: list[Any]
    sense: int  # 1 if the model minimises, and −1 if it maximises

    @classmethod
    def of(cls, model: Any) -> "FlatModel":
        """Read the active parts of every active block."""
        objective = _only_objective(model)
        constraints = list(model.component_data_objects(pyo.Constraint, active=True))
        terms, starts, sides, part = _Terms(), [0], [], objective
        try:
            for part in constraints:
                sides.append(terms.add_row(part))
                starts.append(len(terms.columns))
            part, sense = objective, 1 if objective.is_minimizing() else -1
            offset = terms.add(objective.expr, sense)
        except (ValueError, TypeError, ArithmeticError) as error:  # such as a Param with no value
            raise NotRecognised(f"{kind_of(part)} {part.name} cannot be used: {error}") from None
        shape = len(constraints) + 1, len(terms.variables)
        entries = np.array(terms.entries, dtype=float)
        matrix = sparse.csr_array((entries, terms.columns, [*starts, len(entries)]), shape)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        row_lower, row_upper = np.reshape(sides, (-1, 2)).astype(float).T
        usable = np.append((row_lower < np.inf) & (row_upper > -np.inf), math.isfinite(offset))
        usable[matrix.tocoo().row[~np.isfinite(matrix.data)]] = False
        if not usable.all():
            part = [*constraints, objective][usable.argmin()]
            raise NotRecognised(f"{kind_of(part)} {part.name} has a number that is not finite")
        cost = matrix[[-1]].toarray()[0]
        domains = _domains(terms.variables)
        linear = LinearModel(cost, matrix[:-1], row_lower, row_upper, *domains, offset)
        return cls(linear, terms.variables, constraints, sense)


def _only_objective(model: Any) -> Any:
    if not isinstance(model, pyo.Block) and not hasattr(model, "component_objects"):
        raise NotRecognised("it is not a Pyomo model")
    if fault := foreign_part(model):
        raise NotRecognised(fault)
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise NotRecognised(f"it has {len(objectives)} active objectives, and needs one")
    return objectives[0]


def _domains(variables: list[Any]) -> tuple[Any, Any, Any]:
    """Return the variables' lower and upper bounds, and which are integer."""
    is_integer: dict[int, bool] = {}  # by domain, as asking each variable is slow
    bounds, integer = [], []
    for variable in variables:
        if variable.fixed or id(variable.domain) not in is_integer:
            if fault := unusable(variable):
                raise NotRecognised(fault)
            is_integer[id(variable.domain)] = variable.is_integer()
        integer.append(is_integer[id(variable.domain)])
        bounds.append((round(variable.value),) * 2 if variable.fixed else variable.bounds)
    lower, upper = np.array(bounds, dtype=float).reshape(-1, 2).T
    lower, upper = (
        np.where(np.isnan(lower), -np.inf, lower),
        np.where(np.isnan(upper), np.inf, upper),
    )
    return lower, upper, np.array(integer, dtype=bool)


class _Terms:
    """The linear terms of one expression after another."""

    def __init__(self) -> None:
        self.variables: list[Any] = []
        self.numbers: dict[int, int] = {}
        self.columns: list[int] = []
        self.entries: list[float] = []

    def add_row(self, constraint: Any) -> tuple[float, float]:
        """Add a constraint's terms, and return its sides."""
        relation = constraint.expr
        if relation.__class__ is InequalityExpression:
            left, right = relation.args
            if left.__class__ is right.__class__ is VarData:  # as most links are
                return -math.inf, -self._add_variable(left, 1) - self._add_variable(right, -1)
        low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
        return sides_less_constant(body, self.add(body, 1), *interval((low, high)))

    def add(self, expression: Any, factor: float) -> float:
        """Add the terms of `factor` times an expression, and return its constant."""
        constant = 0.0
        for term in expression.args if isinstance(expression, SumExpression) else (expression,):
            kind = term.__class__
            if kind is MonomialTermExpression:
                times, variable = term.args
                times = times if times.__class__ in _NUMBERS else pyo.value(times)
                constant += self._add_variable(variable, factor * times)
            elif isinstance(term, VarData):
                constant += self._add_variable(term, factor)
            else:
                constant += self._add_compound(term, factor)
        return constant

    def _add_compound(self, term: Any, factor: float) -> float:
        if term.__class__ in _NUMBERS:
            return factor * term
        if isinstance(term, SumExpression):
            return self.add(term, factor)
        if isinstance(term, NegationExpression):
            return self.add(term.args[0], -factor)
        if hasattr(term, "is_named_expression_type") and term.is_named_expression_type():
            return self.add(term.expr, factor)
        if isinstance(term, ProductExpression) and is_fixed(term.args[0]):
            return self.add(term.args[1], factor * pyo.value(term.args[0]))
        form = generate_standard_repn(term, quadratic=False)
        if not form.is_linear():
            raise ValueError("it is not linear")
        for variable, coefficient in zip(form.linear_vars, form.linear_coefs, strict=True):
            self._add_variable(variable, factor * coefficient)
        return factor * form.constant

    def _add_variable(self, variable: Any, factor: float) -> float:
        if variable.fixed and not variable.is_binary():
            return factor * pyo.value(variable) if factor else 0.0
        column = self.numbers.get(id(variable))
        if column is None:
            column = self.numbers[id(variable)] = len(self.variables)
            self.variables.append(variable)
        self.columns.append(column)
        self.entries.append(factor)
        return 0.0
