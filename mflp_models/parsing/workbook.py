"""Read xlsx workbooks."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from ..errors import InputError
from .layout import arrange
from .limits import check_size
from .options import ReadingOptions
from .spelling import is_number
from .table import InputTable, Row, as_cell, listed, quoted
from .vocabulary import names_coordinates

# Real sheets pack 5 to 30 times.
_LARGEST_PACKING = 200
_SMALL_WHEN_UNPACKED = 20_000_000
_PEEKED_ROWS = 50


def read_workbook(data: bytes, source: str, options: ReadingOptions) -> InputTable:
    """Return the table on the chosen sheet, or on the first that has coordinates."""
    import openpyxl

    try:
        _check_archive(data, source)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=True, keep_links=False
            )
            sheets = book.worksheets
            sheet = _choose_sheet(sheets, source, options.sheet)
            label = f"{source}, sheet {quoted(sheet.title)}"
            rows = list(_rows(sheet, label))
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged file
        raise InputError(
            f"{source} is a damaged or unreadable xlsx workbook: {quoted(str(error))}"
        ) from None
    width = max((len(cells) for _, cells in rows), default=0)
    check_size(label, width * len(rows), "cells")
    padded = ((line, cells + [""] * (width - len(cells))) for line, cells in rows)
    table = arrange(padded, label, options, None)
    if len(sheets) > 1 and options.sheet is None:
        others = listed([quoted(other.title) for other in sheets if other is not sheet])
        table.notes.insert(0, f"Read sheet {quoted(sheet.title)}; --sheet can choose {others}.")
    return table


def _check_archive(data: bytes, source: str) -> None:
    # zipfile never unpacks more than a member declares, so the declared sizes can be trusted.
    members = zipfile.ZipFile(io.BytesIO(data)).infolist()
    if not any(member.filename.endswith("workbook.xml") for member in members):
        raise InputError(
            f"{source} is a binary zip archive but not an xlsx workbook; save it as xlsx or CSV"
        )
    unpacked = sum(member.file_size for member in members)
    check_size(source, unpacked, "bytes when unpacked")
    if unpacked > max(_SMALL_WHEN_UNPACKED, _LARGEST_PACKING * len(data)):
        raise InputError(
            f"{source} is too large: it unpacks to {unpacked:,} bytes, "
            f"and the limit is {_LARGEST_PACKING} times its size"
        )


def _choose_sheet(sheets: list[Any], source: str, wanted: str | None) -> Any:
    if wanted is None:
        return max(sheets, key=lambda sheet: _promise(sheet, source))
    by_number = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
    by_name = {sheet.title.strip().casefold(): sheet for sheet in sheets}
    if (sheet := (by_number | by_name).get(wanted.casefold())) is None:
        known = listed([quoted(sheet.title) for sheet in sheets])
        raise InputError(f"--sheet: {source} has no sheet {quoted(wanted)}, only {known}")
    return sheet


def _promise(sheet: Any, source: str) -> tuple[bool, bool, int]:
    """Rank a sheet by how much its first rows look like points."""
    rows = [cells for _, cells in islice(_rows(sheet, source), _PEEKED_ROWS)]
    numbers = max((sum(map(is_number, cells[:100])) for cells in rows), default=0)
    shown = sheet.sheet_state == "visible" and numbers > 0
    return shown, any(names_coordinates(cells[:100]) for cells in rows), min(numbers, 2)


def _rows(sheet: Any, label: str) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs declare a wrong extent
    seen = 0
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        seen += len(values)
        check_size(label, line, "rows")
        check_size(label, seen, "cells")
        if values.count(None) < len(values):
            cells = [as_cell(value) for value in values]
            while cells and not cells[-1]:
                cells.pop()
            yield line, cells
