"""The ways to measure distance: flat space, the globe, a table, and a network."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from .errors import InputError
from .geometry import (
    EARTH_RADIUS,
    Floats,
    Indices,
    arcs,
    lengths,
    nearest_on_sphere,
    nearest_rows,
    unit_vectors,
)

# The share by which a load may pass a capacity, or a distance its limit, for rounding.
TOLERANCE = 1e-9
# Up to this many cells, a network keeps every pair and a fingerprint digests every cell.
ALWAYS_COMPLETE = 25_000_000
_CELLS_AT_ONCE = 1_000_000


@dataclass(frozen=True)
class Flat:
    """Straight lines in any dimension, or with `norm` another ℓp distance: 1 is rectilinear."""

    norm: float = 2.0
    metric: ClassVar[str] = "euclidean"

    def between(self, first: Floats, second: Floats) -> Floats:
        """Return the distances between rows, with NumPy's broadcasting."""
        offsets = np.abs(first - second)
        if self.norm == 2:
            return np.hypot.reduce(offsets, axis=-1)
        if self.norm == 1:
            return offsets.sum(axis=-1)
        longest = offsets.max(axis=-1)
        if self.norm == math.inf:
            return longest
        # As shares of the longest offset, the powers can neither overflow nor all underflow.
        shares = offsets / np.where(longest > 0, longest, 1.0)[..., None]
        return longest * (shares**self.norm).sum(axis=-1) ** (1 / self.norm)

    def nearest(self, points: Floats, centers: Floats, threads: int = 1) -> tuple[Indices, Floats]:
        """Return each point's nearest centre and its distance."""
        if self.norm != 2:
            blocks = np.array_split(points, 1 + len(points) * centers.size // _CELLS_AT_ONCE)
            nearest = np.concatenate([self.between(b[:, None], centers).argmin(1) for b in blocks])
            return nearest, self.between(points, centers[nearest])
        # An exact rescaling, so that the squares of tiny coordinates do not underflow.
        exponent = np.frexp(max(np.abs(points).max(), np.abs(centers).max()))[1]
        scaled_points, scaled_centers = np.ldexp(points, -exponent), np.ldexp(centers, -exponent)
        nearest = nearest_rows(scaled_points, scaled_centers, threads)
        scaled = lengths(scaled_points - scaled_centers.take(nearest, axis=0))
        distances = np.ldexp(scaled, exponent)
        # The square of a distance far below the largest coordinate underflows all the same.
        rows = np.flatnonzero(scaled < 1e-140)
        for row in rows[(points[rows] != centers[nearest[rows]]).any(axis=1)]:
            apart = self.between(points[row], centers)
            nearest[row], distances[row] = apart.argmin(), apart.min()
        return nearest, distances

    def to_sites(self, points: Floats, sites: Floats, rows: Indices, columns: Indices) -> Floats:
        """Return the distances from `points[rows]` to `sites[columns]`, with broadcasting."""
        if self.norm != 2:
            return self.between(points[rows], sites[columns])
        # The order of these operations is fixed, since rounding down magnifies the last bit.
        squares = np.zeros(np.broadcast_shapes(rows.shape, columns.shape))
        for axis in range(points.shape[1]):
            squares += (points[rows, axis] - sites[columns, axis]) ** 2
        return np.sqrt(squares, out=squares)


@dataclass(frozen=True)
class Globe:
    """Great circles between longitudes and latitudes, in "km" or "miles"."""

    unit: str
    metric: ClassVar[str] = "great-circle"

    def between(self, first: Floats, second: Floats) -> Floats:
        """Return the distances between rows, with NumPy's broadcasting."""
        return EARTH_RADIUS[self.unit] * arcs(first, second)

    def nearest(self, points: Floats, centers: Floats, threads: int = 1) -> tuple[Indices, Floats]:
        """Return each point's nearest centre and its distance."""
        nearest = nearest_on_sphere(unit_vectors(points), unit_vectors(centers), threads)
        return nearest, self.between(points, centers.take(nearest, axis=0))

    def to_sites(self, points: Floats, sites: Floats, rows: Indices, columns: Indices) -> Floats:
        """Return the distances from `points[rows]` to `sites[columns]`, with broadcasting."""
        return self.between(points[rows], sites[columns])


@dataclass(frozen=True, eq=False)
class DistanceTable:
    """A distance for each point (row) and site (column) that can serve it.

    `matrix` is an array that is infinite where a site cannot serve, or a SciPy `csr_array` with
    sorted indices that leaves those pairs out. A zero that it stores is a distance.
    """

    matrix: Any
    metric: ClassVar[str] = "table"

    def __post_init__(self) -> None:
        if self.matrix.ndim != 2 or 0 in self.shape:
            raise InputError(
                f"a table of distances must be points by sites, but has shape {self.matrix.shape}"
            )
        if self.is_sparse and not (
            self.matrix.format == "csr" and self.matrix.has_canonical_format
        ):
            raise ValueError("a sparse table must be a csr_array with sorted, distinct indices")
        (self.matrix.data if self.is_sparse else self.matrix).flags.writeable = False

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of points and of sites."""
        return int(self.matrix.shape[0]), int(self.matrix.shape[1])

    @property
    def is_sparse(self) -> bool:
        """Whether only the pairs that exist are held."""
        return not isinstance(self.matrix, np.ndarray)

    def to_sites(self, points: Any, sites: Any, rows: Indices, columns: Indices) -> Floats:
        """Return the distances from the points `rows` to the sites `columns`, with broadcasting."""
        if not self.is_sparse:
            return self.matrix[rows, columns]
        wanted = np.asarray(rows, dtype=np.int64) * self.shape[1] + columns
        if not self.matrix.nnz:
            return np.full(wanted.shape, np.inf)
        places = np.minimum(np.searchsorted(self._cell_numbers, wanted), self.matrix.nnz - 1)
        return np.where(self._cell_numbers[places] == wanted, self.matrix.data[places], np.inf)

    @cached_property
    def _cell_numbers(self) -> Indices:
        """The place of each stored pair in the dense table, read row by row."""
        firsts = np.arange(self.shape[0], dtype=np.int64) * self.shape[1]
        return np.repeat(firsts, np.diff(self.matrix.indptr)) + self.matrix.indices

    def reaching(self, distance: float) -> "DistanceTable":
        """Return a table that holds every pair up to that distance."""
        return self

    def dense_blocks(self) -> Iterator[Floats]:
        """Yield the complete table, a few rows at a time."""
        matrix = self.reaching(math.inf).matrix
        step = max(1, _CELLS_AT_ONCE // self.shape[1])
        for first in range(0, self.shape[0], step):
            block = matrix[first : first + step]
            if not isinstance(block, np.ndarray):
                pairs, block = block.tocoo(), np.full(block.shape, np.inf)
                block[pairs.row, pairs.col] = pairs.data
            yield block


@dataclass(frozen=True, eq=False)
class Network(DistanceTable):
    """The lengths of shortest paths, and the two ends' positions of each edge, if it has any.

    If the searches stopped at the length `searched_to`, `search` gives the matrix for another.
    """

    segments: Floats | None = None
    searched_to: float = math.inf
    search: Callable[[float], Any] | None = None
    metric: ClassVar[str] = "network"

    def reaching(self, distance: float) -> "Network":
        """Return a table that holds every pair up to that distance, searching again if need be."""
        if distance <= self.searched_to:
            return self
        assert self.search is not None
        return replace(self, matrix=self.search(distance), searched_to=distance)


Space = Flat | Globe
Distance = Flat | Globe | DistanceTable


def space_named(metric: Any, unit: Any, norm: float = 2.0) -> Space:
    """Return the geometry of positions, or refuse its name or unit."""
    if metric not in (Flat.metric, Globe.metric):
        raise InputError(f"metric must be one of {Flat.metric}, {Globe.metric}, not {metric!r}")
    if unit not in tuple(EARTH_RADIUS):
        raise InputError(f"unit must be one of {', '.join(EARTH_RADIUS)}, not {unit!r}")
    return Globe(unit) if metric == Globe.metric else Flat(norm)
