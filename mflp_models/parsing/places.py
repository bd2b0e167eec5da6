"""Read centres or sites so that their coordinates line up with the points'."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..arrays import as_coordinates
from ..errors import InputError
from ..geometry import Floats, lengths, nearest_rows, unit_vectors
from .columns import Coordinates, find_coordinates, find_names
from .fields import Fields
from .identifiers import counts_rows
from .options import ReadingOptions
from .points import drop_totals, read_names, read_points
from .table import InputTable, listed, shorten
from .vocabulary import named_axes

# The columns that follow the coordinates in our own centers.csv.
_OUR_COLUMNS = ["existing", "load", "points", "mean_distance", "longest_distance"]
# How much nearer to the points one order of the axes must put the centres to be the clear one.
_CLEARLY_NEARER = 10


@dataclass(frozen=True)
class Reference:
    """What further places must agree with: the demand points, as an `Instance` holds them."""

    points: Floats
    axes: Sequence[str]
    metric: str = "euclidean"  # of the positions
    crs: str | None = None
    reading: Mapping[str, Any] = field(default_factory=dict)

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


def places_in(
    table: InputTable, reference: Reference, options: ReadingOptions, what: str
) -> Places:
    """Read the table's places, which messages call `what`."""
    dimension = reference.dimension
    coordinates = _matching_columns(table, reference, options)
    if len(coordinates.columns) != dimension:
        raise InputError(
            f"{table.source} has the coordinates {table.labels(coordinates.columns)}, but the "
            f"points have {dimension}; keep only those, or name them as the points' file does"
        )
    if coordinates.geographic and np.abs(reference.points).max() > 360:
        raise InputError(
            f"{table.source} has longitudes and latitudes, but the points are not in degrees"
        )
    drop_totals(table, list(coordinates.columns), options)
    if dimension == 2 and _is_reversed(table, coordinates, reference, options):
        coordinates = Coordinates(coordinates.columns[::-1])
    sites = read_points(table, replace(coordinates, named=True), options, reference.on_globe)
    used, axes = table.labels(coordinates.columns), listed(list(map(shorten, reference.axes)))
    meaning = "" if used == axes else f" as {axes}"
    summary = f"{what.capitalize()}: {len(sites)} from {table.source}, {used}{meaning}."
    names = _names(table, coordinates)
    places = as_coordinates(sites, what, dimension)
    return Places(places, names, [summary, *table.notes], (), Fields(table, options))


def _names(table: InputTable, coordinates: Coordinates) -> list[str] | None:
    header = table.header or []
    if table.is_array or table.is_result or _is_ours(header):
        column = header.index("name") if "name" in header else None
    else:
        column = find_names(table, set(coordinates.columns))
    return read_names(table, column)


def _is_ours(header: list[str]) -> bool:
    return header[:1] == ["center"] and header[-len(_OUR_COLUMNS) :] == _OUR_COLUMNS


def _matching_columns(
    table: InputTable, reference: Reference, options: ReadingOptions
) -> Coordinates:
    header = [title.casefold() for title in table.header or ()]
    axes = [axis.casefold() for axis in reference.axes]
    has_further_axis = set(axes) < {"x", "y", "z"}.intersection(header)
    if not (table.coordinates or has_further_axis) and all(header.count(a) == 1 for a in axes):
        return Coordinates(tuple(map(header.index, axes)), named=True)
    if _is_ours(header):
        first = 2 if header[1] == "name" else 1
        return Coordinates(tuple(range(first, len(header) - len(_OUR_COLUMNS))), named=True)
    if not header and not table.coordinates:
        if columns := _columns_of_points(table, reference):
            return Coordinates(columns, named=True)
        if len(table.columns) == len(axes):
            return Coordinates(tuple(range(len(axes))))
    return find_coordinates(table, options, None)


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
    sites = read_points(table, degrees, options, on_globe=False)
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
