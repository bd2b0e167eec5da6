"""Dolan–Moré performance profiles. A problem is an instance, a k and a seed."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .rows import TIE, Row, grouped

# Shorter times are noise, and a ratio needs a positive one.
SHORTEST_SECONDS = 1e-3


class Point(NamedTuple):
    """On `share` of the problems, the method is within a factor `ratio` of the best."""

    ratio: float
    share: float


@dataclass(frozen=True)
class Profiles:
    """For each method, the corners of its step function."""

    problems: int
    tolerance: float
    cost: dict[str, list[Point]]
    time: dict[str, list[Point]]

    def points(self) -> list[tuple[str, str, float, float]]:
        """Return every corner as (measure, method, ratio, share)."""
        return [
            (measure, method, *point)
            for measure, curves in (("cost", self.cost), ("time", self.time))
            for method, curve in curves.items()
            for point in curve
        ]


def performance_profiles(rows: Sequence[Row], tolerance: float) -> Profiles:
    """Compare the methods on each problem that all have tried and at least one has solved.

    A run without a solution has an infinite ratio. So has, in time, a run whose cost is more than
    `tolerance` above the best: a quick wrong answer is no solution.
    """
    problems = [
        runs
        for runs in grouped(rows, lambda row: (row.instance, row.k, row.seed)).values()
        if all(run.status != "pending" for run in runs)
        and any(run.cost is not None for run in runs)
    ]
    cost: dict[str, list[float]] = {row.method: [] for row in rows if problems}
    time: dict[str, list[float]] = {method: [] for method in cost}
    for runs in problems:
        cost_ratios = _ratios([math.inf if run.cost is None else run.cost for run in runs])
        seconds = [
            max(run.seconds or 0, SHORTEST_SECONDS) if _solved(ratio, tolerance) else math.inf
            for run, ratio in zip(runs, cost_ratios, strict=True)
        ]
        for run, cost_ratio, time_ratio in zip(runs, cost_ratios, _ratios(seconds), strict=True):
            cost[run.method].append(cost_ratio)
            time[run.method].append(time_ratio)
    return Profiles(len(problems), tolerance, _curves(cost), _curves(time))


def _solved(cost_ratio: float, tolerance: float) -> bool:
    return math.isfinite(cost_ratio) and cost_ratio <= 1 + tolerance


def _ratios(values: list[float]) -> list[float]:
    best = min(values)
    return [
        1.0 if value <= best * (1 + TIE) else value / best if best else math.inf for value in values
    ]


def _curves(ratios: dict[str, list[float]]) -> dict[str, list[Point]]:
    curves: dict[str, list[Point]] = {method: [] for method in ratios}
    for method, own in ratios.items():
        counts, within = Counter(filter(math.isfinite, own)), 0
        for ratio in sorted({1.0, *counts}):
            within += counts[ratio]
            curves[method].append(Point(ratio, within / len(own)))
    return curves
