"""A whole model as one scaled MIP, for the final branch and bound, and the way back to plans."""

from dataclasses import replace
from typing import Any, Protocol

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from mflp_models.geometry import Floats

from ..core.compiled_model import CompiledModel
from ..core.linear_model import LinearModel
from .extended.program import Mask, Program, ProgramPlan
from .extended.site_tree import rounded_plan
from .extended.symmetry import redundant_pairs
from .loading import as_plan, model_values
from .reading import ModelReading


class WholeModel(Protocol):
    """Its costs are in the program's `bound_unit`."""

    model: LinearModel
    reduced: LinearModel  # with the same optimum, but without some renumberings of the centres
    branch_first: Mask | None

    def start(self, plan: ProgramPlan) -> Floats:
        """Return a plan as a solution of the MIP."""

    def plan(self, solution: Floats) -> ProgramPlan:
        """Score a solution of the MIP with true distances. It may then break rows."""


class WholeModelAtSites:
    """The strong formulation, with share ≤ open for each pair, however the model was written."""

    def __init__(self, program: Program) -> None:
        self.program, first_site = program, program.columns.places.start
        pairs = np.flatnonzero(program.allowed)
        kept = self.kept = np.append(pairs, np.arange(first_site, len(program.cost)))
        sites, points = np.divmod(pairs, program.n)
        numbers, each = np.arange(len(pairs)), sparse.eye_array(len(kept), format="csr")
        is_site = self.branch_first = (first_site <= kept) & (kept < program.columns.places.stop)
        served = sparse.csr_array((np.ones(len(pairs)), (points, numbers)), (program.n, len(kept)))
        count = program.open_count
        blocks: list[tuple[Any, Any, Any]] = [
            (program.matrix[:, kept], program.row_lower, program.row_upper),
            (served, 1, 1),
            (each[numbers] - each[len(pairs) + sites], -np.inf, 0),
            (sparse.csr_array([is_site]), count or 1, count or np.inf),
        ]
        sides = (
            np.concatenate([np.broadcast_to(block[side], block[0].shape[0]) for block in blocks])
            for side in (1, 2)
        )
        integer = program.integer[kept]
        if not program.touches[0].any():  # each point then takes its cheapest open site anyway
            integer[numbers] = False
        self.model = self.reduced = LinearModel(
            program.cost[kept] / program.bound_unit,
            sparse.vstack([block[0] for block in blocks], format="csr", dtype=float),
            next(sides),
            next(sides),
            program.lower[kept],
            program.upper[kept],
            integer,
            program.offset / program.bound_unit,
        )

    def start(self, plan: ProgramPlan) -> Floats:
        """Return a plan as a solution of the MIP."""
        return plan.values[self.kept]

    def plan(self, solution: Floats) -> ProgramPlan:
        """Round away HiGHS's tolerances, and score the solution."""
        program, values = self.program, np.zeros(len(self.program.cost))
        values[self.kept] = solution
        return rounded_plan(program, values)


class WholeModelAnywhere:
    """The Pyomo model itself, with its linear cone.

    Attributes:
        values: its last solution, whose distances may be short by the cone's error.
    """

    branch_first: Mask | None = None

    def __init__(self, reading: ModelReading, program: Program) -> None:
        self.reading, self.program = reading, program
        (objective,) = reading.model.component_data_objects(pyo.Objective, active=True)
        minimised = reading.sense * objective.expr / program.bound_unit
        self.compiled = CompiledModel(reading.model, objective=minimised)
        self.units = np.array([reading.units.get(id(one), 1.0) for one in self.compiled.variables])
        self.model = self.compiled.program.model.scaled(self.units)
        self.values: pyo.ComponentMap | None = None
        upper = self.model.upper.copy()
        if not (program.split or getattr(reading.blueprint, "break_symmetry", False)):
            pairs = np.argwhere(redundant_pairs(reading.program)).tolist()
            columns = self.compiled.columns(reading.model.U[i, j] for i, j in pairs)
            upper[columns[columns >= 0]] = 0
        self.reduced = replace(self.model, upper=upper)

    def start(self, plan: ProgramPlan) -> Floats:
        """Return a plan as a solution of the MIP."""
        values = model_values(self.reading, self.program, plan)
        return self.compiled.start(values.items()) / self.units

    def plan(self, solution: Floats) -> ProgramPlan:
        """Keep a solution's values, and score it with true distances."""
        rounded = np.where(self.model.integer, solution.round() + 0.0, solution) * self.units
        found: Any = pyo.ComponentMap(zip(self.compiled.variables, rounded.tolist(), strict=True))
        plan = as_plan(self.reading, self.program, found.get)
        self.values = model_values(self.reading, self.program, plan)
        for variable in self.reading.own:  # the plan has these rounded and within their bounds
            found.pop(variable, None)
        self.values.update(found)
        return plan
