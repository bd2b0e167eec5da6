"""Solve a model without changing it: read it, find values and a bound, and check the values."""

import math
from functools import partial
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC

from mflp_models.features import PLAIN
from mflp_models.formulations.mip_blueprint import MipBlueprint
from mflp_models.formulations.objectives import ObjectiveBlueprint
from mflp_models.formulations.relaxation import RelaxationBlueprint
from mflp_models.geometry import Floats

from ..core.blas import one_blas_thread
from ..core.run import Run
from ..methods.allocation.infeasibility import evident_infeasibility
from .dc.solving import is_dc_program, solve_dc_program
from .extended.allocation_step import Unbounded
from .extended.center_strategy import CenterStrategy
from .extended.findings import Findings
from .extended.program import Program
from .extended.recognition import Contradiction
from .extended.site_strategy import SiteStrategy
from .extended.strategy import Strategy
from .finishing import solve_and_finish
from .loading import as_plan, model_values, true_cost
from .other_objectives import solve_other_objective
from .outcome import NO_START, UNBOUNDED, ModelOutcome, RowsOfBound
from .reading import ModelReading, is_fed
from .relaxation_solving import solve_relaxation
from .request import Request
from .starts import present_plan, warm_start
from .textbook.solving import solve_textbook_model
from .whole_model import WholeModelAnywhere, WholeModelAtSites

_TOO_COARSE = (
    "The centres are proven optimal for the true cost, but the model's accuracy leaves more than "
    "the gap on its own objective."
)
_UNDERSTATED = "The rows can be met only as the model's cone understates distances."
_OVERSTATED = (
    "The model lets distance[j] exceed the true distance, and it does for {} of the points, such "
    "as {}."
)
_LEAST_VALUE = "Terms added to the objective count in the bound at their least value."


def solve_model(model: Any, request: Request) -> ModelOutcome:
    """Return values that the model itself has been checked with, or say why there are none."""
    if is_dc_program(model):
        return solve_dc_program(model, request)
    blueprint = getattr(model, "_mflp_blueprint", None)
    if blueprint is None:
        return solve_textbook_model(model, request)
    if isinstance(blueprint, ObjectiveBlueprint) and not is_fed(blueprint):
        return solve_other_objective(model, blueprint, request)
    with PauseGC():
        reading = ModelReading.of(model)
    instance = reading.instance
    request.check_method(instance)
    start = warm_start(reading) if request.warmstart else None
    is_relaxation = isinstance(reading.blueprint, RelaxationBlueprint)
    what = "objective" if reading.sense > 0 else "minimised objective"
    show = partial(request.show, what=what) if reading.extended else None
    run = Run(request.options, progress=None if is_relaxation else show)
    try:
        with one_blas_thread(), run.active():
            outcome = (solve_relaxation if is_relaxation else _solve_mip)(
                reading, request, start, run
            )
    except Contradiction as contradiction:
        reason = contradiction.explained(reading.program, reading.parts, reading.own)
        outcome = ModelOutcome(verdict="infeasible", notes=[reason])
    except Unbounded:
        outcome = ModelOutcome(verdict="unbounded", notes=[UNBOUNDED])
    # A row for a least load may have been read as a capacity of the other centres.
    is_restated = outcome.result is None or blueprint.instance.min_load is not None
    if outcome.verdict == "infeasible" and is_restated:
        # The instance itself may be to blame, and the library then has numbers and a remedy.
        stated = blueprint.instance.replace(split=True) if is_relaxation else blueprint.instance
        if (evident := evident_infeasibility(stated, run)) and evident.reason:
            outcome.notes = [evident.reason]
    outcome.sense = reading.sense
    outcome.notes += _about_the_box(reading, outcome)
    if request.warmstart and start is None:
        outcome.notes.append(NO_START)
    with PauseGC():
        outcome.check(model, reading.units)
    return outcome


