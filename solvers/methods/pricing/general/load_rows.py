"""What one centre gains under several linear rows on its shares, each with a convex cost.

Row i's sum is its least value plus *segments*, each filled from 0 to 1 at a cost. With the
segments as further items the gain is the LP  max p·z  subject to  Σ z·amounts = least, 0 ≤ z ≤ 1.
For any prices ν it is at most  ν·least + Σ (p − ν·amounts)₊,  so no bound rests on the best ones.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mflp_models.distances import TOLERANCE
from mflp_models.geometry import Floats, Indices

from ....core.kernels import allocating_kernel, helper
from ...dual.ascent import dot
from ...dual.knapsack import critical_ratio
from ...problem.center_types import Load
from ..cell_bounds import rounding

_FEASIBLE = 1e-10  # by which the simplex method lets a share miss its range
_PIVOT = 1e-11  # a smaller entry is taken for 0


class LoadRows(NamedTuple):
    """The rows of some types of centre. Each array's first axis is the type, padded with zeros."""

    sizes: Indices  # the number of rows
    least: Floats
    amounts: Floats  # points by rows
    segments: Floats  # segments by rows: minus its length in its own row
    segment_profits: Floats
    dearest: float  # the price of a unit by which a row is missed

    @classmethod
    def joined(cls, parts: Sequence["LoadRows | None"]) -> "LoadRows | None":
        """Stack the types' rows, or return None if none has any."""
        given = [part for part in parts if part is not None]
        if not given:
            return None
        arrays = []
        for field in range(len(cls._fields) - 1):
            own = [None if part is None else part[field] for part in parts]
            shape = np.max([np.shape(array) for array in own if array is not None], axis=0)
            arrays.append(np.zeros((len(parts), *shape[1:]), np.asarray(given[0][field]).dtype))
            for number, array in enumerate(own):
                if array is not None:
                    arrays[-1][(slice(number, number + 1), *map(slice, np.shape(array)[1:]))] = (
                        array
                    )
        sizes, least, amounts, segments, profits = arrays
        return cls(sizes, least, amounts, segments, profits, given[0].dearest)


def load_rows_of(
    loads: Sequence[Load], order: Indices, cost_scale: float, dearest: float
) -> tuple[LoadRows, np.ndarray, float]:
    """Return one type's rows, the points that they may need at a loss, and the least they cost."""
    amounts, least = np.empty((len(order), len(loads))), np.empty(len(loads))
    needed, unavoidable, segments, profits = np.zeros(len(order), dtype=bool), 0.0, [], []
    for row, load in enumerate(loads):
        own = np.asarray(load.amounts, dtype=float)[order]
        lowest, highest = own.clip(max=0).sum(), own.clip(min=0).sum()
        low = max(load.least - 2 * TOLERANCE * abs(load.least), lowest * (1 + TOLERANCE))
        high = min(load.most + 2 * TOLERANCE * abs(load.most), highest * (1 + TOLERANCE))
        needed |= (own > 0) & (low > lowest)
        needed |= (own < 0) & (high < highest or bool(load.overtime))
        scale = float(np.ldexp(1.0, np.frexp(np.abs(own).max())[1]))
        # Where the range is empty, any part of it is a relaxation.
        amounts[:, row], least[row] = own / scale, low / scale
        levels, rates = np.reshape(load.overtime, (-1, 2)).T
        knots = np.unique(np.clip([low, high, *levels], low, max(low, high)))
        unavoidable += rates @ (low - levels).clip(min=0) / cost_scale * (1 - 1e-14)
        for start, length in zip(knots, np.diff(knots), strict=False):
            segments.append(-length / scale * (np.arange(len(loads)) == row))
            profits.append(-length * rates[levels <= start].sum() / cost_scale)
    arrays = least, amounts, np.reshape(segments, (-1, len(loads))), np.array(profits, dtype=float)
    least, amounts, table, costs = (np.ascontiguousarray(array[None]) for array in arrays)
    return (
        LoadRows(np.array([len(loads)]), least, amounts, table, costs, dearest),
        needed,
        unavoidable,
    )


@allocating_kernel(_nrt=True)  # or it would inherit from the helper that calls it
def gain_under_rows(
    rows: LoadRows, type_number: int, points: Indices, profits: Floats, count: int, prices: Floats
) -> float:
    """Bound the gain from the first `count` points at the best prices, and fill those in."""
    size, total = rows.sizes[type_number], count + rows.segments.shape[1]
    arrays = np.empty((total, size)), np.empty((5, total)), np.zeros((size + 2, size))
    _best_prices(rows, type_number, points, profits, count, prices, *arrays, np.full(size, -1))
    return gain_at_prices(rows, type_number, points, profits, count, prices)


