"""Cover all points by covering a few of them, the *witnesses*, and adding those that are missed."""

import copy
import math
from typing import Any, NamedTuple

import numpy as np

from mflp_models.geometry import Floats, Indices
from mflp_models.instance import Instance

from ....core.run import Run
from ...dual.tree import RoundsLeft
from .anywhere import Anywhere
from .at_sites import AtSites
from .cover_bound import cover_bound
from .ground import Centers, Ground, furthest_of_each, members_of
from .set_cover import reduced, swap_search

_MOST_MOVED = 30  # centres; where more fail, the swaps mend them sooner
_WATCHED = 5_000
_WORK = 20_000_000  # of the swap search, for each unit of effort,
_WORK_PER_PAIR = (40, 1000)  # but within these multiples of the table's size


class Outcome(NamedTuple):
    """What came of trying to prove that some number of centres cannot cover the witnesses."""

    needed: float = 0  # so many centres are needed; infinite if no number is enough
    radius: float = 0.0  # for every trip to be shorter than this
    certificate: dict[str, Any] | None = None  # of that, without its `bound`
    fractional: float | None = None  # about how many new ones, if parts of centres could open
    centers: Centers | None = None  # few enough that do cover the witnesses
    is_final: bool = False  # more effort would not change it


def ground_of(instance: Instance, run: Run) -> Ground:
    """Return the places where the instance's centres may stand."""
    return AtSites(instance, run) if instance.at_sites else Anywhere(instance)


