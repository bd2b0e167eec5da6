"""What a plugin found, in the model's terms."""

import logging
import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pyomo.environ as pyo

from ..core.proposal import StopReason
from ..results.result import Result
from .checking import checked_objective
from .extended.findings import Verdict, proven_gap
from .extended.recognition import Use

NO_START = "The model has no values to start from."
UNBOUNDED = "If the rows can be met at all, the objective improves without end."
_NOT_FOUND = "No solution was found, and none was ruled out. Nothing was loaded."
_MOST_NAMED = 8

logger = logging.getLogger("mflp")


class RowsOfBound(NamedTuple):
    """The added constraints and narrowed variables, by how far the bound uses them."""

    used: tuple[Any, ...] = ()
    in_part: tuple[Any, ...] = ()
    left_out: tuple[Any, ...] = ()

    @classmethod
    def of(cls, parts: list[Any], added: list[Any], uses: Any) -> "RowsOfBound":
        """Sort the `added` ones of `parts` by their `Use`. Without `uses`, all are used whole."""
        wanted, groups = {id(part) for part in added}, {use: list[Any]() for use in Use}
        for number, part in enumerate(parts):
            if id(part) in wanted:
                groups[Use.WHOLE if uses is None else Use(uses[number])].append(part)
        return cls(*(tuple(groups[use]) for use in (Use.WHOLE, Use.IN_PART, Use.LEFT_OUT)))

    def sentences(self) -> list[str]:
        """Name them by component, with how many of each."""
        if not any(self):
            return []
        counts = [Counter(_component_name(part) for part in parts) for parts in self]
        used, in_part, left_out = (_listed(count) for count in counts)
        return [
            f"The bound used {used or 'no added row in full'}.",
            *([f"It used in part {in_part}."] if in_part else []),
            f"It left out {left_out or 'none'}.",
        ]


@dataclass(eq=False)
class ModelOutcome:
    """A value for every variable, the model's objective there, and a bound on that objective.

    Without a solution `values` is None, and `verdict` says if it is proved that there is none.
    The objective and the bound are multiplied by `sense`, which is −1 if the model maximises.
    """

    stop: StopReason = "converged"
    values: pyo.ComponentMap | None = None
    objective: float = math.inf
    cost: float | None = None  # of the centres and shares in `values`, by the instance's measure
    bound: float | None = None
    verdict: Verdict | None = None
    history: list[Any] = field(default_factory=list)  # the iterates of a DC program
    notes: list[str] = field(default_factory=list)
    rows: RowsOfBound = field(default_factory=RowsOfBound)
    result: Result | None = None  # the method's own, for the instance that it was given
    sense: int = 1

    def check(self, model: Any, units: Mapping[int, float]) -> None:
        """Score the values on the model. Drop values that break it, and a bound they refute."""
        if self.values is not None:
            objective, broken = checked_objective(model, self.values, units)
            self.objective = self.sense * objective
            if broken:
                self.notes.append(f"The best solution found breaks {broken} by more than rounding.")
                self.values, self.objective, self.cost = None, math.inf, None
        if self.values is None and not self.verdict:
            self.notes.append(_NOT_FOUND)
        self.check_bound()

    def check_bound(self) -> None:
        """Drop a bound that is beyond the objective by more than tolerances explain."""
        if self.bound is None or self.bound <= self.objective:
            return
        if self.bound - self.objective > 1e-7 * abs(self.bound) + 1e-12 * (self.cost or 0):
            self.notes.append(
                f"Internal error: the bound {self.sense * self.bound!r} is beyond the objective, "
                "so it is wrong and was dropped. Please report this."
            )
            logger.error(self.notes[-1])
            self.bound, self.rows = None, RowsOfBound()
        else:
            self.bound = self.objective

    @property
    def gap(self) -> float:
        """The proven relative gap on the model's objective; inf without a bound."""
        return math.inf if self.bound is None else proven_gap(self.objective, self.bound)

    @property
    def message(self) -> str:
        """The notes, and what the bound rests on."""
        return " ".join([*self.notes, *self.rows.sentences()])

    def __str__(self) -> str:
        found = "no solution"
        if self.values is not None:
            found = f"objective {self.sense * self.objective:.10g}, true cost {self.cost:.10g}"
        bound = "no bound" if self.bound is None else f"bound {self.sense * self.bound:.10g}"
        summary = f"{found}, {bound}; stopped: {self.stop.replace('_', ' ')}"
        return "\n".join([summary, *self.notes, *self.rows.sentences()])


def _component_name(part: Any) -> str:
    name = part.parent_component().name
    return f"the bounds of {name}" if part.ctype is pyo.Var else name


def _listed(counts: Counter[str]) -> str:
    names = [name if count == 1 else f"{name} ({count:,})" for name, count in counts.items()]
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
