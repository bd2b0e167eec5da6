"""Decide which columns hold the coordinates, the weights and the names."""

import re
from dataclasses import dataclass

from ...errors import InputError
from ..cells import vocabulary
from ..cells.identifiers import counts_rows, without_identifiers
from ..cells.spelling import degrees, stands_for_number
from ..cells.table import InputTable, quoted
from ..cells.values import missing_rows
from ..cells.vocabulary import AXES, is_exactly, is_id, is_label, mentions, names_weight, words
from ..options import ReadingOptions
from .lookalikes import refuse_lookalike
from .packed import only_packed, packed_columns, unpack

_GLOBE = ("longitude", "latitude")


@dataclass(frozen=True)
class Coordinates:
    """The coordinate columns, in the order x, y or longitude, latitude."""

    columns: tuple[int, ...]
    named: bool = False  # their names fix their order
    geographic: bool = False
    guessed: bool = False  # nothing but their numbers speaks for them


def find_column(table: InputTable, wanted: str, flag: str) -> int:
    """Return the column with this name or, failing that, this number from 1."""
    everything = range(len(table.columns))
    for spelling in (str, str.casefold, words):
        matches = [c for c in everything if spelling(table.title(c)) == spelling(wanted) != ()]
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise InputError(
                f"{table.source} has {len(matches)} columns named {quoted(wanted)}; "
                f"give {flag} a number instead"
            )
    if re.fullmatch(r"[0-9]{1,9}", wanted) and int(wanted) - 1 in everything:
        return int(wanted) - 1
    known = f"its columns are {table.labels(everything)}" if table.header else "it has no header"
    raise InputError(
        f"{flag}: {table.source} has no column {quoted(wanted)}; {known} "
        f"(numbers 1 to {len(everything)})"
    )


def find_coordinates(table: InputTable, options: ReadingOptions, weight: int | None) -> Coordinates:
    """Return the columns that the user, the format or the header names, or the numeric ones."""
    if options.columns:
        return _chosen_coordinates(table, options.columns, options.metric, weight)
    if table.coordinates:
        if weight in table.coordinates:
            raise InputError(f"--weight: {table.label(weight)} is a coordinate of {table.source}")
        return _own_coordinates(table)
    reserved = [words(name) for name in options.reserved]
    free = [
        c
        for c in range(len(table.columns))
        if c != weight and words(table.title(c)) not in reserved
    ]
    if table.is_array:
        return Coordinates(_numeric_coordinates(table, free))
    packed = packed_columns(table, free)
    try:
        named = _named_coordinates(table, [column for column in free if column not in packed])
    except InputError:
        if not packed and not options.by_name:
            raise
        named = None
    if named and (not packed or _are_plainly_named(table, named)):
        return named
    numeric = [column for column in free if is_numeric(table, column)]
    if not packed and len(numeric) < 2 + (weight is None) and not options.by_name:
        packed = packed_columns(table, free, plain_too=True)
    if packed:
        unpack(table, only_packed(table, packed), options.metric)
        return _own_coordinates(table)
    is_bare_pair = not table.header and len(numeric) == 2
    if options.by_name and not (
        is_bare_pair and any("." in cell for cell in table.sample(numeric[0]))
    ):
        return Coordinates((), named=True)
    if table.weight is None:
        refuse_lookalike(table, numeric, weighted=weight is not None)
    columns = _numeric_coordinates(table, free)
    return Coordinates(columns, guessed=_is_guess(table, columns))


def _chosen_coordinates(
    table: InputTable, names: tuple[str, ...], metric: str | None, weight: int | None
) -> Coordinates:
    halves_of = {name[:-2] for name in names if name.endswith((".1", ".2"))}
    wholes = [c for c in range(len(table.columns)) if table.label(c) in halves_of]
    if wholes and not set(names) <= set(table.header or ()) and packed_columns(table, wholes, True):
        doubts = list(table.warnings)
        unpack(table, wholes[0], metric)
        table.warnings, table.metric = doubts, None  # The user has given the order.
    chosen = [find_column(table, name, "--columns") for name in names]
    if len(set(chosen)) < len(chosen):
        raise InputError(f"--columns names a column twice: {table.labels(chosen)}")
    if weight in chosen:
        raise InputError(f"{table.label(weight)} is in both --columns and --weight")
    if len(chosen) == 1 and packed_columns(table, chosen, plain_too=True):
        table.system = None if table.coordinates else table.system  # That was another geometry's.
        unpack(table, chosen[0], metric)
        return _own_coordinates(table)
    return in_axis_order(table, chosen)


def _own_coordinates(table: InputTable) -> Coordinates:
    geographic = table.system.geographic if table.system else table.metric == "great-circle"
    return Coordinates(table.coordinates or (), not table.order_assumed, geographic)


def _are_plainly_named(table: InputTable, named: Coordinates) -> bool:
    """Tell X and Y, or store_lat and store_lon, from names that only mention an axis."""
    titles = [table.title(column) for column in named.columns]
    exact = all(any(is_exactly(title, names) for names in AXES.values()) for title in titles)
    filled = all(is_numeric(table, column) for column in named.columns)
    return filled and (exact or named.geographic)


def _is_guess(table: InputTable, columns: tuple[int, ...]) -> bool:
    """A bare list of pairs leaves nothing to guess, and neither does a column such as "km"."""
    if not table.header:
        return len(columns) > 2
    on_a_line = len(columns) == 1 and mentions(table.title(columns[0]), vocabulary.ON_A_LINE)
    may_be_pairs = table.separator == "," and any("," in cell for cell in table.sample(columns[0]))
    return may_be_pairs or not on_a_line


