"""The Lagrangian dual for types of centre. A column is a place and a type."""

from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple, Self

import numpy as np

from mflp_models.geometry import Floats, Indices

from ....core.run import Run
from ....core.stopped import Stopped
from ...allocation.transport import transport
from ...dual.relaxation import Pool, Priced, Relaxation, Trial
from ...dual.smoothed import Hinges, Pairs
from ...dual.state import Columns, DualState, Proof, Split
from ...dual.tuning import FIRST_SMOOTHING
from ...problem.center_types import CenterType, most_own_cost
from ...problem.scaled import ScaledProblem
from ..cell_bounds import ANGLE_ERROR, rounding
from ..cloud import PointCloud
from ..plain.pool import spread_out
from ..tuning import (
    BRANCHING_SHARE,
    MOST_PAIRS,
    PRICING_TOLERANCE,
    RESTART_SHARE,
    SEGMENT_WIDTH,
    SHORTFALL_PRICE,
    USEFUL_RISE,
)
from .branching import Fractional, candidate_regions
from .load_rows import LoadRows
from .polygons import place_within
from .pool import priced_pairs
from .pricing import price_type
from .regions import NodeBranches
from .rules import column_limits, domain_of, rules_of
from .smoothed import SmoothedTypes
from .smoothed_rows import PooledRows

_NO_PLACE = -1e30  # the ceiling of a type that can stand nowhere


class LastRound(NamedTuple):
    """What a node keeps of its last round."""

    widths: Floats  # of the hinges
    excess: float  # what smoothing gave away, as a multiple of what it was meant to
    target: float  # the bound that closed a node then


TypesState = DualState[LastRound | None]


