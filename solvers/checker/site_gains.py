"""Bound what each site can gain from the multipliers of a case: the g_i of `at_sites`."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from mflp_models.instance import Instance
from mflp_models.kernel_cache import cached_njit

from .cases import Case
from .fields import EPS, Floats, Indices
from .knapsack import shared_gain, usable_loads
from .measuring import SitePairs, allowed, pairs_within, site_rates
from .service_level import cover_price
from .whole_knapsack import whole_gain


class Block(NamedTuple):
    """Some sites and their pairs. Those of `sites[c]` run from `starts[c]` to `starts[c + 1]`."""

    sites: Indices
    starts: Indices
    rows: Indices
    costs: Floats
    loads: Floats
    uncovered: Floats  # the row's weight, if the pair is beyond the radius


def trip_costs(instance: Instance, rows: Indices, apart: Floats) -> Floats:
    """Return what points pay for these distances."""
    return instance.weights[rows] * (apart if instance.power == 1 else apart**instance.power)


def shared_gains(instance: Instance, multipliers: Floats, prices: Floats, usable: Any) -> Floats:
    """Bound the gain of each usable site in each case, with one pass over the distances."""
    gains, limits, rates = np.zeros(usable.shape), usable_loads(instance), site_rates(instance)
    sites = np.flatnonzero(usable.any(axis=0))
    for pairs in _useful_pairs(instance, sites, multipliers.max(axis=0, initial=0.0)):
        _fill_shared(_block(instance, pairs, rates), multipliers, prices, *limits, usable, gains)
    return gains


def exact_gains(instance: Instance, case: Case, sites: Indices) -> Floats:
    """Bound the gains of some sites with whole points, and without the pairs that are ruled out."""
    gains, limits, rates = (
        np.zeros(instance.site_count),
        usable_loads(instance),
        site_rates(instance),
    )
    price = cover_price(instance, case.leaf)
    for block, columns, rows, apart in _useful_pairs(instance, sites, case.multipliers):
        kept = np.ones(len(rows), dtype=bool)
        for (members, point), sign in zip(case.regions, case.signs, strict=True):
            if point is not None:
                is_member = np.zeros(instance.site_count, dtype=bool)
                is_member[members] = True
                own = np.flatnonzero(rows == point)
                kept[own] &= is_member[block[columns[own]]] == (sign > 0)
        pairs = SitePairs(block, columns[kept], rows[kept], apart[kept])
        _fill_whole(_block(instance, pairs, rates), case.multipliers, price, *limits, gains)
    return gains[sites]


def _useful_pairs(instance: Instance, sites: Indices, multipliers: Floats) -> Iterator[SitePairs]:
    """Yield the pairs near enough to pay or, since a least load may take a loss, all of them."""
    if instance.min_load is not None:
        return pairs_within(instance, sites)
    with np.errstate(divide="ignore", invalid="ignore"):  # A weightless point reaches any site.
        offers = np.where(multipliers > 0, multipliers / instance.weights, 0.0)
    return pairs_within(instance, sites, offers ** (1 / instance.power))


def _block(instance: Instance, pairs: SitePairs, rates: Floats) -> Block:
    sites, columns, rows, apart = pairs
    if not np.isfinite(rates[sites]).all():
        is_fed = np.isfinite(rates[sites])[columns]
        columns, rows, apart = columns[is_fed], rows[is_fed], apart[is_fed]
    starts, weights = np.searchsorted(columns, np.arange(len(sites) + 1)), instance.weights[rows]
    costs = trip_costs(instance, rows, apart) + weights * rates[sites][columns]
    uncovered = weights * (apart > allowed(instance.radius))
    return Block(np.array(sites), starts, rows, costs, instance.loads[rows], uncovered)


@cached_njit(nogil=True, error_model="numpy")
def _fill_shared(
    block: Block,
    multipliers: Floats,
    prices: Floats,
    least_loads: Floats,
    capacities: Floats,
    usable: Any,
    gains: Floats,
) -> None:
    items = np.empty((2, multipliers.shape[1]))
    for column, site in enumerate(block.sites):
        least, capacity = least_loads[site], capacities[site]
        for case in range(len(multipliers)):
            if usable[case, site]:
                count = _items(block, column, multipliers[case], prices[case], least > 0, items)
                gains[case, site] = shared_gain(items[0], items[1], count, least, capacity)


@cached_njit(nogil=True, error_model="numpy")
def _fill_whole(
    block: Block,
    multipliers: Floats,
    price: float,
    least_loads: Floats,
    capacities: Floats,
    gains: Floats,
) -> None:
    items = np.empty((2, len(multipliers)))
    for column, site in enumerate(block.sites):
        count = _items(block, column, multipliers, price, least_loads[site] > 0, items)
        gains[site] = whole_gain(items[0], items[1], count, least_loads[site], capacities[site])[0]


@cached_njit(nogil=True)
def _items(
    block: Block, column: int, multipliers: Floats, price: float, at_a_loss: bool, items: Floats
) -> int:
    """Put the profits and loads of a site's pairs that pay, or of all, into `items`. Count them."""
    count = 0
    for pair in range(block.starts[column], block.starts[column + 1]):
        cost = block.costs[pair]
        if price * block.uncovered[pair] > 0:
            cost = (cost + price * block.uncovered[pair]) * (1 - 4 * EPS)
        # A loss that overflowed would pass for a pair that cannot serve.
        items[0, count] = max(multipliers[block.rows[pair]] - cost, -1e308)
        items[1, count] = block.loads[pair]
        count += at_a_loss | (items[0, count] > 0)
    return count
