"""Seeded instances that are small enough to enumerate, and as awkward as can be."""

import numpy as np

from mflp_models import Instance

SHAPES = ("uniform", "clusters", "grid", "line", "repeats", "polygon", "outlier")
WEIGHTINGS = ("equal", "random", "zeros", "lopsided")
REGIONS = ("world", "world", "antimeridian", "pole", "town", "antipodes")


def flat_instance(seed, dimension=None):
    """1 to 5 dimensions, at scales from 1e-3 to 1e7, some far from the origin."""
    rng = np.random.default_rng([1, seed])
    dimension = dimension or 1 + seed % 5
    points = _shape(rng, SHAPES[seed // 5 % len(SHAPES)], rng.integers(4, 10), dimension)
    existing = rng.random((rng.choice([0, 0, 0, 1, 2]), dimension)) * 1.4 - 0.2
    if len(existing) and rng.random() < 0.3:
        existing[0] = points[0]
    scale, shift = [(1, 0), (1e-3, 0), (1e7, 0), (1, 1e7), (1e-3, -1e4), (30, 5)][rng.integers(6)]
    return _finish(rng, points * scale + shift, existing * scale + shift, "euclidean")


def globe_instance(seed):
    """Worldwide, across the antimeridian, around a pole, in one town, or at opposite places."""
    rng = np.random.default_rng([2, seed])
    n, fixed = rng.integers(4, 9), rng.choice([0, 0, 1, 2])
    lon, lat = rng.uniform(-1, 1, (2, n + fixed))
    match REGIONS[seed % len(REGIONS)]:
        case "world":
            lon, lat = 180 * lon, np.degrees(np.arcsin(lat))
        case "antimeridian":
            lon, lat = (15 * lon) % 360 - 180, 40 + 10 * lat
        case "pole":
            lon, lat = 180 * lon, rng.choice([-1, 1]) * np.minimum(86 + 5 * lat, 90)
        case "town":
            lon, lat = 13.4 + 0.01 * lon, 52.5 + 0.01 * lat
        case "antipodes":
            lon, lat = 90 * np.round(2 * lon), 45 * np.round(2 * lat)
    places = np.column_stack([lon, lat])
    return _finish(rng, places[:n], places[n:], "great-circle")


def _shape(rng, shape, n, dimension):
    points = rng.random((n, dimension))
    match shape:
        case "clusters":
            points = points[rng.integers(3, size=n)] + rng.normal(0, 0.02, points.shape)
        case "grid":
            points = np.round(2 * points) / 2
        case "line":
            points = rng.random((n, 1)) * points[0]
        case "repeats":
            points = points[rng.integers(n - 1, size=n)]
        case "polygon":  # its symmetry makes the root's solution fractional
            turns = 2 * np.pi * np.arange(n)[:, None] / n
            points = (1 + np.cos(turns + np.pi / 2 * np.arange(dimension))) / 2
        case "outlier":
            points[0] += 1e4
    return points


def _finish(rng, points, existing, metric):
    n = len(points)
    weights = {
        "equal": np.ones(n),
        "random": rng.uniform(0.1, 10, n),
        "zeros": np.append(rng.integers(3, size=n - 1), 1.0),
        "lopsided": 10.0 ** rng.uniform(-6, 6, n),
    }[rng.choice(WEIGHTINGS)]
    free = min(rng.choice([1, 2, 2, 2, 3, 3, 4, n]), n)
    return Instance(points, int(free + len(existing)), weights, existing=existing, metric=metric)
