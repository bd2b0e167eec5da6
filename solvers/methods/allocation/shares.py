"""An allocation of points to centres."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mflp_models.allocations import LEFT_OUT
from mflp_models.geometry import Floats, Indices

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False)
class Allocation:
    """Shares within the limits on load: `centers[s]` serves `fractions[s]` of `points[s]`."""

    points: Indices
    centers: Indices
    fractions: Floats
    labels: Indices  # for each point, the centre with its largest share
    cost: float
    bound: float  # no allocation to these centres costs less, but for rounding
    # Of a unit of load at each centre, if points could be shared; below 0 if a least load binds.
    prices: Floats

    @classmethod
    def undivided(
        cls, costs: Floats, labels: Indices, bound: float, prices: Floats
    ) -> "Allocation":
        """Give each point wholly to the centre that `labels` names."""
        points = np.arange(len(labels))
        cost = float(costs[points, labels].sum())
        return cls(points, labels, np.ones(len(labels)), labels, cost, min(bound, cost), prices)

    @classmethod
    def of_shares(
        cls, points: Indices, centers: Indices, fractions: Floats, cost: float, prices: Floats
    ) -> "Allocation":
        """Wrap shares of which nothing more is known than their cost, with prices to start from."""
        labels, rising = np.empty(points.max() + 1, dtype=np.intp), np.argsort(fractions)
        labels[points[rising]] = centers[rising]
        return cls(points, centers, fractions, labels, cost, -np.inf, prices)

    @property
    def is_shared(self) -> bool:
        """Whether some point has several centres."""
        return len(self.points) > len(self.labels)

    def shares(self) -> "csr_array":
        """Return the shares, points by centres."""
        from scipy.sparse import csr_array

        shape = (len(self.labels), len(self.prices))
        return csr_array((self.fractions, (self.points, self.centers)), shape=shape)

    def for_scoring(self, k: int | None = None) -> "Indices | csr_array":
        """Return the allocation as `Solution.scored` and `Proposal` take it.

        What goes to a centre beyond the first `k` is left out.
        """
        if k is None or k == len(self.prices):
            return self.shares() if self.is_shared else self.labels
        if self.is_shared:
            return self.shares()[:, :k]
        return np.where(self.labels < k, self.labels, LEFT_OUT)
