"""Positions as vectors of about unit size, between which nearer means a shorter straight line."""

import math
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from mflp_models.geometry import EARTH_RADIUS, Floats, Indices, longitudes_latitudes, unit_vectors
from mflp_models.instance import Instance


class Embedding:
    """Flat space moved and scaled, or the unit sphere."""

    def __init__(self, instance: Instance) -> None:
        self.on_globe = instance.on_globe
        self.norm = instance.norm if instance.dimension > 1 else 2.0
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
        found = KDTree(self.vectors(places)).query(self.points[rows], p=self.norm)[1]
        return np.minimum(found, len(places) - 1)  # It finds none where the squares overflow.
