"""The methods `exact`, `search` and `cooper` for the longest trip and for the fewest centres."""

import math
from typing import Any

from mflp_models.features import AT_SITES, valid_for
from mflp_models.instance import Instance

from ....core.proposal import Proposal, StopReason
from ....core.run import Run
from ...allocation.wording import point_name
from .bracket import Bracket
from .by_witnesses import ByWitnesses
from .grading import graded
from .ground import centers_of
from .narrowing import Answerer, Narrowing
from .restated import Restated
from .solutions import limits_loads, served
from .ties import with_short_trips

_SHARED = AT_SITES - {"opening_cost"} | {"min_covered", "norm"}
LONGEST = _SHARED | {"longest", "min_load"}
# Under least loads, fewer centres may do where more do not, so ruling out one k settles no other.
COUNT = _SHARED | {"count"}
NOTHING_FOUND = "No centres were found that serve every point; `exact` may settle it."
_TIES_SHARE = 0.04  # of the time
_RELAXED_SHARE, _RELAXED_EFFORT = (
    0.25,
    31,
)  # for the problem without limits on load and a least share
_NAMED = 8  # points in a reason


def exact(instance: Instance, run: Run) -> Proposal:
    """Search and prove in turns, with ever more effort. An iteration is a unit of effort."""
    return _solved(instance, run, "exact")


def search(instance: Instance, run: Run) -> Proposal:
    """Search for covers with ever more effort, while that pays."""
    return _solved(instance, run, "search")


def cooper(instance: Instance, run: Run) -> Proposal:
    """Descend once, from the run's start or from centres far apart."""
    return _solved(instance, run, "cooper")


longest_exact, longest_search, longest_cooper = map(valid_for(LONGEST), (exact, search, cooper))
count_exact, count_search, count_cooper = map(valid_for(COUNT), (exact, search, cooper))


def _solved(instance: Instance, run: Run, method: str) -> Proposal:
    start = centers_of(instance, run.start, run.start_sites)
    turn = run.part(share=1 - _TIES_SHARE)
    is_direct = not limits_loads(instance) and instance.min_covered is None
    bracket = Bracket(instance, run)
    relaxed = bracket if is_direct else Bracket(instance, run.part(silent=True))
    covering = ByWitnesses(relaxed, start, run)
    ground = covering.witnesses.ground
    if is_direct:
        reason = _narrowed(covering, method, turn)
    else:
        if not instance.uncovered_are_free:
            effort = min(run.options.iterations or math.inf, _RELAXED_EFFORT)
            _narrowed(covering, method, turn.part(share=_RELAXED_SHARE, iterations=effort))
            bracket.raise_bound(relaxed.bound, relaxed.certificate)
        hint = start
        if hint is None and relaxed.centers is not None:
            hint = relaxed.centers if bracket.counts else covering.filled(relaxed.centers, turn)
        answerer = Restated(bracket, ground, "cooper" if method == "cooper" else "search", hint)
        if start is not None:
            answerer.offer(graded(instance, start, turn.part(share=0.2)), turn)
        reason = _narrowed(answerer, method, turn)
        if method == "exact" and bracket.certificate is None:  # The search saw that nothing fits.
            answerer.refute(bracket.highest, 1, turn)

    if bracket.bound == math.inf:
        return Proposal.infeasible(bracket.reason or _why(bracket), bracket.certificate)
    fields = _bound_fields(bracket) if method == "exact" else {}
    if (centers := bracket.centers) is not None and not bracket.counts and is_direct:
        centers = covering.filled(centers, run)
    if centers is None or (best := served(ground, centers, bracket.allocation)) is None:
        return Proposal.unknown(reason, notes=() if fields else (NOTHING_FOUND,), **fields)
    best = with_short_trips(instance, ground, best, run)
    allocation = best.allocation if instance.at_sites or limits_loads(instance) else None
    return Proposal(best.centers, reason, sites=best.sites, allocation=allocation, **fields)


def _narrowed(answerer: Answerer, method: str, run: Run) -> StopReason:
    bracket = answerer.bracket
    if bracket.centers is None and not bracket.is_closed:
        answerer.first(1, run)
    if method != "cooper":
        return Narrowing(answerer, proves=method == "exact").narrow(run)
    if bracket.counts or isinstance(answerer, Restated):
        Narrowing(answerer, proves=False).narrow(run.part(iterations=1))
    return run.stop_reason() or "converged"


def _bound_fields(bracket: Bracket) -> dict[str, Any]:
    assert bracket.certificate is not None
    return {
        "lower_bound": bracket.bound,
        "bound_source": bracket.certificate["kind"],
        "certificate": bracket.certificate | {"bound": bracket.bound},
    }


def _why(bracket: Bracket) -> str:
    """Say what cannot be done, and what would help."""
    instance, certificate = bracket.instance, bracket.certificate or {}
    limit, flag = instance.max_distance, "--max-distance"
    if instance.must_cover_all and instance.trip_cost.radius < instance.trip_cost.max_distance:
        limit, flag = instance.radius, "--radius"
    within = "" if limit is None else f" within {limit:,.10g} {instance.distance_unit}".rstrip()
    remedies = [] if bracket.counts or certificate.get("groups") == [] else ["raise k"]
    remedies += [f"raise {flag}"] * (limit is not None) + ["add sites"] * instance.at_sites
    who = "No number of centres can" if bracket.counts else f"With k = {instance.k}, no plan can"
    if rows := certificate.get("points"):
        names = ", ".join(point_name(instance, row) for row in rows[:_NAMED])
        more = f" and {len(rows) - _NAMED:,} more" if len(rows) > _NAMED else ""
        what = f"serve point {names}" if len(rows) == 1 else f"serve the points {names}{more}"
    else:
        what = "serve every point"
        if instance.min_covered is not None:
            share = f"{100 * instance.min_covered:.10g}% of the weight"
            what = f"cover {share} within {instance.radius:,.10g}" + f" and {what}" * bool(within)
            remedies += ["lower --min-covered", "raise --radius"]
        if instance.capacity is not None:
            within += " under these capacities"
            remedies += ["raise the capacities", *["allow --split"] * (not instance.split)]
        if instance.min_load is not None:
            within += " and give each centre its least load"
            remedies.append("lower --min-load")
    remedy = ", or ".join(remedies)
    return f"{who} {what}{within}. {remedy[0].upper()}{remedy[1:]}."
