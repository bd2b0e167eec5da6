"""The report's sentences. Each holds for the digits it shows: gaps round up and bounds down."""

from decimal import ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal

from mflp_models.instance import Instance

from ..core.text import format_gap
from ..results.result import Result
from ..results.summaries import is_weighted

_EARLY_STOPS = {
    "time_limit": "stopped at its time limit",
    "iteration_limit": "stopped at its iteration limit",
    "interrupted": "was interrupted",
}


def number(value: float, digits: int = 7, rounding: str = ROUND_HALF_EVEN) -> str:
    """Write `value` to so many significant digits, keeping every digit before the point."""
    exact = Decimal(repr(float(value)))
    is_plain = value == 0 or 1e-6 <= abs(value) < 1e15
    precision = max(digits, exact.adjusted() + 1) if is_plain else digits
    return format(exact.normalize(Context(precision, rounding)), ",f" if is_plain else "e")


def amount(cost: float, instance: Instance, rounding: str = ROUND_HALF_EVEN) -> str:
    """Write a cost, with its unit if it has one."""
    return f"{number(cost, rounding=rounding)} {cost_unit(instance)}".rstrip()


def cost_unit(instance: Instance) -> str:
    """Return the unit of a cost, which is known only on the globe."""
    if not instance.on_globe:
        return ""
    return f"weight\u00a0×\u00a0{instance.unit}" if is_weighted(instance) else instance.unit


def cost_name(instance: Instance) -> str:
    """Say what the cost is."""
    return "total weighted distance" if is_weighted(instance) else "total distance"


def counted(count: int, noun: str) -> str:
    """Write "1 centre" or "1,200 points"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def headline(result: Result) -> str:
    """State the cost, and at most how far from optimal it is."""
    instance = result.instance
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
    mean = f"{number(result.cost / instance.weights.sum(), 4)} {instance.unit * instance.on_globe}"
    sentences = [
        f"The mean distance to a centre is {mean.rstrip()}{', by weight' * is_weighted(instance)}.",
        f"The centres come from the method {result.method}.",
    ]
    if result.stop_reason in _EARLY_STOPS:
        sentences.append(f"The run {_EARLY_STOPS[result.stop_reason]}.")
    gap, lower_bound = result.gap, result.lower_bound
    if lower_bound is None or gap is None:
        sentences.append("There is no lower bound; the method exact proves one.")
    elif gap >= 1:
        sentences.append("No useful lower bound was proved.")
    elif gap > 0:
        keeping = " that keeps the existing centres" if len(instance.existing) else ""
        bound = amount(lower_bound, instance, ROUND_FLOOR)
        sentences.append(f"It is proved that no placement{keeping} costs less than {bound}.")
        if result.status == "optimal":
            tolerance = number(100 * result.options["gap"])
            sentences.append(f"That counts as optimal, at a tolerance of {tolerance}%.")
    return " ".join(sentences)
