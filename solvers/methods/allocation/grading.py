"""The best allocation of an instance to given centres, and the prices of its capacities."""

from typing import TYPE_CHECKING

import numpy as np

from mflp_models.distances import TOLERANCE
from mflp_models.errors import InputError
from mflp_models.geometry import Floats, Indices
from mflp_models.instance import Instance
from mflp_models.pairs import has_sparse_table
from mflp_models.solution import Solution, Violation

from ...core.run import Run
from ...core.stopped import Stopped
from .service import allocate_best, whole_transport
from .serving import Serving
from .shares import Allocation
from .sparse import MOST_DENSE_PAIRS, allocate_sparse
from .transport import least_prices, transport

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MOST_PAIRS = 100_000_000  # of a point and a centre, at 8 bytes each in a few arrays
OVERTIME = 3.0  # seconds past the time limit, for a first allocation or for the prices

_PAIRS_FOR_PRICES = 20_000_000  # more would keep the caller waiting past the time limit
_PAIRS_AT_ONCE = 500_000
_FAINT = 1e-13


def best_allocation(
    instance: Instance, run: Run, centers: Floats | None = None, sites: Indices | None = None
) -> Solution | None:
    """Serve the points from these centres or sites as cheaply as the run allows, if they can be.

    The objective is "total" or "cover".
    """
    if sites is not None and instance.sites is not None:
        centers = instance.sites[sites]
    assert centers is not None
    capacities, least = _load_limits(instance, centers, sites)
    rules = instance.loads, capacities, instance.split, run
    if is_held_sparsely(instance, len(centers)):
        found = allocate_sparse(_sparse_costs(instance, centers, sites), *rules, min_loads=least)
    else:
        costs = _with_leaving_out(instance, centers, sites)
        found, _ = allocate_best(costs, *rules, min_loads=least, gap=run.options.gap / 10)
    best = _scored(instance, centers, sites, found)
    if best is None and found is not None and instance.min_covered is not None:
        return _scored(instance, centers, sites, _covering_enough(instance, centers, sites, run))
    return best


def _covering_enough(
    instance: Instance, centers: Floats, sites: Indices | None, run: Run
) -> Allocation | None:
    """Allocate under the service level, which the cheapest allocation misses."""
    costs, k = _with_leaving_out(instance, centers, sites), len(centers)
    rows, is_far = np.arange(instance.n)[:, None], np.ones(costs.shape, dtype=bool)
    distances = instance.served_distances(rows, np.arange(k)[None, :], centers, sites)
    is_far[:, :k] = ~instance.trip_cost.covers(distances)
    capacities, least = _load_limits(instance, centers, sites)
    uncovered, loads = instance.weights[:, None] * is_far, np.array(instance.loads)
    rules = allowed_uncovered(instance), loads, capacities, instance.split, least
    served = Serving(costs, uncovered, *rules).best(run) if uncovered.any() else None
    return None if served is None else served.allocation


def allowed_uncovered(instance: Instance) -> float:
    """Return the weight that a solution may leave uncovered, with half the tolerance to spare."""
    share = (instance.min_covered or 0.0) * (1 - TOLERANCE / 2)
    return float(instance.weights.sum()) * (1 - share)


def _scored(
    instance: Instance, centers: Floats, sites: Indices | None, found: Allocation | None
) -> Solution | None:
    if found is None or (found.is_shared and not instance.split):
        return None
    try:
        allocation = found.for_scoring(len(centers))
        return Solution.scored(instance, centers, sites=sites, allocation=allocation)
    except Violation:  # Too little is covered, or a point that is left out has no centre near.
        return None


def capacity_prices(instance: Instance, solution: Solution, run: Run) -> Floats | None:
    """Return what one more unit of each centre's capacity saves, or None if that takes too long.

    This is the saving at the margin, with the centres held and points allowed to be shared. There
    is none for the longest trip or the number of centres, or beside a share that must be covered.
    """
    centers, sites, k = solution.centers, solution.sites, len(solution.centers)
    if instance.objective not in ("total", "cover") or instance.min_covered is not None:
        return None
    if instance.n * k > _PAIRS_FOR_PRICES or is_held_sparsely(instance, k):
        return None
    costs = _with_leaving_out(instance, centers, sites, faint=0.0)
    relax = transport if instance.split else whole_transport
    overtime, loads = run.part(reserve=-OVERTIME), instance.loads
    capacities, least = _load_limits(instance, centers, sites)
    try:
        if (best := relax(costs, loads, capacities, overtime, min_loads=least)) is None:
            return None
        return least_prices(costs, loads, best, overtime, min_loads=least)[:k]
    except Stopped:
        return None


