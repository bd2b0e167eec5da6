"""Read a table that has a row for each point and a column for each site, or the reverse."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...geometry import Floats
from ...progress import working_on
from ..cells.doubt import Reading, settle
from ..cells.table import InputTable, as_names, quoted
from ..cells.values import read_amounts
from ..cells.vocabulary import (
    AXES,
    POINT_WORDS,
    SITE_WORDS,
    TOTALS,
    is_exactly,
    names_weight,
    words,
)
from ..limits import check_table_size
from ..roles.header_rows import first_row
from ..roles.matching import overlap
from ..roles.named_cells import is_all_text, names_in
from ..roles.totals import drop_totals
from .named_distances import Known, NamedDistances
from .table_layout import CANNOT_SERVE, name_column

_SUPPLIERS = SITE_WORDS | {"warehouses", "centers", "centres", "plant", "plants", "dc", "hub"}


def read_wide(table: InputTable, known: Known) -> NamedDistances:
    """Return the table's distances, turned if its rows are the sites."""
    stated = known.settings.rows
    if stated == "sites":  # From here on, `known.points` are the rows.
        known = replace(known, points=known.sites, sites=known.points, counts=known.counts[::-1])
    table = _without_column_numbers(table, known)
    key = name_column(table, known.points, known.sites)
    further = _describing(table, known, key)
    columns = [c for c in range(len(table.columns)) if c != key and c not in further]
    if not columns or table.coordinates or table.holder:
        raise InputError(f"{table.source} lists places, but has no columns of distances")
    if key is not None and not overlap(table.cells(key, slice(-1, None)), known.points):
        drop_totals(table, columns, known.options)
    rows = None if table.row_names is None else as_names(list(map(str, table.row_names)))
    rows = rows if key is None else names_in(table, key)
    is_titled = table.header and not table.is_array
    titles = as_names(list(map(table.title, columns))) if is_titled else []
    matches = overlap(rows or (), known.points) + overlap(titles, known.sites)
    crossed = overlap(titles, known.points) + overlap(rows or (), known.sites)
    turned = stated == "sites" if stated else bool(rows and titles) and crossed > matches
    matrix = _matrix(table, columns, known, turned)
    if titles and not overlap(titles[-1:], known.sites) and _ends_in_totals(titles, matrix):
        table.notes.append(f"Skipped the column {quoted(titles.pop())}: totals.")
        matrix = matrix[:, :-1]
    if rows is None and len(titles) == len(matrix) > 1 and not matrix.diagonal().any():
        rows = titles  # The rows are the same places as the columns.
    for names in (rows, titles):
        if names and len(set(names)) < len(names):
            twice = next(name for row, name in enumerate(names) if name in names[:row])
            hint = "; if each row is a pair, name its two columns with --pairs" * (names is rows)
            raise InputError(f"{table.source} has {quoted(twice)} more than once{hint}")
    corner = getattr(table.index, "name", None) if key is None else table.title(key)
    corner = corner if isinstance(corner, str) else ""
    if not stated and (turned or (matches == crossed and _speaks_of_sites(corner, rows, titles))):
        is_symmetric = rows == titles and np.array_equal(matrix, matrix.T)
        settle(table, _orientations(turned), lambda *_: is_symmetric)
    own_rows = np.arange(len(table))
    if turned:
        return NamedDistances(
            table, matrix.T, titles or None, rows, ("", corner), None, own_rows, further
        )
    return NamedDistances(
        table, matrix, rows, titles or None, (corner, ""), own_rows, None, further
    )


def _orientations(names_cross: bool) -> list[Reading[str]]:
    why = "the names do not match the other files'" * names_cross
    return [
        Reading("points", "the rows are the points", "--rows points", why, customary=True),
        Reading("sites", "the rows are the sites", "--rows sites"),
    ]


