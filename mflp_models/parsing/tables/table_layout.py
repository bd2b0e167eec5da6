"""Tell how a table of distances is laid out: its header, and which columns name places."""

import numpy as np

from ...errors import InputError
from ..cells.table import InputTable, as_names
from ..cells.vocabulary import LENGTHS, SITE_WORDS, is_exactly, mentions
from ..roles.draft import Keys
from ..roles.header_rows import first_row
from ..roles.matching import overlap
from ..roles.named_cells import holds_distances, is_all_text, is_distance
from .named_distances import Known
from .pair_columns import PairColumns, is_padded, titles_points

CANNOT_SERVE = ("inf", "missing")


def has_header(table: InputTable, known: Known) -> bool:
    """Tell whether the first row names the columns."""
    width, turned = len(table.columns), known.settings.rows == "sites"
    points, sites = (known.sites, known.points) if turned else (known.points, known.sites)
    corner, *first = first_row(table)
    if any(not name.isdecimal() for name in known.settings.pairs or ()):
        return True
    numeric = [any(map(is_distance, table.cells(column, slice(1, 50)))) for column in range(width)]
    is_point = overlap([corner], points) or corner in as_names(table.cells(0, slice(1, None)))
    if corner and is_point and any(map(is_distance, first[-1:])):
        return False
    titles = zip(numeric, (corner, *first), strict=True)
    if any(flag and not is_distance(cell) for flag, cell in titles):
        return True
    if not any(map(is_distance, first)) and width > 1:  # so it gives no distance
        return True
    if not corner:  # unless the whole diagonal is blank
        diagonal = [table.cells(c, slice(c, c + 1))[0] for c in range(min(width, len(table), 20))]
        return width != len(table) or any(map(str.strip, diagonal))
    # Sites may be numbered. A header then has a title such as "point" in its corner.
    rows = as_names(table.cells(0, slice(1, None)))
    are_sites = overlap(first, sites or points) == len(first) > 1
    are_sites |= any(map(is_padded, first)) and len(set(map(len, first))) == 1
    are_rows = sorted(first) == sorted(rows) or overlap(rows, points) == len(rows) > 0
    is_header = titles_points(corner) or are_sites or are_rows
    is_header |= turned and mentions(corner, SITE_WORDS) and not any(map(str.isdigit, corner))
    return is_header and not is_distance(corner) and all(numeric[1:])


def lists_pairs(table: InputTable, choice: PairColumns, known: Known) -> bool:
    """Tell a long table from a wide one, which has one row for each point."""
    width, titles = len(table.columns), table.header or []
    names, naming, measured = choice.names, choice.naming, bool(choice.measures)
    points, sites = known.points, known.sites
    repeating = [column for column in names if names[column].repeats]
    if len(choice.measures) == 1 and choice.repeats_points():
        return True
    if len(naming) > 1:
        if set(naming) <= set(repeating):
            return True
        if set(naming).isdisjoint(repeating):
            return len(table) == 1 or (measured and any(mentions(t, SITE_WORDS) for t in titles))
        # One site serves all, or the rows are numbered. Text among numbers is a bad distance.
        is_mixed = any(any(map(is_distance, names[c].distinct)) for c in naming if c in repeating)
        is_mixed &= not holds_distances(table, max(set(naming) & set(repeating)))
        return measured or (width == len(naming) + 1 and not is_mixed)
    # At least one of the two ends has numbers for names, and a title that tells nothing.
    candidates = [c for c in names if c in naming or table.title(c) or not titles][:2]
    numbered = [column for column in candidates if column not in naming]
    if len(candidates) < 2 or len(numbered) + len(naming) > 2 or table.row_names is not None:
        return False
    if not all(name.isdecimal() for column in numbered for name in names[column].distinct):
        return False
    first, second = (names[column] for column in candidates)
    pairs = len(np.unique(first.codes * len(second) + second.codes))
    one_site = width == 3 and len(second) == 1 and len(table) > 2
    both_repeat = one_site or set(candidates) <= set(repeating)
    if measured:
        return both_repeat or (width == 3 and is_exactly(titles[2] if titles else "", LENGTHS))
    if naming or pairs < len(table):
        return bool(naming) and both_repeat
    is_full = both_repeat and pairs >= len(first) * len(second) / 2
    if not (is_full or (width == 3 and not titles and 0 in repeating)):
        return False
    are_sites = overlap(second.distinct, sites) == len(second)
    if are_sites or (one_site and overlap(first.distinct, points) > 2):
        return True
    if not points:
        raise InputError(
            f"{table.source} may be points by {width} sites, or rows of point, site and distance; "
            f"give --rows points, or --pairs {candidates[0] + 1},{candidates[1] + 1}"
        )
    return len(table) not in map(len, points.values())


def name_column(table: InputTable, points: Keys, sites: Keys) -> int | None:
    """Return the column of a wide table that names its rows."""
    if table.is_array:
        return None
    titles = table.header or []
    choices = [
        column
        for column in range(len(table.columns))
        if not overlap([table.title(column)], sites) or (column == 0 and titles[0] in titles[1:])
        if (not holds_distances(table, column) and (column == 0 or is_all_text(table, column)))
        or (column == 0 and titles and table.row_names is None and _is_key(table, points, sites))
    ]

    def merit(column: int) -> tuple[int, bool, bool]:
        names = set(as_names(table.cells(column)))
        known = overlap(names, points | sites | {"": titles})
        return known, len(names) == len(table), not holds_distances(table, column)

    return max(choices, key=merit, default=None)


def _is_key(table: InputTable, points: Keys, sites: Keys) -> bool:
    """Tell whether a first column of numbers names the rows."""
    corner, *titles = table.header or []
    names = as_names(table.cells(0))
    if not corner or titles_points(corner) or corner.casefold() in map(str.casefold, points):
        return True
    if len(set(names)) < len(names):
        return False
    are_points = overlap(names, points) == len(names) and (bool(sites) or len(names) > 2)
    return are_points or any(map(is_padded, names)) or set(names) == set(titles)
