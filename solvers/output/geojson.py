"""A result as a map layer."""

import json
from collections.abc import Iterator
from typing import Any

from ..results.result import Result
from ..results.summaries import CENTER_FIELDS, center_names, served_rows, service

OPENING = '{"type": "FeatureCollection", "generator": "mflp", "features": ['


def solution_geojson(result: Result) -> bytes:
    """Return the centres and then the points as Point features, one on each line."""
    return (OPENING + "\n" + ",\n".join(_features(result)) + "\n]}\n").encode()


def _features(result: Result) -> Iterator[str]:
    instance, names = result.instance, center_names(result)
    served = zip(*(column.tolist() for column in service(result)), strict=True)
    for center, (place, figures) in enumerate(zip(result.centers.tolist(), served, strict=True)):
        fields = zip(CENTER_FIELDS, (center < len(instance.existing), *figures), strict=True)
        label = {"name": names[center]} if names else {}
        yield _feature(place, kind="center", center=center, **label, **dict(fields))
    for row, place, label, weight, center, distance in served_rows(result):
        yield _feature(
            place, kind="point", point=row, **label, weight=weight, center=center, distance=distance
        )


def _feature(place: list[float], **properties: Any) -> str:
    longitude, latitude = place
    if abs(longitude) > 180:
        longitude = (longitude + 180) % 360 - 180
    geometry = {"type": "Point", "coordinates": [longitude, latitude]}
    return json.dumps({"type": "Feature", "geometry": geometry, "properties": properties})
