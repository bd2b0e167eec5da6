"""The best allocation to given centres, under the longest trip or the fewest centres."""

import numpy as np

from mflp_models.instance import Instance
from mflp_models.solution import Solution

from ....core.run import Run
from ...allocation.grading import check_pairs, with_faint_weights
from ...allocation.service import allocate_best
from .ground import Centers, located
from .solutions import limits_loads, scored

_NODES = 200  # of HiGHS's tree, for undivided service


def graded(instance: Instance, centers: Centers, run: Run) -> Solution | None:
    """Return the centres with the best allocation that was found, if there is any."""
    positions, sites = located(instance, centers)
    if not limits_loads(instance):
        return scored(instance, centers)
    given, least = (
        of(len(centers), sites) for of in (instance.capacities_of, instance.min_loads_of)
    )
    capacities = np.full(len(centers), np.inf) if given is None else given
    check_pairs(instance.n, len(centers))
    rows, columns = np.arange(instance.n)[:, None], np.arange(len(centers))[None, :]
    apart, trip = instance.served_distances(rows, columns, positions, sites), instance.trip_cost
    serves = np.isfinite(apart) & (apart <= trip.longest_allowed)
    if instance.objective == "count":
        serves &= trip.covers(apart)
    costs = np.where(serves, apart, 0.0)
    if instance.min_covered is not None:  # Cover comes first, and near centres second.
        costs = 1e-6 * costs / (costs.max() or 1.0) + ~trip.covers(apart)
    weights = with_faint_weights(instance.weights)[:, None]

    def within(reach: float) -> Solution | None:
        table, room = np.where(serves & (apart <= reach), weights * costs, np.inf), capacities
        if instance.uncovered_are_free:  # A further centre stands for "not covered".
            table, room = np.hstack([table, weights]), np.append(capacities, np.inf)
        terms = table, instance.loads, room, instance.split, run
        found, _ = allocate_best(*terms, min_loads=least, nodes=_NODES)
        if found is None:
            return None
        allocation = found.for_scoring()
        if allocation.ndim == 1:
            return scored(instance, centers, np.where(allocation < len(centers), allocation, -1))
        return scored(instance, centers, allocation[:, : len(centers)])

    best = within(np.inf)
    if best is not None and instance.objective == "longest":
        reaches = np.unique(apart[serves & (apart >= apart.min(axis=1).max())])
        while len(reaches := reaches[reaches < best.cost]) and not run.stop_reason():
            middle = len(reaches) // 2
            if (found := within(reaches[middle])) is None:
                reaches = reaches[middle + 1 :]
            best = found or best
    return best
