"""Solve `relaxation_model`: the library or the search gives a start, and a descent finishes."""

from dataclasses import replace

import numpy as np

from mflp_models.features import PLAIN
from mflp_models.geometry import Floats
from mflp_models.instance import Instance
from mflp_models.numbers import checked_number
from mflp_models.solution import total_cost

from ..core.run import Run
from ..results.result import Result, relative_gap
from .additions import refuse
from .extended.center_strategy import CenterStrategy
from .extended.findings import Findings, proven_gap
from .extended.program import ProgramPlan
from .extended.recognition import Contradiction
from .extended.strategy import Strategy
from .loading import model_values, true_cost
from .outcome import ModelOutcome
from .reading import ModelReading
from .relaxed import Relaxed
from .relaxed_rows import RowDescent
from .request import Request
from .smooth_terms import SmoothTerms, terms_added_to

_METHOD_TIME = 0.9  # the share of the time limit that is not kept for the descent

_TOO_COARSE = (
    "The centres are proven optimal for the true cost, but the model's mu or alpha leaves more "
    "than the gap on its own objective."
)
_MOVED = (
    "The model's mu or alpha leaves more than the gap on its own objective, and moves the centres "
    "away from the method's, whose true cost is {:.10g}."
)


def solve_relaxation(
    reading: ModelReading, request: Request, start: Floats | None, run: Run
) -> ModelOutcome:
    """Return a local minimum at the model's own μ and α, and for `mflp_exact` a bound."""
    model = reading.model
    faults = [
        f"variable {variable.parent_component().name} was added" for variable in reading.own[:1]
    ]
    if request.proves:
        faults += [f"{part.name} was added, fixed or bounded" for part in reading.added]
        if terms_added_to(model, reading.blueprint.objective):
            faults.append("the objective changed: it has added terms, for which there is no bound")
    if faults:
        refuse(model, faults)
    mu = checked_number("model.mu", model.mu.value, 1e-150)
    alpha = checked_number("model.alpha", model.alpha.value, 0)
    strategy = CenterStrategy(
        reading.program, reading.instance, Findings(run), request.solve, request.proves
    )
    is_plain = reading.blueprint.instance.features <= PLAIN
    plain = is_plain and not reading.extended
    existing = strategy.counterpart.instance.existing
    relaxed = Relaxed(reading.instance.replace(existing=existing), mu, alpha, is_plain)
    solve = _without_rows if plain else _with_rows
    outcome, plan = solve(reading, strategy, relaxed, start, run)
    result = outcome.result = strategy.result
    outcome.stop = run.stop_reason() or outcome.stop
    outcome.notes += [*(result.notes if result else ()), *strategy.findings.notes]
    if plan is None:
        outcome.verdict = strategy.findings.verdict
        return outcome
    outcome.values, outcome.objective = (
        model_values(reading, strategy.program, plan),
        plan.cost,
    )
    outcome.cost = total_cost(relaxed.instance, plan.centers) if plain else true_cost(reading, plan)
    if request.proves and result and result.lower_bound is not None:
        # With every centre fixed and no rows, the best U is the optimum.
        is_only = plain and len(relaxed.instance.existing) == relaxed.instance.k
        outcome.bound = plan.cost if is_only else relaxed.bound(result.lower_bound)
        gap = request.options.gap
        if plain and result.status == "optimal" and proven_gap(plan.cost, outcome.bound) > gap:
            # The proof is for the method's centres, which the descent may have left.
            still = (relative_gap(outcome.cost, result.lower_bound) or 0.0) <= gap
            outcome.notes.append(_TOO_COARSE if still else _MOVED.format(result.cost))
    return outcome


def _without_rows(
    reading: ModelReading, strategy: Strategy, relaxed: Relaxed, start: Floats | None, run: Run
) -> tuple[ModelOutcome, ProgramPlan | None]:
    """Descend from the method's centres, and from any start."""
    program, labels = strategy.program, strategy.counterpart.labels
    result = strategy.ask_library(start, run.part(share=_METHOD_TIME), guess=False)

    def settled(centers: Floats) -> ProgramPlan:
        centers = reading.confined(relaxed.descend(centers, run))[np.argsort(labels)]
        centers = program.confined(centers)
        shares, objective = relaxed.shares_and_objective(centers)
        return replace(program.plan(shares, centers, np.empty(0)), cost=objective)

    starts = [result.centers] if result.start is None else [result.centers, result.start]
    return ModelOutcome(result.stop_reason), min(map(settled, starts), key=lambda plan: plan.cost)


def _with_rows(
    reading: ModelReading, strategy: Strategy, relaxed: Relaxed, start: Floats | None, run: Run
) -> tuple[ModelOutcome, ProgramPlan | None]:
    """The penalty favours whole shares, so look for those first. The rows may need parts."""
    program, plans, outcome = strategy.program, [], ModelOutcome()
    whole = None if reading.instance.split else _with_whole_shares(reading, strategy)
    if whole:
        outcome.stop = whole.solve(start, run.part(share=0.4 if strategy.proves else 0.7))
        plans = [whole.findings.plan]
    if strategy.proves or not any(plans):
        outcome.stop = strategy.solve(start, run.part(share=_METHOD_TIME))
        plans.append(strategy.findings.plan)
        if (result := strategy.result) and result.status == "infeasible":
            strategy.findings.rule_out(result.reason or "The method proved it.")
    for one in (whole, strategy) if reading.instance.features & {"globe", "suppliers"} else ():
        # The search measures on a flat map, which this model does not, and knows no legs.
        if one and one.result and one.result.has_solution:
            shares, centers = one.counterpart.choice(one.result)
            if not shares[~program.allowed].any():
                plans.append(program.plan(shares, program.confined(centers), np.empty(0)))
    strategy.result = strategy.result or (whole.result if whole else None)
    terms = terms_added_to(reading.model, reading.blueprint.objective)
    added = SmoothTerms(reading.model, terms) if terms else None
    descent = RowDescent(program, relaxed, reading.blueprint, added)
    settled = [descent.descend(plan, run) for plan in plans if plan]
    return outcome, min(filter(None, settled), key=lambda plan: plan.cost, default=None)


def _with_whole_shares(reading: ModelReading, strategy: Strategy) -> Strategy | None:
    def library(instance: Instance, run: Run, start: object, *, guess: bool) -> Result:
        return strategy.library(instance, run, start, guess=guess or strategy.proves)

    integer = reading.program.integer.copy()
    integer[reading.program.columns.shares] = True
    program, findings = replace(reading.program, integer=integer), Findings(strategy.findings.run)
    try:
        return CenterStrategy(program, reading.instance, findings, library, proves=False)
    except Contradiction:
        return None
