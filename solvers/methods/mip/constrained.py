"""The method `mip` for centres anywhere, under capacities or a distance limit."""

from collections.abc import Iterator

import numpy as np

from mflp_models.features import CONSTRAINED, valid_for
from mflp_models.geometry import Floats

from ...core.proposal import Proposal
from ...core.run import Run
from ..allocation.grading import best_allocation
from ..dca.priced import dca
from ..heuristics.general.cooper import descend
from ..heuristics.general.placement import proposal
from ..heuristics.general.problem import ConstrainedProblem
from ..problem.scaled import ScaledProblem
from .compact import solve_compact
from .pulling import LEAST_SHARE, pulled_within


@valid_for(CONSTRAINED)
def mip(problem: ScaledProblem, run: Run) -> Proposal:
    """Solve the constrained model. An iteration is a node of HiGHS's tree."""
    constrained = ConstrainedProblem.of(problem)

    def polish(centers: Floats, shares: Floats) -> Iterator[Proposal]:
        brief, labels = run.part(share=0.2, silent=True), shares.argmax(axis=1)
        centers = _within_reach(problem, centers, shares)
        placed, allocation = problem.to_input(centers), None
        if problem.split and (best := best_allocation(problem.instance, brief, placed)):
            allocation = best.allocation
        yield Proposal(placed, "converged", allocation=labels if allocation is None else allocation)
        placement = descend(constrained, centers, brief, labels)
        yield proposal(constrained, placement, "converged", brief)

    return solve_compact(problem, run, dca, polish)


def _within_reach(problem: ScaledProblem, centers: Floats, shares: Floats) -> Floats:
    """Pull centres towards their points, which the linear cone lets lie just beyond the limit."""

    def placed(center: Floats) -> Floats:
        return center / np.linalg.norm(center) if problem.sphere else center

    def distances(center: Floats) -> Floats:
        return problem.distances(problem.points, placed(center))

    centers, limits = centers.copy(), np.where(shares > LEAST_SHARE, problem.max_distance, np.inf)
    for i in range(len(problem.existing), len(centers)):
        centers[i] = placed(pulled_within(centers[i], problem.points, limits[:, i], distances))
    return centers
