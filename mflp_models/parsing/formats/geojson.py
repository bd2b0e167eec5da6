"""Read GeoJSON features as rows, with their properties as further columns."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...errors import InputError
from ..cells.records import as_mapping, from_positions, from_records
from ..cells.shapes import add_geometry, positions_of, unusable_geometry
from ..cells.table import InputTable, as_cell

_POLYGONS = ("polygon", "multipolygon")
_GEOMETRIES = ("point", "multipoint", "geometrycollection", *_POLYGONS)
_NOWHERE = (None, None)


def is_geojson(document: Mapping[str, Any]) -> bool:
    """Tell GeoJSON by its type and the member that goes with it. Other members mean nothing."""
    kind = _kind(document)
    if kind == "featurecollection":
        return isinstance(document.get("features"), list | tuple)
    if kind == "feature":
        return "geometry" in document or "properties" in document
    is_geometry = kind in (*_GEOMETRIES, "linestring", "multilinestring")
    return is_geometry and ("coordinates" in document or "geometries" in document)


def read_geojson(document: Mapping[str, Any], source: str, raw: bool = False) -> InputTable:
    """Return a row for each point and each polygon or, if `raw`, for each feature."""
    kind = _kind(document)
    if kind == "featurecollection":
        features = document["features"]
    else:
        features = [document if kind == "feature" else {"geometry": document}]
    if raw:
        properties = [as_mapping(as_mapping(feature).get("properties")) for feature in features]
        table = from_records(properties, source, "feature", range(1, len(features) + 1))
        shapes = [as_mapping(feature).get("geometry") for feature in features]
        table.declare_system(_named_system(document.get("crs")))
        add_geometry(table, shapes, "the geometry", unused=True)
        return table
    positions: list[Any] = []
    records, numbers, polygons = [], [], {}
    is_result = document.get("generator") == "mflp"
    for number, feature in enumerate(map(as_mapping, features), 1):
        if is_result and as_mapping(feature.get("properties")).get("kind") != "center":
            continue
        own_id = {"id": feature["id"]} if "id" in feature else {}
        for place in _places(feature.get("geometry"), f"{source}, feature {number}"):
            if isinstance(place, Mapping):
                polygons[len(positions)] = place
            positions.append(_NOWHERE if isinstance(place, Mapping) else place[:2])
            records.append(own_id | dict(as_mapping(feature.get("properties"))))
            numbers.append(number)
    table = from_positions(positions, records, source, "feature", numbers)
    table.is_result, table.holder = is_result, "the geometry"
    table.declare_system(_named_system(document.get("crs")))
    table.header = [*table.format_axes(), *(table.header or ())[2:]]
    if polygons:
        _put_centroids(table, polygons)
    if len(numbers) > len(features):
        table.notes.append("Each point of a MultiPoint has its feature's whole weight.")
    return table


def _named_system(crs: Any) -> Any:
    """Return the system in the member that GeoJSON had before 2016, in any of its forms."""
    if not crs:
        return "EPSG:4326"
    properties = as_mapping(as_mapping(crs).get("properties"))
    return properties.get("name") or properties.get("code") or properties.get("href") or crs


def _places(geometry: Any, where: str, nested: bool = False) -> Iterator[Any]:
    """Yield positions, and polygons as they are."""
    geometry = as_mapping(geometry)
    kind = _kind(geometry)
    parts = geometry.get("geometries" if kind == "geometrycollection" else "coordinates")
    if kind and (kind not in _GEOMETRIES or (nested and kind == "geometrycollection")):
        raise unusable_geometry(where, geometry["type"])
    if not kind or not isinstance(parts, list | tuple) or not parts:
        yield _NOWHERE
    elif kind in _POLYGONS:
        yield geometry
    else:
        for part in [parts] if kind == "point" else parts:
            if kind == "geometrycollection":
                yield from _places(part, where, nested=True)
            elif isinstance(part, list | tuple) and len(part) >= 2:
                yield part
            else:
                raise InputError(f"{where}: a position needs a longitude and a latitude")


def _put_centroids(table: InputTable, polygons: dict[int, Mapping[str, Any]]) -> None:
    import shapely.geometry

    shapes = np.full(len(table), None, dtype=object)
    for row, polygon in polygons.items():
        try:
            shapes[row] = shapely.geometry.shape({**polygon, "type": _kind(polygon)})
        except (shapely.errors.ShapelyError, TypeError, ValueError, LookupError, OverflowError):
            raise InputError(f"{table.place(row)}: the polygon is not rings of positions") from None
    centroids = positions_of(shapes, table)
    for axis in (0, 1):
        cells = table.columns[axis] = table.cells(axis)
        for row in polygons:
            cells[row] = as_cell(centroids[row, axis])


def _kind(item: Mapping[str, Any]) -> str:
    kind = item.get("type")
    return kind.strip().lower() if isinstance(kind, str) else ""