def is_held_sparsely(instance: Instance, k: int) -> bool:
    """Tell whether the table of points by k centres is sparse, and too large to write out."""
    return has_sparse_table(instance) and instance.n * k > MOST_DENSE_PAIRS


def cost_table(
    instance: Instance,
    centers: Floats,
    sites: Indices | None,
    faint: float = _FAINT,
) -> Floats:
    """Return the cost of serving each point from each centre; infinite where it is out of reach.

    A unit of weight pays its trip and its centre's rate.
    """
    check_pairs(instance.n, len(centers))
    costs, columns = np.empty((instance.n, len(centers))), np.arange(len(centers))
    weights = with_faint_weights(instance.weights, faint)
    rates = _rates(instance, centers, sites)
    for rows in np.array_split(np.arange(instance.n), 1 + costs.size // _PAIRS_AT_ONCE):
        distances = instance.served_distances(rows[:, None], columns[None, :], centers, sites)
        costs[rows] = _trip_costs(instance, weights[rows, None], distances, rates, faint)
    return costs


def _rates(instance: Instance, centers: Floats, sites: Indices | None) -> Floats:
    """Return what a unit of weight pays at each centre, besides its trip."""
    return np.add(*instance.center_rates(centers, sites))


def _trip_costs(
    instance: Instance,
    weights: Floats,
    distances: Floats,
    rates: Floats,
    faint: float,
) -> Floats:
    trip = instance.trip_cost
    reached = np.isfinite(distances) & (distances <= trip.longest_allowed)
    costs = trip.of(np.where(reached, distances, 0))
    if rates.any():
        is_supplied = np.isfinite(rates)
        reached, costs = reached & is_supplied, costs + np.where(is_supplied, rates, 0)
    if instance.objective == "cover":  # Covering is free, and distance only breaks ties.
        reached, costs = reached & trip.covers(distances), faint * costs / (trip.radius or 1.0)
    return np.where(reached, weights * costs, np.inf)


def _penalties(instance: Instance) -> Floats | None:
    """Return what it costs to leave out each point, or None if all must be served."""
    may_leave = np.isfinite(instance.leave_out_costs)
    prices = np.where(may_leave, instance.leave_out_costs, 0.0)
    return np.where(may_leave, instance.weights * prices, np.inf) if may_leave.any() else None


def _with_leaving_out(
    instance: Instance,
    centers: Floats,
    sites: Indices | None,
    faint: float = _FAINT,
) -> Floats:
    """Return the table of costs, with a last column for leaving out if any point may be."""
    costs = cost_table(instance, centers, sites, faint)
    penalties = _penalties(instance)
    return costs if penalties is None else np.column_stack([costs, penalties])


def _sparse_costs(instance: Instance, centers: Floats, sites: Indices | None) -> "csr_array":
    """Return the finite entries of `_with_leaving_out`."""
    from scipy.sparse import csr_array

    pairs = instance.site_pairs()[:, sites].tocoo()
    rows, columns, k = pairs.row, pairs.col, pairs.shape[1]
    weights = with_faint_weights(instance.weights)[rows]
    rates = _rates(instance, centers, sites)[columns]
    costs = _trip_costs(instance, weights, pairs.data, rates, _FAINT)
    if (penalties := _penalties(instance)) is not None:
        rows, columns = np.append(rows, np.arange(instance.n)), np.append(columns, [k] * instance.n)
        costs, k = np.append(costs, penalties), k + 1
    kept = np.isfinite(costs)
    return csr_array((costs[kept], (rows[kept], columns[kept])), shape=(instance.n, k))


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


def _load_limits(
    instance: Instance, centers: Floats, sites: Indices | None
) -> tuple[Floats, Floats | None]:
    """Return the capacity and any least load of each column of `_with_leaving_out`."""
    capacities = instance.capacities_of(len(centers), sites)
    capacities = np.full(len(centers), np.inf) if capacities is None else capacities
    least = instance.min_loads_of(len(centers), sites)
    if np.isinf(instance.leave_out_costs).all():
        return capacities, least
    return np.append(capacities, np.inf), None if least is None else np.append(least, 0.0)
