"""Read a fractional solution: which sites stand in for each other, and where to branch."""

import numpy as np
from scipy import sparse

from mflp_models.geometry import Floats, Indices, group_sums

from ...dual.smoothed import Pairs
from ...dual.state import DualState, Split
from ...problem.sites import tuning
from ...problem.sites.problem import SiteProblem
from ...problem.sites.scans import pairs_within
from ...problem.sites.sparse import least_in_rows
from ...problem.sites.trips import Mask
from .knapsacks import filling_of, unpacked
from .nodes import Fixing, SiteSet
from .proofs import fixing_by


def site_openings(problem: SiteProblem, state: DualState) -> Floats:
    """Return how far each site is open."""
    return group_sums(state.columns[:, 0], state.openings, problem.m)


def profits(problem: SiteProblem, state: DualState, sites: Indices) -> sparse.csr_array:
    """Return, for sites by points, by how much each multiplier exceeds the point's priced cost."""
    prices = state.inherited.prices[sites]
    prices = prices * np.where(prices > 0, 0.9, 1.1)  # so that the last points taken still count
    pairs = pairs_within(problem, sites, state.multipliers, 0, prices)
    starts = np.pad(pairs.starts, (0, len(sites) + 1 - len(pairs.starts)), mode="edge")
    offers = state.multipliers[pairs.members] - pairs.costs
    if problem.has_load_limits:
        prices = np.repeat(prices, np.diff(starts))
        offers = np.maximum(offers - prices * problem.loads[pairs.members], 0.0)
    return sparse.csr_array((offers, pairs.members, starts), (len(sites), problem.n))


def served_shares(problem: SiteProblem, state: DualState) -> sparse.csr_array:
    """Return, for sites by points, about how much of each point the fractional solution serves."""
    is_open = state.openings > 1e-4
    columns, openings = state.columns[is_open], state.openings[is_open]
    sites, multipliers, blur = columns[:, 0], state.multipliers, 10 * state.smoothing
    reach, prices = multipliers + blur * np.abs(multipliers) + 1e-300, np.zeros(len(sites))
    if is_packed := columns.shape[1] > 1:
        pairs = Pairs(*unpacked(problem.costs, columns))
    else:
        prices = state.inherited.prices[sites]
        prices += blur * np.minimum(prices, 0.0)
        pairs = pairs_within(problem, sites, reach, len(sites), prices)
    members, owners = pairs.members, np.repeat(np.arange(len(sites)), np.diff(pairs.starts))
    is_served = pairs.costs + prices[owners] * problem.loads[members] < reach[members]
    if is_packed:
        is_served[filling_of(problem, sites, pairs, multipliers).pairs] = True
    shares = openings[owners] * is_served
    return sparse.csr_array((shares, (sites[owners], members)), (problem.m, problem.n))


def main_servers(shares: sparse.csr_array) -> Indices:
    """Return, for each column, the first row with its largest share."""
    by_point = shares.tocsc()
    return least_in_rows(by_point.indptr, by_point.indices, -by_point.data)


def likeness(offers: sparse.csr_array, some: Indices) -> Floats:
    """Return, for all rows by some, the cosine between the offers that two sites get."""
    offers = offers / (offers.data.max(initial=0.0) or 1.0)
    norms = np.sqrt(offers.power(2).sum(axis=1)) + 1e-100
    cosines = (offers @ offers[some].T.toarray()) / np.outer(norms, norms[some])
    cosines[some, np.arange(len(some))] = 1.0
    return cosines


def site_splits(problem: SiteProblem, state: DualState) -> list[Split]:
    """Return sets of similar sites whose openings add up to a fraction, the best first."""
    fixing, free = _still_free(problem, state)
    openings = site_openings(problem, state)[free]
    doubts = np.minimum(openings, 1 - openings)
    seeds = np.argsort(-doubts, kind="stable")[: tuning.BRANCHING_CANDIDATES]
    seeds = seeds[doubts[seeds] > tuning.SUPPORT]
    if len(seeds) == 0:
        return []
    offers = profits(problem, state, free)
    cosines, worth = likeness(offers, seeds), offers.sum(axis=1)
    splits: dict[bytes, Split] = {}

    def offer(is_inside: Mask, strength: float) -> None:
        count, share = divmod(float(openings @ is_inside), 1.0)
        if tuning.FRACTIONAL < share < 1 - tuning.FRACTIONAL and count < np.count_nonzero(
            is_inside
        ):
            region = SiteSet(free[is_inside], None, fixing)
            split = Split(region, int(count), float(share * (1 - share) * strength))
            splits.setdefault(is_inside.tobytes(), split)

    if problem.most > problem.fewest:
        offer(np.ones(len(free), dtype=bool), 2.0)
    sizes = worth[seeds] / (worth[seeds].max() or 1.0) + 1e-3
    for least in (np.inf, *tuning.LIKENESS):
        sets = least <= cosines.T  # at first each seed alone
        sets[np.arange(len(seeds)), seeds] = True
        # A branch is weak if a site just outside the set can stand in for those within.
        rivals = cosines.T.max(axis=1, where=~sets & (openings > tuning.SUPPORT), initial=0.0)
        strengths = sizes * (1.001 - rivals) / (1 + sets @ openings // 1)
        for is_inside, strength in zip(sets, strengths, strict=True):
            offer(is_inside, strength)
    return sorted(splits.values(), key=lambda split: -split.promise)


def point_splits(problem: SiteProblem, state: DualState) -> list[Split]:
    """Return points that several sites share, each with the site that serves most of it."""
    shares = served_shares(problem, state)
    totals = shares.sum(axis=0) + 1e-100
    totals = np.where(np.isfinite(state.inherited.leave_out), np.maximum(totals, 1), totals)
    largest = shares.max(axis=0).toarray().ravel() / totals
    promises = np.where(largest > 0, largest * (1 - largest), 0.0)
    promises[promises < tuning.SUPPORT] = 0.0
    promises *= problem.loads / problem.loads.max() + 0.1
    fixing, sites = fixing_by(problem, state.inherited, state.proof), main_servers(shares)
    return [
        Split(SiteSet(sites[[point]], int(point), fixing), 0, float(promises[point]))
        for point in np.argsort(-promises, kind="stable")[: tuning.BRANCHING_CANDIDATES]
        if promises[point] > 0
    ]


def single_site_splits(problem: SiteProblem, state: DualState) -> list[Split]:
    """Branch on one site where no set is fractional: the least whole, or else the best."""
    settled = state.inherited
    fixing, free = _still_free(problem, state)
    if len(free) == 0:
        return []
    openings = site_openings(problem, state)[free]
    doubts = np.round(np.minimum(openings, 1 - openings), 4)
    return [
        Split(SiteSet(free[np.lexsort((settled.gains[free], doubts))[-1:]], None, fixing), 0, 0.0)
    ]


def _still_free(problem: SiteProblem, state: DualState) -> tuple[Fixing | None, Indices]:
    """Return what fixing closes, and the sites that are then neither closed nor forced."""
    settled = state.inherited
    fixing, is_free = fixing_by(problem, settled, state.proof), settled.live & ~settled.forced
    if fixing:
        is_free[fixing.sites] = False
    return fixing, np.flatnonzero(is_free)
