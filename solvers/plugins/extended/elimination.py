"""Eliminate a centre's own continuous variables from its rows, by Fourier and Motzkin's method.

Each new row adds two old ones with positive factors, so it holds in every solution, and any may be
dropped. The variables' cost is kept in a new column, a *charge*, which the rows bound from below.
Overtime, for one, becomes: charge ≥ 0, charge ≥ rate · (load − level), and a most load.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from mflp_models.geometry import Floats, Indices

from ...core.run import Run
from .inequalities import combined
from .tuning import ROWS

_SPARE = 1e-12  # for each term of a row, as a share of its eliminated variables' coefficients


class Eliminated(NamedTuple):
    """Rows over the old columns and then the charges."""

    matrix: Any
    charges: int
    exact: bool  # whether no row was dropped


def eliminated(
    matrix: Any, columns: Indices, cost: Floats, lower: Floats, upper: Floats, run: Run
) -> Eliminated:
    """Project rows `matrix`·x ≤ 0, whose last column is the number 1, along `columns`.

    Variables that no row joins get a charge each, so that their costs stay separate. Once the
    run must stop, the rows that still have one of the columns are dropped.
    """
    if not len(columns):
        return Eliminated(matrix, 0, True)
    width, present = matrix.shape[1], abs(matrix[:, columns])
    groups = connected_components(present.T @ present, directed=False)[1]
    paid = np.unique(groups[cost[columns] != 0])
    added = np.zeros((2 * len(columns) + len(paid), width + len(paid)))
    for number, column in enumerate(columns):
        for row, sign, end in ((2 * number, 1, upper), (2 * number + 1, -1, lower)):
            if np.isfinite(end[column]):
                added[row, [column, width - 1]] = sign, -sign * end[column]
    for charge, group in enumerate(paid):
        members, row = columns[groups == group], added[2 * len(columns) + charge]
        row[members], row[width + charge] = cost[members], -1
    # Equations cancel but for rounding errors. Without room for them, those would read as a row.
    spare = _SPARE * present.sum(axis=1) * np.diff(matrix.indptr)
    constants = matrix[:, [-1]].toarray() - spare[:, None]
    charges = sparse.csr_array((matrix.shape[0], len(paid)))
    wide = sparse.hstack([matrix[:, :-1], sparse.csr_array(constants), charges])
    matrix = sparse.vstack([sparse.csr_array(added), wide], format="csr")
    left, exact = columns.tolist(), True
    while left:
        block = matrix[:, left].toarray()
        if run.stop_reason():
            matrix, exact = matrix[np.flatnonzero(~block.any(axis=1))], False
            break
        choice = int(((block > 0).sum(axis=0) * (block < 0).sum(axis=0)).argmin())
        factors, complete = _pairings(block[:, choice], np.diff(matrix.indptr))
        matrix, exact = combined(factors, matrix), exact and complete
        kept = np.arange(matrix.shape[1]) != left.pop(choice)
        matrix = combined(
            sparse.eye_array(matrix.shape[0]), matrix @ sparse.diags_array(kept * 1.0)
        )
    return Eliminated(matrix[np.flatnonzero(np.diff(matrix.indptr))], len(paid), exact)


def _pairings(values: Floats, sizes: Indices) -> tuple[Any, bool]:
    """Return the sums of rows in which a column with these values cancels, and if they are all."""
    without, above, below = (np.flatnonzero(np.sign(values) == sign) for sign in (0, 1, -1))
    complete = len(above) * len(below) <= ROWS.most_pairings
    if not complete:  # bounds and costs are the shortest rows, and the last to go
        most = int(ROWS.most_pairings**0.5)
        above, below = (
            rows[np.argsort(sizes[rows], kind="stable")[:most]] for rows in (above, below)
        )
    pairs = np.concatenate([above.repeat(len(below)), np.tile(below, len(above))])
    count = len(without) + len(pairs) // 2
    rows = np.append(np.arange(count), np.arange(len(without), count))
    factors = np.append(np.ones(len(without)), 1 / np.abs(values[pairs]))
    return sparse.csr_array(
        (factors, (rows, np.append(without, pairs))), (count, len(values))
    ), complete
