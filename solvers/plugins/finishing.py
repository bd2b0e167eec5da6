"""Branch and bound on the model itself: HiGHS's for solutions, and our own for the proof."""

from collections.abc import Callable

from mflp_models.geometry import Floats

from ..core.highs import HighsAnswer, LinearProgram
from ..core.linear_proof import node_budget, prove
from ..core.proposal import StopReason
from ..core.run import Run
from .extended.site_strategy import SiteStrategy
from .extended.strategy import Strategy
from .extended.tuning import FINISH, NO_STRONG_BRANCHING
from .whole_model import WholeModel

# The most entries of U. The model for centres anywhere has a weak LP bound, and the one at sites
# a strong one.
MOST_PAIRS = 150
MOST_PAIRS_AT_SITES = 30_000

_OPTIONS = {"mip_allow_restart": False} | NO_STRONG_BRANCHING
_UNCONFIRMED = {
    "infeasible": "HiGHS calls the model infeasible, but that could not be confirmed.",
    "unbounded": "HiGHS calls the model unbounded, but that could not be confirmed.",
    "optimal": "HiGHS calls its solution optimal, but that could not be confirmed.",
    "failed": "HiGHS failed on the model, whose numbers may span too wide a range.",
}


def solve_and_finish(
    strategy: Strategy,
    start: Floats | None,
    run: Run,
    build: Callable[[], WholeModel] | None,
    pairs: int | None,
    log: Callable[[str], None],
) -> tuple[StopReason, "Finish | None"]:
    """Run the strategy, then branch and bound if it found nothing or left a small model's gap.

    `build` is None if the model is not linear. `pairs` counts the entries of U, or is None if the
    library's own tree is the better one.
    """
    program, findings, part = strategy.program, strategy.findings, run
    most = MOST_PAIRS if program.frame else MOST_PAIRS_AT_SITES
    small = False
    if build and strategy.proves and pairs is not None and pairs <= most:
        small = True
        if pairs <= FINISH.tiny * MOST_PAIRS and not program.split:
            rounds = min(run.options.iterations or FINISH.tiny_iterations, FINISH.tiny_iterations)
            part = run.part(share=FINISH.own_methods_share, iterations=rounds)
        elif isinstance(strategy, SiteStrategy) and strategy.uses_site_tree:
            part = run.part(share=FINISH.site_tree_share)
        elif not strategy.equivalent:
            part = run.part(share=FINISH.own_methods_share)
    stop = strategy.solve(start, part)
    if build is None or findings.settled or run.stop_reason() or (findings.plan and not small):
        return run.stop_reason() or stop, None
    log("HiGHS on the model")
    finish = Finish(build(), strategy)
    stop = finish.solve(run)
    return run.stop_reason() or stop, finish


class Finish:
    """One search of the whole model. A heuristic wants only a first solution of it.

    Attributes:
        has_solution: whether the MIP has given one, even if true distances then break a row.
        raised_bound: whether the findings' bound now comes from here.
    """

    def __init__(self, whole: WholeModel, strategy: Strategy) -> None:
        self.whole, self.strategy, self.findings = whole, strategy, strategy.findings
        self.model, self.cost_unit = whole.model, strategy.program.bound_unit
        self.has_solution = self.raised_bound = False

    def solve(self, run: Run) -> StopReason:
        """Improve the findings, and return why that ended."""
        findings, proves = self.findings, self.strategy.proves
        answer = self._ask_highs(run.part(share=FINISH.highs_share) if proves else run)
        if findings.settled or (not proves and (self.has_solution or answer.stop_reason)):
            return answer.stop_reason or "bound_limit"
        proof = prove(
            self.whole.reduced,
            run,
            best=findings.objective / self.cost_unit,
            gap=run.options.gap / 2,
            nodes=node_budget(run.options.iterations),
            branch_first=self.whole.branch_first,
            on_solution=lambda values: self._take(values, run),
        )
        if proof.infeasible:
            if not self.has_solution:
                findings.rule_out("Branch and bound proved that the model has no solution.")
        elif proves and findings.bound < proof.bound * self.cost_unit:
            findings.prove(proof.bound * self.cost_unit)
            self.raised_bound = True
        if not findings.settled and answer.status in _UNCONFIRMED:
            reached = proof.bound >= answer.objective - run.options.gap * abs(answer.objective)
            findings.notes += [] if reached else [_UNCONFIRMED[answer.status]]
        return proof.stop_reason or "bound_limit"

    def _ask_highs(self, run: Run) -> HighsAnswer:
        plan, start, nodes = self.findings.plan, None, run.options.iterations
        if plan:
            start = self.whole.start(plan)
            if self.strategy.program.frame:
                nodes = min(nodes or FINISH.highs_nodes, FINISH.highs_nodes)
        return LinearProgram.of(self.model, tolerance=1e-8, tuning=_OPTIONS).solve(
            run,
            start=start,
            gap=run.options.gap / 4,
            nodes=nodes,
            on_solution=lambda values: self._take(values, run),
        )

    def _take(self, solution: Floats, run: Run) -> bool:
        """Offer a solution of the scaled model, and tell whether the search can stop."""
        self.has_solution = True
        self.strategy.take(self.whole.plan(solution), run)
        return self.findings.settled if self.strategy.proves else self.findings.plan is not None
