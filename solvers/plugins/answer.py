"""Run a method on the problem that a model states, and put its answer in the model's terms."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import pyomo.environ as pyo

from mflp_models.formulations.mip_blueprint import MipBlueprint
from mflp_models.formulations.skeleton import paired
from mflp_models.geometry import Floats
from mflp_models.numbers import checked_number
from mflp_models.solution import total_cost

from ..api import solve
from ..core.options import RunOptions
from ..core.proposal import Progress, StopReason
from ..core.run import Run
from ..methods.table import METHODS
from ..results.result import Result, relative_gap
from .relaxed import Relaxed
from .statement import Statement

_METHOD_TIME = 0.9  # the share of the time limit that is not kept for the relaxation's descent
_METHOD_GAP = 0.8  # the share of the gap that is not kept for the model's own approximation

_NO_START = "The model has no values to start from."
_FLAT_MAP = "The model measures on a flat map, so the bound on the sphere is not a bound on it."
_TOO_COARSE = (
    "The centres are proven optimal for the true cost, but the model's {} leaves more than the "
    "gap on its own objective."
)
_MOVED = (
    "The model's {} leaves more than the gap on its own objective, and moves the centres away "
    "from the method's, whose true cost is {:.10g}."
)


@dataclass(frozen=True, eq=False)
class Answer:
    """A value for every variable, the model's objective there, and a bound on that objective."""

    values: pyo.ComponentMap
    objective: float
    bound: float | None
    cost: float  # the true cost of the centres in `values`
    stop: StopReason
    notes: tuple[str, ...]
    result: Result  # the method's own, for the true problem

    @property
    def gap(self) -> float | None:
        """The proven relative gap on the model's objective."""
        return relative_gap(self.objective, self.bound)

    def __str__(self) -> str:
        bound = "no bound" if self.bound is None else f"bound {self.bound:.10g}"
        summary = f"objective {self.objective:.10g}, {bound}, true cost {self.cost:.10g}"
        return "\n".join([f"{summary}; stopped: {self.stop.replace('_', ' ')}", *self.notes])


def answer(
    model: Any,
    method: str,
    options: RunOptions,
    parameters: Mapping[str, Any],
    warmstart: bool,
    log: Callable[[str], None],
) -> Answer:
    """Solve `model` without changing it."""

    def show(progress: Progress) -> None:
        bound = "" if progress.lower_bound is None else f"  bound {progress.lower_bound:.10g}"
        log(f"{progress.seconds:8.2f} s  cost {progress.cost:.10g}{bound}")

    run = Run(options)
    statement = Statement.read(model)
    instance = statement.instance
    relaxed = None if isinstance(statement.blueprint, MipBlueprint) else _relaxed(statement)
    start = statement.start() if warmstart else None
    log(f"{method} on {instance!r}")
    time_limit = run.remaining() * (_METHOD_TIME if relaxed else 1)
    narrowed = replace(options, time_limit=time_limit, gap=options.gap * _METHOD_GAP)
    result = solve(instance, method, start=start, progress=show, **asdict(narrowed), **parameters)
    proof = result.lower_bound if METHODS[method].proves else None
    if relaxed:
        with run.active():
            found = _relaxed_answer(statement, relaxed, result, proof, run)
    else:
        found = _mip_answer(statement, result, proof)

    notes: tuple[str, ...] = (_NO_START,) if warmstart and start is None else ()
    if found.gap is not None and found.gap > options.gap and result.status == "optimal":
        # The proof is for the method's centres, which the relaxation's descent may have left.
        still_optimal = (relative_gap(found.cost, proof) or 0.0) <= options.gap
        note = _TOO_COARSE if still_optimal else _MOVED
        notes += (note.format("mu or alpha" if relaxed else "accuracy", result.cost),)
    return replace(found, notes=(*result.notes, *found.notes, *notes))


def _relaxed(statement: Statement) -> Relaxed:
    model = statement.model
    mu = checked_number("model.mu", model.mu.value, 1e-150)
    return Relaxed(statement.instance, mu, checked_number("model.alpha", model.alpha.value, 0))


def _mip_answer(statement: Statement, result: Result, proof: float | None) -> Answer:
    model, blueprint, instance = statement.model, statement.blueprint, statement.instance
    assert isinstance(blueprint, MipBlueprint)
    centers = statement.confined(result.centers)
    values = _with_fixed_kept(blueprint.values(model, statement.in_model_order(centers)))
    objective = blueprint.length * float(instance.weights @ [values[t] for t in model.T.values()])
    bound, notes = None, []
    if proof is not None and instance.on_globe:
        notes.append(_FLAT_MAP)
    elif proof is not None:
        # The linear cone lets the model understate each distance.
        bound = min(proof * (1 - blueprint.error), objective)
    cost = total_cost(instance, centers)
    return Answer(values, objective, bound, cost, result.stop_reason, tuple(notes), result)


def _relaxed_answer(
    statement: Statement, relaxed: Relaxed, result: Result, proof: float | None, run: Run
) -> Answer:
    """Descend on the model's own objective, from the method's centres and from any start."""
    model, instance = statement.model, statement.instance
    if result.interrupted:
        run = run.part(share=0)

    def settled(centers: Floats) -> tuple[Floats, Floats, float]:
        centers = statement.confined(relaxed.descend(centers, run))
        return centers, *relaxed.shares_and_objective(centers)

    starts = [result.centers] if result.start is None else [result.centers, result.start]
    centers, shares, objective = min(map(settled, starts), key=lambda found: found[2])
    values = _with_fixed_kept(
        [
            *paired(model.U, statement.in_model_order(shares)),
            *paired(model.V, statement.in_model_order(centers)),
        ]
    )
    bound = None
    if proof is not None:
        # With every centre fixed, the best U is the optimum.
        all_fixed = len(instance.existing) == instance.k
        bound = objective if all_fixed else min(relaxed.bound(proof), objective)
    stop = "interrupted" if result.interrupted else run.stop_reason() or result.stop_reason
    return Answer(values, objective, bound, total_cost(instance, centers), stop, (), result)


def _with_fixed_kept(values: Iterable[tuple[Any, float]]) -> pyo.ComponentMap:
    return pyo.ComponentMap((one, one.value if one.fixed else value) for one, value in values)
