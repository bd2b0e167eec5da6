"""The bound for centres anywhere, with a modeller's rows.

A row about one centre goes into its type, and so into its gain. A variable that centres share is
branched on. A row that links centres gets a multiplier. Any other row is left out, which can only
lower the bound.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mflp_models.geometry import Floats, Indices
from mflp_models.instance import Instance

from ...core.proposal import StopReason
from ...core.run import Run
from ...methods.exact.general.bound import prove_bound
from ...methods.problem.scaled import ScaledProblem
from .allocation_step import Allocator
from .balances import with_largest_and_smallest
from .center_rows import CenterRows
from .counterpart import Counterpart
from .ground import Ground
from .program import RELATIVE_SLACK, Mask, Program
from .recognition import Recognised, Use
from .relocation import Relocation
from .row_types import Box, RowTypes
from .rows_alone import least_value
from .shared_variables import CommonVariables, SharedRelaxation
from .tuning import STAGES

_SHRINK = 1 - 1e-6  # keeps an LP's rounding from turning an unbounded variable's cost negative
_ROUNDING = 1e-7  # as a share of a cost


class RowBound:
    """One proof. It tells the search's findings what it proves, and hands the search its hints.

    Attributes:
        uses: a `Use` for each row of the recognised program.
        shortfall: by how much the model's objective can understate the cost, besides its cone.
    """

    def __init__(
        self, built: Instance, recognised: Recognised, search: Relocation, shortfall: float
    ) -> None:
        self.built, self.recognised, self.search = built, recognised, search
        self.program, restated = with_largest_and_smallest(recognised.program)
        self.shortfall, recognised = shortfall, replace(recognised, program=self.program)
        usual_loads = [built.loads, built.weights, np.ones(built.n)]
        self.rows = CenterRows.of(self.program, usual_loads, search.findings.run)
        self.counterpart = Counterpart.of(built, recognised, for_a_bound=True)
        self.ground = Ground.of(self.counterpart, self.program, search.regions)
        self.uses = np.where(restated, Use.WHOLE, self.rows.uses)[
            : len(self.recognised.program.sources)
        ]

    def with_multipliers(self, run: Run) -> "RowBound | None":
        """Return the bound with the other rows in the objective, if any of them is worth something.

        The multipliers are the dual values at the best solution's centres. Those centres are at
        their best places, so the dual values would be the same if they could move a little.
        """
        program, plan = self.recognised.program, self.search.best
        _, on_places, on_distances, _ = program.touches
        linking = (self.uses < Use.WHOLE) & ~on_places & ~(on_distances & program.split)
        if plan is None or not linking.any():
            return None
        allocator = Allocator(replace(program, integer=np.zeros_like(program.integer)))
        allocator.allocate(plan.centers, run)
        if allocator.prices is None:
            return None
        sides = np.where(allocator.prices > 0, program.row_lower, program.row_upper)
        linking &= np.isfinite(sides) & (np.abs(allocator.prices) > RELATIVE_SLACK)
        if not linking.any():
            return None
        priced = _with_rows_in_objective(program, linking, allocator.prices, sides)
        recognised = replace(self.recognised, program=priced)
        bound = RowBound(self.built, recognised, self.search, self.shortfall)
        bound.uses = np.maximum(bound.uses, linking * Use.IN_PART)
        return bound

    def prove(self, run: Run) -> StopReason | None:
        """Raise the findings' bound, and return why that ended. None means that it has no bound."""
        program, rows, findings = self.program, self.rows, self.search.findings
        setup, common = run.part(share=STAGES.rows_alone_share), CommonVariables(program, rows)
        box, plan = self._first_box(setup), findings.plan or self.search.best
        types_of = RowTypes(program, rows, self.ground, box, plan.centers if plan else None)
        common_cost, rest = common.least_cost(box, setup), self._rest()
        parts = [types_of.constant, common_cost, program.offset, -self.shortfall]
        parts.append(least_value(program, rest, setup) if rest.any() else 0.0)
        if math.inf in parts:
            findings.rule_out("The rows cannot all be met, wherever the centres stand.")
            return "infeasible"
        if -math.inf in parts:
            return None
        # The types' numbers were rounded to ten digits in grouping them.
        constant = sum(parts) - 1e-10 * float(np.abs(parts).sum())
        solutions = _Solutions(self.search, self.ground, constant)

        def with_shared_variables(relaxation: Any) -> Any:
            if not len(rows.shared):
                return relaxation
            return SharedRelaxation(relaxation, types_of, common, box, common_cost, solutions, run)

        types = types_of.types(box)
        assert types
        problem = ScaledProblem.with_center_types(self.ground.instance, types)
        if not self.counterpart.factor:
            problem = replace(problem, weights=0 * problem.weights)
        proof = prove_bound(
            problem, solutions, run.part(silent=True, gap=solutions.gap(run)), with_shared_variables
        )
        if types_of.drops_loads:
            self.uses[self.recognised.program.touches[0] & (self.uses == Use.WHOLE)] = Use.IN_PART
        if proof.value == math.inf:
            findings.rule_out("No centres can meet the rows that the bound uses.")
        else:
            # Boxes leave out solutions that are dearer than the best, but never the best itself.
            # So a bound far above its cost is a fault, which the outcome's check must see.
            value = proof.value
            if len(rows.shared) and value <= solutions.cost * (1 + _ROUNDING):
                value = min(value, solutions.cost)
            findings.prove(constant + self.ground.factor * value * (1 - 1e-10))
        return "bound_limit" if proof.stop_reason == "gap_reached" else proof.stop_reason

    def adds_to(self, uses: Indices) -> bool:
        """Tell whether it has more than the counterpart, which has `uses` of the program's rows."""
        ground, counterpart = self.ground, self.counterpart
        new = range(len(ground.instance.existing), self.program.labels)
        return bool(
            (self.uses > uses).any()
            or counterpart.extra[self.charged].any()
            or not counterpart.factor
            or not (counterpart.complete and ground.frame.flat)
            or (self.uses[uses == Use.IN_PART] > Use.LEFT_OUT).any()
            or any(ground.is_narrow(*ground.box(center)) for center in new)
        )

    @cached_property
    def charged(self) -> Mask:
        """The columns whose added costs the bound has in full."""
        charged, columns = self.rows.charged.copy(), self.program.columns
        charged[columns.shares] = charged[self.rows.common] = True
        return charged

    def _rest(self) -> Floats:
        """Return the costs that count only at their least value."""
        return np.where(self.charged, 0, self.counterpart.extra)

    def _first_box(self, run: Run) -> Box:
        """Bound the shared variables by all the rows: the smallest load is at most the mean."""
        program = self.program
        lower, upper = program.lower.copy(), program.upper.copy()
        for column in self.rows.shared:
            for sign, ends in ((1, lower), (-1, upper)):
                cost = sign * program.bound_unit * (np.arange(len(ends)) == column)
                least = least_value(program, cost, run) / program.bound_unit
                ends[column] = (
                    sign * least if sign * ends[column] < least < math.inf else ends[column]
                )
        return np.minimum(lower, upper), np.maximum(lower, upper)


