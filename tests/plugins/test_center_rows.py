"""Rows for centres anywhere, however they are written, become the same types of centre."""

import itertools
from types import SimpleNamespace

import numpy as np
import pyomo.environ as pyo
import pytest
from extended_models import load, with_rows
from model_checks import random_instance
from scipy import sparse

from mflp_models import Instance, mip_model
from mflp_solvers.core.options import RunOptions
from mflp_solvers.core.run import Run
from mflp_solvers.methods.pricing.general.branching import Fractional
from mflp_solvers.methods.problem.center_types import CenterType, most_own_cost
from mflp_solvers.plugins.extended.center_strategy import CenterStrategy
from mflp_solvers.plugins.extended.elimination import eliminated
from mflp_solvers.plugins.extended.findings import Findings
from mflp_solvers.plugins.extended.inequalities import Inequalities
from mflp_solvers.plugins.extended.load_costs import LoadCost
from mflp_solvers.plugins.extended.recognition import Use
from mflp_solvers.plugins.extended.row_types import RowTypes
from mflp_solvers.plugins.reading import ModelReading

LOADS = [1, 2, 3] * 3


def by_the_others(model, i):
    return sum(LOADS) - sum(load(model, other, LOADS) for other in model.centers if other != i)


def through_two_variables(model, i):
    model.named.add(2 * model.half[i] == load(model, i, LOADS))
    model.named.add(model.whole[i] - 2 * model.half[i] == 0)
    return model.whole[i]


@pytest.fixture(params=[lambda m, i: load(m, i, LOADS), by_the_others, through_two_variables])
def loaded(request):
    """Return a model, and each centre's load in one spelling."""
    model = mip_model(random_instance(0, n=9, k=3), pair_cuts=False)
    model.half, model.whole = pyo.Var(model.centers), pyo.Var(model.centers)
    model.named = pyo.ConstraintList()
    return model, [request.param(model, i) for i in model.centers]


def bound_and_types(model, whole=True):
    reading, run = ModelReading.of(model), Run(RunOptions.checked(1e5))
    bound = CenterStrategy(reading.program, reading.instance, Findings(run), None, True)._row_bound
    assert (bound.uses == Use.WHOLE).all() or not whole
    box = bound._first_box(run)
    return bound, RowTypes(bound.program, bound.rows, bound.ground, box, None).types(box)


def test_overtime_in_tiers_is_one_convex_cost(loaded):
    model, loads = loaded
    model.hours = pyo.Var(model.centers, [2, 5], bounds=(0, 1))
    with_rows(model, *((5 + sum(model.hours[i, :]) - loads[i]) / (3 + i) >= 0 for i in range(3)))
    model.objective.expr += sum(rate * hours for (_, rate), hours in model.hours.items())
    (only,) = bound_and_types(model)[1]
    ((amounts, _, most, overtime),) = only.further_loads
    assert (only.centers, amounts.tolist(), most) == ((0, 1, 2), LOADS, 7)
    assert np.array(overtime) == pytest.approx(np.array([[5, 2], [6, 3]]), 1e-4)


def test_a_fixed_charge_on_some_centers_gives_them_alternatives(loaded):
    model, loads = loaded
    model.large = pyo.Var([0, 2], domain=pyo.Binary)
    with_rows(model, *(-(7.0**i) * (loads[i] - 4 - 1e6 * model.large[i]) >= 0 for i in (0, 2)))
    model.objective.expr += 3 * sum(model.large.values())
    found = [
        (one.centers, one.capacity, round(one.fixed_cost, 3)) for one in bound_and_types(model)[1]
    ]
    assert found == [((0, 2), 4, 0), ((0, 2), np.inf, 3), ((1,), np.inf, 0)]


def test_a_balance_of_all_pairs_has_two_shared_variables(loaded):
    model, loads = loaded
    with_rows(model, *(first - second <= 2 for first, second in itertools.permutations(loads, 2)))
    bound, (only,) = bound_and_types(model)
    assert len(bound.rows.shared) == 2
    assert (only.min_load, only.capacity) == (4, 8)  # the mean lies between the two


@pytest.mark.parametrize("seed", range(20))
def test_hinges_add_up_to_the_highest_line(seed):
    rng = np.random.default_rng(seed)
    slopes, heights = rng.integers(-3, 4, (2, 1 + seed % 6)) * 1.0
    least, rising, falling = LoadCost.of_lines(slopes, heights, -1.0, 2.0)
    for carried in np.linspace(-1, 2, 13):
        sides = (rising, carried), (falling, -carried)
        paid = sum(rate * max(at - level, 0) for hinges, at in sides for level, rate in hinges)
        assert least + paid == pytest.approx((heights + slopes * carried).max())


