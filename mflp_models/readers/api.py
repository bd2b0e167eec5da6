"""`read_instance` and `read_centers`."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..arrays import is_labelled
from ..distances import DistanceTable
from ..errors import InputError, warn_of
from ..instance import Instance
from ..parsing.formats.sources import bundled_entry, is_file
from ..parsing.options import ReadingOptions
from ..parsing.parts import split_part
from ..parsing.problem.resolving import resolve_source
from ..parsing.problem.sheets import name_sheets
from ..parsing.roles.draft import keys_of, read_places
from ..parsing.roles.matching import among_sites, not_sites
from ..parsing.roles.places import Places, Reference
from ..parsing.settings import SiteSettings, is_none, recordable


def read_instance(
    source: Any,
    k: int | None = None,
    *,
    columns: str | Sequence[str | int] | None = None,
    weight: str | int | None = None,
    metric: str | None = None,
    unit: str | None = "km",
    existing: Any = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    skip_incomplete: bool = False,
    sites: Any = None,
    opening_cost: Any = None,
    rounding: str | None = None,
    distances: Any = None,
    network: Any = None,
    length: str | None = None,
    direction: str | None = None,
    capacity: Any = None,
    load: Any = None,
    split: bool = False,
    max_distance: float | str | None = None,
    objective: str | None = None,
    radius: float | str | None = None,
    min_covered: float | str | None = None,
    unserved_cost: Any = None,
    norm: float | str | None = None,
    power: float | str | None = None,
    min_load: Any = None,
    suppliers: Any = None,
    inbound_rate: float | str | None = None,
    handling_cost: Any = None,
    pairs: str | Sequence[str | int] | None = None,
    rows: str | None = None,
    ends: str | Sequence[str | int] | None = None,
    directed: bool | None = None,
    no_route: float | str | None = None,
    layout: str | None = None,
) -> Instance:
    """Read a problem. The instance's `notes` say how its inputs were understood.

    Args:
        source: the demand points: a path, a bundled name, "-" for standard input, an open file, a
            list, an array, a data frame, or a NetworkX graph.
        k: the number of centres, existing ones included. Without it, opening costs leave the
            number free; a bundled instance and OR-Library's files have their own.
        columns: the coordinate columns, by name or by number from 1, or one that holds positions.
        weight: the column of weights, or "none".
        metric: "euclidean" or "great-circle". Latitude and longitude imply the latter.
        unit: "km" or "miles", for great-circle distances.
        existing: centres that stay where they are, in any form that `read_centers` takes.
        decimal: "." or ",", where the file leaves it in doubt.
        encoding: the text encoding, where it is not Unicode.
        sheet: a workbook's sheet or a GeoPackage's layer, by name or by number from 1. Any path
            may also end in #NAME.
        skip_incomplete: leave out rows that have no position, and list them in a note.
        sites: the only places where centres may stand, read as points are; or "points".
        opening_cost: a number, one for each site, or the name of the sites' column.
        rounding: "down" or "nearest" makes each distance to a site a whole number.
        distances: a table of distances, wide or long. It may be `source` itself.
        network: a graph, GraphML or an edge list. It may be `source` itself.
        length: the edges' attribute, or the column of an edge list or a long table.
        direction: "from-site" (the default), "to-site" or "round-trip", on a network.
        capacity: as for `Instance`, or text such as "40,60", or the name of a column of the sites
            or the existing centres, or a share of the total load such as "30%". "none" ignores
            a file's own, and does so for `rounding` too.
        min_load, handling_cost: as for `Instance`, or the name of a column as for `capacity`.
            A least load may be a share too.
        suppliers: places, read as sites are, or the names of points or sites. On a network, nodes.
        load: what each point takes of a capacity, or the name of that column.
        split, max_distance, objective, radius, min_covered, norm, power, inbound_rate: as for
            `Instance`.
        unserved_cost: as for `Instance`, or the name of the points' column.
        pairs: a long table's columns of the point and of the site.
        rows: "points" or "sites": what the rows of a wide table are.
        ends: an edge list's two columns of nodes.
        directed: whether an edge runs only from its first end to its second.
        no_route: the value that stands for no route, in a table or an edge list.
        layout: the layout of a benchmark's file, such as "orlib" or "holmberg".

    Raises:
        InputError: with the cause, line and column, if the input cannot be used.

    Warns:
        InputWarning: for each of the instance's `warnings`.

    Example:
        >>> read_instance("villages", 3, sites="depots", capacity="capacity").site_count
        12
    """
    settings = {name: value for name, value in locals().items() if name not in ("source", "k")}
    instance = read_problem(source, k, **settings).instance
    warn_of(instance.warnings)
    return instance


class ReadProblem(NamedTuple):
    """An instance, any start as `solve` takes it, and what there is to say about both."""

    instance: Instance
    start: Any
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def read_problem(source: Any, k: int | None, start: Any = None, **settings: Any) -> ReadProblem:
    """Do as `read_instance`, but issue no warning. Where k is not free, a start can give it."""
    arguments, own_k = _arguments(source, **settings)
    objective = arguments.get("objective", "total")
    has_price = objective == "total" and arguments["opening_cost"] is not None
    is_free = k is None and (has_price or objective == "count")
    if k is None and not is_free and own_k is None and start is None:
        label = source if isinstance(source, str | os.PathLike) else "the points"
        or_cost = ", or --opening-cost to leave it free" * (arguments["sites"] is not None)
        raise InputError(f"give k, the number of centres (-k), for {label}{or_cost}")
    centers: np.ndarray | None
    read: Places | None
    if k is None and not is_free and start is not None:
        # These may be listed for each centre, so they wait until k is known.
        existing = arguments["existing"]
        least = max(1, 0 if existing is None else len(existing))
        unlimited: dict[str, Any] = {**arguments, "capacity": None, "min_load": None}
        instance = Instance(k=least, **unlimited)
        centers, read = _centers(start, instance, "starting centres")
        instance = Instance(k=_count_with_existing(centers, instance), **arguments)
    else:
        instance = Instance(k=own_k if k is None and not is_free else k, **arguments)
        centers, read = (
            (None, None) if start is None else _centers(start, instance, "starting centres")
        )
    if instance.format_version > 1 and (stored := recordable(settings.get("existing"))):
        instance = instance.replace(reading={**instance.reading, "existing": stored})
    notes, warnings = (tuple(read.notes), tuple(read.warnings)) if read else ((), ())
    return ReadProblem(instance, centers, instance.notes + notes, instance.warnings + warnings)


def _arguments(
    source: Any, *, unit: str | None = None, existing: Any = None, **settings: Any
) -> tuple[dict[str, Any], int | None]:
    """Return the arguments of `Instance` but k, and the source's own k."""
    names = ("columns", "weight", "metric", "decimal", "encoding", "sheet", "skip_incomplete")
    options = ReadingOptions.checked(**{name: settings.pop(name, None) for name in names})
    checked, unit = SiteSettings.checked(**settings), "km" if unit is None else unit
    existing = None if is_none(existing) else existing
    roles = ("sites", "suppliers", "distances", "network")
    sources = {"points": source, "existing": existing} | {r: getattr(checked, r) for r in roles}
    remarks = name_sheets(sources, options)
    # A stored result repeats these, and so reads the same sheets again.
    checked = replace(checked, **{role: sources[role] for role in roles})
    if (part := split_part(sources["points"])[1]) is not None:
        if options.sheet is not None and split_part(source)[1] not in (None, options.sheet):
            raise InputError(f"{os.fsdecode(source)} names its sheet, so leave out --sheet")
        options = replace(options, sheet=part.strip())
    arguments, stated = resolve_source(
        sources["points"], sources["existing"], unit, options, checked
    )
    for book in remarks:
        arguments["notes"] = (*book.notes, *arguments["notes"])
        arguments["warnings"] = (*book.warnings, *arguments["warnings"])
    arguments |= checked.others
    arguments["name"] = _instance_name(source)
    arguments["reading"] = arguments["reading"] | checked.recorded()
    if "table" in arguments:
        notes = arguments["notes"]
        uses_unit = any(note.startswith("Network:") and "great-circle" in note for note in notes)
    else:
        uses_unit = arguments["metric"] == "great-circle"
    if unit == "miles" and not uses_unit:
        kind = "the table's or the edges'" if "table" in arguments else "the coordinates'"
        arguments["notes"] += (f"--unit has no effect: distances are in {kind} own unit.",)
    entry = bundled_entry(source)
    return arguments, stated.k if stated else entry.k if entry else None


