"""Solutions from outside: what a user's function returns, or another tool has found.

They are scored and checked as a built-in method's are, but a fault is a result, not a bug of ours.
"""

import inspect
import math
import traceback
from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from mflp_models.allocations import LEFT_OUT
from mflp_models.arrays import as_coordinates, is_labelled
from mflp_models.errors import InputError
from mflp_models.geometry import Indices
from mflp_models.instance import Instance
from mflp_models.solution import Solution, Violation

from .core.blas import one_blas_thread
from .core.options import RunOptions
from .core.run import Run
from .methods.table import METHODS
from .results.result import Result, solution_fields
from .starting import Start, checked_start, graded

GIVEN = "given"  # stands for the method of a solution that was handed in
_OFFERED = ("seed", "time_limit")  # to a function that names them


def method_of(result: Result) -> str:
    """Return what gave a result, whatever its label: a method, module:function or GIVEN."""
    return result.options.get("method", result.method)


def is_outside(method: str) -> bool:
    """Tell whether what `method_of` returned is none of the built-in methods."""
    return method == GIVEN or ":" in method


def full_name(function: Callable[..., Any]) -> str:
    """Return module:function."""
    named = getattr(function, "func", function)  # a `functools.partial` has no name of its own
    named = named if hasattr(named, "__name__") else type(named)
    return f"{named.__module__}:{named.__name__}"


def label_of(function: Callable[..., Any]) -> str:
    """Return a function's name, in full if it could be taken for a built-in method."""
    name = full_name(function).partition(":")[2]
    return full_name(function) if name in METHODS else name


def named_arguments(function: Callable[..., Any]) -> list[str]:
    """Return the names by which a function takes arguments after the instance."""
    try:
        _, *others = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # it takes nothing, or is compiled and does not say
        return []
    return [one.name for one in others if one.kind in (one.POSITIONAL_OR_KEYWORD, one.KEYWORD_ONLY)]


def own_parameters(function: Callable[..., Any]) -> list[str]:
    """Return those of its arguments that the caller may set."""
    return [name for name in named_arguments(function) if name not in _OFFERED]


def result_of_function(
    instance: Instance, function: Callable[..., Any], run: Run, parameters: Mapping[str, Any]
) -> Result:
    """Call the user's function and score its answer. Nothing can stop it at the time limit."""
    takes, options = named_arguments(function), asdict(run.options)
    offered = {name: options[name] for name in _OFFERED if name in takes}
    solution = reason = None
    try:
        answer = function(instance, **offered, **parameters)
    except (Exception, SystemExit) as error:
        reason = _in_one_line(error)
    seconds = run.elapsed()
    if reason is None:
        solution, _, reason = _scored(instance, answer, run.options, reallocate=False)
    result = _result(instance, label_of(function), solution, reason, seconds)
    if solution:
        run.report(solution.cost)
    return replace(
        result,
        options=options | dict(parameters) | {"method": full_name(function)},
        stop_reason="time_limit" if seconds > run.options.time_limit else "converged",
        trace=tuple(step._replace(seconds=seconds) for step in run.trace),
    )


def result_of_solution(instance: Instance, label: str, given: Any, options: RunOptions) -> Result:
    """Score a solution as it is given. Its `start` is its centres with the best allocation."""
    solution, best, reason = _scored(instance, given, options, reallocate=True)
    result = _result(instance, label, solution, reason, 0.0)
    result = replace(result, options=asdict(options) | {"method": GIVEN})
    if best is None:
        return result
    return replace(
        result,
        start=best.centers,
        start_sites=best.sites,
        start_cost=best.cost,
        start_allocation=best.allocation if instance.format_version > 1 else None,
    )


def _result(
    instance: Instance, label: str, solution: Solution | None, reason: str | None, seconds: float
) -> Result:
    return Result(
        instance=instance,
        method=label,
        **solution_fields(instance, solution),
        lower_bound=None,
        stop_reason="converged",
        seconds=seconds,
        options={},
        reason=reason,
    )


