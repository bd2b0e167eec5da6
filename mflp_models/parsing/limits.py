"""Sizes past which an input is refused before it can exhaust the memory."""

from ..errors import InputError

LIMITS = {
    "bytes": 500_000_000,
    "bytes when unpacked": 300_000_000,
    "rows": 10_000_000,
    "columns": 20_000,
    "cells": 50_000_000,
}


def check_size(source: str, count: int, what: str) -> None:
    """Refuse a count that is past its limit."""
    if count > LIMITS[what]:
        raise InputError(f"{source} is too large: the limit is {LIMITS[what]:,} {what}")
