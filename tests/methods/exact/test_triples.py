"""Cuts on triples: the solver's and the checker's gain against its definition, and whole proofs."""

import copy
import itertools

import numpy as np
import pytest
from enumeration import optimal_cost
from scipy.optimize import approx_fprime

from mflp_models import Instance
from mflp_solvers import solve, verify
from mflp_solvers.checker.anywhere import check_plain_tree
from mflp_solvers.checker.cases import Goal
from mflp_solvers.checker.ceiling import stays_below
from mflp_solvers.checker.fields import Refusal
from mflp_solvers.core.options import RunOptions
from mflp_solvers.core.run import Run
from mflp_solvers.methods.dual.state import DualState
from mflp_solvers.methods.exact.plain import prove
from mflp_solvers.methods.pricing.boxes import Boxes
from mflp_solvers.methods.pricing.cloud import PointCloud
from mflp_solvers.methods.pricing.plain import separation
from mflp_solvers.methods.pricing.plain.fractional import Groups
from mflp_solvers.methods.pricing.plain.pricing import price
from mflp_solvers.methods.pricing.plain.relaxation import PlainRelaxation
from mflp_solvers.methods.problem.scaled import ScaledProblem

N, TRIPLES = 14, 4
TRIANGLE = np.array([[0, 0], [1, 0], [0.5, 0.75**0.5]])


@pytest.fixture(autouse=True)
def cuts_on_few_points(monkeypatch):
    monkeypatch.setattr(prove, "MOST_PLACES", 0)
    monkeypatch.setattr(separation, "FEWEST_CENTERS", 0)


def random_cuts(rng, power=1):
    instance = Instance(rng.random((N, 2)), 3, rng.uniform(0.5, 2, N), power=power)
    cloud = PointCloud.from_problem(ScaledProblem.from_instance(instance))
    multipliers = cloud.weights * (rng.uniform(0.3, 0.8, N) * np.ptp(cloud.points)) ** power
    members = rng.permutation(N)[: 3 * TRIPLES].reshape(-1, 3)
    return cloud, multipliers, members, rng.random(TRIPLES) * multipliers.mean() / 2


def gains(places, cloud, multipliers, members, cut_duals):
    distances = np.linalg.norm(places[:, None] - cloud.points, axis=2)
    profits = multipliers - cloud.weights * distances**cloud.trip.power
    total = np.maximum(np.delete(profits, members, axis=1), 0).sum(axis=1)
    subsets = np.array(list(itertools.product([0, 1], repeat=3)))
    for triple, cut_dual in zip(members, cut_duals, strict=True):
        total += (profits[:, triple] @ subsets.T - cut_dual * (subsets.sum(axis=1) > 1)).max(axis=1)
    return total


@pytest.mark.parametrize("seed", range(12))
def test_both_ceilings_are_just_above_the_best_place_of_a_fine_grid(seed):
    cloud, multipliers, members, cut_duals = cuts = random_cuts(np.random.default_rng(seed))
    low, high = cloud.domain
    grid = low + (high - low) * np.indices((200, 200)).reshape(2, -1).T / 200
    best = gains(np.vstack([grid, cloud.points]), *cuts).max()

    terms = (cloud, np.append(multipliers, cut_duals), Boxes.of([], 2), np.empty(0))
    run = Run(RunOptions.checked())
    assert best <= price(*terms, 0.0, 1e-6, True, run, members)[0]
    assert best <= price(*terms, best, 1e-6, False, run, members)[0] <= 1.002 * best

    gain = (cloud.points, cloud.weights, None, multipliers, np.empty((0, 2, 2)), np.empty(0))
    assert "gain more" in stays_below(*gain, best * (1 - 1e-9), 1e-9, (members, cut_duals))
    assert stays_below(*gain, best * 1.002, 1e-9, (members, cut_duals)) == ""


@pytest.mark.parametrize("power", [1.5, 2])
@pytest.mark.parametrize("seed", range(4))
def test_the_ceiling_under_a_power_is_just_above_the_best_place_too(seed, power):
    cloud, multipliers, members, cut_duals = cuts = random_cuts(np.random.default_rng(seed), power)
    low, high = cloud.domain
    best = gains(low + (high - low) * np.indices((200, 200)).reshape(2, -1).T / 200, *cuts).max()
    terms = (cloud, np.append(multipliers, cut_duals), Boxes.of([], 2), np.empty(0))
    ceiling = price(*terms, best, 1e-6, False, Run(RunOptions.checked()), members)[0]
    assert best <= ceiling <= 1.002 * best


