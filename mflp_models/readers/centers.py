"""Read centres so that their coordinates line up with an instance's."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import as_coordinates, is_labelled
from ..errors import InputError
from ..geometry import Floats, lengths, nearest_rows, unit_vectors
from ..instance import Instance
from .columns import Coordinates, find_coordinates
from .options import Options
from .places import drop_totals, read_points
from .sources import is_file, load_table
from .table import Table
from .vocabulary import named_axes

# The columns that follow the coordinates in our own centers.csv.
_OUR_COLUMNS = ["existing", "load", "points", "mean_distance", "longest_distance"]
# How much nearer to the points one order of the axes must put the centres to be the clear one.
_CLEARLY_NEARER = 10


def read_sites(source: Any, instance: Instance, what: str) -> tuple[Floats, list[str]]:
    """Return the centres in the order of the instance's axes, and notes on how they were read."""
    dimension = instance.dimension
    if not is_file(source) and not is_labelled(source):
        return as_coordinates(source, what, dimension), []
    decimal, encoding = instance.reading.get("decimal"), instance.reading.get("encoding")
    options = Options(decimal=decimal, encoding=encoding, inherited=True)
    table = load_table(source, options)
    coordinates = _matching_columns(table, instance, options)
    if len(coordinates.columns) != dimension:
        raise InputError(
            f"{table.source} has the coordinates {table.labels(coordinates.columns)}, but the "
            f"points have {dimension}; give it a header that names them as the points' file does"
        )
    if coordinates.geographic and np.abs(instance.points).max() > 360:
        raise InputError(
            f"{table.source} has longitudes and latitudes, but the points are not in degrees"
        )
    drop_totals(table, list(coordinates.columns), options)
    if (
        not coordinates.named
        and dimension == 2
        and _is_reversed(table, coordinates, instance, options)
    ):
        coordinates = Coordinates(coordinates.columns[::-1])
    sites = read_points(table, replace(coordinates, named=True), options, instance.on_globe)
    summary = f"{len(sites)} {what} from {table.source}: {table.labels(coordinates.columns)}."
    return as_coordinates(sites, what, dimension), [summary, *table.notes]


def _matching_columns(table: Table, instance: Instance, options: Options) -> Coordinates:
    header = [title.casefold() for title in table.header or ()]
    axes = [axis.casefold() for axis in instance.axes]
    if not table.coordinates and all(header.count(axis) == 1 for axis in axes):
        return Coordinates(tuple(map(header.index, axes)), named=True)
    if header[:1] == ["center"] and header[-len(_OUR_COLUMNS) :] == _OUR_COLUMNS:
        return Coordinates(tuple(range(1, len(header) - len(_OUR_COLUMNS))), named=True)
    if not header and not table.coordinates:
        # A file without a header is read as the points' file was, if it has those columns.
        given = instance.reading.get("columns") or ()
        numbers = [int(name) - 1 for name in map(str, given) if name.isdecimal()]
        width = len(table.columns)
        if len(numbers) == len(axes) and set(numbers) == set(range(width)):
            return Coordinates(tuple(numbers), named=True)
        if width == len(axes):
            return Coordinates(tuple(range(width)))
        if len(numbers) == len(axes) and min(numbers) > 0 and max(numbers) < width:
            return Coordinates(tuple(numbers), named=True)
    return find_coordinates(table, options, None)


def _is_reversed(
    table: Table, coordinates: Coordinates, instance: Instance, options: Options
) -> bool:
    """Tell whether two unnamed columns are y, x or latitude, longitude. Refuse to guess."""
    given = [str(name) for name in instance.reading.get("columns") or ()]
    second_first = given == list(instance.axes)[::-1] and bool(named_axes(given))
    second_first |= all(map(str.isdecimal, given)) and given != sorted(given, key=int)
    if not (second_first or instance.on_globe):
        return False
    degrees = replace(coordinates, geographic=instance.on_globe)
    sites = read_points(table, degrees, options, on_globe=False)
    straight, reverse = (_distance_to_points(order, instance) for order in (sites, sites[:, ::-1]))
    reverse_is_clear = reverse * _CLEARLY_NEARER < straight
    if second_first and reverse_is_clear:
        return True
    straight_is_clear = straight * _CLEARLY_NEARER <= reverse or (sites == sites[:, ::-1]).all()
    if straight_is_clear or not (second_first or reverse_is_clear):
        return False
    raise InputError(
        f"{table.source} does not say which of its columns is {instance.axes[0]} and which is "
        f"{instance.axes[1]}, and they may be swapped; add a header that names them"
    )


def _distance_to_points(sites: Floats, instance: Instance) -> float:
    points = instance.points[:: 1 + len(instance.points) // 10_000]
    if instance.on_globe:
        if np.abs(sites[:, 1]).max() > 90:
            return np.inf
        sites, points = unit_vectors(sites), unit_vectors(points)
    return float(lengths(sites - points[nearest_rows(sites, points)]).mean())
