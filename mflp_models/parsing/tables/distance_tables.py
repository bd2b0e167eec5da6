"""Read a table of distances: points by sites, or long, with a row for each pair."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import as_amounts, is_labelled
from ...errors import InputError
from ...geometry import Floats, Indices
from ..cells.table import InputTable, as_names, quoted
from ..cells.values import read_amounts
from ..cells.vocabulary import AXES, is_exactly, names_weight, words
from ..formats.sources import is_file
from ..limits import check_table_size
from ..options import ReadingOptions
from ..roles.draft import Keys
from ..roles.matching import overlap, rows_named
from ..roles.named_cells import (
    below_header,
    is_all_text,
    length_column,
    load_cells,
    names_in,
    warn_of_spellings,
)
from ..roles.totals import drop_totals
from .table_layout import has_header, long_columns, name_column

_CANNOT_SERVE = ("inf", "missing")


@dataclass
class NamedDistances:
    """Points by sites, with the names that the table gives them, if any."""

    source: str
    matrix: Floats
    points: list[str] | None = None
    sites: list[str] | None = None
    titles: tuple[str, str] = ("", "")  # of the columns that name the points and the sites
    table: InputTable | None = None
    point_rows: Indices | None = None  # each row's point
    site_rows: Indices | None = None  # and, in a long table, its site
    further: tuple[int, ...] = ()  # columns that may describe the points or the sites

    @property
    def is_long(self) -> bool:
        return self.site_rows is not None


def read_distances(
    source: Any, options: ReadingOptions, length: str | None, points: Keys, sites: Keys
) -> NamedDistances:
    """Read the table. The known names of the points and the sites tell its layout."""
    if not is_file(source) and not is_labelled(source) and not _has_text(source):
        if len(shape := getattr(source, "shape", ())) == 2:
            check_table_size(*shape)
        if hasattr(source, "toarray"):
            raise InputError("a sparse table does not tell 0 from no road; pass an array, with inf")
        return NamedDistances("the table", as_amounts(source, "table", infinite=True))
    table = load_cells(source, options)
    if table.stated or table.graph is not None:
        raise InputError(f"{table.source} is no table of distances; give it as INPUT or --network")
    if table.header is None and not table.is_array and has_header(table, points, sites):
        table = below_header(table)
    if not table.coordinates and (ends := long_columns(table, length, points, sites)):
        return _from_long(table, *ends, options, length)
    if length is not None:
        raise InputError(f"--length: {table.source} has no row for each pair of point and site")
    return _from_wide(table, options, points, sites)


def _has_text(source: Any) -> bool:
    rows = source[:1] if isinstance(source, list | tuple) else []
    return any(
        isinstance(row, list | tuple) and any(isinstance(x, str) for x in row) for row in rows
    )


def _from_long(
    table: InputTable, point: int, site: int, options: ReadingOptions, length: str | None
) -> NamedDistances:
    others = [column for column in range(len(table.columns)) if column not in (point, site)]
    column = length_column(table, others, length)
    if not table.cells(site, slice(-1, None))[0].strip():
        drop_totals(table, [site], options)
    values = read_amounts(table, column, options, _CANNOT_SERVE)
    cells = [names_in(table, end) for end in (point, site)]
    points, sites = (list(dict.fromkeys(names)) for names in cells)
    check_table_size(len(points), len(sites))
    rows, columns = rows_named(cells[0], points), rows_named(cells[1], sites)
    matrix = np.full((len(points), len(sites)), np.inf)
    matrix[rows, columns] = values
    if (differs := matrix[rows, columns] != values).any():
        row = int(differs.argmax())
        pair = f"{quoted(cells[0][row])} and {quoted(cells[1][row])}"
        raise table.error(row, column, f"{pair} have another distance further down")
    warn_of_spellings(table, points)
    warn_of_spellings(table, sites)
    table.notes.append(
        f"In {table.source}, {table.label(point)} is the point, {table.label(site)} the site "
        f"and {table.label(column)} the distance."
    )
    titles, further = (
        (table.title(point), table.title(site)),
        tuple(c for c in others if c != column),
    )
    return NamedDistances(
        table.source, matrix, points, sites, titles, table, rows, columns, further
    )


def _from_wide(
    table: InputTable, options: ReadingOptions, points: Keys, sites: Keys
) -> NamedDistances:
    key = name_column(table, points, sites)
    further = _describing(table, options, points, sites, key)
    columns = [c for c in range(len(table.columns)) if c != key and c not in further]
    if not columns or table.coordinates or table.holder:
        raise InputError(f"{table.source} lists places, but has no columns of distances")
    if key is not None and not overlap(table.cells(key, slice(-1, None)), points):
        drop_totals(table, columns, options)
    rows = None if table.row_names is None else as_names(list(map(str, table.row_names)))
    rows = rows if key is None else names_in(table, key)
    check_table_size(len(table), len(columns))
    matrix = np.empty((len(table), len(columns)))
    for site, column in enumerate(columns):
        matrix[:, site] = read_amounts(table, column, options, _CANNOT_SERVE)
    is_titled = table.header and not table.is_array
    titles = as_names(list(map(table.title, columns))) if is_titled else []
    if rows is None and len(titles) == len(matrix) > 1 and not matrix.diagonal().any():
        rows = titles  # The rows are the same places as the columns.
    for names in (rows, titles):
        if names and len(set(names)) < len(names):
            twice = next(name for row, name in enumerate(names) if name in names[:row])
            raise InputError(f"{table.source} has {quoted(twice)} more than once")
    if rows and titles:
        straight = overlap(rows, points) + overlap(titles, sites)
        if overlap(titles, points) + overlap(rows, sites) > straight:
            table.notes.append(f"In {table.source}, the rows are the sites.")
            return NamedDistances(
                table.source, np.ascontiguousarray(matrix.T), titles, rows, table=table
            )
    corner = "" if key is None else table.title(key)
    own_rows = np.arange(len(table))
    return NamedDistances(
        table.source, matrix, rows, titles or None, (corner, ""), table, own_rows, None, further
    )


def _describing(
    table: InputTable, options: ReadingOptions, points: Keys, sites: Keys, key: int | None
) -> tuple[int, ...]:
    """Return a wide table's columns that describe the points: text, demand and positions."""
    titles = {
        column: title
        for column, title in enumerate(table.header or ())
        if column != key and not overlap([title], sites) and not table.is_array
    }
    if key is not None:  # In a square, each row's name is a site's too.
        rows = set(as_names(table.cells(key)))
        titles = {column: title for column, title in titles.items() if title not in rows}
    asked = [words(name) for name in (options.weight, *options.reserved) if name]
    found = [
        column
        for column, title in titles.items()
        if (len(title) > 1 and names_weight(title) and not overlap([title], points))
        or words(title) in asked
        or is_all_text(table, column)
        or (key is not None and column < 2 and words(title)[-1:] in ((), ("id",)))
    ]
    # Sites may be called X and Y, or North and East.
    planar = [column for column, title in titles.items() if title in ("x", "y")]
    degrees = AXES["latitude"] | AXES["longitude"]
    spherical = [column for column, title in titles.items() if is_exactly(title, degrees)]
    found += [column for pair in (planar, spherical) if len(pair) == 2 for column in pair]
    return tuple(sorted(set(found)))
