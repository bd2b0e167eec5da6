"""A result as a map layer."""

import json
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from mflp_models.geometry import Floats
from mflp_models.instance import Instance

from ..results.problem_line import WGS84, is_geographic
from ..results.result import Result
from ..results.service import (
    as_records,
    center_columns,
    center_names,
    closed_sites,
    input_rows,
    point_columns,
    shares_by_point,
    site_columns,
)

OPENING = '{"type": "FeatureCollection", "generator": "mflp", "features": ['

Conversion = Callable[[Floats], Floats]


def solution_geojson(result: Result) -> bytes | None:
    """Return the centres, points, closed sites and suppliers as Point features, one on each line.

    GeoJSON is always in WGS 84, so there is none if the positions have no known place on Earth.
    """
    convert = _conversion(result.instance)
    if convert is None:
        return None
    features: list[str] = []
    for places, columns in _layers(result):
        degrees = convert(places).copy()
        if not np.isfinite(degrees).all():
            return None
        beyond = np.abs(degrees[:, 0]) > 180
        degrees[beyond, 0] = (degrees[beyond, 0] + 180) % 360 - 180
        features += map(_feature, degrees.tolist(), as_records(columns))
    return (OPENING + "\n" + ",\n".join(features) + "\n]}\n").encode()


def _conversion(instance: Instance) -> Conversion | None:
    """Return the way from the instance's positions to longitude and latitude in WGS 84."""
    if instance.dimension != 2:
        return None
    if instance.crs in (None, WGS84):
        return np.asarray if instance.crs or is_geographic(instance) else None
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        transformer = Transformer.from_crs(instance.crs, WGS84, always_xy=True)
    except ProjError:  # a building's own grid, for one
        return None
    return lambda places: np.column_stack(transformer.transform(*places.T.tolist()))


def _layers(result: Result) -> Iterator[tuple[Floats, dict[str, Any]]]:
    """Yield the positions of each kind of feature, with a column for each property."""

    def layer(kind: str, numbers: Any, names: Any, columns: dict[str, Any]) -> dict[str, Any]:
        label = {"name": names} if names else {}
        return {"kind": [kind] * len(numbers), kind: numbers, **label, **columns}

    instance, centers = result.instance, range(len(result.centers))
    yield result.centers, layer("center", centers, center_names(result), center_columns(result))
    columns = point_columns(result)
    if instance.split:
        columns["shares"] = shares_by_point(result)
    yield instance.points, layer("point", input_rows(instance), instance.names, columns)
    if instance.sites is not None and len(closed := closed_sites(result)):
        names = instance.site_names and [instance.site_names[site] for site in closed]
        columns = {name: column[closed] for name, column in site_columns(instance).items()}
        yield instance.sites[closed], layer("site", closed, names, columns)
    if instance.suppliers is not None:
        numbers = range(len(instance.suppliers))
        yield instance.suppliers, layer("supplier", numbers, instance.supplier_names, {})


def _feature(place: list[float], properties: dict[str, Any]) -> str:
    geometry = {"type": "Point", "coordinates": place}
    return json.dumps({"type": "Feature", "geometry": geometry, "properties": properties})
