"""Find triples of points whose cut a fractional solution breaks.

Points that the same groups of places serve form a *class*. Three classes break the cut if the
groups that serve two of them hold more than one centre, and then so do any three of their points.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from mflp_models.geometry import Floats, Indices

from ...problem.scaled import ScaledProblem
from ..cloud import PointCloud
from ..tuning import (
    FAINT_OPENING,
    FEWEST_CENTERS,
    LEAST_EXCESS,
    MOST_CLASSES,
    MOST_PER_CENTER,
    MOST_PER_CENTER_AT_POWER,
    PARTNERS,
    PASSES,
    SERVERS,
)
from .fractional import Groups


def cuttable(problem: ScaledProblem, cloud: PointCloud) -> NDArray[np.bool_] | None:
    """Return which points a triple may hold, or None where cuts do not pay.

    A certificate names rows, so a point must be a single one.
    """
    most = MOST_PER_CENTER if cloud.trip.power == 1 else MOST_PER_CENTER_AT_POWER
    pays = cloud.free >= FEWEST_CENTERS and cloud.n <= most * cloud.free
    if not pays or not cloud.is_planar:
        return None
    rows = np.bincount(problem.point_of_row[problem.point_of_row >= 0], minlength=cloud.n)
    return rows[cloud.order] == 1


def broken_triples(cloud: PointCloud, groups: Groups, is_free: NDArray[np.bool_]) -> Indices:
    """Return rows of three of the free points. No point occurs twice."""
    is_open = groups.openings > FAINT_OPENING
    places, openings = groups.places[is_open], np.minimum(groups.openings[is_open], 1.0)
    if len(places) < 3:
        return np.empty((0, 3), dtype=np.intp)
    servers, queues = _classes(cloud, places, openings, np.flatnonzero(is_free))
    proposals = _broken_classes(servers, openings)
    triples = []
    for _ in range(PASSES):
        for classes in proposals:
            if all(queues[each] for each in classes):
                triples.append([queues[each].pop() for each in classes])
    return np.array(triples, dtype=np.intp).reshape(-1, 3)


def _classes(
    cloud: PointCloud, places: Floats, openings: Floats, points: Indices
) -> tuple[Indices, list[list[int]]]:
    """Return each class's groups, padded with −1, and its points, the firmest last.

    A point is firm if it would cost much to serve it from the next group instead.
    """
    tree = KDTree(places)
    points = points[openings[tree.query(cloud.points[points])[1]] < 1 - LEAST_EXCESS]
    distances, nearest = tree.query(cloud.points[points], k=min(SERVERS + 1, len(places)))
    serves = np.cumsum(openings[nearest], axis=1) <= 1 + LEAST_EXCESS
    serves[:, -1] = False
    rows, count = np.arange(len(points)), serves.sum(axis=1)
    costs = cloud.trip.value(distances)
    firmness = cloud.weights[points] * (costs[rows, count] - costs[rows, count - 1])
    order = np.argsort(firmness, kind="stable")
    order = order[count[order] > 1]
    queues: dict[tuple[int, ...], list[int]] = {}
    keys = np.sort(np.where(serves, nearest, -1)[order], axis=1).tolist()
    for key, point in zip(keys, points[order].tolist(), strict=True):
        queues.setdefault(tuple(key), []).append(point)
    kept = sorted(queues, key=lambda key: -len(queues[key]))[:MOST_CLASSES]
    servers = np.array(kept, dtype=np.intp).reshape(-1, serves.shape[1])
    return servers, [queues[key] for key in kept]


def _broken_classes(servers: Indices, openings: Floats) -> list[tuple[int, ...]]:
    """Return triples of classes that break their cut, the worst first."""
    classes, slots = np.nonzero(servers >= 0)
    shape = (len(servers), len(openings))
    serves = np.zeros(shape, dtype=bool)
    serves[classes, servers[classes, slots]] = True
    sparse = csr_array(serves).astype(float)
    meeting = (sparse @ sparse.T).tocsr()
    excesses: dict[tuple[int, ...], float] = {}
    for first in range(len(servers)):
        others = meeting.indices[meeting.indptr[first] : meeting.indptr[first + 1]]
        near = np.flatnonzero(serves[others].any(axis=0))
        theirs, own = serves[others][:, near].astype(float), serves[first, near]
        shared = theirs @ (openings[near] * own)
        # Groups that serve all three are counted by both pairs with the first, so once too often.
        both = (theirs * (openings[near] * (1 - 2.0 * own))) @ theirs.T
        excess = shared[:, None] + shared + both - 1
        np.fill_diagonal(excess, 0)
        thirds = excess.argmax(axis=1)
        best = excess[np.arange(len(others)), thirds]
        for second in np.argsort(-best, kind="stable")[: 2 * PARTNERS]:
            key = tuple(sorted({first, int(others[second]), int(others[thirds[second]])}))
            if best[second] > LEAST_EXCESS and len(key) == 3:
                excesses[key] = best[second]
    return sorted(excesses, key=lambda key: -excesses[key])
