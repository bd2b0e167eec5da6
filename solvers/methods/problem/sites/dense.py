"""A table of all pairs. costs.py says what each function does."""

from typing import NamedTuple

import numpy as np

from mflp_models.geometry import Floats, Indices

from .blocks import Blocks, is_beyond
from .trips import BLOCK, Scan, Survey, Trips, are_whole, list_cheap_run, point_cost, rounded
from .tuning import PAIRS_AT_ONCE


class DenseTable(NamedTuple):
    """Measured distances, infinite where a site cannot serve."""

    trips: Trips
    blocks: Blocks
    table: Floats  # sites by points; read-only, since it may be the instance's own

    @classmethod
    def of(cls, trips: Trips, table: Floats, blocks: Blocks | None = None) -> "DenseTable":
        """Take a table of points by sites. It is not copied if it is held column by column."""
        by_site = np.ascontiguousarray(table.T)
        by_site.flags.writeable = False
        return cls(trips, blocks or Blocks.without_positions(*table.shape), by_site)

    def survey(self) -> Survey:
        """Read the whole table."""
        trips, n = self.trips, self.table.shape[1]
        farthest, is_complete, is_whole = np.zeros(n), np.ones(n, dtype=bool), True
        for some in self._pieces():
            distances = np.floor(some + trips.rounding) if trips.is_rounded else some
            serves = distances <= trips.max_distance
            farthest = np.maximum(farthest, distances.max(axis=0, where=serves, initial=0.0))
            is_complete &= serves.all(axis=0)
            is_whole = is_whole and are_whole(distances[serves])
        return Survey(farthest, is_complete, is_whole)

    def nearest_points(self) -> Indices:
        """Return each site's nearest point."""
        return np.concatenate([some.argmin(axis=1) for some in self._pieces()])

    def part(self, points: Indices, sites: Indices) -> "DenseTable":
        """Return the pairs of these points and sites."""
        return self.of(self.trips.part(points, sites), self.table[np.ix_(sites, points)].T)

    def _pieces(self) -> list[Floats]:
        return np.array_split(self.table, 1 + self.table.size // PAIRS_AT_ONCE)


def cheap_points(costs: DenseTable, scan: Scan, site: int) -> int:
    """Read each block within reach."""
    trips, blocks, table = costs
    distances, count, rate = table[site], np.uint64(0), trips.rates[site]
    for block in range(len(scan.radii)):
        if not is_beyond(blocks, trips, scan, site, block, rate):
            first = block * BLOCK
            some = distances[first : first + BLOCK]
            count = list_cheap_run(trips, scan, count, np.uint64(first), some, rate)
    return np.int64(count)  # type: ignore[return-value]


def pair_cost(costs: DenseTable, site: int, point: int) -> float:
    """Read one pair."""
    return point_cost(costs.trips, site, point, rounded(costs.trips, costs.table[site, point]))
