"""Algorithm 2's convex step: minimise g(x) − ⟨y, x⟩ over the region.

A term c·|a·x + b| of g with c > 0 becomes c·t, with a new column t and the rows t ≥ ±(a·x + b).
What is left is mostly smooth. HiGHS takes it if it is linear or quadratic, and SciPy otherwise.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.core.expr.numeric_expr import AbsExpression
from pyomo.repn import generate_standard_repn
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, minimize

from mflp_models.geometry import Floats

from ...core.highs import LinearProgram
from ...core.linear_model import LinearModel
from ...core.run import Run
from ...core.stopped import Stopped
from ..differentiation import Differentiable, terms_of
from .program import DcProgram, linear_row

_TOLERANCE = 1e-9  # HiGHS's, on rows and reduced costs
_MOST_STEPS = 1000  # of SciPy's methods


class NoMinimum(Exception):
    """The step's function falls without end."""


class Subproblem:
    """The step for one program. `solver` names what solves it."""

    def __init__(self, program: DcProgram) -> None:
        self._size = len(program.variables)
        columns = {id(one): column for column, one in enumerate(program.variables)}
        kinks, others = [], []
        for factor, term in terms_of(program.g):
            is_abs = isinstance(term, AbsExpression) and factor > 0
            inner = linear_row(term.args[0], columns) if is_abs else None
            kinks += [(factor, *inner)] if inner else []
            others += [] if inner else [factor * term]
        self._model = _with_epigraphs(program.region, kinks)
        self._kinks, self._smooth = kinks, Differentiable(sum(others), program.variables, "g")
        self._highs, self._slopes = self._as_highs(sum(others), columns)
        self.solver = "HiGHS" if self._highs else "SciPy"

    def minimiser(self, y: Floats, start: Floats, run: Run) -> Floats:
        """Return the next iterate.

        Raises:
            NoMinimum: if there is none.
            Stopped: if the run ends first.
        """
        if self._highs:
            self._highs.set_costs(np.arange(self._size), self._slopes - y)
            answer = self._highs.solve(run)
            if answer.status == "unbounded":
                raise NoMinimum
            if answer.status == "optimal" and answer.values is not None:
                return answer.values[: self._size]
        return self._by_scipy(y, start, run)

    def _as_highs(
        self, smooth: Any, columns: dict[int, int]
    ) -> tuple[LinearProgram | None, Floats]:
        """Return the program if g is linear or quadratic, and g's slope at 0."""
        form = generate_standard_repn(smooth, quadratic=True)
        slopes = np.zeros(self._size)
        if form.nonlinear_expr is not None:
            return None, slopes
        np.add.at(slopes, [columns[id(one)] for one in form.linear_vars], form.linear_coefs)
        program = LinearProgram.of(self._model, tolerance=_TOLERANCE)
        if form.quadratic_vars:
            places = np.array([[columns[id(one)] for one in pair] for pair in form.quadratic_vars])
            shape = (len(self._model.cost),) * 2
            half = sparse.csr_array((form.quadratic_coefs, tuple(places.T)), shape, dtype=float)
            program.set_hessian(half + half.T)
        return program, slopes

    def _by_scipy(self, y: Floats, start: Floats, run: Run) -> Floats:
        model, size = self._model, self._size

        def value_and_slope(point: Floats) -> tuple[float, Floats]:
            if run.stop_reason():
                raise Stopped
            value, slope = self._smooth(point[:size])
            value += float(model.cost @ point - y @ point[:size])
            slope = model.cost + np.append(slope - y, np.zeros(len(point) - size))
            # Outside g's domain, a line search must be sent back and not be given NaN.
            return np.nan_to_num(value, nan=1e300), np.nan_to_num(slope, posinf=1e12, neginf=-1e12)

        first = np.append(start, [abs((row @ start)[0] + shift) for _, row, shift in self._kinks])
        matrix, is_equation = model.matrix.toarray(), model.row_lower == model.row_upper
        rows = [
            LinearConstraint(matrix[some], model.row_lower[some], model.row_upper[some])
            for some in (is_equation, ~is_equation)
            if some.any()
        ]
        found = minimize(
            value_and_slope,
            first,
            jac=True,
            method="SLSQP" if rows else "L-BFGS-B",
            bounds=Bounds(model.lower, model.upper),
            constraints=rows,
            tol=1e-14,
            options={"maxiter": _MOST_STEPS},
        )
        if not np.abs(found.x).max(initial=0) < 1e100:
            raise NoMinimum
        return found.x[:size]


def _with_epigraphs(region: LinearModel, kinks: list[tuple[float, Any, float]]) -> LinearModel:
    """Add a column for each absolute value, at its factor's cost."""
    if not kinks:
        return region
    factors, rows, shifts = zip(*kinks, strict=True)
    count, inner, own = len(kinks), sparse.vstack(rows), sparse.eye_array(len(kinks))
    return replace(
        region,
        cost=np.append(region.cost, factors),
        matrix=sparse.block_array([[region.matrix, None], [-inner, own], [inner, own]]).tocsr(),
        row_lower=np.concatenate([region.row_lower, shifts, np.negative(shifts)]),
        row_upper=np.append(region.row_upper, np.full(2 * count, np.inf)),
        lower=np.append(region.lower, np.zeros(count)),
        upper=np.append(region.upper, np.full(count, np.inf)),
        integer=np.append(region.integer, np.zeros(count, dtype=bool)),
    )
