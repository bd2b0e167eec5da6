"""The bound of a service level at sites, where a trip beyond the radius costs μ more."""

import copy
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mflp_models.distances import TOLERANCE
from mflp_models.geometry import EARTH_RADIUS
from mflp_models.instance import Instance

from ....core.proposal import StopReason
from ....core.run import Run
from ...dual.driver import grow
from ...dual.relaxation import Pool, Priced, Trial
from ...dual.state import DualState, Split
from ...dual.tree import RoundsLeft, Tree
from ...exact.general.bound import GeneralBound
from ...exact.sites.incumbent import BestSites
from ...heuristics.sites.plans import SitePlan
from ...pricing.sites.branching import main_servers, served_shares
from ...pricing.sites.nodes import SiteSet
from ...pricing.sites.packing import PackedRelaxation, needs_packing
from ...pricing.sites.proofs import certificate
from ...pricing.sites.relaxation import SiteRelaxation
from ...problem.sites.problem import ARC_ERROR, SiteProblem
from ...problem.sites.trips import trip_cost
from .priced_share import PricedShare, most_uncovered
from .search import CoverSearch

_FEW_POINTS = 60
_TIE = 1e-3  # of a cap: a multiplier this near is at it
_MOST_OFFERED = 10  # sites for each centre, among which a rounded solution descends


def bound_at_sites(problem: SiteProblem, search: CoverSearch, run: Run) -> GeneralBound:
    """Raise the bound until it meets the best plan, the run stops, or no branch is left."""
    instance, sites, problem = search.instance, search.centers, replace(problem, is_whole=False)
    assert sites is not None
    size, rounds = len(sites), RoundsLeft.of(run)
    relaxation = SharedSites(SiteRelaxation(problem, size, problem.ceiling, run), instance)
    price = search.first_price()
    priced = relaxation.at(price * relaxation.scale)
    plan = SitePlan.at(priced.problem, sites, run)
    state = priced.first_state(replace(plan, cost=min(plan.cost, search.cost, problem.ceiling)))
    state = replace(state, inherited=replace(state.inherited, leave_out=problem.leave_out))

    def report(bound: float) -> None:
        if bound <= problem.ceiling:
            run.report(lower_bound=min(bound, search.cost * (1 - 1e-12)))

    def with_whole_points(rough: DualState) -> tuple[SharedSites, DualState]:
        packed = PackedRelaxation(problem, size, problem.ceiling, run)
        return SharedSites(packed, instance), packed.continuing(rough, plan)

    incumbent, state = _Incumbent(problem, plan, search), relaxation.with_price(state, price)
    tree = Tree(relaxation, incumbent, state, 0.999 * run.options.gap, rounds, report, run)
    # Whom to leave out, or to send further, is a knapsack, which branches on points settle.
    has_choices = search.scoring.allocates
    is_packed = has_choices and not problem.split and problem.n <= _FEW_POINTS
    if not tree.done():
        tree = grow(tree, with_whole_points if is_packed or needs_packing(problem, size) else None)
    bound = value = min(tree.root.bound(), 2 * problem.ceiling + 1)
    reason: StopReason = rounds.stop_reason(run) or "bound_limit"
    if math.isinf(search.cost) and bound > problem.ceiling * (1 + 1e-7) + 1e-300:
        value, reason = math.inf, "infeasible"
    elif bound >= search.cost * (1 - run.options.gap):
        reason = "gap_reached"
        if bound <= search.cost * (1 + TOLERANCE):  # a higher one is wrong, and `solve` says so
            bound = value = min(bound, search.cost * (1 - 1e-12))
    proof = certificate(problem, tree.root, bound, more_fields=relaxation.leaf_fields)
    source = "lagrangian+branching" if "count" in proof["tree"] else "lagrangian"
    return GeneralBound(value, reason, source, proof)


