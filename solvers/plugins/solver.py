"""The plugins for the factory in `pyomo.contrib.solver`: their options and their results."""

import time
from collections.abc import Mapping
from datetime import UTC, datetime
from importlib import metadata
from typing import TYPE_CHECKING, Any, ClassVar

from pyomo.common.collections import ComponentMap
from pyomo.common.config import Bool, ConfigValue
from pyomo.contrib.solver.common.base import Availability, SolverBase
from pyomo.contrib.solver.common.config import SolverConfig
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.solution_loader import NoSolutionSolutionLoader, SolutionLoader
from pyomo.contrib.solver.common.util import NoOptimalSolutionError

from mflp_models.errors import InputError

from ..core.options import DEFAULT_GAP, RunOptions
from ..methods.table import METHODS
from .unavailable import incompatible

if TYPE_CHECKING:
    from .outcome import ModelOutcome

_SYNONYMS = {"timelimit": "time_limit", "gap": "rel_gap"}
_LIMITS = {
    "time_limit": TerminationCondition.maxTimeLimit,
    "iteration_limit": TerminationCondition.iterationLimit,
    "interrupted": TerminationCondition.interrupted,
}
_VERDICTS = {
    "infeasible": TerminationCondition.provenInfeasible,
    "unbounded": TerminationCondition.infeasibleOrUnbounded,
}


def _config() -> SolverConfig:
    config = SolverConfig()
    config.get("raise_exception_on_nonoptimal_result").set_default_value(False)
    config.raise_exception_on_nonoptimal_result = False
    for name, default, domain, description in (
        ("method", None, None, "The method of mflp that places the centres."),
        ("seed", 0, None, "The seed of the method's random choices."),
        ("iterations", None, None, "A budget in the method's own steps."),
        ("rel_gap", DEFAULT_GAP, None, "The proven relative gap at which a result is optimal."),
        ("warmstart", False, Bool, "Whether to start from the values of V, or else of U."),
    ):
        config.declare(name, ConfigValue(default, domain, description))
    return config


class Solver(SolverBase):
    """Solves a model of mflp's, or a modeller's own location model, with mflp's methods."""

    proves: ClassVar[bool]

    def __init__(self, **keywords: Any) -> None:
        given = _flattened(keywords)
        declared = {key: given.pop(key) for key in list(given) if key in (*self.CONFIG, "name")}
        super().__init__(**declared, solver_options=given)

    def available(self) -> Availability:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in metadata.version("mflp").split(".") if part.isdigit())

    def solve(self, model: Any, **keywords: Any) -> Results:
        """Solve the model as it stands now. Options given here last for this call only.

        Raises:
            InputError: for a bad option, or a change to the model that cannot be honoured.
        """
        try:
            from .request import Request
            from .solving import solve_model
        except (ImportError, AttributeError) as error:
            raise incompatible(self.name, error) from error

        began, timestamp = time.perf_counter(), datetime.now(UTC)
        config, parameters = self._configured(keywords)
        options = RunOptions.checked(
            config.time_limit,
            config.rel_gap,
            config.seed,
            config.threads or None,
            config.iterations,
        )
        lines: list[str] = []

        def log(line: str) -> None:
            lines.append(f"{line}\n")
            for stream in config.tee:
                stream.write(lines[-1])
                stream.flush()

        request = Request(config.method, self.proves, options, parameters, config.warmstart, log)
        outcome = solve_model(model, request)
        results = self._results(model, outcome, options.gap)
        log(f"{self.name}: {outcome.verdict or results.solution_status.name}; {outcome}")
        results.solver_config, results.solver_log = config, "".join(lines)
        optimal = results.solution_status == SolutionStatus.optimal
        if config.raise_exception_on_nonoptimal_result and not optimal:
            raise NoOptimalSolutionError()
        if config.load_solutions and outcome.values is not None:
            results.solution_loader.load_solution()
        results.timing_info.start_timestamp = timestamp
        results.timing_info.wall_time = time.perf_counter() - began
        return results

    def _results(self, model: Any, outcome: "ModelOutcome", gap: float) -> Results:
        results, ended = Results(), TerminationCondition
        if outcome.values is None:
            results.solution_status = (
                SolutionStatus.infeasible
                if outcome.verdict == "infeasible"
                else SolutionStatus.noSolution
            )
            condition = _VERDICTS.get(outcome.verdict or "") or _LIMITS.get(
                outcome.stop, ended.unknown
            )
            results.solution_loader = NoSolutionSolutionLoader(model, outcome.message)
        else:
            optimal = outcome.gap <= gap
            results.solution_status = SolutionStatus.optimal if optimal else SolutionStatus.feasible
            finished = ended.convergenceCriteriaSatisfied
            condition = finished if optimal else _LIMITS.get(outcome.stop, finished)
            results.incumbent_objective = outcome.sense * outcome.objective
            results.solution_loader = _Loader(model, outcome.values)
        results.termination_condition = condition
        results.objective_bound = None if outcome.bound is None else outcome.sense * outcome.bound
        results.solver_name, results.solver_version = self.name, self.version()
        info = results.extra_info
        info.history = tuple(outcome.history)
        info.cost, info.message, info.result = outcome.cost, outcome.message, outcome.result
        info.rows_used, info.rows_used_in_part, info.rows_left_out = outcome.rows
        return results

    def _configured(self, keywords: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
        """Return a copy of the configuration for one call, and the method's own parameters."""
        config, parameters = self.config(), {}
        kept = _flattened(self.config.solver_options.value())
        for name, value in (kept | _flattened(keywords)).items():
            if name in ("instance", "start", "progress"):
                raise InputError(f"{self.name} has no option {name!r}; see warmstart and tee")
            if name not in config:
                parameters[name] = value
                continue
            try:
                config[name] = value
            except ValueError:
                raise InputError(f"{self.name} cannot use {name} = {value!r}") from None
        allowed = [name for name, method in METHODS.items() if method.proves == self.proves]
        if config.method not in (None, *allowed):
            raise InputError(
                f"{self.name} has no method {config.method!r}; choose from {', '.join(allowed)}"
            )
        return config, parameters


class DcaSolver(Solver):
    """`mflp_dca`: a heuristic, whose solutions are feasible and never called optimal."""

    CONFIG = _config()
    proves = False


class ExactSolver(Solver):
    """`mflp_exact`: a solution, and a bound on the model's own objective."""

    CONFIG = _config()
    proves = True


class _Loader(SolutionLoader):
    def __init__(self, model: Any, values: ComponentMap) -> None:
        self._pyomo_model, self._values = model, values

    def get_number_of_solutions(self) -> int:
        return 1

    def get_vars(self, vars_to_load: Any = None) -> ComponentMap:
        if vars_to_load is None:
            return ComponentMap(self._values)
        return ComponentMap((variable, self._values[variable]) for variable in vars_to_load)

    def load_import_suffixes(self) -> None:
        """There are no duals, and those of an earlier solve no longer hold."""
        self._collect_and_clear_import_suffixes()


def _flattened(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Merge `options` into the keywords, which win, and give each option one name."""
    rest = dict(keywords)
    groups = [rest.pop(name, None) or {} for name in ("options", "solver_options")]
    merged: dict[str, Any] = {}
    for group in (*groups, rest):
        if not isinstance(group, Mapping):
            raise InputError(f"options must be a dictionary, not {group!r}")
        given = ((name, value) for name, value in group.items() if value is not None)
        merged |= {_SYNONYMS.get(name, name): value for name, value in given}
    return merged
