"""The regions that the tree branches on when centres may stand anywhere: half-open boxes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mflp_models.geometry import Floats

from ..dual.state import Limit


class Boxes(NamedTuple):
    """The boxes low ≤ x < high, one in each row. A limit's region is one's two corners, stacked."""

    low: Floats
    high: Floats

    @classmethod
    def of(cls, limits: Sequence[Limit], axes: int) -> "Boxes":
        """Collect the regions of a node's limits."""
        corners = np.array([limit.region for limit in limits]).reshape(-1, 2, axes)
        return cls(corners[:, 0], corners[:, 1])

    def membership(self, places: Floats) -> Floats:
        """Return a matrix of places by boxes, with 1 where the place lies in the box."""
        if not len(self.low):
            return np.empty((len(places), 0))
        inside = np.ones((len(places), len(self.low)), dtype=bool)
        for axis, column in enumerate(places.T):
            inside &= (self.low[:, axis] <= column[:, None]) & (
                column[:, None] < self.high[:, axis]
            )
        return inside.astype(np.float64)
