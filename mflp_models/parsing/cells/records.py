"""Build a table from records or columns: JSON objects, dictionaries, or attributes of nodes."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ...arrays import default_axes
from ...errors import InputError
from ..limits import check_size
from ..options import ReadingOptions
from .table import Column, InputTable, as_cell, is_geojson_geometry, shorten
from .vocabulary import named_axes

_DEEPEST = 4  # levels of nested fields that become columns


def as_mapping(value: Any) -> Mapping[Any, Any]:
    """Return the value if it is a mapping, and an empty one otherwise."""
    return value if isinstance(value, Mapping) else {}


def from_records(
    records: Sequence[Mapping[Any, Any]], source: str, word: str, places: Sequence[Any]
) -> InputTable:
    """Return a column for each key. `word` and `places` say where each record stands."""
    keys = list({key: None for record in records for key in record})
    check_size(source, len(keys), "columns")
    check_size(source, len(keys) * len(records), "cells")
    columns = [(key, [record.get(key) for record in records]) for key in keys]
    table = from_columns(columns, source, len(records))
    table.position_word, table.positions = word, places
    return table


def from_columns(
    columns: Iterable[tuple[Any, Any]], source: str, count: int | None = None
) -> InputTable:
    """Return a table of named columns. A nested field becomes a column such as location.lat."""
    flat = [part for name, values in columns for part in _flattened(_title(name), values, source)]
    sizes = sorted({len(column) for _, column in flat} | ({count} if count is not None else set()))
    if len(sizes) > 1:
        raise InputError(f"the columns of {source} differ in length: {sizes[0]} and {sizes[-1]}")
    if not any(sizes):
        raise InputError(f"{source} has no points")
    header = [title for title, _ in flat]
    return InputTable(source, header, [column for _, column in flat], range(sizes[0]), "index")


def from_mapping(
    data: Mapping[Any, Any], source: str, options: ReadingOptions
) -> InputTable | None:
    """Return the table in any layout that pandas gives a dictionary or JSON, or else None."""
    if isinstance(names := data.get("columns"), list) and isinstance(
        rows := data.get("data"), list
    ):
        if not all(isinstance(row, list | tuple) and len(row) == len(names) for row in rows):
            raise InputError(f"{source}: each row of data needs {len(names)} values")
        columns = [(name, [row[column] for row in rows]) for column, name in enumerate(names)]
        return _indexed(from_columns(columns, source), data.get("index"))
    if data and all(isinstance(value, Mapping) for value in data.values()):
        inner = list({key: None for value in data.values() for key in value})
        check_size(source, len(inner) * len(data), "cells")
        counts = list(map(str, inner)) == list(map(str, range(len(inner))))
        if options.raw and (_are_numbers(data) or not counts):  # {point: {site: distance}}
            table = from_records(list(data.values()), source, "key", list(data))
            table.row_names = table.positions
            return table
        if not _are_titles(data, options) and (_are_titles(inner, options) or _are_numbers(data)):
            return _indexed(
                from_records(list(data.values()), source, "index", range(len(data))), list(data)
            )
        if not (_are_titles(data, options) or _are_numbers(inner)):
            return None
        columns = [(name, [values.get(key) for key in inner]) for name, values in data.items()]
        return _indexed(from_columns(columns, source), inner)
    lists = [value for value in data.values() if isinstance(value, list | tuple)]
    # Numbers alone may be {name: position}, but text or nested values make it a table.
    has_text = len(lists) == len(data) and any(
        isinstance(value, str | Mapping | list | tuple) for values in lists for value in values[:1]
    )
    return from_columns(data.items(), source) if has_text or _are_titles(data, options) else None


def _are_titles(keys: Iterable[Any], options: ReadingOptions) -> bool:
    titles = [str(key) for key, _ in zip(keys, range(500), strict=False)]
    wanted = {name.casefold() for name in options.columns or ()}
    axes = named_axes(titles)
    is_pair = (
        {"x", "y"} <= axes or {"longitude", "latitude"} <= axes or "x" in titles or "x1" in titles
    )
    return is_pair or not wanted.isdisjoint(map(str.casefold, titles))


def _are_numbers(keys: Iterable[Any]) -> bool:
    return all(str(key).isdecimal() for key in keys)


def _indexed(table: InputTable, index: Any) -> InputTable:
    fits = isinstance(index, list) and len(index) == len(table)
    if fits and list(map(str, index)) != list(map(str, range(len(table)))):
        table.positions = table.row_names = index
    return table


def from_positions(
    positions: Sequence[Sequence[Any]],
    records: Sequence[Mapping[Any, Any]],
    source: str,
    word: str,
    places: Sequence[Any],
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
    table.header = [*default_axes(dimension, "euclidean"), *(table.header or ())]
    table.coordinates = tuple(range(dimension))
    return table


def _title(name: Any) -> str:
    title = " ".join(map(str, name)) if isinstance(name, tuple) else str(name)
    return title.strip().encode(errors="replace").decode()


def _flattened(
    title: str, values: Any, source: str, depth: int = 0
) -> Iterator[tuple[str, Column]]:
    if hasattr(values, "__array__"):
        array = np.asarray(values)
        if array.ndim == 1 and array.dtype.kind in "iuf":
            yield title, array
            return
        values = np.atleast_1d(array.astype(str) if array.dtype.kind in "mM" else array).tolist()
    elif isinstance(values, str | Mapping) or not hasattr(values, "__iter__"):
        values = [values]
    values = list(values)
    nested = [value for value in values if isinstance(value, dict)] if depth < _DEEPEST else []
    if not nested or is_geojson_geometry(nested[0]):
        yield title, [as_cell(value) for value in values]
        return
    keys = {key: None for value in nested for key in value}
    check_size(source, len(keys) * len(values), "cells")
    for key in keys:
        inner = [as_mapping(value).get(key) for value in values]
        yield from _flattened(f"{title}.{_title(key)}", inner, source, depth + 1)
