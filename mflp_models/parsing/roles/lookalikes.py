"""Recognise tables of distances and edge lists, whose numbers are no coordinates."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ...errors import InputError
from ..cells.spelling import is_missing, number
from ..cells.table import InputTable
from ..cells.vocabulary import LENGTHS, end_columns, mentions


def refuse_lookalike(table: InputTable, numeric: Sequence[int], weighted: bool) -> None:
    """Name what the table is, if it is not points. `numeric` are its columns of numbers."""
    if is_matrix(table, numeric):
        what, remedy = "a table of distances", "with --distances"
    elif end_columns(table.header or ()) if weighted else _lists_pairs(table, numeric):
        what = "an edge list or a long table of distances"
        remedy = "with --network (edges) or --distances (all pairs)"
    else:
        return
    raise InputError(
        f"{table.source} is {what}, not coordinates: give it {remedy}, and also as INPUT if no "
        "other file lists the points. If it does hold coordinates, name them with --columns"
    )


def is_matrix(table: InputTable, numeric: Sequence[int]) -> bool:
    """Tell a square of distances by its names, or by its diagonal."""
    width = len(table.columns)
    if table.header and len(table) <= 20 * width:
        titles = {table.title(column) for column in numeric} - {""}
        for names in (table.cells(0), table.row_names or ()):
            shared = titles.intersection(str(name).strip() for name in names)
            # Numbered columns and rows are also how pandas saves an array.
            if len(shared) >= max(2, len(titles) - 1) and not "".join(shared).isdecimal():
                return True
    # Without such names, a square with zeros on its diagonal alone, perhaps inside a frame of ids.
    size = min(len(table), width)
    if abs(len(table) - width) > 1:
        return False
    return any(_has_zero_diagonal(table, side) for side in (size, size - 1) if side > 2)


def _has_zero_diagonal(table: InputTable, side: int) -> bool:
    top, left, seen = len(table) - side, len(table.columns) - side, min(side, 30)
    cells = [table.cells(left + column, slice(top, top + seen)) for column in range(seen)]
    square = np.array([[_distance(cell) for cell in column] for column in cells])
    apart = square[~np.eye(seen, dtype=bool)]
    is_empty = ~(np.abs(square.diagonal()) > 0)
    if not is_empty.all() or (apart < 0).any() or (apart > 0).mean() < 0.5:
        return False
    return side > 3 or (bool((apart > 0).all()) and (not top or bool((square == square.T).all())))


def _distance(cell: str) -> float:
    values = (number(cell, mark) for mark in ".,")
    return next((value for value in values if value is not None), np.nan)


def _lists_pairs(table: InputTable, numeric: Sequence[int]) -> bool:
    width = len(table.columns)
    if width > 8 or width < 3:
        return width == 2 and end_columns(table.header or ()) is not None and not numeric
    if end_columns(table.header or ()):
        return True
    columns = [[cell.strip() for cell in table.cells(c, slice(5000))] for c in range(width)]
    measured = any(mentions(table.title(column), LENGTHS) for column in numeric)
    if width > 3 and not measured:
        return False
    whole = [c for c in numeric if all(map(str.isdecimal, columns[c]))]
    labels = [c for c in range(width) if c not in numeric or (measured and c in whole)]
    labels = [c for c in labels if not mentions(table.title(c), LENGTHS)]
    if any(_are_ends(columns[a], columns[b], measured) for a, b in combinations(labels, 2)):
        return True
    return width == 3 and whole[:2] == [0, 1] and _are_numbered_ends(*columns)


def _are_ends(first: list[str], second: list[str], measured: bool) -> bool:
    """Edges share their nodes, and a table of distances lists most pairs."""
    pairs, starts, ends = set(zip(first, second, strict=True)), set(first), set(second)
    if len(pairs) < max(2, 0.8 * len(first)) or first == second or all(map(is_missing, ends)):
        return False
    repeats = max(len(starts), len(ends)) < len(pairs) and min(len(starts), len(ends)) > 1
    most_pairs = repeats and (measured or len(pairs) >= len(starts) * len(ends) / 2)
    return most_pairs or len(starts & ends) >= min(len(starts), len(ends)) / 2


def _are_numbered_ends(first: list[str], second: list[str], lengths: list[str]) -> bool:
    """Nodes are numbered without gaps, and a node is at no distance from itself."""
    rows = list(zip(first, second, lengths, strict=True))
    nodes = {int(node[:18]) for node in first + second}
    numbered = min(nodes) <= 1 and len(nodes) > 0.9 * (max(nodes) - min(nodes) + 1)
    loops = any(start == end and _distance(length) != 0 for start, end, length in rows)
    connected = len(rows) >= max(4, len(nodes) - 1) and not set(first).isdisjoint(second)
    return numbered and connected and not loops and all(_distance(x) >= 0 for x in lengths[:50])