def _count_with_existing(centers: np.ndarray, instance: Instance) -> int:
    if instance.at_sites:
        return len({*instance.find_sites(centers, "start"), *instance.existing_sites})
    return len(centers) + sum(place not in centers.tolist() for place in instance.existing.tolist())


def read_centers(source: Any, instance: Instance) -> np.ndarray:
    """Read centres for an instance, as `solve(start=...)` takes them.

    Args:
        source: anything that `read_instance` takes, or a result's centers.csv or result.json.
            With sites, it may list their names instead of positions.
        instance: the problem that they are for.

    Returns:
        (centres, dimension) positions, in the order of the instance's axes and in its coordinate
        system. With a table of distances or a network, each centre's index among the sites.

    Raises:
        InputError: if the centres cannot be read, or do not fit the instance.

    Example:
        >>> read_centers({"y": [4], "x": [3]}, read_instance("paper14")).tolist()
        [[3.0, 4.0]]
    """
    centers, read = _centers(source, instance, "centres")
    warn_of(read.warnings)
    if instance.sites is None or isinstance(instance.distance, DistanceTable) or centers.ndim == 2:
        return centers
    return instance.sites[centers]


def _centers(source: Any, instance: Instance, what: str) -> tuple[np.ndarray, Places]:
    """Return positions or, where the source tells which sites it means, their indices."""
    metric = "great-circle" if instance.on_globe else "euclidean"
    own_crs = instance.origin.crs if instance.origin else None
    reference = Reference(
        instance.points, instance.axes, metric, instance.crs, instance.reading, own_crs
    )
    if instance.sites is None:
        read = read_places(source, reference, what)
        return read.places, read
    by_index = isinstance(instance.distance, DistanceTable)
    if by_index and not is_file(source) and not is_labelled(source):
        return instance.find_sites(source, what), Places(instance.sites[:0])
    keys = keys_of(None, instance.site_names)
    read = read_places(source, reference, what, [keys])
    if (found := among_sites(read, instance.sites, keys, by_index)) is not None:
        return found, read
    if not read.places.shape[1] or not instance.has_positions:
        raise not_sites(read, keys, what)
    return instance.find_sites(read.places, what) if by_index else read.places, read


def _instance_name(source: Any) -> str:
    if not isinstance(source, str | os.PathLike):
        return "instance"
    file = os.fsdecode(split_part(source)[0])
    stem = Path(file.removesuffix(".gz")).stem.encode(errors="replace").decode()
    return "standard input" if stem == "-" else stem
