"""At sites: the best set under the rows on the opening variables, by Benders cuts.

Let yᵢ say whether site i is open, and cᵢ be what a point costs there. For any level D the point
costs at least D − Σᵢ (D − cᵢ)₊·yᵢ, and exactly that at the level of its cheapest open site. A few
such cuts for each point stand for all of U, so HiGHS gets a small model. It is exact unless rows
name U; those are left out, so its bound is valid for the whole model.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from mflp_models.geometry import Floats

from ...core.highs import LinearProgram
from ...core.run import Run
from .findings import Findings
from .program import Mask
from .recognition import Recognised
from .rows_alone import safe_bound

_VIOLATED = 1e-7
_FIRST_NODES = 500
_TUNING = {"mip_heuristic_run_feasibility_jump": False, "mip_allow_restart": False}


class SiteMaster:
    """Its columns are y, the modeller's variables, and each point's cost."""

    def __init__(self, recognised: Recognised, findings: Findings) -> None:
        program = self.program = recognised.program
        self.findings, self.unit = findings, program.cost_unit
        costs = np.where(program.allowed, program.by_label(program.cost) / self.unit, np.inf).T
        self.order = costs.argsort(axis=1, kind="stable")
        self.costs = np.take_along_axis(costs, self.order, axis=1)  # each point's, rising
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
            self._branch(run.part(share=0.7), on_sites, gap, _FIRST_NODES, among=fractions > 1e-6)
        self._branch(run, on_sites, gap, nodes)

    def _branch(
        self,
        run: Run,
        on_sites: Callable[[Floats], object],
        gap: float,
        nodes: int | None,
        among: Mask | None = None,
    ) -> None:
        """Solve until a set costs what the cuts say. `among` some sites, this proves nothing."""
        findings, labels = self.findings, self.program.labels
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
            answer = mip.solve(run, start=start, gap=gap, nodes=nodes)
            if among is None:
                self._keep(safe_bound(answer.bound))
            if answer.values is None:
                return
            opened = answer.values[:labels].round() + 0.0
            understated = self._cut(opened, answer.values[self.first_cost :])
            on_sites(opened)
            if not understated:
                return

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
            self._keep(safe_bound(answer.bound))
            if answer.status != "optimal" or answer.values is None:
                return None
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
        """Return for each point how many of its cheapest sites fall short of one, and the level."""
        ranks = (opened[self.order].cumsum(axis=1) < 1 - _VIOLATED).sum(axis=1)
        padded = np.pad(self.costs, ((0, 0), (0, 1)), constant_values=np.inf)
        return ranks, padded[range(len(ranks)), ranks]

    def _cut(self, opened: Floats, paid: Floats | None = None) -> bool:
        """Add the cuts that are tight at `opened` and that `paid` breaks, and tell if any are."""
        ranks, levels = self._levels(opened)
        # Where too few usable sites are open, the cut asks for one and leaves the cost out.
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
            np.append(program.upper[others], np.full(program.n, np.inf)),
            np.pad(program.integer[others] & whole, (0, program.n)),
            offset=program.offset / program.bound_unit,
            tolerance=1e-8,
            tuning=_TUNING,
        )
