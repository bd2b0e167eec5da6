"""Where the witnesses' circles cross, in the plane, on the sphere and in space.

The places that cover some witnesses form a region whose corners are such crossings. So these and
the witnesses themselves are the only places that matter.
"""

import math

import numpy as np

from mflp_models.distances import Flat
from mflp_models.geometry import Floats, Indices, lengths

_TURN = np.array([[1.0, 1.0], [1.0, -1.0]])  # makes the circles of the norm 1 upright squares
_DOWN = -np.sqrt([2, 3, 5]) / math.sqrt(10)  # along no line of a grid
_MOST_TRIPLES = 6_000_000
_HALVINGS = 44  # of a half turn


def crossings(vectors: Floats, pairs: Indices, radius: float, norm: float) -> Floats:
    """Return the crossing to the left of each pair, or a place between if the circles barely miss.

    One side is enough: on the way round a region, the circles' numbers must rise at some corner.
    """
    if vectors.shape[1] == 1:
        return vectors[pairs].mean(axis=1)
    if norm == math.inf:
        return _of_squares(vectors, pairs, radius)
    if norm == 1:
        return _of_squares(vectors @ _TURN, pairs, radius) @ _TURN / 2
    if norm == 2:
        return _of_circles(vectors, pairs, radius)
    return _of_ovals(vectors, pairs, radius, Flat(norm))


def _of_squares(vectors: Floats, pairs: Indices, radius: float) -> Floats:
    """A square can slide up and right until a witness is on its lower side, and one on its left."""
    return np.vstack([vectors, vectors[pairs].min(axis=1)]) + radius


def _of_ovals(vectors: Floats, pairs: Indices, radius: float, space: Flat) -> Floats:
    """Half way round the first circle, the distance to the second witness only grows."""
    first, second = vectors[pairs.T]
    apart, origin = second - first, np.zeros(2)

    def on_circle(angles: Floats) -> Floats:
        directions = np.column_stack([np.cos(angles), np.sin(angles)])
        return radius * directions / space.between(directions, origin)[:, None]

    angles = np.arctan2(apart[:, 1], apart[:, 0])
    for halving in range(1, _HALVINGS):
        further = angles + math.pi / 2**halving
        angles = np.where(space.between(on_circle(further), apart) <= radius, further, angles)
    return first + on_circle(angles)


def _of_circles(vectors: Floats, pairs: Indices, radius: float) -> Floats:
    first, second = vectors[pairs.T]
    half = (second - first) / 2
    width = np.hypot(*half.T)[:, None]
    height = np.sqrt(np.maximum(radius - width, 0) * (radius + width))
    return first + half + height * (half[:, ::-1] * (-1, 1) / np.where(width > 0, width, 1))


def crossings_on_sphere(vectors: Floats, pairs: Indices, angle: float) -> Floats:
    """Do as `crossings`. Caps wider than a hemisphere can leave a region without corners."""
    first, second = vectors[pairs.T]
    middle, half = (first + second) / 2, (second - first) / 2
    depth, width, sine = lengths(middle)[:, None], lengths(half)[:, None], math.sin(angle)
    height = np.sqrt(np.maximum(sine - width, 0) * (sine + width))
    with np.errstate(invalid="ignore", divide="ignore"):
        found = math.cos(angle) * middle / depth + height * np.cross(middle / depth, half / width)
        found /= lengths(found)[:, None]
    if angle > math.pi / 2:
        aside = np.cross(vectors, np.eye(3)[np.abs(vectors).argmin(axis=1)])
        on_rims = math.cos(angle) * vectors + sine * aside / lengths(aside)[:, None]
        found = np.vstack([found, on_rims])
    return found[np.isfinite(found).all(axis=1)]


def lowest_points(vectors: Floats, pairs: Indices, radius: float) -> Floats | None:
    """Return the lowest point of every region in three dimensions; None if they are too many.

    It is the lowest point of one ball, or of the circle in which two spheres meet, or the lower of
    the two points in which three do.
    """
    if (count := len(vectors)) * max(len(pairs), count) > _MOST_TRIPLES:
        return None
    is_near = np.zeros((count, count), dtype=bool)
    is_near[pairs[:, 0], pairs[:, 1]] = True
    pairs = pairs[lengths(vectors[pairs[:, 1]] - vectors[pairs[:, 0]]) > 0]
    first, second = vectors[pairs.T]
    middles, widths = (first + second) / 2, lengths(second - first) / 2
    axes = (second - first) / (2 * widths[:, None])
    squares = np.maximum(radius - widths, 0) * (radius + widths)  # of the circles' radii
    found = [vectors + radius * _DOWN, middles + np.sqrt(squares)[:, None] * _across(_DOWN, axes)]

    pair, third = np.nonzero(is_near[pairs[:, 0]] & is_near[pairs[:, 1]])
    offsets = vectors[third] - middles[pair]
    towards = _across(offsets, axes[pair])
    with np.errstate(all="ignore"):
        shifts = (lengths(offsets) ** 2 - widths[pair] ** 2) / (2 * (offsets * towards).sum(axis=1))
        heights = np.sqrt(squares[pair] - shifts**2)
        normals = np.cross(axes[pair], towards)
        normals *= np.where(normals @ _DOWN < 0, -heights, heights)[:, None]
        corners = middles[pair] + shifts[:, None] * towards + normals
    places = np.vstack([*found, corners])
    return places[np.isfinite(places).all(axis=1)]


def _across(vectors: Floats, axes: Floats) -> Floats:
    """Return the directions of vectors at right angles to unit axes; NaN for one along its axis."""
    across = np.cross(np.cross(axes, vectors), axes)
    with np.errstate(invalid="ignore"):
        return across / lengths(across)[:, None]
