"""Read Pyomo rows by their linear form, whatever their names and however they are written."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from pyomo.repn import generate_standard_repn
from scipy import sparse

from mflp_models.formulations.blueprint import kind_of
from mflp_models.geometry import Floats

from ..core.expression_sizes import sides_less_constant
from .additions import interval, unusable


class Column(NamedTuple):
    """A variable is `shift` + `factor` times the value of the column `number`."""

    number: int
    factor: float = 1.0
    shift: float = 0.0


class RowReader:
    """Collects rows over given columns. A variable that it does not know gets a new column.

    Attributes:
        own: those variables, in the order of their columns.
        parts: the constraint, or the narrowed variable, behind each row.
        faults: why any could not be read.
    """

    def __init__(self, columns: dict[int, Column], count: int, internal: list[Any]) -> None:
        self.columns, self.first_own = columns, count
        self.internal = {id(component) for component in internal}
        self.own: list[Any] = []
        self.parts: list[Any] = []
        self.faults: list[str] = []
        self._starts, self._ends = [0], list[tuple[float, float]]()
        self._numbers: list[int] = []
        self._entries: list[float] = []

    @property
    def width(self) -> int:
        """The number of columns so far."""
        return self.first_own + len(self.own)

    def column(self, variable: Any) -> Column:
        """Return a variable's column."""
        if id(variable) not in self.columns:
            self.columns[id(variable)] = Column(self.width)
            self.own.append(variable)
        return self.columns[id(variable)]

    def add_constraint(self, constraint: Any) -> None:
        """Add a constraint as a row."""
        with self._faults_of(constraint):
            low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
            numbers, entries, constant = self._form(body)
            sides = sides_less_constant(body, constant, *interval((low, high)))
            self._add(constraint, numbers, entries, sides)

    def add_bounds(self, variable: Any) -> None:
        """Add a variable's bounds, or the value that it is fixed at, as a row."""
        number, factor, shift = self.column(variable)
        ends = (variable.value, variable.value) if variable.fixed else variable.bounds
        low, high = interval(ends)
        self._add(variable, [number], [factor], (low - shift, high - shift))

    def objective(self, objective: Any) -> tuple[list[int], list[float], float]:
        """Return an objective's columns, their costs and its constant, to be minimised."""
        with self._faults_of(objective):
            return self._form(objective.expr if objective.is_minimizing() else -objective.expr)
        return [], [], 0.0

    def rows(self) -> tuple[Any, Floats, Floats]:
        """Return the matrix and its two sides."""
        shape = (len(self.parts), self.width)
        matrix = sparse.csr_array((self._entries, self._numbers, self._starts), shape, dtype=float)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        lower, upper = np.reshape(self._ends, (-1, 2)).T
        return matrix, lower, upper

    def _add(
        self, part: Any, numbers: list[int], entries: list[float], ends: tuple[float, float]
    ) -> None:
        if math.isnan(ends[0]) or math.isnan(ends[1]):
            raise ValueError("a side is not a number")
        self.parts.append(part)
        self._numbers += numbers
        self._entries += entries
        self._starts.append(len(self._numbers))
        self._ends.append(ends)

    def _form(self, expression: Any) -> tuple[list[int], list[float], float]:
        form = generate_standard_repn(expression, quadratic=False)
        if not form.is_linear():
            raise ValueError("it is not linear")
        numbers, entries, constant = [], [], float(form.constant)
        for variable, coefficient in zip(form.linear_vars, form.linear_coefs, strict=True):
            column = self.columns.get(id(variable))
            if column is None:
                if id(variable.parent_component()) in self.internal:
                    raise ValueError(f"{variable.name} is internal to the model")
                if fault := unusable(variable):
                    raise ValueError(fault)
                column = self.column(variable)
            numbers.append(column.number)
            entries.append(coefficient * column.factor)
            constant += coefficient * column.shift
        if not math.isfinite(constant + sum(entries)):
            raise ValueError("a coefficient is not finite")
        return numbers, entries, constant

    @contextmanager
    def _faults_of(self, part: Any) -> Iterator[None]:
        try:
            yield
        except (ValueError, TypeError, ArithmeticError) as error:  # such as a Param with no value
            self.faults.append(f"{kind_of(part)} {part.name} cannot be used: {error}")
