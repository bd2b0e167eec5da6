"""Find the shortest paths between points and sites: all of them, or those within a limit.

SciPy's Dijkstra fills a row as long as the network for each start, even under a limit. So a
limited search first halves its starts again and again, and gives each half only the nodes within
the limit of any of them. No path within the limit leaves those nodes, so the lengths are the same
to the last bit.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra, reverse_cuthill_mckee

from ...geometry import Floats, Indices
from ...progress import Task, working_on
from ..limits import check_pair_count, check_table_size, table_fits
from .roads import Roads, shortest_arcs

_BLOCK_ENTRIES = 1_000_000  # of one call of Dijkstra, which Ctrl-C cannot interrupt
_FEWEST_STARTS_TO_HALVE = 32  # Halving costs about as much as a few searches.
_LARGEST_SPARSE_SHARE = 1 / 8  # of all pairs; beyond it, collecting them saves little memory


class _Search(NamedTuple):
    """Paths from the nodes `starts` to the nodes `ends`, which fill some rows and columns."""

    graphs: list[Any]  # one, or two whose lengths add up to a round trip
    starts: Indices
    rows: np.ndarray
    ends: Indices
    columns: np.ndarray

    def blocks(self) -> list[slice]:
        """Cut the starts into blocks that are searched at once."""
        step = max(8, _BLOCK_ENTRIES // max(self.graphs[0].shape[0], len(self.ends)))
        return [slice(first, first + step) for first in range(0, len(self.starts), step)]

    def lengths(self, block: slice, limit: float = math.inf) -> Floats:
        """Return a block of starts by all ends. A length beyond the limit may be infinite."""
        ways = [dijkstra(graph, indices=self.starts[block], limit=limit) for graph in self.graphs]
        return sum(ways[1:], ways[0])[:, self.ends]

    def narrowed(self, chosen: Indices, limit: float) -> "_Search":
        """Return the search from some of the starts, in the part of the graph that they reach."""
        starts = self.starts[chosen]
        is_near = np.any([_reached(graph, starts, limit) for graph in self.graphs], axis=0)
        near, renumbered, kept = np.flatnonzero(is_near), np.cumsum(is_near) - 1, is_near[self.ends]
        return _Search(
            [graph[near][:, near] for graph in self.graphs],
            renumbered[starts],
            self.rows[chosen],
            renumbered[self.ends[kept]],
            self.columns[kept],
        )

    def within(self, limit: float) -> Iterator[tuple[int, Any]]:
        """Yield a number of starts, and the rows, columns and lengths of their paths."""
        blocks = self.blocks()
        if len(blocks) > 1 and len(self.starts) >= _FEWEST_STARTS_TO_HALVE:
            # This order sweeps across the network, so that each half holds neighbours.
            rank = np.argsort(reverse_cuthill_mckee(self.graphs[0]))
            for half in np.array_split(np.argsort(rank[self.starts]), 2):
                yield from self.narrowed(half, limit).within(limit)
            return
        for block in blocks:
            lengths = self.lengths(block, limit)
            rows, columns = np.nonzero(lengths <= limit)
            pairs = self.rows[block][rows], self.columns[columns], lengths[rows, columns]
            yield len(lengths), pairs


class ShortestPaths:
    """Called with a limit, returns a table of points by sites that has every pair within it."""

    def __init__(self, roads: Roads, points: Indices, sites: Indices, direction: str) -> None:
        self.shape = len(points), len(sites)
        self._from_points = len(points) < len(sites)  # Searches begin at the fewer.
        starts, ends = (points, sites) if self._from_points else (sites, points)
        both_ways = direction == "round-trip" and roads.directed
        self._trips = 2 if direction == "round-trip" and not both_ways else 1
        ways = ("from-site", "to-site") if both_ways else (direction,)
        against = [(way == "to-site") != self._from_points for way in ways]
        self._search = _prepare(roads, starts, ends, against)

    def __call__(self, limit: float = math.inf) -> Any:
        """Return a sparse table, or a whole one if the limit leaves too many pairs for that."""
        with working_on("Finding shortest paths") as task:
            table = self._pairs_within(limit, task) if math.isfinite(limit) else None
            return self._all_pairs(task) if table is None else table

    def _all_pairs(self, task: Task) -> Floats:
        check_table_size(*self.shape)
        table = np.empty(self.shape, order="F")  # The solvers scan it site by site.
        filled = table if self._from_points else table.T
        for block in self._search.blocks():
            task.reach(block.start, len(filled))
            filled[block] = self._search.lengths(block) * self._trips
        return table

    def _pairs_within(self, limit: float, task: Task) -> Any:
        most = math.prod(self.shape) * _LARGEST_SPARSE_SHARE
        most = most if table_fits(*self.shape) else math.inf
        found, count, searched = [], 0, 0
        for starts, pairs in self._search.within(limit / self._trips):
            found.append(pairs)
            count, searched = count + len(pairs[0]), searched + starts
            if count > most:
                return None
            check_pair_count(count, limit)
            task.reach(searched, len(self._search.starts))
        rows, columns, lengths = map(np.concatenate, zip(*found, strict=True))
        del found
        lengths *= self._trips
        return csr_array(
            (lengths, (rows, columns) if self._from_points else (columns, rows)), shape=self.shape
        )


def _prepare(roads: Roads, starts: Indices, ends: Indices, against: list[bool]) -> _Search:
    """Return a search with a graph for each way: along the arcs, or `against` them."""
    *ends_of_arcs, lengths = roads.arcs()
    # A terminal's arcs leave from a twin of it, at which searches begin and no arc arrives.
    count, terminals = len(roads.nodes), np.array(roads.terminals, dtype=np.intp)
    leaving = np.arange(count)
    leaving[terminals] = count + np.arange(len(terminals))
    graphs = []
    for backwards in against:
        tails, heads = (np.append(nodes, terminals) for nodes in ends_of_arcs)
        tails, heads = (heads, tails) if backwards else (tails, heads)
        with_twins = np.append(lengths, np.zeros(len(terminals)))
        graphs.append(shortest_arcs(leaving[tails], heads, with_twins, count + len(terminals)))
    rows, columns = (np.arange(len(nodes), dtype=np.int32) for nodes in (starts, ends))
    return _Search(graphs, leaving[starts], rows, ends, columns)


def _reached(graph: Any, starts: Indices, limit: float = math.inf) -> np.ndarray:
    return np.isfinite(dijkstra(graph, indices=np.unique(starts), limit=limit, min_only=True))


def connected_sites(roads: Roads, points: Indices, sites: Indices, direction: str) -> Indices:
    """Count for each point, without finding paths, sites that are sure to have one to it.

    These are the sites of its own strongly connected part, and those of the part that has the
    most. On two-way roads there are no others.
    """
    graph = shortest_arcs(*roads.arcs(), len(roads.nodes))
    count, parts = connected_components(graph, connection="strong")
    sizes = np.bincount(parts[sites], minlength=count)
    own, main = parts[points], sizes.argmax()
    if direction == "round-trip":
        return sizes[own]
    graph = graph.T.tocsr() if direction == "to-site" else graph
    is_linked = _reached(graph, np.flatnonzero(parts == main))[points] & (own != main)
    return sizes[own] + sizes[main] * is_linked
