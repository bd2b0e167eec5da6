"""Plans for centres anywhere: alternate the two steps, and relocate centres to escape."""

from collections.abc import Callable

import numpy as np

from mflp_models.geometry import Floats

from ...core.proposal import StopReason
from ...core.run import Run
from ...methods.heuristics.alternation import alternate, follow
from ...methods.problem.plan import better
from .allocation_step import Allocator
from .findings import Findings
from .labelling import label_classes, relabelled
from .location_step import locate
from .program import Program, ProgramPlan
from .tuning import ALLOCATION, SEARCH


class Relocation:
    """A search from the best plan so far, which may still break rows.

    On a large model it descends with shared points, which takes only LPs, and insists on whole
    assignments once that has gone lower than ever before. `renumbered` puts centres in an order
    that the model requires.
    """

    def __init__(
        self, program: Program, regions: tuple[Floats, Floats], findings: Findings
    ) -> None:
        self.program, self.regions, self.findings = program, regions, findings
        self.renumbered: Callable[[Floats], Floats] | None = None
        self.allocator = Allocator(program)
        self.classes = label_classes(program)
        self.fractional = (
            not program.split and program.labels * program.n > 2 * ALLOCATION.first_moves
        )
        self.best: ProgramPlan | None = None  # fractional, if the descents are
        self.located: dict[bytes, ProgramPlan] = {}
        movable = program.by_center(program.lower) < program.by_center(program.upper)
        self.movable = np.flatnonzero(movable.any(axis=1))

    def start_from(self, centers: Floats, run: Run) -> None:
        """Descend from centres as they are labelled, and as the rows would rather have them."""
        suited = relabelled(self.program, centers, self.regions) if self.classes.any() else centers
        self.descend(suited, run)
        if (suited != centers).any():
            self.descend(centers, run)

    def improve(self, run: Run) -> StopReason:
        """Move one centre or swap two labels at a time. An iteration is one such move."""
        rng, failures, moves = np.random.default_rng(run.options.seed), 0, 0
        patience = SEARCH.patience + SEARCH.patience_per_center * self.program.labels
        patience *= self.program.labels > 1
        while self.best and len(self.movable) and not self.findings.settled:
            if failures >= patience * (1 if self.findings.plan else SEARCH.patience_if_infeasible):
                break
            if reason := run.stop_reason():
                return reason
            if moves == run.options.iterations:
                return "iteration_limit"
            before = self.best
            self.descend(self._perturbed(before, rng), run)
            failures, moves = 0 if self.best.beats(before, 1e-5) else failures + 1, moves + 1
        return run.stop_reason() or "converged"

    def descend(self, centers: Floats, run: Run) -> None:
        """Alternate from `centers`, and keep the outcome if it is the best yet."""
        centers = self.program.confined(self.renumbered(centers) if self.renumbered else centers)
        plan = self._local_optimum(centers, run, self.fractional, self.best, SEARCH.descent_rounds)
        if plan is None:
            return
        improved = plan.beats(self.best, 1e-6)
        self.best = plan if improved else self.best
        if not self.fractional:
            self.findings.offer(plan)
        elif not plan.violation and (improved or not self.findings.plan):
            self.findings.offer(
                self._local_optimum(plan.centers, run, False, None, SEARCH.whole_rounds)
            )

    def _local_optimum(
        self, centers: Floats, run: Run, fractional: bool, rival: ProgramPlan | None, rounds: int
    ) -> ProgramPlan | None:
        def allocate(located: ProgramPlan, _: ProgramPlan) -> ProgramPlan | None:
            found = self.allocator.allocate(located.centers, run, fractional=fractional)
            return better(located, found)

        first = self.allocator.allocate(centers, run, fractional=fractional)
        if first is None:
            return None
        steps = alternate(
            first, allocate, lambda plan, _: self._located(plan, run, fractional), run, 1e-7
        )
        cutoff = rival.cost if rival and rival.feasible and first.feasible else np.inf
        offer = (lambda _: None) if fractional else self.findings.offer
        return follow(first, steps, run, iterations=rounds, cutoff=cutoff, report=offer)[0]

    def _located(self, plan: ProgramPlan, run: Run, fractional: bool) -> ProgramPlan:
        """Locate, from a cache if the model is so small that the same assignments recur."""
        if self.program.labels * self.program.n > 2 * ALLOCATION.first_moves:
            return locate(self.program, plan, run, 1e-5 if fractional else 1e-7)
        known = self.located.get(key := plan.shares.tobytes())
        if known is None or plan.beats(known, 1e-6):
            known = locate(self.program, plan, run)
            self.located |= {} if run.stop_reason() else {key: known}
        return known

    def _perturbed(self, plan: ProgramPlan, rng: np.random.Generator) -> Floats:
        program, centers = self.program, plan.centers.copy()
        frame, group = program.frame, program.columns.distances
        assert frame
        first = rng.choice(self.movable)
        unlike = self.movable[self.classes[self.movable] != self.classes[first]]
        if len(unlike) and rng.random() < SEARCH.swap_chance:
            second = rng.choice(unlike)
            centers[[first, second]] = centers[[second, first]]
            return centers
        odds = plan.values[group] * (1 if plan.violation else program.cost[group].clip(0))
        odds += odds.mean() / 10 or 1
        for label in (first, rng.choice(self.movable))[
            : 1 + (rng.random() < SEARCH.second_center_chance)
        ]:
            point = frame.points[rng.choice(program.n, p=odds / odds.sum())]
            centers[label] = point * frame.scale + frame.origin
        if len(unlike) and rng.random() < SEARCH.relabel_chance:
            return relabelled(program, centers, self.regions)
        return centers
