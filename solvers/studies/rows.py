"""One row for each run."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from ..results.result import relative_gap

Key = TypeVar("Key", bound=Hashable)

# Costs this close are one solution, reached with different rounding.
TIE = 1e-6
FINISHED = ("optimal", "feasible", "infeasible", "unknown")


@dataclass(frozen=True)
class Row:
    """A line of runs.csv. The manual describes each field."""

    instance: str
    k: int | None
    method: str
    seed: int
    status: str = "pending"
    cost: float | None = None
    lower_bound: float | None = None
    gap: float | None = None
    seconds: float | None = None
    stop_reason: str | None = None
    excess: float | None = None
    study_gap: float | None = None
    n: int | None = None
    version: str | None = None
    key: str | None = None
    error: str | None = None
    covered: float | None = None
    total_weight: float | None = None  # under the objective cover, whose gap is measured from it


def result_fields(record: Mapping[str, Any]) -> dict[str, Any]:
    """Return what a row takes from a result's record, or raise if the record is damaged."""
    bounds = {name: record[name] for name in ("lower_bound", "gap")}
    bounds["covered"] = record.get("covered")
    status = FINISHED[FINISHED.index(record["status"])]
    return {
        "status": status,
        "cost": float(record["cost"]) if status in ("optimal", "feasible") else None,
        **{name: None if value is None else float(value) for name, value in bounds.items()},
        "seconds": float(record["seconds"]),
        "stop_reason": str(record["stop_reason"]),
        "version": str(record["versions"]["mflp"]),
    }


def failure_fields(error: str | None) -> dict[str, Any]:
    """Return what a row holds for a run that failed."""
    return {"status": "failed", "error": error}


def graded(rows: list[Row]) -> list[Row]:
    """Measure each run against the best cost and bound of any run on its instance and k."""
    best = {case: best_of(group) for case, group in by_case(rows).items()}

    def grade(row: Row) -> Row:
        cost, bound = best[row.instance, row.k]
        if row.cost is None or cost is None:
            return row
        # Nothing finite says how far a positive cost is above zero.
        excess = row.cost / cost - 1 if cost else None if row.cost else 0.0
        gap = None if bound is None else gap_of(row, row.cost, bound)
        return replace(row, excess=excess, study_gap=gap)

    return [grade(row) for row in rows]


def gap_of(row: Row, cost: float, bound: float) -> float | None:
    """Return the gap between a cost and a bound of the row's instance."""
    return relative_gap(cost, min(bound, cost), row.total_weight)


def best_of(rows: list[Row]) -> tuple[float | None, float | None]:
    """Return the lowest cost and the highest bound."""
    costs = [row.cost for row in rows if row.cost is not None]
    bounds = [row.lower_bound for row in rows if row.lower_bound is not None]
    return min(costs, default=None), max(bounds, default=None)


def by_case(rows: Iterable[Row]) -> dict[tuple[str, int | None], list[Row]]:
    """Group rows by instance and k."""
    return grouped(rows, lambda row: (row.instance, row.k))


def grouped(rows: Iterable[Row], key: Callable[[Row], Key]) -> dict[Key, list[Row]]:
    """Group rows, in the order in which the groups first appear."""
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return dict(groups)
