"""`solve`: check the request, run one method, and score what it returns."""

import inspect
import logging
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any, TypeVar

import numpy as np

from mflp_models.distances import TOLERANCE
from mflp_models.errors import InputError
from mflp_models.features import PLAIN
from mflp_models.geometry import Floats
from mflp_models.instance import Instance
from mflp_models.solution import Solution, Violation

from .core.blas import one_blas_thread
from .core.options import DEFAULT_GAP, RunOptions
from .core.proposal import Progress, Proposal, Step
from .core.run import Run
from .methods.dispatch import propose
from .methods.table import DEFAULT_METHOD, Method, find_method
from .outside import label_of, own_parameters, result_of_function
from .results.result import Result, Unconstrained, relative_gap, solution_fields
from .resuming import (
    checked_certificate,
    checked_resume,
    leaves_nothing_to_do,
    solution_of,
    with_earlier_bound,
)
from .starting import Start, checked_start, graded

logger = logging.getLogger("mflp")
_Claim = TypeVar("_Claim", Proposal, Result)

# What a method may spend on the problem without its constraints, to tell what those cost.
_UNCONSTRAINED_SHARE = 0.05
_UNCONSTRAINED_ROUNDS = 40
_LOAD_LIMITS = {"capacity", "min_load"}
_UNGRADED = "The start has no grade: no way was found to serve every point from its centres."
_REPORT = "Please report this."
_SCORING_SECONDS = 3e-7  # for each row, set aside from the time limit


def solve(
    instance: Instance,
    method: str | Callable[..., Any] = DEFAULT_METHOD,
    *,
    time_limit: float | None = None,
    gap: float = DEFAULT_GAP,
    seed: int = 0,
    threads: int | None = None,
    iterations: int | None = None,
    start: Any = None,
    resume: Result | None = None,
    progress: Callable[[Progress], None] | None = None,
    **parameters: Any,
) -> Result:
    """Place the instance's centres.

    Args:
        instance: the points, k and any constraints.
        method: kmeans, cooper, dca-paper, dca, search, mip or exact. Or your own function: it gets
            the instance, and `seed` and `time_limit` if it names them, and returns centres, or
            centres and each point's centre. If it fails, the result's `reason` says how.
        time_limit: seconds; 60 by default, `math.inf` for none. Compiling is not counted.
        gap: the proven relative gap at which a result is optimal.
        seed: with the same seed, a run that no clock stops gives the same answer.
        threads: how many threads to use; all cores by default.
        iterations: a budget in the method's own steps.
        start: k centres to start from, or only the new ones. The result also grades them.
            With sites, give their positions, names or indices.
        resume: an earlier result for the same problem, whose solution and proof are checked and
            carried on. The new cost is never higher, nor a certified bound lower.
        progress: called with the time, best cost and best bound at each improvement.
        parameters: the method's own, such as `rho=` for dca-paper.

    Returns:
        A `Result`, also where there is no solution: see its `status`. Ctrl-C returns the best
        solution so far, with `stop_reason` "interrupted".

    Raises:
        InputError: if an argument cannot be used, or the method does not take the instance.

    Example:
        >>> solve(Instance([0, 1, 10, 12], k=2)).cost
        3.0
    """
    if not isinstance(instance, Instance):
        raise InputError(f"solve needs an Instance, not {type(instance).__name__}")
    options = RunOptions.checked(time_limit, gap, seed, threads, iterations)
    if resume is not None and (start is not None or callable(method)):
        raise InputError(
            "resume goes on with a built-in method from its own solution; give no start"
        )
    if callable(method):
        return _by_function(instance, method, Run(options, None, progress), start, parameters)
    chosen = find_method(method)
    if refusal := chosen.refusal(instance):
        raise InputError(refusal)
    check_parameters(method, chosen.function_for(instance), parameters)
    start = None if start is None else checked_start(instance, start)
    earlier = None if resume is None else checked_resume(instance, resume)
    kept = earlier and solution_of(earlier)
    centers, sites = start or ((kept.centers, kept.sites) if kept else (None, None))

    with one_blas_thread(), Run(options, centers, progress).active() as run:
        first = None if start is None else graded(instance, start, run.part(share=0.2))
        if earlier:
            run.resume_from(instance, checked_certificate(earlier))
            run.report(earlier.cost, earlier.lower_bound if earlier.certificate else None)
        unconstrained, relaxed = (
            (earlier.unconstrained, None) if earlier else _unconstrained(instance, chosen, run)
        )
        turn = run.part(start=centers, start_sites=sites, reserve=_SCORING_SECONDS * instance.n)
        if earlier and leaves_nothing_to_do(earlier, options.gap):
            proposal = Proposal.unknown("gap_reached")
        else:
            proposal = propose(instance, chosen, turn, parameters)
        if start is not None and first is None:
            proposal = _noted(proposal, _UNGRADED)
        solution = _scored(instance, proposal, options.threads) or first
        # Grading a start may find a better allocation to it than the method does.
        if first and solution and chosen.keeps_start and instance.features & _LOAD_LIMITS:
            solution = min(solution, first, key=lambda found: found.cost)
        if kept and (solution is None or kept.cost <= solution.cost):
            solution = kept
        cost = math.inf if solution is None else solution.cost
        if earlier:
            proposal = with_earlier_bound(proposal, earlier, cost, options.gap)
        if relaxed and solution and not instance.at_sites:
            proposal = _with_higher_bound(proposal, relaxed, cost * (1 - options.gap))
        proposal = _with_evident_bound(instance, chosen, proposal, cost)
        proposal = unless_refuted(proposal, min(cost, math.inf if first is None else first.cost))
        run.report(cost, proposal.lower_bound)
        prices = _prices(instance, solution, run)

    reason = "interrupted" if run.stop_reason() == "interrupted" else proposal.stop_reason
    proven_gap = relative_gap(cost, proposal.lower_bound, instance.gap_scale)
    if reason == "gap_reached" and proven_gap is not None and proven_gap > options.gap:
        reason = "bound_limit"  # rounding the centres to the input's digits lost the gap
    return Result(
        instance=instance,
        method=method,
        **solution_fields(instance, solution),
        lower_bound=proposal.lower_bound,
        stop_reason=reason,
        seconds=run.elapsed(),
        options=asdict(options) | parameters,
        bound_source=proposal.bound_source,
        certificate=proposal.certificate,
        **_start_fields(instance, start, first),
        notes=proposal.notes,
        trace=_within(run.trace, proposal.lower_bound),
        history=_with_gradients(instance, proposal.history),
        reason=proposal.reason,
        prices=prices,
        unconstrained=unconstrained if solution else None,
    )


