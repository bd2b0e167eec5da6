"""The one kind of solution that the methods pass among themselves."""

from dataclasses import dataclass, field
from typing import Any, TypeVar

from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Plan:
    """Centres and their cost, in the working units of whoever made them.

    A solver that must remember more, such as an allocation, adds fields in a subclass. Only
    `Solution.scored` turns a plan into a result.
    """

    centers: NDArray[Any]  # positions; or at sites, which are open
    cost: float
    # 0 if every constraint holds. Otherwise any positive measure that ranks infeasible plans,
    # such as the cost with its penalties.
    violation: float = field(default=0.0, kw_only=True)

    @property
    def feasible(self) -> bool:
        """Whether every constraint holds."""
        return self.violation == 0

    def beats(self, other: "Plan | None", margin: float = 0.0) -> bool:
        """Tell whether this is nearer to feasible, or else cheaper, by the share `margin`."""
        if other is None:
            return True
        if self.violation or other.violation:
            return self.violation < other.violation * (1 - margin)
        return self.cost < other.cost * (1 - margin if other.cost > 0 else 1 + margin)


AnyPlan = TypeVar("AnyPlan", bound=Plan)


def better(first: AnyPlan | None, second: AnyPlan | None) -> AnyPlan | None:
    """Return the better of two plans, or the first if they tie."""
    return second if second is not None and second.beats(first) else first