def _speaks_of_sites(corner: str, rows: list[str] | None, titles: list[str]) -> bool:
    """Tell whether the corner or the names suggest that the rows are the sites."""

    def all_say(names: Sequence[str] | None, role: frozenset[str]) -> bool:
        return bool(names) and not any(role.isdisjoint(words(name)) for name in names or ())

    roles = [word in _SUPPLIERS for word in words(corner) if word in _SUPPLIERS | POINT_WORDS]
    by_rows = all_say(rows, _SUPPLIERS) and not all_say(titles, _SUPPLIERS)
    by_titles = all_say(titles, POINT_WORDS) and not all_say(rows, POINT_WORDS)
    return roles[:1] == [True] or by_rows or by_titles


def _matrix(table: InputTable, columns: list[int], known: Known, turned: bool) -> Floats:
    check_table_size(len(table), len(columns))
    matrix = np.empty((len(table), len(columns)), order="C" if turned else "F")
    no_route = known.settings.no_route
    with working_on(f"Reading the distances in {table.source}") as task:
        for place, column in enumerate(columns):
            matrix[:, place] = read_amounts(table, column, known.options, CANNOT_SERVE, no_route)
            task.reach(place, len(columns))
    return matrix


def _ends_in_totals(titles: list[str], matrix: Floats) -> bool:
    if len(titles) < 3 or TOTALS.isdisjoint(words(titles[-1])):
        return False
    routes = np.isfinite(matrix[:, :-1])
    sums = matrix[:, :-1].sum(axis=1, where=routes)
    means = sums / np.maximum(1, routes.sum(axis=1))
    return any(np.allclose(matrix[:, -1], summary, 1e-6, 0) for summary in (sums, means))


def _without_column_numbers(table: InputTable, known: Known) -> InputTable:
    """Skip the header 0,1,2 that pandas gives an array, if it cannot be a row of distances."""
    if table.header is not None or table.is_array or len(table) < 3:
        return table
    top = first_row(table)
    counts = any(top == list(map(str, range(first, first + len(top)))) for first in (0, 1))
    if not counts or len(top) < 2 or known.counts[0] == len(table):
        return table
    below = (cell for column in range(len(top)) for cell in table.sample(column)[1:])
    if known.counts[0] != len(table) - 1 and not all("." in c or c == "inf" for c in below):
        return table
    table.notes.append(f"{table.place(0)} only numbers the columns.")
    header = top if overlap(top, known.sites) == len(top) else None
    columns = [column[1:] for column in table.columns]
    return replace(table, header=header, columns=columns, positions=table.positions[1:])


def _describing(table: InputTable, known: Known, key: int | None) -> tuple[int, ...]:
    """Return the columns that describe the rows: text, demand and positions."""
    places, options = set().union(*known.sites.values()), known.options
    titles = {
        column: title
        for column, title in enumerate(table.header or ())
        if column != key and not (title and title in places) and not table.is_array
    }
    if key is not None:  # In a square, each row's name is a column's too.
        rows = set(as_names(table.cells(key)))
        titles = {column: title for column, title in titles.items() if title not in rows}
    asked = [words(name) for name in (options.weight, *options.reserved) if name]
    ids = id_titles(list(titles.values()))
    found = [
        column
        for column, title in titles.items()
        if (len(title) > 1 and names_weight(title) and not overlap([title], known.points))
        or words(title) in asked
        or is_all_text(table, column)
        or (key is not None and column < 2 and (not words(title) or title in ids))
    ]
    # Sites may be called X and Y, or North and East.
    planar = [column for column, title in titles.items() if title in ("x", "y")]
    degrees = AXES["latitude"] | AXES["longitude"]
    spherical = [column for column, title in titles.items() if is_exactly(title, degrees)]
    found += [column for pair in (planar, spherical) if len(pair) == 2 for column in pair]
    return tuple(sorted(set(found)))


def id_titles(names: Sequence[str]) -> set[str]:
    """Return the names such as "Store ID". In "Boise, ID", or beside "Reno NV", ID is a state."""
    has_states = any(re.search(r" (?!ID)[A-Z]{2}$", name) for name in names)
    state = r"(, ?| )ID$" if has_states else r", ?ID$"
    return {name for name in names if words(name)[-1:] == ("id",) and not re.search(state, name)}
