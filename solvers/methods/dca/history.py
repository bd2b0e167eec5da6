"""The record of a run's steps."""

import numpy as np

from mflp_models.geometry import Floats
from mflp_models.instance import Instance

from ...core.proposal import Step
from ..heuristics.weiszfeld import Pass
from ..problem.scaled import ScaledProblem
from .dense import best_shares

_SHARES_PER_STEP = 100_000
_SHARES_IN_ALL = 30_000_000


def has_room_for_shares(instance: Instance, steps_so_far: int) -> bool:
    """Tell whether the next step can carry a copy of U."""
    size = instance.most_centers * instance.n
    return size <= _SHARES_PER_STEP and size * steps_so_far < _SHARES_IN_ALL


def tuned_step(
    problem: ScaledProblem,
    centers: Floats,
    found: Pass,
    mu: float,
    alpha: float,
    rounded: bool,
    count: int,
) -> Step:
    """Describe a step of `dca` in the input's units. `found` is a pass over all the points."""
    instance, scale = problem.instance, problem.length_scale
    shares = None
    if has_room_for_shares(instance, count):
        distances = problem.distances(centers[:, None], problem.to_working(instance.points))
        shares = best_shares(distances, mu, np.inf if rounded else alpha)
    return Step(
        objective=found.objective * problem.cost_scale,
        cost=found.cost * problem.cost_scale,
        mu=mu * scale,
        alpha=alpha * scale,
        centers=problem.to_input(centers),
        shares=shares,
    )
