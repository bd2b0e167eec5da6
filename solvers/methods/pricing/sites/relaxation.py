"""The Lagrangian dual at sites, where points may be shared or there are no capacities.

A column of the pool is a row of whole numbers, of which the first is its site.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mflp_models.geometry import Floats, Indices, group_sums

from ....core.run import Run
from ...dual.relaxation import Pool, Priced, Relaxation, Trial
from ...dual.smoothed import Hinges, Pairs
from ...dual.state import DualState, Proof, Split
from ...dual.tuning import DROP, SURPRISE
from ...heuristics.sites.plans import SitePlan, needs_sparse_allocation
from ...heuristics.sites.starts import neighbourhoods
from ...problem.sites import tuning
from ...problem.sites.problem import SiteProblem
from ...problem.sites.scans import pairs_within, site_gains
from .branching import single_site_splits, site_splits
from .nodes import Settled, best_sites
from .proofs import proof_of, shortened_multipliers
from .smoothed import Choice, Filling, SmoothedKnapsacks, SmoothedSites
from .transport import transport_multipliers


class SiteRelaxation(Relaxation):
    """Pools and prices sites."""

    def __init__(self, problem: SiteProblem, center_count: int, most_cost: float, run: Run) -> None:
        self.problem, self.center_count = problem.with_usable_limits(), center_count
        self.caps, self.most_cost, self.rough_cost = problem.penalties, most_cost, center_count
        if problem.has_load_limits and problem.ceiling > 0:
            # Sites that can hold all but a tiny part of one point are ruled out only by a
            # multiplier far above its penalty.
            self.caps = problem.leave_out
        self.least_multipliers = -math.inf if problem.has_min_loads else 0.0
        self.neighbourhood = neighbourhoods(problem, 6 * center_count + 20, run)

    def caps_at(self, state: DualState) -> Floats:
        """Lift the caps of the points that a branch no longer lets be left out."""
        if not state.inherited.banned or self.problem.ceiling == 0:
            return self.caps
        return state.inherited.leave_out

    def first_state(self, plan: SitePlan) -> DualState:
        """Put each multiplier between its two least costs, so that all centres gain alike."""
        problem = self.problem
        served = plan.cheapest_two(problem)
        labels, first, second = (
            np.maximum(served.centers(plan.sites), 0),
            served.first,
            served.second,
        )
        is_priced = (first < problem.penalties) | problem.is_optional
        first = np.where(is_priced, first, np.minimum(first, plan.cost / problem.n))
        room = np.clip(second - first, 0, 30 * self.least_scales(plan.cost))
        losses, opening = group_sums(labels, room, len(plan.sites)), problem.opening[plan.sites]
        level = 0.3 * np.median(losses - opening) if problem.fewest == problem.most else 0.0
        shares = np.divide(level + opening, losses, out=np.zeros(len(losses)), where=losses > 0)
        multipliers = np.minimum(first + room * np.clip(shares, 0, 1)[labels], self.caps)
        state = DualState.at_root(multipliers, plan.sites[:, None])
        return replace(state, inherited=Settled.at_root(problem))

    def least_scales(self, cost: float) -> Floats:
        """Return a tenth of what a point pays on average."""
        problem, weights = self.problem, self.problem.costs.trips.weights
        # A multiplier is in proportion to its point's weight only if trips are all that it pays
        # for. Even a point of no weight can force a site to open, or take up its capacity.
        is_only_weight = not (problem.opening.any() or problem.may_be_unserved.any())
        is_only_weight &= not problem.has_load_limits and bool(weights.any())
        shares = np.minimum(weights / weights.mean(), 1) if is_only_weight else np.ones(problem.n)
        return 0.1 * np.maximum(shares, 1e-9) * cost / problem.n

    def pool(
        self, state: DualState, reach: Floats, widths: Floats, temperature: float, run: Run
    ) -> Pool:
        """List the points within reach of the pool's sites."""
        problem, settled = self.problem, state.inherited
        sites = self._enough_sites(settled, state.columns[:, 0])
        lowest = self._lowest_prices(state, sites, reach, widths, run)
        least = min(len(sites), 2 * self.center_count + 20)
        pairs = pairs_within(problem, sites, reach, least, lowest)
        sites = sites[: len(pairs.starts) - 1]
        hinges = self._hinges(settled, sites, pairs, widths)
        choice = self._choice(settled, sites, temperature)
        if not problem.has_load_limits:
            function = SmoothedSites(hinges, choice, np.arange(len(sites) + 1), Filling.none())
            return Pool(sites[:, None], function, len(pairs.costs))
        limits = (
            problem.min_loads[sites],
            np.minimum(problem.capacities[sites], problem.loads.sum()),
        )
        knapsacks = SmoothedKnapsacks(
            hinges, choice, problem.loads, *limits, lowest[: len(sites)], settled.prices[sites]
        )
        return Pool(sites[:, None], knapsacks, 4 * len(pairs.costs))

    def price(self, trial: Trial, run: Run) -> Priced | None:
        """Prove a bound from every live site's gain, and offer each neighbourhood's best."""
        problem, state, settled = self.problem, trial.state, trial.state.inherited
        multipliers, branch_duals = shortened_multipliers(state)
        floors = self._floors(trial, branch_duals, DROP) if problem.has_min_loads else None
        if (found := self._prove(settled, multipliers, branch_duals, run, floors)) is None:
            return None
        proof, gains, prices = found
        if problem.has_load_limits and state.rounds == 0:
            exact = self._transport_multipliers(settled, trial.target, run)
            if exact is not None and (found := self._prove(settled, exact, 0 * branch_duals, run)):
                proof = max(proof, found[0], key=lambda proof: proof.bound)

        pooled, level = state.columns[:, 0], self._level(trial)
        settled = settled.priced(gains, prices, trial.target)
        outside = gains.copy()
        outside[pooled] = -np.inf
        added = np.flatnonzero(outside > level - tuning.ADMISSION_MARGIN * trial.temperature)
        added = added[np.argsort(-outside[added], kind="stable")]
        is_chosen = np.arange(len(added)) < 20
        is_chosen[np.unique(self.neighbourhood[added], return_index=True)[1]] = True
        return Priced(
            proof,
            np.where(settled.forced[pooled], np.inf, gains[pooled] - level),
            added[is_chosen, None],
            self._surprise(settled, gains, pooled, gains[pooled]),
            settled,
        )

    def splits(self, state: DualState) -> Sequence[Split]:
        """Return sets of sites that hold a fractional number of centres."""
        return site_splits(self.problem, state) or single_site_splits(self.problem, state)

    def narrowed(self, child: DualState) -> DualState:
        """Close and open what the last branch settles."""
        settled = child.inherited.under(child.branches[-1])
        kept = settled.live[child.columns[:, 0]]
        return replace(
            child, columns=child.columns[kept], openings=child.openings[kept], inherited=settled
        )

    def _prove(
        self,
        settled: Settled,
        multipliers: Floats,
        branch_duals: Floats,
        run: Run,
        floors: Floats | None = None,
    ) -> tuple[Proof, Floats, Floats] | None:
        """Return the proof, and each site's gain and price of load; None if the run stops."""
        problem, live = self.problem, np.flatnonzero(settled.live)
        found = site_gains(
            problem, live, multipliers, run, None if floors is None else floors[live]
        )
        if found is None:
            return None
        gains, prices, sizes = np.full(problem.m, -np.inf), *np.zeros((2, problem.m))
        gains[live], prices[live], sizes[live] = found
        return *proof_of(problem, settled, multipliers, branch_duals, gains, sizes), prices

    def _transport_multipliers(self, settled: Settled, target: float, run: Run) -> Floats | None:
        """Return the best multipliers of a node that has no choice of sites left, or else None.

        They come from the transportation problem. The ascent would be too slow where the sites
        hold all but a tiny part of the load, since the dual then rises only slightly.
        """
        problem = self.problem
        sites = np.flatnonzero(
            settled.forced if settled.forced.sum() == problem.most else settled.live
        )
        if len(sites) != max(problem.fewest, settled.forced.sum()):
            return None
        if needs_sparse_allocation(problem, sites):
            return None
        return transport_multipliers(problem, sites, target, run)

    def _lowest_prices(
        self, state: DualState, sites: Indices, reach: Floats, widths: Floats, run: Run
    ) -> Floats:
        """Return how far below 0 a least load may take each site's price in this round."""
        if not self.problem.has_min_loads:
            return np.zeros(len(sites))
        # A multiplier can fall as far as it can rise; at its cap, about as far as the others can.
        rises, widths = reach - state.multipliers, widths[: len(reach)]
        falls = np.maximum(rises, widths * max(float(np.mean(rises / widths)), 1.0))
        found = site_gains(self.problem, sites, state.multipliers - falls, run)
        return np.zeros(len(sites)) if found is None else np.minimum(found[1], 0.0)

    def _floors(self, trial: Trial, branch_duals: Floats, margin: float) -> Floats:
        """Return what each site must gain from points to be within `margin` of opening."""
        settled = trial.state.inherited
        offsets = settled.membership @ branch_duals - self.problem.opening
        floors = self._level(trial) - offsets - margin * trial.temperature
        return np.where(settled.forced, -np.inf, floors)

    def _enough_sites(self, settled: Settled, sites: Indices) -> Indices:
        """Return the forced sites, then these, then the best others if there is no choice yet."""
        sites = np.append(np.flatnonzero(settled.forced), sites[~settled.forced[sites]])
        if len(sites) <= self.problem.fewest:
            spare = np.setdiff1d(np.flatnonzero(settled.live), sites)
            spare = spare[np.argsort(-settled.gains[spare], kind="stable")]
            sites = np.append(sites, spare[: self.problem.fewest + 1 - len(sites)])
        return sites

    def _choice(self, settled: Settled, sites: Indices, temperature: float) -> Choice:
        problem, forced = self.problem, int(np.count_nonzero(settled.forced))
        count, or_more = max(problem.fewest - forced, 0), problem.most > problem.fewest
        level = np.full(1, -1e300)  # so that the first evaluation passes over no site
        return Choice(problem.opening[sites], forced, count, or_more, temperature, level)

    def _level(self, trial: Trial) -> float:
        """Return the gain at which a site of the pool is half open."""
        return float(trial.pool.function.choice.level[0])  # type: ignore[attr-defined]

    def _surprise(self, settled: Settled, gains: Floats, pooled: Indices, known: Floats) -> float:
        """Return how much more the best sites gain than the pool's best, scaled as a margin."""
        in_pool = np.full(self.problem.m, -np.inf)
        in_pool[pooled] = known
        best, seen = (best_sites(self.problem, settled, some) for some in (gains, in_pool))
        if best is None or seen is None or gains[best].min() == -np.inf:
            return -math.inf
        return (
            SURPRISE
            * (gains[best].sum() - in_pool[seen].sum())
            / (tuning.OVERLOOKED_GAIN * self.center_count)
        )

    def _hinges(self, settled: Settled, sites: Indices, pairs: Pairs, widths: Floats) -> Hinges:
        return Hinges(pairs, settled.membership[sites].astype(np.float64), settled.counts, widths)
