"""Turn what a caller passes into checked, read-only arrays."""

import os
from collections.abc import Iterable, Iterator, Mapping, ValuesView
from typing import Any

import numpy as np

from .errors import InputError
from .geometry import Floats
from .numbers import checked_number

# Squared distances times weights stay far from overflow below this size.
LARGEST_NUMBER = 1e100


def is_graph(data: Any) -> bool:
    """Tell whether the data are a NetworkX graph, without importing NetworkX."""
    return hasattr(data, "nodes") and hasattr(data, "adj")


def is_frame(data: Any) -> bool:
    """Tell whether the data are a data frame, without importing a library that has them.

    A pandas series is one if its index has several levels or is named x, or if it holds shapes.
    """
    if hasattr(type(data), "collect_schema"):  # A lazy frame warns if asked for its columns.
        return True
    if hasattr(data, "iloc") and data.ndim == 1:
        is_indexed = data.index.nlevels > 1 or data.index.name == "x"
        return is_indexed or data.dtype.name == "geometry" or any(map(is_shape, data.iloc[:1]))
    return hasattr(data, "columns") and hasattr(data, "shape")


def is_shape(data: Any) -> bool:
    """Tell whether the data are a geometry, such as a shapely point."""
    return hasattr(type(data), "__geo_interface__")


def is_labelled(data: Any) -> bool:
    """Tell whether the data name their columns, so that the order of those means nothing."""
    if isinstance(data, np.ndarray):
        return data.dtype.names is not None or any(map(is_shape, data.flat[:1]))
    if isinstance(data, list | tuple):
        return any(
            isinstance(row, Mapping) or hasattr(row, "_asdict") or is_shape(row) for row in data[:1]
        )
    return isinstance(data, Mapping) or is_frame(data) or is_graph(data) or is_shape(data)


def as_coordinates(values: Any, what: str, dimension: int | None = None) -> Floats:
    """Return one row per place. A flat list is places on a line, or one place of `dimension`."""
    if is_labelled(values):
        raise InputError(
            f"{what} has named columns; read_centers({what}, instance) puts them in order"
        )
    array = _as_floats(values, what)
    if array.ndim == 1:
        array = array.reshape(-1, dimension if dimension and array.size in (0, dimension) else 1)
    if array.ndim != 2 or array.shape[1] == 0:
        raise InputError(f"{what} must be rows of coordinates, but has shape {array.shape}")
    if dimension is not None and array.shape[1] != dimension:
        raise InputError(
            f"{what} has {array.shape[1]} coordinates in a row, but the points have {dimension}"
        )
    array.flags.writeable = False
    return array


def as_weights(values: Any, n: int) -> Floats:
    """Return n non-negative weights, not all zero."""
    weights = np.ones(n) if values is None else _as_floats(values, "weights")
    if weights.shape != (n,):
        raise InputError(f"weights has shape {weights.shape}, but there are {n} points")
    if (weights < 0).any():
        row = int(np.argmax(weights < 0))
        raise InputError(f"weights[{row}] is {weights[row]:g}, but a weight cannot be negative")
    if not weights.any():
        raise InputError("all weights are zero, so there is no demand to serve")
    weights.flags.writeable = False
    return weights


def as_amounts(values: Any, what: str, *, infinite: bool = False) -> Floats:
    """Return a non-negative number, or an array of them. `infinite` allows infinity."""
    if isinstance(values, bool | str):
        raise InputError(f"{what} must be numbers, not {values!r:.60}")
    amounts = _as_floats(values, what, infinite)
    if not amounts.ndim:
        checked_number(what, amounts.item(), finite=not infinite)
    elif (amounts < 0).any():
        place = [int(index) for index in np.argwhere(amounts < 0)[0]]
        raise InputError(f"{what}{place} is {amounts[tuple(place)]:g}, but cannot be negative")
    amounts.flags.writeable = False
    return amounts


def as_labels(labels: Iterable[Any] | None, count: int, what: str) -> tuple[str, ...] | None:
    """Return `count` labels as text, or None for none."""
    if labels is None:
        return None
    if isinstance(labels, str) or not isinstance(labels, Iterable):
        raise InputError(f"{what} must be a list of {count} labels, not {labels!r:.40}")
    texts = tuple(map(str, labels))
    if len(texts) != count:
        raise InputError(f"{what} has {len(texts)} entries, but {count} are needed")
    return texts


def check_on_globe(lon_lat: Floats, what: str) -> None:
    """Refuse rows that are not a longitude and a latitude in degrees."""
    if lon_lat.shape[1] != 2:
        raise InputError(
            f"great-circle distance needs longitude and latitude, "
            f"but {what} has {lon_lat.shape[1]} coordinates in a row"
        )
    for column, axis, limit in ((1, "latitude", 90), (0, "longitude", 360)):
        outside = np.abs(lon_lat[:, column]) > limit
        if outside.any():
            row = int(np.argmax(outside))
            raise InputError(
                f"{what}[{row}] has {axis} {lon_lat[row, column]:g}, outside ±{limit}; "
                "the order is longitude, latitude"
            )


def _as_floats(values: Any, what: str, infinite: bool = False) -> Floats:
    if isinstance(values, str | os.PathLike):
        raise InputError(f"{what} must be numbers; read_instance and read_centers read files")
    if isinstance(values, Iterator | ValuesView):
        values = list(values)
    try:
        if np.iscomplexobj(values):
            raise TypeError("it holds complex numbers")
        if hasattr(values, "fill_value") and np.ma.is_masked(values):
            raise TypeError("some values are masked")
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{what} must be real numbers in rows of one length: {error}") from None
    unusable = ~(np.abs(array) <= LARGEST_NUMBER)
    if infinite:
        unusable &= array != np.inf
    if array.ndim and unusable.any():
        place = tuple(int(index) for index in np.argwhere(unusable)[0])
        raise InputError(
            f"{what}{list(place)} is {array[place]:g}, "
            f"but must be finite and at most {LARGEST_NUMBER:g} in size"
        )
    return array


def default_axes(dimension: int, metric: str) -> tuple[str, ...]:
    """Return the labels of coordinates that have none of their own."""
    if metric == "great-circle":
        return ("longitude", "latitude")
    if dimension <= 3:
        return ("x", "y", "z")[:dimension]
    return tuple(f"x{axis + 1}" for axis in range(dimension))
