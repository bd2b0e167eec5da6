"""Bound the cost of one centre for many subsets of a few points at once, in flat space.

Each subset is measured from its heaviest point, in units of its own size and that point's weight,
so its bound is accurate however small it is beside the others. docs/bound.md derives the bound.
"""

from typing import NamedTuple

import numpy as np

from mflp_models.geometry import Floats, Indices, lengths

from ..tuning import NEWTON_STEPS, WEISZFELD_STEPS

_STEP_SIZES = 0.35 ** np.arange(12)
_LEAST_ROUNDING = 1e-140  # its square is still a number


class Subsets(NamedTuple):
    """Subsets by points. A point outside a subset has no weight and no offset in it."""

    offsets: Floats  # from the subset's heaviest point, which is its first
    weights: Floats

    def take(self, some: Indices) -> "Subsets":
        """Return some of the subsets."""
        return Subsets(self.offsets[some], self.weights[some])

    def spans(self, centers: Floats, rounding: Floats) -> Floats:
        """Return the points' distances from each subset's centre, rounded off near 0."""
        return np.hypot(lengths(self.offsets - centers[:, None]), rounding[:, None])

    def costs(self, spans: Floats) -> Floats:
        """Return the weighted sums of these distances."""
        return np.einsum("sj,sj->s", self.weights, spans)

    def balance(self, spans: Floats) -> Floats:
        """Return where springs of the stiffness weight / span hold each centre."""
        stiffness = self.weights / spans
        return np.einsum("sj,sjc->sc", stiffness / stiffness.sum(axis=1)[:, None], self.offsets)

    def bounds(self, spans: Floats) -> Floats:
        """Return the bounds that the springs prove by their pulls, but for rounding errors."""
        pulls = (self.offsets - self.balance(spans)[:, None]) / spans[..., None]
        pulls *= (self.weights / np.maximum(lengths(pulls), 1))[..., None]
        pulls[np.arange(len(pulls)), self.weights.argmax(axis=1)] = 0
        work = np.einsum("sjc,sjc->s", pulls, self.offsets)
        return np.maximum(work, 0) / np.maximum(lengths(pulls.sum(axis=1)), 1)


def rough_spans(subsets: Subsets) -> Floats:
    """Return the distances after a few of Weiszfeld's steps from each subset's mean."""
    spans = np.ones_like(subsets.weights)
    for _ in range(WEISZFELD_STEPS):
        rounding = 0.02 * subsets.costs(spans) / subsets.weights.sum(axis=1)
        spans = subsets.spans(subsets.balance(spans), rounding)
    return spans


def refined_spans(subsets: Subsets, spans: Floats, tolerance: float) -> Floats:
    """Take Newton's steps, with ever less rounding, until each bound is within the tolerance."""
    best, bounds, active = spans.copy(), subsets.bounds(spans), np.arange(len(spans))
    centers, rounding = subsets.balance(spans), np.ones(len(spans))
    for _ in range(NEWTON_STEPS):
        costs = subsets.costs(lengths(subsets.offsets - centers[:, None]))
        gaps = costs - bounds[active]
        # Rounding off a distance changes it by no more than the rounding.
        enough = np.maximum(gaps / 8, tolerance * costs / 4) / subsets.weights.sum(axis=1)
        rounding = np.maximum(np.minimum(rounding, enough), _LEAST_ROUNDING)
        going = np.flatnonzero(gaps > tolerance * costs)
        if not len(going):
            break
        active, subsets, rounding = active[going], subsets.take(going), rounding[going]
        centers = _newton_step(subsets, centers[going], rounding)
        spans = subsets.spans(centers, rounding)
        proved = subsets.bounds(spans)
        better = proved > bounds[active]
        best[active[better]], bounds[active[better]] = spans[better], proved[better]
    return best


def _newton_step(subsets: Subsets, centers: Floats, rounding: Floats) -> Floats:
    """Return the centres after the longest damped step that is as good as Weiszfeld's."""
    spans = subsets.spans(centers, rounding)
    stiffness = subsets.weights / spans
    stiffness /= stiffness.sum(axis=1)[:, None]
    directions = (subsets.offsets - centers[:, None]) / spans[..., None]
    bends = (directions * stiffness[..., None]).transpose(0, 2, 1) @ directions
    moved = subsets.balance(spans)
    curvature = (1 + 1e-12) * np.eye(centers.shape[1]) - bends
    steps = np.linalg.solve(curvature, (moved - centers)[..., None])[..., 0]
    rivals = subsets.costs(subsets.spans(moved, rounding)) * (1 + 1e-14)
    waiting = np.arange(len(centers))
    for size in _STEP_SIZES:
        some, trials = subsets.take(waiting), centers[waiting] + size * steps[waiting]
        good = some.costs(some.spans(trials, rounding[waiting])) <= rivals[waiting]
        moved[waiting[good]] = trials[good]
        if not len(waiting := waiting[~good]):
            break
    return moved
