"""Read the long, regular remainder of a text table with NumPy's parser.

The general reader has read the table's first lines. Whatever in the remainder it would treat
specially (a comment, an empty or ragged row, a bad number) leaves the whole file to it.
"""

import re
from dataclasses import replace

import numpy as np

from ..cells.spelling import proven_mark
from ..cells.table import Column, InputTable
from ..cells.vocabulary import is_label
from ..options import ReadingOptions

_SWAP_MARKS = bytes.maketrans(b".,", b",.")
_PLAIN_NUMBER = re.compile(r" *[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)? *")
_DIGITS_AND_MARKS = re.compile(r"[0-9+\-., ]*")
_COMMENT = re.compile(r'\n(?:[^\S\n]|")*+[#%/`]')


def extend_table(
    top: InputTable, text: str, lines: list[str], options: ReadingOptions
) -> InputTable | None:
    """Return `top` with the lines below it, or None if those are not all plain rows."""
    taken = top.positions[-1]
    if not top.header and top.positions[0] > 1:  # the first line may count the points
        return None
    rest = lines[taken:]
    while rest and rest[-1].isspace():
        rest.pop()
    if not rest or not _splits_plainly(text, sum(map(len, lines[:taken])), top.separator):
        return None
    columns = None
    if top.separator != "," and options.decimal != "." and not options.by_name:
        columns = _with_decimal_commas(top, rest)
    if columns is None:
        heads = [top.cells(column) for column in range(len(top.columns))]
        floats = _are_floats(top, heads, options.decimal != "," and not options.by_name)
        columns = _parse(heads, rest, floats, top.separator)
    if columns is None:
        return None
    positions = [*top.positions, *range(taken + 1, taken + len(rest) + 1)]
    samples = [top.sample(column) for column in range(len(columns))]
    return replace(top, columns=columns, positions=positions, samples=samples)


def _with_decimal_commas(top: InputTable, rest: list[str]) -> list[Column] | None:
    """NumPy knows only decimal points, so swap the two marks, and swap them back in any text."""
    heads = [_swapped(top.cells(column)) for column in range(len(top.columns))]
    floats = _are_floats(top, heads, True)
    columns = _parse(heads, _swapped(rest), floats, top.separator) if any(floats) else None
    return columns and [_swapped(c) if isinstance(c, list) else c for c in columns]


def _swapped(texts: list[str]) -> list[str]:
    joined = "\r".join(texts)  # Line endings were made \n, so no text holds this.
    if "." not in joined and "," not in joined:
        return texts
    data = joined.encode(errors="surrogatepass").translate(_SWAP_MARKS)
    return data.decode(errors="surrogatepass").split("\r")


def _parse(
    heads: list[list[str]], rest: list[str], floats: list[bool], separator: str | None
) -> list[Column] | None:
    """Continue each column's first cells with the lines in `rest`, as numbers or as text."""
    try:
        rows = np.loadtxt(
            rest,
            dtype=[("", np.float64 if is_float else object) for is_float in floats],
            delimiter=None if separator == " " else separator,
            comments=None,
            quotechar='"',
            ndmin=1,
        )
        columns: list[Column] = [
            np.concatenate([list(map(float, heads[column])), rows[field]])
            if floats[column]
            else heads[column] + rows[field].tolist()
            for column, field in enumerate(rows.dtype.names or ())
        ]
    except ValueError:
        return None
    # A column with a number in every row rules out empty rows, repeated headers and footers.
    if len(rows) != len(rest) or not (any(floats) or any(map(_is_all_digits, columns))):
        return None
    return columns


def _splits_plainly(text: str, start: int, separator: str | None) -> bool:
    """Tell whether NumPy would cut the text from `start` into the same cells as we do."""
    if separator == " " and not text.isascii():
        return False
    troubles = ('"', "#") if separator == " " else (' "',)
    # The search for one character is much the faster.
    troubled = any(t[-1] in text and text.find(t, start) >= 0 for t in troubles)
    has_marks = any(mark in text for mark in "#%/`")
    return not troubled and not (has_marks and _COMMENT.search(text, start - 1))


def _are_floats(top: InputTable, heads: list[list[str]], allowed: bool) -> list[bool]:
    """Tell which columns NumPy may parse. A name such as 0607.10 must stay as it is written."""
    return [
        allowed and not is_label(top.title(column)) and _has_decimal_points(cells)
        for column, cells in enumerate(heads)
    ]


def _has_decimal_points(cells: list[str]) -> bool:
    """Whole numbers stay text, since they may be names such as 007, or be followed by 1.200."""
    plain = all(map(_PLAIN_NUMBER.fullmatch, cells))
    return plain and any("." in cell and proven_mark(cell) == "." for cell in cells)


def _is_all_digits(cells: Column) -> bool:
    return bool(_DIGITS_AND_MARKS.fullmatch("".join(cells))) and all(map(str.strip, cells))
