"""Estimate every move of one centre to one of some places, and pick those worth scoring.

The estimates are exact if each point goes to its nearest centre, and otherwise too low.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from mflp_models.geometry import Floats, Indices

from ....core.kernels import kernel
from .plans import Centers, CoverPlan, Scoring

_SCREENED = 3  # moves, for each that may be scored
_MOST_PAIRED = 400  # moves, of which every two are tried together


class Shortlist(NamedTuple):
    """Places, and for places by points, what a point pays and leaves uncovered there."""

    places: Centers
    costs: Floats
    uncovered: Floats

    @classmethod
    def of(cls, scoring: Scoring, places: Centers, distances: Floats) -> "Shortlist":
        """Take the distances of points by places."""
        tables = scoring.costs(distances, places), scoring.uncovered(distances)
        return cls(places, *(np.ascontiguousarray(table.T) for table in tables))


def promising(
    scoring: Scoring, plan: CoverPlan, shortlist: Shortlist, price: float, count: int
) -> Iterator[Centers]:
    """Yield up to `count` sets of centres one move away, and as many that are two moves away.

    Each may have a better merit than the plan, with `price` on a shortfall.
    """
    centers, places, k = plan.centers, shortlist.places, len(plan.centers)
    apart = scoring.distances(centers)
    (cost, costs), (uncovered, lost) = _estimates(scoring, plan, apart, shortlist)

    def merits(costs: Floats, lost: Floats) -> Floats:
        return costs + price * np.maximum(lost - scoring.allowed, 0.0)

    def moved(*moves: int) -> Centers:
        entering, leaving = np.divmod(moves, k + 1)
        longer = np.concatenate([centers, centers[:1]])
        is_kept = np.arange(k + 1) < k
        is_kept[leaving] = entering < len(places)
        longer[leaving] = places[np.minimum(entering, len(places) - 1)]
        return longer[is_kept]

    enough = plan.merit(price) * (1 - 1e-9)
    bound = _priced_bound(scoring, plan, apart, price)

    def screened(listed: Iterable[Centers]) -> Iterator[Centers]:
        return islice((other for other in listed if bound(other) < enough), count)

    yield from screened(map(moved, _best(merits(costs, lost).ravel(), enough, _SCREENED * count)))
    if scoring.is_cover:
        return
    # One centre can make up the cover that another gives away. Their effects about add up.
    moves = _fronts(costs[:-1, :k], lost[:-1, :k])
    costs, lost, leaving = costs.ravel()[moves], lost.ravel()[moves], moves % (k + 1)
    both = merits(costs + costs[:, None] - cost, lost + lost[:, None] - uncovered)
    both[leaving <= leaving[:, None]] = np.inf
    pairs = _best(both.ravel(), enough, _SCREENED * count)
    yield from screened(moved(*moves[list(divmod(pair, len(moves)))]) for pair in pairs)


def _priced_bound(
    scoring: Scoring, plan: CoverPlan, apart: Floats, price: float
) -> Callable[[Centers], float]:
    """Return a lower bound on the merit of other centres, from the plan's dual values.

    It takes far less time than an allocation, and is tight near the plan.
    """
    if plan.duals is None or scoring.is_cover:
        return lambda _: -np.inf
    cover, prices = min(plan.duals.cover, price), plan.duals.loads[:-1] - plan.duals.loads[-1]
    loads, leaving = scoring.instance.loads, scoring.leave_out + cover * scoring.weights

    def priced(distances: Floats, places: Centers, prices: Floats) -> Floats:
        costs = scoring.served(distances, places, scoring.weights)
        return (costs + cover * scoring.uncovered(distances) + np.outer(loads, prices)).T

    held = np.ascontiguousarray(priced(apart, plan.centers, prices))

    def bound(centers: Centers) -> float:
        if len(centers) != len(plan.centers):
            return -np.inf
        is_new = (centers != plan.centers).reshape(len(centers), -1).any(axis=1)
        if not is_new.any():
            return np.inf
        new = priced(scoring.distances(centers[is_new]), centers[is_new], prices[is_new])
        paid = np.vstack([held[~is_new], new, leaving]).min(axis=0).sum()
        most = np.minimum(scoring.capacities(centers), loads.sum())
        refund = prices @ np.where(prices > 0, most, scoring.min_loads(centers))
        return float(paid + scoring.opening(centers).sum() - refund - cover * scoring.allowed)

    return bound


def _best(merits: Floats, enough: float, count: int) -> Indices:
    better = np.flatnonzero(merits < enough)
    return better[np.argsort(merits[better], kind="stable")[:count]]


def _estimates(
    scoring: Scoring, plan: CoverPlan, apart: Floats, shortlist: Shortlist
) -> tuple[tuple[float, Floats], tuple[float, Floats]]:
    """Return the cost and the uncovered weight: now, and for places by centres after that move.

    The last place stands for closing a centre, and the last centre for opening one more.
    """
    instance, centers, places = scoring.instance, plan.centers, shortlist.places
    cost, costs = _totals(scoring.costs(apart, centers), shortlist.costs, scoring.fine)
    uncovered, lost = _totals(scoring.uncovered(apart), shortlist.uncovered, scoring.weights)
    if scoring.is_cover and instance.capacity is not None:
        costs[:-1, :-1] += _lost_to_capacities(scoring, plan, shortlist) - lost[:-1, :-1]
    opening = scoring.opening(centers)
    costs += opening.sum() + np.append(scoring.opening(places), 0)[:, None] - np.append(opening, 0)
    costs[:, : len(instance.existing_sites if instance.at_sites else instance.existing)] = np.inf
    costs[-1, -1] = np.inf
    if instance.k is not None or len(centers) == 1:
        costs[-1] = np.inf
    if instance.k is not None:
        costs[:, -1] = np.inf
    if instance.at_sites:
        costs[:-1][np.isin(places, centers)] = np.inf
    return (cost + opening.sum(), costs), (uncovered, lost)


def _totals(held: Floats, offered: Floats, most: Floats | float) -> tuple[float, Floats]:
    """Return the sum of each point's least entry: in `held`, and after each move."""
    padded = np.column_stack([held, np.broadcast_to(most, len(held))])
    first, second = np.ascontiguousarray(np.partition(padded, 1, axis=1)[:, :2].T)
    totals = np.zeros((len(offered) + 1, padded.shape[1]))
    _add_totals(offered, first, second, held.argmin(axis=1), totals)
    return float(first.sum()), totals


