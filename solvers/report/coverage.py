"""Service as planners ask for it: the share of demand within each distance of its centre."""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from mflp_models.distances import TOLERANCE
from mflp_models.geometry import Floats

from ..core.text import Table, format_share
from ..results.result import Result
from ..results.service import deliveries, is_weighted, unserved_shares
from .wording import length

_EVEN_STEPS_UP_TO = 0.95  # of the demand; a few remote points must not stretch every step
_SLACK = 1e-12


class Coverage:
    """How far the demand of one result travels. A shared point counts by its shares."""

    def __init__(self, result: Result) -> None:
        served = deliveries(result)
        order = np.argsort(served.distances)
        order = order[served.weights[order] > 0]
        self._distances = served.distances[order]
        totals = np.cumsum(served.weights[order])
        self.serves_all = not (result.instance.weights @ unserved_shares(result))
        whole = totals[-1] if self.serves_all else result.instance.weights.sum()
        self._shares = np.append(0, totals / whole)

    def within(self, distances: Any) -> Floats:
        """Return the share of demand that is served from each distance or nearer."""
        limits = np.multiply(distances, 1 + _SLACK)
        return self._shares[np.searchsorted(self._distances, limits, side="right")]

    def distance_for(self, share: float) -> float:
        """Return the least distance within which that share of the served demand lies."""
        wanted = share * self._shares[-1] * (1 - _SLACK)
        place = -1 if share >= 1 else np.searchsorted(self._shares[1:], wanted)
        return float(self._distances[place]) if len(self._distances) else 0.0


def coverage_table(
    panels: Sequence[tuple[str, Result]], like: Result
) -> tuple[Table, list[dict[int, float]]]:
    """Return each result's share within round distances, as text and as numbers by column."""
    coverages = [Coverage(result) for _, result in panels]
    limits = _round_distances(Coverage(like), max(one.distance_for(1) for one in coverages))
    shares = np.column_stack([coverage.within(limits) for coverage in coverages])
    titles = [label for label, _ in panels] if len(panels) > 1 else [f"share of {_demand(like)}"]
    rows = [
        [_at_most(limit, like), *map(_percent, row)]
        for limit, row in zip(limits, shares, strict=True)
    ]
    return Table(["within", *titles], rows), [dict(enumerate(row, 1)) for row in shares]


def describe_coverage(result: Result, label: str = "") -> str:
    """Say within which distances half, nine tenths and all of the demand are served."""
    coverage = Coverage(result)
    half, most, everything = (
        _at_most(coverage.distance_for(share), result) for share in (0.5, 0.9, 1)
    )
    opening = f"For {label}, half" if label else "Half"
    verb = "is" if is_weighted(result.instance) else "are"
    served = f"{verb} served" if coverage.serves_all else f"that {verb} served {verb}"
    return (
        f"{opening} of {_demand(result)} {served} "
        f"within {half}, 90% within {most}, and all within {everything}. Shares are rounded down."
    )


def _round_distances(coverage: Coverage, longest: float) -> list[float]:
    """Return even steps over most of the demand, then doubling ones, and last the longest."""
    usual = coverage.distance_for(_EVEN_STEPS_UP_TO) or longest
    if not usual:
        return [0.0]
    ticks = MaxNLocator(8, steps=[1, 2, 2.5, 5, 10]).tick_values(0, usual)
    limits = [float(f"{tick:.4g}") for tick in ticks if tick > 0]
    limits += [float(f"{limits[-1] * factor:.4g}") for factor in (2, 4)]
    return [*(limit for limit in limits if limit < longest * (1 - 1e-3)), longest]


def _at_most(distance: float, result: Result) -> str:
    """Round up, but not past a limit that the distance only exceeds by its tolerance."""
    return length(distance * (1 - 2 * TOLERANCE), result.instance, ROUND_CEILING)


def _percent(share: float) -> str:
    """Round down, so that only the whole of the demand reads 100%."""
    return format_share(min(share + _SLACK, 0.9995) if share < 1 else 1, math.floor, decimals=1)


def _demand(result: Result) -> str:
    return "the demand" if is_weighted(result.instance) else "the points"
