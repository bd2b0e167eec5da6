"""The method `mip` for centres anywhere: HiGHS on the linearised model, started from DCA."""

from collections.abc import Callable, Iterable

from mflp_models.features import PLAIN, valid_for
from mflp_models.geometry import Floats

from ...core.highs import HighsAnswer
from ...core.proposal import Proposal
from ...core.run import Run
from ..dca.tuned import dca
from ..heuristics.cooper import descend
from ..problem.scaled import ScaledProblem
from .compact_shape import CompactShape
from .findings import HIGHS_TOLERANCE, MipFindings

# Building such a model takes about a second, during which nothing can stop the run.
MOST_CONSTRAINTS = 20_000
# The start is nearly always optimal, so the time goes to the bound.
_TUNING = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_find_analytic_centre": False,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 0,
}
ON_GLOBE = "mip works on a flat map; its centres are scored on the sphere, and it gives no bound."

# Turns working centres, and HiGHS's shares of each working point, into true solutions.
Polish = Callable[[Floats, Floats], Iterable[Proposal]]


@valid_for(PLAIN)
def mip(problem: ScaledProblem, run: Run) -> Proposal:
    """Solve the plain problem's model. An iteration is a node of HiGHS's tree."""

    def polish(centers: Floats, _: Floats) -> list[Proposal]:
        return [Proposal(problem.to_input(descend(problem, centers, run)), "converged")]

    return solve_compact(problem, run, dca, polish)


def solve_compact(
    problem: ScaledProblem,
    run: Run,
    heuristic: Callable[[ScaledProblem, Run], Proposal],
    polish: Polish,
) -> Proposal:
    """Let HiGHS improve on a heuristic's solution, and prove what it can."""
    shape = CompactShape.of(problem, run.options.gap, MOST_CONSTRAINTS)
    found = MipFindings(problem.instance, run)
    found.offer(heuristic(problem, run.part(share=0.5, start=run.start, iterations=None)))
    answer = HighsAnswer("optimal") if found.is_proved() else _branch(problem, shape, found, polish)
    # The map stretches distances, so it proves infeasible only what does not depend on them.
    is_a_packing = answer.status == "infeasible" and problem.instance.max_distance is None
    if problem.sphere and not is_a_packing:
        return found.unproved(answer, ON_GLOBE)
    return found.concluded(answer)


def _branch(
    problem: ScaledProblem, shape: CompactShape, found: MipFindings, polish: Polish
) -> HighsAnswer:
    # Imported here so that refusing a large model does not wait for Pyomo to load.
    from ...core.compiled_model import CompiledModel
    from .compact_model import CompactModel

    run, start = found.run, found.solution
    cost = found.cost / problem.cost_scale if start else float(problem.weights.sum())
    if reason := run.stop_reason():
        return HighsAnswer("stopped", reason)
    if not CompactModel.resolves(problem, cost):
        return HighsAnswer("failed")
    compact = CompactModel(problem, cost, shape)
    if reason := run.stop_reason():
        return HighsAnswer("stopped", reason)
    compiled = CompiledModel(compact.model, tolerance=HIGHS_TOLERANCE, tuning=_TUNING)
    allowance = compact.allowance(HIGHS_TOLERANCE)
    centers = compiled.columns(compact.center_variables())
    shares = compiled.columns(compact.model.U.values())

    def offer(values: Floats) -> None:
        for proposal in polish(compact.centers(values[centers]), compact.shares(values[shares])):
            found.offer(proposal)

    def prove(bound: float) -> None:
        found.prove((bound - allowance) * compact.cost_scale)

    values = compiled.start(compact.values(start)) if start else None
    return found.branch_and_bound(
        compiled.program, values, run.options.gap / 4, offer, None if problem.sphere else prove
    )
