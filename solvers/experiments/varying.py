"""`scenarios`: solve variants of one problem, and try each one's plan in all the others."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace
from itertools import permutations
from typing import Any

import numpy as np

from mflp_models.errors import BadArgument, InputError
from mflp_models.geometry import Floats, Indices
from mflp_models.instance import Instance

from ..api import solve, unless_refuted
from ..core.options import DEFAULT_TIME_LIMIT, RunOptions
from ..core.run import Run
from ..core.text import counted
from ..methods.table import DEFAULT_METHOD, find_method
from ..outside import result_of_solution
from ..results.result import Result, solution_fields
from ..resuming import solution_of
from ..starting import checked_start
from .entrants import checked_label
from .scenarios import ROUNDING, Pair, Scenarios
from .series import solve_in_turn
from .time_shares import TimeShares

logger = logging.getLogger("mflp")

_SHARE_FOR_TRIALS = 0.1  # of a time limit
_LEAST_SECONDS_FOR_TRIALS = 5.0  # Most take far less, and a table without regrets is of little use.
_MOST_REORDERED = 4  # new centres of unequal sizes that are tried in every order
_NOTEWORTHY = 1e-4  # the saving from which a change of plan is pointed out


def scenarios(
    instances: Mapping[str, Instance],
    *,
    method: str | Callable[..., Any] = DEFAULT_METHOD,
    time_limit: float | None = None,
    **options: Any,
) -> Scenarios:
    """Solve each scenario, and find what its centres would cost in each of the others.

    Args:
        instances: each scenario's problem, by its name. Anything may differ between them.
        method: as for `solve`.
        time_limit: seconds for all of it. By default each scenario has the limit of `solve`.
        options: as for `solve`, for each scenario.

    A scenario takes over another's plan if that serves it better than what its own run found. One
    without a solution does not stop the rest. Ctrl-C returns what is done.

    Raises:
        InputError: if an argument cannot be used, or the method does not take some scenario.

    Example:
        >>> today = Instance([0, 1, 10, 12], k=2)
        >>> growth = today.replace(weights=[1, 1, 1, 5])
        >>> scenarios({"today": today, "growth": growth})["growth"].cost
        3.0
    """
    names = _checked_names(instances, method, options.get("start"))
    common = {f.name: options[f.name] for f in fields(RunOptions) if f.name in options}
    checked, budget = RunOptions.checked(**common), TimeShares(time_limit)

    def solve_next(done: Sequence[Result], seconds: float | None) -> Result:
        seconds = seconds and seconds * (1 - _SHARE_FOR_TRIALS)
        return solve(instances[names[len(done)]], method, time_limit=seconds, **options)

    solved, interrupted = solve_in_turn(names, solve_next, budget)
    results = dict(zip(names, solved, strict=False))
    trials: dict[Pair, Result] = {}
    if not interrupted:
        left = budget.share(1)
        seconds = max(DEFAULT_TIME_LIMIT if left is None else left, _LEAST_SECONDS_FOR_TRIALS)
        try:
            _try_plans(results, trials, Run(replace(checked, time_limit=seconds)))
        except KeyboardInterrupt:
            interrupted = True
    in_order = {pair: trials[pair] for pair in permutations(results, 2) if pair in trials}
    return Scenarios(tuple(results), tuple(results.values()), in_order, interrupted)


def _checked_names(instances: Any, method: Any, start: Any) -> list[str]:
    """Refuse any scenario that cannot be solved as asked, before the first is."""
    if not isinstance(instances, Mapping) or not instances:
        raise BadArgument("instances", 'must be a dict of names, as in {"today": instance, ...}')
    chosen = None if callable(method) else find_method(method)
    for name, instance in instances.items():
        checked_label("instances", name)
        try:
            if not isinstance(instance, Instance):
                raise InputError(f"it must be an Instance, not {type(instance).__name__}")
            if chosen and (refusal := chosen.refusal(instance)):
                raise InputError(refusal)
            if start is not None:
                checked_start(instance, start)
        except InputError as error:
            raise InputError(f"scenario {name}: {error}") from None
    return list(instances)


def _try_plans(results: dict[str, Result], trials: dict[Pair, Result], run: Run) -> None:
    """Fill in the trials. A scenario adopts any better plan, which must then be tried anew."""
    waiting = [pair for pair in permutations(results, 2) if results[pair[0]].has_solution]
    while waiting and not run.stop_reason():
        options = replace(run.options, time_limit=run.remaining() / len(waiting))
        plan, scenario = waiting.pop(0)
        logger.debug("Trying the plan for %s in %s", plan, scenario, extra={"stage": "regrets"})
        trial = _tried(results[plan], results[scenario].instance, options)
        trials[plan, scenario] = trial
        if trial.cost < results[scenario].cost * (1 - ROUNDING):
            outdated = [(scenario, other) for other in results if other != scenario]
            for pair in outdated:
                trials.pop(pair, None)
            waiting += [pair for pair in outdated if pair not in waiting]
            results[scenario] = _adopting(results[scenario], trial, plan)


def _tried(plan: Result, instance: Instance, options: RunOptions) -> Result:
    """Return the plan's centres with their best allocation in `instance`, or why there is none."""
    try:
        orders = _orders(plan, instance)
    except InputError as misfit:
        orders = [misfit]
    run, trials = Run(options), []
    for centers in orders:
        trials.append(result_of_solution(instance, "plan", centers, options))
        if run.stop_reason():
            break
    trial = min(trials, key=lambda one: one.cost)
    return replace(trial, start=None, start_sites=None, start_cost=None, start_allocation=None)


