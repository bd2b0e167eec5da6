"""The best solution and the best bound so far, under either objective."""

import copy
import math
import sys
from typing import Any, NamedTuple

from mflp_models.distances import TOLERANCE
from mflp_models.instance import Instance

from ....core.run import Run
from .anywhere import MARGIN
from .embedding import Embedding
from .ground import Centers

NO_LIMIT = sys.float_info.max  # a reach that only a missing pair exceeds


class Question(NamedTuple):
    """Can this many centres serve every point within this reach?"""

    most: int
    reach: float


class Bracket:
    """The optimum lies from `bound` to `cost`. An infinite bound says that there is no solution."""

    def __init__(self, instance: Instance, run: Run) -> None:
        self.instance, self.run, self.counts = instance, run, instance.objective == "count"
        limit = instance.trip_cost.longest_allowed
        if instance.must_cover_all:
            limit = min(limit, instance.trip_cost.radius * (1 + TOLERANCE))
        self.limit = min(limit, NO_LIMIT)
        self.highest = instance.most_centers if self.counts else self.limit  # of all values
        self.cost = math.inf
        self.centers: Centers | None = None
        self.allocation: Any = None
        self.bound = float(max(1, len(instance.existing))) if self.counts else 0.0
        self.certificate: dict[str, Any] | None = {
            "kind": "witnesses", "points": [], "groups": [], "proof": None
        }  # fmt: skip
        self.reason: str | None = None  # why there is no solution, if a restated problem says
        self._grain = 0.0 if instance.at_sites else Embedding(instance).grain

    def question(self, value: float) -> Question:
        """Return what it takes to cost no more than `value`."""
        if self.counts:
            return Question(int(value), self.limit)
        return Question(self.instance.most_centers, value)

    @property
    def top(self) -> float:
        """A value that closes the gap if it is ruled out, and is a better cost if it is not."""
        cost, gap = self.cost, self.run.options.gap
        if cost == math.inf:
            return self.highest
        if self.counts:
            return cost - 1
        if self.instance.at_sites:
            return math.nextafter(cost, -1)
        return min(cost * (1 - 0.5 * gap), cost * (1 - 3 * MARGIN) - 10 * self._grain)

    def rounded(self, value: float) -> float:
        """Return the nearest value that is still in doubt."""
        return min(max(math.floor(value) if self.counts else value, self.bound), self.top)

    @property
    def is_within_gap(self) -> bool:
        """Whether the bound proves the solution good enough, or that there is none."""
        if self.cost == math.inf:
            return self.bound == math.inf
        return self.bound >= self.cost * (1 - self.run.options.gap)

    @property
    def is_closed(self) -> bool:
        """Whether nothing is left to ask."""
        is_above_top = self.bound > self.top or (self.bound == self.top and self._grain > 0)
        return self.is_within_gap or (is_above_top and not self.counts and self.cost < math.inf)

    def offer(self, centers: Centers, cost: float, allocation: Any = None) -> bool:
        """Take a solution if it is better, and tell whether it was."""
        if is_better := cost < self.cost and cost <= self.highest:
            self.centers, self.cost, self.allocation = centers, float(cost), allocation
            self.run.report(cost)
        return is_better

    def raise_bound(self, bound: float, certificate: dict[str, Any] | None) -> None:
        """Take a proven bound if it is higher, or as high as one that has no certificate."""
        if bound > self.bound or (bound == self.bound and self.certificate is None):
            self.bound = math.inf if bound > self.highest else float(bound)
            self.certificate = certificate

    def copy(self) -> "Bracket":
        """Return a copy that reports nothing, for another thread."""
        other = copy.copy(self)
        other.run = self.run.part(silent=True)
        return other

    def take(self, other: "Bracket") -> None:
        """Take what is better in a copy."""
        if other.centers is not None:
            self.offer(other.centers, other.cost, other.allocation)
        self.raise_bound(other.bound, other.certificate)
        self.reason = self.reason or other.reason
