"""Read xlsx workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from ...errors import InputError
from ..cells.spelling import UNSAVED, is_number
from ..cells.table import InputTable, Row, as_cell, listed, quoted
from ..cells.vocabulary import names_coordinates
from ..limits import check_size
from ..options import ReadingOptions
from ..text.layout import arrange

# Real sheets pack 5 to 30 times.
_LARGEST_PACKING = 200
_SMALL_WHEN_UNPACKED = 20_000_000
_PEEKED_ROWS = 50
_STRICT = b"http://purl.oclc.org/ooxml/"
_NO_SAVED_VALUE = re.compile(
    rb"(?:f>|<(?:\w+:)?f [^>]*/>)\s*(?:</(?:\w+:)?c>|<(?:\w+:)?v ?(?:/>|></))"
)


def read_workbook(data: bytes, source: str, options: ReadingOptions) -> InputTable:
    """Return the table on the chosen sheet, or on the first that has coordinates."""
    try:
        archive = _checked_archive(data, source)
        if any(
            _STRICT in archive.read(n) for n in archive.namelist() if n.endswith("workbook.xml")
        ):
            data = _as_transitional(archive)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            sheets = _sheets(data, values=True)
            sheet = _choose_sheet(sheets, source, options)
            label = f"{source}, sheet {quoted(sheet.title)}"
            # The formulas take a second pass, so only where one lacks its value.
            formulas = (
                _sheets(data, values=False)[sheets.index(sheet)] if _has_unsaved(archive) else None
            )
            rows = list(_rows(sheet, label, formulas))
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


def _sheets(data: bytes, values: bool) -> list[Any]:
    import openpyxl

    file = io.BytesIO(data)
    return openpyxl.load_workbook(
        file, read_only=True, data_only=values, keep_links=False
    ).worksheets


def _checked_archive(data: bytes, source: str) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(data))
    if not any(name.endswith("workbook.xml") for name in archive.namelist()):
        raise InputError(
            f"{source} is a binary zip archive but not an xlsx workbook; save it as xlsx or CSV"
        )
    check_packing(archive, len(data), source)
    return archive


def check_packing(archive: zipfile.ZipFile, size: int, source: str) -> None:
    """Refuse an archive that unpacks to far more than its size."""
    # zipfile never unpacks more than a member declares, so the declared sizes can be trusted.
    unpacked = sum(member.file_size for member in archive.infolist())
    check_size(source, unpacked, "bytes when unpacked")
    if unpacked > max(_SMALL_WHEN_UNPACKED, _LARGEST_PACKING * size):
        raise InputError(
            f"{source} is too large: it unpacks to {unpacked:,} bytes, "
            f"and the limit is {_LARGEST_PACKING} times its size"
        )


def _as_transitional(archive: zipfile.ZipFile) -> bytes:
    """Give a Strict workbook the namespaces that openpyxl knows. Its cells are written alike."""
    with zipfile.ZipFile(file := io.BytesIO(), "w") as copy:
        for name in archive.namelist():
            usual = rb"http://schemas.openxmlformats.org/\1/2006/"
            copy.writestr(name, re.sub(re.escape(_STRICT) + rb"(\w+)/", usual, archive.read(name)))
    return file.getvalue()


def _has_unsaved(archive: zipfile.ZipFile) -> bool:
    sheets = (name for name in archive.namelist() if "worksheets/" in name)
    return any(_NO_SAVED_VALUE.search(archive.read(name)) for name in sheets)


def _choose_sheet(sheets: list[Any], source: str, options: ReadingOptions) -> Any:
    if options.sheet is None:
        return max(sheets, key=lambda sheet: _promise(sheet, source, not options.raw))
    return sheets[chosen_sheet([sheet.title for sheet in sheets], options.sheet, source, "sheet")]


def chosen_sheet(names: list[str], wanted: str, source: str, word: str) -> int:
    """Return the index of the sheet or layer with this name or, failing that, this number."""
    by_number = {str(index + 1): index for index in range(len(names))}
    by_name = {name.strip().casefold(): index for index, name in enumerate(names)}
    if (index := (by_number | by_name).get(wanted.casefold())) is None:
        known = listed(list(map(quoted, names)))
        raise InputError(f"{source} has no {word} {quoted(wanted)}, only {known}")
    return index


def _promise(sheet: Any, source: str, of_points: bool) -> tuple[bool, bool, int]:
    """Rank a sheet by how much its first rows look like points, or else like distances."""
    rows = [cells for _, cells in islice(_rows(sheet, source), _PEEKED_ROWS)]
    numbers = max((sum(map(is_number, cells[:100])) for cells in rows), default=0)
    shown = sheet.sheet_state == "visible" and numbers > 0
    has_axes = any(names_coordinates(cells[:100]) for cells in rows)
    return shown, has_axes == of_points, min(numbers, 2)


def _rows(sheet: Any, label: str, formulas: Any = None) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs declare a wrong extent
    seen = 0
    rows = sheet.iter_rows(values_only=True) if formulas is None else _marked(sheet, formulas)
    for line, values in enumerate(rows, 1):
        seen += len(values)
        check_size(label, line, "rows")
        check_size(label, seen, "cells")
        if values.count(None) < len(values):
            cells = [as_cell(value) for value in values]
            while cells and not cells[-1]:
                cells.pop()
            yield line, cells


def _marked(sheet: Any, formulas: Any) -> Iterator[list[Any]]:
    """Yield the rows' values, and a mark for each formula without one. Empty text is a value."""
    formulas.reset_dimensions()
    for saved, written in zip(sheet.iter_rows(), formulas.iter_rows(), strict=True):
        yield [
            UNSAVED
            if cell.value is None and cell.data_type == "n" and other.data_type == "f"
            else cell.value
            for cell, other in zip(saved, written, strict=True)
        ]
