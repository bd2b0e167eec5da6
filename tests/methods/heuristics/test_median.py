import numpy as np
import pytest
from enumeration import optimal_cost
from scipy.optimize import minimize

from mflp_models import Instance
from mflp_models.geometry import EARTH_RADIUS, angles, longitudes_latitudes, unit_vectors
from mflp_solvers.methods.heuristics.median import EXACT, geometric_median


def median(points, weights=None, start=None, sphere=False):
    points = np.array(points, dtype=float)
    weights = np.ones(len(points)) if weights is None else np.array(weights, dtype=float)
    start = points[0] if start is None else start
    return geometric_median(points, weights, np.array(start, dtype=float), sphere, EXACT)


def on_globe(places, weights=None):
    vectors = unit_vectors(np.array(places, dtype=float))
    return longitudes_latitudes(median(vectors, weights, sphere=True)[None])[0]


def test_the_median_of_a_convex_quadrilateral_is_where_its_diagonals_cross():
    assert median([[0, 0], [6, 0], [3, 3], [0, 3]]) == pytest.approx([2, 2], abs=1e-9)


@pytest.mark.parametrize("start", [[0.1, 0.2], [1, 0], [-40, 70]])
def test_a_median_on_a_point_has_its_exact_coordinates(start):
    obtuse = [[0.1, 0.2], [1, 0], [-1, 0]]
    assert median(obtuse, start=start).tolist() == [0.1, 0.2]


@pytest.mark.parametrize(("weight", "holds"), [(2**0.5 + 1e-6, True), (2**0.5 - 1e-6, False)])
def test_a_point_holds_the_median_only_if_it_outweighs_the_pull_of_the_others(weight, holds):
    for start in ([0, 0], [1, 0], [0.3, 0.3]):
        found = median([[0, 0], [1, 0], [0, 1]], [weight, 1, 1], start)
        assert (found.tolist() == [0, 0]) == holds
        assert found == pytest.approx([0, 0], abs=1e-5)


@pytest.mark.parametrize("dimension", [1, 2, 5])
def test_points_on_a_line_give_the_ordinary_median(dimension):
    line = np.random.default_rng(0).exponential(size=(101, 1))
    direction = np.arange(1.0, dimension + 1)
    assert median(line * direction) == pytest.approx(np.median(line) * direction, rel=1e-9)


@pytest.mark.parametrize("seed", range(20))
def test_no_general_minimiser_improves_the_median(seed):
    rng = np.random.default_rng(seed)
    n, dimension = rng.integers(2, 30), rng.integers(1, 7)
    points = rng.normal(size=(n, dimension)) * 10 ** rng.uniform(-3, 0, dimension)
    weights = 10 ** rng.uniform(-2, 0, n)

    def cost(place):
        return weights @ np.linalg.norm(points - place, axis=1)

    rival = min(minimize(cost, points.mean(axis=0)).fun, *map(cost, points))
    assert cost(median(points, weights)) <= rival * (1 + 1e-12)


def test_the_median_crosses_the_antimeridian():
    lon, lat = on_globe([[179, 1], [-179, 1], [179, -1], [-179, -1]])
    assert (abs(lon), lat) == pytest.approx((180, 0), abs=1e-8)


@pytest.mark.parametrize("pole", [90, -90])
def test_the_median_of_a_ring_around_a_pole_is_the_pole(pole):
    ring = [[lon, 0.9 * pole] for lon in (-120, 0, 120)]
    assert on_globe(ring)[1] == pytest.approx(pole, abs=1e-8)


def test_the_median_leaves_a_start_opposite_its_heaviest_point():
    assert on_globe([[0, 0], [180, 0]], [1, 2]).tolist() == [180, 0]


@pytest.mark.parametrize("seed", range(3))
def test_the_median_of_a_wide_cap_is_the_enumerated_one(seed):
    rng = np.random.default_rng(seed)
    places = np.column_stack([rng.uniform(-180, 180, 5), rng.uniform(45, 90, 5)])
    weights, vectors = rng.uniform(1, 2, 5), unit_vectors(places)
    cost = EARTH_RADIUS["km"] * weights @ angles(vectors, median(vectors, weights, sphere=True))
    assert cost <= optimal_cost(Instance(places, 1, weights, metric="great-circle")) * (1 + 1e-12)
