"""Cooper's method over sites: alternate the allocation and each cluster's best site."""

import numpy as np

from mflp_models.geometry import Floats, Indices

from ....core.kernels import kernel
from ....core.proposal import StopReason
from ....core.run import Run
from ...problem.sites.costs import SiteCosts, fill_floors, pair_cost, sites_of
from ...problem.sites.problem import SiteProblem
from ...problem.sites.scans import NONE
from ...problem.sites.trips import Mask
from ..alternation import alternate, follow
from .plans import SitePlan


def cooper_descent(
    problem: SiteProblem, plan: SitePlan, run: Run, iterations: int | None = None
) -> tuple[SitePlan, StopReason]:
    """Move centres and allocate anew for as long as that pays. It reports each cost."""

    def locate(plan: SitePlan, _: SitePlan | None) -> Indices | None:
        sites = _best_sites_of_clusters(problem, plan, run)
        return None if np.array_equal(sites, plan.sites) else sites

    def allocate(sites: Indices, plan: SitePlan) -> SitePlan:
        if plan.allocation is None or not plan.feasible or len(sites) < len(plan.sites):
            return SitePlan.at(problem, sites, run)
        return SitePlan.at(problem, sites, run, prices=plan.prices, labels=plan.allocation.labels)

    steps = alternate(plan, allocate, locate, run)
    return follow(plan, steps, run, iterations=iterations, report=lambda plan: plan.report(run))


def _best_sites_of_clusters(problem: SiteProblem, plan: SitePlan, run: Run) -> Indices:
    """Return the best site for each centre's points; without k, none for a centre without any."""
    if plan.allocation is None:
        centers = plan.cheapest_two(problem).centers(plan.sites)
        points = np.flatnonzero(
            (centers != NONE) | ~(problem.may_be_unserved | problem.is_optional)
        )
        centers, shares = np.maximum(centers[points], 0), np.ones(len(points))
    else:
        found = plan.allocation
        points, centers, shares = found.points, found.centers, found.fractions
    order, sites = np.argsort(centers, kind="stable"), plan.sites.copy()
    starts = np.searchsorted(centers[order], np.arange(len(sites) + 1))
    clusters = (starts, points[order].astype(np.intp), shares[order])
    rules = (
        problem.loads,
        problem.min_loads,
        problem.capacities,
        problem.opening,
        problem.every_site,
    )
    is_open, floors = np.zeros(problem.m, dtype=bool), np.zeros(problem.m)
    is_open[sites] = True
    step = max(1, problem.sites_per_call * len(sites) // problem.m)
    for first in range(len(problem.existing), len(sites), step):
        if not run.stop_reason():
            last = min(first + step, len(sites))
            _move_centers(problem.costs, *clusters, *rules, floors, is_open, sites, first, last)
    idle = np.flatnonzero((np.diff(starts) == 0) & (problem.opening[sites] > 0))
    return np.delete(sites, idle[: len(sites) - problem.fewest])


@kernel
def _move_centers(
    costs: SiteCosts,
    starts: Indices,
    points: Indices,
    shares: Floats,
    loads: Floats,
    min_loads: Floats,
    capacities: Floats,
    opening: Floats,
    every_site: Indices,
    floors: Floats,
    is_open: Mask,
    sites: Indices,
    first: int,
    last: int,
) -> None:
    for center in range(first, last):
        own = slice(starts[center], starts[center + 1])
        members, fractions, best, load = points[own], shares[own], sites[center], 0.0
        least = opening[best]
        for place in range(len(members)):
            least += fractions[place] * pair_cost(costs, best, members[place])
            load += fractions[place] * loads[members[place]]
        enough = max(load * (1 + 1e-12), min_loads[best])
        if len(members) == 0:
            for site in every_site:
                if opening[site] < least and not is_open[site] and min_loads[site] <= enough:
                    best, least = site, opening[site]
        else:
            fill_floors(costs, members, fractions, floors)
            for rival in sites_of(costs, members[0], every_site):
                site = np.int64(rival)
                is_unfit = capacities[site] < load * (1 - 1e-12) or min_loads[site] > enough
                if opening[site] + floors[site] >= least or is_open[site] or is_unfit:
                    continue
                total, place = opening[site], 0
                while total < least and place < len(members):
                    total += fractions[place] * pair_cost(costs, site, members[place])
                    place += 1
                if total < least * (1 - 1e-12):
                    best, least = site, total
        is_open[sites[center]] = False
        sites[center], is_open[best] = best, True
