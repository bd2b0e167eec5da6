"""Sentences on what the limits on loads and distances cost, and how they bind."""

import math

import numpy as np

from ..core.text import counted, format_amount, format_number, format_share
from .protocol import ResultLike
from .service import deliveries, full_centers

_AT_LEAST_LOAD = 1e-3  # Whole points seldom add up to it exactly.


def describe_constraints(result: ResultLike) -> list[str]:
    """Return lines on the rise in cost, the loads at their limits, prices and shared points."""
    lines: list[str] = []
    if not result.has_solution:
        return lines
    if result.unconstrained is not None:
        lines.append(_describe_surcharge(result))
    if result.instance.capacity is not None:
        full = len(full_centers(result))
        which = f"{full:,} of {counted(len(result.centers), 'centre')} {_is_or_are(full)}"
        lines.append(f"{which if full else 'No centre is'} full.")
    if (least := result.instance.min_loads_of(len(result.centers), result.sites)) is not None:
        held = int(np.sum((least > 0) & (result.loads <= least * (1 + _AT_LEAST_LOAD))))
        which = f"{held:,} of {counted(len(least), 'centre')} {_is_or_are(held)}"
        lines.append(f"{which if held else 'No centre is'} within 0.1% of the least load.")
    if result.prices is not None and result.prices.any():
        shared = "" if result.instance.split else " and points free to be shared"
        lines.append(
            f"The highest price is {format_amount(result.prices.max(), 4)}, at centre "
            f"{result.prices.argmax()}: what one more unit of capacity would save, with the "
            f"centres held in place{shared}."
        )
    if count := int(np.sum(np.bincount(deliveries(result).points) > 1)):
        lines.append(f"{counted(count, 'point')} {_is_or_are(count)} shared between centres.")
    return lines


def _is_or_are(count: int) -> str:
    return "is" if count == 1 else "are"


def _describe_surcharge(result: ResultLike) -> str:
    """Set the cost against that of the same problem without capacities and limit."""
    instance, free = result.instance, result.unconstrained
    given = {"the capacities": instance.capacity, "the distance limit": instance.max_distance}
    without = "Without " + " and ".join(name for name, value in given.items() if value is not None)
    least = min(free.cost, result.cost)  # These centres are a solution without constraints too.
    extra = result.cost - least
    if extra <= 1e-9 * result.cost:
        return f"{without}, no cheaper solution was found."
    sentence = f"{without}, the best cost found is {format_number(least)}; this one is "
    sentence += f"{format_number(extra, least)} more"
    if not least:
        return f"{sentence}."
    sentence += f", or {format_share(extra / least)}."
    if free.lower_bound and result.lower_bound is not None:
        # The constrained optimum over the free one lies between these two.
        low = max(result.lower_bound / least - 1, 0.0)
        high = result.cost / free.lower_bound - 1
        sentence += (
            f" By the bounds, the two optima differ by between {format_share(low, math.floor)} "
            f"and {format_share(high, math.ceil)}."
        )
    return sentence