def _in_one_line(error: BaseException) -> str:
    """Name an exception, and the last line that it passed in the function's own file."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    place = f" in line {own[-1].lineno} of {Path(own[-1].filename).name}" if own else ""
    said = " ".join(str(error).split())
    return f"it raised {type(error).__name__}{place}" + (f": {said:.500}" if said else "")


def _scored(
    instance: Instance, answer: Any, options: RunOptions, reallocate: bool
) -> tuple[Solution | None, Solution | None, str | None]:
    """Return the solution, its centres with the best allocation, and why there is no solution."""
    solution = best = reason = None
    try:
        centers, assignment = _parts(instance, answer)
        start = checked_start(instance, centers, "the solution")
        if assignment is None or reallocate:
            best = _best_allocation(instance, start, options)
        if assignment is not None:
            allocation = _renumbered(assignment, _places_in(start, instance, centers), instance.n)
            solution = Solution.scored(
                instance, start.centers, sites=start.sites, allocation=allocation
            )
            best = min(best or solution, solution, key=lambda found: found.cost)
        elif (solution := best) is None:
            reason = _why_unserved(instance, start)
    except InputError as error:
        reason = str(error)
    return solution, best, reason


def _best_allocation(instance: Instance, start: Start, options: RunOptions) -> Solution | None:
    # A function that used all its time is still owed an allocation.
    run = Run(replace(options, time_limit=max(options.time_limit, 1.0), threads=1))
    with one_blas_thread():
        return graded(instance, start, run)


def _why_unserved(instance: Instance, start: Start) -> str:
    """Name the constraint that keeps these centres from serving the points."""
    try:
        free = instance.replace(capacity=None, min_load=None, split=False)
        Solution.scored(free, start.centers, sites=start.sites)
    except Violation as violation:
        return str(violation)
    except InputError:  # such as more centres than points, which only sharing can use
        pass
    limits = {"capacities": instance.capacity, "least loads": instance.min_load}
    kept = " and ".join(name for name, amounts in limits.items() if amounts is not None)
    return f"no allocation to these centres was found that keeps to their {kept or 'constraints'}"


def _parts(instance: Instance, answer: Any) -> tuple[Any, Any]:
    """Return the centres, and any assignment."""
    if isinstance(answer, Result | Solution):
        is_shared = answer.split_shares is not None
        allocation = answer.split_shares if is_shared else answer.assignment
        return answer.centers if answer.sites is None else answer.sites, allocation
    if isinstance(answer, InputError):  # from reading it
        raise answer
    if answer is None:
        raise InputError("it gave None, where centres were expected")
    centers, assignment = answer if _is_pair(instance, answer) else (answer, None)
    if is_labelled(centers):
        from mflp_models.readers import read_centers  # Arrays need none of the readers.

        centers = read_centers(centers, instance)
    return centers, assignment


def _is_pair(instance: Instance, answer: Any) -> bool:
    """Tell centres with their assignment from two centres."""
    if not isinstance(answer, tuple) or len(answer) != 2:
        return False
    if answer[1] is None or hasattr(answer[1], "tocsr"):
        return True
    try:
        lengths = [math.nan if isinstance(part, str) else len(part) for part in answer]
        is_flat = np.ndim(answer[0]) == 1
    except (TypeError, ValueError):
        return False
    return not math.isnan(sum(lengths)) and not (is_flat and set(lengths) == {instance.dimension})


def _places_in(start: Start, instance: Instance, given: Any) -> Indices:
    """Return where each given centre stands in `start`, which has the existing ones first."""
    order = np.arange(len(start.centers))
    if len(instance.existing) == 0:
        return order
    if start.sites is None:
        theirs, ours = as_coordinates(given, "the solution", instance.dimension), start.centers
    else:
        theirs = instance.find_sites(given, "the solution")[:, None].astype(float)
        ours = start.sites[:, None].astype(float)
    if len(theirs) != len(ours):  # Only new centres are listed, and the existing ones count first.
        return order
    left, places = list(order), []
    for center in theirs:
        places.append(min(left, key=lambda place: np.abs(ours[place] - center).max()))
        left.remove(places[-1])
    return np.array(places)


def _renumbered(assignment: Any, places: Indices, n: int) -> Any:
    """Check an assignment to the given centres, and let it count them as `places` does."""
    k = len(places)
    if hasattr(assignment, "tocsr"):
        fits = assignment.shape == (n, k)
        return assignment.tocsr()[:, np.argsort(places)] if fits else assignment
    try:
        numbers = np.asarray(assignment, dtype=float)
    except (TypeError, ValueError):
        raise InputError("the assignment must give each point's centre by its number") from None
    if numbers.shape == (n, k):
        from scipy.sparse import csr_array

        return _renumbered(csr_array(numbers), places, n)
    if numbers.shape != (n,):
        raise InputError(f"the assignment has the shape {numbers.shape}, but there are {n} points")
    if len(wrong := np.flatnonzero(~np.isin(numbers, np.arange(LEFT_OUT, k)))):
        raise InputError(
            f"the assignment sends point {wrong[0]} to centre {numbers[wrong[0]]:g}, "
            f"but the centres are 0 to {k - 1}"
        )
    return np.append(places, LEFT_OUT)[numbers.astype(np.intp)]
