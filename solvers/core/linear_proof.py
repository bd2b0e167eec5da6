"""Bounds and verdicts on a linear model that do not rest on HiGHS's word.

HiGHS only solves LPs here. Each bound is recomputed from its duals, and each infeasible LP is
confirmed from its ray. For a MIP, a plain branch and bound joins these into one bound. A node that
cannot be confirmed keeps its parent's bound, so a failure of HiGHS only weakens the result.
"""

import heapq
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mflp_models.geometry import Floats, Indices

from .highs import HighsAnswer, LinearProgram
from .linear_model import LinearModel, row_factors
from .proposal import StopReason
from .run import Run

Box = tuple[Floats, Floats]  # the lower and the upper bounds of the columns

_LP_TOLERANCE = 1e-9
# Presolve gives no ray and forgets the basis. Devex pricing is the cheapest to restart.
_TUNING = {"presolve": "off", "simplex_dual_edge_weight_strategy": 1}
# How much nearness to a half counts in branching. Little, as it says little under a big M.
_FRACTION_POWER = 0.1
_FRACTIONAL = 1e-7  # a value counts as whole if rounding it moves no scaled row by more
_LARGEST_COST = 1e9  # HiGHS sees none larger, unless the best solution is about as dear
_NODES_PER_ITERATION = 20
_LEAST_GAP = 1e-9  # a safe bound is always a little below the LP's value


@dataclass(frozen=True, eq=False)
class LinearProof:
    """No solution costs less than `bound`, which is inf if there is none and may be −inf.

    `values` is the best solution met, if any beat the one given; it holds to HiGHS's tolerances.
    """

    bound: float
    stop_reason: StopReason | None = None
    values: Floats | None = None

    @property
    def infeasible(self) -> bool:
        """Whether it is proved that there is no solution."""
        return self.bound == math.inf


def prove(
    model: LinearModel,
    run: Run,
    *,
    best: float = math.inf,
    gap: float = 0.0,
    nodes: int | None = None,
    branch_first: NDArray[np.bool_] | None = None,
    on_solution: Callable[[Floats], object] | None = None,
) -> LinearProof:
    """Bound an LP or a MIP, until the bound is within the relative `gap` of the best solution.

    Args:
        model: its rows may have any scale. Its columns and costs should be of moderate size.
        run: whose clock stops the search.
        best: the cost of a known solution. A wrong one cannot make the bound false.
        gap: a share of the best cost.
        nodes: the most LPs to solve.
        branch_first: integer columns to make whole before the others.
        on_solution: gets each better solution, and stops the search by returning True.
    """
    return LinearTree(model, best, gap, branch_first).search(run, nodes, on_solution)


def node_budget(iterations: int | None) -> int | None:
    """Return the nodes that stand for a budget of HiGHS's own, which has cuts and presolve."""
    return None if iterations is None else _NODES_PER_ITERATION * iterations


def is_unbounded(model: LinearModel, run: Run) -> bool:
    """Tell whether a checked ray shows that the cost falls without end, if there is a solution."""
    model = model.scaled()

    def cone(ends: Floats, reach: float) -> Floats:
        return np.where(np.isfinite(ends), 0.0, reach)

    lower, upper = cone(model.lower, -1), cone(model.upper, 1)
    cost = np.where(lower < upper, model.cost, 0)
    sides = cone(model.row_lower, -np.inf), cone(model.row_upper, np.inf)
    unit = np.abs(cost).max(initial=0) or 1.0
    lp = LinearProgram(cost / unit, model.matrix, *sides, lower, upper, tolerance=_LP_TOLERANCE)
    direction = lp.solve(run).values
    return direction is not None and model.descends_along(direction)


class _Node(NamedTuple):
    """The columns whose bounds differ from the root's, and the branching that led here."""

    bound: float
    number: int
    columns: Indices
    lower: Floats
    upper: Floats
    branched: int = -1
    side: int = 0  # 0 down, 1 up
    distance: float = 1.0  # from the parent's value to the new bound


