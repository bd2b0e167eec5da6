"""HiGHS on a linear Pyomo model, with a start, progress and a stop signal.

Pyomo's own interface takes over the terminal while it runs and loses the incumbent at Ctrl-C.
So Pyomo compiles the model to matrices here, and highspy runs them.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from mflp_models.geometry import Floats

from ...core.proposal import StopReason
from ...core.run import Run

TOLERANCE = 1e-8  # on integrality, constraints and reduced costs alike
_LARGEST_COUNT = 2**31 - 1
_SETTINGS = {
    "output_flag": False,
    "mip_feasibility_tolerance": TOLERANCE,
    "primal_feasibility_tolerance": TOLERANCE,
    "dual_feasibility_tolerance": TOLERANCE,
    "mip_abs_gap": 0.0,
    # One thread gives one answer. Setting `threads` would clash with other users of HiGHS.
    "parallel": "off",
    # The start is nearly always optimal, so the time goes to the bound.
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_find_analytic_centre": False,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 0,
}
_STOP_REASONS: dict[Any, StopReason] = {
    highspy.HighsModelStatus.kOptimal: "gap_reached",
    highspy.HighsModelStatus.kTimeLimit: "time_limit",
    highspy.HighsModelStatus.kSolutionLimit: "iteration_limit",
}


class CompiledMip:
    """A minimisation model without a constant term, loaded into HiGHS."""

    def __init__(self, model: Any) -> None:
        mixed = StandardFormFormat.MIXED_STANDARD_FORM
        form = LinearStandardFormCompiler().write(model, format=mixed)
        self.columns = pyo.ComponentMap((variable, c) for c, variable in enumerate(form.columns))
        self.highs = highspy.Highs()
        for name, value in _SETTINGS.items():
            self._set(name, value)
        self.highs.passModel(_as_highs_model(form))

    def start_from(self, values: Iterable[tuple[Any, float]]) -> None:
        """Give HiGHS a feasible value for every variable."""
        given = pyo.ComponentMap(values)
        solution = highspy.HighsSolution()
        solution.col_value = [given[variable] for variable in self.columns]
        self.highs.setSolution(solution)

    def solve(
        self,
        run: Run,
        gap: float,
        watched: list[Any],
        on_solution: Callable[[Floats], None],
        on_bound: Callable[[float], None],
    ) -> StopReason | None:
        """Return why HiGHS stopped, or None if it failed.

        `on_solution` gets the `watched` variables of each better solution, and `on_bound` each
        bound, as HiGHS states it.
        """
        columns = [self.columns[variable] for variable in watched]

        def poll(event: Any) -> None:
            on_bound(event.data_out.mip_dual_bound)
            if run.stop_reason():
                event.interrupt()

        def improved(event: Any) -> None:
            on_solution(np.array(event.data_out.mip_solution)[columns])

        self._set("mip_rel_gap", gap)
        self._set("random_seed", run.options.seed % _LARGEST_COUNT)
        self._set("mip_max_nodes", min(run.options.iterations or math.inf, _LARGEST_COUNT))
        self._set("time_limit", run.remaining())
        self.highs.cbMipInterrupt.subscribe(poll)
        self.highs.cbMipImprovingSolution.subscribe(improved)
        try:
            self.highs.run()
        finally:
            # A run fixes the size of HiGHS's pool of threads, and a later run that asks for
            # another size would fail.
            highspy.Highs.resetGlobalScheduler(True)
        status = self.highs.getModelStatus()
        interrupted = status == highspy.HighsModelStatus.kInterrupt
        reason = run.stop_reason() if interrupted else _STOP_REASONS.get(status)
        if reason and self.highs.getInfo().valid:
            on_bound(self.highs.getInfo().mip_dual_bound)
        return reason

    def _set(self, name: str, value: Any) -> None:
        if self.highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise RuntimeError(f"HiGHS refused the option {name} = {value!r}")


def _as_highs_model(form: Any) -> Any:
    """Convert min c·x, where each row of A·x is at least (−1), equal to (0) or at most (1) b."""
    kinds = highspy.HighsVarType
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = form.A.shape
    lp.col_cost_ = form.c.toarray()[0]
    lp.col_lower_ = [-math.inf if x.lb is None else x.lb for x in form.columns]
    lp.col_upper_ = [math.inf if x.ub is None else x.ub for x in form.columns]
    lp.integrality_ = [
        kinds.kInteger if x.is_integer() else kinds.kContinuous for x in form.columns
    ]
    senses = np.array([int(row[1]) for row in form.rows])
    lp.row_lower_ = np.where(senses <= 0, form.rhs, -math.inf)
    lp.row_upper_ = np.where(senses >= 0, form.rhs, math.inf)
    matrix = lp.a_matrix_
    matrix.start_, matrix.index_, matrix.value_ = form.A.indptr, form.A.indices, form.A.data
    return lp
