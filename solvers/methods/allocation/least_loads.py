"""Centres that evidently cannot all get their least loads, with the numbers and a remedy.

A point that may be left out can still fill a centre, so every point's load counts here.
"""

import math

import numpy as np

from mflp_models.geometry import Floats, Indices, group_sums
from mflp_models.instance import Instance
from mflp_models.pairs import TooManyPairs

from ...core.proposal import Proposal
from ...core.run import Run
from .reach import needy_rows, supplied_sites
from .service import BEYOND_DOUBT, common_unit
from .wording import MAY_NEED_MORE, OR_SPLIT, centres, length, listed_points, within

_MOST_PAIRS = 20_000_000  # that are measured to learn what centres can reach


def too_little_demand(instance: Instance, run: Run) -> Proposal | None:
    """Return the verdict that the least loads cannot be met, or None if that is not evident."""
    if instance.min_load is None:
        return None
    least = _smallest_least_loads(instance)
    return (
        _total_demand(instance, least)
        or _unfillable(instance)
        or (None if instance.split else _undivided_demand(instance, least))
        or _isolated_anywhere(instance, run)
    )


def _existing(instance: Instance) -> Indices:
    """Return where the existing centres are among the sites or, without sites, the centres."""
    return instance.existing_sites if instance.at_sites else np.arange(len(instance.existing))


def _new_centers(instance: Instance) -> int:
    """Return how many new centres must open."""
    if instance.k is not None:
        return instance.k - len(instance.existing)
    return int(len(instance.existing) == 0 and np.isinf(instance.leave_out_costs).any())


def _smallest_least_loads(instance: Instance) -> Floats:
    """Return the least loads of the existing centres, and then of the least demanding new ones."""
    assert instance.min_load is not None
    others = np.sort(np.delete(instance.min_load, _existing(instance)))
    return np.append(instance.min_load[_existing(instance)], others[: _new_centers(instance)])


def _total_demand(instance: Instance, least: Floats) -> Proposal | None:
    load, needed = math.fsum(instance.loads), math.fsum(least)
    if not needed > load * BEYOND_DOUBT:
        return None
    remedy = f"Lower the least loads by at least {needed - load:,.10g} in all"
    most = np.count_nonzero(np.cumsum(least) <= load * BEYOND_DOUBT)
    if instance.k is not None and most >= max(len(instance.existing), 1):
        remedy += f", or k to at most {most}"
    reason = (
        f"The total load is {load:,.10g}, but {centres(len(least))} must carry at least "
        f"{needed:,.10g}. {remedy}. {MAY_NEED_MORE}"
    )
    return Proposal.infeasible(reason, {"kind": "least_loads"})


def _undivided_demand(instance: Instance, least: Floats) -> Proposal | None:
    """There is load enough, but it comes in too few or too coarse pieces."""
    loads, remedy = instance.loads, f"Lower k or the least loads, {OR_SPLIT}."
    needy, loaded = np.count_nonzero(least), np.count_nonzero(loads)
    if needy > loaded:
        reason = f"{needy} centres each need a point with a load, but there are only {loaded}."
        return Proposal.infeasible(f"{reason} {remedy}", {"kind": "few_points"})
    largest, needed = least.max(initial=0), math.fsum(least)
    if needed > (useful := math.fsum(np.minimum(loads, largest))) * BEYOND_DOUBT:
        heavy = listed_points(instance, np.flatnonzero(loads > largest))
        reason = (
            f"An undivided point fills only one centre, so the load of {heavy} counts for only "
            f"{largest:,.10g} apiece. That leaves a load of {useful:,.10g}, but "
            f"{centres(len(least))} must carry at least {needed:,.10g}."
        )
        return Proposal.infeasible(f"{reason} {remedy}", {"kind": "heavy_loads"})
    if (unit := common_unit(loads)) is None:
        return None
    units, places = (loads / unit).sum(), np.ceil(least / BEYOND_DOUBT / unit).sum()
    if places <= units:
        return None
    reason = (
        f"The loads come in whole units of {unit:,.10g}. There are {units:,.0f} units, but "
        f"{centres(len(least))} must carry at least {places:,.0f}."
    )
    return Proposal.infeasible(f"{reason} {remedy}", {"kind": "whole_least_loads", "unit": unit})


