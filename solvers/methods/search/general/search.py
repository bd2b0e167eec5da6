"""The method `search` under constraints: a few placements walk side by side and graft."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from mflp_models.features import valid_for
from mflp_models.geometry import Floats, Indices

from ....core.proposal import Proposal, StopReason
from ....core.run import Run
from ...dca.priced import PricedDescent
from ...heuristics.general.construction import construct_centers, first_placement
from ...heuristics.general.cooper import (
    complete_descent,
    descend,
    descend_from,
    final_steps,
)
from ...heuristics.general.placement import Placement, allocate_to, proposal
from ...heuristics.general.problem import GENERAL_FEATURES, ConstrainedProblem
from ...heuristics.median import ROUGH
from ...heuristics.population import evolve
from ...problem.plan import better
from ...problem.scaled import ScaledProblem
from .moves import exchange, graft, match_centers, relocate, repair, shift

_FULL_SIZE = 6  # of the population
_LEAST_GAIN = 1e-5  # of the cost, to keep the search going
_LEAST_COARSE_GAIN = 1e-4  # likewise on merged points, where a smaller gain seldom carries over
_MOST_TRIALS = 150  # in one walk
_EXCHANGE_SHARE = 0.25  # of the moves, if centres differ
_GRAFT_SHARE = 0.3  # of the other moves, if there is a donor
_FINISHING_SHARE = 0.03  # of the time, for exact medians and the best allocation
_REFINING_SHARE = 0.2  # for that and the way back from merged points
_FINISHING_NODES = 200  # for HiGHS, on the last allocation
_FINISHING_POINTS = 300  # HiGHS seldom gains on more


@valid_for(GENERAL_FEATURES)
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
    for start in starts or [construct_centers(problem, run, rng)]:
        best = better(best, first_placement(problem, start, run))
    if best is None or len(problem.movable) == 0:
        return best, run.stop_reason() or "converged"
    if not starts and problem.has_limits and best.feasible:
        starts = [best.centers]  # Under a tight limit, seeded members may never become feasible.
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
            best, refined = _refine(levels, coarse, best, run), coarse.cost
        best.report(run)
    reason = searching.stop_reason()
    if len(levels) > 1 and coarse is not None and coarse.cost < refined:
        best = _refine(levels, coarse, best, run)
    if not best.feasible:
        best = complete_descent(best, run, rng)
    for found in final_steps(best, run, _FINISHING_NODES if problem.n <= _FINISHING_POINTS else 0):
        best = found
    best.report(run)
    return best, reason or ("iteration_limit" if done == run.options.iterations else "converged")


def _refine(
    levels: list[ConstrainedProblem], coarse: Placement, best: Placement, run: Run
) -> Placement:
    """Carry centres to the points themselves, and return them if they beat the best."""
    found = PricedDescent(run).refine(levels[1:], coarse)
    carried = allocate_to(levels[-1], found.centers, run, found.allocation.prices, cutoff=best.cost)
    return better(best, carried) or best


def _evolve(
    problem: ConstrainedProblem,
    starts: list[Floats],
    labels: Indices | None,
    run: Run,
    rng: np.random.Generator,
    least_gain: float,
) -> Iterator[Placement]:
    """Yield the best placement after each round, until many gain under `least_gain` of the cost."""

    def create(number: int, own: np.random.Generator) -> Placement | None:
        if run.stop_reason():
            return None
        start = starts[number] if number < len(starts) else _new_start(problem, run, own)
        return descend(problem, start, run, labels, tolerance=ROUGH)

    def improve(member: Placement, others: list[Placement], own: np.random.Generator) -> Placement:
        return _walk(member, [other.centers for other in others], run, own)

    patience = min(5 + len(problem.movable) // 2, 25)
    return evolve(
        create, improve, run, rng,
        full_size=_FULL_SIZE, patience=patience, least_gain=least_gain, starts=len(starts),
    )  # fmt: skip


def _new_start(problem: ConstrainedProblem, run: Run, rng: np.random.Generator) -> Floats:
    start = problem.seed_centers(rng)
    if not problem.has_limits and rng.random() < 0.5:
        annealed = PricedDescent(run).anneal(problem, start)
        start = start if annealed is None else annealed.centers
    return start


def _walk(
    placement: Placement, donors: list[Floats], run: Run, rng: np.random.Generator
) -> Placement:
    """Try about two moves for each movable centre, and keep those that lower the cost."""
    problem, first = placement.problem, placement
    differ = len(np.unique(problem.types[problem.movable])) > 1
    partners = match_centers(placement, donors[rng.integers(len(donors))]) if donors else None
    for _ in range(min(4 + 2 * len(problem.movable), _MOST_TRIALS)):
        if run.stop_reason():
            return placement
        if differ and rng.random() < _EXCHANGE_SHARE:
            centers = exchange(placement, rng)
        elif partners is not None and rng.random() < _GRAFT_SHARE:
            centers = graft(placement, partners, rng)
        else:
            centers = (relocate if rng.random() < 0.5 else shift)(placement, rng)
        placement = repair(placement, centers, run, rng) or placement
    # Each repair saw only some clusters.
    return placement if placement is first else descend_from(placement, run, tolerance=ROUGH)
