"""The report's sentences. Each holds for the digits it shows: gaps round up and bounds down."""

from collections.abc import Sequence
from decimal import ROUND_FLOOR, ROUND_HALF_EVEN

from mflp_models.instance import Instance
from mflp_models.objectives import COST_PARTS, MINIMISED

from ..core.text import counted, format_amount, format_gap
from ..results.outcome import describe_cover, describe_outcome
from ..results.problem_line import distance_unit
from ..results.result import Result
from ..results.service import deliveries, is_weighted
from ..results.summaries import cost_parts, describe_failure

_EARLY_STOPS = {
    "time_limit": "stopped at its time limit",
    "iteration_limit": "stopped at its iteration limit",
    "interrupted": "was interrupted",
}
_BELOW = {
    "total": "costs less than {}",
    "cover": "leaves a weight of less than {} uncovered",
    "longest": "has a longest trip below {}",
    "count": "has fewer than {} centres",
}


def number(value: float, digits: int = 7, rounding: str = ROUND_HALF_EVEN) -> str:
    """Write `value` to so many significant digits, keeping every digit before the point."""
    return format_amount(value, digits, rounding)


def amount(cost: float, instance: Instance, rounding: str = ROUND_HALF_EVEN) -> str:
    """Write a cost, with its unit if it has one."""
    return f"{number(cost, rounding=rounding)} {cost_unit(instance)}".rstrip()


def length(distance: float, instance: Instance, rounding: str = ROUND_HALF_EVEN) -> str:
    """Write a distance to four digits, with its unit if it has one."""
    return f"{number(distance, 4, rounding)} {distance_unit(instance)}".rstrip()


def in_words(items: Sequence[str]) -> str:
    """Write a list as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def cost_unit(instance: Instance) -> str:
    """Return the unit of a cost, which is known only along great circles."""
    unit = distance_unit(instance)
    if instance.objective != "total":
        return unit if instance.objective == "longest" else ""
    if unit and instance.power != 1:
        unit += "²" if instance.power == 2 else f"^{instance.power:g}"
    return f"weight\u00a0×\u00a0{unit}" if unit and is_weighted(instance) else unit


def cost_name(instance: Instance) -> str:
    """Say what the cost is."""
    if instance.objective != "total":
        return MINIMISED[instance.objective].removeprefix("the ")
    if instance.features & {"power", *(part.feature for part in COST_PARTS)}:
        return "total cost"
    return "total weighted distance" if is_weighted(instance) else "total distance"


def step_cost_name(instance: Instance) -> str:
    """Name the cost of a step of DCA, which under constraints need not be that of a solution."""
    return "true cost" if instance.family == "plain" else "cost of the step"


def gap_formula(instance: Instance) -> str:
    """Say how the gap is measured."""
    whole = "(total weight − bound)" if instance.objective == "cover" else "cost"
    return f"(cost − bound) / {whole}"


def definitions(instance: Instance) -> str:
    """Say what a cost and a gap are on this instance's page."""
    cost = MINIMISED[instance.objective]
    if instance.objective == "total":
        power = "" if instance.power == 1 else f" to the power {instance.power:g}"
        cost = f"the sum over the points of weight times distance{power} to their centres"
        cost += ", plus the opening costs" * (instance.opening_cost is not None)
        cost += ", plus the inbound legs at their rate" * (instance.suppliers is not None)
        cost += ", plus the handling costs" * (instance.handling_cost is not None)
        cost += ", plus what unserved points cost" * (instance.unserved_cost is not None)
    unit = "" if distance_unit(instance) else " Distances are in the input's own unit."
    return f"A cost is {cost}. A gap is {gap_formula(instance)}.{unit}"


def headline(result: Result) -> str:
    """State the cost and at most how far from optimal it is, or that there is no solution."""
    instance = result.instance
    if not result.has_solution:
        count = "any number of centres" if instance.k is None else counted(instance.k, "centre")
        if result.status == "infeasible":
            return f"With {count}, the problem is infeasible: no solution meets its constraints."
        return f"With {count}, no solution was found; whether there is one is unknown."
    if instance.objective == "cover":
        return f"With {counted(result.k, 'centre')}, {describe_cover(result)}"
    if instance.objective == "count":
        return describe_outcome(result)[0]
    opening = (
        f"With {counted(result.k, 'centre')}, the {cost_name(instance)} is "
        f"{amount(result.cost, instance)}"
    )
    gap = result.gap
    if gap is None or gap >= 1:
        return f"{opening}; how far that is from optimal has not been proved."
    if gap <= 0:
        return f"{opening}, which is optimal."
    return f"{opening}, at most {format_gap(gap)} from optimal."


def evidence(result: Result) -> str:
    """Say where the headline's centres come from and what its claim rests on."""
    instance = result.instance
    if not result.has_solution:
        return _evidence_of_failure(result)
    sentences = []
    if instance.objective == "total" and len(parts := cost_parts(result)) > 1:
        paid = [f"{number(part)} for {name}" for name, part in parts.items()]
        sentences.append(f"That is {in_words(paid)}.")
    if instance.radius is not None and instance.objective != "cover":
        sentences.append(describe_cover(result))
    if (served := deliveries(result)).weights.any():
        mean = length(served.weights @ served.distances / served.weights.sum(), instance)
        whose = " of the points served" * (len(served.points) < instance.n)
        by_weight = ", by weight" * is_weighted(instance)
        sentences.append(f"The mean distance{whose} to a centre is {mean}{by_weight}.")
    sentences.append(f"The centres come from the method {result.method}.")
    if result.stop_reason in _EARLY_STOPS:
        sentences.append(f"The run {_EARLY_STOPS[result.stop_reason]}.")
    gap, lower_bound = result.gap, result.lower_bound
    if lower_bound is None or gap is None:
        sentences.append("There is no lower bound; the method exact proves one.")
    elif gap >= 1:
        sentences.append("No useful lower bound was proved.")
    elif gap > 0:
        keeping = " that keeps the existing centres" if len(instance.existing) else ""
        if instance.features & {"capacity", "max_distance", "min_covered", "min_load", "count"}:
            keeping += f" {'and' if keeping else 'that'} meets the constraints"
        bound = amount(lower_bound, instance, ROUND_FLOOR)
        sentences.append(
            f"It is proved that no placement{keeping} {_BELOW[instance.objective].format(bound)}."
        )
        if result.status == "optimal":
            tolerance = number(100 * result.tolerance)
            sentences.append(f"That counts as optimal, at a tolerance of {tolerance}%.")
    return " ".join(sentences)


def _evidence_of_failure(result: Result) -> str:
    sentences = [describe_failure(result)]
    if result.status == "unknown" and result.stop_reason in _EARLY_STOPS:
        sentences.append(f"The run of {result.method} {_EARLY_STOPS[result.stop_reason]}.")
    if result.status == "unknown" and result.lower_bound:
        bound = amount(result.lower_bound, result.instance, ROUND_FLOOR)
        sentences.append(f"It is proved that no solution costs less than {bound}.")
    return " ".join(sentences)
