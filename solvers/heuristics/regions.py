"""The search for many centres: cut the solution into regions and improve each on its own.

A region keeps its points to itself, so whatever lowers its cost lowers the whole cost.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mflp_models.geometry import Floats, Indices

from ..problem import Problem
from ..run import Run
from .layout import Layout
from .nearest import assign, cluster_rows
from .population import Found, evolve
from .walk import walk

_REGION = 100  # the most centres in a region
_STALLED = 3e-4  # two cuts that gain less than this share of the cost call for a deeper search
_DEPTHS = (0, 4, 8)  # rounds of a population in each region; 0 is a single walk
_FINISHED = 3e-5


@dataclass(frozen=True, eq=False)
class _Region(Problem):
    """Some clusters as a problem to compute on. Its points no longer match the input's rows."""

    size: int

    @property
    def k(self) -> int:
        return self.size


def improve_regions(
    problem: Problem, start: Floats, run: Run, rng: np.random.Generator
) -> Iterator[Found]:
    """Yield the solution after each cut into regions, until cuts stop improving it."""
    centers, stage, costs = start, 0, [math.inf, math.inf]
    for cut in itertools.count():
        assigned = assign(problem, centers, run)
        if assigned is None:
            return
        labels, distances = assigned
        cluster_costs = np.bincount(labels, problem.weights * distances, len(centers))
        if cut % 2:
            regions = _patches(centers, np.arange(len(centers)), _REGION, rng)
        else:
            regions = _paired_patches(centers, cluster_costs, rng)
        rows = cluster_rows(labels, len(centers))
        centers, cost = _improve_each(
            problem, centers, cluster_costs, rows, regions, _DEPTHS[stage], run, rng
        )
        yield Found(centers, cost)
        deepest = stage == len(_DEPTHS) - 1
        if cost >= costs[-2] * (1 - (_FINISHED if deepest else _STALLED)):
            if deepest:
                return
            stage, costs = stage + 1, [math.inf]
        costs.append(cost)


def _improve_each(
    problem: Problem,
    centers: Floats,
    cluster_costs: Floats,
    rows: list[Indices],
    regions: list[Indices],
    depth: int,
    run: Run,
    rng: np.random.Generator,
) -> Found:
    improved, alone = centers.copy(), run.part(threads=1)

    def improve(task: tuple[Indices, np.random.Generator]) -> float:
        region, own_rng = np.sort(task[0]), task[1]
        cost, existing = float(cluster_costs[region].sum()), region[region < len(problem.existing)]
        if cost == 0 or len(existing) == len(region) or run.stop_reason():
            return cost
        own = np.concatenate([rows[center] for center in region])
        part = _Region(
            **vars(problem)
            | {
                "points": problem.points[own],
                "weights": problem.weights[own],
                "existing": centers[existing],
            },
            size=len(region),
        )
        found = _search_region(part, centers[region], depth, alone, own_rng)
        if found.cost < cost:
            improved[region], cost = found
        return cost

    costs = run.map(improve, zip(regions, rng.spawn(len(regions)), strict=True))
    return Found(improved, sum(costs))


def _search_region(
    part: Problem, start: Floats, depth: int, run: Run, rng: np.random.Generator
) -> Found:
    if depth and part.n > part.free:
        return list(itertools.islice(evolve(part, start, run, rng), depth))[-1]
    layout = Layout.of(part, start, rng)
    walk(layout, np.empty((0, *start.shape)), run)
    return Found(layout.centers, layout.cost)


def _patches(centers: Floats, group: Indices, most: int, rng: np.random.Generator) -> list[Indices]:
    """Cut a group of centres along random planes, most often across its length."""
    if len(group) <= most:
        return [group]
    offsets = centers[group] - centers[group].mean(axis=0)
    direction = rng.normal(size=len(group)) @ offsets
    ordered = group[np.argsort(offsets @ direction, kind="stable")]
    halves = np.split(ordered, [int(len(group) * rng.uniform(0.35, 0.65))])
    return [patch for half in halves for patch in _patches(centers, half, most, rng)]


def _paired_patches(
    centers: Floats, cluster_costs: Floats, rng: np.random.Generator
) -> list[Indices]:
    """Join patches of cheap clusters to patches of costly ones, so that centres can travel far."""
    patches = _patches(centers, np.arange(len(centers)), _REGION // 2, rng)
    patches.sort(key=lambda patch: cluster_costs[patch].mean() * rng.uniform(1, 1.2))
    half = len(patches) // 2
    pairs = [np.concatenate([patches[index], patches[-1 - index]]) for index in range(half)]
    return pairs + patches[half : len(patches) - half]
