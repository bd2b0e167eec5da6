"""The method `search` under constraints: a few placements walk side by side and graft."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from mflp_models.geometry import Floats, Indices

from ....core.proposal import Proposal, StopReason
from ....core.run import Run
from ...dca.priced import PricedDescent
from ...heuristics.general.cooper import (
    ROUGH,
    completed,
    descend,
    finishing,
    first_placement,
    settled,
)
from ...heuristics.general.placement import Placement, better, proposal, served
from ...heuristics.general.problem import ConstrainedProblem
from ...problem.scaled import ScaledProblem
from .moves import exchange, graft, matched, relocate, repaired, shift

_FIRST_SIZE = 2
_FULL_SIZE = 6
_BRISK = 1e-3  # while a round gains this share of the cost, more placements would only slow it
_SAME = 1e-6  # relative costs nearer than this are taken for one placement
_LEAST_GAIN = 1e-5
_LEAST_COARSE_GAIN = 1e-4
_MOST_TRIALS = 150  # in one walk
_FINISHING_SHARE = 0.03  # of the time, for exact medians and the best allocation
_REFINING_SHARE = 0.2  # for that and the way back from merged points
_FINISHING_NODES = 200
_FINISHING_POINTS = 300  # HiGHS seldom gains on more


def search(problem: ScaledProblem, run: Run) -> Proposal:
    """Improve the run's start or seeded ones. An iteration is one round."""
    constrained = ConstrainedProblem.of(problem)
    starts = [] if run.start is None else [problem.to_working(run.start)]
    return proposal(constrained, *best_placement(constrained, run, starts), run)


def best_placement(
    problem: ConstrainedProblem, run: Run, starts: Sequence[Floats] = ()
) -> tuple[Placement | None, StopReason]:
    """Return the best placement found, which is no worse than the starts, and why it is the last.

    It may leave points beyond their limits, if nothing better was found.
    """
    rng, best = np.random.default_rng(run.options.seed), None
    starts = [problem.with_existing(start) for start in starts]
    for start in starts or [problem.seeded(rng)]:
        best = better(best, first_placement(problem, start, run))
    if best is None or len(problem.movable) == 0:
        return best, run.stop_reason() or "converged"
    best.report(run)
    levels = problem.levels(run)
    searching = run.part(share=1 - (_FINISHING_SHARE if len(levels) == 1 else _REFINING_SHARE))
    coarse, refined, done = None, math.inf, 0
    labels = best.allocation.labels
    least_gain = _LEAST_GAIN if len(levels) == 1 else _LEAST_COARSE_GAIN
    rounds = _evolve(
        levels[0], starts, labels if len(levels) == 1 else None, searching, rng, least_gain
    )
    for coarse in itertools.islice(rounds, run.options.iterations):
        done += 1
        if len(levels) == 1:
            best = better(best, coarse) or best
        elif coarse.cost < refined and done.bit_count() == 1:  # ever more rarely
            best, refined = _refined(levels, coarse, best, run), coarse.cost
        best.report(run)
    reason = searching.stop_reason()
    if len(levels) > 1 and coarse is not None and coarse.cost < refined:
        best = _refined(levels, coarse, best, run)
    if not best.feasible:
        best = completed(best, run, rng)
    for found in finishing(best, run, _FINISHING_NODES if problem.n <= _FINISHING_POINTS else 0):
        best = found
    best.report(run)
    return best, reason or ("iteration_limit" if done == run.options.iterations else "converged")


def _refined(
    levels: list[ConstrainedProblem], coarse: Placement, best: Placement, run: Run
) -> Placement:
    """Carry centres to the points themselves, and return them if they beat the best."""
    found = PricedDescent(run).refine(levels[1:], coarse)
    carried = served(levels[-1], found.centers, run, found.allocation.prices, cutoff=best.cost)
    return better(best, carried) or best


def _evolve(
    problem: ConstrainedProblem,
    starts: list[Floats],
    labels: Indices | None,
    run: Run,
    rng: np.random.Generator,
    least_gain: float,
) -> Iterator[Placement]:
    """Yield the best placement after each round, until many gain under `least_gain` of the cost.

    One that has become a copy of a better one makes room for a newly seeded one.
    """
    walkers: list[Placement] = []
    size, record, record_round = max(_FIRST_SIZE, len(starts)), None, 0
    patience = min(5 + len(problem.movable) // 2, 25)

    def advance(task: tuple[int, np.random.Generator]) -> Placement | None:
        index, own = task
        if index < len(walkers):
            donors = [other.centers for other in walkers if other is not walkers[index]]
            return _walk(walkers[index], donors, run, own)
        start = starts[index] if record is None and index < len(starts) else None
        found = _newcomer(problem, start, labels, run, own)
        return None if found is None else _walk(found, [], run, own)

    for round_number in itertools.count(1):
        found = [one for one in run.map(advance, enumerate(rng.spawn(size))) if one is not None]
        found.sort(key=lambda one: (not one.feasible, one.cost))
        walkers = found[:1] + [b for a, b in itertools.pairwise(found) if a.beats(b, _SAME)]
        if not walkers:
            return
        yield walkers[0]
        if not walkers[0].beats(record, _BRISK):
            size = max(size, min(size + 2, _FULL_SIZE))
        if walkers[0].beats(record, least_gain):
            record, record_round = walkers[0], round_number
        if round_number - record_round >= patience or walkers[0].cost == 0 or run.stop_reason():
            return


def _newcomer(
    problem: ConstrainedProblem,
    start: Floats | None,
    labels: Indices | None,
    run: Run,
    rng: np.random.Generator,
) -> Placement | None:
    if run.stop_reason():
        return None
    if start is None:
        start = problem.seeded(rng)
        if not problem.has_limits and rng.random() < 0.5:
            annealed = PricedDescent(run).anneal(problem, start)
            start = start if annealed is None else annealed.centers
    return descend(problem, start, run, labels, tolerance=ROUGH)


def _walk(
    placement: Placement, donors: list[Floats], run: Run, rng: np.random.Generator
) -> Placement:
    """Try about two moves for each movable centre, and keep those that lower the cost."""
    problem, first = placement.problem, placement
    differ = len(np.unique(problem.kinds[problem.movable])) > 1
    partners = matched(placement, donors[rng.integers(len(donors))]) if donors else None
    for _ in range(min(4 + 2 * len(problem.movable), _MOST_TRIALS)):
        if run.stop_reason():
            return placement
        if differ and rng.random() < 0.25:
            centers = exchange(placement, rng)
        elif partners is not None and rng.random() < 0.3:
            centers = graft(placement, partners, rng)
        else:
            centers = (relocate if rng.random() < 0.5 else shift)(placement, rng)
        placement = repaired(placement, centers, run, rng) or placement
    # Each repair saw only some clusters.
    return placement if placement is first else settled(placement, run, tolerance=ROUGH)
