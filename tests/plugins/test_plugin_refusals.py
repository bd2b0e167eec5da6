"""Every change to a model is honoured or refused by name."""

import re

import pyomo.environ as pyo
import pytest
from model_checks import fix_center, random_instance, violations

import mflp_solvers  # noqa: F401  (registers the plugins)
from mflp_models import InputError, mip_model, relaxation_model


def add(name, make):
    return lambda model: model.add_component(name, make(model))


def add_block(model):
    model.extra = pyo.Block()
    model.extra.cap = pyo.Constraint(expr=model.V[0, 0] <= 0.1)


def replace_objective(model):
    model.objective.deactivate()
    model.other = pyo.Objective(expr=model.V[0, 0])


def replace_weights(model):
    model.del_component("weight")
    model.weight = pyo.Param(model.points, initialize=2, mutable=True)


def rename_shares(model):
    shares = model.U
    model.del_component(shares)
    model.shares = shares


def scale_objective(model):
    model.objective.expr *= 2


def square_objective(model):
    model.objective.expr += model.V[0, 0] ** 2


def change_domain(model):
    model.U[1, 2].domain = pyo.UnitInterval if model.U[1, 2].is_binary() else pyo.Binary


def add_row(make):
    return add("row", lambda m: pyo.Constraint(expr=make(m)))


CHANGES = [
    ("constraint row cannot be used: it is not linear", add_row(lambda m: m.V[0, 0] ** 2 <= 1)),
    ("row cannot be used: it is not linear", add_row(lambda m: m.U[0, 0] * m.V[0, 0] <= 1)),
    ("row cannot be used: a coefficient", add_row(lambda m: float("inf") * m.U[0, 0] <= 1)),
    ("constraint sos was added", add("sos", lambda m: pyo.SOSConstraint(var=m.U, sos=1))),
    ("rule was added", add("rule", lambda m: pyo.LogicalConstraint(expr=pyo.BooleanVar()))),
    ("size is neither continuous nor", add("size", lambda m: pyo.Var(domain={1, 2, 5}))),
    ("served_once[3] was deactivated", lambda m: m.served_once[3].deactivate()),
    ("served_once[3] was deactivated, removed", lambda m: m.served_once.__delitem__(3)),
    ("served_once was deactivated", lambda m: m.served_once.deactivate()),
    ("served_once was deactivated, removed", lambda m: m.del_component("served_once")),
    ("served_once[0] changed", lambda m: m.served_once[0].set_value(m.U[0, 0] == 1)),
    ("domain of variable V[0,0] changed", lambda m: setattr(m.V[0, 0], "domain", pyo.Integers)),
    ("domain of variable U[1,2] changed", change_domain),
    ("U[1,4] is fixed at 2", lambda m: m.U[1, 4].fix(2, skip_validation=True)),
    ("V[0,0] is fixed without a finite value", lambda m: m.V[0, :].fix()),
    ("V[1,:] is fixed at [50.0, 50.0]", lambda m: fix_center(m, 1, (50, 50))),
    ("objective objective changed", lambda m: setattr(m.objective, "sense", pyo.maximize)),
    ("objective and other are both active", add("other", lambda m: pyo.Objective(expr=0))),
    ("no objective is active", lambda m: m.objective.deactivate()),
    ("parameter weight was deactivated, removed or replaced", replace_weights),
    ("variable U was deactivated, removed or replaced", rename_shares),
    ("all weights are zero", lambda m: m.weight.store_values(0)),
]


def assert_refused(model, words, plugin="mflp_dca"):
    with pytest.raises(InputError, match=re.escape(words)):
        pyo.SolverFactory(plugin).solve(model)
    assert all(center.fixed or center.value is None for center in model.V.values())


@pytest.mark.parametrize("build", [mip_model, relaxation_model])
@pytest.mark.parametrize(("words", "change"), CHANGES, ids=[words for words, _ in CHANGES])
def test_a_change_to_either_model_is_refused_by_name(build, words, change):
    model = build(random_instance(0))
    change(model)
    assert_refused(model, words)
    assert_refused(model, words, "mflp_exact")


@pytest.mark.parametrize(
    ("build", "words", "change"),
    [
        (mip_model, "cone.along was deactivated", lambda m: m.cone.deactivate()),
        (mip_model, "Z[2,0] is fixed", lambda m: m.Z[2, 0].fix(0)),
        (mip_model, "Z[2,0] is internal", add_row(lambda m: m.Z[2, 0] <= 1)),
        (mip_model, "variable X[0,0] changed, but it is internal", lambda m: m.X[0, 0].setub(1)),
        (mip_model, "distance[1] changed", lambda m: m.distance[1].set_value(0)),
        (mip_model, "objective objective cannot be used", square_objective),
        (relaxation_model, "objective other was added", replace_objective),
        (relaxation_model, "objective objective changed", scale_objective),
        (relaxation_model, "variable open was added", add("open", lambda m: pyo.Var(m.centers))),
        (mip_model, "X[0,0] changed", lambda m: m.X[0, 0].setub(99)),
        (
            mip_model,
            "U[0,0] changed",
            pyo.TransformationFactory("core.relax_integer_vars").apply_to,
        ),
        (relaxation_model, "ball[1] was deactivated", lambda m: m.ball[1].deactivate()),
        (relaxation_model, "distance[0,1]", lambda m: m.smoothed_distance[0, 1].set_value(0)),
        (relaxation_model, "model.mu", lambda m: m.mu.set_value(float("inf"))),
    ],
)
def test_a_change_to_one_models_own_parts_is_refused_by_name(build, words, change):
    model = build(random_instance(0))
    change(model)
    assert_refused(model, words)


def test_a_fixed_centre_is_refused_where_symmetry_is_broken():
    model = mip_model(random_instance(0), break_symmetry=True)
    fix_center(model, 1, (0.5, 0.5))
    assert_refused(model, "constraint symmetry")


def test_a_foreign_model_is_refused_even_if_it_holds_one_of_ours():
    model = pyo.ConcreteModel(name="plant")
    model.V = pyo.Var()
    model.inner = mip_model(random_instance(0))
    assert_refused(model, "model plant was not built by mip_model or relaxation_model")


@pytest.mark.parametrize("build", [mip_model, relaxation_model])
def test_what_leaves_the_problem_as_it_was_is_accepted(build):
    model = build(random_instance(0))
    add_block(model)
    model.extra.slack = pyo.Var()
    model.extra.slack.fix(3)
    model.extra.deactivate()
    model.served = pyo.Expression(expr=sum(model.U[0, :]))
    model.first = pyo.Reference(model.U[0, :])
    model.rows = pyo.Reference(model.served_once)
    model.cuts = pyo.ConstraintList()
    model.limit = pyo.Param(initialize=3, mutable=True)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.served_once.deactivate()
    model.served_once.activate()
    assert pyo.check_optimal_termination(pyo.SolverFactory("mflp_exact").solve(model))
    assert violations(model) == []
    model.cuts.add(model.served**2 <= model.limit)
    with pytest.raises(InputError, match=r"constraint cuts\[1\] cannot be used"):
        pyo.SolverFactory("mflp_dca").solve(model)


def test_mflp_exact_refuses_rows_on_the_relaxation():
    model = relaxation_model(random_instance(0))
    add_block(model)
    assert_refused(model, "extra.cap was added", "mflp_exact")


def test_a_built_in_capacity_may_not_be_edited():
    model = mip_model(random_instance(0).replace(capacity=12))
    model.capacity[1].set_value(model.capacity[1].body <= 99)
    assert_refused(model, "constraint capacity[1] changed")
