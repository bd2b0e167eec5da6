"""The allocation for split or undivided service, quickly or at its best.

Undivided service is a generalised assignment problem. Any allocation costs at least the split
optimum plus the reduced costs of its pairs, so only pairs of small reduced cost are searched.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mflp_models.geometry import Floats, Indices, group_sums

from ...core.run import Run
from ...core.stopped import Stopped
from .greedy import round_by_load
from .packing import Packing
from .shares import Allocation
from .transport import LEEWAY, keeps_limits, transport

BEYOND_DOUBT = 1 + 4e-9  # what does not fit limits wider by this factor has no solution

_PAIRS_PER_CENTER = 30  # besides each point's own
_WIDENINGS = (1, 5, 25)  # of that, while nothing fits
_ROUNDS = 20  # of the packing search, for each unit of effort
_EXTRA_ROUNDS = 60  # while nothing fits
_NEAR = 10  # points for each centre
_SLOW_PAIRS = 20_000  # a search among more is skipped if rounding comes within `_GOOD_GAP`
_GOOD_GAP = 0.005  # of the split optimum, at an effort of 1 or less
_PAIRS_FOR_HIGHS = 20_000
_LARGEST_WHOLE = 2.0**52


class BestAllocation(NamedTuple):
    """The best allocation found. If it is None and `proven`, none exists.

    For an allocation, `proven` only says that the search was complete, perhaps by HiGHS's word.
    No bound may rest on that: `Allocation.bound` is the one that holds.
    """

    allocation: Allocation | None
    proven: bool


def allocate(
    costs: Floats,
    loads: Floats,
    capacities: Floats,
    split: bool,
    run: Run,
    *,
    min_loads: Floats | None = None,
    prices: Floats | None = None,
    labels: Indices | None = None,
    cutoff: float = math.inf,
    effort: float = 1,
) -> Allocation | None:
    """Return a good allocation that costs less than `cutoff`, or None if none was found.

    It is the best one for split service and for equal loads. The first arguments and `prices` are
    those of `transport`. If `labels` are feasible, the result is no worse than they are. `effort`
    scales the length of the search for an undivided allocation.
    """
    relax = transport if split else whole_transport
    try:
        relaxed = relax(costs, loads, capacities, run, prices, min_loads=min_loads)
    except Stopped:
        return None
    if relaxed is None or relaxed.cost >= cutoff:
        return None
    if split or not relaxed.is_shared:
        return relaxed
    found = _pack(costs, loads, capacities, min_loads, relaxed, labels, effort, run)
    return found if found is not None and found.cost < cutoff else None


def allocate_best(
    costs: Floats,
    loads: Floats,
    capacities: Floats,
    split: bool,
    run: Run,
    *,
    min_loads: Floats | None = None,
    prices: Floats | None = None,
    labels: Indices | None = None,
    nodes: int | None = 2_000,
    gap: float = 0.0,
) -> BestAllocation:
    """Like `allocate`, but go on with HiGHS for up to `nodes` nodes, or until within `gap`."""
    relax = transport if split else whole_transport
    try:
        relaxed = relax(costs, loads, capacities, run, prices, min_loads=min_loads)
        if relaxed is None:
            lower = None if min_loads is None else min_loads / BEYOND_DOUBT
            roomier = relax(costs, loads, capacities * BEYOND_DOUBT, run, min_loads=lower)
            return BestAllocation(None, roomier is None)
    except Stopped:
        return BestAllocation(None, False)
    if split or not relaxed.is_shared:
        return BestAllocation(relaxed, True)
    found = _pack(costs, loads, capacities, min_loads, relaxed, labels, 10, run)
    if found is not None and found.cost - relaxed.cost <= gap * abs(found.cost):
        return BestAllocation(found, True)
    return _solve_with_highs(costs, loads, capacities, min_loads, relaxed, found, run, nodes, gap)


def whole_transport(
    costs: Floats,
    loads: Floats,
    capacities: Floats,
    run: Run,
    prices: Floats | None = None,
    *,
    min_loads: Floats | None = None,
) -> Allocation | None:
    """Solve the transportation problem, tightened by what undivided service implies.

    A centre serves no point that is too heavy for it, and carries a multiple of the loads' common
    unit. With equal loads the result therefore shares no point.
    """
    if loads.max(initial=0) > capacities.min() * LEEWAY:
        costs = np.where(loads[:, None] > capacities * LEEWAY, np.inf, costs)
    unit = common_unit(loads)
    if unit is None:
        return transport(costs, loads, capacities, run, prices, min_loads=min_loads)
    places = np.floor(np.minimum(capacities, loads.sum()) * LEEWAY / unit)
    least = None if min_loads is None else np.ceil(min_loads / LEEWAY / unit)
    prices = None if prices is None else prices * unit
    found = transport(costs, loads / unit, places, run, prices, min_loads=least)
    return found if found is None or unit == 1 else replace(found, prices=found.prices / unit)


def common_unit(loads: Floats) -> float | None:
    """Return a load of which all are whole multiples, if they are equal or whole numbers."""
    heaviest = float(loads.max(initial=0))
    if heaviest in (0, loads.min(initial=heaviest)) or ((loads == heaviest) | (loads == 0)).all():
        return heaviest or 1.0
    # Beyond 1e8 units, the leeway of a capacity would itself come near one unit.
    if heaviest < _LARGEST_WHOLE and (loads == np.rint(loads)).all():
        unit = float(np.gcd.reduce(loads.astype(np.int64)))
        return unit if loads.sum() < 1e8 * unit else None
    return None


def _fits(
    costs: Floats, loads: Floats, capacities: Floats, min_loads: Floats | None, labels: Indices
) -> bool:
    allowed = np.isfinite(costs[np.arange(len(labels)), labels]).all()
    carried = group_sums(labels, loads, len(capacities))
    return bool(allowed) and keeps_limits(carried, capacities, min_loads)


def _reduced_costs(costs: Floats, loads: Floats, relaxed: Allocation) -> Floats:
    reduced = np.multiply.outer(loads, relaxed.prices)
    reduced += costs
    reduced -= reduced[np.arange(len(loads)), relaxed.labels][:, None]
    return reduced


def _cheapest_pairs(reduced: Floats, most: float, count: int) -> NDArray[np.bool_]:
    """Mark the pairs of finite reduced cost up to `most`, or the `count` cheapest of them."""
    marked = reduced <= min(most, np.finfo(float).max)
    if np.count_nonzero(marked) > count:
        marked[:] = False
        marked.flat[np.argpartition(reduced, count, axis=None)[:count]] = True
    return marked


def _pack(
    costs: Floats,
    loads: Floats,
    capacities: Floats,
    min_loads: Floats | None,
    relaxed: Allocation,
    labels: Indices | None,
    effort: float,
    run: Run,
) -> Allocation | None:
    """Round the split optimum, and repair and improve that by local search."""
    n, k = costs.shape
    rows, known = np.arange(n), None
    if labels is not None and _fits(costs, loads, capacities, min_loads, labels):
        known = Allocation.undivided(costs, np.array(labels), relaxed.cost, relaxed.prices)
    # Labels far from the split optimum are no guide, and would make every point movable.
    near = known is not None and np.count_nonzero(labels != relaxed.labels) <= _NEAR * k
    guide = known.labels if known is not None and near else relaxed.labels
    best, rounds = relaxed.labels.copy(), max(1, round(effort * _ROUNDS))
    reduced = _reduced_costs(costs, loads, relaxed)
    most = math.inf if known is None else known.cost - relaxed.cost
    is_rounded = False
    for widening in _WIDENINGS:
        if widening > 1 and widening * k * _PAIRS_PER_CENTER > _SLOW_PAIRS:
            if not is_rounded:
                rounded = round_by_load(costs, loads, capacities, relaxed, run, min_loads=min_loads)
                known, is_rounded = _cheaper(known, rounded), True
            if known is not None and known.cost <= relaxed.cost * (1 + _GOOD_GAP / max(effort, 1)):
                return known
        count = n + widening * k * _PAIRS_PER_CENTER
        marked = _cheapest_pairs(reduced, most, count)
        marked[rows, best] = marked[rows, guide] = True
        pairs = np.divmod(np.flatnonzero(marked), k)
        listed = *pairs, costs[pairs], reduced[pairs]
        packing = Packing(*listed, loads, capacities, relaxed.prices, best, min_loads=min_loads)
        fits, done = False, 0
        while done < rounds + (0 if fits else _EXTRA_ROUNDS) and not (done and run.stop_reason()):
            batch = min(_ROUNDS, rounds - done) if done < rounds else _ROUNDS // 4
            fits, done = packing.search(batch), done + batch
        if near:
            fits = packing.search(1 + rounds // 4, guide)
        best = packing.best_labels()
        if fits and _fits(costs, loads, capacities, min_loads, best):
            return _cheaper(known, Allocation.undivided(costs, best, relaxed.cost, relaxed.prices))
        if count >= costs.size or run.stop_reason():
            break
    if known is None and not is_rounded:
        return round_by_load(costs, loads, capacities, relaxed, run, min_loads=min_loads)
    return known


def _cheaper(known: Allocation | None, found: Allocation | None) -> Allocation | None:
    return found if known is None or (found is not None and found.cost < known.cost) else known


def _solve_with_highs(
    costs: Floats,
    loads: Floats,
    capacities: Floats,
    min_loads: Floats | None,
    relaxed: Allocation,
    known: Allocation | None,
    run: Run,
    nodes: int | None,
    gap: float,
) -> BestAllocation:
    """Solve the assignment model on the pairs that could be part of a better allocation."""
    from scipy import sparse

    from ...core.highs import LinearProgram
    from ...core.linear_proof import prove

    n, k = costs.shape
    reduced = _reduced_costs(costs, loads, relaxed)
    most = math.inf if known is None else known.cost - relaxed.cost + 1e-9 * abs(known.cost)
    marked = _cheapest_pairs(reduced, most, n + _PAIRS_FOR_HIGHS)
    complete = np.count_nonzero(marked) < n + _PAIRS_FOR_HIGHS
    labels = np.array(relaxed.labels if known is None else known.labels)
    marked[np.arange(n), labels] = True
    free = np.flatnonzero(np.count_nonzero(marked, axis=1) > 1)
    points, centers = np.nonzero(marked[free])
    rows, columns = free[points], np.arange(len(points))
    rises = costs[rows, centers] - costs[rows, labels[rows]]
    scale = np.abs(rises).max(initial=0) / 1e3 or 1.0
    spaces = np.minimum(capacities, 2 * loads.sum())
    units = np.where(spaces > 0, spaces, loads[loads > 0].min())
    committed = group_sums(np.delete(labels, free), np.delete(loads, free), k)
    lowest = np.full(k, -np.inf)
    if min_loads is not None:
        lowest = np.where(min_loads > 0, min_loads / BEYOND_DOUBT - committed, -np.inf)
    matrix = sparse.vstack(
        [
            sparse.coo_array((np.ones(len(rows)), (points, columns)), (len(free), len(rows))),
            sparse.coo_array((loads[rows] / units[centers], (centers, columns)), (k, len(rows))),
        ]
    )
    program = LinearProgram(
        rises / scale,
        matrix,
        np.concatenate([np.ones(len(free)), lowest / units]),
        np.concatenate([np.ones(len(free)), (spaces * BEYOND_DOUBT - committed) / units]),
        upper=1.0,
        integer=True,
        offset=float(costs[np.arange(n), labels].sum()) / scale,
    )
    start = None if known is None else (centers == labels[rows]).astype(float)
    answer = program.solve(run, start=start, gap=gap, nodes=nodes)
    if answer.values is None:
        seems_impossible = known is None and complete and answer.status == "infeasible"
        proven = seems_impossible and prove(program.model, run, nodes=nodes).infeasible
        return BestAllocation(known, proven)
    chosen = answer.values > 0.5
    labels[rows[chosen]] = centers[chosen]
    if not _fits(costs, loads, capacities, min_loads, labels):  # HiGHS's tolerance is wider.
        return BestAllocation(known, False)
    found = Allocation.undivided(costs, labels, relaxed.cost, relaxed.prices)
    return BestAllocation(_cheaper(known, found), complete and answer.status == "optimal")
