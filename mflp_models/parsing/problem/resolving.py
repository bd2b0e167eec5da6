"""Turn the files, frames, graphs and names of columns among `Instance`'s arguments into arrays."""

import os
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import as_amounts, as_coordinates, is_labelled
from ...distances import DistanceTable
from ...errors import InputError
from ..cells.table import InputTable, StatedProblem
from ..formats.orlib import LAYOUTS
from ..formats.sources import is_file, load_table
from ..options import ReadingOptions
from ..parts import split_part
from ..roles.draft import Draft, is_every_point, keys_of
from ..roles.matching import among_sites, not_sites
from ..roles.suppliers import read_suppliers
from ..settings import SiteSettings, is_none
from .amounts import AMOUNTS, settle_amounts

_OVERRULED = ("sites", "suppliers", "rounding", *AMOUNTS)
_NEEDS = {
    **dict.fromkeys(("pairs", "rows"), ("distances",)),
    **dict.fromkeys(("ends", "directed", "direction"), ("network",)),
    "no_route": ("distances", "network"),
}
_READ = ("points", "weights", "metric", "existing", "names", "site_names", *_OVERRULED)


def resolve_objects(given: dict[str, Any], measure: SiteSettings | None = None) -> list[str]:
    """Resolve the arguments of `Instance` or of its other constructors. Return the new warnings."""
    given |= dict.fromkeys(set(_READ) - set(given)) | {"unit": given.get("unit", "km")}
    column = given["weights"] if isinstance(given["weights"], str) else None
    options = ReadingOptions.checked(weight=column, metric=given["metric"])
    draft = Draft(given, replace(options, reserved=_named_columns(given)))
    is_table = measure is not None or is_labelled(given["points"])
    if column is not None and is_table:
        given["weights"] = None
    if measure is not None:
        _measure(draft, measure)
    else:
        if is_table:
            draft.read_points(draft.table_of_points())
        _place_freely(draft, read_files=False)
    return _finish(draft)


def resolve_source(
    source: Any, existing: Any, unit: str, options: ReadingOptions, settings: SiteSettings
) -> tuple[dict[str, Any], StatedProblem | None]:
    """Turn `read_instance`'s arguments into `Instance`'s. Also return what the file states."""
    given = dict.fromkeys(_READ) | {"points": source, "existing": existing, "unit": unit}
    kept = ("sites", "suppliers", "rounding", "split", "max_distance", *AMOUNTS)
    given |= {name: getattr(settings, "load" if name == "loads" else name) for name in kept}
    if settings.layout not in (None, *LAYOUTS):
        raise InputError(f"--layout must be one of {', '.join(LAYOUTS)}, not {settings.layout!r}")
    draft = Draft(given, replace(options, reserved=_named_columns(given)))
    own_measure = settings.network if settings.distances is None else settings.distances
    stated = None
    if own_measure is None:
        table = load_table(source, replace(draft.options, layout=settings.layout))
        stated = table.stated
    elif _is_same(source, own_measure):
        given["points"] = None
        if settings.network is not None and is_file(source):
            from ..roles.named_cells import load_cells

            table = load_cells(source, replace(options, layout=settings.layout))
            settings, stated = replace(settings, network=table), table.stated
    if stated is not None:
        _take_stated(draft, stated, settings.others.get("objective", "total"))
    elif settings.layout:
        raise InputError("--layout is for a benchmark's text file that states the whole problem")
    overruled = [name for name in _OVERRULED if is_none(given[name])]
    given |= dict.fromkeys(overruled)
    if own_measure is not None:
        _measure(draft, settings)
    elif stated is not None and stated.edges is not None:
        given["points"] = None
        _measure(draft, replace(settings, network=table))
    elif settings.length or settings.direction:
        raise InputError("--length and --direction need --network; --length also suits --distances")
    else:
        _refuse_idle(settings)
        _without_measure(draft, table)
    flags = ["--load"] * (settings.load is not None) + ["--split"] * settings.split
    if flags and given["capacity"] is None and given["min_load"] is None:
        draft.notes.append(f"Without --capacity, {' and '.join(flags)} can have no effect.")
    _finish(draft)
    return given, stated


def _without_measure(draft: Draft, table: InputTable) -> None:
    given, costs = draft.given, table.stated.costs if table.stated else None
    draft.read_points(table, by_name=costs is not None)
    if costs is not None:
        if given["sites"] is not None:
            raise InputError(f"{table.source} has its own sites, so leave out --sites")
        checked = as_amounts(costs, f"{table.source}: the costs")
        given["table"] = DistanceTable(np.asfortranarray(checked))
        given["sites"] = np.empty((costs.shape[1], 0))
        given["site_names"] = [str(site + 1) for site in range(costs.shape[1])]
    elif table.graph is not None and table.source != "the graph":
        draft.notes.append(f"The edges were ignored; --network {table.source} measures along them.")
    _place_freely(draft, read_files=True)


