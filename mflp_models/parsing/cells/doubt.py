"""The one rule for an input that can be read in several ways.

The readings that the data refute are dropped. If one is left, it is used, and a note says so.
If several are left, the input is refused with the flags that choose between them. The exception
is a customary reading, on which users' scripts may rely: that is used, with a warning.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from operator import eq
from typing import Generic, TypeVar

from ...errors import InputError
from .table import InputTable

Value = TypeVar("Value")

_MOST_SHOWN = 4


@dataclass(frozen=True)
class Reading(Generic[Value]):
    """One way to understand an input."""

    value: Value
    meaning: str  # a clause, as in "the rows are the sites"
    flag: str  # what states it, as in "--rows sites"
    refuted: str = ""  # a clause on what in the data rules it out, if anything does
    customary: bool = False


def settle(
    table: InputTable,
    readings: Iterable[Reading[Value]],
    same: Callable[[Value, Value], bool] = eq,
) -> Value:
    """Return the value of the reading to use, and add the note or the warning to `table`.

    `same` tells whether two values give the same problem, so that there is no doubt between them.
    """
    readings = sorted(readings, key=lambda reading: not reading.customary)
    left = [reading for reading in readings if not reading.refuted]
    if not left:
        causes = [f"if {reading.meaning}, {reading.refuted}" for reading in readings]
        raise InputError(f"no reading fits {table.source}: {'; '.join(causes[:_MOST_SHOWN])}")
    taken = left[0]
    rivals = [reading for reading in left[1:] if not same(reading.value, taken.value)]
    if not rivals:
        table.notes.append(f"In {table.source}, {taken.meaning}.")
    elif taken.customary:
        table.warnings.append(
            f"In {table.source}, it was assumed that {taken.meaning}; {taken.flag} confirms that. "
            f"Otherwise give {_choices(rivals)}."
        )
    else:
        raise InputError(
            f"{table.source} can be read in several ways; give {_choices([taken, *rivals])}"
        )
    return taken.value


def _choices(readings: list[Reading[Value]]) -> str:
    shown = [f"{reading.flag} if {reading.meaning}" for reading in readings[:_MOST_SHOWN]]
    return "; or ".join(shown) + "; and so on" * (len(readings) > _MOST_SHOWN)
