"""Global pricing: branch and bound on cells for the highest gain that any place can have."""

import numpy as np

from mflp_models.geometry import Floats, Indices

from ....core.kernels import allocating_kernel
from ....core.run import Run
from ...problem.trip_cost import Trip
from ..boxes import Boxes
from ..cell_bounds import bound_flat, bound_sphere
from ..cells import (
    Explored,
    Finds,
    cell_dual,
    is_resolved,
    measure,
    push_halves,
    record_find,
    search_cells,
)
from ..cloud import PointCloud
from ..tuning import DEEPEST, MOST_FINDS, PLANAR_SPEED, WORK_PER_CALL
from .planar import bound_planar, keep_reaching, read_sums
from .probes import gain_at, sharp_place
from .triples import bound_triples


def price(
    cloud: PointCloud,
    multipliers: Floats,
    regions: Boxes,
    branch_duals: Floats,
    known: float,
    tolerance: float,
    thorough: bool,
    run: Run,
    members: Indices | None = None,
) -> tuple[float, Finds] | None:
    """Return a proven ceiling on the gain plus the dual values of the regions that hold a place.

    `known` is a gain that some place reaches. The ceiling is within `tolerance` of it when no place
    is much higher. Otherwise the highest peak is found roughly or, if `thorough`, most peaks above
    `known`. The answer is None if the run stops first. If there are triples, `members` has
    their points, and their cuts' dual values follow the multipliers.
    """
    radii, triples = cloud.radii(multipliers), None
    if members is not None and len(members):
        rows = [column[members] for column in (*cloud.points.T, cloud.weights, radii)]
        triples = np.stack([*rows, np.repeat(multipliers[cloud.n :, None], 3, axis=1)], axis=1)
        triples = np.ascontiguousarray(triples)  # another layout would be compiled anew
        radii[members] = 0.0
    paying = branch_duals != 0
    boxes = (regions.low[paying], regions.high[paying], branch_duals[paying])
    budget = max(WORK_PER_CALL, 10 * cloud.n)
    # Numba leaves out the code for an argument that is None, so each case compiles only its own.
    cases: tuple[Floats | None, bool | None] = (None, cloud.sphere)
    if cloud.is_planar:
        cases = (np.vstack([cloud.points.T, cloud.weights, radii]).copy("C"), None)
        budget *= PLANAR_SPEED
    arrays = (cloud.points, cloud.weights, radii, np.arange(cloud.n), *cases, triples, *boxes)
    ignored = 0.25 if thorough else 1.2  # of the highest rise above `known`

    def explore(cell: Floats, highest: float) -> Explored:
        levels = (float(known), float(highest), ignored, float(tolerance))
        return _explore(cloud.trip, *arrays, cell, *levels, budget)

    return search_cells(explore, cloud.domain, known, run)


@allocating_kernel
def _explore(
    trip: Trip,
    points: Floats,
    weights: Floats,
    radii: Floats,
    indices: Indices,
    planar: Floats | None,
    sphere: bool | None,
    triples: Floats | None,
    region_low: Floats,
    region_high: Floats,
    branch_duals: Floats,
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
    cells = np.empty((DEEPEST, 2, axes))
    spans = np.empty((DEEPEST, 3), np.intp)  # of the listed points, and how many triples
    listed = np.empty(12 * n + 4096, np.intp)
    finds = np.empty((MOST_FINDS, axes + 2))
    scratch = np.empty((4, 1 << axes))
    middle, half = np.empty(axes), np.empty(axes)
    place, vector = np.empty(axes), np.empty(3 + axes)
    for axis in range(axes):
        cells[0, 0, axis], cells[0, 1, axis] = root[0, axis], root[1, axis]
    on_sphere, end = n < 0, n - n  # Numba would compile helpers again for a literal False or 0
    if planar is not None:
        measure(root[0], root[1], on_sphere, middle, half)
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

    while 0 < depth < DEEPEST and work < budget and found < MOST_FINDS:
        depth -= 1
        low, high = cells[depth, 0], cells[depth, 1]
        first, last, reaching = spans[depth, 0], spans[depth, 1], spans[depth, 2]
        work += (last - first + 10 * reaching + 8) * (1 + (1 << axes) // 8)
        longest, size = measure(low, high, on_sphere, middle, half)
        girth = 0.0
        for axis in range(axes):
            place[axis] = middle[axis]
            girth += high[axis] - low[axis]
        near, far = first, last  # these of the listed points include all that reach the cell
        if planar is not None:
            count = bound_planar(trip, table, first, last, middle, half, sums)
            if triples is not None:
                reaching = bound_triples(trip, triples, order, reaching, middle, half, sums)
            gain, bound, corner = read_sums(sums)
        if sphere is not None:
            if on_sphere:
                far, gain, bound, corner = bound_sphere(
                    trip, points, weights, radii, listed, first, last, middle, half
                )
            else:
                far, gain, bound, corner = bound_flat(
                    trip, points, weights, radii, listed, first, last, middle, half, scratch
                )
            near = last
        branch_dual, cut_axis, cut, on_edge = cell_dual(
            region_low, region_high, branch_duals, low, high
        )
        gain += branch_dual
        bound += branch_dual

        settled = bound <= known + max(tolerance, ignored * (highest - known))
        if cut_axis < 0:
            cut_axis, cut = longest, middle[longest]
            # A peak on a region's edge or on a heavy point is sharp, and the middle misses it.
            may_be_sharp = not settled and trip.power < 2 and heaviest * girth >= bound - gain
            if may_be_sharp and sharp_place(
                points, weights, on_sphere, listed, near, far, low, high, bound - gain, place
            ):
                on_edge = True
            elif on_edge:
                for axis in range(axes):
                    inward = (high[axis] - low[axis]) * 1e-3
                    place[axis] = high[axis] - inward if corner >> axis & 1 else low[axis] + inward
            if on_edge:
                probed = branch_dual + gain_at(
                    trip, points, weights, radii, on_sphere, listed, near, far, place, vector
                )
                if triples is not None:
                    sums[5] = probed
                    bound_triples(trip, triples, order, reaching, place, no_half, sums)
                    probed = sums[5]
                if probed > gain:
                    gain = probed
                else:
                    for axis in range(axes):
                        place[axis] = middle[axis]
            highest = max(highest, gain)
            # A cell too small to split is settled as it stands; its bound still counts.
            settled |= is_resolved(gain, bound, known, tolerance) or size < 1e-60
            if settled and gain > known - 4 * tolerance:
                record_find(finds, found, place, gain, size)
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
        push_halves(cells, spans, depth, cut_axis, cut, first, last)
        spans[depth, 2] = spans[depth + 1, 2] = reaching
        depth += 2
    return ceiling, finds[:found], cells[:depth]
