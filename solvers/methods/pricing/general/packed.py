"""The dual for undivided service, in which a centre's gain is a 0-1 knapsack.

A column is a bit for each point of a set that fits, and then the bits of a place and a kind.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mflp_models.geometry import Floats

from ....core.run import Run
from ...dual.relaxation import Pool, Priced, Trial
from ...dual.smoothed import Hinges, Pairs
from ...dual.state import Columns, DualState
from ...dual.whole_knapsack import SHAKE, SHAKES, WORD, best_packings, new_rows
from ...problem.center_types import CenterType
from ...problem.scaled import ScaledProblem
from .pool import SmoothedKinds, priced_pairs
from .relaxation import KindsRelaxation

MOST_POINTS = 1000
LARGEST_CLUSTER = 25  # with more points for each centre, sharing a few of them gains little
ADMITTED = 10  # temperatures below the best gain, a new set still joins the pool


def needs_packing(relaxation: KindsRelaxation) -> bool:
    """Return whether 0-1 knapsacks are likely to prove more than fractional ones."""
    problem = relaxation.problem
    if problem.split or problem.n > min(LARGEST_CLUSTER * problem.k, MOST_POINTS):
        return False
    return any(
        rules.capacity < rules.loads.sum() and np.ptp(rules.loads[rules.loads > 0]) > 0
        for rules in relaxation.rules
    )


class PackedKinds(KindsRelaxation):
    """Pools and prices sets of points at places."""

    def __init__(
        self, problem: ScaledProblem, kinds: Sequence[CenterType], most_cost: float
    ) -> None:
        super().__init__(problem, kinds)
        self.rules = [rules._replace(whole=True) for rules in self.rules]
        self.most_cost, self.words = most_cost, -(-problem.n // WORD)
        self.loads = np.array([rules.loads for rules in self.rules])
        self.reaches = np.array([rules.column_limits for rules in self.rules])
        self.ample = 2 * self.loads.sum(axis=1) + 1  # a column's set fits already

    def continuing(self, state: DualState) -> DualState:
        """Go on from the fractional knapsacks' state, with the best sets at its places."""
        state = replace(state, smoothing=max(state.smoothing, 5e-3), converged=False, rounds=0)
        columns = self._packed(state.columns, state, np.full(len(self.kinds), -np.inf))
        columns = new_rows(columns, columns[:0])
        return replace(state, columns=columns, openings=np.ones(len(columns)))

    def price(self, trial: Trial, run: Run) -> Priced | None:
        """Find the peaks, and offer the best sets there and at the places that are open."""
        if (priced := super().price(trial, run)) is None:
            return None
        state, function = trial.state, trial.pool.function
        assert isinstance(function, SmoothedKinds)
        gains = function.gains(state.multipliers) + function.hinges.membership @ state.bonuses
        floors = np.maximum.reduceat(gains, function.kind_starts[:-1])
        opened = np.argsort(-state.openings, kind="stable")[: 8 * self.center_count]
        places = np.vstack([priced.added, np.unique(self._placed(state.columns[opened]), axis=0)])
        found = self._packed(places, state, floors - ADMITTED * trial.temperature)
        return priced._replace(added=new_rows(found, state.columns))

    def _placed(self, columns: Columns) -> Floats:
        return np.ascontiguousarray(columns[:, self.words :]).view(np.float64)

    def _pool(self, state: DualState, reach: Floats, widths: Floats, temperature: float) -> Pool:
        columns, limits = state.columns, self._limits(state)
        for kind in np.setdiff1d(np.arange(len(self.kinds)), self._placed(columns)[:, -1]):
            place = np.append(self.domains[int(kind)][0], kind).view(np.intp)
            columns = np.vstack([columns, np.append(np.zeros(self.words, np.intp), place)])
        columns = columns[np.argsort(self._placed(columns)[:, -1], kind="stable")]
        placed = self._placed(columns)
        kinds = placed[:, -1].astype(np.intp)

        octets = columns[:, : self.words].astype("<i8").view(np.uint8)
        owners, bits = np.nonzero(np.unpackbits(octets, axis=1, bitorder="little"))
        points = bits // 64 * WORD + bits % 64
        centers = self.cloud.to_centers(placed[:, :-1])
        lengths = self.problem.distances(self.cloud.points[points], centers[owners])
        is_barred = (limits.barred(placed)[owners] == points[:, None]).any(axis=1)
        usable = (lengths <= self.reaches[kinds[owners], points]) & ~is_barred
        starts = np.searchsorted(owners[usable], np.arange(len(columns) + 1))
        costs = self.weights[points] * self.problem.trip.value(lengths)
        pairs = Pairs(starts, points[usable].astype(np.uint32), costs[usable])
        function = SmoothedKinds(
            Hinges(pairs, limits.membership(placed), limits.counts, widths),
            floors=np.zeros(len(columns)),
            prices=np.zeros(len(columns)),
            kind_starts=np.searchsorted(kinds, np.arange(len(self.kinds) + 1)),
            loads=self.loads,
            capacities=self.ample,
            centers=self.counts,
            temperature=temperature,
        )
        return Pool(columns, function, 2 * len(pairs.costs))

    def _packed(self, places: Floats, state: DualState, floors: Floats) -> Columns:
        """Return the best sets at places, where they gain above their kind's floor."""
        limits, rng = self._limits(state), np.random.default_rng(state.rounds)
        shake, found = SHAKE * math.sqrt(state.smoothing), []
        factors = np.vstack(
            [np.zeros(self.problem.n), rng.uniform(-1, 1, (SHAKES, self.problem.n))]
        )
        reach = state.multipliers * (1 + shake)
        for kind, rules in enumerate(self.rules):
            own = places[places[:, -1] == kind]
            roomy = rules._replace(capacity=self.ample[kind])
            terms = (own[:, :-1], limits.barred(own), state.multipliers, reach)
            pairs = priced_pairs(roomy, self.cloud, *terms).pairs
            numbers = np.arange(len(pairs.starts) - 1)
            capacities = np.full(len(own), rules.capacity)
            least = floors[kind] - limits.membership(own) @ state.bonuses
            for shaken in state.multipliers * (1 + shake * factors):
                sets = best_packings(*pairs, shaken, numbers, rules.loads, capacities, least)[1]
                found.append(np.hstack([sets[:, 1:], own[sets[:, 0]].view(np.intp)]))
        return np.vstack(found)
