"""Many undivided centres, which are improved one region at a time."""

import numpy as np
import pytest
from site_cases import assert_is_a_solution, best_cost

from mflp_models import Instance
from mflp_solvers import solve, verify
from mflp_solvers.core.options import RunOptions
from mflp_solvers.core.run import Run
from mflp_solvers.methods.dual.tree import RoundsLeft
from mflp_solvers.methods.exact.sites.growing import grown_tree
from mflp_solvers.methods.exact.sites.regional import BestRegions
from mflp_solvers.methods.heuristics.sites.plans import SitePlan
from mflp_solvers.methods.problem.sites.problem import SiteProblem

ISLANDS = 21


def islands():
    """Return islands that each need two centres, and the sum of their optima."""
    rng, loads = np.random.default_rng(0), np.tile([1, 2, 2, 3, 4, 5], ISLANDS)
    points = rng.random((ISLANDS, 6, 2)) + 10 * np.arange(ISLANDS)[:, None, None]
    fees, rules = rng.random((ISLANDS, 6)), {"sites": "points", "capacity": 9, "max_distance": 2}
    parts = [
        Instance(
            points[i],
            2,
            loads=loads[:6],
            opening_cost=fees[i],
            existing=points[0, :1] if i == 0 else None,
            **rules,
        )
        for i in range(ISLANDS)
    ]
    rules |= {"loads": loads, "opening_cost": fees.ravel(), "existing": points[0, :1]}
    return Instance(points.reshape(-1, 2), 2 * ISLANDS, **rules), sum(map(best_cost, parts))


@pytest.mark.parametrize(("method", "excess"), [("search", 0.02), ("exact", 1e-4)])
def test_regions_add_up_to_a_true_solution_near_the_optimum(method, excess):
    instance, optimum = islands()
    result = solve(instance, method, threads=1, time_limit=600)
    assert_is_a_solution(instance, result)
    assert optimum * (1 - 1e-9) <= result.cost <= optimum * (1 + excess)
    assert min(step.cost for step in result.trace) == pytest.approx(result.cost)
    assert verify(instance, result).ok


def test_trees_on_regions_alone_reach_the_optimum():
    (instance, optimum), rng = islands(), np.random.default_rng(0)
    problem, run = SiteProblem.from_instance(instance), Run(RunOptions.checked(600, 0, 0, 1, None))
    first_two = np.flatnonzero(problem.every_site % 6 < 2)
    best = BestRegions(problem, SitePlan.at(problem, first_two, run), rng)
    best.round = lambda state, run: None
    state = grown_tree(best, problem.ceiling, 0, RoundsLeft(1), lambda _: None, run).state
    assert best.cost > 1.003 * optimum
    best.recombine(state, run)
    assert best.cost == pytest.approx(optimum, rel=1e-3)
    assert best.plan.sites[0] == instance.existing_sites[0]
