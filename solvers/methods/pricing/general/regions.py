"""The regions that the tree branches on, and what a node's limits mean for columns and kinds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mflp_models.geometry import Floats, Indices

from ...dual.state import Limit
from ..boxes import Boxes
from .pricing import BoxRules


class KindRegion(NamedTuple):
    """The centres of some kinds that lie in a half-open box.

    With a `point`, the limit counts how many of them serve that point: none, or one.
    """

    corners: Floats
    kinds: tuple[int, ...]
    point: int = -1


class NodeLimits:
    """A node's limits as arrays."""

    def __init__(self, limits: Sequence[Limit], kinds: int, axes: int) -> None:
        regions = [limit.region for limit in limits]
        corners = np.array([region.corners for region in regions]).reshape(-1, 2, axes)
        self.boxes = Boxes(corners[:, 0], corners[:, 1])
        self.points = np.array([region.point for region in regions], dtype=np.intp)
        self.at_least = np.array([limit.sign > 0 for limit in limits], dtype=bool)
        self.on_count = self.points < 0
        # A limit on a point has no bonus: it only bars the point from some centres.
        self.counts = np.array([limit.count for limit in limits], dtype=np.float64) * self.on_count
        self.concerns = np.zeros((kinds, len(limits)), dtype=bool)
        for limit, region in enumerate(regions):
            self.concerns[list(region.kinds), limit] = True

    def membership(self, columns: Floats) -> Floats:
        """Return a matrix of columns by limits, with 1 where the column earns the bonus."""
        return self._inside(columns) * self.on_count

    def barred(self, columns: Floats) -> Indices:
        """Return, for each column and each limit on a point, that point if it is barred, or −1."""
        is_barred = (self._inside(columns) > 0) != self.at_least
        return np.ascontiguousarray(np.where(is_barred, self.points, -1)[:, ~self.on_count])

    def for_kind(self, kind: int, bonuses: Floats) -> BoxRules:
        """Return the limits that change the gain of one kind."""
        concerns = self.concerns[kind]
        used = np.where(self.on_count, concerns & (bonuses != 0), concerns | self.at_least)
        # A kind outside a region that must serve the point is barred as if everywhere were a box.
        low = np.where(concerns[:, None], self.boxes.low, -np.inf)
        high = np.where(concerns[:, None], self.boxes.high, np.inf)
        only_inside = (concerns & self.at_least).astype(np.intp)
        arrays = (low, high, bonuses * self.on_count, self.points, only_inside)
        return BoxRules(*(array[used] for array in arrays))

    def _inside(self, columns: Floats) -> Floats:
        kinds = columns[:, -1].astype(np.intp)
        return self.boxes.membership(columns[:, :-1]) * self.concerns[kinds]
