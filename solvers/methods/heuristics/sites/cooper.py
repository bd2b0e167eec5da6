"""Cooper's method over sites: alternate the allocation and each cluster's best site."""

import numpy as np

from mflp_models.geometry import Floats, Indices

from ....core.kernels import kernel
from ....core.proposal import StopReason
from ....core.run import Run
from ...problem.at_sites import SiteProblem
from ...problem.site_costs import Mask, SiteCosts, pair_cost
from .plans import Plan

PAIRS_PER_CALL = 100_000_000  # at the most, between looks at the clock


def alternate(
    problem: SiteProblem, plan: Plan, run: Run, iterations: int | None = None
) -> tuple[Plan, StopReason]:
    """Move centres and allocate anew for as long as that pays. It reports each cost."""
    done = 0
    while not (reason := run.stop_reason()):
        plan.report(run)
        if done == iterations:
            return plan, "iteration_limit"
        sites, done = _recentred(problem, plan, run), done + 1
        hints = {}
        if len(sites) == len(plan.sites):
            if (sites == plan.sites).all():
                return plan, run.stop_reason() or "converged"
            if plan.allocation is not None and plan.is_feasible:
                hints = {"prices": plan.prices, "labels": plan.allocation.labels}
        moved = Plan.at(problem, sites, run, **hints)
        if not moved.cost < plan.cost or moved.is_feasible < plan.is_feasible:
            return plan, run.stop_reason() or "converged"
        plan = moved
    return plan, reason


def _recentred(problem: SiteProblem, plan: Plan, run: Run) -> Indices:
    """Return the best site for each centre's points; without k, none for a centre without any."""
    if plan.allocation is None:
        centers, paid, _ = plan.two_cheapest(problem)
        points = np.flatnonzero((paid < problem.penalties) | ~problem.may_be_unserved)
        centers, shares = centers[points], np.ones(len(points))
    else:
        found = plan.allocation
        points, centers, shares = found.points, found.centers, found.fractions
    order, sites = np.argsort(centers, kind="stable"), plan.sites.copy()
    starts = np.searchsorted(centers[order], np.arange(len(sites) + 1))
    clusters = (starts, points[order].astype(np.intp), shares[order])
    rules = (problem.loads, problem.capacities, problem.opening)
    is_open = np.isin(np.arange(problem.m), sites)
    step = max(1, PAIRS_PER_CALL * len(sites) // (problem.n * problem.m))
    for first in range(len(problem.existing), len(sites), step):
        if not run.stop_reason():
            last = min(first + step, len(sites))
            _move_centers(problem.costs, *clusters, *rules, is_open, sites, first, last)
    idle = np.flatnonzero((np.diff(starts) == 0) & (problem.opening[sites] > 0))
    return np.delete(sites, idle[: len(sites) - problem.fewest])


@kernel
def _move_centers(
    costs: SiteCosts,
    starts: Indices,
    points: Indices,
    shares: Floats,
    loads: Floats,
    capacities: Floats,
    opening: Floats,
    is_open: Mask,
    sites: Indices,
    first: int,
    last: int,
) -> None:
    for center in range(first, last):
        best, load = sites[center], 0.0
        least = opening[best]
        for pair in range(starts[center], starts[center + 1]):
            least += shares[pair] * pair_cost(costs, best, points[pair])
            load += shares[pair] * loads[points[pair]]
        for site in range(len(opening)):
            if is_open[site] or capacities[site] < load * (1 - 1e-12):
                continue
            total, pair = opening[site], starts[center]
            while total < least and pair < starts[center + 1]:
                total += shares[pair] * pair_cost(costs, site, points[pair])
                pair += 1
            if total < least * (1 - 1e-12):
                best, least = site, total
        is_open[sites[center]] = False
        sites[center], is_open[best] = best, True
