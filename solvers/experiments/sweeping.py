"""`sweep`: solve for a range of k, each from the centres of the one before."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

from mflp_models.arrays import LARGEST_NUMBER
from mflp_models.errors import InputError
from mflp_models.instance import Instance
from mflp_models.numbers import checked_count, checked_number
from mflp_models.solution import Solution

from ..api import solve
from ..methods.table import DEFAULT_METHOD
from ..results.result import Result, solution_fields
from .growing import with_more_centers
from .series import solve_in_turn
from .sweep import Sweep
from .time_shares import TimeShares


def sweep(
    instance: Instance,
    ks: Iterable[int],
    *,
    opening_cost: float | None = None,
    method: str | Callable[..., Any] = DEFAULT_METHOD,
    time_limit: float | None = None,
    **options: Any,
) -> Sweep:
    """Solve the instance for each k, starting each from the centres of the one before.

    Args:
        instance: the points and any constraints; its own k is ignored.
        ks: the numbers of centres, existing ones included, such as `range(2, 16)`.
        opening_cost: what each new centre costs, in units of weight × distance.
        method: as for `solve`.
        time_limit: seconds for the whole sweep. Each k may use an equal share of what is left
            when its turn comes. By default each has the limit of `solve`.
        options: as for `solve`. `start` is for the first k.

    The cost never rises with k, unless there are opening costs or least loads. An infeasible k
    does not end the sweep. Ctrl-C returns what is done.

    Raises:
        InputError: if an argument cannot be used.

    Example:
        >>> [result.cost for result in sweep(Instance([0, 1, 10, 12], k=1), range(1, 4))]
        [21.0, 3.0, 1.0]
    """
    if not isinstance(instance, Instance):
        raise InputError(f"sweep needs an Instance, not {type(instance).__name__}")
    if instance.objective == "count":
        raise InputError("the objective count finds k itself; sweep the objective cover instead")
    if opening_cost is not None:
        opening_cost = checked_number("opening_cost", opening_cost, most=LARGEST_NUMBER)
    values, budget = _checked_ks(instance, ks), TimeShares(time_limit)

    def solve_next(done: Sequence[Result], seconds: float | None) -> Result:
        k = values[len(done)]
        solved = next((result for result in reversed(done) if result.has_solution), None)
        if done:
            options["start"] = with_more_centers(solved, k) if solved else None
        result = solve(instance.replace(k=k), method, time_limit=seconds, **options)
        if solved is None:
            return result
        may_stand_idle = result.instance.min_load is None
        return _without_grade(_no_worse_than(solved, result) if may_stand_idle else result)

    results, interrupted = solve_in_turn([f"k = {k}" for k in values], solve_next, budget)
    return Sweep(results[0].instance, results, opening_cost, interrupted)


def _checked_ks(instance: Instance, ks: Iterable[int]) -> list[int]:
    """Return the distinct values in rising order, having refused any before the first solve."""
    if isinstance(ks, str) or not isinstance(ks, Iterable):
        raise InputError(f"ks must be several whole numbers, such as range(2, 11), not {ks!r}")
    distinct = set()
    for k in ks:
        distinct.add(checked_count("k", k))
        is_usual = instance.family == "plain" and 0 <= k - len(instance.existing) <= instance.n
        if not is_usual:
            instance.replace(k=k)  # If need be it refuses, and says why.
    if not distinct:
        raise InputError("ks is empty, so there is nothing to solve")
    return sorted(distinct)


def _without_grade(result: Result) -> Result:
    """The start stays, to repeat the run, but it is not the user's and so gets no grade."""
    notes = tuple(note for note in result.notes if not note.startswith("The start has no grade"))
    return replace(result, start_cost=None, start_allocation=None, notes=notes)


def _no_worse_than(previous: Result, result: Result) -> Result:
    """Fall back on the start, which holds the previous centres, if the method lost ground."""
    allocations = [] if result.start_cost is None else [result.start_allocation]
    if result.cost <= previous.cost or result.status == "infeasible":
        return result
    # Under capacities, grading the start may have missed the allocation that is known to fit.
    shares = previous.shares.copy()
    shares.resize((previous.instance.n, result.instance.most_centers))
    allocations.append(shares if previous.split_shares is not None else previous.assignment)
    instance, start, sites = result.instance, result.start, result.start_sites
    starts = (Solution.scored(instance, start, sites=sites, allocation=one) for one in allocations)
    kept = min(starts, key=lambda solution: solution.cost)
    if result.cost <= kept.cost:
        return result
    note = "The method ended above the cost for a smaller k, so its start is shown."
    result = replace(result, prices=None, notes=(*result.notes, note))
    return replace(result, **solution_fields(instance, kept))
