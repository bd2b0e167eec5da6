"""Split a text table's lines into cells."""

import csv
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import pairwise

from ...errors import InputError
from ...progress import Task, working_on
from ..cells.spelling import is_number
from ..cells.table import InputTable, Row, as_names
from ..cells.vocabulary import is_label, names_coordinates
from ..limits import LIMITS, check_size
from ..options import ReadingOptions
from .bulk import extend_table
from .headers import is_comment, join_units
from .layout import arrange
from .separators import SPACES, find_separator, split_words

_TOP_LINES = 1000  # of a long file, read cell by cell to learn its shape
_LONG_TEXT = 1_000_000
_CELLS_BETWEEN_REPORTS = 100_000
_MOST_SHARED = 300_000


def read_delimited(text: str, source: str, options: ReadingOptions) -> InputTable:
    """Read CSV, TSV or a table whose cells are separated by spaces."""
    check_size(source, text.count("\n") - 1, "rows")
    lines = text.splitlines(keepends=True)
    if options.known_names and (table := _list_of_names(lines, source, options.known_names)):
        return table
    with _long_cells_allowed(
        any(len(line) > 20_000 for line in lines[:_TOP_LINES]) or "((" in text[:100_000]
    ):
        return _read_lines(text, lines, source, options)


def _list_of_names(lines: list[str], source: str, known: frozenset[str]) -> InputTable | None:
    """Read a file that has only a known name on each line, perhaps below a title."""
    filled = [
        (line, name) for line, text in enumerate(lines, 1) if (name := text.strip().strip('"'))
    ]
    header = None
    if filled[0][1] not in known and is_label(filled[0][1]) and len(filled) > 1:
        header = [filled.pop(0)[1]]
    names = as_names([name for _, name in filled])
    is_bare = all(
        len(split_words(name)) == 1 and not re.search("[,;|]", name) for name in names[:50]
    )
    if not is_bare and not (
        known.intersection(names) and all(n in known or "," not in n for n in names)
    ):
        return None
    return InputTable(source, header, [names], [line for line, _ in filled], separator="\t")


@contextmanager
def _long_cells_allowed(needed: bool) -> Iterator[None]:
    """A polygon can pass the csv module's limit. That is the whole program's, so put it back."""
    if not needed:
        yield
        return
    before = csv.field_size_limit(LIMITS["bytes"])
    try:
        yield
    finally:
        csv.field_size_limit(before)


def _read_lines(text: str, lines: list[str], source: str, options: ReadingOptions) -> InputTable:
    if declared := re.match(r'"?sep=([^\w"\n])\W*\n', lines[0], re.I):
        separator, lines[0] = declared[1], " " * (len(lines[0]) - 1) + "\n"
    else:
        separator = find_separator(lines, options)
    if len(text) >= LIMITS["cells"]:  # A cell takes at least its separator.
        check_size(source, _count_cells(text, lines, separator), "cells")

    def read(part: list[str]) -> InputTable:
        spaced = separator == SPACES
        rows: Iterator[Row]
        rows = enumerate(map(split_words, part), 1) if spaced else _split(part, separator, source)
        if spaced and (aligned := _aligned_header(part)):
            rows = (aligned if line == aligned[0] else (line, cells) for line, cells in rows)
        if not options.raw or len(text) < _LONG_TEXT:
            return arrange(rows, source, options, separator)
        with working_on(f"Reading {source}") as task:
            return arrange(_sharing_cells(rows, len(part), task), source, options, separator)

    if len(lines) > 2 * _TOP_LINES and not options.raw:
        with suppress(InputError):  # only the whole file tells whether something is wrong
            top = read(lines[:_TOP_LINES])
            ends_in_a_row = top.positions[-2:] == [_TOP_LINES - 1, _TOP_LINES]
            if ends_in_a_row and (table := extend_table(top, text, lines, options)):
                return table
    return read(lines)


def _sharing_cells(rows: Iterator[Row], count: int, task: Task) -> Iterator[Row]:
    """Keep one copy of equal cells: a name or a rounded distance recurs many times."""
    seen: dict[str, str] = {}
    share, due = seen.setdefault, 0
    for line, cells in rows:
        if line >= due:
            task.reach(line, count)
            due = line + 1 + _CELLS_BETWEEN_REPORTS // (1 + len(cells))
            if len(seen) > _MOST_SHARED:
                seen.clear()
        yield line, list(map(share, cells, cells))


def _aligned_header(lines: list[str]) -> Row | None:
    """Find a header whose titles have several words, by how it stands above the columns."""
    filled = [(line, text) for line, text in enumerate(lines[:100], 1) if text.strip(" \t\n-=")]
    for (line, text), (_, below) in pairwise(filled):
        cells = list(re.finditer(r"\S+", below.expandtabs()))
        titles = list(re.finditer(r"\S+( \S+)*", text.expandtabs()))
        if (
            not len(cells) <= len(titles) <= 100
            or len(join_units(split_words(text))) == len(cells)
            or is_comment(text)
            or not names_coordinates([title[0] for title in titles])
            or sum(is_number(cell[0]) for cell in cells) < 2
        ):
            continue
        columns: list[list[str]] = [[] for _ in cells]
        for number, title in enumerate(titles):
            apart = [abs(sum(cell.span()) - sum(title.span())) for cell in cells]
            columns[number if len(titles) == len(cells) else apart.index(min(apart))].append(
                title[0]
            )
        if all(columns):
            return line, [" ".join(words) for words in columns]
    return None


def _count_cells(text: str, lines: list[str], separator: str) -> int:
    """Count cells without making them. Runs of spaces allow only an estimate."""
    if separator != SPACES:
        return text.count(separator) + len(lines)
    spread = (lines[len(lines) * quarter // 4] for quarter in (1, 2, 3))
    return len(lines) * min(len(line.split(maxsplit=LIMITS["columns"])) for line in spread)


def _split(lines: list[str], separator: str, source: str) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line:
                # An unclosed quote would swallow the rows below it.
                spanned = (text.rstrip() + "\n" for text in lines[line - 1 : reader.line_num])
                list(csv.reader(spanned, reader.dialect, strict=True))
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{source}, line {line}: a quotation mark is not closed, or a cell is far too long"
        ) from None
