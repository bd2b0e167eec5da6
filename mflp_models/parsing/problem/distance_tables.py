"""Read a table of distances: points by sites, or long, with a row for each pair."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import permutations
from typing import Any

import numpy as np

from ...arrays import as_amounts, is_labelled
from ...errors import InputError
from ...geometry import Floats, Indices
from ..columns import find_column, is_numeric
from ..limits import check_table_size
from ..options import ReadingOptions
from ..records import from_records
from ..sources import is_file, load_table
from ..spelling import is_missing, stands_for_number
from ..table import InputTable, as_names, quoted
from ..values import read_amounts
from ..vocabulary import (
    LENGTHS,
    POINT_WORDS,
    SITE_WORDS,
    WEIGHTS,
    end_columns,
    is_exactly,
    is_label,
    mentions,
)
from .draft import Keys
from .matching import overlap, rows_named

_CANNOT_SERVE = ("inf", "missing")


@dataclass
class NamedDistances:
    """Points by sites, with the names that the table gives them, if any."""

    source: str
    matrix: Floats
    points: list[str] | None = None
    sites: list[str] | None = None
    titles: tuple[str, str] = ("", "")  # of a long table's columns of points and of sites
    is_long: bool = False
    table: InputTable | None = None
    point_rows: Indices | None = None  # each row's point
    further: tuple[int, ...] = ()  # columns that may describe the points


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
    if table.header is None and _has_header(table, sites or points):
        table = below_header(table)
    if ends := _long_columns(table, length, points, sites):
        return _from_long(table, *ends, options, length)
    return _from_wide(table, options, points, sites)


def load_cells(source: Any, options: ReadingOptions) -> InputTable:
    """Return a file's rows as they are, any header among them, or the table of data in memory."""
    if getattr(getattr(source, "index", None), "nlevels", 1) > 1:
        source = source.reset_index()
    if isinstance(source, Mapping) and all(isinstance(row, Mapping) for row in source.values()):
        table = from_records(list(source.values()), "the dictionary", "key", list(source))
        table.row_names = table.positions
        return table
    return load_table(source, replace(options, raw=True, by_name=True, columns=None))


def below_header(table: InputTable) -> InputTable:
    """Make the first row the header."""
    if len(table) < 2:
        raise InputError(f"{table.source} has no rows below its header")
    header = as_names([table.cells(column, slice(1))[0] for column in range(len(table.columns))])
    columns = [column[1:] for column in table.columns]
    return replace(table, header=header, columns=columns, positions=table.positions[1:])


def _has_text(source: Any) -> bool:
    rows = source[:1] if isinstance(source, list | tuple) else []
    return any(
        isinstance(row, list | tuple) and any(isinstance(x, str) for x in row) for row in rows
    )


def _is_distance(cell: str) -> bool:
    return is_missing(cell) or stands_for_number(cell) or cell.strip() == "∞"


def _holds_distances(table: InputTable, column: int) -> bool:
    cells = table.sample(column)
    return sum(map(_is_distance, cells)) >= len(cells) / 2


def _has_header(table: InputTable, sites: Keys) -> bool:
    width = len(table.columns)
    corner, *first = as_names([table.cells(column, slice(1))[0] for column in range(width)])
    numeric = [any(map(_is_distance, table.cells(column, slice(1, 50)))) for column in range(width)]
    if any(
        flag and not _is_distance(cell)
        for flag, cell in zip(numeric, (corner, *first), strict=True)
    ):
        return True
    if not corner:  # unless the whole diagonal is blank
        return min(width, len(table)) < 2 or bool(table.cells(1, slice(1, 2))[0].strip())
    # Sites may be numbered. A header then has a title such as "point" in its corner.
    is_title = is_label(corner) or mentions(corner, POINT_WORDS | {"from", "origin"})
    is_title = is_title and not any(letter.isdigit() for letter in corner)
    return (
        not numeric[0]
        and all(numeric[1:])
        and (is_title or overlap(first, sites) == len(first) > 1)
    )