def _is_same(first: Any, second: Any) -> bool:
    if first is second or not all(isinstance(x, str | os.PathLike) for x in (first, second)):
        return first is second
    (first, part), (second, other_part) = split_part(first), split_part(second)
    if (part or "").casefold() != (other_part or "").casefold():
        return False
    with suppress(OSError, ValueError):
        return os.path.samefile(first, second)
    return os.fspath(first) == os.fspath(second)


def _named_columns(given: dict[str, Any]) -> tuple[str, ...]:
    return tuple(given[name] for name in AMOUNTS if isinstance(given[name], str))


def _take_stated(draft: Draft, stated: StatedProblem, objective: str) -> None:
    """Let the file settle whatever the user has not."""
    given, settings = draft.given, dict(stated.settings)
    if given["capacity"] is None and stated.costs is not None and not settings["capacity"].any():
        raise InputError(
            "this warehouse problem leaves its capacity open; give --capacity Q, or --capacity none"
        )
    if objective != "total" and settings.pop("opening_cost", None) is not None:
        draft.notes.append(f"The file's opening costs do not count under --objective {objective}.")
    if isinstance(settings.get("sites"), np.ndarray) and given["sites"] is not None:
        raise InputError("the file has its own sites, so leave out --sites")
    if is_none(given["sites"]):
        settings.pop("rounding", None)
        if given["capacity"] is None and isinstance(settings.get("capacity"), str):
            raise InputError(
                "the file has a capacity for each site; without sites, give --capacity"
            )
    given |= {name: value for name, value in settings.items() if given[name] is None}


def _refuse_idle(settings: SiteSettings) -> None:
    """Refuse a setting that describes a table or a network where there is none."""
    for name, needs in _NEEDS.items():
        if getattr(settings, name) is not None and all(getattr(settings, n) is None for n in needs):
            flag = "undirected" if getattr(settings, name) is False else name.replace("_", "-")
            raise InputError(f"--{flag} needs {' or '.join(f'--{need}' for need in needs)}")


def _measure(draft: Draft, settings: SiteSettings) -> None:
    _refuse_idle(settings)
    # Most runs need neither, and start sooner without them.
    if settings.network is not None:
        from ..networks.on_network import measure_by_network

        measure_by_network(draft, settings)
    else:
        from ..tables.on_table import measure_by_table

        measure_by_table(draft, settings)


def _place_freely(draft: Draft, read_files: bool) -> None:
    """Read the sites, suppliers and existing centres where no new table or network has a say."""
    given = draft.given

    def is_table(source: Any) -> bool:
        return is_labelled(source) or (read_files and is_file(source))

    if is_every_point(given["sites"]):
        draft.site_fields = draft.point_fields
    elif is_table(given["sites"]):
        draft.take_sites(draft.read_places(given["sites"], "sites"))
    read_suppliers(draft, read_files)
    if not is_table(given["existing"]):
        return
    if given["sites"] is None:
        read, found = draft.read_places(given["existing"], "existing centres"), None
    else:
        every = is_every_point(given["sites"])
        sites = draft.reference().points if every else given["sites"]
        sites = sites if isinstance(sites, np.ndarray) else as_coordinates(sites, "sites")
        keys = keys_of(
            draft.site_fields, given["site_names"] or (given["names"] if every else None)
        )
        read = draft.read_places(given["existing"], "existing centres", [keys])
        by_index = given.get("table") is not None
        found = (
            among_sites(read, sites, keys, by_index)
            if by_index or not read.places.shape[1]
            else None
        )
        if found is None and not read.places.shape[1]:
            raise not_sites(read, keys, "existing centres")
        if found is not None and not by_index:
            read, found = replace(read, places=sites[found]), None
    given["existing"], draft.existing_fields = read.places if found is None else found, read.fields
    if given.get("existing_names") is None:
        given["existing_names"] = read.names


def _finish(draft: Draft) -> list[str]:
    settle_amounts(draft)
    given, warnings = draft.given, list(dict.fromkeys(draft.warnings))
    if given.get("table") is not None and np.shape(given["sites"])[1:] == (0,):
        draft.notes += ["The sites have no positions, so there is no map."] * given["points"].shape[
            1
        ]
        given["sites"] = None
    given["notes"] = (*dict.fromkeys(draft.notes), *given.get("notes", ()))
    given["warnings"] = (*warnings, *given.get("warnings", ()))
    return warnings
