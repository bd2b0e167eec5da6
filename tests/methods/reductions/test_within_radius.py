"""The service level, and cover anywhere, against enumeration and values worked out by hand."""

import itertools
import json

import numpy as np
import pytest
from counted_clock import solve_until_stopped
from scipy.optimize import LinearConstraint, milp
from scipy.spatial.distance import cdist

from mflp_models import Instance
from mflp_solvers import solve, verify
from mflp_solvers.core.options import RunOptions
from mflp_solvers.core.run import Run
from mflp_solvers.methods.allocation.serving import Serving
from mflp_solvers.methods.reductions.within_radius.places import Space

RADIUS = 0.25


def towns(seed, **settings):
    rng = np.random.default_rng(seed)
    points, weights = rng.random((40, 2)), rng.integers(1, 9, 40)
    return Instance(points, 3, weights, radius=RADIUS, **settings)


def every_choice(instance):
    """Return the cost and the covered share of every three of the first 14 points."""
    apart, weights = cdist(instance.points, instance.points[:14]), instance.weights
    least = apart[:, list(itertools.combinations(range(14), 3))].min(axis=2)
    return weights @ least, weights @ (least <= RADIUS) / weights.sum()


def at_sites(seed, between):
    """Ask for a share that far from the cheapest plan's to the widest's; also give the optimum."""
    costs, shares = every_choice(free := towns(seed))
    share = shares[costs.argmin()] * (1 - between) + shares.max() * between
    instance = free.replace(sites=free.points[:14], min_covered=share)
    return instance, costs[shares >= share * (1 - 1e-12)].min(initial=np.inf)


BINDING = [seed for seed in range(12) if at_sites(seed, 0.5)[1] > at_sites(seed, 0)[1]][:3]


def stored(result):
    return json.loads(json.dumps(result.to_dict()))


def leaves(node):
    return [node] if "multipliers" in node else leaves(node["at_most"]) + leaves(node["at_least"])


@pytest.mark.parametrize("seed", BINDING)
def test_a_binding_service_level_at_sites_is_proved_optimal(seed):
    instance, optimum = at_sites(seed, 0.5)
    result = solve(instance, threads=1)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(optimum)
    assert verify(instance, stored(result), require_proof=True).ok
    assert solve(instance, "search", threads=1).cost == pytest.approx(optimum)


@pytest.mark.parametrize("factor", [0, -1, 1000])
def test_a_proof_fails_with_another_cover_price(factor):
    instance, _ = at_sites(BINDING[0], 0.5)
    record = stored(solve(instance, threads=1))
    for leaf in leaves(record["certificate"]["tree"]):
        leaf["cover_price"] *= factor
    assert not verify(instance, record).ok


def test_a_share_out_of_reach_has_a_proof_that_fails_for_one_within_reach():
    instance, optimum = at_sites(BINDING[0], 1.05)
    result = solve(instance, threads=1)
    assert (result.status, optimum) == ("infeasible", np.inf)
    record = stored(result)
    assert verify(instance, record, require_proof=True).ok

    within_reach, _ = at_sites(BINDING[0], 1)
    forged = stored(solve(within_reach, threads=1))
    forged |= {name: record[name] for name in record if name != "instance"}
    for uncovered in (record["certificate"]["uncovered"], instance.weights.sum()):
        forged["certificate"]["uncovered"] = uncovered
        assert "ertificate" in verify(within_reach, forged).message
        assert not verify(within_reach, forged).ok


