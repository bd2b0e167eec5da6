"""The values that STUDY.toml may hold. Each check takes the key and the value."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from mflp_models.arrays import as_coordinates
from mflp_models.errors import InputError
from mflp_models.geometry import EARTH_RADIUS
from mflp_models.numbers import checked_count, checked_number
from mflp_models.parsing.options import ReadingOptions
from mflp_models.parsing.settings import SiteSettings
from mflp_models.settings import READING, Setting

MOST_RUNS = 1_000_000
OWN_K = (None,)  # the input's, or a free one


def check_of(declared: Setting) -> Callable[[str, Any], Any]:
    """Return the check of a setting's value."""
    if declared.form in ("file", "places"):
        return text if declared.form == "file" else places
    return reading_option if declared.group == READING and declared.name != "layout" else setting


def text(key: str, value: Any) -> str:
    """Accept one line of text."""
    if not isinstance(value, str) or not value.strip() or re.search(r"[\x00-\x1f]", value):
        raise InputError(f"{key} must be one line of text, not {value!r}")
    return value


def table(key: str, value: Any) -> dict[str, Any]:
    """Accept a TOML table."""
    if not isinstance(value, dict):
        raise InputError(f"{key} must be a table, not {value!r}")
    return value


def reading_option(key: str, value: Any) -> Any:
    """Accept what `read_instance` does."""
    if key != "unit":
        ReadingOptions.checked(**{key: value})
    elif not isinstance(value, str) or value not in EARTH_RADIUS:
        raise InputError(f"unit must be one of {', '.join(EARTH_RADIUS)}, not {value!r}")
    return value


def setting(key: str, value: Any) -> Any:
    """Accept what `read_instance` does for sites and constraints."""
    items = value if isinstance(value, list) else [value]
    if not all(isinstance(item, str | int | float) for item in items):
        raise InputError(f"{key} must be a text, a number or a list of numbers, not {value!r}")
    SiteSettings.checked(**{key: value})
    return value


def places(key: str, value: Any) -> str | list[Any]:
    """Accept a file's name, rows of coordinates, or the names of sites."""
    if isinstance(value, list):
        if not all(isinstance(item, str) for item in value):
            as_coordinates(value, key)
        return value
    if not isinstance(value, str):
        raise InputError(f"{key} must be a file's name or rows of coordinates, not {value!r}")
    return text(key, value)


def tolerance(key: str, value: Any) -> float:
    """Accept a share of the best cost, which may be infinite."""
    return checked_number(key, value, finite=False)


def ks(key: str, value: Any) -> Sequence[int | None]:
    """Accept one k, a list, a range, or "own"."""
    if value == "own":
        return OWN_K
    return _whole_numbers(key, [value] if type(value) is int else value, least=1)


def seeds(key: str, value: Any) -> Sequence[int]:
    """Accept a list or a range. A lone 5 could be a seed or a count, so it is refused."""
    return _whole_numbers(key, value, least=0)


def check_parameter(key: str, value: Any) -> None:
    """Refuse a value that no method takes, such as a date."""
    if not isinstance(value, str | int | float):
        raise InputError(f"parameter {key} must be a number, a text, true or false, not {value!r}")


def check_run_count(count: int) -> None:
    """Refuse a study too large to plan."""
    if count > MOST_RUNS:
        raise InputError(f"that makes {count:,} runs, but a study holds at most {MOST_RUNS:,}")


def _whole_numbers(key: str, value: Any, least: int) -> Sequence[int]:
    ends = re.fullmatch(r"(\d{1,18}):(\d{1,18})", value) if isinstance(value, str) else None
    if ends and int(ends[1]) <= int(ends[2]):
        return range(checked_count(key, int(ends[1]), least), int(ends[2]) + 1)
    if not isinstance(value, list) or not value:
        raise InputError(
            f'{key} must be a list such as [1, 2, 3] or a range such as "1:3", not {value!r}'
        )
    numbers = [checked_count(f"each of {key}", number, least) for number in value]
    for number, count in Counter(numbers).items():
        if count > 1:
            raise InputError(f"{key} lists {number} more than once")
    return numbers
