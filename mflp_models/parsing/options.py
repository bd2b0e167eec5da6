"""The reading options, checked."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np

from ..errors import InputError
from ..geometry import METRICS


@dataclass(frozen=True)
class ReadingOptions:
    """What the user settled. None leaves a choice to the reader.

    With `inherited`, `decimal` and `encoding` were given for another file, and so only settle
    what this one leaves open. With `by_name`, the rows are matched to a table of distances or a
    network by their names, so that cells stay as written and positions may be absent.
    """

    columns: tuple[str, ...] | None = None
    weight: str | None = None
    metric: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    skip_incomplete: bool = False
    inherited: bool = False
    by_name: bool = False
    known_names: frozenset[str] = frozenset()  # a file may be a bare list of these
    reserved: tuple[str, ...] = ()  # columns that other settings name
    layout: str | None = None  # of a benchmark's file
    raw: bool = False  # keep every row, since the caller knows best which is the header

    def with_names(self, *lists: Iterable[str]) -> "ReadingOptions":
        """Return the options for a table that is matched by name."""
        return replace(self, by_name=True, known_names=frozenset().union(*lists))

    def for_other_file(self) -> "ReadingOptions":
        """Return what the options for the points also say about a further file."""
        return ReadingOptions(decimal=self.decimal, encoding=self.encoding, inherited=True)

    @classmethod
    def checked(
        cls,
        columns: Any = None,
        weight: Any = None,
        metric: Any = None,
        decimal: Any = None,
        encoding: Any = None,
        sheet: Any = None,
        skip_incomplete: Any = False,
    ) -> "ReadingOptions":
        """Return the options, or refuse the first that cannot be used."""
        if metric not in (None, *METRICS):
            raise InputError(f"metric must be one of {', '.join(METRICS)}, not {metric!r}")
        if decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be '.' or ',', not {decimal!r}")
        return cls(
            None if columns is None else _column_list(columns),
            None if weight is None else _name_or_number(weight, "--weight"),
            metric,
            decimal,
            None if encoding is None else _known_encoding(encoding),
            None if sheet is None else _name_or_number(sheet, "--sheet"),
            checked_switch("skip_incomplete", skip_incomplete),
        )


def checked_switch(name: str, value: Any) -> bool:
    """Return a setting that is on or off. None is off."""
    if value is not None and not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, not {value!r:.60}")
    return bool(value)


def _column_list(columns: Any) -> tuple[str, ...]:
    if isinstance(columns, str):
        columns = columns.split(",")
    elif not isinstance(columns, Iterable):
        columns = [columns]
    names = tuple(_name_or_number(column, "each of --columns") for column in columns)
    if not names:
        raise InputError("--columns names no column")
    return names


def _name_or_number(value: Any, flag: str) -> str:
    if isinstance(value, bool) or not isinstance(value, str | Integral) or not str(value).strip():
        raise InputError(f"{flag} must be a name or a number from 1, not {value!r:.60}")
    return str(value).strip()


def _known_encoding(encoding: Any) -> str:
    try:
        "a".encode(encoding)
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"--encoding {encoding!r} is not a known text encoding, such as utf-8 or cp1252"
        ) from None
    return encoding
