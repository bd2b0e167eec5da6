"""The plugins for `pyomo.environ.SolverFactory` and `pyomo solve`.

Pyomo's own wrapper calls any finished run optimal, takes only its own keywords, and keeps one
call's options for the next. So `solve` is replaced here.
"""

import ast
import math
import shlex
from collections.abc import Mapping
from typing import Any

from pyomo.common.gc_manager import PauseGC
from pyomo.contrib.solver.common.base import LegacySolverWrapper
from pyomo.contrib.solver.common.results import Results, SolutionStatus
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import SolutionStatus as LegacySolutionStatus
from pyomo.opt import SolverResults, SolverStatus, TerminationCondition

from mflp_models.errors import InputError
from mflp_models.files import write_atomically

from .solver import DcaSolver, ExactSolver

# These steer the files that other solvers read and write. The plugins have none.
_FILE_KEYWORDS = ("keepfiles", "solnfile", "file_determinism")


class _Legacy(LegacySolverWrapper):
    def solve(
        self,
        model: Any,
        *,
        load_solutions: bool | None = None,
        options: Mapping[str, Any] | str | None = None,
        options_string: str = "",
        logfile: str | None = None,
        report_timing: bool = False,
        suffixes: Any = None,
        **keywords: Any,
    ) -> SolverResults:
        """Solve the model as it stands now. Options given here last for this call only."""
        if suffixes:
            raise InputError(f"{self.name} has no suffixes, but {suffixes} were asked for")
        for name in _FILE_KEYWORDS:
            keywords.pop(name, None)
        options = _as_dictionary(options_string) | _as_dictionary(options)
        results = super(LegacySolverWrapper, self).solve(
            model, options=options, load_solutions=load_solutions, **keywords
        )
        if logfile:
            write_atomically(logfile, results.solver_log)
        if report_timing:
            print(f"{results.timing_info.wall_time:6.2f} seconds required for {self.name}")
        with PauseGC():
            return self._as_legacy(model, results)

    def set_options(self, options: Mapping[str, Any] | str) -> None:
        """Keep options for every later call. `pyomo solve` passes them as "seed=1 gap=0.01"."""
        for name, value in _as_dictionary(options).items():
            if value is not None:
                self.options[name] = value

    def warm_start_capable(self) -> bool:
        return True

    def _as_legacy(self, model: Any, results: Results) -> SolverResults:
        legacy, solution = self._map_results(model, results)
        solver = legacy.solver
        solver.name, solver.time = self.name, results.timing_info.wall_time
        solver.cost, solver.message = results.extra_info.cost, results.extra_info.message
        if history := results.extra_info.history:
            solver.history = [step.objective for step in history]
        legacy.timing_info = results.timing_info.value()
        if legacy.problem.lower_bound is None:
            legacy.problem.lower_bound = -math.inf
        if legacy.problem.upper_bound is None:
            legacy.problem.upper_bound = math.inf
        if results.incumbent_objective is None:
            # With a status of error, `pyomo solve` would end in a traceback and write no results.
            solver.status = SolverStatus.warning
            if results.solver_config.load_solutions:
                model.solutions.clear()
            return legacy
        if results.solution_status != SolutionStatus.optimal:
            solution.status = LegacySolutionStatus.feasible
            if solver.termination_condition == TerminationCondition.optimal:
                solver.termination_condition = TerminationCondition.feasible

        symbols = legacy._smap = SymbolMap()
        values = results.solution_loader.get_vars()
        names = [f"x{number}" for number in range(len(values))]
        symbols.addSymbols(zip(values.keys(), names, strict=True))
        solution.variable.update(
            (name, {"Value": value}) for name, value in zip(names, values.values(), strict=True)
        )
        legacy.solution.insert(solution)
        if results.solver_config.load_solutions:
            # `pyomo solve` reports what is in `model.solutions`. Loading warns unless all is ok.
            status, solver.status = solver.status, SolverStatus.ok
            model.solutions.load_from(legacy)
            legacy.solution.clear()
            solver.status = status
        return legacy


class LegacyDcaSolver(_Legacy, DcaSolver):
    """`mflp_dca`, with results of the older kind."""


class LegacyExactSolver(_Legacy, ExactSolver):
    """`mflp_exact`, with results of the older kind."""


def _as_dictionary(options: Mapping[str, Any] | str | None) -> dict[str, Any]:
    if not isinstance(options, str):
        if not isinstance(options, Mapping | None):
            raise InputError(f"options must be a dictionary or a string, not {options!r}")
        return dict(options or {})
    parsed = {}
    for setting in shlex.split(options):
        name, equals, text = setting.partition("=")
        if not equals:
            raise InputError(f"options must be written as name=value, not {setting!r}")
        try:
            parsed[name] = ast.literal_eval(text)
        except (ValueError, SyntaxError):
            parsed[name] = text
    return parsed
