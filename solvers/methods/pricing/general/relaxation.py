"""The Lagrangian dual under capacities and limits. A column is a place and a type."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mflp_models.geometry import Floats

from ....core.run import Run
from ....core.stopped import Stopped
from ...allocation.transport import transport
from ...dual.relaxation import Pool, Priced, Relaxation, Trial
from ...dual.smoothed import Hinges, Pairs
from ...dual.state import Columns, DualState, Proof, Split
from ...dual.tuning import FIRST_SMOOTHING
from ...problem.center_types import CenterType
from ...problem.scaled import ScaledProblem
from ...problem.trip_cost import shift_error
from ..cell_bounds import ANGLE_ERROR, rounding
from ..cloud import PointCloud
from ..plain.pool import spread_out
from ..tuning import BRANCHING_SHARE, MOST_PAIRS, PRICING_TOLERANCE, RESTART_SHARE, USEFUL_RISE
from .branching import Fractional, candidate_regions
from .pool import SmoothedTypes, priced_pairs
from .pricing import price_type
from .regions import NodeBranches
from .rules import domain_of, rules_of


class LastRound(NamedTuple):
    """What a node keeps of its last round."""

    widths: Floats  # of the hinges
    excess: float  # what smoothing gave away, as a multiple of what it was meant to
    target: float  # the bound that closed a node then


TypesState = DualState[LastRound | None]


class GeneralRelaxation(Relaxation):
    """Types of centre that differ in capacity, region, and the points that they may serve."""

    def __init__(self, problem: ScaledProblem, types: Sequence[CenterType]) -> None:
        self.problem, self.types = problem, types
        # The cloud orders the points and knows the coordinates. The weights are in the rules.
        geometry = replace(problem, weights=np.ones(problem.n), existing=problem.existing[:0])
        self.cloud = PointCloud.from_problem(geometry)
        self.rules = [rules_of(center_type, problem, self.cloud) for center_type in types]
        self.domains = [domain_of(center_type, problem, self.cloud) for center_type in types]
        self.counts = np.array(
            [len(center_type.centers) for center_type in types], dtype=np.float64
        )
        self.weights = self.rules[0].weights
        self.caps, self.center_count = problem.penalties[self.cloud.order], problem.k
        self.may_leave = np.isfinite(self.caps)
        dearest = self._dearest_trips()
        self.most_cost = float(np.maximum(dearest, np.where(self.may_leave, self.caps, 0)).sum())
        usual = np.where(self.may_leave & (dearest == 0), self.caps, dearest).sum()
        self.rough_cost = usual / np.sqrt(problem.k) / 4 if usual > 1e-100 else 1.0

    def unit_vector_error(self, cost: float) -> float:
        """Return the most that rounding the points to unit vectors can change such a cost."""
        shift = 4 * ANGLE_ERROR * self.problem.sphere
        return shift_error(self.problem.trip, shift, float(self.weights.sum()), cost)

    def first_state(self, centers: Floats, run: Run) -> DualState:
        """Start from what each point would pay these centres, their prices included."""
        trip, places, columns = self.problem.trip, self.cloud.to_places(centers), []
        costs, capacities = np.empty((self.problem.n, len(centers))), np.empty(len(centers))
        for number, (center_type, rules) in enumerate(zip(self.types, self.rules, strict=True)):
            low, high = self.domains[number]
            for center in center_type.centers:
                place = np.clip(places[center], low, np.nextafter(high, -np.inf))
                columns.append([*place, number])
                apart = trip.distances(rules.points, centers[center])
                is_lost = self.may_leave & (apart > rules.column_limits)
                costs[:, center] = np.where(is_lost, self.caps, rules.weights * trip.value(apart))
                capacities[center] = rules.capacity
        loads = self.rules[-1].loads
        if self.may_leave.any():  # leaving out is one more centre, with room for all
            leaving = np.minimum(self.caps, 10 * costs.max())
            costs = np.column_stack([costs, leaving])
            capacities = np.append(capacities, 2 * loads.sum() + 1)
        with suppress(Stopped):  # the prices only improve the start
            if (allocation := transport(costs, loads, capacities, run)) is not None:
                costs += allocation.prices * loads[:, None]
        least = np.sort(np.partition(costs, min(1, len(capacities) - 1), axis=1)[:, :2], axis=1)
        usual = 0.5 * self.weights * (least[:, 0].sum() / max(self.weights.sum(), 1e-100))
        usual = np.where(self.may_leave & (self.weights == 0), self.caps, usual)
        multipliers = least[:, 0] + np.minimum((least[:, -1] - least[:, 0]) / 2, usual)
        return DualState.at_root(np.minimum(multipliers, self.caps), np.array(columns))

    def caps_at(self, state: DualState) -> Floats:
        """Lift the cap of each point that a branch has given to some centres: it is served."""
        branches, caps = self._branches(state), self.caps.copy()
        caps[branches.points[branches.at_least & ~branches.on_count]] = np.inf
        return caps

    def least_scales(self, cost: float) -> Floats:
        """Return a tenth of what a point pays on average. Even one of no weight may be dear."""
        usual = 0.1 * cost / self.problem.n
        return np.clip(self.caps, 1e-3 * usual, usual)

    def pool(
        self, state: DualState, reach: Floats, widths: Floats, temperature: float, run: Run
    ) -> Pool:
        """List the points that each column can serve."""
        return self._pool(state, reach, widths, temperature)

    def _pool(self, state: DualState, reach: Floats, widths: Floats, temperature: float) -> Pool:
        branches, parts, columns = self._branches(state), [], []
        for type_number, rules in enumerate(self.rules):
            own = state.columns[state.columns[:, -1] == type_number]
            if not len(own):
                own = np.array([[*self.domains[type_number][0], type_number]])
            most = MOST_PAIRS * len(own) // len(state.columns)
            terms = (own[:, :-1], branches.barred(own), state.multipliers, reach, most)
            parts.append(priced_pairs(rules, self.cloud, *terms))
            columns.append(own[: len(parts[-1].floors)])
        pooled, pairs = np.vstack(columns), _joined([part.pairs for part in parts])
        function = SmoothedTypes(
            Hinges(pairs, branches.membership(pooled), branches.counts, widths),
            floors=np.concatenate([part.floors for part in parts]),
            prices=np.concatenate([part.prices for part in parts]),
            type_starts=np.cumsum([0, *map(len, columns)]),
            loads=np.array([rules.loads for rules in self.rules]),
            capacities=np.array([rules.capacity for rules in self.rules]),
            centers=self.counts,
            temperature=temperature,
        )
        return Pool(pooled, function, 2 * len(pairs.costs))

    def price(self, trial: Trial, run: Run) -> Priced | None:
        """Find the peaks of each type's gain, and prove a ceiling on it."""
        state, function = trial.state, trial.pool.function
        assert isinstance(function, SmoothedTypes)
        branches = self._branches(state)
        margins = (
            function.gains(state.multipliers) + function.hinges.membership @ state.branch_duals
        )
        # Rounding allowances grow with the multipliers, and no search gets below them.
        total = float(state.multipliers.sum())
        noise = 100 * rounding(self.problem.n) * total + self.unit_vector_error(total)
        tolerance = max(PRICING_TOLERANCE * trial.temperature, noise)
        ceilings, added, best_margin = [], [self._placed(state.columns[:0])], 0.0
        for type_number, rules in enumerate(self.rules):
            own = margins[function.type_starts[type_number] : function.type_starts[type_number + 1]]
            known = own.max()
            own -= known
            terms = (
                branches.for_type(type_number, state.branch_duals),
                self.domains[type_number],
                state.multipliers,
            )
            if (prices := price_type(rules, *terms, known, tolerance, run)) is None:
                return None
            # The extra tenth of the tolerance lets a checker with other cells finish too.
            ceilings.append(prices[0] + tolerance / 10)
            if not self.types[type_number].is_fixed:
                places = spread_out(
                    self.cloud, prices[1], 6 * int(self.counts[type_number]) + 20, run
                )
                added.append(np.column_stack([places, np.full(len(places), type_number)]))
            best_margin = max(best_margin, prices[1].gains.max(initial=known) - known)
        proof = self._proof(state, branches, np.array(ceilings))
        # High prices widen the hinges, and in a dense cluster every point may lie on one.
        meant = 2 * self.center_count * trial.temperature
        excess = 1 + function.hinge_loss(state.multipliers, state.openings) / meant
        last_round = LastRound(function.hinges.widths, excess, trial.target)
        return Priced(proof, margins, np.vstack(added), best_margin, last_round)

    def branching_smoothing(self, state: TypesState, gap: float) -> float:
        """Allow a share of the gap, counting what the hinges really give away."""
        excess = 1.0 if state.inherited is None else state.inherited.excess
        # On few points rounds are cheap, and a rough one overlooks a centre overloaded by a sliver.
        widest = min(0.05, 1e-4 * self.problem.n)
        return BRANCHING_SHARE * min(gap, widest) / excess

    def restart_smoothing(self, gap: float) -> float:
        """Start roughly, since a new branch moves the prices of whole clusters."""
        return max(super().restart_smoothing(gap), min(RESTART_SHARE * gap, FIRST_SMOOTHING))

    def splits(self, state: TypesState) -> list[Split]:
        """Return regions that hold a fractional number of centres, or a part of a point."""
        target = np.inf if state.inherited is None else state.inherited.target
        gap = USEFUL_RISE * max(target - state.proof.bound, 0.0)
        return candidate_regions(self.fractional(state), state, gap, self.problem.split)

    def fractional(self, state: TypesState) -> Fractional:
        """Return the state's open columns, and how much of each point they serve."""
        is_open = state.openings > 1e-5
        state = replace(state, columns=state.columns[is_open], openings=state.openings[is_open])
        order = np.argsort(self._placed(state.columns)[:, -1], kind="stable")
        state = replace(state, columns=state.columns[order], openings=state.openings[order])
        n, variables = self.problem.n, np.append(state.multipliers, state.branch_duals)
        widths = 0.1 * variables + 1e-30 if state.inherited is None else state.inherited.widths
        pool = self._pool(state, state.multipliers + widths[:n], widths, 1e100)
        assert isinstance(pool.function, SmoothedTypes)
        pool.function.evaluate(variables, np.empty(len(variables)), np.empty(len(pool.columns)))
        count = min(len(pool.columns), len(state.columns))
        shares = pool.function.shares(state.multipliers)[:count]
        columns, openings = self._placed(pool.columns[:count]), state.openings[:count]
        may_leave = np.isfinite(self.caps_at(state))
        return Fractional(self.cloud, self.types, self.rules, columns, openings, shares, may_leave)

    def _branches(self, state: DualState) -> NodeBranches:
        return NodeBranches(state.branches, len(self.types), self.cloud.domain.shape[1])

    def _placed(self, columns: Columns) -> Floats:
        """Return each column's place and type."""
        return columns

    def _proof(self, state: DualState, branches: NodeBranches, ceilings: Floats) -> Proof:
        """Return the Lagrangian bound, rounded down, with each type's ceiling as its detail."""
        branch_duals = state.branch_duals * branches.on_count
        terms = np.concatenate(
            [state.multipliers, branch_duals * branches.counts, -self.counts * ceilings]
        )
        bound = terms.sum() - rounding(len(terms)) * np.abs(terms).sum()
        return Proof(state.multipliers, branch_duals, float(bound), ceilings)

    def _dearest_trips(self) -> Floats:
        """Return what no point's trip exceeds in the best solution, if there is one."""
        corners = np.vstack([self.cloud.domain, *self.domains])
        across = self.problem.trip.diameter(corners)
        furthest = np.max([rules.column_limits for rules in self.rules], axis=0)
        longest = np.where(furthest < 0, across, np.minimum(furthest, across))
        return self.weights * self.problem.trip.value(longest)


def _joined(parts: Sequence[Pairs]) -> Pairs:
    if len(parts) == 1:
        return parts[0]
    sizes = np.concatenate([[0], *(np.diff(part.starts) for part in parts)])
    members = np.concatenate([part.members for part in parts])
    return Pairs(np.cumsum(sizes), members, np.concatenate([part.costs for part in parts]))
