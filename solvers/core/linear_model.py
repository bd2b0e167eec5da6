"""A linear or mixed-integer program as arrays, and what multipliers prove about it.

For any multipliers y, cost·x = y·(matrix·x) + (cost − matrixᵀ·y)·x. The rows' sides bound the first
term and the columns' bounds the second (Neumaier and Shcherbina's safe bound). Poor multipliers
give a weak bound and never a false one, so they may come from a solver that is not trusted.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from mflp_models.geometry import Floats

_EPSILON = float(np.finfo(float).eps)
# Shares of the sum of the sizes of a sum's terms.
_CANCELLED = 1e-14  # a sum this small counts as 0 where it multiplies an unbounded variable
_CLEARLY = 1e-11  # a verdict needs this margin, so that rounding in the data cannot cause it
_NOISE = 1e-11  # of the largest multiplier
_SHRINKS = (1e-12, 1e-9, 1e-6)
_PROPAGATION_ROUNDS = 60
_ROOM = 4e-9  # by which a scaled row may be broken, also as a share of its terms' sizes


@dataclass(frozen=True, eq=False)
class LinearModel:
    """Minimise cost·x + offset with row_lower ≤ matrix·x ≤ row_upper and lower ≤ x ≤ upper."""

    cost: Floats
    matrix: Any  # CSR
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: NDArray[np.bool_]
    offset: float = 0.0

    def scaled(self, units: Floats | None = None) -> "LinearModel":
        """Return the model in x / `units`, with each row's coefficients near 1.

        Powers of two change no digit. An integer column with another unit than 1 is relaxed.
        """
        units = np.ones(len(self.cost)) if units is None else units
        matrix = self.matrix.copy()
        matrix.data *= units[matrix.indices]
        matrix.eliminate_zeros()
        factors = row_factors(matrix)
        matrix.data *= factors.repeat(np.diff(matrix.indptr))
        sides = self.row_lower * factors, self.row_upper * factors
        bounds = self.lower / units, self.upper / units
        integer = self.integer & (units == 1)
        return LinearModel(self.cost * units, matrix, *sides, *bounds, integer, self.offset)

    def rounding_directions(self) -> Floats:
        """Return 1 for each column whose rise breaks no row, else −1 if its fall does not, or 0."""
        entries, width = self.matrix.tocoo(), len(self.cost)
        low, high = self.row_lower[entries.row], self.row_upper[entries.row]
        up_locks, down_locks = (
            np.bincount(entries.col, np.isfinite(np.where(entries.data > 0, *sides)), width)
            for sides in ((high, low), (low, high))
        )
        return np.where(up_locks == 0, 1.0, np.where(down_locks == 0, -1.0, 0.0))

    def with_implied_bounds(self, dearest: float = math.inf) -> "LinearModel":
        """Replace infinite bounds by those that single rows imply, with room to spare.

        The objective counts as a row too, so solutions that cost more than `dearest` may be lost.
        """
        lower, upper = self.lower.copy(), self.upper.copy()
        if np.isfinite([lower, upper]).all():
            return self
        entries = sparse.vstack([self.matrix, sparse.csr_array(self.cost[None])], format="coo")
        # Each side of each row, as Σ a·x ≤ limit.
        rows = np.append(entries.row, entries.row + entries.shape[0])
        columns, a = np.tile(entries.col, 2), np.append(entries.data, -entries.data)
        limits = np.concatenate(
            [self.row_upper, [dearest - self.offset], -self.row_lower, [np.inf]]
        )[rows]
        kept = np.isfinite(limits) & (a != 0)
        rows, columns, a, limits = rows[kept], columns[kept], a[kept], limits[kept]
        for _ in range(_PROPAGATION_ROUNDS):
            least = a * np.where(a > 0, lower[columns], upper[columns])
            endless = np.isinf(least)
            least[endless] = 0
            usable = np.bincount(rows, endless)[rows] == endless
            usable &= np.isinf(np.where(a > 0, upper[columns], lower[columns]))
            if not usable.any():
                break
            spare = 1e-6 * (np.abs(limits) + np.bincount(rows, np.abs(least))[rows])
            ends = (limits - np.bincount(rows, least)[rows] + least + spare) / a
            np.minimum.at(upper, columns[usable & (a > 0)], ends[usable & (a > 0)])
            np.maximum.at(lower, columns[usable & (a < 0)], ends[usable & (a < 0)])
        return replace(self, lower=lower, upper=upper)

    def narrowed(self, box: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
        """Return the bounds that single rows imply within a box, with room for their tolerance."""
        lower, upper = box[0].copy(), box[1].copy()
        matrix, count = self.matrix, self.matrix.shape[0]
        rows, columns = np.arange(count).repeat(np.diff(matrix.indptr)), matrix.indices
        for a, limits in ((matrix.data, self.row_upper), (-matrix.data, -self.row_lower)):
            ends = np.where(a > 0, box[0][columns], np.where(a < 0, box[1][columns], 0))
            sums, sizes = (np.bincount(rows, terms, count) for terms in (a * ends, abs(a * ends)))
            room = (limits - sums + _ROOM * (1 + sizes + np.abs(limits)))[rows]
            up, down = np.isfinite(room) & (a > 0), np.isfinite(room) & (a < 0)
            np.minimum.at(upper, columns[up], ends[up] + room[up] / a[up])
            np.maximum.at(lower, columns[down], ends[down] + room[down] / a[down])
        return lower, upper

    def dual_bound(self, duals: Floats) -> float:
        """Return a bound on the objective, perhaps −inf."""
        return self.bound_and_slopes(duals)[0]

    def bound_and_slopes(
        self, duals: Floats, box: tuple[Floats, Floats] | None = None
    ) -> tuple[float, Floats]:
        """Also return the least that the bound rises by as each column leaves its cheaper end.

        `box` replaces the columns' bounds.
        A slope is positive where that is the lower end, and negative where it is the upper.
        """
        bound, slopes = self._lagrangian(self.cost, self.offset, duals, box, 0.0)
        # An unbounded column's reduced cost may have the wrong sign by the solver's tolerance.
        # Smaller multipliers move it towards the column's own cost.
        for shrink in _SHRINKS:
            if bound > -math.inf:
                break
            shrunk = _without_noise(duals) * (1 - shrink)
            bound, slopes = self._lagrangian(self.cost, self.offset, shrunk, box, 0.0)
        return bound, slopes

    def is_refuted_by(self, ray: Floats, box: tuple[Floats, Floats] | None = None) -> bool:
        """Tell whether a dual ray, of either sign, proves that no x meets the rows (Farkas)."""
        nothing = np.zeros(len(self.cost))
        return any(
            self._lagrangian(nothing, 0.0, multipliers, box, _CLEARLY)[0] > 0
            for multipliers in (ray, _without_noise(ray), -ray, -_without_noise(ray))
        )

    def has_impossible_row(self, box: tuple[Floats, Floats]) -> bool:
        """Tell whether the bounds cross, or alone keep some row from holding."""
        lower, upper = box
        if (lower - upper > _CLEARLY * np.abs(upper)).any():
            return True
        matrix, count = self.matrix, self.matrix.shape[0]
        rows, columns = np.arange(count).repeat(np.diff(matrix.indptr)), matrix.indices
        for a, limits in ((matrix.data, self.row_upper), (-matrix.data, -self.row_lower)):
            least = a * np.where(a > 0, lower[columns], np.where(a < 0, upper[columns], 0))
            if (np.bincount(rows, least - _CLEARLY * np.abs(least), count) > limits).any():
                return True
        return False

    def descends_along(self, direction: Floats) -> bool:
        """Tell whether any solution stays one along `direction` for ever, at a falling cost."""
        lowest = np.where(np.isfinite(self.lower), 0, -np.inf)
        highest = np.where(np.isfinite(self.upper), 0, np.inf)
        direction = _without_noise(direction).clip(lowest, highest)
        change = self.matrix @ direction
        rounding = _CANCELLED * (abs(self.matrix) @ np.abs(direction))
        broken = (change > rounding) & np.isfinite(self.row_upper)
        broken |= (change < -rounding) & np.isfinite(self.row_lower)
        falls = self.cost @ direction < -_CLEARLY * (np.abs(self.cost) @ np.abs(direction))
        return bool(falls and not broken.any())

    @cached_property
    def _columns(self) -> tuple[Any, Any, Floats]:
        """The transpose, its absolute values, and each reduced cost's relative rounding error."""
        transposed = sparse.csr_array(self.matrix.T)
        return transposed, abs(transposed), _EPSILON * (np.diff(transposed.indptr) + 2)

    def _lagrangian(
        self,
        cost: Floats,
        offset: float,
        duals: Floats,
        box: tuple[Floats, Floats] | None,
        margin: float,
    ) -> tuple[float, Floats]:
        """Return the bound less every rounding error and a relative `margin`, and its slopes."""
        lower, upper = box or (self.lower, self.upper)
        transposed, absolute, rounding = self._columns
        sides = np.where(duals > 0, self.row_lower, self.row_upper)
        usable = np.isfinite(sides) & np.isfinite(duals)
        duals, sides = np.where(usable, duals, 0), np.where(usable, sides, 0)
        reduced, sizes = cost - transposed @ duals, np.abs(cost) + absolute @ np.abs(duals)
        errors = (rounding + margin) * sizes
        # The term is least at an end of the column's range, where the error counts against it.
        cancelled = np.abs(reduced) <= _CANCELLED * sizes
        terms = np.full(len(cost), np.inf)
        for end in (lower, upper):
            endless = np.isinf(end)
            finite = np.where(endless, 0, end)
            falls = endless & ~cancelled & ((reduced > 0) == (end < 0))
            value = np.where(falls, -np.inf, reduced * finite - errors * np.abs(finite))
            terms = np.minimum(terms, np.where(endless & ~falls, np.inf, value))
        terms = np.concatenate([np.where(terms == np.inf, 0, terms), duals * sides, [offset]])
        # NumPy adds pairwise, so its error grows with the logarithm of the number of terms.
        bound = float(terms.sum() - (64 * _EPSILON + margin) * np.abs(terms).sum())
        slopes = np.sign(reduced) * (np.abs(reduced) - errors).clip(0) * ~cancelled
        return -math.inf if math.isnan(bound) else bound, slopes


def row_factors(matrix: Any) -> Floats:
    """Return the powers of two that centre each row's coefficients on 1."""
    matrix = matrix.copy()
    matrix.eliminate_zeros()
    filled, powers = np.diff(matrix.indptr) > 0, np.frexp(matrix.data)[1]
    factors, starts = np.ones(len(filled)), matrix.indptr[:-1][filled]
    middle = (np.maximum.reduceat(powers, starts) + np.minimum.reduceat(powers, starts)) // 2
    factors[filled] = np.ldexp(1.0, 1 - middle)
    return factors


def _without_noise(values: Floats) -> Floats:
    return np.where(np.abs(values) > _NOISE * np.abs(values).max(initial=0), values, 0)
