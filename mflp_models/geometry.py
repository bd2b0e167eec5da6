"""Distances in Euclidean space and on the globe."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

METRICS = ("euclidean", "great-circle")
# The Earth's mean radius; the mile is the international one.
EARTH_RADIUS = {"km": 6371.0088, "miles": 6371.0088 / 1.609344}


def unit_vectors(lon_lat: Floats) -> Floats:
    """Turn rows of longitude and latitude in degrees into points of the unit sphere."""
    # Trigonometry in degrees is exact at the poles and makes -180 and 180 the same place.
    from scipy.special import cosdg, sindg

    lon, lat = lon_lat[:, 0], lon_lat[:, 1]
    return np.column_stack([cosdg(lat) * cosdg(lon), cosdg(lat) * sindg(lon), sindg(lat)]) + 0.0


def longitudes_latitudes(vectors: Floats) -> Floats:
    """Invert `unit_vectors`. The vectors may have any length."""
    x, y, z = vectors.T
    return np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))


def lengths(vectors: Floats) -> Floats:
    """Return the Euclidean norms along the last axis."""
    return np.sqrt(np.einsum("...c,...c->...", vectors, vectors))


def angles(first: Floats, second: Floats) -> Floats:
    """Return the angles between unit vectors, accurate for near and opposite ones alike."""
    return 2 * np.arctan2(lengths(first - second), lengths(first + second))


def arcs(first: Floats, second: Floats) -> Floats:
    """Return the angles between longitudes and latitudes, with NumPy's broadcasting."""
    east, north, up = local_frame(first, second)
    return np.arctan2(np.hypot(east, north), up)


def local_frame(first: Floats, second: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the east, north and up parts of the first unit vectors, as seen from the second.

    They come from differences of degrees: unit vectors would blur a distance by some nanometres.
    """
    from scipy.special import cosdg, sindg

    (lon, lat), (other_lon, other_lat) = np.moveaxis(first, -1, 0), np.moveaxis(second, -1, 0)
    lon, other_lon = (value - 360 * np.rint(value / 360) for value in (lon, other_lon))
    half_turn = 180 * np.rint((lon - other_lon) / 360)
    across, along = (lon - half_turn) - (other_lon + half_turn), lat - other_lat
    parallel = sindg(90 - np.abs(lat))
    bend = 2 * parallel * sindg(across / 2) ** 2
    east, north = parallel * sindg(across), sindg(along) + sindg(other_lat) * bend
    return east, north, cosdg(along) - sindg(90 - np.abs(other_lat)) * bend


def widest_longitude_gap(lon_lat: Floats) -> tuple[float, float]:
    """Return the western edge and the width, in degrees, of the widest band without a place."""
    around = np.sort(lon_lat[:, 0] % 360)
    gaps = np.diff(around, append=around[0] + 360)
    return around[gaps.argmax()], gaps.max()


def group_sums(groups: Indices, values: Floats, count: int = 0) -> Floats:
    """Return the sum of the values in each group, for at least `count` groups."""
    return np.bincount(groups, values, count).astype(np.float64, copy=False)


def nearest_rows(points: Floats, centers: Floats, threads: int = 1) -> Indices:
    """Return, for each point, the index of the centre nearest in a straight line."""
    if len(points) * len(centers) > 1_000_000 and points.shape[1] <= 8 < len(centers):
        from scipy.spatial import KDTree

        return KDTree(centers).query(points, workers=threads)[1]
    by_products = points.size * len(centers) > 10_000_000
    nearest = np.empty(len(points), dtype=np.intp)
    block = max(1, 500_000 // (sum(centers.shape) if by_products else centers.size))
    for first in range(0, len(points), block):
        some = points[first : first + block]
        nearest[first : first + block] = (_by_products if by_products else _by_offsets)(
            some, centers
        )
    return nearest


def nearest_on_sphere(points: Floats, centers: Floats, threads: int = 1) -> Indices:
    """Return each unit vector's nearest centre, also where all centres are nearly opposite it."""
    nearest = nearest_rows(points, centers, threads)
    # There, chords are all near 2 and cannot be told apart, but those from the antipode can.
    for row in np.flatnonzero(lengths(points + centers[nearest]) < 1e-4):
        nearest[row] = lengths(points[row] + centers).argmax()
    return nearest


def _by_offsets(points: Floats, centers: Floats) -> Indices:
    offsets = points[:, None] - centers
    return np.einsum("jic,jic->ji", offsets, offsets).argmin(axis=1)


def _by_products(points: Floats, centers: Floats) -> Indices:
    """Use a matrix product, which is quicker, wherever its rounding leaves no doubt."""
    near, far = points - centers[0], centers - centers[0]
    sizes = lengths(far) ** 2
    scores = sizes - 2 * near @ far.T
    nearest = scores.argmin(axis=1)
    error = 1e-15 * (points.shape[1] + 4) * (lengths(near) ** 2 + sizes.max())
    least = np.take_along_axis(scores, nearest[:, None], axis=1)
    doubtful = np.flatnonzero(np.count_nonzero(scores <= least + error[:, None], axis=1) > 1)
    for rows in np.array_split(doubtful, 1 + len(doubtful) * centers.size // 500_000):
        nearest[rows] = _by_offsets(points[rows], centers)
    return nearest
