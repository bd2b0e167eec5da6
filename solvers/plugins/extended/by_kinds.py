"""The bound for centres that differ in their regions, or in which points they may serve."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mflp_models.geometry import Floats, lengths

from ...core.run import Run
from ...methods.exact.general.bound import KindsBound, bound_kinds
from ...methods.problem.center_types import Kind
from ...methods.problem.scaled import ScaledProblem
from .counterpart import Counterpart
from .relocation import Relocation


@dataclass(frozen=True, eq=False)
class _Solutions:
    """The search's plans as the bound sees them: in the counterpart's order and costs."""

    relocation: Relocation
    counterpart: Counterpart
    cost_of: Callable[[float], float]

    @property
    def cost(self) -> float:
        return max(self.cost_of(self.relocation.findings.objective), 0.0)

    @property
    def centers(self) -> Floats | None:
        plan = self.relocation.findings.plan or self.relocation.best
        return plan.centers[self.counterpart.labels] if plan else None

    def offer(self, centers: Floats, run: Run) -> None:
        self.relocation.descend(centers[np.argsort(self.counterpart.labels)], run)

    def search(self, run: Run) -> None:
        """The search has had its turn."""


def bound_by_kinds(
    relocation: Relocation, counterpart: Counterpart, cost_of: Callable[[float], float], run: Run
) -> KindsBound:
    """Bound the counterpart's cost, under the program's bounds and the regions of its centres.

    `cost_of` gives the cost that the bound must reach to prove an objective.
    """
    program, instance, frame = relocation.program, counterpart.instance, relocation.program.frame
    assert frame
    low, high = (corner * frame.scale + frame.origin for corner in relocation.regions)
    # The conversion rounds, and a box must not shrink by that.
    low, high = low - 4 * np.spacing(np.abs(low)), high + 4 * np.spacing(np.abs(high))
    limits = program.limits * frame.length / counterpart.factor
    kinds: dict[bytes, Kind] = {}
    for center, label in enumerate(counterpart.labels.tolist()):
        box = low[label], high[label]
        if center < len(instance.existing):
            box = (instance.existing[center],) * 2
        capacity = math.inf if instance.capacity is None else float(instance.capacity[center])
        reach = np.where(program.allowed[label], limits, -1.0)
        key = np.concatenate([*box, [capacity], reach]).tobytes()
        around = (box[0] <= instance.points.min(axis=0)) & (instance.points.max(axis=0) <= box[1])
        kind = kinds.get(key, Kind((), capacity, limits=reach))
        if center < len(instance.existing) or not around.all():
            kind = kind._replace(low=box[0], high=box[1])
        kinds[key] = kind._replace(centers=(*kind.centers, center))
    if instance.family == "plain":  # a limit that cannot bind keeps the rows from being merged
        everything = np.vstack([instance.points, low, high])
        instance = instance.replace(max_distance=2 * float(lengths(np.ptp(everything, axis=0))))
    solutions = _Solutions(relocation, counterpart, cost_of)
    problem = ScaledProblem.from_instance(instance)
    return bound_kinds(problem, list(kinds.values()), solutions, run.part(silent=True))
