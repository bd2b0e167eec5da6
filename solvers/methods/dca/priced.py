"""The method `dca` under limits on load and distance: Algorithm 3 with prices in its U step.

Where U is whole, problem (4.5) is Σᵢⱼ wⱼuᵢⱼ f_μ(‖aⱼ − vᵢ‖). Its least value over all U that keep
the capacities is a difference of convex functions of V, and one step of DCA on it is

    U:  point j goes to the least wⱼ f_μ(‖aⱼ − vᵢ‖) + νᵢ·loadⱼ, at prices ν that keep the capacities
    V:  vᵢ ← P(vᵢ − Σⱼ wⱼuᵢⱼ ∇f_μ(vᵢ − aⱼ) / ρᵢ; Bᵢ)

with ρᵢ as in dense.py. In place of the paper's ball, Bᵢ is where vᵢ reaches all of its points.
Other norms and powers replace f_μ and find ρᵢ by doubling, in backtracking.py. A point that may be
left out has one more choice in the U step, at its penalty. Under a least load, νᵢ may be negative.

Suppliers add rate·wⱼuᵢⱼ·f_μ(‖s − vᵢ‖) for the nearest s. That least over s is one more concave
part, so the U step chooses s, and the V step takes it for one more point of centre i.
"""

from contextlib import suppress

import numpy as np

from mflp_models.features import valid_for
from mflp_models.geometry import Floats
from mflp_models.numbers import checked_count

from ...core.proposal import Proposal, Step, StopReason
from ...core.run import Run
from ...core.stopped import Stopped
from ..heuristics.general.construction import construct_centers, first_placement
from ..heuristics.general.cooper import complete_descent
from ..heuristics.general.medians import centers_beyond_limits, confined_median
from ..heuristics.general.placement import (
    Placement,
    allocate_at_once,
    allocate_relaxed,
    allocate_to,
    proposal,
)
from ..heuristics.general.problem import GENERAL_FEATURES, ConstrainedProblem
from ..heuristics.places import is_distance
from ..problem.plan import better
from ..problem.scaled import ScaledProblem
from .backtracking import backtracked_step, center_sums, inbound_terms, tangents
from .constants import flag_option, positive_option
from .history import has_room_for_shares

# As multiples of the mean distance to a point's centre.
_FIRST_MU = 1.5
_LAST_MU = 0.03

_MU_FACTOR = 0.3  # from one stage to the next
_TOLERANCE = 1e-5  # a stage ends when the objective falls by a smaller share
_MOST_STEPS = 100  # at one μ
_LEAST_MU = 1e-150
_PAIRS_FOR_RESTARTS = 500_000  # of a point and a centre, over all default restarts


