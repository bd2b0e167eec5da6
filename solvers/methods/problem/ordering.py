"""Points in k-d order, so that neighbours can share work or stand in for each other."""

from dataclasses import dataclass, replace

import numpy as np

from mflp_models.geometry import Floats, Indices, lengths

from ...core.kernels import helper, kernel
from ...core.run import Run
from .scaled import ScaledProblem

CELL = 16  # points that share a list of candidate centres
GROUP = 32  # cells that share a longer one

MERGED = 8  # points that become one on the next coarser level
_FEWEST_POINTS = 3_000
_FEWEST_PER_CENTER = 60
_SORTED_PER_CALL = 2**15


@dataclass(frozen=True, eq=False)
class Level:
    """A problem whose aligned runs of 2ᵐ points are cells of a k-d tree, and their boxes.

    The problem is for computing on: its points no longer match the input's rows.
    """

    problem: ScaledProblem
    cell_boxes: Floats  # for each cell, its lowest and highest coordinates
    group_boxes: Floats

    @classmethod
    def of(cls, problem: ScaledProblem, points: Floats, weights: Floats) -> "Level":
        """Wrap points that are in k-d order already."""
        cell_boxes = _boxes(points, points, CELL)
        group_boxes = _boxes(cell_boxes[:, 0], cell_boxes[:, 1], GROUP)
        return cls(replace(problem, points=points, weights=weights), cell_boxes, group_boxes)

    def coarser(self) -> "Level":
        """Return the weighted means of runs of neighbouring points."""
        problem = self.problem
        return Level.of(problem, *means_of_runs(problem.points, problem.weights, problem.sphere))


def build_levels(problem: ScaledProblem, run: Run) -> list[Level]:
    """Return ever finer stand-ins for the points, ending with the points themselves."""
    points, order = in_tree_order(problem.points, run)
    levels = [Level.of(problem, points, problem.weights[order])]
    fewest = max(_FEWEST_POINTS, _FEWEST_PER_CENTER * problem.k)
    while levels[0].problem.n >= MERGED * fewest and not run.stop_reason():
        levels.insert(0, levels[0].coarser())
    return levels


def means_of_runs(points: Floats, weights: Floats, sphere: bool) -> tuple[Floats, Floats]:
    """Return the weighted mean and the weight of each run of `MERGED` points."""
    firsts = np.arange(0, len(points), MERGED)
    totals = np.add.reduceat(weights, firsts)
    # Offsets from a member of each run keep the mean in place if all its weights underflow.
    means = points[firsts]
    for axis, column in enumerate(points.T):
        offsets = column - np.repeat(means[:, axis], MERGED)[: len(points)]
        means[:, axis] += np.add.reduceat(weights * offsets, firsts) / np.maximum(totals, 1e-300)
    if sphere:
        means /= np.maximum(lengths(means), 1e-300)[:, None]
    return means, totals


def in_tree_order(points: Floats, run: Run) -> tuple[Floats, Indices]:
    """Return a copy of the points in k-d order, and the rows that they came from."""
    n = len(points)
    points, order = points.copy(), np.arange(n)

    def sort(task: tuple[int, int, int]) -> None:
        # Any order gives right answers; a poor one only skips fewer distances.
        if not run.stop_reason():
            _sort(points, order, *task)

    runs = [(0, n)]
    while runs[0][1] > _SORTED_PER_CALL and not run.stop_reason():
        # The large cells are split a level at a time, to keep each call short.
        size = 1 << (runs[0][1] - 1).bit_length() - 1
        run.map(sort, [(*span, size) for span in runs])
        runs = [(first, min(first + size, n)) for first in range(0, n, size)]
    run.map(sort, [(*span, MERGED) for span in runs])
    return points, order


def default_restarts(problem: ScaledProblem) -> int:
    """Return how many descents are cheap on a level: 10 on a small one, 1 on a large one."""
    return max(1, min(10, 60_000 // problem.points.size))


def _boxes(lows: Floats, highs: Floats, size: int) -> Floats:
    firsts = np.arange(0, len(lows), size)
    return np.stack([np.minimum.reduceat(lows, firsts), np.maximum.reduceat(highs, firsts)], axis=1)


@kernel
def _sort(points: Floats, order: Indices, first: int, last: int, smallest: int) -> None:
    """Halve the rows from `first` to `last` along their widest axes, down to runs of `smallest`."""
    half = smallest
    while 2 * half < last - first:
        half *= 2
    while half >= smallest:
        low = first
        while low + half < last:
            high = low + 2 * half if low + 2 * half < last else last
            _select(points, order, low, high - 1, low + half, _widest_axis(points, low, high))
            low = high
        half //= 2


@helper
def _widest_axis(points: Floats, first: int, last: int) -> int:
    widest, width = 0, 0.0
    for c in range(points.shape[1]):
        low = high = points[first, c]
        for j in range(first, last):
            low = points[j, c] if points[j, c] < low else low
            high = points[j, c] if points[j, c] > high else high
        if high - low > width:
            widest, width = c, high - low
    return widest


@helper
def _select(points: Floats, order: Indices, low: int, high: int, middle: int, axis: int) -> None:
    """Move the rows that are least along `axis` before `middle`, by Hoare's selection."""
    state = high
    while low < high:
        state = (state * 48271 + 1) % 2147483647  # Scattered pivots suit ordered files too.
        pivot = points[low + state % (high - low + 1), axis]
        left, right = low, high
        while left <= right:
            while points[left, axis] < pivot:
                left += 1
            while points[right, axis] > pivot:
                right -= 1
            if left <= right:
                order[left], order[right] = order[right], order[left]
                for c in range(points.shape[1]):
                    points[left, c], points[right, c] = points[right, c], points[left, c]
                left += 1
                right -= 1
        if right < middle:
            low = left
        if middle < left:
            high = right
