"""Every method at sites finds a solution to an easy problem, and none calls one impossible."""

import numpy as np
import pytest
from site_cases import assert_is_a_solution

from mflp_models import Instance
from mflp_solvers import solve
from mflp_solvers.core.highs import HighsAnswer, LinearProgram
from mflp_solvers.methods.exact.sites import feasibility
from mflp_solvers.methods.heuristics.sites.plans import SitePlan
from mflp_solvers.methods.search.sites import construction, moving


@pytest.mark.parametrize("method", ["cooper", "search", "exact", "dca", "kmeans"])
def test_tight_capacities_have_a_solution_even_with_no_time(method):
    rng = np.random.default_rng(0)
    demand, points, sites = rng.lognormal(0, 1, 7000), rng.random((7000, 2)), rng.random((300, 2))
    instance = Instance(points, 150, demand, sites=sites, capacity=1.03 * demand.sum() / 150)
    assert_is_a_solution(instance, solve(instance, method, time_limit=1e-9, threads=1))


@pytest.mark.parametrize("method", ["cooper", "search", "exact", "dca", "kmeans"])
def test_a_limit_that_only_an_even_spread_meets(method):
    points = np.indices((15, 15)).reshape(2, -1).T
    weights = np.where(points.sum(axis=1) < 6, 1000, 1)
    instance = Instance(points, 10, weights, sites="points", max_distance=3)
    assert_is_a_solution(instance, solve(instance, method, iterations=2, time_limit=600))


def test_many_centres_move_to_distinct_sites_without_a_table_of_all_moves(monkeypatch):
    points = np.repeat(np.arange(20.0), 3) + np.tile([-0.01, 0, 0.01], 20)
    instance = Instance(points, 20, sites=np.arange(-30, 30) * 2.0 + 0.3)
    monkeypatch.setattr(moving, "PAIRS_AT_ONCE", 100)
    result = solve(instance, "kmeans")
    assert_is_a_solution(instance, result)
    assert set(range(30, 40)) <= set(result.sites)


@pytest.mark.parametrize(
    "rules", [{}, {"rounding": "down"}, {"rounding": "nearest"}, {"metric": "great-circle"}]
)
def test_cooper_passes_over_no_better_site(rules, monkeypatch):
    monkeypatch.setattr("mflp_solvers.methods.problem.sites.costs.MOST_STORED_PAIRS", 0)
    rng = np.random.default_rng(0)
    points, weights = rng.normal(0, 3, (120, 2)), rng.lognormal(0, 3, 120)
    instance = Instance(points, 25, weights, sites=rng.normal(0, 3, (400, 2)), **rules)
    result, costs = solve(instance, "cooper"), weights[:, None] * instance.site_distances()
    for center, site in enumerate(result.sites):
        totals = costs[result.assignment == center].sum(axis=0)
        assert totals[site] <= np.delete(totals, result.sites).min() * (1 + 1e-9)


def test_the_word_of_highs_is_no_proof_of_infeasibility(monkeypatch):
    instance = Instance([0, 10, 20, 21], 3, sites="points", max_distance=4)
    lost = SitePlan.of(np.arange(1, 4), 1e3, False)
    monkeypatch.setattr(construction, "feasible_plan", lambda *_: lost)
    monkeypatch.setattr(feasibility, "_search_tree", lambda *_: None)
    monkeypatch.setattr(LinearProgram, "solve", _infeasible_if_integer(LinearProgram.solve))
    assert solve(instance, threads=1).status != "infeasible"


def _infeasible_if_integer(solve_program):
    def lie(program, *arguments, **options):
        if np.any(program.model.integer):
            return HighsAnswer("infeasible", bound=np.inf)
        return solve_program(program, *arguments, **options)

    return lie
