"""A few plans that are improved side by side, and take parts from each other."""

import itertools
from collections.abc import Callable, Iterator
from functools import partial

from numpy.random import Generator

from ...core.run import Run
from ..problem.plan import AnyPlan

_GROWTH = 2  # members at first, and more after each slow round
_SLOW_ROUND = 1e-3  # while a round gains this share of the cost, more members would only delay it
_SAME_COST = 1e-6  # members whose costs differ by a smaller share are taken for copies


def evolve(
    create: Callable[[int, Generator], AnyPlan | None],
    improve: Callable[[AnyPlan, list[AnyPlan], Generator], AnyPlan],
    run: Run,
    rng: Generator,
    *,
    full_size: int,
    patience: int,
    least_gain: float,
    starts: int = 1,
) -> Iterator[AnyPlan]:
    """Yield the best member after each round. A copy of a better member makes room for a new one.

    Members work on the run's threads, each with a generator of its own, so the answer does not
    depend on the number of threads.

    Args:
        create: makes the new member of a given number, counted from 0, or None if it cannot.
        improve: takes a member and the others, from which it may copy parts.
        run: whose clock ends the search.
        rng: the source of the members' generators.
        full_size: how many members there are once progress is slow.
        patience: the search ends after so many rounds that gain too little in all.
        least_gain: the share of the cost that is too little.
        starts: the first round creates at least so many members.
    """
    members: list[AnyPlan] = []
    size, created, record, record_round = max(_GROWTH, starts), 0, None, 0

    def advance(first_number: int, task: tuple[int, Generator]) -> AnyPlan | None:
        index, own = task
        if index < len(members):
            return improve(members[index], members[:index] + members[index + 1 :], own)
        new = create(first_number + index - len(members), own)
        # A new member copies nothing yet, or it would bring nothing new.
        return None if new is None else improve(new, [], own)

    for round_number in itertools.count(1):
        found = run.map(partial(advance, created), enumerate(rng.spawn(size)))
        created += size - len(members)
        members = _without_copies([member for member in found if member is not None])
        if not members:
            return
        best = members[0]
        yield best
        if not best.beats(record, _SLOW_ROUND):
            size = max(size, min(size + _GROWTH, full_size))
        if best.beats(record, least_gain):
            record, record_round = best, round_number
        is_free = best.feasible and best.cost == 0
        if round_number - record_round >= patience or is_free or run.stop_reason():
            return


def _without_copies(members: list[AnyPlan]) -> list[AnyPlan]:
    """Return the distinct members, from best to worst."""
    ranked = sorted(members, key=lambda member: (member.violation, member.cost))
    return ranked[:1] + [b for a, b in itertools.pairwise(ranked) if a.beats(b, _SAME_COST)]
