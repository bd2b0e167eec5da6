"""`read_instance` and `read_centers`."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..geometry import Floats
from ..instance import Instance
from ..parsing.labelled import read_labelled, read_places
from ..parsing.options import ReadingOptions
from ..parsing.places import Reference
from ..parsing.sources import bundled_entry


def read_instance(
    source: Any,
    k: int | None = None,
    *,
    columns: str | Sequence[str | int] | None = None,
    weight: str | int | None = None,
    metric: str | None = None,
    unit: str | None = "km",
    existing: Any = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Instance:
    """Read demand points. The instance's `notes` say which columns and metric were used.

    Args:
        source: a path, a bundled name, "-" for standard input, an open file, a list, an array,
            a data frame, or a NetworkX graph whose nodes have positions.
        k: the number of centres, existing ones included. A bundled instance has its own.
        columns: the coordinate columns, by name or by number from 1.
        weight: the column of weights, or "none".
        metric: "euclidean" or "great-circle". Latitude and longitude imply the latter.
        unit: "km" or "miles", for great-circle distances.
        existing: centres that stay where they are, in any form that `read_centers` takes.
        decimal: "." or ",", where the file leaves it in doubt.
        encoding: the text encoding, where it is not Unicode.
        sheet: a workbook's sheet, by name or by number from 1.

    Raises:
        InputError: with the cause, line and column, if the input cannot be used.
    """
    options = ReadingOptions.checked(columns, weight, metric, decimal, encoding, sheet)
    unit = "km" if unit is None else unit
    places = read_labelled(source, options, unit)
    entry = bundled_entry(source)
    if k is None:
        if entry is None:
            raise InputError(
                f"give k, the number of centres (-k), for {places.fields.table.source}"
            )
        k = entry.k
    notes = places.notes
    if unit == "miles" and places.metric != "great-circle":
        notes.append("--unit has no effect: Euclidean distances are in the coordinates' own unit.")
    # k is checked last, since it counts the existing centres.
    instance = Instance(
        places.points,
        1,
        places.weights,
        metric=places.metric,
        unit=unit,
        axes=places.axes,
        name=_instance_name(source),
        reading=places.reading,
    )
    sites = read_places(
        [] if existing is None else existing, reference_of(instance), "existing centres"
    )
    return instance.replace(
        k=k,
        existing=sites.places,
        existing_names=sites.names,
        names=places.names,
        notes=[*notes, *sites.notes],
    )


def read_centers(source: Any, instance: Instance) -> Floats:
    """Read centres for an instance, and return them in the order of its axes.

    `source` is anything that `read_instance` takes, or a result's centers.csv or result.json.

    Raises:
        InputError: if the centres cannot be read, or do not fit the instance.
    """
    return read_places(source, reference_of(instance), "centres").places


def reference_of(instance: Instance) -> Reference:
    """Return what further places must agree with."""
    return Reference(instance.points, instance.axes, instance.metric, None, instance.reading)


def _instance_name(source: Any) -> str:
    if not isinstance(source, str | os.PathLike):
        return "instance"
    stem = Path(os.fsdecode(source)).stem.encode(errors="replace").decode()
    return "standard input" if stem == "-" else stem
