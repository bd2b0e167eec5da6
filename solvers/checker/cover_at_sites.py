"""A cover at sites as a problem of total cost, of which a certificate of the kind "sites" speaks.

A site serves the points within the radius at no cost, and no others. Leaving a point out costs its
weight. With a distance limit, a copy of each point follows the points: it has no weight or load,
and some site within the limit must serve it. Each cover is a solution of this at the same cost.
"""

import numpy as np

from mflp_models.distances import DistanceTable
from mflp_models.instance import Instance

from .measuring import allowed, pairs_within


def as_total_cost(instance: Instance) -> Instance:
    """Return the problem that a cover's certificate is about. Any other stays as it is."""
    from scipy.sparse import csr_array

    if instance.objective != "cover":
        return instance
    n, m, rows, sites = instance.n, instance.site_count, [], []
    limits = [instance.radius] + [instance.max_distance] * (instance.max_distance is not None)
    for copy, limit in enumerate(map(allowed, limits)):
        for pairs in pairs_within(instance, np.arange(m), limit):
            is_within = pairs.distances <= limit
            rows.append(copy * n + pairs.rows[is_within])
            sites.append(pairs.sites[pairs.places[is_within]])
    cells, copies = (np.concatenate(rows), np.concatenate(sites)), np.zeros(n * (len(limits) - 1))
    table = csr_array((np.zeros(len(cells[0])), cells), (n + len(copies), m))
    return Instance(
        np.empty((table.shape[0], 0)),
        instance.k,
        np.append(instance.weights, copies),
        table=DistanceTable(table),
        sites=np.empty((m, 0)),
        existing=instance.existing_sites.tolist() or None,
        unserved_cost=np.append(np.ones(n), copies + np.inf),
        capacity=instance.capacity,
        loads=None if instance.capacity is None else np.append(instance.loads, copies),
        split=instance.split and instance.capacity is not None,
    )
