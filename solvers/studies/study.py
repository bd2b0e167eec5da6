"""What a study found, and its summary."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from statistics import fmean, median
from typing import Any

from ..core.text import MISSING, Table, as_html, as_text, format_bound, format_gap, format_number
from ..results.record import plain
from ..results.tables import format_status
from .profiles import Profiles, performance_profiles
from .rows import FINISHED, TIE, Row, best_of, by_case, gap_of, grouped

PROFILE_FIELDS = ("measure", "method", "ratio", "share")
_MOST_ERRORS_SHOWN = 10


@dataclass(frozen=True, repr=False)
class Study:
    """The outcome of `run_study`. Print it for a summary.

    Attributes:
        rows: one for each run, with the columns of runs.csv as attributes.
        reused: how many of the runs were found finished in the folder.
        interrupted: whether Ctrl-C stopped the study.
        tolerance: how far above the best cost a run may be and count in the time profile.
        gaps: for each method, the proven gap within which its runs are optimal.
        format_version: the highest that any instance's records have.
    """

    rows: tuple[Row, ...]
    reused: int
    interrupted: bool
    tolerance: float
    gaps: Mapping[str, float] = field(default_factory=dict)
    format_version: int = 1

    def table(self) -> Table:
        """Return a line for each method."""
        header = ["method", "finished", "failed", "optimal", "best"]
        header += ["mean excess", "worst excess", "median seconds"]
        by_method = grouped(self.rows, lambda row: row.method)
        lines = [_method_line(method, rows) for method, rows in by_method.items()]
        for status in ("infeasible", "unknown"):
            if any(row.status == status for row in self.rows):
                header.append(status)
                for line, rows in zip(lines, by_method.values(), strict=True):
                    line.append(str(sum(row.status == status for row in rows)))
        return Table(header, lines)

    def to_dict(self) -> dict[str, Any]:
        """Return the content of study.json."""
        points = self._profiles().points()
        return plain(
            {
                "format_version": self.format_version,
                "kind": "study",
                "interrupted": self.interrupted,
                **_counts(self.rows),
                "reused": self.reused,
                "tolerance": self.tolerance,
                "runs": [asdict(row) for row in self.rows],
                "profiles": [dict(zip(PROFILE_FIELDS, point, strict=True)) for point in points],
            }
        )

    def __str__(self) -> str:
        return as_text(*self._blocks())

    def __repr__(self) -> str:
        return f"<Study of {self._headline()}>"

    def _repr_html_(self) -> str:
        return as_html(*self._blocks())

    def _profiles(self) -> Profiles:
        return performance_profiles(self.rows, self.tolerance)

    def _headline(self) -> str:
        counts = _counts(self.rows)
        parts = [f"{count:,} {state}" for state, count in counts.items() if count]
        if self.reused:
            parts[0] += f" ({self.reused:,} of them earlier)"
        return f"{len(self.rows):,} run{'s' * (len(self.rows) != 1)}: {', '.join(parts)}"

    def _blocks(self) -> list[str | Table | list[str]]:
        cases = Table(
            ["instance", "k", "best cost", "lower bound", "gap", "reached by"],
            [_case_line(rows) for rows in by_case(self.rows).values()],
        )
        meanings = {method: format_status("optimal", gap) for method, gap in self.gaps.items()}
        return [
            f"{self._headline()}.",
            self.table(),
            '"best" and "excess" refer to the lowest cost of any run on that instance and k.',
            [
                f'For {name}, "optimal" is {text}.'
                for name, text in meanings.items()
                if text != "optimal"
            ],
            cases,
            _error_lines(self.rows),
            _next_step(self.rows),
        ]


def _counts(rows: tuple[Row, ...] | list[Row]) -> dict[str, int]:
    statuses = Counter(row.status for row in rows)
    finished = sum(statuses[status] for status in FINISHED)
    return {"finished": finished, "failed": statuses["failed"], "pending": statuses["pending"]}


def _next_step(rows: tuple[Row, ...]) -> str:
    counts = _counts(rows)
    if counts["pending"]:
        return "Run the study again to do the runs that have not finished."
    return "Running the study again repeats only the failed runs." if counts["failed"] else ""


def _is_best(row: Row) -> bool:
    return row.excess is not None and row.excess <= TIE


def _method_line(method: str, rows: list[Row]) -> list[str]:
    def statistic(function: Callable[[list[float]], float], values: list[float], form: str) -> str:
        return format(function(values), form) if values else MISSING

    counts = _counts(rows)
    finished = [row for row in rows if row.status in FINISHED]
    solved = [row for row in rows if row.cost is not None]
    excess = [float("inf") if row.excess is None else row.excess for row in solved]
    return [
        method,
        str(counts["finished"]),
        str(counts["failed"]),
        str(sum(row.status == "optimal" for row in rows)),
        str(sum(map(_is_best, rows))),
        statistic(fmean, excess, ".3%"),
        statistic(max, excess, ".3%"),
        statistic(median, [row.seconds or 0 for row in finished], ".3f"),
    ]


def _case_line(rows: list[Row]) -> list[str]:
    cost, bound = best_of(rows)
    gap = None if cost is None or bound is None else gap_of(rows[0], cost, bound)
    winners = ", ".join(dict.fromkeys(row.method for row in rows if _is_best(row)))
    numbers = [format_number(cost), format_bound(bound, cost), format_gap(gap)]
    if cost is None and any(row.status == "infeasible" for row in rows):
        numbers = ["infeasible", MISSING, MISSING]
    k = rows[0].k or ("free" if rows[0].n else MISSING)
    return [rows[0].instance, str(k), *numbers, winners or MISSING]


def _error_lines(rows: tuple[Row, ...]) -> list[str]:
    errors = grouped((row for row in rows if row.error), lambda row: (row.instance, row.error))
    lines = []
    for (instance, error), failed in errors.items():
        methods = ", ".join(dict.fromkeys(row.method for row in failed))
        lines.append(f"{len(failed):,} failed on {instance} ({methods}): {error}")
    if len(lines) > _MOST_ERRORS_SHOWN:
        more = len(lines) - _MOST_ERRORS_SHOWN
        lines[_MOST_ERRORS_SHOWN:] = [f"runs.csv has {more:,} more errors."]
    return lines
