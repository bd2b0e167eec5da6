"""Turn a table into checked points, weights and names, and say what was used."""

import unicodedata
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..geometry import Floats
from .columns import (
    Coordinates,
    find_column,
    find_coordinates,
    find_names,
    find_weight,
    in_axis_order,
    is_numeric,
)
from .fields import Fields
from .identifiers import counts_rows
from .options import ReadingOptions
from .origin import Origin
from .spelling import is_number
from .table import InputTable
from .values import read_numbers
from .vocabulary import TOTALS, is_label, names_weight, words


@dataclass(frozen=True)
class LabelledPoints:
    """What a table contributes to an `Instance`."""

    points: Floats
    weights: Floats | None
    names: list[str] | None
    axes: list[str] | None
    metric: str
    notes: list[str]
    reading: dict[str, Any]
    crs: str | None
    warnings: list[str]
    origin: Origin
    fields: Fields


def points_in(table: InputTable, options: ReadingOptions, unit: str, given: Any) -> LabelledPoints:
    """Give the table's columns their meaning, and read them. `given` are the caller's weights."""
    if given is not None:
        options = replace(options, weight="none")
    weight = None
    if options.weight is not None and options.weight.casefold() != "none":
        weight = find_column(table, options.weight, "--weight")
    coordinates = find_coordinates(table, options, weight)
    if options.weight is None:
        weight = find_weight(table, coordinates.columns)
    metric = options.metric or table.metric or "euclidean"
    if coordinates.geographic and not options.metric:
        metric = "great-circle"
    used = [*coordinates.columns, *([] if weight is None else [weight])]
    drop_totals(table, used, options)
    points = read_points(table, coordinates, options, on_globe=metric == "great-circle")
    weights = given if weight is None else _read_weights(table, weight, options)
    names = None if table.is_array else find_names(table, set(used))
    titles = [table.title(column) for column in coordinates.columns]
    usable_titles = len(set(titles)) == len(titles) and all(t and not t.isdigit() for t in titles)
    weighed_by = "as given" if given is not None else "1 each"
    weighed_by = weighed_by if weight is None else table.label(weight)
    notes = [
        _summary(table, coordinates, weighed_by, names, metric, unit),
        *table.notes,
        *_advice(table, coordinates, options, weight, names),
    ]
    return LabelledPoints(
        points,
        weights,
        read_names(table, names),
        titles if usable_titles else None,
        metric,
        list(dict.fromkeys(notes)),
        _reading(table, coordinates, weight, options) | {"metric": metric, "unit": unit},
        None,
        [],
        Origin(len(table)),
        Fields(table, options),
    )


def read_points(
    table: InputTable, coordinates: Coordinates, options: ReadingOptions, on_globe: bool
) -> Floats:
    """Return one row of coordinates for each row of the table."""
    columns = coordinates.columns
    if on_globe and len(columns) != 2:
        raise InputError(
            f"great-circle distance needs a longitude and a latitude, but the coordinates of "
            f"{table.source} are {table.labels(columns)}; choose two with --columns"
        )
    angles = ("longitude", "latitude") if on_globe or coordinates.geographic else ()
    points = np.empty((len(table), len(columns)))
    for axis, column in enumerate(columns):
        points[:, axis] = read_numbers(table, column, options, angles[axis] if angles else None)
    if on_globe:
        _check_degrees(table, coordinates, points)
    return points


def drop_totals(table: InputTable, used: list[int], options: ReadingOptions) -> None:
    """Drop a last row of totals. One that only bears the name, like a filling station, stays."""
    last = [table.cells(column, slice(-1, None))[0] for column in range(len(table.columns))]
    labelled = any(TOTALS.intersection(words(cell)) and len(words(cell)) <= 3 for cell in last)
    if len(table) < 2 or not labelled:
        return
    place = f"{table.position_word} {table.positions[-1]}"
    plainly = any(TOTALS.issuperset({*words(cell)} - {"grand"} or {""}) for cell in last)
    if all(is_number(last[column]) for column in used):
        columns = [read_numbers(table, column, options) for column in used]
        sums = [_ends_in_sum_or_mean(values) for values in columns]
        # One sum may be chance, unless the label is plain and it sums several rows.
        is_total = all(sums) or (plainly and len(table) > 2 and any(sums))
    else:
        is_total = plainly
    if is_total:
        table.keep_rows(len(table) - 1)
        table.notes.append(f"Skipped {place}: totals.")
    elif plainly:
        table.notes.append(f"Kept {place} as a point: despite its label, it is no sum or mean.")


