"""The one form that every input takes before its columns are given a meaning."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..errors import InputError

Column = list[str] | np.ndarray
Row = tuple[int, list[str]]  # its line number and its cells

_SAMPLE_ROWS = 200


class Stored(str):
    """A cell that its format stores as a number, so that no decimal mark is in doubt."""

    __slots__ = ()


@dataclass
class InputTable:
    """Columns of equal length, and where each row came from."""

    source: str
    header: list[str] | None
    columns: list[Column]
    positions: Sequence[Any]
    position_word: str = "line"
    separator: str | None = None  # None where cells may be `Stored`
    # What the format itself fixes.
    coordinates: tuple[int, ...] | None = None
    weight: int | None = None
    metric: str | None = None
    mark: str | None = None  # the decimal mark
    row_names: Sequence[Any] | None = None
    samples: list[list[str]] | None = None  # as written, where columns have since been parsed
    is_array: bool = False
    is_result: bool = False
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.positions)

    def title(self, column: int) -> str:
        """Return the column's name, which may be empty."""
        return self.header[column] if self.header else ""

    def label(self, column: int) -> str:
        """Return how messages refer to a column."""
        title = self.title(column)
        return shorten(title) if title else f"column {column + 1}"

    def labels(self, columns: Iterable[int]) -> str:
        """Return a short list of columns, for a message."""
        return listed([self.label(column) for column in columns])

    def cells(self, column: int, rows: slice = slice(None)) -> list[str]:
        """Return a column's cells as text."""
        cells = self.columns[column][rows]
        return cells if isinstance(cells, list) else [as_cell(cell) for cell in cells.tolist()]

    def sample(self, column: int) -> list[str]:
        """Return a column's first cells that are not blank, by which its meaning is judged."""
        if self.samples:
            return self.samples[column]
        return [text for cell in self.cells(column, slice(_SAMPLE_ROWS)) if (text := cell.strip())]

    def error(self, row: int, column: int, problem: str) -> InputError:
        """Return an error that names the cell."""
        title = f" ({self.label(column)})" if self.title(column) else ""
        place = f"{self.position_word} {shorten(str(self.positions[row]))}"
        return InputError(f"{self.source}, {place}, column {column + 1}{title}: {problem}")

    def keep_rows(self, count: int) -> None:
        """Drop all but the first rows."""
        self.columns = [column[:count] for column in self.columns]
        self.positions = self.positions[:count]
        if self.row_names is not None:
            self.row_names = self.row_names[:count]


def as_cell(value: Any) -> str:
    """Turn a value of a workbook, a JSON document or a Python object into a cell."""
    if value is None:
        return ""
    if isinstance(value, bool) or not isinstance(value, Real):
        return str(value)
    if isinstance(value, Integral):
        return Stored(value) if abs(int(value)) < 10**300 else Stored("inf")
    return Stored(repr(float(value)).removesuffix(".0"))


def shorten(text: str, length: int = 40) -> str:
    """Return the user's text, made safe and short enough for a one-line message."""
    short = text if len(text) <= length else text[: length - 3] + "..."
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in short)


def quoted(cell: str) -> str:
    """Return a cell as a message shows it."""
    return f"'{shorten(cell.strip())}'"


def listed(items: Sequence[Any], most: int = 8) -> str:
    """Join the first few items with commas."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more
