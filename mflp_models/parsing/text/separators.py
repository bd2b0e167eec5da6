"""Find the character that separates a text table's cells."""

import csv
import re
from collections import Counter
from itertools import islice

from ..cells.spelling import is_geometry, is_number, pair, stands_for_number
from ..cells.vocabulary import axes_in_order, named_axes, names_coordinates
from ..options import ReadingOptions
from .headers import is_comment

_SEPARATORS = "\t;|,"  # a tie goes to the earlier one: commas also occur inside numbers
SPACES = " "
_SAMPLE_LINES = 60
_SAMPLE_WIDTH = 2000
_TITLE_LINES = 10


def find_separator(lines: list[str], options: ReadingOptions) -> str:
    """Return the separator that splits the header and the rows alike, or else fits most rows."""
    filled = (line.rstrip("\n") for line in lines if not line.isspace())
    sample = list(islice(filled, 10 * _SAMPLE_LINES))
    sample = ([line for line in sample if not is_comment(line)] or sample)[:_SAMPLE_LINES]
    if not sample or _is_one_column(sample, options):
        return SPACES
    if _is_one_position_each(sample):
        return "\t"
    fits = {separator: _fit(sample, separator) for separator in _SEPARATORS + SPACES}
    best = [separator for separator, fit in fits.items() if fit == max(fits.values())]
    return best[0] if len(best) == 1 else _by_vote(sample, best)


def _fit(sample: list[str], separator: str) -> int:
    """Return 1 if a header and the rows below it split alike, and 2 if it also names the axes."""
    if separator == SPACES:
        rows = [split_words(line[:_SAMPLE_WIDTH]) for line in sample]
    else:
        try:
            rows = list(csv.reader(sample, delimiter=separator, skipinitialspace=True))
        except csv.Error:
            return 0
    fit = 0
    for index, header in enumerate(rows[:_TITLE_LINES]):
        widths = [len(row) for row in rows[index + 1 :]]
        is_alike = widths.count(len(header)) > 0.75 * len(widths) and len(header) > 1
        if not is_alike or not _may_be_header(header[:100]):
            continue
        # Spaces are in every sentence, and around other separators.
        if separator != SPACES or set(sample[index]).isdisjoint(_SEPARATORS):
            named = names_coordinates(header[:100])
            fit = max(fit, 2 if named else int(separator != SPACES))
    return fit


def _may_be_header(cells: list[str]) -> bool:
    has_words = any(cell.strip(' "#([')[:1].isalpha() for cell in cells)
    return has_words and not any(map(stands_for_number, cells))


def _is_one_position_each(sample: list[str]) -> bool:
    """Tell a list of cells such as POINT (1 2) or (1, 2), whose spaces and commas split nothing."""
    cells = [line.strip().strip('"').replace('""', '"') for line in sample[len(sample) > 1 :]]
    # A title of one word leaves room for only one column.
    is_one_title = len(sample) > 1 and bool(re.fullmatch(r"[^\W\d]+", sample[0].strip()))
    if is_one_title and (axes_in_order(sample[0]) or all("°" in cell for cell in cells)):
        return all(pair(cell, False) for cell in cells)
    return all(
        (is_geometry(cell) and re.fullmatch(r"\w*=?\d*;?[\w ]*(\([-+\d\s.,()eE]*\))?", cell))
        or (cell.startswith("(") and pair(cell, False))
        for cell in cells
    )


def _by_vote(sample: list[str], candidates: list[str]) -> str:
    """Let each line vote, so that a title or one bad row does not decide."""
    votes: Counter[str] = Counter()
    sample = [line[:_SAMPLE_WIDTH] for line in sample]
    for line in sample:
        if separator := _separator_of_data(line):
            votes[separator] += 3
        elif present := [separator for separator in _SEPARATORS if separator in line]:
            separator = max(present, key=line.count)
            is_shared = sum(separator in other for other in sample) > 1
            votes[separator] += 4 if named_axes([line]) and is_shared else 2
    ranked = sorted(candidates, key=(SPACES + _SEPARATORS).index)
    winner = max(ranked, key=lambda separator: votes[separator])
    if winner == "\t":
        # Runs of tabs that only align the columns.
        by_tabs = {line.rstrip().count("\t") for line in sample}
        if len(by_tabs) > 1 and len({len(line.split()) for line in sample}) == 1:
            return SPACES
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
    tokens = split_words(line)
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
        return "\t" if counts["\t"] and numeric_tokens < len(tokens) else SPACES
    best = max(counts, key=lambda separator: counts[separator])
    if counts[best]:
        return best
    has_separator = any(separator in line for separator in _SEPARATORS)
    return SPACES if numeric_tokens and len(tokens) > 1 and not has_separator else None


def split_words(line: str) -> list[str]:
    if line.isascii() and '"' not in line and "#" not in line:
        return line.split()
    tokens = re.findall(r'"[^"]*"(?!\S)|[^ \t\n]+', line)
    if "#" in tokens[1:]:
        del tokens[tokens.index("#", 1) :]
    return [token.strip('"') for token in tokens]
