"""Tell which ways a road is open, by a column of one-way codes or of costs for the way back."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...geometry import Floats
from ..cells.doubt import Reading, settle
from ..cells.spelling import is_missing
from ..cells.table import InputTable, Stored, quoted
from ..cells.values import read_numbers
from ..cells.vocabulary import mentions, words
from ..options import ReadingOptions
from ..settings import SiteSettings

# Whether a road is open from its first end, and from its second.
_BOTH, _FORWARD, _BACKWARD, _CLOSED = (True, True), (True, False), (False, True), (False, False)
_Codes = dict[str, tuple[bool, bool]]
_USUAL: _Codes = {
    code: ways
    for codes, ways in (
        ("true yes y ja oui 1 ft forward", _FORWARD),
        ("false no n nein non 0 2 b both unknown reversible alternating", _BOTH),
        ("-1 tf reverse reversed backward", _BACKWARD),
    )
    for code in codes.split()
} | {"": _BOTH}
_FROM_AND_TO: _Codes = {"f": _FORWARD, "t": _BACKWARD}
_TRUE_AND_FALSE: _Codes = {"t": _FORWARD, "f": _BOTH}
_FLAG_TITLES = ("oneway", "directed", "isoneway", "onewaycode", "einbahn", "einbahnstrasse")
_DIRECTION_WORDS = frozenset(("direction", "dir", "reverse", "backward"))
_BACK_WORDS = frozenset(("reverse", "rev", "back", "backward"))
_OPPOSITE_WORDS = {"ft": "tf", "ab": "ba", "forward": "backward"}


class Ways(NamedTuple):
    """Each row's length in either direction, which is infinite where that is closed."""

    forward: Floats
    backward: Floats
    stated_by: str  # the columns or the flag that settled the directions, if any did
    has_own_backward: bool = False  # a column gives each row's way back its own length


def flag_columns(table: InputTable) -> list[int]:
    """Return the columns that say which roads are one-way."""
    everything = range(len(table.columns))
    titled = [c for c in everything if "".join(words(table.title(c))) in _FLAG_TITLES]
    # A direction may also be a bearing or a bus's, so there the codes must speak for themselves.
    return titled or [
        column
        for column in everything
        if mentions(table.title(column), frozenset(("dir", "direction")))
        and _are_direction_codes(set(_codes_in(table, column)) - {""})
    ]


def _are_direction_codes(codes: set[str]) -> bool:
    by_letters = codes <= {"b", "f", "t", "ft", "tf", "n"} and bool(codes - {"b", "n"})
    return by_letters or (codes <= {"-1", "0", "1"} and "-1" in codes)


def reverse_columns(table: InputTable) -> dict[int, int]:
    """Pair each column such as cost or FT_Minutes with one such as reverse_cost or TF_Minutes."""
    columns = {words(table.title(column)): column for column in range(len(table.columns))}
    pairs = {}
    for title, column in columns.items():
        bare = tuple(word for word in title if word not in _BACK_WORDS)
        # A Shapefile cuts its titles to ten letters.
        bare = ("cost",) if title in (("rcost",), ("reverse", "co")) else bare
        if bare and bare != title and bare in columns:
            pairs[columns[bare]] = column
        opposite = tuple(_OPPOSITE_WORDS.get(word, word) for word in title)
        if len(title) > 1 and opposite != title and opposite in columns:
            pairs[column] = columns[opposite]
    return pairs


def read_ways(
    table: InputTable, column: int | None, options: ReadingOptions, settings: SiteSettings
) -> Ways:
    """Read the lengths in a column each way. Without a column, an open way has the length 1."""
    reverse = reverse_columns(table)
    if column in reverse:
        used = [reverse[column]]
        forward = _lengths(table, column, options, settings.no_route, signed=True)
        backward = _lengths(table, used[0], options, settings.no_route, signed=True, gaps="-1")
    else:
        forward = backward = (
            np.ones(len(table))
            if column is None
            else _lengths(table, column, options, settings.no_route)
        )
        # pgRouting closes a way in its costs, whichever column has the length.
        costs = next(
            (pair for pair in reverse.items() if "cost" in words(table.title(pair[0]))), ()
        )
        used = list(costs[1:])
        if costs:
            there, back = (_lengths(table, c, options, settings.no_route, True, "0") for c in costs)
            forward, backward = (np.where(np.isinf(c), c, forward) for c in (there, back))
    if settings.directed is False:
        shorter = np.minimum(forward, backward)
        return Ways(shorter, shorter, "--undirected")
    has_costs = bool(used)
    is_open = np.ones((len(table), 2), dtype=bool)
    flags = flag_columns(table)
    if flags and (codes := _codes_in(table, flags[0])) and any(codes):
        is_open = _decoded(table, flags, codes, has_costs, bool(settings.directed))
        used.insert(0, flags[0])
    if settings.directed and not has_costs:
        if used and is_open.all(axis=1).any():
            table.warnings.append(
                f"--directed makes every edge one-way, also those that {table.labels(used)} calls "
                "two-way. Without the flag, that column counts."
            )
        is_open[:, 1] &= ~is_open[:, 0]
    elif not used:
        _warn_of_unused(table, flags)
    return Ways(
        np.where(is_open[:, 0], forward, np.inf),
        np.where(is_open[:, 1], backward, np.inf),
        "--directed" if settings.directed and not has_costs else table.labels(used),
        column in reverse,
    )


