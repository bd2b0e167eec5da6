import itertools
import math
import signal
import threading

import numpy as np
import pyomo.environ as pyo
import pytest

from mflp_solvers.core.compiled_model import CompiledModel, NotLinear
from mflp_solvers.core.highs import LinearProgram
from mflp_solvers.core.options import RunOptions
from mflp_solvers.core.run import Run


def a_run(time_limit=600):
    return Run(RunOptions.checked(time_limit))


def knapsacks(seed, items=12, rows=3, **settings):
    rng = np.random.default_rng(seed)
    sizes = rng.uniform(1, 10, (rows, items))
    cost, room = -sizes.sum(axis=0) - rng.random(items), sizes.sum(axis=1) / 2
    program = LinearProgram(cost, sizes, row_upper=room, upper=1, integer=True, **settings)
    return program, cost, sizes, room


def enumerated(cost, sizes, room):
    choices = np.array(list(itertools.product([0, 1], repeat=len(cost))))
    return (choices @ cost)[(choices @ sizes.T <= room).all(axis=1)].min()


def test_an_lp_gives_its_duals_and_follows_each_change():
    program = LinearProgram([1, 2], [[1, 1]], 3, upper=[2, 9], offset=10)
    answer = program.solve(a_run())
    assert (answer.status, answer.objective, answer.bound) == ("optimal", 14, 14)
    assert answer.values.tolist() == [2, 1]
    assert answer.row_duals.tolist() == [2]
    program.set_bounds([1, 0], 0, [9, 1])
    assert program.solve(a_run()).objective == 15
    program.set_costs(1, 4)
    assert program.solve(a_run()).objective == 19
    program.add_rows([[1, 0]], -math.inf, 0.5)
    assert program.solve(a_run()).objective == 20.5
    program.add_rows([[0, 1]], 99, 99)
    assert program.solve(a_run()).status == "infeasible"


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("gap", [0, 0.05])
def test_a_mip_and_all_its_bounds_agree_with_enumeration(seed, gap):
    program, *data = knapsacks(seed, offset=5)
    best, bounds, solutions = enumerated(*data) + 5, [], []
    answer = program.solve(a_run(), gap=gap, on_bound=bounds.append, on_solution=solutions.append)
    assert answer.status == "optimal"
    assert bounds == sorted(bounds)
    assert answer.bound <= bounds[-1] <= best + 1e-9
    assert answer.objective == pytest.approx(best, rel=gap + 1e-9)
    assert solutions[-1] == pytest.approx(answer.values)


@pytest.mark.parametrize("start", [None, 0])
def test_a_cutoff_is_neither_infeasibility_nor_a_higher_bound(start):
    program, *data = knapsacks(0)
    best = enumerated(*data)
    answer = program.solve(a_run(), cutoff=best - 0.5, start=start)
    assert (answer.status, answer.bound) == ("cutoff", best - 0.5)
    assert program.solve(a_run(), cutoff=best + 0.5).objective == pytest.approx(best)


def test_a_node_limit_keeps_the_start():
    program, cost, *_ = knapsacks(0, items=60, rows=8)
    start = np.arange(60) < 5
    answer = program.solve(a_run(), start=start, nodes=0)
    assert (answer.status, answer.stop_reason) == ("stopped", "iteration_limit")
    assert answer.bound < answer.objective <= cost @ start + 1e-9


@pytest.mark.parametrize("integer", [False, True])
def test_infeasible_unbounded_and_refused_models_are_told_apart(integer):
    def status(cost, entry, *rows):
        return LinearProgram([cost], [[entry]], *rows, integer=integer).solve(a_run()).status

    assert status(1, 1, -2, -1) == "infeasible"
    assert status(-1, 1, 0) == "unbounded"
    assert status(1, 1e300, 1) == "failed"


def test_a_model_without_columns_is_judged_by_its_rows():
    assert LinearProgram([], np.empty((1, 0)), 0, 1, offset=2).solve(a_run()).objective == 2
    assert LinearProgram([], np.empty((1, 0)), 1, 1).solve(a_run()).status == "infeasible"


@pytest.mark.parametrize("integer", [False, True])
def test_time_spent_on_earlier_solves_does_not_count(integer, monkeypatch):
    rng = np.random.default_rng(0)
    program = LinearProgram(-rng.random(8), rng.random((8, 8)), 0, 5, integer=integer)
    run = a_run()
    monkeypatch.setattr(run, "remaining", lambda: 0.25)
    statuses = []
    while program._highs.getRunTime() < 0.6:
        program.set_costs(range(8), -rng.random(8))
        statuses.append(program.solve(run).status)
    assert "optimal" in statuses[-2:]


def test_an_option_that_highs_lacks_is_skipped():
    program, *data = knapsacks(0, tuning={"no_such_option": True})
    assert program.solve(a_run()).objective == pytest.approx(enumerated(*data))


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
@pytest.mark.parametrize("listener", ["on_solution", "on_bound"])
def test_what_a_listener_raises_reaches_the_caller(error, listener):
    def fail(_):
        raise error

    threads = threading.active_count()
    with pytest.raises(error):
        knapsacks(0, items=90, rows=20)[0].solve(a_run(), **{listener: fail})
    assert threading.active_count() == threads


def test_a_listener_runs_on_the_callers_thread_may_use_highs_and_may_stop_it():
    seen = []

    def listen(_):
        seen.append((threading.current_thread(), knapsacks(1)[0].solve(a_run()).status))
        return True

    answer = knapsacks(0, items=90, rows=20)[0].solve(a_run(), on_solution=listen)
    assert seen == [(threading.current_thread(), "optimal")]
    assert (answer.status, answer.stop_reason) == ("stopped", "converged")


def test_ctrl_c_and_the_time_limit_stop_it():
    program = knapsacks(0, items=90, rows=20)[0]
    with a_run().active() as run:
        answer = program.solve(
            run, on_solution=lambda _: run.stop_reason() or signal.raise_signal(signal.SIGINT)
        )
    assert (answer.stop_reason, answer.values is None) == ("interrupted", False)
    assert program.solve(a_run(0.05)).stop_reason == "time_limit"


def test_a_pyomo_model_compiles_with_its_constants_and_fixed_variables():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(domain=pyo.NonNegativeIntegers)
    model.y = pyo.Var(bounds=(0, 1))
    model.z = pyo.Var(initialize=2)
    model.gain = pyo.Objective(expr=3 * model.x + model.y + 7, sense=pyo.maximize)
    model.room = pyo.Constraint(expr=(0, model.z * model.x + model.y + 1, 6.5))
    model.least = pyo.Constraint(expr=model.z >= 2)
    with pytest.raises(NotLinear, match="room"):
        CompiledModel(model)
    model.z.fix()
    compiled = CompiledModel(model)
    answer = compiled.program.solve(a_run(), start=compiled.start([(model.x, 1)]))
    compiled.load(answer.values)
    assert (answer.objective, model.x.value, model.y.value) == (-14, 2, 1)
    assert compiled.columns([model.y, model.z]).tolist() == [1, -1]
    assert CompiledModel(model, relax=True).program.solve(a_run()).objective == -15.25
    model.z.fix(1)
    assert CompiledModel(model).program.solve(a_run()).status == "infeasible"
