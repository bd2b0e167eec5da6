"""Read centres or sites so that their coordinates line up with the points'."""

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...arrays import as_coordinates
from ...errors import InputError
from ...geometry import Floats, lengths, nearest_rows, unit_vectors
from ..cells.identifiers import counts_rows
from ..cells.systems import WGS84, system_of
from ..cells.table import InputTable, listed, shorten
from ..cells.vocabulary import named_axes
from ..options import ReadingOptions
from .columns import Coordinates, find_coordinates, find_names, is_numeric
from .coordinates import check_degrees, in_system, own_system, read_coordinates
from .fields import Fields
from .points import read_names
from .totals import drop_totals

# The columns that follow the coordinates in our own centers.csv.
_OUR_COLUMNS = ["existing", "load", "points", "mean_distance", "longest_distance"]
# How much nearer to the points one order of the axes must put the centres to be the clear one.
_CLEARLY_NEARER = 10
_FAR_OFF = 20  # times the extent of the points


@dataclass(frozen=True)
class Reference:
    """What further places must agree with: the demand points, as an `Instance` holds them."""

    points: Floats
    axes: Sequence[str]
    metric: str = "euclidean"  # of the positions
    crs: str | None = None
    reading: Mapping[str, Any] = field(default_factory=dict)
    own_crs: str | None = None  # of the points' input, which they may have been converted from

    @property
    def dimension(self) -> int:
        return self.points.shape[1]

    @property
    def on_globe(self) -> bool:
        return self.metric == "great-circle"


@dataclass(frozen=True)
class Places:
    """Places in the order of the points' axes. An array has no `fields`."""

    places: Floats
    names: list[str] | None = None
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    fields: Fields | None = None
    sites: list[int] | None = None  # their indices, if they come from a result


def places_in(
    table: InputTable, reference: Reference, options: ReadingOptions, what: str
) -> Places:
    """Read the table's places, which messages call `what`. By name, they may have no columns."""
    ours = _our_coordinates(table)
    coordinates = _matching_columns(table, reference, options, ours)
    columns, dimension = coordinates.columns, reference.dimension
    if len(columns) != dimension and (columns or not options.by_name):
        raise InputError(
            f"{table.source} has the coordinates {table.labels(columns) or 'of no axis'}, but the "
            f"points have {dimension}; keep only those, or name them as the points' file does"
        )
    drop_totals(table, list(columns), options)
    places, used = np.empty((len(table), 0)), ""
    if columns:
        places, coordinates = _positions(table, coordinates, reference, options)
        places = as_coordinates(places, what, dimension)
        used, axes = table.labels(coordinates.columns), listed(list(map(shorten, reference.axes)))
        used = f", {used}" if used == axes else f", {used} as {axes}"
    header = table.header or []
    if table.is_array or table.is_result or ours is not None:
        table.is_result = table.is_result or ours is not None
        names = header.index("name") if "name" in header else None
    else:
        names = find_names(table, {*columns, table.unpacked})
        names = 0 if names is None and not columns and len(table.columns) == 1 else names
    if coordinates.guessed and table.header:
        table.warnings.append(
            f"No column of {table.source} names a position, so {table.labels(columns)} were taken "
            "for the coordinates. That is a guess; name them as the points' file does."
        )
    if columns and not reference.on_globe and _are_far_off(places, reference.points):
        table.warnings.append(
            f"The {what} in {table.source} lie far from all points. They may be in another "
            "coordinate system or unit."
        )
    notes = [f"{what.capitalize()}: {len(places)} from {table.source}{used}.", *table.notes]
    fields = Fields(table, options, columns)
    labels = read_names(table, names)
    if labels and ours is not None:
        labels = [name if name in options.known_names else _unescaped(name) for name in labels]
    return Places(places, labels, notes, table.warnings, fields, _sites(table))


def _unescaped(name: str) -> str:
    """Undo the apostrophe that keeps a spreadsheet from taking a name for a formula."""
    first = unicodedata.normalize("NFKC", name[1:].lstrip()[:1])
    is_escaped = name[:1] == "'" and (first in ("=", "+", "-", "@") or name[1:2] in ("\t", "\n"))
    return name[1:].strip() if is_escaped else name


def _positions(
    table: InputTable, coordinates: Coordinates, reference: Reference, options: ReadingOptions
) -> tuple[Floats, Coordinates]:
    """Return the positions in the points' coordinate system, and their columns."""
    own = own_system(table, coordinates) or (WGS84 if coordinates.geographic else None)
    in_degrees = reference.on_globe or "latitude" in named_axes(reference.axes)
    target = system_of(reference.crs) if reference.crs else WGS84 if in_degrees else None
    if own is None and reference.own_crs not in (None, reference.crs):
        is_large = np.abs(read_coordinates(table, coordinates, options, False)).max() > 360
        own = system_of(reference.own_crs) if is_large else None
    if own and own.geographic and not reference.crs and np.abs(reference.points).max() > 360:
        raise InputError(
            f"{table.source} has longitudes and latitudes, but the points are not in degrees, "
            "and name no coordinate system"
        )
    if own and target and own.name != target.name:
        places = read_coordinates(table, coordinates, options, own.geographic)
        if own.geographic and not own.needs_unprojecting:
            check_degrees(table, coordinates, places)
        return in_system(table, places, own, target), coordinates
    if own and not own.geographic and target is None:
        table.warnings.append(
            f"{table.source} is in {own}. The points name no coordinate system, so they were "
            "taken to be in the same."
        )
    if reference.dimension == 2 and _is_reversed(table, coordinates, reference, options):
        coordinates = Coordinates(coordinates.columns[::-1])
    places = read_coordinates(table, coordinates, options, reference.on_globe)
    if reference.on_globe:
        check_degrees(table, replace(coordinates, named=True), places)
    return places, coordinates


