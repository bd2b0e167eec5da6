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
_ZERO = re.compile(rb"(?:</f>|<f [^>]*/>)<v>0</v>")
_OTHER_THAN_ZERO = re.compile(rb"(?:</f>|<f [^>]*/>)<v>(?!0?<)")


def read_workbook(data: bytes, source: str, options: ReadingOptions) -> InputTable:
    """Return the table on the chosen sheet, or on the first that has coordinates."""
    try:
        archive, data = _opened(data, source)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            sheets = _sheets(data, values=True)
            sheet = _choose_sheet(sheets, source, options)
            label = f"{source}, sheet {quoted(sheet.title)}"
            # The formulas take a second pass, so only where one may lack its value.
            has_zeros = _has_placeholders(archive)
            is_doubtful = has_zeros or _in_sheets(archive, _NO_SAVED_VALUE)
            formulas = _sheets(data, values=False)[sheets.index(sheet)] if is_doubtful else None
            has_values = has_zeros and _in_sheets(archive, _OTHER_THAN_ZERO)
            rows = list(_rows(sheet, label, formulas, has_zeros and not has_values))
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
    if has_values:
        table.warnings.append(
            f"Some formulas in {source} have the saved value 0, which may only stand in for their "
            "result; open the workbook and save it again."
        )
    return table


def top_rows(data: bytes, source: str, count: int) -> list[tuple[str, list[list[str]]]]:
    """Return each sheet's title and its first rows. A hidden sheet has none."""
    sheets = _sheets(_opened(data, source)[1], values=True)
    return [(sheet.title, _top(sheet, source, count)) for sheet in sheets]


def _top(sheet: Any, source: str, count: int) -> list[list[str]]:
    count *= sheet.sheet_state == "visible"
    return [cells for _, cells in islice(_rows(sheet, source), count)]


def _sheets(data: bytes, values: bool) -> list[Any]:
    import openpyxl

    file = io.BytesIO(data)
    return openpyxl.load_workbook(
        file, read_only=True, data_only=values, keep_links=False
    ).worksheets


def _opened(data: bytes, source: str) -> tuple[zipfile.ZipFile, bytes]:
    """Return the checked archive, and the workbook in a form that openpyxl reads."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    if not any(name.endswith("workbook.xml") for name in archive.namelist()):
        raise InputError(
            f"{source} is a binary zip archive but not an xlsx workbook; save it as xlsx or CSV"
        )
    check_packing(archive, len(data), source)
    return archive, _as_transitional(archive) if _in_index(archive, _STRICT) else data


def _in_index(archive: zipfile.ZipFile, pattern: bytes) -> bool:
    indexes = (name for name in archive.namelist() if name.endswith("workbook.xml"))
    return any(re.search(pattern, archive.read(name)) for name in indexes)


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


def _in_sheets(archive: zipfile.ZipFile, pattern: re.Pattern[bytes]) -> bool:
    sheets = (name for name in archive.namelist() if "worksheets/" in name)
    return any(pattern.search(archive.read(name)) for name in sheets)


def _has_placeholders(archive: zipfile.ZipFile) -> bool:
    """XlsxWriter stores 0 for a formula, and asks the spreadsheet to compute it on loading."""
    return _in_index(archive, rb'fullCalcOnLoad="(1|true)"') and _in_sheets(archive, _ZERO)


def _choose_sheet(sheets: list[Any], source: str, options: ReadingOptions) -> Any:
    if options.sheet is None:
        return max(sheets, key=lambda s: promise(_top(s, source, _PEEKED_ROWS), not options.raw))
    return sheets[chosen_sheet([sheet.title for sheet in sheets], options.sheet, source, "sheet")]


def chosen_sheet(names: list[str], wanted: str, source: str, word: str) -> int:
    """Return the index of the sheet or layer with this name or, failing that, this number."""
    by_number = {str(index + 1): index for index in range(len(names))}
    by_name = {name.strip().casefold(): index for index, name in enumerate(names)}
    if (index := (by_number | by_name).get(wanted.casefold())) is None:
        known = listed(list(map(quoted, names)))
        raise InputError(f"{source} has no {word} {quoted(wanted)}, only {known}")
    return index


def promise(rows: list[list[str]], of_points: bool) -> tuple[bool, bool, int]:
    """Rank a sheet by how much its first rows look like points, or else like distances."""
    rows = rows[:_PEEKED_ROWS]
    numbers = max((sum(map(is_number, cells[:100])) for cells in rows), default=0)
    has_axes = any(names_coordinates(cells[:100]) for cells in rows)
    return numbers > 0, has_axes == of_points, min(numbers, 2)


def _rows(
    sheet: Any, label: str, formulas: Any = None, zero_is_unsaved: bool = False
) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs declare a wrong extent
    seen = 0
    unsaved = (None, 0) if zero_is_unsaved else (None,)
    is_plain = formulas is None
    rows = sheet.iter_rows(values_only=True) if is_plain else _marked(sheet, formulas, unsaved)
    for line, values in enumerate(rows, 1):
        seen += len(values)
        check_size(label, line, "rows")
        check_size(label, seen, "cells")
        if values.count(None) < len(values):
            cells = [as_cell(value) for value in values]
            while cells and not cells[-1]:
                cells.pop()
            yield line, cells


def _marked(sheet: Any, formulas: Any, unsaved: tuple[Any, ...]) -> Iterator[list[Any]]:
    """Yield the rows' values, and a mark for each formula without one. Empty text is a value."""
    formulas.reset_dimensions()
    for saved, written in zip(sheet.iter_rows(), formulas.iter_rows(), strict=True):
        yield [
            UNSAVED
            if cell.value in unsaved and cell.data_type == "n" and other.data_type == "f"
            else cell.value
            for cell, other in zip(saved, written, strict=True)
        ]
