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
        scan.radii[block, 0], scan.radii[block, 1] = _squared_reach(blocks, trips, highest), highest


@helper(forceinline=True)
def is_beyond(blocks: Blocks, trips: Trips, scan: Scan, site: int, block: int, rate: float) -> bool:
    """Tell whether a site with this rate is too far from a block to be cheap for any point."""
    squares = 0.0
    for axis in range(blocks.sites.shape[1]):
        x = blocks.sites[site, axis]
        outside = max(blocks.low[block, axis] - x, x - blocks.high[block, axis], 0.0)
        squares += outside * outside
    if squares > scan.radii[block, 0]:
        return True
    if rate == 0 or squares == 0:
        return False
    left = scan.radii[block, 1] * (1 + 1e-12) - rate  # of the offer, for the trip
    return not left > 0 or squares > _squared_reach(blocks, trips, left)


@helper
def _squared_reach(blocks: Blocks, trips: Trips, offer: float) -> float:
    far = reach(trips, offer) / blocks.least_ratio
    far += 1e-14 if blocks.least_ratio > 1 else 0.0  # the rounding of unit vectors
    return far * far * (1 + 1e-9)
