"""Run Algorithm 2 on a model whose objective came from `dc_objective`."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from mflp_models.errors import InputError, warn_of
from mflp_models.formulations.dc import dc_parts
from mflp_models.geometry import Floats

from ...core.linear_proof import prove
from ...core.run import Run
from ...core.stopped import Stopped
from ..differentiation import Differentiable
from ..outcome import ModelOutcome
from ..request import Request
from .program import DcProgram
from .subproblem import NoMinimum, Subproblem

MOST_STEPS = 1000  # unless `iterations` says otherwise
SHORTEST_STEP = 1e-10  # of the point's size; the run has then converged
NOTICEABLE_RISE = 1e-7  # of |g| + |h|; a smaller one may be the convex solver's rounding

_RISE = (
    "Step {} raised the objective from {:.10g} to {:.10g}. With convex g and h no step can, so one "
    "of them is probably not convex."
)
_NO_MINIMUM = "Step {} has no minimum, so the objective seems to fall without end."


class DcStep(NamedTuple):
    """One iterate: the objective, and by variable's name its value and the subgradient of h."""

    objective: float
    x: dict[str, float]
    y: dict[str, float]


def is_dc_program(model: Any) -> bool:
    """Tell whether an active objective of the model came from `dc_objective`."""
    objectives = getattr(model, "component_data_objects", lambda *_, **__: ())
    return any(dc_parts(one) for one in objectives(pyo.Objective, active=True))


def solve_dc_program(model: Any, request: Request) -> ModelOutcome:
    """Return the best iterate. It is a critical point at best, so there is never a bound."""
    if request.proves:
        raise InputError(
            "mflp_exact has no bound for a dc_objective; mflp_dca runs Algorithm 2 on it"
        )
    if request.method or request.parameters:
        name = "method" if request.method else next(iter(request.parameters))
        raise InputError(f"Algorithm 2 has no option {name!r}; it takes iterations and time_limit")
    program, outcome = DcProgram.of(model), ModelOutcome()
    names = [variable.name for variable in program.variables]
    with Run(request.options).active() as run:
        start = program.start()
        if not program.admits(start) and prove(program.region, run).bound == math.inf:
            return ModelOutcome(verdict="infeasible", notes=["No values meet the rows and bounds."])
        for point, objective, y in _iterates(program, start, run, outcome):
            request.log(f"step {len(outcome.history)}  objective {objective:.10g}")
            x, slopes = (dict(zip(names, part.tolist(), strict=True)) for part in (point, y))
            outcome.history.append(DcStep(objective, x, slopes))
            is_no_worse = objective <= outcome.objective + 1e-12 * abs(objective)
            if is_no_worse and program.admits(point):
                outcome.values = pyo.ComponentMap(
                    zip(program.variables, point.tolist(), strict=True)
                )
                outcome.objective = outcome.cost = objective
    if outcome.values is None:
        outcome.notes.append("No point was found that meets the rows. Nothing was loaded.")
    return outcome


def _iterates(
    program: DcProgram, point: Floats, run: Run, outcome: ModelOutcome
) -> Iterator[tuple[Floats, float, Floats]]:
    """Yield each point with its objective and h's subgradient, and note why they end."""
    g, h = (Differentiable(getattr(program, name), program.variables, name) for name in "gh")
    subproblem, before, has_risen = Subproblem(program), math.inf, False
    outcome.notes.append(f"Algorithm 2, with {subproblem.solver} for each convex step.")
    last_step, moved = run.options.iterations or MOST_STEPS, math.inf if len(point) else 0.0
    for step in range(last_step + 1):
        g_value, (h_value, y) = g(point)[0], h(point)
        if not (math.isfinite(g_value - h_value) and np.isfinite(y).all()):
            if step == 0:
                raise InputError("g, h or the slope of h is not finite at the variables' values")
            return outcome.notes.append(_NO_MINIMUM.format(step))
        objective = g_value - h_value
        if objective > before + NOTICEABLE_RISE * (abs(g_value) + abs(h_value)) and not has_risen:
            outcome.notes.append(rise := _RISE.format(step, before, objective))
            warn_of([rise])
            has_risen = True
        yield point, objective, y
        if moved <= SHORTEST_STEP * (1 + np.abs(point).max(initial=0)):
            return None
        if step == last_step:
            outcome.stop = "iteration_limit"
            return None
        # A start outside the region may cost less than anything inside it.
        before = objective if program.admits(point) else math.inf
        try:
            following = subproblem.minimiser(y, point, run)
        except NoMinimum:
            return outcome.notes.append(_NO_MINIMUM.format(step + 1))
        except Stopped:
            outcome.stop = run.stop_reason() or "time_limit"
            return None
        following = np.clip(following, program.region.lower, program.region.upper)
        moved, point = float(np.abs(following - point).max()), following
    return None
