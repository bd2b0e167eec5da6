"""What a method hands back, before `solve` scores it."""

import math
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from mflp_models.geometry import Floats, Indices
from mflp_models.instance import Instance

StopReason = Literal[
    "converged",  # a heuristic no longer improves
    "gap_reached",
    "bound_limit",  # the bound cannot get nearer, as after a projection
    "infeasible",  # it is proved that there is no solution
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
    rho: float | None = None
    # The gradient of the paper's H at the step before, shaped as U and V. See dca/gradients.py.
    Y: Floats | None = None
    Z: Floats | None = None


@dataclass(frozen=True, eq=False)
class Proposal:
    """What a method found, in the input's rows and units: centres, who they serve, and any bound.

    Existing centres come first. With no solution there are no centres, and an infinite bound then
    says that none exists, for the `reason` given.
    """

    centers: Floats
    stop_reason: StopReason
    lower_bound: float | None = None
    bound_source: str | None = None
    certificate: dict[str, Any] | None = None
    notes: tuple[str, ...] = ()
    history: tuple[Step, ...] = ()
    sites: Indices | None = None
    allocation: Any = None  # a centre for each row, or sparse shares; None for the nearest
    reason: str | None = None

    @classmethod
    def at_sites(
        cls, instance: Instance, sites: Any, stop_reason: StopReason, **fields: Any
    ) -> "Proposal":
        """Propose the sites of these indices."""
        sites = np.asarray(sites, dtype=np.intp)
        places = instance.existing if instance.sites is None else instance.sites
        return cls(places[sites], stop_reason, sites=sites, **fields)

    @classmethod
    def unknown(cls, stop_reason: StopReason, **fields: Any) -> "Proposal":
        """Say that nothing was found, and nothing ruled out."""
        return cls(np.empty((0, 0)), stop_reason, **fields)

    @classmethod
    def infeasible(
        cls, reason: str, certificate: dict[str, Any] | None, **fields: Any
    ) -> "Proposal":
        """Say why there is no solution. Without a certificate, it rests on `linear_proof`."""
        fields.setdefault("bound_source", certificate["kind"] if certificate else "mip")
        return cls.unknown(
            "infeasible", lower_bound=math.inf, certificate=certificate, reason=reason, **fields
        )

    @property
    def has_solution(self) -> bool:
        """Whether there are centres to score."""
        return len(self.centers) > 0
