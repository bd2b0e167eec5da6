"""Check the short proofs that a problem has no solution.

Against capacities and limits, only what must be served counts. Least loads may be met by any point.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mflp_models.instance import Instance

from .fields import EPS, Floats, Indices, indices, number, require
from .knapsack import short_of
from .measuring import allowed, between, required, site_rates, to_sites

Certificate = Mapping[str, Any]

_MOST_DEALT = 14  # points, of which every subset is tried


def _unreachable(instance: Instance, certificate: Certificate) -> None:
    rows = _listed_rows(instance, certificate)
    require(len(rows) > 0, "The certificate names no point.")
    for row in rows:
        require(not _can_serve(instance, row).any(), f"A centre can reach point {row}.")


def _total_load(instance: Instance, certificate: Certificate) -> None:
    require(instance.capacity is not None, "The problem has no capacities.")
    load = math.fsum(_needed_loads(instance))
    held = _most_held(instance, allowed(instance.capacity))
    require(load > held, f"The centres can hold {held:.10g}, and the total load is {load:.10g}.")


def _whole_loads(instance: Instance, certificate: Certificate) -> None:
    require(instance.capacity is not None, "The problem has no capacities.")
    unit = _unit(instance, certificate, _needed_loads(instance))
    held = _most_held(instance, np.floor(allowed(instance.capacity) / unit))
    needed = math.fsum(_needed_loads(instance) / unit)
    require(held < needed < math.inf, "The centres can hold the loads.")


def _heavy_point(instance: Instance, certificate: Certificate) -> None:
    require(instance.capacity is not None, "The problem has no capacities.")
    row = int(indices(certificate["point"], "The certificate's point", instance.n))
    capacities = np.where(_can_serve(instance, row), allowed(instance.capacity), 0.0)
    held = _most_held(instance, capacities) if instance.split else capacities.max()
    require(_needed_loads(instance)[row] > held, f"The load of point {row} can be held.")


def _far_apart(instance: Instance, certificate: Certificate) -> None:
    rows, new = _listed_rows(instance, certificate), _new_centers(instance)
    needed = _centers_needed(instance, rows)
    require(needed > new, f"{len(rows)} points can each have enough of the {new} new centres.")
    served = np.zeros(instance.site_count, dtype=bool)
    for place, row in enumerate(rows):
        able = _can_serve(instance, row)
        require(not able[_existing(instance)].any(), f"An existing centre reaches point {row}.")
        if instance.at_sites:
            shared, served = served & able, served | able
        else:
            apart = between(instance, instance.points[rows[:place]], instance.points[row])
            shared = apart <= 2 * allowed(instance.max_distance)
        require(not shared.any(), f"Point {row} can share a centre with another of the points.")


EVIDENT: dict[str, Callable[[Instance, Certificate], None]] = {
    "unreachable": _unreachable,
    "total_load": _total_load,
    "whole_loads": _whole_loads,
    "heavy_point": _heavy_point,
    "far_apart": _far_apart,
}


def _least_loads(instance: Instance, certificate: Certificate) -> None:
    needed, load = math.fsum(_lowest_amounts(instance, _least(instance))), math.fsum(instance.loads)
    require(needed > load, f"The centres need {needed:.10g}, and the total load is {load:.10g}.")


def _whole_least_loads(instance: Instance, certificate: Certificate) -> None:
    unit = _unit(instance, certificate, instance.loads)
    needed = math.fsum(_lowest_amounts(instance, np.ceil(_least(instance) / unit)))
    load = math.fsum(instance.loads / unit) * (1 + 4 * EPS)
    require(load < needed < math.inf, "The loads can fill the centres.")


def _few_points(instance: Instance, certificate: Certificate) -> None:
    require(not instance.split, "Points may be shared, so one can fill several centres.")
    needed = np.count_nonzero(_lowest_amounts(instance, _least(instance)))
    require(needed > np.count_nonzero(instance.loads), "Each centre can have a point with a load.")


def _heavy_loads(instance: Instance, certificate: Certificate) -> None:
    """A whole point fills one centre, so what it has beyond the highest least load is lost."""
    require(not instance.split, "Points may be shared, so one can fill several centres.")
    needed = _lowest_amounts(instance, _least(instance))
    useful = math.fsum(np.minimum(instance.loads, needed.max()))
    require(math.fsum(needed) > useful, "The points can fill the centres.")


def _unfillable(instance: Instance, certificate: Certificate) -> None:
    count, listed = len(_least(instance)), certificate["centers"]
    centers = indices(listed, "The certificate's centers", count, len(listed))
    _require_unfillable(instance, certificate, np.unique(centers))
    is_listed = np.isin(np.arange(count), centers)
    require(_lowest_amounts(instance, is_listed).any(), "Enough other centres may open.")


def _isolated(instance: Instance, certificate: Certificate) -> None:
    rows, fixed = _listed_rows(instance, certificate), len(instance.existing)
    require(len(rows) > 0, "The certificate names no point.")
    able = np.flatnonzero(np.any([_can_serve(instance, row) for row in rows], axis=0))
    if instance.at_sites:
        return _require_unfillable(instance, certificate, able)
    _require_unfillable(instance, certificate, able[able < fixed])
    for row in rows:  # Whatever shares its centre is within twice the limit.
        apart = between(instance, instance.points, instance.points[row])
        near = math.fsum(instance.loads[apart <= 2 * allowed(instance.max_distance)])
        is_short = (near < _least(instance)[fixed:]).all()
        require(is_short, f"A new centre can serve point {row} and carry its least load.")


def _require_unfillable(instance: Instance, certificate: Certificate, centers: Indices) -> None:
    least = _least(instance)
    most = np.full(len(least), allowed(instance.capacity))
    if certificate.get("unit") is not None:
        unit = _unit(instance, certificate, instance.loads)
        least = short_of(instance, np.ceil(least / unit) * unit)
        require(np.isfinite(least).all(), "The certificate's unit is too small.")
    is_fed = np.isfinite(site_rates(instance)) if instance.at_sites else np.ones(len(least))
    for center in centers:
        reached = math.fsum(instance.loads[_reaches(instance, center)]) * is_fed[center]
        fits = least[center] <= min(most[center], reached)
        require(not fits, f"Centre {center} can carry its least load.")


def _no_packing(instance: Instance, certificate: Certificate) -> None:
    """Deal out whole points in every way. New centres get the kindest limits of any sites."""
    require(not instance.split, "Points may be shared, so loads need not stay whole.")
    require(instance.n <= _MOST_DEALT, f"Only up to {_MOST_DEALT} points can be dealt out.")
    existing, count = _existing(instance), instance.site_count or instance.most_centers
    most = np.full(count, allowed(instance.capacity))
    least = np.zeros(count) if instance.min_load is None else _least(instance)
    is_fed = np.isfinite(site_rates(instance)) if instance.at_sites else np.ones(count, dtype=bool)
    centers = [(least[i], most[i], _reaches(instance, i) & is_fed[i]) for i in existing]
    most, least = np.delete(most, existing), np.delete(least, existing)
    if instance.at_sites:
        most = -np.sort(-most)[: min(_new_centers(instance), instance.n + 1)]
        least = np.full(len(most), least.min(initial=np.inf) if instance.k else 0.0)
    centers += [
        (*limits, np.ones(instance.n, dtype=bool)) for limits in zip(least, most, strict=True)
    ]
    subsets = np.arange(2**instance.n)
    has = (subsets[:, None] >> np.arange(instance.n) & 1).astype(bool)
    loads = has @ instance.loads
    is_dealt = has @ _must_be_served(instance) == 0  # at first, whoever is left out
    for lowest, highest, reached in centers:
        fits = (lowest <= loads) & (short_of(instance, loads) <= highest)
        dealt, is_dealt = subsets[is_dealt], np.zeros_like(is_dealt)
        for own in subsets[fits & ~has[:, ~reached].any(axis=1)]:
            is_dealt[dealt[dealt & own == 0] | own] = True
    require(not is_dealt[-1], "The points can be dealt out to the centres.")


UNFILLED: dict[str, Callable[[Instance, Certificate], None]] = {
    "least_loads": _least_loads,
    "whole_least_loads": _whole_least_loads,
    "few_points": _few_points,
    "heavy_loads": _heavy_loads,
    "unfillable": _unfillable,
    "isolated": _isolated,
    "no_packing": _no_packing,
}


def _unit(instance: Instance, certificate: Certificate, loads: Floats) -> float:
    """Return the certificate's unit, of which any centre carries a whole number."""
    require(not instance.split, "Points may be shared, so loads need not stay whole.")
    unit = number(certificate["unit"], "The certificate's unit")
    whole = unit > 0 and not np.fmod(loads, unit).any()
    require(whole, f"Not every load is a multiple of {unit!r}.")
    return unit


