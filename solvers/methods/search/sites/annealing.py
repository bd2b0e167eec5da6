"""Simulated annealing for maximal covering, where a descent by swaps stalls early.

Good covers are like packings of discs: to gain, many neighbouring centres must each shift a little.
A move takes one centre to a site that reaches nearly the same points, or to an uncovered point.
"""

import math
from typing import NamedTuple

import numpy as np

from mflp_models.geometry import Floats, Indices

from ....core.kernels import helper, kernel
from ....core.run import Run
from ...heuristics.sites.plans import SitePlan
from ...heuristics.sites.swaps import Swaps
from ...problem.sites import tuning
from ...problem.sites.problem import SiteProblem
from ...problem.sites.sparse import SparseTable
from ...problem.sites.trips import Mask
from .crossing import crossed

UNCOVERED, SEVERAL = -1, -2  # in place of a point's only centre
COST, BEST_COST = range(2)
UNSEEN = 1e300  # as the best cost: while it is hot, the best plan is still the one it started from


class Cover(NamedTuple):
    """Open sites, and which points they reach."""

    sites: Indices  # existing ones first
    best_sites: Indices
    costs: Floats  # the uncovered points' penalties, now and at their least
    is_open: Mask
    loss: Floats  # for each open site, the penalties of the points that only it reaches
    counts: Indices  # for each point, the open sites that reach it
    sums: Indices  # of those sites' indices, which names the site if there is one
    only: Indices  # that site, or UNCOVERED or SEVERAL

    @classmethod
    def at(cls, problem: SiteProblem, table: SparseTable, sites: Indices) -> "Cover":
        """Open these sites."""
        reached, n, m = table.by_site()[sites], problem.n, problem.m
        counts = np.bincount(reached.indices, minlength=n)
        owners = np.repeat(sites, np.diff(reached.indptr))
        sums = np.bincount(reached.indices, owners, n).astype(np.intp)
        only = np.select([counts == 0, counts == 1], [UNCOVERED, sums], SEVERAL)
        loss = np.bincount(sums[counts == 1], problem.penalties[counts == 1], m).astype(float)
        costs = np.full(2, problem.penalties[counts == 0].sum())
        is_open = np.isin(problem.every_site, sites)
        return cls(sites.copy(), sites.copy(), costs, is_open, loss, counts, sums, only)


class AnnealingWalk:
    """Heats the best plan, cools it, and keeps each region of the outcome that is better."""

    def __init__(self, problem: SiteProblem, plan: SitePlan, rng: np.random.Generator, run: Run):
        assert isinstance(problem.costs, SparseTable)
        self.problem, self.table, self.rng, self.steps = problem, problem.costs, rng, 0
        self.best, self.patience = plan, tuning.ANNEALING_PATIENCE
        self.similar = similar_sites(self.table, rng, run)
        self._keep(plan.sites, run)

    def step(self, run: Run) -> None:
        """Anneal once. The first steps are short, and the later ones start at different heats."""
        problem, rng, k = self.problem, self.rng, len(self.best.sites)
        movable, self.steps = k - len(problem.existing), self.steps + 1
        if not movable or k == problem.m or self.best.cost == 0:
            return
        share = min(2.0 ** (self.steps - tuning.SHORT_ANNEALINGS - 1), 1)
        moves = share * movable * min(tuning.MOVES_PER_CENTER, tuning.MOVES_PER_SITE * problem.m)
        at_once = min(moves / tuning.TEMPERATURES, tuning.PAIRS_PER_CALL / self._pairs_of_a_site)
        typical = problem.leave_out[problem.is_optional].sum() / k
        hottest = tuning.HOTTEST * tuning.COOLEST_START ** (rng.random() * (self.steps > 1))
        cover = Cover.at(problem, self.table, self.best.sites)
        cover.costs[BEST_COST] = UNSEEN
        for heat in np.geomspace(hottest, tuning.COLDEST, math.ceil(moves / at_once)):
            if run.stop_reason() or cover.costs[BEST_COST] <= 0:
                break
            cover.costs[BEST_COST] = UNSEEN if heat > hottest / 2 else cover.costs[BEST_COST]
            draws = rng.random((math.ceil(at_once), 3))
            rules = problem.penalties, self.similar, len(problem.existing)
            _anneal(self.table, *rules, cover, draws, heat * typical)
        self._keep(cover.best_sites, run)

    @property
    def _pairs_of_a_site(self) -> float:
        return 10 + self.problem.pair_count / self.problem.m

    def _keep(self, sites: Indices, run: Run) -> None:
        swaps = Swaps(self.problem, sites)
        swaps.descend(self.problem.every_site, run)
        if (mixed := crossed(Swaps(self.problem, self.best.sites), swaps)) is not None:
            swaps.reset(mixed)
            swaps.descend(self.problem.every_site, run)
        if not self.best.beats(found := SitePlan.of_swaps(swaps)):
            self.best = found