def _orders(plan: Result, instance: Instance) -> list[Any]:
    """Return the plan's centres in each order worth trying, the most promising first.

    Without sites, the order decides which new centre has which capacity and least load.
    """
    centers, fixed = plan_in(plan, instance), len(instance.existing)
    limits = [a[fixed:] for a in (instance.capacity, instance.min_load) if a is not None]
    sizes = list(zip(*limits, strict=True))
    if instance.at_sites or len(set(sizes)) < 2:
        return [centers]
    new = checked_start(instance, centers).centers[fixed:]
    loads = plan.loads[instance.geometry.nearest(new, plan.centers)[0]]
    by_load = np.empty(len(new), dtype=np.intp)  # The busiest centre gets the largest limits.
    by_load[sorted(range(len(new)), key=sizes.__getitem__)] = np.argsort(loads, kind="stable")
    given = range(len(new))
    orders = [by_load, *(permutations(given) if len(new) <= _MOST_REORDERED else [given])]
    distinct = {frozenset(zip(order, sizes, strict=True)): list(order) for order in orders}
    return [np.vstack([instance.existing, new[order]]) for order in distinct.values()]


def plan_in(plan: Result, instance: Instance) -> Any:
    """Return a plan's centres as another scenario knows them: positions, or its sites' indices."""
    own, count = plan.instance, len(plan.centers)
    if instance.k not in (None, count):
        raise InputError(f"it has {counted(count, 'centre')}, but k is {instance.k}")
    names = own.site_names
    centers: Any
    if plan.sites is not None and _have_same_sites(own, instance):
        centers = plan.sites
    elif own.has_positions and instance.has_positions:
        if (own.crs, own.dimension) != (instance.crs, instance.dimension):
            raise InputError("its positions are in another coordinate system")
        centers = _sites_at(instance, plan.centers) if instance.at_sites else plan.centers
    elif plan.sites is not None and names and instance.site_names:
        centers = instance.find_sites([names[site] for site in plan.sites], "it")
    else:
        raise InputError("neither positions nor names tell where its centres stand")
    if len(checked_start(instance, centers, "it").centers) != count:
        raise InputError("it leaves out an existing centre")
    return centers


def _sites_at(instance: Instance, centers: Floats) -> Indices:
    for center in centers:
        try:
            instance.find_sites(center[None], "it")
        except InputError:
            place = ", ".join(f"{x:.7g}" for x in center)
            raise InputError(f"it has a centre at ({place}), which is not a site") from None
    return instance.find_sites(centers, "it")


def _have_same_sites(first: Instance, second: Instance) -> bool:
    if first.sites is None or second.sites is None:
        return False
    names_agree = first.site_names == second.site_names or None in (
        first.site_names,
        second.site_names,
    )
    return names_agree and np.array_equal(first.sites, second.sites)


def _adopting(result: Result, trial: Result, origin: str) -> Result:
    """Put a better solution into a result. Its bound holds for any solution."""
    notes = result.notes
    if trial.cost < result.cost * (1 - _NOTEWORTHY):
        notes += (f"It has taken over the plan for {origin}, which does better here too.",)
    solution = solution_fields(result.instance, solution_of(trial))
    return unless_refuted(
        replace(result, **solution, reason=None, prices=None, notes=notes), trial.cost
    )
