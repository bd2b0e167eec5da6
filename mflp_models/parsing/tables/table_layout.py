"""Tell how a table of distances is laid out: its header, and which columns name places."""

from itertools import permutations

from ...errors import InputError
from ..cells.table import InputTable, as_names
from ..cells.vocabulary import (
    LENGTHS,
    POINT_WORDS,
    SITE_WORDS,
    end_columns,
    is_exactly,
    is_label,
    mentions,
)
from ..roles.columns import find_column, is_numeric
from ..roles.draft import Keys
from ..roles.matching import overlap
from ..roles.named_cells import first_row, holds_distances, is_all_text, is_distance

_WIDEST_LONG_TABLE = 20


def has_header(table: InputTable, points: Keys, sites: Keys) -> bool:
    """Tell whether the first row names the columns."""
    width = len(table.columns)
    corner, *first = first_row(table)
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
    are_sites |= any(map(_is_padded, first)) and len(set(map(len, first))) == 1
    are_rows = sorted(first) == sorted(rows) or overlap(rows, points) == len(rows) > 0
    is_header = _titles_points(corner) or are_sites or are_rows
    return is_header and not is_distance(corner) and all(numeric[1:])


def _is_padded(cell: str) -> bool:
    """Tell a name such as 007, which no one writes for a distance."""
    return cell[:1] == "0" and cell[1:].isdecimal()


def _titles_points(title: str) -> bool:
    is_title = is_label(title) or mentions(title, POINT_WORDS | {"from", "origin"})
    return is_title and (not any(map(str.isdigit, title)) or title.startswith("Unnamed"))


def long_columns(
    table: InputTable, length: str | None, points: Keys, sites: Keys
) -> tuple[int, int] | None:
    """Return the columns of the points and of the sites, if each row is one pair."""
    width, titles = len(table.columns), table.header or []
    if not 3 <= width <= _WIDEST_LONG_TABLE or table.is_array:
        return None
    if overlap(titles, sites) > (width - 1) / 2:
        return None
    measures = [
        c for c in range(width) if mentions(table.title(c), LENGTHS) and is_numeric(table, c)
    ]
    measures = [find_column(table, length, "--length")] if length else measures
    names = {c: as_names(table.cells(c)) for c in range(width) if c not in measures}
    distinct = {column: set(cells) for column, cells in names.items()}
    ends = end_columns(titles) or ()
    naming = [
        column
        for column in names
        if column in ends
        or not holds_distances(table, column)
        or any(map(_is_padded, table.sample(column)))
        or _titles_points(table.title(column))
        or (mentions(table.title(column), SITE_WORDS) and len(distinct[column]) < len(table) / 2)
        or (bool(measures) and mentions(table.title(column), SITE_WORDS))
    ]
    if len(names) < 2 or not (ends or length or _lists_pairs(table, names, naming, points, sites)):
        return None
    of_points = {c: overlap(cells, points) for c, cells in distinct.items()}
    of_sites = {c: overlap(cells, sites) for c, cells in distinct.items()}

    def merit(pair: tuple[int, int]) -> tuple[float, ...]:
        point, site = map(table.title, pair)
        by_title = mentions(point, POINT_WORDS) + mentions(site, SITE_WORDS)
        by_title -= mentions(site, POINT_WORDS) + mentions(point, SITE_WORDS)
        found = of_points[pair[0]], of_sites[pair[1]]
        fit = sum(count / len(distinct[column]) for count, column in zip(found, pair, strict=True))
        # A column of row numbers is not a place's name.
        repeating = sum(len(distinct[column]) < len(table) for column in pair)
        named = sum(column in naming for column in pair) if titles else -sum(pair)
        is_key = len(set(zip(*(names[column][:5000] for column in pair), strict=True)))
        return set(pair) == set(ends), named, round(fit, 1), sum(found), repeating, is_key, by_title

    return max(permutations(names, 2), key=merit)


def _lists_pairs(
    table: InputTable, names: dict[int, list[str]], naming: list[int], points: Keys, sites: Keys
) -> bool:
    """Tell a long table from a wide one, which has one row for each point."""
    width, titles = len(table.columns), table.header or []
    measured = len(names) < width
    repeating = [column for column in names if len(set(names[column])) < len(table)]
    if len(naming) > 1:
        if set(naming) <= set(repeating):
            return True
        if set(naming).isdisjoint(repeating):
            return len(table) == 1 or (measured and any(mentions(t, SITE_WORDS) for t in titles))
        # One site serves all, or the rows are numbered. Text among numbers is a bad distance.
        is_mixed = any(any(map(is_distance, names[c])) for c in naming if c in repeating)
        is_mixed &= not holds_distances(table, max(set(naming) & set(repeating)))
        return measured or (width == len(naming) + 1 and not is_mixed)
    # At least one of the two ends has numbers for names, and a title that tells nothing.
    candidates = [c for c in names if c in naming or table.title(c) or not titles][:2]
    numbered = [column for column in candidates if column not in naming]
    if len(candidates) < 2 or len(numbered) + len(naming) > 2 or table.row_names is not None:
        return False
    if not all(name.isdecimal() for column in numbered for name in names[column]):
        return False
    first, second = (names[column] for column in candidates)
    pairs = set(zip(first, second, strict=True))
    one_site = width == 3 and len(set(second)) == 1 and len(table) > 2
    both_repeat = one_site or set(candidates) <= set(repeating)
    if measured:
        return both_repeat or (width == 3 and is_exactly(titles[2] if titles else "", LENGTHS))
    if naming or len(pairs) < len(table):
        return bool(naming) and both_repeat
    is_full = both_repeat and len(pairs) >= len(set(first)) * len(set(second)) / 2
    if not (is_full or (width == 3 and not titles and 0 in repeating)):
        return False
    if overlap(second, sites) == len(set(second)) or (one_site and overlap(first, points) > 2):
        return True
    if not points:
        raise InputError(
            f"{table.source} may be points by {width} sites, or rows of point, site and distance; "
            "give it a header of those three words, or a first column that names the points"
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
    if not corner or _titles_points(corner) or corner.casefold() in map(str.casefold, points):
        return True
    if len(set(names)) < len(names):
        return False
    are_points = overlap(names, points) == len(names) and (bool(sites) or len(names) > 2)
    return are_points or any(map(_is_padded, names)) or set(names) == set(titles)
