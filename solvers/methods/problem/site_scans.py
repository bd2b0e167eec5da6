"""Look at many sites: list the points that each attracts, or work out what each gains."""

import numpy as np

from mflp_models.geometry import Floats, Indices

from ...core.kernels import kernel
from ...core.run import Run
from ..dual.knapsack import fractional_knapsack
from ..dual.smoothed import Members, Pairs
from .at_sites import SiteProblem
from .site_costs import Scan, SiteCosts, aim, within

MOST_PAIRS = 12_000_000  # in one list, at 12 bytes each
PAIRS_PER_TASK = 20_000_000  # at the most, between looks at the clock


def pairs_within(problem: SiteProblem, sites: Indices, limits: Floats, least: int = 0) -> Pairs:
    """List, for each site, the points that cost less than their limit there.

    Beyond the first `least` sites, the list ends where it would take too much memory.
    """
    sites, scan = np.array(sites, dtype=np.intp), Scan.of(np.array(limits))
    starts, done = np.zeros(len(sites) + 1, dtype=np.intp), 0
    room = min(len(sites) * problem.n, MOST_PAIRS) + problem.n
    pairs = Pairs(starts, np.empty(room, dtype=np.uint32), np.empty(room))
    while (done := _list_pairs(problem.costs, scan, sites, done, *pairs)) < least:
        pairs = Pairs(starts, np.tile(pairs.members, 2), np.tile(pairs.costs, 2))
    return Pairs(starts[: done + 1], pairs.members[: starts[done]], pairs.costs[: starts[done]])


def site_gains(
    problem: SiteProblem, sites: Indices, multipliers: Floats, capacities: Floats, run: Run
) -> tuple[Floats, Floats, Floats] | None:
    """Return what these sites gain if points may be shared, before their opening costs.

    With the gains come the prices of a unit of load, and the sums of the multipliers that went into
    each gain, which limit its rounding error. Return None if the run stops first.
    """
    sites, multipliers = np.array(sites, dtype=np.intp), np.array(multipliers)
    found = np.empty((len(sites), 3))
    step = max(1, PAIRS_PER_TASK // problem.n)

    def price(first: int) -> bool:
        if run.stop_reason():
            return False
        some, room = slice(first, first + step), np.empty(problem.n)
        scan = Scan.of(multipliers)
        _fill_gains(problem.costs, scan, sites[some], problem.loads, capacities, room, found[some])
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
) -> int:
    aim(site_costs, scan)
    while done < len(sites) and starts[done] + len(scan.limits) <= len(costs):
        first, count = starts[done], within(site_costs, scan, sites[done])
        for pair in range(count):
            members[first + pair], costs[first + pair] = scan.members[pair], scan.costs[pair]
        done += 1
        starts[done] = first + count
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
    aim(costs, scan)
    for place in range(len(sites)):
        count, capacity = within(costs, scan, sites[place]), capacities[sites[place]]
        gain = price = size = 0.0
        for pair in range(count):
            multiplier = scan.limits[scan.members[pair]]
            scan.costs[pair] = multiplier - scan.costs[pair]
            gain, size = gain + scan.costs[pair], size + multiplier
        if capacity < np.inf:
            for pair in range(count):
                room[pair] = loads[scan.members[pair]]
            gain, price = fractional_knapsack(scan.costs, room, count, capacity)
        found[place, 0], found[place, 1], found[place, 2] = gain, price, size
