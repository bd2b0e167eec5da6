"""Read data in memory. Frames and graphs are known by their shape, so nothing is imported."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..arrays import as_coordinates, is_frame, is_graph
from ..errors import InputError
from .geojson import read_geojson
from .layout import arrange
from .options import ReadingOptions
from .records import from_positions, from_records
from .table import Column, InputTable, as_cell, shorten
from .vocabulary import named_axes

_POSITION_KEYS = ("pos", "position", "coords", "coordinates", "coord")


def read_object(data: Any, options: ReadingOptions) -> InputTable:
    """Return the table that a graph, a data frame, a dictionary, a list or an array holds."""
    if is_graph(data):
        return _from_graph(data)
    if is_frame(data):
        return _from_frame(data)
    if isinstance(data, Mapping):
        return _from_mapping(data, options)
    if isinstance(data, np.ndarray) and data.dtype.names:
        return _from_columns({name: data[name] for name in data.dtype.names}, "the array")
    if isinstance(data, Iterator):
        data = list(data)
    if isinstance(data, list | tuple) and data:
        records = [row._asdict() if hasattr(row, "_asdict") else row for row in data]
        if all(isinstance(record, Mapping) for record in records):
            return from_records(records, "the list", "index", range(len(data)))
        if all(isinstance(row, list | tuple) for row in data) and _has_text(data[0]):
            rows = enumerate(([as_cell(value) for value in row] for row in data), 1)
            return arrange(rows, "the list", options, None)
    points = as_coordinates(data, "points")
    if not len(points):
        raise InputError("there are no points")
    return InputTable("the array", None, list(points.T), range(len(points)), "index", is_array=True)


def _has_text(row: Sequence[Any]) -> bool:
    return any(isinstance(value, str) for value in row)


def _from_graph(graph: Any) -> InputTable:
    nodes = list(graph.nodes)
    records = [graph.nodes[node] for node in nodes]
    key = next((key for key in _POSITION_KEYS if any(key in record for record in records)), None)
    if key is None:
        table = from_records(records, "the graph", "node", nodes)
        if not named_axes(table.header or ()):
            raise InputError(
                "the graph's nodes have no positions: give each a 'pos', or 'x' and 'y', "
                "or 'lat' and 'lon'"
            )
    else:
        positions = [_position(node, graph.nodes[node].get(key), key) for node in nodes]
        others = [{k: value for k, value in record.items() if k != key} for record in records]
        table = from_positions(positions, others, "the graph", "node", nodes)
    if str(graph.graph.get("crs", "")).lower() == "epsg:4326":
        table.metric = "great-circle"
    table.row_names = nodes
    return table


def _position(node: Any, value: Any, key: str) -> Sequence[Any]:
    if value is None:
        raise InputError(f"the graph, node {shorten(str(node))}: it has no '{key}'")
    if isinstance(value, np.ndarray):
        return value.ravel().tolist()
    return value if isinstance(value, list | tuple) else [value]


def _from_frame(frame: Any) -> InputTable:
    if hasattr(frame, "iloc"):  # pandas, whose columns may share a name
        series = [frame.iloc[:, column] for column in range(len(frame.columns))]
    else:
        series = [frame[name] for name in frame.columns]
    table = _table(list(frame.columns), series, "the data frame")
    if list(frame.columns) == list(range(len(series))):  # made from an array: no column is an id
        table.is_array = all(isinstance(column, np.ndarray) for column in table.columns)
    index = list(getattr(frame, "index", table.positions))
    if index != list(table.positions):
        table.positions = table.row_names = index
    return table


def _from_mapping(data: Mapping[Any, Any], options: ReadingOptions) -> InputTable:
    if "type" in data and not {"features", "geometry", "coordinates"}.isdisjoint(data):
        return read_geojson(data, "the GeoJSON")
    if not options.columns and not named_axes([str(key) for key in data]):
        raise InputError(
            "a dictionary must map column names, such as x and y, to columns; "
            "for one that maps names to positions, pass list(positions.values())"
        )
    return _from_columns(data, "the dictionary")


def _from_columns(columns: Mapping[Any, Any], source: str) -> InputTable:
    return _table(list(columns), list(columns.values()), source)


def _table(names: list[Any], series: list[Any], source: str) -> InputTable:
    header = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in names]
    columns = [_column(values) for values in series]
    sizes = sorted({len(column) for column in columns})
    if len(sizes) > 1:
        raise InputError(f"the columns of {source} differ in length: {sizes[0]} and {sizes[-1]}")
    if not any(sizes):
        raise InputError(f"{source} has no points")
    return InputTable(
        source, [title.strip() for title in header], columns, range(sizes[0]), "index"
    )


def _column(values: Any) -> Column:
    if hasattr(values, "__array__"):
        array = np.asarray(values)
        if array.ndim == 1 and array.dtype.kind in "iuf":
            return array
        values = np.atleast_1d(array.astype(str) if array.dtype.kind in "mM" else array).tolist()
    elif isinstance(values, str) or not hasattr(values, "__iter__"):
        values = [values]
    return [as_cell(value) for value in values]
