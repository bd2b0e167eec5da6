"""First choices of sites."""

import numpy as np

from mflp_models.geometry import Floats, Indices

from ....core.kernels import kernel
from ....core.run import Run
from ...problem.sites.costs import SiteCosts, cheap_points, pair_cost, sites_of, update_radii
from ...problem.sites.problem import SiteProblem
from ...problem.sites.scans import NONE, cheapest_two
from ...problem.sites.trips import Mask, Scan
from ...problem.sites.tuning import SEEDING_MISSES


def seed_sites(problem: SiteProblem, rng: np.random.Generator, run: Run) -> Indices:
    """Open, again and again, the cheapest site of a point drawn by what it pays so far.

    A point that no open site can serve pays its penalty, so those are drawn first. If the run
    stops, random sites make up the number.
    """
    sites = _seeded(problem, rng, problem.fewest, problem.most, run)
    if len(sites) < problem.fewest:
        spare = rng.permutation(np.setdiff1d(problem.every_site, sites))
        sites = np.append(sites, spare[: problem.fewest - len(sites)])
    return sites


def neighbourhoods(problem: SiteProblem, count: int, run: Run) -> Indices:
    """Return a label for each site, which divides them into about `count` groups of neighbours."""
    if problem.m <= 2 * count:
        return problem.every_site
    seeds = _seeded(problem, np.random.default_rng(0), count, count, run)
    return cheapest_two(problem, seeds).first_site[problem.nearest_point]


def cheapest_closed_site(problem: SiteProblem, point: int, is_open: Mask) -> int:
    """Return the closed site that serves a point most cheaply; if none can, any closed site."""
    return _cheapest_closed(problem.costs, point, problem.every_site, is_open)


def drawn_points(paid: Floats, count: int, rng: np.random.Generator) -> Indices:
    """Return points, each the likelier the more it pays."""
    sums = np.cumsum(paid)
    if not sums[-1] > 0:
        return rng.integers(len(paid), size=count)
    drawn = np.searchsorted(sums, rng.random(count) * sums[-1], side="right")
    return np.minimum(drawn, len(paid) - 1)


def _seeded(
    problem: SiteProblem, rng: np.random.Generator, fewest: int, most: int, run: Run
) -> Indices:
    scan = Scan.of(cheapest_two(problem, problem.existing).first)
    sites, size, misses = np.resize(problem.existing, most), len(problem.existing), 0
    is_open = np.isin(problem.every_site, problem.existing)
    while size < most and misses < SEEDING_MISSES and not run.stop_reason():
        # Points are drawn in batches. Passing over each by the share that it has saved since then
        # is the same as drawing them one by one.
        points = drawn_points(scan.offers, min(1 + size // 4, problem.sites_per_call), rng)
        draws = points, scan.offers[points] * rng.random(len(points))
        rules = problem.every_site, problem.opening, fewest
        size, misses = _open_near(problem.costs, scan, *draws, *rules, is_open, sites, size, misses)
    return sites[:size]


@kernel
def _cheapest_closed(costs: SiteCosts, point: int, every_site: Indices, is_open: Mask) -> int:
    best, least = NONE, np.inf
    for site in sites_of(costs, point, every_site):
        cost = np.inf if is_open[site] else pair_cost(costs, np.int64(site), point)
        if cost < least:
            best, least = np.int64(site), cost  # type: ignore[assignment]
    while best == NONE or is_open[best]:
        best += 1
    return best


@kernel
def _open_near(
    costs: SiteCosts,
    scan: Scan,
    points: Indices,
    least_offers: Floats,
    every_site: Indices,
    opening: Floats,
    fewest: int,
    is_open: Mask,
    sites: Indices,
    size: int,
    misses: int,
) -> tuple[int, int]:
    """Open each point's cheapest site if it is needed or pays. Return the new size and misses."""
    update_radii(costs, scan)
    for draw in range(len(points)):
        if size == len(sites) or misses == SEEDING_MISSES:
            break
        if scan.offers[points[draw]] < least_offers[draw]:
            continue
        site = _cheapest_closed(costs, points[draw], every_site, is_open)
        count, saving = cheap_points(costs, scan, site), 0.0
        for pair in range(count):
            saving += scan.offers[scan.members[pair]] - scan.costs[pair]
        if size >= fewest and saving <= opening[site]:
            misses += 1
            continue
        for pair in range(count):
            scan.offers[scan.members[pair]] = scan.costs[pair]
        sites[size], is_open[site] = site, True
        size += 1
    return size, misses
