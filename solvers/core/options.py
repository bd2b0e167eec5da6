"""The options that every method takes, declared and checked once."""

import math
import os
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from mflp_models.errors import InputError

DEFAULT_TIME_LIMIT = 60.0
DEFAULT_GAP = 1e-4


@dataclass(frozen=True)
class RunOptions:
    """What a run may spend and when it may stop. `solve` describes each field."""

    time_limit: float
    gap: float
    seed: int
    threads: int
    iterations: int | None

    @classmethod
    def checked(
        cls,
        time_limit: float | None = None,
        gap: float = DEFAULT_GAP,
        seed: int = 0,
        threads: int | None = None,
        iterations: int | None = None,
    ) -> "RunOptions":
        """Fill in the defaults, and refuse values out of range."""
        if time_limit is None:
            time_limit = DEFAULT_TIME_LIMIT
        return cls(
            time_limit=number_option("time_limit", time_limit),
            gap=number_option("gap", gap, most=1),
            seed=count_option("seed", seed, least=0),
            threads=_cores() if threads is None else count_option("threads", threads),
            iterations=None if iterations is None else count_option("iterations", iterations),
        )


def number_option(name: str, value: Any, least: float = 0, most: float = math.inf) -> float:
    """Return `value` as a float, or refuse it by name."""
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= float(value) <= most:
        allowed = f"of at least {least:g}" if most == math.inf else f"from {least:g} to {most:g}"
        raise InputError(f"{name} must be a number {allowed}, not {value!r}")
    return float(value)


def count_option(name: str, value: Any, least: int = 1) -> int:
    """Return `value` as an int, or refuse it by name."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
