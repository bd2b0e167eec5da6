"""Counts and amounts as messages write them."""

import math
from decimal import ROUND_HALF_EVEN, Context, Decimal

MISSING = "-"


def counted(count: int, noun: str) -> str:
    """Write "1 centre" or "1,200 points"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def format_amount(value: float, digits: int = 10, rounding: str = ROUND_HALF_EVEN) -> str:
    """Write at most so many significant digits, but every digit before the point."""
    if not math.isfinite(value):
        return MISSING
    exact = Decimal(repr(float(value)))
    is_plain = value == 0 or 1e-6 <= abs(value) < 1e15
    precision = max(digits, exact.adjusted() + 1) if is_plain else digits
    return format(exact.normalize(Context(precision, rounding)), ",f" if is_plain else "e")