def find_weight(table: InputTable, taken: tuple[int, ...]) -> int | None:
    """Return the column that the format or the header marks as the weights."""
    if table.weight is not None:
        return None if table.weight in taken else table.weight
    free = [column for column in range(len(table.columns)) if column not in taken]
    for names in vocabulary.WEIGHTS:
        matches = [column for column in free if is_exactly(table.title(column), names)]
        matches = matches or [
            column
            for column in _mentioning(table, free, names)
            if names_weight(table.title(column))
        ]
        if len(matches) > 1:
            raise InputError(
                f"{table.source}: the weights could be any of {table.labels(matches)}; "
                "choose with --weight COL, or --weight none"
            )
        if matches:
            return matches[0]
    return None


def find_names(table: InputTable, taken: set[int | None]) -> int | None:
    """Return the column that best names the points: a name, other text, or an id."""
    if table.names_given:
        return None
    free = [c for c in range(len(table.columns)) if c not in taken and table.sample(c)]
    texts = [column for column in free if not is_numeric(table, column)]
    name, place = vocabulary.NAMES
    choices = [
        *(column for column in free if is_exactly(table.title(column), name)),
        *(column for column in texts if mentions(table.title(column), name)),
        # "Store" goes before "Store #".
        *(column for column in texts + free if is_exactly(table.title(column), place)),
    ]
    if table.row_names is None:
        choices += [column for column in free if is_id(table.title(column))]
        choices += [column for column in texts if _is_varied(table.sample(column))]
    return choices[0] if choices else None


def is_numeric(table: InputTable, column: int) -> bool:
    """Tell whether a column is meant to hold numbers, even if some cells are bad."""
    cells = table.sample(column)
    numbers = sum(stands_for_number(cell) or degrees(cell, "NSEW") is not None for cell in cells)
    return numbers > 0 and numbers >= len(cells) / 2


def in_axis_order(table: InputTable, chosen: list[int]) -> Coordinates:
    """Order the columns by their names, if those are the names of axes."""
    for axes in (_GLOBE, ("x", "y"), ("x", "y", "z")):
        matches = [[c for c in chosen if mentions(table.title(c), AXES[axis])] for axis in axes]
        ordered = tuple(match[0] for match in matches if len(match) == 1)
        if len(ordered) == len(axes) and sorted(ordered) == sorted(chosen):
            return Coordinates(ordered, True, axes == _GLOBE)
    return Coordinates(tuple(chosen))


def _named_coordinates(table: InputTable, free: list[int]) -> Coordinates | None:
    if not table.header:
        return None
    numbered = {words(table.title(column)): column for column in free}
    series = [numbered.get(("x", str(n))) for n in range(("x", "0") not in numbered, len(free) + 1)]
    series = series[: series.index(None)] if None in series else series
    exact = {
        axis: [column for column in free if is_exactly(table.title(column), names)]
        for axis, names in AXES.items()
    }
    loose = {axis: exact[axis] or _mentioning(table, free, AXES[axis]) for axis in AXES}
    for found in (exact, loose):
        for first, second in (_GLOBE, ("x", "y")):
            if found[first] and found[second] and found[first] != found[second]:
                if found is loose and len(series) > 1 and len(found[second]) == 1:
                    break  # x1, x2, ... and a response y
                has_z = first == "x" and any(not missing_rows(table, c).all() for c in found["z"])
                axes = [first, second, *["z"] * has_z]
                columns = tuple(_only(table, found[axis], axis) for axis in axes)
                return Coordinates(columns, True, first == "longitude")
    for axis, other in (_GLOBE, _GLOBE[::-1]):
        if any(words(table.title(column))[0].startswith(axis[:3]) for column in exact[axis]):
            raise InputError(
                f"{table.source} has a {axis} column but no {other} column; "
                "name the coordinates with --columns"
            )
    if len(series) > 1:
        return Coordinates(tuple(column for column in series if column is not None), True)
    return None


def _only(table: InputTable, matches: list[int], axis: str) -> int:
    if len(matches) > 1:  # R calls its column of row numbers X
        matches = [column for column in matches if not counts_rows(table, column)] or matches
    if len(matches) > 1:
        numbers = ", ".join(f"{table.label(column)} ({column + 1})" for column in matches[:8])
        raise InputError(f"{table.source}: {axis} could be any of {numbers}; choose with --columns")
    return matches[0]


def _mentioning(table: InputTable, columns: list[int], names: frozenset[str]) -> list[int]:
    return [
        column
        for column in columns
        if mentions(table.title(column), names)
        and not is_label(table.title(column))
        and is_numeric(table, column)
    ]


def _numeric_coordinates(table: InputTable, free: list[int]) -> tuple[int, ...]:
    """Take every column of numbers that is not an id, a code or a weight."""
    if table.is_array:
        columns = free
    else:
        columns = [
            column
            for column in free
            if (not table.header or table.title(column))
            and column != table.weight
            and not is_label(table.title(column))
            and not names_weight(table.title(column))
            and is_numeric(table, column)
        ]
        columns = without_identifiers(table, columns)
    several = sum(bool(table.title(column)) for column in free) > 1
    if not columns or (
        len(columns) == 1
        and several
        and not mentions(table.title(columns[0]), vocabulary.ON_A_LINE)
    ):
        raise InputError(
            f"{table.source}: no coordinates found among {table.labels(free) or 'its columns'}; "
            "call them x and y, or latitude and longitude, or name them with --columns"
        )
    return tuple(columns)


def _is_varied(cells: list[str]) -> bool:
    """Tell names from a remark or a category, which repeat."""
    return len(set(cells)) > len(cells) / 2
