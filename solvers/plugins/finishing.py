"""HiGHS on the model itself, from the plugin's solution and bound."""

import math
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from mflp_models.formulations.mip_blueprint import MipBlueprint
from mflp_models.geometry import Floats

from ..core.compiled_model import CompiledModel
from ..core.proposal import StopReason
from ..core.run import Run
from .extended.rows_alone import safe_bound
from .extended.strategy import Strategy
from .loading import as_plan, model_values
from .reading import ModelReading

# The model for centres anywhere has a weak bound, and the one at sites a strong one.
MOST_PAIRS = 150
MOST_PAIRS_AT_SITES = 30_000
_TINY = 0.25  # up to this share of those, HiGHS is quicker than our tree
_TINY_ROUNDS = 25
_BEFORE_HIGHS = 0.4  # the share of the time for our own methods, if they leave rows out
_TUNING = {"mip_allow_restart": False, "mip_pscost_minreliable": 0}


def is_linear(reading: ModelReading) -> bool:
    """Tell whether HiGHS can take the model at all."""
    blueprint = reading.blueprint
    return reading.instance.at_sites or (
        isinstance(blueprint, MipBlueprint) and blueprint.folds > 0
    )


def is_small(reading: ModelReading) -> bool:
    """Tell whether HiGHS may well close the gap."""
    most = MOST_PAIRS_AT_SITES if reading.instance.at_sites else MOST_PAIRS
    return is_linear(reading) and len(reading.model.U) <= most


def before_highs(reading: ModelReading, strategy: Strategy, run: Run) -> Run:
    """Return the part of a run that a small model gives to our own methods."""
    if len(reading.model.U) <= _TINY * MOST_PAIRS and not reading.instance.split:
        rounds = min(run.options.iterations or _TINY_ROUNDS, _TINY_ROUNDS)
        return run.part(share=_BEFORE_HIGHS, iterations=rounds)
    return run if strategy.equivalent else run.part(share=_BEFORE_HIGHS)


class _Rescaled(NamedTuple):
    """A constraint with coefficients near 1. HiGHS drops tiny ones, and refuses huge ones."""

    constraint: Any

    def to_bounded_expression(self, evaluate_bounds: bool) -> tuple[Any, ...]:
        parts = self.constraint.to_bounded_expression(evaluate_bounds)
        form = generate_standard_repn(parts[1], quadratic=False)
        powers = [math.frexp(entry)[1] for entry in form.linear_coefs if entry] or [1]
        factor = math.ldexp(1.0, 1 - (min(powers) + max(powers)) // 2)
        return tuple(None if part is None else factor * part for part in parts)


class Finish:
    """One run of HiGHS. A heuristic wants only its first solution.

    Attributes:
        values: HiGHS's own last solution. Its distances may be short by the cone's error.
        raised_bound: whether the findings' bound is now HiGHS's.
    """

    def __init__(self, reading: ModelReading, strategy: Strategy) -> None:
        self.reading, self.strategy, self.findings = reading, strategy, strategy.findings
        self.unit = strategy.program.bound_unit
        (objective,) = reading.model.component_data_objects(pyo.Objective, active=True)
        read = {id(part) for part in reading.parts}
        rows = reading.model.component_data_objects(pyo.Constraint, active=True)
        self.compiled = CompiledModel(
            reading.model,
            constraints=(_Rescaled(row) if id(row) in read else row for row in rows),
            objective=objective.expr / self.unit,
            tolerance=1e-8,
            tuning=_TUNING,
        )
        self.values: pyo.ComponentMap | None = None
        self.raised_bound = False

    def solve(self, run: Run) -> StopReason:
        """Improve the findings, and return why that ended."""
        findings, start = self.findings, None
        if findings.plan:
            values = model_values(self.reading, self.strategy.program, findings.plan)
            start = self.compiled.start(values.items())
        answer = self.compiled.program.solve(
            run,
            start=start,
            gap=run.options.gap / 4,
            nodes=run.options.iterations,
            on_solution=lambda values: self._take(values, run),
            on_bound=self._prove,
        )
        if answer.status == "infeasible" and self.values is None:
            findings.rule_out("HiGHS proved that the model has no solution.")
        return answer.stop_reason or "bound_limit"

    def _take(self, solution: Floats, run: Run) -> bool:
        reading, program = self.reading, self.strategy.program
        whole = [variable.is_integer() for variable in self.compiled.variables]
        rounded = np.where(whole, solution.round() + 0.0, solution).tolist()
        found = pyo.ComponentMap(zip(self.compiled.variables, rounded, strict=True))
        plan = as_plan(reading, program, found.get)
        self.values = model_values(reading, program, plan)
        self.values.update(found)
        self.strategy.take(plan, run)
        return self.findings.settled if self.strategy.proves else self.findings.plan is not None

    def _prove(self, bound: float) -> bool:
        bound = safe_bound(bound) * self.unit
        if self.strategy.proves and self.findings.bound < bound < math.inf:
            self.findings.prove(bound)
            self.raised_bound = True
        return self.strategy.proves and self.findings.settled
