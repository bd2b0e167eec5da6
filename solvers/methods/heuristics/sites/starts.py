"""First choices of sites."""

import numpy as np

from mflp_models.geometry import Indices

from ....core.kernels import kernel
from ...problem.at_sites import SiteProblem
from ...problem.site_costs import Scan, SiteCosts, aim, within

MISSES = 10  # with a free number of centres, seeding ends after so many sites that do not pay


def seed_sites(problem: SiteProblem, rng: np.random.Generator, size: int | None = None) -> Indices:
    """Open, again and again, the cheapest site of a point drawn by what it pays so far."""
    return _seeded(problem, rng, size)[0]


def neighbourhoods(problem: SiteProblem, count: int) -> Indices:
    """Return a label for each site, which divides them into about `count` groups of neighbours."""
    if problem.m <= 2 * count:
        return np.arange(problem.m)
    return _seeded(problem, np.random.default_rng(0), count)[1][problem.nearest_point]


def cheapest_site(problem: SiteProblem, point: int, taken: Indices) -> int:
    """Return the site that serves a point most cheaply, of those not taken."""
    costs = problem.columns(np.arange(problem.m), np.array([point]))[0]
    costs = np.minimum(costs, np.finfo(float).max)
    costs[taken] = np.inf
    return int(costs.argmin())


def drawn_point(paid: np.ndarray, rng: np.random.Generator) -> int:
    """Return a point, the likelier the more it pays."""
    sums = np.cumsum(paid)
    if not sums[-1] > 0:
        return int(rng.integers(len(paid)))
    return min(int(np.searchsorted(sums, rng.random() * sums[-1], side="right")), len(paid) - 1)


def _seeded(
    problem: SiteProblem, rng: np.random.Generator, size: int | None
) -> tuple[Indices, Indices]:
    """Return the sites, and each point's cheapest among them."""
    fewest, most = (problem.fewest, problem.most) if size is None else (size, size)
    scan, labels = Scan.of(problem.penalties.copy()), np.zeros(problem.n, dtype=np.intp)
    sites, misses = problem.existing.tolist(), 0
    for site in sites:
        _attract(problem.costs, scan, site, labels, -1.0)
    while len(sites) < most and misses < MISSES:
        site = cheapest_site(problem, drawn_point(scan.limits, rng), np.array(sites, dtype=np.intp))
        least = -1.0 if len(sites) < fewest else float(problem.opening[site])
        if _attract(problem.costs, scan, site, labels, least):
            sites.append(site)
        else:
            misses += 1
    return np.array(sites, dtype=np.intp), labels


@kernel
def _attract(costs: SiteCosts, scan: Scan, site: int, labels: Indices, least: float) -> bool:
    """Move the points to a site that is cheaper for them, if that saves more than `least`."""
    aim(costs, scan)
    count, saving = within(costs, scan, site), 0.0
    for pair in range(count):
        saving += scan.limits[scan.members[pair]] - scan.costs[pair]
    if saving > least:
        for pair in range(count):
            scan.limits[scan.members[pair]], labels[scan.members[pair]] = scan.costs[pair], site
    return saving > least
