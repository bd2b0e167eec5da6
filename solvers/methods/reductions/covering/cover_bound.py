"""How many groups a cover needs at least, proved by the tree at sites.

Each group is a site that costs 1 to open and serves its rows for nothing.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from mflp_models.distances import DistanceTable
from mflp_models.geometry import Indices
from mflp_models.instance import Instance

from ....core.run import Run
from ...dual.state import DualState
from ...dual.tree import RoundsLeft, Tree
from ...pricing.sites.branching import site_openings
from ...pricing.sites.nodes import Settled
from ...pricing.sites.proofs import certificate
from ...pricing.sites.relaxation import SiteRelaxation
from ...problem.sites.problem import SiteProblem
from ...problem.sites.sparse import least_in_rows
from .set_cover import swap_search

ROOT_ROUNDS = 200  # besides those for branching
HOPELESS = 1.5  # centres by which a root may fall short, and its tree still close
_SMOOTHING = 0.05  # in centres, at which a node may be split
_ROUNDING_WORK = 30_000  # of the swap search at a node


class CoverBound(NamedTuple):
    """What the tree found out."""

    needed: int  # no cover has fewer groups
    proof: dict[str, Any]  # of that, as a certificate of the kind "sites"
    fractional: float  # about the least cover by fractions of groups
    cover: Indices | None  # one that is small enough, if the tree came across it


def cover_bound(groups: csr_array, most: int, rounds: RoundsLeft, run: Run) -> CoverBound:
    """Try to prove that no `most` groups cover all rows. Each row must be in some group."""
    by_row = groups.T.tocsr()
    by_row.sort_indices()
    free = DistanceTable(csr_array((np.zeros(by_row.nnz), by_row.indices, by_row.indptr)))
    problem = SiteProblem.from_instance(Instance(None, None, table=free, opening_cost=1))
    relaxation = _Covers(problem, most + 1, problem.ceiling, run)
    incumbent = _SmallCover(problem, groups, most, np.random.default_rng(run.options.seed))
    state = relaxation.even_state(groups)
    tree = Tree(relaxation, incumbent, state, 1e-3 / (most + 1), rounds, lambda _: None, run)
    tree.rounds = RoundsLeft(ROOT_ROUNDS)
    tree.price_root()
    tree.solve_root()
    fractional = tree.root.proof.detail[0] if tree.root.proof.detail else 0.0
    if fractional > most - HOPELESS:
        tree.rounds = rounds
        tree.branch()
    count = int(min(tree.root.bound(), most + 1))
    return CoverBound(count, certificate(problem, tree.root, count), fractional, incumbent.cover)


class _Covers(SiteRelaxation):
    """Counts are whole, so the smoothing need only be small beside one centre."""

    def even_state(self, groups: csr_array) -> DualState:
        """Let each row pay an equal share of the largest group that holds it."""
        sizes, by_row = np.diff(groups.indptr), groups.tocsc()
        largest = least_in_rows(by_row.indptr, by_row.indices, -1.0 * sizes[by_row.indices])
        state = DualState.at_root(
            1 / sizes[largest[self.problem.rows]], np.unique(largest)[:, None]
        )
        return replace(state, inherited=Settled.at_root(self.problem), smoothing=0.1)

    def branching_smoothing(self, state: DualState, gap: float) -> float:
        return max(_SMOOTHING / self.center_count, 1e-3)

    def restart_smoothing(self, gap: float) -> float:
        return 2 * _SMOOTHING / self.center_count


class _SmallCover:
    """Stands in for a cover of one group too many, until a rounding finds a smaller one."""

    def __init__(
        self, problem: SiteProblem, groups: csr_array, most: int, rng: np.random.Generator
    ) -> None:
        self.problem, self.groups, self.most, self.rng = problem, groups, most, rng
        self.cover: Indices | None = None

    @property
    def cost(self) -> float:
        return self.most + 1.0 if self.cover is None else 0.0

    def round(self, state: DualState, run: Run) -> None:
        openings = site_openings(self.problem, state)
        if self.cover is None and np.square(openings).sum() > 0.7 * openings.sum():
            first = np.argsort(-openings, kind="stable")[: self.most]
            weights = np.ones(self.problem.n, dtype=np.int64)
            self.cover = swap_search(
                self.groups, weights, first, self.most, _ROUNDING_WORK, self.rng, run
            )

    def recombine(self, state: DualState, run: Run) -> None:
        pass

    def search(self, run: Run) -> None:
        pass
