"""The project's one way to HiGHS: linear and mixed-integer programs, given as arrays.

What HiGHS answers holds only to its tolerances, and is false on some badly scaled models. Take
solutions from here, and take bounds and verdicts from `linear_proof`.
"""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from mflp_models.geometry import Floats

from .highs_thread import HighsThread
from .linear_model import LinearModel
from .proposal import StopReason
from .run import Run

HighsStatus = Literal["optimal", "infeasible", "cutoff", "unbounded", "stopped", "failed"]

_LARGEST_COUNT = 2**31 - 1
_TOLERANCES = ("mip", "primal", "dual")
_Model = highspy.HighsModelStatus
_Event = highspy.cb.HighsCallbackType
_LIMITS: dict[Any, StopReason] = {
    _Model.kTimeLimit: "time_limit",
    _Model.kSolutionLimit: "iteration_limit",
    _Model.kIterationLimit: "iteration_limit",
}


@dataclass(frozen=True, eq=False)
class HighsAnswer:
    """What one solve found, all of it up to HiGHS's tolerances.

    Attributes:
        status: "optimal" (within the gap); "infeasible"; "cutoff" (nothing costs less than the
            cutoff, and there may be no solution at all); "unbounded" (unless a MIP is
            infeasible); "stopped", for `stop_reason`; or "failed".
        values: the best solution, one number for each column, or None.
        objective: its cost, or inf.
        bound: no solution costs less. It allows for nodes dropped within the gap or the cutoff.
        row_duals: of an optimal LP; its reduced costs are cost − matrixᵀ·row_duals. An LP that
            passed the cutoff has them too, with `values` that are no solution.
    """

    status: HighsStatus
    stop_reason: StopReason | None = None
    values: Floats | None = None
    objective: float = math.inf
    bound: float = -math.inf
    row_duals: Floats | None = None


