"""Turn a table into checked points, weights and names, and say what was used."""

from dataclasses import dataclass, replace
from typing import Any

from ...errors import InputError
from ...geometry import Floats
from ..cells.identifiers import counts_rows
from ..cells.spelling import UNSAVED, is_geometry, looks_like_degrees
from ..cells.systems import WGS84, System
from ..cells.table import InputTable, as_names
from ..cells.values import read_numbers
from ..cells.vocabulary import is_label, names_weight, words
from ..options import ReadingOptions
from .columns import (
    Coordinates,
    find_column,
    find_coordinates,
    find_names,
    find_weight,
    in_axis_order,
    is_numeric,
)
from .coordinates import check_degrees, in_system, own_system, read_coordinates
from .fields import Fields
from .origin import Origin
from .totals import drop_totals


@dataclass(frozen=True)
class LabelledPoints:
    """What a table of demand contributes to an `Instance`."""

    points: Floats  # no columns if the rows have only names
    weights: Any
    names: list[str] | None
    axes: list[str] | None
    metric: str
    crs: str | None
    notes: list[str]
    warnings: list[str]
    reading: dict[str, Any]
    origin: Origin
    fields: Fields


def points_in(
    table: InputTable, options: ReadingOptions, unit: str, given: Any = None
) -> LabelledPoints:
    """Give the table's columns their meaning, and read them. `given` are the caller's weights."""
    if table.is_result:
        raise InputError(f"{table.source} is a result, which holds centres, not demand points")
    if given is not None or (table.stated and options.weight is None):
        options = replace(options, weight="none")
    weight = None
    if options.weight is not None and options.weight.casefold() != "none":
        weight = find_column(table, options.weight, "--weight")
    coordinates = find_coordinates(table, options, weight)
    if options.weight is None:
        weight = find_weight(table, coordinates.columns)
    used = (*coordinates.columns, *([] if weight is None else [weight]))
    drop_totals(table, list(used), options)
    own = own_system(table, coordinates)
    points, metric, system = _positions(table, coordinates, own, options)
    column = None if table.is_array else find_names(table, {*used, table.unpacked})
    fields, names = Fields(table, options, used), read_names(table, column)
    if weight is None:
        weights = None if given is None else fields.aligned(given, "weights", names)
        weighed_by = "1 each" if given is None else "as given"
    else:
        weights, weighed_by = _read_weights(table, weight, options), table.label(weight)
    notes = [
        _summary(table, coordinates, weighed_by, column, metric, unit, options.by_name),
        *_on_system(table, coordinates, points, system, options),
        *table.notes,
        *_advice(table, coordinates, options, weight, column),
    ]
    return LabelledPoints(
        points,
        weights,
        names,
        _axes(table, coordinates) if system == own else None,
        metric,
        system.name if system else None,
        list(dict.fromkeys(notes)),
        [*_on_guess(table, coordinates), *table.warnings],
        _reading(table, coordinates, weight, options) | {"metric": metric, "unit": unit},
        _origin(table, column, own),
        fields,
    )


def _positions(
    table: InputTable, coordinates: Coordinates, system: System | None, options: ReadingOptions
) -> tuple[Floats, str, System | None]:
    """Return the positions, their metric, and the system that they are then in."""
    by_format = table.metric == "great-circle" and not (table.holder and options.columns)
    spherical = by_format or coordinates.geographic
    spherical |= bool(system and (system.geographic or system.needs_unprojecting))
    metric = options.metric or ("great-circle" if spherical else "euclidean")
    metric = metric if coordinates.columns else "euclidean"
    on_globe = metric == "great-circle"
    moves = system is not None and on_globe and (system.needs_unprojecting or not system.geographic)
    points = read_coordinates(table, coordinates, options, on_globe and not moves)
    if system is not None and moves:
        points, system = in_system(table, points, system, WGS84), WGS84
    if on_globe:
        check_degrees(table, coordinates, points)
    return points, metric, system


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
    names = as_names(table.cells(column))
    return names if table.separator else ["" if name == UNSAVED else name for name in names]


