"""The answer of one run."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mflp_models.geometry import Floats, Indices
from mflp_models.instance import Instance

from .outcome import Progress, Step, StopReason


def relative_gap(cost: float, lower_bound: float | None) -> float | None:
    """Return (cost − lower_bound) / cost: 0 for a cost of 0, None without a bound."""
    if lower_bound is None:
        return None
    return (cost - lower_bound) / cost if cost else 0.0


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Centres, their true cost, and how far from optimal they can be."""

    instance: Instance
    method: str
    cost: float
    lower_bound: float | None
    centers: Floats
    assignment: Indices
    stop_reason: StopReason
    seconds: float
    options: Mapping[str, Any]
    bound_source: str | None = None
    certificate: dict[str, Any] | None = None
    start: Floats | None = None
    start_cost: float | None = None
    notes: tuple[str, ...] = ()
    trace: tuple[Progress, ...] = ()
    history: tuple[Step, ...] = ()

    @property
    def k(self) -> int:
        """The number of centres."""
        return len(self.centers)

    @property
    def gap(self) -> float | None:
        """The proven relative gap, or None without a bound."""
        return relative_gap(self.cost, self.lower_bound)

    @property
    def start_gap(self) -> float | None:
        """The proven gap of the centres given as `start`."""
        return None if self.start_cost is None else relative_gap(self.start_cost, self.lower_bound)

    @property
    def status(self) -> str:
        """Either "optimal", when the proven gap is within the `gap` option, or "feasible"."""
        return "optimal" if self.gap is not None and self.gap <= self.options["gap"] else "feasible"
