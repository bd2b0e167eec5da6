"""The pairs of a point and a site that can serve it, from any source of distances."""

from typing import Any

import numpy as np

from .distances import DistanceTable
from .errors import InputError
from .geometry import Floats, Indices

_CELLS_AT_ONCE = 1_000_000


class TooManyPairs(InputError):
    """There are more pairs than the caller can use. `expected` estimates their number."""

    def __init__(self, expected: int) -> None:
        super().__init__(f"about {expected:,} pairs of a point and a site are too many")
        self.expected = expected


def has_sparse_table(instance: Any) -> bool:
    """Tell whether the instance holds only the pairs that exist."""
    return isinstance(instance.distance, DistanceTable) and instance.distance.is_sparse


def serving_pairs(instance: Any, most: float) -> Any:
    """Do as `Instance.site_pairs`."""
    from scipy.sparse import csr_array

    shape = instance.n, instance.site_count
    if has_sparse_table(instance):
        matrix = instance.distance.matrix
        distances, sites, starts = (
            instance.trip_cost.counted(matrix.data),
            matrix.indices,
            matrix.indptr,
        )
        if not (serves := np.isfinite(distances)).all():
            distances, sites = distances[serves], sites[serves]
            starts = np.append(0, np.cumsum(serves))[starts]
        if len(sites) > most:
            raise TooManyPairs(len(sites))
        return csr_array((distances, sites, starts), shape)
    blocks, count, step = [], 0, max(1, _CELLS_AT_ONCE // shape[1])
    for first in range(0, instance.n, step):
        table = instance.site_distances(rows=slice(first, first + step))
        serves = np.isfinite(table)
        blocks.append((table[serves], serves.nonzero()[1], serves.sum(axis=1)))
        if (count := count + len(blocks[-1][0])) > most:
            raise TooManyPairs(count * instance.n // (first + len(table)))
    distances, sites, counts = map(np.concatenate, zip(*blocks, strict=True))
    return csr_array((distances, sites, np.append(0, np.cumsum(counts))), shape)


def nearest_sites(instance: Any, sites: Indices) -> tuple[Indices, Floats]:
    """Return each point's nearest of `sites`, as a place among them, and its distance.

    Of sites that tie, the first counts. The distance is infinite if none can serve the point.
    """
    nearest, distances = np.zeros(instance.n, dtype=np.intp), np.full(instance.n, np.inf)
    if has_sparse_table(instance):
        places = np.full(instance.site_count, -1)
        places[sites] = np.arange(len(sites))
        matrix = instance.distance.matrix
        pairs = np.flatnonzero((places >= 0)[matrix.indices])
        rows = np.searchsorted(matrix.indptr, pairs, side="right") - 1
        apart, centers = (
            instance.trip_cost.counted(matrix.data[pairs]),
            places[matrix.indices[pairs]],
        )
        best = np.lexsort((centers, apart, rows))[np.flatnonzero(np.diff(rows, prepend=-1))]
        nearest[rows[best]], distances[rows[best]] = centers[best], apart[best]
        return nearest, distances
    blocks = 1 + instance.n * len(sites) // _CELLS_AT_ONCE
    for rows in np.array_split(np.arange(instance.n), min(blocks, instance.n)):
        table = instance.site_distances(sites, rows)
        nearest[rows], distances[rows] = table.argmin(axis=1), table.min(axis=1)
    return nearest, distances
