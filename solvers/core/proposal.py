"""What a method hands back, before `solve` scores it."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from mflp_models.geometry import Floats

StopReason = Literal[
    "converged",  # a heuristic no longer improves
    "gap_reached",
    "bound_limit",  # the bound cannot get nearer, as after a projection
    "iteration_limit",
    "time_limit",
    "interrupted",
]


class Progress(NamedTuple):
    """The best cost and bound at one moment of a run."""

    seconds: float
    cost: float
    lower_bound: float | None


@dataclass(frozen=True, eq=False)
class Step:
    """One step of Algorithm 3, in the input's units."""

    objective: float  # smoothed and penalised, as in problem (4.5)
    cost: float
    mu: float
    alpha: float
    centers: Floats
    shares: Floats | None  # U, k by input rows; None where it would be too large to keep


@dataclass(frozen=True, eq=False)
class Proposal:
    """k centres in the input's units, existing ones first, and any proven bound."""

    centers: Floats
    stop_reason: StopReason
    lower_bound: float | None = None
    bound_source: str | None = None
    certificate: dict[str, Any] | None = None
    notes: tuple[str, ...] = ()
    history: tuple[Step, ...] = ()
