"""Round a fractional solution by diving: fix its most open places, and solve for the rest again.

The fixed places act as existing centres. What is left is a p-median problem on the other places,
whose LP the smoothed ascent solves well enough in a small part of the simplex method's time.
"""

import numpy as np
from numpy.typing import NDArray

from mflp_models.geometry import Floats, Indices, lengths

from ....core.run import Run
from ...dual.ascent import TrustBox, ascend
from ...dual.smoothed import Hinges, Pairs, SmoothedMaximum, Stretches
from ...dual.state import DualState
from ...pricing.cloud import PointCloud
from ...pricing.plain.fractional import group_places
from ...pricing.plain.pool import pairs_within
from ..tuning import (
    APART,
    DIVE_GRAIN,
    DIVE_REACH,
    DIVE_SMOOTHING,
    DIVE_STEPS,
    GUESSED,
    NOISE,
    SETTLED,
)


def dive(cloud: PointCloud, state: DualState, rng: np.random.Generator, run: Run) -> Floats | None:
    """Return new centres, or None if the run stops or the open places are too few or too many."""
    groups = group_places(cloud, state, DIVE_GRAIN)
    if len(groups.places) < cloud.free or not state.multipliers.any():
        return None
    centers, openings = cloud.to_centers(groups.places), groups.openings
    if len(centers) == cloud.free:
        return centers
    rest = _Rest(cloud, state.multipliers, groups.places, run)
    while rest.is_listed and not run.stop_reason():
        left = cloud.free - int(rest.is_fixed.sum())
        chosen = _chosen(centers, groups.radii, np.where(rest.is_fixed, -1, openings), left, rng)
        rest.is_fixed[chosen] = True
        if len(chosen) == left:
            return centers[rest.is_fixed]
        openings = rest.solve(left - len(chosen), run)
    return None


def _chosen(
    centers: Floats, radii: Floats, openings: Floats, most: int, rng: np.random.Generator
) -> Indices:
    """Return the settled places, and a few of the most open others that lie far apart."""
    chosen = np.flatnonzero(openings > SETTLED)[:most].tolist()
    scores = openings * np.exp(NOISE * rng.normal(size=len(openings)))
    scores[chosen] = -1
    least, left = 0.7 * scores.max(), most - len(chosen)
    for _ in range(min(left, 1 + int(GUESSED * left))):
        best = scores.argmax()
        if scores[best] < least:
            break
        chosen.append(best)
        scores[lengths(centers - centers[best]) <= APART * radii[best]] = -1
    return np.array(chosen, dtype=np.intp)


class _Rest:
    """The places that are not fixed yet, and the pairs that would save something."""

    def __init__(self, cloud: PointCloud, multipliers: Floats, places: Floats, run: Run) -> None:
        scales = np.maximum(multipliers, 1e-3 * multipliers.mean())
        self.multipliers, self.widths = multipliers.copy(), 15 * DIVE_SMOOTHING * scales
        self.temperature = DIVE_SMOOTHING * multipliers.sum() / (3 * cloud.free)
        self.caps = np.minimum(DIVE_REACH * scales, cloud.caps)
        pairs = pairs_within(cloud, places, self.caps, np.zeros(cloud.n), run)[0]
        starts, self.members, self.costs = pairs
        self.places = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        self.is_listed = len(starts) > len(places)
        self.is_fixed: NDArray[np.bool_] = np.zeros(len(places), dtype=bool)

    def solve(self, count: int, run: Run) -> Floats:
        """Return how much of `count` more centres each place holds."""
        fixed = self.is_fixed[self.places]
        np.minimum.at(self.caps, self.members[fixed], self.costs[fixed])
        saving = self.costs < self.caps[self.members]
        self.places, self.members = self.places[saving], self.members[saving]
        self.costs = self.costs[saving]
        is_used = np.bincount(self.members, minlength=len(self.caps)) > 0
        members = (np.cumsum(is_used) - 1).astype(np.uint32)[self.members]
        loose = np.flatnonzero(~self.is_fixed)
        starts = np.append(np.searchsorted(self.places, loose), len(members))
        caps, widths = self.caps[is_used], self.widths[is_used]
        no_branches = (np.empty((len(loose), 0)), np.empty(0))
        hinges = Hinges(Pairs(starts, members, self.costs), *no_branches, widths)
        none = Stretches.none(len(loose))
        function = SmoothedMaximum(hinges, none, self.temperature, float(count))
        box = TrustBox(np.minimum(self.multipliers[is_used], caps), 0 * caps, caps, widths)
        ascent = ascend(function, len(loose), len(members), box, DIVE_STEPS, run)
        self.multipliers[is_used], openings = ascent.variables, np.zeros(len(self.is_fixed))
        openings[loose] = ascent.openings
        return openings
