"""The reading options, checked."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from ..errors import InputError
from ..geometry import METRICS


@dataclass(frozen=True)
class ReadingOptions:
    """What the user settled. None leaves a choice to the reader.

    With `inherited`, `decimal` and `encoding` were given for another file, and so only settle
    what this one leaves open.
    """

    columns: tuple[str, ...] | None = None
    weight: str | None = None
    metric: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    inherited: bool = False

    @classmethod
    def checked(
        cls,
        columns: Any = None,
        weight: Any = None,
        metric: Any = None,
        decimal: Any = None,
        encoding: Any = None,
        sheet: Any = None,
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
        )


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