def _lengths(
    table: InputTable,
    column: int,
    options: ReadingOptions,
    no_route: float | None,
    signed: bool = False,
    gaps: str | None = None,
) -> Floats:
    """Return lengths, with infinity for `no_route` and, if they are `signed`, for any below 0."""
    if gaps is not None:
        cells = list(table.columns)
        cells[column] = [Stored(gaps) if is_missing(c) else c for c in table.cells(column)]
        table = replace(table, columns=cells)
    values = read_numbers(table, column, options, no_route=no_route)
    values[signed & (values < 0)] = np.inf
    if (values < 0).any():
        row = int((values < 0).argmax())
        advice = f"if that means a closed road, give --no-route {values[row]:g}"
        raise table.error(row, column, f"{values[row]:g} is negative; {advice}")
    return values


def _codes_in(table: InputTable, column: int) -> list[str]:
    cells = table.cells(column)
    codes = {c: "" if is_missing(c) else c.strip().casefold().removesuffix(".0") for c in {*cells}}
    return [codes[cell] for cell in cells]


def _decoded(
    table: InputTable, flags: list[int], codes: list[str], has_costs: bool, directed: bool
) -> np.ndarray:
    """Return for each row whether it is open forward, and backward."""
    column, found = flags[0], set(codes)
    meanings = dict(_USUAL)
    if found & {"ft", "tf", "b"} and not found & {"y", "yes"}:
        meanings["n"] = _CLOSED  # as ArcGIS has it
    if found & {"f", "t"}:
        meanings |= _letters(table, column, found, directed)
    if unknown := found - set(meanings):
        row = min(map(codes.index, unknown))
        raise table.error(
            row,
            column,
            f"{quoted(table.cells(column)[row])} is no one-way code; it must be true or false, "
            "B, FT or TF, or -1. --undirected ignores the column",
        )
    if not (has_costs or directed):
        _warn_of_numbers(table, column, found)
    ways = np.array([meanings[code] for code in codes])
    if len(flags) > 1 and not (has_costs or directed):
        others = [_USUAL.get(code) for code in _codes_in(table, flags[1])]
        if others != list(map(tuple, ways.tolist())):
            table.warnings.append(
                f"In {table.source}, {table.labels(flags[:2])} disagree on which roads are "
                f"one-way, and {table.label(column)} was used. Keep only the right one."
            )
    return ways


def _letters(table: InputTable, column: int, found: set[str], directed: bool) -> _Codes:
    """T and F are "to" and "from" in GIS data, but "true" and "false" in R and PostgreSQL."""
    title, written = words(table.title(column)), {cell.strip() for cell in table.cells(column)}
    is_geofabrik = ("fclass",) in map(words, table.header or ())
    if found & {"b", "ft", "tf", "n"} or is_geofabrik or {"dir", "direction"} & set(title):
        return _FROM_AND_TO
    if title[0] in ("directed", "is") or not written & {"T", "F"} or found & {"true", "false"}:
        return _TRUE_AND_FALSE
    if directed:
        return _TRUE_AND_FALSE
    label = table.label(column)
    # A column of truth values is seldom left empty, and ArcGIS does so for two-way roads.
    sides = f"F in {label} means along the edge and T against it", "FT for F and TF for T"
    truth = "they mean false and true", "false for F and true for T"
    readings = [Reading(_FROM_AND_TO, *sides, customary="" in written)]
    return settle(table, [*readings, Reading(_TRUE_AND_FALSE, *truth)])


def _warn_of_numbers(table: InputTable, column: int, found: set[str]) -> None:
    """Other programs write 2 for a road against its line, and -1 for true."""
    label, against = table.label(column), "one-way against the edge"
    if {"0", "2"} <= found and "-1" not in found:
        usual = Reading(_BOTH, f"2 in {label} means two-way", "writing 0", customary=True)
        settle(table, [usual, Reading(_BACKWARD, f"it means {against}", "-1 for 2")])
    elif found - {""} == {"0", "-1"}:
        usual = Reading(_BACKWARD, f"-1 in {label} means {against}", "writing TF", customary=True)
        settle(table, [usual, Reading(_FORWARD, "it means true", "1 for -1")])


def _warn_of_unused(table: InputTable, empty_flags: list[int]) -> None:
    everything = range(len(table.columns))
    if blank := [c for c in empty_flags if words(table.title(c)) == ("directed",)]:
        doubt = f"{table.labels(blank)}, which is empty"
    elif hints := [c for c in everything if mentions(table.title(c), _DIRECTION_WORDS)]:
        doubt = f"{table.labels(hints)}, which was not used"
    else:
        return
    table.warnings.append(
        f"{table.source} has {doubt}: each edge was taken as two-way. --directed or --undirected "
        "settles that, and so does a column oneway, true or false."
    )
