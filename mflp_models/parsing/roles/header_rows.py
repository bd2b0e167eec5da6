"""Take the header of a table of distances or an edge list, and the rows that belong to it."""

import re
from collections.abc import Container
from dataclasses import replace

from ...errors import InputError
from ..cells.spelling import is_missing, is_number, stands_for_number
from ..cells.table import InputTable, as_names, listed
from ..cells.vocabulary import LENGTHS, SITE_WORDS, UNITS, is_label, mentions
from ..text.headers import filled, is_units

_MEASURES = UNITS | LENGTHS | frozenset(
    ("s", "sec", "secs", "seconds", "min", "mins", "minuten", "h", "hr", "hrs", "hours", "meter")
) | frozenset(("kilometers", "kilometres", "kilometer", "feet", "eur", "usd", "in"))  # fmt: skip
_MOST_FURTHER_ROWS = 3
_SAMPLE_ROWS = 50


def first_row(table: InputTable, row: int = 0) -> list[str]:
    """Return the cells of the first row, or of another, as names."""
    rows = slice(row, row + 1)
    return as_names([table.cells(column, rows)[0] for column in range(len(table.columns))])


def below_header(table: InputTable, known: Container[str] = ()) -> InputTable:
    """Make the first row the header. Skip a row of units, a second header, and any repetition.

    Of two rows of titles, the one that tells the columns apart counts, or that has `known` names.
    """
    if len(table) < 2:
        raise InputError(f"{table.source} has no rows below its header")
    numeric = [
        column
        for column in range(len(table.columns))
        if any(map(is_number, table.cells(column, slice(1, _SAMPLE_ROWS))))
    ]
    top = header = first_row(table)
    start = 1
    while numeric and start < min(len(table) - 1, 1 + _MOST_FURTHER_ROWS):
        row = first_row(table, start)
        if _gives_units(row, numeric):
            why = "units"
        elif _is_second_header(header, row, numeric) or _names_the_rows(header, row, start):
            why, header = "part of the header", _joined(header, row, numeric, known)
        else:
            break
        table.notes.append(f"{table.place(start)} was skipped: {why}.")
        start += 1
    columns = [column[start:] for column in table.columns]
    table = replace(table, header=header, columns=columns, positions=table.positions[start:])
    return _without_repetitions(table, top)


def _gives_units(row: list[str], numeric: list[int]) -> bool:
    cells = [row[column] for column in numeric]
    if any(map(is_number, cells)):
        return False
    spellings = (re.findall(r"[^\W\d]+|\d", cell.casefold()) for cell in cells)
    return is_units(row) or any(parts and _MEASURES.issuperset(parts) for parts in spellings)


def _is_second_header(header: list[str], row: list[str], numeric: list[int]) -> bool:
    """Tell further titles from a first point whose distances are all mistyped."""
    cells = filled([row[column] for column in numeric])
    if not cells or any(is_missing(cell) for cell in cells):
        return False
    has_corner = not row[0] or _is_corner(row[0])
    if any(stands_for_number(cell) or cell[0].isdigit() for cell in cells):  # numbered sites
        return has_corner and not _tells_apart(header, numeric) and _tells_apart(row, numeric)
    return has_corner or (_tells_apart(row, numeric) and not _tells_apart(header, numeric))


def _is_corner(cell: str) -> bool:
    is_title = is_label(cell) or cell.casefold() in ("from", "origin", "source")
    return is_title and cell.replace("_", "").replace(" ", "").isalpha() and len(cell) > 1


def _names_the_rows(header: list[str], row: list[str], start: int) -> bool:
    """pandas gives the index's name a row of its own, if the columns have a name too."""
    is_alone = filled(row) == row[:1] and _is_corner(row[0])
    return is_alone and (start > 1 or mentions(header[0], SITE_WORDS | {"to", "destination"}))


def _tells_apart(titles: list[str], columns: list[int]) -> bool:
    return len({titles[column] for column in columns} - {""}) == len(columns)


def _joined(
    upper: list[str], lower: list[str], numeric: list[int], known: Container[str]
) -> list[str]:
    if len(filled(lower)) == 1 and lower[0]:
        return [lower[0], *upper[1:]]

    def merit(titles: list[str]) -> tuple[int, bool, bool]:
        has_length = any(mentions(title, LENGTHS) for title in titles)
        return sum(title in known for title in titles), _tells_apart(titles, numeric), has_length

    # A title that is merged over both rows stands only in the upper one.
    merged = [own or above for own, above in zip(lower, upper, strict=True)]
    return max(merged, [upper[0] or lower[0], *upper[1:]], key=merit)


def _without_repetitions(table: InputTable, top: list[str]) -> InputTable:
    """Files that were joined end to end have their header several times."""
    last = table.columns[-1]
    if not isinstance(last, list) or is_number(top[-1]) or top[-1] not in last:
        return table
    rows = [
        row for row, cell in enumerate(last) if cell == top[-1] and first_row(table, row) == top
    ]
    if 0 < len(rows) < len(table):
        places = listed([table.positions[row] for row in rows])
        table.notes.append(f"In {table.source}, the header again ({places}) was skipped.")
        table.leave_out(rows)
        table.whole = table.kept = None
    return table
