"""A program's rows in a form that does not depend on how they were written.

Each side of each row becomes `matrix`·x ≤ 0, where a last column stands for the number 1. Variables
that only name a sum are substituted, and a row that can be written for one centre alone is.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from mflp_models.geometry import Floats, Indices

from .program import Mask, Program
from .tuning import ROWS

_CANCELLED = 1e-14  # a sum that is this share of its terms' sizes is 0 but for rounding
_PROPORTIONAL = 1e-12
_SPARE = 1e-13  # of all the terms that went into a row
NOBODY, SEVERAL = -1, -2  # in place of a label


@dataclass(frozen=True, eq=False)
class Inequalities:
    """Rows that every solution meets, and which centre each row and each column is about.

    Attributes:
        origins: the program's row behind each row.
        owners: each row's label. It is `NOBODY` if the row names no centre, and `SEVERAL` if it
            links centres.
        column_owners: each column's label, or `NOBODY`. A modeller's variable belongs to a centre
            if no row about another centre alone has it.
    """

    matrix: Any  # CSR
    origins: Indices
    owners: Indices
    column_owners: Indices

    @classmethod
    def of(cls, program: Program) -> "Inequalities":
        """Restate the rows of a program with centres anywhere."""
        matrix, lower, upper = _substituted(program)
        above, below = np.flatnonzero(np.isfinite(upper)), np.flatnonzero(np.isfinite(lower))
        ends = sparse.csr_array(np.append(-upper[above], lower[below])[:, None])
        sides = sparse.hstack([sparse.vstack([matrix[above], -matrix[below]]), ends], format="csr")
        sides = _for_one_label(program, sides)
        may_break = (
            least_terms(-sides, np.append(program.lower, 1), np.append(program.upper, 1)) < 0
        )
        sides = sides[np.flatnonzero(may_break)]
        column_owners = _column_owners(program, sides)
        origins = np.append(above, below)[may_break]
        return cls(sides, origins, row_owners(sides, column_owners), column_owners)


def combined(factors: Any, matrix: Any) -> Any:
    """Return `factors` @ `matrix`, without the entries that cancel."""
    sums, sizes = sparse.csr_array(factors @ matrix), abs(factors) @ abs(matrix)
    sums = sparse.csr_array(sums.multiply(abs(sums) > _CANCELLED * sizes))
    sums.eliminate_zeros()
    sums.sort_indices()
    return sums


def least_terms(matrix: Any, lower: Floats, upper: Floats) -> Floats:
    """Return the least that each row of a CSR matrix can add up to within the bounds."""
    data, columns = matrix.data, matrix.indices
    ends = np.where(data > 0, lower[columns], np.where(data < 0, upper[columns], 0))
    return np.bincount(_entry_rows(matrix), data * ends, matrix.shape[0]).astype(float)


def has_any(matrix: Any, columns: Mask) -> Mask:
    """Mark the rows that have one of these columns."""
    return np.bincount(_entry_rows(matrix), columns[matrix.indices], matrix.shape[0]) > 0


def row_owners(matrix: Any, column_owners: Indices) -> Indices:
    """Return the one label that each row's columns belong to, or `NOBODY` or `SEVERAL`."""
    return _only_label(_entry_rows(matrix), column_owners[matrix.indices], matrix.shape[0])


def _entry_rows(matrix: Any) -> Indices:
    return np.arange(matrix.shape[0]).repeat(np.diff(matrix.indptr))


def _only_label(groups: Indices, labels: Indices, count: int) -> Indices:
    named = labels >= 0
    least, most = np.full(count, np.iinfo(np.intp).max), np.full(count, NOBODY)
    np.minimum.at(least, groups[named], labels[named])
    np.maximum.at(most, groups[named], labels[named])
    return np.where(least >= most, most, SEVERAL)