@valid_for(GENERAL_FEATURES)
def dca(
    problem: ScaledProblem,
    run: Run,
    *,
    mu: float | None = None,
    restarts: int | None = None,
    history: bool = False,
) -> Proposal:
    """Return the best of several descents. The options are those of the plain `dca`, but α."""
    mu = None if mu is None else positive_option("mu", mu) / problem.length_scale
    restarts = None if restarts is None else checked_count("restarts", restarts)
    history = flag_option("history", history)

    whole, rng = ConstrainedProblem.of(problem), np.random.default_rng(run.options.seed)
    given = None if run.start is None else whole.with_existing(problem.to_working(run.start))
    if problem.free == 0:
        given = problem.existing
    first = construct_centers(whole, run, rng) if given is None else given
    fallback = first_placement(whole, first, run)
    levels = [whole] if history else whole.levels(run)
    if restarts is None:
        cheap = min(10, max(1, _PAIRS_FOR_RESTARTS // (levels[0].n * whole.k)))
        restarts = cheap if given is None else 1

    descent, best, steps = PricedDescent(run, run.options.iterations, history), None, []
    for restart in range(restarts if problem.free else 0):
        start = levels[0].seed_centers(rng) if restart else first
        found = descent.anneal(levels[0], start, mu)
        if found is not None and found.beats(best):
            best, steps = found, descent.history
        if descent.stop_reason():
            break
    if best is not None:
        if not best.feasible:  # A cover is quicker to find on the coarsest level.
            best = complete_descent(best, run.part(share=0.5), rng)
        best = descent.refine(levels[1:], best)
        if best.problem is not whole or (best.allocation.is_shared and not whole.split):
            labels = None if fallback is None else fallback.allocation.labels
            centers, prices = best.centers, best.allocation.prices
            best = allocate_to(whole, centers, run, prices, labels, insist=True)
            if best is None:  # The clock stopped it, but the last prices are a good guide.
                best = allocate_at_once(whole, centers, run, prices)
    best = better(best, fallback)
    if best is not None and not descent.stop_reason():
        best.report(run)
        best = complete_descent(best, run, rng)
    reason = descent.stop_reason() or "converged"
    return proposal(whole, best, reason, run, history=tuple(steps))


def u_step(
    problem: ConstrainedProblem, centers: Floats, mu: float, prices: Floats | None, run: Run
) -> Placement:
    """Return the best U for these centres, starting from the last prices. Its cost is smoothed.

    Raises:
        Stopped: if the run must stop, or no U keeps the limits on load.
    """
    if (found := allocate_relaxed(problem, centers, run, prices, mu)) is None:
        raise Stopped
    return found


def v_step(here: Placement, mu: float, run: Run) -> Floats:
    """Return V after one gradient step and its projection.

    Raises:
        Stopped: if the run must stop before all centres are projected.
    """
    problem, u, v, r = here.problem, here.allocation, here.centers, here.distances
    if is_distance(problem.scaled.trip):
        pulls = problem.weights[u.points] * u.fractions / np.maximum(r, mu)
        offsets = tangents(problem, v, u, r)
        rho = np.maximum(center_sums(u, pulls, len(v)), 1e-300)
        gradient = -np.column_stack([center_sums(u, pulls * x, len(v)) for x in offsets.T])
        if problem.has_suppliers:
            _, inbound, curvature = inbound_terms(here, v, mu)
            gradient, rho = gradient + inbound, rho + curvature
        moved = problem.admissible(v - gradient / rho[:, None])
    else:
        moved = backtracked_step(here, mu)
    for i in (
        centers_beyond_limits(problem, moved, u, problem.movable) if problem.has_limits else ()
    ):
        if run.stop_reason():
            raise Stopped
        # The projection is the confined median of the step's end, with the points weightless.
        rows = u.points[u.centers == i]
        points, weights = np.vstack([moved[i], problem.points[rows]]), np.zeros(1 + len(rows))
        weights[0], limits = problem.weights[rows].sum(), np.append(np.inf, problem.limits[rows])
        prices = np.append(0.0, problem.overshoot_prices[rows])
        moved[i] = confined_median(problem, points, weights, limits, prices, v[i], _TOLERANCE)
    return moved


class PricedDescent:
    """Steps of DCA, out of one budget. `history` holds those of the latest descent."""

    def __init__(self, run: Run, steps_left: int | None = None, keep_history: bool = False) -> None:
        self.run, self.steps_left, self.keep_history = run, steps_left, keep_history
        self.history: list[Step] = []
        self._best: Placement | None = None

    def stop_reason(self) -> StopReason | None:
        """Return why no more steps may be taken, if so."""
        return self.run.stop_reason() or ("iteration_limit" if self.steps_left == 0 else None)

    def anneal(
        self, problem: ConstrainedProblem, start: Floats, mu: float | None = None
    ) -> Placement | None:
        """Descend while μ falls. The result has its true cost, but may share points."""
        self.history, self._best = [], None
        with suppress(Stopped):
            here = self._best = u_step(problem, start, 0.0, None, self.run)
            mu = max(mu or _FIRST_MU * _mean_distance(here), _LEAST_MU)
            while not self.stop_reason():
                here = self._minimise(problem, here, mu)
                if mu <= max(_LAST_MU * _mean_distance(here), _LEAST_MU):
                    break
                mu = max(mu * _MU_FACTOR, _LEAST_MU)
        return self._best

    def refine(self, levels: list[ConstrainedProblem], coarse: Placement) -> Placement:
        """Carry centres through finer levels, as far as the run allows."""
        with suppress(Stopped):
            for level in levels:
                self._best, mu = None, max(_LAST_MU * _mean_distance(coarse), _LEAST_MU)
                self._minimise(level, coarse, mu)
                coarse = self._best or coarse
        return coarse

    def _minimise(self, problem: ConstrainedProblem, start: Placement, mu: float) -> Placement:
        """Take boosted steps as descent.py does, and keep their end if its true cost is least."""
        here = u_step(problem, start.centers, mu, start.allocation.prices, self.run)
        behind, streak = here.centers, 0
        if not self.history:
            self._record(here, mu)
        for _ in range(_MOST_STEPS):
            if self.stop_reason():
                break
            self.steps_left = None if self.steps_left is None else self.steps_left - 1
            moved, prices, streak = v_step(here, mu, self.run), here.allocation.prices, streak + 1
            boosted = problem.admissible(moved + (streak + 1) / (streak + 4) * (moved - behind))
            if problem.has_limits:  # A centre at its limit goes no further.
                strays = centers_beyond_limits(problem, boosted, here.allocation, problem.movable)
                boosted[strays] = moved[strays]
            there = u_step(problem, boosted, mu, prices, self.run)
            if not there.cost < here.cost:
                there, streak = u_step(problem, moved, mu, prices, self.run), 0
            fall, behind, here = here.cost - there.cost, moved, there
            self._record(here, mu)
            if fall <= _TOLERANCE * here.cost:
                break
        unsmoothed = u_step(problem, here.centers, 0.0, here.allocation.prices, self.run)
        self._best = better(self._best, unsmoothed)
        return here

    def _record(self, here: Placement, mu: float) -> None:
        if not self.keep_history:
            return
        scaled, u = here.problem.scaled, here.allocation
        has_room = has_room_for_shares(scaled.instance, len(self.history))
        step = Step(
            objective=here.cost * scaled.cost_scale,
            cost=float(here.share_costs.sum()) * scaled.cost_scale,
            mu=mu * scaled.length_scale,
            alpha=0.0,
            centers=scaled.to_input(here.centers),
            shares=u.shares().T.toarray()[: scaled.k] if has_room else None,
        )
        self.history.append(step)


def _mean_distance(placement: Placement) -> float:
    problem, shares = placement.problem, placement.allocation
    weights = problem.weights[shares.points] * shares.fractions * (shares.centers < problem.k)
    return float(weights @ placement.distances / (weights.sum() or 1.0))
