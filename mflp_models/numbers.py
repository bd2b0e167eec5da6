"""The one check of a single number that a user gave."""

import math
from numbers import Integral, Real
from typing import Any

from .errors import BadArgument


def checked_number(
    name: str, value: Any, least: float = 0, most: float = math.inf, *, finite: bool = True
) -> float:
    """Return a number within its range as a float, or refuse it by name."""
    try:
        number = (
            math.nan if isinstance(value, bool) or not isinstance(value, Real) else float(value)
        )
    except OverflowError:  # a whole number too large for a float
        number = math.inf if value > 0 else -math.inf
    if not least <= number <= most or (finite and math.isinf(number)):
        allowed = f"number from {least:g} to {most:g}"
        if most == math.inf:
            allowed = f"{'finite ' * finite}number of at least {least:g}"
        raise BadArgument(name, f"must be a {allowed}, not {value!r:.60}")
    return number


def checked_count(name: str, value: Any, least: int = 1) -> int:
    """Return a whole number as an int, or refuse it by name."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise BadArgument(name, f"must be a whole number of at least {least}, not {value!r:.60}")
    return int(value)
