"""What travels to a worker and back: it is pickled whole, so that a worker needs no shared disk."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from mflp_models.instance import Instance


class Traits(NamedTuple):
    """What decides which code and kernels an instance needs."""

    on_globe: bool = False
    at_sites: bool = False
    has_capacities: bool = False
    has_limit: bool = False
    split: bool = False

    @classmethod
    def of(cls, instance: "Instance") -> "Traits":
        """Return the instance's."""
        limits = instance.capacity is not None, instance.max_distance is not None
        return cls(instance.on_globe, instance.at_sites, *limits, instance.split)


@dataclass(frozen=True, eq=False)
class Job:
    """One call of `solve`. Without an instance it is only a rehearsal, on a few made-up points."""

    method: str
    parameters: dict[str, Any]
    traits: Traits
    instance: "Instance | None" = None
    k: int | None = None  # replaces the instance's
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
