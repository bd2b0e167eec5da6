"""A trip's cost is the same in NumPy and in kernels, and its slope and reach agree with it."""

import numpy as np
import pytest
from numba import njit

from mflp_models import Instance
from mflp_solvers.methods.problem.scaled import ScaledProblem


@njit
def in_a_kernel(trip, chord):
    distance = trip.distance(chord)
    return distance, trip.value(distance), trip.slope(distance), trip.reach(trip.value(distance))


@pytest.mark.parametrize("metric", ["euclidean", "great-circle"])
def test_kernels_and_arrays_give_the_instances_own_cost(metric):
    points = np.random.default_rng(0).uniform(-80, 80, (20, 2))
    instance = Instance(points, 1, metric=metric)
    problem = ScaledProblem.from_instance(instance)
    chords = np.linalg.norm(problem.points - problem.points[0], axis=1)
    distances, values, slopes, reaches = np.array([in_a_kernel(problem.trip, c) for c in chords]).T

    assert distances == pytest.approx(problem.trip.distances(problem.points, problem.points[0]))
    expected = instance.geometry.between(points, points[0])
    assert values * problem.trip.cost_scale == pytest.approx(expected)
    assert reaches == pytest.approx(distances)
    tangents = values[:, None] + slopes[:, None] * (distances - distances[:, None])
    assert (tangents <= values + 1e-12).all()