def test_rounding_in_the_elimination_bars_no_point():
    rng = np.random.default_rng(4)
    model = mip_model(Instance(rng.random((60, 2)), 2), pair_cuts=False)
    model.x = pyo.Var(model.centers, range(3))
    mixes, amounts = rng.uniform(1, 2, (3, 3)), rng.uniform(1, 2, (3, 60)).tolist()
    with_rows(  # x is free, so any loads can be met
        model,
        *(
            sum(mix[c] * model.x[i, c] for c in range(3)) == load(model, i, loads)
            for i in model.centers
            for mix, loads in zip(mixes, amounts, strict=True)
        ),
    )
    model.objective.expr += sum(model.x.values())
    assert all((one.limits > 0).all() for one in bound_and_types(model, whole=False)[1])


def test_every_box_searches_the_places_to_which_a_shared_variable_can_push_a_center():
    model = mip_model(random_instance(0, n=9, k=3), pair_cuts=False)
    model.short = pyo.Var(bounds=(0, None))
    with_rows(model, *(model.V[i, 0] >= 1.2 - model.short for i in model.centers))
    model.objective.expr += model.short
    (only,) = bound_and_types(model)[1]
    assert only.half_spaces is not None  # without them, the pricing keeps to the points' box
    assert only.high[0] > 1.2


def test_a_charge_on_two_loads_is_not_overstated_in_a_smaller_box():
    model = mip_model(random_instance(0, n=9, k=3), pair_cuts=False)
    model.fee, model.free = pyo.Var(model.centers, bounds=(0, None)), pyo.Var(bounds=(0, None))
    rows = [model.fee[i] >= 50 + load(model, i, [1] * 9) for i in range(3)]
    for rate, i in itertools.product((1, 2), range(3)):
        rows.append(model.fee[i] >= rate * (load(model, i, LOADS) - rate) - model.free)
    with_rows(model, *rows).objective.expr += sum(model.fee.values()) + model.free
    bound, budget = bound_and_types(model)[0], Run(RunOptions.checked(1e5))
    lower, upper = bound._first_box(budget)
    types_of = RowTypes(bound.program, bound.rows, bound.ground, (lower, upper), None)
    upper[bound.rows.shared] = 0
    (only,) = types_of.types((lower, upper))
    paid = types_of.constant / 3 + bound.ground.factor * most_own_cost(only)
    assert paid <= 50 + 9  # what a centre pays for serving all the points


@pytest.mark.parametrize("seed", range(3))
def test_a_redundant_equation_leaves_no_row_of_rounding_errors(seed):
    rng = np.random.default_rng(seed)
    model = mip_model(Instance(rng.random((9, 2)), 2), pair_cuts=False)
    model.x = pyo.Var(range(3))
    terms = rng.uniform(1, 2, (3, 3 + 9))
    terms[1] = terms[0] + 1e-4 * terms[1]
    terms = np.vstack([terms, rng.uniform(1, 2, 3) @ terms + 1e4 * (terms[1] - terms[0])]).tolist()
    with_rows(  # x is free, so any loads can be met
        model,
        *(sum(row[c] * model.x[c] for c in range(3)) == load(model, 0, row[3:]) for row in terms),
    )
    assert Inequalities.of(ModelReading.of(model).program).matrix.shape[0] == 0


@pytest.mark.parametrize(("seconds", "rows"), [(1e5, [[1, 0, -5], [-1, 0, 1]]), (0, [[-1, 0, 1]])])
def test_at_a_limit_the_elimination_drops_the_rows_that_it_has_not_reached(seconds, rows):
    matrix = sparse.csr_array([[1.0, -1, -3], [-1, 0, 1]])  # 1 ≤ x ≤ 3 + y, with y from 0 to 2
    cost, lower, upper = np.zeros(2), np.zeros(2), np.array([9.0, 2])
    found = eliminated(matrix, np.array([1]), cost, lower, upper, Run(RunOptions.checked(seconds)))
    with_x = found.matrix.toarray()[found.matrix.toarray()[:, 0] != 0]
    assert sorted(with_x.round(9).tolist()) == sorted(rows)
    assert found.exact == bool(seconds)


def test_a_center_without_an_open_column_is_suggested_at_a_point():
    cloud = SimpleNamespace(points=np.array([[1.0, 2]]), sphere=False, to_centers=lambda at: at)
    types, column = [CenterType((0,)), CenterType((1,))], np.array([[5.0, 5, 0]])
    fractional = Fractional(cloud, types, [], column, np.ones(1), sparse.csr_array((1, 1)), None)
    assert fractional.rounded(np.random.default_rng(0)).tolist() == [[5, 5], [1, 2]]
