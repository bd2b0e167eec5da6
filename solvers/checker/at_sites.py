"""Check the certificate of a problem with candidate sites.

Whatever the multipliers λ, and with c_ij the cost of serving row j from site i, a solution that
opens the set Y costs at least

    Σ_j λ_j + Σ_S β_S m_S − Σ_{i in Y} (g_i − f_i + Σ_{S holds i} β_S).

Here f_i is the opening cost, g_i is the most that site i can make of Σ_j z_j (λ_j − c_ij) with
shares z that fit its capacity, and each set S has the limit m_S and the bonus β_S of a branch.
If leaving row j out costs p_j, then min(λ_j, p_j) takes the place of λ_j in the first sum. With a
service level, a case has a price μ: μ w_j is added to p_j and to each c_ij beyond the radius, and μ
times the most weight that may be uncovered is taken from the sum.
"""

import math
from collections.abc import Mapping
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from mflp_models.instance import Instance
from mflp_models.kernel_cache import cached_njit

from .cases import Case, Goal, cases
from .cover_at_sites import as_total_cost
from .fields import EPS, UNDERFLOW, Floats, Indices, indices, require
from .knapsack import shared_gain, usable_capacities, whole_gain
from .measuring import all_distances, allowed, farthest_sites, pairs_within
from .service_level import cover_price, most_uncovered

_NUMBERS_AT_ONCE = 4_000_000  # the multipliers and gains of the cases that share one pass


class SiteSet(NamedTuple):
    """What a branch counts: the open sites of a set, or those of them that serve one point."""

    sites: Indices
    point: int | None


class Choice(NamedTuple):
    """The sets Y of one case: the `forced` sites, and `least` or more of the `optional` ones."""

    forced: Indices
    optional: Indices
    least: int


def highest_costs(instance: Instance) -> Floats:
    """Return terms whose sum no solution's cost exceeds."""
    instance = as_total_cost(instance)
    highest = _trip_costs(instance, np.arange(instance.n), farthest_sites(instance))
    leave_out = _leave_out_costs(instance)
    highest = np.maximum(highest, np.where(np.isfinite(leave_out), leave_out, 0.0))
    return np.append(highest, _opening_costs(instance))


