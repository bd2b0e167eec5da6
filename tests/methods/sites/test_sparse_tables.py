"""Sparse tables, held against the same pairs in a dense table."""

import tracemalloc

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial import KDTree
from site_cases import assert_is_a_solution, without_missing_pairs

from mflp_models import Instance
from mflp_solvers import solve, verify
from mflp_solvers.checker import measuring
from mflp_solvers.core.options import RunOptions
from mflp_solvers.core.run import Run
from mflp_solvers.methods.allocation.sparse import allocate_sparse
from mflp_solvers.methods.allocation.transport import transport
from mflp_solvers.methods.heuristics.sites.swaps import Swaps
from mflp_solvers.methods.problem.sites.problem import SiteProblem


def endless_run():
    return Run(RunOptions.checked(np.inf, 0, 0, 1, None))


def nearest_pairs(n, m, count, seed=0):
    rng = np.random.default_rng(seed)
    distances, sites = KDTree(rng.random((m, 2))).query(rng.random((n, 2)), count)
    return sparse.csr_array((distances.ravel(), sites.ravel(), count * np.arange(n + 1)), (n, m))


def written_out(pairs):
    table, cells = np.full(pairs.shape, np.inf), pairs.tocoo()
    table[cells.coords] = cells.data
    return table


def ragged_table():
    """Return a table with zeros, ties, an empty row and an empty column."""
    rng = np.random.default_rng(0)
    table = np.where(rng.random((40, 70)) < rng.random((40, 1)), rng.integers(0, 9, 70) / 2, np.inf)
    table[[3, -1]] = table[:, 5] = np.inf
    return table


@pytest.mark.parametrize("rules", [{}, {"rounding": "nearest", "max_distance": 2}])
def test_the_checker_reads_a_sparse_table_as_a_dense_one(rules, monkeypatch):
    monkeypatch.setattr(measuring, "_PAIRS_AT_ONCE", 50)
    instance = Instance.from_distances(without_missing_pairs(ragged_table()), 3, **rules)
    table = Instance.from_distances(ragged_table(), 3, **rules).site_distances()
    sites, radii = np.random.default_rng(1).permutation(70)[:30], np.arange(40) % 5
    assert instance.distance.is_sparse
    assert np.array_equal(measuring.to_sites(instance, *np.ogrid[:40, :70]), table)
    assert np.array_equal(measuring.nearest_of_sites(instance, sites), table[:, sites].argmin(1))
    farthest = table.max(axis=1, where=np.isfinite(table), initial=0)
    assert np.array_equal(measuring.farthest_sites(instance), farthest)
    found = np.full(table.shape, np.inf)
    for block, places, rows, distances in measuring.pairs_within(instance, sites, radii):
        assert (np.diff(places) >= 0).all()
        found[rows, block[places]] = distances
    is_asked = (table <= radii[:, None]) & np.isin(np.arange(70), sites)
    assert (found == table)[is_asked | np.isfinite(found)].all()


@pytest.mark.parametrize("unit", [1e-7, 1, 1e9])
def test_both_tables_have_one_optimum_and_accept_each_others_proofs(unit):
    pairs, weights = unit * nearest_pairs(400, 60, 9), np.arange(400) % 4
    held, dense = (Instance.from_distances(t, 14, weights) for t in (pairs, written_out(pairs)))
    results = [solve(instance, gap=1e-6, time_limit=600, threads=1) for instance in (held, dense)]
    assert results[0].cost == pytest.approx(results[1].cost, rel=2e-6)
    for instance, result in zip((dense, held), results, strict=True):
        assert result.status == "optimal" and verify(instance, result, require_proof=True).ok


def test_swaps_on_a_sparse_table_end_where_none_pays():
    pairs = nearest_pairs(300, 40, 12)
    problem, table = (
        SiteProblem.from_instance(Instance.from_distances(pairs, 9)),
        written_out(pairs),
    )
    swaps = Swaps(problem, np.arange(9))
    for _ in range(5):
        swaps.forget()
        swaps.descend(problem.every_site, endless_run())
    assert swaps.cost == pytest.approx(table[:, swaps.sites].min(axis=1).sum())
    for closed in range(9):
        others = table[:, np.delete(swaps.sites, closed)].min(axis=1, keepdims=True)
        assert np.minimum(others, table).sum(axis=0).min() >= swaps.cost * (1 - 1e-9)


@pytest.mark.parametrize("rules", [{}, {"capacity": 8}, {"capacity": 8, "split": True}])
def test_no_step_writes_out_points_by_centres(rules):
    pairs, k = nearest_pairs(8_000, 4_000, 12), 1_600
    solve(Instance.from_distances(nearest_pairs(80, 40, 12), 16, **rules), iterations=2)  # compiles
    tracemalloc.start()
    try:
        instance = Instance.from_distances(pairs, k, **rules)
        first = solve(instance, "cooper", iterations=1, time_limit=600, threads=1)
        graded = solve(instance, "search", start=first.sites, iterations=1, time_limit=600)
        assert graded.cost <= graded.start_cost <= 1.01 * first.cost
        result = graded if rules else solve(instance, iterations=3, time_limit=600, threads=1)
        assert verify(instance, result).ok
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * instance.n * k / 2


@pytest.mark.parametrize(("split", "excess"), [(True, 0.002), (False, 0.02)])
def test_a_sparse_allocation_fits_and_is_near_the_transportation_optimum(split, excess):
    loads = np.random.default_rng(0).lognormal(0, 0.7, 1500) * (np.arange(1500) > 5)
    costs, capacities = nearest_pairs(1500, 30, 6), np.full(30, 1.2 * loads.sum() / 30)
    costs.data *= np.repeat(loads + 0.01, 6)
    table, rules = written_out(costs), (split, endless_run())
    found = allocate_sparse(costs, loads, capacities, *rules)
    shares, best = found.shares(), transport(table, loads, capacities, endless_run()).cost
    assert np.allclose(shares.sum(axis=1), 1) and (split or not found.is_shared)
    assert (loads @ shares <= capacities * (1 + 1e-9)).all()
    assert found.cost == pytest.approx(table[found.points, found.centers] @ found.fractions)
    assert best * (1 - 1e-9) <= found.cost <= best * (1 + excess)
    assert allocate_sparse(costs, loads, np.append(loads.sum(), capacities[1:] / 2), *rules) is None


@pytest.mark.parametrize(
    ("k", "rules", "words"),
    [(4, {}, "no site reaches two of them"), (30, {"max_distance": 0.1}, "limit to at least")],
)
def test_evident_reasons_are_found_in_a_sparse_table(k, rules, words):
    pairs = nearest_pairs(300, 40, 4)
    held, dense = (Instance.from_distances(t, k, **rules) for t in (pairs, written_out(pairs)))
    result = solve(held)
    assert result.status == "infeasible" and words in result.reason
    assert result.reason == solve(dense).reason
    assert verify(held, result, require_proof=True).ok


def test_a_sparse_table_is_improved_region_by_region():
    instance = Instance.from_distances(nearest_pairs(300, 150, 15), 50, capacity=7)
    first, result = (solve(instance, method, iterations=10) for method in ("cooper", "search"))
    assert_is_a_solution(instance, result)
    assert result.cost < first.cost


def test_the_solver_does_not_copy_a_dense_table():
    instance = Instance.from_distances(np.arange(12.0).reshape(4, 3), 2, rounding="down")
    assert np.shares_memory(
        SiteProblem.from_instance(instance).costs.table, instance.distance.matrix
    )
