"""Look at many sites: the points that each attracts, what each gains, and who serves whom."""

from typing import NamedTuple

import numpy as np

from mflp_models.geometry import Floats, Indices

from ....core.kernels import helper, kernel
from ....core.run import Run
from ...dual.knapsack import fractional_knapsack, ranged_knapsack
from ...dual.smoothed import Members, Pairs
from .costs import SiteCosts, cheap_points, update_radii
from .problem import SiteProblem
from .trips import Scan
from .tuning import MOST_LISTED_PAIRS

NONE = -1  # in place of a site; arrays over the sites may have a spare last entry for it


class CheapestTwo(NamedTuple):
    """Each point's two cheapest open sites. Where it has no such site, it pays its penalty."""

    first: Floats
    second: Floats
    first_site: Indices
    second_site: Indices

    def centers(self, sites: Indices) -> Indices:
        """Return the place among `sites` of each point's cheapest site, or NONE."""
        places = np.full(sites.max(initial=0) + 2, NONE)
        places[sites] = np.arange(len(sites))
        return places[self.first_site]


def cheapest_two(problem: SiteProblem, sites: Indices, prices: Floats | None = None) -> CheapestTwo:
    """Serve the points from these sites, at which a unit of load may have a price.

    This is one scan of each site, as scoring a solution is, and so it ignores the clock.
    """
    sites, prices = np.array(sites, np.intp), np.zeros(len(sites)) if prices is None else prices
    rise = -prices.min(initial=0.0)  # of every price, since a scan allows for none below 0
    penalties, nowhere = problem.penalties + rise * problem.loads, np.full(problem.n, NONE)
    found = CheapestTwo(penalties, penalties.copy(), nowhere, nowhere.copy())
    _fill_cheapest(problem.costs, Scan.of(found.second), sites, prices + rise, problem.loads, found)
    if rise:
        for paid, site in (found.first, found.first_site), (found.second, found.second_site):
            paid[:] = np.where(site == NONE, problem.penalties, paid - rise * problem.loads)
    return found


def pairs_within(
    problem: SiteProblem,
    sites: Indices,
    offers: Floats,
    least: int = 0,
    prices: Floats | None = None,
) -> Pairs:
    """List, for each site, the points that cost less than their offer there.

    Beyond the first `least` sites, the list ends where it would take too much memory. Those of the
    sites' `prices` of load that are negative count towards the costs, for this test only.
    """
    sites, scan, priced = np.array(sites, dtype=np.intp), Scan.of(np.array(offers)), None
    if prices is not None and (prices < 0).any():
        priced = scan.offers, np.minimum(prices, 0.0), problem.loads
        scan = Scan.of(offers - prices.min() * problem.loads)
    starts, done = np.zeros(len(sites) + 1, dtype=np.intp), 0
    room = min(len(sites) * problem.n, problem.pair_count, MOST_LISTED_PAIRS) + problem.n
    pairs = Pairs(starts, np.empty(room, dtype=np.uint32), np.empty(room))
    while (done := _list_pairs(problem.costs, scan, sites, done, *pairs, priced)) < least:
        pairs = Pairs(starts, np.tile(pairs.members, 2), np.tile(pairs.costs, 2))
    return Pairs(starts[: done + 1], pairs.members[: starts[done]], pairs.costs[: starts[done]])


def site_gains(
    problem: SiteProblem,
    sites: Indices,
    multipliers: Floats,
    run: Run,
    floors: Floats | None = None,
) -> tuple[Floats, Floats, Floats] | None:
    """Return what these sites gain if points may be shared, before their opening costs.

    With the gains come the prices of a unit of load, and the sums of the multipliers that went into
    each gain, which limit its rounding error. Return None if the run stops first. A site that
    cannot reach its least load gains −inf. One that gains no more than its entry of `floors`
    without that least load keeps this gain, which is higher and much quicker to find.
    """
    sites, multipliers = np.array(sites, dtype=np.intp), np.array(multipliers)
    found = np.empty((len(sites), 3))
    step, limits = problem.sites_per_call, (problem.loads, problem.capacities)

    def price(first: int) -> bool:
        if run.stop_reason():
            return False
        some, room = slice(first, first + step), np.empty(problem.n)
        scan = Scan.of(multipliers)
        _fill_gains(problem.costs, scan, sites[some], *limits, room, found[some])
        if problem.has_min_loads:
            # A site whose capacity binds has its least load, unless that is greater still.
            least, gains, prices = problem.min_loads[sites[some]], *found[some, :2].T
            may_lack = (least > 0) & ((prices == 0) | (least > problem.capacities[sites[some]]))
            places = np.flatnonzero(may_lack & (floors is None or gains > floors[some]))
            scan, rules = Scan.of(np.full(problem.n, np.inf)), (*limits, problem.min_loads)
            _fill_ranged_gains(
                problem.costs, scan, multipliers, sites[some], places, *rules, room, found[some]
            )
        return True

    if not all(run.map(price, range(0, len(sites), step))):
        return None
    return found[:, 0], found[:, 1], found[:, 2]


