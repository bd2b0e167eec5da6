"""Read a network: a NetworkX graph, GraphML, an edge list, or OR-Library's graph."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import LARGEST_NUMBER, is_graph
from ...errors import InputError
from ...geometry import Floats, Indices
from ..cells.table import InputTable, as_cell, listed, quoted, shorten
from ..formats.objects import read_nodes
from ..limits import check_table_size
from ..options import ReadingOptions
from ..roles.named_cells import load_cells
from .edge_lists import read_edge_list

_CHUNK_ENTRIES = 5_000_000  # of the distances to all nodes that are held at once


@dataclass(frozen=True)
class Roads:
    """Directed edges between the rows of `nodes`. A two-way road is listed in both directions."""

    nodes: InputTable
    tails: Indices
    heads: Indices
    lengths: Floats
    directed: bool
    summary: str

    def matrix(self) -> Any:
        """Return the sparse matrix of lengths, with the shortest of any parallel edges."""
        from scipy.sparse import csr_array

        count = len(self.nodes)
        order = np.lexsort((self.lengths, self.heads, self.tails))
        first = order[np.unique((self.tails * count + self.heads)[order], return_index=True)[1]]
        ends = (self.tails[first].astype(np.int32), self.heads[first].astype(np.int32))
        return csr_array((self.lengths[first], ends), shape=(count, count))

    def distances(self, points: Indices, sites: Indices, direction: str) -> Floats:
        """Return the shortest paths' lengths, points by sites, searching from the fewer of them."""
        from scipy.sparse.csgraph import dijkstra

        check_table_size(len(points), len(sites))
        outward = self.matrix()
        graphs = [outward] if direction != "to-site" else []
        graphs += [outward.T.tocsr()] if direction != "from-site" else []
        table = np.zeros((len(points), len(sites)))
        starts, ends, filled = sites, points, table.T
        if len(points) < len(sites):
            graphs, starts, ends, filled = [g.T.tocsr() for g in graphs], points, sites, table
        step = max(1, _CHUNK_ENTRIES // len(self.nodes))
        for graph in graphs[: 2 if self.directed else 1]:
            for first in range(0, len(starts), step):
                reached = dijkstra(graph, indices=starts[first : first + step])
                filled[first : first + step] += reached[:, ends]
        table *= 2 if direction == "round-trip" and not self.directed else 1
        return table


def read_roads(source: Any, options: ReadingOptions, length: str | None) -> Roads:
    """Read the network. `length` names the edges' attribute or column."""
    if isinstance(source, InputTable):
        table = source
    elif is_graph(source):
        table = read_nodes(source, "the graph", options.with_names())
    else:
        table = load_cells(source, options)
    if table.graph is not None:
        return _from_graph(table, length or "length")
    if table.stated is None:
        return _roads(*read_edge_list(table, options, length))
    if table.stated.edges is None:
        raise InputError(f"{table.source} is a whole problem, not a network; give it as INPUT")
    tails, heads, lengths = table.stated.edges.T
    return _roads(table, tails, heads, lengths, np.zeros(len(tails), bool), "their lengths")


def _roads(
    nodes: InputTable, tails: Any, heads: Any, lengths: Any, one_way: np.ndarray, measure: str
) -> Roads:
    tails, heads = np.asarray(tails, dtype=np.intp), np.asarray(heads, dtype=np.intp)
    lengths, back = np.asarray(lengths, dtype=np.float64), ~one_way
    kind = "directed" if one_way.all() else "partly one-way" if one_way.any() else "two-way"
    return Roads(
        nodes,
        np.append(tails, heads[back]),
        np.append(heads, tails[back]),
        np.append(lengths, lengths[back]),
        bool(one_way.any()),
        f"{len(nodes):,} nodes and {len(tails):,} {kind} edges from {nodes.source}, by {measure}",
    )


def _from_graph(nodes: InputTable, length: str) -> Roads:
    graph = nodes.graph
    rows = {node: row for row, node in enumerate(graph.nodes)}
    tails, heads, lengths = [], [], []
    for tail, head, attributes in graph.edges(data=True):
        value = attributes.get(length)
        try:
            number = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if not 0 <= number <= LARGEST_NUMBER:
            edge = f"{nodes.source}: the edge {shorten(str(tail))} - {shorten(str(head))}"
            if value is not None:
                raise InputError(
                    f"{edge} has the {length} {quoted(as_cell(value))}, which must be "
                    "a finite number of at least 0"
                )
            others = listed([shorten(str(name)) for name in attributes])
            raise InputError(
                f"{edge} has no {quoted(length)}"
                + f"; --length can choose among {others}" * bool(others)
            )
        tails.append(rows[tail])
        heads.append(rows[head])
        lengths.append(number)
    return _roads(nodes, tails, heads, lengths, np.full(len(tails), graph.is_directed()), length)
