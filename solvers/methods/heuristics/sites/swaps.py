"""Fast swaps without capacities, after Whitaker (1983) and Resende and Werneck (2007).

Each point knows its two cheapest open sites, and each open site what closing it would lose. One
look at the points that a closed site would attract then prices its swap with every open one.
"""

import math
from typing import NamedTuple

import numpy as np

from mflp_models.geometry import Floats, Indices

from ....core.kernels import helper, kernel
from ....core.run import Run
from ...problem.sites.costs import (
    SiteCosts,
    cheap_points,
    is_sparse,
    pair_cost,
    points_of,
    sites_of,
    update_radii,
)
from ...problem.sites.problem import SiteProblem
from ...problem.sites.scans import NONE, CheapestTwo, cheapest_two, keep_if_cheaper
from ...problem.sites.trips import Mask, Scan
from ...problem.sites.tuning import PAIRS_PER_CALL

NOISE = 1e-15  # the relative rounding error, for each point, of the sums that price a move
SIZE, MOVES, CHEAPEST = range(3)


class OpenSites(NamedTuple):
    """The open sites, and what the descent knows of each site. The last entries are NONE's."""

    sites: Indices  # the first `counters[SIZE]` are open, existing ones first
    counters: Indices  # also the number of MOVES so far, and the site that is CHEAPEST to close
    loss: Floats  # of closing a site, less its opening cost; infinite if it must stay
    is_open: Mask
    changed: Indices  # the last move that touched a site's points
    seen: Indices  # the number of moves when opening a site was last found not to pay


class Rules(NamedTuple):
    """The rest of the problem, as a tuple that Numba takes."""

    opening: Floats
    penalties: Floats
    nearest_point: Indices
    existing: int
    fewest: int
    most: int


class Swaps:
    """A set of open sites that can be changed, and improved by swapping, adding and dropping."""

    def __init__(self, problem: SiteProblem, sites: Indices) -> None:
        self.problem = problem
        m = problem.m
        self.rules = Rules(
            np.append(problem.opening, 0.0),
            problem.penalties,
            problem.nearest_point,
            len(problem.existing),
            problem.fewest,
            problem.most,
        )
        self.state = OpenSites(
            sites=np.zeros(m + 1, dtype=np.intp),
            counters=np.zeros(3, dtype=np.intp),
            loss=np.zeros(m + 1),
            is_open=np.zeros(m + 1, dtype=bool),
            changed=np.zeros(m + 1, dtype=np.intp),
            seen=np.zeros(m + 1, dtype=np.intp),
        )
        self._relief = np.zeros(m + 1)  # scratch: how far a new site lowers each open one's loss
        self.reset(sites)

    @property
    def sites(self) -> Indices:
        """The open sites, existing ones first."""
        return self.state.sites[: self.state.counters[SIZE]].copy()

    @property
    def cost(self) -> float:
        """The whole cost, penalties included."""
        return float(self.served.first.sum() + self.problem.opening[self.sites].sum())

    def unserved(self) -> Indices:
        """Return the points that pay a penalty because no open site can serve them."""
        return np.flatnonzero((self.served.first_site == NONE) & self.problem.may_be_unserved)

    def reset(self, sites: Indices) -> None:
        """Open exactly these sites, of which the existing ones are the first."""
        state, self.served = self.state, cheapest_two(self.problem, sites)
        self._scan = Scan.of(self.served.second)
        state.is_open[:], state.changed[:], state.counters[:] = False, 0, (len(sites), -1, NONE)
        state.sites[: len(sites)], state.is_open[sites] = sites, True
        self.forget()
        self.move(NONE, NONE)  # as move 0, which has touched every site, this counts the losses

    def forget(self) -> None:
        """Make the next descent look at every site."""
        self.state.seen[:] = -1

    def raise_penalties(self, unserved: Indices, amount: float) -> None:
        """Raise, in the problem itself, what some points that no open site reaches must pay."""
        for paid in (self.problem.penalties, self.served.first, self.served.second):
            paid[unserved] += amount
        self.forget()
        self.move(NONE, NONE)  # which updates the scan's radii

    def move(self, opened: int, closed: int) -> None:
        """Open a site and close another; either may be NONE."""
        self._change(self.problem.every_site, NONE, opened, closed)

    def descend(self, candidates: Indices, run: Run) -> None:
        """Make every move that pays. It skips the sites near which nothing has changed."""
        position = 0
        while position != NONE and not run.stop_reason():
            position = self._change(candidates, position, NONE, NONE)

    def _change(self, candidates: Indices, position: int, opened: int, closed: int) -> int:
        known = self.problem.costs, self.rules, self.state, self.served, self._scan, self._relief
        return _move_or_descend(*known, candidates, position, opened, closed)

    def saved(self) -> list[np.ndarray]:
        """Return what `restore` takes."""
        return [array.copy() for array in (*self.state, *self.served, self._scan.radii)]

    def restore(self, saved: list[np.ndarray]) -> None:
        """Go back to an earlier state."""
        for array, earlier in zip(
            (*self.state, *self.served, self._scan.radii), saved, strict=True
        ):
            array[:] = earlier


