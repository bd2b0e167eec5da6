"""Blocks of neighbouring points, so that a site looks only at those that it can reach."""

from typing import NamedTuple

import numpy as np

from mflp_models.geometry import Floats

from ....core.kernels import helper
from ..ordering import block_boxes
from .trips import BLOCK, Scan, Trips, reach


class Blocks(NamedTuple):
    """The sites' positions, and a box around each run of BLOCK points. There may be no axes."""

    sites: Floats  # sites by axes; unit vectors on the globe
    low: Floats  # blocks by axes
    high: Floats
    least_ratio: float  # of a distance to the straight line between the positions

    @classmethod
    def of(cls, points: Floats, sites: Floats, least_ratio: float) -> "Blocks":
        """Put a box around each block of the points, in their given order."""
        low, high = block_boxes(points, points, BLOCK)
        sites, low, high = (np.array(array, order="C") for array in (sites, low, high))
        return cls(sites, low, high, least_ratio)

    @classmethod
    def without_positions(cls, n: int, m: int) -> "Blocks":
        """Return blocks that every site must look at."""
        return cls.of(np.empty((n, 0)), np.empty((m, 0)), 1.0)


@helper
def fill_radii(blocks: Blocks, trips: Trips, scan: Scan) -> None:
    """Work out how far a site can lie from each block and still be cheap for one of its points."""
    n = len(scan.offers)
    for block in range(len(scan.radii) if blocks.sites.shape[1] else 0):
        highest = 0.0  # offer for a unit of weight
        for j in range(block * BLOCK, min((block + 1) * BLOCK, n)):
            if scan.offers[j] > 0:
                highest = max(highest, scan.offers[j] / trips.weights[j])
        far = reach(trips, highest) / blocks.least_ratio
        far += 1e-14 if blocks.least_ratio > 1 else 0.0  # the rounding of unit vectors
        scan.radii[block] = far * far * (1 + 1e-9)


@helper(forceinline=True)
def is_beyond(blocks: Blocks, scan: Scan, site: int, block: int) -> bool:
    """Tell whether a site is too far from a block to be cheap for any of its points."""
    squares = 0.0
    for axis in range(blocks.sites.shape[1]):
        x = blocks.sites[site, axis]
        outside = max(blocks.low[block, axis] - x, x - blocks.high[block, axis], 0.0)
        squares += outside * outside
    return squares > scan.radii[block]
