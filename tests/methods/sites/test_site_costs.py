"""Norms, powers, unserved points and cover at sites, on more points than can be enumerated."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from mflp_models import Instance
from mflp_solvers import solve, verify
from mflp_solvers.checker.certificates import check_bound, check_infeasible
from mflp_solvers.checker.fields import Refusal
from mflp_solvers.methods.heuristics.sites import plans
from mflp_solvers.methods.problem.sites import costs
from mflp_solvers.methods.reductions.cover_at_sites import Restated

OPTIONS = {"threads": 1, "time_limit": 600}


def towns(n=400, seed=0):
    rng = np.random.default_rng(seed)
    points = rng.uniform(-30, 30, (8, 2))[rng.integers(8, size=n)] + rng.normal(0, 5, (n, 2))
    return points, rng.integers(0, 6, n)


def proved(instance, gap=1e-6):
    result = solve(instance, gap=gap, **OPTIONS)
    assert result.status == "optimal" and verify(instance, result, require_proof=True).ok
    return result


@pytest.mark.parametrize(
    "rules",
    [
        {"norm": 1, "power": 0.5},
        {"norm": 1.5, "power": 2, "unserved_cost": 60},
        {"norm": 4, "max_distance": 7, "unserved_cost": 9},
        {"norm": np.inf, "power": 3},
        {"norm": 3, "rounding": "down", "power": 2},
        {"metric": "great-circle", "power": 2, "unserved_cost": 7e5},
    ],
)
def test_unstored_pairs_have_the_optimum_of_a_table_of_their_costs(rules, monkeypatch):
    monkeypatch.setattr(costs, "MOST_STORED_PAIRS", 0)
    points, weights = towns()
    instance = Instance(points, 9, weights, sites=points[:60] + 1, **rules)
    table = np.minimum(
        instance.site_distances() ** instance.power, rules.get("unserved_cost", np.inf)
    )
    best = proved(Instance.from_distances(table, 9, weights)).cost
    assert proved(instance).cost == pytest.approx(best, rel=2e-6)
    assert solve(instance, "search", **OPTIONS).cost <= 1.01 * best


@pytest.mark.parametrize("split", [False, True])
def test_leaving_out_is_a_further_site_that_is_open_and_has_room(split):
    points, weights = towns(40)
    rules = {"weights": weights, "split": split}
    instance = Instance(points, 3, sites=points[:9], capacity=23.5, unserved_cost=14, **rules)
    table, capacity = np.c_[instance.site_distances(), np.full(40, 14)], [23.5] * 9 + [1000]
    best = proved(Instance.from_distances(table, 4, capacity=capacity, existing=[9], **rules))
    result = proved(instance)
    assert result.cost == pytest.approx(best.cost, rel=2e-6) and (result.assignment == -1).any()


def test_the_sparse_allocation_leaves_out_only_points_that_may_be(monkeypatch):
    points, weights = towns()
    prices = np.where(np.arange(400) % 10, 6, np.inf)
    rules = {"sites": points[:60], "capacity": 60, "max_distance": 15, "unserved_cost": prices}
    pairs = Instance(points, 12, weights, **rules).site_pairs()
    instance = Instance.from_distances(pairs, 12, weights, capacity=60, unserved_cost=prices)
    written_out = solve(instance, "cooper", **OPTIONS)
    monkeypatch.setattr(plans, "MOST_DENSE_PAIRS", 0)
    result = solve(instance, "cooper", **OPTIONS)
    assert verify(instance, result).ok and result.cost <= 1.03 * written_out.cost


def most_covered(instance):
    """Solve the textbook model, with a binary for each site and a share for each point."""
    distances, (n, m) = instance.site_distances(), (instance.n, instance.site_count)
    rows = [
        LinearConstraint(np.c_[-1.0 * (distances <= instance.radius), np.eye(n)], ub=0),
        LinearConstraint(np.append(np.ones(m), np.zeros(n)), instance.k, instance.k),
        LinearConstraint(np.c_[np.isfinite(distances), np.zeros((n, n))], lb=1),
    ]
    gains, is_site = np.append(np.zeros(m), instance.weights), np.arange(m + n) < m
    options = {"integrality": is_site, "bounds": Bounds(0, 1), "options": {"mip_rel_gap": 0}}
    return -milp(-gains, constraints=rows, **options).fun


@pytest.mark.parametrize(
    ("layout", "rules"),
    [
        ("towns", {"radius": 4}),
        ("towns", {"radius": 4, "max_distance": 16, "norm": 1.5}),
        ("towns", {"radius": 450, "metric": "great-circle"}),
        ("grid", {"radius": 2, "rounding": "down"}),
        ("line", {"radius": 1.5e-7}),
    ],
)
def test_cover_is_that_of_the_textbook_model(layout, rules):
    points, weights = towns()
    grid = np.indices((20, 20)).reshape(2, -1).T
    points = {"towns": points, "grid": grid, "line": 1e-7 * points[:, :1] * [0.6, 0.8]}[layout]
    instance = Instance(points, 13, weights / 4, sites=points[::3], objective="cover", **rules)
    best = most_covered(instance)
    assert proved(instance).covered == pytest.approx(best)
    assert solve(instance, "search", **OPTIONS).covered >= 0.995 * best


def test_the_proof_of_a_cover_fails_for_a_wider_radius_or_a_higher_bound():
    points, weights = towns()
    instance = Instance(points, 13, weights, sites=points[::3], objective="cover", radius=4)

    result = proved(instance)
    check_bound(instance, result.certificate, result.lower_bound)
    others = instance.replace(radius=4.5), instance.replace(objective="total", unserved_cost=0.1)
    for other, more in ((instance, 1), (others[0], 0), (others[1], 0)):
        with pytest.raises(Refusal), np.errstate(all="ignore"):
            check_bound(other, result.certificate, result.lower_bound + more)


def test_a_cover_stops_at_its_own_gap():
    points, weights = towns()
    instance = Instance(points, 30, weights, sites="points", objective="cover", radius=4.5)
    result = solve(instance, gap=0.05, **OPTIONS)
    assert result.stop_reason == "gap_reached" and result.gap <= 0.05
    assert result.lower_bound < 0.9 * result.cost


@pytest.mark.parametrize("rules", [{}, {"capacity": 4}, {"capacity": 4, "split": True}])
@pytest.mark.parametrize("method", ["cooper", "search", "exact"])
def test_of_equal_covers_one_with_short_trips_is_chosen(method, rules):
    points = np.add.outer([0, 100], [0, 1, 2]).ravel()
    sites = np.add.outer([0, 100], np.arange(-4, 7)).ravel()
    instance = Instance(points, 2, sites=sites, objective="cover", radius=6, **rules)
    result = solve(instance, method, start=[[-4], [106]], **OPTIONS)
    assert (result.cost, sorted(result.centers.ravel())) == (0, [1, 101])


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ({"unserved_cost": [np.inf, 1, np.inf, np.inf], "max_distance": 4}, "3 points (0, 2, 3)"),
        ({"unserved_cost": [np.inf, 1, np.inf, np.inf], "capacity": 1.2}, "total load is 3,"),
        ({"objective": "cover", "radius": 1, "max_distance": 4}, "4 points"),
    ],
)
def test_only_points_that_must_be_served_make_a_problem_impossible(rules, words):
    instance = Instance([0, 10, 20, 30], 2, sites="points", **rules)
    result = solve(instance)
    assert result.status == "infeasible" and words in result.reason
    assert verify(instance, result, require_proof=True).ok
    eased = {"max_distance": None} if "radius" in rules else {"unserved_cost": [np.inf, 1, 1, 1]}

    assert solve(instance.replace(**eased)).status == "optimal"
    with pytest.raises(Refusal):
        check_infeasible(instance.replace(**eased), result.certificate)


@pytest.mark.parametrize(("split", "uncovered"), [(False, 5), (True, 4)])
def test_a_cover_needs_no_room_for_a_heavy_point_within_its_limit(split, uncovered):
    rules = {"radius": 3, "max_distance": 4, "capacity": 3, "split": split}
    instance = Instance([0, 1, 2], 1, [5, 1, 1], sites="points", objective="cover", **rules)
    assert proved(instance).cost == pytest.approx(uncovered)


def test_a_cover_with_capacities_keeps_the_multiplier_of_a_point_of_no_weight():
    rules = {"objective": "cover", "radius": 3, "capacity": 3, "loads": [2, 2]}
    restated = Restated.of(Instance([0, 1], 1, [5, 0], sites="points", **rules))
    leaf = {"multipliers": [4.0, 3.0], "bonuses": [0.0]}
    assert restated.spread(leaf) == leaf
