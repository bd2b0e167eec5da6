"""Read data in memory. Frames and graphs are known by their shape, so nothing is imported."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ...arrays import as_coordinates, is_frame, is_graph, is_shape
from ...errors import InputError
from ..cells.records import from_columns, from_mapping, from_positions, from_records
from ..cells.shapes import add_geometry
from ..cells.table import InputTable, as_cell
from ..cells.vocabulary import named_axes
from ..options import ReadingOptions
from ..text.layout import arrange
from .frames import read_frame
from .geojson import is_geojson, read_geojson
from .routing import read_routing

_POSITION_KEYS = ("pos", "position", "coords", "coordinates", "coord")


def read_object(data: Any, options: ReadingOptions) -> InputTable:
    """Return the table that a graph, a data frame, a dictionary, a list or an array holds."""
    if is_graph(data):
        return read_nodes(data, "the graph", options)
    if is_frame(data):
        return read_frame(data, options)
    if is_shape(data):
        data = data.__geo_interface__
    if isinstance(data, Mapping):
        return _from_dictionary(data, options)
    if isinstance(data, np.ndarray) and data.dtype.names:
        return from_columns([(name, data[name]) for name in data.dtype.names], "the array")
    if isinstance(data, Iterator) or (isinstance(data, np.ndarray) and data.dtype.kind == "O"):
        data = list(data)
    if isinstance(data, list | tuple) and data:
        records = [row._asdict() if hasattr(row, "_asdict") else row for row in data]
        if all(isinstance(record, Mapping) for record in records):
            if all(is_geojson(record) and "geometry" in record for record in records):
                collection = {"type": "FeatureCollection", "features": records}
                return read_geojson(collection, "the list", options.raw)
            return from_records(records, "the list", "index", range(len(data)))
        if is_shape(data[0]):
            table = from_columns([], "the list", len(data))
            add_geometry(table, [as_cell(shape) for shape in data], "the geometry", options.raw)
            return table
        if all(isinstance(row, list | tuple) for row in data) and (
            options.raw or _has_text(data[0])
        ):
            rows = enumerate(([as_cell(value) for value in row] for row in data), 1)
            return arrange(rows, "the list", options, None)
    points = as_coordinates(data, "points")
    if not len(points):
        raise InputError("there are no points")
    return InputTable("the array", None, list(points.T), range(len(points)), "index", is_array=True)


def _has_text(row: Sequence[Any]) -> bool:
    return any(isinstance(value, str) for value in row)


def read_nodes(graph: Any, source: str, options: ReadingOptions) -> InputTable:
    """Return a row for each node of a graph, with its attributes as columns."""
    nodes = list(graph.nodes)
    records = [graph.nodes[node] for node in nodes]
    key = next((key for key in _POSITION_KEYS if any(key in record for record in records)), None)
    if key is None or any(isinstance(record.get(key), str | dict) for record in records):
        table = from_records(records, source, "node", nodes)
        titles = table.header or []
        if not (options.by_name or key or "geometry" in titles or named_axes(titles)):
            raise InputError(
                f"{source}'s nodes have no positions: give each a 'pos', or 'x' and 'y', "
                "or 'lat' and 'lon'; or measure along its edges, as a network"
            )
    else:
        given = [_position(record.get(key)) for record in records]
        gap = [None] * max(map(len, given))
        others = [{k: value for k, value in record.items() if k != key} for record in records]
        table = from_positions([place or gap for place in given], others, source, "node", nodes)
        table.holder = f"'{key}'"
    table.declare_system(graph.graph.get("crs"))
    table.row_names, table.graph = nodes, graph
    return table


def _position(value: Any) -> Sequence[Any]:
    if isinstance(value, np.ndarray):
        return value.ravel().tolist()
    if is_shape(value):
        return value.centroid.coords[0][:2]
    return value if isinstance(value, list | tuple) else [] if value is None else [value]


def _from_dictionary(data: Mapping[Any, Any], options: ReadingOptions) -> InputTable:
    if is_geojson(data):
        return read_geojson(data, "the GeoJSON", options.raw)
    if (answer := read_routing(data, "the dictionary", options)) is not None:
        return answer
    if (table := from_mapping(data, "the dictionary", options)) is not None:
        return table
    if options.columns or options.by_name or named_axes([str(key) for key in data]):
        return from_columns(data.items(), "the dictionary")
    raise InputError(
        "a dictionary must map column names, such as x and y, to columns; "
        "for one that maps names to positions, pass list(positions.values())"
    )
