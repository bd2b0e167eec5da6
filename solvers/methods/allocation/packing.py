"""Undivided service by local search, on a list of the pairs that are worth trying.

Overloads are allowed at a penalty, which rises while a centre is overloaded and falls while it is
not. So the search keeps crossing the edge of what is feasible, where the good packings lie. A
shortfall from a least load has a second penalty, which changes in the same way.
"""

import math

import numpy as np

from mflp_models.geometry import Floats, Indices, group_sums

from ...core.kernels import helper, kernel
from ..problem.metric import ZERO
from .paths import Records
from .transport import LEEWAY

_FIRST_PENALTY = 0.3  # above the price, in typical reduced costs
_RISE = 1.35  # of an overloaded centre's penalty, after each descent
_FALL = 0.88  # of any other's
_ROUNDING = 1e-12  # of a point's mean cost; a move must gain more
_MOST_SWEEPS = 50  # in one descent, which rounding could otherwise keep going
_WORK_PER_CALL = 200_000_000  # pairs tried, which take about half a second

# `pair` is the point's pair now, and `kept` its pair in the best packing.
_ITEM = np.dtype(
    [("load", "f8")]
    + [(name, "i8") for name in ("begin", "end", "pair", "kept", "next", "checked")]
)
# A centre with more than `most_room` is short of its least load.
_BIN = np.dtype(
    [(name, "f8") for name in ("space", "room", "kept_room", "penalty", "relief", "saving")]
    + [(name, "f8") for name in ("most_room", "short_penalty")]
    + [(name, "i8") for name in ("first", "changed", "group")]
)


class Packing:
    """A search among listed pairs, from `labels`, which may overload some centres.

    `rows`, `centers`, `costs` and `reduced` costs have an entry for each pair. The rows never
    fall, and each point's label is among its pairs.
    """

    def __init__(
        self,
        rows: Indices,
        centers: Indices,
        costs: Floats,
        reduced: Floats,
        loads: Floats,
        capacities: Floats,
        prices: Floats,
        labels: Indices,
        *,
        min_loads: Floats | None = None,
    ) -> None:
        has_choice = np.bincount(rows, minlength=len(labels)) > 1
        self._labels, self._free = labels, np.flatnonzero(has_choice)
        kept = has_choice[rows]
        self._rows, self._costs = rows[kept], costs[kept]
        self._centers = centers[kept].astype(np.intp, copy=False)

        self._items = items = np.zeros(len(self._free), _ITEM)
        ends = np.searchsorted(self._rows, np.append(self._free, len(labels)))
        items["load"], items["begin"], items["end"] = loads[has_choice], ends[:-1], ends[1:]
        items["pair"] = items["kept"] = self._pairs(labels)

        self._bins = bins = np.zeros(len(capacities), _BIN)
        committed = group_sums(labels[~has_choice], loads[~has_choice], len(bins))
        spaces = np.minimum(capacities, 2 * loads.sum()) * LEEWAY
        bins["space"], bins["most_room"] = spaces - committed, np.inf
        if min_loads is not None:
            bins["most_room"] = np.where(min_loads > 0, spaces - min_loads / LEEWAY, np.inf)
        # Without reduced costs to go by, any first penalty will do.
        typical = np.abs(reduced[kept]).sum() / (loads[self._rows].sum() or 1) or 1
        bins["penalty"] = np.maximum(prices, 0) + _FIRST_PENALTY * typical
        bins["short_penalty"] = np.maximum(-prices, 0) + _FIRST_PENALTY * typical

    def search(self, rounds: int, labels: Indices | None = None) -> bool:
        """Go on, or start again from `labels`. Return whether the best packing so far fits.

        A call ends early after `_WORK_PER_CALL`, so that its caller can look at the clock.
        """
        if labels is not None:
            self._items["pair"] = self._pairs(labels)
        return _oscillate(self._items, self._bins, self._centers, self._costs, rounds)

    def best_labels(self) -> Indices:
        """Return each point's centre in the best packing, which may still not fit."""
        labels = self._labels.copy()
        labels[self._free] = self._centers[self._items["kept"]]
        return labels

    def _pairs(self, labels: Indices) -> Indices:
        return np.flatnonzero(self._centers == labels[self._rows])


@kernel
def _oscillate(items: Records, bins: Records, centers: Indices, costs: Floats, rounds: int) -> bool:
    """Descend and change the penalties, `rounds` times. Return whether the best packing fits."""
    fits, clock, scale = _keep_better_groups(items, bins, centers, costs), ZERO, 0.0
    for i in range(len(bins)):
        bins[i].first, bins[i].room = -1, bins[i].space
    for j in range(len(items)):
        home = bins[centers[items[j].pair]]
        items[j].next, items[j].checked, home.first = home.first, -1, j
        home.room -= items[j].load
        scale += abs(costs[items[j].pair]) / len(items)
    work = 0
    for _ in range(rounds):
        if work > _WORK_PER_CALL:
            break
        for i in range(len(bins)):
            bins[i].changed = clock
        for _ in range(_MOST_SWEEPS):
            before = clock
            for j in range(len(items)):
                if work <= _WORK_PER_CALL:
                    moved, tried = _improve(
                        items, bins, centers, costs, j, clock, _ROUNDING * scale
                    )
                    clock, work = clock + moved, work + tried
            if clock == before:
                break
        clock += 1
        fits = _keep_better_groups(items, bins, centers, costs)
        for i in range(len(bins)):
            # An irregular factor keeps the search from going round in a circle.
            wobble = 0.9 + 0.2 * ((0.618034 * (clock + i * i)) % 1.0)
            is_short = bins[i].room > bins[i].most_room
            bins[i].penalty *= _factor(bins[i].penalty, bins[i].room < 0, fits, wobble)
            bins[i].short_penalty *= _factor(bins[i].short_penalty, is_short, fits, wobble)
    return fits


