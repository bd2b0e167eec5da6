"""Warn of tables of distances that can be read, but were probably meant otherwise."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...geometry import Floats, arcs, nearest_on_sphere, unit_vectors
from ...wording import counted
from ..cells.doubt import Reading, settle
from ..cells.vocabulary import (
    IDS,
    OTHER_LABELS,
    SITE_AMOUNTS,
    TOTALS,
    WEIGHTS,
    is_exactly,
    named_axes,
)
from ..roles.matching import rows_named, shown
from .matrices import blocks_of
from .named_distances import NamedDistances
from .wide_tables import id_titles

# How many times the next longest distance a repeated value must be to look like a placeholder.
_HUGE, _HUGE_IF_USUAL = 20, 1.5
_USUAL_PLACEHOLDERS = re.compile(r"9{3,}|32767|65535|214748364\d|429496729\d")
_SNAPPED = 1e-4  # radians, or about 600 m, by which a routing service may move any place
_NO_PLACES = (
    IDS | OTHER_LABELS | TOTALS | SITE_AMOUNTS | (WEIGHTS[0] | WEIGHTS[1]) - {"w"} | {"cost"}
)


def doubts_about(table: NamedDistances, knows_points: bool, knows_sites: bool) -> Iterator[str]:
    """Yield the warnings. A list of the points or of the sites has vouched for those."""
    if table.is_bare:
        return
    yield from _on_gaps(table)
    if table.is_long:
        return
    sides = (("points", table.points, knows_points), ("sites", table.sites, knows_sites))
    for what, names, known in sides:
        if not known and (odd := _odd_names(names or [])):
            yield (
                f"In {table.source}, {shown(odd)} was counted among the {what}; remove it if it "
                "is not one."
            )
    if table.table.separator and table.point_rows is None:
        as_written = replace(table, matrix=table.matrix.T, points=table.sites, sites=table.points)
        yield from _on_numbering(as_written, knows_sites, knows_points, ("site", "point"))
    elif table.table.separator:
        yield from _on_numbering(table, knows_points, knows_sites, ("point", "site"))


def _odd_names(names: list[str]) -> list[str]:
    ids = id_titles(names)
    odd = [name for name in names if is_exactly(name, _NO_PLACES) or name in ids]
    return odd + names * (len(names) == 2 and len(named_axes(names)) == 2)


def _on_numbering(
    table: NamedDistances, knows_rows: bool, knows_columns: bool, roles: tuple[str, str]
) -> Iterator[str]:
    """Names that are numbers look like distances."""
    row, column = table.matrix[0], table.matrix[:, 0]
    if table.sites is None and not knows_rows:
        is_size = row.tolist() == [len(column) - 1, len(row)]
        if _may_be_ids(row) if table.points else is_size or _counts(row) or _counts(row[1:]):
            yield (
                f"The first row of {table.source} was taken for distances. If it names the "
                f"{roles[1]}s, start it with the title {roles[0]}; if it counts them, remove it."
            )
    are_ids = _may_be_ids(column) if table.sites else _counts(column)
    if table.points is None and not knows_columns and are_ids:
        yield (
            f"The first column of {table.source} was taken for a {roles[1]}. If it names the "
            f"{roles[0]}s, give it the title {roles[0]}."
        )


def _may_be_ids(values: Floats) -> bool:
    are_whole = np.isfinite(values).all() and not (values % 1).any()
    return bool(are_whole and len(np.unique(values)) == len(values) > 1)


def _counts(values: Floats) -> bool:
    return len(values) > 2 and np.array_equal(values, values[0] + np.arange(len(values)))


def _on_gaps(table: NamedDistances) -> Iterator[str]:
    """Many tables leave out the diagonal or one half, and do not mean that there is no way."""
    if table.points and table.sites:
        places = sorted(set(table.points) & set(table.sites))
        is_square = len(places) == len(table.points) == len(table.sites)
        rows, columns = (rows_named(places, names) for names in (table.points, table.sites))
    else:
        is_square = table.matrix.shape[0] == table.matrix.shape[1]
        rows = columns = np.arange(table.matrix.shape[0] * is_square)
    if not len(rows):
        return
    if is_square and not _mask(table.matrix, lambda values: values < np.inf)[rows, columns].any():
        yield (
            f"{table.source} has no distance from a place to itself, so no site can serve its own "
            "point; add those pairs, with 0, if it can."
        )
    given = _mask(table.matrix, lambda values: (values > 0) & (values < np.inf))
    given = given[rows][:, columns]
    own = given.diagonal().sum()
    is_half = given.sum() - own >= max(2, len(rows) * (len(rows) - 1) / 2)
    if is_half and (given * given.T).sum() == own:
        yield (
            f"{table.source} gives each distance in one direction only. The other was taken as "
            "written, where a gap cannot serve; fill in both if they are the same."
        )


def _mask(matrix: Any, test: Callable[[Floats], np.ndarray]) -> Any:
    """Return where the test holds. A pair that a sparse matrix leaves out fails it."""
    if isinstance(matrix, np.ndarray):
        return test(matrix)
    return type(matrix)((test(matrix.data), matrix.indices, matrix.indptr), shape=matrix.shape)


def doubt_huge_value(table: NamedDistances) -> None:
    """Many programs write one huge number where there is no route."""
    longest = _longest_below(table.matrix, np.inf)
    next_longest = _longest_below(table.matrix, longest)
    value = repr(longest).removesuffix(".0")
    is_usual = _USUAL_PLACEHOLDERS.fullmatch(value.replace(".", ""))
    if not 0 < next_longest * (_HUGE_IF_USUAL if is_usual else _HUGE) < longest:
        return
    count = sum(np.count_nonzero(block == longest) for block in blocks_of(table.matrix))
    if count > 1 or (is_usual and next_longest * _HUGE < longest):
        meaning = f"{value}, the value of {counted(int(count), 'pair')}, is a distance"
        readings = [
            Reading(False, meaning, "--no-route inf", customary=True),
            Reading(True, "it stands for no route", f"--no-route {value}"),
        ]
        settle(table.table, readings)


def _longest_below(matrix: Any, limit: float) -> float:
    longest = (block.max(where=block < limit, initial=0) for block in blocks_of(matrix))
    return float(max(longest, default=0))


def doubts_about_order(table: NamedDistances, axis: int, places: Floats) -> Iterator[str]:
    """A routing service says from where it measured, which shows places in another order."""
    own = table.locations.get(axis)
    if own is None or own.shape != places.shape or not np.isfinite(own).all():
        return
    nearest = nearest_on_sphere(unit_vectors(places), unit_vectors(own), 1)
    misplaced = arcs(places, own) > _SNAPPED + 3 * arcs(places, own[nearest])
    if misplaced.any():
        what, first = ("point", "site")[axis], int(misplaced.argmax())
        yield (
            f"The {what}s were matched to {table.source} by their order, but {what} number "
            f"{first + 1} lies at its number {nearest[first] + 1}. Keep the order of the request."
        )
