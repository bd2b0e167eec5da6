"""What travels to a worker and back: it is pickled whole, so that a worker needs no shared disk."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mflp_models.instance import Instance

    from ..core.samples import Kind


@dataclass(frozen=True, eq=False)
class Job:
    """One call of `solve`. Without an instance it is only a rehearsal, on a few made-up points."""

    method: str
    parameters: dict[str, Any]
    kind: "Kind"
    instance: "Instance | None" = None
    k: int | None = None  # replaces the instance's
    options: dict[str, Any] | None = None
    folder: str = ""  # where the module of a method named module:function may lie


@dataclass(frozen=True)
class Reply:
    """A finished run's record, or why there is none."""

    record: dict[str, Any] | None = None
    error: str | None = None
    refused: bool = False  # whether the error was an InputError


def describe(error: BaseException) -> str:
    """Return an unforeseen error as one line."""
    return " ".join(f"{type(error).__name__}: {error}".split())
