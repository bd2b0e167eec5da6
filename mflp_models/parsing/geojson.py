"""Read JSON: GeoJSON points, a list of points or records, or the centres of a result."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

from ..errors import InputError
from .records import as_mapping, from_positions, from_records
from .table import InputTable, quoted

# A brace may also open a table's first id, as in {3F25-04E0}.
_OPENING = re.compile(r"(?:\s*+//.*+)*+\s*+(\{(?![\w-]+\})|\[\s*[\[{\]]|\[[-\d\s.,eE]+\]\s*$)")
_ON_GLOBE = re.compile(r"CRS:?84|\b(4326|4269|4258|4979)$", re.I)


def looks_like_json(text: str) -> bool:
    """Tell JSON, perhaps below a comment, from a table."""
    return bool(_OPENING.match(text))


def read_json(text: str, source: str) -> InputTable:
    """Return the points in a JSON document."""
    try:
        document = json.loads(re.sub(r"(?m)^[ \t]*//.*", "", text) if "//" in text else text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source}, line {error.lineno}, column {error.colno}: not valid JSON: {error.msg}"
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{source}: the JSON is nested too deeply, or a number is huge") from None
    if isinstance(document, list):
        if document and all(isinstance(item, dict) for item in document):
            is_features = all(_kind(item) == "feature" for item in document)
            if is_features:
                return read_geojson({"type": "FeatureCollection", "features": document}, source)
            return from_records(document, source, "item", range(1, len(document) + 1))
        return _from_lists(document, source)
    if isinstance(document.get("centers"), list):
        table = _from_lists(document["centers"], source)
        table.coordinates, table.is_result = tuple(range(len(table.columns))), True
        return table
    if isinstance(document.get("results"), list):
        raise InputError(f"{source} holds several results; the centers.csv beside it holds one")
    return read_geojson(document, source)


def read_geojson(document: Mapping[str, Any], source: str) -> InputTable:
    """Return the Point and MultiPoint features, with their properties as further columns."""
    kind = _kind(document)
    if kind == "featurecollection" and isinstance(document.get("features"), list | tuple):
        features = document["features"]
    elif kind in ("feature", "point", "multipoint", "geometrycollection"):
        features = [document if kind == "feature" else {"geometry": document}]
    else:
        raise InputError(
            f"{source} is JSON, but has neither the type and features of GeoJSON points "
            "nor the centers of one result"
        )
    positions, records, numbers = [], [], []
    is_result = document.get("generator") == "mflp"
    for number, feature in enumerate(map(as_mapping, features), 1):
        if is_result and as_mapping(feature.get("properties")).get("kind") != "center":
            continue
        own_id = {"id": feature["id"]} if "id" in feature else {}
        for position in _positions(feature.get("geometry"), f"{source}, feature {number}"):
            positions.append(position[:2])
            records.append(own_id | dict(as_mapping(feature.get("properties"))))
            numbers.append(number)
    crs = str(as_mapping(as_mapping(document.get("crs")).get("properties")).get("name", "CRS84"))
    on_globe = bool(_ON_GLOBE.search(crs))
    axes = ["longitude", "latitude"] if on_globe else ["x", "y"]
    table = from_positions(positions, records, source, "feature", numbers, axes)
    table.is_result = is_result
    if on_globe:
        table.metric = "great-circle"
    else:
        table.notes.append(f"The coordinate system {quoted(crs)} was taken as planar.")
    if len(numbers) > len(features):
        table.notes.append("Each point of a MultiPoint has its feature's whole weight.")
    return table


def _positions(geometry: Any, where: str, nested: bool = False) -> Iterator[Any]:
    geometry = as_mapping(geometry)
    kind = _kind(geometry)
    parts = geometry.get("geometries" if kind == "geometrycollection" else "coordinates")
    if kind not in ("point", "multipoint", "geometrycollection") or (
        nested and kind == "geometrycollection"
    ):
        found = f"is a {quoted(str(geometry['type']))}" if "type" in geometry else "is missing"
        raise InputError(f"{where}: the geometry {found}, but only points can be read")
    if not isinstance(parts, list | tuple) or not parts:
        raise InputError(f"{where}: the geometry has no coordinates")
    for part in [parts] if kind == "point" else parts:
        if kind == "geometrycollection":
            yield from _positions(part, where, nested=True)
        elif isinstance(part, list | tuple) and len(part) >= 2:
            yield part
        else:
            raise InputError(f"{where}: a position needs a longitude and a latitude")


def _from_lists(rows: list[Any], source: str) -> InputTable:
    positions = [row if isinstance(row, list) else [row] for row in rows]
    table = from_positions(positions, [{}] * len(rows), source, "item", range(1, len(rows) + 1))
    table.header, table.coordinates, table.is_array = None, None, True
    return table


def _kind(item: Mapping[str, Any]) -> str:
    return str(item.get("type", "")).strip().lower()
