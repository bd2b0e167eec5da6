"""At sites: branch and bound under all the rows, on the LP of the sites' modes.

The rows share ≤ weight are added when they are broken, so the LP stays small and is a relaxation
at all times. A variable that many sites or points share, such as a largest load or a longest trip,
has its range halved first. A narrow range ties its copies together, and rules out the pairs that
would need more of it. Every bound is recomputed from the duals, as in `linear_proof`.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from mflp_models.geometry import Floats

from ...core.highs import HighsAnswer
from ...core.linear_model import LinearModel
from ...core.linear_proof import Box, LinearTree
from ...core.proposal import StopReason
from ...core.run import Run
from .findings import Findings
from .program import SLACK, Mask, Program, ProgramPlan
from .site_modes import SiteModes
from .tuning import SITE_TREE

_BROKEN = 1e-7  # a share above its weight by more gets its row


class SiteTree(LinearTree):
    """Raises the findings' bound, and passes each promising set of sites to `on_sites`."""

    def __init__(
        self,
        program: Program,
        modes: SiteModes,
        findings: Findings,
        on_sites: Callable[[Floats, Run], object],
    ) -> None:
        self.program, self.findings, self.on_sites = program, findings, on_sites
        self.modes, self.pair_count = modes, len(modes.pairs)
        is_other = np.arange(len(modes.model.cost)) >= self.pair_count
        unit = self.unit = program.bound_unit
        gap = findings.run.options.gap * SITE_TREE.gap_share
        super().__init__(modes.model, findings.objective / unit, gap, is_other)
        self.closed = min(self.closed, modes.dearest / unit)
        self.in_lp = self.lp.model.lower.copy(), self.lp.model.upper.copy()
        self.tied = np.where(
            modes.ties[:, 3], *(ends[modes.ties[:, 2]] for ends in self.in_lp[::-1])
        )
        self.spans = self.root[1][modes.shared] - self.root[0][modes.shared]
        self.narrowing = _rows_with(
            program, modes.shared - self.pair_count + program.columns.places.start
        )
        self.ranks = self._ranks()
        self.linked = np.zeros(self.pair_count, dtype=bool)
        per_open = program.labels / (program.open_count or math.sqrt(program.labels))
        self.step = math.ceil(SITE_TREE.link_step * per_open)
        self.depths = np.full(program.n, self.step)  # how many of each point's sites have rows
        self._link(self.ranks < self.step)

    @staticmethod
    def fits(program: Program) -> bool:
        """Tell whether the LP is small enough to be solved."""
        return bool(program.allowed.sum() <= SITE_TREE.most_pairs)

    def solve(self, run: Run, nodes: int | None) -> StopReason:
        """Search from the root, keeping what earlier calls have learnt. Return why that ended."""
        self._follow_findings()
        proof = self.search(run, nodes, lambda values: self._take(values, run))
        if proof.infeasible:
            self.findings.rule_out("Branch and bound proved that no sites can meet the rows.")
        else:
            self.findings.prove(proof.bound * self.unit)
        return proof.stop_reason or "bound_limit"

    def _follow_findings(self) -> None:
        self.best = min(self.best, self.findings.objective / self.unit)

    def _take(self, values: Floats, run: Run) -> bool:
        program, whole = self.program, np.zeros(len(self.program.cost))
        np.add.at(whole, self.modes.pairs, values[: self.pair_count])
        others = whole[program.columns.places.start :]
        others[:] = values[self.pair_count :][: len(others)]
        self.findings.offer(rounded_plan(program, whole))
        self.on_sites(whole[program.columns.places].round() + 0.0, run)
        return self.findings.settled

    def load(self, box: Box) -> None:
        """Narrow a node's box by what its shared variables imply, and give it to the LP."""
        lower, upper = box
        if len(self.modes.shared):
            self._propagate(box)
        if (lower > upper).any():
            return
        ties = self.modes.ties
        ends = np.where(ties[:, 3], upper[ties[:, 2]], lower[ties[:, 2]])
        if (moved := (ends != self.tied) & np.isin(ties[:, 2], self.modes.shared)).any():
            rows, weights = ties[moved, :2].T
            self.lp.set_entries(rows, weights, -ends[moved] * self.row_factors[rows])
            self.tied[moved] = ends[moved]
            self._follow_lp()
        changed = np.flatnonzero((lower != self.in_lp[0]) | (upper != self.in_lp[1]))
        if len(changed):
            self.lp.set_bounds(changed, lower[changed], upper[changed])
        self.in_lp = lower.copy(), upper.copy()

    def _propagate(self, box: Box) -> None:
        """Narrow the shared variables and the whole shares, by the cutoff and by single rows."""
        program, modes = self.program, self.modes
        first = program.columns.places.start
        others = slice(self.pair_count, self.pair_count + len(program.cost) - first)
        lower, upper = (
            np.append(ends[:first], now[others])
            for ends, now in zip((program.lower, program.upper), box, strict=True)
        )
        rows, dearest = self.narrowing, self.cutoff * self.unit - program.offset
        if not self.model.cost[modes.shared].any():
            dearest = math.inf
        elif dearest < math.inf:
            self.closed = min(self.closed, self.cutoff)
        rows.row_upper[-1] = dearest
        for _ in range(SITE_TREE.propagation_rounds):
            lower, upper = rows.narrowed((lower, upper))
        shared = modes.shared - self.pair_count + first
        box[0][modes.shared], box[1][modes.shared] = lower[shared], upper[shared]
        if not program.split:
            box[1][: self.pair_count][upper[modes.pairs] < 1] = 0

    def relax(self, box: Box, run: Run) -> HighsAnswer:
        """Solve a node's LP, adding the rows that it breaks until it is cut off or breaks none."""
        if (box[0] > box[1]).any():
            return HighsAnswer("infeasible")
        answer = self._solve_lp(box, run)
        while answer.values is not None and answer.row_duals is not None:
            values, duals = answer.values, answer.row_duals
            broken = values[: self.pair_count] > values[self.modes.weights] + _BROKEN
            if (
                answer.status == "cutoff"
                or answer.objective > self.cutoff
                or not (broken & ~self.linked).any()
            ):
                break
            # A point would only go on to its next sites, so those get their rows too.
            points = self.modes.pairs % self.program.n
            self.depths[points[broken]] += self.step
            self._link(broken | (self.ranks < self.depths[points]))
            if (again := self._solve_lp(box, run)).status == "stopped":
                missing = len(self.model.row_lower) - len(duals)
                return replace(answer, row_duals=np.pad(duals, (0, missing)))
            has_stalled, answer = again.objective <= answer.objective + SLACK, again
            if has_stalled and len(self.modes.shared):
                break  # a range is then more to blame
        return answer

    def _solve_lp(self, box: Box, run: Run) -> HighsAnswer:
        """Stop once the dual simplex method passes the cutoff, if its duals do show that."""
        answer = self.lp.solve(run, cutoff=(self.cutoff + self.best) / 2)
        if answer.status == "cutoff" and answer.row_duals is not None:
            if self.model.bound_and_slopes(answer.row_duals, box)[0] >= self.cutoff:
                return answer
        elif answer.status == "failed":
            self.lp.forget_basis()
        else:
            return answer
        return self.lp.solve(run)

    def branching(self, values: Floats, box: Box, run: Run) -> tuple[int, float] | None:
        """Halve a wide range, or else make a column whole. Try the sites that the LP prefers."""
        opened = values[self.pair_count :][: self.program.labels]
        if np.abs(opened - opened.round()).max() < 1e-6 or self.solved <= 1:
            count = self.program.open_count or max(round(opened.sum()), 1)
            ranks = np.argsort(np.argsort(-opened, kind="stable"))
            self.on_sites((ranks < count).astype(float), run)
            self._follow_findings()
        return (
            self._loose_range(values, box)
            or self._range_that_hides_a_pair(values, box)
            or super().branching(values, box, run)
        )

    def _loose_range(self, values: Floats, box: Box) -> tuple[int, float] | None:
        """Return the middle of the widest range of a variable whose copies disagree."""
        shared = self.modes.shared
        lower, upper = box[0][shared], box[1][shared]
        sizes = np.maximum(np.abs(values[shared]), 1e-3 * self.spans + SLACK)
        opened = values[self.pair_count :][: self.program.labels].sum()
        # The bound on a variable that is the whole objective is only as good as its range.
        is_objective = (self.model.cost[shared] != 0) & (np.count_nonzero(self.model.cost) == 1)
        narrow = np.where(is_objective, self.gap, SITE_TREE.narrow_range)
        is_loose = self._disagreements(values) > SITE_TREE.disagreement * narrow * sizes * opened
        widths = is_loose * (upper - lower) / sizes / narrow
        if widths.max(initial=0) <= 1:
            return None
        return int(shared[widths.argmax()]), float((lower + upper)[widths.argmax()] / 2)

    def _disagreements(self, values: Floats) -> Floats:
        """Return how far in all the copies of each shared variable are from their part of it."""
        _, weights, variables, _, copies = self.modes.ties[self.modes.ties[:, 3] == 0].T
        apart = np.abs(values[copies] - values[weights] * values[variables])
        return np.bincount(variables, apart, len(values))[self.modes.shared].astype(float)

    def _range_that_hides_a_pair(self, values: Floats, box: Box) -> tuple[int, float] | None:
        """Return a limit on a variable with a cost, under which a pair that the LP uses is out."""
        shared = self.modes.shared[self.model.cost[self.modes.shared] != 0]
        for share, column in itertools.product(SITE_TREE.range_cuts, shared.tolist()):
            narrower, dear_end = (box[0].copy(), box[1].copy()), int(self.model.cost[column] > 0)
            step = share * (box[dear_end][column] - values[column])
            narrower[dear_end][column] = values[column] + step
            if abs(step) > self.gap * abs(values[column]) + SLACK and not self.program.split:
                self._propagate(narrower)
                if (values > narrower[1] + _BROKEN)[: self.pair_count].any():
                    return column, float(values[column] + step)
        return None

    def dives(self, column: int) -> bool:
        """Dive only for a set of sites. The allocation step rounds shares far sooner."""
        return bool(column >= self.pair_count and self.model.integer[column])

    def _ranks(self) -> np.ndarray:
        """Return each pair's rank among its point's sites: by cost, then by what it takes."""
        program = self.program
        takes = program.by_label(np.asarray(abs(program.parts[0]).sum(axis=0)))
        costs = np.where(program.allowed, program.by_label(program.cost), np.inf)
        return np.lexsort((takes, costs), axis=0).argsort(axis=0).ravel()[self.modes.pairs]

    def _link(self, wanted: Mask) -> None:
        pairs = np.flatnonzero(wanted & ~self.linked)
        self.linked[pairs] = True
        columns = np.column_stack([pairs, self.modes.weights[pairs]]).ravel()
        entries = np.tile([1.0, -1.0], len(pairs)), columns, 2 * np.arange(len(pairs) + 1)
        self.lp.add_rows(sparse.csr_array(entries, (len(pairs), len(self.model.cost))), -np.inf, 0)
        self._follow_lp()

    def _follow_lp(self) -> None:
        now = self.lp.model
        self.model = replace(
            self.model, matrix=now.matrix, row_lower=now.row_lower, row_upper=now.row_upper
        )


def rounded_plan(program: Program, values: Floats) -> ProgramPlan:
    """Round away a solver's tolerances from a value for each column, and score them."""
    opened = values[program.columns.places].round() + 0.0
    shares = program.by_label(values) * opened[:, None]
    if program.split:
        shares = np.where(shares > 1e-9, shares, 0)
    else:
        shares = (np.arange(program.labels)[:, None] == shares.argmax(axis=0)).astype(float)
    return program.plan(shares / shares.sum(axis=0), opened, values[program.columns.own])


def _rows_with(program: Program, columns: np.ndarray) -> LinearModel:
    """Return the rows that name any of these columns, and then the objective as a free row."""
    rows = np.flatnonzero(np.diff(program.matrix[:, columns].indptr))
    return replace(
        program.linear_model,
        matrix=sparse.vstack([program.matrix[rows], sparse.csr_array([program.cost])], "csr"),
        row_lower=np.append(program.row_lower[rows], -np.inf),
        row_upper=np.append(program.row_upper[rows], np.inf),
    )
