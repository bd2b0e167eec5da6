"""What a result achieves and proves, in the terms of the user's own objective."""

import math

import numpy as np

from mflp_models.clauses import distance
from mflp_models.geometry import Floats

from ..core.text import counted, format_bound, format_number, format_share
from .protocol import ResultLike
from .service import input_rows, uncovered_shares, unserved_shares

MOST_POINTS_NAMED = 8


def describe_outcome(result: ResultLike) -> list[str]:
    """Return a sentence on the objective, one on the cover, and the points that miss out."""
    if not result.has_solution:
        return []
    instance, lines = result.instance, []
    if instance.objective in ("longest", "count"):
        lines.append(_longest(result) if instance.objective == "longest" else _count(result))
    if instance.radius is not None:
        lines.append(describe_cover(result))
        lines += _missed(result, uncovered_shares(result), "Not covered")
    if instance.unserved_cost is not None:
        lines += _missed(result, unserved_shares(result), "Not served") or [
            "Every point is served."
        ]
    return lines


def describe_cover(result: ResultLike) -> str:
    """Say how much is covered and, if that is the objective, how much could be at most."""
    instance, total = result.instance, float(result.instance.weights.sum())
    share = 1 - float(instance.weights @ uncovered_shares(result)) / total
    most = None
    if instance.objective == "cover" and result.lower_bound is not None:
        most = 1 - result.lower_bound / total
    # With one decimal, a nearly closed gap would look ten times as wide as it is.
    decimals = 1 if most is None or most - share >= 1e-3 else 2
    covered = format_share(share + 1e-12, math.floor, decimals)
    sentence = f"{covered} of demand is within {distance(instance, instance.radius or 0.0)}"
    if most is None or share == 1:
        return f"{sentence}."
    if most - share <= 1e-9:
        return f"{sentence}; no plan covers more."
    return f"{sentence}; no plan covers more than {format_share(most, math.ceil, decimals)}."


def _longest(result: ResultLike) -> str:
    unit = f" {result.instance.distance_unit}".rstrip()
    sentence = f"The longest trip is {format_number(result.cost)}{unit}"
    if not result.lower_bound:
        return f"{sentence}."
    return (
        f"{sentence}; no plan has one below {format_bound(result.lower_bound, result.cost)}{unit}."
    )


def _count(result: ResultLike) -> str:
    k = len(result.centers)
    sentence = f"{counted(k, 'centre')} {'is' if k == 1 else 'are'} enough"
    if not result.lower_bound:
        return f"{sentence}."
    return f"{sentence}; no plan has fewer than {math.ceil(result.lower_bound - 1e-9):,}."


def _missed(result: ResultLike, shares: Floats, title: str) -> list[str]:
    """Name the points that lack the most weight."""
    instance, rows = result.instance, np.flatnonzero(shares)
    if len(rows) == 0:
        return []
    lacking = (instance.weights * shares)[rows]
    shown = rows[np.argsort(-lacking, kind="stable")[:MOST_POINTS_NAMED]]
    numbers = input_rows(instance)
    names = [(instance.names and instance.names[row]) or f"point {numbers[row]}" for row in shown]
    more = f", and {len(rows) - len(shown):,} more" if len(rows) > len(shown) else ""
    part = format_share(lacking.sum() / instance.weights.sum(), decimals=1)
    return [f"{title}: {counted(len(rows), 'point')}, {part} of demand: {'; '.join(names)}{more}."]
