"""The methods for a service level, and for the objective "cover" anywhere."""

import math
from dataclasses import replace

from mflp_models.features import AT_SITES, valid_for
from mflp_models.instance import Instance

from ....core.proposal import Proposal, StopReason
from ....core.run import Run
from ...dispatch import propose
from ...exact.certificate import NO_BOUND
from ...exact.general.bound import GeneralBound
from ...heuristics.general.problem import ConstrainedProblem
from ...search.general.search import best_placement
from ...search.sites.construction import first_plan
from ...search.sites.search import local_search
from ...table import METHODS
from .anywhere import cover_bound, service_bound
from .at_sites import bound_at_sites
from .feasibility import ruled_out
from .places import Sites
from .plans import Centers
from .search import CoverSearch

FEATURES = AT_SITES | {"cover", "min_covered", "unserved_cost", "norm", "power"}
FEATURES |= {"min_load", "suppliers", "handling_cost"}
_FIRST_STEPS = 6  # of the walk, before the bound
_MANY_POINTS = 1000
_TIE_BREAKING_SHARE = 0.03  # of the time
_NOTHING_FOUND = "No plan was found that meets every constraint; `exact` can settle it."


@valid_for(FEATURES)
def cooper(instance: Instance, run: Run) -> Proposal:
    """Descend once, from the run's start or a seeded one. Medians alone would gain no cover."""
    search = _started(instance, run, steps=1)
    return _proposal(search, run.stop_reason() or "converged", run)


@valid_for(FEATURES - {"cover"})
def dca(
    instance: Instance, run: Run, *, mu: float | None = None, restarts: int | None = None
) -> Proposal:
    """Run `dca` without the service level, whose row jumps, and then descend until that is met."""
    smooth, method = instance.replace(min_covered=None), METHODS["dca"]
    part = run.part(share=0.5, silent=True, start=run.start, start_sites=run.start_sites)
    found = propose(smooth, method, part, {"mu": mu, "restarts": restarts})
    if found.has_solution:
        run = run.part(start=found.centers, start_sites=found.sites)
    return cooper(instance, run)


@valid_for(FEATURES)
def search(instance: Instance, run: Run) -> Proposal:
    """Descend, and then move centres at random while that pays. An iteration is one such try."""
    search = _started(instance, run, steps=3)
    reason = search.walk(run.part(share=1 - _TIE_BREAKING_SHARE), run.options.iterations)
    return _proposal(search, reason, run)


@valid_for(FEATURES)
def exact(instance: Instance, run: Run) -> Proposal:
    """Search, bound and branch until the gap closes. An iteration is one round of pricing."""
    search = _started(
        instance, run.part(share=0.3, start=run.start, start_sites=run.start_sites), 2
    )
    # Where each plan needs a large allocation, the fractional solutions lead to good ones sooner.
    if math.isinf(search.cost) or not search.scoring.allocates or instance.n <= _MANY_POINTS:
        search.walk(run.part(share=0.1), _FIRST_STEPS)
    if math.isinf(search.cost) and (verdict := ruled_out(search, run.part(share=0.8))):
        return verdict
    if reason := "gap_reached" if search.cost == 0 else run.stop_reason():
        bound = GeneralBound(0.0, reason, NO_BOUND.source, NO_BOUND.certificate)
    elif isinstance(places := search.places, Sites):
        bound = bound_at_sites(places.problem, search, run)
    elif instance.objective == "cover":
        bound = cover_bound(places.scaled, search, run.part(share=1 - _TIE_BREAKING_SHARE))
    else:
        bound = service_bound(places.scaled, search, run)
    if math.isinf(bound.value):
        return Proposal.infeasible(_why(instance), bound.certificate, bound_source=bound.source)
    return replace(
        _proposal(search, bound.stop_reason, run),
        lower_bound=bound.value,
        bound_source=bound.source,
        certificate=bound.certificate,
        notes=(),
    )


def _started(instance: Instance, run: Run, steps: int) -> CoverSearch:
    """Descend from the run's start, or else from a short search that ignores the service level."""
    search = CoverSearch(instance, run.options.seed)
    start = run.start_sites if instance.at_sites else run.start
    if start is None:
        start = _first_centers(search, run.part(share=0.3, silent=True, iterations=steps))
    search.start_from(start, run)
    return search


def _first_centers(search: CoverSearch, run: Run) -> Centers:
    if isinstance(places := search.places, Sites):
        plan = first_plan(places.problem, search.rng, run)
        return local_search(places.problem, plan, search.rng, run, run.options.iterations)[0].sites
    scaled = places.scaled
    if search.scoring.is_cover:  # Trips that cost no more beyond the radius are a fair start.
        scaled = replace(scaled, given_penalties=scaled.weights * places.span / scaled.length_scale)
    problem = ConstrainedProblem.of(scaled)
    placement = best_placement(problem, run)[0]
    return scaled.to_input(placement.centers if placement else problem.seed_centers(search.rng))


def _proposal(search: CoverSearch, reason: StopReason, run: Run) -> Proposal:
    plan = search.with_short_trips(run)
    return search.scoring.proposal(plan, reason, notes=() if plan.feasible else (_NOTHING_FOUND,))


def _why(instance: Instance) -> str:
    rules, remedies = [], ["raise k"] if instance.k else []
    if instance.min_covered is not None:
        share = 100 * instance.min_covered
        rules.append(f"has {share:.10g}% of the weight within {instance.radius:.10g} of its centre")
        remedies.append("lower --min-covered")
    if instance.max_distance is not None:
        rules.append(f"has a centre within {instance.max_distance:.10g} of every point")
        remedies.append("raise the distance limit")
    if instance.capacity is not None and instance.objective == "total":
        rules.append("keeps the capacities")
        remedies.append("raise the capacities")
    if instance.min_load is not None:
        rules.append("gives each centre its least load")
        remedies.append("lower --min-load")
    return f"no plan {' and '.join(rules)}; {', or '.join(remedies)}"
