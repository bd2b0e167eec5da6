"""Split service: the transportation problem, solved for one price at each centre."""

import math

import numpy as np

from mflp_models.geometry import Floats, Indices, group_sums

from ...core.run import Run
from ...core.stopped import Stopped
from . import paths
from .shares import Allocation

LEEWAY = 1 + 9e-10  # a limit on load may be missed by this factor, within a solution's tolerance

_WORK_PER_CALL = 20_000_000  # pairs visited between looks at the clock
_SAMPLED = 8  # one point in this many stands for them when prices are far off
_LARGE_CLUSTER = 200  # points for each centre, from which such a sample pays
_MANY_CENTERS = 64  # from here on, prices are first found for loads rounded to whole units
_SORTED_CLUSTER = 100  # points for each centre, from which sorting its parcels pays
_LOST_DIGITS = 1e5  # first prices this far above the cost would drown it in rounding


def transport(
    costs: Floats,
    loads: Floats,
    capacities: Floats,
    run: Run,
    prices: Floats | None = None,
    *,
    min_loads: Floats | None = None,
    estimate: bool = True,
) -> Allocation | None:
    """Return the cheapest allocation in which centres may share points, or None if there is none.

    Args:
        costs: n by k, for all of a point; infinite where a centre may not serve it.
        loads: what each point takes of a capacity.
        capacities: of each centre; may be infinite. Whole loads and capacities give whole amounts.
        run: whose clock to obey.
        prices: those of a similar problem, which make this one quick.
        min_loads: what each centre must carry at least.
        estimate: whether prices that are far off may first be estimated on an easier problem.

    Raises:
        Stopped: if the run is out of time or interrupted.
    """
    costs, loads = for_kernels(costs), for_kernels(loads)
    (n, k), total, warm = costs.shape, float(loads.sum()), prices is not None
    prices = np.zeros(k) if prices is None else _towards_zero(prices, min_loads)
    parcels, nodes = np.empty(n + 3 * k, paths.PARCEL), np.empty(k, paths.NODE)
    nodes["capacity"] = np.minimum(capacities, 2 * total)
    nodes["min_load"] = 0.0 if min_loads is None else min_loads
    if min_loads is not None and (min_loads.sum() > total * LEEWAY or any(min_loads > capacities)):
        return None
    overload = paths.assign_by_prices(costs, loads, prices, parcels, nodes)
    if overload == math.inf or nodes["capacity"].sum() * LEEWAY < total:
        return None
    if estimate and overload > 0:
        homes, limits = parcels["center"][:n], (min_loads, nodes["capacity"])
        if easier := _solve_easier(costs, loads, limits, prices, homes, overload, run):
            prices = easier.prices
            paths.assign_by_prices(costs, loads, prices, parcels, nodes)
    dearest, by_floor = np.abs(prices).max(), n > _SORTED_CLUSTER * k
    order = np.argsort(parcels["floor"][:n]) if by_floor else np.arange(n)
    paths.list_parcels(parcels, nodes, order, by_floor)
    balanced = _balance(costs, loads, prices, parcels, nodes, run)
    if balanced is None:
        return None
    found = _read(costs, balanced, _towards_zero(prices, min_loads))
    if dearest * total > _LOST_DIGITS * abs(found.cost):  # Huge prices hid small costs.
        estimate = estimate and warm
        return transport(costs, loads, capacities, run, min_loads=min_loads, estimate=estimate)
    return found


def _towards_zero(prices: Floats, min_loads: Floats | None) -> Floats:
    """Shift prices that all have one sign until one is 0. Only a least load allows one below 0."""
    if min_loads is None:
        return np.subtract(prices, np.min(prices), dtype=float)
    shifted = prices - np.clip(0.0, prices.min(), prices.max())
    return np.where(min_loads > 0, shifted, np.maximum(shifted, 0.0))


def keeps_limits(carried: Floats, capacities: Floats, min_loads: Floats | None) -> bool:
    """Tell whether the centres may carry these loads."""
    leeway = LEEWAY + 5e-11  # for the order of summing
    is_enough = min_loads is None or (carried * leeway >= min_loads).all()
    return bool(is_enough and (carried <= capacities * leeway).all())


def for_kernels(array: Floats) -> Floats:
    """Return the array with the one type that the kernels are compiled for."""
    is_ready = array.flags.carray and array.dtype == np.float64
    return array if is_ready else np.array(array, dtype=float, order="C")


