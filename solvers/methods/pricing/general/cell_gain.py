"""A proven bound on a centre's knapsack gain over one cell, and the gain at its middle.

A cell inherits a list of points and a *bracket* of prices from its parent. Any price gives a valid
bound, so the bracket only has to be right for the bound to be tight.
"""

from typing import NamedTuple

import numpy as np

from mflp_models.geometry import Floats, Indices

from ....core.kernels import helper
from ...dual.knapsack import critical_ratio
from ...dual.whole_knapsack import best_items, insert_item
from ...problem.metric import ZERO
from ..cell_bounds import rounding
from .cell_terms import (
    BEST,
    HEIGHT,
    LOAD,
    MIDDLE,
    SLOPES,
    WORST,
    Legs,
    fill_leg,
    fill_terms,
    profit_of,
)
from .load_rows import LoadRows, gain_at_prices, gain_under_rows
from .rules import BARRED, Rules

NO_PRICE = 1e300  # above any price; finite, so that it times no load is 0
# The places in a cell's profits, besides the corners from 0 on.
AT_BEST, AT_WORST, AT_MIDDLE = (np.intp(field - HEIGHT) for field in (BEST, WORST, MIDDLE))


class Scratch(NamedTuple):
    """Working arrays, most with a row for each point."""

    terms: Floats  # what each point can give on the cell
    profits: Floats
    loads: Floats
    steady: Floats  # one row: the summed terms of the points that are surely served
    leg: Floats  # what the inbound leg adds to the terms
    prices: Floats  # two sets, for the rows of further loads
    items: Floats  # these two are for the 0-1 knapsack
    lists: Indices

    @classmethod
    def for_points(cls, n: int, axes: int, rows: int) -> "Scratch":
        """Allocate them."""
        terms, steady = np.empty((n, SLOPES + axes)), np.empty(SLOPES + axes)
        whole = np.empty((n, 5)), np.empty((3, n), dtype=np.intp)
        leg, prices = np.zeros(HEIGHT + 2**axes), np.zeros((2, rows))
        return cls(terms, np.empty(n), np.empty(n), steady, leg, prices, *whole)


@helper
def bound_cell(
    rules: Rules,
    legs: Legs,
    multipliers: Floats,
    listed: Indices,
    first: int,
    last: int,
    middle: Floats,
    half: Floats,
    bracket: Floats,
    enough: float,
    scratch: Scratch,
) -> tuple[int, float, float, int]:
    """Bound the gain on the cell middle ± half, and narrow `bracket` to it.

    The points of `listed[first:last]` that still matter are written after them. Return where they
    end, the gain at the middle, the bound, and the highest corner. A bound of at most `enough` is
    returned as soon as it is known, with no gain.
    """
    if len(legs.offers):
        fill_leg(legs, middle, half, scratch.leg)
    count, load, mass = fill_terms(
        rules,
        multipliers,
        listed,
        first,
        last,
        middle,
        half,
        bracket[0],
        scratch.leg,
        scratch.terms,
    )
    for field in range(len(scratch.steady)):
        scratch.steady[field] = 0.0
    end, error = last + count, rounding(count)
    if _is_given(rules.rows):
        points, corners, slack = listed[last:end], 1 << len(middle), error * mass
        gain, bound, top = _bound_under_rows(rules.rows, points, corners, enough - slack, scratch)
        return end, gain, bound + slack, top
    band, ranged = _narrow(count, bracket, scratch), (rules.min_load, rules.capacity, error * load)

    bound, dearest = _best_load(ranged, band, AT_BEST, bracket, scratch)
    bound += error * mass
    if bound <= enough:
        return end, -np.inf, bound, 0
    if not rules.whole:  # No price settles a point for a 0-1 knapsack, so its bracket stays wide.
        cheapest = _best_load(ranged, band, AT_WORST, bracket, scratch)[1]
        bracket[0], bracket[1] = min(cheapest, dearest), dearest
        band = _narrow(band, bracket, scratch)

    top, at_top, gain = 0, -np.inf, 0.0
    for corner in range(AT_MIDDLE, 1 << len(middle)):
        if rules.whole:
            value = _best_set(ranged, band, corner, bracket, max(enough, at_top), scratch)
        else:
            value = _best_load(ranged, band, corner, bracket, scratch)[0]
        if corner == AT_MIDDLE:
            gain = value
        elif value > at_top:
            top, at_top = corner, value
    return end, gain, min(bound, at_top + error * mass), top


@helper
def best_load(
    profits: Floats, loads: Floats, count: int, least: float, most: float, low: float, high: float
) -> tuple[float, float]:
    """Return the least bound that a price from `low` to `high` gives on a knapsack, and that price.

    Every item pays at `low`. The load lies between `least` and `most`, which may be negative.
    """
    paying = total = price = 0.0
    for item in range(count):
        paying, total = paying + (loads[item] if profits[item] > 0 else 0.0), total + loads[item]
    if paying > most and high > 0:
        price = max(critical_ratio(profits, loads, count, most), 0.0) if most >= 0 else high
    elif paying < least and low < 0:
        price = min(critical_ratio(profits, loads, count, least), 0.0) if total >= least else low
    price = min(max(price, low), high)
    gain = price * (most if price > 0 else least)
    for item in range(count):
        gain += max(profits[item] - price * loads[item], 0.0)
    return gain, price


