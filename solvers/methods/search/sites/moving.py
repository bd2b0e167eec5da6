"""`dca` and `kmeans` at sites: place the centres anywhere, and then move them to sites."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.optimize import linear_sum_assignment

from mflp_models.features import valid_for
from mflp_models.geometry import Floats, Indices
from mflp_models.instance import Instance
from mflp_models.solution import total_cost

from ....core.proposal import Proposal
from ....core.run import Run
from ...dca import tuned
from ...heuristics import kmeans as lloyd
from ...problem.scaled import ScaledProblem
from ...problem.sites.problem import SITE_FEATURES, SiteProblem
from ...problem.sites.scans import NONE
from ...problem.sites.tuning import PAIRS_AT_ONCE
from .construction import feasible_plan


@valid_for(SITE_FEATURES)
def dca(
    instance: Instance,
    run: Run,
    *,
    mu: float | None = None,
    alpha: float | None = None,
    restarts: int | None = None,
    history: bool = False,
) -> Proposal:
    """Run `dca` with its own options, and move its centres to sites."""
    method = partial(tuned.dca, mu=mu, alpha=alpha, restarts=restarts, history=history)
    return _moved("dca", method, instance, run)


@valid_for(SITE_FEATURES)
def kmeans(instance: Instance, run: Run) -> Proposal:
    """Run `kmeans`, and move its centres to sites."""
    return _moved("kmeans", lloyd.kmeans, instance, run)


def _moved(
    name: str, method: Callable[[ScaledProblem, Run], Proposal], instance: Instance, run: Run
) -> Proposal:
    assert instance.space is not None and instance.k is not None  # or the method declines
    k = min(instance.k, len(instance.existing) + instance.n)
    anywhere = Instance(
        instance.points,
        k,
        instance.weights,
        existing=instance.existing,
        metric=instance.space.metric,
        unit=instance.unit,
    )
    scaled, problem = ScaledProblem.from_instance(anywhere), SiteProblem.from_instance(instance)
    if 0 < scaled.free < scaled.n:
        found = method(
            scaled,
            run.part(share=0.5 if problem.has_load_limits else 0.9, start=run.start, silent=True),
        )
    else:
        places = np.vstack([instance.existing, instance.points[scaled.rows]])
        found = Proposal(places[:k], "converged")
    sites = _distinct_sites(instance, problem, found.centers, run)
    plan = feasible_plan(problem, sites, np.random.default_rng(run.options.seed), run)
    note = (
        f"{name} placed the centres anywhere, at a total direct distance of "
        f"{total_cost(anywhere, found.centers):.6g}, and each then moved to a site nearby."
    )
    notes = [*found.notes, note]
    if not plan.feasible:
        notes.append("No way was found to serve every point from those.")
    elif not np.array_equal(plan.sites, sites):
        notes.append("Some then moved on, so that every point could be served.")
    fields = {"notes": tuple(notes), "history": found.history}
    return plan.proposal(instance, problem, found.stop_reason, **fields)


def _distinct_sites(instance: Instance, problem: SiteProblem, centers: Floats, run: Run) -> Indices:
    """Match the new centres to sites with the least total move; spare ones open the cheapest.

    A move counts as a trip does, and so the site's rate is added to it.
    """
    assert instance.sites is not None and instance.space is not None
    free = np.setdiff1d(np.arange(problem.m), problem.existing)
    new, space = centers[len(problem.existing) :], instance.space
    matched = np.full(len(new), NONE)
    # While the table of all moves is too large, each site goes to its nearest claimant.
    while len(left := np.flatnonzero(matched == NONE)) * len(free) > max(PAIRS_AT_ONCE, len(free)):
        nearest, moves = space.nearest(new[left], instance.sites[free])
        order = np.argsort(moves, kind="stable")
        taken, winners = np.unique(nearest[order], return_index=True)
        matched[left[order[winners]]], free = free[taken], np.delete(free, taken)
        if run.stop_reason():
            left = np.flatnonzero(matched == NONE)
            matched[left] = free[: len(left)]
    table = np.array([space.between(center, instance.sites[free]) for center in new[left]])
    table, rates = table.reshape(len(left), len(free)), problem.costs.trips.rates[free]
    if rates.any():
        table = table**instance.power + rates
        table[np.isinf(table)] = 2 * len(left) * table[np.isfinite(table)].max(initial=1.0)
    matched[left] = free[linear_sum_assignment(table)[1]]
    spare = np.setdiff1d(free, matched)
    spare = spare[np.argsort(problem.opening[spare], kind="stable")]
    return np.concatenate([problem.existing, matched, spare])[: problem.most]
