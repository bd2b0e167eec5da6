"""Decide from a file's first rows where its data start, and which row names the columns."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from ..cells.spelling import holds_position, is_number, stands_for_number
from ..cells.table import Row
from ..cells.vocabulary import AXES, UNITS, is_exactly, names_coordinates, words
from ..options import ReadingOptions

COMMENT_MARKS = ("#", "%", "//", "```")


@dataclass(frozen=True)
class Head:
    """The shape of a table."""

    start: int  # the index of the first row that may be data
    width: int
    needed: int  # the cells past these may be left off a row
    starts_with_text: bool
    header: list[str] | None = None
    count: int | None = None  # the number of points, where the file announces it
    line: int | None = None  # of the header or the count

    def has_hash_name(self, cells: list[str]) -> bool:
        """Tell a point with a name like "#12 Depot" from a comment."""
        return self.starts_with_text and len(cells) >= self.needed and _may_be_named(cells)


def filled(cells: list[str]) -> list[str]:
    """Return the cells that are not blank."""
    return [text for cell in cells if (text := cell.strip())]


def is_comment(start: str) -> bool:
    """Tell whether a line that starts so is a comment. A spreadsheet's #N/A is not."""
    start = start.lstrip()
    return start.startswith(COMMENT_MARKS) and not stands_for_number(start)


def is_units(cells: list[str]) -> bool:
    """Tell whether a row gives the columns' units, or only underlines the header."""
    if len(cells) > 2 and set(filled(cells)) == {"-"}:
        return True
    # Beside a name, a dash stands for a missing number; a first cell such as T may be a name.
    telling = [cell for cell in filled(cells[len(cells) > 1 :]) if cell not in ("-", "?")]
    return bool(telling) and all(
        UNITS.issuperset(words(cell)) or re.fullmatch(r"\[\D*\]|\(\D*\)|°[NE]", cell)
        for cell in filled(cells)
    )


def find_head(top: list[Row], options: ReadingOptions, spaced: bool) -> Head:
    """Return the shape of the table. With `spaced`, any title falls apart into several cells."""
    rows = [cells for _, cells in top]
    numbers = {
        index: [stands_for_number(cell) or holds_position(cell) for cell in cells]
        for index, cells in enumerate(rows)
        if not is_comment(cells[0]) or _may_be_named(cells)
    }
    numbers = {index: flags for index, flags in numbers.items() if any(flags)}
    usual = _commonest(sum(flags) for flags in numbers.values())
    typical = [index for index, flags in numbers.items() if sum(flags) == usual]
    if not typical:
        return _below_header(top, 0, rows[0], starts_with_text=False)
    width = _commonest(len(rows[index]) for index in typical)
    model = next(index for index in typical if len(rows[index]) == width)
    starts_with_text = not any(numbers[index][0] for index in typical)
    if spaced and _has_row_names(rows, width):
        return _below_header(top, 0, ["", *rows[0]], starts_with_text)
    # A row like the data is no header, even if its text mentions north and east.
    candidates = {
        index: rows[index] for index in range(typical[-1]) if numbers.get(index) != numbers[model]
    }
    if found := _named_header(candidates, width, options, spaced):
        return _below_header(top, *found, starts_with_text)

    start = typical[0]
    for index in reversed(range(start + 1)):
        cells = rows[index]
        if _is_header(cells, numbers[model], spaced):
            return _below_header(top, index, cells, starts_with_text)
        is_mistyped = len(cells) == width and all(map(_starts_with_digit, cells))
        if is_mistyped or (index in numbers and not _is_title(cells, width, spaced)):
            start = index
    needed = _commonest(_filled_width(rows[index]) for index in typical)
    first = filled(rows[start])
    if needed > 1 and len(first) == 1 == _filled_width(rows[start]) and _is_count(rows[start]):
        return Head(start + 1, width, needed, starts_with_text, None, int(first[0]), top[start][0])
    return Head(start, width, needed, starts_with_text)


def raw_head(top: list[Row]) -> Head:
    """Return the shape of a table whose header, if it has one, stays its first row.

    A first row that is one cell short lacks its corner, as R writes a matrix, and is given one.
    """
    rows = [cells for _, cells in top]
    width = _commonest(len(cells) for cells in rows if not is_comment(cells[0]))
    usable = (
        i for i, cells in enumerate(rows) if len(filled(cells)) > 1 and not is_comment(cells[0])
    )
    start = next(usable, 0) if width > 2 else 0
    if any(map(is_number, filled(rows[0]))) and len(rows[0]) == width:
        start = 0
    if len(rows[start]) == width - 1:
        rows[start].insert(0, "")
    return Head(start, width or 1, width, not is_number(rows[-1][0]))


