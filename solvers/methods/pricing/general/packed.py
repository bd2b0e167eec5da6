"""The dual for undivided service, in which a centre's gain is a 0-1 knapsack.

A column is a bit for each point of a set that fits, and then the bits of a place and a type.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mflp_models.geometry import Floats, group_sums

from ....core.run import Run
from ...dual.relaxation import Pool, Priced, Trial
from ...dual.smoothed import Hinges, Pairs
from ...dual.state import Columns, DualState
from ...dual.tuning import SHAKE, SHAKES
from ...dual.whole_knapsack import WORD, best_packings, new_rows
from ...problem.center_types import CenterType
from ...problem.scaled import ScaledProblem
from ..tuning import ADMITTED, LARGEST_CLUSTER, MOST_PACKED_POINTS
from .pool import priced_pairs
from .relaxation import GeneralRelaxation
from .rules import ANY_LOSS
from .smoothed import SmoothedTypes


def needs_packing(relaxation: GeneralRelaxation) -> bool:
    """Return whether 0-1 knapsacks are likely to prove more than fractional ones."""
    problem = relaxation.problem
    if problem.split or problem.n > min(LARGEST_CLUSTER * problem.k, MOST_PACKED_POINTS):
        return False
    return relaxation.load_rows is None and any(
        (rules.capacity < rules.loads.sum() or rules.min_load > 0)
        and len(np.unique(rules.loads[rules.loads > 0])) > 1
        for rules in relaxation.rules
    )


class PackedRelaxation(GeneralRelaxation):
    """Pools and prices sets of points at places."""

    def __init__(
        self, problem: ScaledProblem, types: Sequence[CenterType], most_cost: float
    ) -> None:
        super().__init__(problem, types)
        self.most_cost, self.words = most_cost, -(-problem.n // WORD)

    def _take(self, types: Sequence[CenterType]) -> None:
        super()._take(types)
        # A set cannot pay for a shortfall, so it may need a point of a tiny load at any loss.
        self.rules = [
            rules._replace(whole=True, lowest_price=-ANY_LOSS if rules.min_load > 0 else 0.0)
            for rules in self.rules
        ]
        self.loads = np.array([rules.loads for rules in self.rules])
        self.reaches = np.array([rules.column_limits for rules in self.rules])
        self.surcharges = np.array([rules.surcharges for rules in self.rules])
        self.ample = 2 * self.loads.sum(axis=1) + 1  # a column's set fits already

    def continuing(self, state: DualState) -> DualState:
        """Go on from the fractional knapsacks' state, with the best sets at its places."""
        state = replace(state, smoothing=max(state.smoothing, 5e-3), converged=False, rounds=0)
        columns = self._packed(state.columns, state, np.full(len(self.types), -np.inf))
        columns = new_rows(columns, columns[:0])
        return replace(state, columns=columns, openings=np.ones(len(columns)))

    def price(self, trial: Trial, run: Run) -> Priced | None:
        """Find the peaks, and offer the best sets there and at the places that are open."""
        if (priced := super().price(trial, run)) is None:
            return None
        state, function = trial.state, trial.pool.function
        assert isinstance(function, SmoothedTypes)
        floors = function.margins(state.multipliers, state.branch_duals)[1][self.group_of]
        opened = np.argsort(-state.openings, kind="stable")[: 8 * self.center_count]
        places = np.vstack([priced.added, np.unique(self._placed(state.columns[opened]), axis=0)])
        found = self._packed(places, state, floors - ADMITTED * trial.temperature)
        return priced._replace(added=new_rows(found, state.columns))

    def _placed(self, columns: Columns) -> Floats:
        return np.ascontiguousarray(columns[:, self.words :]).view(np.float64)

    def _pool(self, state: DualState, reach: Floats, widths: Floats, temperature: float) -> Pool:
        columns, branches = state.columns, self._branches(state)
        for type_number in np.setdiff1d(np.arange(len(self.types)), self._placed(columns)[:, -1]):
            place = np.append(self._within(int(type_number)), type_number).view(np.intp)
            columns = np.vstack([columns, np.append(np.zeros(self.words, np.intp), place)])
        columns = columns[np.argsort(self._placed(columns)[:, -1], kind="stable")]
        placed = self._placed(columns)
        types = placed[:, -1].astype(np.intp)

        octets = columns[:, : self.words].astype("<i8").view(np.uint8)
        owners, bits = np.nonzero(np.unpackbits(octets, axis=1, bitorder="little"))
        points = bits // 64 * WORD + bits % 64
        centers = self.cloud.to_centers(placed[:, :-1])
        lengths = self.problem.distances(self.cloud.points[points], centers[owners])
        if len(stretch := self.rules[0].stretch):
            east, north = (self.cloud.points[points] - centers[owners]).T
            lengths = np.hypot(stretch[points] * east, north)
        is_barred = (branches.barred(placed)[owners] == points[:, None]).any(axis=1)
        usable = (lengths <= self.reaches[types[owners], points]) & ~is_barred
        legs = self.problem.inbound_costs(centers)[owners]
        if len(stretch) > self.problem.n:
            east, north = (centers[:, None] - self.problem.suppliers).T
            ways = np.hypot(stretch[self.problem.n :, None] * east, north)
            legs = self.problem.inbound_rate * ways.min(axis=0)[owners]
        far = self.rules[0].far_rate * (lengths > self.rules[0].column_radius)
        costs = self.weights[points] * (self.problem.trip.value(lengths) + legs + far)
        costs += self.surcharges[types[owners], points]
        owners, points, costs = owners[usable], points[usable], costs[usable]
        pairs = Pairs(
            np.searchsorted(owners, np.arange(len(columns) + 1)), points.astype(np.uint32), costs
        )
        hinges = Hinges(pairs, branches.membership(placed), branches.counts, widths)
        function = self._smoothed(hinges, types, temperature)

        # A set that must carry a least load cannot shed a point. Its hinges are made straight by
        # moving a part of their costs to the column's offset.
        least, most, loads = (
            function.min_loads,
            function.capacities,
            self.loads[types[owners], points],
        )
        is_kept = (least[types[owners]] > 0) & (loads > 0)
        moved = is_kept * np.maximum(costs - (2 * state.multipliers - reach)[points], 0.0)
        costs -= moved
        carried = group_sums(owners, loads, len(columns))
        # A branch may have taken a point from a set, and `with_types` may have changed its range.
        missed = np.maximum(least[types] - carried, carried - most[types] * (1 + 1e-12)).clip(min=0)
        offsets = function.offsets - group_sums(owners, moved, len(columns))
        offsets -= self.shortfall_price * missed
        function = function._replace(offsets=offsets, min_loads=0 * least, capacities=self.ample)
        return Pool(columns, function, 2 * len(pairs.costs))

    def _packed(self, places: Floats, state: DualState, floors: Floats) -> Columns:
        """Return the best sets at places, where they gain above their type's floor."""
        branches, rng = self._branches(state), np.random.default_rng(state.rounds)
        shake, found = SHAKE * math.sqrt(state.smoothing), []
        factors = np.vstack(
            [np.zeros(self.problem.n), rng.uniform(-1, 1, (SHAKES, self.problem.n))]
        )
        swings = shake * np.abs(state.multipliers)
        for type_number, rules in enumerate(self.rules):
            own = places[places[:, -1] == type_number]
            roomy = rules._replace(
                min_load=0.0,
                capacity=self.ample[type_number],
                bearable=ANY_LOSS * rules.takes_at_a_loss,
            )
            terms = (own[:, :-1], branches.barred(own), state.multipliers)
            pairs = priced_pairs(roomy, self.cloud, *terms, state.multipliers + swings).pairs
            numbers = np.arange(len(pairs.starts) - 1)
            capacities = np.full(len(own), rules.capacity)
            min_loads = np.full(len(own), rules.min_load) if rules.min_load else None
            least = floors[type_number] + rules.fixed_cost
            least -= branches.membership(own) @ state.branch_duals
            limits = (numbers, rules.loads, capacities, least, min_loads)
            for shaken in state.multipliers + swings * factors:
                sets = best_packings(*pairs, shaken, *limits)[1]
                found.append(np.hstack([sets[:, 1:], own[sets[:, 0]].view(np.intp)]))
        return np.vstack(found)
