"""The options that every method takes, declared and checked once."""

import os
from dataclasses import dataclass

from mflp_models.numbers import checked_count, checked_number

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
            time_limit=checked_number("time_limit", time_limit, finite=False),
            gap=checked_number("gap", gap, most=1),
            seed=checked_count("seed", seed, least=0),
            threads=_cores() if threads is None else checked_count("threads", threads),
            iterations=None if iterations is None else checked_count("iterations", iterations),
        )


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
