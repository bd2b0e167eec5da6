"""Centres with their allocation, and the way back to the input's units."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mflp_models.geometry import Floats, Indices, group_sums
from mflp_models.solution import Solution, Violation

from ....core.proposal import Proposal, StopReason
from ....core.run import Run
from ....core.stopped import Stopped
from ...allocation.grading import OVERTIME, best_allocation
from ...allocation.greedy import allocate_greedily
from ...allocation.service import allocate, allocate_best, whole_transport
from ...allocation.shares import Allocation
from ...allocation.transport import transport
from ...problem.plan import Plan, better
from .cost_table import REACH
from .problem import ConstrainedProblem

_PACKING_NODES = 200  # for HiGHS, where no packing was found
_PACKING_SHARE = 0.5  # of the time that is left


@dataclass(frozen=True, eq=False)
class Placement(Plan):
    """Working centres, and an allocation to them that keeps the limits on load.

    The cost includes the prices of points beyond their limits, which make it infeasible.
    """

    problem: ConstrainedProblem
    allocation: Allocation

    @classmethod
    def of(
        cls, problem: ConstrainedProblem, centers: Floats, allocation: Allocation
    ) -> "Placement":
        """Take the allocation's cost, and check the limits."""
        placement = cls(centers, allocation.cost, problem, allocation)
        if problem.has_limits and placement.overshoots.any():
            return replace(placement, violation=max(allocation.cost, np.finfo(float).tiny))
        return placement

    @cached_property
    def distances(self) -> Floats:
        """The distance that each share spans."""
        return self.problem.distances(self.centers, self.allocation)

    @property
    def share_costs(self) -> Floats:
        """What each share pays for its service or for being left out, whatever its limit."""
        return self.problem.share_costs(self.centers, self.allocation, self.distances)

    @cached_property
    def overshoots(self) -> Floats:
        """How far each share is beyond its point's limit, or 0."""
        return np.maximum(self.distances - self.problem.limits[self.allocation.points] * REACH, 0)

    @cached_property
    def checksums(self) -> Floats:
        """A number for each centre that changes when its shares do."""
        shares = self.allocation
        scattered = np.sqrt(shares.points + np.pi) * shares.fractions
        return group_sums(shares.centers, scattered, len(shares.prices))

    def report(self, run: Run) -> None:
        """Tell the run of the cost, if it is that of a solution."""
        if self.feasible:
            run.report(self.cost * self.problem.scaled.cost_scale)


def allocate_to(
    problem: ConstrainedProblem,
    centers: Floats,
    run: Run,
    prices: Floats | None = None,
    labels: Indices | None = None,
    *,
    cutoff: float = math.inf,
    effort: float = 1,
    insist: bool = False,
) -> Placement | None:
    """Allocate the points to the centres, if that can be done for less than `cutoff`.

    With `insist`, HiGHS is asked where local search finds no packing at all.
    """
    arguments = problem.costs(centers), problem.loads, problem.column_capacities, problem.split
    least = problem.column_min_loads
    found = allocate(
        *arguments, run, min_loads=least, prices=prices, labels=labels, cutoff=cutoff, effort=effort
    )
    if found is None and insist and not run.stop_reason():
        brief = run.part(share=_PACKING_SHARE)
        found, _ = allocate_best(*arguments, brief, min_loads=least, nodes=_PACKING_NODES, gap=1.0)
    return None if found is None else Placement.of(problem, centers, found)


def allocate_relaxed(
    problem: ConstrainedProblem, centers: Floats, run: Run, prices: Floats | None, mu: float = 0.0
) -> Placement | None:
    """Allocate at least cost, sharing points even if service is undivided. μ smooths distances."""
    relax = transport if problem.split or problem.counts_points else whole_transport
    arguments = problem.costs(centers, mu), problem.loads, problem.column_capacities
    try:
        found = relax(*arguments, run, prices, min_loads=problem.column_min_loads)
    except Stopped:
        return None
    return None if found is None else Placement.of(problem, centers, found)


def allocate_at_once(
    problem: ConstrainedProblem, centers: Floats, run: Run, prices: Floats | None = None
) -> Placement | None:
    """Allocate greedily, which takes so little time that it is done even after the limit."""
    arguments = problem.costs(centers), problem.loads, problem.column_capacities, problem.split
    overtime = run.part(reserve=-OVERTIME)
    found = allocate_greedily(*arguments, overtime, prices, min_loads=problem.column_min_loads)
    return None if found is None else Placement.of(problem, centers, found)


def improve_allocation(placement: Placement, run: Run, nodes: int = 0) -> Placement:
    """Return the same centres with the best allocation found that passes no limit, if any is.

    With `nodes`, HiGHS searches that many for a better undivided allocation.
    """
    problem, known = placement.problem, placement.allocation
    if placement.feasible and known.cost <= known.bound * (1 + run.options.gap / 10):
        return placement
    costs = replace(problem, overshoot_prices=np.full(problem.n, np.finfo(float).max)).costs(
        placement.centers
    )
    costs[:, : problem.k][costs[:, : problem.k] > 1e100] = np.inf
    arguments = costs, problem.loads, problem.column_capacities, problem.split, run
    least, gap = problem.column_min_loads, run.options.gap / 10
    if nodes:
        found, _ = allocate_best(
            *arguments, min_loads=least, labels=known.labels, nodes=nodes, gap=gap
        )
    else:
        found = allocate(*arguments, min_loads=least, labels=known.labels, effort=5)
    if found is None:
        return placement
    return better(placement, Placement.of(problem, placement.centers, found)) or placement


def proposal(
    problem: ConstrainedProblem,
    placement: Placement | None,
    stop_reason: StopReason,
    run: Run,
    **fields: Any,
) -> Proposal:
    """Convert a placement to the input's units. It is proposed only if it passes the scoring."""
    if placement is None:
        return Proposal.unknown(stop_reason, **fields)
    if not placement.feasible:
        notes = (*fields.pop("notes", ()), _nearest_miss(placement))
        return Proposal.unknown(stop_reason, notes=notes, **fields)
    instance, allocation = problem.scaled.instance, placement.allocation.for_scoring(problem.k)
    centers = problem.scaled.to_input(placement.centers)
    if problem.has_limits:
        try:
            Solution.scored(instance, centers, allocation=allocation)
        except Violation:  # The input's digits are too coarse for so small a limit.
            if (graded := best_allocation(instance, run, centers)) is None:
                return Proposal.unknown(stop_reason, **fields)
            allocation = graded.allocation
    return Proposal(centers, stop_reason, allocation=allocation, **fields)


def _nearest_miss(placement: Placement) -> str:
    """Name a limit that can be met, rounded up."""
    problem, needed = placement.problem, placement.distances
    if problem.min_loads is None:  # No centre then needs a point that may be left out.
        needed = needed[problem.must_serve[placement.allocation.points]]
    longest = 1.001 * needed.max(initial=0) * problem.scaled.length_scale
    enough = float(f"{longest:.4g}")
    return f"The best centres found break the distance limit, but would meet one of {enough:.10g}."