def least_prices(
    costs: Floats, loads: Floats, best: Allocation, run: Run, *, min_loads: Floats | None = None
) -> Floats:
    """Return what one more unit of each centre's capacity saves, at the margin.

    Where several sets of prices support the `best` split allocation, that is the least of them.

    Raises:
        Stopped: if the run is out of time or interrupted, and the centres are many.
    """
    k = costs.shape[1]
    loaded = loads[best.points] > 0
    points, homes = best.points[loaded], best.centers[loaded]
    savings = np.full((k, k), -np.inf)  # for a unit of load that moves from one centre to another
    for home in np.unique(homes):
        rows = points[homes == home]
        savings[home] = ((costs[rows, home, None] - costs[rows]) / loads[rows, None]).max(axis=0)
    prices = np.zeros(k)
    if min_loads is not None:  # A centre at its least load has nothing to give away for free.
        carried = group_sums(best.centers, loads[best.points] * best.fractions, k)
        prices[(best.prices < 0) | ((min_loads > 0) & (carried <= min_loads * LEEWAY))] = -np.inf
    for step in range(k):
        if step * k * k > _WORK_PER_CALL and run.stop_reason():
            raise Stopped
        raised = np.clip((prices[:, None] + savings).max(axis=0), prices, best.prices)
        if np.allclose(raised, prices, rtol=1e-12, atol=0):
            break
        prices = raised
    return np.maximum(prices, 0.0)


def _solve_easier(
    costs: Floats,
    loads: Floats,
    limits: tuple[Floats | None, Floats],
    prices: Floats,
    homes: Indices,
    overload: float,
    run: Run,
) -> Allocation | None:
    """Solve an easier problem whose prices are about the same, if the overload warrants that."""
    (n, k), total, (least, capacities) = costs.shape, loads.sum(), limits
    noise = total * math.sqrt(k / n)  # Chance changes each cluster by about the root of its size.
    if n > _LARGE_CLUSTER * k and overload > noise * math.sqrt(_SAMPLED):
        some = loads[::_SAMPLED]
        share = some.sum() / total
        least = None if least is None else least * share
        return transport(costs[::_SAMPLED], some, capacities * share, run, prices, min_loads=least)
    if k < _MANY_CENTERS or overload < noise / 2 or loads.min() == loads.max():
        return None
    # A path carries no more than its smallest parcel, so with unequal loads a long one carries very
    # little. Rounding the running sum, cluster by cluster, gives whole loads in the same places.
    unit, order, whole = 2 * total / n, np.argsort(homes, kind="stable"), np.empty(n)
    whole[order] = np.diff(np.rint(np.cumsum(loads[order]) / unit), prepend=0)
    places, kept = np.diff(np.ceil(np.cumsum(capacities) / unit), prepend=0), whole > 0
    scaled = costs[kept] * (whole[kept] / loads[kept])[:, None]
    if least is not None:
        least = np.minimum(np.diff(np.floor(np.cumsum(least) / unit), prepend=0), places)
    return transport(scaled, whole[kept], places, run, prices, min_loads=least, estimate=False)


def _balance(
    costs: Floats,
    loads: Floats,
    prices: Floats,
    parcels: paths.Records,
    nodes: paths.Records,
    run: Run,
) -> paths.Records | None:
    """Return the parcels of the optimum and leave its prices in `prices`, if there is one."""
    n, k = costs.shape
    arcs, movers = np.empty((k, k)), np.empty((k, k), dtype=np.intp)
    tally, stretched = np.array([n, -1, 0], dtype=np.intp), False
    while True:
        most_work = int(tally[paths.WORK]) + _WORK_PER_CALL
        state = paths.balance(costs, loads, prices, parcels, nodes, arcs, movers, tally, most_work)
        if state == paths.SOLVED:
            return parcels[: tally[paths.END]]
        if state == paths.STUCK:
            if stretched:
                return None
            nodes["capacity"] *= LEEWAY
            nodes["min_load"] /= LEEWAY
            stretched = True
        elif run.stop_reason():
            raise Stopped
        elif tally[paths.END] + k > len(parcels):
            parcels = np.concatenate([parcels, np.empty(len(parcels) - n, paths.PARCEL)])


def _read(costs: Floats, parcels: paths.Records, prices: Floats) -> Allocation:
    points, centers = np.empty((2, len(parcels)), dtype=np.intp)
    fractions, labels = np.empty(len(parcels)), np.empty(len(costs), dtype=np.intp)
    count, cost = paths.read_parcels(costs, parcels, points, centers, fractions, labels)
    return Allocation(
        points[:count], centers[:count], fractions[:count], labels, cost, cost, prices
    )
