"""The pool of candidate sites: which points each can serve, and which sites to admit."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from mflp_models.geometry import Floats, Indices

from ...core.kernels import allocating_kernel, kernel
from ...core.run import Run
from .cell_bounds import distance
from .demand import BLOCK, Demand, out_of_reach
from .pricing import Finds

Members = NDArray[np.uint32]

MOST_PAIRS = 40_000_000  # 480 MB
PAIRS_PER_CALL = 200_000_000  # at the most; far blocks of points are skipped
THINNED_TOGETHER = 15_000  # sites; thinning takes quadratic time
SPACING = 3  # in cells, between the sites that one round admits


@dataclass(frozen=True, eq=False)
class Reach:
    """For site s, `members[starts[s]:starts[s + 1]]` are points and `costs` what they would pay."""

    starts: Indices
    members: Members
    costs: Floats

    @classmethod
    def within(cls, demand: Demand, sites: Floats, limits: Floats, run: Run) -> "Reach":
        """List the pairs whose weighted distance is at most the point's limit.

        It covers only the first sites if the run stops or the pairs would fill too much memory.
        """
        arrays = (*demand.reach_arrays(limits / demand.weights), demand.sphere)
        centers = np.ascontiguousarray(demand.to_centers(sites))
        starts = np.zeros(len(sites) + 1, dtype=np.intp)
        most = max(MOST_PAIRS, 8 * demand.n)
        room = min(demand.n * (2 + 4 * len(sites) // demand.free), most)
        members, costs = np.empty(room, dtype=np.uint32), np.empty(room)
        done, stride = 0, 1 + PAIRS_PER_CALL // demand.n
        while done < len(sites) and not (done and run.stop_reason()):
            wanted = min(stride, len(sites) - done)
            listed = _list_pairs(
                *arrays, centers[done : done + wanted], starts[done:], members, costs
            )
            done += listed
            if listed < wanted:
                if room == most:
                    break
                room = min(2 * room, most)
                members, costs = np.resize(members, room), np.resize(costs, room)
        return cls(starts[: done + 1], members[: starts[done]], costs[: starts[done]])

    def __len__(self) -> int:
        return len(self.starts) - 1

    def gains(self, multipliers: Floats) -> Floats:
        """Return Σⱼ max(0, λⱼ − cost) at each site."""
        return _gains(self.starts, self.members, self.costs, multipliers)


def spread_out(demand: Demand, finds: Finds, most: int, run: Run) -> Floats:
    """Return the highest of the sites found, none within a few cells of a higher one."""
    centers = demand.to_centers(finds.sites)
    areas = [np.arange(len(centers))]
    if len(centers) > THINNED_TOGETHER:
        areas = np.array_split(KDTree(centers).indices, 1 + len(centers) // THINNED_TOGETHER)
    chosen = []
    for area in areas:
        ranked = area[np.argsort(-finds.gains[area], kind="stable")]
        kept = np.empty(most, dtype=np.intp)
        count = _thin(centers[ranked], SPACING * finds.sizes[ranked], kept)
        chosen.append(ranked[kept[:count]])
        if run.stop_reason():
            break
    found = np.concatenate(chosen)
    return finds.sites[found[np.argsort(-finds.gains[found], kind="stable")[:most]]]


@kernel
def _list_pairs(
    points: Floats,
    weights: Floats,
    radii: Floats,
    block_low: Floats,
    block_high: Floats,
    block_radii: Floats,
    sphere: bool,
    centers: Floats,
    starts: Indices,
    members: Members,
    costs: Floats,
) -> int:
    """Append each centre's pairs after `starts[0]`, and return how many centres had room."""
    pairs = starts[0]
    for site in range(len(centers)):
        center = centers[site]
        for block in range(len(block_radii)):
            if out_of_reach(block_low, block_high, block_radii, block, center):
                continue
            for j in range(block * BLOCK, min((block + 1) * BLOCK, len(points))):
                square = 0.0
                for axis in range(len(center)):
                    square += (points[j, axis] - center[axis]) ** 2
                if square <= radii[j] ** 2:  # a chord is never longer than its arc
                    if pairs == len(members):
                        return site
                    length = distance(points, j, center, sphere) if sphere else math.sqrt(square)
                    members[pairs], costs[pairs] = j, weights[j] * length
                    pairs += 1
        starts[site + 1] = pairs
    return len(centers)


@allocating_kernel(fastmath=True)
def _gains(starts: Indices, members: Members, costs: Floats, multipliers: Floats) -> Floats:
    gains = np.empty(len(starts) - 1)
    for site in range(len(gains)):
        gain = 0.0
        for pair in range(starts[site], starts[site + 1]):
            gain += max(multipliers[members[pair]] - costs[pair], 0.0)
        gains[site] = gain
    return gains


@kernel
def _thin(places: Floats, radii: Floats, kept: Indices) -> int:
    count = 0
    for candidate in range(len(places)):
        crowded = False
        for position in range(count):
            square = 0.0
            for axis in range(places.shape[1]):
                square += (places[candidate, axis] - places[kept[position], axis]) ** 2
            if square <= radii[candidate] ** 2:
                crowded = True
                break
        if not crowded:
            kept[count] = candidate
            count += 1
            if count == len(kept):
                break
    return count
