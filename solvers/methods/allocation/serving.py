"""Allocate points to given centres while only so much weight may stay uncovered."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mflp_models.geometry import Floats, Indices, group_sums

from ...core.highs import LinearProgram
from ...core.run import Run
from ...core.stopped import Stopped
from .service import allocate, whole_transport
from .shares import Allocation
from .transport import keeps_limits, transport

_PRICES = 12  # tried for uncovered weight; each is where the two best so far cost the same
_PAIRS_FOR_HIGHS = 600
_NODES = 200


class Duals(NamedTuple):
    """What a unit of uncovered weight pays, and a unit of load at each centre."""

    cover: float
    loads: Floats


class Served(NamedTuple):
    """An allocation, what it costs, and the weight that it leaves uncovered."""

    allocation: Allocation
    cost: float
    uncovered: float
    duals: Duals  # of the linear program that it came from


@dataclass(frozen=True, eq=False)
class Serving:
    """A transportation problem with one more row. Leaving points out may be its last centre."""

    costs: Floats  # points by centres; infinite where a pair cannot serve
    uncovered: Floats  # likewise: the point's weight, or 0 if the pair covers it
    allowed: float  # the most weight that may be uncovered
    loads: Floats
    capacities: Floats
    split: bool
    min_loads: Floats | None = None

    def best(self, run: Run, cutoff: float = np.inf) -> Served | None:
        """Return a cheap allocation that covers enough, or else the one that covers most.

        A large one is left shared, as an estimate, if it covers too little or costs `cutoff`.
        """
        try:
            shared = self._shared(run)
        except Stopped:
            return None
        if shared is None or self.split or not shared.allocation.is_shared:
            return shared
        is_small, covers = self.costs.size <= _PAIRS_FOR_HIGHS, shared.uncovered <= self.allowed
        if not is_small and (shared.cost >= cutoff or not covers):
            return shared
        found = None
        if not shared.duals.cover:
            found = self._undivided(self.costs, shared.duals.loads, run)
        if np.isfinite(self.allowed) and (found is None or found.uncovered > self.allowed):
            found = self._rounded(shared, run)
            known = found.cost if found and found.uncovered <= self.allowed else np.inf
            if is_small and covers and shared.cost < min(cutoff, known * (1 - 1e-6)):
                found = self._by_highs(known, run) or found
        return found and found._replace(duals=shared.duals)

    def _shared(self, run: Run) -> Served | None:
        """Solve the linear program, by finding the price at which the share is just met."""
        cheap = self._priced(0.0, None, run)
        if cheap is None or cheap.uncovered <= self.allowed:
            return cheap
        wide = self._priced(self._steep_price(), None, run) or cheap
        if wide.uncovered > self.allowed:
            return wide
        duals = cheap.duals
        for _ in range(_PRICES):
            price = max(wide.cost - cheap.cost, 0.0) / (cheap.uncovered - wide.uncovered)
            if (found := self._priced(price, duals.loads, run)) is None:
                break
            duals, level = found.duals, wide.cost + price * wide.uncovered
            if found.cost + price * found.uncovered >= level * (1 - 1e-9):
                break
            cheap, wide = (found, wide) if found.uncovered > self.allowed else (cheap, found)
        share = (self.allowed - wide.uncovered) / (cheap.uncovered - wide.uncovered)
        mix = self._mixed(cheap.allocation, wide.allocation, share) if share > 1e-6 else wide
        return mix._replace(duals=duals)

    def _priced(self, price: float, load_prices: Floats | None, run: Run) -> Served | None:
        """Return the best shared allocation if uncovered weight pays a price."""
        costs = self.costs + price * self.uncovered
        if self._is_unlimited:
            return self._whole(costs.argmin(axis=1), price)
        relax = transport if self.split else whole_transport
        limits = self.loads, self.capacities, run, load_prices
        found = relax(costs, *limits, min_loads=self.min_loads)
        return None if found is None else self._valued(found, price)

    def _rounded(self, shared: Served, run: Run) -> Served | None:
        """Return an undivided allocation near a shared one, which covers enough if it can."""
        shares, found = shared.allocation, None
        if shared.uncovered <= self.allowed:  # Whoever is covered in part must be covered.
            is_covered = np.zeros(len(self.costs), dtype=bool)
            is_covered[shares.points[self.uncovered[shares.points, shares.centers] == 0]] = True
            costs = np.where(is_covered[:, None] & (self.uncovered > 0), np.inf, self.costs)
            found = self._undivided(costs, shared.duals.loads, run)
        return found or self._undivided(
            self.costs + self._steep_price() * self.uncovered, None, run
        )

    def _undivided(self, costs: Floats, load_prices: Floats | None, run: Run) -> Served | None:
        if self._is_unlimited:
            return self._whole(costs.argmin(axis=1))
        limits = self.loads, self.capacities, False, run
        found = allocate(costs, *limits, min_loads=self.min_loads, prices=load_prices)
        return None if found is None else self._valued(found)

    @property
    def _is_unlimited(self) -> bool:
        return self.min_loads is None and bool(np.isinf(self.capacities).all())

    def _steep_price(self) -> float:
        """Return a price of uncovered weight beside which no cost counts."""
        return 1e6 * (self.costs[np.isfinite(self.costs)].max() or 1.0) / self.uncovered.max()

    def _whole(self, labels: Indices, price: float = 0.0) -> Served:
        prices = np.zeros(len(self.capacities))
        return self._valued(Allocation.undivided(self.costs, labels, -np.inf, prices), price)

    def _valued(self, shares: Allocation, price: float = 0.0) -> Served:
        cells = shares.points, shares.centers
        cost, uncovered = (
            table[cells] @ shares.fractions for table in (self.costs, self.uncovered)
        )
        return Served(shares, float(cost), float(uncovered), Duals(price, shares.prices))

    def _mixed(self, first: Allocation, second: Allocation, share: float) -> Served:
        """Two allocations that are best at one price mix to the best that meets the row exactly."""
        mix = (share * first.shares() + (1 - share) * second.shares()).tocoo()
        points, centers = mix.row.astype(np.intp), mix.col.astype(np.intp)
        found = self._valued(Allocation.of_shares(points, centers, mix.data, 0.0, first.prices))
        return found._replace(uncovered=min(found.uncovered, self.allowed))  # but for rounding

    def _by_highs(self, known: float, run: Run) -> Served | None:
        """Look for one that costs less than `known`. No price need lead to the best."""
        (n, k), (points, centers) = self.costs.shape, np.nonzero(self.costs < known)
        costs = self.costs[points, centers]
        pairs, room = np.arange(len(points)), np.minimum(self.capacities, self.loads.sum())
        load, weight = self.loads.max() or 1.0, self.uncovered.max()
        least = np.full(k, -np.inf) if self.min_loads is None else self.min_loads
        rows = [
            sparse.coo_array((np.ones(len(pairs)), (points, pairs)), (n, len(pairs))),
            sparse.coo_array((self.loads[points] / load, (centers, pairs)), (k, len(pairs))),
            sparse.coo_array(self.uncovered[points, centers][None] / weight),
        ]
        program = LinearProgram(
            costs / (min(known, costs.max(initial=0)) or 1.0),
            sparse.vstack(rows),
            np.concatenate([np.ones(n), least / load, [-np.inf]]),
            np.concatenate([np.ones(n), room / load, [self.allowed / weight]]),
            upper=1.0,
            integer=True,
        )
        if (values := program.solve(run, nodes=_NODES).values) is None:
            return None
        labels = np.zeros(n, dtype=np.intp)
        labels[points[values > 0.5]] = centers[values > 0.5]
        found = self._whole(labels)
        fits = keeps_limits(group_sums(labels, self.loads, k), self.capacities, self.min_loads)
        return found if fits and found.uncovered <= self.allowed and found.cost < known else None
