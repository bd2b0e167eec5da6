"""A good allocation on a sparse table that is too large to write out as points by centres.

Prices come from a smoothed dual of the transportation problem, and the packing search mends the
overloads that they leave. Unlike `allocate`, this is not exact where points may be shared.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from mflp_models.geometry import Floats, Indices, group_sums

from ...core.run import Run
from .packing import Packing
from .shares import Allocation
from .transport import LEEWAY, keeps_limits

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MOST_DENSE_PAIRS = 6_000_000  # of a point and a centre; up to here, a sparse table is written out

_TEMPERATURES = (0.2, 0.05, 0.01)  # in the typical rise of a unit's cost at another centre
_PRICE_STEPS = 40  # of L-BFGS at each temperature
_HIGHEST_PRICE = 100  # in that typical rise; it ends the ascent where nothing fits
_HOPELESS = 0.25  # of a typical centre's load: if prices leave this overload, no packing will fit
_ROUNDS, _MOST_ROUNDS = 3, 60  # of the packing search: between looks at the clock, and in all
_PIECE = 0.02  # of a typical centre's load: a point that may be shared moves in pieces this heavy


def allocate_sparse(
    costs: "csr_array",
    loads: Floats,
    capacities: Floats,
    split: bool,
    run: Run,
    prices: Floats | None = None,
    *,
    min_loads: Floats | None = None,
) -> Allocation | None:
    """Return an allocation within the limits on load, or None if none was found.

    `costs` is points by centres, and holds only the pairs that can serve. `prices` are those of a
    similar problem.
    """
    from scipy.sparse import csr_array

    n, k = costs.shape
    if not np.diff(costs.indptr).all() or capacities.sum() * LEEWAY < loads.sum():
        return None
    if min_loads is not None and min_loads.sum() > loads.sum() * LEEWAY:
        return None
    loaded = loads > 0
    prices = _smoothed_prices(costs[loaded], loads[loaded], capacities, min_loads, prices, run)
    if prices is None:
        return None
    counts = np.ones(n, dtype=np.intp)
    if split and loads.any():
        counts = np.maximum(np.ceil(loads / (_PIECE * loads.sum() / k)), 1).astype(np.intp)
    points = np.repeat(np.arange(n), counts)
    pieces, fractions = costs[points], 1 / counts[points]
    pieces.data *= np.repeat(fractions, np.diff(pieces.indptr))
    labels = _packed_labels(pieces, loads[points] * fractions, capacities, min_loads, prices, run)
    if labels is None:
        return None
    cost = float(pieces.data[pieces.indices == np.repeat(labels, np.diff(pieces.indptr))].sum())
    shares = csr_array((fractions, (points, labels)), (n, k)).tocoo()
    rows, centers = (np.array(indices, dtype=np.intp) for indices in shares.coords)
    return replace(Allocation.of_shares(rows, centers, shares.data, cost, prices), bound=0.0)


def _smoothed_prices(
    costs: "csr_array",
    loads: Floats,
    capacities: Floats,
    min_loads: Floats | None,
    start: Floats | None,
    run: Run,
) -> Floats | None:
    """Return prices at which the points, shared out by a softmin, about fit; None if none do."""
    from scipy.optimize import minimize

    k, firsts, sizes = len(capacities), costs.indptr[:-1], np.diff(costs.indptr)
    if not len(loads):
        return np.zeros(k)
    rises = costs.data / np.repeat(loads, sizes)
    rises -= np.repeat(np.minimum.reduceat(rises, firsts), sizes)
    scale = float(np.median(rises[rises > 0])) if rises.any() else 1.0
    rises, unit, centers = rises / scale, loads.sum() / k, costs.indices.astype(np.intp)
    loads, rooms = loads / unit, np.minimum(capacities / unit, 2 * k)

    # A price is that of the capacity less that of the least load; each is a variable, from 0 up.
    needy = np.flatnonzero(np.zeros(k) if min_loads is None else min_loads)
    limits = rooms if min_loads is None else np.append(rooms, -min_loads[needy] / unit)

    def net(both: Floats) -> Floats:
        return both[:k] - np.bincount(needy, both[k:], k)

    def negative_dual(both: Floats, temperature: float) -> tuple[float, Floats]:
        priced = rises + net(both)[centers]
        least = np.minimum.reduceat(priced, firsts)
        weights = np.exp(np.maximum((np.repeat(least, sizes) - priced) / temperature, -50))
        totals = np.add.reduceat(weights, firsts)
        carried = group_sums(centers, weights * np.repeat(loads / totals, sizes), k)
        value = both @ limits - loads @ (least - temperature * np.log(totals))
        return value, limits - np.append(carried, -carried[needy])

    def stop_with_run(_: Floats) -> None:
        if run.stop_reason():
            raise StopIteration

    prices = np.zeros(k) if start is None else start / scale
    both = np.clip(np.append(prices, -prices[needy]), 0, _HIGHEST_PRICE)
    for temperature in _TEMPERATURES[0 if start is None else 1 :]:
        found = minimize(
            negative_dual,
            both,
            args=(temperature,),
            jac=True,
            method="L-BFGS-B",
            bounds=[(0, _HIGHEST_PRICE)] * len(both),
            callback=stop_with_run,
            options={"maxiter": _PRICE_STEPS},
        )
        both = found.x
    return net(both) * scale if found.jac.min() > -_HOPELESS else None


def _packed_labels(
    costs: "csr_array",
    loads: Floats,
    capacities: Floats,
    min_loads: Floats | None,
    prices: Floats,
    run: Run,
) -> Indices | None:
    """Start each point at its cheapest centre under the prices, and search until all fit."""
    firsts, centers = costs.indptr[:-1], costs.indices.astype(np.intp)
    rows = np.repeat(np.arange(len(loads)), np.diff(costs.indptr))
    reduced = costs.data + prices[centers] * loads[rows]
    reduced -= np.minimum.reduceat(reduced, firsts)[rows]
    cheapest = np.flatnonzero(reduced == 0)
    labels = centers[cheapest[np.searchsorted(cheapest, firsts)]]
    packing = Packing(
        rows, centers, costs.data, reduced, loads, capacities, prices, labels, min_loads=min_loads
    )
    for _ in range(_MOST_ROUNDS // _ROUNDS):
        if packing.search(_ROUNDS) or run.stop_reason():
            break
    labels = packing.best_labels()
    fits = keeps_limits(group_sums(labels, loads, len(capacities)), capacities, min_loads)
    return labels if fits else None
