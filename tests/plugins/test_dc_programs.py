"""`dc_objective` runs the paper's Algorithm 2 on a model of one's own."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.gdp import Disjunction
from scipy.optimize import minimize

from mflp_models import InputError, InputWarning, Instance, dc_objective, relaxation_model
from mflp_solvers.methods.dca import examples
from mflp_solvers.plugins.differentiation import Differentiable


def two_variables(x=0.0, y=0.0, **bounds):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(initialize=x, **bounds), pyo.Var(initialize=y, **bounds)
    return model


def run(model, **options):
    solver = SolverFactory("mflp_dca")
    return solver.solve(model, raise_exception_on_nonoptimal_result=False, **options)


def iterates(results):
    return np.array([list(step.x.values()) for step in results.extra_info.history])


def test_example_3_3_takes_the_papers_steps():
    m = two_variables()
    m.objective = dc_objective(m.x**4, 2 * m.x**2 - 2 * m.x + 3)
    results = run(m)
    assert iterates(results)[:8, 0] == pytest.approx(examples.quartic_by_dca(7), abs=1e-6)
    assert m.x.value == pytest.approx(np.roots([4, 0, -4, 2]).real.min(), abs=1e-6)
    assert (results.solution_status.name, results.objective_bound) == ("feasible", None)


@pytest.mark.parametrize("start", [(-2, 2), (0.3, -3)])
def test_example_3_4_ends_in_the_well_that_it_starts_over(start):
    m = two_variables(*start)
    m.objective = dc_objective(m.x**4 + m.y**2, 2 * m.x**2 + abs(m.y))
    results = pyo.SolverFactory("mflp_dca").solve(clone := m.clone())
    assert [clone.x.value, clone.y.value] == pytest.approx(np.sign(start) * (1, 0.5), abs=1e-6)
    assert results.solver.termination_condition == pyo.TerminationCondition.feasible


def test_a_quadratic_g_with_kinks_goes_to_highs_and_keeps_the_rows():
    m = two_variables(5, 5, bounds=(-4, 6))
    m.row = pyo.Constraint(expr=m.x + 2 * m.y <= 3)
    g = (m.x - 3) ** 2 + m.x * m.y + 2 * m.y**2 + 3 * abs(m.y - 0.5)
    m.objective = dc_objective(g, pyo.sqrt(m.x**2 + m.y**2))
    results = run(m)
    assert "HiGHS" in results.extra_info.message
    x, y = np.meshgrid(*[np.linspace(-4, 6, 1001)] * 2)
    f = (x - 3) ** 2 + x * y + 2 * y**2 + 3 * abs(y - 0.5) - np.hypot(x, y)
    assert pyo.value(m.objective) == pytest.approx(f[x + 2 * y <= 3 + 1e-9].min(), abs=1e-3)
    assert m.x.value + 2 * m.y.value <= 3 + 1e-8
    assert np.all(np.diff([step.objective for step in results.extra_info.history[1:]]) <= 1e-7)


def test_a_concave_function_over_a_polytope_ends_on_a_vertex():
    m = two_variables(0.2, 0.5, bounds=(0, 1))
    m.row = pyo.Constraint(expr=m.x + m.y == 1.5)
    m.objective = dc_objective(0, m.x**2 + m.y**2)
    run(m)
    assert (m.x.value, m.y.value) == pytest.approx((0.5, 1))


def test_a_step_that_rises_is_warned_of_and_the_best_point_is_kept():
    m = two_variables(1)
    m.objective = dc_objective(m.x**2, -5 * m.x**2)
    with pytest.warns(InputWarning, match="Step 1 raised the objective from 6 to 150"):
        run(m, iterations=4)
    assert m.x.value == 1


def test_rows_that_nothing_meets_and_a_fall_without_end():
    m = two_variables(bounds=(0, None))
    m.objective = dc_objective(m.x, 2 * m.x + m.y)
    assert "fall without end" in run(m).extra_info.message
    m.row = pyo.Constraint(expr=m.x + m.y <= -1)
    assert run(m).solution_status.name == "infeasible"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda m: setattr(m.x, "domain", pyo.Integers), "x is not continuous"),
        (lambda m: m.add_component("disc", pyo.Constraint(expr=m.x**2 <= 1)), "disc is not linear"),
        (lambda m: m.objective.set_value(m.objective.expr + m.y), "was changed"),
        (lambda m: m.add_component("more", pyo.Objective(expr=m.y)), "both active"),
    ],
)
def test_what_algorithm_2_cannot_keep_is_refused_by_name(change, words):
    m = two_variables()
    m.objective = dc_objective(m.x**2, abs(m.x))
    with pytest.raises(InputError, match="no bound for a dc_objective"):
        SolverFactory("mflp_exact").solve(m)
    change(m)
    with pytest.raises(InputError, match=words):
        run(m)


def test_slopes_agree_with_differences_and_exist_at_kinks():
    m = two_variables()
    f = pyo.exp(m.x) / (2 + pyo.cos(m.y)) - m.x**3 * pyo.log(m.y) + 2**m.y + abs(m.x - m.y)
    function, point = Differentiable(f, [m.x, m.y], "f"), np.array([-0.7, 1.3])
    rises = [function(point + step)[0] - function(point - step)[0] for step in 1e-6 * np.eye(2)]
    assert function(point)[1] == pytest.approx(np.divide(rises, 2e-6), rel=1e-6)
    kinked = Differentiable(abs(m.x) + pyo.sqrt(m.x**2 + m.y**2) + m.y, [m.x, m.y], "f")
    assert kinked(np.zeros(2))[1].tolist() == [0, 1]


def test_the_relaxation_takes_a_smooth_term_in_its_objective():
    points = np.array([[0, 0], [4, 0], [0, 3], [30, 30], [31, 30]])
    m = relaxation_model(Instance(points, 2))
    m.objective.expr += sum(0.02 * (m.V[i, 0] ** 2 + (m.V[i, 1] - 10) ** 2) for i in m.centers)
    results = run(m)

    def least(cluster):
        def cost(v):
            return np.linalg.norm(cluster - v, axis=1).sum() + 0.02 * np.sum((v - (0, 10)) ** 2)

        return minimize(cost, cluster.mean(axis=0), method="Nelder-Mead", tol=1e-10).fun

    assert results.incumbent_objective == pytest.approx(pyo.value(m.objective))
    assert pyo.value(m.objective) == pytest.approx(least(points[:3]) + least(points[3:]), 1e-4)
    with pytest.raises(InputError, match="objective"):
        SolverFactory("mflp_exact").solve(m)


def test_a_disjunction_is_refused():
    m = two_variables()
    m.objective = dc_objective(m.x**2, abs(m.x))
    m.apart = Disjunction(expr=[[m.x <= -3], [m.x >= 3]])
    with pytest.raises(InputError, match="apart is not a linear row"):
        run(m)


def test_bounds_that_cross_give_no_solution():
    m = two_variables()
    m.objective = dc_objective(m.x**2, abs(m.x))
    m.x.bounds = 2, 1
    results = SolverFactory("mflp_dca").solve(m, raise_exception_on_nonoptimal_result=False)
    assert results.incumbent_objective is None