@helper
def _narrow(count: int, bracket: Floats, scratch: Scratch) -> int:
    """Sum up the rows that are served at every price, and move those in doubt to the front."""
    terms, steady, band = scratch.terms, scratch.steady, 0
    for row in range(count):
        load = terms[row, LOAD]
        if terms[row, WORST] >= bracket[1] * load:
            for field in range(len(steady)):
                steady[field] += terms[row, field]
        elif terms[row, BEST] > bracket[0] * load:
            for field in range(len(steady)):
                terms[band, field] = terms[row, field]
            band += 1
    return band


@helper(forceinline=True)
def _profit(row: Floats, corner: int, leg: Floats) -> float:
    return profit_of(row, HEIGHT + min(corner, 0), corner, leg[HEIGHT + corner])


@helper
def _best_load(
    ranged: tuple[float, float, float], band: int, corner: int, bracket: Floats, scratch: Scratch
) -> tuple[float, float]:
    """Bound the knapsack at a corner within the bracket, and return the price too.

    `ranged` is the least load, the capacity, and the error of a sum of loads.
    """
    terms, profits, loads, steady = scratch.terms, scratch.profits, scratch.loads, scratch.steady
    count, low = 0, bracket[0]
    for row in range(band):
        profit = _profit(terms[row], corner, scratch.leg)
        if profit > low * terms[row, LOAD]:
            profits[count], loads[count] = profit, terms[row, LOAD]
            count += 1
    least, most = ranged[0] - steady[LOAD], ranged[1] - steady[LOAD]
    value, price = best_load(profits, loads, count, least, most, low, bracket[1])
    error = ranged[2] + rounding(count) * (ranged[1] if price > 0 else ranged[0])
    return value + _profit(steady, corner, scratch.leg) + abs(price) * error, price


@helper
def _best_set(
    ranged: tuple[float, float, float],
    band: int,
    corner: int,
    bracket: Floats,
    floor: float,
    scratch: Scratch,
) -> float:
    """Bound the 0-1 knapsack at a corner, loosely below `floor`."""
    terms, least, count = scratch.terms, ranged[0], 0
    shared, price, omitted = np.inf, 0.0, -np.inf
    if least > 0:
        shared, price = _best_load(ranged, band, corner, bracket, scratch)
        if shared <= floor:
            return shared
    for row in range(band):
        profit, load = _profit(terms[row], corner, scratch.leg), terms[row, LOAD]
        if profit <= 0:
            if least == 0 or load == 0 or profit == BARRED:
                continue
            with_it = shared + min(profit - price * load, 0.0)  # no set that has it gains more
            if with_it <= floor:
                omitted = max(omitted, with_it)
                continue
        insert_item(scratch.items, scratch.lists[0], count, profit, load, row)
        count += 1
    value = _profit(scratch.steady, corner, scratch.leg)
    value += best_items(scratch.items, count, ranged[1], floor - value, scratch.lists, least)[0]
    return max(value, omitted)


@helper
def _bound_under_rows(
    rows: LoadRows | None, points: Indices, corners: int, enough: float, scratch: Scratch
) -> tuple[float, float, int]:
    """Return the gain, the bound and the highest corner as `bound_cell` does, without a bracket.

    The last cell's prices and the middle's do for most cells, and cost no LP.
    """
    if rows is None:
        return 0.0, np.inf, 0
    kept, profits = scratch.lists[0], scratch.profits
    prices, corner_prices = scratch.prices[0], scratch.prices[1]
    count = _list_profits(points, AT_BEST, scratch)
    bound = gain_at_prices(rows, ZERO, kept, profits, count, prices)
    if bound <= enough:
        return -np.inf, bound, 0
    count = _list_profits(points, AT_MIDDLE, scratch)
    gain = gain_under_rows(rows, ZERO, kept, profits, count, prices)
    top, at_top = 0, -np.inf
    for corner in range(corners):
        count = _list_profits(points, corner, scratch)
        value = gain_at_prices(rows, ZERO, kept, profits, count, prices)
        if value > enough >= max(gain, at_top):  # better prices may still settle the cell
            value = gain_under_rows(rows, ZERO, kept, profits, count, corner_prices)
        if value > at_top:
            top, at_top = corner, value
    return gain, min(bound, at_top), top


@helper
def _list_profits(points: Indices, corner: int, scratch: Scratch) -> int:
    """Write the points that may be served at a corner, and their profits. Return their number."""
    count = 0
    for row in range(len(points)):
        scratch.profits[count] = _profit(scratch.terms[row], corner, scratch.leg)
        scratch.lists[0, count] = points[row]
        count += scratch.profits[count] > BARRED
    return count


@helper(forceinline=True)
def _is_given(rows: LoadRows | None) -> bool:
    return rows is not None
