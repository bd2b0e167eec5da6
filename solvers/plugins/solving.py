"""Solve a model without changing it: read it, find values and a bound, and check the values."""

import math
from functools import partial
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC

from mflp_models.features import PLAIN
from mflp_models.formulations.mip_blueprint import MipBlueprint
from mflp_models.formulations.relaxation import RelaxationBlueprint
from mflp_models.geometry import Floats

from ..api import check_parameters
from ..core.blas import one_blas_thread
from ..core.run import Run
from ..methods.allocation.infeasibility import evident_infeasibility
from ..methods.table import find_method
from .checking import checked_objective
from .extended.allocation_step import Unbounded
from .extended.findings import Findings
from .extended.recognition import Contradiction, Use
from .extended.strategy import Strategy
from .finishing import Finish, before_finish, is_linear, is_small
from .loading import as_plan, model_values, true_cost
from .outcome import ModelOutcome, RowsOfBound
from .reading import ModelReading
from .relaxation_solving import solve_relaxation
from .request import Request
from .starts import present_plan, warm_start

_NO_START = "The model has no values to start from."
_NOT_FOUND = "No solution was found, and none was ruled out. Nothing was loaded."
_UNBOUNDED = "If the rows can be met at all, the objective falls without end."
_FLAT_MAP = "The model measures on a flat map, so the bound on the sphere is not a bound on it."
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
    with PauseGC():
        reading = ModelReading.of(model)
    instance = reading.instance
    method = find_method(request.method_for(instance))
    if not method.refusal(instance):
        check_parameters(method.name, method.function_for(instance), request.parameters)
    start = warm_start(reading) if request.warmstart else None
    is_relaxation = isinstance(reading.blueprint, RelaxationBlueprint)
    show = partial(request.show, what="objective") if reading.extended else None
    run = Run(request.options, progress=None if is_relaxation else show)
    try:
        with one_blas_thread(), run.active():
            outcome = (solve_relaxation if is_relaxation else _solve_mip)(
                reading, request, start, run
            )
    except Contradiction as contradiction:
        outcome = ModelOutcome(verdict="infeasible", notes=[_explained(reading, contradiction)])
    except Unbounded:
        outcome = ModelOutcome(verdict="unbounded", notes=[_UNBOUNDED])
    if outcome.verdict == "infeasible" and outcome.result is None:
        # The instance itself may be to blame, and the library then has numbers and a remedy.
        stated = instance.replace(split=True) if is_relaxation else instance
        if (evident := evident_infeasibility(stated, run)) and evident.reason:
            outcome.notes = [evident.reason]
    outcome.notes += _about_the_box(reading, outcome)
    if request.warmstart and start is None:
        outcome.notes.append(_NO_START)
    if outcome.values is not None:
        with PauseGC():
            _check(reading, outcome)
    if outcome.values is None and not outcome.verdict:
        outcome.notes.append(_NOT_FOUND)
    return outcome


def _solve_mip(
    reading: ModelReading, request: Request, start: Floats | None, run: Run
) -> ModelOutcome:
    blueprint, findings = reading.blueprint, Findings(run)
    strategy = Strategy(reading.program, reading.instance, findings, request.solve, request.proves)
    if isinstance(blueprint, MipBlueprint):
        strategy.shortfall = blueprint.shortfall(strategy.counterpart.instance.weights)
        if blueprint.break_symmetry and reading.extended:
            strategy.renumber(partial(_renumbered, reading.model, blueprint))
    if start is not None and reading.extended:
        findings.offer(present_plan(reading, strategy.program))
    has_rows = reading.extended or not reading.instance.features <= PLAIN
    finishes = has_rows and request.proves and is_small(reading)
    outcome = ModelOutcome(
        strategy.solve(start, before_finish(reading, strategy, run) if finishes else run)
    )
    finish = None
    wanted = finishes or (not findings.plan and is_linear(reading))
    if wanted and not findings.settled and not run.stop_reason():
        request.log("HiGHS on the model")
        finish = Finish(reading, strategy)
        outcome.stop = finish.solve(run)
    outcome.stop = run.stop_reason() or outcome.stop
    outcome.result, outcome.verdict = strategy.result, findings.verdict
    outcome.notes = [*(strategy.result.notes if strategy.result else ()), *findings.notes]

    if findings.plan:
        with PauseGC():
            outcome.values = model_values(reading, strategy.program, findings.plan)
        outcome.cost = true_cost(reading, findings.plan)
        if len(points := strategy.program.overstated(findings.plan)):
            outcome.notes.append(_OVERSTATED.format(len(points), points[0]))
    elif finish and finish.values:
        outcome.values = finish.values
        outcome.cost = true_cost(reading, as_plan(reading, strategy.program, finish.values.get))
        outcome.notes.append(_UNDERSTATED)
    if request.proves and not findings.verdict:
        _state_bound(outcome, reading, strategy, by_finish=bool(finish and finish.raised_bound))
    return outcome


def _state_bound(
    outcome: ModelOutcome, reading: ModelReading, strategy: Strategy, by_finish: bool
) -> None:
    findings, frame, result = strategy.findings, strategy.program.frame, strategy.result
    if findings.bound == -math.inf:
        outcome.notes += [_FLAT_MAP] if frame and not frame.flat else []
        return
    outcome.bound = findings.bound
    added = {id(part) for part in reading.added}
    uses = np.full(len(reading.parts), Use.WHOLE) if by_finish else strategy.uses
    outcome.rows = RowsOfBound(
        *(
            tuple(
                part
                for part, of in zip(reading.parts, uses, strict=True)
                if of == use and id(part) in added
            )
            for use in (Use.WHOLE, Use.IN_PART, Use.LEFT_OUT)
        )
    )
    if frame and strategy.counterpart.extra.any() and not by_finish:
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


def _check(reading: ModelReading, outcome: ModelOutcome) -> None:
    """Drop values that break the model, and a bound that they refute."""
    assert outcome.values is not None
    outcome.objective, broken = checked_objective(reading.model, outcome.values, reading.units)
    if broken:
        outcome.notes.append(f"The best solution found breaks {broken} by more than rounding.")
        outcome.values, outcome.objective, outcome.cost = None, math.inf, None
    elif outcome.bound is not None and outcome.bound > outcome.objective:
        if outcome.bound - outcome.objective > 1e-7 * abs(outcome.bound) + 1e-12 * (
            outcome.cost or 0
        ):
            outcome.notes.append(
                f"Internal error: the bound {outcome.bound!r} is above the objective, so it is "
                "wrong and was dropped. Please report this."
            )
            outcome.bound, outcome.rows = None, RowsOfBound()
        else:
            outcome.bound = outcome.objective


def _renumbered(model: Any, blueprint: MipBlueprint, centers: Floats) -> Floats:
    """Put centres in the order that `break_symmetry` wants, if each point has the nearest."""
    values = blueprint.values(model, centers)
    coordinates = (value for variable, value in values if variable.parent_component() is model.V)
    return np.fromiter(coordinates, float, centers.size).reshape(centers.shape)


def _explained(reading: ModelReading, contradiction: Contradiction) -> str:
    program, column = reading.program, contradiction.column
    if reason := str(contradiction):
        return reason
    if contradiction.row >= 0:
        return f"No values meet {reading.parts[contradiction.row].name}."
    rows = program.matrix[:, [column]].nonzero()[0]
    names = [reading.parts[row].name for row in rows if np.diff(program.matrix.indptr)[row] == 1]
    if column >= program.columns.own.start:
        names.append(reading.own[column - program.columns.own.start].name)
    return f"No value is within the model's bounds and those of {' and '.join(names[:4])}."
