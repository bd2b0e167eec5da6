"""Solve a model that we did not build: by the library alone, or as a program with added rows."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from mflp_models.geometry import Floats
from mflp_models.instance import Instance
from mflp_models.wording import counted

from ...core.blas import one_blas_thread
from ...core.run import Run
from ...results.result import Result
from ..extended.allocation_step import Unbounded
from ..extended.findings import Findings, proven_gap
from ..extended.recognition import Contradiction
from ..extended.site_strategy import SiteStrategy
from ..extended.tuning import STAGES
from ..finishing import MOST_PAIRS_AT_SITES, solve_and_finish
from ..outcome import NO_START, UNBOUNDED, ModelOutcome, RowsOfBound
from ..request import Request
from ..whole_model import WholeModelAtSites
from .as_program import MOST_CELLS, as_program
from .flat_model import FlatModel, NotRecognised
from .location_problem import LocationProblem
from .presolve import Definitions, with_rows_as_bounds
from .self_opening import with_own_site_columns
from .structure import find_structure


def solve_textbook_model(model: Any, request: Request) -> ModelOutcome:
    """Return values that the model itself has been checked with, or say why there are none."""
    try:
        with PauseGC():
            job = _Job(model, request)
        with one_blas_thread(), job.run.active():
            outcome = job.solve()
    except NotRecognised as missing:
        missing.refuse(model)
    outcome.sense, outcome.stop = job.flat.sense, job.run.stop_reason() or outcome.stop
    outcome.notes.insert(0, job.description())
    if request.warmstart and job.start is None:
        outcome.notes.append(NO_START)
    with PauseGC():
        outcome.check(model, job.units)
    outcome.cost = None if outcome.values is None else outcome.sense * outcome.objective
    return outcome


class _Job:
    """One solve. `start` marks the sites that the model has open, if they are wanted."""

    def __init__(self, model: Any, request: Request) -> None:
        flat = self.flat = with_own_site_columns(FlatModel.of(model))
        linear, self.definitions = Definitions.removed_from(with_rows_as_bounds(flat.linear))
        structure = find_structure(linear, flat.variables, flat.constraints)
        defined = [column for column, _ in self.definitions.steps]
        self.problem = LocationProblem.of(linear, structure, defined)
        self.name, self.request = model.name, request
        self.run = Run(request.options, progress=partial(request.show, what="minimised objective"))
        flows = (structure.amounts != 1) & (structure.columns >= 0)
        sized = zip(
            structure.columns[flows].tolist(), structure.amounts[flows].tolist(), strict=True
        )
        self.units = {id(flat.variables[column]): amount for column, amount in sized}
        self.start: Floats | None = None
        binaries = [flat.variables[column] for column in structure.site_columns if column >= 0]
        if request.warmstart and any(one.value and not one.fixed for one in binaries):
            self.start = np.ones(len(structure.site_columns))
            self.start[: len(binaries)] = [(one.value or 0) > 0.5 for one in binaries]

    def solve(self) -> ModelOutcome:
        """Ask the library. If it leaves time and a doubt, try branch and bound on the model."""
        problem = self.problem
        if not problem.is_textbook:
            return self._as_a_program()
        outcome = self._by_the_library()
        can_go_on = problem.split is not None and math.prod(problem.shape) <= MOST_CELLS
        if outcome.verdict or self.run.stop_reason() or not can_go_on:
            return outcome
        if outcome.values is None:
            return self._as_a_program()
        is_small = len(problem.structure.points) <= MOST_PAIRS_AT_SITES
        if self.request.proves and is_small and outcome.gap > self.run.options.gap:
            return min(outcome, self._as_a_program(), key=lambda one: one.gap)
        return outcome

    def _by_the_library(self) -> ModelOutcome:
        """Solve the instance, which is the whole problem."""
        problem, run = self.problem, self.run
        instance, constant, gap = problem.instance(self.name), problem.constant, run.options.gap
        self.request.check_method(instance)
        part = run.part(gap=gap * STAGES.gap_share)
        result = self.request.solve(instance, part, self._first_sites(instance), guess=False)
        bound = result.lower_bound
        if result.status == "optimal" and bound is not None and not run.stop_reason():
            # A constant can make the objective smaller than the cost, and so its gap wider.
            objective = result.cost + constant
            if proven_gap(objective, bound + constant) > gap:
                part = run.part(gap=gap * STAGES.gap_share * abs(objective) / result.cost)
                again = self.request.solve(instance, part, result.sites, guess=False)
                bound = max(bound, again.lower_bound or 0.0)
                result = again if again.cost <= result.cost else result
        outcome = ModelOutcome(result.stop_reason, result=result, notes=list(result.notes))
        if result.status == "infeasible":
            outcome.verdict = "infeasible"
            outcome.notes.append(result.reason or "The method proved it.")
        elif self.request.proves and bound is not None:
            outcome.bound = bound + constant - 1e-15 * abs(constant)
        if result.has_solution:
            outcome.objective = result.cost + constant
            outcome.values = self._values(*self._choice(result), np.empty(0))
        return outcome

    def _first_sites(self, instance: Instance) -> Any:
        if self.start is None:
            return None
        sites = np.union1d(
            np.flatnonzero(self.start[self.problem.choosable]), instance.existing_sites
        )
        if self.problem.at_most and instance.k:  # the last sites are free, or all are
            closed = np.setdiff1d(np.arange(instance.site_count), sites)[::-1]
            sites = np.union1d(sites, closed[: max(instance.k - len(sites), 0)])
        if instance.k not in (None, len(sites)):
            self.start = None
            return None
        return sites.astype(np.intp)

    def _choice(self, result: Result) -> tuple[Floats, Floats]:
        """Return each pair's share, and 1 for each open site."""
        problem, structure, count = self.problem, self.problem.structure, self.problem.shape[1]
        assert result.sites is not None
        opened = np.zeros(count)
        opened[problem.choosable[result.sites[result.sites < len(problem.choosable)]]] = 1
        served, shares = result.shares.tocoo(), np.zeros(len(structure.points))
        keys = served.row.astype(np.intp) * count + problem.choosable[result.sites[served.col]]
        shares[np.searchsorted(structure.points * count + structure.sites, keys)] = served.data
        return shares, opened

    def _as_a_program(self) -> ModelOutcome:
        """Search and bound as for rows that are added to `mip_model` at sites."""
        problem, run, structure = self.problem, self.run, self.problem.structure
        parts = [self.flat.constraints[row] for row in np.flatnonzero(problem.kept)]
        own = [self.flat.variables[column] for column in problem.own]
        findings, program = Findings(run), None
        try:
            program, instance = as_program(problem, self.name)
            self.request.check_method(instance)
            self.units |= zip(
                map(id, own), program.units[program.columns.own].tolist(), strict=True
            )
            strategy = SiteStrategy(
                program, instance, findings, self.request.solve, self.request.proves
            )
            build, pairs = partial(WholeModelAtSites, strategy.program), len(structure.points)
            stop, finish = solve_and_finish(
                strategy, self.start, run, build, pairs, self.request.log
            )
        except Contradiction as contradiction:
            reason = contradiction.explained(program, parts, own)
            return ModelOutcome(verdict="infeasible", notes=[reason])
        except Unbounded:
            return ModelOutcome(verdict="unbounded", notes=[UNBOUNDED])
        outcome = ModelOutcome(stop, verdict=findings.verdict, notes=findings.notes)
        if plan := findings.plan:
            outcome.objective = plan.cost
            shares = plan.shares[structure.sites, structure.points]
            others = (plan.values * program.units)[program.columns.own]
            outcome.values = self._values(shares, plan.centers, others)
        if self.request.proves and not findings.verdict and findings.bound > -math.inf:
            uses = None if finish and finish.raised_bound else strategy.uses
            added = [self.flat.constraints[row] for row in np.flatnonzero(problem.added)]
            outcome.bound, outcome.rows = findings.bound, RowsOfBound.of(parts, added, uses)
        return replace(outcome, result=strategy.result)

    def _values(self, shares: Floats, opened: Floats, own: Floats) -> pyo.ComponentMap:
        structure, linear = self.problem.structure, self.flat.linear
        values = np.zeros(len(linear.cost) + 1)  # the last takes what has no variable
        values[structure.columns], values[structure.site_columns] = (
            shares * structure.amounts,
            opened,
        )
        values[self.problem.own] = own
        values = np.where(linear.integer, values[:-1].round(), values[:-1])
        values = values.clip(linear.lower, linear.upper) + 0.0
        self.definitions.complete(values)
        pairs = zip(self.flat.variables, values.tolist(), strict=True)
        return pyo.ComponentMap((one, one.value if one.fixed else value) for one, value in pairs)

    def description(self) -> str:
        """Say what was recognised."""
        problem, structure = self.problem, self.problem.structure
        stand_ins = int((structure.site_columns < 0).sum())
        has_fees = problem.model.cost[problem.sites].any()
        kind = "p-median" if problem.count is not None and not has_fees else "facility location"
        if problem.loads is not None:
            kind = f"capacitated {kind}"
        elif kind != "p-median":
            kind = f"uncapacitated {kind}"
        real = np.flatnonzero(structure.site_columns[structure.sites] >= 0)
        points = self.flat.constraints[structure.point_rows[0]]
        sites, pairs = (
            self.flat.variables[column]
            for column in (structure.site_columns[0], structure.columns[real[0]])
        )
        facts = [
            f"{counted(number, noun)} ({part.parent_component().name})"
            for number, noun, part in (
                (problem.shape[0], "point", points),
                (problem.shape[1] - stand_ins, "site", sites),
                (len(real), "pair", pairs),
            )
        ]
        if problem.count is not None:
            facts.append(f"{'at most ' * problem.at_most}{problem.count - stand_ins:,} open")
        if loose := int((structure.columns >= 0).sum()) - len(real):
            unlinked = (structure.columns >= 0) & (structure.site_columns[structure.sites] < 0)
            example = self.flat.variables[structure.columns[unlinked][0]].name
            facts.append(f"{counted(loose, 'variable')} that no site forces to 0 ({example})")
        facts += ["points that may be left out"] * bool((structure.columns < 0).any())
        if added := int(problem.added.sum()):
            facts.append(counted(added, "added row"))
        return f"Recognised {kind}: {', '.join(facts)}."
