"""The Lagrangian dual of the plain problem. A column is a place, and a region is a box."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from mflp_models.geometry import Floats, Indices, group_sums, lengths

from ....core.run import Run
from ...dual.relaxation import Pool, Priced, Relaxation, Trial
from ...dual.smoothed import Hinges, SmoothedMaximum
from ...dual.state import DualState, Proof, Split
from ...dual.tuning import SURPRISE
from ..boxes import Boxes
from ..cell_bounds import rounding
from ..cells import Finds
from ..cloud import PointCloud
from ..tuning import (
    CLIMBING_AXES,
    CUT_STRIDE,
    CUTTING_SMOOTHING,
    GRAINS,
    PRICING_TOLERANCE,
    SOFTNESS,
)
from .fractional import distinct_splits, group_places
from .peaks import climb
from .pool import pairs_within, spread_out
from .pricing import price
from .separation import broken_triples
from .triples import MaximumWithCuts, Meetings


class PlainRelaxation(Relaxation):
    """Centres that are all alike and may stand anywhere.

    The dual values of its cuts follow the points' multipliers. Only `tightened` changes the cuts.
    """

    probes, fast_cooling = 8, True

    def __init__(self, cloud: PointCloud, may_cut: NDArray[np.bool_] | None = None) -> None:
        self.cloud, self.caps, self.center_count = cloud, cloud.caps, cloud.free
        self.may_cut = may_cut  # the points that a triple may hold
        self.members: Indices = np.empty((0, 3), dtype=np.intp)  # of the triples
        self.cut_scales = np.empty(0)

    def first_state(self, centers: Floats) -> DualState:
        """Start from multipliers that make the gain equal at all the given centres."""
        cloud, k = self.cloud, len(centers)
        nearest, first, second = cloud.two_nearest(centers)
        first, second = np.minimum(first, cloud.caps), np.minimum(second, cloud.caps)
        room = second - first
        losses = group_sums(nearest, room, k)
        # No centre saves more than the whole cost, so a higher gain is never needed.
        level = min(losses[losses > 0].min(initial=np.inf) / 2, first.sum())
        # Newton's method on each cluster's concave, piecewise linear gain.
        margins = np.zeros(k)
        for _ in range(12):
            extra = cloud.weights * margins[nearest]
            gains = group_sums(nearest, np.minimum(room, extra), k)
            slopes = group_sums(nearest, cloud.weights * (extra < room), k)
            margins += np.divide(level - gains, slopes, out=np.zeros(k), where=slopes > 0)
        multipliers = first + np.minimum(room, cloud.weights * margins[nearest])
        return DualState.at_root(np.clip(multipliers, 0, cloud.caps), cloud.to_places(centers))

    def least_scales(self, cost: float) -> Floats:
        """Return a tenth of what a point pays on average, and less for a light one."""
        weights = self.cloud.weights
        least = 0.1 * np.minimum(weights * (cost / weights.sum()), cost / len(weights))
        return np.append(least, self.cut_scales)

    def pool(
        self, state: DualState, reach: Floats, widths: Floats, temperature: float, run: Run
    ) -> Pool:
        """List the points that each of the state's places can serve."""
        # A multiplier can fall as far as it can rise, unless its cap stops the rise.
        n, members = self.cloud.n, self.members
        floors = np.where(reach >= self.caps, 0.0, 2 * state.multipliers - reach)[:n]
        branches = reach[:n].copy()
        branches[members] = 0.0
        pairs, stretches = pairs_within(self.cloud, state.columns, branches, floors, run)
        places = state.columns[: len(pairs.starts) - 1]
        inside = Boxes.of(state.branches, places.shape[1]).membership(places)
        hinges = Hinges(pairs, inside, state.counts, widths)
        function = SmoothedMaximum(hinges, stretches, temperature, float(self.center_count))
        work = len(pairs.costs) + len(stretches.ranges)
        if not len(members):
            return Pool(places, function, work)
        meetings = self._meetings(places, reach, run)
        temperatures = SOFTNESS * widths[members].mean(axis=1)
        with_cuts = MaximumWithCuts(function, members, meetings, temperatures)
        return Pool(places, with_cuts, work + 10 * len(meetings.columns))

    def price(self, trial: Trial, run: Run) -> Priced | None:
        """Find the peaks of the gain, and prove a ceiling on it."""
        cloud, state, function = self.cloud, trial.state, trial.pool.function
        assert isinstance(function, SmoothedMaximum | MaximumWithCuts)
        places, multipliers, branch_duals = state.columns, state.multipliers, state.branch_duals
        boxes = Boxes.of(state.branches, places.shape[1])
        gains = function.gains(multipliers) + boxes.membership(places) @ branch_duals
        terms = (cloud, multipliers, boxes, branch_duals)
        known = gains.max()
        finds, proof = Finds(places[:0], gains[:0], gains[:0]), None
        climbs = places.shape[1] >= CLIMBING_AXES and cloud.trip.norm == 2
        if climbs:
            ranked = places[np.argsort(-gains, kind="stable")]
            finds = climb(*terms, _climbing_starts(cloud, ranked, state.rounds), run)
        highest = finds.gains.max(initial=known)
        is_early = trial.pressed or highest >= known + SURPRISE * trial.temperature
        if not (climbs and trial.ascended and is_early):
            noise = cloud.unit_vector_error(multipliers.sum())
            tolerance = max(PRICING_TOLERANCE * trial.temperature, noise)
            thorough = trial.ascended and not climbs
            prices = price(*terms, highest, tolerance, thorough, run, self.members)
            if prices is None:
                return None
            # The extra tenth of the tolerance lets a checker with other cells finish too.
            proof = self._proof(state, max(prices[0], highest) + tolerance / 10)
            finds = finds.joined(prices[1])
        added = spread_out(cloud, finds, 6 * cloud.free + 20, run)
        return Priced(proof, gains - known, added, finds.gains.max(initial=known) - known)

    def splits(self, state: DualState) -> list[Split]:
        """Return boxes around fractional groups of places."""
        return distinct_splits(self.cloud, state, self.probes)

    def tightened(self, state: DualState) -> DualState:
        """Drop the triples whose dual value is 0, and add those that the solution breaks."""
        if self.may_cut is None or state.smoothing > CUTTING_SMOOTHING:
            return state
        cloud, n = self.cloud, self.cloud.n
        is_kept, is_free = state.multipliers[n:] > 0, self.may_cut.copy()
        is_free[self.members[is_kept]] = False
        added = broken_triples(cloud, group_places(cloud, state, GRAINS[0]), is_free)
        if not len(added):
            return state
        self.members = np.vstack([self.members[is_kept], added])
        self.cut_scales = state.multipliers[self.members].mean(axis=1)
        self.caps = np.append(cloud.caps, np.full(len(self.members), np.inf))
        kept = np.append(np.ones(n, dtype=bool), is_kept)
        strides = np.append(state.strides[kept], np.full(len(added), CUT_STRIDE))
        strides[added] = CUT_STRIDE
        multipliers = np.append(state.multipliers[kept], np.zeros(len(added)))
        return replace(state, multipliers=multipliers, strides=strides)

    def _meetings(self, places: Floats, reach: Floats, run: Run) -> Meetings:
        """List each place with each triple of which it can serve a point."""
        cloud, members = self.cloud, self.members
        branches, triple_of = np.zeros(cloud.n), np.zeros(cloud.n, dtype=np.intp)
        branches[members], triple_of[members] = reach[members], np.arange(len(members))[:, None]
        starts, points, _ = pairs_within(cloud, places, branches, np.zeros(cloud.n), run)[0]
        columns = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        keys = np.sort(columns * len(members) + triple_of[points])
        columns, triples = np.divmod(keys[np.diff(keys, prepend=-1) > 0], len(members))
        offsets = cloud.points[members][triples] - places[columns, None]
        costs = cloud.weights[members][triples] * cloud.trip.value(lengths(offsets))
        return Meetings(columns, triples, costs)

    def _proof(self, state: DualState, ceiling: float) -> Proof:
        """Return the Lagrangian bound, rounded down. No multiplier may exceed its cap."""
        branch_duals = state.branch_duals * state.counts
        multipliers, cut_duals = np.split(state.multipliers, [self.cloud.n])
        terms = np.concatenate(
            [multipliers, -cut_duals, branch_duals, [-self.center_count * ceiling]]
        )
        bound = terms.sum() - rounding(len(terms)) * np.abs(terms).sum()
        return Proof(multipliers, state.branch_duals, float(bound), (self.members, cut_duals))


def _climbing_starts(cloud: PointCloud, ranked: Floats, seed: int) -> Floats:
    """Return the pool's highest places, and random places among the points near them."""
    rng = np.random.default_rng(seed)
    top = ranked[: 10 * cloud.free + 50]
    points = cloud.points[rng.integers(cloud.n, size=2 * len(top))]
    nearest = top[KDTree(top).query(points)[1]]
    return np.vstack([top, points + rng.random((len(points), 1)) * (nearest - points)])
