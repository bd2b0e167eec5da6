"""Narrow a bracket from both ends, with an effort that doubles each time both ends are stuck."""

import math
from typing import NamedTuple, Protocol, Self

from ....core.proposal import StopReason
from ....core.run import Run
from .bracket import Bracket

FIRST_CUT, LEAST_CUT = 0.08, 2e-3  # shares of the cost that the search tries to save at once
LEAST_STRIDE = 0.1  # of the gap
FIRST_BOUND = 0.8  # of the cost
FAILED_PROOFS = 2  # at one effort; three times as many while none succeeds
PATIENCE = 3  # doublings without a better solution, after which a search alone ends
SIDE_BY_SIDE = 4  # the effort from which search and proof take a thread each


class Attempt(NamedTuple):
    """How an attempt to rule out a value ended, besides what it did to the bracket."""

    is_final: bool = False  # more effort would not change it
    guess: float | None = None  # a value that is likely to be ruled out


class Answerer(Protocol):
    """Finds solutions that cost at most some value, and proves that there are none."""

    bracket: Bracket

    def first(self, effort: int, run: Run) -> None:
        """Look for any solution."""

    def find(self, value: float, effort: int, run: Run) -> None:
        """Look for a solution that costs no more than `value`."""

    def refute(self, value: float, effort: int, run: Run) -> Attempt:
        """Try to prove that there is none."""

    def fork(self) -> Self:
        """Return a copy, with its own bracket, that another thread can use."""

    def join(self, fork: Self) -> None:
        """Take what a copy has learnt."""


class Narrowing:
    """An iteration is a unit of effort, so the efforts 1, 2 and 4 take 7."""

    def __init__(self, answerer: Answerer, proves: bool) -> None:
        self.answerer, self.bracket, self.proves = answerer, answerer.bracket, proves
        self.cut = FIRST_CUT
        self.stride = math.inf  # how far above the bound the next proof aims
        self.is_stuck = False

    def narrow(self, run: Run) -> StopReason:
        """Go on until the bracket closes or the run's limits are met, and say which."""
        bracket, left = self.bracket, run.options.iterations or math.inf
        effort, idle = 1, 0
        while not (bracket.is_closed or run.stop_reason()):
            if left <= 0:
                return "iteration_limit"
            before = bracket.cost, bracket.bound
            self._advance(effort, run)
            idle = idle + 1 if before == (bracket.cost, bracket.bound) else 0
            if self.proves and self.is_stuck and idle > 1:
                return "bound_limit"
            if not self.proves and idle >= PATIENCE + math.log2(bracket.instance.n) / 2:
                return run.stop_reason() or "converged"
            left -= effort
            effort = int(max(1, min(2 * effort, left)))
        if not bracket.is_closed:
            return run.stop_reason() or "time_limit"
        if not self.proves:
            return "converged"
        return "gap_reached" if bracket.is_within_gap else "bound_limit"

    def _advance(self, effort: int, run: Run) -> None:
        if not self.proves:
            self._search(effort, run)
        elif effort < SIDE_BY_SIDE:
            self._search(effort, run.part(share=0.5))
            self._prove(self.answerer, effort, run.part(share=0.5))
        else:
            fork, alone = self.answerer.fork(), run.part(threads=1)
            share = 0.5 if run.options.threads == 1 and run.remaining() > 1 else 1.0
            reporting = self.bracket.run
            if run.options.threads > 1:  # Progress is told on the caller's thread alone.
                self.bracket.run = reporting.part(silent=True)
            run.map(
                lambda task: task(),
                [
                    lambda: self._search(effort, alone.part(share=share)),
                    lambda: self._prove(fork, effort, alone),
                ],
            )
            self.bracket.run = reporting
            self.answerer.join(fork)
            reporting.report(self.bracket.cost)
        if self.proves and self.bracket.bound < math.inf:
            run.report(lower_bound=min(self.bracket.bound, self.bracket.cost))

    def _search(self, effort: int, run: Run) -> None:
        """Lower the cost by ever smaller cuts, until the smallest fails."""
        bracket = self.bracket
        if bracket.centers is None:
            self.answerer.first(effort, run)
        while bracket.centers is not None and not (bracket.is_closed or run.stop_reason()):
            cost, value = bracket.cost, bracket.rounded(bracket.cost * (1 - self.cut))
            self.answerer.find(value, effort, run)
            if bracket.cost == cost and value >= bracket.top:
                break
            if bracket.cost > value:
                self.cut = self.cut / 3 if self.cut > 3 * LEAST_CUT else 0.0
            elif self.cut == 0:
                self.cut = LEAST_CUT
            elif self.cut >= FIRST_CUT and bracket.counts:  # The first cover is far too large.
                self.cut = 2 * FIRST_CUT

    def _prove(self, answerer: Answerer, effort: int, run: Run) -> None:
        """Raise the bound by strides that halve when they fail."""
        bracket, failures, allowed = answerer.bracket, 0, 3 * FAILED_PROOFS
        self.stride *= 4
        self.is_stuck = False
        while failures < allowed and not (bracket.is_closed or run.stop_reason()):
            cost, bound, value = bracket.cost, bracket.bound, bracket.top
            if cost < math.inf and bound + self.stride * (1 if failures else 1.3) < value:
                value = bracket.rounded(bound + self.stride)
            elif effort == 1 and not (failures or bracket.counts) and bound < 0.7 * cost < math.inf:
                value *= FIRST_BOUND  # It is quickly proved, in case time runs out.
            attempt = answerer.refute(value, effort, run)
            is_ruled_out = bracket.bound > bound and bracket.bound >= value + bracket.counts
            if is_ruled_out and failures:
                allowed = min(allowed, max(failures + 1, FAILED_PROOFS))
            if is_ruled_out or bracket.cost < cost:
                continue
            self.is_stuck |= attempt.is_final
            if cost == math.inf or value - bracket.bound <= LEAST_STRIDE * (cost - bracket.bound):
                break
            self.stride = (value - bracket.bound) / 2
            if attempt.guess and not failures:
                self.stride = max(self.stride, attempt.guess - bracket.bound)
            failures += 1
