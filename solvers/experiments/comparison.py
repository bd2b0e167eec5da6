"""The results of several methods on one instance."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from mflp_models.instance import Instance

from ..core.text import MISSING, Table, as_html, as_text, format_bound, format_gap, format_number
from ..methods.table import METHODS
from ..outside import GIVEN, is_outside, method_of
from ..results.constraint_effects import describe_constraints
from ..results.problem_line import describe_instance
from ..results.record import instance_record, plain
from ..results.result import Result, relative_gap
from ..results.summaries import describe_failure, describe_start
from ..results.tables import least_cost, method_table


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The results of several methods, which all carry the best bound.

    Attributes:
        instance: the problem.
        results: one for each method that ran, in the order asked for.
        skipped: why each other method did not run.
        bounds: each proving method's own bound.
        spare_proof: where the best bound has no certificate, the best that has one: its
            `method`, `lower_bound`, `bound_source` and `certificate`.
        interrupted: whether Ctrl-C cut the comparison short.
        best, lower_bound, bound_method: the result of least cost, the best bound, and its prover.

    Example:
        >>> from mflp_solvers import compare
        >>> comparison = compare(Instance([0, 1, 10, 12], k=2), ["cooper", "exact"])
        >>> comparison["cooper"].status, comparison.bound_method
        ('optimal', 'exact')
    """

    instance: Instance
    results: tuple[Result, ...]
    skipped: Mapping[str, str] = field(default_factory=dict)
    bounds: Mapping[str, float] = field(default_factory=dict)
    spare_proof: Mapping[str, Any] | None = None
    interrupted: bool = False

    @property
    def best(self) -> Result:
        """The result of least cost."""
        return min(self.results, key=lambda result: result.cost)

    @property
    def lower_bound(self) -> float | None:
        """The best bound, or None if no method proved one."""
        return self.best.lower_bound

    @property
    def bound_method(self) -> str | None:
        """The method that proved the best bound."""
        return best_prover(self.bounds)

    def __getitem__(self, method: str) -> Result:
        return {result.method: result for result in self.results}[method]

    def __iter__(self) -> Iterator[Result]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def to_dict(self) -> dict[str, Any]:
        """Return the document that `mflp compare --json` prints."""
        summary = {
            "format_version": self.instance.format_version,
            "kind": "comparison",
            "k": self.instance.k,
            "best_method": self.best.method,
            "lower_bound": self.lower_bound,
            "bound_method": self.bound_method,
            "bounds": self.bounds,
            "start_cost": self.best.start_cost,
            "start_gap": self.best.start_gap,
            "skipped": self.skipped,
            "interrupted": self.interrupted,
            "instance": instance_record(self.instance),
        }
        return plain(summary) | {
            "results": [result.to_dict() for result in self.results],
            "spare_proof": self.spare_proof
            and {**self.spare_proof, "lower_bound": plain(self.spare_proof["lower_bound"])},
        }

    def table(self) -> Table:
        """Return each method's cost, the best bound and the gap, its own, and the time."""
        table = method_table(self.results)
        columns = list(zip(table.header, map(list, zip(*table.rows, strict=True)), strict=True))
        least, after = least_cost(self.results), table.header.index("gap") + 1
        if any(method_of(result) == GIVEN for result in self.results):
            columns.insert(after, ("reallocating saves", [_saving(one, least) for one in self]))
            return Table.of_columns(c for c in columns if c[0] not in ("seconds", "stopped"))
        if self.bounds and least is not None and len(self.results) > 1:
            columns[after:after] = [
                ("own bound", [format_bound(self.bounds.get(one.method), least) for one in self]),
                ("own gap", [format_gap(self.own_gap(one)) for one in self]),
            ]
        return Table.of_columns(columns)

    def own_gap(self, result: Result) -> float | None:
        """Return the gap that a method proved by itself, or None if it has no bound of its own."""
        return relative_gap(result.cost, self.bounds.get(result.method), self.instance.gap_scale)

    def __str__(self) -> str:
        return as_text(describe_instance(self.instance), self.table(), self._remarks())

    def __repr__(self) -> str:
        methods = [result.method for result in self.results]
        return f"Comparison({self.instance!r}, methods={methods}, lower_bound={self.lower_bound!r})"

    def _repr_html_(self) -> str:
        return as_html(describe_instance(self.instance), self.table(), self._remarks())

    def _verdict(self) -> str:
        best = self.best
        if best.status == "infeasible":
            proved = f"The problem is infeasible, as {self.bound_method} proved."
            return f"{proved} {describe_failure(self[self.bound_method or best.method])}"
        if not best.has_solution:
            first = self[self.bound_method or best.method]
            return "No row has a solution." if _has_failed(first) else describe_failure(first)
        verdict = "no method here proved a bound"
        if best.gap is not None:
            claim = f"the optimum is at most {format_gap(best.gap)} lower"
            verdict = f"{self.bound_method} proved that {claim if best.gap else 'it is optimal'}"
        return f"The best cost is {format_number(best.cost)}; {verdict}."

    def _remarks(self) -> list[str]:
        best = self.best
        lines = [self._verdict()]
        lines += describe_constraints(best)
        if best.start_cost is not None and method_of(best) != GIVEN:
            lines.append(describe_start(best))
        return lines + method_notes(self)


def method_notes(comparison: Comparison) -> list[str]:
    """Return the methods' notes, then why any failed or was skipped."""
    lines = note_lines({result.method: result for result in comparison})
    lines += [_failure(result) for result in comparison if _has_failed(result)]
    return lines + [f"Skipped {name}: {reason}." for name, reason in comparison.skipped.items()]


def _has_failed(result: Result) -> bool:
    return is_outside(method_of(result)) and not result.has_solution


def _failure(result: Result) -> str:
    line = f"No solution from {result.method}: {(result.reason or '').rstrip('.')}."
    if method_of(result) == GIVEN and result.start_cost is not None:
        line += f" Reallocated, its centres cost {format_number(result.start_cost)}."
    return line


def _saving(result: Result, like: float | None) -> str:
    """Write what the best allocation to a given solution's centres would save."""
    if method_of(result) != GIVEN or result.start_cost is None or not result.has_solution:
        return MISSING
    return format_number(result.cost - result.start_cost, like)


def note_lines(results: Mapping[str, Result]) -> list[str]:
    """Return each distinct note once, with the labels of the results that have it."""
    labels: dict[str, list[str]] = {}
    for label, result in results.items():
        for note in result.notes:
            labels.setdefault(note, []).append(label)
    return [f"Note ({', '.join(owners)}): {note}" for note, owners in labels.items()]


def best_prover(bounds: Mapping[str, float]) -> str | None:
    """Return the method with the highest bound; at a tie, one that gives a certificate."""
    certified = {name for name, method in METHODS.items() if method.certified}
    return max(bounds, key=lambda name: (bounds[name], name in certified, name), default=None)
