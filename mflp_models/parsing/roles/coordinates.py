"""Read the coordinate columns as positions: complete, in range, and in the right system."""

import numpy as np

from ...errors import InputError
from ...geometry import Floats
from ..cells.spelling import UNSAVED
from ..cells.systems import System, converted
from ..cells.table import InputTable, listed, shorten
from ..cells.values import missing_rows, read_numbers
from ..options import ReadingOptions
from .columns import Coordinates


def read_coordinates(
    table: InputTable, coordinates: Coordinates, options: ReadingOptions, in_degrees: bool
) -> Floats:
    """Return each row's coordinates. With `skip_incomplete`, rows without any are dropped."""
    columns = coordinates.columns
    if in_degrees and len(columns) != 2:
        raise InputError(
            f"great-circle distance needs a longitude and a latitude, but the coordinates of "
            f"{table.source} are {table.labels(columns)}; choose two with --columns"
        )
    angles = ("longitude", "latitude") if in_degrees or coordinates.geographic else ()

    def read() -> Floats:
        points = np.empty((len(table), len(columns)))
        for axis, column in enumerate(columns):
            points[:, axis] = read_numbers(table, column, options, angles[axis] if angles else None)
        return points

    try:
        return read()
    except InputError:  # Only now, since looking for gaps would slow every complete file.
        if not _leave_out_incomplete(table, columns, options):
            raise
    return read()


def _leave_out_incomplete(
    table: InputTable, columns: tuple[int, ...], options: ReadingOptions
) -> bool:
    """Drop or refuse the rows without a position. Tell whether there were any."""
    gaps = np.column_stack([missing_rows(table, column) for column in columns])
    rows = np.flatnonzero(gaps.any(axis=1)).tolist()
    if not rows:
        return False
    plural = len(rows) > 1
    count = f"{len(rows):,} {'rows have' if plural else 'row has'} no position"
    word = table.position_word + "s" * (plural and table.position_word != "index")
    places = [shorten(str(table.positions[row])) for row in rows]
    is_network = table.graph is not None and options.by_name
    if options.skip_incomplete and len(rows) < len(table) and not is_network:
        table.notes.append(
            f"{count}, and {'were' if plural else 'was'} left out: {word} {listed(places, 100)}."
        )
        table.leave_out(rows)
        return True
    remedy = f"--skip-incomplete leaves {'them' if plural else 'it'} out"
    remedy = remedy if len(rows) < len(table) else "no row has one"
    if len(columns) > 2 and gaps.any(axis=0).sum() == 1:
        remedy += ", or --columns names the coordinates without that column"
    if is_network:
        remedy = "on a network, give every node one, or none"
    summary = f"{count} ({word} {listed(places)}); {remedy}"
    if table.holder and columns == table.coordinates:
        raise InputError(f"{table.place(rows[0])}: {table.holder} is missing. {summary}")
    column = columns[int(gaps[rows[0]].argmax())]
    cell = table.cells(column, slice(rows[0], rows[0] + 1))[0].strip()
    if cell in ("", UNSAVED):
        cause = "the formula has no saved value" if cell else "the cell is empty"
    else:
        cause = f"'{cell}' is not a {'finite ' * (cell.lower() == 'nan')}number"
    raise table.error(rows[0], column, f"{cause}. {summary}")


def own_system(table: InputTable, coordinates: Coordinates) -> System | None:
    """Return the table's coordinate system, if these are the columns that it describes."""
    system = table.system
    if table.coordinates:
        return system if set(coordinates.columns) == set(table.coordinates) else None
    # A projected graph keeps lat and lon beside its x and y.
    misfit = system and coordinates.geographic and not system.geographic
    return None if misfit or len(coordinates.columns) < 2 else system


def in_system(table: InputTable, points: Floats, source: System, target: System) -> Floats:
    """Convert the rows' positions, and say so."""
    if source.name == target.name:
        return points
    moved = converted(points, source.name, target.name)
    if (lost := ~np.isfinite(moved).all(axis=1)).any():
        raise InputError(
            f"{table.place(int(lost.argmax()))}: the position cannot be converted from {source} "
            f"to {target}; is that the right coordinate system?"
        )
    table.notes.append(f"{table.source} was converted from {source} to {target}.")
    return moved


def check_degrees(table: InputTable, coordinates: Coordinates, points: Floats) -> None:
    """Refuse what is no longitude and latitude, and warn of radians and of rows at (0, 0)."""
    sizes = np.abs(points)
    for axis, name, limit in ((1, "latitude", 90), (0, "longitude", 360)):
        if (outside := sizes[:, axis] > limit).any():
            row = int(outside.argmax())
            advice = _advice(table, coordinates, sizes, outside, axis)
            problem = f"{name} {points[row, axis]:.10g} is out of range (-{limit} to {limit})"
            raise table.error(row, coordinates.columns[axis], f"{problem}; {advice}")
    # In degrees, all of this range is open sea.
    if table.system is None and (sizes <= (2 * np.pi, np.pi / 2)).all() and (points % 0.5).any():
        table.warnings.append(
            f"All of {table.source} lies at sea, within a few degrees of (0, 0). If its "
            "coordinates are radians, multiply them by 180/π; if planar, give --metric euclidean."
        )
    if len(rows := np.flatnonzero((sizes[:, 0] == 0) & (sizes[:, 1] == 0))):
        first = f"{table.position_word} {shorten(str(table.positions[rows[0]]))}"
        count = (
            f"{len(rows):,} rows of {table.source} lie"
            if len(rows) > 1
            else f"1 row of {table.source} lies"
        )
        table.warnings.append(
            f"{count} at exactly (0, 0), {'first ' * (len(rows) > 1)}at {first}. That is open sea, "
            "and often stands for a position that is not known."
        )


def _advice(
    table: InputTable, coordinates: Coordinates, sizes: Floats, outside: np.ndarray, axis: int
) -> str:
    """A fault of the columns shows in many rows; a placeholder or a slip, in a few."""
    odd, other = sizes[outside, axis], sizes[outside, 1 - axis]
    nines = all(f"{value:.6f}".startswith("99") for value in np.unique(odd)[:3])
    placeholder = len(np.unique(odd)) == 1 and (nines or ((other == 0) | (other == odd)).all())
    if placeholder or outside.mean() < 0.1 or (len(odd) == 1 and len(sizes) > 3):
        return "correct it or, if it stands for no position, empty it and give --skip-incomplete"
    if sizes[:, 0].max() > 90 or sizes[:, 1].max() > 180:
        return "if these are not degrees, give --metric euclidean"
    if table.holder and not table.order_assumed:
        return f"the two coordinates in {table.holder} look swapped"
    if coordinates.named:
        return "the latitude and longitude columns look swapped, so exchange their names"
    swapped = ",".join(
        table.title(column) if table.holder else str(column + 1)
        for column in reversed(coordinates.columns)
    )
    return f"the columns look swapped: longitude comes first, so give --columns {swapped}"
