"""A few solutions that walk side by side and graft parts of each other."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mflp_models.geometry import Floats

from ..problem import Problem
from ..run import Run
from .layout import Layout
from .starts import seed_centers
from .walk import walk

_FIRST_SIZE = 2
_FULL_SIZE = 8
_BRISK = 1e-3  # while a round gains this share of the cost, more solutions would only slow it
_SAME = 1e-6  # relative costs nearer than this are taken for one solution


class Found(NamedTuple):
    """Working centres, and a cost that theirs does not exceed."""

    centers: Floats
    cost: float


def evolve(problem: Problem, start: Floats, run: Run, rng: np.random.Generator) -> Iterator[Found]:
    """Yield the best solution after each round of walks, until rounds stop improving it.

    A solution that has become a copy of a better one makes room for a newly seeded one.
    """
    layouts: list[Layout] = []
    size, record, record_round = _FIRST_SIZE, math.inf, 0
    for round_number in itertools.count(1):
        donors = np.array([layout.centers for layout in layouts]).reshape(-1, *start.shape)
        places = list(enumerate(rng.spawn(size)))

        def advance(
            place: tuple[int, np.random.Generator],
            layouts: list[Layout] = layouts,
            donors: Floats = donors,
        ) -> Layout:
            index, own_rng = place
            if index < len(layouts):
                layout, others = layouts[index], np.delete(donors, index, axis=0)
            else:
                # A newcomer takes no grafts yet, or it would bring nothing new.
                seeded = index > 0 and not run.stop_reason()
                centers = seed_centers(problem, own_rng) if seeded else start
                layout, others = Layout.of(problem, centers, own_rng), donors[:0]
            walk(layout, others, run)
            return layout

        layouts = _distinct(run.map(advance, places))
        best = Found(layouts[0].centers.copy(), layouts[0].cost)
        yield best
        if best.cost > record * (1 - _BRISK):
            size = min(size + 2, _FULL_SIZE)
        if best.cost < record * (1 - _SAME):
            record, record_round = best.cost, round_number
        if round_number - record_round >= _patience(problem) or run.stop_reason():
            return


def _distinct(layouts: list[Layout]) -> list[Layout]:
    """Return the layouts from best to worst, without copies."""
    ranked = sorted(layouts, key=lambda layout: layout.cost)
    return ranked[:1] + [
        layout
        for better, layout in itertools.pairwise(ranked)
        if layout.cost > better.cost * (1 + _SAME)
    ]


def _patience(problem: Problem) -> int:
    """Return how many rounds without a gain end the search."""
    return min(5 + problem.free // 4, 25)
