"""The limits on numbers of centres that define a node of the branching tree."""

from dataclasses import dataclass

import numpy as np

from mflp_models.geometry import Floats


@dataclass(frozen=True, eq=False)
class Regions:
    """Half-open boxes, each holding at least (sign +1) or at most (sign −1) `count` centres."""

    low: Floats
    high: Floats
    counts: Floats
    signs: Floats

    @classmethod
    def none(cls, axes: int) -> "Regions":
        """Return the root's empty list."""
        return cls(np.empty((0, axes)), np.empty((0, axes)), np.empty(0), np.empty(0))

    def adding(self, low: Floats, high: Floats, count: int, sign: int) -> "Regions":
        """Return these limits and one more."""
        return Regions(
            np.vstack([self.low, low]),
            np.vstack([self.high, high]),
            np.append(self.counts, count),
            np.append(self.signs, sign),
        )


def membership(sites: Floats, low: Floats, high: Floats) -> Floats:
    """Return a matrix of sites by half-open boxes, with 1 where the site lies in the box."""
    inside = np.ones((len(sites), len(low)), dtype=bool)
    for axis, column in enumerate(sites.T):
        inside &= (low[:, axis] <= column[:, None]) & (column[:, None] < high[:, axis])
    return inside.astype(np.float64)