def _axes(table: InputTable, coordinates: Coordinates) -> list[str] | None:
    titles = [table.title(column) for column in coordinates.columns]
    usable = len(set(titles)) == len(titles) and all(t and not t.isdigit() for t in titles)
    return titles if usable and not table.order_assumed else None


def _origin(table: InputTable, names: int | None, system: System | None) -> Origin:
    whole = table.whole or table
    all_names = None if table.kept is None else read_names(whole, names)
    crs = system.name if system else None
    stated = table.stated_crs if system or not table.system else None
    return Origin(len(whole), table.kept, all_names, table.library, table.index, crs, stated)


def _summary(
    table: InputTable,
    coordinates: Coordinates,
    weighed_by: str,
    names: int | None,
    metric: str,
    unit: str,
    by_name: bool,
) -> str:
    columns = coordinates.columns
    order = " (longitude, latitude)" * (metric == "great-circle" and not coordinates.geographic)
    held = table.holder and columns == table.coordinates and columns[0] > 0
    held = held or (table.unpacked is not None and columns == table.coordinates)
    origin = f"{table.holder}" if held else f"{table.labels(columns)}{order}"
    measure = f"great-circle, in {unit}" if metric == "great-circle" else metric
    parts = [
        *([f"Coordinates: {origin}."] if columns else []),
        f"Weights: {weighed_by}.",
        *([] if names is None else [f"Names: {table.label(names)}."]),
        *([] if by_name else [f"Metric: {measure}."]),
    ]
    return " ".join(parts)


def _on_system(
    table: InputTable,
    coordinates: Coordinates,
    points: Floats,
    system: System | None,
    options: ReadingOptions,
) -> list[str]:
    if system is not None:
        planar = "" if system.geographic else f", taken as planar; its unit is the {system.unit}"
        return [f"Coordinate system: {system}{planar}."]
    is_settled = options.metric or coordinates.geographic or table.metric or table.is_array
    written = (cell for column in coordinates.columns[:2] for cell in table.sample(column))
    if not (table.holder or any("." in cell or "," in cell for cell in written)):
        return []
    if is_settled or table.mark or table.order_assumed or not looks_like_degrees(points):
        return []
    return [
        "The coordinates may be degrees, but were taken as planar; if they are longitude and "
        "latitude, give --metric great-circle."
    ]


def _on_guess(table: InputTable, coordinates: Coordinates) -> list[str]:
    if not coordinates.guessed or table.holds_features:
        return []
    return [
        f"No column of {table.source} names a position, so {table.labels(coordinates.columns)} "
        f"{'were' if len(coordinates.columns) > 1 else 'was'} taken for the coordinates. That is a "
        "guess: --columns confirms or corrects it. A table of distances needs --distances."
    ]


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
        if column not in (*columns, weight, names, table.unpacked)
        and not is_label(title := table.title(column))
        and words(title) not in map(words, options.reserved)
        and (names_weight(title) or is_numeric(table, column) or _has_shapes(table, column))
        and not counts_rows(table, column)
    ]
    if unused and options.weight is None:
        notes.append(f"Not used: {table.labels(unused)}. --weight or --columns can choose them.")
    return notes


def _has_shapes(table: InputTable, column: int) -> bool:
    return any(map(is_geometry, table.sample(column)[:1]))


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
    if table.unpacked is not None or table.stated:
        chosen = options.columns and list(options.columns)
    else:
        fixed_by_format = not columns or (table.coordinates and not options.columns)
        chosen = None if fixed_by_format else [reference(column) for column in columns]
    given = {
        name: getattr(options, name) for name in ("decimal", "encoding", "sheet", "skip_incomplete")
    }
    return {
        "columns": chosen,
        "weight": "none" if weight is None else reference(weight),
        **{option: value for option, value in given.items() if value},
    }
