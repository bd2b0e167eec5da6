"""Hammer's equal-area projection, turned so that the data lie where it distorts least."""

from dataclasses import dataclass

import numpy as np

from mflp_models.geometry import (
    Floats,
    angles,
    longitudes_latitudes,
    unit_vectors,
    widest_longitude_gap,
)

HALF_WIDTH, HALF_HEIGHT = 2 * np.sqrt(2), np.sqrt(2)
_REGION_RADIUS = np.radians(62)  # data that reach farther get a map with the equator level
_OCEAN_WIDTH = 75  # degrees of empty longitude that are worth moving the map's edge to


def hammer(lon_lat: Floats) -> Floats:
    """Project degrees about longitude 0 and latitude 0. Lengths there are in Earth radii."""
    lon, lat = np.radians(lon_lat).T
    shrink = np.sqrt(1 + np.cos(lat) * np.cos(lon / 2))
    across, up = HALF_WIDTH * np.cos(lat) * np.sin(lon / 2), HALF_HEIGHT * np.sin(lat)
    return np.column_stack([across / shrink, up / shrink])


@dataclass(frozen=True)
class MapProjection:
    """A map centred on one place, with north up there."""

    longitude: float
    latitude: float

    @classmethod
    def around(cls, lon_lat: Floats) -> "MapProjection":
        """Centre the map on a region, or cut a world map where the data leave most room."""
        vectors = unit_vectors(lon_lat)
        # The mean keeps most points upright; the middle of their box keeps the farthest near.
        for middle in (vectors.mean(axis=0), vectors.min(axis=0) + vectors.max(axis=0)):
            place = longitudes_latitudes(middle[None])
            if angles(vectors, unit_vectors(place)).max() < _REGION_RADIUS:
                return cls(*place[0])
        edge, gap = widest_longitude_gap(lon_lat)
        if gap < _OCEAN_WIDTH:
            return cls(0.0, 0.0)
        return cls((edge + gap / 2) % 360 - 180, 0.0)

    def turned(self, vectors: Floats) -> Floats:
        """Return the longitudes and latitudes of `vectors` once the map's centre is at (0, 0)."""
        return longitudes_latitudes(vectors @ self._rotation().T)

    def project(self, lon_lat: Floats) -> Floats:
        """Return the positions on the map."""
        return hammer(self.turned(unit_vectors(lon_lat)))

    def project_line(self, vectors: Floats) -> Floats:
        """Project a line's vertices, with a row of NaN wherever it leaves by the map's edge."""
        turned = self.turned(vectors)
        leaves = np.flatnonzero(np.abs(np.diff(turned[:, 0])) > 180) + 1
        return np.insert(hammer(turned), leaves, np.nan, axis=0)

    def locate(self, positions: Floats) -> Floats:
        """Return the longitudes and latitudes of those positions that are on the map."""
        x, y = positions[np.hypot(*(positions / (HALF_WIDTH, HALF_HEIGHT)).T) <= 1].T
        z = np.sqrt(1 - (x / 4) ** 2 - (y / 2) ** 2)
        turned = np.column_stack([2 * np.arctan2(z * x, 4 * z**2 - 2), np.arcsin(z * y)])
        return longitudes_latitudes(unit_vectors(np.degrees(turned)) @ self._rotation())

    def _rotation(self) -> Floats:
        """Return the directions up, east and north at the map's centre, as rows."""
        lon, lat = self.longitude, self.latitude
        return unit_vectors(np.array([[lon, lat], [lon + 90, 0], [lon, lat + 90]]))
