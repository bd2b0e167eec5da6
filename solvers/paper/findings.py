"""The paper's figures beside ours, as text, HTML and JSON."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from ..core.text import MISSING, Table, as_html, as_text, format_bound, format_gap, format_number
from ..experiments.comparison import Comparison
from ..results.record import FORMAT_VERSION, plain

ALGORITHM_3_COST = "Algorithm 3, cost"
_LINE_WIDTH = 88


@dataclass(frozen=True)
class Figure:
    """One row of an example's table.

    Attributes:
        label: what is measured.
        paper: the figure as the paper prints it, or "-" where it prints none.
        ours: the figure of this run, as text.
        value: the same, unrounded.
        gap: for a cost of this run, its proven gap.
    """

    label: str
    paper: str
    ours: str
    value: float | list[float]
    gap: float | None = None


@dataclass(frozen=True, eq=False)
class Example:
    """One example, run again.

    Attributes:
        number: as in the paper, such as "5.1".
        subject: a few words on its input.
        figures: the rows of its table.
        note: how it was run and what that shows.
        same_data: whether the input is the paper's, so that the figures should agree.
        paper_cost: the cost of the paper's own answer, where its data is at hand.
        paper_gap: the proven gap of that cost.
        curves: in Section 3, the value of f at each iteration of each algorithm.
        comparison: in Section 5, the results of kmeans, dca-paper, dca and exact.
    """

    number: str
    subject: str
    figures: tuple[Figure, ...]
    note: str
    same_data: bool = True
    paper_cost: float | None = None
    paper_gap: float | None = None
    curves: Mapping[str, Sequence[float]] = field(default_factory=dict)
    comparison: Comparison | None = None

    @property
    def title(self) -> str:
        """The number and the subject, with a label if the data is not the paper's."""
        return (
            f"Example {self.number}: {self.subject}{'' if self.same_data else ' (different data)'}"
        )

    def table(self) -> Table:
        """Return the paper's figures beside ours."""
        rows = [[row.label, row.paper, row.ours, format_gap(row.gap)] for row in self.figures]
        width = 4 if self.comparison else 3
        return Table(["figure", "paper", "ours", "gap"][:width], [row[:width] for row in rows])

    def to_dict(self) -> dict[str, Any]:
        """Return this example's part of `mflp paper --json`."""
        summary = {
            "number": self.number,
            "title": self.title,
            "same_data": self.same_data,
            "paper_cost": self.paper_cost,
            "paper_gap": self.paper_gap,
            "note": self.note,
            "figures": [asdict(figure) for figure in self.figures],
            "curves": self.curves,
        }
        return plain(summary) | {"comparison": self.comparison and self.comparison.to_dict()}


@dataclass(frozen=True, eq=False, repr=False)
class PaperRun:
    """The paper's examples in order; after Ctrl-C, those that were reached.

    `run["5.1"]` is an example by its number.
    """

    examples: tuple[Example, ...]
    interrupted: bool = False

    def __getitem__(self, number: str) -> Example:
        return {example.number: example for example in self.examples}[number]

    def table(self) -> Table:
        """Return, for each example of Section 5, Algorithm 3's cost beside the best one."""
        header = ["example", "paper", "dca-paper", "gap", "best found", "lower bound"]
        rows = []
        for example in self.examples:
            results = {result.method: result for result in example.comparison or ()}
            if ours := results.get("dca-paper"):
                best = min(result.cost for result in results.values())
                printed = (row.paper for row in example.figures if row.label == ALGORITHM_3_COST)
                rows.append(
                    [
                        example.title.removeprefix("Example "),
                        next(printed, MISSING),
                        format_number(ours.cost, best),
                        format_gap(ours.gap),
                        format_number(best),
                        format_bound(ours.lower_bound, best),
                    ]
                )
        return Table(header, rows)

    def to_dict(self) -> dict[str, Any]:
        """Return the document that `mflp paper --json` prints."""
        return {
            "format_version": FORMAT_VERSION,
            "kind": "paper",
            "interrupted": self.interrupted,
            "examples": [example.to_dict() for example in self.examples],
        }

    def __str__(self) -> str:
        blocks = self._blocks()
        return as_text(
            *(textwrap.wrap(b, _LINE_WIDTH) if isinstance(b, str) else b for b in blocks)
        )

    def __repr__(self) -> str:
        return f"PaperRun(examples={[example.number for example in self.examples]})"

    def _repr_html_(self) -> str:
        return as_html(*self._blocks())

    def _blocks(self) -> list[str | Table]:
        blocks: list[str | Table] = []
        for example in self.examples:
            blocks += [example.title, example.table(), example.note]
        if (summary := self.table()).rows:
            blocks += ["Algorithm 3 in all examples; a gap is (cost - lower bound) / cost", summary]
        if self.interrupted:
            blocks.append("The run was interrupted, so it is not complete.")
        return blocks
