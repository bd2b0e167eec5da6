"""Allocate points to given centres while only so much weight may stay uncovered."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mflp_models.geometry import Floats, group_sums

from ....core.highs import LinearProgram
from ....core.run import Run
from ...allocation.service import allocate
from ...allocation.shares import Allocation

_PRICES = 12  # tried for uncovered weight; each is where the two best so far cost the same
_PAIRS_FOR_HIGHS = 600
_NODES = 200


class Served(NamedTuple):
    """An allocation, what it costs, and the weight that it leaves uncovered."""

    allocation: Allocation
    cost: float
    uncovered: float


@dataclass(frozen=True, eq=False)
class Serving:
    """A transportation problem with one more row. Leaving points out may be its last centre."""

    costs: Floats  # points by centres; infinite where a pair cannot serve
    uncovered: Floats  # likewise: the point's weight, or 0 if the pair covers it
    allowed: float  # the most weight that may be uncovered
    loads: Floats
    capacities: Floats
    split: bool

    def best(self, run: Run, cutoff: float = np.inf) -> Served | None:
        """Return a cheap allocation that covers enough, or else the one that covers most.

        Less care is taken where the cost is sure to be above `cutoff`.
        """
        cheap = self._least(self.costs, run)
        if cheap is None or cheap.uncovered <= self.allowed:
            return cheap
        steep = 1e6 * (self.costs[np.isfinite(self.costs)].max() or 1.0) / self.uncovered.max()
        wide = self._least(self.costs + steep * self.uncovered, run) or cheap
        if wide.uncovered > self.allowed:
            return wide
        for _ in range(_PRICES):
            price = max(wide.cost - cheap.cost, 0.0) / (cheap.uncovered - wide.uncovered)
            level = wide.cost + price * wide.uncovered
            found = self._least(self.costs + price * self.uncovered, run)
            if found is None or found.cost + price * found.uncovered >= level * (1 - 1e-9):
                break
            cheap, wide = (found, wide) if found.uncovered > self.allowed else (cheap, found)
        share = (self.allowed - wide.uncovered) / (cheap.uncovered - wide.uncovered)
        if self.split:
            return self._mixed(cheap.allocation, wide.allocation, share) if share > 1e-6 else wide
        least = share * cheap.cost + (1 - share) * wide.cost
        if self.costs.size > _PAIRS_FOR_HIGHS or least >= min(cutoff, wide.cost * (1 - 1e-6)):
            return wide
        found = self._by_highs(wide.cost, run)
        return found if found and found.cost < wide.cost else wide

    def _least(self, priced: Floats, run: Run) -> Served | None:
        if np.isinf(self.capacities).all():
            return self._whole(priced.argmin(axis=1))
        found = allocate(priced, self.loads, self.capacities, self.split, run)
        return None if found is None else self._valued(found)

    def _whole(self, labels: np.ndarray) -> Served:
        prices = np.zeros(len(self.capacities))
        return self._valued(Allocation.undivided(self.costs, labels, -np.inf, prices))

    def _valued(self, shares: Allocation) -> Served:
        cells = shares.points, shares.centers
        cost, uncovered = (
            table[cells] @ shares.fractions for table in (self.costs, self.uncovered)
        )
        return Served(shares, float(cost), float(uncovered))

    def _mixed(self, first: Allocation, second: Allocation, share: float) -> Served:
        """Two allocations that are best at one price mix to the best that meets the row exactly."""
        mix = (share * first.shares() + (1 - share) * second.shares()).tocoo()
        points, centers = mix.row.astype(np.intp), mix.col.astype(np.intp)
        found = self._valued(Allocation.of_shares(points, centers, mix.data, 0.0, second.prices))
        return found._replace(uncovered=min(found.uncovered, self.allowed))  # but for rounding

    def _by_highs(self, known: float, run: Run) -> Served | None:
        """No price need lead to the best undivided allocation."""
        (n, k), (points, centers) = self.costs.shape, np.nonzero(self.costs <= known)
        pairs, room = np.arange(len(points)), np.minimum(self.capacities, self.loads.sum())
        load, weight = self.loads.max() or 1.0, self.uncovered.max()
        rows = [
            sparse.coo_array((np.ones(len(pairs)), (points, pairs)), (n, len(pairs))),
            sparse.coo_array((self.loads[points] / load, (centers, pairs)), (k, len(pairs))),
            sparse.coo_array(self.uncovered[points, centers][None] / weight),
        ]
        program = LinearProgram(
            self.costs[points, centers] / known,
            sparse.vstack(rows),
            np.append(np.ones(n), np.full(k + 1, -np.inf)),
            np.concatenate([np.ones(n), room / load, [self.allowed / weight]]),
            upper=1.0,
            integer=True,
        )
        if (values := program.solve(run, nodes=_NODES).values) is None:
            return None
        labels = np.zeros(n, dtype=np.intp)
        labels[points[values > 0.5]] = centers[values > 0.5]
        found = self._whole(labels)
        fits = (group_sums(labels, self.loads, k) <= self.capacities * (1 + 1e-10)).all()
        return found if fits and found.uncovered <= self.allowed else None
