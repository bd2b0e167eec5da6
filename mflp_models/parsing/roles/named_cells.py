"""Load a table of distances or an edge list, whose cells are names of places and lengths."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...arrays import is_labelled
from ...errors import InputError
from ..cells.spelling import is_missing, stands_for_number
from ..cells.table import InputTable, as_names, listed, quoted
from ..cells.vocabulary import LENGTHS, is_exactly, mentions
from ..formats.sources import is_file, load_table
from ..options import ReadingOptions
from .columns import find_column


def load_cells(source: Any, options: ReadingOptions) -> InputTable:
    """Return a file's rows as they are, any header among them, or the table of data in memory."""
    if getattr(getattr(source, "index", None), "nlevels", 1) > 1:
        source = source.reset_index()
    elif isinstance(source, Mapping):
        if source and all(isinstance(pair, tuple) and len(pair) == 2 for pair in source):
            source = [("from", "to", "length"), *((*pair, d) for pair, d in source.items())]
    elif isinstance(source, Iterable) and not (is_file(source) or is_labelled(source)):
        source = source if hasattr(source, "shape") else list(source)
    table = load_table(source, replace(options, raw=True, by_name=True, columns=None))
    # A separator at the end of each line adds a column that has neither title nor cells.
    while table.separator and table.header is None and not any(map(str.strip, table.cells(-1))):
        table.columns.pop()
    return table


def is_distance(cell: str) -> bool:
    """Tell whether the cell is a number, or says that there is no way."""
    return is_missing(cell) or stands_for_number(cell) or cell.strip() == "∞"


def holds_distances(table: InputTable, column: int) -> bool:
    """Tell whether a column is meant to hold distances, even if some cells are bad."""
    cells = table.sample(column)
    return sum(map(is_distance, cells)) >= len(cells) / 2


def is_all_text(table: InputTable, column: int) -> bool:
    """Tell names and remarks from distances, also from those that are written as "5 km"."""
    cells = table.sample(column)
    return not any(map(is_distance, cells)) and not all(cell[0].isdigit() for cell in cells)


def length_column(table: InputTable, columns: list[int], length: str | None) -> int:
    """Return the one among the columns that holds distances."""
    if length is not None:
        return find_column(table, length, "--length")
    named = [column for column in columns if mentions(table.title(column), LENGTHS)]
    numeric = [column for column in columns if holds_distances(table, column)]
    plain = [c for c in numeric if is_exactly(table.title(c), frozenset(("length", "distance")))]
    found = plain or [column for column in named if column in numeric] or named or numeric
    if len(found) == 1:
        return found[0]
    if not found:
        raise InputError(f"{table.source} has no column of lengths or distances")
    raise InputError(
        f"{table.source}: the distance could be any of {table.labels(found)}; choose with --length"
    )


def names_in(table: InputTable, column: int) -> list[str]:
    """Return a column in which every row must name something."""
    names = as_names(table.cells(column))
    if "" in names:
        raise table.error(names.index(""), column, "the cell is empty")
    return names


def warn_of_spellings(table: InputTable, names: Sequence[str]) -> None:
    """Among distinct names, Trier and TRIER, or 2 and 2.0, were probably meant as one."""
    spellings: dict[str, list[str]] = {}
    for name in names:
        plain = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
        # A and a may well be two places.
        spellings.setdefault(re.sub(r"\.0?$", "", plain) if len(name) > 1 else name, []).append(
            name
        )
    if alike := [" and ".join(map(quoted, same)) for same in spellings.values() if len(same) > 1]:
        table.warnings.append(
            f"In {table.source}, {listed(alike, 3)} are spelled differently, so they count as "
            "different places."
        )
