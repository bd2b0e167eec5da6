"""A solution in the form that the search's kernels change in place."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mflp_models.geometry import Floats, lengths, nearest_rows

from ...problem.scaled import ScaledProblem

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
    centers: Floats
    members: Records
    clusters: Records
    backups: Floats  # each point's distance to its second-nearest centre
    state: Floats  # the memory behind centers, members and clusters, to copy them at once
    saved: Floats  # the state before the move on trial
    tally: Records  # one record: the saved cost, the work done, and the random generator
    rivals: Records  # scratch, one for each centre
    vector: Floats  # scratch, one row of coordinates

    @classmethod
    def of(cls, problem: ScaledProblem, centers: Floats, rng: np.random.Generator) -> "Layout":
        """Return a layout that awaits its first repair."""
        n, k = problem.n, len(centers)
        ends = np.cumsum([centers.size, n * _MEMBER.itemsize // 8, k * _CLUSTER.itemsize // 8])
        state = np.zeros(ends[2])
        state[: ends[0]] = centers.ravel()
        members, clusters = state[ends[0] : ends[1]].view(_MEMBER), state[ends[1] :].view(_CLUSTER)
        labels = nearest_rows(problem.points, centers)
        order = np.argsort(labels, kind="stable")
        follows = labels[order[1:]] == labels[order[:-1]]
        members["next"] = clusters["first"] = -1
        members["next"][order[:-1][follows]] = order[1:][follows]
        firsts = order[np.append(True, ~follows)]
        clusters["first"][labels[firsts]] = firsts
        np.maximum.at(clusters["radius"], labels, lengths(problem.points - centers[labels]))
        clusters["moved"] = clusters["stale"] = True
        return cls(
            points=problem.points,
            weights=problem.weights,
            fixed=len(problem.existing),
            sphere=problem.sphere,
            centers=state[: ends[0]].reshape(centers.shape),
            members=members,
            clusters=clusters,
            backups=np.empty(n),
            state=state,
            saved=np.empty_like(state),
            tally=np.array([(np.inf, 0, rng.integers(2**63))], dtype=_TALLY),
            rivals=np.empty(k, dtype=_RIVAL),
            vector=np.zeros((1, centers.shape[1])),
        )

    @property
    def cost(self) -> float:
        """The cost of the clusters, which is infinite before the first repair."""
        return float(self.tally["cost"][0])

    @property
    def work(self) -> int:
        """About how many coordinates the kernels have visited."""
        return int(self.tally["work"][0])