class LinearProgram:
    """Minimise cost·x + offset with row_lower ≤ matrix·x ≤ row_upper and lower ≤ x ≤ upper.

    Bounds and `integer` are one value or one for each. An LP solved again after a change starts
    from its last basis. `tolerance` holds for integrality, rows and reduced costs alike. `tuning`
    holds HiGHS options that only affect speed: any that the installed version lacks is skipped.

    Attributes:
        model: the program as it now stands, with the tiny and huge numbers that HiGHS drops.
    """

    def __init__(
        self,
        cost: ArrayLike,
        matrix: Any,
        row_lower: ArrayLike = -math.inf,
        row_upper: ArrayLike = math.inf,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = math.inf,
        integer: ArrayLike = False,
        *,
        offset: float = 0.0,
        tolerance: float | None = None,
        tuning: Mapping[str, Any] | None = None,
    ) -> None:
        self._highs: Any = highspy.Highs()
        self._set(output_flag=False, threads=1, parallel="off", mip_abs_gap=0.0)
        if tolerance is not None:
            self._set(**{f"{kind}_feasibility_tolerance": tolerance for kind in _TOLERANCES})
        for name, value in (tuning or {}).items():
            self._highs.setOptionValue(name, value)
        matrix = sparse.csr_array(matrix, dtype=float)
        matrix.sum_duplicates()
        rows, columns = matrix.shape
        sides = _each(row_lower, rows), _each(row_upper, rows)
        bounds = _each(lower, columns), _each(upper, columns)
        whole = _each(integer, columns, bool)
        self.model = LinearModel(_each(cost, columns), matrix, *sides, *bounds, whole, offset)
        self._is_mip, self._refused = bool(whole.any()), False
        self._change(
            "passModel",
            *(columns, rows, matrix.nnz),
            *(int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), offset),
            *(self.model.cost, *bounds, *sides),
            *_entries(matrix.tocsc()),
            whole.astype(np.int32),
        )

    @classmethod
    def of(cls, model: LinearModel, **settings: Any) -> "LinearProgram":
        """Load a model. The settings are `tolerance` and `tuning`."""
        limits = model.row_lower, model.row_upper, model.lower, model.upper, model.integer
        return cls(model.cost, model.matrix, *limits, offset=model.offset, **settings)

    def set_bounds(self, columns: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        """Change the bounds of one column or of several."""
        count, rising, low, high = _in_order(columns, lower, upper)
        self.model.lower[rising], self.model.upper[rising] = low, high
        self._change("changeColsBounds", count, rising, low, high)

    def set_costs(self, columns: ArrayLike, cost: ArrayLike) -> None:
        """Change the costs of one column or of several."""
        count, rising, costs = _in_order(columns, cost)
        self.model.cost[rising] = costs
        self._change("changeColsCost", count, rising, costs)

    def set_entries(self, rows: Any, columns: Any, entries: Floats) -> None:
        """Change some entries of the matrix."""
        matrix = self.model.matrix.copy()
        with warnings.catch_warnings():  # an entry that was 0 has no place yet
            warnings.simplefilter("ignore", sparse.SparseEfficiencyWarning)
            matrix[rows, columns] = entries
        self.model = replace(self.model, matrix=matrix)
        for entry in zip(rows.tolist(), columns.tolist(), entries.tolist(), strict=True):
            self._change("changeCoeff", *entry)

    def set_hessian(self, hessian: Any) -> None:
        """Add x·hessian·x/2 to an LP's cost. HiGHS fails unless that is convex."""
        lower = sparse.tril(hessian, format="csc")
        lower.sum_duplicates()
        # By default HiGHS adds 1e-7 to the diagonal, which moves every minimiser.
        self._highs.setOptionValue("qp_regularization_value", 0.0)
        triangular = int(highspy.HessianFormat.kTriangular)
        self._change("passHessian", lower.shape[0], lower.nnz, triangular, *_entries(lower))

    def add_rows(self, matrix: Any, lower: ArrayLike, upper: ArrayLike) -> None:
        """Append rows over the present columns."""
        matrix = sparse.csr_array(matrix, dtype=float)
        matrix.sum_duplicates()
        count, model = matrix.shape[0], self.model
        lower, upper = _each(lower, count), _each(upper, count)
        self.model = replace(
            model,
            matrix=sparse.vstack([model.matrix, matrix], format="csr"),
            row_lower=np.append(model.row_lower, lower),
            row_upper=np.append(model.row_upper, upper),
        )
        self._change("addRows", count, lower, upper, matrix.nnz, *_entries(matrix))

    def forget_basis(self) -> None:
        """Have the next solve start anew."""
        self._highs.clearSolver()

    def dual_ray(self) -> Floats | None:
        """Return the multipliers by which the last solve found an LP infeasible, if it has any."""
        if not self.model.matrix.nnz or not self._highs.getDualRayExist()[1]:
            return None  # HiGHS would solve again to find them, out of the clock's reach
        return np.array(self._highs.getDualRay()[2])

    def solve(
        self,
        run: Run,
        *,
        start: ArrayLike | None = None,
        gap: float = 0.0,
        nodes: int | None = None,
        cutoff: float = math.inf,
        on_solution: Callable[[Floats], object] | None = None,
        on_bound: Callable[[float], object] | None = None,
    ) -> HighsAnswer:
        """Solve within the run's time, and stop at Ctrl-C. An LP takes only `cutoff`.

        `start` has a value for each column, or NaN where HiGHS should find one. `on_solution`
        gets each better solution, and `on_bound` each better bound. Both are called on the
        caller's thread while HiGHS waits. If one returns True HiGHS stops ("converged"), and what
        one raises is raised here.
        """
        highs = self._highs
        if self._refused:
            return HighsAnswer("failed")
        if reason := run.stop_reason():
            return HighsAnswer("stopped", reason)
        if not highs.getNumCol():
            answer = self._without_columns()
            if on_solution and answer.values is not None:
                on_solution(answer.values)
            return answer
        self._set(
            mip_rel_gap=float(gap),
            mip_max_nodes=_LARGEST_COUNT if nodes is None else min(int(nodes), _LARGEST_COUNT),
            objective_bound=float(cutoff),
            random_seed=run.options.seed % _LARGEST_COUNT,
            # The clock that an LP's limit is held against runs on from one solve to the next.
            time_limit=run.remaining() + (0.0 if self._is_mip else highs.getRunTime()),
        )
        if start is not None and self._is_mip:
            values = _each(start, highs.getNumCol())
            given = np.flatnonzero(~np.isnan(values)).astype(np.int32)
            highs.setSolution(len(given), given, values[given])

        def proven(bound: float, best: float) -> float:
            return min(bound, cutoff, best - gap * abs(best) if math.isfinite(best) else best)

        thread, told, shown = HighsThread(), -math.inf, np.empty(0)

        def listen(event: int, _: str, state: Any, reply: Any, __: Any) -> None:
            nonlocal told, shown
            if event == int(_Event.kCallbackMipImprovingSolution):
                thread.tell(on_solution, shown := np.array(state.mip_solution))
                return
            if on_bound and event == int(_Event.kCallbackMipInterrupt):
                bound = proven(state.mip_dual_bound, state.mip_primal_bound)
                if told < bound < math.inf:
                    thread.tell(on_bound, told := bound)
            reply.user_interrupt = thread.must_stop or run.stop_reason() is not None

        highs.setCallback(listen, None)
        for event in ("MipInterrupt", "MipImprovingSolution", "SimplexInterrupt", "IpmInterrupt"):
            highs.startCallback(getattr(_Event, f"kCallback{event}"))
        try:
            thread.run(highs.run)
        finally:
            highs.setCallback(None, None)
        answer = self._answer(run, cutoff, proven)
        # HiGHS does not announce a solution that it finds in presolving again after a restart.
        unannounced = not (thread.must_stop or np.array_equal(np.asarray(answer.values), shown))
        if on_solution and unannounced and answer.values is not None:
            on_solution(answer.values)
        if on_bound and told < answer.bound < math.inf:
            on_bound(answer.bound)
        return answer

    def _answer(
        self, run: Run, cutoff: float, proven: Callable[[float, float], float]
    ) -> HighsAnswer:
        status, info = self._highs.getModelStatus(), self._highs.getInfo()
        if status == _Model.kUnboundedOrInfeasible and self._has_a_floor():
            status = _Model.kInfeasible
        if not self._is_mip and status == _Model.kObjectiveBound:
            last = self._highs.getSolution()
            point, duals = np.array(last.col_value), np.array(last.row_dual)
            return HighsAnswer("cutoff", values=point, bound=cutoff, row_duals=duals)
        if not self._is_mip and status == _Model.kInfeasible:
            return HighsAnswer("infeasible", bound=math.inf)
        if status in (_Model.kInfeasible, _Model.kObjectiveBound):
            return HighsAnswer("infeasible" if cutoff == math.inf else "cutoff", bound=cutoff)
        if status in (_Model.kUnbounded, _Model.kUnboundedOrInfeasible):
            return HighsAnswer("unbounded")
        reason = _LIMITS.get(status)
        if status == _Model.kInterrupt:
            reason = run.stop_reason() or "converged"
        if reason is None and status != _Model.kOptimal:
            return HighsAnswer("failed")
        solution, values, objective = self._highs.getSolution(), None, math.inf
        if info.valid and info.primal_solution_status == highspy.kSolutionStatusFeasible:
            values, objective = np.array(solution.col_value), info.objective_function_value
        elif reason is None:
            return HighsAnswer("failed")
        if self._is_mip:
            searched = info.valid and info.mip_node_count >= 0
            bound = proven(info.mip_dual_bound, objective) if searched else -math.inf
            done: HighsStatus = "optimal" if objective <= cutoff else "cutoff"
            return HighsAnswer("stopped" if reason else done, reason, values, objective, bound)
        if reason:
            return HighsAnswer("stopped", reason, values, objective)
        duals = np.array(solution.row_dual)
        return HighsAnswer("optimal", None, values, objective, objective, duals)

    def _has_a_floor(self) -> bool:
        """Tell whether the columns' bounds alone keep the cost from falling for ever."""
        cost = self.model.cost
        ends = np.where(cost > 0, self.model.lower, self.model.upper)
        return bool(np.isfinite(ends[cost != 0]).all())

    def _without_columns(self) -> HighsAnswer:
        model = self.model
        if (model.row_lower > 0).any() or (model.row_upper < 0).any():
            return HighsAnswer("infeasible", bound=math.inf)
        nothing, duals = np.empty(0), np.zeros(len(model.row_lower))
        return HighsAnswer("optimal", None, nothing, model.offset, model.offset, duals)

    def _change(self, method: str, *arguments: Any) -> None:
        """A model with numbers that HiGHS refuses is not the caller's model, so it fails."""
        self._refused |= getattr(self._highs, method)(*arguments) == highspy.HighsStatus.kError

    def _set(self, **options: Any) -> None:
        for name, value in options.items():
            if self._highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise RuntimeError(f"HiGHS refused the option {name} = {value!r}")


def _each(values: ArrayLike, count: int, kind: Any = float) -> Any:
    return np.array(np.broadcast_to(values, count), dtype=kind)


def _entries(matrix: Any) -> tuple[Any, ...]:
    return matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data


def _in_order(indices: ArrayLike, *numbers: ArrayLike) -> tuple[Any, ...]:
    """Return a count, rising indices and their numbers, as HiGHS takes a set."""
    given = np.atleast_1d(indices)
    rising, first = np.unique(given, return_index=True)
    return len(rising), rising.astype(np.int32), *(_each(x, len(given))[first] for x in numbers)
