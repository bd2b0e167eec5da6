"""Sizes past which an input is refused before it can exhaust the memory."""

import os
from contextlib import suppress
from pathlib import Path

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


def check_table_size(points: int, sites: int) -> None:
    """Refuse a table of distances that would take over a third of the memory."""
    size, memory = 8 * points * sites, _memory()
    if size > memory / 3:
        raise InputError(
            f"a table of {points:,} points by {sites:,} sites takes {size / 1e9:,.1f} GB, which is "
            f"too large for {memory / 1e9:,.1f} GB of memory; give fewer sites (--sites) or points"
        )


def _memory() -> float:
    """Return the bytes that the machine or its container has, or a modest guess."""
    sizes = []
    with suppress(AttributeError, OSError, ValueError):
        sizes.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(OSError, ValueError):
        sizes.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(sizes, default=8e9)
