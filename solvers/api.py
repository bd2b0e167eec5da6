"""`solve`: check the request, run one method, and score what it returns."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from mflp_models.arrays import as_coordinates
from mflp_models.errors import InputError
from mflp_models.geometry import Floats
from mflp_models.instance import Instance
from mflp_models.solution import Solution, total_cost

from .core.options import DEFAULT_GAP, RunOptions
from .core.proposal import Progress, Proposal
from .core.run import Run
from .methods.local.problem import ScaledProblem
from .methods.table import find_method
from .results.result import Result, relative_gap

_SCORING_SECONDS = 3e-7  # for each row, set aside from the time limit


def solve(
    instance: Instance,
    method: str = "exact",
    *,
    time_limit: float | None = None,
    gap: float = DEFAULT_GAP,
    seed: int = 0,
    threads: int | None = None,
    iterations: int | None = None,
    start: Any = None,
    progress: Callable[[Progress], None] | None = None,
    **parameters: Any,
) -> Result:
    """Place the instance's centres.

    Args:
        instance: the points and k.
        method: kmeans, cooper, dca-paper, dca, search, mip or exact.
        time_limit: seconds; 60 by default, `math.inf` for none. Compiling is not counted.
        gap: the proven relative gap at which a result is optimal.
        seed: with the same seed, a run that no clock stops gives the same answer.
        threads: how many threads to use; all cores by default.
        iterations: a budget in the method's own steps.
        start: k centres to start from, or only the new ones. The result also grades them.
        progress: called with the time, best cost and best bound at each improvement.
        parameters: the method's own, such as `rho=` for dca-paper.

    Ctrl-C returns the best solution so far, with `stop_reason` "interrupted".

    Raises:
        InputError: if an argument cannot be used.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"solve needs an Instance, not {type(instance).__name__}")
    options = RunOptions.checked(time_limit, gap, seed, threads, iterations)
    function = find_method(method).load()
    check_parameters(method, function, parameters)
    start = None if start is None else _complete_start(instance, start)
    start_cost = None if start is None else total_cost(instance, start)

    # BLAS threads would compete with the run's own, and make sums depend on their number.
    with threadpool_limits(1, "blas"), Run(options, start, progress).active() as run:
        problem = ScaledProblem.from_instance(instance)
        turn = run.part(start=start, reserve=_SCORING_SECONDS * instance.n)
        outcome = _without_choice(problem) or function(problem, turn, **parameters)
        solution = Solution.from_centers(instance, outcome.centers, threads=options.threads)
        if solution.cost == 0 or problem.free == 0:
            outcome = replace(
                outcome,
                lower_bound=solution.cost,
                stop_reason="gap_reached" if find_method(method).proves else outcome.stop_reason,
                bound_source="trivial",
                certificate={"kind": "trivial", "bound": solution.cost},
            )
        run.report(solution.cost, outcome.lower_bound)
    reason = "interrupted" if run.stop_reason() == "interrupted" else outcome.stop_reason
    proven_gap = relative_gap(solution.cost, outcome.lower_bound)
    if reason == "gap_reached" and proven_gap is not None and proven_gap > options.gap:
        reason = "bound_limit"  # rounding the centres to the input's digits lost the gap
    return Result(
        instance=instance,
        method=method,
        cost=solution.cost,
        lower_bound=outcome.lower_bound,
        centers=solution.centers,
        assignment=solution.assignment,
        stop_reason=reason,
        seconds=run.elapsed(),
        options=asdict(options) | parameters,
        bound_source=outcome.bound_source,
        certificate=outcome.certificate,
        start=start,
        start_cost=start_cost,
        notes=outcome.notes,
        trace=run.trace,
        history=outcome.history,
    )


def keywords(function: Callable[..., Any]) -> list[str]:
    """Return the names of the options that a method's function, or `solve`, takes."""
    arguments = inspect.signature(function).parameters.values()
    return [argument.name for argument in arguments if argument.kind is argument.KEYWORD_ONLY]


def check_parameters(method: str, function: Callable[..., Any], given: Mapping[str, Any]) -> None:
    """Refuse, by name, a parameter that the method's function does not take."""
    known = keywords(function)
    for name in given:
        if name not in known:
            own = ", ".join(known) or "none"
            raise InputError(f"method {method} has no option {name!r}; its own options: {own}")


def _complete_start(instance: Instance, start: Any) -> Floats:
    """Return all k starting centres, the existing ones first."""
    given = as_coordinates(start, "start", instance.dimension)
    free = instance.k - len(instance.existing)
    if len(given) not in (free, instance.k):
        or_new = f" (or the {free} new ones)" if free != instance.k else ""
        raise InputError(f"start has {len(given)} centres, but k is {instance.k}{or_new}")
    if len(given) != free:
        for site in instance.existing:
            matches = np.flatnonzero(np.isclose(given, site, rtol=1e-12, atol=0).all(axis=1))
            if len(matches) == 0:
                raise InputError(f"start leaves out the existing centre {site.tolist()}")
            given = np.delete(given, matches[0], axis=0)
    return np.vstack([instance.existing, given])


def _without_choice(problem: ScaledProblem) -> Proposal | None:
    """Answer at once when all centres exist already or each point can have its own."""
    instance = problem.instance
    if problem.free == 0:
        return Proposal(instance.existing, "gap_reached", notes=("All k centres exist already.",))
    if problem.n > problem.free:
        return None
    places = np.vstack([instance.existing, instance.points[problem.rows]])
    notes: tuple[str, ...] = ()
    if problem.n < problem.free:
        notes = (
            f"There are only {problem.n} distinct points to serve with {problem.free} new "
            "centres, so the spare centres repeat a position.",
        )
    return Proposal(places[np.arange(instance.k) % len(places)], "gap_reached", notes=notes)
