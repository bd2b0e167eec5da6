"""The pairs of an instance that lie within a distance."""

import math

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from mflp_models.distances import TOLERANCE, DistanceTable
from mflp_models.geometry import EARTH_RADIUS, unit_vectors
from mflp_models.instance import Instance
from mflp_models.pairs import has_sparse_table

from .tuning import PAIRS_AT_ONCE


def pairs_up_to(instance: Instance, limit: float) -> sparse.csr_array:
    """Return a mark for each pair that can serve and passes as within a limit, points by sites."""
    assert instance.sites is not None
    n, m, limit = instance.n, instance.site_count, limit * (1 + TOLERANCE)
    if has_sparse_table(instance):
        pairs = instance.site_pairs()
        marks = sparse.csr_array(
            (pairs.data <= limit, pairs.indices, pairs.indptr), (n, m), copy=True
        )
        marks.eliminate_zeros()
        return marks
    blocks = np.array_split(np.arange(n), min(n, 1 + n * m // PAIRS_AT_ONCE))
    if isinstance(instance.distance, DistanceTable):
        tables = (instance.site_distances(rows=rows) <= limit for rows in blocks)
        return sparse.vstack([sparse.csr_array(table) for table in tables], format="csr")

    # A tree finds a few more pairs than there are, and the instance measures those.
    points, sites = instance.points, instance.sites
    reach = (limit + (instance.rounding is not None)) * (1 + TOLERANCE)
    if instance.on_globe:
        points, sites = unit_vectors(points), unit_vectors(sites)
        reach = reach / EARTH_RADIUS[instance.unit] + 1e-14  # no chord is longer than its arc
    tree, norm, found = KDTree(sites), 2 if instance.norm <= 2 else math.inf, []
    for rows in blocks:
        near = KDTree(points[rows]).sparse_distance_matrix(tree, reach, norm, "ndarray")
        apart = instance.served_distances(rows[near["i"]], near["j"], instance.sites, np.arange(m))
        near = near[apart <= limit]
        marks = np.ones(len(near), dtype=bool)
        found.append(sparse.csr_array((marks, (near["i"], near["j"])), (len(rows), m)))
    return sparse.vstack(found, format="csr")
