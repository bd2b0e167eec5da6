"""The results for a range of k, and the best k for a cost of opening a centre."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from mflp_models.instance import Instance

from ..core.text import Block, Table, format_amount, format_column, format_number
from ..results.constraint_effects import describe_constraints
from ..results.problem_line import describe_instance
from ..results.record import instance_record, plain
from ..results.result import Result
from ..results.summaries import describe_failure, describe_start
from .comparison import note_lines
from .series import Series


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Series):
    """One result for each k, in rising order.

    Attributes:
        instance: the problem, with the first k.
        results: a `Result` for each k, also where it is infeasible.
        opening_cost: what each new centre adds to a total, or None.
        savings, totals: for each k, what it saves against the one before, and its total.
        best, best_k, best_k_proven: the least total, and whether certified bounds prove that.
        interrupted: whether Ctrl-C cut the sweep short.

    Example:
        >>> from mflp_solvers import sweep
        >>> sweep(Instance([0, 1, 10, 12], k=1), range(1, 4), opening_cost=5).best_k
        2
    """

    instance: Instance
    results: tuple[Result, ...]
    opening_cost: float | None = None
    interrupted: bool = False

    @property
    def labels(self) -> tuple[str, ...]:
        """What each result is called, such as "k = 3"."""
        return tuple(f"k = {result.k}" for result in self.results)

    @property
    def savings(self) -> tuple[float | None, ...]:
        """How much less each k costs than the one before it; None unless both have a solution."""
        costs = [result.cost for result in self.results]
        savings = (before - after for before, after in pairwise(costs))
        return (None, *(saving if math.isfinite(saving) else None for saving in savings))

    @property
    def totals(self) -> tuple[float, ...] | None:
        """Each k's cost plus the opening cost of its new centres."""
        if self.opening_cost is None and self.instance.opening_cost is None:
            return None
        return tuple(result.cost + self._opening(result) for result in self.results)

    @property
    def best(self) -> Result | None:
        """The result of least total, or None without an opening cost or without any solution."""
        totals = self.totals
        return (
            None
            if totals is None or math.isinf(min(totals))
            else self.results[totals.index(min(totals))]
        )

    @property
    def best_k(self) -> int | None:
        """The k of least total, or None without an opening cost."""
        return None if self.best is None else self.best.k

    @property
    def best_k_proven(self) -> bool | None:
        """Whether certified bounds show that no other k of the sweep can have a lower total."""
        return None if self.best is None else not self._rivals(self.best)

    @property
    def leader(self) -> Result:
        """The result that output shows: the best, or else the largest k, with a solution if any."""
        solved = [result for result in self.results if result.has_solution]
        return self.best or (solved or self.results)[-1]

    def __getitem__(self, k: int) -> Result:
        return {result.k: result for result in self.results}[k]

    def to_dict(self) -> dict[str, Any]:
        """Return the document that `mflp sweep --json` prints."""
        summary = {
            "format_version": self.instance.format_version,
            "kind": "sweep",
            "ks": [result.k for result in self.results],
            "savings": self.savings,
            "opening_cost": self.opening_cost,
            "totals": self.totals,
            "best_k": self.best_k,
            "best_k_proven": self.best_k_proven,
            "interrupted": self.interrupted,
            "instance": instance_record(self.instance),
        }
        return plain(summary) | {"results": [result.to_dict() for result in self.results]}

    def table(self) -> Table:
        """Return the cost, bound, gap and saving for each k, and any total."""
        figures = {"saving": [format_number(saving, self._least_cost()) for saving in self.savings]}
        if self.opening_cost is not None:  # The sites' own opening costs are in the cost already.
            figures["total"] = format_column(self.totals or ())
        return self._table({"k": [str(result.k) for result in self.results]}, figures)

    def __repr__(self) -> str:
        ks = [result.k for result in self.results]
        return f"Sweep({self.instance.name!r}, ks={ks}, best_k={self.best_k})"

    def _blocks(self) -> list[Block]:
        effects = describe_constraints(self.leader)
        effects = [f"At k = {self.leader.k}:", *effects] if effects else []
        return [self.heading(), self.table(), self.remarks(), effects]

    def _opening(self, result: Result) -> float:
        return (self.opening_cost or 0.0) * (result.k - len(self.instance.existing))

    def _rivals(self, best: Result) -> list[int]:
        """Return the other values of k whose certified bounds leave room for a lower total."""
        total = best.cost + self._opening(best)
        return [
            other.k
            for other in self.results
            if other is not best and _certified_bound(other) + self._opening(other) < total
        ]

    def heading(self) -> str:
        """Return the line that states the problem."""
        first, last = self.results[0], self.results[-1]
        # The first k may have no new centre, and so say nothing of their capacity.
        ks = f"{first.k} to {last.k}" if last.k > first.k else None
        return describe_instance(last.instance, ks)

    def remarks(self) -> list[str]:
        """Return the choice of k, why any k has no solution, a start's grade, and any notes."""
        lines = [] if self.best is None else self._choice(self.best)
        for status in ("infeasible", "unknown"):
            if failed := [result for result in self.results if result.status == status]:
                ks = ", ".join(str(result.k) for result in failed)
                which = f" At k = {failed[-1].k}:" if len(failed) > 1 and failed[-1].reason else ""
                lines.append(
                    f"For k = {ks} the status is {status}.{which} {describe_failure(failed[-1])}"
                )
        if (first := self.results[0]).start_cost is not None:
            lines.append(f"At k = {first.k}: {describe_start(first)}")
        if self.interrupted:
            lines.append(f"The sweep was interrupted at k = {self.results[-1].k}.")
        return lines + note_lines(dict(zip(self.labels, self.results, strict=True)))

    def _choice(self, best: Result) -> list[str]:
        total = format_number(best.cost + self._opening(best))
        price = "With the sites' opening costs"
        if self.opening_cost is not None:
            price = f"At {format_amount(self.opening_cost, 12)} for each new centre"
        lines = [f"{price}, the best k is {best.k}, with a total of {total}."]
        if rivals := ", ".join(map(str, self._rivals(best))):
            lines.append(f"That is not proved: no bound rules out k = {rivals}.")
        elif len(self.results) > 1:
            lines.append("The bounds prove that no other k in the table does better.")
        if best is self.results[-1] and best.cost > (self.opening_cost or 0.0):
            lines.append("It is the largest k tried, so a larger one may be better.")
        if best is self.results[0] and best.k > max(1, len(self.instance.existing)):
            lines.append("It is the smallest k tried, so a smaller one may be better.")
        return lines


def _certified_bound(result: Result) -> float:
    return (result.lower_bound or 0.0) if result.certificate else 0.0
