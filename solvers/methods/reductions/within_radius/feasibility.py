"""When no solution is found: ask easier problems, each of which may rule it out."""

import math
from dataclasses import replace

from mflp_models.instance import Instance

from ....core.proposal import Proposal
from ....core.run import Run
from ...dispatch import propose
from ...problem.scaled import ScaledProblem
from ...table import METHODS
from .priced_share import most_uncovered
from .search import CoverSearch

_FIRST_GAP = 0.05
_CONFIRMING_ROUNDS = 150
_NARROWINGS = 4


def ruled_out(search: CoverSearch, run: Run) -> Proposal | None:
    """Return a proof that there is no solution, or else give the search better starts."""
    instance = search.instance
    assert search.best is not None
    if search.best.cost >= search.scoring.fine:  # It cannot even serve every point.
        found = _solved(total := _as_total(instance), 0.5, search, run)
        if found.reason is not None:
            return _restated(_certified(found, total, run), "total")
    if instance.min_covered is None:
        return None
    cover, allowed, gap = _as_cover(instance), most_uncovered(instance), _FIRST_GAP
    for _ in range(_NARROWINGS):
        if search.cost < math.inf or run.stop_reason():
            break
        found = _solved(cover, gap, search, run)
        if found.reason is not None:
            return _restated(found, "cover")
        if (bound := found.lower_bound or 0.0) * (1 - 3e-9) > allowed:
            reason = _too_little(instance, bound)
            return _restated(
                Proposal.infeasible(reason, found.certificate), "cover", uncovered=bound
            )
        if found.stop_reason != "gap_reached" or not found.has_solution:
            break
        centers = found.centers if found.sites is None else found.sites
        missing = search.scoring.plan(centers, run).shortfall / search.scoring.total
        gap = min(gap / 4, max(missing / 2, 1e-7))
    return None


def _as_total(instance: Instance) -> Instance:
    """Drop the service level. Of a cover, keep only that each point has a centre near."""
    if instance.objective == "cover":
        return instance.replace(objective="total", capacity=None, loads=None, split=False)
    return instance.replace(min_covered=None)


def _as_cover(instance: Instance) -> Instance:
    """Return a cover of which every solution of the service level is one too."""
    trip, may_leave = instance.trip_cost, instance.unserved_cost is not None
    return instance.replace(
        objective="cover",
        k=instance.most_centers,
        radius=min(trip.radius, trip.max_distance),
        max_distance=None if may_leave else instance.max_distance,
        power=1,
        inbound_rate=1,
        **dict.fromkeys(("min_covered", "min_load", "suppliers")),
        **dict.fromkeys(("opening_cost", "unserved_cost", "handling_cost")),
    )


def _solved(other: Instance, gap: float, search: CoverSearch, run: Run) -> Proposal:
    if METHODS["exact"].lack(other):
        return Proposal.unknown("bound_limit")
    found = propose(other, METHODS["exact"], run.part(share=0.7, silent=True, gap=gap), {})
    if found.has_solution:
        search.start_from(
            found.centers if found.sites is None else found.sites, run.part(share=0.3)
        )
    return found


def _certified(verdict: Proposal, total: Instance, run: Run) -> Proposal:
    """Where HiGHS has ruled out every packing, let a short run of `exact` try to prove that."""
    if verdict.certificate is not None:
        return verdict
    problem = total if total.at_sites else ScaledProblem.from_instance(total, keep_rows=True)
    part = run.part(share=0.1, silent=True, iterations=_CONFIRMING_ROUNDS)
    found = METHODS["exact"].function_for(total)(problem, part)
    return verdict if found.reason is None else replace(verdict, certificate=found.certificate)


def _restated(verdict: Proposal, objective: str, **fields: float) -> Proposal:
    if verdict.certificate is None:
        return verdict
    proof = {"kind": "easier-problem", "objective": objective, "proof": verdict.certificate}
    return replace(verdict, certificate=proof | fields)


def _too_little(instance: Instance, uncovered: float) -> str:
    most = math.ceil(1e4 * (1 - uncovered / instance.weights.sum())) / 100
    return (
        f"no plan has more than {most:g}% of the weight within {instance.radius:.10g} of its "
        f"centre, but {100 * (instance.min_covered or 0):.10g}% must be; lower --min-covered, or "
        "raise the radius or k"
    )