class LinearTree:
    """Best bound first, with dives, pseudocost branching and reduced-cost fixing.

    A subclass may tighten each node's LP in `load` and `relax`, as long as `model` keeps its rows,
    and may split the range of a continuous column in `branching`.
    """

    def __init__(
        self, model: LinearModel, best: float, gap: float, first: NDArray[np.bool_] | None
    ) -> None:
        stated, self.row_factors = model.scaled(), row_factors(model.matrix)
        self.model = model = stated.with_implied_bounds()
        self.best, self.gap, self.first = best, max(gap, _LEAST_GAP), first
        largest = max(_LARGEST_COST, 1e3 * abs(best) if math.isfinite(best) else 0)
        self.lp = LinearProgram.of(
            replace(stated, cost=model.cost.clip(-largest, largest), integer=model.integer & False),
            tolerance=_LP_TOLERANCE,
            tuning=_TUNING,
        )
        self.whole = np.flatnonzero(model.integer)
        self.root = model.lower.copy(), model.upper.copy()
        self.loaded = stated.lower[self.whole], stated.upper[self.whole]  # as HiGHS has them
        self.largest_entry = np.ones(len(model.cost))
        np.maximum.at(self.largest_entry, model.matrix.indices, np.abs(model.matrix.data))
        self.gains, self.trials = np.zeros((2, 2, len(model.cost)))
        self.closed = math.inf  # the least bound of any part that is no longer searched
        self.values: Floats | None = None
        self.numbers, self.solved = itertools.count(1), 0
        self._bound_columns_by_cost()

    def _bound_columns_by_cost(self) -> None:
        """A safe bound needs bounded columns. Solutions far dearer than the best do not matter."""
        if math.isfinite(self.best) and not np.isfinite(self.root).all():
            dearest = self.best + abs(self.best)
            lower, upper = self.root
            bounded = replace(self.model, lower=lower, upper=upper).with_implied_bounds(dearest)
            self.root, self.closed = (bounded.lower, bounded.upper), min(self.closed, dearest)

    @property
    def cutoff(self) -> float:
        """The bound at which a node is closed."""
        return self.best - self.gap * abs(self.best) if self.best < math.inf else math.inf

    def search(
        self, run: Run, nodes: int | None, on_solution: Callable[[Floats], object] | None
    ) -> LinearProof:
        """Search from the root. The arguments are those of `prove`."""
        heap: list[_Node] = []
        node: _Node | None = _Node(-math.inf, 0, np.empty(0, np.intp), np.empty(0), np.empty(0))
        self.solved, reason = 0, None
        while node or heap:
            node = node or heapq.heappop(heap)
            if node.bound >= self.cutoff:
                self.closed, node = min(self.closed, node.bound), None
                continue
            if reason := run.stop_reason() or ("iteration_limit" if self.solved == nodes else None):
                break
            known, self.solved = self.values, self.solved + 1
            children = self._children(node, run)
            node = children.pop(0) if children and self.dives(children[0].branched) else None
            for other in children:
                heapq.heappush(heap, other)
            is_new = self.values is not known
            if on_solution and is_new and self.values is not None and on_solution(self.values):
                break
        bounds = [self.closed, *(one.bound for one in (node, *heap[:1]) if one)]
        return LinearProof(min(bounds), reason or run.stop_reason(), self.values)

    def _children(self, node: _Node, run: Run) -> list[_Node]:
        """Solve a node's LP, and either close the node or split it."""
        lower, upper = box = self.root[0].copy(), self.root[1].copy()
        lower[node.columns], upper[node.columns] = node.lower, node.upper
        self.load(box)
        answer, bound = self.relax(box, run), node.bound
        if answer.values is None or answer.row_duals is None:
            ray = self.lp.dual_ray() if answer.status == "infeasible" else None
            refuted = ray is not None and self.model.is_refuted_by(ray, box)
            if refuted or self.model.has_impossible_row(box):
                self._learn(node, self.cutoff)
                return []
            # Smaller boxes may be easier to confirm.
            free = np.flatnonzero(self.model.integer & (lower < upper) & np.isfinite(upper - lower))
            if len(free) and answer.status == "infeasible":
                middle = (lower[free[0]] + upper[free[0]]) // 2 + 0.5
                return self._split(bound, box, int(free[0]), middle)
        else:
            own_bound, slopes = self.model.bound_and_slopes(answer.row_duals, box)
            bound, values = max(bound, own_bound), answer.values.clip(lower, upper)
            self._learn(node, bound)
            if bound < self.cutoff:
                if branch := self.branching(values, box, run):
                    self._fix_by_reduced_costs(own_bound, slopes, box, branch[0])
                    self.root = self.root if node.number else (lower.copy(), upper.copy())
                    return self._split(bound, box, *branch)
                if (cost := float(self.model.cost @ values) + self.model.offset) < self.best:
                    self.best, self.values = cost, values
                    self._bound_columns_by_cost()
        self.closed = min(self.closed, bound)
        return []

    def load(self, box: Box) -> None:
        """Give the LP a node's bounds."""
        lower, upper = box[0][self.whole], box[1][self.whole]
        changed = (lower != self.loaded[0]) | (upper != self.loaded[1])
        if changed.any():
            self.lp.set_bounds(self.whole[changed], lower[changed], upper[changed])
        self.loaded = lower, upper

    def relax(self, box: Box, run: Run) -> HighsAnswer:
        """Solve the node's LP."""
        return self.lp.solve(run)

    def dives(self, column: int) -> bool:
        """Tell whether a branch on this column is followed at once."""
        return True

    def _learn(self, node: _Node, bound: float) -> None:
        gain = min(bound, self.cutoff) - node.bound
        if node.branched >= 0 and self.model.integer[node.branched] and math.isfinite(gain):
            self.gains[node.side, node.branched] += gain / max(node.distance, 0.01)
            self.trials[node.side, node.branched] += 1

    def branching(self, values: Floats, box: Box, run: Run) -> tuple[int, float] | None:
        """Choose the fractional column whose two sides promise the largest product of gains."""
        moves = np.abs(values - values.round()) * self.largest_entry
        columns = self.whole[moves[self.whole] > _FRACTIONAL]
        if not len(columns):
            return None
        if self.first is not None and self.first[columns].any():
            columns = columns[self.first[columns]]
        mean = self.gains.sum() / max(self.trials.sum(), 1) or 1.0
        rates = (self.gains[:, columns] + mean) / (self.trials[:, columns] + 1)
        fractions = values[columns] % 1
        scores = rates[0] * rates[1] * (fractions * (1 - fractions)) ** _FRACTION_POWER
        return int(columns[scores.argmax()]), float(values[columns[scores.argmax()]])

    def _fix_by_reduced_costs(self, bound: float, slopes: Floats, box: Box, but: int) -> None:
        """Fix the integer columns for which one step would take the bound past the cutoff."""
        if not math.isfinite(bound) or self.cutoff == math.inf:
            return
        lower, upper = box
        ends = np.where(slopes > 0, lower, upper)
        fixed = self.model.integer & (lower < upper) & (bound + np.abs(slopes) > self.cutoff)
        fixed &= ends == ends.round()
        fixed[but] = False
        if fixed.any():
            lower[fixed] = upper[fixed] = ends[fixed]
            self.closed = min(self.closed, bound + float(np.abs(slopes[fixed]).min()))

    def _split(self, bound: float, box: Box, column: int, value: float) -> list[_Node]:
        """Return the two sides of a value, the nearer first."""
        children, below = [], math.floor(value)
        for side, end in enumerate(
            (below, below + 1) if self.model.integer[column] else [value] * 2
        ):
            lower, upper = box[0].copy(), box[1].copy()
            (lower if side else upper)[column] = end
            if lower[column] <= upper[column]:
                columns = np.flatnonzero((lower != self.root[0]) | (upper != self.root[1]))
                changes = columns, lower[columns], upper[columns]
                number = next(self.numbers)
                children.append(_Node(bound, number, *changes, column, side, abs(end - value)))
        return sorted(children, key=lambda child: child.distance)
