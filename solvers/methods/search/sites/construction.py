"""The first plan of every method at sites, which aims to be feasible before it aims to be cheap."""

from dataclasses import replace

import numpy as np

from mflp_models.geometry import Indices, group_sums

from ....core.run import Run
from ...heuristics.sites.plans import SitePlan
from ...heuristics.sites.starts import seed_sites
from ...heuristics.sites.swaps import Swaps
from ...problem.sites import tuning
from ...problem.sites.problem import SiteProblem
from ...problem.sites.scans import NONE, cheapest_two
from .walks import RelocationWalk


def first_plan(problem: SiteProblem, rng: np.random.Generator, run: Run) -> SitePlan:
    """Start from the run's sites or seeded ones, and change them until all points are served."""
    if run.start_sites is not None:
        return feasible_plan(problem, problem.existing_first(np.array(run.start_sites)), rng, run)
    sites = seed_sites(problem, rng, run)
    may_overflow = problem.has_capacities and not problem.is_optional.all()
    if may_overflow and _is_slow_to_allocate(problem, sites):
        sites = _spread_by_load(problem, _with_room(problem, sites), rng, run.part(share=0.3))
    return feasible_plan(problem, sites, rng, run)


def feasible_plan(
    problem: SiteProblem, sites: Indices, rng: np.random.Generator, run: Run
) -> SitePlan:
    """Serve every point from these sites, or else from others near them, if a way is found."""
    if (plan := _allocated(problem, sites, run)).feasible:
        return plan
    plan = _allocated(problem, _covering_sites(problem, sites, rng, run), run)
    if plan.feasible or not problem.has_load_limits:
        return plan
    if problem.most > problem.fewest:
        if not problem.has_min_loads:
            return SitePlan.at(problem, problem.existing_first(problem.every_site), run)
        if (plan := _thinned(problem, plan, run)).feasible:
            return plan
    walk = RelocationWalk(problem, plan, rng, run)
    for _ in range(walk.patience):
        if walk.best.feasible or run.stop_reason():
            break
        walk.step(run)
    return walk.best


def _is_slow_to_allocate(problem: SiteProblem, sites: Indices) -> bool:
    return problem.has_load_limits and problem.n * len(sites) > tuning.QUICKLY_ALLOCATED_PAIRS


def _allocated(problem: SiteProblem, sites: Indices, run: Run) -> SitePlan:
    """Allocate as well as the time allows. Where that is slow, a greedy plan comes first."""
    sites = _with_room(problem, _with_enough_load(problem, sites))
    if not _is_slow_to_allocate(problem, sites):
        return SitePlan.at(problem, sites, run)
    greedy = SitePlan.greedily_at(problem, sites, run)
    greedy.report(run)
    plan = SitePlan.at(problem, sites, run)
    return greedy if greedy.beats(plan) else plan


def _spread_by_load(
    problem: SiteProblem, sites: Indices, rng: np.random.Generator, run: Run
) -> Indices:
    """Return sites whose nearest points come near to fitting them.

    Swaps that ignore the capacities are quick. After each descent the points of an overloaded
    centre weigh more, which draws other centres towards them.
    """
    weights, candidates = problem.costs.trips.weights, rng.permutation(problem.m)
    total, best, least = weights.sum(), sites, np.inf
    for _ in range(tuning.SPREADING_DESCENTS):
        swaps = Swaps(replace(problem.with_weights(weights), fewest=len(sites)), sites)
        swaps.descend(candidates, run)
        sites, centers = swaps.sites, swaps.served.centers(swaps.sites)
        is_served, capacities = centers != NONE, problem.capacities[sites]
        loads = group_sums(centers[is_served], problem.loads[is_served], len(sites))
        excess = np.maximum(loads - capacities, 0)
        if (overload := excess.sum() + problem.loads @ (~is_served & ~problem.is_optional)) < least:
            best, least = sites, overload
        if not excess.any() or not total > 0 or run.stop_reason():
            break
        shares = np.divide(excess, loads, out=np.zeros(len(sites)), where=excess > 0)
        weights = weights / np.maximum(1 - shares[centers], 1 / tuning.MOST_REWEIGHTING)
        weights *= total / weights.sum()
    return best


def _covering_sites(
    problem: SiteProblem, sites: Indices, rng: np.random.Generator, run: Run
) -> Indices:
    """Look for sites that reach every point: each descent makes those left out weigh more."""
    swaps, candidates = Swaps(problem.covering(), sites), rng.permutation(problem.m)
    for _ in range(min(tuning.COVERING_DESCENTS, 10 * problem.m)):
        swaps.descend(candidates, run)
        unserved = swaps.unserved()
        if len(unserved) == 0 or run.stop_reason():
            break
        swaps.raise_penalties(unserved, 1.0)
        # Only a site that reaches one of them can cover more.
        candidates = rng.permutation(problem.sites_reaching(unserved))
    return swaps.sites


def _thinned(problem: SiteProblem, plan: SitePlan, run: Run) -> SitePlan:
    """Close the centres that are furthest below their least loads, for as long as that helps."""
    existing = len(problem.existing)
    while not plan.feasible and len(plan.sites) > problem.fewest and not run.stop_reason():
        sites, centers = plan.sites, cheapest_two(problem, plan.sites).centers(plan.sites)
        loads = group_sums(centers[centers != NONE], problem.loads[centers != NONE], len(sites))
        lacking = (problem.min_loads[sites] - loads)[existing:]
        count = min(1 + np.count_nonzero(lacking > 0) // 4, len(sites) - problem.fewest)
        fewer = np.delete(sites, existing + np.argsort(-lacking, kind="stable")[:count])
        if not (found := SitePlan.at(problem, fewer, run)).beats(plan):
            break
        plan = found
    return plan


def _with_enough_load(problem: SiteProblem, sites: Indices) -> Indices:
    """Close the last sites, or bring in those of smaller least loads, until all could be filled."""
    least, existing = problem.min_loads, len(problem.existing)
    total = problem.loads.sum() * (1 + 1e-12)
    if least[sites].sum() <= total:
        return sites
    sites = sites[: max(np.count_nonzero(np.cumsum(least[sites]) <= total), problem.fewest)].copy()
    spare = np.setdiff1d(problem.every_site, sites)
    for site in spare[np.argsort(least[spare], kind="stable")]:
        if least[sites].sum() <= total or least[sites[existing:]].max(initial=0.0) <= least[site]:
            break
        sites[existing + least[sites[existing:]].argmax()] = site
    return sites


def _with_room(problem: SiteProblem, sites: Indices) -> Indices:
    """Bring in the largest sites, for the smallest if need be, until the load could fit."""
    capacities, existing = problem.capacities, len(problem.existing)
    sites, spare = sites.copy(), np.setdiff1d(problem.every_site, sites)
    needed = problem.loads[~problem.is_optional].sum() * (1 - 1e-12)
    for site in spare[np.argsort(-capacities[spare], kind="stable")]:
        if capacities[sites].sum() >= needed:
            break
        if len(sites) < problem.most:
            sites = np.append(sites, site)
        elif len(sites) > existing and capacities[sites[existing:]].min() < capacities[site]:
            sites[existing + capacities[sites[existing:]].argmin()] = site
        else:
            break
    return sites
