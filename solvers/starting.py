"""Check and grade the centres that a caller gives as a start."""

from typing import Any, NamedTuple

import numpy as np

from mflp_models.arrays import as_coordinates, check_on_globe, is_labelled
from mflp_models.errors import InputError
from mflp_models.geometry import Floats, Indices
from mflp_models.instance import Instance
from mflp_models.solution import Solution, Violation

from .core.run import Run


class Start(NamedTuple):
    """All starting centres, the existing ones first, and with sites their indices."""

    centers: Floats
    sites: Indices | None = None


def checked_start(instance: Instance, given: Any, what: str = "start") -> Start:
    """Complete all k centres, or only the new ones, to a start."""
    if is_labelled(given):
        from mflp_models.readers import read_centers  # Arrays need none of the readers.

        given = read_centers(given, instance)
    if instance.sites is None:
        return Start(_anywhere(instance, given, what))
    if _is_one_position(instance, given):
        given = [given]
    sites, existing = instance.find_sites(given, what), instance.existing_sites
    new = sites[~np.isin(sites, existing)]
    if instance.k is not None:
        _check_count(instance, len(sites), what)
        if len(new) != instance.k - len(existing):
            raise InputError(
                f"{what} has {len(new)} new sites, but k = {instance.k} with {len(existing)} "
                f"existing centres needs {instance.k - len(existing)}"
            )
    sites = np.concatenate([existing, new])
    if len(sites) == 0:
        raise InputError(f"{what} has no centres")
    return Start(instance.sites[sites], sites)


def graded(instance: Instance, start: Start, run: Run) -> Solution | None:
    """Return the start with its best allocation, or None if none was found."""
    if instance.objective in ("longest", "count"):
        from .methods.reductions.covering.grading import graded as by_objective

        return by_objective(instance, start.centers if start.sites is None else start.sites, run)
    # A point's cheapest centre may not cover it, once centres have rates of their own.
    is_torn = instance.min_covered is not None and bool(
        {"suppliers", "handling_cost"} & instance.features
    )
    if instance.capacity is not None or instance.min_load is not None or is_torn:
        from .methods.allocation.grading import best_allocation

        return best_allocation(instance, run, start.centers, start.sites)
    try:
        return Solution.scored(instance, start.centers, sites=start.sites)
    except Violation:
        return None


def _anywhere(instance: Instance, start: Any, what: str) -> Floats:
    given = as_coordinates(start, what, instance.dimension)
    if instance.on_globe:
        check_on_globe(given, what)
    if instance.k is None:  # Any number of centres will do, with or without the existing ones.
        for place in instance.existing:
            given = np.delete(given, _rows_at(given, place), axis=0)
        if len(given) + len(instance.existing) == 0:
            raise InputError(f"{what} has no centres")
        return np.vstack([instance.existing, given])
    _check_count(instance, len(given), what)
    if len(given) != instance.most_centers - len(instance.existing):
        for place in instance.existing:
            matches = _rows_at(given, place)
            if len(matches) == 0:
                raise InputError(f"{what} leaves out the existing centre {place.tolist()}")
            given = np.delete(given, matches[0], axis=0)
    return np.vstack([instance.existing, given])


def _rows_at(centers: Floats, place: Floats) -> Indices:
    return np.flatnonzero(np.isclose(centers, place, rtol=1e-12, atol=0).all(axis=1))


def _check_count(instance: Instance, count: int, what: str) -> None:
    k = instance.most_centers
    free = k - len(instance.existing)
    if count not in (free, k):
        or_new = f" (or the {free} new ones)" if free != k else ""
        raise InputError(f"{what} has {count} centres, but k is {k}{or_new}")


def _is_one_position(instance: Instance, given: Any) -> bool:
    """Tell a lone position, such as [3, 4], from as many indices as it has coordinates."""
    flat = isinstance(given, list | tuple) and all(isinstance(x, int | float) for x in given)
    fits = flat and 1 < len(given) == instance.dimension != instance.k
    return fits and instance.k == len(instance.existing) + 1
