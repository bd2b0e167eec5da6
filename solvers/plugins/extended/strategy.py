"""The order in which the library's methods, the searches and the bounds work on a program."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Protocol

import numpy as np

from mflp_models.features import PLAIN
from mflp_models.geometry import Floats
from mflp_models.instance import Instance

from ...core.proposal import StopReason
from ...core.run import Run
from ...results.result import Result
from .allocation_step import Allocator
from .counterpart import Counterpart, restated
from .findings import Findings
from .location_step import locate
from .program import Program, ProgramPlan
from .recognition import Use, recognise
from .relocation import Relocation
from .rows_alone import implied_regions, least_value
from .site_master import SiteMaster
from .site_swaps import SiteSwaps
from .tuning import STAGES

_GRACE_SECONDS = 2.0  # past a limit or Ctrl-C, to turn the method's solution into a feasible one


class Library(Protocol):
    """Calls `solve` within a run's time, with the user's method or, to `guess`, a short search."""

    def __call__(self, instance: Instance, run: Run, start: object, *, guess: bool) -> Result: ...


class Strategy:
    """Fills `findings` for a program. `built` is the model's instance, with its present weights.

    Attributes:
        program: with the rows that only set bounds turned into those.
        uses: how much of each row that was read the bound takes into account.
        floored: the columns whose added costs the bound counts only at their least value.
        result: the library's last result, for the counterpart.
        shortfall: by how much the model's objective can understate the cost, besides its cone.

    Raises:
        Contradiction: if a glance at the rows proves the program infeasible.
    """

    def __init__(
        self, program: Program, built: Instance, findings: Findings, library: Library, proves: bool
    ) -> None:
        self.findings, self.library, self.proves = findings, library, proves
        self.built = built
        self.recognised = recognise(program, [built.loads, built.weights, np.ones(built.n)])
        self.counterpart = Counterpart.of(built, self.recognised, proves)
        program = self.program = self.recognised.program
        self.uses, self.shortfall = self.recognised.uses.copy(), 0.0
        self.result: Result | None = None
        self.stop: StopReason = "converged"
        run, extra = self.findings.run, self.counterpart.extra
        self.floor = 0.0  # the least value of `extra`
        self.floored = extra != 0
        if extra.any() or (self.uses < Use.WHOLE).any():
            self.floor = least_value(program, extra, _rows_alone_part(with_grace(run)))
        self.search: Relocation | SiteSwaps
        if program.frame:
            self.regions = implied_regions(program, _rows_alone_part(run))
            self.search = Relocation(program, self.regions, self.findings)
        else:
            own = np.where(np.arange(len(extra)) >= program.columns.own.start, extra, 0)
            floor = least_value(program, own, _rows_alone_part(run)) if own.any() else 0.0
            self.search = SiteSwaps(program, floor, self.findings)

    @cached_property
    def equivalent(self) -> bool:
        """Whether the counterpart is the program's own problem."""
        exact = self.counterpart.complete and not self.counterpart.extra.any()
        return exact and bool((self.uses == Use.WHOLE).all())

    @property
    def on_map(self) -> bool:
        """Whether the model measures on a flat map of the globe, and so not as the library does."""
        frame = self.program.frame
        return bool(frame and frame.is_model and not frame.flat)

    def solve(self, start: Floats | None, run: Run) -> StopReason:
        """Find what can be found in the run's time, and return why that ended."""
        if self.floor == math.inf:
            self.findings.rule_out("The rows cannot all be met, wherever the centres stand.")
            return self.stop
        self._bound_without_added_limits(run)
        if self.equivalent and not (self.proves and self.on_map):
            self._solve_counterpart(start, run)
        else:
            self._solve_in_stages(start, run)
        if not (self.findings.plan or self.findings.verdict):
            self._rule_out_if_possible(run)
        return self.stop

    def take(self, plan: ProgramPlan, run: Run) -> None:
        """Take another solver's plan, and what a descent from it gives."""
        if self.program.frame:
            plan = locate(self.program, plan, run)
        self.findings.offer(plan)
        self.search.start_from(plan.centers, run)

    def _bound_without_added_limits(self, run: Run) -> None:
        """Added limits slow the library's bound, so take one without them first."""
        instance, frame = self.counterpart.instance, self.program.frame
        added = {"capacity", "min_load", "max_distance"} & instance.features - self.built.features
        if not (self.proves and added) or (frame and not frame.flat) or self.floor == -math.inf:
            return
        part = run.part(share=STAGES.first_bound_share, gap=max(run.options.gap, STAGES.quick_gap))
        result = self.library(restated(instance, **dict.fromkeys(added)), part, None, guess=False)
        if result.lower_bound is not None and result.lower_bound < math.inf:
            self.findings.prove(self._converted(result.lower_bound))

    def _solve_counterpart(self, start: Floats | None, run: Run) -> None:
        simple = not self.program.matrix.shape[0] and self.counterpart.instance.features <= PLAIN
        result = self.ask_library(
            start, run.part(share=1 if simple else STAGES.equivalent_share), guess=False
        )
        self.stop = result.stop_reason
        self._adopt(result, run)
        lacks_rows = result.instance.features < self.counterpart.instance.features
        if (lacks_rows or not self.findings.plan) and not self.findings.verdict:
            self._search_from(start, run)
            self._improve(run)

    def _solve_in_stages(self, start: Floats | None, run: Run) -> None:
        findings = self.findings
        if start is not None:
            self._search_from(start, run.part(share=STAGES.warm_start_share))
        self._try_longest_trip(run)
        if findings.settled:
            return
        # The first call also gives the first bound, unless there is one already or it cannot.
        has_bound = findings.bound > -math.inf or self.on_map or not self.counterpart.factor
        part = run.part(share=STAGES.guess_share)
        if self.proves and not has_bound:
            gap = max(run.options.gap, STAGES.quick_gap)
            part = run.part(share=STAGES.first_bound_share, gap=gap)
        guess = self.ask_library(start, part, guess=has_bound)
        self._adopt(guess, run)
        if findings.verdict:
            return
        searching = run.part(share=self._search_share())
        master = None
        if not self.program.frame and not self.program.touches[0].all():
            master = SiteMaster(self.recognised, findings)
            self._ask_master(
                master, searching.part(share=STAGES.master_share), STAGES.quick_gap, nodes=1
            )
        elif not self.search.best and not findings.plan:
            self._search_from(None, searching)
        # Search only if the added rows made the library's solution dearer.
        loss = 1 - self._converted(guess.cost) / findings.objective if findings.objective else 0
        if not findings.plan or abs(loss) > 1e-6:
            self._improve(searching)
        if self.proves and not findings.settled and not run.stop_reason():
            self._prove(guess, master, run)

    def _try_longest_trip(self, run: Run) -> None:
        """Do nothing. For centres anywhere, a variable above every distance gets a stage here."""

    def _search_share(self) -> float:
        return STAGES.search_share if self.proves else 1.0

    def _prove(self, guess: Result, master: SiteMaster | None, run: Run) -> None:
        findings, program = self.findings, self.program
        if self.counterpart.extra.any() or program.pushed.any():
            findings.prove(
                least_value(program, program.cost, _rows_alone_part(run)) + program.offset
            )
        self._raise_bound(guess, master, run)

    def _raise_bound(self, guess: Result, master: SiteMaster | None, run: Run) -> None:
        frame = self.program.frame
        if not frame or (frame.flat and self.floor > -math.inf):
            self._prove_by_library(guess, master, run)

    def _prove_by_library(self, guess: Result, master: SiteMaster | None, run: Run) -> None:
        findings = self.findings
        gap = run.options.gap
        if findings.plan and guess.has_solution and guess.cost and self.floor > -math.inf:
            loss = (findings.objective - self._converted(guess.cost)) / guess.cost
            gap = max(gap, min(STAGES.left_out_gap_share * loss, STAGES.widest_gap))
        if (
            not master
            and guess.lower_bound is not None
            and (guess.gap or 0) <= gap * STAGES.gap_share
        ):
            self.stop = "bound_limit"  # the first bound is already as good
        elif not master or self.counterpart.instance.capacity is not None:
            start = findings.plan.centers if findings.plan else None
            part = run.part(
                share=STAGES.before_master_share if master else STAGES.bound_share, gap=gap
            )
            result = self.ask_library(start, part, guess=False)
            self._adopt(result, run)
            self.stop = result.stop_reason if result.stop_reason != "gap_reached" else "bound_limit"
        if master:
            self._ask_master(master, run, run.options.gap / 2, run.options.iterations)
            self.stop = run.stop_reason() or "bound_limit"

    def _ask_master(self, master: SiteMaster, run: Run, gap: float, nodes: int | None) -> None:
        self._mark(~self.program.touches[0], Use.WHOLE)
        master.solve(run, lambda opened: self.search.start_from(opened, run), gap=gap, nodes=nodes)

    def ask_library(self, start: Floats | None, run: Run, guess: bool) -> Result:
        """Solve the counterpart, and keep what that proves."""
        counterpart, frame = self.counterpart, self.program.frame
        run = run.part(gap=run.options.gap * STAGES.gap_share)
        result = self.library(counterpart.instance, run, counterpart.start(start), guess=guess)
        self.result = result
        if frame is None or frame.flat or counterpart.instance.max_distance is None:
            # A heuristic's limit on distance is not widened by the cone's error, so an instance
            # that is infeasible under it says nothing about the model.
            trusted = self.proves or not (
                frame and frame.error and counterpart.instance.max_distance
            )
            if result.status == "infeasible" and trusted:
                self.findings.rule_out(result.reason or "The method proved it.")
        proven = self.proves and not guess and result.lower_bound not in (None, math.inf)
        if proven and (frame is None or frame.flat):
            self.findings.prove(self._converted(result.lower_bound or 0.0))
        return result

    def _converted(self, cost: float) -> float:
        """Turn a bound on the counterpart into one on the program."""
        return self.counterpart.factor * cost + self.floor + self.program.offset - self.shortfall

    def _adopt(self, result: Result, run: Run) -> None:
        """Take the library's solution as it is if that is feasible, and descend from it if not."""
        if not result.has_solution:
            return
        mending = run if self.findings.plan else with_grace(run)
        shares, centers = self.counterpart.choice(result)
        plan = completed(self.program, shares, centers, mending)
        self.findings.offer(plan)
        if plan is None or plan.violation or not self.equivalent:
            self._search_from(centers, run if self.findings.plan else mending)

    def _search_from(self, centers: Floats | None, run: Run) -> None:
        frame = self.program.frame
        if centers is None and frame:
            rng = np.random.default_rng(run.options.seed)
            centers = frame.unscaled(rng.choice(frame.points, self.program.labels))
        if centers is not None and isinstance(self.search, SiteSwaps):
            self.search.descend(centers, run)
        elif centers is not None:
            self.search.start_from(centers, run)

    def _improve(self, run: Run) -> None:
        self.stop = self.search.improve(run)

    def _rule_out_if_possible(self, run: Run) -> None:
        nothing = np.zeros_like(self.program.cost)
        part = run.part(share=STAGES.infeasibility_share)
        if least_value(self.program, nothing, part, whole=True) == math.inf:
            self.findings.rule_out("No assignment meets the rows, wherever the centres stand.")

    def _mark(self, rows: np.ndarray, use: Use) -> None:
        sources = self.program.sources[rows]
        self.uses[sources[sources >= 0]] = use


def _rows_alone_part(run: Run) -> Run:
    return run.part(share=STAGES.rows_alone_share)


def with_grace(run: Run) -> Run:
    """Return the run, or a short new one if it is over or nearly so."""
    if run.remaining() > _GRACE_SECONDS and not run.stop_reason():
        return run
    return Run(replace(run.options, time_limit=_GRACE_SECONDS))


def completed(program: Program, shares: Floats, centers: Floats, run: Run) -> ProgramPlan | None:
    """Return the plan with these shares and centres, and the modeller's variables at their best."""
    columns = program.columns
    if not program.admits(shares, centers):
        return None
    if program.frame:
        centers = program.confined(centers)
    own = np.zeros(len(program.cost) - columns.own.start)
    if not (program.touches[3].any() or program.cost[columns.own].any() or program.pushed.any()):
        return program.plan(shares, centers, own)
    upper = program.upper.copy()
    program.by_label(upper)[shares == 0] = 0
    return Allocator(replace(program, upper=upper)).allocate(centers, run)
