"""Read the matrices that routing services return as JSON."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...errors import InputError
from ...geometry import Floats
from ..cells.records import as_mapping
from ..cells.table import InputTable, as_names, quoted
from ..options import ReadingOptions

_MEASURES = ("distances", "durations", "times")
_SERVICES_KEYS = {*_MEASURES, "sources", "destinations", "code", "metadata", "info", "weights"}
_REWRITE = "write its numbers to a CSV file with the columns point, site and distance"


@dataclass
class RoutingAnswer(InputTable):
    """Origins by destinations, infinite where there is no route. 0 and 1 index those two sides."""

    form: str = ""
    matrices: dict[str, Floats] = field(default_factory=dict)
    usual: str | None = None  # the matrix to take, if the service sends several unasked
    names: dict[int, list[str]] = field(default_factory=dict)
    locations: dict[int, Floats] = field(default_factory=dict)


def read_routing(
    document: Mapping[Any, Any], source: str, options: ReadingOptions
) -> RoutingAnswer | None:
    """Return the matrices of OSRM, openrouteservice, Google, Valhalla and their like, or None."""
    answer = RoutingAnswer(source, None, [], [])
    if "origin_addresses" in document and "rows" in document:
        answer.form, read = "Google's distance matrix", _read_google
    elif "sources_to_targets" in document:
        answer.form, read = "Valhalla's matrix", _read_valhalla
    elif any(_is_matrix(document.get(name)) for name in _MEASURES):
        answer.form, read = "a routing service's matrix", _read_osrm
    else:
        _refuse_other_forms(document, source, options)
        return None
    if not options.raw:
        if read is _read_osrm and not _SERVICES_KEYS.issuperset(document):
            return None  # The document may also list the points.
        raise InputError(
            f"{source} is {answer.form}: give it with --distances, and also as INPUT if no other "
            "file lists the points"
        )
    try:
        read(document, answer)
    except InputError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError, OverflowError):
        raise InputError(
            f"{source} is {answer.form}, but its rows differ in length or hold more than numbers"
        ) from None
    if not answer.matrices:
        status = quoted(str(document.get("error_message") or document.get("status", "")))
        raise InputError(f"{source} is {answer.form}, but has no routes; its status is {status}")
    return answer


def _is_matrix(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], list)


def _add_matrix(answer: RoutingAnswer, name: str, rows: list[list[Any]]) -> None:
    matrix = np.array(rows, dtype=np.float64)  # null becomes NaN
    if matrix.ndim == 2 and not (gaps := np.isnan(matrix)).all():
        matrix[gaps] = np.inf
        answer.matrices[name] = matrix


def _read_osrm(document: Mapping[Any, Any], answer: RoutingAnswer) -> None:
    """openrouteservice, Mapbox and GraphHopper answer alike. A waypoint's name is its road's."""
    for name in _MEASURES:
        if _is_matrix(document.get(name)):
            _add_matrix(answer, name, document[name])
    for side, key in enumerate(("sources", "destinations")):
        places = [as_mapping(place).get("location") for place in document.get(key) or ()]
        if places and all(isinstance(place, list) and len(place) == 2 for place in places):
            answer.locations[side] = np.array(places, dtype=np.float64)


def _read_google(document: Mapping[Any, Any], answer: RoutingAnswer) -> None:
    rows = [row["elements"] for row in document["rows"]]
    for name in ("distances", "durations", "duration_in_traffic"):
        key = name.removesuffix("s")
        values = [[cell.get(key, {}).get("value") for cell in row] for row in rows]
        _add_matrix(answer, name, values)
    answer.usual = "distances"
    for side, key in enumerate(("origin_addresses", "destination_addresses")):
        names = as_names(document.get(key, []))
        if all(names) and all(len(names) == m.shape[side] for m in answer.matrices.values()):
            answer.names[side] = names


def _read_valhalla(document: Mapping[Any, Any], answer: RoutingAnswer) -> None:
    rows, answer.usual = document["sources_to_targets"], "distances"
    for name, key in (("distances", "distance"), ("durations", "time")):
        is_concise = isinstance(rows, Mapping)
        values = rows[name] if is_concise else [[cell[key] for cell in row] for row in rows]
        _add_matrix(answer, name, values)


def _refuse_other_forms(document: Mapping[Any, Any], source: str, options: ReadingOptions) -> None:
    if not options.raw:
        return
    if isinstance(document.get("code"), str) and isinstance(document.get("message"), str):
        message = quoted(f"{document['code']}: {document['message']}")
        raise InputError(f"{source} is a routing service's error, {message}, and has no matrix")
    forms = {
        "HERE's": "numOrigins" in as_mapping(document.get("matrix")),
        "Azure's": "formatVersion" in document and "matrix" in document,
        "Bing's": "resourceSets" in document,
    }
    for whose in filter(forms.get, forms):
        raise InputError(f"{source} is {whose} matrix, which is not read; {_REWRITE}")
