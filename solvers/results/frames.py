"""A result as data frames of the kind that its points came in."""

import importlib
import importlib.util
import json
from typing import Any, NamedTuple

import numpy as np

from mflp_models.geometry import Floats
from mflp_models.instance import Instance
from mflp_models.parsing.cells.systems import converted
from mflp_models.parsing.roles.origin import Origin

from .protocol import ResultLike
from .service import (
    center_columns,
    center_names,
    input_rows,
    point_columns,
    require_solution,
    shares_by_point,
)

_LIBRARIES = ("pandas", "polars", "pyarrow")


class Frames(NamedTuple):
    """A frame with a row for each centre, and one with a row for each row of the input."""

    centers: Any
    assignments: Any


def result_frames(result: ResultLike) -> Frames:
    """Return the columns of centers.csv and assignments.csv, with the positions."""
    require_solution(result)
    instance = result.instance
    origin = instance.origin or Origin(instance.n + len(instance.skipped_rows))
    library = origin.library or _installed_library()
    names = center_names(result)
    centers = {"center": np.arange(len(result.centers)), **({"name": names} if names else {})}
    centers = _placed(centers, result.centers, center_columns(result), instance, library)

    points = {"point": input_rows(instance), **({"name": instance.names} if instance.names else {})}
    served = point_columns(result)
    if instance.split:
        served["shares"] = [shares and json.dumps(shares) for shares in shares_by_point(result)]
    points = _placed(points, instance.points, served, instance, library)
    if instance.skipped_rows:
        points = {title: _with_gaps(values, instance) for title, values in points.items()}
        points["point"] = np.arange(origin.rows)
        points |= {"name": origin.names} if origin.names else {}
    return Frames(
        _frame(centers, library, instance), _frame(points, library, instance, origin.index)
    )


def _installed_library() -> str:
    for library in _LIBRARIES:
        if importlib.util.find_spec(library):
            return library
    raise ImportError(f"to_frames needs one of {', '.join(_LIBRARIES)}: pip install pandas")


def _placed(
    before: dict[str, Any], places: Floats, after: dict[str, Any], instance: Instance, library: str
) -> dict[str, Any]:
    """Join the columns, with the positions as a geometry or else between them."""
    if library == "geopandas" and instance.dimension == 2:
        import shapely

        if instance.crs and instance.origin.crs:
            places = converted(places, instance.crs, instance.origin.crs)
        return before | after | {"geometry": shapely.points(places)}
    taken = before.keys() | after.keys()
    axes = [f"{axis}_coordinate" if axis in taken else axis for axis in instance.axes]
    return before | dict(zip(axes, places.T, strict=True)) | after


def _with_gaps(values: Any, instance: Instance) -> list[Any]:
    every_row = np.full(instance.n + len(instance.skipped_rows), None, dtype=object)
    every_row[input_rows(instance)] = values
    return every_row.tolist()


def _frame(columns: dict[str, Any], library: str, instance: Instance, index: Any = None) -> Any:
    # Copies, since the instance's arrays are read-only and the frames are the caller's.
    columns = {t: c.copy() if isinstance(c, np.ndarray) else list(c) for t, c in columns.items()}
    if library not in ("pandas", "geopandas"):
        import narwhals

        return narwhals.from_dict(columns, backend=importlib.import_module(library)).to_native()
    import pandas

    frame = pandas.DataFrame(columns, index=index)
    if frame["center"].hasnans:
        frame["center"] = frame["center"].astype("Int64")
    if library == "geopandas" and instance.dimension == 2:
        import geopandas

        return geopandas.GeoDataFrame(frame, geometry="geometry", crs=instance.origin.stated_crs)
    frame.attrs |= {"crs": instance.crs} if instance.crs else {}
    return frame
