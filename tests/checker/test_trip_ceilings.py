"""Both searches over cells under other norms and powers, against dense sampling."""

import itertools

import numpy as np
import pytest
from enumeration import distances, on_sphere

from mflp_models import Instance
from mflp_solvers.checker import ceiling, limited_ceiling
from mflp_solvers.checker.trips import trip_of

FLAT = [(1, 1), (np.inf, 1), (1.5, 1), (3, 1), (1e6, 1), (2, 2), (2, 1.5), (1, 2), (np.inf, 7)]


def trip(norm, power):
    return trip_of(Instance([[0, 0], [1, 1]], 1, norm=norm, power=power))


def apart(sites, points, norm):
    """Return the distance of every pair, as an angle on the globe if there is no norm."""
    if norm is None:
        return distances(on_sphere(sites)[:, None], on_sphere(points), True)
    offsets = np.abs(sites[:, None] - points)
    largest = offsets.max(axis=2) + 1e-300
    return largest * np.linalg.norm(offsets / largest[..., None], norm, axis=2)


def assert_cell_is_bounded(rng, low, high, points, norm, power):
    corners = np.array(list(itertools.product(*zip(low, high, strict=True))))
    around = np.clip(rng.uniform(2 * low - high, 2 * high - low, (100, len(low))), low, high)
    sites = np.vstack([corners, around, (low + high) / 2, np.clip(points, low, high)])
    weights = 10 ** rng.uniform(-2, 2, len(points))
    costs = weights * apart(sites, points, norm) ** power
    multipliers = costs[0] * 10 ** rng.uniform(-0.5, 1, len(points))
    table = np.column_stack([points, weights, multipliers])
    cell = 0 * low, low, high, np.empty((4, len(low))), np.empty(len(corners))
    upper = ceiling._bound_cell(table, len(table), norm is None, trip(norm or 2, power), *cell)[0]
    assert np.maximum(multipliers - costs, 0).sum(axis=1).max() <= upper * (1 + 1e-13)


@pytest.mark.parametrize(("norm", "power"), FLAT)
def test_no_sample_is_above_the_bound_of_a_flat_cell(norm, power):
    rng = np.random.default_rng(0)
    for _ in range(200):
        n, low = rng.integers(1, 5), rng.random(rng.integers(1, 5))
        high, points = low + 10 ** rng.uniform(-3, 0, len(low)), rng.random((n, len(low)))
        assert_cell_is_bounded(rng, low, high, points, norm, power)


@pytest.mark.parametrize("power", [1.01, 2, 3.5])
def test_no_sample_is_above_the_bound_of_a_cell_on_the_globe(power):
    rng = np.random.default_rng(0)
    for _ in range(400):
        n, size = rng.integers(1, 4), 10 ** rng.uniform(-1, 2, 2)
        low = np.clip(rng.uniform([-200, -110], [200, 110]), (-180, -90), (180, 90) - size)
        points = rng.choice([low, [low[0] + 180, -low[1]]], n)
        points += rng.normal(size=(n, 2)) * rng.choice([size, (90, 45)])
        points[:, 1] = points[:, 1].clip(-90, 90)
        assert_cell_is_bounded(rng, low, low + size, points, None, power)


def doubts(points, weights, multipliers, top, cost, limit=np.inf, capacity=np.inf):
    """Ask each search that takes these constraints whether the gain stays below `top`."""
    nothing = np.empty(0, dtype=np.intp), np.empty(0, dtype=bool)
    dimension, margin = points.shape[1], 1e-12 * top
    boxes = np.empty((0, 2, dimension)), np.empty(0)
    center = limited_ceiling.Center(capacity, limit, *boxes, *nothing)
    rows = np.column_stack([points, weights, multipliers, np.ones(len(points))])
    found = {limited_ceiling.stays_below(rows, None, center, top, margin, cost)}
    if np.min([np.min(limit), capacity]) == np.inf:
        gain = points, weights, None, multipliers, *boxes
        found.add(ceiling.stays_below(*gain, top, margin, None, cost))
    return found


TOO_LOW = {"a centre can gain more than it allows"}


@pytest.mark.parametrize("limited", [False, True])
@pytest.mark.parametrize(("norm", "power"), FLAT[:-1])
def test_the_searches_agree_with_a_fine_grid(norm, power, limited):
    rng, grid = np.random.default_rng(1), np.mgrid[:101, :101].reshape(2, -1).T / 100
    for _ in range(4):
        points = np.vstack([[0, 0], [1, 1], rng.random((10, 2))])
        weights, multipliers = rng.uniform(0.5, 2, 12), rng.uniform(0.2, 0.8, 12) ** power
        limits, served = (rng.uniform(0.2, 0.6, 12), 4) if limited else (np.inf, 12)
        tops = []
        for nearer in (0, 0.01):
            lengths = np.maximum(apart(grid, points, norm) - nearer, 0)
            profits = np.maximum(multipliers - weights * lengths**power, 0) * (lengths <= limits)
            tops.append(np.sort(profits)[:, -served:].sum(axis=1).max())
        gain, rules = (points, weights, multipliers), (limits, served if limited else np.inf)
        assert doubts(*gain, tops[0] - 1e-9, trip(norm, power), *rules) == TOO_LOW
        assert doubts(*gain, tops[1] + 1e-9, trip(norm, power), *rules) == {""}


@pytest.mark.parametrize("capacity", [np.inf, 3.0])
@pytest.mark.parametrize("norm", [1, np.inf])
@pytest.mark.parametrize("seed", range(8))
def test_flat_ridges_are_settled_in_a_few_cells(seed, norm, capacity, monkeypatch):
    monkeypatch.setattr("mflp_solvers.checker.halving.TURN", 1000)
    rng = np.random.default_rng(seed)
    # On whole numbers, the peak is at a multiple of a half.
    points, grid = rng.integers(0, 8, (5, 2)), np.mgrid[:15, :15].reshape(2, -1).T / 2
    weights, multipliers = np.ones(5), rng.integers(4, 12, 5)
    profits = np.maximum(multipliers - apart(grid, points, norm), 0)
    top = np.sort(profits)[:, -int(min(capacity, 5)) :].sum(axis=1).max()
    gain = points * 0.37 + 0.1, weights / 0.37, multipliers * 1.0
    assert doubts(*gain, top * (1 + 1e-11), trip(norm, 1), capacity=capacity) == {""}
    assert doubts(*gain, top * (1 - 1e-11), trip(norm, 1), capacity=capacity) == TOO_LOW
