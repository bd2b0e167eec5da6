"""The one form that every input takes before its columns are given a meaning."""

import json
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np

from ...arrays import is_shape
from ...errors import InputError
from ...geometry import Floats, Indices
from .systems import System, system_of

Column = list[str] | np.ndarray
Row = tuple[int, list[str]]  # its line number and its cells

_SAMPLE_ROWS = 200


class Stored(str):
    """A cell that its format stores as a number, so that no decimal mark is in doubt."""

    __slots__ = ()


@dataclass(frozen=True)
class StatedProblem:
    """What a benchmark's file states beyond its points."""

    k: int | None
    settings: dict[str, Any]  # arguments of `Instance`
    edges: Floats | None = None  # rows of two nodes, from 0, and a length
    costs: Floats | None = None  # points by sites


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
    holds_features: bool = False  # every column is known to be a coordinate
    names_given: bool = False  # `row_names` outrank any column
    stated: StatedProblem | None = None
    shapes: Any = None  # each row's geometry as it was given, where that is no position
    graph: Any = None  # whose nodes the rows are
    sites: list[Any] | None = None  # a result's indices among the candidate sites
    system: System | None = None
    stated_crs: Any = None  # as the input gave it
    holder: str | None = None  # the geometry or the column of pairs that gave the coordinates
    unpacked: int | None = None  # that column
    order_assumed: bool = False  # nothing says which number of a pair is which
    library: str | None = None  # whose frame this was
    index: Any = None  # a pandas frame's, with every row
    whole: "InputTable | None" = None  # the table before incomplete rows were left out
    kept: Indices | None = None  # each row's place in it
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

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
        if self.samples and column < len(self.samples):
            return self.samples[column]
        return [text for cell in self.cells(column, slice(_SAMPLE_ROWS)) if (text := cell.strip())]

    def error(self, row: int, column: int, problem: str) -> InputError:
        """Return an error that names the cell."""
        title = f" ({self.label(column)})" if self.title(column) else ""
        if self.unpacked is not None and column in (self.coordinates or ()):
            column, title = self.unpacked, f" ({self.holder})"
        return InputError(f"{self.place(row)}, column {column + 1}{title}: {problem}")

    def place(self, row: int) -> str:
        """Return how messages refer to a row."""
        return f"{self.source}, {self.position_word} {shorten(str(self.positions[row]))}"

    def declare_system(self, definition: Any) -> None:
        """Take the coordinate system that the input names, if it names one."""
        if definition is None or definition == "":
            return
        self.system, self.stated_crs = system_of(definition), definition
        if self.system is None:
            self.warnings.append(
                f"The coordinate system of {self.source}, {quoted(str(definition))}, is no known "
                "system of the Earth's surface, so it was ignored."
            )

    def format_axes(self) -> list[str]:
        """Return the titles for coordinates that a geometry gave."""
        in_degrees = self.system.geographic if self.system else self.metric == "great-circle"
        return ["longitude", "latitude"] if in_degrees else ["x", "y"]

    def add_columns(self, titles: list[str], columns: Sequence[Column]) -> tuple[int, ...]:
        """Append columns, so that the others keep their numbers, and return the new numbers."""
        first = len(self.columns)
        self.header = [*(self.header or [""] * first), *titles]
        self.columns = [*self.columns, *columns]
        return tuple(range(first, len(self.columns)))

    def leave_out(self, rows: list[int]) -> None:
        """Drop some rows, and remember the table as it was."""
        self.whole, self.kept = replace(self), np.delete(np.arange(len(self)), rows)
        kept = self.kept.tolist()

        def those(values: Any) -> Any:
            return values[kept] if isinstance(values, np.ndarray) else [values[row] for row in kept]

        self.columns, self.positions = list(map(those, self.columns)), those(self.positions)
        self.row_names = None if self.row_names is None else those(self.row_names)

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
    if isinstance(value, str | bool):
        return str(value)
    if not isinstance(value, Real | Decimal):
        return _as_text(value)
    if isinstance(value, Decimal) and value.is_finite() and value == value.to_integral_value():
        value = int(value) if value.adjusted() < 300 else value  # An id keeps all its digits.
    if isinstance(value, Integral):
        return Stored(value) if abs(int(value)) < 10**300 else Stored("inf")
    return Stored(repr(float(value)).removesuffix(".0"))


def as_names(cells: list[str]) -> list[str]:
    """Return cells as names: trimmed, with composed accents, and fit to be stored."""
    names = list(map(str.strip, cells))
    joined = "\n".join(names)
    return names if _well_formed(joined) == joined else list(map(_well_formed, names))


def _well_formed(text: str) -> str:
    """JSON can hold half a surrogate pair, which no file can store."""
    return unicodedata.normalize("NFC", text).encode(errors="replace").decode()


def is_geojson_geometry(value: Any) -> bool:
    """Tell a geometry from other nested fields."""
    return isinstance(value, Mapping) and "type" in value and "coordinates" in value


def _as_text(value: Any) -> str:
    """Write geometries and pairs with all their digits."""
    if isinstance(value, bytes):
        return value.hex()
    if is_shape(value) and hasattr(value, "wkb_hex"):
        return value.wkb_hex
    if is_geojson_geometry(value := getattr(value, "__geo_interface__", value)):
        return json.dumps(dict(value), default=str)
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if isinstance(value, list | tuple) and all(isinstance(part, Real | str) for part in value):
        return ("[{}]" if isinstance(value, list) else "({})").format(
            ", ".join(map(as_cell, value))
        )
    return str(value)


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