def _long_columns(
    table: InputTable, length: str | None, points: Keys, sites: Keys
) -> tuple[int, int] | None:
    """Return the columns of the points and of the sites, if each row is one pair."""
    width, titles = len(table.columns), table.header or []
    if not 3 <= width <= 20 or table.is_array or overlap(titles, sites) > (width - 1) / 2:
        return None
    measures = [
        c for c in range(width) if mentions(table.title(c), LENGTHS) and is_numeric(table, c)
    ]
    measures = [find_column(table, length, "--length")] if length else measures
    names = {c: as_names(table.cells(c)) for c in range(width) if c not in measures}
    texts = [column for column in names if not _holds_distances(table, column)]
    if len(names) < 2 or not _lists_pairs(table, names, texts, points):
        return None
    distinct = {column: set(cells) for column, cells in names.items()}
    of_points = {c: overlap(cells, points) / len(cells) for c, cells in distinct.items()}
    of_sites = {c: overlap(cells, sites) / len(cells) for c, cells in distinct.items()}
    ends = end_columns(titles) or ()

    def names_places(column: int) -> bool:
        title = table.title(column)
        return (
            column in (*texts, *ends)
            or is_label(title)
            or mentions(title, POINT_WORDS | SITE_WORDS)
        )

    def merit(pair: tuple[int, int]) -> tuple[float, ...]:
        point, site = map(table.title, pair)
        by_title = mentions(point, POINT_WORDS) + mentions(site, SITE_WORDS)
        by_title -= mentions(site, POINT_WORDS) + mentions(point, SITE_WORDS)
        found = overlap(distinct[pair[0]], points) + overlap(distinct[pair[1]], sites)
        fit = of_points[pair[0]] + of_sites[pair[1]]
        # A column of row numbers, or of one value, is not a place's name.
        repeating = sum(len(distinct[column]) < len(table) for column in pair)
        return (
            sum(map(names_places, pair)) if titles else -sum(pair),
            round(fit, 1),
            found,
            repeating,
            by_title,
        )

    return max(permutations(names, 2), key=merit)


def _lists_pairs(
    table: InputTable, names: dict[int, list[str]], texts: list[int], points: Keys
) -> bool:
    """Tell a long table from a wide one, which names each point once and then has only numbers."""
    width, titles = len(table.columns), table.header or []
    if texts not in ([], [0]) or 0 < width - len(names) < min(3, width - 1) or end_columns(titles):
        return True
    if width > 3 or 0 not in names or len(set(names[0])) == len(table):
        return False
    if texts or titles:
        return bool(texts) or (table.row_names is None and is_label(titles[0]))
    pairs = set(zip(names[0], names[1], strict=True))
    if len(pairs) < len(table) or not "".join(names[0] + names[1]).isdecimal():
        return False
    if not points:
        raise InputError(
            f"{table.source} may be points by three sites, or rows of point, site and distance; "
            "give it a header"
        )
    return len(table) not in map(len, points.values())


def _from_long(
    table: InputTable, point: int, site: int, options: ReadingOptions, length: str | None
) -> NamedDistances:
    others = [column for column in range(len(table.columns)) if column not in (point, site)]
    column = length_column(table, others, length)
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
    table.notes.append(
        f"In {table.source}, {table.label(point)} is the point, {table.label(site)} the site "
        f"and {table.label(column)} the distance."
    )
    titles, further = (
        (table.title(point), table.title(site)),
        tuple(c for c in others if c != column),
    )
    return NamedDistances(table.source, matrix, points, sites, titles, True, table, rows, further)


def length_column(table: InputTable, columns: list[int], length: str | None) -> int:
    """Return the one among the columns that holds distances."""
    if length is not None:
        return find_column(table, length, "--length")
    numeric = [column for column in columns if _holds_distances(table, column)]
    plain = [c for c in numeric if is_exactly(table.title(c), frozenset(("length", "distance")))]
    named = [column for column in numeric if mentions(table.title(column), LENGTHS)]
    if len(found := plain or named or numeric) == 1:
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


def _from_wide(
    table: InputTable, options: ReadingOptions, points: Keys, sites: Keys
) -> NamedDistances:
    columns, corner = list(range(len(table.columns))), table.title(0)
    rows = None if table.row_names is None else as_names(list(map(str, table.row_names)))
    has_corner = bool(table.header) and not table.is_array and not overlap([corner], sites)
    is_title = not corner or is_label(corner) or mentions(corner, POINT_WORDS | {"from", "origin"})
    is_title = is_title and (not any(map(str.isdigit, corner)) or corner.startswith("Unnamed"))
    first = as_names(table.cells(0))
    is_key = set(first) == set((table.header or ())[1:]) or (
        bool(sites) and overlap(first, points) == len(first)
    )
    if not _holds_distances(table, 0) or (has_corner and rows is None and (is_title or is_key)):
        rows, columns = names_in(table, 0), columns[1:]
    further = tuple(
        column
        for column in columns
        if (
            is_exactly(title := table.title(column), WEIGHTS[0])
            or title in (options.weight, *options.reserved)
        )
        and not overlap([title], sites)
    )
    columns = [column for column in columns if column not in further]
    if not columns:
        raise InputError(f"{table.source} has no columns of distances")
    check_table_size(len(table), len(columns))
    matrix = np.empty((len(table), len(columns)))
    for site, column in enumerate(columns):
        matrix[:, site] = read_amounts(table, column, options, _CANNOT_SERVE)
    titles = (
        [table.title(column) for column in columns] if table.header and not table.is_array else None
    )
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
    own_rows = np.arange(len(table))
    return NamedDistances(
        table.source, matrix, rows, titles, (corner, ""), False, table, own_rows, further
    )