@helper(forceinline=True)
def _factor(penalty: float, is_paid: bool, fits: bool, wobble: float) -> float:
    """Return what to multiply a penalty by. None falls until some packing fits."""
    if is_paid:
        return _RISE * wobble if penalty < 1e100 else 1.0
    return _FALL * wobble if fits and penalty > 1e-100 else 1.0


@helper(forceinline=True)
def _misfit(bins: Records, center: int, room: float) -> float:
    """Return the centre's overload or shortfall, if it has this much room."""
    return -room if room < 0 else max(room - bins[center].most_room, 0.0)


@helper(forceinline=True)
def _extra_short_penalty(bins: Records, center: int, load: float) -> float:
    """Return the part of `_extra_penalty` that is paid for a shortfall."""
    if bins[center].most_room == math.inf:
        return 0.0
    short = bins[center].room - bins[center].most_room
    return bins[center].short_penalty * (max(short - load, 0.0) - max(short, 0.0))


@helper(forceinline=True)
def _extra_penalty(bins: Records, center: int, load: float) -> float:
    """Return how the centre's penalty changes if it takes on `load`, which may be negative."""
    room = bins[center].room
    overload = (load - room if load > room else 0.0) + (room if room < 0 else 0.0)
    return bins[center].penalty * overload + _extra_short_penalty(bins, center, load)


@helper
def _improve(
    items: Records,
    bins: Records,
    centers: Indices,
    costs: Floats,
    j: int,
    clock: int,
    least_gain: float,
) -> tuple[bool, int]:
    """Shift point j if that gains, perhaps ejecting another point to j's centre or a third.

    Return whether it moved, and how many pairs were tried.
    """
    item = items[j]
    home, checked, item.checked = centers[item.pair], item.checked, clock
    relief = _extra_penalty(bins, home, -item.load)
    shortfall = _extra_short_penalty(bins, home, -item.load)  # which an ejected point may make good
    least, own_pair, ejected, its_pair = -least_gain, ZERO - 1, ZERO - 1, ZERO - 1
    tried = item.end - item.begin
    for pair in range(item.begin, item.end):
        target, leaving = centers[pair], costs[pair] - costs[item.pair] + relief
        if target == home or leaving + _extra_short_penalty(bins, target, item.load) >= shortfall:
            continue
        if bins[home].changed <= checked and bins[target].changed <= checked:
            continue
        change = leaving + _extra_penalty(bins, target, item.load)
        if change < least:
            least, own_pair, ejected = change, pair, -1
        other = bins[target].first if item.load > bins[target].room or shortfall > 0 else -1
        while other >= 0:
            rival = items[other]
            both = (
                leaving + _extra_penalty(bins, target, item.load - rival.load) - costs[rival.pair]
            )
            for onward in range(rival.begin, rival.end):
                change = both + costs[onward]
                if change < least and onward != rival.pair:
                    if centers[onward] == home:
                        change += _extra_penalty(bins, home, rival.load - item.load) - relief
                    else:
                        change += _extra_penalty(bins, centers[onward], rival.load)
                    if change < least:
                        least, own_pair, ejected, its_pair = change, pair, other, onward
            other, tried = rival.next, tried + rival.end - rival.begin
    if own_pair >= 0:
        _shift(items, bins, centers, j, own_pair, clock + 1)
        if ejected >= 0:
            _shift(items, bins, centers, ejected, its_pair, clock + 1)
    return own_pair >= 0, tried


@helper
def _shift(items: Records, bins: Records, centers: Indices, j: int, pair: int, clock: int) -> None:
    item = items[j]
    home, target = bins[centers[item.pair]], bins[centers[pair]]
    if home.first == j:
        home.first = item.next
    else:
        before = home.first
        while items[before].next != j:
            before = items[before].next
        items[before].next = item.next
    item.pair, item.next, target.first = pair, target.first, j
    home.room += item.load
    target.room -= item.load
    home.changed = target.changed = clock


@helper
def _keep_better_groups(items: Records, bins: Records, centers: Indices, costs: Floats) -> bool:
    """Copy to the best packing each part of the present one that is better. Tell if it fits.

    Centres that exchange points between the two packings form groups, and each group can be taken
    from either. With many centres, some group is nearly always overloaded.
    """
    for i in range(len(bins)):
        bins[i].group, bins[i].relief, bins[i].saving = i, 0.0, 0.0
        bins[i].room = bins[i].kept_room = bins[i].space
    for j in range(len(items)):
        now, kept = centers[items[j].pair], centers[items[j].kept]
        bins[now].room -= items[j].load
        bins[kept].kept_room -= items[j].load
        if now != kept:
            bins[_group(bins, now)].group = _group(bins, kept)
    for i in range(len(bins)):
        relief = _misfit(bins, i, bins[i].kept_room) - _misfit(bins, i, bins[i].room)
        bins[_group(bins, i)].relief += relief
    for j in range(len(items)):
        group = bins[_group(bins, centers[items[j].pair])]
        group.saving += costs[items[j].kept] - costs[items[j].pair]
    for j in range(len(items)):
        if _is_better(bins, centers[items[j].pair]):
            items[j].kept = items[j].pair
    for i in range(len(bins)):
        if _misfit(bins, i, bins[i].room if _is_better(bins, i) else bins[i].kept_room) > 0:
            return False
    return True


@helper
def _is_better(bins: Records, center: int) -> bool:
    group = bins[_group(bins, center)]
    return group.relief > 0 or (group.relief == 0 and group.saving > 0)


@helper
def _group(bins: Records, center: int) -> int:
    while bins[center].group != center:
        bins[center].group = bins[bins[center].group].group
        center = bins[center].group
    return center
