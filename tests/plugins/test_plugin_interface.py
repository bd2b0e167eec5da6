"""Options, statuses and registration, in both of Pyomo's factories and in `pyomo solve`."""

import io
import json
import signal
import subprocess
import sys
from pathlib import Path

import pyomo.environ as pyo
import pytest
from model_checks import random_instance, violations
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.common.util import NoOptimalSolutionError

from mflp_models import InputError, mip_model, relaxation_model
from mflp_solvers import solve

INSTANCE = random_instance(0, n=30, k=5)
both_factories = pytest.mark.parametrize("factory", [pyo.SolverFactory, SolverFactory])


@pytest.fixture
def model():
    return mip_model(INSTANCE, "socp", pair_cuts=False)


def cost_with(solver, model, **keywords):
    solver.solve(model, **keywords)
    return pytest.approx(pyo.value(model.objective))


@both_factories
def test_options_reach_the_method_however_they_are_given_and_do_not_linger(factory, model):
    options = {"method": "dca-paper", "iterations": 3, "rho": 0.5}
    wanted, default = solve(INSTANCE, **options).cost, solve(INSTANCE, "dca").cost
    assert wanted != pytest.approx(default)
    solver = factory("mflp_dca")
    assert cost_with(solver, model, **options) == wanted
    assert cost_with(solver, model, options=options) == wanted
    assert cost_with(solver, model, solver_options=options) == wanted
    assert cost_with(solver, model, options=options | {"rho": 9}, rho=0.5) == wanted
    assert cost_with(solver, model) == default
    assert cost_with(factory("mflp_dca", **options), model) == wanted
    assert cost_with(factory("mflp_dca", options=options), model) == wanted
    solver.config.method, solver.config.iterations = "dca-paper", 3
    solver.config.solver_options["rho"] = 0.5
    assert cost_with(solver, model) == wanted


def test_the_older_ways_to_give_options_work(model):
    wanted = solve(INSTANCE, "cooper", seed=4, iterations=1).cost
    solver = pyo.SolverFactory("mflp_dca", iterations=1)
    assert cost_with(solver, model, options="method=cooper seed=4", keepfiles=True) == wanted
    solver.options["method"], solver.options["seed"] = "cooper", 4
    assert cost_with(solver, model) == wanted
    assert cost_with(solver, model, seed=0) != wanted


@both_factories
@pytest.mark.parametrize(
    "option",
    [{"sead": 1}, {"seed": -1}, {"time_limit": "soon"}, {"method": "exact"}, {"start": [0]}],
    ids=str,
)
def test_a_bad_option_is_refused_by_name(factory, option, model):
    for keywords in (option, {"options": option}):
        with pytest.raises(InputError, match=next(iter(option))):
            factory("mflp_dca").solve(model, **keywords)


@both_factories
@pytest.mark.parametrize(("plugin", "optimal"), [("mflp_dca", False), ("mflp_exact", True)])
def test_pyomos_own_check_accepts_only_a_proof(factory, plugin, optimal, model):
    assert factory(plugin).available()
    assert pyo.check_optimal_termination(factory(plugin).solve(model)) == optimal


def test_the_older_results_say_feasible_and_carry_the_bounds(model):
    results = pyo.SolverFactory("mflp_dca").solve(model)
    assert results.solver.termination_condition == pyo.TerminationCondition.feasible
    assert results.problem.lower_bound == -float("inf")
    assert results.problem.upper_bound == pytest.approx(results.solver.cost)
    problem = pyo.SolverFactory("mflp_exact").solve(model, gap=0.01).problem
    assert 0.99 * problem.upper_bound <= problem.lower_bound <= problem.upper_bound


def test_the_older_results_have_timing_info(model):
    results = pyo.SolverFactory("mflp_dca").solve(model)
    assert results.timing_info["wall_time"] == results.solver.time
    assert results.timing_info["start_timestamp"].tzinfo is not None


@both_factories
def test_an_exception_for_a_heuristic_comes_only_on_request(factory, model):
    with pytest.raises(NoOptimalSolutionError):
        factory("mflp_dca").solve(model, raise_exception_on_nonoptimal_result=True)


@pytest.mark.parametrize("plugin", ["mflp_dca", "mflp_exact"])
@pytest.mark.parametrize("build", [mip_model, relaxation_model])
def test_a_time_limit_still_loads_a_feasible_solution(plugin, build, caplog):
    model = build(INSTANCE)
    results = pyo.SolverFactory(plugin).solve(model, timelimit=0)
    assert results.solver.termination_condition == pyo.TerminationCondition.maxTimeLimit
    assert violations(model) == []
    results = SolverFactory(plugin).solve(model, time_limit=0)
    assert results.termination_condition == TerminationCondition.maxTimeLimit
    assert "WARNING" not in caplog.text


