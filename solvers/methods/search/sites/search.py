"""The methods `search` and `cooper` at sites."""

import itertools

import numpy as np

from mflp_models.features import valid_for
from mflp_models.instance import Instance

from ....core.proposal import Proposal, StopReason
from ....core.run import Run
from ...heuristics.sites.cooper import cooper_descent
from ...heuristics.sites.plans import SitePlan
from ...problem.sites.problem import SITE_FEATURES, SiteProblem
from .annealing import AnnealingWalk
from .construction import first_plan
from .regions import has_regions
from .walks import RegionWalk, RelocationWalk, SwapWalk, Walk

NOTHING_FOUND = "No choice of sites was found that serves every point; `exact` can settle it."


@valid_for(SITE_FEATURES)
def search(instance: Instance, run: Run) -> Proposal:
    """Descend, and then move centres at random while that pays. An iteration is one such try."""
    problem, rng = SiteProblem.from_instance(instance), np.random.default_rng(run.options.seed)
    plan = first_plan(problem, rng, run)
    plan, reason = local_search(problem, plan, rng, run, run.options.iterations)
    return plan.proposal(instance, problem, reason, notes=_notes(plan))


@valid_for(SITE_FEATURES)
def cooper(instance: Instance, run: Run) -> Proposal:
    """Descend once, from the run's start or a seeded one. An iteration is one alternation."""
    problem, rng = SiteProblem.from_instance(instance), np.random.default_rng(run.options.seed)
    plan = first_plan(problem, rng, run)
    plan, reason = cooper_descent(problem, plan, run, run.options.iterations)
    return plan.proposal(instance, problem, reason, notes=_notes(plan))


def local_search(
    problem: SiteProblem, plan: SitePlan, rng: np.random.Generator, run: Run, steps: int | None
) -> tuple[SitePlan, StopReason]:
    """Improve a plan by the walk that suits the problem."""
    walk: Walk
    if problem.is_maximal_covering:
        walk = AnnealingWalk(problem, plan, rng, run)
    elif not problem.has_load_limits:
        walk = SwapWalk(problem, plan, rng, run)
    elif has_regions(problem, plan):
        walk = RegionWalk(problem, plan, rng, run)
    else:
        walk = RelocationWalk(problem, plan, rng, run)
    return follow_walk(walk, run, steps)


def follow_walk(
    walk: Walk, run: Run, steps: int | None, enough: float = 0.0
) -> tuple[SitePlan, StopReason]:
    """Walk until a plan costs `enough`, or the walk's patience, these steps or the time run out."""
    last_gain = 0
    for step in itertools.count():
        walk.best.report(run)
        if run.stop_reason() or step == steps or step - last_gain >= walk.patience:
            break
        if (cost := walk.best.cost) <= enough:
            break
        walk.step(run)
        last_gain = step if walk.best.cost < cost * (1 - 1e-9) else last_gain
    return walk.best, run.stop_reason() or ("iteration_limit" if step == steps else "converged")


def _notes(plan: SitePlan) -> tuple[str, ...]:
    return () if plan.feasible else (NOTHING_FOUND,)
