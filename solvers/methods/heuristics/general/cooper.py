"""Cooper's method under constraints: alternate the allocation and the confined medians."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from mflp_models.features import valid_for
from mflp_models.geometry import Floats, Indices

from ....core.proposal import Proposal
from ....core.run import Run
from ...problem.scaled import ScaledProblem
from ..alternation import alternate, follow
from ..median import EXACT, ROUGH
from .construction import construct_centers, first_placement
from .medians import medians
from .placement import (
    Placement,
    allocate_relaxed,
    allocate_to,
    improve_allocation,
    proposal,
)
from .problem import GENERAL_FEATURES, ConstrainedProblem

MISSED_SHARE = 0.7  # of relocations that aim at a point beyond its limit, while there is one

_LEAST_GAIN = 1e-7  # of the cost, for one more step with rough medians
_LEAST_EXACT_GAIN = 1e-12  # likewise, with exact ones
_LEAST_COVERING_GAIN = 0.01  # a relocation that gains less counts as a failure
_NUDGE_SHARE = 0.2  # of those relocations go only as far as the limit, and so keep other points
_NODES = 200  # for HiGHS, where no other allocation reaches every point
_EFFORT = 0.25  # of each packing, which starts from the one before


@valid_for(GENERAL_FEATURES)
def cooper(problem: ScaledProblem, run: Run) -> Proposal:
    """Descend once, from the run's start or a seeded one. An iteration is one alternation."""
    constrained, rng = ConstrainedProblem.of(problem), np.random.default_rng(run.options.seed)
    if run.start is None:
        start = construct_centers(constrained, run, rng)
    else:
        start = problem.to_working(run.start)
    best = first_placement(constrained, constrained.with_existing(start), run)
    if best is None:
        return Proposal.unknown(run.stop_reason() or "converged")
    steps = _steps_to_a_solution(best, run, rng)
    best, reason = follow(
        best, steps, run, iterations=run.options.iterations, report=lambda plan: plan.report(run)
    )
    return proposal(constrained, best, reason, run)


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
    found = allocate_relaxed(problem, problem.with_existing(centers), run, prices)
    if found is None:
        return None
    found = descend_from(found, run, cutoff, ROUGH, relaxed=True)
    if found.allocation.is_shared and not problem.split:
        if found.cost >= cutoff:
            return None
        centers, prices = found.centers, found.allocation.prices
        found = allocate_to(
            problem, centers, run, prices, labels, effort=2 * _EFFORT, insist=cutoff == math.inf
        )
    elif tolerance >= ROUGH:
        return found
    return None if found is None else descend_from(found, run, cutoff, tolerance)


def descend_from(
    placement: Placement,
    run: Run,
    cutoff: float = math.inf,
    tolerance: float = EXACT,
    relaxed: bool = False,
) -> Placement:
    """Alternate from a placement until that gains nothing, or too little to reach `cutoff`."""
    steps = alternation_steps(placement, run, tolerance, relaxed)
    return follow(placement, steps, run, cutoff=cutoff)[0]


def alternation_steps(
    placement: Placement, run: Run, tolerance: float = EXACT, relaxed: bool = False
) -> Iterator[Placement]:
    """Yield ever better placements. If `relaxed`, they may share points that must not be."""
    problem = placement.problem

    def allocate(centers: Floats, before: Placement) -> Placement | None:
        prices, labels = before.allocation.prices, before.allocation.labels
        if relaxed:
            return allocate_relaxed(problem, centers, run, prices)
        return allocate_to(problem, centers, run, prices, labels, effort=_EFFORT)

    stages = [(max(tolerance, ROUGH), _LEAST_GAIN)]
    stages += [(tolerance, _LEAST_EXACT_GAIN)] * (tolerance < ROUGH)
    for accuracy, least_gain in stages:
        for found in alternate(
            placement, allocate, partial(_locate, run, accuracy), run, least_gain
        ):
            yield (placement := found)


