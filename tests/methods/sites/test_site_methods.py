"""What the methods at sites do with starts, limits, impossible problems and problems not theirs."""

import signal

import networkx as nx
import numpy as np
import pytest
from site_cases import assert_is_a_solution, best_cost

from mflp_models import Instance
from mflp_models.errors import InputError
from mflp_solvers import solve, verify

RULES = {
    "free": {},
    "split": {"capacity": 75, "split": True},
    "undivided": {"capacity": 75},
}
every_rule = pytest.mark.parametrize("rule", RULES)
own_methods = pytest.mark.parametrize("method", ["cooper", "search", "exact"])
moving_methods = pytest.mark.parametrize("method", ["dca", "kmeans"])


def towns(rule="free", **more):
    rng = np.random.default_rng(5)
    points, sites, loads = rng.random((80, 2)), rng.random((30, 2)), rng.integers(1, 10, 80)
    loads = {"loads": loads * 420 / loads.sum()} if RULES[rule] else {}
    return Instance(points, 6, sites=sites, **loads, **RULES[rule], **more)


def triangles(count):
    """Return a table in which each site serves two points of a triangle, so that each needs two."""
    return np.where(np.kron(np.eye(count), 1 - np.eye(3)) > 0, 1.0, np.inf)


@every_rule
@own_methods
def test_no_time_still_gives_a_solution_or_says_unknown(method, rule):
    instance = towns(rule)
    result = solve(instance, method, time_limit=1e-9, threads=1)
    assert result.stop_reason == "time_limit"
    if result.status != "unknown" or rule == "free":
        assert_is_a_solution(instance, result)
        assert verify(instance, result).ok


@every_rule
@pytest.mark.parametrize("wanted", ["cost", "bound"])
def test_ctrl_c_returns_the_best_so_far_with_its_proof(rule, wanted):
    seen = []

    def interrupt_once(progress):
        if not seen and (wanted == "cost" or progress.lower_bound):
            seen.append(progress)
            signal.raise_signal(signal.SIGINT)

    instance = towns(rule)
    result = solve(instance, gap=0, progress=interrupt_once, threads=1)
    assert result.stop_reason == "interrupted"
    assert result.cost <= seen[0].cost * (1 + 1e-12)
    assert (result.lower_bound or 0) >= (seen[0].lower_bound or 0) * (1 - 1e-9)
    assert verify(instance, result).ok


@every_rule
@own_methods
def test_a_seed_and_a_budget_give_one_answer_at_any_thread_count(method, rule):
    first, second = (
        solve(towns(rule), method, seed=3, iterations=40, threads=threads) for threads in (1, 2)
    )
    assert (first.cost, first.lower_bound) == (second.cost, second.lower_bound)
    assert first.sites.tolist() == second.sites.tolist()


@every_rule
@own_methods
def test_a_start_is_graded_and_never_made_worse(method, rule):
    instance = towns(rule)
    good = solve(instance, "search", iterations=20, threads=1)
    result = solve(instance, method, start=good.sites, iterations=1, seed=1, threads=1)
    assert result.cost <= result.start_cost <= good.cost * (1 + 1e-9)


def test_search_ends_where_no_swap_pays():
    instance = towns()
    result, distances = solve(instance, "search", iterations=1), instance.site_distances()
    for closed in range(instance.k):
        others = distances[:, np.delete(result.sites, closed)].min(axis=1, keepdims=True)
        assert np.minimum(others, distances).sum(axis=0).min() >= result.cost * (1 - 1e-12)


def test_cooper_ends_where_no_cluster_has_a_better_closed_site():
    instance = towns()
    result, distances = solve(instance, "cooper", start=np.arange(6)), instance.site_distances()
    assert result.cost < result.start_cost
    for center, site in enumerate(result.sites):
        costs = distances[result.assignment == center].sum(axis=0)
        assert costs[site] <= np.delete(costs, result.sites).min() * (1 + 1e-9)


@moving_methods
def test_centres_move_to_the_nearest_sites(method):
    points = [0, 0, 0, 0.1, 14, 100, 100, 101]
    instance = Instance(points, 2, sites=[-30, 3, 55, 99, 140])
    result = solve(instance, method)
    assert sorted(result.sites) == [1, 3]
    assert result.cost == pytest.approx(9 + 2.9 + 11 + 4)
    assert any("moved to a site" in note for note in result.notes)


@moving_methods
def test_two_centres_never_move_to_one_site_and_existing_ones_stay(method):
    instance = Instance([0, 0, 10, 10, 500], 3, sites=[5, 40, 300, 500], existing=[500])
    result = solve(instance, method)
    assert result.sites[0] == 3 and sorted(result.sites[1:]) == [0, 1]


@pytest.mark.parametrize(
    ("method", "instance", "reason"),
    [
        ("dca-paper", towns(), "cannot keep to candidate sites"),
        ("dca", Instance.from_distances(1 - np.eye(3), 2), "needs coordinates"),
        ("kmeans", Instance.from_distances(1 - np.eye(3), 2), "needs coordinates"),
        ("dca", Instance([0, 1, 5], None, sites="points", opening_cost=2), "needs k"),
    ],
)
def test_a_method_declines_with_its_reason(method, instance, reason):
    with pytest.raises(InputError, match=reason):
        solve(instance, method)


@pytest.mark.parametrize(
    ("instance", "words"),
    [
        # Half of every site would do, so the proof needs branching.
        (Instance.from_distances(triangles(2), 3), ["3 of the 6 sites", "raise k"]),
        (Instance([0, 10, 20], 2, sites=[0, 10, 20], max_distance=4), ["4", "k"]),
        (Instance([0, 1, 2], 2, sites=[0, 2], loads=[2, 2, 2], capacity=3), ["--split"]),
        (Instance([0, 1, 2], 2, sites=[0, 1, 2], loads=[3, 3, 3], capacity=4), ["9", "8"]),
        (
            Instance([0, 1, 50], 2, sites=[0, 50], capacity=1.9, split=True, max_distance=5),
            ["capacit", "5"],
        ),
    ],
)
def test_an_impossible_problem_is_proved_so_with_a_reason(instance, words):
    result = solve(instance, threads=1)
    assert np.isinf(best_cost(instance))
    assert result.status == "infeasible" and all(word in result.reason for word in words)
    assert verify(instance, result, require_proof=True).ok


@pytest.mark.parametrize("method", ["search", "cooper"])
def test_a_heuristic_that_finds_nothing_does_not_call_it_infeasible(method):
    result = solve(Instance.from_distances(triangles(2), 3), method)
    assert result.status == "unknown" and any("`exact`" in note for note in result.notes)
    assert solve(Instance.from_distances(triangles(2), 4), method).cost == 6


@moving_methods
def test_on_a_network_with_positions_the_move_is_direct_and_the_cost_by_road(method):
    graph = nx.path_graph(6)
    nx.set_edge_attributes(graph, 7.0, "length")
    nx.set_node_attributes(graph, dict(enumerate([0, 1, 2, 500, 501, 502])), "x")
    nx.set_node_attributes(graph, 300, "y")
    result = solve(Instance.from_network(graph, 2), method)
    assert (sorted(result.sites), result.cost) == ([1, 4], 28)