class SharedSites(PricedShare):
    """Stands in for a relaxation at sites."""

    inner: SiteRelaxation

    def __init__(self, inner: SiteRelaxation, instance: Instance) -> None:
        trips = inner.problem.costs.trips
        super().__init__(inner, trips.weights, most_uncovered(instance))
        error = ARC_ERROR * EARTH_RADIUS[instance.unit] if instance.on_globe else 0.0
        self.radius = instance.trip_cost.radius * (1 + 2 * TOLERANCE) + error
        self.covering_costs = trip_cost(trips, trips.weights, self.radius)

    def at(self, price: float) -> SiteRelaxation:
        """Return the inner relaxation with the costs of one μ."""
        relaxation, base = copy.copy(self.inner), self.inner.problem
        trips = base.costs.trips._replace(radius=self.radius, surcharge=price / self.scale)
        relaxation.problem = replace(
            base,
            costs=base.costs._replace(trips=trips),
            leave_out=base.leave_out + price * self.slopes,
            penalties=base.penalties + price * self.slopes,
        )
        vars(relaxation.problem)["measuring_error"] = base.measuring_error  # It is slow to find.
        relaxation.caps = relaxation.caps + price * self.slopes
        return relaxation

    def splits(self, state: DualState) -> Sequence[Split]:
        """As a last resort, branch on a served point that costs just as much to leave out."""
        if (splits := super().splits(state)) or not isinstance(self.inner, PackedRelaxation):
            return splits
        problem, inner = self.at(price := state.multipliers[-1]).problem, self.inner_state(state)
        shares, caps = served_shares(problem, inner), self._leave_out(state) + price * self.slopes
        is_tied = (inner.multipliers >= caps * (1 - _TIE)) & (shares.sum(axis=0) > 0)
        points, sites = np.flatnonzero(is_tied), main_servers(shares)
        return [Split(SiteSet(sites[[j]], int(j)), 0, float(caps[j])) for j in points[:1]]

    def _leave_out(self, state: DualState) -> Any:
        return state.inherited.leave_out

    def _is_far(self, pool: Pool) -> NDArray[np.bool_]:
        function: Any = pool.function
        (starts, members, costs), trips = function.hinges.pairs, self.inner.problem.costs.trips
        covering = self.covering_costs[members]
        if trips.rates.any():
            rates = np.repeat(trips.rates[pool.columns[:, 0]], np.diff(starts))
            covering += trips.weights[members] * np.nan_to_num(rates, posinf=0)
        return costs > covering * (1 + 1e-14)

    def _inner_price(self, trial: Trial, price: float, refund: float, run: Run) -> Priced | None:
        settled = trial.state.inherited
        leave_out = (settled.leave_out + price * self.slopes) * (1 - 1e-14)
        priced_out = replace(settled, leave_out=leave_out, refund=refund)
        trial = trial._replace(state=replace(trial.state, inherited=priced_out))
        if (priced := self.at(price).price(trial, run)) is None:
            return None
        assert priced.inherited is not None
        return priced._replace(inherited=replace(priced.inherited, leave_out=settled.leave_out))


class _Incumbent(BestSites):
    """Rounds as ever, but leaves the descent to the search that keeps the service level."""

    def __init__(self, problem: SiteProblem, plan: SitePlan, search: CoverSearch) -> None:
        super().__init__(problem, plan, search.rng)
        self.searcher = search

    @property
    def cost(self) -> float:
        return self.searcher.cost

    def round(self, state: DualState, run: Run) -> None:
        self._offer(state, 1.0, run)

    def recombine(self, state: DualState, run: Run) -> None:
        for _ in range(3):
            self._offer(state, self.rng.uniform(0.2, 1, self.problem.m), run)

    def search(self, run: Run) -> None:
        self.searcher.search(run)

    def _offer(self, state: DualState, noise: Any, run: Run) -> None:
        sites = self._round_openings(replace(state, multipliers=state.multipliers[:-1]), noise)
        most_open = np.argsort(-state.openings, kind="stable")[: _MOST_OFFERED * len(sites)]
        among = np.union1d(state.columns[most_open, 0], sites)
        self.searcher.offer(self.problem.existing_first(sites), run, among)
