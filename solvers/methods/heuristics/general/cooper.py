"""Cooper's method under constraints: alternate the allocation and the confined medians."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from mflp_models.geometry import Floats, Indices, group_sums

from ....core.proposal import Proposal, StopReason
from ....core.run import Run
from ....core.stopped import Stopped
from ...allocation.shares import Allocation
from ...problem.scaled import ScaledProblem
from ..median import EXACT
from .medians import medians
from .placement import Placement, polished, proposal, served, served_late
from .problem import ConstrainedProblem

ROUGH = 1e-4  # the medians' tolerance while points still change centre

_LEAST_GAIN = 1e-7  # of the cost, for one more rough step
_HOPE = 8  # a descent seldom has more than this many times its last gain left
_NODES = 200  # for HiGHS, where no other allocation reaches every point
_EFFORT = 0.25  # of each packing, which starts from the one before


def cooper(problem: ScaledProblem, run: Run) -> Proposal:
    """Descend once, from the run's start or a seeded one. An iteration is one alternation."""
    constrained, rng = ConstrainedProblem.of(problem), np.random.default_rng(run.options.seed)
    start = constrained.seeded(rng) if run.start is None else problem.to_working(run.start)
    best = first_placement(constrained, constrained.with_existing(start), run)
    if best is None:
        return Proposal.unknown(run.stop_reason() or "converged")
    reason: StopReason = "converged"
    best.report(run)
    for done, found in enumerate(_to_a_solution(best, run, rng)):
        if done == run.options.iterations:
            reason = "iteration_limit"
            break
        best = found
        best.report(run)
    return proposal(constrained, best, run.stop_reason() or reason, run)


def first_placement(problem: ConstrainedProblem, centers: Floats, run: Run) -> Placement | None:
    """Allocate to a start. If it is the caller's own, do that as well as grading it does."""
    found = served(problem, centers, run) or served_late(problem, centers, run)
    if found is None or (run.start is None and len(problem.movable)):
        return found
    return polished(found, run.part(share=0.3), nodes=2_000)


def descend(
    problem: ConstrainedProblem,
    centers: Floats,
    run: Run,
    labels: Indices | None = None,
    *,
    prices: Floats | None = None,
    cutoff: float = math.inf,
    tolerance: float = EXACT,
) -> Placement | None:
    """Return a local optimum near the centres, or None if no allocation to them was found.

    Points may be shared at first, since that is quicker and sticks less. `labels` are a packing to
    fall back on. A descent that is not going to get below `cutoff` ends early, perhaps with None.
    Only the run's clock or Ctrl-C stops it otherwise, and it reports nothing.
    """
    centers, found = problem.with_existing(centers), None
    with suppress(Stopped):
        if (allocation := problem.relaxed(problem.costs(centers), prices, run)) is not None:
            found = Placement(problem, centers, allocation)
    if found is None:
        return None
    found = settled(found, run, cutoff, ROUGH, relaxed=True)
    if found.allocation.is_shared and not problem.split:
        if found.cost >= cutoff:
            return None
        prices, above = (
            found.allocation.prices,
            np.finfo(float).max if cutoff < math.inf else cutoff,
        )
        found = served(
            problem, found.centers, run, prices, labels, cutoff=above, effort=2 * _EFFORT
        )
    elif tolerance >= ROUGH:
        return found
    return None if found is None else settled(found, run, cutoff, tolerance)


def settled(
    placement: Placement,
    run: Run,
    cutoff: float = math.inf,
    tolerance: float = EXACT,
    relaxed: bool = False,
) -> Placement:
    """Alternate from a placement until that gains nothing, or too little to reach `cutoff`."""
    for found in alternations(placement, run, tolerance, relaxed):
        gain, placement = placement.cost - found.cost, found
        if found.cost - _HOPE * gain > cutoff:
            break
    return placement


