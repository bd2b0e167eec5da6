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
from ...problem.at_sites import SiteProblem
from ...problem.site_costs import Scan, SiteCosts, aim, pair_cost, within

NONE = -1  # in place of a site; arrays over the sites have a spare last entry for it
NOISE = 1e-15  # for each point, of the sums that price a move
WORK_PER_CALL = 20_000_000  # about the pairs visited between looks at the clock
SIZE, CLOCK, CHEAPEST = range(3)


class Service(NamedTuple):
    """The open sites, and whom they serve. A point that none can serve pays its penalty."""

    sites: Indices  # the first `counters[SIZE]` are open, existing ones first
    counters: Indices  # also the moves so far, and the site that is cheapest to close
    first: Floats
    second: Floats
    first_site: Indices
    second_site: Indices
    loss: Floats  # of closing a site, less its opening cost; infinite if it must stay
    is_open: Indices
    changed: Indices  # the last move that touched a site's points
    seen: Indices  # the number of moves when a site was last found useless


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
        n, m = problem.n, problem.m
        self.rules = Rules(
            np.append(problem.opening, 0.0),
            problem.penalties.copy(),
            problem.nearest_point,
            len(problem.existing),
            problem.fewest,
            problem.most,
        )
        self.service = Service(
            sites=np.zeros(m + 1, dtype=np.intp),
            counters=np.zeros(3, dtype=np.intp),
            first=np.zeros(n),
            second=np.zeros(n),
            first_site=np.zeros(n, dtype=np.intp),
            second_site=np.zeros(n, dtype=np.intp),
            loss=np.zeros(m + 1),
            is_open=np.zeros(m + 1, dtype=np.intp),
            changed=np.zeros(m + 1, dtype=np.intp),
            seen=np.zeros(m + 1, dtype=np.intp),
        )
        self._scan, self._relief = Scan.of(self.service.second), np.zeros(m + 1)
        self.reset(sites)

    @property
    def sites(self) -> Indices:
        """The open sites, existing ones first."""
        return self.service.sites[: self.service.counters[SIZE]].copy()

    @property
    def cost(self) -> float:
        """The whole cost, penalties included."""
        return float(self.service.first.sum() + self.problem.opening[self.sites].sum())

    def unserved(self) -> Indices:
        """Return the points that pay a penalty because no open site can serve them."""
        return np.flatnonzero((self.service.first_site == NONE) & self.problem.may_be_unserved)

    def reset(self, sites: Indices) -> None:
        """Open exactly these sites, of which the existing ones are the first."""
        service = self.service
        service.first[:] = service.second[:] = self.rules.penalties
        service.first_site[:] = service.second_site[:] = NONE
        service.counters[:] = service.is_open[:] = service.changed[:] = 0
        self.forget()
        _open_all(self.problem.costs, self.rules, service, self._scan, np.array(sites, np.intp))

    def forget(self) -> None:
        """Make the next descent look at every site."""
        self.service.seen[:] = -1

    def move(self, opened: int, closed: int) -> None:
        """Open a site and close another; either may be NONE."""
        _move(self.problem.costs, self.rules, self.service, self._scan, opened, closed)

    def descend(self, candidates: Indices, run: Run) -> None:
        """Make every move that pays. It skips the sites near which nothing has changed."""
        state = (self.problem.costs, self.rules, self.service, self._scan, self._relief)
        position = 0
        while position != NONE and not run.stop_reason():
            position = _descend(*state, candidates, position)

    def saved(self) -> list[np.ndarray]:
        """Return what `restore` takes."""
        return [array.copy() for array in self.service]

    def restore(self, saved: list[np.ndarray]) -> None:
        """Go back to an earlier state."""
        for array, earlier in zip(self.service, saved, strict=True):
            array[:] = earlier


