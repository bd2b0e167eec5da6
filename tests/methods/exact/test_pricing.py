"""No place has a gain above the bound of its cell, or above pricing's ceiling."""

import numpy as np
import pytest

from mflp_models import Instance
from mflp_models.geometry import angles, unit_vectors
from mflp_solvers.core.options import RunOptions
from mflp_solvers.core.run import Run
from mflp_solvers.methods.pricing.boxes import Boxes
from mflp_solvers.methods.pricing.cell_bounds import bound_flat, bound_sphere
from mflp_solvers.methods.pricing.cloud import PointCloud
from mflp_solvers.methods.pricing.plain.pricing import price
from mflp_solvers.methods.problem.scaled import ScaledProblem
from mflp_solvers.methods.problem.trip_cost import Euclidean, FlatPower, GlobePower, GreatCircle


def gains(points, weights, radii, places, sphere, norm=2, power=1):
    if sphere:
        distances = angles(unit_vectors(np.degrees(places))[:, None], points)
    else:
        distances = np.linalg.norm(places[:, None] - points, norm, axis=2)
    return np.maximum(radii**power - distances**power, 0) @ weights


def samples(rng, middle, half):
    """Places all over a cell, many of them on its sides and corners."""
    return middle + half * np.clip(rng.uniform(-1.3, 1.3, (300, len(middle))), -1, 1)


@pytest.mark.parametrize("axes", [1, 2, 3, 6])
def test_a_flat_cell_bounds_the_gain_inside_it(axes):
    rng = np.random.default_rng(axes)
    for _ in range(300):
        n = rng.integers(1, 12)
        points, weights, radii = rng.random((n, axes)), rng.random(n), 1.5 * rng.random(n)
        middle, half = rng.random(axes), rng.random(axes) * 10 ** rng.uniform(-3, 0)
        listed, scratch = np.arange(2 * n), np.empty((4, 1 << axes))
        bound = bound_flat(
            Euclidean(1.0), points, weights, radii, listed, 0, n, middle, half, scratch
        )[2]
        highest = gains(points, weights, radii, samples(rng, middle, half), False).max()
        assert highest <= bound <= highest + 2 * weights.sum() * np.linalg.norm(half) + 1e-9


@pytest.mark.parametrize("norm", [1, 1.5, 2, 40, np.inf])
@pytest.mark.parametrize("power", [1, 1.3, 2, 5])
def test_a_cell_bounds_the_gain_under_any_norm_and_power(norm, power):
    rng, trip = np.random.default_rng(0), FlatPower(1.0, float(norm), float(power))
    for axes in rng.integers(1, 5, 150):
        n = rng.integers(1, 8)
        # On a coarse grid, the middle often lies on a point or on a kink of the norm.
        points, middle = rng.integers(4, size=(n, axes)) / 4, rng.integers(4, size=axes) / 4
        weights, radii = rng.random(n), 1.5 * rng.random(n)
        half = rng.random(axes) * 10 ** rng.uniform(-3, 0)
        listed, scratch = np.arange(2 * n), np.empty((4, 1 << axes))
        _, middling, bound, _ = bound_flat(
            trip, points, weights, radii, listed, 0, n, middle, half, scratch
        )
        places = np.vstack([middle, samples(rng, middle, half)])
        values = gains(points, weights, radii, places, False, norm, power)
        assert middling == pytest.approx(values[0])
        steepest = power * weights @ radii ** (power - 1)
        assert values.max() <= bound <= values[0] + steepest * half.sum() + 1e-6


@pytest.mark.parametrize("trip", [GreatCircle(1.0), GlobePower(1.0, 2.0, 2.5)])
def test_a_cell_on_the_sphere_bounds_the_gain_inside_it(trip):
    rng = np.random.default_rng(0)
    for _ in range(2000):
        n = rng.integers(1, 5)
        half = np.array([np.pi, np.pi / 2]) * 10 ** rng.uniform(-2.5, 0, 2)
        middle = np.clip(rng.uniform(-1.2, 1.2, 2), -1, 1) * ([np.pi, np.pi / 2] - half)
        # Near the cell, near its antipode, or anywhere.
        points = unit_vectors(np.degrees(middle + 3 * half * rng.normal(size=(n, 2))))
        points = points * rng.choice([-1, 1], (n, 1)) + rng.choice([0, 1]) * rng.normal(size=(n, 3))
        points /= np.linalg.norm(points, axis=1, keepdims=True)
        weights, radii = rng.random(n), rng.uniform(0, 4, n)
        bound = bound_sphere(trip, points, weights, radii, np.arange(2 * n), 0, n, middle, half)[2]
        assert (
            gains(points, weights, radii, samples(rng, middle, half), True, power=trip.power).max()
            <= bound
        )


@pytest.mark.parametrize(
    ("metric", "norm", "power"),
    [("euclidean", 2, 1), ("great-circle", 2, 1), ("euclidean", 2, 2), ("euclidean", 1, 1)],
)
@pytest.mark.parametrize("seed", range(4))
def test_the_ceiling_is_just_above_the_best_place_of_a_fine_grid(metric, norm, power, seed):
    rng = np.random.default_rng(seed)
    points = rng.uniform(-1, 1, (25, 2)) * [180, 90]
    problem = ScaledProblem.from_instance(
        Instance(points, 3, rng.uniform(0.5, 2, 25), metric=metric, norm=norm, power=power)
    )
    cloud = PointCloud.from_problem(problem)
    low, high = cloud.domain
    corners = np.sort(rng.uniform(low, high, (2, 2, 2)), axis=1)
    regions = Boxes(corners[:, 0], corners[:, 1])
    radii, branch_duals = rng.uniform(0.1, 0.4, 25) * (high[0] - low[0]), np.array([0.3, -0.4])

    grid = low + (high - low) * np.indices((200, 200)).reshape(2, -1).T / 200
    values = gains(cloud.points, cloud.weights, radii, grid, cloud.sphere, norm, power)
    best = (values + regions.membership(grid) @ branch_duals).max()
    arguments = (cloud, radii**power * cloud.weights, regions, branch_duals)
    run = Run(RunOptions.checked())
    rough = price(*arguments, 0.0, 1e-4, True, run)[0]
    fine = price(*arguments, best, 1e-4, False, run)[0]
    assert best <= rough
    assert best <= fine <= 1.03 * best
