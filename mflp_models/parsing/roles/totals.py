"""Recognise a last row that only sums up the others."""

from collections.abc import Sequence

import numpy as np

from ...geometry import Floats
from ..cells.spelling import is_number
from ..cells.table import InputTable
from ..cells.values import read_numbers
from ..cells.vocabulary import TOTALS, words
from ..options import ReadingOptions


def drop_totals(table: InputTable, used: list[int], options: ReadingOptions) -> None:
    """Drop a last row of totals. One that only bears the name, like a filling station, stays."""
    last = [table.cells(column, slice(-1, None))[0] for column in range(len(table.columns))]
    labelled = any(TOTALS.intersection(words(cell)) and len(words(cell)) <= 3 for cell in last)
    if len(table) < 2 or not labelled or not used:
        return
    place = f"{table.position_word} {table.positions[-1]}"
    plainly = any(TOTALS.issuperset({*words(cell)} - {"grand"} or {""}) for cell in last)
    if all(is_number(last[column]) for column in used):
        columns = [read_numbers(table, column, options, gaps=0.0) for column in used]
        sums = [_ends_in_sum_or_mean(values) for values in columns]
        # One sum may be chance, unless the label is plain and it sums several rows.
        is_total = all(sums) or (plainly and len(table) > 2 and any(sums))
    else:
        is_total = plainly
    if is_total:
        table.keep_rows(len(table) - 1)
        table.notes.append(f"Skipped {place}: totals.")
    elif plainly:
        table.notes.append(f"Kept {place} as a point: despite its label, it is no sum or mean.")


def drop_total_row(table: InputTable, ends: Sequence[int], options: ReadingOptions) -> bool:
    """Drop a last row of totals below pairs, whose `ends` are columns. Tell if there was one."""
    count, last = len(table), slice(-1, None)
    names = {column: words(table.cells(column, last)[0]) for column in ends}
    blank = [column for column, name in names.items() if not name]
    if blank or all(TOTALS.intersection(name) for name in names.values()):
        drop_totals(table, blank or list(ends), options)
    return len(table) < count


def _ends_in_sum_or_mean(values: Floats) -> bool:
    above = values[:-1]
    return bool(values[-1] and np.isclose(values[-1], [above.sum(), above.mean()], 1e-6, 0).any())