@pytest.mark.parametrize("least", [None, np.array([0, 3.5, 4.5])])
@pytest.mark.parametrize("split", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_the_allocation_with_a_share_is_that_of_a_linear_program(seed, split, least):
    rng = np.random.default_rng(seed)
    costs, loads, capacities = rng.random((9, 3)), rng.uniform(1, 2, 9), np.full(3, 5.5)
    uncovered = loads[:, None] * (costs < 0.35)
    allowed = uncovered.min(axis=1).sum() + 2.5
    rows = [
        LinearConstraint(np.kron(np.eye(9), np.ones(3)), 1, 1),
        LinearConstraint(np.kron(loads, np.eye(3)), 0 if least is None else least, capacities),
        LinearConstraint(uncovered.ravel(), ub=allowed),
    ]
    best = milp(costs.ravel(), constraints=rows, integrality=np.full(27, not split))
    found = Serving(costs, uncovered, allowed, loads, capacities, split, least).best(
        Run(RunOptions(np.inf, 1e-4, 0, 1, None))
    )
    assert found.uncovered <= allowed
    assert found.cost == pytest.approx(best.fun, rel=1e-4)


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_a_centre_leaves_the_median_just_far_enough(unit):
    points = unit * np.array([[0, 0], [1, 0], [2, 0], [3, 0], [8, 0], [30, 0]])
    instance = Instance(points, 1, radius=4.5 * unit, min_covered=5 / 6)
    result = solve(instance, iterations=60, threads=1)
    assert result.centers[0] / unit == pytest.approx([3.5, 0], abs=1e-4)
    assert result.lower_bound > 0.99 * result.cost
    assert verify(instance, stored(result), require_proof=True).ok


LINE = [0, 1, 2, 10]
WORKED_OUT = {
    # Leaving all out would cost 0.4, but three must be served.
    "cheaper to leave out": (Instance(LINE, 1, radius=3, min_covered=0.75, unserved_cost=0.1), 2.1),
    # 2 must share a centre with 10, which then stands at 6.
    "past a full centre": (Instance(LINE, 2, radius=4, min_covered=1, capacity=2), 9),
    "to fill a centre": (Instance(LINE, 2, radius=4, min_covered=1, min_load=2), 9),
    # The supplier draws the centre to 6, from where the point at 1 is just covered.
    "drawn to a supplier": (
        Instance(LINE, 1, radius=5, min_covered=0.75, suppliers=[30], inbound_rate=2),
        (6 + 5 + 4 + 4) + 4 * 2 * 24,
    ),
}


@pytest.mark.parametrize("at_sites", [False, True])
@pytest.mark.parametrize("name", WORKED_OUT)
def test_only_the_centre_that_serves_a_point_covers_it(name, at_sites):
    instance, optimum = WORKED_OUT[name]
    instance = instance.replace(sites=np.arange(12.0)) if at_sites else instance
    result = solve(instance, gap=1e-3, iterations=300, threads=1)
    assert result.status == "optimal"
    assert result.lower_bound <= optimum == pytest.approx(result.cost, rel=1e-3)
    assert verify(instance, stored(result), require_proof=True).ok


@pytest.mark.parametrize("method", ["cooper", "dca", "search"])
@pytest.mark.parametrize("name", WORKED_OUT)
def test_the_heuristics_meet_the_share_too(name, method):
    instance, optimum = WORKED_OUT[name]
    assert solve(instance, method, iterations=5, threads=1).cost == pytest.approx(optimum, rel=1e-3)


def test_a_proof_anywhere_fails_without_its_cover_price():
    instance, _ = WORKED_OUT["cheaper to leave out"]
    record = stored(solve(instance, gap=1e-3, iterations=300, threads=1))
    for leaf in leaves(record["certificate"]["tree"]):
        leaf["cover_price"] = 0
    assert not verify(instance, record).ok


def test_a_shortlist_measures_under_a_high_norm():
    instance = Instance([[0, 0], [1, 1], [1e3, 0]], 1, radius=0.5, min_covered=0.3, norm=500)
    listed = Space(instance).listed(instance.points[:1])
    assert listed.costs[0] == pytest.approx([0, 2 ** (1 / 500), 1e3])


def test_cover_anywhere_matches_the_best_crossings_of_circles():
    instance = towns(1, objective="cover").replace(k=2, radius=0.2)
    first, second = instance.points[np.array(list(itertools.permutations(range(40), 2))).T]
    half = (second - first) / 2
    widths = np.hypot(*half.T)[:, None]
    heights = np.sqrt(np.maximum(0.2**2 - widths**2, 0))
    crossings = first + half + heights * half[:, ::-1] * (-1, 1) / widths
    missed = np.unique(cdist(crossings, instance.points) > 0.2 + 1e-12, axis=0)
    optimum = ((missed * instance.weights) @ missed.T).min()
    result = solve(instance, threads=1)
    assert (result.status, result.cost) == ("optimal", optimum)
    assert verify(instance, stored(result), require_proof=True).ok


def test_among_equal_covers_the_trips_are_short():
    instance = Instance([[0, 0], [1, 0], [2, 0], [9, 0]], 1, objective="cover", radius=1.2)
    result = solve(instance, "cooper", start=[[1, 0.5]])
    assert result.cost == 1
    assert result.centers[0, 1] == pytest.approx(0, abs=1e-4)


def test_existing_centres_that_cover_nothing_are_proved_to():
    instance = Instance([[0, 0], [1, 0]], 1, existing=[[5, 5]], objective="cover", radius=1)
    result = solve(instance)
    assert (result.status, result.cost) == ("optimal", 2)
    assert verify(instance, stored(result), require_proof=True).ok


@pytest.mark.parametrize("seed", range(6))
def test_a_run_that_stops_anywhere_keeps_its_start_and_a_true_bound(seed):
    instance, optimum = at_sites(BINDING[0], 0.5)
    start = solve(instance, "search", threads=1).sites
    if seed % 2:
        instance, start = instance.replace(sites=None), instance.sites[start]
    result = solve_until_stopped(instance, np.random.default_rng(seed), start=start)
    assert result.lower_bound <= result.cost <= optimum * (1 + 1e-12)
    assert verify(instance, stored(result), require_proof=True).ok


def test_a_seed_gives_the_same_centres_on_any_number_of_threads():
    instance = towns(2, objective="cover")
    first, second = (solve(instance, iterations=15, seed=3, threads=count) for count in (1, 2))
    assert (first.centers == second.centers).all()


@pytest.mark.parametrize("length", [1e-9, 1, 1e9])
def test_a_supplier_draws_the_centre_just_to_the_radius(length):
    points, weights = np.array([[0, 0], [length, 0]]), [1 / length] * 2
    supply = {"suppliers": [[10 * length, 0]], "inbound_rate": 1.5, "min_load": 1 / length}
    instance = Instance(points, 1, weights, radius=2 * length, min_covered=1, **supply)
    result = solve(instance, iterations=100, threads=1)
    assert result.status == "optimal" and result.lower_bound <= 27  # 2 + 1 + 2 × 1.5 × 8
    assert result.cost == pytest.approx(27)
    assert verify(instance, result, require_proof=True).ok
