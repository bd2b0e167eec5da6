"""Read data frames. Narwhals gives pandas, Polars and Arrow one interface."""

import json
from typing import Any

import numpy as np

from ...errors import InputError
from ..cells.records import from_columns
from ..cells.shapes import add_geometry
from ..cells.table import InputTable
from ..cells.vocabulary import named_axes
from ..options import ReadingOptions


def read_frame(frame: Any, options: ReadingOptions, source: str = "the data frame") -> InputTable:
    """Return the table of a frame or a pandas series, with its geometry and coordinate system."""
    if hasattr(frame, "iloc"):
        return _from_pandas(frame, options, source)
    import narwhals

    if type(frame).__name__ == "RecordBatch":
        import pyarrow

        frame = pyarrow.table(frame)
    wrapped = narwhals.from_native(frame, pass_through=True)
    if isinstance(wrapped, narwhals.LazyFrame):
        wrapped = wrapped.collect()
    if not isinstance(wrapped, narwhals.DataFrame):
        return from_columns([(name, frame[name]) for name in frame.columns], source)
    native = wrapped.to_native()
    geometry, crs = _arrow_geometry(native) if wrapped.implementation.is_pyarrow() else (None, None)
    columns = [
        ("index" if series.name.startswith("__index_level_") else series.name, _values(series))
        for series in wrapped.iter_columns()
        if series.name != geometry
    ]
    table = from_columns(columns, source, len(wrapped))
    table.library = str(wrapped.implementation.value)
    table.declare_system(crs)
    if geometry is not None:
        add_geometry(
            table, _arrow_shapes(native[geometry].to_pylist(), source), geometry, options.raw
        )
    return table


def _from_pandas(frame: Any, options: ReadingOptions, source: str) -> InputTable:
    import narwhals

    is_series = frame.ndim == 1
    levels = [level for level in frame.index.names if level is not None]
    has_levels = is_series and frame.index.nlevels > 1 and frame.dtype.kind != "O"
    if has_levels and not named_axes(list(map(str, levels))):
        raise InputError(
            "the series' index names no coordinates; call its levels x and y, or lat and lon"
        )
    if is_series:
        unnamed = "geometry" if frame.dtype.kind == "O" else "value"
        frame = frame.to_frame(unnamed if frame.name is None else frame.name)
    # By position, since pandas lets columns share a name.
    named = [(name, frame.iloc[:, column]) for column, name in enumerate(frame.columns)]
    shapes = {name: series for name, series in named if series.dtype.name == "geometry"}
    active = getattr(frame, "active_geometry_name", None)
    active = active if active in shapes else next(iter(shapes), None)
    columns = [
        (name, _values(narwhals.from_native(series, series_only=True)))
        for name, series in named
        if name != active or active is None
    ]
    in_index = [n for n in levels if named_axes([str(n)]) and n not in frame.columns]
    columns += [(name, frame.index.get_level_values(name).to_numpy()) for name in in_index]
    table = from_columns(columns, source, len(frame))
    table.library, table.index = "pandas" if active is None else "geopandas", frame.index
    if list(frame.columns) == list(range(len(named))):  # made from an array: no column is an id
        table.is_array = all(isinstance(column, np.ndarray) for column in table.columns)
    if (index := frame.index.tolist()) != list(table.positions):
        table.positions = index
        table.row_names = None if in_index else index
    if active is None:
        table.declare_system(frame.attrs.get("crs", vars(frame).get("crs")))
        table.weight = 0 if is_series and in_index else None
    else:
        table.declare_system(shapes[active].array.crs)
        add_geometry(table, np.asarray(shapes[active].array), str(active), options.raw)
    return table


def _values(series: Any) -> Any:
    """Return numbers as an array, with NaN for a gap, and anything else as a list."""
    kind = series.dtype
    missing = series.is_null().to_numpy()
    # Whole numbers may be long ids, which a float would round.
    if kind.is_float() or (kind.is_integer() and not missing.any()):
        return series.to_numpy()
    return [None if gap else value for value, gap in zip(series.to_list(), missing, strict=True)]


def _arrow_geometry(table: Any) -> tuple[str | None, Any]:
    """Return the column and the system that GeoParquet's or GeoArrow's metadata name."""
    try:
        if stated := (table.schema.metadata or {}).get(b"geo"):
            geo = json.loads(stated)
            if (name := geo["primary_column"]) in table.column_names:
                return name, geo["columns"][name].get("crs", "EPSG:4326")
        for column in table.schema:
            metadata = column.metadata or {}
            if metadata.get(b"ARROW:extension:name", b"").startswith(b"geoarrow."):
                details = json.loads(metadata.get(b"ARROW:extension:metadata") or "{}")
                return column.name, details.get("crs")
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"the description of the geometry is damaged: {error!r}") from None
    return None, None


def _arrow_shapes(values: list[Any], source: str) -> list[Any]:
    """GeoArrow stores a point as a struct or a short list, where GeoParquet has WKB."""
    import shapely

    def shape(value: Any) -> Any:
        parts = list(value.values()) if isinstance(value, dict) else value
        if not isinstance(parts, list):
            return value
        if not all(isinstance(part, float) for part in parts):
            raise InputError(f"{source} has shapes in GeoArrow's encoding; save them as WKB")
        return shapely.Point(parts[:2])

    return list(map(shape, values))