def _least(instance: Instance) -> Floats:
    """Return less than each site or centre must carry, if it is open."""
    require(instance.min_load is not None, "The problem has no least loads.")
    return np.asarray(short_of(instance, required(instance.min_load)))


def _lowest_amounts(instance: Instance, amounts: Any) -> Any:
    """Return the amounts of the existing centres, and the lowest of as many others as must open."""
    existing = _existing(instance)
    new = (instance.k or max(1, len(existing))) - len(existing)
    return np.append(amounts[existing], np.sort(np.delete(amounts, existing))[:new])


def _reaches(instance: Instance, center: int) -> Any:
    """Tell for each point whether this site or, without sites, this centre could reach it."""
    if instance.at_sites:
        return np.isfinite(to_sites(instance, np.arange(instance.n), center))
    if center >= len(instance.existing):
        return np.ones(instance.n, dtype=bool)
    apart = between(instance, instance.points, instance.existing[center])
    return apart <= allowed(instance.max_distance)


def _centers_needed(instance: Instance, rows: Indices) -> float:
    """Count the new centres that the loads need, if no centre serves two of the rows."""
    if instance.capacity is None:
        return len(rows)
    largest = np.delete(allowed(instance.capacity), _existing(instance)).max(initial=0)
    if largest == 0:
        return len(rows)
    shares = _needed_loads(instance)[rows] / largest
    return math.fsum(np.maximum(np.ceil(shares * (1 - 1e-14)), 1))


