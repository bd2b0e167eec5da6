"""Find a table of roads' header, and the two columns that name each edge's ends, if any do."""

from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from ...errors import InputError
from ...geometry import Indices
from ..cells.spelling import is_geometry, is_number
from ..cells.table import InputTable, as_names
from ..cells.vocabulary import LENGTHS, end_columns, mentions, named_axes, words
from ..formats.tntp import Links
from ..options import ReadingOptions
from ..roles.columns import find_column
from ..roles.header_rows import below_header, first_row
from ..roles.lookalikes import is_matrix
from ..roles.matching import rows_named
from ..roles.named_cells import holds_distances, is_distance, names_in
from ..roles.totals import drop_total_row
from .lines import Lines, NodesOnLines, geometry_column, lines_in
from .one_way import flag_columns, reverse_columns

_EDGE_IDS = ((), ("id",), ("edge",), ("edge", "id"), ("index",), ("key",), ("fid",))


class Ends(NamedTuple):
    """The edges' ends, as numbers of nodes in the order of their first mention."""

    columns: tuple[int, int]
    names: list[str]
    tails: Indices
    heads: Indices
    on_lines: NodesOnLines | None


def with_header(table: InputTable) -> InputTable:
    """Take the first row for the header if it has no length. Refuse what holds no roads."""
    if table.shapes is not None:
        return table
    first = first_row(table)
    if geometry_column(table) is not None and len(first) < 3:
        return table if table.header or any(map(is_geometry, first)) else below_header(table)
    if len(table.columns) < 3 or table.coordinates:
        raise _no_edge_list(table)
    if table.header is None and len(table) > 1 and not end_columns(first):
        second = first_row(table, 1)
        if end_columns(second) and not any(map(is_number, first + second)):
            return _below_two_titles(table, first, second)
    is_headed = table.header is None and not any(map(is_distance, first[2:]))
    is_headed = is_headed and not any(map(is_geometry, first))
    table = below_header(table) if is_headed else table
    if not end_columns(table.header or ()) and is_matrix(table, range(len(table.columns))):
        raise InputError(f"{table.source} is a table of distances; give it with --distances")
    if is_headed and not set(first).isdisjoint({*as_names(table.cells(0) + table.cells(1))} - {""}):
        raise InputError(
            f"{table.source}: the first row, {' '.join(first).strip()!r:.60}, is an edge without a "
            "number for its length"
        )
    return table


def _below_two_titles(table: InputTable, upper: list[str], lower: list[str]) -> InputTable:
    """Take the lower row for the header. A title that spans both stands only in the upper one."""
    table.notes.append(f"{table.place(0)} was skipped: part of the header.")
    columns = [column[1:] for column in table.columns]
    table = below_header(replace(table, columns=columns, positions=table.positions[1:]))
    return replace(table, header=[own or above for own, above in zip(lower, upper, strict=True)])


def _no_edge_list(table: InputTable) -> InputError:
    return InputError(
        f"{table.source} is no edge list: each row needs two nodes and a length, or a line"
    )


def find_ends(
    table: InputTable, named: tuple[str, str] | None, length: str | None, options: ReadingOptions
) -> tuple[Ends | None, Lines | None]:
    """Return the ends and the lines. Without ends, the lines are to be joined by their vertices."""
    titled = (0, 1) if isinstance(table, Links) else end_columns(table.header or ())
    if named:
        titled = find_column(table, named[0], "--ends"), find_column(table, named[1], "--ends")
        if titled[0] == titled[1]:
            raise InputError(f"--ends names the column {table.label(titled[0])} twice")
    try:
        lines = lines_in(table)
    except InputError:
        if titled is None or length == "geometry":
            raise
        lines = None  # Named ends need no lines.
    if lines is None:
        if len(table.columns) < 3:
            raise _no_edge_list(table)
        columns = titled or _unnamed_ends(table, length)
        drop_total_row(table, columns, options)
        return _read_ends(table, columns, None), None
    # In a layer of streets, from and to may as well be side streets, mileposts or house numbers.
    if titled and (named or words(table.title(titled[0])) != ("from",)):
        return _read_ends(table, titled, lines), lines
    with suppress(InputError):
        ends = _read_ends(table, titled or _unnamed_ends(table, length), lines)
        assert ends.on_lines is not None
        shares_nodes = len(ends.names) < 2 * len(table)
        if ends.on_lines.ends_meet and (titled or (shares_nodes and ends.on_lines.one_name_each)):
            return ends, lines
    if titled:
        first, second = map(table.label, titled)
        table.warnings.append(
            f"In {table.source}, {first} and {second} do not name the places where lines meet, so "
            f"they were not used; --ends {first},{second} joins the roads by them."
        )
    return None, lines


def _read_ends(table: InputTable, columns: tuple[int, int], lines: Lines | None) -> Ends:
    starts, ends = (names_in(table, column) for column in columns)
    names = list(dict.fromkeys(name for pair in zip(starts, ends, strict=True) for name in pair))
    tails, heads = rows_named(starts, names), rows_named(ends, names)
    on_lines = None if lines is None else NodesOnLines.of(lines, tails, heads)
    return Ends(columns, names, tails, heads, on_lines)


def _unnamed_ends(table: InputTable, length: str | None) -> tuple[int, int]:
    """Take the two columns that are left, or else the only neighbours that share their nodes."""
    everything = range(len(table.columns))
    flags = [*flag_columns(table), *reverse_columns(table).values(), geometry_column(table)]
    measures = [column for column in everything if mentions(table.title(column), LENGTHS)]
    if length and length != "geometry":
        measures.append(find_column(table, length, "--length"))
    numeric = [c for c in everything if c not in flags and holds_distances(table, c)]
    taken = {*flags, *(measures or numeric[-1:])}
    if table.header and words(table.title(0)) in _EDGE_IDS and len(everything) > 3:
        taken.add(0)
    columns = [c for c in everything if c not in taken and not named_axes([table.title(c)])]
    pairs = list(pairwise(columns))
    if len(pairs) > 1:
        cells = {column: set(as_names(table.cells(column))) for column in columns}
        pairs = [(a, b) for a, b in pairs if not cells[a].isdisjoint(cells[b])]
        pairs = [pair for pair in pairs if not set(pair) & set(numeric)] or pairs
    if len(pairs) != 1:
        raise InputError(
            f"{table.source} does not say which two columns are the ends of its edges; name them "
            "with --ends FROM,TO, or give it a header that calls them from and to"
        )
    return pairs[0]
