"""The method `exact` at sites: a plan from `search`, then the bound, fixing and branching."""

import numpy as np

from mflp_models.distances import TOLERANCE
from mflp_models.features import valid_for
from mflp_models.instance import Instance

from ....core.proposal import Proposal, StopReason
from ....core.run import Run
from ...dual.tree import RoundsLeft
from ...pricing.sites.proofs import certificate, stored_tree
from ...problem.sites import tuning
from ...problem.sites.problem import SITE_FEATURES, SiteProblem
from ...search.sites.construction import first_plan
from ...search.sites.search import local_search
from .feasibility import settle_feasibility
from .growing import grown_tree
from .regional import incumbent_for


@valid_for(SITE_FEATURES)
def exact(instance: Instance, run: Run) -> Proposal:
    """Search, bound and branch until the gap closes. An iteration is one round of pricing."""
    return prove_at_sites(instance, SiteProblem.from_instance(instance), run)


def prove_at_sites(
    instance: Instance, problem: SiteProblem, run: Run, total_weight: float | None = None
) -> Proposal:
    """Do as `exact`. With a `total_weight`, the gap is a share of that less the bound."""
    rng, rounds = np.random.default_rng(run.options.seed), RoundsLeft.of(run)

    def gap_at(cost: float) -> float:
        """Return the run's gap as a share of a cost. It never falls as the cost does."""
        gap = run.options.gap
        if total_weight is None or gap >= 1:
            return gap
        return min(gap * max(total_weight - cost, 0) / ((1 - gap) * cost), 1) if cost else 1

    plan = first_plan(problem, rng, run.part(share=0.25, start_sites=run.start_sites))
    if not plan.feasible:
        found = settle_feasibility(instance, problem, plan, rng, rounds, run)
        if isinstance(found, Proposal):
            return found
        plan = found
    plan, _ = local_search(problem, plan, rng, run.part(share=0.2), tuning.FIRST_STEPS)
    if plan.cost == 0:
        return plan.proposal(instance, problem, "gap_reached")

    incumbent = incumbent_for(problem, plan, rng)

    def report(bound: float) -> None:
        run.report(lower_bound=min(bound, incumbent.cost * (1 - 1e-12)))

    # Aim slightly inside the gap, so that scoring the plan anew cannot lose it.
    gap = gap_at(plan.cost)
    part = run.part(gap=gap)
    stored = stored_tree(problem, run.stored_certificate(instance, "sites"))
    tree = grown_tree(incumbent, problem.ceiling, 0.999 * gap, rounds, report, part, stored)
    bound = tree.root.bound()
    if bound <= incumbent.cost * (1 + TOLERANCE):  # a higher one is wrong, and `solve` says so
        bound = min(bound, incumbent.cost * (1 if problem.is_whole else 1 - 1e-12))
    proof = certificate(problem, tree.root, bound)
    reason: StopReason = rounds.stop_reason(run) or "bound_limit"
    return incumbent.plan.proposal(
        instance,
        problem,
        "gap_reached" if bound >= incumbent.cost * (1 - gap_at(incumbent.cost)) else reason,
        lower_bound=bound,
        bound_source="lagrangian+branching" if "count" in proof["tree"] else "lagrangian",
        certificate=proof,
    )
