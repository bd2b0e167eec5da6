"""Turn geometries into positions, with shapely."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...errors import InputError
from ...geometry import Floats
from .spelling import is_missing
from .table import InputTable, quoted

_SRID = re.compile(r"\s*SRID=(\d{1,9})\s*;", re.I)
_LINES = (1, 2, 5)  # shapely's numbers for the types of geometry


def add_geometry(table: InputTable, values: Any, holder: str, unused: bool = False) -> None:
    """Make the geometries, one for each row, the table's coordinates.

    A value is a shapely object, WKB, None, or text: WKT, EWKT, hexadecimal WKB or GeoJSON.
    With `unused`, they are no positions, and are only kept: a network may need its lines.
    """
    table.holder = holder
    if unused:
        table.shapes = values
        return
    places = positions_of(read_shapes(table, values, holder), table)
    table.coordinates = table.add_columns(table.format_axes(), list(places.T))


def read_shapes(table: InputTable, values: Any, holder: str) -> Any:
    """Return each row's shapely object or None, and take any coordinate system that they name."""
    import shapely

    shapes, codes = _parsed(table, values)
    codes |= set(np.unique(shapely.get_srid(shapes)).tolist()) - {-1, 0}
    if len(codes) > 1:
        first, second, *_ = sorted(codes)
        raise InputError(
            f"{table.source}: {holder} mixes the coordinate systems {first} and {second}; "
            "convert all rows to one"
        )
    if codes and table.system is None:
        table.declare_system(f"EPSG:{codes.pop()}")
    return shapes


def positions_of(shapes: Any, table: InputTable) -> Floats:
    """Return each row's point, or its centroid; NaN for a row without a geometry."""
    import shapely

    kinds = np.where(shapely.is_empty(shapes), -1, shapely.get_type_id(shapes))
    if (lines := np.isin(kinds, _LINES)).any():
        row = int(lines.argmax())
        raise unusable_geometry(table.place(row), shapes[row].geom_type)
    shapes = np.where(kinds < 0, None, shapes)
    if (spread := kinds > 0).any():
        several = np.count_nonzero(shapely.get_num_coordinates(shapes) > 1)
        shapes[spread] = _centroids(shapes[spread], bool(table.system and table.system.geographic))
        if several:
            what = "polygon" if np.isin(kinds[spread], (3, 6)).all() else "shape"
            table.notes.append(f"Each {what} was taken at its centroid ({several:,} in all).")
    return np.column_stack([shapely.get_x(shapes), shapely.get_y(shapes)])


def unusable_geometry(place: str, kind: Any) -> InputError:
    """Return the refusal of a geometry that stands for no one place."""
    return InputError(
        f"{place}: the geometry is a {quoted(str(kind))}, but only points and polygons can be read"
        + "; give roads with --network" * ("line" in str(kind).lower())
    )


def _centroids(shapes: Any, geographic: bool) -> Any:
    import shapely

    with np.errstate(invalid="ignore"):
        centroids = shapely.centroid(shapes)
        west, _, east, _ = shapely.bounds(shapes).T
    # The two sides of a shape that crosses the 180th meridian belong together.
    for row in np.flatnonzero(geographic & (east - west > 180)):
        joined = shapely.transform(shapes[row], lambda xy: xy + (xy[:, :1] < 0) * [360, 0])
        if joined.bounds[2] - joined.bounds[0] < 180:
            x, y = joined.centroid.coords[0]
            centroids[row] = shapely.Point((x + 180) % 360 - 180, y)
    return centroids


def _from_mapping(geometry: Mapping[str, Any], table: InputTable, row: int) -> Any:
    import shapely.geometry

    try:
        return shapely.geometry.shape(geometry) if geometry else None
    except (shapely.errors.ShapelyError, AttributeError, TypeError, ValueError, LookupError):
        raise InputError(f"{table.place(row)}: the geometry is not valid GeoJSON") from None


def _parsed(table: InputTable, values: Sequence[Any]) -> tuple[Any, set[int]]:
    """Return shapely objects, and the codes of the systems that any text names."""
    import shapely

    shapes = np.full(len(values), None, dtype=object)
    codes: set[int] = set()
    parsers = {"wkt": shapely.from_wkt, "wkb": shapely.from_wkb, "json": shapely.from_geojson}
    written: dict[str, dict[int, Any]] = {form: {} for form in parsers}
    for row, value in enumerate(values):
        if isinstance(value, bytes):
            written["wkb"][row] = value
        elif isinstance(value, Mapping):
            shapes[row] = _from_mapping(value, table, row)
        elif not isinstance(value, str):
            shapes[row] = value if isinstance(value, shapely.Geometry) else None
        elif not is_missing(value):
            if prefix := _SRID.match(value):
                codes.add(int(prefix[1]))
            text = value[prefix.end() if prefix else 0 :].strip().removeprefix("\\x")
            form = {"0": "wkb", "{": "json"}.get(text[:1], "wkt")
            written[form][row] = text.encode(errors="replace").decode()
    for form, cells in written.items():
        rows = list(cells)
        with np.errstate(all="ignore"):
            shapes[rows] = parsers[form](np.array([*cells.values()], object), on_invalid="ignore")
        for row in np.array(rows, int)[shapely.is_missing(shapes[rows])][:1]:
            raise InputError(f"{table.place(row)}: {quoted(str(cells[row]))} is no valid geometry")
    return shapes, codes - {0}
