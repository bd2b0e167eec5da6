"""The bound on a cell, and the search over cells, against dense sampling."""

import itertools
from fractions import Fraction

import numpy as np
import pytest

from mflp_models.geometry import angles, unit_vectors
from mflp_solvers.checker.ceiling import _bound_cell, stays_below
from mflp_solvers.checker.halving import move_origin


def gains(sites, points, weights, multipliers, globe):
    if globe:
        apart = angles(unit_vectors(sites)[:, None], unit_vectors(points))
    else:
        apart = np.linalg.norm(sites[:, None] - points, axis=2)
    return np.maximum(0, multipliers - weights * apart).sum(axis=1)


def bound_and_samples(random, low, high, points, weights, multipliers, globe):
    corners = np.array(list(itertools.product(*zip(low, high, strict=True))))
    inside = random.uniform(low, high, (300, len(low)))
    on_sides = np.clip(random.uniform(2 * low - high, 2 * high - low, inside.shape), low, high)
    sites = np.vstack([corners, inside, on_sides, np.clip(points, low, high)])
    table = np.column_stack([points, weights, multipliers])
    room = np.empty((4, len(low))), np.empty(len(corners))
    upper = _bound_cell(table, len(table), globe, None, 0 * low, low, high, *room)[0]
    return upper, gains(sites, points, weights, multipliers, globe).max()


@pytest.mark.parametrize("dimension", [1, 2, 3, 5])
def test_no_sample_is_above_the_bound_of_a_flat_cell(dimension):
    random = np.random.default_rng(dimension)
    for _ in range(300):
        n, low = random.integers(1, 6), random.random(dimension)
        high = low + 10 ** random.uniform(-3, 0, dimension)
        points, weights = random.random((n, dimension)), 10 ** random.uniform(-2, 2, n)
        multipliers = weights * np.linalg.norm(points - low, axis=1) * random.uniform(0.5, 2, n)
        upper, top = bound_and_samples(random, low, high, points, weights, multipliers, False)
        assert top <= upper + 1e-13


def test_no_sample_is_above_the_bound_of_a_cell_on_the_globe():
    random = np.random.default_rng(0)
    for _ in range(2000):
        n, size = random.integers(1, 4), 10 ** random.uniform(-1, 2, 2)
        low = np.clip(random.uniform([-200, -110], [200, 110]), (-180, -90), (180, 90) - size)
        antipode = [low[0] + 180, -low[1]]
        points = random.choice([low, antipode], n) + random.normal(size=(n, 2)) * random.choice(
            [size, (90, 45)]
        )
        points[:, 1] = points[:, 1].clip(-90, 90)
        weights, multipliers = np.ones(n), random.uniform(0, 5, n)
        upper, top = bound_and_samples(random, low, low + size, points, weights, multipliers, True)
        assert top <= upper + 1e-13


@pytest.mark.parametrize("globe", [False, True])
def test_the_bound_is_of_second_order(globe):
    random = np.random.default_rng(0)
    points, middle = np.array([[0.0, 10], [70, 60], [-120, -30]]), np.array([20.0, 30])
    excess = []
    for half in (1, 0.1):
        rows = points, np.ones(3), np.full(3, 400.0)
        upper, top = bound_and_samples(random, middle - half, middle + half, *rows, globe)
        excess.append(upper - top)
    assert 0 < excess[1] < excess[0] / 80


@pytest.mark.parametrize("globe", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_the_search_agrees_with_a_fine_grid_about_g_with_boxes(seed, globe):
    random = np.random.default_rng(seed)
    extent = np.array([180.0, 90])
    points = np.vstack([-extent, extent, random.uniform(-extent, extent, (8, 2))])
    weights = random.uniform(0.5, 2, 10)
    multipliers = weights * random.uniform(20, 130, 10)
    boxes = np.sort(random.integers(-9, 10, (3, 2, 2)), axis=1) * extent / 9 + 0.25
    bonuses = random.normal(size=3) * 40
    sites = np.mgrid[-180:181, -90:91].reshape(2, -1).T.astype(float)
    radius = np.degrees(1.0) if globe else None
    values = gains(sites, points, weights * (radius or 1), multipliers, globe)
    values += ((boxes[:, 0] <= sites[:, None]) & (sites[:, None] < boxes[:, 1])).all(2) @ bonuses

    def doubt(ceiling):
        return stays_below(points, weights, radius, multipliers, boxes, bonuses, ceiling, 1e-6)

    assert "gain more" in doubt(values.max() - 1e-9)
    assert doubt(values.max() + weights.sum() * 2**0.5) == ""


@pytest.mark.parametrize("seed", range(10))
def test_the_kernel_for_many_rows_finds_the_same_peak(seed, monkeypatch):
    random = np.random.default_rng(seed)
    points, weights = random.integers(0, 33, (400, 2)) / 32, random.lognormal(0, 1 + seed / 4, 400)
    multipliers = weights * random.uniform(0, 0.5, 400)
    boxes, bonuses = np.sort(random.random((2, 2, 2)), axis=1), random.normal(size=2)

    def holds(ceiling):
        return not stays_below(points, weights, None, multipliers, boxes, bonuses, ceiling, 1e-9)

    low, high = 0.0, multipliers.sum() + 10
    while high - low > 1e-6 * high:
        middle = (low + high) / 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    monkeypatch.setattr("mflp_solvers.checker.ceiling.MANY_ROWS", 0)
    monkeypatch.setattr("mflp_solvers.checker.ceiling.LONG_LIST", 1 + 10 * seed)
    assert holds(high + 1e-7) and not holds(low - 1e-7)


@pytest.mark.parametrize("seed", range(20))
def test_moving_a_cells_origin_never_moves_the_cell(seed):
    rng = np.random.default_rng(seed)
    origin, low, high = np.array([[0.0], [-1.0], [1.0]])
    for _ in range(110):
        cut = (low + high) / 2
        low, high = (low, cut) if rng.random() < 0.5 else (cut, high)
        sides = [Fraction(origin[0]) + Fraction(side[0]) for side in (low, high)]
        move_origin(origin, low, high)
        assert [Fraction(origin[0]) + Fraction(side[0]) for side in (low, high)] == sides
    assert sides[1] - sides[0] < 1e-30