def check_site_tree(instance: Instance, certificate: Mapping[str, Any], goal: Goal) -> None:
    """Refuse a certificate of the kind "sites" unless every case reaches the goal."""
    instance = as_total_cost(instance)
    if goal.slack and _has_whole_costs(instance):
        goal = goal._replace(least=math.ceil(goal.least) - 1.0)
    pending = cases(certificate["tree"], instance.n, lambda node: _site_set(instance, node))
    at_once = max(1, _NUMBERS_AT_ONCE // (instance.n + instance.site_count))
    while some := list(islice(pending, at_once)):
        possible = [(case, choice) for case in some if (choice := _choice(instance, case))]
        usable = np.zeros((len(possible), instance.site_count), dtype=bool)
        multipliers = np.empty((len(possible), instance.n))
        for row, (case, choice) in enumerate(possible):
            multipliers[row] = case.multipliers
            usable[row, choice.forced] = usable[row, choice.optional] = True
        prices = np.array([cover_price(instance, case.leaf) for case, _ in possible])
        gains = _shared_gains(instance, multipliers, prices, usable)
        for (case, choice), own_gains in zip(possible, gains, strict=True):
            goal.refuse_if(_doubt(instance, case, choice, own_gains, goal.least), case)


def _site_set(instance: Instance, node: Mapping[str, Any]) -> SiteSet:
    sites = indices(node["sites"], "A branch's sites", instance.site_count, len(node["sites"]))
    require(len(np.unique(sites)) == len(sites), "A branch lists a site twice.")
    if "point" not in node:
        return SiteSet(sites, None)
    require(not _may_share(instance), "A branch on a point is not valid where points are shared.")
    require(node["count"] == 0, "A branch on a point must have the count 0.")
    return SiteSet(sites, int(indices(node["point"], "A branch's point", instance.n)))


def _choice(instance: Instance, case: Case) -> Choice | None:
    """Return the sets of sites that a case leaves, or None if it leaves none."""
    forced, closed = np.zeros((2, instance.site_count), dtype=bool)
    forced[instance.existing_sites] = True
    for (sites, point), sign, limit in zip(case.regions, case.signs, case.limits, strict=True):
        if point is None and sign < 0 and limit <= 0:
            closed[sites] = True
        elif point is None and sign > 0 and limit >= len(sites):
            forced[sites] = True
    optional, count = np.flatnonzero(~forced & ~closed), int(forced.sum())
    least = max(0, 1 - count)
    if instance.capacity is not None:
        capacities = allowed(instance.capacity)
        held = np.cumsum(np.append(capacities[forced].sum(), -np.sort(-capacities[optional])))
        needed = math.fsum(instance.loads[np.isinf(_leave_out_costs(instance))])
        least = max(least, int(np.searchsorted(held, needed)))
    most = len(optional) if instance.k is None else instance.k - count
    if (forced & closed).any() or not least <= most <= len(optional):
        return None
    return Choice(np.flatnonzero(forced), optional, least if instance.k is None else most)


def _doubt(instance: Instance, case: Case, choice: Choice, gains: Floats, least: float) -> str:
    """Prove that the case costs more than `least` and return "", or say what stands in the way."""
    extras = -_opening_costs(instance)
    sizes = np.abs(extras)
    price = cover_price(instance, case.leaf)
    leave_out = _leave_out_costs(instance) + price * instance.weights
    for (sites, point), sign, bonus in zip(case.regions, case.signs, case.bonuses, strict=True):
        if point is not None and sign > 0:
            leave_out[point] = np.inf  # In this case it is served.
        require(point is None or bonus == 0, "A branch on a point has a bonus.")
        if bonus:
            extras[sites] += bonus
            sizes[sites] += abs(bonus)
    terms = np.concatenate([np.minimum(case.multipliers, leave_out), case.bonuses * case.limits])
    terms = np.append(terms, -price * most_uncovered(instance) if price else 0.0)
    if not np.isfinite(np.abs(terms).sum() + sizes.sum() + gains.sum()):
        return "its numbers overflow"
    # Rounding counts against the certificate, so huge terms that cancel prove nothing.
    prices = math.fsum(terms.tolist()) - 4 * EPS * np.abs(terms).sum()
    prices -= UNDERFLOW * len(terms) * (instance.most_centers + 1)
    extras += (len(case.bonuses) + 8) * EPS * sizes

    # So far the gains let points be shared and keep every pair. Tighten only those that matter.
    undivided = instance.capacity is not None and not instance.split
    loose = np.full(len(gains), undivided or any(point is not None for _, point in case.regions))
    while True:
        worth = gains * (1 + 8 * EPS) + extras
        ranked = choice.optional[np.argsort(-worth[choice.optional])]
        paying = np.count_nonzero(worth[ranked] > 0) if instance.k is None else 0
        count = len(choice.forced) + max(choice.least, int(paying))
        ranked = np.concatenate([choice.forced, ranked])
        if prices - math.fsum(worth[ranked[:count]].tolist()) > least:
            return ""
        if not loose[ranked[:count]].any():
            return "the open sites can gain more than it allows"
        sites = ranked[loose[ranked]][: count + 16]
        gains[sites] = np.minimum(gains[sites], _exact_gains(instance, case, sites))
        loose[sites] = False


def _shared_gains(instance: Instance, multipliers: Floats, prices: Floats, usable: Any) -> Floats:
    """Bound the gain of each usable site in each case, with one pass over the distances."""
    gains, capacities = np.zeros(usable.shape), usable_capacities(instance)
    radii = _radii(instance, multipliers.max(axis=0, initial=0.0))
    sites, loads = np.flatnonzero(usable.any(axis=0)), np.array(instance.loads)
    for block, columns, rows, apart in pairs_within(instance, sites, radii):
        pairs = _by_site(instance, block, columns, rows, apart)
        _fill_shared(pairs, multipliers, prices, loads, capacities, usable, gains)
    return gains


def _exact_gains(instance: Instance, case: Case, sites: Indices) -> Floats:
    """Bound the gains of some sites with whole points, and without the pairs that are ruled out."""
    gains, capacities = np.zeros(instance.site_count), usable_capacities(instance)
    radii, price = _radii(instance, case.multipliers), cover_price(instance, case.leaf)
    for block, columns, rows, apart in pairs_within(instance, sites, radii):
        kept = np.ones(len(rows), dtype=bool)
        for (members, point), sign in zip(case.regions, case.signs, strict=True):
            if point is not None:
                is_member = np.zeros(instance.site_count, dtype=bool)
                is_member[members] = True
                own = np.flatnonzero(rows == point)
                kept[own] &= is_member[block[columns[own]]] == (sign > 0)
        pairs = _by_site(instance, block, columns[kept], rows[kept], apart[kept])
        _fill_whole(pairs, case.multipliers, price, np.array(instance.loads), capacities, gains)
    return gains[sites]


def _by_site(
    instance: Instance, sites: Indices, columns: Indices, rows: Indices, apart: Floats
) -> tuple[Indices, Indices, Indices, Floats, Floats]:
    """Return the sites, where their pairs start, and the pairs' rows, costs and lost cover."""
    starts = np.searchsorted(columns, np.arange(len(sites) + 1))
    radius = math.inf if instance.radius is None else allowed(instance.radius)
    uncovered = instance.weights[rows] * (apart > radius)
    return np.array(sites), starts, rows, _trip_costs(instance, rows, apart), uncovered


@cached_njit(nogil=True, error_model="numpy")
def _fill_shared(
    pairs: Any,
    multipliers: Floats,
    prices: Floats,
    loads: Floats,
    capacities: Floats,
    usable: Any,
    gains: Floats,
) -> None:
    items = np.empty((2, len(loads)))
    for column, site in enumerate(pairs[0]):
        for case in range(len(multipliers)):
            if usable[case, site]:
                count = _paying_items(pairs, column, multipliers[case], prices[case], loads, items)
                gains[case, site] = shared_gain(items[0], items[1], count, capacities[site])


@cached_njit(nogil=True, error_model="numpy")
def _fill_whole(
    pairs: Any, multipliers: Floats, price: float, loads: Floats, capacities: Floats, gains: Floats
) -> None:
    items = np.empty((2, len(loads)))
    for column, site in enumerate(pairs[0]):
        count = _paying_items(pairs, column, multipliers, price, loads, items)
        gains[site] = whole_gain(items[0], items[1], count, capacities[site])


@cached_njit(nogil=True)
def _paying_items(
    pairs: Any, column: int, multipliers: Floats, price: float, loads: Floats, items: Floats
) -> int:
    """Put the profits and loads of a site's pairs that pay into `items`, and count them."""
    _, starts, rows, costs, uncovered = pairs
    count = 0
    for pair in range(starts[column], starts[column + 1]):
        cost = costs[pair]
        if price * uncovered[pair] > 0:
            cost = (cost + price * uncovered[pair]) * (1 - 4 * EPS)
        items[0, count], items[1, count] = multipliers[rows[pair]] - cost, loads[rows[pair]]
        count += items[0, count] > 0
    return count


def _trip_costs(instance: Instance, rows: Indices, apart: Floats) -> Floats:
    """Return what points pay for these distances. `_radii` undoes it."""
    return instance.weights[rows] * (apart if instance.power == 1 else apart**instance.power)


def _leave_out_costs(instance: Instance) -> Floats:
    """Return what leaving each row out costs; infinite if it must be served."""
    costs = np.full(instance.n, np.inf)
    if instance.unserved_cost is not None:
        rows = np.flatnonzero(np.isfinite(instance.unserved_cost))
        costs[rows] = instance.weights[rows] * instance.unserved_cost[rows]
    return costs


def _radii(instance: Instance, multipliers: Floats) -> Floats:
    """Return how far away a site can be and still gain from each point."""
    with np.errstate(divide="ignore", invalid="ignore"):  # A weightless point reaches any site.
        offers = np.where(multipliers > 0, multipliers / instance.weights, 0.0)
    return offers ** (1 / instance.power)


def _opening_costs(instance: Instance) -> Floats:
    return np.zeros(instance.site_count) if instance.opening_cost is None else instance.opening_cost


def _may_share(instance: Instance) -> bool:
    """Without capacities or a service level, some best solution shares no point."""
    return instance.split and (instance.capacity is not None or instance.min_covered is not None)


def _has_whole_costs(instance: Instance) -> bool:
    def whole(values: Floats) -> bool:
        return not (np.floor(values) < values).any()

    if _may_share(instance) or not whole(
        np.append(_opening_costs(instance), _leave_out_costs(instance))
    ):
        return False
    if instance.rounding is not None and whole(instance.weights) and instance.power in (1, 2):
        return True
    return all(whole(_trip_costs(instance, *pairs)) for pairs in all_distances(instance))
