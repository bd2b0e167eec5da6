"""Prove a ceiling on the gain of a centre with limits on its load and on its trips."""

import math
from typing import Any

import numpy as np
from numba.extending import register_jitable

from mflp_models.kernel_cache import cached_njit

from . import halving
from .cell_gain import BARRED, DOUBTFUL, Center, Charges, Sheet, bound_cell, bound_whole_rows
from .creases import at_highest, cut_at_crease, lowest_blend
from .fields import Floats
from .halving import halve, move_origin, overlap, with_branches
from .knapsack import all_prices
from .trips import NEARLY_INFINITE, Trip


def stays_below(
    rows: Floats,
    radius: float | None,
    center: Center,
    ceiling: float,
    margin: float,
    trip: Trip | None = None,
    charges: Charges | None = None,
) -> str:
    """Prove that the gain from `rows` of (a, w, λ, load) is at most the ceiling, and return "".

    Otherwise say what stands in the way. `radius` and `margin` are as for the plain ceiling.
    """
    count, dimension = len(rows), rows.shape[1] - 3
    charges = charges or Charges(np.empty((0, dimension + 2)), math.inf, np.zeros(count))
    places = np.vstack([rows[:, :dimension], charges.suppliers[:, :dimension]])
    stage = halving.staged(places, rows[:, -3], radius, center.boxes, trip)
    table = np.column_stack([stage.points[:count], stage.weights, rows[:, -2:], np.arange(count)])
    table = np.ascontiguousarray(table)
    suppliers = np.column_stack([stage.points[count:], charges.suppliers[:, dimension:]])
    if not (suppliers[:, dimension] * max(stage.unit, 1.0) < 1e280).all():
        return "its numbers overflow"
    # Below 1e-150, squares underflow.
    near = charges.radius / stage.unit + 1e-150
    charges = Charges(np.ascontiguousarray(suppliers), near, charges.fines)
    center = center._replace(
        limit=np.full(count, center.limit) / stage.unit + 1e-150,
        boxes=stage.boxes,
        whole=bool(center.whole and (center.capacity < math.inf or center.least_load > 0)),
    )
    # For each cell: the number of rows that reach it, and its range of prices.
    states = np.empty((halving.DEPTH, 3))
    states[0] = count, *all_prices(center.least_load, center.capacity)
    leg = stage.trip and stage.trip._replace(power=1.0)
    fixed = table, radius is not None, stage.trip, leg, center, charges, Sheet.of(count, dimension)
    return halving.doubt_after(
        lambda size: _turn(*fixed, ceiling, margin, stage.cells, states, size), table, ceiling
    )


@cached_njit(nogil=True, error_model="numpy")
def _turn(
    table: Floats,
    globe: bool,
    trip: Trip | None,
    leg: Any,  # the same, without its power
    center: Center,
    charges: Charges,
    sheet: Sheet,
    ceiling: float,
    margin: float,
    cells: Floats,
    states: Floats,
    size: int,
) -> int:
    corners, others, work = np.empty(len(sheet.legs)), np.empty(len(sheet.legs)), 0
    while size and work < halving.TURN:
        cell, state = cells[size - 1], states[size - 1]
        move_origin(cell[0], cell[1], cell[2])
        work += int(state[0]) + len(center.duals) + len(charges.suppliers) + 30
        _mark_bars(center, cell, sheet.bars)
        given, paying = (center, charges, cell, state, sheet), (cell, center.boxes, center.duals)
        bound, gain, longest, settled = bound_cell(table, globe, trip, leg, *given, corners)
        if center.whole and not with_branches(bound, gain, longest, *paying)[0] <= ceiling:
            top, gain, more = bound_whole_rows(center, state, sheet, settled, corners)
            bound, work = min(bound, top), work + more
        upper, value, axis, cut = with_branches(bound, gain, longest, *paying)
        if trip is not None:  # noqa: SIM102 (Numba drops the branch only if it stands alone)
            if trip.norm >= NEARLY_INFINITE and upper > ceiling:
                again = at_highest(trip, corners), at_highest(leg, corners)
                bound, _, _, settled = bound_cell(table, globe, *again, *given, others)
                if center.whole:
                    work += bound_whole_rows(center, state, sheet, settled, others)[2]
                bound = bound if bound == -math.inf else lowest_blend(corners, others)
                upper = with_branches(bound, gain, longest, *paying)[0]
        if upper <= ceiling:
            size -= 1
            continue
        if trip is not None:
            cut = cut_at_crease(trip, table[: int(state[0])], cell, axis, cut)
            cut = cut_at_crease(trip, charges.suppliers, cell, axis, cut)
        if value > ceiling - margin or not halve(cells, size, axis, cut):
            return -1
        states[size, 0], states[size, 1], states[size, 2] = state[0], state[1], state[2]
        size += 1
    return size


@register_jitable(_nrt=False)
def _mark_bars(center: Center, cell: Floats, bars: Any) -> None:
    rows = center.barred_rows
    for b in range(len(rows)):
        if rows[b] >= 0:
            bars[rows[b]] = 0
    for b in range(len(rows)):
        meets, side, _ = overlap(center.boxes[b], cell[0], cell[1], cell[2])
        if rows[b] < 0 or bars[rows[b]] == BARRED:
            continue
        if meets and side >= 0:
            bars[rows[b]] = DOUBTFUL
        elif meets == center.barred_inside[b]:
            bars[rows[b]] = BARRED
