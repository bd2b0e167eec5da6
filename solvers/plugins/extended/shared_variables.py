"""Branch on variables that all centres share, such as the largest load or the longest trip.

A node confines them to a box. Each centre's rows get the box's most helpful values, and the
objective its cheapest, so a node errs in proportion to its box. The tree is the library's own.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mflp_models.geometry import Floats

from ...core.linear_model import LinearModel
from ...core.linear_proof import prove
from ...core.run import Run
from ...methods.dual.relaxation import Pool, Priced, Trial
from ...methods.dual.state import Branch, DualState, Split
from ...methods.exact.general.bound import Solutions
from ...methods.pricing.general.branching import Fractional
from ...methods.pricing.general.relaxation import GeneralRelaxation
from .center_rows import CenterRows
from .program import RELATIVE_SLACK, SLACK, Program
from .row_types import Box, RowTypes
from .tuning import ROWS, STAGES


class CommonVariables:
    """The rows on the common variables alone, and their cost."""

    def __init__(self, program: Program, rows: CenterRows) -> None:
        self.program, self.rows, self.unit = program, rows, program.bound_unit
        self.cost = program.cost[rows.common]
        self.matrix = rows.among_common[:, rows.common]
        limits = -rows.among_common[:, [-1]].toarray().ravel()
        self.limits = limits + SLACK + RELATIVE_SLACK * np.abs(limits)

    def least_cost(self, box: Box, run: Run) -> float:
        """Return a bound on their cost within a box: inf if they cannot meet their rows there."""
        return self.unit * self._least(self._model(box), run) if len(self.cost) else 0.0

    def tightened(self, box: Box, dearest: float, run: Run) -> Box | None:
        """Narrow the shared variables to where the rows hold at a cost of at most `dearest`."""
        model, (lower, upper) = self._model(box, dearest), (ends.copy() for ends in box)
        for column in self.rows.shared:
            cost = (self.rows.common == column) * 1.0
            least, most = (
                sign * self._least(replace(model, cost=sign * cost), run) for sign in (1, -1)
            )
            lower[column], upper[column] = max(lower[column], least), min(upper[column], most)
            if self.program.integer[column]:
                lower[column], upper[column] = np.ceil(lower[column]), np.floor(upper[column])
            if lower[column] > upper[column]:
                return None
        return lower, upper

    def _model(self, box: Box, dearest: float = math.inf) -> LinearModel:
        common = self.rows.common
        return LinearModel(
            self.cost / self.unit,
            sparse.vstack([self.matrix, sparse.csr_array([self.cost / self.unit])], format="csr"),
            np.full(len(self.limits) + 1, -np.inf),
            np.append(self.limits, dearest / self.unit),
            box[0][common],
            box[1][common],
            self.program.integer[common],
        )

    @staticmethod
    def _least(model: LinearModel, run: Run) -> float:
        return prove(model, run, nodes=STAGES.rows_alone_nodes).bound


class _Part(NamedTuple):
    """A box of the shared variables. To the pricing it is a region that holds no centre."""

    box: Box
    cost: float  # the least of the common variables
    relaxation: GeneralRelaxation
    corners: Floats
    types: tuple[int, ...] = ()
    point: int = -1


@dataclass(frozen=True, eq=False)
class _Halves(Split):
    """A split into two boxes. Its region is the first."""

    other: _Part

    @property
    def branches(self) -> tuple[Branch, Branch]:
        """One for each box. They count no centres, so their dual values stay at 0."""
        return Branch(self.region, 0, -1), Branch(self.other, 0, -1)


@dataclass(eq=False)
class SharedRelaxation:
    """Stands in for a relaxation, and hands each node to a copy with the types of its box.

    A box leaves out values that cost more than the best solution, so the tree's bound holds only
    up to that solution's cost.
    """

    root: GeneralRelaxation
    types_of: RowTypes
    common: CommonVariables
    box: Box
    cost: float  # the least of the common variables, which the relaxation's costs leave out
    solutions: Solutions
    run: Run
    first_gap: float = math.inf  # at the first split, as a cost of the program
    first_widths: Any = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self.root, name)

    @cached_property
    def most_cost(self) -> float:
        """A box may make every solution dearer than any of the root's."""
        own = self.common.program.columns.own
        return math.inf if self.common.program.cost[own].any() else self.root.most_cost

    def pool(
        self, state: DualState, reach: Floats, widths: Floats, temperature: float, run: Run
    ) -> Pool:
        """Pool for the node's box."""
        return self._part(state).relaxation.pool(state, reach, widths, temperature, run)

    def price(self, trial: Trial, run: Run) -> Priced | None:
        """Price for the node's box."""
        return self._part(trial.state).relaxation.price(trial, run)

    def fractional(self, state: DualState) -> Fractional:
        """Read the fractional solution for the node's box."""
        return self._part(state).relaxation.fractional(state)

    @property
    def least_multipliers(self) -> Any:
        """A box may bring a least load that the root does not have."""
        return -np.inf if self.common.rows.loads.shape[0] else self.root.least_multipliers

    def splits(self, state: DualState) -> Sequence[Split]:
        """Halve the box while its width may explain the node's gap, or else split as usual."""
        part = self._part(state)
        if math.isinf(self._closing_bound()):
            return part.relaxation.splits(state)
        bound = state.proof.bound * self.root.problem.cost_scale
        gap = (self.solutions.cost - bound) * self.types_of.ground.factor
        dearest = part.cost + gap
        box = self.common.tightened(part.box, dearest, self.run)
        if box is None:
            void = part._replace(cost=math.inf)
            return [_Halves(void, 0, 0.0, void)]
        if math.isinf(self.first_gap):
            widths = (box[1] - box[0])[self.common.rows.shared]
            self.first_gap, self.first_widths = gap, widths.clip(SLACK, 1e100)
        halves = self._halves(part._replace(box=box), dearest)
        # The first box explained all of the first gap, at most, and a half promises half of that.
        if halves and (
            math.isinf(gap) or 2 * halves[0].promise * self.first_gap >= ROWS.box_gap_share * gap
        ):
            return halves
        return part.relaxation.splits(state) or halves

    def narrowed(self, child: DualState) -> DualState:
        """Close a child whose box holds no better solution."""
        if self._part(child).cost < math.inf:
            return child
        return replace(child, proof=replace(child.proof, bound=self._closing_bound()))

    def _closing_bound(self) -> float:
        cost = self.solutions.cost / self.root.problem.cost_scale
        return cost if cost < math.inf else 2 * self.most_cost + 1

    def _part(self, state: DualState) -> _Part:
        parts = (one.region for one in reversed(state.branches) if isinstance(one.region, _Part))
        return next(parts, None) or _Part(self.box, self.cost, self.root, self.root.cloud.domain)

    def _halves(self, whole: _Part, dearest: float) -> list[Split]:
        """Return the split of the variable whose weaker half gains the most, if there is one."""
        splits = list[Split]()
        for column in self.common.rows.shared:
            boxes = _cut(whole.box, column, self.common.program.integer[column])
            if parts := tuple(self._within(whole, box, dearest) for box in boxes):
                promise = min(self._progress(whole, one) for one in parts)
                splits.append(_Halves(parts[0], 0, promise, parts[1]))
        return sorted(splits, key=lambda split: -split.promise)[:1]

    def _within(self, whole: _Part, half: Box, dearest: float) -> _Part:
        """Return a smaller box. Its cost is inf if it holds no better solution."""
        if box := self.common.tightened(half, dearest, self.run):
            cost = max(self.common.least_cost(box, self.run), whole.cost)
            if cost < math.inf and (types := self.types_of.types(box, cost - self.cost)):
                return whole._replace(box=box, cost=cost, relaxation=self.root.with_types(types))
        return whole._replace(cost=math.inf)

    def _progress(self, whole: _Part, half: _Part) -> float:
        """Measure how much help a half takes from the rows, and how much cost it adds."""
        shared, progress = self.common.rows.shared, half.cost - whole.cost
        progress /= float(np.clip(self.first_gap, 1e-300, 1e300))
        for old, new, helps in zip(whole.box, half.box, self.common.rows.helpful_ends, strict=True):
            moved = (helps & (old != new))[shared]
            steps = np.abs(old[shared[moved]] - new[shared[moved]]) / self.first_widths[moved]
            progress += steps.clip(max=1).sum()
        return progress


def _cut(box: Box, column: int, is_whole: bool) -> list[Box]:
    """Cut a variable's range in the middle. An endless one is cut ever further out."""
    low, high = box[0][column], box[1][column]
    if high - low <= ROWS.narrowest_box * min(abs(low), abs(high)) + SLACK:
        return []
    if np.isfinite([low, high]).all():
        cut = (low + high) / 2
    elif np.isfinite([low, high]).any():
        cut = low + abs(low) + 1 if high == np.inf else high - abs(high) - 1
    else:
        cut = 0.0
    lower, upper = (ends.copy() for ends in box)
    upper[column] = math.floor(cut) if is_whole else cut
    lower[column] = upper[column] + is_whole
    return [(box[0], upper), (lower, box[1])]
