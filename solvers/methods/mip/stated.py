"""The method `mip` on `mip_model` as it is stated: at sites, and for other objectives and costs."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from mflp_models.distances import TOLERANCE
from mflp_models.features import AT_SITES, features_taken, valid_for
from mflp_models.formulations import mip_size
from mflp_models.geometry import Floats
from mflp_models.instance import Instance

from ...core.highs import HighsAnswer, LinearProgram
from ...core.linear_model import LinearModel
from ...core.proposal import Proposal
from ...core.run import Run
from ..heuristics.general.cooper import cooper as cooper_anywhere
from ..problem.scaled import ScaledProblem
from ..search.sites.search import cooper as cooper_at_sites
from .compact import MOST_CONSTRAINTS, ON_GLOBE
from .findings import HIGHS_TOLERANCE, MipFindings

MOST_PAIRS = 250_000
# Nothing can stop the run while Pyomo builds and compiles the model, or HiGHS loads it.
_SECONDS_FOR_A_PART = 3e-5
_REFERENCE_OBJECTIVE = 1e5  # large against HiGHS's absolute tolerances
_DEAREST = 1e4  # of the reference: a dearer column would only magnify those tolerances
# At sites these change only the costs, and leave the rows on which HiGHS's own bound is sound.
_ONLY_COSTS = {"norm", "power", "suppliers", "handling_cost", "unserved_cost"}
_LOOSENED_ROWS = ("capacity", "min_load", "service_level")


@valid_for(mip_size.FEATURES)
def mip(instance: Instance, run: Run) -> Proposal:
    """Solve the model. An iteration is a node of HiGHS's tree."""
    size, found = _checked_size(instance), MipFindings(instance, run)
    found.offer(_first_solution(instance, run))
    answer, reference, stated = HighsAnswer("optimal"), math.inf, None
    # The costs are scaled to the best known one, so a far lower one needs a new scale.
    while answer.status == "optimal" and not found.is_proved():
        if found.cost >= reference / 2 and reference < math.inf:
            break
        if run.stop_reason() or (not stated and run.remaining() < _SECONDS_FOR_A_PART * size):
            answer = HighsAnswer("stopped", run.stop_reason() or "time_limit")
            break
        stated = stated or _StatedModel(found)
        reference = found.cost if found.solution else stated.dearest_solution()
        answer = stated.branch_and_bound(reference / _REFERENCE_OBJECTIVE)
    if instance.on_globe and not instance.at_sites:
        return found.unproved(answer, ON_GLOBE)
    return found.concluded(answer)


def _checked_size(instance: Instance) -> int:
    if instance.at_sites:
        return len(mip_size.serving_pairs(instance, MOST_PAIRS)[0])
    folds = mip_size.fold_count(instance.dimension, mip_size.DEFAULT_ACCURACY)
    size = mip_size.spans_size(instance, folds * (instance.norm == 2))
    mip_size.check_size(instance, size, "constraints", MOST_CONSTRAINTS)
    return size


def _first_solution(instance: Instance, run: Run) -> Proposal:
    """Ask `cooper`, if it takes the instance without a reduction. Otherwise take any start."""
    part = run.part(share=0.3, start=run.start, start_sites=run.start_sites, iterations=None)
    cooper = cooper_at_sites if instance.at_sites else cooper_anywhere
    if not instance.features <= features_taken(cooper):
        if run.start is None:
            return Proposal.unknown("converged")
        return Proposal(run.start, "converged", sites=run.start_sites)
    if instance.at_sites:
        return cooper_at_sites(instance, part)
    return cooper_anywhere(ScaledProblem.from_instance(instance, keep_rows=True), part)


