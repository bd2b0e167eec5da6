"""The method `mip` for centres anywhere, under capacities or a distance limit."""

from mflp_models.geometry import Floats, Indices

from ...core.proposal import Proposal
from ...core.run import Run
from ..dca.priced import dca
from ..local.constrained.cooper import descend
from ..local.constrained.placement import proposal
from ..local.constrained.problem import ConstrainedProblem
from ..local.problem import ScaledProblem
from .compact import solve_compact


def mip(problem: ScaledProblem, run: Run) -> Proposal:
    """Solve the constrained model. An iteration is a node of HiGHS's tree."""
    constrained = ConstrainedProblem.of(problem)

    def polish(centers: Floats, labels: Indices) -> list[Proposal]:
        # The linear cone understates distances, so HiGHS's centres may be just out of reach.
        brief = run.part(share=0.2, silent=True)
        placement = descend(constrained, centers, brief, labels)
        return [
            Proposal(problem.to_input(centers), "converged", allocation=labels),
            proposal(constrained, placement, "converged", brief),
        ]

    return solve_compact(problem, run, dca, polish)