@helper
def gain_at_prices(
    rows: LoadRows, type_number: int, points: Indices, profits: Floats, count: int, prices: Floats
) -> float:
    """Return the bound that any prices give, rounded up."""
    size, total, gain, mass = rows.sizes[type_number], count + rows.segments.shape[1], 0.0, 0.0
    for row in range(size):
        charge = prices[row] * rows.least[type_number, row]
        gain, mass = gain + charge, mass + abs(charge)
    for item in range(total):
        profit = profits[item] if item < count else rows.segment_profits[type_number, item - count]
        terms = abs(profit)
        for row in range(size):
            charge = prices[row] * amount_of(rows, type_number, points, count, item, row)
            profit, terms = profit - charge, terms + abs(charge)
        gain, mass = gain + max(profit, 0.0), mass + (terms if profit > -1e-9 * terms else 0.0)
    return gain + rounding(total + size) * mass


@helper
def _best_prices(
    rows: LoadRows,
    type_number: int,
    points: Indices,
    profits: Floats,
    count: int,
    prices: Floats,
    amounts: Floats,
    work: Floats,
    square: Floats,
    basis: Indices,
) -> None:
    """Run the dual simplex method with long steps. A basic item is `taken` −1.

    The first basis is of artificial items, numbered −1, whose shares must be 0.
    """
    (total, size), reduced, taken, along = amounts.shape, work[0], work[1], work[2]
    inverse, unmet, entering = square[:size], square[size], square[size + 1]
    for row in range(size):
        inverse[row, row], unmet[row], prices[row] = 1.0, rows.least[type_number, row], 0.0
    for item in range(total):
        for row in range(size):
            amounts[item, row] = amount_of(rows, type_number, points, count, item, row)
        profit = profits[item] if item < count else rows.segment_profits[type_number, item - count]
        reduced[item], taken[item] = profit, 0.0
        if profit > 0:
            _flip(amounts, item, taken, unmet)

    for _ in range(10 * size + 20):
        leaving, miss, sign = -1, _FEASIBLE, 0.0
        for row in range(size):
            share = dot(inverse[row], unmet)
            over = share - (basis[row] >= 0)
            if max(-share, over) > miss:
                leaving, miss, sign = row, max(-share, over), 1.0 if share < 0 else -1.0
        if leaving < 0:
            break
        for item in range(total):
            along[item] = sign * dot(inverse[leaving], amounts[item])
        new, step = _long_step(amounts, work, miss - _FEASIBLE / 2, unmet)
        for row in range(size):
            prices[row] += sign * inverse[leaving, row] * (step if new >= 0 else rows.dearest)
        if new < 0:  # no shares meet the rows
            break
        for item in range(total):
            reduced[item] -= step * along[item]
        if taken[new] > 0:
            _flip(amounts, new, taken, unmet)
        if basis[leaving] >= 0:
            taken[basis[leaving]] = 0.0
            if sign < 0:
                _flip(amounts, basis[leaving], taken, unmet)
        basis[leaving], taken[new] = new, -1.0
        for row in range(size):
            entering[row] = dot(inverse[row], amounts[new])
        eliminate(inverse, entering, leaving)


@helper
def _long_step(amounts: Floats, work: Floats, miss: float, unmet: Floats) -> tuple[int, float]:
    """Flip the items that change sides until `miss` is used up. Return the next, and the step."""
    reduced, taken, along, losses, sizes = work[0], work[1], work[2], work[3], work[4]
    count = 0
    for item in range(len(taken)):
        if taken[item] >= 0 and (2 * taken[item] - 1) * along[item] > _PIVOT:
            losses[count], sizes[count] = -abs(reduced[item]), abs(along[item])
            count += 1
    step = -critical_ratio(losses, sizes, count, miss)
    for tied in range(2):
        for item in range(len(taken)):
            if taken[item] >= 0 and (2 * taken[item] - 1) * along[item] > _PIVOT:
                ratio = abs(reduced[item]) / abs(along[item])
                if ratio == step if tied else ratio < step:
                    miss -= abs(along[item])
                    if tied and miss <= 0:
                        return item, step
                    _flip(amounts, item, taken, unmet)
    return -1, step


@helper(forceinline=True)
def _flip(amounts: Floats, item: int, taken: Floats, unmet: Floats) -> None:
    for row in range(len(unmet)):
        unmet[row] += (2 * taken[item] - 1) * amounts[item, row]
    taken[item] = 1 - taken[item]


@helper(forceinline=True)
def amount_of(
    rows: LoadRows, type_number: int, points: Indices, count: int, item: int, row: int
) -> float:
    """Return an item's amount in a row. The segments follow the first `count` points."""
    if item < count:
        return rows.amounts[type_number, points[item], row]
    return rows.segments[type_number, item - count, row]


@helper
def eliminate(matrix: Floats, column: Floats, pivot: int) -> None:
    """Apply to `matrix` the row operations that turn `column` into the unit vector `pivot`."""
    for place in range(matrix.shape[1]):
        matrix[pivot, place] /= column[pivot]
    for row in range(len(matrix)):
        if row != pivot and column[row] != 0:
            for place in range(matrix.shape[1]):
                matrix[row, place] -= column[row] * matrix[pivot, place]
