"""The true cost of a set of centres."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .arrays import as_coordinates, check_on_globe
from .errors import InputError
from .geometry import (
    EARTH_RADIUS,
    Floats,
    Indices,
    angles,
    lengths,
    nearest_on_sphere,
    nearest_rows,
    unit_vectors,
)
from .instance import Instance


@dataclass(frozen=True, eq=False)
class Solution:
    """Centres, each point's nearest centre and its distance, and the total weighted distance."""

    centers: Floats
    assignment: Indices
    distances: Floats
    cost: float

    @classmethod
    def from_centers(cls, instance: Instance, centers: Any, *, threads: int = 1) -> "Solution":
        """Serve each point of `instance` from the nearest of `centers`, however many they are."""
        centers = as_coordinates(centers, "centers", instance.dimension)
        if len(centers) == 0:
            raise InputError("there are no centres")
        if instance.on_globe:
            check_on_globe(centers, "centers")
            points, sites = unit_vectors(instance.points), unit_vectors(centers)
            assignment = nearest_on_sphere(points, sites, threads)
            distances = EARTH_RADIUS[instance.unit] * angles(points, sites.take(assignment, axis=0))
        else:
            # An exact rescaling, so that the squares of tiny coordinates do not underflow.
            exponent = np.frexp(max(np.abs(instance.points).max(), np.abs(centers).max()))[1]
            points, sites = np.ldexp(instance.points, -exponent), np.ldexp(centers, -exponent)
            assignment = nearest_rows(points, sites, threads)
            scaled = lengths(points - sites.take(assignment, axis=0))
            distances = np.ldexp(scaled, exponent)
            # The square of a distance far below the largest coordinate underflows all the same.
            rows = np.flatnonzero(scaled < 1e-140)
            for row in rows[(instance.points[rows] != centers[assignment[rows]]).any(axis=1)]:
                apart = np.hypot.reduce(np.abs(instance.points[row] - centers), axis=1)
                assignment[row], distances[row] = apart.argmin(), apart.min()
        return cls(centers, assignment, distances, float(np.sum(instance.weights * distances)))


def total_cost(instance: Instance, centers: Any) -> float:
    """Return the total weighted distance from the points to their nearest centres."""
    return Solution.from_centers(instance, centers).cost
