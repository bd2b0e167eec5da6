"""Two rewritings that keep the optimum and lay bare a model's structure."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from mflp_models.geometry import Floats, Indices

from ...core.linear_model import LinearModel
from ..extended.recognition import snapped


@dataclass(frozen=True, eq=False)
class Sides:
    """Each finite side of each row, as matrix·x ≤ limit."""

    matrix: Any  # CSR
    limit: Floats
    rows: Indices  # the row of each side
    owners: Indices  # the side of each of the matrix's entries

    @classmethod
    def of(cls, model: LinearModel) -> "Sides":
        """List the upper sides, then the lower ones."""
        limit = np.append(model.row_upper, -model.row_lower)
        kept = np.flatnonzero(np.isfinite(limit))
        matrix = sparse.vstack([model.matrix, -model.matrix], format="csr")[kept]
        owners = np.arange(len(kept)).repeat(np.diff(matrix.indptr))
        return cls(matrix, limit[kept], kept % max(len(model.row_lower), 1), owners)

    def sums(self, values: Any) -> Floats:
        """Add up, for each side, a number for each entry."""
        return np.bincount(self.owners, values, len(self.limit)).astype(float)

    def always_hold(self, lower: Floats, upper: Floats) -> Any:
        """Mark the sides that the columns' bounds imply, but for rounding."""
        entries, columns = self.matrix.data, self.matrix.indices
        most = entries * np.where(entries > 0, upper[columns], lower[columns])
        return self.sums(most * np.where(most > 0, 1 - 1e-13, 1 + 1e-13)) <= self.limit


def with_rows_as_bounds(model: LinearModel, raisable: Any = False) -> LinearModel:
    """Tighten the bounds by the rows on one variable. The rows stay.

    A lower bound rises above 0 only where `raisable`, since x = 1 may be a point with one site.
    """
    rows = np.flatnonzero(np.diff(model.matrix.indptr) == 1)
    entries = model.matrix.indptr[rows]
    columns, factors = model.matrix.indices[entries], model.matrix.data[entries]
    low, high = np.sort([model.row_lower[rows] / factors, model.row_upper[rows] / factors], axis=0)
    low = np.where(np.broadcast_to(raisable, len(model.cost))[columns], low, low.clip(max=0))
    lower, upper = model.lower.copy(), model.upper.copy()
    np.maximum.at(lower, columns, low)
    np.minimum.at(upper, columns, high)
    lower = np.where(model.integer, np.ceil(snapped(lower, 1e-9)), lower) + 0.0
    upper = np.where(model.integer, np.floor(snapped(upper, 1e-9)), upper) + 0.0
    return replace(model, lower=lower, upper=upper)


@dataclass(frozen=True, eq=False)
class Definitions:
    """Variables that only name a sum, as in `total == transport + opening`, and their rows."""

    stated: LinearModel
    steps: list[tuple[int, int]]  # a column and its row, in the order of their removal

    @classmethod
    def removed_from(cls, stated: LinearModel) -> tuple[LinearModel, "Definitions"]:
        """Put each such sum in the objective, and free its row of both sides.

        The variable must be continuous, occur in no other row, and have bounds that the sum obeys.
        """
        cost, offset, matrix = stated.cost.copy(), stated.offset, stated.matrix
        steps: list[tuple[int, int]] = []
        row_lower, row_upper = stated.row_lower.copy(), stated.row_upper.copy()
        entries, count = matrix.tocoo(), -1
        while count < len(steps):
            count, live = len(steps), np.isfinite(row_lower) | np.isfinite(row_upper)
            alone = np.bincount(entries.col, live[entries.row], len(cost)) == 1
            usable = (alone & ~stated.integer)[entries.col] & (row_lower == row_upper)[entries.row]
            for row, column in zip(entries.row[usable], entries.col[usable], strict=True):
                span = slice(*matrix.indptr[row : row + 2])
                columns, factors = matrix.indices[span], matrix.data[span]
                if row_lower[row] != row_upper[row] or not _is_free(stated, row, column):
                    continue
                multiple = cost[column] / factors[columns == column][0]
                cost[columns] -= multiple * factors
                cost[column], offset = 0, offset + multiple * row_upper[row]
                row_lower[row], row_upper[row] = -np.inf, np.inf
                steps.append((int(column), int(row)))
        rest = replace(stated, cost=cost, offset=offset, row_lower=row_lower, row_upper=row_upper)
        return rest, cls(stated, steps)

    def complete(self, values: Floats) -> None:
        """Give the defined variables their values."""
        for column, row in reversed(self.steps):
            terms, values[column] = self.stated.matrix[[row]], 0
            values[column] = (self.stated.row_upper[row] - (terms @ values)[0]) / terms[0, column]


def _is_free(model: LinearModel, row: int, column: int) -> bool:
    """Tell whether an equation that is no assignment keeps a column within its bounds."""
    span = slice(*model.matrix.indptr[row : row + 2])
    columns, factors = model.matrix.indices[span], model.matrix.data[span]
    own, others = factors[columns == column][0], columns[columns != column]
    ends = -factors[columns != column] / own * [model.lower[others], model.upper[others]]
    base = model.row_upper[row] / own
    least, most = base + ends.min(axis=0).sum(), base + ends.max(axis=0).sum()
    is_share = (factors * own > 0).all() and base > 0  # such as a point's unmet demand
    return bool(
        len(others)
        and not is_share
        and model.lower[column] <= least
        and most <= model.upper[column]
    )