def _by_function(
    instance: Instance,
    function: Callable[..., Any],
    run: Run,
    start: Any,
    parameters: Mapping[str, Any],
) -> Result:
    """Run the user's own method. It does not get the start, which is only graded."""
    check_names(label_of(function), own_parameters(function), parameters)
    start = None if start is None else checked_start(instance, start)
    result = result_of_function(instance, function, run, parameters)
    if start is None:
        return result
    first = graded(instance, start, Run(replace(run.options, threads=1)))
    result = replace(result, **_start_fields(instance, start, first))
    return result if first else replace(result, notes=(_UNGRADED,))


def _start_fields(
    instance: Instance, start: Start | None, first: Solution | None
) -> dict[str, Any]:
    """Return the fields of a `Result` that hold any start, and its grade."""
    is_stored = first and _allocation_is_a_choice(instance)
    return {
        "start": start and start.centers,
        "start_sites": start and start.sites,
        "start_cost": None if first is None else first.cost,
        "start_allocation": first.allocation if first and is_stored else None,
    }


def _allocation_is_a_choice(instance: Instance) -> bool:
    """Tell whether a point may go anywhere but to its nearest centre."""
    choices = _LOAD_LIMITS | {"suppliers", "handling_cost"}
    return bool(instance.features & choices or np.isfinite(instance.leave_out_costs).any())


def keywords(function: Callable[..., Any]) -> list[str]:
    """Return the names of the options that a method's function, or `solve`, takes."""
    arguments = inspect.signature(function).parameters.values()
    return [argument.name for argument in arguments if argument.kind is argument.KEYWORD_ONLY]


def check_parameters(method: str, function: Callable[..., Any], given: Iterable[str]) -> None:
    """Refuse, by name, a parameter that a built-in method's function does not take."""
    check_names(method, keywords(function), given)


def check_names(method: str, known: Sequence[str], given: Iterable[str]) -> None:
    """Refuse, by name, a parameter that is not among those that the method takes."""
    for name in given:
        if name not in known:
            own = ", ".join(known) or "none"
            raise InputError(f"method {method} has no option {name!r}; its own options: {own}")


def _scored(instance: Instance, proposal: Proposal, threads: int) -> Solution | None:
    """Score what a method proposes on the user's own data. No method states its own cost."""
    if not proposal.has_solution:
        return None
    try:
        _check_centers(instance, proposal)
        return Solution.scored(
            instance,
            proposal.centers,
            sites=proposal.sites,
            allocation=proposal.allocation,
            threads=threads,
        )
    except Violation as violation:
        logger.error("Internal error: a solution was dropped, since %s. %s", violation, _REPORT)
        return None


