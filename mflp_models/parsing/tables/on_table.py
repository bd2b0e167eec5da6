"""Match the points, the sites and the existing centres to a table of distances."""

import numpy as np

from ...arrays import is_labelled
from ...distances import DistanceTable
from ...errors import InputError
from ...geometry import Indices
from ..cells.table import InputTable
from ..cells.vocabulary import names_weight
from ..formats.sources import is_file
from ..roles.draft import Draft, Keys, is_every_point, keys_of, listed_names
from ..roles.fields import Fields
from ..roles.matching import among_sites, best_key, not_sites, overlap, rows_named, shown
from ..roles.places import Places
from ..settings import SiteSettings
from .distance_tables import read_distances
from .matrices import count_gaps, rearranged
from .named_distances import Known, NamedDistances
from .table_doubts import doubt_huge_value, doubts_about, doubts_about_order


def measure_by_table(draft: Draft, settings: SiteSettings) -> None:
    """Read the table, and put its rows and columns in the order of the points and the sites."""
    given, options = draft.given, draft.options
    has_points = given["points"] is not None
    if has_points:
        draft.read_points(draft.table_of_points({}), by_name=True)
    point_keys = keys_of(draft.point_fields, given.get("names"))
    own_sites = given["sites"] is not None and not is_every_point(given["sites"])
    if own_sites:
        given["points"] = given["points"] if has_points else np.empty((0, 0))
        draft.take_sites(draft.read_places(given["sites"], "sites", known=[]))
    site_keys = keys_of(draft.site_fields, given.get("site_names"))
    site_keys = point_keys if is_every_point(given["sites"]) else site_keys
    point_count = len(given["points"]) if has_points else None
    site_count = len(given["sites"]) if own_sites else point_count if given["sites"] else None
    options = options.for_other_file() if has_points else options
    known = Known(options, settings, point_keys, site_keys, (point_count, site_count))
    table = read_distances(settings.distances, known)
    if settings.no_route != np.inf:
        doubt_huge_value(table)
        if settings.no_route is not None and not count_gaps(table.matrix):
            draft.notes.append(f"--no-route has no effect: no pair has {settings.no_route}.")
    if not has_points:
        if point_keys and table.points:
            rows = _matched(draft, table, 0, point_keys, len(point_keys["the names"]))
        else:
            rows = np.arange(table.matrix.shape[0])
        draft.read_points(_points_of(draft, table, rows), by_name=True)
        point_keys = keys_of(None, given["names"])
    else:
        rows = _matched(draft, table, 0, point_keys, len(given["points"]))
        given["names"] = given["names"] or _names_at(table.points, rows)
        _point_out_demand(draft, table)
    draft.hear(table.table)
    draft.warnings += doubts_about(table, knows_points=has_points, knows_sites=bool(site_keys))
    columns = _columns(draft, table, point_keys, site_keys)
    columns = _with_existing(draft, table, columns)
    given["table"] = DistanceTable(rearranged(table.matrix, rows, columns))
    missing = count_gaps(given["table"].matrix)
    named = f" ({shown(table.sites, 4)})" if table.sites and not site_keys else ""
    draft.notes.append(
        f"Distances: {len(rows):,} points by {len(columns):,} sites{named}, from {table.source}."
        + f" Pairs that have none, and so cannot serve: {missing:,}." * bool(missing)
    )


def _points_of(draft: Draft, table: NamedDistances, rows: Indices) -> InputTable:
    """Return the table's own points, with those further columns that have one value for each."""
    names = _names_at(table.points, rows)
    points = InputTable(table.source, [], [], names or range(len(rows)), "point", row_names=names)
    if table.point_rows is None or (rows < 0).any():
        return points
    cells = table.table
    points.library = cells.library
    if cells.index is not None and not table.is_long:
        points.index = cells.index[rows]
    varying = _add_constant_columns(points, table, table.point_rows, rows)
    if weights := [title for title in varying if names_weight(title)]:
        draft.warnings.append(
            f"In {table.source}, {shown(weights)} differs between the rows of one point, so it "
            "was not taken for its weight."
        )
    return points


def _add_constant_columns(
    places: InputTable, table: NamedDistances, owners: Indices, order: Indices
) -> list[str]:
    """Add each further column that has one value for each owner. Return the others' titles."""
    cells, varying = table.table, []
    places.separator, places.names_given = cells.separator, True
    for column in table.further:
        texts = np.array(cells.cells(column), dtype=object)
        filled = np.array([bool(text.strip()) for text in texts])  # It may be written only once.
        values = np.full(owners.max() + 1, "", dtype=object)
        values[owners[filled]] = texts[filled]
        if (values[owners] == texts)[filled].all():
            places.add_columns([cells.title(column)], [values[order].tolist()])
        else:
            varying.append(cells.title(column))
    return varying


def _point_out_demand(draft: Draft, table: NamedDistances) -> None:
    titles = [table.table.title(column) for column in table.further]
    is_unweighted = draft.given["weights"] is None and draft.options.weight is None
    if is_unweighted and (unused := list(filter(names_weight, titles))):
        draft.warnings.append(
            f"The weights come from the points alone, so {shown(unused)} in {table.source} was "
            "not used, and each point has the weight 1."
        )


def _names_at(names: list[str] | None, places: Indices) -> list[str] | None:
    return names and [names[place] if place >= 0 else "" for place in places]


