"""Read an edge list: a row for each road, with its two ends and its length."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...geometry import Floats, Indices
from ..cells.table import InputTable, as_names
from ..cells.values import read_amounts
from ..cells.vocabulary import LENGTHS, end_columns, is_label, mentions, named_axes, words
from ..options import ReadingOptions
from ..roles.columns import find_column
from ..roles.lookalikes import is_matrix
from ..roles.matching import rows_named
from ..roles.named_cells import (
    below_header,
    first_row,
    holds_distances,
    is_distance,
    length_column,
    names_in,
    warn_of_spellings,
)

_ONE_WAY = dict.fromkeys(("true", "yes", "1"), True) | dict.fromkeys(
    ("false", "no", "0", ""), False
)
_DIRECTION_WORDS = frozenset(("direction", "dir", "reverse", "backward"))
_EDGE_IDS = ((), ("id",), ("edge",), ("edge", "id"), ("index",), ("key",), ("fid",))


class Edges(NamedTuple):
    """Edges between the rows of `nodes`, and the name of what their lengths measure."""

    nodes: InputTable
    tails: Indices
    heads: Indices
    lengths: Floats
    one_way: np.ndarray
    measure: str


def read_edge_list(table: InputTable, options: ReadingOptions, length: str | None) -> Edges:
    """Return the edges, which are two-way unless a column says otherwise."""
    table = _with_header(table)
    width = len(table.columns)
    if length == "length" and ("length",) not in map(words, table.header or ()):
        length = None  # the default, for a file that calls it otherwise
    flags = [c for c in range(width) if "".join(words(table.title(c))) in ("oneway", "directed")]
    ends = end_columns(table.header or ()) or _unnamed_ends(table, flags, length)
    tails, heads = (names_in(table, column) for column in ends)
    others = [c for c in range(width) if c not in (*ends, *flags) and not is_label(table.title(c))]
    column = length_column(table, others, length)
    pairs = list(zip(tails, heads, strict=True))
    places = [f"{at} (edge {a} - {b})" for at, (a, b) in zip(table.positions, pairs, strict=True)]
    lengths = read_amounts(replace(table, positions=places), column, options)
    names = list(dict.fromkeys(name for pair in pairs for name in pair))
    nodes = InputTable(table.source, [], [], names, "node", row_names=names, notes=table.notes)
    warn_of_spellings(nodes, names)
    if not flags:
        _warn_of_directions(nodes, table, dict(zip(pairs, lengths.tolist(), strict=True)))
    one_way = _one_way(table, flags[0]) if flags else np.zeros(len(table), bool)
    measure = f"{table.label(column)} between {table.label(ends[0])} and {table.label(ends[1])}"
    return Edges(
        nodes, rows_named(tails, names), rows_named(heads, names), lengths, one_way, measure
    )


def _with_header(table: InputTable) -> InputTable:
    """Take the first row for the header if it has no length. Refuse what is no edge list."""
    if len(table.columns) < 3 or table.coordinates:
        raise InputError(f"{table.source} is no edge list: each row needs two nodes and a length")
    first = first_row(table)
    is_headed = table.header is None and not any(map(is_distance, first[2:]))
    table = below_header(table) if is_headed else table
    if not end_columns(table.header or ()) and is_matrix(table, range(len(table.columns))):
        raise InputError(f"{table.source} is a table of distances; give it with --distances")
    if is_headed and not set(first).isdisjoint({*as_names(table.cells(0) + table.cells(1))} - {""}):
        raise InputError(
            f"{table.source}: the first row, {' '.join(first).strip()!r:.60}, is an edge without a "
            "number for its length"
        )
    return table


def _unnamed_ends(table: InputTable, flags: list[int], length: str | None) -> tuple[int, int]:
    """Take the two columns that are left, or else the only neighbours that share their nodes."""
    everything = range(len(table.columns))
    measures = [column for column in everything if mentions(table.title(column), LENGTHS)]
    measures += [find_column(table, length, "--length")] if length else []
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
            f"{table.source} does not say which two columns are the ends of its edges; give it a "
            "header that calls them from and to"
        )
    return pairs[0]


def _warn_of_directions(
    nodes: InputTable, table: InputTable, lengths: dict[tuple[str, str], float]
) -> None:
    if any(lengths.get((b, a), length) != length for (a, b), length in lengths.items()):
        doubt = "gives some roads another length on the way back, and the shorter counts"
    elif hints := [
        c for c in range(len(table.columns)) if mentions(table.title(c), _DIRECTION_WORDS)
    ]:
        doubt = f"has {table.labels(hints)}, which was not used"
    else:
        return
    nodes.warnings.append(
        f"{table.source} {doubt}: each edge was taken as two-way. A column oneway, true or false, "
        "can make it directed."
    )


def _one_way(table: InputTable, column: int) -> np.ndarray:
    flags = [_ONE_WAY.get(cell.strip().casefold()) for cell in table.cells(column)]
    if None in flags:
        raise table.error(flags.index(None), column, "it must be true or false")
    return np.array(flags, dtype=bool)
