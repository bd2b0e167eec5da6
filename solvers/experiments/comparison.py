"""The results of several methods on one instance."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from mflp_models.instance import Instance

from ..core.text import Table, as_html, as_text, format_bound, format_gap, format_number
from ..methods.table import METHODS
from ..results.constraint_effects import describe_constraints
from ..results.problem_line import describe_instance
from ..results.record import instance_record, plain
from ..results.result import Result
from ..results.summaries import describe_failure, describe_start
from ..results.tables import method_table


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
        """Return each method's cost, the best bound, the gap and the time."""
        return method_table(self.results)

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
            return f"{proved} {describe_failure(best)}"
        if not best.has_solution:
            return describe_failure(self[self.bound_method or best.method])
        verdict = "no method here proved a bound"
        if best.gap is not None:
            claim = f"the optimum is at most {format_gap(best.gap)} lower"
            verdict = f"{self.bound_method} proved that {claim if best.gap else 'it is optimal'}"
        return f"The best cost is {format_number(best.cost)}; {verdict}."

    def _remarks(self) -> list[str]:
        best = self.best
        lines = [self._verdict()]
        lines += [
            f"On its own, {method} proved a bound of {format_bound(bound, best.cost)}."
            for method, bound in self.bounds.items()
            if best.has_solution and bound != self.bounds[self.bound_method or method]
        ]
        lines += describe_constraints(best)
        if best.start_cost is not None:
            lines.append(describe_start(best))
        return lines + method_notes(self)


def method_notes(comparison: Comparison) -> list[str]:
    """Return the methods' notes, then why any method was skipped."""
    lines = note_lines({result.method: result for result in comparison})
    return lines + [f"Skipped {name}: {reason}." for name, reason in comparison.skipped.items()]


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
