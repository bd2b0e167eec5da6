"""A relaxation with one more row, that at most the weight U is uncovered, and its dual value μ.

The ascent moves μ with the other multipliers, so each node of the tree has its own. It follows the
points' multipliers, as μ times a weight that makes it about as large as a cost.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload
from numpy.typing import NDArray

from mflp_models.distances import TOLERANCE
from mflp_models.geometry import Floats
from mflp_models.instance import Instance

from ....core.kernels import allocating_kernel
from ....core.run import Run
from ...dual.relaxation import Pool, Priced, Relaxation, Trial
from ...dual.smoothed import Pairs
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

    `inner` has a second row for each point, which holds its pairs beyond the radius. Their costs
    include `floor` of μ already, and the rest lowers their offer.
    """

    inner: Any
    floor: float
    slopes: Floats  # each point's w, as a share of the weight by which μ is scaled
    allowed: float  # U, likewise
    caps: Floats  # finite, but out of reach for a point that must be served
    widths: Floats

    @allocating_kernel(fastmath=True)
    def evaluate(self, variables: Floats, gradient: Floats, openings: Floats) -> float:
        """Return the value, and fill in the gradient and the columns' openings."""
        n, slopes = len(self.slopes), self.slopes
        price, size = variables[n], len(variables) - 1 + n
        offers, unmet = np.empty(size), np.empty(size)
        for j in range(n):
            offers[j] = variables[j]
            offers[n + j] = variables[j] - (price - self.floor) * slopes[j]
        for j in range(n + 1, len(variables)):
            offers[j - 1 + n] = variables[j]
        value = _evaluate(self.inner, offers, unmet, openings) - price * self.allowed
        excess_weight = -self.allowed
        for j in range(n):
            excess = variables[j] - self.caps[j] - price * slopes[j] + self.widths[j]
            uncovered = min(max(0.5 * excess / self.widths[j], 0.0), 1.0)
            if uncovered > 0:
                value -= uncovered * (excess - uncovered * self.widths[j])
            value -= offers[n + j]
            uncovered += 1 - unmet[n + j]
            gradient[j] = unmet[j] - uncovered
            excess_weight += uncovered * slopes[j]
        gradient[n] = excess_weight
        for j in range(n + 1, len(variables)):
            gradient[j] = unmet[j - 1 + n]
        return value

    def at(self, price: float) -> Any:
        """Return the inner function with one row for each point, and the costs of one μ."""
        hinges, n = self.inner.hinges, len(self.slopes)
        is_far, members = np.divmod(hinges.pairs.members, np.uint32(n))
        costs = hinges.pairs.costs + is_far * (price - self.floor) * self.slopes[members]
        pairs = Pairs(hinges.pairs.starts, members, costs)
        return self.inner._replace(hinges=hinges._replace(pairs=pairs, widths=hinges.widths[n:]))


def _with_second_rows(function: Any, is_far: NDArray[np.bool_], n: int) -> Any:
    """Move the far pairs of a smoothed function to a second row of their point."""
    (starts, members, costs), widths = function.hinges.pairs, function.hinges.widths
    pairs = Pairs(starts, members + np.uint32(n) * is_far, costs)
    hinges = function.hinges._replace(pairs=pairs, widths=np.append(widths[:n], widths))
    if hasattr(function, "loads"):
        function = function._replace(loads=np.tile(function.loads, 2))
    return function._replace(hinges=hinges)


class PricedShare(Relaxation):
    """Wraps a relaxation in which a point beyond the radius, or left out, pays μw more."""

    pressing_slope = 1e-6  # Sites that only just miss the share are ruled out up a gentle slope.

    def __init__(self, inner: Relaxation, weights: Floats, allowed: float) -> None:
        self.inner, self.center_count = inner, inner.center_count
        self.most_cost, self.rough_cost = inner.most_cost, inner.rough_cost
        self.probes, self.caps = inner.probes, np.full(len(weights) + 1, np.inf)
        self.least_multipliers = np.append(np.zeros(len(weights)) + inner.least_multipliers, 0.0)
        self.scale = max(allowed, 0.02 * float(weights.sum()))
        self.slopes, self.allowed = weights / self.scale, allowed / self.scale

    def at(self, price: float) -> Relaxation:
        """Return the inner relaxation with the costs of one μ."""
        raise NotImplementedError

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
        # The inner pool lets offers fall as far as they can rise. Here μ lowers them too.
        lowered = replace(
            inner, multipliers=inner.multipliers - (reach[n] - floor) / 2 * self.slopes
        )
        pool = self.at(floor).pool(lowered, reach[:n], np.delete(widths, n), temperature, run)
        doubled = _with_second_rows(pool.function, self._is_far(pool), n)
        caps = np.minimum(self._leave_out(inner), 2 * (np.abs(reach[:n]) + widths[:n]))
        function = SmoothedShare(doubled, floor, self.slopes, self.allowed, caps, widths[:n])
        return pool._replace(function=function)

    def price(self, trial: Trial, run: Run) -> Priced | None:
        """Price the inner relaxation at the trial's μ, and take μU from its bound."""
        function, state = trial.pool.function, self.inner_state(trial.state)
        assert isinstance(function, SmoothedShare)
        price = float(trial.state.multipliers[-1])
        caps = (self._leave_out(state) + price * self.slopes) * (1 - 1e-14)
        state = replace(state, multipliers=np.minimum(state.multipliers, caps))
        refund = price * self.allowed * (1 + 1e-12)
        trial = trial._replace(state=state, pool=trial.pool._replace(function=function.at(price)))
        priced = self._inner_price(trial, price, refund, run)
        if priced is None or (proof := priced.proof) is None:
            return priced
        multipliers = np.append(proof.multipliers, price)
        return priced._replace(proof=replace(proof, multipliers=multipliers))

    def splits(self, state: DualState) -> Sequence[Split]:
        """Branch as the inner relaxation does at the node's μ."""
        return self.at(state.multipliers[-1]).splits(self.inner_state(state))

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
        """Return what leaving each point out costs at a node, before μ."""
        return self.inner.caps_at(state)

    def _is_far(self, pool: Pool) -> NDArray[np.bool_]:
        """Tell which pairs of an inner pool lie beyond the radius."""
        raise NotImplementedError

    def _inner_price(self, trial: Trial, price: float, refund: float, run: Run) -> Priced | None:
        """Return the inner pricing, with the refund taken from its bound."""
        raise NotImplementedError
