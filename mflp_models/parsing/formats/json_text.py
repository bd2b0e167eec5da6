"""Read JSON: GeoJSON, JSON Lines, lists of points or records, pandas' layouts, and our results."""

import json
import re
from typing import Any

from ...errors import InputError
from ..cells.records import as_mapping, from_mapping, from_positions, from_records
from ..cells.table import InputTable
from ..options import ReadingOptions
from .geojson import is_geojson, read_geojson
from .routing import read_routing

# A brace may also open a table's first id, as in {3F25-04E0}.
_OPENING = re.compile(r"(?:\s*+//.*+)*+\s*+(\{(?![\w-]+\})|\[\s*[\[{\]]|(\[[-\d\s.,eE]+\]\s*+)++$)")
_BLANK = re.compile(r"\s*")


class InvalidJson(InputError):
    """The text breaks JSON's syntax, as it may if it was decoded with the wrong code page."""


def looks_like_json(text: str) -> bool:
    """Tell JSON, perhaps below a comment, from a table."""
    return bool(_OPENING.match(text))


def read_json(text: str, source: str, options: ReadingOptions) -> InputTable:
    """Return the points in a JSON document, or in one document for each line."""
    documents, lines = _documents(text, source)
    if len(documents) > 1:
        return _from_items(documents, source, "line", lines)
    document = documents[0]
    if isinstance(document, list):
        return _from_items(document, source, "item", range(1, len(document) + 1))
    if is_geojson(document):
        return read_geojson(document, source, options.raw)
    if (answer := read_routing(document, source, options)) is not None:
        return answer
    if "format_version" in document and isinstance(document.get("results"), list):
        raise InputError(f"{source} holds several results; the centers.csv beside it holds one")
    centers = document.get("centers")
    if isinstance(centers, list) and not any(isinstance(center, dict) for center in centers):
        return _from_result(document, source)
    if (records := _enveloped(document)) is not None:
        table = _from_items(records, source, "item", range(1, len(records) + 1))
        esri = as_mapping(document.get("spatialReference"))
        table.declare_system(esri.get("latestWkid") or esri.get("wkid") or esri.get("wkt"))
        return table
    if (found := from_mapping(document, source, options)) is not None:
        return found
    if "type" not in document and not any(isinstance(value, list) for value in document.values()):
        return from_records([document], source, "line", lines)  # JSON Lines, with one line
    raise InputError(
        f"{source} is JSON, but holds neither GeoJSON's type and features, nor one list of "
        "records, nor columns such as x and y, nor the centers of one result"
    )


def _enveloped(document: dict[str, Any]) -> list[Any] | None:
    """Return the one list of records in a document, as web services send them."""
    values = [document["features"]] if "features" in document else list(document.values())
    if len(values) > 1 and all(isinstance(value, list) for value in values):
        return None  # columns
    lists = [v for v in values if isinstance(v, list) and v and all(isinstance(x, dict) for x in v)]
    return lists[0] if len(lists) == 1 else None


def _documents(text: str, source: str) -> tuple[list[Any], list[int]]:
    """Return each document, and the line on which it starts."""
    text = re.sub(r"(?m)^[ \t]*//.*", "", text) if "//" in text else text
    decoder = json.JSONDecoder()
    documents, lines, line, counted, end = [], [], 1, 0, 0
    try:
        while (start := _BLANK.match(text, end).end()) < len(text):  # type: ignore[union-attr]
            line, counted = line + text.count("\n", counted, start), start
            document, end = decoder.raw_decode(text, start)
            documents.append(document)
            lines.append(line)
    except json.JSONDecodeError as error:
        raise InvalidJson(
            f"{source}, line {error.lineno}, column {error.colno}: not valid JSON: {error.msg}"
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{source}: the JSON is nested too deeply, or a number is huge") from None
    return documents, lines


def _from_items(items: list[Any], source: str, word: str, places: Any) -> InputTable:
    if any(isinstance(item, dict) for item in items):
        for item, place in zip(items, places, strict=True):
            if not isinstance(item, dict | None):
                raise InputError(f"{source}, {word} {place}: it is no record, as the others are")
        if all(is_geojson(item) for item in items if item):
            features = [
                item if "geometry" in (item or ()) else {"geometry": item} for item in items
            ]
            return read_geojson({"type": "FeatureCollection", "features": features}, source)
        return from_records(list(map(as_mapping, items)), source, word, places)
    positions = [row if isinstance(row, list) else [row] for row in items]
    table = from_positions(positions, [{}] * len(items), source, word, places)
    table.header, table.coordinates, table.is_array = None, None, True
    return table


def _from_result(document: dict[str, Any], source: str) -> InputTable:
    centers, sites = document["centers"], document.get("sites")
    places = range(1, len(centers) + 1)
    if not centers:
        raise InputError(f"{source} holds no centres: that run found no solution")
    if any(centers):
        table = _from_items(centers, source, "item", places)
        table.coordinates = tuple(range(len(table.columns)))
    else:  # sites that have no positions
        table = InputTable(source, None, [], places, "item")
    table.is_result = True
    table.declare_system(as_mapping(document.get("instance")).get("crs"))
    if isinstance(sites, list) and len(sites) == len(centers):
        table.sites = sites
    return table
