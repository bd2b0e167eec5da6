"""Build a table from records: JSON objects, dictionaries, or the attributes of nodes."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..arrays import default_axes
from ..errors import InputError
from .limits import check_size
from .table import Column, InputTable, as_cell, shorten


def as_mapping(value: Any) -> Mapping[Any, Any]:
    """Return the value if it is a mapping, and an empty one otherwise."""
    return value if isinstance(value, Mapping) else {}


def from_records(
    records: Sequence[Mapping[Any, Any]], source: str, word: str, places: Sequence[Any]
) -> InputTable:
    """Return a column for each key. `word` and `places` say where each record stands."""
    if not records:
        raise InputError(f"{source} has no points")
    keys = list({key: None for record in records for key in record})
    check_size(source, len(keys), "columns")
    check_size(source, len(keys) * len(records), "cells")
    columns: list[Column] = [[as_cell(record.get(key)) for record in records] for key in keys]
    header = [str(key).strip().encode(errors="replace").decode() for key in keys]
    return InputTable(source, header, columns, places, word)


def from_positions(
    positions: Sequence[Sequence[Any]],
    records: Sequence[Mapping[Any, Any]],
    source: str,
    word: str,
    places: Sequence[Any],
    axes: Sequence[str] | None = None,
) -> InputTable:
    """Return a table whose first columns are the positions, followed by the records' fields."""
    table = from_records(records, source, word, places)
    dimension = len(positions[0])
    check_size(source, dimension, "columns")
    for place, position in zip(places, positions, strict=True):
        if len(position) != dimension or not dimension:
            expected = f", but the first has {dimension}" if dimension else ""
            raise InputError(
                f"{source}, {word} {shorten(str(place))}: "
                f"the position has {len(position)} coordinates{expected}"
            )
    table.columns[:0] = [[as_cell(row[axis]) for row in positions] for axis in range(dimension)]
    table.header = [*(axes or default_axes(dimension, "euclidean")), *(table.header or ())]
    table.coordinates = tuple(range(dimension))
    return table