def _are_far_off(places: Floats, points: Floats) -> bool:
    low, high = points.min(axis=0), points.max(axis=0)
    outside = np.abs(places - places.clip(low, high)).max(axis=1)
    return bool(0 < _FAR_OFF * (high - low).max() < outside.min())


def _sites(table: InputTable) -> list[int] | None:
    """Return the indices that one of our own results gives its centres' sites."""
    header = table.header or []
    stored = (
        table.cells(header.index("site")) if table.is_result and "site" in header else table.sites
    )
    texts = list(map(str, stored or ()))
    return (
        list(map(int, texts))
        if texts and all(t.isdecimal() and len(t) < 10 for t in texts)
        else None
    )


def _our_coordinates(table: InputTable) -> tuple[int, ...] | None:
    """Return the coordinate columns of our own centers.csv, and take its coordinate system."""
    header, count = table.header or [], len(_OUR_COLUMNS)
    ends = [end for end in range(len(header)) if header[end : end + count] == _OUR_COLUMNS]
    if header[:1] != ["center"] or not ends:
        return None
    if header[-1] == "crs":
        table.declare_system(table.cells(len(header) - 1, slice(1))[0])
    return tuple(range(2 if header[1] == "name" else 1, ends[-1]))


def _matching_columns(
    table: InputTable, reference: Reference, options: ReadingOptions, ours: tuple[int, ...] | None
) -> Coordinates:
    header = [title.casefold() for title in table.header or ()]
    axes = [axis.casefold() for axis in reference.axes]
    if not axes or not table.columns:
        return Coordinates(())
    has_further_axis = set(axes) < {"x", "y", "z"}.intersection(header)
    if not (table.coordinates or has_further_axis) and all(header.count(a) == 1 for a in axes):
        return Coordinates(tuple(map(header.index, axes)), named=True)
    if ours is not None:
        return Coordinates(ours, named=True)
    numeric = [column for column in range(len(table.columns)) if is_numeric(table, column)]
    if not header and not table.coordinates and (len(numeric) >= len(axes) or not options.by_name):
        if columns := _columns_of_points(table, reference):
            return Coordinates(columns, named=True)
        if len(table.columns) == len(axes):
            return Coordinates(tuple(range(len(axes))))
    found = find_coordinates(table, options, None)
    if not found.columns and not header and len(numeric) == len(axes):
        return Coordinates(tuple(numeric))
    return found


def _columns_of_points(table: InputTable, reference: Reference) -> tuple[int, ...] | None:
    """Return the columns that the points were read from, if both files have one bare layout."""
    given = [str(name) for name in reference.reading.get("columns") or ()]
    columns = tuple(int(name) - 1 for name in given if name.isdecimal())
    everything = set(range(len(table.columns)))
    if len(columns) != reference.dimension or not everything.issuperset(columns):
        return None
    has_weights = str(reference.reading.get("weight")).isdecimal() and not counts_rows(table, 0)
    return columns if everything == set(columns) or 0 not in columns or has_weights else None


def _is_reversed(
    table: InputTable, coordinates: Coordinates, reference: Reference, options: ReadingOptions
) -> bool:
    """Tell whether two unnamed columns are y, x or latitude, longitude. Refuse to guess."""
    if coordinates.named:
        # Names settle the order, unless only one of the two files calls its axes geographic.
        own_axes = named_axes([table.title(column) for column in coordinates.columns])
        in_doubt = bool(own_axes) and "latitude" in own_axes ^ named_axes(reference.axes)
        second_first = False
    else:
        given = [str(name) for name in reference.reading.get("columns") or ()]
        second_first = given == list(reference.axes)[::-1] and bool(named_axes(given))
        second_first |= all(map(str.isdecimal, given)) and given != sorted(given, key=int)
        in_doubt = second_first or reference.on_globe
    if not in_doubt:
        return False
    degrees = replace(coordinates, geographic=reference.on_globe or coordinates.geographic)
    sites = read_coordinates(table, degrees, options, in_degrees=False)
    straight, reverse = (_distance_to_points(order, reference) for order in (sites, sites[:, ::-1]))
    reverse_is_clear = reverse * _CLEARLY_NEARER < straight
    if second_first and reverse_is_clear:
        return True
    straight_is_clear = straight * _CLEARLY_NEARER <= reverse or (sites == sites[:, ::-1]).all()
    if straight_is_clear or not (second_first or reverse_is_clear):
        return False
    first, second = map(shorten, reference.axes)
    raise InputError(
        f"{table.source}: {table.labels(coordinates.columns)} may be swapped against the points' "
        f"{first}, {second}; name the columns alike in both files' headers"
    )


def _distance_to_points(sites: Floats, reference: Reference) -> float:
    points = reference.points[:: 1 + len(reference.points) // 10_000]
    if reference.on_globe:
        if np.abs(sites[:, 1]).max() > 90:
            return np.inf
        sites, points = unit_vectors(sites), unit_vectors(points)
    return float(lengths(sites - points[nearest_rows(sites, points)]).mean())