def _check_centers(instance: Instance, proposal: Proposal) -> None:
    """Scoring takes any centres, but a solution has k of them, and the existing ones first."""
    if instance.k not in (None, len(proposal.centers)):
        raise Violation(f"it has {len(proposal.centers)} centres, not {instance.k}")
    if not np.array_equal(proposal.centers[: len(instance.existing)], instance.existing):
        raise Violation("it does not begin with the existing centres")


def _prices(instance: Instance, solution: Solution | None, run: Run) -> Floats | None:
    if instance.capacity is None or solution is None or instance.objective != "total":
        return None
    from .methods.allocation.grading import capacity_prices

    return capacity_prices(instance, solution, run)


def _unconstrained(
    instance: Instance, method: Method, run: Run
) -> tuple[Unconstrained, Proposal] | tuple[None, None]:
    """Solve briefly without the capacities and the distance limit."""
    if not method.certified or (instance.capacity is None and instance.max_distance is None):
        return None, None
    if instance.objective != "total" or instance.features & {"min_covered", "min_load"}:
        return None, None
    if getattr(instance.distance, "searched_to", math.inf) < math.inf:
        return None, None  # The paths beyond the limit are too many to find.
    brief = run.part(share=_UNCONSTRAINED_SHARE, silent=True, iterations=_UNCONSTRAINED_ROUNDS)
    try:
        free = instance.replace(capacity=None, max_distance=None, split=False)
        proposal = propose(free, method, brief, {})
    except InputError:  # such as more centres than points, which only sharing can use
        return None, None
    if (solution := _scored(free, proposal, run.options.threads)) is None:
        return None, None
    bound = _with_evident_bound(free, method, proposal, solution.cost).lower_bound
    return Unconstrained(solution.cost, min(bound or 0.0, solution.cost)), proposal


def _with_higher_bound(proposal: Proposal, relaxed: Proposal, enough: float) -> Proposal:
    """Constraints only raise the optimum, so a proof without them holds too."""
    if relaxed.lower_bound is None or relaxed.lower_bound <= (proposal.lower_bound or 0.0):
        return proposal
    return replace(
        proposal,
        lower_bound=relaxed.lower_bound,
        bound_source=relaxed.bound_source,
        certificate=relaxed.certificate,
        stop_reason="gap_reached" if relaxed.lower_bound >= enough else proposal.stop_reason,
    )


def _with_evident_bound(
    instance: Instance, method: Method, proposal: Proposal, cost: float
) -> Proposal:
    """A cost of 0 is optimal, and so is the only solution that there is."""
    is_only = instance.features <= PLAIN and instance.k == len(instance.existing)
    if cost != 0 and not is_only:
        return proposal
    bound = cost * (1 - 1e-13) if instance.on_globe else cost  # trigonometry rounds either way
    return replace(
        proposal,
        lower_bound=bound,
        stop_reason="gap_reached" if method.proves else proposal.stop_reason,
        bound_source="trivial",
        certificate={"kind": "trivial", "bound": bound},
        reason=None,
    )


def unless_refuted(proposal: _Claim, cost: float) -> _Claim:
    """Drop a bound that is above the cost of a solution by more than rounding explains."""
    bound = proposal.lower_bound
    if bound is None or bound <= cost:
        return proposal
    if bound <= cost * (1 + TOLERANCE):
        return replace(proposal, lower_bound=cost)
    note = (
        f"Internal error: the bound {bound!r} is above the cost {cost!r} of a solution, "
        f"so it is wrong and was dropped. {_REPORT}"
    )
    logger.error(note)
    unbounded = replace(proposal, lower_bound=None, bound_source=None, certificate=None)
    return _noted(replace(unbounded, stop_reason="bound_limit", reason=None), note)


def _with_gradients(instance: Instance, history: tuple[Step, ...]) -> tuple[Step, ...]:
    if not history:
        return history
    from .methods.dca.gradients import with_gradients

    return with_gradients(instance, history)


def _noted(proposal: _Claim, note: str) -> _Claim:
    return replace(proposal, notes=(*proposal.notes, note))


def _within(trace: tuple[Progress, ...], bound: float | None) -> tuple[Progress, ...]:
    """Let no bound that was reported on the way stand above the one that the result claims."""
    return tuple(
        step
        if step.lower_bound is None or (bound is not None and step.lower_bound <= bound)
        else step._replace(lower_bound=bound)
        for step in trace
    )