def _unfillable(instance: Instance) -> Proposal | None:
    """Find the centres or sites that can never carry their least load, and see who needs them."""
    assert instance.min_load is not None
    least, unit = instance.min_load, None if instance.split else common_unit(instance.loads)
    capacities = np.full(len(least), np.inf) if instance.capacity is None else instance.capacity
    pairs, in_reach = _reaching_pairs(instance), np.full(len(least), instance.loads.sum())
    if pairs is not None:
        rows, columns = pairs
        known = slice(None) if instance.at_sites else _existing(instance)
        in_reach[known] = group_sums(columns, instance.loads[rows], len(least))[known]
    fewest = least / BEYOND_DOUBT if unit is None else np.ceil(least / BEYOND_DOUBT / unit) * unit
    is_closed = (fewest > capacities * BEYOND_DOUBT) | (least > in_reach * BEYOND_DOUBT)
    if not len(closed := np.flatnonzero(is_closed)):
        return None

    def why(center: int) -> str:
        must = f"{_name(instance, center)} must carry at least {least[center]:,.10g}"
        if least[center] > in_reach[center] * BEYOND_DOUBT:
            return f"{must}, but reaches a load of only {in_reach[center]:,.10g}{within(instance)}"
        whole = f" in whole units of {unit:,.10g}" if least[center] <= capacities[center] else ""
        return f"{must}{whole}, but can hold only {capacities[center]:,.10g}"

    def remedy(center: int) -> str:
        if least[center] <= in_reach[center] * BEYOND_DOUBT:
            return "Lower the least load, or raise the capacity"
        return "Lower the least load" + ", or raise the limit" * bool(within(instance))

    units = {} if unit is None else {"unit": unit}
    anywhere = closed[closed < len(instance.existing) + _new_centers(instance)]
    needed = np.intersect1d(closed, instance.existing_sites) if instance.at_sites else anywhere
    if len(needed):
        first = why(needed[0])
        reason = f"{first[0].upper()}{first[1:]}. {remedy(needed[0])}."
        return Proposal.infeasible(
            reason, {"kind": "unfillable", "centers": needed.tolist()} | units
        )
    if not instance.at_sites:
        return None
    left, to_open = len(least) - len(closed), len(instance.existing) + _new_centers(instance)
    if left < to_open:
        reason = (
            f"Of the {len(least):,} sites, {left:,} can carry their least load, but {to_open} must "
            f"open. For example, {why(closed[0])}. {remedy(closed[0])}."
        )
        return Proposal.infeasible(
            reason, {"kind": "unfillable", "centers": closed.tolist()} | units
        )
    if pairs is None:
        return None
    lost = np.setdiff1d(np.intersect1d(rows, needy_rows(instance)), rows[~is_closed[columns]])
    if not len(lost):
        return None
    example = columns[rows == lost[0]][0]
    reason = (
        f"No site that can serve {listed_points(instance, lost)} can carry its least load. "
        f"For example, {why(example)}. {remedy(example)}."
    )
    return Proposal.infeasible(reason, {"kind": "isolated", "points": lost.tolist()} | units)


def _name(instance: Instance, center: int) -> str:
    if instance.at_sites:
        return f"site {instance.site_names[center] if instance.site_names else center}"
    names = instance.existing_names or ()
    return f"centre {names[center] if center < len(names) else center}"


def _reaching_pairs(instance: Instance) -> tuple[Indices, Indices] | None:
    """Return the pairs of a point and a site, or else an existing centre, that can serve.

    Return None if all can, or if they are too many.
    """
    if instance.max_distance is None and instance.metric not in ("table", "network"):
        return None
    if not instance.at_sites:
        if instance.n * len(instance.existing) > _MOST_PAIRS:
            return None
        spans = instance.geometry.between(instance.points[:, None], instance.existing[None])
        rows, columns = np.nonzero(spans <= (instance.max_distance or 0) * BEYOND_DOUBT)
        return rows, columns
    try:
        pairs = instance.site_pairs(_MOST_PAIRS).tocoo()
    except TooManyPairs:
        return None
    kept = supplied_sites(instance)[pairs.col]
    return pairs.row[kept].astype(np.intp), pairs.col[kept].astype(np.intp)


def _isolated_anywhere(instance: Instance, run: Run) -> Proposal | None:
    """Find points that need a new centre, but have too little load around them to fill one."""
    assert instance.min_load is not None
    if instance.at_sites or instance.max_distance is None:
        return None
    least = instance.min_load[len(instance.existing) :].min(initial=np.inf)
    if not 0 < least < np.inf:
        return None
    limit, points, space = instance.max_distance * BEYOND_DOUBT, instance.points, instance.geometry
    is_doubtful = np.isinf(instance.leave_out_costs)
    if len(instance.existing):
        is_doubtful &= space.nearest(points, instance.existing)[1] > limit
    nearby: dict[int, float] = {}
    for _ in range(_MOST_PAIRS // instance.n):
        if not is_doubtful.any() or run.stop_reason():
            break
        row = int(is_doubtful.argmax())
        spans, is_doubtful[row] = space.between(points, points[row]), False
        if instance.loads[spans <= limit].sum() >= least:  # A centre here would serve them all.
            is_doubtful[spans <= limit] = False
        elif (load := instance.loads[spans <= 2 * limit].sum()) * BEYOND_DOUBT < least:
            nearby[row] = load
    if not nearby:
        return None
    loneliest = min(nearby, key=nearby.__getitem__)
    reason = (
        f"A centre that serves {listed_points(instance, list(nearby))} cannot carry the least load "
        f"of {least:,.10g}. Within {length(instance, 2 * instance.max_distance)} of "
        f"{listed_points(instance, [loneliest])}, twice the limit, the load is only "
        f"{nearby[loneliest]:,.10g}. Lower the least load to at most that, or raise the limit. "
        f"{MAY_NEED_MORE}"
    )
    return Proposal.infeasible(reason, {"kind": "isolated", "points": list(nearby)})
