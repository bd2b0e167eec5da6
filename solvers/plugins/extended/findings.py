"""The best that is known of a model so far."""

import math
from dataclasses import dataclass, field
from typing import Literal

from ...core.run import Run
from .program import ProgramPlan

Verdict = Literal["infeasible", "unbounded"]


def proven_gap(objective: float, bound: float) -> float:
    """Return the gap as a share of the objective's size. An objective may be 0 or negative."""
    if bound >= objective:
        return 0.0
    return (objective - bound) / abs(objective) if 0 < abs(objective) < math.inf else math.inf


@dataclass(eq=False)
class Findings:
    """A feasible plan, a bound on the model's objective, and any proof that there is no optimum."""

    run: Run
    plan: ProgramPlan | None = None
    bound: float = -math.inf
    verdict: Verdict | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def objective(self) -> float:
        """The plan's objective, or inf without one."""
        return self.plan.cost if self.plan else math.inf

    @property
    def settled(self) -> bool:
        """Whether nothing is left to find."""
        closed = self.plan and proven_gap(self.objective, self.bound) <= self.run.options.gap
        return bool(closed or self.verdict)

    def offer(self, plan: ProgramPlan | None) -> None:
        """Keep a plan if it is feasible and the best yet."""
        if plan and not plan.violation and plan.beats(self.plan, margin=0):
            self.plan = plan
            self.run.report(plan.cost)

    def prove(self, bound: float) -> None:
        """Keep a bound if it is the best yet."""
        if bound > self.bound:
            self.bound = bound
            self.run.report(lower_bound=min(bound, self.objective))

    def rule_out(self, reason: str) -> None:
        """Record a proof of infeasibility. A feasible plan outranks it, as tolerances differ."""
        if not self.plan and not self.verdict:
            self.verdict = "infeasible"
            self.notes.append(reason)
