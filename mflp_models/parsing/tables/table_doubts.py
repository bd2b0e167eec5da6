"""Warn of tables of distances that can be read, but were probably meant otherwise."""

from collections.abc import Iterator

import numpy as np

from ...geometry import Floats
from ..cells.vocabulary import (
    IDS,
    OTHER_LABELS,
    POINT_WORDS,
    SITE_WORDS,
    TOTALS,
    WEIGHTS,
    is_exactly,
    mentions,
    named_axes,
    words,
)
from ..roles.matching import rows_named, shown
from .distance_tables import NamedDistances

_AMOUNTS = frozenset(("capacity", "supply", "fixedcost", "openingcost", "cost"))
_NO_PLACES = IDS | OTHER_LABELS | TOTALS | _AMOUNTS | WEIGHTS[0] | (WEIGHTS[1] - {"w"})


def doubts_about(table: NamedDistances, knows_points: bool, knows_sites: bool) -> Iterator[str]:
    """Yield the warnings. A list of the points or of the sites has vouched for those."""
    if table.table is None:
        return
    yield from _on_gaps(table)
    if table.is_long:
        is_titled = mentions(table.titles[0], POINT_WORDS) or mentions(table.titles[1], SITE_WORDS)
        if (
            not (knows_points or knows_sites or is_titled)
            and len(table.matrix) < table.matrix.shape[1]
        ):
            yield (
                f"{table.source} has more sites than points as it was read. If it lists the site "
                "first, call its columns point and site."
            )
        return
    sides = (("points", table.points, knows_points), ("sites", table.sites, knows_sites))
    for what, names, known in sides:
        if not known and (odd := _odd_names(names or [])):
            yield (
                f"In {table.source}, {shown(odd)} was counted among the {what}; remove it if it "
                "is not one."
            )
    if table.table.separator:
        yield from _on_numbering(table, knows_points, knows_sites)


def _odd_names(names: list[str]) -> list[str]:
    odd = [name for name in names if is_exactly(name, _NO_PLACES) or words(name)[-1:] == ("id",)]
    return odd + names * (len(names) == 2 and len(named_axes(names)) == 2)


def _on_numbering(table: NamedDistances, knows_points: bool, knows_sites: bool) -> Iterator[str]:
    """Names that are numbers look like distances."""
    row, column = table.matrix[0], table.matrix[:, 0]
    if table.sites is None and not knows_points:
        is_size = row.tolist() == [len(column) - 1, len(row)]
        if _may_be_ids(row) if table.points else is_size or _counts(row) or _counts(row[1:]):
            yield (
                f"The first row of {table.source} was taken for distances. If it names the sites, "
                "start it with the title point; if it counts them, remove it."
            )
    are_ids = _may_be_ids(column) if table.sites else _counts(column)
    if table.points is None and not knows_sites and are_ids:
        yield (
            f"The first column of {table.source} was taken for a site. If it names the points, "
            "give it the title point."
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
        is_square = len(table.matrix) == table.matrix.shape[1]
        rows = columns = np.arange(len(table.matrix) * is_square)
    if is_square and np.isinf(table.matrix[rows, columns]).all():
        yield (
            f"{table.source} has no distance from a place to itself, so no site can serve its own "
            "point; add those pairs, with 0, if it can."
        )
    given = ((table.matrix > 0) & np.isfinite(table.matrix))[np.ix_(rows, columns)]
    np.fill_diagonal(given, False)
    one_way = np.count_nonzero(given)
    if one_way >= max(2, len(rows) * (len(rows) - 1) / 2) and not (given & given.T).any():
        yield (
            f"{table.source} gives each distance in one direction only. The other was taken as "
            "written, where a gap cannot serve; fill in both if they are the same."
        )
