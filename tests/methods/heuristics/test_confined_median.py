"""The median within limits, against SciPy's SLSQP and known answers."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from mflp_models import Instance
from mflp_models.features import Unsupported
from mflp_solvers import solve
from mflp_solvers.core.options import RunOptions
from mflp_solvers.core.run import Run
from mflp_solvers.methods.heuristics.general.cooper import descend
from mflp_solvers.methods.heuristics.general.problem import ConstrainedProblem
from mflp_solvers.methods.problem.center_types import CenterType
from mflp_solvers.methods.problem.scaled import ScaledProblem


def least_cost(problem, inside):
    """Descend from a feasible place, and return the cost once pulled back within the limits."""
    scaled = problem.scaled

    def distances(x):
        return scaled.distances(problem.points, x / np.linalg.norm(x) if scaled.sphere else x)

    found = minimize(
        lambda x: problem.weights @ distances(x),
        inside,
        method="SLSQP",
        constraints={"type": "ineq", "fun": lambda x: problem.limits - distances(x)},
        options={"ftol": 1e-13},
    ).x
    places = (found + share * (inside - found) for share in np.geomspace(1e-12, 1, 40))
    return problem.weights @ next(d for d in map(distances, places) if (d <= problem.limits).all())


@pytest.mark.parametrize("dimension", [1, 2, 3, 8, "globe"])
def test_one_centre_is_as_good_as_slsqp_finds(dimension):
    run, bound = Run(RunOptions.checked(np.inf)), 0
    for seed in range(40):
        rng, on_globe = np.random.default_rng(seed), dimension == "globe"
        n = rng.integers(2, 30)
        points = rng.uniform(-1, 1, (n, 2 if on_globe else dimension)) * rng.choice([0.1, 30])
        metric = "great-circle" if on_globe else "euclidean"
        instance = Instance(points, 1, rng.random(n) ** 6, metric=metric, max_distance=1e9)
        scaled = ScaledProblem.from_instance(instance)
        inside = scaled.to_working(points.mean(axis=0, keepdims=True) * rng.random())[0]
        radii = scaled.distances(scaled.points, inside)
        limits = np.maximum(radii, radii.max() * (seed % 2)) * (1 + rng.choice([1e-4, 0.2]))
        problem = replace(ConstrainedProblem.of(scaled), limits=limits)
        found = descend(problem, scaled.points[:1], run)
        assert found.feasible, seed
        assert found.cost <= least_cost(problem, inside) * (1 + 1e-7), seed
        bound += (found.distances > limits * (1 - 1e-6)).any()
    assert bound >= 10


@pytest.mark.parametrize("method", ["cooper", "dca", "search"])
@pytest.mark.parametrize("offset", [0, 5e6])
@pytest.mark.parametrize(
    "points, limit, place",
    [
        ([[0, 0], [6, 8], [4, 1]], 5, [3, 4]),  # two discs that touch
        ([[3, 4], [-5, 0], [3, -4], [1, 1]], 5, [0, 0]),  # three that share one point
        ([[0, 0], [10, 0], [1, 0]], 6, [4, 0]),
    ],
)
def test_the_only_or_the_nearest_feasible_place_is_found(method, offset, points, limit, place):
    weights = [1] * (len(points) - 1) + [50]
    result = solve(Instance(np.add(points, offset), 1, weights, max_distance=limit), method)
    assert result.centers[0] - offset == pytest.approx(place, abs=1e-3)


def test_a_type_of_centre_with_its_own_region_is_refused():
    confined = CenterType((0,), low=np.zeros(2), high=np.ones(2))
    scaled = ScaledProblem.with_center_types(Instance([[0, 0], [5, 5]], 1), [confined])
    with pytest.raises(Unsupported, match="their own region"):
        ConstrainedProblem.of(scaled)
