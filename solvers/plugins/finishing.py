"""Branch and bound on the model itself: HiGHS's for solutions, and our own for the proof."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from mflp_models.formulations.mip_blueprint import MipBlueprint
from mflp_models.geometry import Floats

from ..core.compiled_model import CompiledModel
from ..core.highs import HighsAnswer, LinearProgram
from ..core.linear_proof import node_budget, prove
from ..core.proposal import StopReason
from ..core.run import Run
from .extended.strategy import Strategy
from .extended.tuning import FINISH, NO_STRONG_BRANCHING
from .loading import as_plan, model_values
from .reading import ModelReading

# The most entries of U. The model for centres anywhere has a weak LP bound, and the one at sites
# a strong one.
MOST_PAIRS = 150
MOST_PAIRS_AT_SITES = 30_000

_OPTIONS = {"mip_allow_restart": False} | NO_STRONG_BRANCHING
_UNCONFIRMED = {
    "infeasible": "HiGHS calls the model infeasible, but that could not be confirmed.",
    "unbounded": "HiGHS calls the model unbounded, but that could not be confirmed.",
    "optimal": "HiGHS calls its solution optimal, but that could not be confirmed.",
    "failed": "HiGHS failed on the model, whose numbers may span too wide a range.",
}


def is_linear(reading: ModelReading) -> bool:
    """Tell whether HiGHS can take the model at all."""
    blueprint = reading.blueprint
    return reading.instance.at_sites or (
        isinstance(blueprint, MipBlueprint) and blueprint.folds > 0
    )


def is_small(reading: ModelReading) -> bool:
    """Tell whether branch and bound on the whole model may well close the gap."""
    most = MOST_PAIRS_AT_SITES if reading.instance.at_sites else MOST_PAIRS
    return is_linear(reading) and len(reading.model.U) <= most


def before_finish(reading: ModelReading, strategy: Strategy, run: Run) -> Run:
    """Return the part of a run that a small model gives to the earlier stages."""
    if len(reading.model.U) <= FINISH.tiny * MOST_PAIRS and not reading.instance.split:
        rounds = min(run.options.iterations or FINISH.tiny_iterations, FINISH.tiny_iterations)
        return run.part(share=FINISH.own_methods_share, iterations=rounds)
    return run if strategy.equivalent else run.part(share=FINISH.own_methods_share)


class Finish:
    """The model with scaled rows and columns. A heuristic wants only a first solution of it.

    Attributes:
        values: the last solution of the model. Its distances may be short by the cone's error.
        raised_bound: whether the findings' bound now comes from here.
    """

    def __init__(self, reading: ModelReading, strategy: Strategy) -> None:
        self.reading, self.strategy, self.findings = reading, strategy, strategy.findings
        self.cost_unit = strategy.program.bound_unit
        (objective,) = reading.model.component_data_objects(pyo.Objective, active=True)
        self.compiled = CompiledModel(reading.model, objective=objective.expr / self.cost_unit)
        self.units = np.array([reading.units.get(id(one), 1.0) for one in self.compiled.variables])
        self.model = self.compiled.program.model.scaled(self.units)
        self.values: pyo.ComponentMap | None = None
        self.raised_bound = False

    def solve(self, run: Run) -> StopReason:
        """Improve the findings, and return why that ended."""
        findings, proves = self.findings, self.strategy.proves
        answer = self._ask_highs(run.part(share=FINISH.highs_share) if proves else run)
        if findings.settled or (not proves and (self.values or answer.stop_reason)):
            return answer.stop_reason or "bound_limit"
        first = np.zeros(len(self.units), dtype=bool)
        if self.reading.instance.at_sites:
            openings = self.compiled.columns(self.reading.model.open.values())
            first[openings[openings >= 0]] = True
        proof = prove(
            self.model,
            run,
            best=findings.objective / self.cost_unit,
            gap=run.options.gap / 2,
            nodes=node_budget(run.options.iterations),
            branch_first=first,
            on_solution=lambda values: self._take(values, run),
        )
        if proof.infeasible:
            if self.values is None:
                findings.rule_out("Branch and bound proved that the model has no solution.")
        elif proves and findings.bound < proof.bound * self.cost_unit:
            findings.prove(proof.bound * self.cost_unit)
            self.raised_bound = True
        if not findings.settled and answer.status in _UNCONFIRMED:
            reached = proof.bound >= answer.objective - run.options.gap * abs(answer.objective)
            findings.notes += [] if reached else [_UNCONFIRMED[answer.status]]
        return proof.stop_reason or "bound_limit"

    def _ask_highs(self, run: Run) -> HighsAnswer:
        plan, start, nodes = self.findings.plan, None, run.options.iterations
        if plan:
            values = model_values(self.reading, self.strategy.program, plan)
            start = self.compiled.start(values.items()) / self.units
            if not self.reading.instance.at_sites:
                nodes = min(nodes or FINISH.highs_nodes, FINISH.highs_nodes)
        return LinearProgram.of(self.model, tolerance=1e-8, tuning=_OPTIONS).solve(
            run,
            start=start,
            gap=run.options.gap / 4,
            nodes=nodes,
            on_solution=lambda values: self._take(values, run),
        )

    def _take(self, solution: Floats, run: Run) -> bool:
        """Offer a solution of the scaled model, and tell whether the search can stop."""
        reading, program = self.reading, self.strategy.program
        rounded = np.where(self.model.integer, solution.round() + 0.0, solution) * self.units
        found: Any = pyo.ComponentMap(zip(self.compiled.variables, rounded.tolist(), strict=True))
        plan = as_plan(reading, program, found.get)
        self.values = model_values(reading, program, plan)
        for variable in reading.own:  # the plan has these rounded and within their bounds
            found.pop(variable, None)
        self.values.update(found)
        self.strategy.take(plan, run)
        return self.findings.settled if self.strategy.proves else self.findings.plan is not None
