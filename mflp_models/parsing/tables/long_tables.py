"""Read a table that has a row for each pair of a point and a site."""

import re
from contextlib import suppress

from ...errors import InputError
from ..cells.doubt import Reading, settle
from ..cells.table import InputTable, quoted
from ..cells.values import read_amounts
from ..cells.vocabulary import LENGTHS, end_columns, is_exactly, mentions, names_weight, words
from ..roles.columns import find_column, is_numeric
from ..roles.matching import overlap
from ..roles.named_cells import length_column, warn_of_spellings
from ..roles.totals import drop_total_row
from .matrices import from_pairs, repeated_pairs
from .named_distances import Known, NamedDistances
from .pair_columns import ARCGIS_DESTINATIONS, ARCGIS_ORIGINS, Names, PairColumns, coded
from .table_layout import CANNOT_SERVE, lists_pairs

_WIDEST = 20  # columns of a table whose pairs are found without --pairs or titles


def read_long(table: InputTable, known: Known) -> NamedDistances | None:
    """Return the table's distances, or None if it is not long."""
    if known.settings.pairs:
        point, site = (find_column(table, name, "--pairs") for name in known.settings.pairs)
        if point == site:
            raise InputError(f"--pairs names {table.label(point)} twice")
        drop_total_row(table, (point, site), known.options)
        names = {column: coded(table, column) for column in (point, site)}
    elif (choice := _pair_columns(table, known)) is None:
        return None
    else:
        if drop_total_row(table, choice.likeliest(), known.options):
            choice = PairColumns(table, known, list(choice.names), choice.measures)
        (point, site), names = choice.settled(), choice.names
    others = [column for column in range(len(table.columns)) if column not in (point, site)]
    column = _distance_column(table, others, known.settings.length)
    if column not in others:
        raise InputError(f"{table.label(column)} is in both --pairs and --length")
    table.notes.append(f"The distance in {table.source} is {table.label(column)}.")
    points, sites = names[point], names[site]
    for end in (point, site):
        if "" in (distinct := names[end].distinct):
            row = int((names[end].codes == distinct.index("")).argmax())
            raise table.error(row, end, "the cell is empty")
        warn_of_spellings(table, distinct)
    return NamedDistances(
        table,
        _matrix(table, points, sites, column, known),
        points.distinct,
        sites.distinct,
        (table.title(point), table.title(site)),
        points.codes,
        sites.codes,
        tuple(other for other in others if other != column),
    )


def _matrix(table: InputTable, points: Names, sites: Names, column: int, known: Known) -> object:
    values = read_amounts(table, column, known.options, CANNOT_SERVE, known.settings.no_route)
    kept, earlier, later = repeated_pairs(points.codes, sites.codes, len(sites))
    if (differing := earlier[values[earlier] != values[later]]).size:
        row = int(differing.min())
        pair = " and ".join(quoted(end.distinct[end.codes[row]]) for end in (points, sites))
        hint = "; if other columns name the pairs, give --pairs" * (len(table.columns) > 3)
        raise table.error(row, column, f"{pair} have another distance further down{hint}")
    shape = len(points), len(sites)
    return from_pairs(points.codes[kept], sites.codes[kept], values[kept], shape)


def _pair_columns(table: InputTable, known: Known) -> PairColumns | None:
    """Return the columns that may name the pairs, if each row is one pair."""
    width, titles, length = len(table.columns), table.header or [], known.settings.length
    is_titled = bool(end_columns(titles)) or _is_arcgis(table)
    if width < 3 or (width > _WIDEST and not is_titled) or table.is_array or table.coordinates:
        return None
    if overlap(titles, known.sites) > (width - 1) / 2:
        return None
    measures = [
        column
        for column in range(width)
        if (mentions(table.title(column), LENGTHS) and is_numeric(table, column))
        or column in _arcgis_costs(table)
    ]
    measures = [find_column(table, length, "--length")] if length else measures
    if width - len(measures) < 2:
        return None
    if _is_arcgis(table):
        _split_arcgis_names(table, known)
    others = [column for column in range(len(table.columns)) if column not in measures]
    choice = PairColumns(table, known, others, measures)
    return choice if is_titled or length or lists_pairs(table, choice, known) else None


def _distance_column(table: InputTable, columns: list[int], length: str | None) -> int:
    if length is not None or not (costs := _arcgis_costs(table)):
        return length_column(table, columns, length)
    usual = None
    with suppress(InputError):
        usual = length_column(table, columns, None)
    if len(costs) == 1 or (usual is not None and is_exactly(table.title(usual), LENGTHS)):
        return costs[0] if usual is None or _is_shape_length(table, usual) else usual
    labels = {column: table.label(column) for column in costs}
    readings = [
        Reading(column, f"{label} is the distance", f"--length {label}", customary=column == usual)
        for column, label in labels.items()
    ]
    return settle(table, readings)


def _is_arcgis(table: InputTable) -> bool:
    """Tell the lines of an OD cost matrix."""
    titles = {"".join(words(title)) for title in table.header or ()}
    return bool(titles & ARCGIS_ORIGINS and titles & ARCGIS_DESTINATIONS)


def _is_shape_length(table: InputTable, column: int) -> bool:
    return "".join(words(table.title(column))).startswith("shapele")


def _arcgis_costs(table: InputTable) -> list[int]:
    """Return the columns such as Total_Minutes. Shape_Length is only the straight line drawn."""
    columns = range(len(table.columns))
    if not _is_arcgis(table) and not any(_is_shape_length(table, column) for column in columns):
        return []
    return [
        column
        for column in columns
        if re.match(r"(?i)total[_ ]?[a-z]", table.title(column))
        and not names_weight(table.title(column))
    ]


def _split_arcgis_names(table: InputTable, known: Known) -> None:
    """A line is named "Ash - North". Add a column for each half that another file knows."""
    titles = [title.casefold() for title in table.header or ()]
    if "name" not in titles:
        return
    lines = table.cells(titles.index("name"))
    if all(line.count(" - ") == 1 for line in lines):
        for half, title in enumerate(("Name (origin)", "Name (destination)")):
            names = [line.split(" - ")[half] for line in lines]
            if overlap(names, known.points) or overlap(names, known.sites):
                table.add_columns([title], [names])
