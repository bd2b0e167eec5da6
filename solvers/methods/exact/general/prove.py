"""The method `exact` under constraints: a solution from `search`, then the bound and its tree."""

import math
from dataclasses import replace

from mflp_models.features import CONSTRAINED, valid_for
from mflp_models.geometry import Floats

from ....core.proposal import Proposal
from ....core.run import Run
from ...heuristics.general.cooper import descend
from ...heuristics.general.placement import Placement, better, proposal
from ...heuristics.general.problem import ConstrainedProblem
from ...problem.scaled import ScaledProblem
from ...search.general.search import best_placement
from ..certificate import NO_BOUND
from ..tuning import GENERAL_STEP_SECONDS
from .bound import prove_bound
from .whole_subsets import whole_subset_bound

_NO_ROOM = (
    "The centres cannot serve every point within {limits}: the lower bound rises above the most "
    "that any solution could cost. {remedy}."
)


@valid_for(CONSTRAINED, "norm", "power", "unserved_cost", "suppliers", "min_load")
def exact(problem: ScaledProblem, run: Run) -> Proposal:
    """Search, bound and branch until the gap closes. An iteration is one round of pricing."""
    best = BestPlacement(ConstrainedProblem.of(problem))
    starts = [] if run.start is None else [problem.to_working(run.start)]
    # A short search: the fractional solutions lead to better ones sooner.
    best.keep(best_placement(best.problem, run.part(share=0.15, iterations=3), starts)[0], run)
    if reason := "gap_reached" if best.cost == 0 else run.stop_reason():
        found = proposal(best.problem, best.placement, reason, run)
        return replace(
            found, lower_bound=0.0, bound_source="trivial", certificate=NO_BOUND.certificate
        )

    proving = run.part(reserve=min(GENERAL_STEP_SECONDS * problem.n, run.remaining() / 4))
    bound = whole_subset_bound(problem, best, proving)
    if bound is None or bound.stop_reason == "bound_limit":
        grown = prove_bound(problem, best, proving)
        bound = max(grown, bound or grown, key=lambda proved: proved.value)
        reached = bound.value >= best.cost * (1 - run.options.gap)
        bound = bound._replace(stop_reason="gap_reached" if reached else grown.stop_reason)
    if math.isinf(bound.value):
        return Proposal.infeasible(_why(problem), bound.certificate, bound_source=bound.source)
    found = proposal(best.problem, best.placement, bound.stop_reason, run)
    return replace(
        found, lower_bound=bound.value, bound_source=bound.source, certificate=bound.certificate
    )


class BestPlacement:
    """The cheapest placement seen. Until one meets every limit, it is the nearest miss."""

    def __init__(self, problem: ConstrainedProblem) -> None:
        self.problem, self.scaled = problem, problem.scaled
        self.placement: Placement | None = None

    @property
    def cost(self) -> float:
        """Its cost in the input's units, or infinity if it is no solution."""
        is_solution = self.placement is not None and self.placement.feasible
        return (
            self.placement.cost * self.scaled.cost_scale
            if self.placement and is_solution
            else math.inf
        )

    @property
    def centers(self) -> Floats | None:
        """Its centres in the input's units."""
        return None if self.placement is None else self.scaled.to_input(self.placement.centers)

    def keep(self, placement: Placement | None, run: Run) -> None:
        """Take a placement if it is better."""
        self.placement = better(self.placement, placement)
        run.report(self.cost)

    def offer(self, centers: Floats, run: Run) -> None:
        """Descend from these centres."""
        cutoff = self.cost / self.scaled.cost_scale
        self.keep(descend(self.problem, self.scaled.to_working(centers), run, cutoff=cutoff), run)

    def search(self, run: Run) -> None:
        """Search on from here with another seed."""
        part = run.part(share=0.12, silent=True, seed=run.options.seed + 1, iterations=12)
        starts = [] if self.placement is None else [self.placement.centers]
        self.keep(best_placement(self.problem, part, starts)[0], run)


def _why(problem: ScaledProblem) -> str:
    instance, limits = problem.instance, []
    more = "more than" if instance.min_load is None else "another number than"
    remedies = [f"Give {more} k = {problem.k} centres"]
    if instance.min_load is not None:
        loads, least = instance.loads.sum(), instance.min_load.sum()
        limits.append(f"their least loads ({least:,.10g} in all, of a load of {loads:,.10g})")
        remedies.append("a smaller --min-load")
    if instance.capacity is not None:
        loads, room = instance.loads.sum(), instance.capacity.sum()
        limits.append(f"their capacities ({room:,.10g} in all, for a load of {loads:,.10g})")
        remedies.append("larger capacities")
    if limits and not problem.split:
        remedies.append("let them share points (--split)")
    if instance.max_distance is not None:
        limits.append(f"a distance of {instance.max_distance:,.10g}")
        remedies.append("a longer --max-distance")
    return _NO_ROOM.format(limits=" and ".join(limits), remedy=", or ".join(remedies))
