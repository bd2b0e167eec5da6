"""Check the short proofs that a problem has no solution. Only what must be served counts."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mflp_models.instance import Instance

from .fields import Floats, Indices, indices, number, require
from .measuring import allowed, between, to_sites

Certificate = Mapping[str, Any]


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
    require(not instance.split, "Points may be shared, so loads need not stay whole.")
    unit = number(certificate["unit"], "The certificate's unit")
    whole = unit > 0 and not np.fmod(_needed_loads(instance), unit).any()
    require(whole, f"Not every load is a multiple of {unit!r}.")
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
