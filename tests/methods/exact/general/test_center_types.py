"""The bound for types of centre with least loads, legs and further rules, against other methods."""

import itertools
import math

import numpy as np
import pytest
from scipy.optimize import linprog

from mflp_models import Instance
from mflp_solvers.core.options import RunOptions
from mflp_solvers.core.run import Run
from mflp_solvers.methods.exact.general.bound import prove_bound
from mflp_solvers.methods.pricing.general.load_rows import gain_under_rows, load_rows_of
from mflp_solvers.methods.problem.center_types import CenterType, Load
from mflp_solvers.methods.problem.scaled import ScaledProblem

N = 7
TRIANGLE = np.array([[-1, 0, -6], [0, -1, -5], [1, 1, 14]], dtype=float)


def pair(first, second, sign):
    return np.eye(N)[first] + sign * np.eye(N)[second]


def overtime_of(load, total):
    return sum(rate * max(total - level, 0) for level, rate in load.overtime)


@pytest.mark.parametrize("seed", range(60))
def test_the_gain_under_rows_is_the_linear_programs(seed):
    rng, n = np.random.default_rng(seed), 12
    profits = rng.integers(-3, 6, n) if seed % 2 else rng.normal(1, 2, n)  # with ties, and without
    loads = []
    for _ in range(rng.integers(1, 5)):
        amounts = rng.integers(-1 * (rng.random() < 0.3), 4, n) * (rng.random(n) < 0.7)
        least = rng.choice([-np.inf, rng.integers(8)])
        most = rng.choice([np.inf, max(least, 0) + rng.integers(5)])
        steps = tuple((rng.integers(8), rng.random()) for _ in range(rng.integers(3)))
        loads.append(Load(amounts, least, most, steps))
    steps = [(load.amounts, *step) for load in loads for step in load.overtime]
    rows = [(sign * load.amounts, -1, sign * side) for load in loads
            for sign, side in ((-1, load.least), (1, load.most)) if np.isfinite(side)]  # fmt: skip
    rows += [(amounts, number, level) for number, (amounts, level, _) in enumerate(steps)]
    matrix = [[*amounts, *(np.arange(len(steps)) == own) * -1.0] for amounts, own, _ in rows]
    answer = linprog(
        [*-profits, *(rate for *_, rate in steps)],
        matrix or None,
        [side for *_, side in rows] or None,
        bounds=[(0, 1)] * n + [(0, None)] * len(steps),
    )

    stated, needed, unavoidable = load_rows_of(loads, np.arange(n), 1.0, 1e8)
    listed = np.flatnonzero(needed | (profits > 0))
    gain = gain_under_rows(
        stated, 0, listed, profits[listed].astype(float), len(listed), np.empty(4)
    )
    if answer.status == 0:
        assert -answer.fun - 1e-9 <= gain - unavoidable <= -answer.fun + 1e-5
    else:
        assert gain < -1e4


def ruled(name, weights):
    """Return types for two centres."""
    half, both = weights.sum() / 2, CenterType((0, 1))
    second = weights[::-1] ** 2
    box = {"low": np.full(2, -20.0), "high": np.full(2, 20.0)}
    further = {
        "overtime": [Load(weights, most=1.5 * half, overtime=((0.9 * half, 1), (1.1 * half, 2)))],
        "second load": [Load(second, 0.4 * second.sum(), 0.65 * second.sum())],
        "pairs": [Load(pair(0, 1, 1), most=1), Load(pair(2, 3, -1), 0, 0)],
    }
    if name in further:
        return [both._replace(further_loads=tuple(further[name]), capacity=1.6 * half)]
    return {
        "least load": [both._replace(min_load=0.9 * half)],
        "polygon": [CenterType((0,), half_spaces=TRIANGLE, **box), CenterType((1,))],
        "fixed charge": [both._replace(capacity=0.7 * half), both._replace(fixed_cost=6.0)],
        "unused": [both._replace(limits=-np.ones(N)), both._replace(fixed_cost=4 * half)],
        "surcharges": [CenterType((0,), surcharges=second / 3), CenterType((1,), min_load=half)],
    }[name]


def least_cost_on_a_grid(instance, types):
    """Try every division of the points between two centres, each at its best place of a grid."""
    steps = np.linspace(0, 10, 101)
    places = np.vstack([list(itertools.product(steps, steps)), instance.points])
    trips = np.linalg.norm(places[:, None] - instance.points, axis=2)
    legs = np.linalg.norm(places[:, None] - instance.suppliers, axis=2).min(axis=1)
    costs = instance.weights * (trips + instance.inbound_rate * legs[:, None])

    def cost(own, served):
        ranges = [Load(instance.loads, own.min_load, own.capacity), *own.further_loads]
        fits = all(load.least <= load.amounts @ served <= load.most for load in ranges)
        if not fits or (own.limits is not None and served.any()):
            return math.inf
        sides = np.zeros((1, 3)) if own.half_spaces is None else own.half_spaces
        inside = (places @ sides[:, :2].T <= sides[:, 2] + 1e-12).all(axis=1)
        extra = sum(overtime_of(load, load.amounts @ served) for load in ranges)
        extra += 0 if own.surcharges is None else own.surcharges @ served
        return (costs @ served)[inside].min() + extra + own.fixed_cost

    def best(center, served):
        return min(cost(own, served) for own in types if center in own.centers)

    divisions = np.array(list(itertools.product([0.0, 1.0], repeat=N)))
    return min(best(0, served) + best(1, 1 - served) for served in divisions)


class KnownCost:
    """Solutions of which only a cost is known."""

    centers = None

    def __init__(self, cost):
        self.cost = cost

    def offer(self, centers, run):
        pass

    def search(self, run):
        pass


RULES = ["least load", "overtime", "second load", "pairs", "polygon", "fixed charge", "unused"]


@pytest.mark.parametrize("name", [*RULES, "surcharges"])
def test_the_bound_meets_the_best_division_and_never_passes_it(name, seed=0):
    rng = np.random.default_rng(seed)
    points, weights = rng.uniform(0, 10, (N, 2)), rng.integers(1, 6, N).astype(float)
    instance = Instance(points, 2, weights, suppliers=[[0, 0], [10, 4]], inbound_rate=0.3)
    types = ruled(name, weights)
    known = least_cost_on_a_grid(instance, types)
    problem = ScaledProblem.with_center_types(instance, types)
    # The tree aims above the optimum, so that only the truth holds the bound back.
    run = Run(RunOptions.checked(math.inf, iterations=250, threads=1))
    bound = prove_bound(problem, KnownCost(1.003 * known), run)
    assert 0.995 * known <= bound.value <= known


def test_a_polygon_without_a_point_of_the_box_has_no_solution():
    box = {"low": np.zeros(2), "high": np.ones(2)}
    types = [CenterType((0,), half_spaces=TRIANGLE, **box)]
    problem = ScaledProblem.with_center_types(Instance([[0, 0], [1, 1], [0, 1]], 1), types)
    run = Run(RunOptions.checked(math.inf, iterations=5, threads=1))
    assert prove_bound(problem, KnownCost(math.inf), run).stop_reason == "infeasible"
