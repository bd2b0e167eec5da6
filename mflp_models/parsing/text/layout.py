"""Find the header and the data among a file's rows: titles, comments and footers go."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, groupby

from ...errors import InputError
from ..cells.identifiers import ENOUGH_ROWS, counts_rows
from ..cells.spelling import is_number, stands_for_number
from ..cells.table import InputTable, Row, listed, quoted, shorten
from ..limits import LIMITS, check_size
from ..options import ReadingOptions
from .headers import (
    COMMENT_MARKS,
    Head,
    filled,
    find_head,
    is_comment,
    is_units,
    raw_head,
    split_header,
)

_HEAD_ROWS = 200
# A row needs a closer look if its first cell is empty or starts with one of these.
_SUSPECT = " \t\u00a0\u3000" + "".join(mark[0] for mark in COMMENT_MARKS)
_SHORT_NAME = re.compile(r"[^\W\d]+( \w+)?")


@dataclass
class _Body:
    """The rows below the header, as one flat list: a list for each row would be far slower."""

    width: int
    cells: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    ragged: dict[int, int] = field(default_factory=dict)  # row -> its number of cells
    skipped: dict[str, list[int]] = field(default_factory=dict)  # why -> lines
    hash_names: list[int] = field(default_factory=list)  # lines that may be meant as comments

    def row(self, index: int) -> list[str]:
        return self.cells[index * self.width : (index + 1) * self.width]

    def skip(self, why: str, line: int) -> None:
        self.skipped.setdefault(why, []).append(line)

    def cut(self, count: int, why: str) -> None:
        """Keep only the first rows."""
        self.skipped[why] = self.lines[count:]
        del self.cells[count * self.width :], self.lines[count:]
        self.ragged = {row: cells for row, cells in self.ragged.items() if row < count}


def arrange(
    rows: Iterable[Row], source: str, options: ReadingOptions, separator: str | None
) -> InputTable:
    """Return the table in the rows. `separator` is None for cells that were never one line."""
    word = "line" if separator else "row"
    rows = iter(rows)
    top, empty = _top_rows(rows, source)
    head = raw_head(top) if options.raw else find_head(top, options, spaced=separator == " ")
    body = _Body(head.width)
    if above := [row for row in top[: head.start] if _is_skipped_text(row, head)]:
        _refuse_lost_header(above, head, f"{source}, {word}")
        why = f"above the table ({quoted(' '.join(filled(above[0][1])))})"
        body.skipped[why] = [line for line, _ in above]
    first = top[head.start][0] if head.start < len(top) else top[-1][0]
    among_data = sorted(top[head.start :] + [row for row in empty if row[0] > first])
    _collect(chain(among_data, rows), head, body, source, separator)
    if options.skip_incomplete:
        body.ragged = {
            row: count for row, count in body.ragged.items() if not _is_bare_name(body, row)
        }
    if head.count is not None:
        _apply_count(body, head, source, word)
    _drop_footer(body, head)
    if body.ragged:
        raise _ragged_error(body, head, f"{source}, {word}", separator)
    if not body.lines:
        raise InputError(f"{source} has no rows of numbers")
    table = InputTable(
        source,
        head.header,
        [body.cells[column :: head.width] for column in range(head.width)],
        body.lines,
        word,
        separator,
    )
    if head.count is not None and head.width == 3:
        _use_taillard_layout(table, options)
    if not (head.header or options.raw) and _starts_with_column_numbers(table):
        table.notes.append("The first row is a point; remove it if it only numbers the columns.")
    if body.hash_names:
        table.notes.append(
            f"A name that starts with # was read as a point ({word} {listed(body.hash_names)}); "
            "a space after the # makes it a comment."
        )
    for why, lines in body.skipped.items():
        if lines:
            table.notes.append(f"Skipped {word}{'s' * (len(lines) > 1)} {listed(lines)}: {why}.")
    return table


def _refuse_lost_header(above: list[Row], head: Head, where: str) -> None:
    """A line that lists the axes is no title, even if it does not fit the rows."""
    for line, cells in () if head.header else above:
        text = " ".join(filled(cells))
        titles = split_header(text) if re.search(r"[\t;|,]", text) else []
        if titles and all(len(title.split()) <= 3 for title in titles):
            raise InputError(
                f"{where} {line}: the header has {len(titles)} columns, but the rows below "
                f"have {head.width}; give both the same separator"
            )


def _is_bare_name(body: _Body, row: int) -> bool:
    """Tell whether a short row ends after its name, so that no number can have shifted."""
    return body.ragged[row] < body.width and not any(map(is_number, body.row(row)[1:]))


def _is_skipped_text(row: Row, head: Head) -> bool:
    """Tell whether a row above the data deserves a note. A plain comment does not."""
    line, cells = row
    like_a_point = not head.header and len(cells) == head.width and any(map(is_number, cells))
    return line != head.line and (like_a_point or not is_comment(cells[0]))


def _starts_with_column_numbers(table: InputTable) -> bool:
    """Tell whether the first row may be the header 0,1 that pandas gives an array."""
    samples = [table.sample(column) for column in range(len(table.columns))]
    return (
        min(len(table), len(samples)) > 1
        and all(cells[:1] == [str(column)] for column, cells in enumerate(samples))
        and all("." in cell for cells in samples for cell in cells[1:])
    )


def _use_taillard_layout(table: InputTable, options: ReadingOptions) -> None:
    if options.columns is None and len(table) >= ENOUGH_ROWS and counts_rows(table, 0):
        raise InputError(
            f"{table.source}: the rows may be x, y and weight, as in Taillard's layout, or a row "
            "number, x and y; give --columns 1,2 or --columns 2,3"
        )
    if "3" not in (options.columns or ()):
        table.weight = 2
        table.notes.append("Taillard's layout: the number of points, then x, y and weight.")


def _top_rows(rows: Iterator[Row], source: str) -> tuple[list[Row], list[Row]]:
    """Take the first filled rows, enough to see past any comments, and those of only separators."""
    top: list[Row] = []
    empty: list[Row] = []
    uncommented = 0
    for line, cells in rows:
        if not filled(cells):
            empty += [(line, cells)] * (len(cells) > 1 and len(empty) < _HEAD_ROWS)
            continue
        check_size(source, len(cells), "columns")
        top.append((line, cells))
        uncommented += 0 if is_comment(cells[0]) else 1 + len(cells) // 50
        if (uncommented >= _HEAD_ROWS and len(top) > 3) or len(top) == 50 * _HEAD_ROWS:
            break
    if not top:
        raise InputError(f"{source} is empty")
    return top, empty


def _collect(
    rows: Iterable[Row], head: Head, body: _Body, source: str, separator: str | None
) -> None:
    width, header = head.width, head.header
    add_cells, add_line = body.cells.extend, body.lines.append
    empty: list[int] = []
    most_rows = LIMITS["cells"] // width
    for count, (line, cells) in enumerate(rows):
        if count > most_rows:
            check_size(source, count * width, "cells")
        if len(cells) != width or cells[0][:1] in _SUSPECT or cells == header or count < 3:
            if not filled(cells):
                # Separators alone may be a point that lost its values. The end is padding.
                empty += [line] * (len(cells) == width > 1 and bool(body.lines))
                continue
            if why := _reason_to_skip(cells, head, first=not body.lines):
                body.skip(why, line)
                continue
            if is_comment(cells[0]) and not cells[0].lstrip("# ")[:1].isdigit():
                body.hash_names.append(line)
            cells = _fitted(cells, head, body, separator)
        add_cells(cells)
        add_line(line)
    body.skipped["every cell is empty"] = [line for line in empty if line < body.lines[-1]]


def _reason_to_skip(cells: list[str], head: Head, first: bool) -> str | None:
    if is_comment(cells[0]) and not head.has_hash_name(cells):
        return "comment"
    if [cell.strip() for cell in cells] == head.header:
        return "the header again"
    if first and head.header and is_units(cells):
        return "units"
    return None


def _fitted(cells: list[str], head: Head, body: _Body, separator: str | None) -> list[str]:
    """Return exactly as many cells as the table is wide, and record a row that is ragged."""
    if separator == " " and len(cells) > head.width:
        joined = _join_words(cells)
        cells = joined if len(joined) == head.width else cells
    too_short = separator is not None and len(cells) < head.needed
    if too_short or filled(cells[head.width :]):
        body.ragged[len(body.lines)] = len(cells)
    return (cells + [""] * head.width)[: head.width]


def _join_words(cells: list[str]) -> list[str]:
    """Put a name such as New York back together."""
    joined: list[str] = []
    for numeric, run in groupby(cells, stands_for_number):
        words = list(run)
        joined.extend(words if numeric else [" ".join(words)])
    return joined


def _apply_count(body: _Body, head: Head, source: str, word: str) -> None:
    """Check the number of points that the first row gives. Other matter may follow them."""
    count = head.count or 0

    def is_point(row: int) -> bool:
        return row not in body.ragged and all(map(is_number, body.row(row)))

    if len(body.lines) < count or (len(body.lines) > count and is_point(count)):
        raise InputError(
            f"{source}, {word} {head.line}: a lone {count} announces that many points, as in "
            f"Taillard's layout, but {len(body.lines):,} rows follow"
        )
    body.cut(count, f"after the {count} points")


def _drop_footer(body: _Body, head: Head) -> None:
    """Drop remarks below the table: lone cells of text that a gap sets apart, or an end mark."""
    start = None
    for row in range(len(body.lines) - 1, 0, -1):
        cells = filled(body.row(row))
        is_prose = row in body.ragged and not any(map(is_number, cells))
        if not is_prose and (len(cells) != 1 or stands_for_number(cells[0]) or body.width == 1):
            break
        # A word or two below the names is more likely a point that lacks its coordinates.
        is_name = head.starts_with_text and _SHORT_NAME.fullmatch(body.row(row)[0].strip())
        is_apart = body.lines[row] > body.lines[row - 1] + 1
        if (is_apart and not is_name) or cells in (["EOF"], ["END"]):
            start = row
    if start is not None:
        body.cut(start, f"below the table ({quoted(' '.join(filled(body.row(start))))})")


def _ragged_error(body: _Body, head: Head, where: str, separator: str | None) -> InputError:
    row, count = next(iter(body.ragged.items()))
    model = f"the header has {head.needed}" if head.header else f"others have {head.needed}"
    if count < head.needed:
        title = f" ({shorten(head.header[count])})" if head.header else ""
        cause = f"column {count + 1}{title} is missing"
        if bare := sum(_is_bare_name(body, short) for short in body.ragged):
            cause += f"; --skip-incomplete leaves out rows without a position, here {bare:,}"
    else:
        cause = f"column {head.width + 1} is extra"
        if separator == ",":
            cause += "; a name or number that holds a comma needs quotation marks"
    cells = f"{count} cell{'s' * (count != 1)}"
    return InputError(f"{where} {body.lines[row]}: the row has {cells}, but {model}: {cause}")