def _substituted(program: Program) -> tuple[Any, Floats, Floats]:
    """Substitute variables of no cost that an equation defines. It then states their bounds."""
    matrix, lower, upper = program.matrix, program.row_lower.copy(), program.row_upper.copy()
    free = (program.cost == 0) & ~program.integer
    free[: program.columns.own.start] = False
    sizes = abs(matrix).sum(axis=1) + np.where(lower == upper, np.abs(upper), 0)
    added = np.zeros(len(sizes))  # the size of the equations that were added to each row
    for _ in range(ROWS.substitution_rounds):
        rows, columns = _entry_rows(matrix), matrix.indices
        entries = np.flatnonzero(free[columns] & (lower == upper)[rows])
        if not len(entries):
            break
        # Equations with one such variable each can all be used at once.
        alone = entries[np.bincount(rows[entries])[rows[entries]] == 1]
        entries = (
            alone[np.unique(columns[alone], return_index=True)[1]] if len(alone) else entries[:1]
        )
        rows, columns, pivots = rows[entries], columns[entries], matrix.data[entries]
        count, others = len(lower), ~np.isin(np.arange(len(lower)), rows)
        solved = sparse.csr_array((1 / pivots, (range(len(rows)), rows)), (len(rows), count))
        multiples = sparse.diags_array(others * 1.0) @ matrix[:, columns] @ solved
        sides = np.where(others, 0, upper)
        shifts, spare = multiples @ sides, _CANCELLED * (abs(multiples) @ np.abs(sides))
        added += abs(multiples) @ (sizes + added)
        is_equation = lower == upper  # it must stay one, to define further variables
        lower, upper = lower - shifts - spare * ~is_equation, upper - shifts + spare * ~is_equation
        ends = sides[rows] - pivots * [program.lower[columns], program.upper[columns]]
        lower[rows], upper[rows] = ends.min(axis=0), ends.max(axis=0)
        free[columns] = False
        kept = ~np.isin(np.arange(len(free)), columns)
        matrix = combined(
            sparse.eye_array(count) - multiples, matrix @ sparse.diags_array(kept * 1.0)
        )
    # Of a redundant equation only rounding errors are left. Without room, they would read as a row.
    return matrix, lower - _SPARE * added, upper + _SPARE * added


def _for_one_label(program: Program, matrix: Any) -> Any:
    """Take from each row what all labels but one have in common: a point's shares add up to 1."""
    k, n, width = program.labels, program.n, matrix.shape[1]
    labels = np.append(np.arange(k).repeat(n), np.full(width - k * n, NOBODY))
    entries: list[tuple[Indices, Indices, Floats]] = []
    restated = np.zeros(matrix.shape[0], dtype=bool)
    is_long = np.diff(matrix.indptr) >= k - 1
    for row in np.flatnonzero((row_owners(matrix, labels) == SEVERAL) & is_long):
        span = slice(*matrix.indptr[row : row + 2])
        columns, values = matrix.indices[span], matrix.data[span]
        on_shares = columns < k * n
        points, place = np.unique(columns[on_shares] % n, return_inverse=True)
        block = np.zeros((k, len(points)))
        block[columns[on_shares] // n, place] = values[on_shares]
        common = np.sort(block, axis=0)[k // 2] if k > 2 else block[1]
        differs = np.abs(block - common) > _PROPORTIONAL * np.abs(common)
        if differs.any(axis=1).sum() <= 1:
            label, place = np.nonzero(differs)
            named = np.concatenate([label * n + points[place], columns[~on_shares], [width - 1]])
            constant = common.sum() - _PROPORTIONAL * np.abs(common).sum()
            terms = np.concatenate([(block - common)[differs], values[~on_shares], [constant]])
            entries.append((np.full(len(named), row), named, terms))
            restated[row] = True
    matrix = sparse.csr_array(sparse.diags_array(~restated * 1.0) @ matrix)
    if entries:
        rows, columns, values = (np.concatenate(part) for part in zip(*entries, strict=True))
        matrix += sparse.csr_array((values, (rows, columns)), matrix.shape)
    matrix.eliminate_zeros()
    matrix.sort_indices()
    return matrix


def _column_owners(program: Program, matrix: Any) -> Indices:
    """Pass labels on from the shares and places to the variables that share rows with them."""
    owners, labels = np.full(matrix.shape[1], NOBODY), np.arange(program.labels)[:, None]
    program.by_label(owners)[:] = program.by_center(owners)[:] = labels
    is_distance, is_open = np.zeros((2, len(owners)), dtype=bool)
    is_distance[program.columns.distances] = is_open[program.columns.own.start : -1] = True
    rows, on_distances = _entry_rows(matrix), has_any(matrix, is_distance)
    while True:
        of_rows = np.where(on_distances, NOBODY, row_owners(matrix, owners))
        found = _only_label(matrix.indices, of_rows[rows], len(owners))
        if not (reached := is_open & (found != NOBODY)).any():
            return owners
        owners[reached] = np.maximum(found[reached], NOBODY)
        is_open &= ~reached