def _locate(
    run: Run, tolerance: float, placement: Placement, before: Placement | None
) -> Floats | None:
    """Return the medians of the clusters that have changed, or None if none has."""
    problem, moving = placement.problem, placement.problem.movable
    if before is not None:
        moving = moving[(placement.checksums != before.checksums)[moving]]
        if len(moving) == 0:
            return None
    centers = medians(problem, placement.centers, placement.allocation, moving, tolerance, run)
    _relocate_idle(placement, centers)
    return centers


def covering_steps(placement: Placement, run: Run, rng: np.random.Generator) -> Iterator[Placement]:
    """Yield better placements until one reaches every point, by moving centres towards the missed.

    No descent can bring a centre to a group of points from the far side of other centres.
    """
    problem, failures = placement.problem, 0
    while not placement.feasible and failures < 30 + 5 * len(problem.movable):
        if run.stop_reason() or len(problem.movable) == 0:
            return
        centers, shares = placement.centers.copy(), placement.allocation
        missed = shares.points[rng.choice(np.flatnonzero(placement.overshoots))]
        target = problem.points[missed if rng.random() < MISSED_SHARE else rng.integers(problem.n)]
        if problem.scaled.sphere and problem.limits[missed] > np.pi / 2:
            target = rng.normal(size=3)  # So wide a limit can be met far from every point.
            target /= np.linalg.norm(target)
        center = rng.choice(problem.movable)
        if rng.random() < _NUDGE_SHARE:
            target = _just_within(problem, missed, centers[center])
        centers[center] = target
        found = descend(
            problem, centers, run, shares.labels, cutoff=placement.cost, tolerance=ROUGH
        )
        if found is not None and found.beats(placement):
            failures = 0 if found.beats(placement, _LEAST_COVERING_GAIN) else failures + 1
            yield (placement := found)
        else:
            failures += 1


def _just_within(problem: ConstrainedProblem, row: int, place: Floats) -> Floats:
    """Return the first place on the way to a point that is about within its limit."""
    point, limit = problem.points[row], problem.limits[row]
    share = limit / max(float(problem.scaled.distances(point[None], place)[0]), limit, 1e-300)
    return problem.on_surface(point + share * (place - point))


def final_steps(placement: Placement, run: Run, nodes: int) -> Iterator[Placement]:
    """Yield better placements until a longer search for an allocation finds nothing more."""
    while True:
        for found in alternation_steps(placement, run):
            yield (placement := found)
        packed = improve_allocation(placement, run.part(share=0.5), nodes)
        if run.stop_reason() or not packed.beats(placement, _LEAST_GAIN):
            return
        yield (placement := packed)


def complete_descent(placement: Placement, run: Run, rng: np.random.Generator) -> Placement:
    """Return a local optimum that is no worse, and that reaches every point if that was found."""
    return follow(placement, _steps_to_a_solution(placement, run, rng), run)[0]


def _steps_to_a_solution(
    placement: Placement, run: Run, rng: np.random.Generator
) -> Iterator[Placement]:
    for found in alternation_steps(placement, run):
        yield (placement := found)
    for found in covering_steps(placement, run, rng):
        yield (placement := found)
    yield from final_steps(placement, run, nodes=0 if placement.feasible else _NODES)


def _relocate_idle(placement: Placement, centers: Floats) -> None:
    """Put the movable centres that serve nothing on the costliest points."""
    problem, shares = placement.problem, placement.allocation
    counts = np.bincount(shares.centers, minlength=problem.k)[: problem.k]
    if counts.all():
        return
    idle = problem.movable[counts[problem.movable] == 0]
    costs = placement.share_costs
    costs += problem.overshoot_prices[shares.points] * placement.overshoots * shares.fractions
    costliest = shares.points[np.argsort(-costs, kind="stable")[: len(idle)]]
    centers[idle[: len(costliest)]] = problem.points[costliest]
