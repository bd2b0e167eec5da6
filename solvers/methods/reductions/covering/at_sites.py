"""Candidate sites as the ground of a cover, from coordinates or from a table."""

import sys
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from mflp_models.geometry import Floats, Indices
from mflp_models.instance import Instance
from mflp_models.pairs import has_sparse_table, nearest_sites

from ....core.run import Run
from ...problem.sites.sparse import least_in_rows
from .embedding import Embedding
from .ground import ALL, MOST_PAIRS, Candidates
from .set_cover import undominated

_CELLS_AT_ONCE = 1_000_000


class _Pairs(NamedTuple):
    """Pairs of a point and a site."""

    rows: Indices
    sites: Indices
    distances: Floats

    def only(self, kept: np.ndarray) -> "_Pairs":
        return self if kept.all() else _Pairs._make(column[kept] for column in self)


_NO_PAIRS = _Pairs(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))


class AtSites:
    """A `Ground` whose places are the indices of sites."""

    lists_every_group = True

    def __init__(self, instance: Instance, run: Run) -> None:
        assert instance.sites is not None
        self.instance, self.places, self.run = instance, instance.sites, run
        self.existing = np.array(instance.existing_sites, dtype=np.intp)
        self.table = instance.site_pairs() if has_sparse_table(instance) else None
        self.embedding = None if "table" in instance.features else Embedding(instance)
        self.trip = instance.trip_cost
        if self.embedding:
            # How far a point is beyond the limit tells which points matter.
            self.trip = replace(self.trip, max_distance=np.inf)
            self.tree = KDTree(self.embedding.vectors(instance.sites))
        # These points' pairs are known up to this distance.
        self._known = (np.empty(0, np.intp), 0.0, _NO_PAIRS)

    def nearest(self, centers: Indices, rows: Any = ALL) -> tuple[Indices, Floats]:
        """Return each point's nearest centre and its distance."""
        if self.embedding is None:
            labels, distances = nearest_sites(self.instance, centers)
            return labels[rows], distances[rows]
        labels = self.embedding.nearest(self.places[centers], rows)
        return labels, self._between(np.arange(self.instance.n)[rows], centers[labels])

    def beside(self, rows: Indices) -> Indices:
        """Return each point's nearest site."""
        if self.embedding:
            return self.embedding.nearest_in(self.tree, rows)
        if self.table is not None:
            some = self.table[rows]
            return least_in_rows(some.indptr, some.indices, some.data)
        blocks = (self.instance.site_distances(rows=block) for block in self._blocks(rows, np.inf))
        return np.concatenate([rows[:0], *(block.argmin(axis=1) for block in blocks)])

    def middles(self, centers: Indices, clusters: list[Indices], run: Run) -> Indices:
        """Return each cluster's best site. Each site tried shows a point that rules out more."""
        best = centers.copy()
        for place, rows in enumerate(clusters):
            if len(rows) == 0 or run.stop_reason():
                continue
            apart = self._between(rows, best[place, None])
            least = apart.max()
            _, sites, floors = self._within(rows[apart.argmax(), None], least)
            while (is_nearer := floors < least).any():
                sites, floors = sites[is_nearer], floors[is_nearer]
                site = sites[floors.argmin(), None]
                if (apart := self._between(rows, site)).max() < least:
                    best[place], least = site[0], apart.max()
                floors = np.maximum(floors, self._between(rows[apart.argmax(), None], sites))
        return best

    def candidates(self, rows: Indices, reach: float, held: Indices) -> Candidates | None:
        """Return the sites `held`, and then those that no other dominates."""
        if (pairs := self._pairs(rows, reach)) is None:
            return None
        groups = self._groups(rows, pairs, reach)
        places = np.concatenate([held, undominated(groups)])
        return Candidates(places, groups[places])

    def every_group(self, rows: Indices, reach: float) -> tuple[Candidates, float] | None:
        """Return each site's group, and the next distance above `reach` that a witness has."""
        if (pairs := self._pairs(rows, reach)) is None:
            return None
        sites = np.arange(self.instance.site_count)
        beyond = pairs.distances.min(where=pairs.distances > reach, initial=np.inf)
        if beyond == np.inf:
            beyond = self.next_distance(reach, rows)
        return Candidates(sites, self._groups(rows, pairs, reach)), float(beyond)

    def next_distance(self, reach: float, rows: Indices) -> float:
        """Return the least distance above `reach` from these points to a site, or infinity."""
        least = np.inf
        for most in (1.01 * reach + bool(self.instance.rounding), 2 * reach, np.inf):
            for block in self._blocks(rows, most) if least == np.inf else ():
                if self.run.stop_reason():
                    return reach
                apart = self._within(block, most).distances
                least = min(least, apart.min(where=apart > reach, initial=np.inf))
        return float(least)

    def _between(self, rows: Indices, sites: Indices) -> Floats:
        instance = self.instance
        return self.trip.counted(
            instance.distance.to_sites(instance.points, self.places, rows, sites)
        )

    def _groups(self, rows: Indices, pairs: _Pairs, reach: float) -> csr_array:
        columns = np.zeros(self.instance.n, dtype=np.intp)
        columns[rows] = np.arange(len(rows))
        points, sites, _ = pairs.only(pairs.distances <= reach)
        ones, shape = np.ones(len(sites), dtype=np.int32), (self.instance.site_count, len(rows))
        return csr_array((ones, (sites, columns[points])), shape)

    def _pairs(self, rows: Indices, reach: float) -> _Pairs | None:
        """Return these points' pairs up to `reach` at least. Each is measured about once."""
        known, known_to, pairs = self._known
        if not reach <= known_to <= 1.2 * reach:
            known, known_to, pairs = known[:0], min(1.05 * reach, sys.float_info.max), _NO_PAIRS
        parts, new = [pairs], np.setdiff1d(rows, known)
        count = len(pairs.rows)
        for block in self._blocks(new, known_to):
            parts.append(self._within(block, known_to))
            if (count := count + len(parts[-1].rows)) > MOST_PAIRS or self.run.stop_reason():
                return None
        if len(new):
            pairs = _Pairs._make(map(np.concatenate, zip(*parts, strict=True)))
        self._known = (np.append(known, new), known_to, pairs)
        is_wanted = np.zeros(self.instance.n, dtype=bool)
        is_wanted[rows] = True
        return pairs.only(is_wanted[pairs.rows])

    def _blocks(self, rows: Indices, reach: float) -> list[Indices]:
        """Cut the points into blocks whose pairs within `reach` take little time and memory."""
        each = self.instance.site_count
        if self.table is not None:
            each = 1 + self.table.nnz // self.instance.n
        elif self.embedding and len(rows) * each > _CELLS_AT_ONCE:
            sample = self.embedding.points[rows[:: 1 + len(rows) // 50]]
            near = self.tree.query_ball_point(sample, self._chord(reach), return_length=True)
            each = 10 + 2 * int(near.mean())
        step = max(1, _CELLS_AT_ONCE // each)
        return [rows[first : first + step] for first in range(0, len(rows), step)]

    def _chord(self, reach: float) -> float:
        """Return a straight line in the embedding that is longer than any trip within `reach`."""
        assert self.embedding is not None
        measured = reach + bool(self.instance.rounding) + self.embedding.grain
        return self.embedding.chord(measured) * (1 + 1e-9)

    def _within(self, rows: Indices, reach: float) -> _Pairs:
        """Return the pairs of these points that can serve within `reach`."""
        instance, reach = self.instance, min(reach, sys.float_info.max)
        if self.table is not None:
            found = self.table[rows].tocoo()
            pairs = _Pairs(rows[found.row], found.col.astype(np.intp), found.data)
        elif self.embedding is None:
            table = instance.site_distances(rows=rows)
            points, sites = np.nonzero(table <= reach)
            pairs = _Pairs(rows[points], sites, table[points, sites])
        else:
            near = KDTree(self.embedding.points[rows]).sparse_distance_matrix(
                self.tree, self._chord(reach), p=self.embedding.tree_norm, output_type="ndarray"
            )
            points, sites = rows[near["i"]], near["j"].astype(np.intp)
            pairs = _Pairs(points, sites, self._between(points, sites))
        return pairs.only(pairs.distances <= reach)
