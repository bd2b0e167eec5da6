"""The pool of candidate places: which points each can serve, and which places to admit."""

import math

import numpy as np
from scipy.spatial import KDTree

from mflp_models.geometry import Floats, Indices

from ....core.kernels import kernel
from ....core.run import Run
from ...dual.smoothed import Members, Pairs, Stretches
from ...problem.trip_cost import Trip
from ..cells import Finds
from ..cloud import PointCloud, out_of_reach
from ..tuning import BLOCK, BLOCKS_TOGETHER, MOST_PAIRS, PAIRS_PER_CALL, SPACING, THINNED_TOGETHER


def pairs_within(
    cloud: PointCloud, places: Floats, branches: Floats, floors: Floats, run: Run
) -> tuple[Pairs, Stretches]:
    """List the pairs whose cost is below the point's limit.

    Those below the point's floor go into the stretches. Only the first places are covered if the
    run stops or the pairs would fill too much memory.
    """
    arrays = cloud.reach_arrays(cloud.radii(branches))
    firsts = np.arange(0, len(arrays[3]), BLOCKS_TOGETHER)
    low, high, radii = arrays[3:]
    outer = (np.minimum.reduceat(low, firsts), np.maximum.reduceat(high, firsts))
    arrays = (*arrays, *outer, np.maximum.reduceat(radii, firsts), floors)
    centers = np.ascontiguousarray(cloud.to_centers(places))
    starts, paid = np.zeros((2, len(places) + 1), dtype=np.intp), np.zeros(len(places))
    most = max(MOST_PAIRS, 8 * cloud.n)
    room = min(cloud.n * (2 + 4 * len(places) // cloud.free), most)
    done, stride = 0, 1 + PAIRS_PER_CALL // cloud.n
    members, costs, ranges = (
        np.empty(room, np.uint32),
        np.empty(room),
        np.empty((room, 2), np.uint32),
    )
    while done < len(places) and not (done and run.stop_reason()):
        wanted = min(done + stride, len(places))
        lists = (starts, members, costs, ranges, paid)
        done = _list_pairs(
            *arrays, cloud.trip, cloud.stretch, cloud.sphere, centers, done, wanted, *lists
        )
        if done < wanted:
            if room == most:
                break
            room = min(2 * room, most)
            members, costs = np.resize(members, room), np.resize(costs, room)
            ranges = np.resize(ranges, (room, 2))
    pair_count, range_count = starts[:, done]
    return (
        Pairs(starts[0, : done + 1], members[:pair_count], costs[:pair_count]),
        Stretches(starts[1, : done + 1], ranges[:range_count], paid[:done]),
    )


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
    outer_low: Floats,
    outer_high: Floats,
    outer_radii: Floats,
    floors: Floats,
    trip: Trip,
    stretch: float,
    sphere: bool,
    centers: Floats,
    first: int,
    last: int,
    starts: Indices,
    members: Members,
    costs: Floats,
    ranges: Members,
    paid: Floats,
) -> int:
    """Append the pairs and ranges of centres `first` to `last`, and return where that ended."""
    pairs, count = starts[0, first], starts[1, first]
    for place in range(first, last):
        center, total, following = centers[place], 0.0, -1
        for outer in range(len(outer_radii)):
            if out_of_reach(outer_low, outer_high, outer_radii, outer, center):
                continue
            first_block = outer * BLOCKS_TOGETHER
            for block in range(first_block, min(first_block + BLOCKS_TOGETHER, len(block_radii))):
                if out_of_reach(block_low, block_high, block_radii, block, center):
                    continue
                if max(pairs, count) + min(BLOCK, len(points)) > len(members):
                    return place
                for j in range(block * BLOCK, min((block + 1) * BLOCK, len(points))):
                    square = 0.0
                    for axis in range(len(center)):
                        square += (points[j, axis] - center[axis]) ** 2
                    if square >= (stretch * radii[j]) ** 2:
                        continue
                    length = math.sqrt(square)
                    if sphere or trip.norm != 2:
                        length = trip.between(points, j, center)
                        if length >= radii[j]:
                            continue
                    cost = weights[j] * trip.value(length)
                    if cost >= floors[j]:
                        members[pairs], costs[pairs] = j, cost
                        pairs += 1
                        continue
                    if j != following:
                        ranges[count, 0] = j
                        count += 1
                    ranges[count - 1, 1] = following = j + 1
                    total += cost
        starts[0, place + 1], starts[1, place + 1], paid[place] = pairs, count, total
    return last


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
