"""Cooper's alternation, for every kind of problem: locate the centres, then allocate the points.

`alternate` yields the steps of a descent, and `follow` takes them within a budget. A caller can
chain several descents, such as a rough one and an exact one, before it follows them.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from ...core.proposal import StopReason
from ...core.run import Run
from ..problem.plan import AnyPlan

Located = TypeVar("Located")

_ROUNDING = 1e-13  # of the cost; a step that loses less than this is a tie
_GAINS_LEFT = 8  # a descent seldom has more than this many times its last gain still to come


def alternate(
    plan: AnyPlan,
    allocate: Callable[[Located, AnyPlan], AnyPlan | None],
    locate: Callable[[AnyPlan, AnyPlan | None], Located | None],
    run: Run,
    least_gain: float = 0.0,
) -> Iterator[AnyPlan]:
    """Yield ever better plans, until a step gains no more than the share `least_gain`.

    Args:
        plan: where to start. It is not yielded.
        allocate: takes what `locate` returned, and the plan that it came from as a warm start.
            It returns the new plan, or None if it finds none.
        locate: takes a plan, and the one before it or None, so that it can skip the clusters that
            have not changed. It returns the best centres for that allocation, or None if none move.
        run: whose clock ends the descent.
        least_gain: the step that gains too little is still yielded, unless it loses.
    """
    previous = None
    while not run.stop_reason():
        located = locate(plan, previous)
        found = None if located is None else allocate(located, plan)
        if found is None or plan.beats(found, _ROUNDING):
            return
        yield found
        if not found.beats(plan, least_gain):
            return
        previous, plan = plan, found


def follow(
    plan: AnyPlan,
    steps: Iterable[AnyPlan],
    run: Run,
    *,
    iterations: int | None = None,
    cutoff: float = math.inf,
    report: Callable[[AnyPlan], None] = lambda _: None,
) -> tuple[AnyPlan, StopReason]:
    """Take at most `iterations` steps from a plan. Return the last plan, and why it is the last.

    A descent whose gains are too small to get it below the cost `cutoff` is given up.
    `report` is called with the first plan and with each step.
    """
    report(plan)
    done = 0
    for found in itertools.islice(steps, iterations):
        gain, plan, done = plan.cost - found.cost, found, done + 1
        report(plan)
        if plan.cost - _GAINS_LEFT * gain > cutoff:
            break
    return plan, run.stop_reason() or ("iteration_limit" if done == iterations else "converged")
