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
from .grading import cost_table, is_held_sparsely
from .reach import out_of_reach, point_name
from .service import BEYOND_DOUBT, allocate_best, common_unit

EVIDENT_FEATURES = AT_SITES | {"norm", "power", "unserved_cost"}  # for which these tests hold

_SMALL_PACKING = 5_000  # pairs of a point and a centre
_PACKING_NODES = 1_000
_PACKING_SHARE = 0.2  # of the time
_OR_SPLIT = "or let centres share points (--split)"


def evident_infeasibility(instance: Instance, run: Run) -> Proposal | None:
    """Return the verdict that the instance has no solution, or None if that is not evident."""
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
            verdict = replace(verdict, reason=f"{verdict.reason} {heavy.reason}")
        verdict = verdict or heavy or _whole_loads(instance, capacities)
    return verdict or out_of_reach(instance) or _packing(instance, capacities, run)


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
    held = f"{_centres(capacities)} can hold only {room:,.10g}"
    remedy = f"Raise the capacities by {load - room:,.10g} in all"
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
    reason = f"The total load is {load:,.10g}, but {held}. {remedy}."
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
        f"than {largest:,.10g}. Raise a capacity to at least {load}, {_OR_SPLIT}."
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
        f"{_centres(capacities)} can hold only {places:,.0f}. "
        f"Raise k or the capacities, {_OR_SPLIT}."
    )
    return Proposal.infeasible(reason, {"kind": "whole_loads", "unit": unit})


def _packing(instance: Instance, capacities: Floats, run: Run) -> Proposal | None:
    """Try to fit the loads, wherever the centres stand or, if all exist, where they do."""
    loads, k = instance.loads, len(capacities)
    if is_held_sparsely(instance, k) or instance.unserved_cost is not None:
        return None
    if k == len(instance.existing) and (instance.at_sites or instance.max_distance is not None):
        sites = instance.existing_sites if instance.at_sites else None
        costs = np.where(np.isinf(cost_table(instance, instance.existing, sites)), np.inf, 0.0)
    elif instance.split or instance.n * k > _SMALL_PACKING:
        return None
    elif np.maximum(capacities - loads.max(), 0).sum() >= loads.sum():
        return None  # Filling one centre after another cannot fail.
    else:
        costs = np.zeros((instance.n, k))
    brief = run.part(share=_PACKING_SHARE)
    found = allocate_best(costs, loads, capacities, instance.split, brief, nodes=_PACKING_NODES)
    if found.allocation is not None or not found.proven:
        return None
    within = " that reach them" if np.isinf(costs).any() else ""
    has_limit = within and instance.max_distance is not None
    larger = "k, the capacities or the limit" if has_limit else "k or the capacities"
    reason = (
        f"The total load of {loads.sum():,.10g} is within the total capacity of "
        f"{capacities.sum():,.10g}, but the {instance.n:,} points cannot be "
        f"{'shared among' if instance.split else 'packed undivided into'} "
        f"{_centres(capacities)}{within}. Raise {larger}"
    )
    return Proposal.infeasible(reason + ("." if instance.split else f", {_OR_SPLIT}."), None)


def _centres(capacities: Floats) -> str:
    return "one centre" if len(capacities) == 1 else f"{len(capacities)} centres"
