"""At sites: the best set under the rows on the opening variables, by Benders cuts.

Let yᵢ say whether site i is open, and cᵢ be what a point costs there. For any level D the point
costs at least D − Σᵢ (D − cᵢ)₊·yᵢ, and exactly that at the level of its cheapest open site. A few
such cuts for each point stand for all of U, so HiGHS gets a small model. It is exact unless rows
name U; those are left out, so its bound is valid for the whole model. HiGHS proposes the sets,
and the bounds come from `linear_proof`.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from mflp_models.geometry import Floats

from ...core.highs import LinearProgram
from ...core.linear_proof import node_budget, prove
from ...core.run import Run
from .findings import Findings
from .program import Mask
from .recognition import Recognised
from .tuning import MASTER, SMALL_MIP_OPTIONS

_VIOLATED = 1e-7  # a cut is added if it is broken by more


class SiteMaster:
    """Its columns are y, the modeller's variables, and each point's cost."""

    def __init__(self, recognised: Recognised, findings: Findings) -> None:
        program = self.program = recognised.program
        self.findings, self.unit = findings, program.cost_unit
        costs = program.by_label(program.cost).T / self.unit
        cheapest = costs.min(axis=1, where=program.allowed.T, initial=np.inf, keepdims=True)
        dearest = MASTER.dearest_pair
        if findings.plan:  # a set that needs a dearer pair is still no better than the plan
            known = program.cost[program.columns.shares] @ findings.plan.shares.ravel()
            dearest = max(dearest, 2 * (known / self.unit - cheapest.sum()))
        costs = np.where(program.allowed.T, np.minimum(costs, cheapest + dearest), np.inf)
        self.order = costs.argsort(axis=1, kind="stable")
        self.costs = np.take_along_axis(costs, self.order, axis=1)  # each point's, rising
        self.dearest = costs.max(axis=1, where=np.isfinite(costs), initial=-np.inf)
        self.others = slice(program.columns.places.start, None)
        rows = np.flatnonzero(~program.touches[0])
        matrix = program.matrix[rows][:, self.others]
        self.first_cost = matrix.shape[1]
        self.blocks = [sparse.hstack([matrix, sparse.csr_array((len(rows), program.n))])]
        self.ends = [(program.row_lower[rows], program.row_upper[rows])]
        total = float(recognised.loads.sum())
        self._add_sum(np.minimum(recognised.capacities, total), total * (1 - 1e-8), np.inf)
        if program.open_count is not None:
            self._add_sum(np.ones(program.labels), program.open_count, program.open_count)
        self._add_sum(np.ones(program.labels), 1, np.inf)
        self.cuts: set[tuple[int, int]] = set()
        self.relaxed = False

    def solve(
        self, run: Run, on_sites: Callable[[Floats], object], *, gap: float, nodes: int | None
    ) -> None:
        """Raise the findings' bound, and pass on each promising set of sites."""
        if not self.relaxed and (fractions := self._relax(run)) is not None:
            # The few sites that the LP uses hold a good set, which HiGHS finds far sooner.
            part, support = run.part(share=MASTER.support_share), fractions > 1e-6
            self._branch(part, on_sites, gap, MASTER.support_nodes, among=support)
        self._branch(run, on_sites, gap, nodes)

    def _branch(
        self,
        run: Run,
        on_sites: Callable[[Floats], object],
        gap: float,
        nodes: int | None,
        among: Mask | None = None,
    ) -> None:
        """Add cuts until the best set costs what they say. With `among`, only seek solutions."""
        findings = self.findings
        while not (findings.settled or run.stop_reason()):
            start = None
            if findings.plan:
                self._cut(findings.plan.centers)
                paid = self._levels(findings.plan.centers)[1]
                start = np.append(findings.plan.values[self.others], paid)
            mip = self._program(whole=True)
            if among is not None:
                held = findings.plan.centers > 0 if findings.plan else False
                mip.set_bounds(np.flatnonzero(~(among | held)), 0, 0)
            part = run.part(share=MASTER.highs_share) if among is None else run
            answer = mip.solve(part, start=start, gap=gap, nodes=nodes)
            if answer.values is not None and self._try(answer.values, on_sites):
                if answer.stop_reason != "time_limit":
                    continue
                mip = self._program(whole=True)
            if among is not None or findings.settled:
                return
            best = min(answer.objective, findings.objective / self.program.bound_unit)
            proof = prove(mip.model, run, best=best, gap=gap, nodes=node_budget(nodes))
            self._keep(proof.bound)
            if proof.values is None or not self._try(proof.values, on_sites):
                return

    def _try(self, values: Floats, on_sites: Callable[[Floats], object]) -> bool:
        """Pass on a solution's sites, and tell whether it understates their cost."""
        opened = values[: self.program.labels].round() + 0.0
        understated = self._cut(opened, values[self.first_cost :])
        on_sites(opened)
        return understated

    def _relax(self, run: Run) -> Floats | None:
        """Add cuts until the LP is as strong as the whole model's, and return its y."""
        labels = self.program.labels
        if self.findings.plan:
            self._cut(self.findings.plan.centers)
        inner = np.full(labels, (self.program.open_count or labels / 4) / labels)
        self._cut(inner)
        lp = self._program(whole=False)
        while True:
            answer = lp.solve(run)
            if answer.values is None or answer.row_duals is None:
                return None
            self._keep(lp.model.dual_bound(answer.row_duals))
            if not self._cut(answer.values[:labels], answer.values[self.first_cost :]):
                self.relaxed = True
                return answer.values[:labels]
            lp.add_rows(self.blocks[-1], *self.ends[-1])

    def _keep(self, bound: float) -> None:
        if bound == np.inf:
            self.findings.rule_out("No set of sites meets the rows and can serve every point.")
        else:
            self.findings.prove(bound * self.program.bound_unit)

    def _levels(self, opened: Floats) -> tuple[np.ndarray, Floats]:
        """Return for each point the rank and the cost of the site at which its y add up to 1."""
        ranks = (opened[self.order].cumsum(axis=1) < 1 - _VIOLATED).sum(axis=1)
        padded = np.pad(self.costs, ((0, 0), (0, 1)), constant_values=np.inf)
        return ranks, padded[range(len(ranks)), ranks]

    def _cut(self, opened: Floats, paid: Floats | None = None) -> bool:
        """Add the cuts that are tight at `opened` and that `paid` breaks, and tell if any are."""
        ranks, levels = self._levels(opened)
        # A point without an open site that may serve it gets a feasibility cut: Σ y ≥ 1.
        served, usable = np.isfinite(levels), np.isfinite(self.costs)
        levels = np.where(served, levels, 1)
        savings = np.where(served[:, None], (levels[:, None] - self.costs).clip(0), usable)
        wanted = np.ones(len(ranks), dtype=bool)
        if paid is not None:
            wanted = levels - (savings * opened[self.order]).sum(axis=1) > served * paid + _VIOLATED
        keys = np.where(served, ranks, -1).tolist()
        points = [j for j in np.flatnonzero(wanted).tolist() if (j, keys[j]) not in self.cuts]
        if not points:
            return False
        self.cuts.update((j, keys[j]) for j in points)
        row, rank = np.nonzero(savings[points])
        entries = np.append(savings[points][row, rank], served[points])
        rows = np.append(row, range(len(points)))
        columns = np.append(self.order[points][row, rank], self.first_cost + np.array(points))
        shape = (len(points), self.first_cost + len(ranks))
        self.blocks.append(sparse.csr_array((entries, (rows, columns)), shape))
        self.ends.append((levels[points], np.full(len(points), np.inf)))
        return True

    def _add_sum(self, factors: Floats, lower: float, upper: float) -> None:
        size = factors.max() or 1.0
        row = np.pad(factors / size, (0, self.first_cost + self.program.n - len(factors)))
        self.blocks.append(sparse.csr_array([row]))
        self.ends.append((np.array([lower / size]), np.array([upper / size])))

    def _program(self, whole: bool) -> LinearProgram:
        program, others = self.program, self.others
        return LinearProgram(
            np.append(program.cost[others], np.full(program.n, self.unit)) / program.bound_unit,
            sparse.vstack(self.blocks),
            np.concatenate([lower for lower, _ in self.ends]),
            np.concatenate([upper for _, upper in self.ends]),
            np.append(program.lower[others], self.costs[:, 0]),
            np.append(program.upper[others], self.dearest),
            np.pad(program.integer[others] & whole, (0, program.n)),
            offset=program.offset / program.bound_unit,
            tolerance=1e-8,
            tuning=SMALL_MIP_OPTIONS,
        )
