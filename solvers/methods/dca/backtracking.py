"""DCA's V step for a power of a smoothed norm, whose curvature has no handy bound."""

import numpy as np

from mflp_models.geometry import Floats, group_sums, lengths

from ..allocation.shares import Allocation
from ..heuristics.general.cost_table import SMOOTH_NORM
from ..heuristics.general.placement import Placement
from ..heuristics.general.problem import ConstrainedProblem

_MOST_DOUBLINGS = 12  # of ρᵢ; a centre whose step is still too long stays where it is


def center_sums(shares: Allocation, values: Floats, k: int) -> Floats:
    """Add up a value of each share by centre, without the shares that are left out."""
    return group_sums(shares.centers, values, k)[:k]


def tangents(
    problem: ConstrainedProblem, centers: Floats, shares: Allocation, distances: Floats
) -> Floats:
    """Return the way from each share's centre to its point.

    On the globe that is the tangent at the centre, as long as the arc.
    """
    homes = centers.take(shares.centers, axis=0, mode="clip")
    offsets = problem.points[shares.points] - homes
    if problem.scaled.sphere:
        offsets += (1 - np.cos(distances))[:, None] * homes
        offsets *= (distances / np.maximum(lengths(offsets), 1e-300))[:, None]
    return offsets


def backtracked_step(here: Placement, mu: float) -> Floats:
    """Return V − ∇F/ρ, with each ρᵢ doubled until its quadratic lies above F at the step's end."""
    problem, shares, centers = here.problem, here.allocation, here.centers
    k, weights = len(centers), problem.weights[shares.points] * shares.fractions

    def smoothed(places: Floats) -> tuple[Floats, Floats, Floats]:
        offsets = tangents(problem, places, shares, problem.distances(places, shares))
        costs, stiffness = _smoothed_costs(problem, offsets, mu)
        return center_sums(shares, weights * costs, k), weights[:, None] * stiffness, offsets

    costs, stiffness, offsets = smoothed(centers)
    gradient = -np.column_stack([center_sums(shares, x, k) for x in (stiffness * offsets).T])
    gradient[: len(problem.existing)] = 0
    rho = np.maximum(center_sums(shares, stiffness.mean(axis=1), k), 1e-300)
    for _ in range(_MOST_DOUBLINGS):
        steps = gradient / rho[:, None]
        moved = problem.admissible(centers - steps)
        promised = costs - (steps * gradient).sum(axis=1) / 2
        too_long = smoothed(moved)[0] > promised + 1e-12 * costs
        if not too_long.any():
            break
        rho[too_long] *= 2
    return np.where(too_long[:, None], centers, moved)


def _smoothed_costs(
    problem: ConstrainedProblem, offsets: Floats, mu: float
) -> tuple[Floats, Floats]:
    """Return each offset's smoothed cost, and the factors that turn it into the cost's gradient."""
    trip = problem.scaled.trip
    sizes = lengths(offsets)[:, None] if trip.norm == 2 else np.abs(offsets)
    parts = np.where(sizes < mu, sizes**2 / (2 * mu), sizes - mu / 2)
    norm, longest = min(trip.norm, SMOOTH_NORM), np.maximum(parts.max(axis=1), 1e-300)[:, None]
    smoothed = longest * ((parts / longest) ** norm).sum(axis=1, keepdims=True) ** (1 / norm)
    shares = (parts / np.maximum(smoothed, 1e-300)) ** (norm - 1)
    return trip.value(smoothed[:, 0]), trip.slope(smoothed) * shares / np.maximum(sizes, mu)