@pytest.mark.parametrize("seed", range(3))
def test_the_smoothed_function_has_the_true_gains_and_its_own_slopes(seed):
    rng = np.random.default_rng(seed)
    cloud, multipliers, members, cut_duals = cuts = random_cuts(rng)
    relaxation, variables = PlainRelaxation(cloud), np.append(multipliers, cut_duals)
    relaxation.members, relaxation.caps = members, np.full(len(variables), np.inf)
    state = DualState.at_root(variables, rng.uniform(*cloud.domain, (20, 2)))
    run = Run(RunOptions.checked())
    function = relaxation.pool(state, 1.3 * variables, 0.1 * variables, 0.1, run).function
    assert function.gains(variables) == pytest.approx(gains(state.columns, *cuts))

    gradient, spare, openings = np.empty(len(variables)), np.empty(len(variables)), np.empty(20)
    function.evaluate(variables, gradient, openings)
    slopes = approx_fprime(variables, lambda at: function.evaluate(at, spare, openings), 1e-7)
    assert gradient == pytest.approx(slopes, abs=1e-3)


def test_half_a_centre_on_each_side_of_a_triangle_breaks_its_cut():
    points = np.vstack([TRIANGLE, [[5, 5]]])
    cloud = PointCloud.from_problem(ScaledProblem.from_instance(Instance(points, 2)))
    placed = cloud.points[np.argsort(cloud.order)]
    places = np.vstack([(placed[:3] + placed[[1, 2, 0]]) / 2, placed[3:]])
    groups, is_free = Groups(places, np.array([0.5, 0.5, 0.5, 1]), np.ones(4)), np.ones(4, bool)
    assert np.sort(cloud.order[separation.broken_triples(cloud, groups, is_free)]).tolist() == [
        [0, 1, 2]
    ]
    assert not len(separation.broken_triples(cloud, groups, cloud.order != 0))


@pytest.fixture
def cut_result():
    """A proof with triples, on rows of which some are repeated or have no weight."""
    rng = np.random.default_rng(2)
    grid = np.indices((9, 9)).reshape(2, -1).T + 0.1 * rng.normal(size=(81, 2))
    weights = np.append([0, 1e-3, 0], np.ones(81))
    instance = Instance(100 * np.vstack([grid[:3], grid]), 20, weights, existing=[[0, 800]])
    result = solve(instance, threads=1, iterations=60)
    assert "cuts" in result.bound_source
    return result


def first_leaf(certificate):
    node = certificate["tree"]
    while "count" in node:
        node = node["at_most"]
    return node


def test_a_proof_with_triples_verifies_and_no_false_edit_of_them_does(cut_result):
    instance, goal = cut_result.instance, Goal.of_bound(cut_result.lower_bound)
    assert verify(instance, cut_result).ok
    leaf = first_leaf(cut_result.certificate)
    triples, cut_duals = leaf["triples"], leaf["tolls"]
    for reason, edit in [
        ("gain more", {"tolls": [0.0] * len(cut_duals)}),
        ("gain more", {"tolls": [1e3 + cut_dual for cut_dual in cut_duals]}),
        ("negative", {"tolls": [-1.0, *cut_duals[1:]]}),
        ("repeat", {"triples": [*triples, triples[0]], "tolls": [*cut_duals, 0.0]}),
        ("repeat", {"triples": [[triples[0][0]] * 3, *triples[1:]]}),
        ("no weight", {"triples": [[0, *triples[0][1:]], *triples[1:]]}),
        ("whole numbers", {"triples": [[-1, *triples[0][1:]], *triples[1:]]}),
        ("tolls must", {"tolls": cut_duals[1:]}),
    ]:
        edited = copy.deepcopy(cut_result.certificate)
        first_leaf(edited).update(edit)
        with pytest.raises(Refusal, match=reason):
            check_plain_tree(instance, edited, goal)


def test_cuts_never_lift_the_bound_above_the_enumerated_optimum(request):
    """On a lattice of triangles, many clusters are alike and the plain bound overlaps them."""
    lattice = np.indices((3, 3)).reshape(2, -1).T @ TRIANGLE[1:]
    with_cuts = 0
    for seed in range(request.config.getoption("--small-instances") // 14):
        rng = np.random.default_rng(seed)
        points = lattice + 0.02 * rng.normal(size=(9, 2))
        instance = Instance(points, 4 + seed % 2, rng.uniform(0.95, 1, 9))
        result = solve(instance, gap=1e-6, iterations=100, threads=1)
        assert result.lower_bound <= optimal_cost(instance) * (1 + 1e-11)
        assert verify(instance, result).ok
        with_cuts += "cuts" in result.bound_source
    assert with_cuts
