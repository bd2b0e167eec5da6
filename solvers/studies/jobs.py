"""What travels to a worker and back: plain data, so that a worker needs no shared disk."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, eq=False)
class Job:
    """One call of `solve`. Without `data` it is only a rehearsal, on a few made-up points."""

    method: str
    parameters: dict[str, Any]
    metric: str
    data: dict[str, Any] | None = None  # the other arguments of Instance
    options: dict[str, Any] | None = None


@dataclass(frozen=True)
class Reply:
    """A finished run's record, or why there is none."""

    record: dict[str, Any] | None = None
    error: str | None = None
    refused: bool = False  # whether the error was an InputError


def describe(error: BaseException) -> str:
    """Return an unforeseen error as one line."""
    return " ".join(f"{type(error).__name__}: {error}".split())
