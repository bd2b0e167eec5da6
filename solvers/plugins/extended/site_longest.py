"""At sites: find a variable that rows hold above every trip, so that `longest` can bound it."""

from typing import NamedTuple

import numpy as np

from mflp_models.geometry import Floats, Indices
from mflp_models.instance import Instance

from .program import RELATIVE_SLACK, Program


class SiteLongest(NamedTuple):
    """In every solution, the variable in `column` ≥ `height` + the instance's objective.

    `labels` are the program's sites that the instance has.
    """

    column: int
    height: float
    instance: Instance
    labels: Indices

    @classmethod
    def of(cls, program: Program) -> "SiteLongest | None":
        """Return it, if there is such a variable, it has a cost, and the sites are counted."""
        own = program.columns.own
        counts = np.diff(program.parts[3].indptr) * (program.cost[own] > 0)
        if program.open_count is None or counts.max(initial=0) < program.n:
            return None
        column = own.start + int(counts.argmax())
        if (needs := _needs(program, column)) is None:
            return None
        places, height = program.columns.places, float(needs.min())
        labels, forced = (np.flatnonzero(ends[places]) for ends in (program.upper, program.lower))
        instance = Instance.from_distances(
            (needs - height)[labels].T,
            program.open_count,
            existing=np.searchsorted(labels, forced),
            objective="longest",
            no_route=np.inf,
        )
        return cls(column, height, instance, labels)

    def least(self, longest: float) -> float:
        """Return the variable's least value, given a bound on the instance."""
        return longest + self.height - RELATIVE_SLACK * (longest + abs(self.height))


def _needs(program: Program, column: int) -> Floats | None:
    """Return the variable's least value if each label serves each point. Every point needs a row.

    A row counts if it names only that variable and one point's shares.
    """
    matrix, n = program.matrix, program.n
    needs, rows_of_point = np.full((program.labels, n), -np.inf), np.zeros(n, dtype=int)
    for row in matrix[:, [column]].nonzero()[0].tolist():
        span = slice(*matrix.indptr[row : row + 2])
        columns, entries = matrix.indices[span], matrix.data[span]
        (factor,), shares = entries[columns == column], columns[columns != column]
        side = program.row_lower[row] if factor > 0 else program.row_upper[row]
        is_one_point = len(set(shares % n)) == 1 and shares.max() < program.columns.shares.stop
        if is_one_point and np.isfinite(side):
            point, takes = shares[0] % n, np.zeros(program.labels)
            takes[shares // n] = entries[columns != column]
            needs[:, point] = np.maximum(needs[:, point], (side - takes) / factor)
            rows_of_point[point] += 1
    # A shared point needs only a mean in each row, which may be below the highest of its needs.
    if not rows_of_point.all() or (program.split and rows_of_point.max() > 1):
        return None
    return np.where(program.allowed, needs, np.inf)
