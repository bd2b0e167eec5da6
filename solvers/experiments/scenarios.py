"""The results for variants of one problem, and how each one's plan fares in the others."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any

from mflp_models.instance import Instance

from ..core.text import MISSING, Block, Table, counted, format_column, format_share
from ..results.problem_line import describe_instance
from ..results.record import plain
from ..results.result import Result
from ..results.service import trip_lengths, unserved_shares
from ..results.summaries import describe_failure, describe_start
from .comparison import note_lines
from .series import Series

FORMAT_VERSION = 3  # the first that has scenarios
ROUNDING = 1e-9  # Costs that differ by no more than this share are equal.
_WIDEST_TABLE = 100  # characters; beyond it, the regret table numbers its columns
_MOST_MISFITS_TOLD = 6

Pair = tuple[str, str]  # the scenario that a plan was made for, and the one that it is tried in


@dataclass(frozen=True, eq=False, repr=False)
class Scenarios(Series):
    """One result for each scenario, by its name. A result's centres are that scenario's *plan*.

    Attributes:
        names: the scenarios' names, in the order given.
        results: a `Result` for each, also where it has no solution.
        regret: `regret[a, b]` is the share by which a's plan, allocated anew in b, costs more
            than b's own. It is infinite if the plan does not fit b, and None if either has none.
        trials: `trials[a, b]` is the `Result` behind that figure; its `reason` explains a misfit.
        safest: the name of the plan whose worst regret is least; None if none fits everywhere.
        interrupted: whether Ctrl-C cut the work short.

    Example:
        >>> from mflp_solvers import scenarios
        >>> west, east = (Instance([0, 10], 1, weights) for weights in ([2, 1], [1, 3]))
        >>> scenarios({"west": west, "east": east}).regret["west", "east"]
        2.0
    """

    names: tuple[str, ...]
    results: tuple[Result, ...]
    trials: Mapping[Pair, Result]
    interrupted: bool = False

    @property
    def labels(self) -> tuple[str, ...]:
        """The scenarios' names."""
        return self.names

    @property
    def instance(self) -> Instance:
        """The first scenario's problem."""
        return self.results[0].instance

    @cached_property
    def regret(self) -> Mapping[Pair, float | None]:
        """By plan and scenario, the share by which the plan costs more than the scenario's own."""
        return MappingProxyType(
            {(a, b): self._regret(a, b) for a in self.names for b in self.names}
        )

    def worst_regret(self, plan: str) -> float | None:
        """Return a plan's highest regret over the scenarios that have a solution."""
        regrets = [self.regret[plan, name] for name in self._solved]
        return None if None in regrets else max((r or 0.0 for r in regrets), default=None)

    @property
    def safest(self) -> str | None:
        """The name of the plan whose worst regret is least, if any is finite."""
        worst = {name: self.worst_regret(name) for name in self.names}
        finite = {name: r for name, r in worst.items() if r is not None and math.isfinite(r)}
        return min(finite, key=finite.__getitem__, default=None)

    @property
    def leader(self) -> Result:
        """The result that output shows: the safest, or else the first with a solution."""
        return self[self.safest or (self._solved or self.names)[0]]

    def __getitem__(self, name: str) -> Result:
        return dict(zip(self.names, self.results, strict=True))[name]

    def to_dict(self) -> dict[str, Any]:
        """Return the document that `mflp scenarios --json` prints."""
        summary = {
            "format_version": FORMAT_VERSION,
            "kind": "scenarios",
            "names": self.names,
            "regret": [[self.regret[a, b] for b in self.names] for a in self.names],
            "safest": self.safest,
            "interrupted": self.interrupted,
        }
        trials = [{"plan": a, "scenario": b, **t.to_dict()} for (a, b), t in self.trials.items()]
        return plain(summary) | {"results": [one.to_dict() for one in self], "trials": trials}

    def heading(self) -> str:
        """Return the line that states the first scenario's problem."""
        count = counted(len(self), "scenario")
        return f"{count}, of which the first is {describe_instance(self.instance)}"

    def table(self) -> Table:
        """Return each scenario's cost, bound, gap and service."""
        names = {"scenario": list(self.names)}
        if {result.instance.k for result in self} != {
            self.instance.k or 0
        }:  # It varies, or is free.
            names["k"] = [str(len(result.centers) or MISSING) for result in self]
        service = self.service()
        figures = {
            "mean trip": format_column(service["mean_distance"]),
            "longest": format_column(service["longest_distance"]),
        }
        if "unserved_share" in service:
            shares = service["unserved_share"]
            figures["unserved"] = [MISSING if s is None else format_share(s) for s in shares]
        return self._table(names, figures)

    def service(self) -> dict[str, list[float | None]]:
        """Return each scenario's mean and longest trip, and any share of weight left unserved."""
        trips = [trip_lengths(one) if one.has_solution else (None, None) for one in self]
        columns = {
            "mean_distance": [mean for mean, _ in trips],
            "longest_distance": [longest for _, longest in trips],
        }
        if any(result.instance.unserved_cost is not None for result in self):
            columns["unserved_share"] = [_unserved_share(result) for result in self]
        return columns

    def regret_table(self) -> Table:
        """Return a row for each plan, with its regret in each scenario and at worst."""
        plans, titles = list(self.names), list(self.names)
        if sum(len(name) + 2 for name in [*titles, max(plans, key=len)]) > _WIDEST_TABLE:
            titles = [f"({number})" for number in range(1, len(self) + 1)]
            plans = [f"{title} {name}" for title, name in zip(titles, plans, strict=True)]
        rows = [
            [plan, *(self._cell(a, b) for b in self.names), self._worst_cell(a)]
            for plan, a in zip(plans, self.names, strict=True)
        ]
        return Table(["plan for", *titles, "at worst"], rows)

    def remarks(self) -> list[str]:
        """Return the safest plan, why any scenario or cell has no figure, and any notes."""
        lines = []
        if len(self._solved) > 1 and self.safest is not None:
            worst = self._worst_cell(self.safest)
            lines.append(f"The plan for {self.safest} is the safest: its worst regret is {worst}.")
        for name, result in zip(self.names, self.results, strict=True):
            if not result.has_solution:
                lines.append(f"{name} is {result.status}. {describe_failure(result)}")
            elif result.start_cost is not None:
                lines.append(f"{name}: {describe_start(result)}")
        misfits = [
            f"The plan for {a} does not fit {b}: {trial.reason}."
            for (a, b), trial in self.trials.items()
            if self[b].has_solution and not trial.has_solution
        ]
        lines += misfits[:_MOST_MISFITS_TOLD]
        if more := len(misfits[_MOST_MISFITS_TOLD:]):
            lines.append(f"The JSON document has the reasons for {counted(more, 'more misfit')}.")
        if self.interrupted:
            lines.append("The work was interrupted, so scenarios or regrets may be missing.")
        elif any(self.worst_regret(name) is None for name in self._solved):
            lines.append("The time ran out before every plan was tried in every scenario.")
        return lines + note_lines(dict(zip(self.names, self.results, strict=True)))

    def __repr__(self) -> str:
        return f"Scenarios({list(self.names)}, safest={self.safest!r})"

    def _blocks(self) -> list[Block]:
        meaning = "Regret: how much more a plan's centres cost in a scenario than its own plan."
        regrets: list[Block] = [meaning, self.regret_table()] if len(self) > 1 else []
        return [self.heading(), self.table(), *regrets, self.remarks()]

    @cached_property
    def _solved(self) -> list[str]:
        return [name for name, one in zip(self.names, self, strict=True) if one.has_solution]

    def _regret(self, plan: str, scenario: str) -> float | None:
        own = self[scenario]
        trial = own if plan == scenario else self.trials.get((plan, scenario))
        if trial is None or not own.has_solution:
            return None
        if math.isclose(trial.cost, own.cost, rel_tol=ROUNDING):
            return 0.0
        return trial.cost / own.cost - 1 if own.cost else math.inf

    def _cell(self, plan: str, scenario: str) -> str:
        regret = self.regret[plan, scenario]
        if regret is None:
            return "not tried" if {plan, scenario} <= set(self._solved) else "no solution"
        if math.isfinite(regret):
            return format_share(regret)
        return "infinite" if self.trials[plan, scenario].has_solution else "does not fit"

    def _worst_cell(self, plan: str) -> str:
        if self.worst_regret(plan) is None:
            return MISSING
        return self._cell(plan, max(self._solved, key=lambda name: self.regret[plan, name] or 0.0))


def _unserved_share(result: Result) -> float | None:
    weights = result.instance.weights
    return float(weights @ unserved_shares(result) / weights.sum()) if result.has_solution else None
