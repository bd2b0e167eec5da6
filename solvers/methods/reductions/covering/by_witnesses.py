"""Answer for an instance as if it had no limits on load and no least share to cover."""

import copy
import math

import numpy as np

from ....core.run import Run
from ...dual.tree import RoundsLeft
from .bracket import Bracket
from .ground import Centers, furthest_of_each, members_of, padded
from .narrowing import Attempt
from .unlisted import far_apart, refute_witnesses
from .witnesses import Witnesses

ROUNDS = 30  # of branching, for each unit of effort
_SMALL_CLUSTERS = 8  # points for each centre, up to which nearly all become witnesses anyway
_DESCENT_SHARE = 0.15  # of the time
_MOST_ALTERNATIONS = 30


class ByWitnesses:
    """An `Answerer` for which each point goes to its nearest centre."""

    def __init__(self, bracket: Bracket, start: Centers | None, run: Run) -> None:
        self.bracket = bracket
        self.witnesses = Witnesses(bracket.instance, run)
        self.start = start

    def first(self, effort: int, run: Run) -> None:
        """Descend from the start or from centres far apart, and then cover what that misses."""
        bracket, centers = self.bracket, self.start
        if centers is None:
            centers = self.witnesses.ground.existing
        centers = self._reaching_all(centers) if bracket.counts else self.filled(centers, run)
        if bracket.instance.at_sites and bracket.instance.n <= _SMALL_CLUSTERS * len(centers):
            self.witnesses.add(np.arange(bracket.instance.n))
        self.start = self._offer(centers, run.part(share=_DESCENT_SHARE))
        if bracket.centers is None:
            self._cover(self.start, bracket.highest, effort, run)

    def find(self, value: float, effort: int, run: Run) -> None:
        """Search for a cover, from the best solution."""
        assert self.bracket.centers is not None
        self._cover(self.bracket.centers, value, effort, run)

    def refute(self, value: float, effort: int, run: Run) -> Attempt:
        """Try to prove that the witnesses cannot be covered. If they can, find more of them."""
        bracket, witnesses = self.bracket, self.witnesses
        (most, reach), rounds = bracket.question(value), RoundsLeft(ROUNDS * effort)
        if bracket.centers is not None and not bracket.counts:
            witnesses.add_furthest(bracket.centers, reach)
        if witnesses.ground.lists_every_group:
            outcome = witnesses.refute(reach, most, rounds, run)
        else:
            if effort == 1 and bracket.bound <= bracket.counts * max(1, witnesses.fixed):
                far_apart(bracket)
            if bracket.is_closed or bracket.bound >= value + bracket.counts:
                return Attempt()
            outcome = refute_witnesses(bracket, witnesses.rows(reach), value, effort, run)
        if bracket.counts:
            bracket.raise_bound(outcome.needed, outcome.certificate)
        elif outcome.needed > most:
            is_all = value == bracket.highest
            bracket.raise_bound(math.inf if is_all else outcome.radius, outcome.certificate)
        if outcome.centers is not None:
            known = np.count_nonzero(witnesses.weights)
            self._offer(outcome.centers, run)
            self._cover(outcome.centers, value, effort, run)
            return Attempt(is_final=known == np.count_nonzero(witnesses.weights))
        if outcome.fractional is None:
            return Attempt(outcome.is_final)
        # In the plane, the centres needed fall with the square of the reach.
        return Attempt(
            guess=0.99 * value * min(outcome.fractional / (most - witnesses.fixed), 1) ** 0.5
        )

    def fork(self) -> "ByWitnesses":
        """Return a copy that another thread can use."""
        other = copy.copy(self)
        other.bracket, other.witnesses = self.bracket.copy(), self.witnesses.copy()
        return other

    def join(self, fork: "ByWitnesses") -> None:
        """Take a copy's solution, bound and witnesses."""
        self.bracket.take(fork.bracket)
        self.witnesses.add(np.flatnonzero(fork.witnesses.weights))

    def filled(self, centers: Centers, run: Run) -> Centers:
        """Add centres beside the points that are furthest out, until there are k."""
        witnesses, instance = self.witnesses, self.bracket.instance
        ground, k = witnesses.ground, instance.most_centers
        if len(centers) == 0:
            centers = ground.beside(witnesses.rng.integers(instance.n, size=1))
        while (size := len(centers)) < k:
            labels, distances = ground.nearest(centers)
            rows = furthest_of_each(labels, distances, np.arange(instance.n))
            count = size if run.stop_reason() else 1 + size // 8
            rows = rows[np.argsort(-distances[rows], kind="stable")[: min(count, k - size)]]
            centers = witnesses.with_existing(np.concatenate([centers, ground.beside(rows)]))
            if len(centers) <= size:
                return padded(instance, centers, k)
        return centers

    def _reaching_all(self, centers: Centers) -> Centers:
        """Add centres beside random points that are out of reach, until none is left."""
        witnesses, limit = self.witnesses, self.bracket.limit
        ground, missed = witnesses.ground, witnesses.rng.permutation(self.bracket.instance.n)
        new, count = centers, len(centers)
        while True:
            if len(new):
                missed = missed[ground.nearest(new, missed)[1] > limit]
            if len(missed) == 0:
                return centers
            served, missed = np.split(missed, [1 + count // 4])
            new, count = ground.beside(served), count + len(served)
            centers = witnesses.with_existing(np.concatenate([centers, new]))

    def _cover(self, centers: Centers, value: float, effort: int, run: Run) -> None:
        most, reach = self.bracket.question(value)
        if (found := self.witnesses.cover(centers, reach, most, effort, run)) is not None:
            self._offer(found, run)

    def _offer(self, centers: Centers, run: Run) -> Centers:
        """Hand centres to the bracket; for the longest trip, after a descent. Return them."""
        ground, bracket, fixed = self.witnesses.ground, self.bracket, self.witnesses.fixed
        labels, distances = ground.nearest(centers)
        if bracket.counts:
            bracket.offer(centers, len(centers) if distances.max() <= bracket.limit else math.inf)
            return centers
        for _ in range(_MOST_ALTERNATIONS):
            # After the first descent, only the widest clusters are worth moving.
            is_wide = distances >= (0.0 if bracket.centers is None else 0.995 * distances.max())
            wide = np.unique(labels[is_wide & (labels >= fixed) & np.isfinite(distances)])
            moved = centers.copy()
            moved[wide] = ground.middles(centers[wide], members_of(labels, wide), run)
            moved = self.witnesses.with_existing(moved[fixed:])
            new_labels, new_distances = ground.nearest(moved)
            if not new_distances.max() < distances.max() * (1 - 1e-14):
                break
            centers, labels, distances = moved, new_labels, new_distances
            if run.stop_reason():
                break
        bracket.offer(centers, distances.max())
        return centers
