"""What a result says about itself, printed or in a notebook."""

from mflp_models.objectives import COST_PARTS, MINIMISED

from ..core.text import Block, format_bound, format_gap, format_number
from ..methods.table import DEFAULT_METHOD, METHODS
from .constraint_effects import describe_constraints
from .outcome import describe_outcome
from .problem_line import describe_instance
from .protocol import ResultLike
from .tables import (
    MOST_AXES_SHOWN,
    MOST_CENTERS_SHOWN,
    center_table,
    describe_status,
    least_cost,
    method_table,
)

_STOPS = {
    "converged": "it no longer improved",
    "gap_reached": "the gap was reached",
    "bound_limit": "the bound could get no nearer",
    "iteration_limit": "the iterations ran out",
    "time_limit": "the time ran out",
    "interrupted": "it was interrupted",
}
_MORE = {
    "time_limit": "more time",
    "interrupted": "more time",
    "iteration_limit": "more iterations",
}


def result_blocks(result: ResultLike) -> list[Block]:
    """Return the parts of a result's printed summary."""
    facts = {"cost": _describe_cost(result)} if result.has_solution else {}
    if result.lower_bound is None:
        remedy = "" if _proves(result) else f"; the method {DEFAULT_METHOD} proves one"
        facts["lower bound"] = f"none{remedy}"
    elif result.status != "infeasible":
        bound = format_bound(result.lower_bound, least_cost([result]))
        facts["lower bound"] = f"{bound} ({result.bound_source})"
    if result.has_solution and result.gap is not None:
        facts["gap"] = format_gap(result.gap)
    facts["status"] = describe_status(result)
    if result.status == "infeasible":
        facts["proof"] = _describe_proof(result)
    stop = f" because {_STOPS.get(result.stop_reason, result.stop_reason)}"
    facts["method"] = f"{result.method}, stopped after {result.seconds:.2f} s"
    facts["method"] += "" if result.status == "infeasible" else stop
    lines = [f"{name:13}{text}" for name, text in facts.items()]
    return [describe_instance(result.instance), lines, describe_outcome(result), *_details(result)]


def notebook_blocks(result: ResultLike) -> list[Block]:
    """Return the parts of a result's summary in a notebook."""
    has_parts = result.has_solution and any(getattr(result, part.field) for part in COST_PARTS)
    parts = [f"The cost is {_describe_cost(result)}."] if has_parts else []
    parts += describe_outcome(result)
    return [describe_instance(result.instance), method_table([result]), parts, *_details(result)]


def describe_failure(result: ResultLike) -> str:
    """Say why a result has no solution, and what to do about it."""
    reason = (result.reason or "").strip()
    if reason:
        return reason[0].upper() + reason[1:] + ("" if reason.endswith(".") else ".")
    if result.status == "infeasible":
        return "No solution meets the constraints."
    remedy = f"Try {_MORE.get(result.stop_reason, 'another seed')} or looser constraints"
    if not _proves(result):
        remedy += f", or use the method {DEFAULT_METHOD}, which can prove that there is none"
    return f"No solution was found, and none was ruled out. {remedy}."


def describe_start(result: ResultLike) -> str:
    """Return a sentence that grades the given start."""
    cost, gap = result.start_cost or 0.0, result.start_gap
    grade = "" if gap is None else f", a gap of {format_gap(gap)}"
    saving = 1 - result.cost / cost if cost else 0.0
    better = f"; the centres found cost {saving:.2%} less" if saving >= 5e-5 else ""
    return f"The given start costs {format_number(cost)}{grade}{better}."


def _details(result: ResultLike) -> list[Block]:
    """Return the table of centres or why there is none, and the remarks below it."""
    instance, k, lines = result.instance, len(result.centers), []
    if k > MOST_CENTERS_SHOWN:
        lines.append(f"These are the first {MOST_CENTERS_SHOWN} of {k:,} centres.")
    if k and instance.dimension > MOST_AXES_SHOWN:
        lines.append(f"The {instance.dimension} coordinates of each centre are not shown.")
    lines += describe_constraints(result)
    if result.start_cost is not None:
        lines.append(describe_start(result))
    lines += [f"Note: {note}" for note in result.notes]
    return [center_table(result) if k else describe_failure(result), lines]


def _proves(result: ResultLike) -> bool:
    return result.method in METHODS and METHODS[result.method].certified


def _describe_proof(result: ResultLike) -> str:
    if result.bound_method:
        return f"that of the method {result.bound_method}"
    return (
        "a certificate, which verify checks"
        if result.certificate
        else "branch and bound, with no certificate"
    )


def cost_parts(result: ResultLike) -> dict[str, float]:
    """Return the parts of the total cost that the instance has, by what each is paid for."""
    used = [part for part in COST_PARTS if part.feature in result.instance.features]
    others = {part.title: getattr(result, part.field) for part in used}
    return {"transport": result.transport_cost} | others


def _describe_cost(result: ResultLike) -> str:
    cost, objective = format_number(result.cost), result.instance.objective
    if objective != "total":
        return f"{cost} ({MINIMISED[objective]})"
    parts = cost_parts(result)
    listed = ", ".join(
        f"{format_number(part, result.cost)} for {name}" for name, part in parts.items()
    )
    return f"{cost} ({listed})" if len(parts) > 1 else cost
