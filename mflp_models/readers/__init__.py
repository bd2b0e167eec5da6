"""Read points from files and bundled instances."""

import csv
from pathlib import Path
from typing import Any

import numpy as np

from mflp_instances import INSTANCES

from ..arrays import as_coordinates
from ..errors import InputError
from ..geometry import Floats
from ..instance import Instance

__all__ = ["read_centers", "read_instance"]


def read_instance(
    source: Any,
    k: int | None = None,
    *,
    metric: str | None = None,
    unit: str = "km",
    existing: Any = None,
    **unset: None,
) -> Instance:
    """Read a clean table, a TSPLIB file, a bundled name or an array."""
    if any(value is not None for value in unset.values()):
        raise InputError(f"cannot use the options {unset}")
    if isinstance(source, str) and source in INSTANCES:
        k, source = INSTANCES[source].k if k is None else k, INSTANCES[source].path
    if k is None:
        raise InputError("k, the number of centres, is missing")
    fields = _fields(source)
    geographic = fields.get("axes") in (["lon", "lat"], ["longitude", "latitude"])
    metric = metric or ("great-circle" if geographic else "euclidean")
    sites = None if existing is None else _fields(existing)["points"]
    return Instance(
        k=k, metric=metric, unit=unit, existing=sites, reading={"metric": metric}, **fields
    )


def read_centers(source: Any, instance: Instance) -> Floats:
    """Read centres for `instance`."""
    return as_coordinates(_fields(source, instance.axes)["points"], "centers", instance.dimension)


def _fields(source: Any, axes: tuple[str, ...] = ()) -> dict[str, Any]:
    if not isinstance(source, str | Path):
        return {"points": source}
    try:
        return {"name": Path(source).stem, **_parse(Path(source).read_text("utf-8"), axes)}
    except (OSError, ValueError, IndexError) as error:
        raise InputError(f"cannot read {source}: {error}") from None


def _parse(text: str, axes: tuple[str, ...]) -> dict[str, Any]:
    if "NODE_COORD_SECTION" in text:
        body = text.split("NODE_COORD_SECTION")[1].split("EOF")[0]
        return {"points": np.loadtxt(body.splitlines(), ndmin=2)[:, 1:]}
    lines = text.strip().splitlines()
    rows = list(csv.reader(lines)) if "," in lines[0] else [line.split() for line in lines]
    if not rows[0][0][0].isalpha():
        return {"points": np.array(rows, dtype=float)}
    columns = dict(zip(rows[0], zip(*rows[1:], strict=True), strict=True))
    names = columns.pop("name", None)
    weights = next(
        (columns.pop(c) for c in ("weight", "demand", "population") if c in columns), None
    )
    if axes and set(axes) <= set(columns):
        columns = {axis: columns[axis] for axis in axes}
    points = np.array(list(columns.values()), dtype=float).T
    return {"points": points, "weights": weights, "names": names, "axes": list(columns)}
