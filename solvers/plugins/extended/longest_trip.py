"""Find a variable that rows hold above every distance. The library's `longest` then bounds it."""

from typing import NamedTuple

import numpy as np

from .inequalities import Inequalities
from .program import RELATIVE_SLACK, Program


class LongestTrip(NamedTuple):
    """In every solution, the variable in `column` ≥ `slope` · the longest distance + `height`."""

    column: int
    slope: float
    height: float

    @classmethod
    def of(cls, program: Program) -> "LongestTrip | None":
        """Return it, if there is such a variable and it has a cost."""
        distances, own = program.columns.distances, program.columns.own
        if program.split or program.touches[2].sum() < program.n:
            return None
        matrix = Inequalities.of(program).matrix
        pairs = matrix[np.flatnonzero(np.diff(matrix[:, :-1].indptr) == 2)]
        pairs = pairs[np.flatnonzero((pairs[:, distances] > 0).sum(axis=1) == 1)]
        counts = (pairs[:, own.start : -1] < 0).sum(axis=0) * (program.cost[own] > 0)
        if counts.max(initial=0) < program.n:
            return None
        column = own.start + int(counts.argmax())
        pairs = pairs[np.flatnonzero(pairs[:, [column]].toarray() < 0)]
        entries, (factors, constants) = (
            pairs[:, distances].tocoo(),
            pairs[:, [column, -1]].toarray().T,
        )
        if len(np.unique(entries.col)) < program.n:
            return None
        return cls(
            column, (entries.data / -factors[entries.row]).min(), (constants / -factors).min()
        )

    def least(self, distance: float) -> float:
        """Return the variable's least value if some scaled distance is at least this."""
        value = self.slope * distance
        return value + self.height - RELATIVE_SLACK * (value + abs(self.height))
