"""When no first plan is found: find one that serves every point, or prove that there is none."""

import math
from dataclasses import replace

import numpy as np

from mflp_models.instance import Instance

from ....core.linear_proof import prove
from ....core.proposal import Proposal
from ....core.run import Run
from ...allocation.service import BEYOND_DOUBT
from ...dual.tree import RoundsLeft
from ...heuristics.sites.plans import SitePlan
from ...pricing.sites.proofs import certificate
from ...problem.sites import tuning
from ...problem.sites.problem import SiteProblem
from ...problem.sites.scans import pairs_within
from .growing import grown_tree
from .programs import Shortlist, paired_program
from .regional import incumbent_for

UNSERVED = 0.01  # a proof that this much of a point stays unserved is a proof of infeasibility
UNCONFIRMED = "HiGHS finds no solution, but that could not be proved. It seems that {}."


def settle_feasibility(
    instance: Instance,
    problem: SiteProblem,
    plan: SitePlan,
    rng: np.random.Generator,
    rounds: RoundsLeft,
    run: Run,
) -> SitePlan | Proposal:
    """Return a feasible plan, or else the verdict "infeasible" or "unknown"."""
    sites = problem.existing_first(problem.every_site)
    is_needed = ~problem.is_optional | problem.has_min_loads
    pairs = pairs_within(problem.covering(), sites, is_needed.astype(float))
    if len(pairs.starts) <= problem.m or len(pairs.costs) > tuning.MOST_COVERING_PAIRS:
        found = _search_tree(instance, problem, plan, rng, rounds, run)
    else:
        with rounds.at_most(min(rounds.count / 2, tuning.COVERING_ROUNDS)) as some:
            found = _search_tree(instance, problem, plan, rng, some, run.part(share=0.5))
        if found is None and not rounds.stop_reason(run):
            found = _solve_mip(
                instance, problem, Shortlist(sites, len(problem.existing), pairs), run
            )
    return found or Proposal.unknown(rounds.stop_reason(run) or "bound_limit")


def _search_tree(
    instance: Instance,
    problem: SiteProblem,
    plan: SitePlan,
    rng: np.random.Generator,
    rounds: RoundsLeft,
    run: Run,
) -> SitePlan | Proposal | None:
    """Minimise the number of unserved points with the tree of `exact`."""
    covering = problem.covering()
    incumbent = incumbent_for(covering, SitePlan.at(covering, plan.sites, run), rng)
    tree = grown_tree(incumbent, UNSERVED, 1e-3, rounds, lambda _: None, run.part(silent=True))
    if (found := incumbent.plan).feasible:
        return found.repriced(problem, run)
    if (unserved := min(tree.root.bound(), 1.0)) < UNSERVED:
        return None
    # Costs only lower the gains, so the same proof, scaled up, holds for the problem itself.
    scale = 2.0 ** math.ceil(math.log2((2 * problem.ceiling + 1) / unserved))
    return Proposal.infeasible(_reason(instance), certificate(problem, tree.root, unserved, scale))


def _solve_mip(
    instance: Instance, problem: SiteProblem, shortlist: Shortlist, run: Run
) -> SitePlan | Proposal | None:
    """Ask HiGHS. If it finds no solution, confirm that in safe arithmetic."""
    covering = problem.covering()
    answer = paired_program(covering, shortlist, 1.0).solve(run)
    if answer.status == "infeasible":
        roomier = replace(
            covering,
            capacities=covering.capacities * BEYOND_DOUBT,
            min_loads=covering.min_loads / BEYOND_DOUBT,
        )
        model = paired_program(roomier, shortlist, 1.0).model
        if prove(model, run, nodes=tuning.CONFIRMING_NODES).infeasible:
            return Proposal.infeasible(_reason(instance), None)
        notes = (UNCONFIRMED.format(_reason(instance)),)
        return Proposal.unknown(run.stop_reason() or "bound_limit", notes=notes)
    if answer.values is None:
        return None
    sites, labels = shortlist.chosen(answer.values, problem.n)
    plan = SitePlan.at(problem, sites, run, labels=labels)
    return plan if plan.feasible else None


def _reason(instance: Instance) -> str:
    """Say what cannot be done, and what would help."""
    assert instance.sites is not None
    m, limit = len(instance.sites), instance.max_distance
    who = f"even all {m} sites" if instance.most_centers == m else f"{instance.k} of the {m} sites"
    if instance.min_load is not None and instance.most_centers == m:  # Fewer might do better.
        who = f"all {m} sites" if instance.k else f"any choice among the {m} sites"
    needed = np.isinf(instance.leave_out_costs)
    more_would_help = instance.most_centers < m and instance.min_load is None
    rules, remedies = [], ["raise k"] if more_would_help else []
    if limit is not None:
        rules.append(f"within a distance of {limit:.10g}")
        remedies.append("raise the distance limit")
    if (legs := instance.supplier_distances) is not None and np.isinf(legs).all(axis=0).any():
        rules.append("from sites that a supplier reaches")
        remedies.append("add suppliers")
    if instance.capacity is not None:
        rules.append(f"with a load of {instance.loads[needed].sum():.10g} within their capacities")
        remedies.append("raise the capacities")
    if instance.min_load is not None:
        rules.append(
            f"with each centre at its least load, out of {instance.loads.sum():.10g} in all"
        )
        remedies += ["lower the least loads", *["change k"] * (instance.k is not None)]
    if not instance.split and (instance.capacity is not None or instance.min_load is not None):
        remedies.append("allow --split")
    how = " and ".join(rules) or "with the pairs that can serve"
    remedy = " or ".join([*remedies, "add sites"])
    whom = f"{needed.sum()} points" + ("" if needed.all() else " that must be served")
    return f"{who} cannot cover the {whom} {how}; {remedy}"