@kernel
def _add_totals(
    offered: Floats, first: Floats, second: Floats, owners: Indices, totals: Floats
) -> None:
    for place in range(len(totals)):
        kept = 0.0
        for j in range(len(first)):
            offer = offered[place, j] if place < len(offered) else np.inf
            kept += min(offer, first[j])
            totals[place, owners[j]] += min(offer, second[j]) - min(offer, first[j])
        for center in range(totals.shape[1]):
            totals[place, center] += kept


def _lost_to_capacities(scoring: Scoring, plan: CoverPlan, shortlist: Shortlist) -> Floats:
    """Guess the uncovered weight if a moved centre takes its fill of what no other serves."""
    shares, k, weights = plan.allocation, len(plan.centers), scoring.weights
    free = np.ones((len(weights), k))
    if shares is not None:
        served = shares.shares().toarray()
        free = served[:, :k] + served[:, k:]
    is_near = (shortlist.uncovered < weights).astype(float)
    weight, load = (
        is_near @ (free * values[:, None]) for values in (weights, scoring.instance.loads)
    )
    fill = np.minimum(scoring.capacities(plan.centers), load) / np.maximum(load, 1e-300)
    return weights @ free - weight * fill


def _fronts(costs: Floats, lost: Floats) -> Indices:
    """Return the moves that no other move of their centre beats in both cost and cover.

    Each place counts only for the centre that it replaces best, so no two moves share one.
    """
    k, leaving = costs.shape[1], costs.argmin(axis=1)
    places = np.flatnonzero(np.isfinite(costs.min(axis=1)))
    places = places[np.argsort(costs[places, leaving[places]], kind="stable")]
    moves = []
    for center in range(k):
        own = places[leaving[places] == center]
        least = np.minimum.accumulate(np.append(np.inf, lost[own, center]))
        moves.append(own[least[1:] < least[:-1]] * (k + 1) + center)
    found = np.concatenate(moves)
    return found[:: 1 + len(found) // _MOST_PAIRED]
