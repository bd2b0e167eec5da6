"""Instances that evidently have no solution, with the reason in numbers and a remedy.

Every verdict holds with room to spare beyond the tolerance of a solution. An instance that passes
these tests may still have no solution.
"""

import math
from dataclasses import replace

import numpy as np

from mflp_models.features import AT_SITES
from mflp_models.geometry import Floats
from mflp_models.instance import Instance

from ...core.proposal import Proposal
from ...core.run import Run
from .dealing import MOST_DEALT, cannot_be_dealt
from .grading import cost_table, is_held_sparsely
from .least_loads import too_little_demand
from .reach import out_of_reach
from .service import BEYOND_DOUBT, allocate, allocate_best, common_unit
from .wording import MAY_NEED_MORE, OR_SPLIT, centres, point_name

# The features for which these tests hold.
EVIDENT_FEATURES = AT_SITES | {
    "norm",
    "power",
    "unserved_cost",
    "min_load",
    "suppliers",
    "handling_cost",
}

_SMALL_PACKING, _SMALL_TRANSPORT = 5_000, 1_000_000  # pairs of a point and a centre
_PACKING_NODES = 1_000
_PACKING_SHARE = 0.2  # of the time


def evident_infeasibility(instance: Instance, run: Run) -> Proposal | None:
    """Return the verdict that the instance has no solution, or None if that is not evident."""
    verdict = _too_little_room(instance) or too_little_demand(instance, run)
    if verdict or (instance.capacity is None and instance.min_load is None):
        return verdict
    return _packing(instance, run)


def _too_little_room(instance: Instance) -> Proposal | None:
    """Hold the points that must be served against the centres' capacities and reach."""
    if instance.capacity is None:
        return out_of_reach(instance)
    given, must_serve = instance.capacity, np.isinf(instance.leave_out_costs)
    if not must_serve.all():  # A point that may be left out needs no room.
        if not instance.loads[must_serve].any():
            return out_of_reach(instance)
        instance = instance.replace(loads=instance.loads * must_serve)
    capacities = _largest_capacities(instance, given)
    verdict = _total_load(instance, given, capacities)
    if not instance.split:
        heavy = _heavy_point(instance, capacities)
        if verdict and heavy:  # More centres alone would not help.
            total = str(verdict.reason).removesuffix(MAY_NEED_MORE)
            verdict = replace(verdict, reason=f"{total}{heavy.reason}")
        verdict = verdict or heavy or _whole_loads(instance, capacities)
    return verdict or out_of_reach(instance)


def _largest_capacities(instance: Instance, given: Floats) -> Floats:
    """Return the centres' capacities or, at sites, those of the roomiest choice."""
    return _by_room(instance, given)[: instance.most_centers] if instance.at_sites else given


def _by_room(instance: Instance, given: Floats) -> Floats:
    """Return the existing sites' capacities, and then the others' from the largest down."""
    others = np.delete(given, instance.existing_sites)
    return np.concatenate([given[instance.existing_sites], -np.sort(-others)])


def _total_load(instance: Instance, given: Floats, capacities: Floats) -> Proposal | None:
    load, room = math.fsum(instance.loads), math.fsum(capacities)
    if not load > room * BEYOND_DOUBT:
        return None
    held = f"{centres(len(capacities))} can hold only {room:,.10g}"
    remedy = f"Raise the capacities by at least {load - room:,.10g} in all"
    if instance.at_sites:
        enough = np.flatnonzero(np.cumsum(_usable(instance, _by_room(instance, given))) >= load)
        if len(enough):
            remedy += f", or k to at least {enough[0] + 1}"
        else:
            remedy += ", or add sites: all of them together are too small"
    else:
        new = capacities[len(instance.existing) :]
        largest = float((new if len(new) else capacities).max())
        usable = _usable(instance, np.append(capacities, largest))
        if usable[-1] > 0 and (more := (load - math.fsum(usable[:-1])) / usable[-1]) < 1e15:
            remedy += f", or k to at least {len(capacities) + math.ceil(more)}"
            if len(new) == 0 or (capacities != largest).any():
                remedy += f" with a capacity of {largest:,.10g} for each added centre"
    reason = f"The total load is {load:,.10g}, but {held}. {remedy}. {MAY_NEED_MORE}"
    return Proposal.infeasible(reason, {"kind": "total_load"})


def _usable(instance: Instance, capacities: Floats) -> Floats:
    """Return the most that centres can carry, which for undivided service is whole units."""
    unit, most = None if instance.split else common_unit(instance.loads), capacities * BEYOND_DOUBT
    return most if unit is None else np.floor(most / unit) * unit * BEYOND_DOUBT


