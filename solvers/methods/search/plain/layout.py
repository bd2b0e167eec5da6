"""A solution in the form that the search's kernels change in place."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mflp_models.geometry import Floats, nearest_rows

from ....core.kernels import helper
from ...heuristics.places import is_distance, norm_between, scratch_for
from ...problem.metric import arc, squared_chord
from ...problem.scaled import ScaledProblem
from ...problem.trip_cost import Trip

Records = NDArray[Any]

# Each cluster's points form a linked list, from `first` through `next` to -1.
_MEMBER = np.dtype([("next", "i8"), ("chord", "f8")], align=True)
_CLUSTER = np.dtype(
    [
        ("first", "i8"),
        ("radius", "f8"),  # no member's chord is longer
        ("cost", "f8"),
        ("loss", "f8"),  # the rise in cost if the members went to their second-nearest centres
        ("reach", "f8"),  # no place at a longer squared chord can be a member's second-nearest
        ("moved", "?"),  # since points were last assigned
        ("stale", "?"),  # the centre may not be the median of the members
        ("priced", "?"),  # `loss`, `reach` and the members' backups are up to date
    ],
    align=True,
)
_RIVAL = np.dtype([("center", "i8"), ("span", "f8"), ("mover", "i8")], align=True)
_TALLY = np.dtype([("cost", "f8"), ("work", "i8"), ("random", "u8")], align=True)


class Layout(NamedTuple):
    """The points, the centres and the clusters between them."""

    points: Floats
    weights: Floats
    fixed: int  # the number of existing centres, which come first
    sphere: bool
    trip: Trip | None  # None for plain distance, so that its kernels hold no other cost's code
    centers: Floats
    members: Records
    clusters: Records
    backups: Floats  # each point's chord to its second-nearest centre
    state: Floats  # the memory behind centers, members and clusters, to copy them at once
    saved: Floats  # the state before the move on trial
    tally: Records  # one record: the saved cost, the work done, and the random generator
    rivals: Records  # scratch, one for each centre
    vector: Floats  # scratch, one row of coordinates
    gathered: Floats  # scratch for a `trip`: one cluster's points
    gathered_weights: Floats
    scratch: Floats

    @classmethod
    def of(cls, problem: ScaledProblem, centers: Floats, rng: np.random.Generator) -> "Layout":
        """Return a layout that awaits its first repair."""
        n, k = problem.n, len(centers)
        ends = np.cumsum([centers.size, n * _MEMBER.itemsize // 8, k * _CLUSTER.itemsize // 8])
        state = np.zeros(ends[2])
        state[: ends[0]] = centers.ravel()
        members, clusters = state[ends[0] : ends[1]].view(_MEMBER), state[ends[1] :].view(_CLUSTER)
        trip = None if is_distance(problem.trip) else problem.trip
        labels = (nearest_rows if trip is None else trip.nearest)(problem.points, centers)
        order = np.argsort(labels, kind="stable")
        follows = labels[order[1:]] == labels[order[:-1]]
        members["next"] = clusters["first"] = -1
        members["next"][order[:-1][follows]] = order[1:][follows]
        firsts = order[np.append(True, ~follows)]
        clusters["first"][labels[firsts]] = firsts
        np.maximum.at(
            clusters["radius"], labels, problem.distances(problem.points, centers[labels])
        )
        room = 0 if trip is None else n
        clusters["moved"] = clusters["stale"] = True
        return cls(
            points=problem.points,
            weights=problem.weights,
            fixed=len(problem.existing),
            sphere=problem.sphere,
            trip=trip,
            centers=state[: ends[0]].reshape(centers.shape),
            members=members,
            clusters=clusters,
            backups=np.empty(n),
            state=state,
            saved=np.empty_like(state),
            tally=np.array([(np.inf, 0, rng.integers(2**63))], dtype=_TALLY),
            rivals=np.empty(k, dtype=_RIVAL),
            vector=np.zeros((1, centers.shape[1])),
            gathered=np.empty((room, centers.shape[1])),
            gathered_weights=np.empty(room),
            scratch=scratch_for(centers.shape[1] if room else 0),
        )

    @property
    def cost(self) -> float:
        """The cost of the clusters, which is infinite before the first repair."""
        return float(self.tally["cost"][0])

    @property
    def work(self) -> int:
        """About how many coordinates the kernels have visited."""
        return int(self.tally["work"][0])


@helper(forceinline=True)
def squared_span(trip: Trip | None, first: Floats, row: int, second: Floats, other: int) -> float:
    """Return the square of the chord between a row of each array, in the trip's norm."""
    if trip is None:
        return squared_chord(first, row, second, other)
    if trip.norm == 2:
        return squared_chord(first, row, second, other)
    return norm_between(trip.norm, first, row, second, other) ** 2


@helper(forceinline=True)
def unit_cost(trip: Trip | None, sphere: bool, chord: float) -> float:
    """Return what a unit of weight pays for a chord."""
    if trip is None:
        return arc(chord, sphere)
    return trip.value(trip.distance(chord))
