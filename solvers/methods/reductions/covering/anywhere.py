"""All of space as the ground of a cover."""

import math
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from mflp_models.distances import Flat
from mflp_models.geometry import Floats, Indices
from mflp_models.instance import Instance

from ....core.run import Run
from .balls import ball_middle, grown_balls, members_within, oval_middle
from .crossings import crossings, crossings_on_sphere, lowest_points
from .embedding import Embedding
from .ground import ALL, MOST_PAIRS, Candidates
from .set_cover import Lists, undominated

MARGIN = 1e-6  # of a radius: a proof's circles are so much wider than it claims
_MOST_CROSSINGS = 1_000_000
_FEW = 160  # witnesses, up to which a search in three dimensions tries every place that matters
_MOST_ADDED = 12
_GROWN_BALLS = 4  # for each witness, where there are no crossings to list


class Anywhere:
    """A `Ground` whose places are positions."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.existing = instance, instance.existing
        self.embedding = Embedding(instance)
        self.lists_every_group = instance.dimension <= (3 if instance.norm == 2 else 2)

    def nearest(self, centers: Floats, rows: Any = ALL) -> tuple[Indices, Floats]:
        """Return each point's nearest centre and its distance, whatever the limit."""
        labels = self.embedding.nearest(centers, rows)
        return labels, self.instance.geometry.between(self.instance.points[rows], centers[labels])

    def beside(self, rows: Indices) -> Floats:
        """Return the points' own positions."""
        return self.instance.points[rows]

    def next_distance(self, reach: float, rows: Indices) -> float:
        """Return the reach itself, since any distance can occur."""
        return reach

    def middles(self, centers: Floats, clusters: list[Indices], run: Run) -> Floats:
        """Return the middle of each cluster's smallest ball, unless its centre is as good."""
        best, between = centers.copy(), self.instance.geometry.between
        for place, rows in enumerate(clusters):
            if len(rows) == 0 or run.stop_reason():
                continue
            points, vectors = self.instance.points[rows], self.embedding.points[rows]
            middle = vectors[0] + _middle(vectors - vectors[0], self.embedding.norm)
            plain = (
                points.min(axis=0) + points.max(axis=0)
            ) / 2  # It is often the same, unrounded.
            tried = np.vstack([best[place], plain, self.embedding.places(middle[None])])
            best[place] = tried[between(points, tried[:, None]).max(axis=1).argmin()]
        return best

    def candidates(self, rows: Indices, reach: float, held: Floats) -> Candidates | None:
        """Keep a little inside the reach, so that rounding a position loses no witness."""
        radius = max(reach * (1 - 6e-10) - self.embedding.grain, 0.0)
        return self._listed(
            rows, radius, reach * (1 - 2e-10), held, len(rows) <= _FEW and self.lists_every_group
        )

    def every_group(self, rows: Indices, reach: float) -> tuple[Candidates, float] | None:
        """Count a witness wherever rounding leaves a doubt."""
        radius = reach * (1 + MARGIN) + 4 * self.embedding.grain
        doubt = 0.1 * MARGIN * radius + self.embedding.grain
        found = self._listed(rows, radius, radius + doubt, self.existing[:0], True)
        return found and (found, reach)

    def _listed(
        self, rows: Indices, radius: float, reach: float, held: Floats, is_complete: bool
    ) -> Candidates | None:
        """Return `held` and the best places at `radius` from witnesses, with groups to `reach`."""
        embedding, vectors = self.embedding, self.embedding.points[rows]
        tree, span = KDTree(vectors), embedding.chord(2 * reach)
        if tree.count_neighbors(tree, span, embedding.tree_norm) > 2 * _MOST_CROSSINGS:
            return None
        pairs = tree.query_pairs(span, embedding.tree_norm, output_type="ndarray")
        if (others := self._between(vectors, pairs, radius, is_complete)) is None:
            return None
        middles = np.vstack([embedding.vectors(held), vectors, others])
        if (groups := _groups(vectors, middles, embedding.chord(reach), embedding.norm)) is None:
            return None
        exact = np.vstack([held, self.instance.points[rows]])
        kept = np.append(np.arange(len(held)), len(held) + undominated(groups[len(held) :]))
        computed = embedding.places(middles[kept[kept >= len(exact)]])
        return Candidates(np.vstack([exact[kept[kept < len(exact)]], computed]), groups[kept])

    def _between(
        self, vectors: Floats, pairs: Indices, radius: float, is_complete: bool
    ) -> Floats | None:
        """Return the places that matter between near witnesses, or else some good ones."""
        embedding, chord = self.embedding, self.embedding.chord(radius)
        if embedding.on_globe:
            return crossings_on_sphere(vectors, pairs, min(radius / embedding.scale, math.pi))
        if vectors.shape[1] <= 2:
            return crossings(vectors, pairs, chord, embedding.norm)
        if is_complete:
            return lowest_points(vectors, pairs, chord)
        if embedding.norm != 2:
            return vectors[pairs].mean(axis=1)
        pairs = pairs[:: 1 + len(pairs) // (_GROWN_BALLS * len(vectors) + 500)]
        return grown_balls(vectors, np.ascontiguousarray(pairs), chord)


def _middle(vectors: Floats, norm: float) -> Floats:
    """Return the middle of the smallest ball in a norm, by adding its furthest vector to a few."""
    if norm == 2:
        return ball_middle(vectors)
    middle, space = (vectors.min(axis=0) + vectors.max(axis=0)) / 2, Flat(norm)
    few = np.union1d(vectors.argmin(axis=0), vectors.argmax(axis=0))
    for _ in range(_MOST_ADDED if norm < math.inf else 0):
        middle = oval_middle(vectors[few], norm)
        if (furthest := space.between(vectors, middle).argmax()) in few:
            break
        few = np.append(few, furthest)
    return middle


def _groups(vectors: Floats, middles: Floats, radius: float, norm: float) -> csr_array | None:
    """Return who lies in each ball, looking only at a strip along the widest axis."""
    axis = int(np.ptp(vectors, axis=0).argmax())
    order = np.argsort(vectors[:, axis], kind="stable")
    along, width = vectors[order, axis], radius * (1 + 1e-9) + 1e-15
    firsts, ends = (np.searchsorted(along, middles[:, axis] + side) for side in (-width, width))
    most = min(int((ends - firsts).sum()) + 1, MOST_PAIRS)
    starts, items = members_within(vectors[order], middles, firsts, ends, radius, norm, most)
    return Lists(starts, order[items]).table(len(vectors)) if len(items) < most else None
