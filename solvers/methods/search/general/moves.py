"""Ways to change the structure of a constrained placement, and the repair after one.

A move returns new centres. The repair descends on only some clusters around those that moved.
"""

import math

import numpy as np

from mflp_models.geometry import Floats, Indices, group_sums, lengths

from ....core.run import Run
from ...allocation.shares import Allocation
from ...heuristics.general.cooper import MISSED_SHARE, descend, descend_from
from ...heuristics.general.placement import Placement, allocate_to
from ...heuristics.general.problem import ConstrainedProblem
from ...heuristics.median import ROUGH

_LEAST_GAIN = 1e-7  # of the cost, for a move to be kept
_MOST_NEIGHBOURS = 40  # clusters repair around each end of a move
_LARGEST_GRAFT = 25  # centres
_LEAST_GRAFT_SPAN = 0.03  # of a point's mean distance; a partner that is nearer is no different
_LARGEST_REGION = 0.7  # of the centres; repairing more takes as long as repairing all
_MILD_STEEPNESS = (-1.5, 0.5)  # powers of ten, between which the steepness of mild limits is drawn
_SMALL_CLUSTER = 30  # points


def relocate(placement: Placement, rng: np.random.Generator) -> Floats:
    """Move a centre of low price, or any, to a point drawn by its cost at its centre's price."""
    problem, shares, centers = placement.problem, placement.allocation, placement.centers.copy()
    drawn = rng.choice(problem.movable, rng.integers(1, 4))
    loads = problem.loads[shares.points] * shares.fractions
    carried = group_sums(shares.centers, loads + 1e-300, problem.k)
    center = drawn[np.lexsort((carried[drawn], shares.prices[drawn]))[0]]
    costs = placement.share_costs
    if placement.feasible:
        costs = np.maximum(costs + shares.prices[shares.centers] * loads, 0)
    elif rng.random() < MISSED_SHARE:
        costs = placement.overshoots
    centers[center] = problem.points[shares.points[_draw(costs, rng)]]
    return centers


def shift(placement: Placement, rng: np.random.Generator) -> Floats:
    """Move a centre, and perhaps its neighbours, to or towards points of their own."""
    problem, shares, centers = placement.problem, placement.allocation, placement.centers.copy()
    focus = centers[rng.choice(problem.movable)]
    for center in _nearest(centers, problem.movable, focus, int(rng.integers(1, 4))):
        own = shares.points[shares.centers == center]
        point = problem.points[rng.choice(own) if len(own) else rng.integers(problem.n)]
        place = point + max(0.0, rng.random() - 0.5) * (centers[center] - point)
        centers[center] = problem.on_surface(place)
    return centers


def exchange(placement: Placement, rng: np.random.Generator) -> Floats:
    """Let two centres that differ, as in capacity, change places. Near ones do so more often."""
    problem, centers = placement.problem, placement.centers.copy()
    first = rng.choice(problem.movable)
    others = problem.movable[problem.types[problem.movable] != problem.types[first]]
    second = rng.choice(_nearest(centers, others, centers[first], _size(1, len(others), rng)))
    centers[[first, second]] = centers[[second, first]]
    return centers


def match_centers(placement: Placement, donor: Floats) -> Floats:
    """Return the donor's centres, each in the row of a nearby centre of the same type."""
    from scipy.optimize import linear_sum_assignment

    types, partners = placement.problem.types, donor.copy()
    for number in np.flatnonzero(np.bincount(types) > 1):
        rows = np.flatnonzero(types == number)
        spans = lengths(placement.centers[rows, None] - donor[rows])
        partners[rows] = donor[rows[linear_sum_assignment(spans**2)[1]]]
    return partners


def graft(placement: Placement, partners: Floats, rng: np.random.Generator) -> Floats:
    """Replace some neighbouring centres by their `partners` in another solution."""
    centers = placement.centers.copy()
    apart = lengths(centers - partners)
    differing = np.flatnonzero(apart > _LEAST_GRAFT_SPAN * placement.distances.mean())
    if len(differing):
        size = _size(2, _LARGEST_GRAFT, rng)
        chosen = _nearest(centers, differing, centers[_draw(apart, rng)], size)
        centers[chosen] = partners[chosen]
    return centers


