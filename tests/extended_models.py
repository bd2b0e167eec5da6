"""Seeded small models with random mixtures of a modeller's rows, and HiGHS's optimum on them."""

import math
from itertools import permutations

import numpy as np
import pyomo.environ as pyo
import pytest
from model_checks import violations
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.core.expr import replace_expressions

from mflp_models import Instance, mip_model

both_plugins = pytest.mark.parametrize("plugin", ["mflp_dca", "mflp_exact"])
ONES = [1] * 300


def with_rows(model, *rows):
    model.rows = pyo.ConstraintList()
    for row in rows:
        model.rows.add(row)
    return model


def run(plugin, model, **options):
    results = SolverFactory(plugin).solve(model, threads=1, **options)
    assert violations(model) == []
    assert results.incumbent_objective == pytest.approx(pyo.value(model.objective))
    return results


def load(model, i, loads):
    return sum(loads[j] * model.U[i, j] for j in model.points)


def spelled(rng, left, right):
    """Write left ≤ right in one of several ways."""
    factor = float(10 ** rng.uniform(-2, 2))
    ways = left <= right, factor * right >= factor * left, (right - left) / factor >= 0
    return ways[rng.integers(3)]


def two_points(model, rng):
    return rng.choice(len(model.points), 2, replace=False).tolist()


def some_center(model, rng):
    return int(rng.integers(len(model.centers)))


def capacities(model, block, rng, k):
    loads = rng.integers(1, 5, len(model.points)).tolist()
    for i in model.centers:
        block.rows.add(spelled(rng, load(model, i, loads), sum(loads) / k * rng.uniform(1, 1.5)))


def least_load(model, block, rng, k):
    loads, least = [1] * len(model.points), len(model.points) // k
    for i in model.centers:
        block.rows.add(spelled(rng, least * is_open(model, i), load(model, i, loads)))


def apart(model, block, rng, k):
    first, second = two_points(model, rng)
    for i in model.centers:
        block.rows.add(spelled(rng, model.U[i, first] + model.U[i, second], 1))


def together(model, block, rng, k):
    first, second = two_points(model, rng)
    for i in model.centers:
        block.rows.add(model.U[i, first] == model.U[i, second])


def required_and_forbidden(model, block, rng, k):
    first, second = two_points(model, rng)
    share = model.U[some_center(model, rng), first]
    if rng.random() < 0.5 and share.ub:
        share.fix(1)
    else:
        block.rows.add(spelled(rng, 1, share))
    model.U[some_center(model, rng), second].setub(0)


def overtime(model, block, rng, k):
    loads = rng.uniform(1, 3, len(model.points)).tolist()
    domain = pyo.NonNegativeIntegers if rng.random() < 0.5 else pyo.NonNegativeReals
    block.hours = pyo.Var(model.centers, domain=domain, bounds=(0, rng.choice([3, 100])))
    for i in model.centers:
        block.rows.add(spelled(rng, load(model, i, loads), 0.9 * sum(loads) / k + block.hours[i]))
    model.objective.expr += rng.uniform(0.5, 4) * sum(block.hours.values())


