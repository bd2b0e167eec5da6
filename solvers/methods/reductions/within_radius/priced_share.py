"""A relaxation with one more row, that at most the weight U is uncovered, and its dual value μ.

The ascent moves μ with the other multipliers, so each node of the tree has its own. It follows the
points' multipliers, as μ times a weight that makes it about as large as a cost.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload

from mflp_models.distances import TOLERANCE
from mflp_models.geometry import Floats
from mflp_models.instance import Instance

from ....core.kernels import allocating_kernel
from ....core.run import Run
from ...dual.relaxation import Pool, Priced, Relaxation, Trial
from ...dual.state import DualState, Proof, Split


def most_uncovered(instance: Instance) -> float:
    """Return a weight that no solution leaves uncovered more of, whatever tolerance it uses."""
    return float(instance.weights.sum()) * (1 - (instance.min_covered or 0) + 2 * TOLERANCE)


def _evaluate(function: Any, variables: Floats, gradient: Floats, openings: Floats) -> float:
    return function.evaluate(variables, gradient, openings)


@overload(_evaluate)
def _evaluate_in_kernels(function, variables, gradient, openings):  # type: ignore[no-untyped-def]
    """Numba knows a tuple's class but not its methods."""
    evaluate = function.instance_class.evaluate
    return lambda function, variables, gradient, openings: evaluate(
        function, variables, gradient, openings
    )


class SmoothedShare(NamedTuple):
    """A smoothed function, less μU, and less what each multiplier exceeds its cap plus μw by.

    If `extra` is the number of points, `inner` has a second row for each, which holds its pairs
    beyond the radius. Their costs include `floor` of μ already, and the rest lowers their offer.
    """

    inner: Any
    extra: int
    floor: float
    slopes: Floats  # each row's w, as a share of the weight by which μ is scaled
    allowed: float  # U, likewise
    caps: Floats  # finite, but out of reach for a row that must be served
    widths: Floats

    @allocating_kernel(fastmath=True)
    def evaluate(self, variables: Floats, gradient: Floats, openings: Floats) -> float:
        """Return the value, and fill in the gradient and the columns' openings."""
        n, extra, slopes = len(self.slopes), self.extra, self.slopes
        price, size = variables[n], len(variables) - 1 + extra
        offers, unmet = np.empty(size), np.empty(size)
        for j in range(n):
            offers[j] = variables[j]
        for j in range(extra):
            offers[n + j] = variables[j] - (price - self.floor) * slopes[j]
        for j in range(n + 1, len(variables)):
            offers[j - 1 + extra] = variables[j]
        value = _evaluate(self.inner, offers, unmet, openings) - price * self.allowed
        excess_weight = -self.allowed
        for j in range(n):
            excess = variables[j] - self.caps[j] - price * slopes[j] + self.widths[j]
            uncovered = min(max(0.5 * excess / self.widths[j], 0.0), 1.0)
            if uncovered > 0:
                value -= uncovered * (excess - uncovered * self.widths[j])
            if extra:
                value -= offers[n + j]
                uncovered += 1 - unmet[n + j]
            gradient[j] = unmet[j] - uncovered
            excess_weight += uncovered * slopes[j]
        gradient[n] = excess_weight
        for j in range(n + 1, len(variables)):
            gradient[j] = unmet[j - 1 + extra]
        return value


