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
