"""`compare`: run several methods on one instance, in turns that share one time limit."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from numba.core.registry import cpu_target

from mflp_models.errors import InputError
from mflp_models.instance import Instance

from ..api import check_names, keywords, solve
from ..core.options import RunOptions
from ..results.result import Result
from .best_bound import with_best_bound
from .comparison import Comparison
from .entrants import Entrant, entrants_of, labelled
from .time_shares import TimeShares

logger = logging.getLogger("mflp")

# Unless it is asked for, a slow method gets a turn short enough for a quick first look.
_SHORT_TURN = 2.5
_CUT_SHORT = f"It had {_SHORT_TURN:g} s; name it or give a time limit to let it run longer."


def compare(
    instance: Instance,
    methods: str | Iterable[Any] | Mapping[str, Any] | None = None,
    *,
    time_limit: float | None = None,
    **options: Any,
) -> Comparison:
    """Solve the instance with each method.

    Args:
        instance: the points, k and any constraints.
        methods: names, in a list or separated by commas; all methods by default. A list may also
            hold your own functions, as `solve` takes them. A dict gives each row a label, for a
            method or for a pair of a method and its own options.
        time_limit: seconds for the whole comparison. Half is kept for `exact`, and what one
            method saves goes to the rest. By default each has the limit of `solve`.
        options: as for `solve`. A method's own parameter goes to every method that has it.

    A method that refuses the instance is skipped. `mip` runs last, and unless it is named it
    gets only the time that the others leave, or a short turn. Ctrl-C returns what is done.

    Raises:
        InputError: if an argument cannot be used, or if every method refuses.

    Example:
        >>> [result.cost for result in compare(Instance([0, 1, 10, 12], k=2), "cooper,exact")]
        [3.0, 3.0]
    """
    if not isinstance(instance, Instance):
        raise InputError(f"compare needs an Instance, not {type(instance).__name__}")
    # This imports the methods, which as in `solve` is not on the clock.
    requests = _requests(instance, entrants_of(methods), options)
    budget = TimeShares(time_limit)
    done: dict[str, Result] = {}
    skipped: dict[str, str] = {}
    interrupted = False
    try:
        for name, turn in _turns(instance, requests, budget, named=methods is not None):
            if isinstance(turn, str):
                skipped[name] = turn
                continue
            done[name] = turn
            if interrupted := turn.interrupted:
                break
    except KeyboardInterrupt:
        if not done:
            raise
        interrupted = True
    if not done:
        name, reason = next(iter(skipped.items()))
        entrant = requests[name]
        raise InputError(entrant.traits.refusal(instance) if entrant.lack(instance) else reason)
    skipped |= {name: "interrupted" for name in requests if name not in done | skipped}
    results = tuple(done[name] for name in requests if name in done)
    return with_best_bound(Comparison(instance, results, skipped, interrupted=interrupted))


def _requests(
    instance: Instance, entrants: Mapping[str, Entrant], options: Mapping[str, Any]
) -> dict[str, Entrant]:
    """Give each method the common options, and those parameters that are its own."""
    known = {name: [*keywords(solve), *one.parameters(instance)] for name, one in entrants.items()}
    for option in options:
        if not any(option in names for names in known.values()):
            raise InputError(f"none of the methods {', '.join(entrants)} has an option {option!r}")
    requests = {}
    for name, entrant in entrants.items():
        if not entrant.lack(instance):  # Refuse a mistake before any time is spent.
            own = entrant.options
            check_names(name, entrant.parameters(instance), own.keys() - keywords(solve))
            RunOptions.checked(**{key: own[key] for key in own.keys() & RunOptions.__annotations__})
        shared = {option: value for option, value in options.items() if option in known[name]}
        requests[name] = entrant._replace(options={**shared, **entrant.options})
    return requests


def _turns(
    instance: Instance,
    requests: Mapping[str, Entrant],
    budget: TimeShares,
    named: bool,
) -> Iterator[tuple[str, Result | str]]:
    """Run the methods one by one, and yield each one's result or why there is none."""
    lacks = {name: entrant.lack(instance) for name, entrant in requests.items()}
    traits = {name: entrant.traits for name, entrant in requests.items()}
    yield from ((name, f"it {lack}") for name, lack in lacks.items() if lack)
    taking = [name for name in requests if not lacks[name]]
    queue = sorted(taking, key=lambda name: (traits[name].slow, traits[name].certified))
    sharing = [name for name in queue if not traits[name].slow or named]
    # Every gap rests on the certified bound, so its method gets half of the time.
    parts = [max(1, len(sharing) - 1) if traits[name].certified else 1 for name in sharing]
    # Numba sets itself up on first use, which would count against whichever method came first.
    cpu_target.target_context.refresh()
    for place, name in enumerate(queue):
        logger.debug("Running %s", name, extra={"stage": name})
        is_extra = name not in sharing
        seconds = budget.share(1 if is_extra else parts[place] / sum(parts[place:]))
        short_turn = is_extra and seconds is None
        if is_extra and seconds == 0:
            yield name, "the other methods used all the time"
            continue
        method, options = requests[name]
        try:
            limit = _SHORT_TURN if short_turn else seconds
            result = solve(instance, method, **{"time_limit": limit, **options})
        except InputError as refusal:
            if options.keys() - keywords(solve):
                raise  # A parameter out of range is the caller's mistake, not a reason to skip.
            yield name, str(refusal)
            continue
        if short_turn and result.stop_reason == "time_limit":
            result = replace(result, notes=(*result.notes, _CUT_SHORT))
        yield name, labelled(result, name)
