"""The methods `search` and `cooper` at sites."""

import itertools

import numpy as np

from mflp_models.features import AT_SITES, valid_for
from mflp_models.geometry import Indices
from mflp_models.instance import Instance

from ....core.proposal import Proposal, StopReason
from ....core.run import Run
from ...heuristics.sites.cooper import cooper_descent
from ...heuristics.sites.plans import SitePlan
from ...heuristics.sites.starts import seed_sites
from ...heuristics.sites.swaps import Swaps
from ...problem.sites.problem import SiteProblem
from .regions import has_regions
from .walks import RegionWalk, RelocationWalk, SwapWalk, Walk

COVER_STEPS = 2000
NOTHING_FOUND = "No choice of sites was found that serves every point; `exact` can settle it."


@valid_for(AT_SITES)
def search(instance: Instance, run: Run) -> Proposal:
    """Descend, and then move centres at random while that pays. An iteration is one such try."""
    problem, rng = SiteProblem.from_instance(instance), np.random.default_rng(run.options.seed)
    plan, reason = local_search(
        problem, first_plan(problem, rng, run), rng, run, run.options.iterations
    )
    return plan.proposal(instance, problem, reason, notes=_notes(plan))


@valid_for(AT_SITES)
def cooper(instance: Instance, run: Run) -> Proposal:
    """Descend once, from the run's start or a seeded one. An iteration is one alternation."""
    problem, rng = SiteProblem.from_instance(instance), np.random.default_rng(run.options.seed)
    plan, reason = cooper_descent(
        problem, first_plan(problem, rng, run), run, run.options.iterations
    )
    return plan.proposal(instance, problem, reason, notes=_notes(plan))


def first_plan(problem: SiteProblem, rng: np.random.Generator, run: Run) -> SitePlan:
    """Start from the run's sites or seeded ones, and change them until all points are served."""
    given = run.start_sites
    sites = (
        seed_sites(problem, rng, run) if given is None else problem.existing_first(np.array(given))
    )
    if not (plan := SitePlan.at(problem, _roomy(problem, sites), run)).feasible:
        plan = SitePlan.at(problem, _roomy(problem, _covering(problem, sites, rng, run)), run)
    if problem.has_capacities and not plan.feasible:
        if problem.most > problem.fewest:
            return SitePlan.at(problem, problem.existing_first(np.arange(problem.m)), run)
        walk = RelocationWalk(problem, plan, rng, run)
        for _ in range(walk.patience):
            if walk.best.feasible or run.stop_reason():
                break
            walk.step(run)
        plan = walk.best
    return plan


def local_search(
    problem: SiteProblem, plan: SitePlan, rng: np.random.Generator, run: Run, steps: int | None
) -> tuple[SitePlan, StopReason]:
    """Improve a plan until the walk's patience, these steps or the time run out."""
    walk: Walk
    if not problem.has_capacities:
        walk = SwapWalk(problem, plan, rng, run)
    elif has_regions(problem, plan):
        walk = RegionWalk(problem, plan, rng, run)
    else:
        walk = RelocationWalk(problem, plan, rng, run)
    last_gain = 0
    for step in itertools.count():
        walk.best.report(run)
        if run.stop_reason() or step == steps or step - last_gain >= walk.patience:
            break
        cost = walk.best.cost
        walk.step(run)
        last_gain = step if walk.best.cost < cost * (1 - 1e-9) else last_gain
    return walk.best, run.stop_reason() or ("iteration_limit" if step == steps else "converged")


def _covering(problem: SiteProblem, sites: Indices, rng: np.random.Generator, run: Run) -> Indices:
    """Look for sites that reach every point: each descent makes those left out weigh more."""
    covering = problem.covering()
    swaps, candidates = Swaps(covering, sites), rng.permutation(problem.m)
    for _ in range(min(COVER_STEPS, 10 * problem.m)):
        swaps.descend(candidates, run)
        unserved = swaps.unserved()
        if len(unserved) == 0 or run.stop_reason():
            break
        covering.penalties[unserved] += 1
        swaps.reset(swaps.sites)
    return swaps.sites


def _roomy(problem: SiteProblem, sites: Indices) -> Indices:
    """Bring in the largest sites, for the smallest if need be, until the load could fit."""
    capacities, existing = problem.capacities, len(problem.existing)
    sites, spare = sites.copy(), np.setdiff1d(np.arange(problem.m), sites)
    for site in spare[np.argsort(-capacities[spare], kind="stable")]:
        if capacities[sites].sum() >= problem.loads.sum() * (1 - 1e-12):
            break
        if len(sites) < problem.most:
            sites = np.append(sites, site)
        elif len(sites) > existing and capacities[sites[existing:]].min() < capacities[site]:
            sites[existing + capacities[sites[existing:]].argmin()] = site
    return sites


def _notes(plan: SitePlan) -> tuple[str, ...]:
    return () if plan.feasible else (NOTHING_FOUND,)
