"""The method `exact` at sites: a plan from `search`, then the bound, fixing and branching."""

import numpy as np

from mflp_models.distances import TOLERANCE
from mflp_models.features import AT_SITES, valid_for
from mflp_models.instance import Instance

from ....core.proposal import Proposal, StopReason
from ....core.run import Run
from ...dual.tree import RoundsLeft
from ...pricing.sites.proofs import certificate
from ...problem.sites import tuning
from ...problem.sites.problem import SiteProblem
from ...search.sites.construction import first_plan
from ...search.sites.search import local_search
from .feasibility import settle_feasibility
from .growing import grown_tree
from .regional import incumbent_for


@valid_for(AT_SITES)
def exact(instance: Instance, run: Run) -> Proposal:
    """Search, bound and branch until the gap closes. An iteration is one round of pricing."""
    problem, rng = SiteProblem.from_instance(instance), np.random.default_rng(run.options.seed)
    rounds = RoundsLeft.of(run)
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
    tree = grown_tree(incumbent, problem.ceiling, 0.999 * run.options.gap, rounds, report, run)
    bound = tree.root.bound()
    if bound <= incumbent.cost * (1 + TOLERANCE):  # a higher one is wrong, and `solve` says so
        bound = min(bound, incumbent.cost * (1 if problem.is_whole else 1 - 1e-12))
    proof = certificate(problem, tree.root, bound)
    reason: StopReason = rounds.stop_reason(run) or "bound_limit"
    return incumbent.plan.proposal(
        instance,
        problem,
        "gap_reached" if bound >= incumbent.cost * (1 - run.options.gap) else reason,
        lower_bound=bound,
        bound_source="lagrangian+branching" if "count" in proof["tree"] else "lagrangian",
        certificate=proof,
    )
