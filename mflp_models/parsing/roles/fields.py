"""The further columns of a table that was read for its places."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import InputError
from ...geometry import Floats
from ..cells.table import InputTable, as_cell, as_names, listed, quoted
from ..cells.values import read_amounts
from ..cells.vocabulary import is_label, words
from ..options import ReadingOptions
from .columns import find_column

_USUAL_AMOUNTS = ("capacity", "opening_cost", "min_load", "handling_cost")


@dataclass(frozen=True)
class Fields:
    """Columns by name, with one value for each place that was read."""

    table: InputTable
    options: ReadingOptions
    measures: tuple[int, ...] = ()  # the coordinates and the weights, which name nothing

    def amounts(self, name: str, flag: str, infinite: bool = False) -> Floats:
        """Return the non-negative numbers in the column that `flag` names."""
        column = find_column(self.table, name, flag)
        if name.isdecimal() and is_label(title := self.table.title(column)):
            raise InputError(f"{flag} {name} means column {name}, but {quoted(title)} is no amount")
        return read_amounts(self.table, column, self.options, ("inf",) * infinite)

    def has(self, name: str) -> bool:
        """Tell whether a column has this name, in any spelling."""
        return words(name) in map(words, self.table.header or ())

    def texts(self) -> dict[str, list[str]]:
        """Return each column that may name the places, as it is written, by its label."""
        table = self.table
        amounts = [words(name) for name in (*self.options.reserved, *_USUAL_AMOUNTS)]
        texts = {
            table.label(column): as_names(table.cells(column))
            for column in range(len(table.columns))
            if column not in (*self.measures, table.unpacked)
            and words(table.title(column)) not in amounts
        }
        if table.row_names is not None:
            texts["the index"] = as_names(list(map(str, table.row_names)))
        return texts

    def aligned(self, values: Any, what: str, names: Sequence[str] | None) -> Any:
        """Put a pandas series or a dictionary in the order of the rows, by its labels."""
        table, whole = self.table, self.table.whole or self.table
        if not is_keyed(values):
            fits = table.kept is not None and np.shape(values) == (len(whole),)
            return np.asarray(values)[table.kept] if fits else values
        own = table.row_names if table.row_names is not None else table.positions
        is_indexed = table.index is not None or table.row_names is not None
        if (
            is_indexed
            and whole.index is not None
            and whole.index.equals(getattr(values, "index", ()))
        ):
            return self.aligned(values.to_numpy(), what, names)
        return by_label(values, what, [own] * is_indexed + [names] * bool(names))


def is_keyed(values: Any) -> bool:
    """Tell a pandas series or a dictionary from a plain list of numbers."""
    return isinstance(values, Mapping) or (hasattr(values, "iloc") and values.ndim == 1)


def by_label(values: Any, what: str, choices: Sequence[Any]) -> Any:
    """Return the keyed values in the order of the first list of labels that they cover."""
    keyed = {as_label(key): value for key, value in values.items()}
    lists = [list(map(as_label, labels)) for labels in choices]
    for labels in lists if len(keyed) == len(values) else ():
        if keyed.keys() >= set(labels):
            return [keyed[label] for label in labels]
    # A series that only counts its rows says nothing, unless the rows' labels are numbers too.
    counts = list(keyed) == list(map(str, range(len(values))))
    if not lists or (counts and keyed.keys().isdisjoint(lists[0])):
        return list(keyed.values()) if isinstance(values, Mapping) and counts else values
    absent = [quoted(label) for label in lists[0] if label not in keyed]
    cause = f"it has no value for {listed(absent)}" if absent else "its labels repeat"
    raise InputError(
        f"{what} is matched to the rows by its index, but {cause}; to match by position, "
        "pass a list or an array"
    )


def as_label(key: Any) -> str:
    """Return a key as text. pandas turns 7 into 7.0 where a column has gaps."""
    return as_cell(key) if isinstance(key, float) else str(key)
