"""The one form that every network takes: directed edges between the rows of a table of nodes."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...geometry import Floats, Indices
from ..cells.table import InputTable


@dataclass(frozen=True)
class Roads:
    """Edges with a length for each direction, which is infinite where that is closed."""

    nodes: InputTable
    tails: Indices
    heads: Indices
    forward: Floats
    backward: Floats
    measure: str  # what the lengths are, for a note
    terminals: tuple[int, ...] = ()  # nodes at which a path may only begin or end
    drawn: InputTable | None = None  # the nodes' positions, where only the edges' lines give them

    @property
    def directed(self) -> bool:
        """Whether any edge differs from its way back."""
        return not np.array_equal(self.forward, self.backward)

    def arcs(self) -> tuple[Indices, Indices, Floats]:
        """Return the start, the end and the length of each open direction."""
        lengths = np.append(self.forward, self.backward)
        is_open = np.isfinite(lengths)
        starts, ends = np.append(self.tails, self.heads), np.append(self.heads, self.tails)
        return starts[is_open], ends[is_open], lengths[is_open]

    def summary(self) -> str:
        """Describe the network in a note."""
        ways = np.isfinite(self.forward).astype(int) + np.isfinite(self.backward)
        is_one_way = ways[ways > 0] == 1
        kind = "partly one-way" if is_one_way.any() else "two-way"
        kind = "directed" if is_one_way.any() and is_one_way.all() else kind
        closed = f", and {(ways == 0).sum():,} that are closed," if (ways == 0).any() else ""
        return (
            f"{len(self.nodes):,} nodes and {len(is_one_way):,} {kind} edges{closed} from "
            f"{self.nodes.source}, by {self.measure}"
        )


def shortest_arcs(starts: Indices, ends: Indices, lengths: Floats, count: int) -> Any:
    """Return the sparse matrix of lengths, with the shortest of any parallel arcs."""
    from scipy.sparse import csr_array

    order = np.lexsort((lengths, ends, starts))
    first = order[np.unique((starts * count + ends)[order], return_index=True)[1]]
    pairs = (starts[first].astype(np.int32), ends[first].astype(np.int32))
    return csr_array((lengths[first], pairs), shape=(count, count))
