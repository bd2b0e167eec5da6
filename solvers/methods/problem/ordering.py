"""Points in k-d order, so that neighbours can share work or stand in for each other."""

from dataclasses import dataclass, replace
from typing import Protocol, Self, TypeVar

import numpy as np

from mflp_models.geometry import Floats, Indices, lengths

from ...core.run import Run
from .scaled import ScaledProblem

CELL = 16  # points that share a list of candidate centres
GROUP = 32  # cells that share a longer one

MERGED = 8  # points that become one on the next coarser level
_FEWEST_POINTS = 3_000
_FEWEST_PER_CENTER = 60
_SORTED_PER_CALL = 2**15


class _Mergeable(Protocol):
    """A problem whose neighbouring points can be merged."""

    @property
    def n(self) -> int: ...

    def coarser(self, run: Run) -> Self: ...


AnyLevel = TypeVar("AnyLevel", bound=_Mergeable)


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
        cells = block_boxes(points, points, CELL)
        boxes = np.stack(cells, axis=1), np.stack(block_boxes(*cells, GROUP), axis=1)
        return cls(replace(problem, points=points, weights=weights), *boxes)

    @property
    def n(self) -> int:
        """The number of points."""
        return self.problem.n

    def coarser(self, run: Run) -> "Level":
        """Return the weighted means of runs of neighbouring points."""
        problem = self.problem
        return Level.of(problem, *means_of_runs(problem.points, problem.weights, problem.sphere))


def build_levels(problem: ScaledProblem, run: Run) -> list[Level]:
    """Return ever finer stand-ins for the points, ending with the points themselves."""
    points, order = in_tree_order(problem.points, run)
    finest = Level.of(problem, points, problem.weights[order])
    return coarsen(finest, problem.k, _FEWEST_POINTS, run)


def coarsen(finest: AnyLevel, k: int, fewest: int, run: Run) -> list[AnyLevel]:
    """Return ever finer levels, ending with `finest`.

    The coarsest has at least `fewest` points, and enough for each of k centres.
    """
    levels, fewest = [finest], max(fewest, _FEWEST_PER_CENTER * k)
    while levels[0].n >= MERGED * fewest and not run.stop_reason():
        coarser = levels[0].coarser(run)
        if 2 * coarser.n > levels[0].n:  # Too few points could be merged.
            break
        levels.insert(0, coarser)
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


def tree_order(points: Floats, leaf: int) -> Indices:
    """Return an order of the rows in which each aligned run of `leaf`·2ᵐ is a cell of a k-d tree.

    It takes about as long as sorting each coordinate.
    """
    axes, order = np.array(points.T, order="C"), np.arange(len(points))
    for half in _halves(len(points), leaf) if points.size else ():
        _halve_cells(axes, order, half)
    return order


def in_tree_order(points: Floats, run: Run) -> tuple[Floats, Indices]:
    """Return the points in `tree_order` down to runs of `MERGED`, and their former rows.

    It works on the run's threads, and ends early with the run. Any order gives right answers; a
    poor one only skips fewer distances.
    """
    axes, order = np.array(points.T, order="C"), np.arange(len(points))

    def halve(task: tuple[slice, int]) -> None:
        rows, half = task
        if not run.stop_reason():
            _halve_cells(axes[:, rows], order[rows], half)

    for half in _halves(len(points), MERGED):
        size = max(2 * half, _SORTED_PER_CALL)
        run.map(halve, [(slice(row, row + size), half) for row in range(0, len(points), size)])
    return np.ascontiguousarray(axes.T), order


def block_boxes(lows: Floats, highs: Floats, size: int) -> tuple[Floats, Floats]:
    """Return the corners of the box around each run of `size` boxes, or of points given twice."""
    firsts = np.arange(0, len(lows), size)
    return np.minimum.reduceat(lows, firsts), np.maximum.reduceat(highs, firsts)


def default_restarts(problem: ScaledProblem) -> int:
    """Return how many descents are cheap on a level: 10 on a small one, 1 on a large one."""
    return max(1, min(10, 60_000 // problem.points.size))


def _halve_cells(axes: Floats, order: Indices, half: int) -> None:
    """Cut each run of 2·`half` points, and a shorter last one, across its widest axis, in place.

    `axes` holds the points as columns.
    """
    n = len(order)
    full = n - n % (2 * half)
    for first, last, size in ((0, full, 2 * half), (full, n, n - full)):
        if last - first > half:
            cells = axes[:, first:last].reshape(len(axes), -1, size)
            widest = np.ptp(cells, axis=2).argmax(axis=0)
            ranks = np.argpartition(cells[widest, np.arange(len(widest))], half, axis=1)
            ranks = (ranks + np.arange(0, last - first, size)[:, None]).ravel()
            order[first:last] = order[first:last].take(ranks)
            axes[:, first:last] = axes[:, first:last].take(ranks, axis=1)


def _halves(n: int, leaf: int) -> list[int]:
    """Return the sizes of the first halves of a tree's cells, from the root down to `leaf`."""
    return [leaf << level for level in reversed(range(((n - 1) // leaf).bit_length()))]