def _heavy_point(instance: Instance, capacities: Floats) -> Proposal | None:
    row, largest = int(instance.loads.argmax()), float(capacities.max())
    if not instance.loads[row] > largest * BEYOND_DOUBT:
        return None
    load = f"{instance.loads[row]:,.10g}"
    reason = (
        f"Point {point_name(instance, row)} has a load of {load}, but no centre can hold more "
        f"than {largest:,.10g}. Raise a capacity to at least {load}, {OR_SPLIT}. "
        f"{MAY_NEED_MORE}"
    )
    return Proposal.infeasible(reason, {"kind": "heavy_point", "point": row})


def _whole_loads(instance: Instance, capacities: Floats) -> Proposal | None:
    """Ten equal points do not fit three centres that have room for three and a half."""
    if (unit := common_unit(instance.loads)) is None:
        return None
    needed, places = (instance.loads / unit).sum(), np.floor(capacities * BEYOND_DOUBT / unit).sum()
    if needed <= places:
        return None
    reason = (
        f"The loads come in whole units of {unit:,.10g}. There are {needed:,.0f} units, but "
        f"{centres(len(capacities))} can hold only {places:,.0f}. "
        f"Raise k or the capacities, {OR_SPLIT}."
    )
    return Proposal.infeasible(reason, {"kind": "whole_loads", "unit": unit})


def _packing(instance: Instance, run: Run) -> Proposal | None:
    """Try to deal out the loads, as if a new centre could reach every point."""
    loads, fixed, k = instance.loads, len(instance.existing), instance.most_centers
    capacities, least = np.full(k, np.inf), _surest_least_loads(instance)
    if instance.capacity is not None:
        capacities = _largest_capacities(instance, instance.capacity)
    if is_held_sparsely(instance, k) or (least is None and instance.unserved_cost is not None):
        return None
    has_reach = fixed > 0 and (instance.at_sites or instance.max_distance is not None)
    if not (has_reach and k == fixed):
        is_large = instance.n * k > (_SMALL_TRANSPORT if instance.split else _SMALL_PACKING)
        if is_large or (instance.split and (least is None or not has_reach)):
            return None
        if least is None and np.maximum(capacities - loads.max(), 0).sum() >= loads.sum():
            return None  # Filling one centre after another cannot fail.
    costs = np.zeros((instance.n, k))
    if has_reach and (k == fixed or least is not None):
        sites = instance.existing_sites if instance.at_sites else None
        costs[:, :fixed][np.isinf(cost_table(instance, instance.existing, sites))] = np.inf
    reason = _unpackable(instance, capacities, least, bool(np.isinf(costs).any()))
    if least is not None and instance.unserved_cost is not None:
        costs = np.column_stack([costs, np.where(np.isinf(instance.unserved_cost), np.inf, 0.0)])
        capacities, least = np.append(capacities, np.inf), np.append(least, 0.0)
    run = run.part(share=_PACKING_SHARE)
    rules = costs, loads, capacities, instance.split, run
    if instance.n <= MOST_DEALT and not instance.split:
        if allocate(*rules, min_loads=least) is None and cannot_be_dealt(
            np.isfinite(costs), loads, capacities, least, run
        ):
            return Proposal.infeasible(reason, {"kind": "no_packing"})
        return None
    found, proven = allocate_best(*rules, min_loads=least, nodes=_PACKING_NODES)
    return Proposal.infeasible(reason, None) if found is None and proven else None


def _surest_least_loads(instance: Instance) -> Floats | None:
    """Return what the centres must carry, in the order of `_largest_capacities`, at any sites."""
    if instance.min_load is None or not instance.at_sites:
        return instance.min_load
    others = np.delete(instance.min_load, instance.existing_sites)
    each = others.min(initial=np.inf) if instance.k else 0.0
    new = np.full(instance.most_centers - len(instance.existing), each)
    return np.append(instance.min_load[instance.existing_sites], new)


def _unpackable(instance: Instance, capacities: Floats, least: Floats | None, misses: bool) -> str:
    """Say that the totals fit and the points do not. `misses` is whether reach plays a part."""
    totals, remedies = [], []
    if instance.capacity is not None:
        totals += [f"is within the total capacity of {capacities.sum():,.10g}"]
        remedies += ["k", "the capacities"] if least is None else ["the capacities"]
    remedies += ["the limit"] * (misses and instance.max_distance is not None)
    remedy = " or ".join(", ".join(remedies).rsplit(", ", 1))
    remedy = f"raise {remedy}" if remedy else ""
    if least is not None:
        totals = totals * bool(instance.loads.sum() <= capacities.sum())
        totals += [f"covers the least loads of {least.sum():,.10g} in all"]
        remedy = "lower the least loads" + f", or {remedy}" * bool(remedy)
    how = "packed undivided into" if least is None else "dealt out undivided to"
    return (
        f"The total load of {instance.loads.sum():,.10g} {' and '.join(totals)}, but the "
        f"{instance.n:,} points cannot be {'shared among' if instance.split else how} "
        f"{centres(len(capacities))}{' that reach them' * misses}. "
        f"{remedy.capitalize()}{'' if instance.split else f', {OR_SPLIT}'}."
    )