@pytest.mark.parametrize("build", [mip_model, relaxation_model])
def test_ctrl_c_loads_the_best_solution_so_far(build):
    class Interrupter(io.StringIO):
        def write(self, line):
            if " s  cost" in line and " s  cost" not in self.getvalue():
                signal.raise_signal(signal.SIGINT)
            return super().write(line)

    model = build(INSTANCE)
    results = SolverFactory("mflp_exact").solve(model, tee=Interrupter())
    assert results.termination_condition == TerminationCondition.interrupted
    assert violations(model) == []


@both_factories
def test_only_tee_prints(factory, model, capsys):
    solver = factory("mflp_dca")
    solver.solve(model, tee=True)
    assert (
        f"mflp_dca: feasible; objective {pyo.value(model.objective):.10g}"
        in capsys.readouterr().out
    )
    solver.solve(model)
    assert capsys.readouterr().out == ""


def test_the_log_goes_to_a_logfile(model, tmp_path):
    pyo.SolverFactory("mflp_dca").solve(model, logfile=tmp_path / "run.log")
    assert "mflp_dca: feasible" in (tmp_path / "run.log").read_text()


@both_factories
def test_loading_can_wait(factory, model):
    results = factory("mflp_dca").solve(model, load_solutions=False)
    assert all(variable.value is None for variable in model.component_data_objects(pyo.Var))
    if factory is SolverFactory:
        results.solution_loader.load_vars()
    else:
        assert str(results.solution.status) == "feasible"
        model.solutions.load_from(results)
    assert violations(model) == []


def test_pyomo_solve_finds_the_plugin_and_passes_options(tmp_path):
    (tmp_path / "plan.py").write_text(
        "from mflp_models import mip_model, read_instance\n"
        "model = mip_model(read_instance('paper14', k=2))\n"
    )
    command = [Path(sys.executable).with_name("pyomo"), "solve", "--solver=mflp_dca", "plan.py"]
    flags = ["--solver-options=method=cooper seed=1", "--stream-solver", "--results-format=json"]
    done = subprocess.run([*command, *flags], cwd=tmp_path, capture_output=True, text=True)
    assert "cooper on Instance" in done.stdout, done.stdout + done.stderr
    results = json.loads((tmp_path / "results.json").read_text())
    assert results["Solver"][0]["Termination condition"] == "feasible"
    solution = results["Solution"][1]
    assert solution["Objective"]["objective"]["Value"] == pytest.approx(22.1352, abs=1e-4)
    assert "V[1,0]" in solution["Variable"]


def test_pyomo_solve_writes_results_yml_even_without_a_solution_or_pyyaml(tmp_path):
    (tmp_path / "yaml.py").write_text("raise ImportError")
    (tmp_path / "plan.py").write_text(
        "from mflp_models import mip_model, read_instance\n"
        "model = mip_model(read_instance('paper14', k=2).replace(capacity=3))\n"
    )
    command = [sys.executable, "-m", "pyomo.scripting.pyomo_main", "solve", "--solver=mflp_dca"]
    done = subprocess.run([*command, "plan.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "Termination condition: infeasible" in (tmp_path / "results.yml").read_text()
    assert not (tmp_path / "results.json").exists()


@pytest.mark.parametrize(
    ("module", "name"),
    [("contrib.solver.common.base", "LegacySolverWrapper"), ("repn", "generate_standard_repn")],
)
def test_a_name_that_pyomo_has_moved_makes_only_the_plugins_fail(module, name):
    code = f"""
import pyomo.environ as pyo, pyomo.{module} as module, pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.scripting.pyomo_main import main
del module.{name}
import mflp_solvers, mflp_models
assert callable(mflp_solvers.solve)
model = mflp_models.mip_model(mflp_models.Instance([0, 1, 5], 2))
for factory in (pyo.SolverFactory, SolverFactory):
    with pytest.raises(ImportError, match="mflp_exact does not work with Pyomo.*{name}"):
        factory("mflp_exact").solve(model)
main(["--version"])
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.startswith("Pyomo ")


OURS = "from mflp_solvers import solve"
NEWER = "from pyomo.contrib.solver.common.factory import SolverFactory as newer"


@pytest.mark.parametrize(
    "imports",
    [
        f"{OURS}; assert 'pyomo' not in sys.modules; import pyomo.environ; {NEWER}",
        f"{NEWER}; import mflp_solvers",
    ],
)
def test_either_order_of_imports_registers_the_plugins(imports):
    check = "assert all(f(n).name == n for f in (older, newer) for n in ('mflp_dca', 'mflp_exact'))"
    code = f"import sys; {imports}; from pyomo.opt import SolverFactory as older; {check}"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
