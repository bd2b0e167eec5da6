"""Norms, powers and points left out, for centres anywhere, against independent optima."""

import logging
import math

import numpy as np
import pytest
from allocation_cases import reference_cost
from objective_instances import objective_instance
from objective_optima import objective_optimum
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from mflp_models import Instance
from mflp_solvers import solve, verify
from mflp_solvers.core.options import RunOptions
from mflp_solvers.core.run import Run
from mflp_solvers.methods.allocation.grading import best_allocation
from mflp_solvers.methods.heuristics.places import best_place
from mflp_solvers.methods.problem.scaled import ScaledProblem

COUNT = 14  # seeded instances of each theme
COSTS = [
    {"norm": 1},
    {"power": 2},
    {"norm": math.inf},
    {"norm": 1.5, "power": 3},
    {"power": 1.5, "metric": "great-circle"},
]


@pytest.mark.parametrize("settings", COSTS, ids=str)
def test_no_place_near_the_best_one_is_cheaper(settings):
    for seed in range(6):
        rng = np.random.default_rng(seed)
        n, dimension = rng.integers(2, 30), 2 if "metric" in settings else seed % 3 + 1
        instance = Instance(20 * rng.random((n, dimension)), 1, rng.random(n) ** 3, **settings)
        problem = ScaledProblem.from_instance(instance)

        def cost(place, problem=problem):
            return problem.cost((place / np.linalg.norm(place) if problem.sphere else place)[None])

        place = best_place(problem, problem.points, problem.weights, problem.points[0], 1e-13)
        other = minimize(cost, place + 1e-3, method="Nelder-Mead", options={"xatol": 1e-8})
        assert cost(place) <= other.fun * (1 + 1e-10), seed


@pytest.mark.parametrize("theme", ["norm", "power", "unserved_cost", "suppliers", "min_load"])
def test_search_finds_the_optimum_of_small_instances(theme, caplog):
    tried = 0
    for seed in range(COUNT):
        instance = objective_instance(seed, theme, at_sites=False)
        if instance.min_covered is not None:
            continue
        optimum, tried = objective_optimum(instance), tried + 1
        for method in ("cooper", "dca", "search"):
            result = solve(instance, method, iterations=6, threads=1)
            assert verify(instance, result).ok, (seed, method)
        assert result.cost <= optimum * (1 + 1e-4) + 1e-12, seed
    assert tried > COUNT / 2
    assert not [record for record in caplog.records if record.levelno >= logging.ERROR]


@pytest.mark.parametrize("limit", [None, 17])
@pytest.mark.parametrize("settings", [{}, *COSTS[:2], COSTS[-1]], ids=str)
def test_one_centre_takes_the_best_supplier_and_place(settings, limit):
    for seed in range(4):
        rng, unit = np.random.default_rng(seed), 111 if "metric" in settings else 1
        points, weights, suppliers = 20 * rng.random((12, 2)), rng.random(12), rng.random((3, 2))
        rate = rng.uniform(0.3, 1.5) * (8 * unit) ** (settings.get("power", 1) - 1)
        rules = {"suppliers": 40 * suppliers - 10, "inbound_rate": rate, **settings}
        instance = Instance(points, 1, weights, max_distance=limit and limit * unit, **rules)
        grid = np.indices((201, 201)).reshape(2, -1, 1).transpose(1, 2, 0) / 5 - 10
        trips, legs = (instance.geometry.between(grid, to) for to in (points, instance.suppliers))
        costs = trips**instance.power @ weights + rate * weights.sum() * legs.min(axis=1)
        least = costs[trips.max(axis=1) <= (instance.max_distance or np.inf)].min(initial=np.inf)
        assert solve(instance, "cooper").cost <= least * (1 + 1e-9), seed


SUPPLY = {"suppliers": [[0, 0], [25, 10]], "inbound_rate": 0.6, "min_load": 45}


@pytest.mark.parametrize("settings", [{}, {"norm": 1}, {"power": 2}, COSTS[-1]], ids=str)
def test_the_steps_of_dca_alone_reach_a_supplied_local_optimum(settings):
    instance = Instance(20 * np.random.default_rng(0).random((200, 2)), 4, **SUPPLY, **settings)
    last = solve(instance, "dca", history=True, restarts=1).history[-1]
    assert last.shares.sum(axis=1).min() == pytest.approx(45, abs=2)
    polished = solve(instance, "cooper", start=last.centers)
    assert last.cost == pytest.approx(polished.start_cost, rel=1e-4)
    assert last.cost == pytest.approx(polished.cost, rel=1e-3)


@pytest.mark.parametrize(
    "settings", [*COSTS, {"unserved_cost": 3.0}, SUPPLY, SUPPLY | {"power": 2}], ids=str
)
def test_each_step_of_dca_lowers_its_objective(settings):
    instance = Instance(20 * np.random.default_rng(0).random((200, 2)), 4, **settings)
    result = solve(instance, "dca", history=True, restarts=1)
    steps = [
        (a, b) for a, b in zip(result.history, result.history[1:], strict=False) if a.mu == b.mu
    ]
    assert len(steps) > 5
    assert all(b.objective <= a.objective * (1 + 1e-9) for a, b in steps)
    assert result.history[-1].cost <= result.cost * 1.02


@pytest.mark.parametrize("split", [False, True])
@pytest.mark.parametrize("objective", ["total", "cover"])
def test_given_centres_leave_out_the_points_that_a_milp_does(objective, split):
    for seed in range(6):
        rng = np.random.default_rng(seed)
        points, weights, centers = rng.random((15, 2)), rng.uniform(1, 3, 15), rng.random((3, 2))
        apart, rules = cdist(points, centers), {"capacity": 7, "split": split}
        if objective == "cover":
            rules |= {"objective": "cover", "radius": 0.4}
            costs = np.c_[np.where(apart <= 0.4, 0, np.inf), weights]
        else:
            rules |= {"power": 2, "unserved_cost": 0.2}
            costs = weights[:, None] * np.c_[apart**2, np.full(15, 0.2)]
        run = Run(RunOptions.checked(np.inf, 1e-9))
        found = best_allocation(Instance(points, 3, weights, **rules), run, centers)
        assert found.cost == pytest.approx(reference_cost(costs, weights, [7, 7, 7, np.inf], split))
