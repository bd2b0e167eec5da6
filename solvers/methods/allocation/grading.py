"""The best allocation of an instance to given centres, and the prices of its capacities."""

import numpy as np

from mflp_models.distances import TOLERANCE
from mflp_models.errors import InputError
from mflp_models.geometry import Floats, Indices
from mflp_models.instance import Instance
from mflp_models.pairs import has_sparse_table
from mflp_models.solution import Solution

from ...core.run import Run
from ...core.stopped import Stopped
from .service import allocate_best, whole_transport
from .sparse import MOST_DENSE_PAIRS, allocate_sparse
from .transport import least_prices, transport

MOST_PAIRS = 100_000_000  # of a point and a centre, at 8 bytes each in a few arrays
OVERTIME = 3.0  # seconds past the time limit, for a first allocation or for the prices

_PAIRS_FOR_PRICES = 20_000_000  # more would keep the caller waiting past the time limit
_PAIRS_AT_ONCE = 500_000
_FAINT = 1e-13


def best_allocation(
    instance: Instance, run: Run, centers: Floats | None = None, sites: Indices | None = None
) -> Solution | None:
    """Serve the points from these centres or sites as cheaply as the run allows, if they can be."""
    if sites is not None and instance.sites is not None:
        centers = instance.sites[sites]
    assert centers is not None
    rules = instance.loads, _capacities(instance, centers, sites), instance.split, run
    if is_held_sparsely(instance, len(centers)):
        costs, weights = instance.site_pairs()[:, sites], with_faint_weights(instance.weights)
        costs.data = np.repeat(weights, np.diff(costs.indptr)) * instance.trip_cost.of(costs.data)
        found = allocate_sparse(costs, *rules)
    else:
        gap = run.options.gap / 10
        found, _ = allocate_best(cost_table(instance, centers, sites), *rules, gap=gap)
    if found is None:
        return None
    return Solution.scored(instance, centers, sites=sites, allocation=found.for_scoring())


def capacity_prices(instance: Instance, solution: Solution, run: Run) -> Floats | None:
    """Return what one more unit of each centre's capacity saves, or None if that takes too long.

    This is the saving at the margin, with the centres held and points allowed to be shared.
    """
    k = len(solution.centers)
    if instance.n * k > _PAIRS_FOR_PRICES or is_held_sparsely(instance, k):
        return None
    costs = cost_table(instance, solution.centers, solution.sites, faint=0.0)
    capacities = _capacities(instance, solution.centers, solution.sites)
    relax = transport if instance.split else whole_transport
    overtime = run.part(reserve=-OVERTIME)
    try:
        best = relax(costs, instance.loads, capacities, overtime)
        return None if best is None else least_prices(costs, instance.loads, best, overtime)
    except Stopped:
        return None


def is_held_sparsely(instance: Instance, k: int) -> bool:
    """Tell whether the table of points by k centres is sparse, and too large to write out."""
    return has_sparse_table(instance) and instance.n * k > MOST_DENSE_PAIRS


def cost_table(
    instance: Instance, centers: Floats, sites: Indices | None, faint: float = _FAINT
) -> Floats:
    """Return the cost of serving each point from each centre; infinite where it is out of reach."""
    check_pairs(instance.n, len(centers))
    costs, columns = np.empty((instance.n, len(centers))), np.arange(len(centers))
    limit = np.inf if instance.max_distance is None else instance.max_distance * (1 + TOLERANCE)
    weights = with_faint_weights(instance.weights, faint)
    for rows in np.array_split(np.arange(instance.n), 1 + costs.size // _PAIRS_AT_ONCE):
        distances = instance.served_distances(rows[:, None], columns[None, :], centers, sites)
        reached = np.isfinite(distances) & (distances <= limit)
        costs[rows] = np.where(
            reached, weights[rows, None] * np.where(reached, distances, 0), np.inf
        )
    return costs


def with_faint_weights(weights: Floats, faint: float = _FAINT) -> Floats:
    """Give points of no weight a negligible one, so that they too prefer a near centre."""
    positive = weights > 0
    return np.where(positive, weights, faint * weights[positive].min(initial=weights.max() or 1))


def check_pairs(n: int, k: int) -> None:
    """Refuse an allocation whose table of costs would not fit in memory."""
    if max(n, k) * k > MOST_PAIRS:
        raise InputError(
            f"capacities and distance limits need a cost for each point and centre, and {n:,} "
            f"points with {k:,} centres are more than the limit of {MOST_PAIRS:,} pairs; "
            "merge nearby points, or solve regions one by one"
        )


def _capacities(instance: Instance, centers: Floats, sites: Indices | None) -> Floats:
    if instance.capacity is None:
        return np.full(len(centers), np.inf)
    return instance.capacity if sites is None else instance.capacity[sites]
