"""The further columns of a table that was read for its places."""

from dataclasses import dataclass

from ..geometry import Floats
from .columns import find_column
from .options import ReadingOptions
from .table import InputTable
from .values import read_numbers
from .vocabulary import words


@dataclass(frozen=True)
class Fields:
    """Columns by name, with one value for each place that was read."""

    table: InputTable
    options: ReadingOptions

    def amounts(self, name: str, flag: str) -> Floats:
        """Return the non-negative numbers in the column that `flag` names."""
        column = find_column(self.table, name, flag)
        values = read_numbers(self.table, column, self.options)
        if (values < 0).any():
            row = int((values < 0).argmax())
            raise self.table.error(row, column, f"{values[row]:g} is negative")
        return values

    def has(self, name: str) -> bool:
        """Tell whether a column has this name, in any spelling."""
        return words(name) in map(words, self.table.header or ())

    def texts(self) -> dict[str, list[str]]:
        """Return each column as it is written, by the label that messages give it."""
        table = self.table
        texts = {
            table.label(column): [cell.strip() for cell in table.cells(column)]
            for column in range(len(table.columns))
        }
        if table.row_names is not None:
            texts["the index"] = list(map(str, table.row_names))
        return texts
