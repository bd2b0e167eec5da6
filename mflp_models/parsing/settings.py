"""The settings that state sites and constraints, as values or as the command line's text."""

import math
import os
import re
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..errors import InputError
from ..numbers import checked_number
from .options import checked_switch

DIRECTIONS = ("from-site", "to-site", "round-trip")
_LONGEST_RECORDED = 1000  # entries of a list that a stored result repeats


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

    @classmethod
    def checked(cls, **given: Any) -> "SiteSettings":
        """Return the settings with numbers for text such as "3,5", or refuse the first bad one."""
        for name in ("opening_cost", "capacity", "max_distance"):
            given[name] = _amounts(name, given.get(name))
        if given["max_distance"] is not None:
            limit = math.inf if is_none(given["max_distance"]) else given["max_distance"]
            limit = checked_number("max_distance", limit, finite=False)
            given["max_distance"] = limit if math.isfinite(limit) else None
        for name, choices in (("rounding", ("down", "nearest", "none")), ("direction", DIRECTIONS)):
            value = given.get(name)
            if value is not None and not (isinstance(value, str) and value in choices):
                raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r:.60}")
        if not isinstance(length := given.get("length"), str | None):
            raise InputError(f"length must name an attribute or a column, not {length!r:.60}")
        if type(given.get("load")) is int:  # a column's number
            given["load"] = str(given["load"])
        if given.get("distances") is not None and given.get("network") is not None:
            raise InputError("give --distances or --network, not both")
        given["split"] = checked_switch("split", given.get("split"))
        return cls(**given)

    def recorded(self) -> dict[str, Any]:
        """Return the settings that a stored result can repeat: all but data in memory."""
        values = {field.name: recordable(getattr(self, field.name)) for field in fields(self)}
        return {
            name: value
            for name, value in values.items()
            if value is not None and value is not False
        }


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
    if any(texts) and not (name == "capacity" and texts == [True, False]):
        return value.strip()
    return parts


def _may_be_grouped(name: str, text: str) -> bool:
    """Tell 1,500 from a list of capacities such as 50,100."""
    if not re.fullmatch(r"\d{1,3}(,\d{3}){1,2}", text):
        return False
    first, *rest = map(int, text.split(","))
    return name != "capacity" or min(rest) < 100 or min(rest) >= 10 * first


def _number_or_text(name: str, text: str) -> float | str:
    try:
        number = float(text)
    except ValueError:
        return text.strip()
    return checked_number(name, number, finite=name == "opening_cost")