def fixed_charge(model, block, rng, k):
    block.large = pyo.Var(model.centers, domain=pyo.Binary)
    n = len(model.points)
    for i in model.centers:
        block.rows.add(load(model, i, [1] * n) <= n // k + n * block.large[i])
    model.objective.expr += rng.uniform(1, 6) * sum(block.large.values())


def is_open(model, i):
    return model.open[i] if hasattr(model, "open") else 1


def some_centers(model, rng):
    """Return all the centres, or now and then all but one."""
    return list(model.centers)[rng.random() < 0.25 :]


def named_load(model, block, rng, i, loads):
    """Write a centre's load as its sum, by the other centres' loads, or as a variable."""
    way = rng.integers(4)
    if way == 0:
        return sum(loads) - sum(load(model, other, loads) for other in model.centers if other != i)
    if way > 1:
        return load(model, i, loads)
    variable = pyo.Var(bounds=(rng.choice([0, None]), None))
    block.add_component(f"load_{len(block.rows)}", variable)
    block.rows.add(3 * variable == 3 * load(model, i, loads))
    return variable


def load_range(model, block, rng, k):
    loads = rng.uniform(1, 4, len(model.points)).tolist()
    for i in some_centers(model, rng):
        carried = named_load(model, block, rng, i, loads)
        block.rows.add((0.7 * sum(loads) / k, carried, 1.4 * sum(loads) / k))


def two_loads(model, block, rng, k):
    for loads in rng.integers(0, 6, (2, len(model.points))).tolist():
        for i in some_centers(model, rng):
            carried = named_load(model, block, rng, i, loads)
            block.rows.add(spelled(rng, carried, 1.35 * sum(loads) / k * is_open(model, i)))


def mixture(model, block, rng, k):
    """The first points make up at most 70% of what a centre serves."""
    amounts = [(j < 3) - 0.7 for j in model.points]
    for i in some_centers(model, rng):
        block.rows.add(spelled(rng, load(model, i, amounts), 0))


def deviations(model, block, rng, k):
    """A load pays for missing the mean either way, and more for exceeding it by much."""
    loads = rng.uniform(1, 3, len(model.points)).tolist()
    block.under = pyo.Var(model.centers, domain=pyo.NonNegativeReals)
    block.over = pyo.Var(model.centers, bounds=(0, 1))
    block.far = pyo.Var(model.centers, domain=pyo.NonNegativeReals)
    rates = rng.uniform(0.2, 2, 3).tolist()
    for i in some_centers(model, rng):
        level = sum(loads) / k * is_open(model, i) + block.over[i] + block.far[i] - block.under[i]
        block.rows.add(named_load(model, block, rng, i, loads) == level)
    for rate, amounts in zip(rates, (block.under, block.over, block.far), strict=True):
        model.objective.expr += rate * sum(amounts.values())


def sizes(model, block, rng, k):
    """A centre is unused, small or large, and pays for that."""
    n, rate = len(model.points), rng.uniform(1, 8)
    block.size = pyo.Var(model.centers, [1, 2], domain=pyo.Binary)
    for i in model.centers:
        small, large = block.size[i, 1], block.size[i, 2]
        block.rows.add(small + large <= 1)
        block.rows.add(
            spelled(rng, named_load(model, block, rng, i, [1] * n), 2 * small + 1e3 * large)
        )
        block.rows.add(spelled(rng, 3 * large, load(model, i, [1] * n)))
        model.objective.expr += rate * (small + 1.7 * large)


def shared_overtime(model, block, rng, k):
    """Overtime is free, but the centres have little of it between them."""
    loads = rng.uniform(1, 3, len(model.points)).tolist()
    block.hours = pyo.Var(model.centers, domain=pyo.NonNegativeReals)
    for i in model.centers:
        block.rows.add(spelled(rng, load(model, i, loads), sum(loads) / k + block.hours[i]))
    block.rows.add(spelled(rng, sum(block.hours.values()), rng.uniform(0.5, 2)))


def balance(model, block, rng, k):
    loads = rng.integers(1, 5, len(model.points)).tolist()
    domain = pyo.NonNegativeIntegers if rng.random() < 0.3 else pyo.Reals
    block.largest, block.smallest = pyo.Var(domain=domain), pyo.Var(bounds=(0, None))
    for i in model.centers:
        carried = named_load(model, block, rng, i, loads)
        block.rows.add(spelled(rng, carried, block.largest))
        block.rows.add(spelled(rng, block.smallest - sum(loads) * (1 - is_open(model, i)), carried))
    if rng.random() < 0.5:
        block.rows.add(spelled(rng, block.largest - block.smallest, rng.uniform(1, 4)))
    else:
        model.objective.expr += rng.uniform(0.5, 4) * (block.largest - block.smallest)


def balanced_pairs(model, block, rng, k):
    loads, most = rng.integers(1, 5, len(model.points)).tolist(), rng.uniform(1, 4)
    if rng.random() < 0.5:
        block.spread = pyo.Var(bounds=(0, None))
        model.objective.expr, most = model.objective.expr + most * block.spread, block.spread
    for first, second in list(permutations(model.centers, 2))[rng.random() < 0.25 :]:
        block.rows.add(spelled(rng, load(model, first, loads) - load(model, second, loads), most))


def minimax(model, block, rng, k):
    """The objective is only the longest trip, weighted or not, or the largest load."""
    block.worst, way = pyo.Var(), rng.integers(3)
    loads = rng.uniform(1, 1 + 2 * way, len(model.points)).tolist()
    trips = [loads[j] * model.distance[j] for j in model.points]
    for term in trips if way < 2 else [load(model, i, loads) for i in model.centers]:
        block.rows.add(spelled(rng, term, block.worst))
    model.objective.expr = 2 * block.worst


def distance_budget(model, block, rng, k):
    block.rows.add(spelled(rng, sum(model.distance[j] for j in range(4)), rng.uniform(2, 7)))


def handling_costs(model, block, rng, k):
    model.objective.expr += 7 + sum(rng.uniform(-2, 3) * share for share in model.U.values())


def distance_limits(model, block, rng, k):
    limit = rng.uniform(2.5, 6)
    for j in model.points if rng.random() < 0.5 else two_points(model, rng):
        block.rows.add(spelled(rng, model.distance[j], limit))


def longest_distance(model, block, rng, k):
    block.longest = pyo.Var()
    for j in model.points:
        block.rows.add(model.distance[j] <= block.longest)
    model.objective.expr += rng.uniform(1, 8) * block.longest


def least_distance(model, block, rng, k):
    first, second = two_points(model, rng)
    block.rows.add(model.distance[first] + model.distance[second] >= rng.uniform(2, 7))


def box(model, block, rng, k):
    i, low = some_center(model, rng), rng.uniform(-4, 12)
    model.V[i, 0].setlb(low)
    block.rows.add(spelled(rng, model.V[i, 1], rng.uniform(-2, 8)))


def polygon(model, block, rng, k):
    i, middle = some_center(model, rng), rng.uniform(-1, 11, 2)
    for angle in rng.uniform(0, 1) + np.arange(3) * 2 * math.pi / 3:
        x, y = (model.V[i, c] - middle[c] for c in range(2))
        block.rows.add(spelled(rng, math.cos(angle) * x + math.sin(angle) * y, 1))


def spacing(model, block, rng, k):
    """Centres 0 and 1 are apart along the first axis, either way round."""
    block.left = pyo.Var(domain=pyo.Binary)
    apart, least = model.V[0, 0] - model.V[1, 0], rng.uniform(4, 9)
    block.rows.add(apart >= least - 50 * block.left)
    block.rows.add(-apart >= least - 50 * (1 - block.left))


def land_price(model, block, rng, k):
    model.objective.expr += rng.uniform(-2, 2) * model.V[some_center(model, rng), 1]


def counties(model, block, rng, k):
    county = rng.integers(0, 3, len(model.sites))
    for name in np.unique(county):
        block.rows.add(spelled(rng, sum(model.open[i] for i in np.flatnonzero(county == name)), 1))


def budget(model, block, rng, k):
    prices = rng.uniform(1, 9, len(model.sites))
    spent = sum(prices[i] * model.open[i] for i in model.sites)
    block.rows.add(spelled(rng, spent, k * rng.uniform(3, 5)))


def forced_and_closed(model, block, rng, k):
    first, second = rng.choice(len(model.sites), 2, replace=False).tolist()
    model.open[first].fix(1)
    block.rows.add(model.open[second] == 0)


EVERYWHERE = [
    *(capacities, least_load, apart, together, required_and_forbidden, overtime, fixed_charge),
    *(handling_costs, distance_limits, longest_distance, least_distance),
    *(two_loads, mixture, deviations, sizes, shared_overtime, balance, minimax, distance_budget),
]
ANYWHERE = [*EVERYWHERE, box, polygon, spacing, land_price, load_range, balanced_pairs]
AT_SITES = [*EVERYWHERE, counties, counties, budget, budget, forced_and_closed]


def random_model(seed):
    """Return a model with one to three kinds of rows, and their names. A third are at sites."""
    rng = np.random.default_rng(seed)
    at_sites = seed % 3 == 2
    n, k = (int(rng.integers(8, 16)), 3) if at_sites else (int(rng.integers(5, 8)), 2 + seed % 2)
    weights = rng.uniform(0.5, 3, n)
    settings = {}
    if at_sites:
        settings = {"sites": rng.uniform(0, 10, (7, 2)), "split": rng.random() < 0.2}
        settings["opening_cost"] = rng.uniform(0, 9, 7) if rng.random() < 0.5 else None
    elif rng.random() < 0.2:
        settings["existing"] = rng.uniform(0, 10, (1, 2))
    if rng.random() < 0.15:
        settings["capacity"] = 1.4 * weights.sum() / k
    if rng.random() < 0.1:
        settings["max_distance"] = 6
    is_free = settings.get("opening_cost") is not None and rng.random() < 0.5
    on_globe = not at_sites and not settings and rng.random() < 0.15
    if not at_sites and seed % 5 == 3:
        settings |= {"suppliers": rng.uniform(-2, 12, (2, 2)), "inbound_rate": 0.4}
    if seed % 7 == 4:
        settings["min_load"] = 0.6 * weights.sum() / k
    points, choices = rng.uniform(0, 10, (n, 2)), AT_SITES if at_sites else ANYWHERE
    if on_globe:  # So near the pole, trips are as long as in the plane, and the maps differ much.
        settings["metric"], points = "great-circle", points * (6, 0.01) + (0, 89.85)
        if "suppliers" in settings:
            settings["suppliers"] = settings["suppliers"] * (6, 0.01) + (0, 89.85)
        choices = [kind for kind in choices if kind not in (box, polygon)]
    model = mip_model(Instance(points, None if is_free else k, weights, **settings))
    kinds = rng.choice(choices, rng.integers(1, 4), replace=False)
    for number, kind in enumerate(kinds):
        block = pyo.Block()
        model.add_component(f"{kind.__name__}_{number}", block)
        block.rows = pyo.ConstraintList()
        kind(model, block, rng, k)
    return model, [kind.__name__ for kind in kinds]


def in_other_units(model, seed):
    """Return a copy with the same optimum. Each added row and continuous variable is rescaled.

    Also return a function that gives the first model, loaded with the values of such a copy.
    """
    rng, first, model, factors = np.random.default_rng(seed), model, model.clone(), {}
    blocks = [block for block in model.component_data_objects(pyo.Block) if hasattr(block, "rows")]
    replacements = {}
    for block in blocks:
        for variable in block.component_data_objects(pyo.Var):
            if variable.is_continuous():
                factor = factors[variable.name] = float(10 ** rng.uniform(-6, 12))
                variable.bounds = [None if end is None else factor * end for end in variable.bounds]
                replacements[id(variable)] = variable / factor
    for block in blocks:
        for row in block.rows.values():
            low, body, high = row.to_bounded_expression()
            parts = low, replace_expressions(body, replacements), high
            factor = float(10 ** rng.uniform(-6, 12))
            row.set_value(tuple(None if part is None else factor * part for part in parts))
    if replacements:
        model.objective.expr = replace_expressions(
            model.objective.expr, replacements, descend_into_named_expressions=False
        )

    def first_units(solved):
        for variable, other in zip(
            *(one.component_data_objects(pyo.Var) for one in (first, solved)), strict=True
        ):
            is_own = other.parent_block() is not solved  # naming the others would take long
            variable.set_value(
                other.value / factors.get(other.name, 1) if is_own else other.value, True
            )
        return first

    return model, first_units


def highs_optimum(model):
    """Return the optimum by Pyomo's own interface to HiGHS, or inf if there is no solution."""
    results = SolverFactory("highs").solve(
        model.clone(),
        rel_gap=1e-7,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        solver_options={"mip_feasibility_tolerance": 1e-8},
    )
    if results.termination_condition == TerminationCondition.provenInfeasible:
        return math.inf
    assert results.termination_condition == TerminationCondition.convergenceCriteriaSatisfied
    return results.incumbent_objective
