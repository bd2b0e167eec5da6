"""A few solutions that walk side by side and graft parts of each other."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mflp_models.geometry import Floats

from ....core.run import Run
from ...dca.descent import Descent
from ...heuristics.starts import seed_centers
from ...problem.ordering import build_levels
from ...problem.scaled import ScaledProblem
from .layout import Layout
from .walk import walk

_FIRST_SIZE = 2
_FULL_SIZE = 8
_BRISK = 1e-3  # while a round gains this share of the cost, more solutions would only slow it
_MANY_DIMENSIONS = 4  # from here on, DCA's smoothing gains more than moves do in the same time
_SAME = 1e-6  # relative costs nearer than this are taken for one solution


class Found(NamedTuple):
    """Working centres, and a cost that theirs does not exceed."""

    centers: Floats
    cost: float


def evolve(
    problem: ScaledProblem, start: Floats, run: Run, rng: np.random.Generator, least_gain: float
) -> Iterator[Found]:
    """Yield the best solution after each round, until many gain under `least_gain` of the cost.

    A solution that has become a copy of a better one makes room for a newly seeded one.
    """
    layouts: list[Layout] = []
    size, record, record_round = _FIRST_SIZE, math.inf, 0
    patience = min(5 + problem.free // 4, 25)
    for round_number in itertools.count(1):
        layouts = _distinct(_walk_all(problem, layouts, start, run, rng.spawn(size)))
        best = Found(layouts[0].centers.copy(), layouts[0].cost)
        yield best
        if best.cost >= record * (1 - _BRISK):
            size = min(size + 2, _FULL_SIZE)
        if best.cost < record * (1 - least_gain):
            record, record_round = best.cost, round_number
        if round_number - record_round >= patience or run.stop_reason():
            return


def _walk_all(
    problem: ScaledProblem,
    layouts: list[Layout],
    start: Floats,
    run: Run,
    rngs: list[np.random.Generator],
) -> list[Layout]:
    """Walk the layouts, and newcomers until there is one for each generator."""
    donors = np.array([layout.centers for layout in layouts]).reshape(-1, *start.shape)

    def advance(index: int) -> Layout:
        if index < len(layouts):
            walk(layouts[index], np.delete(donors, index, axis=0), run)
            return layouts[index]
        seeded = index > 0 and not run.stop_reason()
        centers = seed_centers(problem, rngs[index]) if seeded else start
        if seeded and index % 2 and problem.points.shape[1] >= _MANY_DIMENSIONS:
            centers = _annealed(problem, centers, run.part(silent=True, threads=1))
        newcomer = Layout.of(problem, centers, rngs[index])
        # It takes no grafts yet, or it would bring nothing new.
        walk(newcomer, donors[:0], run)
        return newcomer

    return run.map(advance, range(len(rngs)))


def _annealed(problem: ScaledProblem, centers: Floats, run: Run) -> Floats:
    descent = Descent(problem, build_levels(problem, run), centers, run)
    descent.anneal()
    return descent.centers


def _distinct(layouts: list[Layout]) -> list[Layout]:
    """Return the layouts from best to worst, without copies."""
    ranked = sorted(layouts, key=lambda layout: layout.cost)
    return ranked[:1] + [
        layout
        for better, layout in itertools.pairwise(ranked)
        if layout.cost > better.cost * (1 + _SAME)
    ]
