"""Sizes past which an input is refused before it can exhaust the memory."""

import ctypes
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
    "XML elements": 10_000_000,
}
_BYTES_FOR_A_PATH = 32


def check_size(source: str, count: int, what: str) -> None:
    """Refuse a count that is past its limit."""
    if count > LIMITS[what]:
        raise InputError(f"{source} is too large: the limit is {LIMITS[what]:,} {what}")


def table_fits(points: int, sites: int) -> bool:
    """Tell whether a whole table of distances takes at most a third of the memory."""
    return 8 * points * sites <= _memory() / 3


def check_table_size(points: int, sites: int) -> None:
    """Refuse a table of distances that does not fit."""
    if not table_fits(points, sites):
        raise InputError(
            f"a table of {points:,} points by {sites:,} sites takes {8e-9 * points * sites:,.1f} "
            f"GB, which is too large for {_memory() / 1e9:,.1f} GB of memory; give fewer sites "
            "(--sites) or points, or on a network a --max-distance"
        )


def check_pair_count(pairs: int, limit: float) -> None:
    """Refuse more paths than half of the memory can hold while they are sorted into a table."""
    if _BYTES_FOR_A_PATH * pairs > _memory() / 2:
        raise InputError(
            f"over {pairs:,} pairs of a point and a site lie within {limit:g} of each other, which "
            f"is too many for {_memory() / 1e9:,.1f} GB of memory; give a smaller --max-distance, "
            "or fewer sites (--sites) or points"
        )


def _memory() -> float:
    """Return the bytes that the machine or its container has, or a modest guess."""
    sizes = []
    with suppress(AttributeError, OSError, ValueError):
        sizes.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(OSError, ValueError):
        sizes.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(sizes + _memory_on_windows(), default=8e9)


class _MemoryStatus(ctypes.Structure):
    """Windows' MEMORYSTATUSEX."""

    _fields_ = (
        ("length", ctypes.c_uint32),
        ("load", ctypes.c_uint32),
        ("physical", ctypes.c_uint64),
        ("other_sizes", ctypes.c_uint64 * 6),
    )


def _memory_on_windows() -> list[int]:
    status = _MemoryStatus(length=ctypes.sizeof(_MemoryStatus))
    with suppress(AttributeError, OSError):
        if ctypes.windll.kernel32.GlobalMemoryStatusEx(ctypes.byref(status)):  # type: ignore[attr-defined]
            return [status.physical]
    return []
