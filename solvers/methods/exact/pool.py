"""The pool of candidate places: which points each can serve, and which places to admit."""

import math

import numpy as np
from scipy.spatial import KDTree

from mflp_models.geometry import Floats, Indices

from ...core.kernels import kernel
from ...core.run import Run
from ..dual.smoothed import Members, Pairs
from .cell_bounds import distance
from .cloud import BLOCK, PointCloud, out_of_reach
from .pricing import Finds

MOST_PAIRS = 40_000_000  # 480 MB
PAIRS_PER_CALL = 200_000_000  # at the most; far blocks of points are skipped
THINNED_TOGETHER = 15_000  # places; thinning takes quadratic time
SPACING = 3  # in cells, between the places that one round admits


def pairs_within(cloud: PointCloud, places: Floats, limits: Floats, run: Run) -> Pairs:
    """List the pairs whose weighted distance is at most the point's limit.

    It covers only the first places if the run stops or the pairs would fill too much memory.
    """
    arrays = (*cloud.reach_arrays(limits / cloud.weights), cloud.sphere)
    centers = np.ascontiguousarray(cloud.to_centers(places))
    starts = np.zeros(len(places) + 1, dtype=np.intp)
    most = max(MOST_PAIRS, 8 * cloud.n)
    room = min(cloud.n * (2 + 4 * len(places) // cloud.free), most)
    members, costs = np.empty(room, dtype=np.uint32), np.empty(room)
    done, stride = 0, 1 + PAIRS_PER_CALL // cloud.n
    while done < len(places) and not (done and run.stop_reason()):
        wanted = min(stride, len(places) - done)
        listed = _list_pairs(*arrays, centers[done : done + wanted], starts[done:], members, costs)
        done += listed
        if listed < wanted:
            if room == most:
                break
            room = min(2 * room, most)
            members, costs = np.resize(members, room), np.resize(costs, room)
    return Pairs(starts[: done + 1], members[: starts[done]], costs[: starts[done]])


def spread_out(cloud: PointCloud, finds: Finds, most: int, run: Run) -> Floats:
    """Return the highest of the places found, none within a few cells of a higher one."""
    centers = cloud.to_centers(finds.places)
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
    return finds.places[found[np.argsort(-finds.gains[found], kind="stable")[:most]]]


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
    for place in range(len(centers)):
        center = centers[place]
        for block in range(len(block_radii)):
            if out_of_reach(block_low, block_high, block_radii, block, center):
                continue
            for j in range(block * BLOCK, min((block + 1) * BLOCK, len(points))):
                square = 0.0
                for axis in range(len(center)):
                    square += (points[j, axis] - center[axis]) ** 2
                if square <= radii[j] ** 2:  # a chord is never longer than its arc
                    if pairs == len(members):
                        return place
                    length = distance(points, j, center, sphere) if sphere else math.sqrt(square)
                    members[pairs], costs[pairs] = j, weights[j] * length
                    pairs += 1
        starts[place + 1] = pairs
    return len(centers)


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
