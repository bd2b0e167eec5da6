"""Find a text table's separator, and split its lines into cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from ..errors import InputError
from .bulk import extend_table
from .headers import is_comment
from .layout import arrange
from .limits import LIMITS, check_size
from .options import ReadingOptions
from .spelling import is_number
from .table import InputTable, Row
from .vocabulary import named_axes

_SEPARATORS = "\t;|,"  # a tie goes to the earlier one: commas also occur inside numbers
_SPACES = " "
_SAMPLE_LINES = 60
_SAMPLE_WIDTH = 2000
_TOP_LINES = 1000  # of a long file, read cell by cell to learn its shape


def read_delimited(text: str, source: str, options: ReadingOptions) -> InputTable:
    """Read CSV, TSV or a table whose cells are separated by spaces."""
    check_size(source, text.count("\n") - 1, "rows")
    lines = text.splitlines(keepends=True)
    if declared := re.match(r'"?sep=([^\w"\n])\W*\n', lines[0], re.I):
        separator, lines[0] = declared[1], " " * (len(lines[0]) - 1) + "\n"
    else:
        separator = _find_separator(lines, options)
    check_size(source, _count_cells(text, lines, separator), "cells")

    def read(part: list[str]) -> InputTable:
        spaced = separator == _SPACES
        rows = enumerate(map(_tokens, part), 1) if spaced else _split(part, separator, source)
        return arrange(rows, source, options, separator)

    if len(lines) > 2 * _TOP_LINES:
        with suppress(InputError):  # only the whole file tells whether something is wrong
            top = read(lines[:_TOP_LINES])
            ends_in_a_row = top.positions[-2:] == [_TOP_LINES - 1, _TOP_LINES]
            if ends_in_a_row and (table := extend_table(top, text, lines, options)):
                return table
    return read(lines)


def _count_cells(text: str, lines: list[str], separator: str) -> int:
    """Count cells without making them. Runs of spaces allow only an estimate."""
    if separator != _SPACES:
        return text.count(separator) + len(lines)
    spread = (lines[len(lines) * quarter // 4] for quarter in (1, 2, 3))
    return len(lines) * min(len(line.split(maxsplit=LIMITS["columns"])) for line in spread)


def _find_separator(lines: list[str], options: ReadingOptions) -> str:
    """Let each of the first lines vote, so that a title or one bad row does not decide."""
    filled = (line[:_SAMPLE_WIDTH].rstrip("\n") for line in lines if not line.isspace())
    sample = list(islice(filled, 10 * _SAMPLE_LINES))
    sample = ([line for line in sample if not is_comment(line)] or sample)[:_SAMPLE_LINES]
    if not sample or _is_one_column(sample, options):
        return _SPACES
    votes: Counter[str] = Counter()
    for line in sample:
        if separator := _separator_of_data(line):
            votes[separator] += 3
        elif present := [separator for separator in _SEPARATORS if separator in line]:
            votes[max(present, key=line.count)] += 4 if named_axes([line]) else 2
    winner = max(_SPACES + _SEPARATORS, key=lambda separator: votes[separator])
    if winner == "\t":
        # Runs of tabs that only align the columns.
        by_tabs = {line.rstrip().count("\t") for line in sample}
        if len(by_tabs) > 1 and len({len(line.split()) for line in sample}) == 1:
            return _SPACES
    return winner


def _is_one_column(sample: list[str], options: ReadingOptions) -> bool:
    """Tell a column of numbers such as 1,5 from two columns."""
    first, *rest = (line.strip() for line in sample)
    if not all(is_number(line) and " " not in line for line in rest):
        return False
    if first.isalpha():
        return options.decimal == "," or bool(named_axes([first]))
    return options.decimal == "," and not options.inherited and is_number(first)


def _separator_of_data(line: str) -> str | None:
    """Return the separator that finds numbers in the line."""
    tokens = _tokens(line)
    numeric_tokens = sum(map(is_number, tokens))
    counts = {}
    for separator in _SEPARATORS:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        counts[separator] = sum(map(is_number, cells)) if len(cells) > 1 else 0
    for separator in _SEPARATORS[:-1]:
        if counts[separator] > 1:
            return separator
    commas_are_decimal = all(
        is_number(token) and token == token.strip(",") for token in tokens if "," in token
    )
    if numeric_tokens > 1 and commas_are_decimal and not any(map(counts.get, ";|")):
        return "\t" if counts["\t"] and numeric_tokens < len(tokens) else _SPACES
    best = max(counts, key=lambda separator: counts[separator])
    if counts[best]:
        return best
    has_separator = any(separator in line for separator in _SEPARATORS)
    return _SPACES if numeric_tokens and len(tokens) > 1 and not has_separator else None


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


def _tokens(line: str) -> list[str]:
    if line.isascii() and '"' not in line and "#" not in line:
        return line.split()
    tokens = re.findall(r'"[^"]*"(?!\S)|[^ \t\n]+', line)
    if "#" in tokens[1:]:
        del tokens[tokens.index("#", 1) :]
    return [token.strip('"') for token in tokens]
