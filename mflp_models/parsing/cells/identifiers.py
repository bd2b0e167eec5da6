"""Recognise ids and postcodes by their values, where no header gives them away."""

import re
from itertools import pairwise

from ...errors import InputError
from .table import InputTable
from .vocabulary import words

# In fewer rows, a pattern is as likely to be chance.
ENOUGH_ROWS = 5


def without_identifiers(table: InputTable, columns: list[int]) -> list[int]:
    """Leave out unnamed row numbers, and refuse whatever else may be an id or a postcode."""
    stems = {words(table.title(column))[:1] for column in columns}
    is_series = len(stems) == 1 and stems != {()}  # as in V1, V2, V3
    if len(columns) < 3 or is_series:
        return columns
    if not table.title(columns[0]) and counts_rows(table, columns[0]):
        table.notes.append(
            f"The row numbers in {table.label(columns[0])} are not a coordinate, "
            "unless --columns names them."
        )
        columns = columns[1:]
    if len(columns) > 2 and (suspect := _suspect(table, columns)) is not None:
        raise InputError(
            f"{table.source}: {table.label(suspect)} may be an id, a postcode or a weight "
            "rather than a coordinate; name the coordinates with --columns"
        )
    return columns


def counts_rows(table: InputTable, column: int) -> bool:
    """Tell whether a column goes up by one from row to row."""
    numbers = _whole_numbers(table, column)
    # Two rows are too few to tell, unless they come first and count from 1.
    convincing = len(numbers) > 2 or (numbers == [1, 2] and (column, len(table.columns)) == (0, 3))
    return convincing and all(b - a == 1 for a, b in pairwise(numbers))


def _suspect(table: InputTable, columns: list[int]) -> int | None:
    whole = {column: numbers for column in columns if (numbers := _whole_numbers(table, column))}
    five_digits = [column for column in whole if {*map(len, table.sample(column))} == {5}]
    for column, numbers in whole.items():
        rising = len(numbers) >= ENOUGH_ROWS and all(a < b for a, b in pairwise(numbers))
        distinct = len(set(numbers)) == len(numbers) > 2
        padded = any(cell[0] == "0" and len(cell) > 3 for cell in table.sample(column))
        if column == columns[0]:
            is_id = rising or counts_rows(table, column) or (distinct and len(whole) == 1)
        else:
            is_id = rising and counts_rows(table, column)
        if is_id or five_digits == [column] or (padded and len(whole) < len(columns)):
            return column
    return None


def _whole_numbers(table: InputTable, column: int) -> list[int]:
    """Return a column's first values if all are written as whole numbers, and else none."""
    cells = table.sample(column)
    return list(map(int, cells)) if all(re.fullmatch(r"[0-9]{1,18}", c) for c in cells) else []
