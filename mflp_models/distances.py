"""The ways to measure distance: flat space, the globe, a table, and a network."""

from dataclasses import dataclass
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


@dataclass(frozen=True)
class Flat:
    """Straight lines, in any dimension."""

    metric: ClassVar[str] = "euclidean"

    def between(self, first: Floats, second: Floats) -> Floats:
        """Return the distances between rows, with NumPy's broadcasting."""
        return np.hypot.reduce(np.abs(first - second), axis=-1)

    def nearest(self, points: Floats, centers: Floats, threads: int = 1) -> tuple[Indices, Floats]:
        """Return each point's nearest centre and its distance."""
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
    """A distance for each point (row) and site (column); infinite where the site cannot serve."""

    matrix: Floats
    metric: ClassVar[str] = "table"

    def __post_init__(self) -> None:
        if self.matrix.ndim != 2 or self.matrix.size == 0:
            raise InputError(
                f"a table of distances must be points by sites, but has shape {self.matrix.shape}"
            )
        self.matrix.flags.writeable = False

    def to_sites(self, points: Floats, sites: Floats, rows: Indices, columns: Indices) -> Floats:
        """Return the distances from the points `rows` to the sites `columns`, with broadcasting."""
        return self.matrix[rows, columns]


@dataclass(frozen=True, eq=False)
class Network(DistanceTable):
    """The lengths of shortest paths, and the two ends' positions of each edge, if it has any."""

    segments: Floats | None = None
    metric: ClassVar[str] = "network"


Space = Flat | Globe
Distance = Flat | Globe | DistanceTable


def space_named(metric: Any, unit: Any) -> Space:
    """Return the geometry of positions, or refuse its name or unit."""
    if metric not in (Flat.metric, Globe.metric):
        raise InputError(f"metric must be one of {Flat.metric}, {Globe.metric}, not {metric!r}")
    if unit not in tuple(EARTH_RADIUS):
        raise InputError(f"unit must be one of {', '.join(EARTH_RADIUS)}, not {unit!r}")
    return Globe(unit) if metric == Globe.metric else Flat()
