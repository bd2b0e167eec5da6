"""The best solution and bound of a run of `mip`, and what may be claimed of them."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from mflp_models.features import AT_SITES
from mflp_models.geometry import Floats
from mflp_models.instance import Instance
from mflp_models.solution import Solution, Violation

from ...core.highs import HighsAnswer, LinearProgram
from ...core.linear_proof import node_budget, prove
from ...core.proposal import Proposal
from ...core.run import Run
from ...core.text import counted, format_amount

HIGHS_TOLERANCE = 1e-8  # on integrality, constraints and reduced costs alike
_WIDEST_LOADS = 1e6  # HiGHS's bounds go wrong once a row's coefficients span about 1e9
_FAILED = "HiGHS could not solve this model accurately, so there is no bound; try the method exact."
_UNCONFIRMED = "HiGHS calls the problem infeasible, but that could not be confirmed."
_TOO_FINE = "HiGHS finished, but its tolerances and the linearisation leave more than the gap."


class MipFindings:
    """Holds only solutions that meet every constraint. Everything is in the input's units."""

    def __init__(self, instance: Instance, run: Run) -> None:
        self.instance, self.run = instance, run
        self.solution: Solution | None = None
        self.cost, self.bound = math.inf, 0.0
        self.unconfirmed = False  # whether HiGHS claimed infeasibility without a proof

    def offer(self, proposal: Proposal) -> None:
        """Keep a solution if it holds, which HiGHS's may only nearly, and is the best yet."""
        if not proposal.has_solution:
            return
        with suppress(Violation):
            solution = Solution.scored(
                self.instance,
                proposal.centers,
                sites=proposal.sites,
                allocation=proposal.allocation,
            )
            if solution.cost < self.cost:
                self.solution, self.cost = solution, solution.cost
                self.run.report(solution.cost)

    def prove(self, bound: float) -> None:
        """Keep a bound if it is the best yet. One above a known cost is HiGHS's failure."""
        if bound > self.bound:
            self.bound = bound
            if bound <= self.cost:
                self.run.report(lower_bound=bound)

    def branch_and_bound(
        self,
        program: LinearProgram,
        start: Floats | None,
        gap: float,
        on_solution: Callable[[Floats], object],
        on_bound: Callable[[float], object] | None,
        *,
        confirm: bool = False,
    ) -> HighsAnswer:
        """Run HiGHS. Our own tree confirms "infeasible".

        It also gives the bound, if the loads span widely or the caller wants it to `confirm` that.
        """
        run, loads = self.run, self.instance.loads[self.instance.loads > 0]
        span_widely = loads.max(initial=0) > _WIDEST_LOADS * loads.min(initial=math.inf)
        well_scaled = not confirm and (self.instance.capacity is None or not span_widely)
        answer = program.solve(
            run if well_scaled else run.part(share=0.5),
            start=start,
            gap=gap,
            nodes=run.options.iterations,
            on_solution=on_solution,
            on_bound=on_bound if well_scaled else None,
        )
        if well_scaled and answer.status != "infeasible":
            return answer
        nodes = node_budget(run.options.iterations)
        proof = prove(
            program.model, run, best=answer.objective, gap=gap, nodes=nodes, on_solution=on_solution
        )
        if proof.infeasible:
            return HighsAnswer("infeasible", bound=math.inf)
        if on_bound:
            on_bound(proof.bound)
        self.unconfirmed = answer.status == "infeasible"
        return HighsAnswer("stopped" if proof.stop_reason else "optimal", proof.stop_reason)

    def is_proved(self) -> bool:
        """Tell whether there is a solution within the gap of the bound."""
        return self.bound >= self.cost * (1 - self.gap_of_the_cost()) and self.cost < math.inf

    def gap_of_the_cost(self) -> float:
        """Return the run's gap as a share of the cost. That of cover is one of what is covered."""
        whole, gap = self.instance.gap_scale, self.run.options.gap
        if whole is None:
            return gap
        return gap * min(max(whole / self.cost - 1, 0), 1) if self.cost else gap

    def unproved(self, answer: HighsAnswer, note: str) -> Proposal:
        """Return the solution alone, after a solve that bounds nothing."""
        return replace(
            self._proposal(), stop_reason=answer.stop_reason or "converged", notes=(note,)
        )

    def concluded(self, answer: HighsAnswer) -> Proposal:
        """Return the solution and the bound, after a solve of a relaxation of the instance."""
        if answer.status == "infeasible" and self.solution is None:
            return Proposal.infeasible(_why_infeasible(self.instance), None)
        if answer.status not in ("optimal", "stopped") or self.bound > self.cost:
            return replace(self._proposal(), notes=(_FAILED,))
        bounded = replace(self._proposal(), lower_bound=self.bound, bound_source="mip")
        if self.is_proved():
            return replace(bounded, stop_reason="gap_reached")
        if self.unconfirmed and self.solution is None:
            reason = answer.stop_reason or "bound_limit"
            return replace(bounded, stop_reason=reason, notes=(_UNCONFIRMED,))
        if answer.stop_reason is None:
            return replace(bounded, notes=(_TOO_FINE,))
        return replace(bounded, stop_reason=answer.stop_reason)

    def _proposal(self) -> Proposal:
        if (found := self.solution) is None:
            return Proposal.unknown("bound_limit")
        is_nearest = self.instance.features <= AT_SITES - {"capacity"}
        allocation = None if is_nearest else found.allocation
        return Proposal(found.centers, "bound_limit", sites=found.sites, allocation=allocation)


def _why_infeasible(instance: Instance) -> str:
    centers = counted(instance.k, "centre") if instance.k else "all the sites together"
    if not (instance.k or instance.at_sites):
        centers = "any number of centres"
    limits, remedies = [], ["raise k"] * (instance.k not in (None, instance.site_count))
    if instance.max_distance is not None:
        limits.append(f"a distance of {format_amount(instance.max_distance)}")
        remedies.append("raise the limit")
    if instance.capacity is not None:
        limits.append(f"the capacities, with a total load of {format_amount(instance.loads.sum())}")
        remedies.append("raise the capacities")
        remedies += ["let centres share points (--split)"] * (not instance.split)
    if instance.min_load is not None:
        limits.append("the least loads")
        remedies.append("lower the least loads")
    if instance.radius is not None and (instance.min_covered or instance.must_cover_all):
        share = format_amount(100 * (instance.min_covered or 1))
        limits.append(f"a radius of {format_amount(instance.radius)} for {share}% of the weight")
        remedies.append("raise the radius")
    if instance.at_sites:
        remedies.append("add sites")
    within = f" within {' and '.join(limits)}" if limits else ""
    return (
        f"HiGHS proved that {centers} cannot serve all {instance.n:,} points{within}. "
        f"{', or '.join(remedies).capitalize()}."
    )
