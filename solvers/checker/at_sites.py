"""Check the certificate of a problem with candidate sites.

Whatever the multipliers λ, and with c_ij the cost of serving row j from site i, a solution that
opens the set Y costs at least

    Σ_j λ_j + Σ_S β_S m_S − Σ_{i in Y} (g_i − f_i + Σ_{S holds i} β_S).

Here c_ij includes the site's inbound leg and handling, and f_i is its opening cost. g_i is the most
that it can make of Σ_j z_j (λ_j − c_ij) with shares z whose load is from its least to its capacity,
or −∞ if there are none. Each set S has the limit m_S and the bonus β_S of a branch.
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

from .cases import Case, Goal, cases
from .cover_at_sites import as_total_cost
from .fields import EPS, UNDERFLOW, Floats, Indices, indices, require
from .measuring import all_distances, allowed, farthest_sites, site_rates
from .rows import may_share, point_penalties
from .service_level import cover_price, most_uncovered
from .site_gains import exact_gains, shared_gains, trip_costs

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
    highest = trip_costs(instance, np.arange(instance.n), farthest_sites(instance))
    highest = highest + instance.weights * _usable_rates(instance).max(initial=0.0)
    leave_out = point_penalties(instance)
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
        gains = shared_gains(instance, multipliers, prices, usable)
        for (case, choice), own_gains in zip(possible, gains, strict=True):
            goal.refuse_if(_doubt(instance, case, choice, own_gains, goal.least), case)


def _site_set(instance: Instance, node: Mapping[str, Any]) -> SiteSet:
    sites = indices(node["sites"], "A branch's sites", instance.site_count, len(node["sites"]))
    require(len(np.unique(sites)) == len(sites), "A branch lists a site twice.")
    if "point" not in node:
        return SiteSet(sites, None)
    require(not may_share(instance), "A branch on a point is not valid where points are shared.")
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
        needed = math.fsum(instance.loads[np.isinf(point_penalties(instance))])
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
    leave_out = point_penalties(instance) + price * instance.weights
    for (sites, point), sign, bonus in zip(case.regions, case.signs, case.bonuses, strict=True):
        if point is not None and sign > 0:
            leave_out[point] = np.inf  # In this case it is served.
        require(point is None or bonus == 0, "A branch on a point has a bonus.")
        if bonus:
            extras[sites] += bonus
            sizes[sites] += abs(bonus)
    terms = np.concatenate([np.minimum(case.multipliers, leave_out), case.bonuses * case.limits])
    terms = np.append(terms, -price * most_uncovered(instance) if price else 0.0)
    if not np.isfinite(np.abs(terms).sum() + sizes.sum() + np.abs(gains[gains != -np.inf]).sum()):
        return "its numbers overflow"
    # Rounding counts against the certificate, so huge terms that cancel prove nothing.
    prices = math.fsum(terms.tolist()) - 4 * EPS * np.abs(terms).sum()
    prices -= UNDERFLOW * len(terms) * (instance.most_centers + 1)
    extras += (len(case.bonuses) + 8) * EPS * sizes

    # So far the gains let points be shared and keep every pair. Tighten only those that matter.
    undivided = bool(instance.features & {"capacity", "min_load"}) and not instance.split
    loose = np.full(len(gains), undivided or any(point is not None for _, point in case.regions))
    while True:
        worth = gains * (1 + 8 * EPS * np.sign(gains)) + extras
        ranked = choice.optional[np.argsort(-worth[choice.optional])]
        paying = np.count_nonzero(worth[ranked] > 0) if instance.k is None else 0
        count = len(choice.forced) + max(choice.least, int(paying))
        ranked = np.concatenate([choice.forced, ranked])
        if prices - math.fsum(worth[ranked[:count]].tolist()) > least:
            return ""
        if not loose[ranked[:count]].any():
            return "the open sites can gain more than it allows"
        sites = ranked[loose[ranked]][: count + 16]
        gains[sites] = np.fmin(gains[sites], exact_gains(instance, case, sites))
        loose[sites] = False


def _opening_costs(instance: Instance) -> Floats:
    return np.zeros(instance.site_count) if instance.opening_cost is None else instance.opening_cost


def _usable_rates(instance: Instance) -> Floats:
    rates = np.unique(site_rates(instance))
    return rates[np.isfinite(rates)]


def _has_whole_costs(instance: Instance) -> bool:
    def whole(values: Floats) -> bool:
        return not (np.floor(values) < values).any()

    fixed_costs = np.append(_opening_costs(instance), point_penalties(instance))
    if may_share(instance) or not whole(fixed_costs):
        return False
    if not all(whole(instance.weights * rate) for rate in _usable_rates(instance)):
        return False
    if instance.rounding is not None and whole(instance.weights) and instance.power in (1, 2):
        return True
    return all(whole(trip_costs(instance, *pairs)) for pairs in all_distances(instance))
