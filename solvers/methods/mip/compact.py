"""The method `mip`: HiGHS on the linearised compact model, started from DCA."""

import math

from mflp_models.formulations.mip_size import (
    DEFAULT_ACCURACY,
    check_size,
    constraint_count,
    fold_count,
)
from mflp_models.geometry import Floats

from ...core.proposal import Proposal, StopReason
from ...core.run import Run
from ..dca.tuned import dca
from ..local.cooper import descend
from ..local.problem import ScaledProblem

# Building such a model takes about a second, during which nothing can stop the run.
MOST_CONSTRAINTS = 20_000
TOLERANCE = 1e-8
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
_ON_GLOBE = "mip works on a flat map; its centres are scored on the sphere, and it gives no bound."
_FAILED = "HiGHS could not solve this model accurately, so there is no bound; try the method exact."
_TOO_FINE = "HiGHS finished, but its tolerances and the linearisation leave more than the gap."


def mip(problem: ScaledProblem, run: Run) -> Proposal:
    """Solve the compact model. An iteration is a node of HiGHS's tree."""
    accuracy = min(max(run.options.gap / 10, 1e-7), DEFAULT_ACCURACY)
    dimension = problem.instance.dimension
    shape = problem.n, problem.k, dimension, fold_count(dimension, accuracy)
    check_size(problem.instance, constraint_count(*shape, False), "constraints", MOST_CONSTRAINTS)
    tighten = constraint_count(*shape, True) <= MOST_CONSTRAINTS
    start = dca(problem, run.part(share=0.5, start=run.start, iterations=None))
    best = _Best(problem, run, problem.to_working(start.centers))
    reason = run.stop_reason() or _branch_and_bound(best, accuracy, tighten)

    centers = problem.to_input(best.centers)
    if problem.sphere:
        stopped = "converged" if reason is None or reason == "gap_reached" else reason
        return Proposal(centers, stopped, notes=(_ON_GLOBE,))
    cost = problem.cost(problem.to_working(centers)) * problem.cost_scale
    if reason is None or best.bound > min(cost, best.cost):
        return Proposal(centers, "bound_limit", notes=(_FAILED,))
    if cost - best.bound <= run.options.gap * cost:
        return Proposal(centers, "gap_reached", best.bound, "mip")
    if reason == "gap_reached":
        return Proposal(centers, "bound_limit", best.bound, "mip", notes=(_TOO_FINE,))
    return Proposal(centers, reason, best.bound, "mip")


class _Best:
    """The best working centres so far, and the best bound in the input's units."""

    def __init__(self, problem: ScaledProblem, run: Run, start: Floats) -> None:
        self.problem, self.run = problem, run
        self.centers, self.cost = start, math.inf
        self.bound = 0.0
        self.offer(start)

    def offer(self, centers: Floats) -> None:
        """Move `centers` to exact medians, and keep them if they are the best yet."""
        polished = descend(self.problem, centers, self.run)
        cost = self.problem.cost(polished) * self.problem.cost_scale
        if cost < self.cost:
            self.centers, self.cost = polished, cost
            self.run.report(cost)

    def prove(self, bound: float) -> None:
        """Keep a bound if it is the best yet. One above a known cost is HiGHS's failure."""
        if bound > self.bound and not self.problem.sphere:
            self.bound = bound
            if bound <= self.cost:
                self.run.report(lower_bound=bound)


def _branch_and_bound(best: _Best, accuracy: float, tighten: bool) -> StopReason | None:
    """Let HiGHS improve `best`. Return why it stopped, or None if it failed."""
    # Imported here so that refusing a large model does not wait for Pyomo to load.
    from ...core.compiled_model import CompiledModel
    from .compact_model import CompactModel

    run = best.run
    if reason := run.stop_reason():
        return reason
    if not CompactModel.resolves(best.problem, best.centers):
        return None
    compact = CompactModel(best.problem, best.centers, accuracy, tighten)
    if reason := run.stop_reason():
        return reason
    compiled = CompiledModel(compact.model, tolerance=TOLERANCE, tuning=_TUNING)
    allowance, columns = compact.allowance(TOLERANCE), compiled.columns(compact.center_variables())
    answer = compiled.program.solve(
        run,
        start=compiled.start(compact.values(best.centers)),
        gap=run.options.gap / 4,
        nodes=run.options.iterations,
        on_solution=lambda values: best.offer(compact.centers(values[columns])),
        on_bound=lambda bound: best.prove((bound - allowance) * compact.cost_scale),
    )
    return "gap_reached" if answer.status == "optimal" else answer.stop_reason