def _ends_in_sum_or_mean(values: Floats) -> bool:
    above = values[:-1]
    return bool(values[-1] and np.isclose(values[-1], [above.sum(), above.mean()], 1e-6, 0).any())


def _check_degrees(table: InputTable, coordinates: Coordinates, points: Floats) -> None:
    sizes = np.abs(points)
    for axis, name, limit in ((1, "latitude", 90), (0, "longitude", 360)):
        outside = sizes[:, axis] > limit
        if not outside.any():
            continue
        row = int(outside.argmax())
        if sizes[:, 0].max() > 90 or sizes[:, 1].max() > 180:
            advice = "if these are not degrees, give --metric euclidean"
        elif coordinates.named:
            advice = "the latitude and longitude columns look swapped, so exchange their names"
        else:
            swapped = ",".join(str(column + 1) for column in reversed(coordinates.columns))
            advice = f"the columns look swapped: longitude comes first, so give --columns {swapped}"
        problem = f"{name} {points[row, axis]:.10g} is out of range (-{limit} to {limit}); {advice}"
        raise table.error(row, coordinates.columns[axis], problem)


def _read_weights(table: InputTable, column: int, options: ReadingOptions) -> Floats:
    weights = read_numbers(table, column, options)
    if (weights < 0).any():
        row = int((weights < 0).argmax())
        raise table.error(row, column, f"the weight {weights[row]:g} is negative")
    if not weights.any():
        raise InputError(
            f"{table.source}: all weights in {table.label(column)} are zero, so there is no "
            "demand to serve; --weight none gives every point the weight 1"
        )
    return weights


def read_names(table: InputTable, column: int | None) -> list[str] | None:
    """Return a column as names or, without one, any labels that the rows have."""
    if column is None:
        return None if table.row_names is None else [str(name) for name in table.row_names]
    names = list(map(str.strip, table.cells(column)))
    joined = "\n".join(names)
    return names if _well_formed(joined) == joined else list(map(_well_formed, names))


def _well_formed(text: str) -> str:
    """Compose accents. JSON can also hold half a surrogate pair, which no file can store."""
    return unicodedata.normalize("NFC", text).encode(errors="replace").decode()


def _summary(
    table: InputTable,
    coordinates: Coordinates,
    weighed_by: str,
    names: int | None,
    metric: str,
    unit: str,
) -> str:
    order = " (longitude, latitude)" * (metric == "great-circle" and not coordinates.geographic)
    parts = [
        f"Coordinates: {table.labels(coordinates.columns)}{order}.",
        f"Weights: {weighed_by}.",
        *([] if names is None else [f"Names: {table.label(names)}."]),
        f"Metric: {f'great-circle, in {unit}' if metric == 'great-circle' else metric}.",
    ]
    return " ".join(parts)


def _advice(
    table: InputTable,
    coordinates: Coordinates,
    options: ReadingOptions,
    weight: int | None,
    names: int | None,
) -> list[str]:
    """Point out the choices that a user may have meant otherwise."""
    if table.is_array:
        return []
    notes = []
    columns = coordinates.columns
    if not (coordinates.named or options.columns or options.weight) and len(columns) == 3:
        notes.append(
            f"The third column of numbers was taken as a coordinate; if it holds weights, give "
            f"--weight {columns[2] + 1}."
        )
    unused = [
        column
        for column in range(len(table.columns))
        if column not in (*columns, weight, names)
        and not is_label(table.title(column))
        and (names_weight(table.title(column)) or is_numeric(table, column))
        and not counts_rows(table, column)
    ]
    if unused and options.weight is None:
        notes.append(f"Not used: {table.labels(unused)}. --weight or --columns can choose them.")
    return notes


def _reading(
    table: InputTable, coordinates: Coordinates, weight: int | None, options: ReadingOptions
) -> dict[str, Any]:
    """Return the arguments that read the table the same way again."""

    def reference(column: int) -> str:
        title = table.title(column)
        is_unique = title and title.casefold() != "none" and (table.header or []).count(title) == 1
        return title if is_unique else str(column + 1)

    # Where the names fix the axes, the file's own order is kept: `read_centers` needs it.
    columns = coordinates.columns
    if in_axis_order(table, sorted(columns)).columns == columns:
        columns = tuple(sorted(columns))
    fixed_by_format = table.coordinates and not options.columns
    given = {"decimal": options.decimal, "encoding": options.encoding, "sheet": options.sheet}
    return {
        "columns": None if fixed_by_format else [reference(column) for column in columns],
        "weight": "none" if weight is None else reference(weight),
        **{option: value for option, value in given.items() if value is not None},
    }
