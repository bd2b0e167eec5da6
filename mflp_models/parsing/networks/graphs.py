"""Read a network: a NetworkX graph, GraphML, a table of roads, or OR-Library's graph."""

import math

import numpy as np

from ...arrays import LARGEST_NUMBER, is_graph
from ...errors import InputError
from ...progress import working_on
from ..cells.table import InputTable, as_cell, listed, quoted, shorten
from ..formats.objects import read_nodes
from ..options import ReadingOptions
from ..roles.named_cells import load_cells
from ..settings import SiteSettings
from .edge_lists import read_table_of_roads
from .roads import Roads
from .streets import Streets


def read_roads(options: ReadingOptions, settings: SiteSettings, unit: str) -> Roads | Streets:
    """Read the network that the settings name."""
    source = settings.network
    if isinstance(source, InputTable):
        table = source
    elif is_graph(source):
        table = read_nodes(source, "the graph", options.with_names())
    else:
        table = load_cells(source, options)
    if table.graph is None and table.stated is None:
        with working_on(f"Joining the roads of {table.source}"):
            return read_table_of_roads(table, options, settings, unit)
    if settings.ends is not None:
        raise InputError(f"--ends is for an edge list, and {table.source} is a graph")
    if table.stated is None:
        measure, is_directed = settings.length or "length", table.graph.is_directed()
        edges = _edges_of_graph(table, measure, settings.no_route)
    elif table.stated.edges is None:
        raise InputError(f"{table.source} is a whole problem, not a network; give it as INPUT")
    else:
        edges, measure, is_directed = table.stated.edges, "their lengths", False
    if settings.directed and not is_directed:
        raise InputError(f"--directed cannot apply: the edges of {table.source} have no direction")
    tails, heads = edges[:, :2].T.astype(np.intp)
    forward = np.where(edges[:, 2] == settings.no_route, np.inf, edges[:, 2])
    is_one_way = is_directed and settings.directed is not False
    backward = np.full(len(edges), np.inf) if is_one_way else forward
    return Roads(table, tails, heads, forward, backward, measure)


def _edges_of_graph(nodes: InputTable, length: str, no_route: float | None) -> np.ndarray:
    """Return a row for each edge: the rows of its two nodes, and its length."""
    rows = {node: row for row, node in enumerate(nodes.graph.nodes)}
    edges = []
    for tail, head, attributes in nodes.graph.edges(data=True):
        value = attributes.get(length)
        try:
            number = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if not 0 <= number <= LARGEST_NUMBER and number != no_route:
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
        edges.append((rows[tail], rows[head], number))
    return np.array(edges, dtype=np.float64).reshape(-1, 3)