@kernel
def _descend(
    costs: SiteCosts,
    rules: Rules,
    service: Service,
    scan: Scan,
    relief: Floats,
    candidates: Indices,
    position: int,
) -> int:
    """Go round the candidates. Return where to go on, or NONE after a round without a move."""
    counters, loss, n = service.counters, service.loss, len(service.first)
    aim(costs, scan)
    work, idle, noise = 0, 0, NOISE * n
    while idle <= len(candidates):
        if work > WORK_PER_CALL:
            return position
        opened, closed = NONE, counters[CHEAPEST]
        if not (counters[SIZE] > rules.fewest and loss[closed] < -noise * rules.opening[closed]):
            idle += 1
            if len(candidates) == 0:
                break
            opened = candidates[position]
            position = (position + 1) % len(candidates)
            neighbour = service.first_site[rules.nearest_point[opened]]
            if service.is_open[opened] or service.seen[opened] >= service.changed[neighbour]:
                continue
            service.seen[opened] = counters[CLOCK]
            count = within(costs, scan, opened)
            work += count + len(scan.radii) + (n if len(costs.points) == 0 else 0)
            gain, closing = 0.0, loss[closed]
            for pair in range(count):
                j, cost = scan.members[pair], scan.costs[pair]
                site = service.first_site[j]
                gain += max(service.first[j] - cost, 0.0)
                relief[site] += service.second[j] - max(service.first[j], cost)
            for pair in range(count):
                site = service.first_site[scan.members[pair]]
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
        _move(costs, rules, service, scan, opened, closed)
        work, idle = work + 8 * n, 0
    return NONE


@kernel
def _open_all(costs: SiteCosts, rules: Rules, service: Service, scan: Scan, sites: Indices) -> None:
    for place in range(len(sites)):
        if place % 32 == 0:  # the limits only fall, so older radii are safe
            aim(costs, scan)
        _open(costs, service, scan, sites[place])
    _count_losses(rules, service)


@kernel
def _move(
    costs: SiteCosts, rules: Rules, service: Service, scan: Scan, opened: int, closed: int
) -> None:
    service.counters[CLOCK] += 1
    if opened != NONE:
        aim(costs, scan)
        _open(costs, service, scan, opened)
    if closed != NONE:
        _close(costs, rules, service, closed)
    _count_losses(rules, service)
    aim(costs, scan)


@helper
def _open(costs: SiteCosts, service: Service, scan: Scan, site: int) -> None:
    service.sites[service.counters[SIZE]], service.is_open[site] = site, 1
    service.counters[SIZE] += 1
    for pair in range(within(costs, scan, site)):
        _offer(service, np.int64(scan.members[pair]), site, scan.costs[pair])
        service.changed[service.first_site[scan.members[pair]]] = service.counters[CLOCK]
        service.changed[service.second_site[scan.members[pair]]] = service.counters[CLOCK]


@helper
def _close(costs: SiteCosts, rules: Rules, service: Service, site: int) -> None:
    service.counters[SIZE] -= 1
    size, service.is_open[site] = service.counters[SIZE], 0
    for place in range(size):
        if service.sites[place] == site:
            service.sites[place] = service.sites[size]
    for j in range(len(service.first)):
        if service.first_site[j] == site or service.second_site[j] == site:
            service.first[j] = service.second[j] = rules.penalties[j]
            service.first_site[j] = service.second_site[j] = NONE
            for place in range(size):
                _offer(service, j, service.sites[place], pair_cost(costs, service.sites[place], j))
            service.changed[service.first_site[j]] = service.counters[CLOCK]


@helper(inline="always")
def _offer(service: Service, j: int, site: int, cost: float) -> None:
    if cost < service.first[j]:
        service.second[j], service.second_site[j] = service.first[j], service.first_site[j]
        service.first[j], service.first_site[j] = cost, site
    elif cost < service.second[j]:
        service.second[j], service.second_site[j] = cost, site


@helper
def _count_losses(rules: Rules, service: Service) -> None:
    loss, size = service.loss, service.counters[SIZE]
    loss[NONE] = math.inf
    for place in range(size):
        site = service.sites[place]
        loss[site] = math.inf if place < rules.existing else -rules.opening[site]
    for j in range(len(service.first)):
        loss[service.first_site[j]] += service.second[j] - service.first[j]
    cheapest = NONE
    for place in range(size):
        if loss[service.sites[place]] < loss[cheapest]:
            cheapest = service.sites[place]
    service.counters[CHEAPEST] = cheapest