def _with_rows_in_objective(program: Program, rows: Mask, prices: Floats, sides: Floats) -> Program:
    """Subtract multiplier · (row − side), which no solution makes negative, from the objective."""
    multipliers = np.where(rows, _SHRINK * program.cost_unit * prices, 0)
    cost = program.cost - program.matrix.T @ multipliers
    sizes = np.abs(program.cost) + abs(program.matrix).T @ np.abs(multipliers)
    terms = multipliers[rows] * sides[rows]
    offset = program.offset + terms.sum() - RELATIVE_SLACK * np.abs(terms).sum()
    return replace(
        program, cost=np.where(np.abs(cost) > 1e-14 * sizes, cost, 0), offset=float(offset)
    )


@dataclass(frozen=True, eq=False)
class _Solutions:
    """The search's plans as the library's bound sees them: on the ground, and in its costs.

    The model's objective is at least `constant` plus the ground's factor times such a cost.
    """

    relocation: Relocation
    ground: Ground
    constant: float

    @property
    def cost(self) -> float:
        """The cost that the bound must reach to prove the best plan."""
        return max(self.relocation.findings.objective - self.constant, 0) / self.ground.factor

    @property
    def centers(self) -> Floats | None:
        """The best plan's centres, even if it breaks rows."""
        plan = self.relocation.findings.plan or self.relocation.best
        return self.ground.placed(plan.centers) if plan else None

    def gap(self, run: Run) -> float:
        """Return the gap in these costs that closes the run's gap in the objective."""
        ratio = 1.0
        if 0 < self.cost < math.inf:
            ratio = abs(self.relocation.findings.objective) / self.cost
        return min(STAGES.gap_share * run.options.gap * ratio, 0.5)

    def offer(self, centers: Floats, run: Run) -> None:
        """Descend from centres that the bound suggests."""
        self.relocation.descend(self.ground.centers(centers), run)

    def search(self, run: Run) -> None:
        """Do nothing, since the search ran before the bound."""