class Witnesses:
    """The points that have proved hard to cover, and how hard."""

    def __init__(self, instance: Instance, run: Run) -> None:
        self.ground = ground_of(instance, run)
        self.instance, self.fixed = instance, len(instance.existing)
        self.rng = np.random.default_rng(run.options.seed)
        # A cover is held against these points before it is held against all.
        share = 1.0 if "table" in instance.features else _WATCHED / instance.n
        self.watched = self.rng.random(instance.n) < share
        self.weights = np.zeros(instance.n, dtype=np.int64)  # 0 for a point that is no witness
        self.to_existing: Floats = np.full(instance.n, np.inf)
        if self.fixed:
            self.to_existing = self.ground.nearest(self.ground.existing)[1]

    def copy(self) -> "Witnesses":
        """Return a copy that another thread can use."""
        other = copy.copy(self)
        other.ground, other.weights = copy.copy(self.ground), self.weights.copy()
        other.rng = self.rng.spawn(1)[0]
        other.watched = self.watched.copy()
        return other

    def add(self, rows: Indices) -> None:
        """Make these points witnesses."""
        self.weights[rows] = np.maximum(self.weights[rows], 1)
        self.watched[rows] = True

    def add_furthest(self, centers: Centers, reach: float) -> None:
        """Add each centre's furthest point, if that is out of reach."""
        labels, distances = self.ground.nearest(centers)
        self.add(furthest_of_each(labels, distances, np.flatnonzero(distances > reach)))

    def rows(self, reach: float) -> Indices:
        """Return the witnesses that no existing centre covers."""
        return np.flatnonzero((self.weights > 0) & (self.to_existing > reach))

    def cover(
        self, centers: Centers, reach: float, most: int, effort: int, run: Run
    ) -> Centers | None:
        """Change the centres until at most `most` cover every point, or give up and return None."""
        ground, fixed = self.ground, self.fixed
        centers, _ = self._noted(centers, reach, run)
        while not run.stop_reason():
            if len(rows := self.rows(reach)):
                if (found := ground.candidates(rows, reach, centers[fixed:])) is None:
                    return None
                weights, held = self.weights[rows], np.arange(len(centers) - fixed)
                work = effort * np.clip(_WORK, *np.multiply(_WORK_PER_PAIR, found.groups.nnz))
                chosen = swap_search(found.groups, weights, held, most - fixed, work, self.rng, run)
                self.weights[rows] = weights
                if chosen is None:
                    return None
                centers = self.with_existing(found.places[chosen])
            known = np.count_nonzero(self.weights)
            centers, is_cover = self._noted(centers[:most], reach, run)
            if is_cover:
                return centers
            if known == np.count_nonzero(self.weights):
                return None  # Rounding a position lost a witness.
        return None

    def with_existing(self, new: Centers) -> Centers:
        """Return the existing centres and then these, each place once."""
        centers = np.concatenate([self.ground.existing, new])
        firsts = np.unique(centers, axis=0, return_index=True)[1]
        return centers[np.union1d(np.arange(self.fixed), firsts)]

    def refute(self, reach: float, most: int, rounds: RoundsLeft, run: Run) -> Outcome:
        """Try to prove that `most` centres cannot cover the witnesses."""
        rows = self.rows(reach)
        if len(rows) == 0 or (listed := self.ground.every_group(rows, reach)) is None:
            return Outcome(is_final=len(rows) == 0)
        (places, groups), radius = listed
        radius = min(radius, float(self.to_existing[rows].min()))
        if len(lost := rows[np.setdiff1d(np.arange(len(rows)), groups.indices)]):
            return Outcome(math.inf, radius, witness_certificate(lost, [], None))
        if most <= self.fixed:
            return Outcome(self.fixed + 1, radius, witness_certificate(rows[:1], [[0]], None))
        kept, needed = reduced(groups, run)
        groups = groups[kept][:, needed]
        found = cover_bound(groups, most - self.fixed, rounds, run)
        lists = [members.tolist() for members in np.split(groups.indices, groups.indptr[1:-1])]
        return Outcome(
            self.fixed + found.needed,
            radius,
            witness_certificate(rows[needed], lists, found.proof),
            found.fractional,
            None if found.cover is None else self.with_existing(places[kept[found.cover]]),
        )

    def _noted(self, centers: Centers, reach: float, run: Run) -> tuple[Centers, bool]:
        """Mend the centres or add witnesses, and tell whether the centres cover every point."""
        if len(centers) == 0:
            self.add(self.rng.integers(self.instance.n, size=1))
            return centers, False
        while True:
            centers, is_cover = self._mended(centers, reach, np.flatnonzero(self.watched), run)
            if not is_cover or self.watched.all():
                return centers, is_cover
            labels, distances = self.ground.nearest(centers)
            if len(missed := np.flatnonzero(distances > reach)) == 0 or run.stop_reason():
                return centers, len(missed) == 0
            self.watched[furthest_of_each(labels, distances, missed)] = True
            self.watched[self.rng.permutation(missed)[: _WATCHED // 10]] = True

    def _mended(
        self, centers: Centers, reach: float, rows: Indices, run: Run
    ) -> tuple[Centers, bool]:
        """Move each centre that can then cover its share of these points; add witnesses if not."""
        labels, distances = self.ground.nearest(centers, rows)
        if len(missed := np.flatnonzero(distances > reach)) == 0:
            return centers, True
        furthest = furthest_of_each(labels, distances, missed)
        failing = labels[furthest[np.isfinite(distances[furthest])]]
        failing, moved = failing[failing >= self.fixed], centers.copy()
        failing = failing[: len(failing) * (len(failing) <= _MOST_MOVED)]
        clusters = [rows[members] for members in members_of(labels, failing)]
        moved[failing] = self.ground.middles(centers[failing], clusters, run)
        new_labels, new_distances = self.ground.nearest(moved, rows)
        if len(still := np.flatnonzero(new_distances > reach)) == 0:
            return self.with_existing(moved[self.fixed :]), True
        # The points furthest from a cluster's middle are the ones that make it too wide.
        self.add(rows[furthest_of_each(new_labels, new_distances, still)])
        is_wide = np.isin(np.arange(len(centers)), np.append(labels[still], new_labels[still]))
        moved[is_wide] = centers[is_wide]
        self.add(rows[furthest[is_wide[labels[furthest]]]])
        # Far from every centre, the distances do not say which points matter.
        lost = np.flatnonzero(np.isinf(distances) | (distances > 3 * reach))
        self.add(rows[self.rng.permutation(lost)[: len(centers)]])
        return self.with_existing(moved[self.fixed :]), False


def witness_certificate(rows: Indices, groups: list[list[int]], proof: Any) -> dict[str, Any]:
    """Return the certificate, but for its `bound`. A group lists places in `rows`."""
    return {"kind": "witnesses", "points": rows.tolist(), "groups": groups, "proof": proof}
