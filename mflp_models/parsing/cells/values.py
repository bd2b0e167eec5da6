"""Read a column of cells as numbers, settling what its points and commas mean."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import repeat

import numpy as np

from ...arrays import LARGEST_NUMBER
from ...errors import InputError
from ...geometry import Floats
from ..options import ReadingOptions
from .spelling import UNSAVED, degrees, is_missing, is_number, number, proven_mark
from .table import InputTable, Stored, quoted

_MARK_NAMES = {".": "point", ",": "comma"}
_HEMISPHERES = {"longitude": "EW", "latitude": "NS"}
# A cell such as 1.234 or 1,234 is a number with either decimal mark.
_IN_DOUBT = re.compile(r"\s*[+-]?[1-9]\d{0,2}[.,]\d{3}\s*")


def read_numbers(
    table: InputTable,
    column: int,
    options: ReadingOptions,
    angle: str | None = None,
    gaps: float | None = None,
    no_route: float | None = None,
) -> Floats:
    """Return a column's finite values, or `gaps` for missing ones, if that is given.

    `angle` is "longitude" or "latitude" for degrees. The value `no_route` becomes infinite.
    """
    if gaps is not None:
        return _with_gaps(table, column, options, missing_rows(table, column), gaps)
    cells = table.columns[column]
    if isinstance(cells, np.ndarray):
        values = cells.astype(np.float64)
    elif table.separator is None:
        values = _read_mixed(table, column, options, angle)
    else:
        values = _read_text(table, column, options, angle)
    unusable = ~(np.abs(values) <= LARGEST_NUMBER)
    if no_route is not None:
        marked = (cells if isinstance(cells, np.ndarray) else values) == no_route
        values[marked], unusable[marked] = np.inf, False
    if unusable.any():
        row = int(unusable.argmax())
        cell = quoted(table.cells(column, slice(row, row + 1))[0])
        if np.isfinite(values[row]):
            raise table.error(row, column, f"{cell} is past the limit of {LARGEST_NUMBER:g}")
        raise table.error(row, column, f"{cell} is not a finite number")
    return values


def missing_rows(table: InputTable, column: int) -> np.ndarray:
    """Tell for each row whether the column has no value there."""
    cells = table.columns[column]
    if isinstance(cells, np.ndarray):
        return np.isnan(cells)
    return np.fromiter(map(is_missing, cells), bool, len(cells))


def read_amounts(
    table: InputTable,
    column: int,
    options: ReadingOptions,
    infinite: tuple[str, ...] = (),
    no_route: float | None = None,
) -> Floats:
    """Return non-negative values. `infinite` may allow "inf", and let "missing" cells mean it."""
    try:
        values = read_numbers(table, column, options, no_route=no_route)
    except InputError:
        if not infinite:
            raise
        gaps = _infinite_rows(table, column, "missing" in infinite)
        if "missing" not in infinite and (blank := missing_rows(table, column)).any():
            row = int(blank.argmax())
            cell = table.cells(column, slice(row, row + 1))[0].strip()
            if cell in ("", "nan"):
                raise table.error(row, column, "the cell is empty; inf sets no limit") from None
        values = _with_gaps(table, column, options, gaps, np.inf, no_route)
    if (values < 0).any():
        row = int((values < 0).argmax())
        hint = f"; if it means no route, give --no-route {values[row]:g}" * ("missing" in infinite)
        raise table.error(row, column, f"{values[row]:g} is negative{hint}")
    return values


def _infinite_rows(table: InputTable, column: int, missing_too: bool) -> np.ndarray:
    cells = table.columns[column]
    if isinstance(cells, np.ndarray):
        return (cells == np.inf) | (np.isnan(cells) & missing_too)

    def is_infinite(cell: str) -> bool:
        text = cell.strip().casefold().lstrip("+")
        # A formula that failed, or was never computed, does not say that there is no way.
        failed = text.startswith("#") and text != "#n/a"
        return text in ("inf", "infinity", "∞") or (missing_too and is_missing(cell) and not failed)

    verdicts = {cell: is_infinite(cell) for cell in set(cells)}
    return np.fromiter(map(verdicts.__getitem__, cells), bool, len(cells))


def _with_gaps(
    table: InputTable,
    column: int,
    options: ReadingOptions,
    gaps: np.ndarray,
    value: float,
    no_route: float | None = None,
) -> Floats:
    columns, cells, zero = list(table.columns), table.columns[column], Stored("0")
    if isinstance(cells, np.ndarray):
        columns[column] = np.where(gaps, 0, cells)
    else:
        columns[column] = [zero if gap else c for c, gap in zip(cells, gaps.tolist(), strict=True)]
    values = read_numbers(replace(table, columns=columns), column, options, no_route=no_route)
    return np.where(gaps, value, values)


def _read_mixed(
    table: InputTable, column: int, options: ReadingOptions, angle: str | None
) -> Floats:
    """Take stored numbers as they are, and read the other cells as text."""
    cells = table.cells(column)
    values = np.array([float(cell) if isinstance(cell, Stored) else 0.0 for cell in cells])
    written = [row for row, cell in enumerate(cells) if not isinstance(cell, Stored)]
    if written:
        columns = list(table.columns)
        columns[column] = [cells[row] for row in written]
        part = replace(table, columns=columns, positions=[table.positions[row] for row in written])
        values[written] = _read_text(part, column, options, angle)
    return values


def _read_text(
    table: InputTable, column: int, options: ReadingOptions, angle: str | None
) -> Floats:
    cells = table.cells(column)
    joined = "".join(cells)
    given = None if options.inherited else options.decimal
    has_marks = "." in joined or "," in joined or not joined.isascii()
    mark = given or table.mark
    mark = mark or (_decimal_mark(table, column, options, angle) if has_marks else ".")
    if "_" not in joined and ("," if mark == "." else ".") not in joined:
        plain = cells if mark == "." else map(str.replace, cells, repeat(","), repeat("."))
        try:
            return np.fromiter(map(float, plain), np.float64, len(cells))
        except ValueError:
            pass
    values = np.empty(len(cells))
    for row, cell in enumerate(cells):
        value = number(cell, mark)
        if value is None and angle and not is_number(cell.replace("°", "x")):
            value = degrees(cell, _HEMISPHERES[angle])
        if value is None:
            raise table.error(row, column, _why_not_a_number(cell, mark, given))
        values[row] = value
    return values


def _why_not_a_number(cell: str, mark: str, given: str | None) -> str:
    if not cell.strip():
        return "the cell is empty"
    if cell == UNSAVED:
        return "the formula has no saved value; open the workbook and save it again"
    if not proven_mark(cell):
        return f"{quoted(cell)} is not a number"
    reason = "as --decimal says" if given else "like the rest of the column; use one --decimal mark"
    return f"{quoted(cell)} is not a number with a decimal {_MARK_NAMES[mark]}, {reason}"


def _decimal_mark(
    table: InputTable, column: int, options: ReadingOptions, angle: str | None
) -> str:
    """Go by the column's own cells, then by the other columns, then by convention."""
    cells = table.cells(column)
    if mark := _first_proven_mark(cells):
        return mark
    doubtful = (row for row, cell in enumerate(cells) if _is_in_doubt(cell))
    if (row := next(doubtful, None)) is None:
        return "."
    cell = cells[row]
    written = "." if "." in cell else ","
    if angle:  # no angle reaches a thousand degrees
        return written
    others = (other for other in range(len(table.columns)) if other != column)
    proven = {_first_proven_mark(table.sample(other)) for other in others} - {None}
    mark = proven.pop() if len(proven) == 1 else options.decimal
    if mark == written:
        return written
    mark = mark or _conventional_mark(written, table.separator)
    if mark is None:
        either = f"{number(cell, '.'):g} or {number(cell, ','):g}"
        raise table.error(
            row, column, f"{quoted(cell)} could be {either}; give --decimal . or --decimal ,"
        )
    table.notes.append(
        f"In {table.label(column)}, {quoted(cell)} was read as {number(cell, mark):g}; "
        f"--decimal {'.' if mark == ',' else ','} reads it the other way."
    )
    return mark


def _is_in_doubt(cell: str) -> bool:
    return ("." in cell or "," in cell) and number(cell, ".") != number(cell, ",")


def _first_proven_mark(cells: Iterable[str]) -> str | None:
    for cell in cells:
        marked = "." in cell or "," in cell or not cell.isascii()
        if marked and not isinstance(cell, Stored) and not _IN_DOUBT.fullmatch(cell):
            if mark := proven_mark(cell):
                return mark
            if not is_number(cell) and len(cell) > 1 and cell[:2].isalpha():
                return None  # a column of text proves nothing
    return None


def _conventional_mark(written: str, separator: str | None) -> str | None:
    """Semicolons are the separator of places that write decimal commas."""
    if separator == ";":
        return "," if written == "," else None
    return "." if written == "." or separator == "," else None
