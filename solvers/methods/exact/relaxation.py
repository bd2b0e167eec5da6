"""The Lagrangian dual of the plain problem. A column is a place, and a region is a box."""

import numpy as np
from scipy.spatial import KDTree

from mflp_models.geometry import Floats, group_sums

from ...core.run import Run
from ..dual.relaxation import Pool, Priced, Relaxation, Trial
from ..dual.rounds import SURPRISE
from ..dual.smoothed import Hinges, SmoothedMaximum
from ..dual.state import DualState, Proof, Split
from .boxes import Boxes
from .cell_bounds import rounding
from .cloud import PointCloud
from .fractional import candidate_splits
from .peaks import climb
from .pool import pairs_within, spread_out
from .pricing import Finds, price

CLIMBING_AXES = 3  # from here, global pricing waits until local pricing finds little
PRICING_TOLERANCE = 0.4  # in temperatures


class PlainRelaxation(Relaxation):
    """Centres that are all alike and may stand anywhere."""

    def __init__(self, cloud: PointCloud) -> None:
        self.cloud, self.caps, self.center_count = cloud, cloud.caps, cloud.free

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
        return 0.1 * np.minimum(weights * (cost / weights.sum()), cost / len(weights))

    def pool(
        self, state: DualState, reach: Floats, widths: Floats, temperature: float, run: Run
    ) -> Pool:
        """List the points that each of the state's places can serve."""
        # A multiplier can fall as far as it can rise, unless its cap stops the rise.
        is_capped = reach >= self.caps
        floors = np.where(is_capped, 0.0, 2 * state.multipliers - reach)
        pairs, stretches = pairs_within(self.cloud, state.columns, reach, floors, run)
        places = state.columns[: len(pairs.starts) - 1]
        inside = Boxes.of(state.limits, places.shape[1]).membership(places)
        hinges = Hinges(pairs, inside, state.counts, widths)
        function = SmoothedMaximum(hinges, stretches, temperature, float(self.center_count))
        return Pool(places, function, len(pairs.costs) + len(stretches.ranges))

    def price(self, trial: Trial, run: Run) -> Priced | None:
        """Find the peaks of the gain, and prove a ceiling on it."""
        cloud, state, function = self.cloud, trial.state, trial.pool.function
        assert isinstance(function, SmoothedMaximum)
        places, multipliers, bonuses = state.columns, state.multipliers, state.bonuses
        gains = function.hinges.pairs.gains(multipliers) + function.stretches.gains(multipliers)
        gains += function.hinges.membership @ bonuses
        terms = (cloud, multipliers, Boxes.of(state.limits, places.shape[1]), bonuses)
        known = gains.max()
        finds, proof = Finds(places[:0], gains[:0], gains[:0]), None
        climbs = places.shape[1] >= CLIMBING_AXES
        if climbs:
            ranked = places[np.argsort(-gains, kind="stable")]
            finds = climb(*terms, _climbing_starts(cloud, ranked, state.rounds), run)
        highest = finds.gains.max(initial=known)
        is_early = trial.pressed or highest >= known + SURPRISE * trial.temperature
        if not (climbs and trial.ascended and is_early):
            tolerance = max(PRICING_TOLERANCE * trial.temperature, cloud.unit_vector_error)
            prices = price(*terms, highest, tolerance, trial.ascended and not climbs, run)
            if prices is None:
                return None
            # The extra tenth of the tolerance lets a checker with other cells finish too.
            proof = self._proof(state, max(prices[0], highest) + tolerance / 10)
            finds = finds.joined(prices[1])
        added = spread_out(cloud, finds, 6 * cloud.free + 20, run)
        return Priced(proof, gains - known, added, finds.gains.max(initial=known) - known)

    def splits(self, state: DualState) -> list[Split]:
        """Return boxes around fractional groups of places."""
        return candidate_splits(self.cloud, state)

    def _proof(self, state: DualState, ceiling: float) -> Proof:
        """Return the Lagrangian bound, rounded down. No multiplier may exceed its cap."""
        bonuses = state.bonuses * state.counts
        terms = np.concatenate([state.multipliers, bonuses, [-self.center_count * ceiling]])
        bound = terms.sum() - rounding(len(terms)) * np.abs(terms).sum()
        return Proof(state.multipliers, state.bonuses, float(bound))


def _climbing_starts(cloud: PointCloud, ranked: Floats, seed: int) -> Floats:
    """Return the pool's highest places, and random places among the points near them."""
    rng = np.random.default_rng(seed)
    top = ranked[: 10 * cloud.free + 50]
    points = cloud.points[rng.integers(cloud.n, size=2 * len(top))]
    nearest = top[KDTree(top).query(points)[1]]
    return np.vstack([top, points + rng.random((len(points), 1)) * (nearest - points)])
