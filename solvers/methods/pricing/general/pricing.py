"""Global pricing for one type of centre: a ceiling on its gain, and the places where it peaks."""

from typing import NamedTuple

import numpy as np

from mflp_models.geometry import Floats, Indices

from ....core.kernels import allocating_kernel, helper
from ....core.run import Run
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
from ..tuning import DEEPEST, IGNORED_RISE, MOST_FINDS, SMALLEST_CELL, WORK_PER_CALL
from .cell_gain import NO_PRICE, Scratch, bound_cell
from .cell_terms import Legs
from .polygons import is_outside, move_inside
from .rules import BARRED, Rules


class BoxRules(NamedTuple):
    """What a node's branches mean for one type. Each has a half-open box."""

    low: Floats
    high: Floats
    branch_duals: Floats
    points: Indices  # the point that the branch is about, or −1
    only_inside: Indices  # 1 if that point may be served only from the box, 0 if only from outside


def price_type(
    rules: Rules,
    boxes: BoxRules,
    domain: Floats,
    multipliers: Floats,
    known: float,
    tolerance: float,
    run: Run,
) -> tuple[float, Finds] | None:
    """Return a proven ceiling on the gain with its branch duals, or None if the run stops first.

    `known` is a gain that some place reaches. If none is much higher, the ceiling is within
    `tolerance` of it. No gain here counts the type's fixed cost.
    """
    n, axes, offers = len(multipliers), domain.shape[1], multipliers - rules.surcharges
    rows = 0 if rules.rows is None else int(rules.rows.sizes[0])
    budget = max(WORK_PER_CALL // (4 + 4 * rows), 10 * n)

    def explore(cell: Floats, highest: float) -> Explored:
        arrays = (
            rules,
            Legs.of(rules, axes),
            boxes,
            offers,
            Scratch.for_points(n, axes, rows),
            cell,
        )
        return _explore(*arrays, known, highest, tolerance, budget)

    return search_cells(explore, domain, known, run)


@allocating_kernel
def _explore(
    rules: Rules,
    legs: Legs,
    boxes: BoxRules,
    multipliers: Floats,
    scratch: Scratch,
    root: Floats,
    known: float,
    highest: float,
    tolerance: float,
    budget: int,
) -> Explored:
    """Split the half-open cell `root` depth first, until all is settled or the budget is spent."""
    n, axes = len(multipliers), root.shape[1]
    cells, brackets = np.empty((DEEPEST, 2, axes)), np.empty((DEEPEST, 2))
    spans, listed = np.empty((DEEPEST, 2), np.intp), np.empty(14 * n + 4096, np.intp)
    finds, offered = np.empty((MOST_FINDS, axes + 2)), np.empty(n)
    middle, half, place = np.empty(axes), np.empty(axes), np.empty(axes)
    no_size, probe_bracket = np.zeros(axes), np.empty(2)
    for j in range(n):
        listed[j], offered[j] = j, multipliers[j]
    for axis in range(axes):
        cells[0, 0, axis], cells[0, 1, axis] = root[0, axis], root[1, axis]
    spans[0, 0], spans[0, 1], brackets[0, 0], brackets[0, 1] = 0, n, rules.lowest_price, NO_PRICE
    depth, found, work, ceiling = 1, 0, 0, -np.inf

    while 0 < depth < DEEPEST and work < budget and found < MOST_FINDS:
        depth -= 1
        low, high, bracket = cells[depth, 0], cells[depth, 1], brackets[depth]
        first, last = spans[depth, 0], spans[depth, 1]
        work += (last - first + len(legs.offers) + 8) * (1 + (1 << axes) // 8)
        longest, size = measure(low, high, rules.sphere, middle, half)
        if is_outside(rules.half_spaces, middle, half, 1.0):
            continue
        branch_dual, cut_axis, cut, on_edge = cell_dual(
            boxes.low, boxes.high, boxes.branch_duals, low, high
        )
        _withdraw_barred(boxes, low, high, multipliers, offered)
        if cut_axis >= 0:  # whom the cell may serve is still open, so its prices are too
            cheapest, dearest = bracket[0], bracket[1]
        enough = known + max(tolerance, IGNORED_RISE * (highest - known))
        # A cell just below the pool's best is still probed: it may hold a useful column.
        hopeless = (enough if highest > known + tolerance else known - 4 * tolerance) - branch_dual
        end, gain, bound, corner = bound_cell(
            rules, legs, offered, listed, first, last, middle, half, bracket, hopeless, scratch
        )
        gain, bound = gain + branch_dual, bound + branch_dual
        settled = bound <= enough
        if cut_axis >= 0:
            bracket[0], bracket[1] = cheapest, dearest
        else:
            cut_axis, cut = longest, middle[longest]
            for axis in range(axes):
                place[axis] = middle[axis]
            if is_outside(rules.half_spaces, middle, half, 0.0):
                gain, on_edge = -np.inf, True
            if on_edge and not settled:  # a peak on a side is sharp, and the middle misses it
                _corner(low, high, corner, place)
                probed, probe_bracket[0], probe_bracket[1] = -np.inf, bracket[0], bracket[1]
                if move_inside(rules.half_spaces, low, high, place, 30):
                    probe = (listed, last, end, place, no_size, probe_bracket, hopeless, scratch)
                    probed = branch_dual + bound_cell(rules, legs, offered, *probe)[1]
                for axis in range(axes):
                    place[axis] = place[axis] if probed > gain else middle[axis]
                gain = max(gain, probed)
            highest = max(highest, gain)
            settled |= is_resolved(gain, bound, known, tolerance)
            settled |= size < SMALLEST_CELL  # its bound still counts
            if settled and gain > known - 4 * tolerance:
                record_find(finds, found, place, gain, size)
                found += 1
        if settled:
            ceiling = max(ceiling, bound)
            continue
        # A list that hardly shrank is not kept, which bounds the memory of the lists.
        if 10 * (end - last) <= 9 * (last - first):
            first, last = last, end
        push_halves(cells, spans, depth, cut_axis, cut, first, last)
        brackets[depth + 1, 0], brackets[depth + 1, 1] = bracket[0], bracket[1]
        depth += 2
    return ceiling, finds[:found], cells[:depth]


@helper
def _withdraw_barred(
    boxes: BoxRules, low: Floats, high: Floats, multipliers: Floats, offered: Floats
) -> None:
    """Withdraw a point's offer if a branch bars it from the whole cell."""
    for j in boxes.points:
        if j >= 0:
            offered[j] = multipliers[j]
    for box, j in enumerate(boxes.points):
        if j >= 0:
            meets = covers = True
            for axis in range(len(low)):
                start, stop = boxes.low[box, axis], boxes.high[box, axis]
                meets &= start < high[axis] and low[axis] < stop
                covers &= start <= low[axis] and high[axis] <= stop
            if not meets if boxes.only_inside[box] else covers:
                offered[j] = BARRED


@helper
def _corner(low: Floats, high: Floats, corner: int, place: Floats) -> None:
    """Fill in a place just inside a corner."""
    for axis in range(len(low)):
        inward = (high[axis] - low[axis]) * 1e-3
        place[axis] = low[axis] + inward
        if corner >> axis & 1 and high[axis] - inward < high[axis]:
            place[axis] = high[axis] - inward
