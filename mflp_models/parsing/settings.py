"""The settings that state sites and constraints, as values or as the command line's text."""

import math
import os
import re
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from ..errors import InputError
from ..numbers import checked_number
from ..settings import SETTINGS, ProblemSetting, Setting
from .options import checked_switch

_LONGEST_RECORDED = 1000  # entries of a list that a stored result repeats
_OF_CENTERS = ("capacity", "min_load")  # may be listed for each centre
_DECLARED = {setting.name: setting for setting in SETTINGS}


@dataclass(frozen=True)
class SiteSettings:
    """What the user gave. None leaves it to the file, and "none" overrules the file."""

    sites: Any = None
    opening_cost: Any = None
    rounding: str | None = None
    distances: Any = None
    network: Any = None
    length: str | None = None
    direction: str | None = None
    capacity: Any = None
    load: Any = None
    split: bool = False
    max_distance: float | None = None
    pairs: tuple[str, str] | None = None
    rows: str | None = None
    ends: tuple[str, str] | None = None
    directed: bool | None = None
    no_route: float | None = None
    layout: str | None = None
    unserved_cost: Any = None
    min_load: Any = None
    suppliers: Any = None
    handling_cost: Any = None
    # The settings that no reader looks at, which go on to `Instance` under their own names.
    others: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def checked(cls, **given: Any) -> "SiteSettings":
        """Return the settings with numbers for text such as "3,5", or refuse the first bad one."""
        values = {
            name: _parsed(_DECLARED[name], value)
            for name, value in given.items()
            if value is not None
        }
        if "distances" in values and "network" in values:
            raise InputError("give --distances or --network, not both")
        own = {entry.name for entry in fields(cls)}
        others = {name: values.pop(name) for name in list(values) if name not in own}
        return cls(**values, others=others)

    def recorded(self) -> dict[str, Any]:
        """Return the settings that a stored result can repeat: all but data in memory."""
        given = {entry.name: getattr(self, entry.name) for entry in fields(self)} | self.others
        values = {name: recordable(value) for name, value in given.items()}
        values["split"] = self.split or None
        return {name: value for name, value in values.items() if value is not None}


def _parsed(setting: Setting, value: Any) -> Any:
    """Return a setting's value from any of the ways in which it may be written."""
    name = setting.name
    if name == "load":  # always a column, which may be given by its number
        return str(value) if type(value) is int else value
    if name in ("pairs", "ends"):
        return _two_columns(setting, value)
    if name == "no_route":
        return checked_number(name, _float_if_text(value), -math.inf, finite=False)
    if setting.form == "switch":
        return checked_switch(name, value)
    if setting.form == "amounts":
        return _amounts(name, value)
    if setting.form == "number" and isinstance(setting, ProblemSetting) and setting.check:
        return None if is_none(value) else setting.check(name, _amounts(name, value))
    if setting.form == "choice" and not (isinstance(value, str) and value in setting.choices):
        raise InputError(f"{name} must be one of {', '.join(setting.choices)}, not {value!r:.60}")
    if setting.form == "text" and not isinstance(value, str):
        what = "an attribute or a column" if name == "length" else f"a {name}"
        raise InputError(f"{name} must name {what}, not {value!r:.60}")
    return value


def _two_columns(setting: Setting, value: Any) -> tuple[str, str]:
    names = value.split(",") if isinstance(value, str) else value
    if isinstance(names, list | tuple) and len(names) == 2:
        first, second = (str(name).strip() for name in names)
        if first and second and first != second:
            return first, second
    raise InputError(
        f"{setting.flag} must name two columns, as {setting.metavar}, not {value!r:.60}"
    )


def _float_if_text(value: Any) -> Any:
    try:
        return float(value) if isinstance(value, str) else value
    except ValueError:
        return value


def is_none(value: Any) -> bool:
    """Tell whether a setting is the word "none"."""
    return isinstance(value, str) and value.casefold() == "none"


def recordable(value: Any) -> Any:
    """Return a path, text, a number or a short list of such as JSON holds them, and else None."""
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, np.ndarray | np.generic) and value.size <= _LONGEST_RECORDED:
        value = value.tolist()
    if isinstance(value, list | tuple) and len(value) <= _LONGEST_RECORDED:
        items = list(map(recordable, value))
        return None if None in items else items
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    return value if isinstance(value, str | int | float) else None


def _amounts(name: str, value: Any) -> Any:
    """Return a number, numbers, a column's name, or a column's name and then a number."""
    if isinstance(value, bool):
        raise InputError(f"{name} must be a number or the name of a column, not {value}")
    if isinstance(value, int | float):
        return checked_number(name, value, finite=name == "opening_cost")
    if isinstance(value, list) and any(isinstance(item, str) for item in value):
        value = ", ".join(map(str, value))
    if not isinstance(value, str):
        return value
    parts = [_number_or_text(name, part) for part in value.split(",")]
    if not value.strip() or "" in parts:
        raise InputError(f"{name} must be numbers or the name of a column, not {value!r:.60}")
    if len(parts) == 1:
        return parts[0]
    if _may_be_grouped(name, value):
        raise InputError(
            f"{name} {value!r:.60} is in doubt: commas separate numbers, so write "
            f"{value.replace(',', '')}, not {value}; or for a list, {value.replace(',', '.0,', 1)}"
        )
    texts = [isinstance(part, str) for part in parts]
    if any(texts) and not (name in _OF_CENTERS and texts == [True, False]):
        return value.strip()
    return parts


def _may_be_grouped(name: str, text: str) -> bool:
    """Tell 1,500 from a list of capacities such as 50,100."""
    if not re.fullmatch(r"\d{1,3}(,\d{3}){1,2}", text):
        return False
    first, *rest = map(int, text.split(","))
    return name not in _OF_CENTERS or min(rest) < 100 or min(rest) >= 10 * first


def _number_or_text(name: str, text: str) -> float | str:
    try:
        number = float(text)
    except ValueError:
        return text.strip()
    return checked_number(name, number, finite=name == "opening_cost")