def similar_sites(table: SparseTable, rng: np.random.Generator, run: Run) -> Indices:
    """Return, for each site, those whose points overlap its own most; random ones if too few do."""
    reached = table.by_site()
    m, degrees = reached.shape[0], np.diff(table.point_starts).astype(float)
    similar = rng.integers(m, size=(m, tuning.SIMILAR_SITES))
    share = tuning.MOST_OVERLAP_PAIRS / max(degrees @ degrees, 1)  # a sample of points will do
    reached = reached[:, np.flatnonzero(rng.random(len(degrees)) < share)]
    reached.data = np.ones(reached.nnz, dtype=np.float32)
    sizes, reaching = np.diff(reached.indptr), reached.T.tocsr()
    for sites in np.array_split(np.arange(m), 1 + m * m // tuning.PAIRS_PER_CALL):
        if run.stop_reason():
            break
        shared = reached[sites] @ reaching
        for row, site in enumerate(sites):
            own = slice(shared.indptr[row], shared.indptr[row + 1])
            others, both = shared.indices[own], shared.data[own]
            jaccard = np.where(others == site, 0, both / (sizes[site] + sizes[others] - both))
            if len(others) > tuning.SIMILAR_SITES:
                others = others[np.argpartition(-jaccard, tuning.SIMILAR_SITES)]
            similar[site, : len(others)] = others[: tuning.SIMILAR_SITES]
    return similar


@kernel(fastmath=True)
def _anneal(
    table: SparseTable,
    penalties: Floats,
    similar: Indices,
    existing: int,
    cover: Cover,
    draws: Floats,
    temperature: float,
) -> None:
    """Try one move for each row of uniform `draws`, by Metropolis's rule."""
    sites, costs, only = cover.sites, cover.costs, cover.only
    for move in range(len(draws)):
        place = existing + int(draws[move, 0] * (len(sites) - existing))
        closed, draw = sites[place], draws[move, 1] / (1 - tuning.FAR_MOVES)
        if draw < 1:
            opened = similar[closed, int(draw * similar.shape[1])]
        else:
            draw = (1 - draws[move, 1]) / tuning.FAR_MOVES * len(only)
            j = min(int(draw), len(only) - 1)
            first, last = table.point_starts[j], table.point_starts[j + 1]
            if only[j] != UNCOVERED or first == last:
                continue
            opened = table.sites[first + int(draw % 1 * (last - first))]
        if cover.is_open[opened]:
            continue
        rise = cover.loss[closed]
        for pair in range(
            np.uint64(table.site_starts[opened]), np.uint64(table.site_starts[opened + 1])
        ):
            point = np.uint64(table.points[pair])
            rise -= penalties[point] * ((only[point] == UNCOVERED) | (only[point] == closed))
        if rise > 0 and (rise > 20 * temperature or draws[move, 2] > math.exp(-rise / temperature)):
            continue
        _count(table, penalties, cover, opened, 1)
        _count(table, penalties, cover, closed, -1)
        sites[place] = opened
        costs[COST] += rise
        if costs[COST] < costs[BEST_COST]:
            costs[BEST_COST] = costs[COST]
            for center in range(len(sites)):
                cover.best_sites[center] = sites[center]


@helper
def _count(table: SparseTable, penalties: Floats, cover: Cover, site: int, change: int) -> None:
    """Open (+1) or close (−1) a site."""
    cover.is_open[site], cover.loss[site] = change > 0, 0.0
    for pair in range(np.uint64(table.site_starts[site]), np.uint64(table.site_starts[site + 1])):
        j = np.uint64(table.points[pair])
        if cover.only[j] >= 0:
            cover.loss[cover.only[j]] -= penalties[j]
        cover.counts[j] += change
        cover.sums[j] += change * site
        if cover.counts[j] == 1:
            cover.only[j] = cover.sums[j]
            cover.loss[cover.sums[j]] += penalties[j]
        else:
            cover.only[j] = UNCOVERED if cover.counts[j] == 0 else SEVERAL