def _columns(draft: Draft, table: NamedDistances, point_keys: Keys, site_keys: Keys) -> Indices:
    """Return each candidate site's column, and give the sites their names and positions."""
    given, count = draft.given, table.matrix.shape[1]
    if is_every_point(given["sites"]):
        draft.take_sites(Places(given["points"], given["names"], fields=draft.point_fields))
        return _matched(draft, table, 1, point_keys, len(given["points"]))
    if given["sites"] is not None or (site_keys and table.sites):
        count = len(site_keys["the names"] if given["sites"] is None else given["sites"])
        columns = _matched(draft, table, 1, site_keys, count)
        given["site_names"] = given["site_names"] or _names_at(table.sites, columns)
        given["sites"] = np.empty((count, 0)) if given["sites"] is None else given["sites"]
        return columns
    draft.take_sites(Places(np.empty((count, 0)), table.sites))
    if table.sites and table.site_rows is not None and table.further:
        own = InputTable(table.source, [], [], table.sites, "site", row_names=table.sites)
        _add_constant_columns(own, table, table.site_rows, np.arange(count))
        draft.site_fields = Fields(own, draft.options) if own.columns else None
    # Sites that are named as the points are those points. Numbers may match by chance.
    if table.sites and overlap(table.sites, point_keys) == count:
        key = best_key(table.sites, point_keys, table.source)
        if key and (count == len(given["points"]) or not all(map(str.isdecimal, table.sites))):
            draft.site_fields, draft.site_rows = (
                draft.point_fields,
                rows_named(table.sites, point_keys[key]),
            )
            given["sites"] = given["points"][draft.site_rows]
    return np.arange(count)


def _matched(draft: Draft, table: NamedDistances, axis: int, keys: Keys, count: int) -> Indices:
    """Return the table's row (axis 0) or column for each point or site, or -1 if it has none."""
    what, names = ("points", "sites")[axis], (table.points, table.sites)[axis]
    key = names and best_key(names, keys, table.source, table.titles[axis])
    if not names or not key:
        return _by_position(draft, table, axis, count)
    found = rows_named(keys[key], names)
    absent = [name for name, place in zip(keys[key], found, strict=True) if place < 0]
    known = set(keys[key])
    strangers = [name for name in names if name not in known]
    if absent and strangers and axis == 0:
        raise InputError(
            f"{table.source} has no distances for the points {shown(absent)} ({key}), and its "
            f"{shown(strangers)} match no point; names are compared as text, leading zeros too"
        )
    if absent:
        outcome = "so nothing can serve them" if axis == 0 else "so they can serve nothing"
        draft.warnings.append(
            f"{table.source} has no distances for the {what} {shown(absent)}, {outcome}."
        )
    if axis == 0 and strangers:
        draft.warnings.append(
            f"In {table.source}, {shown(strangers)} match no point, and were left out."
        )
    draft.notes.append(f"The {what} were matched to {table.source} by {key}.")
    return found


def _by_position(draft: Draft, table: NamedDistances, axis: int, count: int) -> Indices:
    what, names = ("points", "sites")[axis], (table.points, table.sites)[axis]
    own = draft.given.get(("names", "site_names")[axis])
    if names and own:
        raise InputError(
            f"none of the {what}' names ({shown(own)}) is among those of {table.source} "
            f"({shown(names)}); names are compared as text, leading zeros too"
        )
    for first in (0, 1) if names else ():
        if set(numbers := list(map(str, range(first, first + count)))) == set(names or ()):
            return rows_named(numbers, names or ())
    if table.is_long:
        raise InputError(
            f"{table.source} names its {what}, so the {what} need a column of those names"
        )
    if count != table.matrix.shape[axis]:
        turned = table.site_rows is not None
        lines, fits = ("rows", "columns")[axis ^ turned], count == table.matrix.shape[1 - axis]
        raise InputError(
            f"there are {count} {what}, but the table has {table.matrix.shape[axis]} {lines}"
            + "; --rows says whether its rows are the points or the sites" * fits
        )
    if draft.given["metric"] == "great-circle" and draft.given[what] is not None:
        draft.warnings += doubts_about_order(table, axis, draft.given[what])
    if not table.is_bare:
        draft.notes.append(f"The {what} were matched to {table.source} by their order.")
        numbers = list(map(str, range(count)))
        if table.table.index is not None and set(own or ()) == set(numbers) and own != numbers:
            draft.warnings.append(
                f"The {what} were matched to {table.source} by their order, although their index "
                "is in another. To match by index, give both the same names."
            )
    return np.arange(count)


def _with_existing(draft: Draft, table: NamedDistances, columns: Indices) -> Indices:
    """Find the existing centres among the sites or else among the table's other columns."""
    given, source = draft.given, draft.given["existing"]
    if source is not None and (is_file(source) or is_labelled(source) or listed_names(source)):
        keys = keys_of(draft.site_fields if draft.site_rows is None else None, given["site_names"])
        in_table = {"the table": table.sites} if table.sites else {}
        read = draft.read_places(source, "existing centres", [keys, in_table])
        draft.existing_fields = read.fields
        found = among_sites(read, given["sites"], keys, names_decide=True)
        nowhere = np.empty((table.matrix.shape[1], 0))
        if found is None and (own := among_sites(read, nowhere, in_table)) is not None:
            columns, found = draft.add_existing(read, own, columns, _names_at(table.sites, own))
        if found is None and not (read.places.shape[1] and given["sites"].shape[1]):
            raise not_sites(read, keys | in_table, "existing centres")
        given["existing"] = read.places if found is None else found
    if table.sites and (unused := np.setdiff1d(np.arange(len(table.sites)), columns)).size:
        strangers = shown([table.sites[column] for column in unused])
        draft.warnings.append(f"In {table.source}, {strangers} match no site, and were left out.")
    return columns
