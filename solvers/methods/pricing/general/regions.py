"""The regions that the tree branches on, and what a node's branches mean for columns and types."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mflp_models.geometry import Floats, Indices

from ...dual.state import Branch
from ..boxes import Boxes
from .pricing import BoxRules


class TypeRegion(NamedTuple):
    """The centres of some types that lie in a half-open box.

    With a `point`, the branch counts how many of them serve that point: none, or one.
    """

    corners: Floats
    types: tuple[int, ...]
    point: int = -1


class NodeBranches:
    """A node's branches as arrays."""

    def __init__(self, branches: Sequence[Branch], types: int, axes: int) -> None:
        regions = [branch.region for branch in branches]
        corners = np.array([region.corners for region in regions]).reshape(-1, 2, axes)
        self.boxes = Boxes(corners[:, 0], corners[:, 1])
        self.points = np.array([region.point for region in regions], dtype=np.intp)
        self.at_least = np.array([branch.sign > 0 for branch in branches], dtype=bool)
        self.on_count = self.points < 0
        # A branch on a point has no dual value: it only bars the point from some centres.
        self.counts = (
            np.array([branch.count for branch in branches], dtype=np.float64) * self.on_count
        )
        self.concerns = np.zeros((types, len(branches)), dtype=bool)
        for branch, region in enumerate(regions):
            self.concerns[list(region.types), branch] = True

    def membership(self, columns: Floats) -> Floats:
        """Return a matrix of columns by branches, with 1 where the column earns the dual value."""
        return self._inside(columns) * self.on_count

    def barred(self, columns: Floats) -> Indices:
        """Return, for each column and each branch on a point, that point if it is barred, or −1."""
        is_barred = (self._inside(columns) > 0) != self.at_least
        return np.ascontiguousarray(np.where(is_barred, self.points, -1)[:, ~self.on_count])

    def for_type(self, type_number: int, branch_duals: Floats) -> BoxRules:
        """Return the branches that change the gain of one type."""
        concerns = self.concerns[type_number]
        used = np.where(self.on_count, concerns & (branch_duals != 0), concerns | self.at_least)
        # A type outside a region that must serve the point is barred as if everywhere were a box.
        low = np.where(concerns[:, None], self.boxes.low, -np.inf)
        high = np.where(concerns[:, None], self.boxes.high, np.inf)
        only_inside = (concerns & self.at_least).astype(np.intp)
        arrays = (low, high, branch_duals * self.on_count, self.points, only_inside)
        return BoxRules(*(array[used] for array in arrays))

    def _inside(self, columns: Floats) -> Floats:
        types = columns[:, -1].astype(np.intp)
        return self.boxes.membership(columns[:, :-1]) * self.concerns[types]
