"""The search over cells that every pricer of places shares.

A pricer's kernel bounds the gain on a cell in its own way. Cutting cells, deciding when one is
settled, and spreading the work over threads and between looks at the clock are the same for all.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mflp_models.geometry import Floats, Indices

from ...core.kernels import helper
from ...core.run import Run
from .tuning import KEPT_FINDS, RISE_SHARE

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


@helper(forceinline=True)
def measure(
    low: Floats, high: Floats, sphere: bool, middle: Floats, half: Floats
) -> tuple[int, float]:
    """Fill in a box middle ± half that holds the cell. Return its longest axis and that half."""
    longest, size = 0, 0.0
    for axis in range(len(low)):
        middle[axis] = (low[axis] + high[axis]) / 2
        half[axis] = max(high[axis] - middle[axis], middle[axis] - low[axis])
    for axis in range(len(low)):
        width = half[axis] if low[axis] < middle[axis] < high[axis] else 0.0
        if sphere and axis == 0:
            width *= math.cos(max(abs(middle[1]) - half[1], 0.0))
        if width > size:
            longest, size = axis, width
    return longest, size


@helper(forceinline=True)
def is_resolved(gain: float, bound: float, known: float, tolerance: float) -> bool:
    """Return whether a cell's bound is so near a gain reached in it that a cut would not help."""
    return bound - gain <= max(tolerance, RISE_SHARE * (gain - known))


@helper(forceinline=True)
def record_find(finds: Floats, row: int, place: Floats, gain: float, size: float) -> None:
    """Write a row of (place, gain, size)."""
    axes = finds.shape[1] - 2
    for axis in range(axes):
        finds[row, axis] = place[axis]
    finds[row, axes], finds[row, axes + 1] = gain, size


@helper(forceinline=True)
def push_halves(
    cells: Floats, spans: Indices, top: int, cut_axis: int, cut: float, first: int, last: int
) -> None:
    """Replace the cell at `top` of the stack by its halves, each with a span of listed points."""
    for axis in range(cells.shape[2]):
        cells[top + 1, 0, axis], cells[top + 1, 1, axis] = cells[top, 0, axis], cells[top, 1, axis]
    cells[top, 1, cut_axis] = cells[top + 1, 0, cut_axis] = cut
    spans[top, 0] = spans[top + 1, 0] = first
    spans[top, 1] = spans[top + 1, 1] = last


@helper
def cell_dual(
    region_low: Floats, region_high: Floats, branch_duals: Floats, low: Floats, high: Floats
) -> tuple[float, int, float, bool]:
    """Return the most that the branches' dual values add to the gain of a place in the cell.

    Also the axis and place of a region's side that crosses the cell (axis −1 if none does), and
    whether the cell touches a side.
    """
    total, cut_axis, cut, on_edge = 0.0, -1, 0.0, False
    for region in range(len(branch_duals)):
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
            total += branch_duals[region]
        elif meets:
            total += max(branch_duals[region], 0.0)
            cut_axis, cut = side_axis, side
    return total, cut_axis, cut, on_edge
