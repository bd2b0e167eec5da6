"""The bounds where centres stand anywhere: the general relaxation, with rows that travel free."""

from dataclasses import replace
from typing import Any

import numpy as np

from mflp_models.geometry import Floats
from mflp_models.instance import Instance

from ....core.run import Run
from ...dual.state import DualState
from ...exact.general.bound import GeneralBound, prove_bound
from ...pricing.general.relaxation import GeneralRelaxation
from ...problem.center_types import center_types_of
from ...problem.scaled import ScaledProblem
from .priced_share import PricedShare, most_uncovered
from .search import CoverSearch


def cover_rows(problem: ScaledProblem) -> ScaledProblem:
    """State a cover: trips within the radius are free, and leaving a point out costs its weight.

    With a distance limit, each point has a copy that must be served within it.
    """
    instance, none = problem.instance, np.zeros(problem.n)
    rows = [(none, instance.loads, _reach(instance), instance.weights / problem.cost_scale)]
    if instance.max_distance is not None:
        rows.append((none, none, instance.max_distance, none + np.inf))
    return _with_rows(problem, rows)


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
    """Give each point a copy, which travels free within the radius and pays μw if left out."""
    instance, none, price = problem.instance, np.zeros(problem.n), search.first_price()
    own = problem.weights, instance.loads, instance.trip_cost.max_distance, problem.penalties
    copies = none, none, _reach(instance), price * instance.weights / problem.cost_scale
    rows = _with_rows(problem, [own, copies])
    return prove_bound(rows, search, run, lambda inner: SharedKinds(inner, problem, price))


class SharedKinds(PricedShare):
    """Stands in for a general relaxation whose second half of the rows are copies."""

    inner: Any

    def __init__(self, inner: GeneralRelaxation, problem: ScaledProblem, price: float) -> None:
        instance, order = problem.instance, inner.cloud.order
        weights = np.append(np.zeros(instance.n), instance.weights)[order] / problem.cost_scale
        super().__init__(inner, weights, most_uncovered(instance) / problem.cost_scale)
        self.is_copy, self.first_price = order >= instance.n, price

    def __getattr__(self, name: str) -> Any:
        return getattr(self.inner, name)

    def first_state(self, centers: Floats, run: Run) -> DualState:
        """Start at the price that the copies' penalties were stated for."""
        return self.with_price(self.inner.first_state(centers, run), self.first_price)

    def continuing(self, state: DualState) -> DualState:
        """Go on with 0-1 knapsacks."""
        inner = self.inner.continuing(self.inner_state(state))
        return replace(inner, multipliers=state.multipliers, proof=state.proof)

    def fractional(self, state: DualState) -> Any:
        """Return the inner relaxation's fractional solution."""
        return self.inner.fractional(self.inner_state(state))

    def inner_state(self, state: DualState) -> DualState:
        """Take μ out of the proof too."""
        proof = replace(state.proof, multipliers=state.proof.multipliers[:-1])
        return replace(super().inner_state(state), proof=proof)

    def _leave_out(self, state: DualState) -> Floats:
        caps = self.inner.caps_at(state)
        return np.where(self.is_copy & np.isfinite(caps), 0.0, caps)


def _reach(instance: Instance) -> float:
    return min(instance.trip_cost.radius, instance.trip_cost.max_distance)


def _with_rows(
    problem: ScaledProblem, rows: list[tuple[Floats, Floats, float, Floats]]
) -> ScaledProblem:
    """Repeat the points for each entry: their weights, loads, limit and penalties."""
    weights, loads, limits, penalties = zip(*rows, strict=True)
    shared: dict[str, Any] = {
        "loads": np.concatenate(loads),
        "limits": np.repeat(limits, problem.n),
    }
    return replace(
        problem,
        points=np.tile(problem.points, (len(rows), 1)),
        weights=np.concatenate(weights),
        rows=np.tile(problem.rows, len(rows)),
        given_penalties=np.concatenate(penalties),
        given_types=tuple(
            center_type._replace(**shared) for center_type in center_types_of(problem.instance)
        ),
    )