class _StatedModel:
    """A relaxation of the instance: its limits have the room that scoring allows them."""

    def __init__(self, found: MipFindings) -> None:
        # Imported here so that refusing a large model does not wait for Pyomo to load.
        from mflp_models.formulations.mip import mip_model

        from ...core.compiled_model import CompiledModel
        from .stated_values import StatedValues

        self.found, instance = found, found.instance
        accuracy = min(max(found.run.options.gap / 10, 1e-7), mip_size.DEFAULT_ACCURACY)
        model = mip_model(instance, accuracy=accuracy, margin=0)
        compiled = CompiledModel(model)
        self.values = StatedValues(model, compiled, found)
        # V follows from X, and `longest` at sites is a distance: neither is of moderate size.
        names = [variable.parent_component().name for variable in compiled.variables]
        linear = compiled.program.model
        unit = _unit_of(linear, names.index("longest")) if "longest" in names else 1.0
        self.units = np.where(np.isin(names, ["longest"]), unit, 1.0)
        self.exact, self.linear = (
            _with_room(linear, compiled.constraints, names, room).scaled(self.units)
            for room in (0, 2 * TOLERANCE)
        )
        if instance.at_sites and instance.features <= (AT_SITES | _ONLY_COSTS) - {"capacity"}:
            # Each point then takes its cheapest open site anyway.
            self.linear = replace(self.linear, integer=np.isin(names, ["open"]))

    def dearest_solution(self) -> float:
        """Return about the most that a solution can cost."""
        return float(self.linear.cost.sum() + self.linear.offset) or 1.0

    def branch_and_bound(self, unit: float) -> HighsAnswer:
        """Search with costs in this unit."""
        found, linear = self.found, self.linear
        instance, cost = found.instance, linear.cost / unit
        capped = replace(
            linear, cost=cost.clip(max=_DEAREST * _REFERENCE_OBJECTIVE), offset=linear.offset / unit
        )
        # A reduced cost of the wrong sign acts over its variable's whole range, which is 1.
        allowance = HIGHS_TOLERANCE * len(cost)

        def prove(bound: float) -> None:
            found.prove((bound * (1 - 1e-9) - allowance) * unit)

        start = self.values.start()
        return found.branch_and_bound(
            LinearProgram.of(capped, tolerance=HIGHS_TOLERANCE),
            None if start is None else start / self.units,
            found.gap_of_the_cost() / 2,
            lambda values: self._offer(values, capped.cost),
            None if instance.on_globe and not instance.at_sites else prove,
            confirm=not (instance.at_sites and instance.features <= AT_SITES | _ONLY_COSTS),
        )

    def _offer(self, values: Floats, cost: Floats) -> None:
        if mip_size.shares_points(self.found.instance):
            # Shares use up the room that the rows were given, so find them anew without it.
            exact, whole = self.exact, values.round()
            bounds = (np.where(exact.integer, whole, ends) for ends in (exact.lower, exact.upper))
            rows = exact.matrix, exact.row_lower, exact.row_upper
            again = LinearProgram(cost, *rows, *bounds, tolerance=1e-10).solve(self.found.run)
            values = values if again.values is None else again.values
        self.values.offer(values * self.units)


def _unit_of(linear: LinearModel, column: int) -> float:
    """Return a power of two near the coefficients of the rows that hold a column."""
    sizes = np.abs(linear.matrix[linear.matrix[:, [column]].nonzero()[0]].tocoo().data)
    others = sizes[(sizes > 0) & (sizes != 1)]
    return float(np.exp2(np.log2(np.median(others)).round())) if len(others) else 1.0


def _with_room(
    linear: LinearModel, constraints: list[Any], names: list[str], share: float
) -> LinearModel:
    """Widen the limits on loads and cover by a share, and free the rows that only define V."""
    rows = np.array([constraint.parent_component().name for constraint in constraints])
    matrix, is_load = linear.matrix.copy(), np.isin(rows, _LOOSENED_ROWS)
    each_row = np.arange(len(rows)).repeat(np.diff(matrix.indptr))
    is_share = np.isin(names, ["U"])[matrix.indices]
    # A capacity far above all the demand would only spoil its row's scale.
    demand = np.bincount(each_row, matrix.data * is_share, len(rows))[each_row]
    is_amount = (rows == "capacity")[each_row] & ~is_share
    matrix.data[is_amount] = np.maximum(matrix.data, -demand)[is_amount]
    sides = np.where(np.isfinite(linear.row_lower), linear.row_lower, linear.row_upper)
    amounts = np.abs(sides) + np.bincount(each_row, np.abs(matrix.data) * ~is_share, len(rows))
    room: Floats = np.where(is_load, share * amounts, 0)
    defines_v = abs(matrix) @ np.isin(names, ["V"]) > 0
    room[defines_v] = np.inf
    matrix.data[defines_v[each_row]] = 0
    return replace(
        linear, matrix=matrix, row_lower=linear.row_lower - room, row_upper=linear.row_upper + room
    )