def alternations(
    placement: Placement, run: Run, tolerance: float = EXACT, relaxed: bool = False
) -> Iterator[Placement]:
    """Yield ever better placements. If `relaxed`, they may share points that must not be."""
    problem, current = placement.problem, max(tolerance, ROUGH)
    moving, marks = problem.movable, _marks(placement.allocation)
    while not run.stop_reason():
        allocation = placement.allocation
        centers = medians(problem, placement.centers, allocation, moving, current)
        _relocate_idle(placement, centers)
        found = None
        if relaxed:
            with suppress(Stopped):
                shares = problem.relaxed(problem.costs(centers), allocation.prices, run)
                found = None if shares is None else Placement(problem, centers, shares)
        else:
            known, cutoff = (allocation.prices, allocation.labels), np.finfo(float).max
            found = served(problem, centers, run, *known, cutoff=cutoff, effort=_EFFORT)
        gained = False
        if found is not None and found.beats(placement, -1e-14):
            gained = found.beats(placement, _LEAST_GAIN if current == ROUGH else 1e-12)
            placement, before, marks = found, marks, _marks(found.allocation)
            moving = problem.movable[(marks != before)[problem.movable]]
            yield placement
        if not (gained and len(moving)):
            if current == tolerance:
                return
            moving, current = problem.movable, tolerance


def reaching(placement: Placement, run: Run, rng: np.random.Generator) -> Iterator[Placement]:
    """Yield better placements until one reaches every point, by moving centres towards the missed.

    No descent can bring a centre to a group of points from the far side of other centres.
    """
    problem, failures = placement.problem, 0
    while not placement.feasible and failures < 30 + 5 * len(problem.movable):
        if run.stop_reason() or len(problem.movable) == 0:
            return
        centers, shares = placement.centers.copy(), placement.allocation
        missed = shares.points[rng.choice(np.flatnonzero(placement.overshoots))]
        target = problem.points[missed if rng.random() < 0.7 else rng.integers(problem.n)]
        if problem.scaled.sphere and problem.limits[missed] > np.pi / 2:
            target = rng.normal(size=3)  # So wide a limit can be met far from every point.
            target /= np.linalg.norm(target)
        centers[rng.choice(problem.movable)] = target
        found = descend(
            problem, centers, run, shares.labels, cutoff=placement.cost, tolerance=ROUGH
        )
        if found is not None and found.beats(placement):
            failures = 0 if found.beats(placement, 0.01) else failures + 1
            yield (placement := found)
        else:
            failures += 1


def finishing(placement: Placement, run: Run, nodes: int) -> Iterator[Placement]:
    """Yield better placements until a longer search for an allocation finds nothing more."""
    while True:
        for found in alternations(placement, run):
            yield (placement := found)
        packed = polished(placement, run.part(share=0.5), nodes)
        if run.stop_reason() or not packed.beats(placement, _LEAST_GAIN):
            return
        yield (placement := packed)


def softened(problem: ConstrainedProblem, fine: float) -> ConstrainedProblem:
    """Return the problem with a fine of that many times the mean weight of a centre's points."""
    return replace(problem, fine=fine * float(problem.weights.sum()) / problem.k)


def completed(placement: Placement, run: Run, rng: np.random.Generator) -> Placement:
    """Return a local optimum that is no worse, and that reaches every point if that was found."""
    for found in _to_a_solution(placement, run, rng):
        placement = found
    return placement


def _to_a_solution(placement: Placement, run: Run, rng: np.random.Generator) -> Iterator[Placement]:
    for found in alternations(placement, run):
        yield (placement := found)
    for found in reaching(placement, run, rng):
        yield (placement := found)
    yield from finishing(placement, run, nodes=0 if placement.feasible else _NODES)


def _marks(allocation: Allocation) -> Floats:
    """Return a number for each centre that changes when its shares do."""
    scattered = (allocation.points * 2654435761 % 1048573 + 1) * allocation.fractions
    return group_sums(allocation.centers, scattered, len(allocation.prices))


def _relocate_idle(placement: Placement, centers: Floats) -> None:
    """Put the movable centres that serve nothing on the costliest points."""
    problem, shares = placement.problem, placement.allocation
    counts = np.bincount(shares.centers, minlength=problem.k)
    if counts.all():
        return
    idle = problem.movable[counts[problem.movable] == 0]
    costs = (
        problem.weights[shares.points] * placement.distances + problem.fine * placement.overshoots
    )
    costliest = shares.points[np.argsort(-costs * shares.fractions, kind="stable")[: len(idle)]]
    centers[idle[: len(costliest)]] = problem.points[costliest]