def repair(
    placement: Placement, centers: Floats, run: Run, rng: np.random.Generator
) -> Placement | None:
    """Descend from changed centres, and return the result if it beats the placement."""
    problem, shares = placement.problem, placement.allocation
    moved = np.flatnonzero((centers != placement.centers).any(axis=1))
    if len(moved) == 0:
        return None
    ends = np.vstack([centers[moved], placement.centers[moved]])
    spans = lengths(placement.centers[:, None] - ends)
    ranks = spans.argsort(axis=0, kind="stable")[: _size(4, _MOST_NEIGHBOURS, rng)]
    region = np.union1d(ranks, moved)
    if len(region) > _LARGEST_REGION * problem.k:
        return _try_descent(placement, centers, run, rng)

    columns = region if problem.penalties is None else np.append(region, problem.k)
    renumbered = np.full(problem.k + 1, -1)
    renumbered[columns] = np.arange(len(columns))
    inner = renumbered[shares.centers] >= 0
    if len(left := np.flatnonzero(shares.centers == problem.k)):
        # Of the points left out, only those among the region's centres get another chance.
        apart = lengths(problem.points[shares.points[left], None] - ends)
        inner[left] = (apart <= spans[ranks[-1], np.arange(len(ends))]).any(axis=1)
    rows, points = np.unique(shares.points[inner], return_inverse=True)
    if len(rows) == 0:
        return None
    homes, fractions = renumbered[shares.centers[inner]], shares.fractions[inner]
    held = group_sums(points, fractions)
    part = problem.part(rows, held, region)
    fractions = fractions / held[points]
    cost = float(part.costs(placement.centers[region])[points, homes] @ fractions)
    old = Allocation.of_shares(points, homes, fractions, cost, shares.prices[columns])
    found = _try_descent(
        Placement.of(part, placement.centers[region], old), centers[region], run, rng
    )
    if found is None:
        return None
    new, centers = found.allocation, placement.centers.copy()
    centers[region] = found.centers
    joined = Allocation.of_shares(
        np.concatenate([shares.points[~inner], rows[new.points]]),
        np.concatenate([shares.centers[~inner], columns[new.centers]]),
        np.concatenate([shares.fractions[~inner], held[new.points] * new.fractions]),
        max(0.0, placement.cost - cost) + found.cost,
        shares.prices,
    )
    whole = Placement.of(problem, centers, joined)
    if placement.feasible:
        return whole
    # The prices beyond limits that were taken off had swamped the other costs' digits.
    return allocate_to(problem, centers, run, None, joined.labels, cutoff=2 * placement.cost)


def _try_descent(
    placement: Placement, centers: Floats, run: Run, rng: np.random.Generator
) -> Placement | None:
    problem, shares, cutoff = placement.problem, placement.allocation, placement.cost
    prices, found = shares.prices, None
    if problem.has_limits and rng.random() < 0.5:
        # A mild limit lets a point at one centre's limit pass to another centre.
        loose = problem.with_mild_limits(10 ** rng.uniform(*_MILD_STEEPNESS))
        found = descend(loose, centers, run, shares.labels, cutoff=cutoff, tolerance=ROUGH)
        if found is None or found.cost >= cutoff:
            return None
        centers = found.centers
    if _has_small_clusters(problem) and rng.random() < 0.5:
        centers, above = problem.with_existing(centers), 2 * cutoff
        found = allocate_to(problem, centers, run, prices, shares.labels, cutoff=above, effort=0.5)
        found = None if found is None else descend_from(found, run, cutoff, ROUGH)
    else:
        found = descend(
            problem, centers, run, shares.labels, prices=prices, cutoff=cutoff, tolerance=ROUGH
        )
    return found if found is not None and found.beats(placement, _LEAST_GAIN) else None


def _has_small_clusters(problem: ConstrainedProblem) -> bool:
    """Tell whether clusters are so small that shared points would mislead a descent."""
    return (
        not problem.split and problem.n < _SMALL_CLUSTER * problem.k and bool(np.ptp(problem.loads))
    )


def _nearest(centers: Floats, among: Indices, focus: Floats, count: int) -> Indices:
    return among[np.argsort(lengths(centers[among] - focus), kind="stable")[:count]]


def _size(least: int, most: int, rng: np.random.Generator) -> int:
    """Draw a count, with each doubling as likely as any other."""
    return int(math.exp(rng.uniform(math.log(least), math.log(most + 1))))


def _draw(odds: Floats, rng: np.random.Generator) -> int:
    running = np.cumsum(odds)
    return min(int(np.searchsorted(running, rng.random() * running[-1])), len(odds) - 1)