class GeneralRelaxation(Relaxation):
    """Types of centre that differ in their loads, region, and the points that they may serve."""

    def __init__(self, problem: ScaledProblem, types: Sequence[CenterType]) -> None:
        self.problem = problem
        # The cloud orders the points and knows the coordinates. The weights are in the rules.
        geometry = replace(problem, weights=np.ones(problem.n), existing=problem.existing[:0])
        self.cloud = PointCloud.from_problem(geometry)
        self.weights = problem.weights[self.cloud.order]
        self.caps, self.center_count = problem.penalties[self.cloud.order], problem.k
        self.may_leave = np.isfinite(self.caps)
        self._take(types)

    def with_types(self, types: Sequence[CenterType]) -> Self:
        """Return a copy for the same centres under other rules. The columns keep their meaning."""
        other = copy(self)
        other._take(types)
        other.most_cost = max(other.most_cost, self.most_cost)
        return other

    def _take(self, types: Sequence[CenterType]) -> None:
        problem, cloud, self.types = self.problem, self.cloud, types
        groups = [list(group) for _, group in groupby(types, key=lambda own: own.centers)]
        self.group_of = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
        self.counts = np.array([len(group[0].centers) for group in groups], dtype=np.float64)
        if self.counts.sum() != problem.k:
            raise ValueError("each centre needs one type, or alternatives next to each other")
        self.domains = [domain_of(center_type, problem, cloud) for center_type in types]
        dearest = self._dearest_trips()
        self.most_cost = float(np.maximum(dearest, np.where(self.may_leave, self.caps, 0)).sum())
        own_costs = [max(map(most_own_cost, group)) for group in groups]
        self.most_cost += float(self.counts @ own_costs / problem.cost_scale)
        usual = np.where(self.may_leave & (dearest == 0), self.caps, dearest).sum()
        self.rough_cost = usual / np.sqrt(problem.k) / 4 if usual > 1e-100 else 1.0
        self.shortfall_price = SHORTFALL_PRICE * max(self.most_cost, self.rough_cost)
        self.rules = [rules_of(own, problem, cloud, self.shortfall_price) for own in types]
        self.load_rows = LoadRows.joined([rules.rows for rules in self.rules])
        at_a_loss = np.any([rules.takes_at_a_loss for rules in self.rules], axis=0)
        self.least_multipliers = np.where(at_a_loss, -np.inf, 0.0)

    def unit_vector_error(self, cost: float) -> float:
        """Return the most that rounding the points to unit vectors can change such a cost."""
        return self.problem.shift_error(4 * ANGLE_ERROR * self.problem.sphere, cost)

    def first_state(self, centers: Floats, run: Run) -> DualState:
        """Start from what each point would pay these centres, their prices included."""
        trip, places, columns = self.problem.trip, self.cloud.to_places(centers), []
        costs, capacities = np.empty((self.problem.n, len(centers))), np.zeros(len(centers))
        legs, min_loads = self.problem.inbound_costs(centers), np.full(len(centers), np.inf)
        for number, (center_type, rules) in enumerate(zip(self.types, self.rules, strict=True)):
            for center in center_type.centers:
                columns.append([*self._within(number, places[center]), number])
                apart = trip.distances(rules.points, centers[center])
                is_lost = self.may_leave & (apart > rules.column_limits)
                own = rules.weights * (trip.value(apart) + legs[center]) + rules.surcharges
                own += rules.weights * rules.far_rate * (apart > rules.column_radius)
                costs[:, center] = np.where(is_lost, self.caps, own)
                capacities[center] = max(capacities[center], rules.capacity)
                min_loads[center] = min(min_loads[center], rules.min_load)
        loads = self.rules[-1].loads
        if self.may_leave.any():  # leaving out is one more centre, with room for all
            leaving = np.minimum(self.caps, 10 * costs.max())
            costs = np.column_stack([costs, leaving])
            capacities = np.append(capacities, 2 * loads.sum() + 1)
            min_loads = np.append(min_loads, 0.0)
        with suppress(Stopped):  # the prices only improve the start
            given = min_loads if min_loads.any() else None
            if (
                allocation := transport(costs, loads, capacities, run, min_loads=given)
            ) is not None:
                costs += allocation.prices * loads[:, None]
        least = np.sort(np.partition(costs, min(1, len(capacities) - 1), axis=1)[:, :2], axis=1)
        usual = 0.5 * self.weights * (np.abs(least[:, 0]).sum() / max(self.weights.sum(), 1e-100))
        usual = np.where(self.may_leave & (self.weights == 0), self.caps, usual)
        multipliers = least[:, 0] + np.minimum((least[:, -1] - least[:, 0]) / 2, usual)
        multipliers = np.clip(multipliers, self.least_multipliers, self.caps)
        return DualState.at_root(multipliers, np.array(columns))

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
                own = np.array([[*self._within(type_number), type_number]])
            most = MOST_PAIRS * len(own) // len(state.columns)
            terms = (own[:, :-1], branches.barred(own), state.multipliers, reach, most)
            parts.append(priced_pairs(rules, self.cloud, *terms))
            columns.append(own[: len(parts[-1].floors)])
        pooled, pairs = np.vstack(columns), _joined([part.pairs for part in parts])
        types, floors = pooled[:, -1].astype(np.intp), np.concatenate([p.floors for p in parts])
        hinges = Hinges(pairs, branches.membership(pooled), branches.counts, widths)
        function = self._smoothed(hinges, types, temperature)
        function = function._replace(
            offsets=function.offsets + floors.clip(min=0) * function.capacities[types],
            lowest=floors.clip(max=0),
            prices=np.concatenate([part.prices for part in parts]),
        )
        if (rows := self.load_rows) is None:
            return Pool(pooled, function, 2 * len(pairs.costs))
        size = int(rows.sizes.max())
        width = SEGMENT_WIDTH * float(widths[: self.problem.n].mean()) / size
        further = PooledRows(rows, pairs.costs.copy(), np.zeros((len(pooled), size)), width)
        return Pool(pooled, function._replace(rows=further), 20 * size * len(pairs.costs))

    def _smoothed(self, hinges: Hinges, types: Indices, temperature: float) -> SmoothedTypes:
        """Return the function for columns of these types, with no price on any load yet."""
        return SmoothedTypes(
            hinges,
            types,
            offsets=-np.array([rules.fixed_cost for rules in self.rules])[types],
            lowest=np.zeros(len(types)),
            prices=np.zeros(len(types)),
            loads=np.array([rules.loads for rules in self.rules]),
            min_loads=np.array([rules.min_load for rules in self.rules]),
            capacities=np.array([rules.capacity for rules in self.rules]),
            rows=None,
            group_starts=np.searchsorted(self.group_of[types], np.arange(len(self.counts) + 1)),
            centers=self.counts,
            temperature=temperature,
        )

    def price(self, trial: Trial, run: Run) -> Priced | None:
        """Find the peaks of each type's gain, and prove a ceiling on it."""
        state, function = trial.state, trial.pool.function
        assert isinstance(function, SmoothedTypes)
        branches = self._branches(state)
        margins, highest = function.margins(state.multipliers, state.branch_duals)
        # Rounding allowances grow with the multipliers, and no search gets below them.
        total = float(np.abs(state.multipliers).sum())
        noise = 100 * rounding(self.problem.n) * total + self.unit_vector_error(total)
        tolerance = max(PRICING_TOLERANCE * trial.temperature, noise)
        ceilings = np.full(len(self.counts), _NO_PLACE)
        added, best_margin = [self._placed(state.columns[:0])], 0.0
        for number, (rules, group) in enumerate(zip(self.rules, self.group_of, strict=True)):
            known = highest[group] + rules.fixed_cost
            boxes = branches.for_type(number, state.branch_duals)
            terms = (boxes, self.domains[number], state.multipliers, known)
            if (prices := price_type(rules, *terms, tolerance, run)) is None:
                return None
            # The extra tenth of the tolerance lets a checker with other cells finish too.
            ceiling = prices[0] - rules.fixed_cost * (1 - 1e-14) + tolerance / 10
            ceilings[group] = max(ceilings[group], ceiling)
            if not self.types[number].is_fixed:
                places = spread_out(self.cloud, prices[1], 6 * int(self.counts[group]) + 20, run)
                added.append(np.column_stack([places, np.full(len(places), number)]))
            best_margin = max(best_margin, prices[1].gains.max(initial=known) - known)
        proof = self._proof(state, branches, ceilings)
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
        widths = (
            0.1 * np.abs(variables) + 1e-30 if state.inherited is None else state.inherited.widths
        )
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
        return Proof(state.multipliers, branch_duals, float(bound), ceilings[self.group_of])

    def _within(self, type_number: int, place: Floats | None = None) -> Floats:
        """Return a place where the type may stand, near the given one."""
        domain = self.domains[type_number]
        near = domain[0] if place is None else place
        return place_within(self.rules[type_number].half_spaces, domain, near)

    def _dearest_trips(self) -> Floats:
        """Return what no point pays more than for its service in the best solution, if any."""
        problem, none = self.problem, np.zeros(self.problem.n)
        across = problem.trip.diameter(np.vstack([self.cloud.domain, *self.domains]))
        limits = [none + np.inf if own.limits is None else own.limits for own in self.types]
        furthest = np.max(limits, axis=0) / problem.length_scale
        longest = np.where(furthest < 0, across, np.minimum(column_limits(furthest), across))
        costs = problem.weights * (problem.trip.value(longest) + problem.inbound_rate * across)
        surcharges = [none if own.surcharges is None else own.surcharges for own in self.types]
        return (costs + np.max(surcharges, axis=0) / problem.cost_scale)[self.cloud.order]


def _joined(parts: Sequence[Pairs]) -> Pairs:
    if len(parts) == 1:
        return parts[0]
    sizes = np.concatenate([[0], *(np.diff(part.starts) for part in parts)])
    members = np.concatenate([part.members for part in parts])
    return Pairs(np.cumsum(sizes), members, np.concatenate([part.costs for part in parts]))
