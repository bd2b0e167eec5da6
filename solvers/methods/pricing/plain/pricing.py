"""Global pricing: branch and bound on cells for the highest gain that any place can have."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mflp_models.geometry import Floats, Indices

from ....core.kernels import allocating_kernel, helper
from ....core.run import Run
from ..boxes import Boxes
from ..cell_bounds import bound_flat, bound_sphere
from ..cloud import PointCloud
from .planar import bound_planar, keep_reaching, read_sums
from .probes import gain_at, sharp_place
from .triples import bound_triples

WORK_PER_CALL = 4_000_000  # point visits in one kernel call: some hundredths of a second
PLANAR_SPEED = 5  # how much faster a point is visited in the plane
MOST_FINDS = 4000  # places that one call returns
KEPT_FINDS = 200_000
# A cell is settled when its bound is this near its value, as a share of its rise above the pool.
RISE_SHARE = 0.5

# The highest bound of a settled cell, rows of (place, gain, size), and the cells left.
Explored = tuple[float, Floats, Floats]


@dataclass(frozen=True, eq=False)
class Finds:
    """Places where the gain is high."""

    places: Floats
    gains: Floats
    sizes: Floats  # the radius of the cell that each place stands for

    def joined(self, other: "Finds") -> "Finds":
        """Return both lists as one."""
        return Finds(
            np.vstack([self.places, other.places]),
            np.append(self.gains, other.gains),
            np.append(self.sizes, other.sizes),
        )


def price(
    cloud: PointCloud,
    multipliers: Floats,
    regions: Boxes,
    bonuses: Floats,
    known: float,
    tolerance: float,
    thorough: bool,
    run: Run,
    members: Indices | None = None,
) -> tuple[float, Finds] | None:
    """Return a proven ceiling on the gain plus the bonuses of the regions that a place lies in.

    `known` is a gain that some place reaches. The ceiling is within `tolerance` of it when no place
    is much higher. Otherwise the highest peak is found roughly or, if `thorough`, most peaks above
    `known`. The answer is None if the run stops first. If there are triples, `members` has
    their points, and their tolls follow the multipliers.
    """
    radii, triples = multipliers[: cloud.n] / cloud.weights, None
    if members is not None and len(members):
        rows = [column[members] for column in (*cloud.points.T, cloud.weights, radii)]
        triples = np.stack([*rows, np.repeat(multipliers[cloud.n :, None], 3, axis=1)], axis=1)
        radii[members] = 0.0
    paying = bonuses != 0
    boxes = (regions.low[paying], regions.high[paying], bonuses[paying])
    budget = max(WORK_PER_CALL, 10 * cloud.n)
    # Numba leaves out the code for an argument that is None, so each case compiles only its own.
    cases: tuple[Floats | None, bool | None] = (None, cloud.sphere)
    if cloud.points.shape[1] == 2:
        cases = (np.vstack([cloud.points.T, cloud.weights, radii]).copy("C"), None)
        budget *= PLANAR_SPEED
    arrays = (cloud.points, cloud.weights, radii, np.arange(cloud.n), *cases, triples, *boxes)
    ignored = 0.25 if thorough else 1.2  # of the highest rise above `known`

    def explore(cell: Floats, highest: float) -> Explored:
        return _explore(*arrays, cell, known, highest, ignored, tolerance, budget)

    return search_cells(explore, cloud.domain, known, run)


def search_cells(
    explore: Callable[[Floats, float], Explored], domain: Floats, known: float, run: Run
) -> tuple[float, Finds] | None:
    """Explore the domain piece by piece, telling each piece the highest gain found so far."""

    def explore_in_time(cell: Floats) -> Explored | None:
        return None if run.stop_reason() else explore(cell, highest)

    cells, finds, ceiling, highest = [domain], [], -math.inf, known
    while cells:
        answers, cells = run.map(explore_in_time, cells[-16:]), cells[:-16]
        for answer in answers:
            if answer is None:
                return None
            ceiling = max(ceiling, answer[0])
            finds.append(answer[1])
            cells.extend(answer[2])
            highest = answer[1][:, -2].max(initial=highest)
        if sum(map(len, finds)) > 2 * KEPT_FINDS:
            found = np.vstack(finds)
            finds = [found[np.argpartition(-found[:, -2], KEPT_FINDS)[:KEPT_FINDS]]]
    found = np.vstack(finds)
    return ceiling, Finds(found[:, :-2], found[:, -2], found[:, -1])


@allocating_kernel
def _explore(
    points: Floats,
    weights: Floats,
    radii: Floats,
    indices: Indices,
    planar: Floats | None,
    sphere: bool | None,
    triples: Floats | None,
    region_low: Floats,
    region_high: Floats,
    bonuses: Floats,
    root: Floats,
    known: float,
    highest: float,
    ignored: float,
    tolerance: float,
    budget: int,
) -> tuple[float, Floats, Floats]:
    """Split the half-open cell `root` depth first, until all is settled or the budget is spent.

    Return the highest bound of a settled cell, rows of (place, gain, size), and the cells left.
    """
    n, axes = len(points), root.shape[1]
    deepest = 256
    cells = np.empty((deepest, 2, axes))
    spans = np.empty((deepest, 3), np.intp)  # of the listed points, and how many triples
    listed = np.empty(12 * n + 4096, np.intp)
    finds = np.empty((MOST_FINDS, axes + 2))
    scratch = np.empty((4, 1 << axes))
    middle, half, place, place = np.empty(axes), np.empty(axes), np.empty(axes), np.empty(3 + axes)
    for axis in range(axes):
        cells[0, 0, axis], cells[0, 1, axis] = root[0, axis], root[1, axis]
    _measure(root[0], root[1], middle, half)
    on_sphere, end = False, n - n  # not the literal 0, for which Numba would compile twice
    if planar is not None:
        table, sums = np.empty((4, len(listed))), np.empty(7)
        end = keep_reaching(planar, indices, end, n, middle, half, table, listed, end)
    if sphere is not None:
        on_sphere, end = sphere, n
        for j in range(n):
            listed[j] = j
    spans[0, 0], spans[0, 1], spans[0, 2] = 0, end, 0
    if triples is not None:
        order, no_half = np.empty(len(triples), np.intp), np.zeros(2)
        spans[0, 2] = len(triples)
        for triple in range(len(triples)):
            order[triple] = triple
    heaviest = 0.0
    for position in range(end):
        heaviest = max(heaviest, weights[listed[position]])
    depth, found, work, ceiling = 1, 0, 0, -np.inf

    while 0 < depth < deepest and work < budget and found < MOST_FINDS:
        depth -= 1
        low, high = cells[depth, 0], cells[depth, 1]
        first, last, reaching = spans[depth, 0], spans[depth, 1], spans[depth, 2]
        work += (last - first + 10 * reaching + 8) * (1 + (1 << axes) // 8)
        longest, size = 0, 0.0
        _measure(low, high, middle, half)
        girth = 0.0
        for axis in range(axes):
            place[axis] = middle[axis]
            girth += high[axis] - low[axis]
            width = half[axis] if low[axis] < middle[axis] < high[axis] else 0.0
            if on_sphere and axis == 0:
                width *= math.cos(max(abs(middle[1]) - half[1], 0.0))
            if width > size:
                longest, size = axis, width
        near, far = first, last  # these of the listed points include all that reach the cell
        if planar is not None:
            count = bound_planar(table, first, last, middle, half, sums)
            if triples is not None:
                reaching = bound_triples(triples, order, reaching, middle, half, sums)
            gain, bound, corner = read_sums(sums)
        if sphere is not None:
            if on_sphere:
                far, gain, bound, corner = bound_sphere(
                    points, weights, radii, listed, first, last, middle, half
                )
            else:
                far, gain, bound, corner = bound_flat(
                    points, weights, radii, listed, first, last, middle, half, scratch
                )
            near = last
        bonus, cut_axis, cut, on_edge = cell_bonus(region_low, region_high, bonuses, low, high)
        gain += bonus
        bound += bonus

        settled = bound <= known + max(tolerance, ignored * (highest - known))
        if cut_axis < 0:
            cut_axis, cut = longest, middle[longest]
            # A peak on a region's edge or on a heavy point is sharp, and the middle misses it.
            may_be_sharp = not settled and heaviest * girth >= bound - gain
            if may_be_sharp and sharp_place(
                points, weights, on_sphere, listed, near, far, low, high, bound - gain, place
            ):
                on_edge = True
            elif on_edge:
                for axis in range(axes):
                    inward = (high[axis] - low[axis]) * 1e-3
                    place[axis] = high[axis] - inward if corner >> axis & 1 else low[axis] + inward
            if on_edge:
                probed = bonus + gain_at(
                    points, weights, radii, on_sphere, listed, near, far, place, place
                )
                if triples is not None:
                    sums[5] = probed
                    bound_triples(triples, order, reaching, place, no_half, sums)
                    probed = sums[5]
                if probed > gain:
                    gain = probed
                else:
                    for axis in range(axes):
                        place[axis] = middle[axis]
            highest = max(highest, gain)
            # A cell too small to split is settled as it stands; its bound still counts.
            settled |= bound - gain <= max(tolerance, RISE_SHARE * (gain - known)) or size < 1e-60
            if settled and gain > known - 4 * tolerance:
                for axis in range(axes):
                    finds[found, axis] = place[axis]
                finds[found, axes], finds[found, axes + 1] = gain, size
                found += 1
        if settled:
            ceiling = max(ceiling, bound)
            continue

        # Copying a point costs more than visiting it, so it waits until the list shrinks well.
        if planar is not None:  # noqa: SIM102 (Numba drops only a plain test for None)
            if 4 * count <= 3 * (last - first):
                near = last
                far = keep_reaching(table, listed, first, last, middle, half, table, listed, last)
        # A list that hardly shrank is not kept, which bounds the memory of the lists.
        if 10 * (far - near) <= 9 * (last - first):
            first, last = near, far
        for axis in range(axes):
            cells[depth + 1, 0, axis], cells[depth + 1, 1, axis] = low[axis], high[axis]
        cells[depth, 1, cut_axis] = cells[depth + 1, 0, cut_axis] = cut
        spans[depth, 0] = spans[depth + 1, 0] = first
        spans[depth, 1] = spans[depth + 1, 1] = last
        spans[depth, 2] = spans[depth + 1, 2] = reaching
        depth += 2
    return ceiling, finds[:found], cells[:depth]


@helper(forceinline=True)
def _measure(low: Floats, high: Floats, middle: Floats, half: Floats) -> None:
    """Fill in a box middle ± half that holds the cell."""
    for axis in range(len(low)):
        middle[axis] = (low[axis] + high[axis]) / 2
        half[axis] = max(high[axis] - middle[axis], middle[axis] - low[axis])


@helper
def cell_bonus(
    region_low: Floats, region_high: Floats, bonuses: Floats, low: Floats, high: Floats
) -> tuple[float, int, float, bool]:
    """Return the most bonus that a place in the cell can earn.

    Also the axis and place of a region's side that crosses the cell (axis −1 if none does), and
    whether the cell touches a side.
    """
    total, cut_axis, cut, on_edge = 0.0, -1, 0.0, False
    for region in range(len(bonuses)):
        meets = near = True
        touches = False
        side_axis, side = -1, 0.0
        for axis in range(len(low)):
            start, stop = region_low[region, axis], region_high[region, axis]
            meets &= start < high[axis] and low[axis] < stop
            near &= start <= high[axis] and low[axis] <= stop
            touches |= low[axis] <= start or stop <= high[axis]
            if low[axis] < start:
                side_axis, side = axis, start
            elif stop < high[axis]:
                side_axis, side = axis, stop
        on_edge |= near and touches
        if meets and side_axis < 0:
            total += bonuses[region]
        elif meets:
            total += max(bonuses[region], 0.0)
            cut_axis, cut = side_axis, side
    return total, cut_axis, cut, on_edge
