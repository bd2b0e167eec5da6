"""The regions that the tree branches on when centres may stand anywhere: half-open boxes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mflp_models.geometry import Floats

from ..dual.state import Branch


class Boxes(NamedTuple):
    """The boxes low ≤ x < high, one in each row. A branch's region stacks two corners."""

    low: Floats
    high: Floats

    @classmethod
    def of(cls, branches: Sequence[Branch], axes: int) -> "Boxes":
        """Collect the regions of a node's branches."""
        corners = np.array([branch.region for branch in branches]).reshape(-1, 2, axes)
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
