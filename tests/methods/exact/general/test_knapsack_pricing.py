"""The ceiling of a centre's gain, against a sorted knapsack at many places."""

import numpy as np
import pytest

from mflp_models import Instance
from mflp_solvers.core.options import RunOptions
from mflp_solvers.core.run import Run
from mflp_solvers.methods.dual.state import Branch
from mflp_solvers.methods.pricing.general.pricing import price_type
from mflp_solvers.methods.pricing.general.regions import NodeBranches, TypeRegion
from mflp_solvers.methods.pricing.general.relaxation import GeneralRelaxation
from mflp_solvers.methods.problem.center_types import center_types_of, usable_capacity
from mflp_solvers.methods.problem.scaled import ScaledProblem

N = 14


def sorted_knapsack(profits, loads, capacity):
    """Fill the capacity in each row by falling profit for a unit of load."""
    profits = np.maximum(profits, 0)
    order = np.argsort(-profits / np.maximum(loads, 1e-200), axis=1)
    profits, loads = np.take_along_axis(profits, order, 1), loads[order]
    room = capacity - (np.cumsum(loads, axis=1) - loads)
    taken = np.where(loads > 0, np.clip(room / np.maximum(loads, 1e-200), 0, 1), 1)
    return (taken * profits).sum(axis=1)


def relaxation_for(rng, metric, dimension, limited):
    size = np.array([170, 80]) if metric == "great-circle" else np.ones(dimension)
    weights, loads = rng.uniform(0.2, 2, (2, N)) * (rng.random((2, N)) > 0.15)
    reach = 7000 if metric == "great-circle" else 0.8
    instance = Instance(
        rng.uniform(-1, 1, (N, dimension)) * size,
        3,
        weights,
        metric=metric,
        loads=loads,
        capacity=loads.sum() / 5,
        split=True,
        max_distance=reach if limited else None,
    )
    return GeneralRelaxation(ScaledProblem.from_instance(instance), center_types_of(instance))


@pytest.mark.parametrize("limited", [False, True])
@pytest.mark.parametrize(
    ("metric", "dimension"), [("euclidean", 1), ("euclidean", 2), ("great-circle", 2)]
)
@pytest.mark.parametrize("seed", range(3))
def test_the_ceiling_is_above_every_gain_and_near_the_highest(seed, metric, dimension, limited):
    rng = np.random.default_rng(seed)
    relaxation = relaxation_for(rng, metric, dimension, limited)
    problem, cloud, (rules,), (domain,) = (
        relaxation.problem,
        relaxation.cloud,
        relaxation.rules,
        relaxation.domains,
    )
    multipliers = rng.uniform(0, 2, N)
    paying, serving = np.sort(rng.uniform(*domain, (2, 2, dimension)), axis=1)
    point, sign = int(multipliers.argmax()), 1 if seed % 2 else -1
    branches = [
        Branch(TypeRegion(paying, (0,)), 1, 1),
        Branch(TypeRegion(serving, (0,), point), 0, sign),
    ]
    boxes = NodeBranches(branches, 1, dimension).for_type(0, np.array([0.3, 0.0]))

    def gains_at(places):
        def inside(corners):
            return ((corners[0] <= places) & (places < corners[1])).all(axis=1)

        lengths = problem.distances(cloud.to_centers(places)[:, None], rules.points)
        profits = (multipliers - rules.weights * lengths) * (lengths <= limit)
        profits[:, point] *= inside(serving) == (sign > 0)
        return sorted_knapsack(profits, rules.loads, rules.capacity) + 0.3 * inside(paying)

    limit = problem.max_distance
    sampled = gains_at(rng.uniform(*domain, (20_000, dimension))).max()
    run = Run(RunOptions.checked())
    for known in (0.0, sampled):
        ceiling, finds = price_type(rules, boxes, domain, multipliers, known, 1e-3, run)
        assert ceiling >= sampled
    limit *= 1 + 2e-5  # columns have a little slack
    assert gains_at(finds.places) == pytest.approx(finds.gains, abs=1e-3)
    assert ceiling <= 1.5 * finds.gains.max() - 0.5 * sampled + 3e-3


@pytest.mark.parametrize(
    ("loads", "split", "usable"),
    [
        ([4, 6, 10], False, 10),
        ([4, 6, 10], True, 11.5),
        ([2.5] * 9, False, 10),
        ([4, 7.1], False, 11.5),
    ],
)
def test_an_undivided_capacity_is_rounded_down_to_the_loads_divisor(loads, split, usable):
    assert usable <= usable_capacity(11.5, np.array(loads, float), split) <= usable * (1 + 1e-8)
