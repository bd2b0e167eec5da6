"""What a sweep and scenarios share: related problems, solved in turn and shown side by side."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ..core.text import Block, Table, as_html, as_text
from ..results.result import Result
from ..results.tables import bound_columns, describe_status, least_cost
from .time_shares import TimeShares

logger = logging.getLogger("mflp")


class Series(ABC):
    """One result for each of several problems."""

    results: tuple[Result, ...]
    interrupted: bool

    @property
    @abstractmethod
    def labels(self) -> tuple[str, ...]:
        """What each problem is called."""

    @property
    @abstractmethod
    def leader(self) -> Result:
        """The result that output shows where it has room for only one."""

    @abstractmethod
    def heading(self) -> str:
        """Return the line that states the problem."""

    @abstractmethod
    def table(self) -> Table:
        """Return a row for each problem."""

    @abstractmethod
    def remarks(self) -> list[str]:
        """Return what the table leads to, and what it leaves unsaid."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """Return the document that `--json` prints."""

    @abstractmethod
    def _blocks(self) -> list[Block]:
        """Return the parts of the printed summary."""

    def __iter__(self) -> Iterator[Result]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def __str__(self) -> str:
        return as_text(*self._blocks())

    def _repr_html_(self) -> str:
        return as_html(*self._blocks())

    def _least_cost(self) -> float | None:
        """Return the cost whose decimals suit them all."""
        return least_cost(result for result in self.results if result.cost)

    def _table(self, names: dict[str, list[str]], figures: dict[str, list[str]]) -> Table:
        """Set each result's cost, gap, time and status among the given columns."""
        columns = names | bound_columns(self.results, self._least_cost()) | figures
        columns["seconds"] = [f"{result.seconds:.2f}" for result in self.results]
        columns["status"] = [describe_status(result) for result in self.results]
        return Table.of_columns(columns.items())


def solve_in_turn(
    labels: Sequence[str],
    solve_next: Callable[[Sequence[Result], float | None], Result],
    budget: TimeShares,
) -> tuple[tuple[Result, ...], bool]:
    """Return a result for each label, or as many as were done, and whether Ctrl-C came.

    `solve_next` gets the results so far, and an equal share of the time that is left.
    """
    results: list[Result] = []
    try:
        for place, label in enumerate(labels):
            logger.debug("Solving for %s", label, extra={"stage": label})
            results.append(solve_next(results, budget.share(1 / (len(labels) - place))))
            if results[-1].interrupted:
                return tuple(results), True
    except KeyboardInterrupt:
        if not results:
            raise
        return tuple(results), True
    return tuple(results), False
