"""DCA's V step for a power of a smoothed norm, whose curvature has no handy bound."""

import numpy as np

from mflp_models.geometry import Floats, group_sums

from ..allocation.shares import Allocation
from ..heuristics.general.cost_table import smoothed_lengths
from ..heuristics.general.placement import Placement
from ..heuristics.general.problem import ConstrainedProblem

_MOST_DOUBLINGS = 12  # of ρᵢ; a centre whose step is still too long stays where it is


def center_sums(shares: Allocation, values: Floats, k: int) -> Floats:
    """Add up a value of each share by centre, without the shares that are left out."""
    return group_sums(shares.centers, values, k)[:k]


def tangents(
    problem: ConstrainedProblem, centers: Floats, shares: Allocation, distances: Floats
) -> Floats:
    """Return the way from each share's centre to its point."""
    homes = centers.take(shares.centers, axis=0, mode="clip")
    return problem.ways(homes, problem.points[shares.points], distances)


def inbound_terms(here: Placement, centers: Floats, mu: float) -> tuple[Floats, Floats, Floats]:
    """Return what each centre's smoothed inbound leg costs, its gradient, and its curvature."""
    problem, shares = here.problem, here.allocation
    carried = center_sums(shares, problem.weights[shares.points] * shares.fractions, len(centers))
    weights, ways = problem.scaled.inbound_rate * carried, problem.inbound_ways(centers)
    legs, factors = smoothed_lengths(problem.scaled.trip.norm, ways, mu)
    stiffness = weights[:, None] * factors
    return weights * legs, -stiffness * ways, stiffness.mean(axis=1)


def backtracked_step(here: Placement, mu: float) -> Floats:
    """Return V − ∇F/ρ, with each ρᵢ doubled until its quadratic lies above F at the step's end."""
    problem, shares, centers = here.problem, here.allocation, here.centers
    k, weights = len(centers), problem.weights[shares.points] * shares.fractions
    trip = problem.scaled.trip

    def smoothed(places: Floats) -> tuple[Floats, Floats, Floats]:
        offsets = tangents(problem, places, shares, problem.distances(places, shares))
        spans, factors = smoothed_lengths(trip.norm, offsets, mu)
        costs = center_sums(shares, weights * trip.value(spans), k)
        if problem.has_suppliers:
            costs += inbound_terms(here, places, mu)[0]
        return costs, weights[:, None] * trip.slope(spans[:, None]) * factors, offsets

    costs, stiffness, offsets = smoothed(centers)
    gradient = -np.column_stack([center_sums(shares, x, k) for x in (stiffness * offsets).T])
    rho = np.maximum(center_sums(shares, stiffness.mean(axis=1), k), 1e-300)
    if problem.has_suppliers:
        _, pulls, curvature = inbound_terms(here, centers, mu)
        gradient, rho = gradient + pulls, rho + curvature
    gradient[: len(problem.existing)] = 0
    for _ in range(_MOST_DOUBLINGS):
        steps = gradient / rho[:, None]
        moved = problem.admissible(centers - steps)
        promised = costs - (steps * gradient).sum(axis=1) / 2
        too_long = smoothed(moved)[0] > promised + 1e-12 * costs
        if not too_long.any():
            break
        rho[too_long] *= 2
    return np.where(too_long[:, None], centers, moved)
