"""The bounds where centres stand anywhere: each states its problem to the general relaxation."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mflp_models.geometry import Floats, Indices

from ....core.kernels import kernel
from ....core.run import Run
from ...dual.relaxation import Pool, Priced, Trial
from ...dual.smoothed import Members
from ...dual.state import DualState
from ...exact.general.bound import GeneralBound, prove_bound
from ...pricing.general.branching import Fractional
from ...pricing.general.relaxation import GeneralRelaxation
from ...pricing.general.rules import CELL_SLACK, COLUMN_SLACK
from ...problem.center_types import center_types_of
from ...problem.scaled import ScaledProblem
from ...problem.trip_cost import Trip
from .priced_share import PricedShare, most_uncovered
from .search import CoverSearch

_EASY_AXES = 3


def cover_rows(problem: ScaledProblem) -> ScaledProblem:
    """State a cover: trips within the radius are free, and leaving a point out costs its weight.

    With a distance limit, each point has a copy that must be served within it.
    """
    instance, none = problem.instance, np.zeros(problem.n)
    reach = min(instance.trip_cost.radius, instance.trip_cost.max_distance)
    rows = [(instance.loads, none + reach, instance.weights / problem.cost_scale)]
    if instance.max_distance is not None:
        rows.append((none, none + instance.max_distance, none + np.inf))
    loads, limits, penalties = np.hstack(rows)
    return replace(
        problem,
        points=np.tile(problem.points, (len(rows), 1)),
        weights=np.zeros(len(loads)),
        rows=np.tile(problem.rows, len(rows)),
        given_penalties=penalties,
        given_types=tuple(
            own._replace(loads=loads, limits=limits) for own in center_types_of(instance)
        ),
    )


def cover_bound(problem: ScaledProblem, search: CoverSearch, run: Run) -> GeneralBound:
    """Raise the bound until the gap, as a share of the most weight that may be covered, closes."""

    def gap_at(cost: float) -> float:
        gap, covered = run.options.gap, search.scoring.total - cost
        return min(gap * max(covered, 0) / ((1 - gap) * cost), 0.5) if gap < 1 and cost else 0.5

    instance, scoring = problem.instance, search.scoring
    if problem.free == 0:  # No tree closes a gap that is a share of next to no cover.
        apart = scoring.distances(instance.existing).min(axis=1, keepdims=True)
        if scoring.uncovered(apart).sum() >= search.cost * (1 - 1e-12):
            proof = {"kind": "trivial", "bound": search.cost}
            return GeneralBound(search.cost, "gap_reached", "trivial", proof)
    bound = prove_bound(cover_rows(problem), search, run.part(gap=gap_at(search.cost)))
    is_reached = np.inf > bound.value >= search.cost * (1 - gap_at(search.cost))
    return bound._replace(stop_reason="gap_reached") if is_reached else bound


def service_bound(problem: ScaledProblem, search: CoverSearch, run: Run) -> GeneralBound:
    """Raise the bound until it meets the best plan, the run stops, or no branch is left."""
    # In many dimensions the jumps make pricing slow, so the first rounds do without them.
    price = search.first_price() if problem.instance.dimension <= _EASY_AXES else 0.0
    return prove_bound(problem, search, run, lambda inner: SharedTypes(inner, problem, price))


class SharedTypes(PricedShare):
    """Stands in for a general relaxation."""

    inner: GeneralRelaxation

    def __init__(self, inner: GeneralRelaxation, problem: ScaledProblem, price: float) -> None:
        instance = problem.instance
        weights = instance.weights[inner.cloud.order] / problem.cost_scale
        super().__init__(inner, weights, most_uncovered(instance) / problem.cost_scale)
        self.first_price, radius = price, instance.trip_cost.radius / problem.length_scale
        self.cell_radius = radius * (1 + CELL_SLACK) + 1e-11  # widened as a distance limit is
        self.column_radius = radius * (1 + COLUMN_SLACK) + 1e-9

    def __getattr__(self, name: str) -> Any:
        return getattr(self.inner, name)

    def at(self, price: float) -> GeneralRelaxation:
        """Return the inner relaxation with the costs of one μ."""
        relaxation = copy.copy(self.inner)
        rate = float(price * self.slopes.sum() / relaxation.weights.sum()) * (1 - 1e-13)
        relaxation.rules = [
            rules._replace(
                far_rate=rate, cell_radius=self.cell_radius, column_radius=self.column_radius
            )
            for rules in relaxation.rules
        ]
        relaxation.caps = relaxation.caps + price * self.slopes
        return relaxation

    def first_state(self, centers: Floats, run: Run) -> DualState:
        """Start from what each point would pay these centres, at a guess of μ."""
        state = self.at(self.first_price * self.scale).first_state(centers, run)
        return self.with_price(state, self.first_price)

    def continuing(self, state: DualState) -> DualState:
        """Go on with 0-1 knapsacks."""
        packed: Any = self.at(state.multipliers[-1])
        inner = packed.continuing(self.inner_state(state))
        return replace(inner, multipliers=state.multipliers, proof=state.proof)

    def fractional(self, state: DualState) -> Fractional:
        """Return the inner relaxation's fractional solution."""
        return self.at(state.multipliers[-1]).fractional(self.inner_state(state))

    def inner_state(self, state: DualState) -> DualState:
        """Take μ out of the proof too."""
        proof = replace(state.proof, multipliers=state.proof.multipliers[:-1])
        return replace(super().inner_state(state), proof=proof)

    def _is_far(self, pool: Pool) -> NDArray[np.bool_]:
        function: Any = pool.function
        (starts, members, _), cloud = function.hinges.pairs, self.inner.cloud
        centers = np.ascontiguousarray(cloud.to_centers(self.inner._placed(pool.columns)[:, :-1]))
        is_far = np.empty(len(members), dtype=bool)
        _mark_far(cloud.trip, cloud.points, centers, starts, members, self.column_radius, is_far)
        return is_far

    def _inner_price(self, trial: Trial, price: float, refund: float, run: Run) -> Priced | None:
        priced = self.at(price).price(trial, run)
        if priced is None or (proof := priced.proof) is None:
            return priced
        return priced._replace(proof=replace(proof, bound=proof.bound - refund))


@kernel
def _mark_far(
    trip: Trip,
    points: Floats,
    centers: Floats,
    starts: Indices,
    members: Members,
    radius: float,
    is_far: NDArray[np.bool_],
) -> None:
    for column in range(len(centers)):
        for pair in range(starts[column], starts[column + 1]):
            is_far[pair] = trip.between(points, members[pair], centers[column]) > radius