@kernel
def _list_pairs(
    site_costs: SiteCosts,
    scan: Scan,
    sites: Indices,
    done: int,
    starts: Indices,
    members: Members,
    costs: Floats,
    priced: tuple[Floats, Floats, Floats] | None,
) -> int:
    """`priced` has the true offers, the prices and the loads, if the scan's offers are higher."""
    update_radii(site_costs, scan)
    while done < len(sites) and starts[done] + len(scan.offers) <= len(costs):
        end = starts[done]
        for pair in range(cheap_points(site_costs, scan, sites[done])):
            j, cost = scan.members[pair], scan.costs[pair]
            members[end], costs[end] = j, cost
            if priced is None:
                end += 1
            else:
                end += cost + priced[1][done] * priced[2][j] < priced[0][j]
        done += 1
        starts[done] = end
    return done


@kernel
def _fill_gains(
    costs: SiteCosts,
    scan: Scan,
    sites: Indices,
    loads: Floats,
    capacities: Floats,
    room: Floats,
    found: Floats,
) -> None:
    update_radii(costs, scan)
    for place in range(len(sites)):
        count, capacity = cheap_points(costs, scan, sites[place]), capacities[sites[place]]
        gain = price = size = 0.0
        for pair in range(count):
            multiplier = scan.offers[scan.members[pair]]
            scan.costs[pair] = multiplier - scan.costs[pair]
            gain, size = gain + scan.costs[pair], size + multiplier
        if capacity < np.inf:
            for pair in range(count):
                room[pair] = loads[scan.members[pair]]
            gain, price = fractional_knapsack(scan.costs, room, count, capacity)
        found[place, 0], found[place, 1], found[place, 2] = gain, price, size


@kernel
def _fill_ranged_gains(
    costs: SiteCosts,
    every_pair: Scan,
    multipliers: Floats,
    sites: Indices,
    places: Indices,
    loads: Floats,
    capacities: Floats,
    min_loads: Floats,
    room: Floats,
    found: Floats,
) -> None:
    update_radii(costs, every_pair)
    members, profits = every_pair.members, every_pair.costs
    for place in places:
        site, size, total = sites[place], 0.0, 0.0
        count = cheap_points(costs, every_pair, site)
        for pair in range(count):
            j = members[pair]
            profits[pair], room[pair] = multipliers[j] - profits[pair], loads[j]
            size, total = size + abs(multipliers[j]), total + loads[j]
        gain, price = ranged_knapsack(profits, room, count, min_loads[site], capacities[site])
        found[place, 0], found[place, 1] = gain, price
        found[place, 2] = size + 2 * abs(price) * total


@kernel
def _fill_cheapest(
    costs: SiteCosts, scan: Scan, sites: Indices, prices: Floats, loads: Floats, found: CheapestTwo
) -> None:
    for place in range(len(sites)):
        if place % 32 == 0:  # the offers only fall, so older radii are safe
            update_radii(costs, scan)
        for pair in range(cheap_points(costs, scan, sites[place])):
            j = np.int64(scan.members[pair])
            keep_if_cheaper(found, j, sites[place], scan.costs[pair] + prices[place] * loads[j])


@helper(forceinline=True)
def keep_if_cheaper(found: CheapestTwo, j: int, site: int, cost: float) -> None:
    """Make a site the first or second of point j, if it is cheap enough."""
    if cost < found.first[j]:
        found.second[j], found.second_site[j] = found.first[j], found.first_site[j]
        found.first[j], found.first_site[j] = cost, site
    elif cost < found.second[j]:
        found.second[j], found.second_site[j] = cost, site
