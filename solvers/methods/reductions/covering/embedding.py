"""Positions as vectors of about unit size, between which nearer means a shorter straight line."""

import math
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from mflp_models.distances import Flat
from mflp_models.geometry import EARTH_RADIUS, Floats, Indices, longitudes_latitudes, unit_vectors
from mflp_models.instance import Instance

_HIGHEST_POWER = 16  # beyond which the powers that a tree compares may underflow or overflow


class Embedding:
    """Flat space moved and scaled, or the unit sphere."""

    def __init__(self, instance: Instance) -> None:
        self.on_globe = instance.on_globe
        self.norm = instance.norm if instance.dimension > 1 else 2.0
        # Trees measure in this norm, in which nothing is further than in the instance's.
        self.tree_norm = self.norm if self.norm <= _HIGHEST_POWER else math.inf
        low, high = instance.points.min(axis=0), instance.points.max(axis=0)
        self.origin = (low + high) / 2
        self.scale = math.ldexp(1.0, math.frexp((high - low).max())[1])
        # More than rounding a position can move it, in the input's units.
        self.grain = 2e-15 * instance.dimension * float(np.abs([low, high]).max())
        if self.on_globe:
            self.scale = EARTH_RADIUS[instance.unit]
            self.grain = 4e-15 * self.scale
        self.points = self.vectors(instance.points)

    def vectors(self, places: Floats) -> Floats:
        """Return the vectors of positions."""
        return unit_vectors(places) if self.on_globe else (places - self.origin) / self.scale

    def places(self, vectors: Floats) -> Floats:
        """Return the positions of vectors."""
        if self.on_globe:
            return longitudes_latitudes(vectors)
        return vectors * self.scale + self.origin

    def chord(self, distance: float) -> float:
        """Return the length of the straight line that spans a distance."""
        scaled = min(distance / self.scale, 1e150)
        if not self.on_globe:
            return scaled
        return 2 * math.sin(scaled / 2) if scaled < math.pi else 2.5

    def nearest(self, places: Floats, rows: Any) -> Indices:
        """Return the nearest place to each of these points."""
        return self.nearest_in(KDTree(self.vectors(places)), rows)

    def nearest_in(self, tree: KDTree, rows: Any) -> Indices:
        """Do as `nearest`, for the vectors in a tree."""
        points = self.points[rows]
        found = tree.query(points, p=self.tree_norm)[1]
        found = np.minimum(found, tree.n - 1)  # It finds none where the squares overflow.
        doubtful, count = np.arange(len(points) if self.tree_norm != self.norm else 0), 1
        while len(doubtful) and count < tree.n:  # Measure ever more of the tree's nearest.
            count = min(2 * count, tree.n)
            floors, near = tree.query(points[doubtful], count, p=self.tree_norm)
            apart = Flat(self.norm).between(points[doubtful, None], tree.data[near])
            found[doubtful] = near[np.arange(len(near)), apart.argmin(axis=1)]
            doubtful = doubtful[floors[:, -1] < apart.min(axis=1)]
        return found
