"""A table of only the pairs that can serve. costs.py says what each function does."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mflp_models.geometry import Floats, Indices

from .trips import Scan, Survey, Trips, are_whole, listed_if_cheap, point_cost

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class SparseTable(NamedTuple):
    """Each site's points with their rounded distances, and each point's sites."""

    trips: Trips
    site_starts: Indices  # site i has the pairs from `site_starts[i]` to `site_starts[i + 1]`
    points: NDArray[np.int32]  # rising within each site
    distances: Floats
    point_starts: Indices  # likewise into `sites`
    sites: NDArray[np.int32]

    @classmethod
    def of(cls, trips: Trips, pairs: "csr_array") -> "SparseTable":
        """Take the rounded distances of points by sites, of which a stored zero is one."""
        by_site = pairs.tocsc()
        return cls(
            trips,
            by_site.indptr.astype(np.intp),
            by_site.indices.astype(np.int32, copy=False),
            by_site.data,
            pairs.indptr.astype(np.intp),
            pairs.indices.astype(np.int32),
        )

    def survey(self) -> Survey:
        """Read every pair."""
        farthest = np.zeros(len(self.trips.weights))
        np.maximum.at(farthest, self.points, self.distances)
        is_complete = np.diff(self.point_starts) == len(self.site_starts) - 1
        return Survey(farthest, is_complete, are_whole(self.distances))

    def nearest_points(self) -> Indices:
        """Return each site's nearest point; any point, for a site that serves none."""
        return least_in_rows(self.site_starts, self.points, self.distances)

    def part(self, points: Indices, sites: Indices) -> "SparseTable":
        """Return the pairs of these points and sites."""
        pairs = self.by_site()[sites][:, points].T.tocsr()
        return self.of(self.trips.part(points, sites), pairs)

    def by_site(self) -> "csr_array":
        """Return the distances of sites by points, without a copy."""
        from scipy.sparse import csr_array

        shape = len(self.site_starts) - 1, len(self.trips.weights)
        starts = self.site_starts.astype(np.int32 if len(self.points) < 2**31 else np.int64)
        return csr_array((self.distances, self.points, starts), shape)

    def sites_reaching(self, points: Indices) -> Indices:
        """Return the sites that can serve one of the points."""
        firsts, lasts = self.point_starts[points], self.point_starts[points + 1]
        sizes, is_found = lasts - firsts, np.zeros(len(self.site_starts) - 1, dtype=bool)
        pairs = np.arange(sizes.sum()) + np.repeat(lasts - np.cumsum(sizes), sizes)
        is_found[self.sites[pairs]] = True
        return np.flatnonzero(is_found)


def least_in_rows(starts: NDArray, columns: NDArray, values: Floats) -> Indices:
    """Return the column of the first least value in each row of a CSR table; 0 for an empty row."""
    sizes, found = np.diff(starts), np.zeros(len(starts) - 1, dtype=np.intp)
    if len(values):
        firsts = starts[:-1][sizes > 0]
        least = np.repeat(np.minimum.reduceat(values, firsts), sizes[sizes > 0])
        places = np.flatnonzero(values == least)
        found[sizes > 0] = columns[places[np.searchsorted(places, firsts)]]
    return found


def cheap_points(costs: SparseTable, scan: Scan, site: int) -> int:
    """Read the site's pairs."""
    count, rate = np.uint64(0), costs.trips.rates[site]
    for pair in range(np.uint64(costs.site_starts[site]), np.uint64(costs.site_starts[site + 1])):
        point = np.uint64(costs.points[pair])
        count = listed_if_cheap(costs.trips, scan, count, point, costs.distances[pair], rate)
    return np.int64(count)  # type: ignore[return-value]


def pair_cost(costs: SparseTable, site: int, point: int) -> float:
    """Look for the pair by bisection."""
    low, high = costs.site_starts[site], costs.site_starts[site + 1]
    while low < high:
        middle = (low + high) >> 1
        if costs.points[middle] == point:
            return point_cost(costs.trips, site, point, costs.distances[middle])
        low, high = (middle + 1, high) if costs.points[middle] < point else (low, middle)
    return math.inf


def sites_of(costs: SparseTable, point: int, among: Indices) -> NDArray[np.int32]:
    """Return all of the point's sites."""
    return costs.sites[costs.point_starts[point] : costs.point_starts[point + 1]]


def points_of(costs: SparseTable, site: int) -> NDArray[np.int32]:
    """Return the site's points."""
    return costs.points[costs.site_starts[site] : costs.site_starts[site + 1]]
