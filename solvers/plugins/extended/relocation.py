"""Plans for centres anywhere: alternate the two steps, and relocate centres to escape."""

from collections.abc import Callable

import numpy as np

from mflp_models.geometry import Floats

from ...core.proposal import StopReason
from ...core.run import Run
from .allocation_step import FIRST_MOVES, Allocator
from .findings import Findings
from .labelling import label_classes, relabelled
from .location_step import locate
from .program import Plan, Program

_MOST_ROUNDS = 60
_WHOLE_ROUNDS = 3  # after a fractional descent
_HOPE = 8  # a descent goes on while this many more rounds like its last would reach the best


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
        self.fractional = not program.split and program.labels * program.n > 2 * FIRST_MOVES
        self.best: Plan | None = None  # fractional, if the descents are
        self.located: dict[bytes, Plan] = {}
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
        patience = (15 + 6 * self.program.labels) * (self.program.labels > 1)
        while self.best and len(self.movable) and not self.findings.settled:
            if failures >= patience * (1 if self.findings.plan else 3):
                break
            if reason := run.stop_reason():
                return reason
            if moves == run.options.iterations:
                return "iteration_limit"
            before = self.best
            self.descend(self._shaken(before, rng), run)
            failures, moves = 0 if self.best.beats(before, 1e-5) else failures + 1, moves + 1
        return run.stop_reason() or "converged"

    def descend(self, centers: Floats, run: Run) -> None:
        """Alternate from `centers`, and keep the outcome if it is the best yet."""
        centers = self.program.confined(self.renumbered(centers) if self.renumbered else centers)
        plan = self._alternated(centers, run, self.fractional, self.best, _MOST_ROUNDS)
        if plan is None:
            return
        improved = plan.beats(self.best, 1e-6)
        self.best = plan if improved else self.best
        if not self.fractional:
            self.findings.offer(plan)
        elif not plan.violation and (improved or not self.findings.plan):
            self.findings.offer(self._alternated(plan.centers, run, False, None, _WHOLE_ROUNDS))

    def _alternated(
        self, centers: Floats, run: Run, fractional: bool, rival: Plan | None, rounds: int
    ) -> Plan | None:
        best = None
        for _ in range(rounds):
            plan = self.allocator.allocate(centers, run, fractional=fractional)
            if plan is None or not plan.beats(best, 1e-7):
                break
            plan = self._located(plan, run, fractional)
            if not fractional:
                self.findings.offer(plan)
            if best and rival and not (best.violation or rival.violation):
                gain = best.objective - plan.objective
                if plan.objective - _HOPE * gain > rival.objective:
                    return plan
            best, centers = plan, plan.centers
        return best

    def _located(self, plan: Plan, run: Run, fractional: bool) -> Plan:
        """Descents on a small model meet the same few assignments again and again."""
        if self.program.labels * self.program.n > 2 * FIRST_MOVES:
            return locate(self.program, plan, run, 1e-5 if fractional else 1e-7)
        known = self.located.get(key := plan.shares.tobytes())
        if known is None or plan.beats(known, 1e-6):
            known = locate(self.program, plan, run)
            self.located |= {} if run.stop_reason() else {key: known}
        return known

    def _shaken(self, plan: Plan, rng: np.random.Generator) -> Floats:
        program, centers = self.program, plan.centers.copy()
        frame, group = program.frame, program.columns.distances
        assert frame
        first = rng.choice(self.movable)
        unlike = self.movable[self.classes[self.movable] != self.classes[first]]
        if len(unlike) and rng.random() < 0.35:
            second = rng.choice(unlike)
            centers[[first, second]] = centers[[second, first]]
            return centers
        odds = plan.values[group] * (1 if plan.violation else program.cost[group].clip(0))
        odds += odds.mean() / 10 or 1
        for label in (first, rng.choice(self.movable))[: 1 + (rng.random() < 0.3)]:
            point = frame.points[rng.choice(program.n, p=odds / odds.sum())]
            centers[label] = point * frame.scale + frame.origin
        if len(unlike) and rng.random() < 0.5:
            return relabelled(program, centers, self.regions)
        return centers