def _has_row_names(rows: list[list[str]], width: int) -> bool:
    """Tell whether the rows are numbered and the header ignores it, as R and pandas print."""
    firsts = [cells[0] for cells in rows[1:]]
    counted = any(firsts == list(map(str, range(first, first + len(firsts)))) for first in (0, 1))
    return counted and len(rows[0]) == width - 1 > 1 and names_coordinates(rows[0])


def _named_header(
    rows: dict[int, list[str]], width: int, options: ReadingOptions, spaced: bool
) -> tuple[int, list[str]] | None:
    """Find the row that names the coordinates. It may be written as a comment."""
    wanted = {name.casefold() for name in options.columns or () if not name.isdigit()}
    found = []
    for index, cells in rows.items():
        titles = join_units(cells) if spaced else cells
        if len(lone := filled(cells)) == 1 and len(own := split_header(lone[0])) == width:
            titles = own
        elif sum(map(is_number, cells)) > len(cells) - 2 + (len(wanted) == 1):
            continue
        commented = is_comment(cells[0]) and (spaced or cells[0].strip() != "#")
        if commented:
            titles = [titles[0].lstrip("#%/ "), *titles[1:]]
            titles = filled(titles) if spaced else titles
        named = wanted and wanted <= {title.strip().casefold() for title in titles}
        if (named or names_coordinates(titles)) and (len(titles) == width or not commented):
            found.append((len(titles) != width, commented, index, titles))
    # A title may mention x and y too, but seldom has the table's width.
    misfit, _, index, titles = min(found, default=(True, False, 0, []))
    is_title = misfit and spaced and len(titles) > width + 1
    return (index, titles) if titles and not is_title else None


def split_header(line: str) -> list[str]:
    """Return the titles in a line that names the axes but has another separator than the rows."""
    for separator in ("\t", ";", "|", ",", None):
        titles = [title.strip(' "') for title in line.split(separator)]
        exact = {axis for axis, names in AXES.items() if any(is_exactly(t, names) for t in titles)}
        if (
            len(exact) > 1
            and names_coordinates(titles)
            and all(t.count("(") == t.count(")") for t in titles)
        ):
            return titles
    return []


def _is_header(cells: list[str], numeric: list[bool], spaced: bool) -> bool:
    """Tell whether a row has names above most of the columns of numbers."""
    if len(cells) > 1 and cells == ["", *map(str, range(len(cells) - 1))]:
        return True  # pandas writes this for columns that have no names
    if is_comment(cells[0]) and cells[0].strip() != "#":
        return False
    if (spaced and (len(cells) != len(numeric) or is_comment(cells[0]))) or _is_rule(cells):
        return False
    above = [cell for cell, flag in zip(cells, numeric, strict=False) if flag and cell.strip()]
    names = sum(
        not (stands_for_number(cell) or _starts_with_digit(cell) or holds_position(cell))
        for cell in above
    )
    return names > len(above) / 2 and len(filled(cells)) >= min(2, sum(numeric))


def _starts_with_digit(cell: str) -> bool:
    return cell.lstrip(" +-")[:1].isdigit()


def _is_rule(cells: list[str]) -> bool:
    return not any(words(cell) for cell in cells)


def _is_title(cells: list[str], width: int, spaced: bool) -> bool:
    """Tell a title that holds a number from a first row that is damaged."""
    return (
        spaced
        and len(cells) != width
        and not stands_for_number(cells[0])
        and (sum(map(is_number, cells)) < len(cells) / 2 or len(cells) < width - 1)
    )


def _is_count(cells: list[str]) -> bool:
    return bool(re.fullmatch(r"[1-9][0-9]{0,11}", cells[0].strip()))


def _below_header(top: list[Row], index: int, titles: list[str], starts_with_text: bool) -> Head:
    header = [title.strip() for title in titles]
    needed = _filled_width(header)
    return Head(index + 1, len(header), needed, starts_with_text, header, None, top[index][0])


def _may_be_named(cells: list[str]) -> bool:
    return bool(re.match(r"\s*#\w", cells[0])) and any(map(is_number, cells[1:]))


def join_units(cells: list[str]) -> list[str]:
    """Put "x (km)" back together."""
    titles = cells[:1]
    for cell in cells[1:]:
        if cell.startswith(("(", "[")):
            titles[-1] += f" {cell}"
        else:
            titles.append(cell)
    return titles


def _filled_width(cells: list[str]) -> int:
    return max((column + 1 for column, cell in enumerate(cells) if cell.strip()), default=0)


def _commonest(counts: Iterable[int]) -> int:
    tally = Counter(counts)
    return max(tally, key=lambda count: (tally[count], count), default=0)