def _solve_mip(
    reading: ModelReading, request: Request, start: Floats | None, run: Run
) -> ModelOutcome:
    blueprint, findings = reading.blueprint, Findings(run)
    kind = CenterStrategy if reading.program.frame else SiteStrategy
    strategy = kind(reading.program, reading.instance, findings, request.solve, request.proves)
    if isinstance(blueprint, MipBlueprint):
        strategy.shortfall = blueprint.shortfall(strategy.counterpart.instance.weights)
        if blueprint.break_symmetry and reading.extended:
            assert isinstance(strategy, CenterStrategy)
            strategy.renumber(partial(_renumbered, reading.model, blueprint))
    if start is not None and reading.extended:
        findings.offer(present_plan(reading, strategy.program))
    has_rows = reading.extended or not blueprint.instance.features <= PLAIN
    build = partial(_whole_model, reading, strategy.program) if is_linear(reading) else None
    pairs = len(reading.model.U) if has_rows else None
    stop, finish = solve_and_finish(strategy, start, run, build, pairs, request.log)
    outcome = ModelOutcome(stop)
    outcome.result, outcome.verdict = strategy.result, findings.verdict
    outcome.notes = [*(strategy.result.notes if strategy.result else ()), *findings.notes]

    if findings.plan:
        with PauseGC():
            outcome.values = model_values(reading, strategy.program, findings.plan)
        outcome.cost = true_cost(reading, findings.plan)
        if len(points := strategy.program.overstated(findings.plan)):
            outcome.notes.append(_OVERSTATED.format(len(points), points[0]))
    elif finish and isinstance(finish.whole, WholeModelAnywhere) and finish.whole.values:
        values = outcome.values = finish.whole.values
        outcome.cost = true_cost(reading, as_plan(reading, strategy.program, values.get))
        outcome.notes.append(_UNDERSTATED)
    if request.proves and not findings.verdict:
        _state_bound(outcome, reading, strategy, by_finish=bool(finish and finish.raised_bound))
    return outcome


def is_linear(reading: ModelReading) -> bool:
    """Tell whether the whole model is a linear MIP."""
    blueprint = reading.blueprint
    return reading.instance.at_sites or (
        isinstance(blueprint, MipBlueprint) and blueprint.folds > 0
    )


def _whole_model(reading: ModelReading, program: Program) -> WholeModelAnywhere | WholeModelAtSites:
    return WholeModelAnywhere(reading, program) if program.frame else WholeModelAtSites(program)


def _state_bound(
    outcome: ModelOutcome, reading: ModelReading, strategy: Strategy, by_finish: bool
) -> None:
    findings, frame, result = strategy.findings, strategy.program.frame, strategy.result
    if findings.bound == -math.inf:
        return
    outcome.bound = findings.bound
    outcome.rows = RowsOfBound.of(
        reading.parts, reading.added, None if by_finish else strategy.uses
    )
    if frame and strategy.floored.any() and not by_finish:
        outcome.notes.append(_LEAST_VALUE)
    if strategy.equivalent and result and result.status == "optimal" and not findings.settled:
        outcome.notes.append(_TOO_COARSE)


def _about_the_box(reading: ModelReading, outcome: ModelOutcome) -> list[str]:
    """Point out the model's own box where it may have stopped rows or costs from moving V."""
    blueprint, program = reading.blueprint, reading.program
    if not isinstance(blueprint, MipBlueprint):
        return []
    pulled = np.diff(program.parts[1].indptr) + np.abs(program.cost[program.columns.places]) > 0
    if outcome.values is not None:
        places = np.array([outcome.values[one] for one in reading.model.X.values()])
        ends = (ends[program.columns.places] for ends in (program.lower, program.upper))
        pulled &= np.isclose(places, list(ends)).any(axis=0)
    if not pulled.any() or (outcome.values is None and outcome.verdict != "infeasible"):
        return []
    low, high = (", ".join(f"{x:.10g}" for x in ends) for ends in (blueprint.low, blueprint.high))
    return [f"The model keeps centres in the box from ({low}) to ({high}); margin widens it."]


def _renumbered(model: Any, blueprint: MipBlueprint, centers: Floats) -> Floats:
    """Put centres in the order that `break_symmetry` wants, if each point has the nearest."""
    values = blueprint.values(model, centers)
    coordinates = (value for variable, value in values if variable.parent_component() is model.V)
    return np.fromiter(coordinates, float, centers.size).reshape(centers.shape)
