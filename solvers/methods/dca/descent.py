"""One descent of the method `dca`.

μ and α start as small multiples of the mean distance to the nearest centre. Stage by stage μ falls
and α rises, until few points are shared. Then U is rounded and the centres become exact medians.
On a large input the stages run on weighted means of neighbouring points, and their result is
refined on ever finer means and at last on the points.
"""

import math
from contextlib import suppress

from mflp_models.geometry import Floats

from ...core.proposal import Step, StopReason
from ...core.run import Run
from ...core.stopped import Stopped
from ..heuristics import cooper
from ..heuristics.weiszfeld import Pass, put_back, take_pass
from ..problem.ordering import Level
from ..problem.scaled import ScaledProblem
from .history import tuned_step

# As multiples of the mean distance to the nearest centre.
_FIRST_MU = 0.5
_FIRST_ALPHA = 0.1
_LAST_ALPHA = 1.5
_ROUNDED_MU = 1e-3

_MU_FACTOR = 0.6
_ALPHA_FACTOR = 1.6
_STAGE_TOLERANCE = 1e-5
_REFINING_TOLERANCE = 1e-6
_MOST_STEPS = 100  # at one μ and α
_LEAST_MU = 1e-150


class Descent:
    """Working centres on their way down. `cost` is their cost on the level last visited."""

    def __init__(
        self,
        problem: ScaledProblem,
        levels: list[Level],
        start: Floats,
        run: Run,
        steps_left: int | None = None,
        keep_history: bool = False,
    ) -> None:
        self.problem, self.levels, self.run = problem, levels, run
        self.centers, self.cost = start, math.inf
        self.steps_left, self.keep_history = steps_left, keep_history
        self.history: list[Step] = []
        self._mu = self._alpha = 1.0

    def stop_reason(self) -> StopReason | None:
        """Return why no more steps may be taken, if so."""
        return self.run.stop_reason() or ("iteration_limit" if self.steps_left == 0 else None)

    def anneal(self, mu: float | None = None, alpha: float | None = None) -> None:
        """Run the stages on the coarsest level, from the given μ and α or the data's."""
        level = self.levels[0]
        with suppress(Stopped):
            self._measure(level)
            mean = self._mean_distance()
            self._mu = max(mu or _FIRST_MU * mean, _LEAST_MU)
            self._alpha = alpha or _FIRST_ALPHA * mean
            self._record()
            centers = self.centers
            while True:
                centers = self._minimise(level, centers, self._alpha, _STAGE_TOLERANCE)
                if self._alpha >= _LAST_ALPHA * self._mean_distance():
                    break
                self._mu = max(self._mu * _MU_FACTOR, _LEAST_MU)
                self._alpha = max(self._alpha * _ALPHA_FACTOR, _ROUNDED_MU * mean)
            self._mu = max(min(self._mu, _ROUNDED_MU * self._mean_distance()), _LEAST_MU)
            self._round(level, centers)

    def refine(self) -> None:
        """Carry the centres through the finer levels, with U rounded."""
        with suppress(Stopped):
            for level in self.levels[1:]:
                self._measure(level)
                self._minimise(level, self.centers, math.inf, _REFINING_TOLERANCE)

    def fall_back_on(self, start: Floats) -> None:
        """Go on from `start` instead, with U rounded, if the centres cost more than it does."""
        if self.centers is not start and self._true_cost(start) < self._true_cost(self.centers):
            self.centers = start
            with suppress(Stopped):
                self._record(rounded=True)
                self._measure(self.levels[-1])
                self._round(self.levels[-1], start)

    def _minimise(self, level: Level, centers: Floats, alpha: float, tolerance: float) -> Floats:
        """Step until the objective falls by less than `tolerance`, relatively.

        Each step is boosted: carried on along the way from the previous step's end to its own. If
        that does not lower the objective, the plain step is taken instead. This needs about half
        the passes of plain steps, or of boosted DCA's line search along the step itself.
        """
        here = take_pass(level, centers, self._mu, alpha, self.run)
        behind, streak = centers, 0
        for _ in range(_MOST_STEPS):
            self._spend_step()
            streak += 1
            boost = (streak + 1) / (streak + 4)
            centers = put_back(level, here.moved + boost * (here.moved - behind))
            there = take_pass(level, centers, self._mu, alpha, self.run)
            if not there.objective < here.objective:
                centers, streak = here.moved, 0
                there = take_pass(level, centers, self._mu, alpha, self.run)
            self._offer(level, centers, there)
            self._record(centers, rounded=alpha == math.inf)
            if here.objective - there.objective <= tolerance * here.objective:
                break
            behind, here = here.moved, there
        return centers

    def _round(self, level: Level, centers: Floats) -> None:
        """Give each point to its nearest centre and move the centres to exact medians."""
        self._spend_step()
        centers = cooper.descend(level.problem, centers, self.run)
        self._offer(level, centers, take_pass(level, centers, self._mu, math.inf, self.run))
        if self.centers is not centers:  # An earlier step cost less, and is not at medians yet.
            centers = cooper.descend(level.problem, self.centers, self.run)
            self._offer(level, centers, take_pass(level, centers, self._mu, math.inf, self.run))
        self._record(rounded=True)

    def _measure(self, level: Level) -> None:
        self.cost = math.inf
        self._offer(
            level, self.centers, take_pass(level, self.centers, self._mu, math.inf, self.run)
        )

    def _true_cost(self, centers: Floats) -> float:
        return take_pass(
            self.levels[-1], centers, self._mu, math.inf, self.run, stoppable=False
        ).cost

    def _offer(self, level: Level, centers: Floats, found: Pass) -> None:
        """Keep the centres if they are the best so far."""
        if found.cost <= self.cost:
            self.centers, self.cost = centers, found.cost
            if level is self.levels[-1]:
                self.run.report(self.cost * self.problem.cost_scale)

    def _spend_step(self) -> None:
        if self.stop_reason():
            raise Stopped
        if self.steps_left is not None:
            self.steps_left -= 1

    def _mean_distance(self) -> float:
        return self.cost / float(self.levels[0].problem.weights.sum())

    def _record(self, centers: Floats | None = None, rounded: bool = False) -> None:
        if self.keep_history:
            centers = self.centers if centers is None else centers
            alpha = math.inf if rounded else self._alpha
            found = take_pass(self.levels[-1], centers, self._mu, alpha, self.run)
            step = tuned_step(
                self.problem, centers, found, self._mu, self._alpha, rounded, len(self.history)
            )
            self.history.append(step)
