"""The method `search`: a descent, then relocation and recombination of centres."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from mflp_models.features import PLAIN, valid_for
from mflp_models.geometry import Floats

from ....core.proposal import Proposal, StopReason
from ....core.run import Run
from ...dca.descent import Descent
from ...heuristics.cooper import descend
from ...heuristics.places import is_distance
from ...heuristics.starts import seed_centers
from ...problem.ordering import Level, build_levels
from ...problem.plan import Plan
from ...problem.scaled import ScaledProblem
from .population import evolve_layouts
from .regions import improve_regions

_LARGE = 48_000  # coordinates; with fewer, the first moves take less time than a DCA descent
# Each move scans the centres and copies the assignment, so beyond these sizes regions are faster.
_MOST_CENTERS = 200
_MOST_POINTS = 200_000
# The share of the cost that a gain must reach to keep the search going.
_LEAST_GAIN = 1e-5
_LEAST_COARSE_GAIN = 2e-4  # a smaller gain on stand-ins seldom carries over to the points


@valid_for(PLAIN, "norm", "power")
def search(problem: ScaledProblem, run: Run) -> Proposal:
    """Improve the run's start or a seeded one until that stops helping.

    An iteration is one round, in which each solution or region tries about two moves per centre.
    """
    rng = np.random.default_rng(run.options.seed)
    start = seed_centers(problem, rng) if run.start is None else problem.to_working(run.start)
    if (problem.k == 1 and not problem.sphere) or problem.free == 0:  # The cost is convex.
        return Proposal(
            problem.to_input(descend(problem, start, run)), run.stop_reason() or "converged"
        )
    # The large search descends by DCA, whose kernels know only plain distance.
    is_large = problem.points.size >= _LARGE and is_distance(problem.trip)
    method = _search_large if is_large else _search_small
    centers, reason = method(problem, np.ascontiguousarray(start), run, rng)
    return Proposal(problem.to_input(centers), run.stop_reason() or reason)


def _search_small(
    problem: ScaledProblem, start: Floats, run: Run, rng: np.random.Generator
) -> tuple[Floats, StopReason]:
    best, done = Plan(start, math.inf if run.start is None else problem.cost(start)), 0
    for found in _rounds(problem, start, run, rng, _LEAST_GAIN):
        best, done = _keep_better(best, found, problem, run), done + 1
    return descend(problem, best.centers, run), _reason(done, run)


def _search_large(
    problem: ScaledProblem, start: Floats, run: Run, rng: np.random.Generator
) -> tuple[Floats, StopReason]:
    """Descend by DCA, then search on the coarsest stand-in for the points."""
    if run.stop_reason():
        return start, "time_limit"
    levels, began = build_levels(problem, run), run.elapsed()
    first = Descent(problem, levels, start, run)
    first.anneal()
    first.refine()
    if run.start is not None:
        first.fall_back_on(start)
    best = Plan(first.centers, first.cost)
    if run.stop_reason():
        return best.centers, "time_limit"

    # The last refinement needs about as long as the first descent took.
    reserve = (run.elapsed() - began) / max(run.remaining(), 1e-9) if len(levels) > 1 else 0
    searching = run.part(share=1 - min(reserve, 0.5))
    latest, refined, done = Plan(start, math.inf), math.inf, 0
    least_gain = _LEAST_GAIN if len(levels) == 1 else _LEAST_COARSE_GAIN
    for latest in _rounds(levels[0].problem, best.centers, searching, rng, least_gain):
        done += 1
        if len(levels) == 1:
            best = _keep_better(best, latest, problem, run)
        elif latest.cost < refined and done.bit_count() == 1:  # ever more rarely
            best, refined = (
                _keep_better(best, _refine(levels, latest, run), problem, run),
                latest.cost,
            )
    reason = searching.stop_reason() or _reason(done, run)
    if len(levels) == 1:
        return descend(problem, best.centers, run), reason
    if latest.cost < refined:
        best = _keep_better(best, _refine(levels, latest, run), problem, run)
    return best.centers, reason


def _rounds(
    problem: ScaledProblem, start: Floats, run: Run, rng: np.random.Generator, least_gain: float
) -> Iterator[Plan]:
    whole = problem.free <= _MOST_CENTERS and problem.n <= _MOST_POINTS
    rounds = (evolve_layouts if whole else improve_regions)(problem, start, run, rng, least_gain)
    return itertools.islice(rounds, run.options.iterations)


def _refine(levels: list[Level], coarse: Plan, run: Run) -> Plan:
    """Carry centres to the points themselves. If that is cut short their cost is unknown."""
    descent = Descent(levels[-1].problem, levels, coarse.centers, run.part(silent=True))
    descent.refine()
    return Plan(descent.centers, math.inf if run.stop_reason() else descent.cost)


def _keep_better(best: Plan, found: Plan, problem: ScaledProblem, run: Run) -> Plan:
    run.report(min(best.cost, found.cost) * problem.cost_scale)
    return found if found.cost < best.cost else best


def _reason(done: int, run: Run) -> StopReason:
    return "iteration_limit" if done == run.options.iterations else "converged"