@kernel
def _move_or_descend(
    costs: SiteCosts,
    rules: Rules,
    state: OpenSites,
    served: CheapestTwo,
    scan: Scan,
    relief: Floats,
    candidates: Indices,
    position: int,
    opened: int,
    closed: int,
) -> int:
    """Go round the candidates from a position, or without one make only the given move.

    Return where to go on, or NONE after a round without a move. One kernel does both, since a
    second would compile the move again.
    """
    if position == NONE:
        _move(costs, rules, state, served, scan, opened, closed)
        return NONE
    counters, loss, n = state.counters, state.loss, len(served.first)
    work, idle, noise = 0, 0, NOISE * n
    while idle <= len(candidates):
        if work > PAIRS_PER_CALL:
            return position
        opened, closed = NONE, counters[CHEAPEST]
        if not (counters[SIZE] > rules.fewest and loss[closed] < -noise * rules.opening[closed]):
            idle += 1
            if len(candidates) == 0:
                break
            opened = candidates[position]
            position = (position + 1) % len(candidates)
            neighbour = served.first_site[rules.nearest_point[opened]]
            if state.is_open[opened] or state.seen[opened] >= state.changed[neighbour]:
                continue
            state.seen[opened] = counters[MOVES]
            count = cheap_points(costs, scan, opened)
            work += count + len(points_of(costs, opened)) // 4
            gain, closing = 0.0, loss[closed]
            for pair in range(count):
                j, cost = scan.members[pair], scan.costs[pair]
                gain += max(served.first[j] - cost, 0.0)
                relief[served.first_site[j]] += served.second[j] - max(served.first[j], cost)
            for pair in range(count):
                site = served.first_site[scan.members[pair]]
                if relief[site] != 0:
                    if loss[site] - relief[site] < closing:
                        closed, closing = site, loss[site] - relief[site]
                    relief[site] = 0.0
            sizes = gain + rules.opening[opened]
            if counters[SIZE] < rules.most and closing > 0:
                closed, closing = NONE, 0.0
            else:
                sizes += abs(loss[closed]) + rules.opening[closed]
            if not rules.opening[opened] + closing - gain < -noise * sizes:
                continue
        _move(costs, rules, state, served, scan, opened, closed)
        work, idle = work + 8 * len(points_of(costs, max(opened, closed))) + counters[SIZE], 0
    return NONE


@helper
def _move(
    costs: SiteCosts,
    rules: Rules,
    state: OpenSites,
    served: CheapestTwo,
    scan: Scan,
    opened: int,
    closed: int,
) -> None:
    """Change the sites. The scan's radii must be up to date, and are left so."""
    counters = state.counters
    counters[MOVES] += 1
    if opened != NONE:
        state.sites[counters[SIZE]], state.is_open[opened] = opened, True
        state.changed[opened] = counters[MOVES]
        counters[SIZE] += 1
        for pair in range(cheap_points(costs, scan, opened)):
            j = np.int64(scan.members[pair])
            keep_if_cheaper(served, j, opened, scan.costs[pair])
            state.changed[served.first_site[j]] = counters[MOVES]
            state.changed[served.second_site[j]] = counters[MOVES]
    if closed != NONE:
        _close(costs, rules, state, served, closed)
    _count_losses(costs, rules, state, served)
    update_radii(costs, scan)


@helper
def _close(
    costs: SiteCosts, rules: Rules, state: OpenSites, served: CheapestTwo, closed: int
) -> None:
    state.counters[SIZE] -= 1
    size, state.is_open[closed] = state.counters[SIZE], False
    for place in range(size):
        if state.sites[place] == closed:
            state.sites[place] = state.sites[size]
    for point in points_of(costs, closed):
        j = np.int64(point)
        if served.first_site[j] == closed or served.second_site[j] == closed:
            served.first[j] = served.second[j] = rules.penalties[j]
            served.first_site[j] = served.second_site[j] = NONE
            for other in sites_of(costs, j, state.sites[:size]):
                site = np.int64(other)
                if state.is_open[site]:
                    keep_if_cheaper(served, j, site, pair_cost(costs, site, j))
            state.changed[served.first_site[j]] = state.counters[MOVES]


@helper
def _count_losses(costs: SiteCosts, rules: Rules, state: OpenSites, served: CheapestTwo) -> None:
    """Sum the losses anew, since taking a huge penalty out of a sum would leave only noise."""
    loss, size = state.loss, state.counters[SIZE]
    loss[NONE] = math.inf
    for place in range(size):
        site = state.sites[place]
        if is_sparse(costs) and state.changed[site] < state.counters[MOVES]:
            continue
        loss[site] = math.inf if place < rules.existing else -rules.opening[site]
        if is_sparse(costs):
            for j in points_of(costs, site):
                if served.first_site[j] == site:
                    loss[site] += served.second[j] - served.first[j]
    if not is_sparse(costs):
        for j in range(len(served.first)):
            loss[served.first_site[j]] += served.second[j] - served.first[j]
    cheapest = NONE
    for place in range(size):
        if loss[state.sites[place]] < loss[cheapest]:
            cheapest = state.sites[place]
    state.counters[CHEAPEST] = cheapest
