"""The order of the stages at sites, where rows on U call for the tree on the sites' modes."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from mflp_models.geometry import Floats

from ...core.linear_proof import node_budget
from ...core.proposal import StopReason
from ...core.run import Run
from .recognition import Use
from .site_longest import SiteLongest
from .site_modes import SiteModes
from .site_tree import SiteTree
from .strategy import Strategy, completed, with_grace
from .tuning import SITE_TREE, STAGES


class SiteStrategy(Strategy):
    """Without such rows, or with too many pairs for the tree, the stages are the usual ones."""

    @cached_property
    def equivalent(self) -> bool:
        """A modeller's own bounds on shares are rows without a source, and no instance has them."""
        program = self.program
        return super().equivalent and not (program.touches[0] & (program.sources < 0)).any()

    @cached_property
    def uses_site_tree(self) -> bool:
        """Whether the program has rows on U, which only that tree can all use."""
        program = self.program
        has_rows = program.touches[0].any() and not self.equivalent
        return bool(has_rows and SiteTree.fits(program))

    def solve(self, start: Floats | None, run: Run) -> StopReason:
        """Also count the rows that gave the modeller's variables their least cost as used."""
        stop, own = super().solve(start, run), self.program.columns.own
        if self.floor > -math.inf:
            rows = self.program.parts[3][:, self.floored[own]].indices
            sources = self.program.sources[rows]
            np.maximum.at(self.uses, sources[sources >= 0], Use.IN_PART)
        return stop

    def _solve_in_stages(self, start: Floats | None, run: Run) -> None:
        if not self.uses_site_tree:
            super()._solve_in_stages(start, run)
            return
        findings = self.findings
        if start is not None:
            self._search_from(start, run.part(share=STAGES.warm_start_share))
        if longest := SiteLongest.of(self.program):
            self._solve_longest_at_sites(longest, run)
        if findings.settled:
            return
        # With whole points the library's bound on capacities can pass the LP's, if they are all.
        on_shares = self.program.sources[self.program.touches[0]]
        whole = np.flatnonzero(self.uses == Use.WHOLE)
        is_strong = self.proves and np.isin(on_shares, whole).all()
        part = run.part(
            share=STAGES.first_bound_share if is_strong else SITE_TREE.guess_share,
            gap=max(run.options.gap, STAGES.quick_gap),
        )
        guess = self.ask_library(start, part, guess=findings.bound > -math.inf and not is_strong)
        self._adopt(guess, run.part(share=SITE_TREE.guess_share) if findings.plan else run)
        if not findings.settled:
            self._branch_and_bound(run)

    def _branch_and_bound(self, run: Run) -> None:
        """Solve the tree's root, search from its sites, and go on with the tree."""
        findings, before = self.findings, self.findings.bound
        if (modes := SiteModes.of(self.program, findings.objective, run)) is None:
            return
        tree = SiteTree(self.program, modes, findings, self.search.start_from)
        tree.solve(run.part(share=SITE_TREE.root_share), 1)
        self._improve(run.part(share=SITE_TREE.search_share))
        if not findings.settled:
            nodes = (
                node_budget(run.options.iterations) if self.proves else SITE_TREE.heuristic_nodes
            )
            self.stop = tree.solve(run if self.proves else run.part(share=0.5), nodes)
        if not self.proves:
            self._improve(run)
        if findings.bound > before:
            self.uses[:] = Use.WHOLE

    def _solve_longest_at_sites(self, longest: SiteLongest, run: Run) -> None:
        """Start from the sites with the shortest longest trip, and bound the variable by that."""
        program, column = self.program, longest.column
        is_alone = np.count_nonzero(program.cost) == 1
        part = run.part(
            share=SITE_TREE.longest_share if is_alone else SITE_TREE.guess_share,
            gap=run.options.gap * STAGES.gap_share,
        )
        result = self.result = self.library(longest.instance, part, None, guess=not self.proves)
        if result.sites is not None and result.has_solution:
            shares, sites = np.zeros((program.labels, program.n)), longest.labels[result.sites]
            shares[sites] = result.shares.toarray().T
            opened = np.isin(np.arange(program.labels), sites).astype(float)
            self.findings.offer(completed(program, shares, opened, with_grace(run)))
            if not (is_alone and self.findings.plan):
                self._search_from(opened, run.part(share=SITE_TREE.guess_share))
        if self.proves and result.lower_bound not in (None, math.inf):
            lower, least = program.lower.copy(), longest.least(result.lower_bound or 0.0)
            lower[column] = np.clip(least, lower[column], program.upper[column])
            self.program = replace(program, lower=lower)
            if is_alone:
                self.findings.prove(program.cost[column] * lower[column] + program.offset)
                self._mark(program.matrix[:, [column]].nonzero()[0], Use.WHOLE)
