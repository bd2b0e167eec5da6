"""Among the covers of one weight at sites, descend to a short total distance."""

from typing import Any

import numpy as np
from scipy import sparse

from mflp_models.allocations import LEFT_OUT, Shares, checked_shares
from mflp_models.distances import DistanceTable
from mflp_models.geometry import Indices, group_sums
from mflp_models.instance import Instance
from mflp_models.pairs import nearest_sites

from ...core.run import Run
from ..allocation.service import allocate
from ..allocation.sparse import MOST_DENSE_PAIRS
from ..problem.sites import tuning


def with_short_trips(
    instance: Instance, total: Instance, sites: Indices, allocation: Any, run: Run
) -> tuple[Indices, Any]:
    """Return sites and an allocation that cover no less, with trips that add up to no more.

    `total` is the restated problem. The allocation is None where points go to their nearest centre.
    """
    assert isinstance(total.distance, DistanceTable)
    pairs, sites = total.distance.matrix, sites.copy()
    reached = pairs.tocsc()
    matters = (total.weights > 0) | np.isinf(total.leave_out_costs)
    if allocation is not None:
        matters[: instance.n] = False  # A point is covered only by the centre that serves it.
    shares = None if allocation is None else checked_shares(instance, allocation, len(sites))
    for _ in range(tuning.TIE_BREAKING_ROUNDS):
        if run.stop_reason():
            break
        if allocation is None:
            nearest, apart = nearest_sites(instance, sites)
            shares = Shares.of_assignment(np.where(np.isfinite(apart), nearest, LEFT_OUT))
        assert shares is not None
        before, counts = sites.copy(), np.bincount(reached[:, sites].indices, minlength=total.n)
        for center in range(len(instance.existing), len(sites)):
            if run.stop_reason():
                break
            own, rows = shares.only(shares.centers == center), _rows(reached, sites[center])
            kept = rows[(counts[rows] == 1) & matters[rows]]
            kept = kept if allocation is None else np.append(kept, own.points)
            is_able = np.bincount(pairs[kept].indices, minlength=pairs.shape[1]) == len(kept)
            if instance.capacity is not None:
                needed = (
                    np.inf if allocation is None else instance.loads[own.points] @ own.fractions
                )
                is_able &= instance.capacity >= min(needed, instance.loads.sum())
            is_able[sites] = False
            sites[center] = _best_site(instance, own, sites[center], np.flatnonzero(is_able))
            counts[rows] -= 1
            counts[_rows(reached, sites[center])] += 1
        if allocation is not None:
            shares = _reallocated(instance, sites, shares, run)
        if np.array_equal(before, sites):
            break
    if allocation is None or shares is None:
        return sites, None
    return sites, shares.as_matrix(instance.n, len(sites))


def _rows(reached: sparse.csc_array, site: int) -> Indices:
    return reached.indices[reached.indptr[site] : reached.indptr[site + 1]]


def _best_site(instance: Instance, own: Shares, site: int, others: Indices) -> int:
    """Return the site, or one of the others, at which these shares travel least."""
    step = 1 + len(others) * len(own.points) // tuning.PAIRS_AT_ONCE
    sites = np.append(site, others[::step])
    apart, weights = instance.site_distances(sites, own.points), instance.weights[own.points]
    is_reached = np.isfinite(apart).all(axis=0)
    trips = (weights * own.fractions) @ apart[:, is_reached]
    return int(sites[is_reached][trips.argmin()]) if trips.min() < trips[0] * (1 - 1e-12) else site


def _reallocated(instance: Instance, sites: Indices, shares: Shares, run: Run) -> Shares:
    """Serve the same parts of the same points from nearer centres, where the capacities allow."""
    assert instance.capacity is not None
    parts = group_sums(shares.points, shares.fractions, instance.n)
    rows = np.flatnonzero(parts)
    if not 0 < len(rows) * len(sites) <= MOST_DENSE_PAIRS:
        return shares
    apart, weights = instance.site_distances(sites, rows), (instance.weights * parts)[rows]
    covers = instance.trip_cost.covers(apart)
    costs = np.where(covers, weights[:, None] * np.where(covers, apart, 0), np.inf)
    places = np.searchsorted(rows, shares.points)
    cutoff = float(costs[places, shares.centers] @ (shares.fractions / parts[shares.points]))
    rules = (instance.loads * parts)[rows], instance.capacity[sites], instance.split, run
    found = allocate(costs, *rules, labels=shares.centers[shares.largest()], cutoff=cutoff)
    if found is None:
        return shares
    order = np.argsort(found.points, kind="stable")
    points = rows[found.points[order]]
    return Shares(points, found.centers[order], found.fractions[order] * parts[points])
