"""Inbound legs, handling costs and least loads at sites."""

import numpy as np
import pytest
from objective_optima import objective_optimum
from site_cases import supplied_instance, without_missing_pairs

from mflp_models import Instance, distances
from mflp_solvers import solve, verify
from mflp_solvers.methods.problem.sites.problem import SiteProblem
from mflp_solvers.methods.problem.sites.scans import cheapest_two, pairs_within


@pytest.mark.parametrize("seed", range(60, 100))
def test_exact_proves_the_optimum_or_that_there_is_none(seed):
    instance = supplied_instance(seed)
    result, optimum = solve(instance, threads=1, iterations=3000), objective_optimum(instance)
    assert result.status == ("optimal" if np.isfinite(optimum) else "infeasible")
    assert result.cost == pytest.approx(optimum, rel=1e-4)
    assert np.isinf(optimum) or result.lower_bound <= optimum * (1 + 1e-9)
    assert verify(instance, result).ok


@pytest.mark.parametrize("method", ["search", "cooper", "dca"])
def test_a_heuristic_nearly_always_finds_a_solution(method):
    possible = solved = optimal = 0
    for instance in map(supplied_instance, range(30)):
        if method == "dca" and not (instance.has_positions and instance.k):
            continue
        result, optimum = solve(instance, method, threads=1), objective_optimum(instance)
        assert result.cost >= optimum * (1 - 1e-9)
        assert not any("Internal" in note for note in result.notes)
        if np.isfinite(optimum):
            possible, solved = possible + 1, solved + np.isfinite(result.cost)
            optimal += result.cost <= optimum * (1 + 1e-6)
    assert solved >= possible - 1 >= 5
    assert method != "search" or optimal >= possible - 2


@pytest.mark.parametrize("power", [0.5, 1, 2])
@pytest.mark.parametrize("source", ["coordinates", "dense", "sparse"])
def test_a_scan_misses_no_pair_that_a_rate_or_a_price_makes_cheap(source, power):
    rng = np.random.default_rng(0)
    weights, rates = rng.integers(0, 4, 500), rng.random(40) * (np.arange(40) % 3 > 0) / 2
    settings = {"weights": weights, "handling_cost": rates, "power": power, "max_distance": 0.9}
    instance = Instance(rng.random((500, 2)), 5, sites=rng.random((40, 2)), **settings)
    apart = instance.site_distances()
    if source != "coordinates":
        table = apart if source == "dense" else without_missing_pairs(apart)
        instance = Instance.from_distances(table, 5, **settings)
    problem, sites = SiteProblem.from_instance(instance), np.arange(40)
    costs = weights[:, None] * (np.nan_to_num(apart, posinf=0) ** power + rates)
    costs = np.where(np.isinf(apart), np.inf, costs)[problem.rows]
    assert np.allclose(problem.columns(sites), costs)

    offers, prices = 0.4 * weights[problem.rows] * rng.random(500), -0.1 * rng.random(40)
    for given in (0 * prices, prices):
        priced = costs + np.outer(problem.loads, given)
        listed = pairs_within(problem, sites, offers, 40, given)
        assert listed.members.tolist() == np.nonzero(offers > priced.T)[1].tolist()
        assert np.allclose(cheapest_two(problem, sites, given).first, priced.min(axis=1))


def test_a_far_point_fills_a_centre():
    instance = Instance([0, 1, 2, 100], 2, sites=[1, 100], min_load=2)
    result = solve(instance, threads=1)
    assert (result.status, result.cost) == ("optimal", 99)
    assert verify(instance, result, require_proof=True).ok


@pytest.mark.parametrize("split", [False, True])
def test_two_sites_that_need_the_same_points_are_proved_infeasible(split):
    table = [[1, 1, np.inf]] * 3 + [[np.inf, np.inf, 1]] * 9
    instance = Instance.from_distances(table, 3, min_load=1.5001, split=split)
    result = solve(instance, threads=1)
    assert result.status == "infeasible"
    assert result.reason.startswith("all 3 sites cannot")
    assert verify(instance, result, require_proof=True).ok


@pytest.mark.parametrize("min_load", [None, 1])
def test_a_site_that_no_supplier_reaches_serves_nothing(min_load):
    edges = [(0, 1, 5), (1, 2, 1), (1, 0, 5), (2, 1, 1), (3, 2, 0.5), (3, 1, 0.5), (3, 0, 0.5)]
    roads = {"directed": True, "suppliers": [0], "inbound_rate": 0.1, "min_load": min_load}
    instance = Instance.from_network(edges, 1, points=[0, 1, 2], **roads)
    result = solve(instance, threads=1)
    assert (result.status, result.cost) == ("optimal", pytest.approx(6 + 3 * 0.5))
    assert verify(instance, result, require_proof=True).ok


def sparse_triangle(monkeypatch, k, unfed_trip, **settings):
    """Three fed sites each reach two of three points. Site 0 reaches all, but has no supplier."""
    monkeypatch.setattr(distances, "ALWAYS_COMPLETE", 0)
    points, sites = [0, 1, 2], list(range(3, 44))
    edges = [(99, site, 0) for site in sites[1:]] + [(3, point, unfed_trip) for point in points]
    edges += [(4 + site, point, 1) for site in range(3) for point in points if point != site]
    settings |= {"directed": True, "suppliers": [99], "max_distance": 1e4, "opening_cost": 1}
    with pytest.warns(match="No path leads from any supplier"):
        instance = Instance.from_network(edges, k, points=points, sites=sites, **settings)
    assert instance.distance.is_sparse
    return instance


@pytest.mark.parametrize(("k", "unfed_trip", "cost"), [(1, 1000, np.inf), (None, 0.5, 5)])
def test_long_or_fractional_trips_of_an_unfed_site_spoil_no_proof(monkeypatch, k, unfed_trip, cost):
    instance = sparse_triangle(monkeypatch, k, unfed_trip)
    result = solve(instance, threads=1)
    assert (result.status, result.cost) == ("infeasible" if k else "optimal", cost)
    assert verify(instance, result, require_proof=True).ok
    assert not k or "supplier" in result.reason


def test_a_sparse_allocation_lists_no_pair_of_an_unfed_site(monkeypatch):
    problem = SiteProblem.from_instance(sparse_triangle(monkeypatch, 2, 0.5, weights=[0, 1, 2]))
    table = problem.sparse_allocation_table(np.array([1, 0, 2]))[0].tocoo()
    listed = zip(problem.rows[table.row], table.col, table.data, strict=True)
    assert sorted(listed) == [(0, 2, 0), (1, 0, 1), (2, 0, 2), (2, 2, 2)]