def _listed_rows(instance: Instance, certificate: Certificate) -> Indices:
    listed = certificate["points"]
    rows = indices(listed, "The certificate's points", instance.n, len(listed))
    require(len(np.unique(rows)) == len(rows), "The certificate lists a point twice.")
    require(_must_be_served(instance)[rows].all(), "A listed point may be left out.")
    return rows


def _must_be_served(instance: Instance) -> Any:
    if instance.objective == "cover":  # Only a distance limit asks for a centre near each point.
        return np.full(instance.n, instance.max_distance is not None)
    if instance.unserved_cost is None:
        return np.ones(instance.n, dtype=bool)
    return np.isinf(instance.unserved_cost)


def _needed_loads(instance: Instance) -> Floats:
    return instance.loads * (_must_be_served(instance) & (instance.objective != "cover"))


def _new_centers(instance: Instance) -> int:
    return instance.most_centers - len(instance.existing)


def _existing(instance: Instance) -> Indices:
    """Return where the existing centres are among the sites or, without sites, the centres."""
    return instance.existing_sites if instance.at_sites else np.arange(len(instance.existing))


def _can_serve(instance: Instance, row: int) -> Any:
    """Tell for each site or, without sites, each centre whether it could reach a point."""
    if instance.at_sites:
        able = np.isfinite(to_sites(instance, row, np.arange(instance.site_count)))
        able &= np.isfinite(site_rates(instance))
        may_open = np.isin(np.arange(instance.site_count), instance.existing_sites)
        return able if _new_centers(instance) else able & may_open
    apart = between(instance, instance.existing, instance.points[row])
    new = np.ones(_new_centers(instance), dtype=bool)
    return np.append(apart <= allowed(instance.max_distance), new)


def _most_held(instance: Instance, capacities: Floats) -> float:
    """Return the capacity of the existing centres and the largest new ones."""
    existing = _existing(instance)
    largest = -np.sort(-np.delete(capacities, existing))[: _new_centers(instance)]
    return math.fsum([*capacities[existing], *largest])
