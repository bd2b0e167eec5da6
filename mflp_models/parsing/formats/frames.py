"""Read data frames. Narwhals gives pandas, Polars and Arrow one interface."""

import json
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ..cells.records import from_columns
from ..cells.shapes import add_geometry
from ..cells.table import InputTable
from ..cells.vocabulary import named_axes
from ..options import ReadingOptions


class Geometry(NamedTuple):
    """An Arrow table's column of shapes, and their coordinate system."""

    column: str
    crs: Any
    encoding: str = "WKB"


def read_frame(frame: Any, options: ReadingOptions, source: str = "the data frame") -> InputTable:
    """Return the table of a frame or a pandas series, with its geometry and coordinate system."""
    if hasattr(frame, "iloc"):
        return _from_pandas(frame, options, source)
    if type(frame).__module__.startswith("pyarrow") and hasattr(frame, "column_names"):
        return read_arrow(frame, arrow_geometry(frame.schema), options, source)
    import narwhals

    wrapped = narwhals.from_native(frame, pass_through=True)
    if isinstance(wrapped, narwhals.LazyFrame):
        wrapped = wrapped.collect()
    if not isinstance(wrapped, narwhals.DataFrame):
        return from_columns([(name, frame[name]) for name in frame.columns], source)
    if wrapped.implementation.is_pyarrow():
        return read_frame(wrapped.to_native(), options, source)
    columns = [(series.name, _values(series)) for series in wrapped.iter_columns()]
    table = from_columns(columns, source, len(wrapped))
    table.library = str(wrapped.implementation.value)
    return table


def read_arrow(
    frame: Any, geometry: Geometry | None, options: ReadingOptions, source: str
) -> InputTable:
    """Return the table of an Arrow table or record batch."""
    names = frame.column_names
    shapes = names.index(geometry.column) if geometry else None
    columns = [
        ("index" if name.startswith("__index_level_") else name, _arrow_values(frame.column(place)))
        for place, name in enumerate(names)
        if place != shapes
    ]
    table = from_columns(columns, source, len(frame))
    table.library = "pyarrow"
    if geometry is not None:
        table.declare_system(geometry.crs)
        values = _python_values(frame.column(shapes))
        if geometry.encoding in ("linestring", "multilinestring"):
            values = [_arrow_lines(value or [], geometry.encoding) for value in values]
        values = _arrow_shapes(values, source, options.raw)
        add_geometry(table, values, geometry.column, options.raw)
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
    # Whole numbers may be long ids, which a float would round. NumPy has none of 128 bits.
    is_whole = kind.is_integer() and not missing.any() and "128" not in str(kind)
    if kind.is_float() or is_whole:
        return series.to_numpy()
    if kind.is_temporal() and series.implementation.is_polars():  # Python's dates end at 9999.
        form = "polars" if str(kind).startswith("Duration") else "iso"
        return series.to_native().dt.to_string(form).str.replace(r"\.0+$", "").to_list()
    return [None if gap else value for value, gap in zip(series.to_list(), missing, strict=True)]


def _arrow_values(column: Any) -> Any:
    """Do as `_values` for an Arrow array."""
    import pyarrow

    kind, types = column.type, pyarrow.types
    if types.is_floating(kind) or (types.is_integer(kind) and not column.null_count):
        return np.asarray(column)
    try:
        return _python_values(column)
    except (ValueError, OverflowError, LookupError, pyarrow.ArrowException):
        # Python has no value for nanoseconds, a year past 9999 or an unknown time zone.
        if types.is_timestamp(kind):
            column = column.cast(pyarrow.timestamp(kind.unit))
        return (
            column.cast("string").to_pylist() if types.is_temporal(kind) else [None] * len(column)
        )


def _python_values(column: Any) -> list[Any]:
    """Rows that repeat a dictionary's value share it."""
    values = []
    for chunk in getattr(column, "chunks", [column]):
        if hasattr(chunk, "dictionary"):
            entries = chunk.dictionary.to_pylist()
            values += [None if at is None else entries[at] for at in chunk.indices.to_pylist()]
        else:
            values += chunk.to_pylist()
    return values


def arrow_geometry(schema: Any) -> Geometry | None:
    """Return the column and the system that GeoParquet's or GeoArrow's metadata name."""
    try:
        if stated := (schema.metadata or {}).get(b"geo"):
            geo = json.loads(stated)
            if (name := geo["primary_column"]) in schema.names:
                about = geo["columns"][name]
                return Geometry(name, about.get("crs", "EPSG:4326"), about.get("encoding", "WKB"))
        for column in schema:
            metadata = column.metadata or {}
            family, _, encoding = metadata.get(b"ARROW:extension:name", b"").decode().partition(".")
            if family == "geoarrow":
                details = json.loads(metadata.get(b"ARROW:extension:metadata") or "{}")
                return Geometry(column.name, details.get("crs"), encoding)
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"the description of the geometry is damaged: {error!r}") from None
    return None


def _arrow_lines(value: list[Any], encoding: str) -> Any:
    import shapely

    lines = [value] if encoding == "linestring" else value
    places = [[(p["x"], p["y"]) if isinstance(p, dict) else p[:2] for p in line] for line in lines]
    return shapely.MultiLineString([line for line in places if len(line) > 1])


def _arrow_shapes(values: list[Any], source: str, unused: bool) -> list[Any]:
    """GeoArrow stores a point as a struct or a short list, where GeoParquet has WKB."""
    import shapely

    def shape(value: Any) -> Any:
        parts = list(value.values()) if isinstance(value, dict) else value
        if not isinstance(parts, list):
            return value
        if not all(isinstance(part, float) for part in parts):
            if unused:
                return None
            raise InputError(f"{source} has shapes in GeoArrow's encoding; save them as WKB")
        return shapely.Point(parts[:2])

    return list(map(shape, values))
