"""The population of the plain search, whose members walk in kernels."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mflp_models.geometry import Floats

from ....core.run import Run
from ...dca.descent import Descent
from ...heuristics.places import is_distance
from ...heuristics.population import evolve
from ...heuristics.starts import seed_centers
from ...problem.ordering import build_levels
from ...problem.plan import Plan
from ...problem.scaled import ScaledProblem
from .layout import Layout
from .walk import walk

_FULL_SIZE = 8
_MANY_DIMENSIONS = 4  # from here on, DCA's smoothing gains more than moves do in the same time


@dataclass(frozen=True, eq=False)
class _Member(Plan):
    """A layout, with a copy of its centres that others can read while it changes."""

    layout: Layout

    @classmethod
    def of(cls, layout: Layout) -> "_Member":
        return cls(layout.centers.copy(), layout.cost, layout)


def evolve_layouts(
    problem: ScaledProblem, start: Floats, run: Run, rng: np.random.Generator, least_gain: float
) -> Iterator[Plan]:
    """Yield the best plan after each round, until many gain under `least_gain` of the cost."""
    anneals = problem.points.shape[1] >= _MANY_DIMENSIONS and is_distance(problem.trip)

    def create(number: int, own: np.random.Generator) -> _Member:
        seeded = number > 0 and not run.stop_reason()
        centers = seed_centers(problem, own) if seeded else start
        if seeded and number % 2 and anneals:
            centers = _anneal(problem, centers, run.part(silent=True, threads=1))
        return _Member.of(Layout.of(problem, centers, own))

    def improve(member: _Member, others: list[_Member], _: np.random.Generator) -> _Member:
        donors = np.array([other.centers for other in others]).reshape(-1, *start.shape)
        walk(member.layout, donors, run)
        return _Member.of(member.layout)

    patience = min(5 + problem.free // 4, 25)
    return evolve(
        create, improve, run, rng, full_size=_FULL_SIZE, patience=patience, least_gain=least_gain
    )


def _anneal(problem: ScaledProblem, centers: Floats, run: Run) -> Floats:
    descent = Descent(problem, build_levels(problem, run), centers, run)
    descent.anneal()
    return descent.centers
