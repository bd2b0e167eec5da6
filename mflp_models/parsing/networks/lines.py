"""Find the lines that a table's rows have, and where their vertices are."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...errors import InputError
from ...geometry import Floats, Indices
from ..cells.shapes import read_shapes
from ..cells.spelling import is_geometry
from ..cells.table import InputTable

_LINE_TYPES = (1, 2)  # shapely's numbers for LineString and LinearRing
# As a share of the largest coordinate: a twentieth of a millimetre in degrees or in UTM.
SAME_VERTEX = 1e-11


@dataclass(frozen=True)
class Lines:
    """Straight pieces between vertices, in the order in which the lines were drawn."""

    places: Floats  # of the distinct vertices
    tails: Indices
    heads: Indices
    rows: Indices  # the table's row that each piece belongs to
    begins_line: np.ndarray

    def ends(self) -> tuple[Indices, Indices, Indices]:
        """Return the rows that have a line, and the first and the last vertex of each."""
        rows, first, counts = np.unique(self.rows, return_index=True, return_counts=True)
        return rows, self.tails[first], self.heads[first + counts - 1]

    def drawn_lengths(self, count: int) -> Floats:
        """Return the length of each row's line, with its coordinates taken as planar."""
        steps = self.places[self.heads] - self.places[self.tails]
        return np.bincount(self.rows, np.hypot(*steps.T), count).astype(np.float64)


def geometry_column(table: InputTable) -> int | None:
    """Return the first column of text that holds lines."""
    for column in range(len(table.columns)):
        cells = [cell for cell in table.cells(column, slice(20)) if is_geometry(cell)]
        if any("POINT" not in cell[:40].upper() for cell in cells):
            return column
    return None


def lines_in(table: InputTable) -> Lines | None:
    """Return the lines in the table's geometry or in a column, if there are any."""
    values = table.shapes
    if values is None:
        if (column := geometry_column(table)) is None:
            return None
        values = table.cells(column)
    import shapely

    parts, rows = _single_lines(read_shapes(table, values, "the geometry"))
    places, lines = shapely.get_coordinates(parts, return_index=True)
    if not len(places):
        return None
    if not (usable := np.isfinite(places).all(axis=1)).all():
        row = int(rows[lines[usable.argmin()]])
        raise InputError(f"{table.place(row)}: the line has a vertex that is not a finite number")
    places, vertices = _distinct(places)
    is_piece = (lines[1:] == lines[:-1]) & (vertices[1:] != vertices[:-1])
    if not is_piece.any():
        return None
    lines = lines[1:][is_piece]
    begins = np.append(True, lines[1:] != lines[:-1])
    return Lines(places, vertices[:-1][is_piece], vertices[1:][is_piece], rows[lines], begins)


def _single_lines(shapes: Any) -> tuple[Any, Indices]:
    """Take collections apart. Return the lines among their parts, and the row of each."""
    import shapely

    rows = np.arange(len(shapes))
    while (shapely.get_type_id(shapes) > 3).any():
        shapes, wholes = shapely.get_parts(shapes, return_index=True)
        rows = rows[wholes]
    is_line = np.isin(shapely.get_type_id(shapes), _LINE_TYPES)
    return shapes[is_line], rows[is_line]


def _distinct(places: Floats) -> tuple[Floats, Indices]:
    """Merge the places that differ only by rounding. Also return where each has gone."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    exact, found = np.unique(places[:, 0] + 1j * places[:, 1], return_inverse=True)
    places = np.column_stack([exact.real, exact.imag])
    pairs = KDTree(places).query_pairs(
        SAME_VERTEX * np.abs(places).max(), p=np.inf, output_type="ndarray"
    )
    alike = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(places),) * 2)
    groups = connected_components(alike, directed=False)[1].astype(np.intp)
    return places[np.unique(groups, return_index=True)[1]], groups[found]


def table_of_places(layer: InputTable, places: Floats, word: str, labels: Any) -> InputTable:
    """Return a table of positions in the layer's coordinate system."""
    table = InputTable(layer.source, None, [], labels, word, holder="the geometry")
    table = replace(table, system=layer.system, stated_crs=layer.stated_crs)
    table.coordinates = table.add_columns(table.format_axes(), list(places.T))
    return table


@dataclass(frozen=True)
class NodesOnLines:
    """Where the nodes of an edge list lie, going by the ends of its edges' lines."""

    vertices: Indices  # for each node; -1 if none of its edges has a line
    ends_meet: bool  # lines that name the same node end in one place
    one_name_each: bool  # lines that end in one place name the same node

    @classmethod
    def of(cls, lines: Lines, tails: Indices, heads: Indices) -> "NodesOnLines":
        """Put each node at the vertex that most of its lines end in."""
        rows, first, last = lines.ends()
        size, vertices = len(lines.places), np.full(max(tails.max(), heads.max()) + 1, -1)
        nodes = np.append(tails[rows], heads[rows])
        # A line may be drawn from the edge's second end, as in OSMnx's undirected graphs.
        either = np.array([np.append(first, last), np.append(last, first)])
        _, pair, votes = np.unique(nodes * size + either, return_inverse=True, return_counts=True)
        along, against = votes[pair].reshape(2, 2, -1).sum(axis=1)
        ends = np.where(np.tile(against > along, 2), either[1], either[0])
        pairs, votes = np.unique(nodes * size + ends, return_counts=True)
        ranked = pairs[np.lexsort((-votes, pairs // size))]
        best = ranked[np.unique(ranked // size, return_index=True)[1]]
        vertices[best // size] = best % size

        # A few faults are normal: an end that was drawn a little short, or a bridge.
        misses = np.hypot(*(lines.places[ends] - lines.places[vertices[nodes]]).T)
        slack = np.median(lines.drawn_lengths(len(tails))[rows]) / 10
        is_one_place = (misses > slack).mean() <= 0.05
        is_one_name = len(pairs) <= 1.05 * len(np.unique(ends))
        return cls(vertices, bool(is_one_place), is_one_name)
