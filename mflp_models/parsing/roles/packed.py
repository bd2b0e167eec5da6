"""Columns that hold a whole position in each cell: a geometry, or a pair of numbers."""

import re

import numpy as np

from ...errors import InputError
from ..cells.shapes import add_geometry
from ..cells.spelling import (
    degrees,
    is_geometry,
    is_missing,
    is_number,
    looks_like_degrees,
    number,
    pair,
)
from ..cells.table import InputTable, quoted
from ..cells.vocabulary import AXES, AXIS_PAIRS, axes_in_order, is_exactly

_FIELD = re.compile(r"""["']?(\w+)["']?\s*[:=]\s*["']?([-+]?[\d.]+(?:[eE][-+]?\d+)?)""")


def packed_columns(table: InputTable, columns: list[int], plain_too: bool = False) -> list[int]:
    """Return those of the columns that hold geometries or, failing that, pairs.

    Bare whole numbers such as "2; 4" may be any list, so they count only with `plain_too`.
    """
    samples = {
        column: cells
        for column in columns
        if isinstance(table.columns[column], list)
        and (cells := [cell for cell in table.sample(column)[:40] if not is_missing(cell)])
    }
    shapes = [c for c, cells in samples.items() if sum(map(is_geometry, cells)) >= len(cells) / 2]
    return shapes or [
        column
        for column, cells in samples.items()
        if _holds_pairs(cells, bool(axes_in_order(table.title(column))), plain_too)
    ]


def unpack(table: InputTable, column: int, metric: str | None) -> None:
    """Add the column's two coordinates to the table, and make them the table's own."""
    cells, label = table.cells(column), table.label(column)
    order = axes_in_order(table.title(column))
    table.unpacked = column
    first = next((cell for cell in cells if not is_missing(cell)), "")
    if any(map(is_geometry, table.sample(column))):
        # A geometry has x first, whatever its header says.
        if "latitude" in order or first.lstrip().startswith("{"):
            table.metric = "great-circle" if table.system is None else table.metric
        add_geometry(table, cells, label)
        return
    own_order = tuple(_fields(first)) or _order_of_hemispheres(first)
    halves = _halves(table, column, own_order)
    if order := own_order or order:
        added = table.add_columns(list(order), halves)
        table.coordinates = added if order in AXIS_PAIRS else added[::-1]
        table.metric = "great-circle" if "latitude" in order else table.metric
    else:
        added = table.add_columns([f"{label}.1", f"{label}.2"], halves)
        _assume_order(table, label, added, metric, first.lstrip().startswith("["))
    table.holder = label


def _holds_pairs(cells: list[str], named: bool, plain_too: bool) -> bool:
    pairs = [cell for cell in cells if pair(cell, named) or _fields(cell)]
    if len(pairs) < len(cells) / 2 or named:
        return len(pairs) >= len(cells) / 2
    # 2,7 is also a number with a decimal comma, and 12 345 one with grouped digits.
    telling = [cell for cell in pairs if not is_number(cell) or cell.startswith("(")]
    return any(plain_too or re.search(r"[.(\[{°]|,.*[;\s].*,", cell) for cell in telling)


def _fields(cell: str) -> dict[str, str]:
    """Return the coordinates in a cell such as {"lat": 52.5, "lng": 13.4}."""
    found = _FIELD.findall(cell) if ":" in cell or "=" in cell else []
    for axes in AXIS_PAIRS if found else ():
        fields = {axis: text for axis in axes for key, text in found if is_exactly(key, AXES[axis])}
        if len(fields) == 2:
            return fields
    return {}


def _order_of_hemispheres(cell: str) -> tuple[str, ...]:
    halves = pair(cell, True) or ("", "")
    for order in (("latitude", "longitude"), ("longitude", "latitude")):
        sides = ["NS" if axis == "latitude" else "EW" for axis in order]
        if all(
            degrees(half, own) is not None and degrees(half, "") is None
            for half, own in zip(halves, sides, strict=True)
        ):
            return order
    return ()


def _halves(table: InputTable, column: int, keys: tuple[str, ...]) -> list[list[str]]:
    halves: list[list[str]] = [[], []]
    for row, cell in enumerate(table.cells(column)):
        both = pair(cell, True)
        if both is None and keys and tuple(fields := _fields(cell)) == keys:
            both = fields[keys[0]], fields[keys[1]]
        if both is None and not all(map(is_missing, re.split(r"[\s,;()\[\]]+", cell))):
            raise table.error(row, column, f"{quoted(cell)} is not a pair of coordinates")
        for half, text in zip(halves, both or ("", ""), strict=True):
            half.append(text.replace(",", "."))  # No half has grouped digits.
    return halves


def _assume_order(
    table: InputTable, label: str, added: tuple[int, ...], metric: str | None, listed: bool
) -> None:
    """Text puts latitude first, as maps show it; a list puts it last, as GeoJSON does."""
    rows = zip(*map(table.cells, added), strict=True)
    values = np.array([[_value(cell) for cell in row] for row in rows if row[0]]).reshape(-1, 2)
    has_decimals = any("." in cell for column in added for cell in table.sample(column))
    in_degrees = has_decimals and any(map(looks_like_degrees, (values, values[:, ::-1])))
    declared = table.system and ("great-circle" if table.system.geographic else "euclidean")
    metric = metric or declared or ("great-circle" if in_degrees else "euclidean")
    table.coordinates, table.order_assumed = added, True
    if metric != "great-circle":
        table.warnings.append(
            f"The header of {label} gives no order, so its pairs were assumed to be x, y in a "
            "plane. For latitude and longitude, give --metric great-circle."
        )
        return
    may_be_latitude = (np.abs(values) <= 90).mean(axis=0) > 0.99 if len(values) else (True, True)
    latitude_first = may_be_latitude[0] and not (listed and may_be_latitude[1])
    table.metric, table.coordinates = metric, added[::-1] if latitude_first else added
    order = "latitude, longitude" if latitude_first else "longitude, latitude"
    other = ",".join(map(table.title, table.coordinates[::-1]))
    table.warnings.append(
        f"The header of {label} gives no order, so its pairs were assumed to be {order}. For the "
        f"other order, give --columns '{other}' --metric great-circle; for a plane, "
        "--metric euclidean."
    )


def _value(cell: str) -> float:
    value = number(cell, ".")
    return (degrees(cell, "NSEW") or 0.0) if value is None else value


def only_packed(table: InputTable, columns: list[int]) -> int:
    """Return the one column that holds positions, or refuse to choose among several."""
    if len(columns) > 1:
        raise InputError(
            f"{table.source}: the positions could be any of {table.labels(columns)}; "
            "choose with --columns"
        )
    return columns[0]