class PricedShare(Relaxation):
    """Wraps a relaxation in which leaving a row out costs its cap, and μ times its weight more."""

    pressing_slope = 1e-6  # Sites that only just miss the share are ruled out up a gentle slope.

    def __init__(self, inner: Relaxation, weights: Floats, allowed: float) -> None:
        self.inner, self.center_count = inner, inner.center_count
        self.most_cost, self.rough_cost = inner.most_cost, inner.rough_cost
        self.probes, self.caps = inner.probes, np.full(len(weights) + 1, np.inf)
        self.scale = max(allowed, 0.02 * float(weights.sum()))
        self.slopes, self.allowed = weights / self.scale, allowed / self.scale

    def with_price(self, state: DualState, price: float) -> DualState:
        """Add μ to a first state of the inner relaxation."""
        multipliers = np.append(state.multipliers, price * self.scale)
        first = DualState.at_root(multipliers, state.columns)
        return replace(first, inherited=state.inherited)

    def leaf_fields(self, proof: Proof) -> dict[str, float]:
        """Return what a certificate's leaf says of μ."""
        return {"cover_price": float(proof.multipliers[-1] / self.scale)}

    def inner_state(self, state: DualState) -> DualState:
        """Return a state without μ. Its proof keeps it, for the branches that refer to that."""
        return replace(state, multipliers=state.multipliers[:-1])

    def least_scales(self, cost: float) -> Floats:
        """Let μ move by a part of the cost, even from 0."""
        return np.append(self.inner.least_scales(cost), 0.02 * cost)

    def pool(
        self, state: DualState, reach: Floats, widths: Floats, temperature: float, run: Run
    ) -> Pool:
        """Smooth the inner relaxation, and the caps."""
        n, inner = len(self.slopes), self.inner_state(state)
        floor = max(2 * state.multipliers[n] - reach[n], 0.0)  # μ falls no further in this round
        terms = inner, reach[:n], np.delete(widths, n), temperature, run
        pool, extra = self._inner_pool(floor, *terms)
        caps = np.minimum(self._leave_out(inner), 2 * (reach[:n] + widths[:n]))
        function = SmoothedShare(
            pool.function, extra, floor, self.slopes, self.allowed, caps, widths[:n]
        )
        return pool._replace(function=function)

    def price(self, trial: Trial, run: Run) -> Priced | None:
        """Price the inner relaxation at the trial's μ, and take μU from its bound."""
        function, state = trial.pool.function, self.inner_state(trial.state)
        assert isinstance(function, SmoothedShare)
        price = float(trial.state.multipliers[-1])
        caps = (self._leave_out(state) + price * self.slopes) * (1 - 1e-14)
        state = replace(state, multipliers=np.minimum(state.multipliers, caps))
        refund = price * self.allowed * (1 + 1e-12)
        priced = self._inner_price(trial._replace(state=state), function, price, refund, run)
        if priced is None or (proof := priced.proof) is None:
            return priced
        multipliers = np.append(proof.multipliers, price)
        return priced._replace(proof=replace(proof, multipliers=multipliers))

    def splits(self, state: DualState) -> Sequence[Split]:
        """Branch as the inner relaxation does."""
        return self.inner.splits(self.inner_state(state))

    def branching_smoothing(self, state: DualState, gap: float) -> float:
        """Ask the inner relaxation."""
        return self.inner.branching_smoothing(self.inner_state(state), gap)

    def restart_smoothing(self, gap: float) -> float:
        """Ask the inner relaxation."""
        return self.inner.restart_smoothing(gap)

    def narrowed(self, child: DualState) -> DualState:
        """Let the inner relaxation adapt all but the multipliers."""
        inner = self.inner.narrowed(self.inner_state(child))
        return replace(inner, multipliers=child.multipliers, proof=child.proof)

    def _leave_out(self, state: DualState) -> Floats:
        """Return what leaving each row out costs at a node, before μ."""
        return self.inner.caps_at(state)

    def _inner_pool(self, floor: float, *terms: Any) -> tuple[Pool, int]:
        """Return the inner pool, and how many second rows it has."""
        return self.inner.pool(*terms), 0

    def _inner_price(
        self, trial: Trial, function: SmoothedShare, price: float, refund: float, run: Run
    ) -> Priced | None:
        """Return the inner pricing, with the refund taken from its bound."""
        priced = self.inner.price(
            trial._replace(pool=trial.pool._replace(function=function.inner)), run
        )
        if priced is None or (proof := priced.proof) is None:
            return priced
        return priced._replace(proof=replace(proof, bound=proof.bound - refund))
