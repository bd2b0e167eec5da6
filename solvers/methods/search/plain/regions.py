"""The search for many centres: cut the solution into regions and improve each on its own.

A region keeps its points to itself, so whatever lowers its cost lowers the whole cost.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mflp_models.geometry import Floats, Indices, group_sums

from ....core.run import Run
from ...heuristics.nearest import assign, cluster_rows, neighbouring_centers
from ...problem.plan import Plan
from ...problem.scaled import ScaledProblem
from .layout import Layout
from .population import evolve_layouts
from .walk import walk

_REGION = 100  # the most centres in a region
_STALLED = 3e-4  # two cuts that gain less than this share of the cost call for a deeper search
_DEPTHS = (0, 4, 8)  # rounds of a population in each region; 0 is a single walk


@dataclass(frozen=True, eq=False)
class _Region(ScaledProblem):
    """Some clusters as a problem to compute on. Its points no longer match the input's rows."""

    size: int

    @property
    def k(self) -> int:
        return self.size


def improve_regions(
    problem: ScaledProblem, start: Floats, run: Run, rng: np.random.Generator, least_gain: float
) -> Iterator[Plan]:
    """Yield the solution after each cut into regions, until two cuts gain too little."""
    centers, stage, costs = start, 0, [math.inf, math.inf]
    for cut in itertools.count():
        assigned = assign(problem, centers, run)
        if assigned is None:
            return
        labels, distances = assigned
        cluster_costs = group_sums(
            labels, problem.weights * problem.trip.value(distances), problem.k
        )
        if cut % 2:
            regions = _patches(centers, np.arange(len(centers)), _REGION, rng)
        else:
            spare = _spare_center(problem, centers, labels, rng)
            regions = _paired_patches(centers, cluster_costs, spare, rng)
        rows = cluster_rows(labels, len(centers))
        plan = _improve_each(
            problem, centers, cluster_costs, rows, regions, _DEPTHS[stage], run, rng
        )
        yield plan
        centers, cost = plan.centers, plan.cost
        deepest = stage == len(_DEPTHS) - 1
        if cost >= costs[-2] * (1 - (3 * least_gain if deepest else _STALLED)):
            if deepest:
                return
            stage, costs = stage + 1, [math.inf]
        costs.append(cost)


def _improve_each(
    problem: ScaledProblem,
    centers: Floats,
    cluster_costs: Floats,
    rows: list[Indices],
    regions: list[Indices],
    depth: int,
    run: Run,
    rng: np.random.Generator,
) -> Plan:
    improved, alone = centers.copy(), run.part(threads=1)

    def improve(task: tuple[Indices, np.random.Generator]) -> float:
        region, own_rng = np.sort(task[0]), task[1]
        cost, existing = float(cluster_costs[region].sum()), region[region < len(problem.existing)]
        if cost == 0 or len(existing) == len(region) or run.stop_reason():
            return cost
        own = np.concatenate([rows[center] for center in region])
        part = replace(
            _Region(**vars(problem), size=len(region)),
            points=problem.points[own],
            weights=problem.weights[own],
            existing=centers[existing],
        )
        found = _search_region(part, centers[region], depth, alone, own_rng)
        if found.cost < cost:
            improved[region], cost = found.centers, found.cost
        return cost

    costs = run.map(improve, zip(regions, rng.spawn(len(regions)), strict=True))
    return Plan(improved, sum(costs))


def _search_region(
    part: ScaledProblem, start: Floats, depth: int, run: Run, rng: np.random.Generator
) -> Plan:
    if depth and part.n > part.free:
        return list(itertools.islice(evolve_layouts(part, start, run, rng, 0.0), depth))[-1]
    layout = Layout.of(part, start, rng)
    walk(layout, np.empty((0, *start.shape)), run)
    return Plan(layout.centers, layout.cost)


def _patches(centers: Floats, group: Indices, most: int, rng: np.random.Generator) -> list[Indices]:
    """Cut a group of centres along random planes, most often across its length."""
    if len(group) <= most:
        return [group]
    offsets = centers[group] - centers[group].mean(axis=0)
    direction = rng.normal(size=len(group)) @ offsets
    ordered = group[np.argsort(offsets @ direction, kind="stable")]
    halves = np.split(ordered, [int(len(group) * rng.uniform(0.35, 0.65))])
    return [patch for half in halves for patch in _patches(centers, half, most, rng)]


def _spare_center(
    problem: ScaledProblem, centers: Floats, labels: Indices, rng: np.random.Generator
) -> int:
    """Return a new centre whose points would cost little more at the centre next to it."""
    loads = group_sums(labels, problem.weights, problem.k)
    losses = loads * neighbouring_centers(centers, 2)[0][:, 1] * rng.uniform(1, 2, problem.k)
    return len(problem.existing) + int(losses[len(problem.existing) :].argmin())


def _paired_patches(
    centers: Floats, cluster_costs: Floats, spare: int, rng: np.random.Generator
) -> list[Indices]:
    """Join patches of cheap clusters to patches of costly ones, so that centres can travel far."""
    patches = _patches(centers, np.arange(len(centers)), _REGION // 2, rng)
    patches.sort(key=lambda patch: cluster_costs[patch].mean() * rng.uniform(1, 1.2))
    # One misplaced centre hardly shows in a patch's mean, so the likeliest case is paired outright.
    needy = (cluster_costs * rng.uniform(1, 2, len(centers))).argmax()
    patches.sort(key=lambda patch: (needy in patch) - (spare in patch))
    half = len(patches) // 2
    pairs = [np.concatenate([patches[index], patches[-1 - index]]) for index in range(half)]
    return pairs + patches[half : len(patches) - half]
