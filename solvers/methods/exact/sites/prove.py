"""The method `exact` at sites: a plan from `search`, then the bound, fixing and branching."""

import math

import numpy as np

from mflp_models.distances import TOLERANCE
from mflp_models.features import AT_SITES, valid_for
from mflp_models.instance import Instance

from ....core.proposal import Proposal, StopReason
from ....core.run import Run
from ...dual.tree import RoundsLeft
from ...heuristics.sites.plans import SitePlan
from ...pricing.sites.proofs import certificate
from ...problem.sites.problem import SiteProblem
from ...problem.sites.scans import pairs_within
from ...search.sites.construction import first_plan
from ...search.sites.search import local_search
from .growing import grown_tree
from .incumbent import BestAllocatedSites, BestSites
from .programs import Shortlist, paired_program
from .regional import BestRegions, has_small_regions

FIRST_STEPS = 5  # of `search`: the dual's sites repair most of what it misses
UNSERVED = 0.01  # a proof that so much of a point stays unserved is a proof of infeasibility
COVERING_ROUNDS = 600  # before HiGHS is asked
MOST_PAIRS = 1_000_000  # for HiGHS
UNPROVED = "HiGHS finds no solution, but that could not be proved. It seems that {}."


@valid_for(AT_SITES)
def exact(instance: Instance, run: Run) -> Proposal:
    """Search, bound and branch until the gap closes. An iteration is one round of pricing."""
    problem, rng = SiteProblem.from_instance(instance), np.random.default_rng(run.options.seed)
    rounds = RoundsLeft.of(run)
    plan = first_plan(problem, rng, run.part(share=0.25, start_sites=run.start_sites))
    if not plan.feasible:
        found = _any_plan(instance, problem, plan, rng, rounds, run)
        if isinstance(found, Proposal):
            return found
        plan = found
    plan, _ = local_search(problem, plan, rng, run.part(share=0.2), FIRST_STEPS)
    if plan.cost == 0:
        return plan.proposal(instance, problem, "gap_reached")

    incumbent = _incumbent(problem, plan, rng)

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


def _incumbent(problem: SiteProblem, plan: SitePlan, rng: np.random.Generator) -> BestSites:
    if not problem.has_capacities:
        return BestSites(problem, plan, rng)
    kind = BestRegions if has_small_regions(problem, plan) else BestAllocatedSites
    return kind(problem, plan, rng)


def _any_plan(
    instance: Instance,
    problem: SiteProblem,
    plan: SitePlan,
    rng: np.random.Generator,
    rounds: RoundsLeft,
    run: Run,
) -> SitePlan | Proposal:
    """Find a plan that serves every point, or prove that there is none, or give up."""
    covering = problem.covering()
    incumbent = _incumbent(covering, SitePlan.at(covering, plan.sites, run), rng)
    reachable = pairs_within(
        covering, sites := problem.existing_first(np.arange(problem.m)), np.ones(problem.n)
    )
    is_small = len(reachable.starts) > problem.m and len(reachable.costs) <= MOST_PAIRS
    allowed = min(rounds.count, COVERING_ROUNDS if is_small else math.inf)
    some = RoundsLeft(allowed)
    part = run.part(share=0.5 if is_small else 1, silent=True)
    tree = grown_tree(incumbent, UNSERVED, 1e-3, some, lambda _: None, part)
    rounds.count -= allowed - some.count if math.isfinite(allowed) else 0
    if incumbent.plan.feasible:
        found = incumbent.plan
        labels = None if found.allocation is None else found.allocation.labels
        if (plan := SitePlan.at(problem, found.sites, run, labels=labels)).feasible:
            return plan
    elif (unserved := min(tree.root.bound(), 1.0)) >= UNSERVED:
        # Costs only lower the gains, so the same proof, scaled up, holds for the problem itself.
        scale = 2.0 ** math.ceil(math.log2((2 * problem.ceiling + 1) / unserved))
        return Proposal.infeasible(
            _reason(instance), certificate(problem, tree.root, unserved, scale)
        )
    elif is_small and not rounds.stop_reason(run):
        shortlist = Shortlist(sites, len(problem.existing), reachable)
        answer = paired_program(covering, shortlist, 1.0).solve(run)
        if answer.status == "infeasible":
            return Proposal.unknown("bound_limit", notes=(UNPROVED.format(_reason(instance)),))
        if answer.values is not None:
            sites, labels = shortlist.chosen(answer.values, problem.n)
            if (plan := SitePlan.at(problem, sites, run, labels=labels)).feasible:
                return plan
    return Proposal.unknown(rounds.stop_reason(run) or "bound_limit")


def _reason(instance: Instance) -> str:
    """Say what cannot be done, and what would help."""
    assert instance.sites is not None
    m, limit = len(instance.sites), instance.max_distance
    who = f"even all {m} sites" if instance.most_centers == m else f"{instance.k} of the {m} sites"
    rules, remedies = [], ["raise k"] if instance.most_centers < m else []
    if limit is not None:
        rules.append(f"within a distance of {limit:.10g}")
        remedies.append("raise the distance limit")
    if instance.capacity is not None:
        rules.append(f"with a load of {instance.loads.sum():.10g} within their capacities")
        remedies += ["raise the capacities", *([] if instance.split else ["allow --split"])]
    how = " and ".join(rules) or "with the pairs that can serve"
    remedy = " or ".join([*remedies, "add sites"])
    return f"{who} cannot cover the {instance.n} points {how}; {remedy}"
