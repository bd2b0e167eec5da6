"""Check the arguments of `Instance`.

Each function replaces entries of `given` by their checked form, which `Instance` would take again
unchanged. What depends on k or on the existing centres is derived apart, so that those can change.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import settings
from .arrays import (
    LARGEST_NUMBER,
    as_coordinates,
    as_labels,
    as_weights,
    check_on_globe,
    default_axes,
    is_labelled,
)
from .capacities import NEUTRAL, spread_amounts
from .costs import TripCost
from .distances import Flat, Globe, space_named
from .errors import BadArgument, InputError
from .numbers import checked_count
from .objectives import check_measure, check_objective
from .siting import Siting, are_names, find_sites, opening_costs, with_existing
from .supply import check_suppliers

Arguments = dict[str, Any]


def unlabel(given: Arguments) -> list[str]:
    """Turn frames, graphs, series and the names of columns into arrays. Return any warnings."""
    amounts = [given.get(s.feature) for s in settings.problem_settings() if s.form == "amounts"]
    suppliers = given["suppliers"]
    if not (
        any(is_labelled(given[name]) for name in ("points", "existing", "sites", "suppliers"))
        or any(isinstance(amount, str | Mapping) or hasattr(amount, "iloc") for amount in amounts)
        or isinstance(suppliers, str)
        or are_names(suppliers)
    ):
        return []
    from .parsing.problem.resolving import resolve_objects  # Arrays need none of the parsers.

    return resolve_objects(given)


def add_distances(given: Arguments, **measure: Any) -> list[str]:
    """Do as `unlabel`, and add the `table` of a network or of distances."""
    from .parsing.problem.resolving import resolve_objects
    from .parsing.settings import SiteSettings

    if measure.get("distances") is None and measure.get("network") is None:
        raise InputError("the table or the graph is None")
    return resolve_objects(given, SiteSettings.checked(**measure))


def check_arguments(given: Arguments) -> Arguments:
    """Check every argument, and return the attributes that differ from them."""
    _check_settings(given)
    check_objective(given)
    limit, radius = (math.inf if given[n] is None else given[n] for n in ("max_distance", "radius"))
    trip_cost = TripCost(limit, given["rounding"], given["power"], radius)
    if given["table"] is not None:
        given["table"] = given["table"].reaching(trip_cost.longest_measured())
    derived: Arguments = _check_points(given) | {"trip_cost": trip_cost}
    check_measure(given)
    siting = _check_sites(given)
    existing = given["existing"]
    derived["existing_sites"] = np.empty(0, dtype=np.intp)
    if siting is not None:
        existing = siting.places[siting.existing]
        existing.flags.writeable = False
        derived |= _site_attributes(given, siting) | {"existing": existing}
    given["k"] = _checked_k(given, len(existing), siting)
    for name in NEUTRAL:
        derived[name] = spread_amounts(name, given[name], given["k"], len(existing), siting)
    check_suppliers(given, siting)
    derived["loads"] = given["weights"] if given["loads"] is None else given["loads"]
    if (shape := derived["loads"].shape) != given["weights"].shape:
        raise InputError(f"loads has shape {shape}, but there are {len(given['points'])} points")
    derived["unserved_cost"] = _unserved_costs(given["unserved_cost"], len(given["points"]))
    _check_cost_range(given, derived)
    return derived


def _unserved_costs(given: Any, n: int) -> Any:
    """Return a cost for each point, or None if every one must be served."""
    if given is None or np.isinf(given).all():
        return None
    if given.shape not in ((), (n,)):
        raise InputError(
            f"unserved_cost must be one number or one for each of the {n} points, "
            f"but has shape {given.shape}"
        )
    return np.broadcast_to(given, n)


def _check_cost_range(given: Arguments, derived: Arguments) -> None:
    """Refuse a power under which the cost of a trip would overflow or vanish."""
    if given["power"] <= 1:
        return
    if (table := given["table"]) is not None:
        cells = table.matrix.data if table.is_sparse else table.matrix
        longest = cells.max(where=np.isfinite(cells), initial=0.0)
    else:
        places: list[Any] = [given["points"], derived.get("sites", given["existing"])]
        longest = np.ptp(np.vstack(places), axis=0).sum()
        longest *= 112 if isinstance(derived["space"], Globe) else 1  # km in a degree
    if longest > 0 and abs(given["power"] * math.log10(longest)) > math.log10(LARGEST_NUMBER):
        raise BadArgument(
            "power",
            f"{given['power']:g} takes distances of about {longest:.1g} out of the range of "
            "numbers; use units that bring them nearer to 1",
        )


def _check_points(given: Arguments) -> Arguments:
    table = given["table"]
    given["metric"] = given["metric"] or Flat.metric
    space = space_named(given["metric"], given["unit"], given["norm"])
    points, sites = given["points"], given["sites"]
    if table is not None and (points is None or sites is None or not np.shape(points)[-1]):
        # A map needs the positions of both.
        points, given["sites"] = (np.empty((count, 0)) for count in table.shape)
        given |= {"metric": Flat.metric, "axes": None, "crs": None}
    else:
        points = as_coordinates(points, "points")
    n, dimension = points.shape
    if n == 0:
        raise InputError("there are no points")
    if table is not None and n != table.shape[0]:
        raise InputError(f"there are {n} points, but the table has {table.shape[0]} rows")
    if dimension and isinstance(space, Globe):
        check_on_globe(points, "points")
    axes = default_axes(dimension, given["metric"]) if given["axes"] is None else given["axes"]
    given |= {
        "points": points,
        "weights": as_weights(given["weights"], n),
        "names": as_labels(given["names"], n, "names"),
        "axes": as_labels(axes, dimension, "axes"),
        "notes": tuple(given["notes"]),
        "warnings": tuple(given["warnings"]),
        "reading": dict(given["reading"] or {}),
    }
    distance = space if table is None else table
    return {"space": space if dimension else None, "distance": distance, "metric": distance.metric}


def _check_settings(given: Arguments) -> None:
    """Check each setting by itself, as its declaration says."""
    for setting in settings.problem_settings():
        name = setting.feature
        if given.get(name) is None and setting.form != "switch":
            given[name] = setting.default
        elif setting.check:
            given[name] = setting.check(name, given[name])


def _check_sites(given: Arguments) -> Siting | None:
    """Check the sites and the existing centres, which with sites stand at some of them."""
    sites, table = given["sites"], given["table"]
    if sites is None:
        for name in ("opening_cost", "rounding", "site_names", "handling_cost"):
            if given[name] is not None:
                raise BadArgument(name, 'needs sites (--sites); "points" makes every point one')
        _check_existing_places(given)
        return None
    names = given["site_names"]
    if isinstance(sites, str) and sites == "points":
        sites, names = given["points"], given["names"] if names is None else names
    elif given["points"].shape[1]:
        sites = given["sites"] = _places(given, sites, "sites")
    if len(sites) == 0:
        raise InputError("there are no sites")
    if table is not None and len(sites) != (columns := table.shape[1]):
        raise InputError(f"there are {len(sites)} sites, but the table has {columns} columns")
    given["site_names"] = as_labels(given["site_names"], len(sites), "site_names")
    names = given["site_names"] or names
    if table is None and 0 < np.ptp(np.vstack([given["points"], sites]), axis=0).max() < 1e-130:
        raise InputError("the points and sites lie within 1e-130 of each other; scale them up")

    existing = [] if given["existing"] is None else given["existing"]
    if table is None and not are_names(existing):
        _check_existing_places(given)
        return with_existing(sites, names, given["existing"], given["existing_names"])
    found = find_sites(existing, sites, names, "existing")
    given["existing"] = sites[found] if table is None else found
    labels = given["existing_names"] or (names and [names[site] for site in found])
    given["existing_names"] = as_labels(labels or None, len(found), "existing_names")
    return Siting(sites, names, found, len(sites))


def _check_existing_places(given: Arguments) -> None:
    existing = _places(given, [] if given["existing"] is None else given["existing"], "existing")
    names = as_labels(given["existing_names"], len(existing), "existing_names")
    given |= {"existing": existing, "existing_names": names}


def _places(given: Arguments, values: Any, what: str) -> Any:
    places = as_coordinates(values, what, given["points"].shape[1])
    if given["metric"] == Globe.metric:
        check_on_globe(places, what)
    return places


def _site_attributes(given: Arguments, siting: Siting) -> Arguments:
    attributes: Arguments = {"sites": siting.places, "site_names": siting.names}
    siting.existing.flags.writeable = False
    attributes["existing_sites"] = siting.existing
    if given["opening_cost"] is not None:
        attributes["opening_cost"] = opening_costs(given["opening_cost"], siting)
    return attributes


def _checked_k(given: Arguments, existing: int, siting: Siting | None) -> int | None:
    if given["objective"] == "count":
        return None
    if given["k"] is None and siting is not None and given["objective"] == "total":
        if given["opening_cost"] is None:
            raise InputError("give k, or an opening cost: without either, every site would open")
        return None
    k, n = checked_count("k", given["k"]), len(given["points"])
    if k < existing:
        raise InputError(f"k = {k} counts all centres, but there are {existing} existing ones")
    if siting is not None:
        if k > len(siting.places):
            raise InputError(f"k = {k} is more than the {len(siting.places)} sites")
    # A shared point may need several centres.
    elif k - existing > n and not (
        given["split"] and (given["capacity"] is not None or given["min_load"] is not None)
    ):
        besides = f" and {existing} existing centres" if existing else ""
        raise InputError(f"k = {k} is more than the {n} rows of points{besides}")
    return k
