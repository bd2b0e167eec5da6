"""Simulated annealing for maximal covering, where a descent by swaps stalls early.

Good covers are like packings of discs: to gain, many neighbouring centres must each shift a little.
A move takes one centre to a site that reaches nearly the same points, or to an uncovered point.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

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
    """Heats all centres of the best plan or those of one region, and keeps what cools better."""

    def __init__(self, problem: SiteProblem, plan: SitePlan, rng: np.random.Generator, run: Run):
        assert isinstance(problem.costs, SparseTable)
        self.problem, self.table, self.rng, self.steps = problem, problem.costs, rng, 0
        self.best, self.patience = plan, tuning.WHOLE_ANNEALINGS + len(plan.sites) ** 2 // 100
        self.reached = self.table.by_site()
        self.reached.data = np.ones(self.reached.nnz, dtype=np.float32)
        self.similar = similar_sites(self.reached, rng, run)
        self._keep(plan.sites, run)

    def step(self, run: Run) -> None:
        """Anneal twice, side by side. The first steps move every centre, each for twice as long."""
        sites, fixed, self.steps = self.best.sites, len(self.problem.existing), self.steps + 1
        if len(sites) in (fixed, self.problem.m) or self.best.cost == 0:
            return

        def anneal(rng: np.random.Generator) -> Indices:
            if self.steps <= tuning.WHOLE_ANNEALINGS:
                length = 2.0 ** (self.steps + 1 - tuning.WHOLE_ANNEALINGS)
                return self._annealed(sites, fixed, length, rng, run)
            is_movable = self._region(sites, rng)
            ordered = sites[np.argsort(is_movable, kind="stable")]
            return self._annealed(ordered, int(np.sum(~is_movable)), 1.0, rng, run)

        for found in run.map(anneal, self.rng.spawn(2)):
            self._keep(found, run)

    def _region(self, sites: Indices, rng: np.random.Generator) -> Mask:
        """Mark some new centres: neighbours of a random one, and a few that cover little."""
        fixed, size = len(self.problem.existing), round(rng.uniform(*tuning.ANNEALED_CENTERS))
        nearness = (self.problem.every_site == rng.choice(sites[fixed:])).astype(np.float32)
        for _ in range(tuning.MOST_REGION_HOPS):  # to the sites that share a point
            nearness = self.reached @ (self.reached.T @ nearness)
            nearness /= nearness.max() or 1
            if np.count_nonzero(nearness[sites]) > 2 * size:
                break
        order = fixed + np.lexsort((rng.random(len(sites) - fixed), -nearness[sites[fixed:]]))
        losses = Cover.at(self.problem, self.table, sites).loss[sites[order[size:]]]
        idle = order[size:][np.argsort(losses * rng.uniform(0.5, 1, len(losses)))[:2]]
        return np.isin(np.arange(len(sites)), np.append(order[:size], idle))

    def _annealed(
        self, sites: Indices, fixed: int, length: float, rng: np.random.Generator, run: Run
    ) -> Indices:
        """Return the best sites of one run, in which the first `fixed` stay."""
        problem, cover = self.problem, Cover.at(self.problem, self.table, sites)
        moves = length * min(tuning.MOVES_PER_CENTER, tuning.MOVES_PER_SITE * problem.m)
        moves *= len(sites) - fixed
        most = tuning.PAIRS_PER_CALL / (50 + problem.pair_count / problem.m)
        at_once = math.ceil(min(moves / tuning.TEMPERATURES, most))
        typical = problem.leave_out[problem.is_optional].sum() / len(sites)
        hottest = tuning.HOTTEST * tuning.COOLEST_START ** rng.random()
        # Where nearly all is covered, the last points weigh too little for the usual heats.
        left = self.best.cost / (typical * len(sites))
        coldest = tuning.COLDEST * np.clip(left / tuning.NEARLY_COVERED, 0.1, 1)
        heats = np.geomspace(
            hottest * math.sqrt(coldest / tuning.COLDEST), coldest, math.ceil(moves / at_once)
        )
        for number, heat in enumerate([*heats, coldest / 3, coldest / 10]):
            if run.stop_reason() or cover.costs[BEST_COST] <= 0:
                break
            if number == len(heats) // 2:  # Forget the start, which is known already.
                cover.costs[BEST_COST], cover.best_sites[:] = cover.costs[COST], cover.sites
            draws = rng.random((at_once, 3))
            _anneal(
                self.table, problem.penalties, self.similar, fixed, cover, draws, heat * typical
            )
        return cover.best_sites

    def _keep(self, sites: Indices, run: Run) -> None:
        swaps = Swaps(self.problem, sites)
        swaps.descend(self.problem.every_site, run)
        if (mixed := crossed(Swaps(self.problem, self.best.sites), swaps)) is not None:
            swaps.reset(mixed)
        if not self.best.beats(found := SitePlan.of_swaps(swaps)):
            self.best = found


def similar_sites(reached: sparse.csr_array, rng: np.random.Generator, run: Run) -> Indices:
    """Return, for each site, those whose points overlap its own most; random ones if too few do."""
    m, degrees = reached.shape[0], reached.sum(axis=0).astype(float)
    similar = rng.integers(m, size=(m, tuning.SIMILAR_SITES))
    share = tuning.MOST_OVERLAP_PAIRS / max(degrees @ degrees, 1)  # a sample of points will do
    reached = reached[:, np.flatnonzero(rng.random(len(degrees)) < share)]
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
