"""`dca` and `kmeans` at sites: place the centres anywhere, and then move them to sites."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.optimize import linear_sum_assignment

from mflp_models.features import AT_SITES, valid_for
from mflp_models.geometry import Floats, Indices
from mflp_models.instance import Instance
from mflp_models.solution import total_cost

from ....core.proposal import Proposal
from ....core.run import Run
from ...dca import tuned
from ...heuristics import kmeans as lloyd
from ...heuristics.sites.plans import SitePlan
from ...problem.scaled import ScaledProblem
from ...problem.sites.problem import SiteProblem


@valid_for(AT_SITES)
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


@valid_for(AT_SITES)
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
    scaled = ScaledProblem.from_instance(anywhere)
    if 0 < scaled.free < scaled.n:
        found = method(scaled, run.part(share=0.9, start=run.start, silent=True))
    else:
        places = np.vstack([instance.existing, instance.points[scaled.rows]])
        found = Proposal(places[:k], "converged")
    problem = SiteProblem.from_instance(instance)
    plan = SitePlan.at(problem, _distinct_sites(instance, problem, found.centers), run)
    note = (
        f"{name} placed the centres anywhere, at a total direct distance of "
        f"{total_cost(anywhere, found.centers):.6g}, and each then moved to a site nearby."
    )
    unserved = () if plan.feasible else ("No way was found to serve every point from those.",)
    fields = {"notes": (*found.notes, note, *unserved), "history": found.history}
    return plan.proposal(instance, problem, found.stop_reason, **fields)


def _distinct_sites(instance: Instance, problem: SiteProblem, centers: Floats) -> Indices:
    """Match the new centres to sites with the least total move; spare ones open the cheapest."""
    assert instance.sites is not None and instance.space is not None
    free = np.setdiff1d(np.arange(problem.m), problem.existing)
    new, places = centers[len(problem.existing) :], instance.sites[free]
    moves = np.array([instance.space.between(center, places) for center in new])
    matched = free[linear_sum_assignment(moves.reshape(len(new), len(free)))[1]]
    spare = np.setdiff1d(free, matched)
    spare = spare[np.argsort(problem.opening[spare], kind="stable")]
    return np.concatenate([problem.existing, matched, spare])[: problem.most]
