"""Successive shortest paths between centres, which solve the transportation problem.

Every part of a point, a parcel, always lies at a centre of least cost + price × load. An arc from
one centre to another stands for the parcel that is cheapest to move that way. A centre should be
full if its price is positive, at its least load if that is negative, and between the two otherwise.
Centres with too much load raise their prices until a path to a centre that can take some costs
nothing, and load moves along it. Then centres with too little lower their prices in the same way.
When neither kind is left, complementary slackness holds, and allocation and prices are optimal.

Why it ends. A path carries as much as its smallest parcel, so ties between paths must not let one
crumb limit path after path. Two rules see to that:

- A path moves each point at most once. Otherwise one arc could refill the parcel that another
  empties, and the same path would come up again. Now each path clears its root, fills its end, or
  empties a parcel.
- Of the paths that cost nothing, one with the fewest arcs is taken. While the prices stand still
  this is the maximum-flow method of Edmonds and Karp, whose number of paths has a bound that does
  not depend on the amounts.

Any other path changes prices and raises the dual value. It takes the root's distance from the
centres with room to a higher one of finitely many values, so that too cannot go on for ever.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mflp_models.geometry import Floats, Indices

from ...core.kernels import helper, kernel

Records = NDArray[Any]

# A centre's parcels form a list from its `first`; a point's parcels form a ring of siblings.
# Moving a unit of a parcel anywhere costs at least its `floor` less the target's `first_price`.
# A list rises by floor, so the search for its cheapest parcel can end early.
PARCEL = np.dtype(
    [(name, "i8") for name in ("point", "center", "next", "previous", "sibling")]
    + [("amount", "f8"), ("floor", "f8")]
)
# A centre's load is `room` below its capacity, and `spare` above its least load.
NODE = np.dtype(
    [(name, "f8") for name in ("capacity", "room", "min_load", "spare", "distance", "first_price")]
    + [(name, "i8") for name in ("first", "via", "parcel", "scanned")]
)
# The tally holds the end of the parcels in use, the first of a list of free ones, and the work.
END, FREE, WORK = 0, 1, 2
SOLVED, STUCK, PAUSED = 0, 1, 2

_OVERLOAD = 1e-11  # of a capacity or least load; to miss it by less is rounding
_CRUMB = 1e-13  # of a capacity or a parcel; less is not worth dividing a point for
_PRICE_ROUNDING = 4e-15  # of an arc's two prices; a smaller reduced cost counts as none
_HOP = 1e-300  # the length of an arc of no cost, so that fewer arcs make a shorter path
_ONLY_HOPS = 1e-290  # a length below this is no cost


@kernel
def assign_by_prices(
    costs: Floats, loads: Floats, prices: Floats, parcels: Records, nodes: Records
) -> float:
    """Give each point to its cheapest centre. Return the load by which the centres miss their
    limits, or inf if a point has no centre.
    """
    n, k = costs.shape
    for i in range(k):
        nodes[i].first, nodes[i].room, nodes[i].first_price = -1, nodes[i].capacity, prices[i]
    for j in range(n):
        load, least, second, best = loads[j], math.inf, math.inf, 0
        for i in range(k):
            value = costs[j, i] + prices[i] * load
            if value <= second:
                if value < least or (value == least and nodes[i].room > nodes[best].room):
                    least, second, best = value, least, i
                else:
                    second = value
        if least == math.inf:
            return math.inf
        parcel = parcels[j]
        parcel.point, parcel.sibling, parcel.center, parcel.amount = j, j, best, load
        parcel.floor = (second - least) / load + prices[best] if load > 0 else math.inf
        nodes[best].room -= load
    overload = 0.0
    for i in range(k):
        if nodes[i].room < 0:
            overload -= nodes[i].room
        elif nodes[i].capacity - nodes[i].room < nodes[i].min_load:
            overload += nodes[i].min_load - (nodes[i].capacity - nodes[i].room)
    return overload


@kernel
def list_parcels(parcels: Records, nodes: Records, order: Indices, by_floor: bool) -> None:
    """Put the parcels that have a load in their centres' lists, in that order."""
    for rank in range(len(order) - 1, -1, -1):
        parcel = parcels[order[rank]]
        if parcel.amount > 0:
            floor = parcel.floor if by_floor else -math.inf
            _link(parcels, nodes, order[rank], parcel.center)
            parcel.floor = floor


@kernel
def balance(
    costs: Floats,
    loads: Floats,
    prices: Floats,
    parcels: Records,
    nodes: Records,
    arcs: Floats,
    movers: Indices,
    tally: Indices,
    most_work: int,
) -> int:
    """Move load until the allocation is optimal, no path is left, or work or parcels run out.

    `arcs[a, b]` is at most the least rise in cost for a unit of load that moves from a to b.
    `movers[a, b]` is the parcel that attained it when it was last checked.
    """
    k = len(nodes)
    for _ in range(2):  # The second pass starts from fresh sums, and mends what rounding did.
        _count_rooms(parcels, nodes)
        for phase in range(2):
            for root in range(k):
                sheds = phase == 0
                while _misplaced(nodes, prices, root, sheds, _OVERLOAD) > 0:
                    if tally[WORK] > most_work or tally[END] + k > len(parcels):
                        return PAUSED
                    if tally[WORK] == 0:
                        _first_arcs(costs, loads, parcels, arcs, movers)
                    end = _reprice(
                        costs, loads, prices, parcels, nodes, arcs, movers, tally, root, sheds
                    )
                    if end < 0:
                        _count_rooms(parcels, nodes)  # Rounding alone can overload a capacity of 0.
                        if _misplaced(nodes, prices, root, sheds, _OVERLOAD) > 0:
                            return STUCK
                        break
                    _push(costs, loads, prices, parcels, nodes, arcs, tally, root, end, sheds)
    return SOLVED


@kernel
def read_parcels(
    costs: Floats,
    parcels: Records,
    points: Indices,
    centers: Indices,
    fractions: Floats,
    labels: Indices,
) -> tuple[int, float]:
    """Write out the shares and each point's largest. Return their number and their cost."""
    count, cost = 0, 0.0
    for p in range(len(parcels)):
        parcel = parcels[p]
        if parcel.center < 0:
            continue
        total, largest, other = parcel.amount, p, parcel.sibling
        while other != p:
            total += parcels[other].amount
            if parcels[other].amount > parcels[largest].amount:
                largest = other
            other = parcels[other].sibling
        points[count], centers[count] = parcel.point, parcel.center
        fractions[count] = 1.0 if parcel.sibling == p else parcel.amount / total
        labels[parcel.point] = parcels[largest].center
        cost += fractions[count] * costs[parcel.point, parcel.center]
        count += 1
    return count, cost


@helper
def _count_rooms(parcels: Records, nodes: Records) -> None:
    for i in range(len(nodes)):
        load, p = 0.0, nodes[i].first
        while p >= 0:
            load, p = load + parcels[p].amount, parcels[p].next
        nodes[i].room, nodes[i].spare = nodes[i].capacity - load, load - nodes[i].min_load


@helper(forceinline=True)
def _misplaced(nodes: Records, prices: Floats, i: int, sheds: bool, rounding: float) -> float:
    """Return the load that a centre must shed, or else take on, to suit its price.

    It is 0 if it is within the share `rounding` of the limit that it is measured from.
    """
    node = nodes[i]
    if prices[i] > 0 or (sheds and prices[i] == 0):
        excess, limit = -node.room, node.capacity
    else:
        excess, limit = node.spare, node.min_load
    amount = excess if sheds else -excess
    return amount if amount > rounding * limit and (limit > 0 or prices[i] > 0 or sheds) else 0.0


@helper(forceinline=True)
def _can_end(nodes: Records, i: int, root: int, sheds: bool) -> bool:
    """Tell whether a centre could take load that the root sheds, or else give it some.

    The root itself need only be within its limit, since a price of 0 then suits it.
    """
    node, margin = nodes[i], -_OVERLOAD if i == root else _CRUMB
    if sheds:
        return node.room > margin * node.capacity
    return node.min_load == 0 or node.spare > margin * node.min_load


@helper
def _first_arcs(
    costs: Floats, loads: Floats, parcels: Records, arcs: Floats, movers: Indices
) -> None:
    for a in range(len(arcs)):
        for b in range(len(arcs)):
            arcs[a, b], movers[a, b] = math.inf, -1
    for j in range(len(costs)):
        if loads[j] > 0:
            _lower_arcs(costs, loads, arcs, j, parcels[j].center)


@helper
def _lower_arcs(costs: Floats, loads: Floats, arcs: Floats, j: int, home: int) -> None:
    """Take into account that point j now has a parcel at `home`."""
    own, per_unit = costs[j, home], 1 / loads[j]
    for i in range(len(arcs)):
        rise = (costs[j, i] - own) * per_unit
        arcs[home, i] = rise if rise < arcs[home, i] else arcs[home, i]


@helper
def _confirm_arc(
    costs: Floats,
    loads: Floats,
    parcels: Records,
    nodes: Records,
    arcs: Floats,
    movers: Indices,
    tally: Indices,
    a: int,
    b: int,
) -> bool:
    """Find the arc's cheapest parcel. Return whether it is as cheap as the arc promised."""
    p, promised = movers[a, b], arcs[a, b]
    if p >= 0 and parcels[p].center == a:
        j = parcels[p].point
        if (costs[j, b] - costs[j, a]) * (1 / loads[j]) <= promised:
            return True
    p, least, work = nodes[a].first, math.inf, 0
    while p >= 0 and least > promised and parcels[p].floor - nodes[b].first_price < least:
        j = parcels[p].point
        rise = (costs[j, b] - costs[j, a]) * (1 / loads[j])
        if rise < least:
            least, movers[a, b] = rise, p
        p, work = parcels[p].next, work + 4
    arcs[a, b] = least
    tally[WORK] += work
    return least <= promised


@helper(forceinline=True)
def _arc_length(rise: float, source_price: float, target_price: float) -> float:
    """Return an arc's reduced cost, or one hop if it has none."""
    reduced = rise + (target_price - source_price)
    rounding = _PRICE_ROUNDING * (abs(source_price) + abs(target_price)) + _ONLY_HOPS
    return reduced if reduced > rounding else _HOP


@helper
def _reprice(
    costs: Floats,
    loads: Floats,
    prices: Floats,
    parcels: Records,
    nodes: Records,
    arcs: Floats,
    movers: Indices,
    tally: Indices,
    root: int,
    sheds: bool,
) -> int:
    """Change prices until a path costs nothing, by Dijkstra's method. Return its end, or -1.

    If `root` sheds load, the path leads from it to a centre that lacks load, or that has room and
    whose price has risen to 0. Otherwise it leads to `root` from a centre with load to spare whose
    price has fallen to 0. Either end may be `root` itself.
    """
    k = len(nodes)
    for i in range(k):
        nodes[i].distance, nodes[i].scanned = math.inf, 0
    nodes[root].distance = 0.0
    latest, end, length, sign = root, -1, math.inf, 1.0 if sheds else -1.0
    ends_at_zero = False
    while latest >= 0:
        node = nodes[latest]
        node.scanned = 1
        if _can_end(nodes, latest, root, sheds):
            to_zero = -sign * prices[latest]
            if sheds and (to_zero <= 0 or node.spare < -_CRUMB * node.min_load):
                end, length, ends_at_zero = latest, node.distance, False
                break
            if to_zero >= 0 and node.distance + to_zero < length:
                end, length, ends_at_zero = latest, node.distance + to_zero, True
        tally[WORK] += 2 * k
        for i in range(k):
            if not nodes[i].scanned:
                a, b = (latest, i) if sheds else (i, latest)
                distance = node.distance + _arc_length(arcs[a, b], prices[a], prices[b])
                if distance < nodes[i].distance:
                    nodes[i].distance, nodes[i].via = distance, latest
        while True:
            latest, least = -1, length
            for i in range(k):
                if nodes[i].distance < least and not nodes[i].scanned:
                    latest, least = i, nodes[i].distance
            if latest < 0:
                break
            node = nodes[latest]
            a, b = (node.via, latest) if sheds else (latest, node.via)
            if _confirm_arc(costs, loads, parcels, nodes, arcs, movers, tally, a, b):
                node.parcel = movers[a, b]
                break
            node.distance = math.inf
            for i in range(k):
                if nodes[i].scanned:
                    a, b = (i, latest) if sheds else (latest, i)
                    distance = nodes[i].distance + _arc_length(arcs[a, b], prices[a], prices[b])
                    if distance < node.distance:
                        node.distance, node.via = distance, i
    if end >= 0:
        for i in range(k):
            if nodes[i].scanned and length - nodes[i].distance > _ONLY_HOPS:
                price = prices[i] + sign * (length - nodes[i].distance)
                # Only rounding could carry the price of a possible end past 0.
                is_past = sign * prices[i] <= 0 < sign * price and _can_end(nodes, i, root, sheds)
                prices[i] = 0.0 if is_past else price
        if ends_at_zero:
            prices[end] = 0.0
    return end


@helper
def _push(
    costs: Floats,
    loads: Floats,
    prices: Floats,
    parcels: Records,
    nodes: Records,
    arcs: Floats,
    tally: Indices,
    root: int,
    end: int,
    sheds: bool,
) -> None:
    """Move as much load as the path between `root` and `end` can carry."""
    amount, i = _misplaced(nodes, prices, root, sheds, 0.0), end
    if sheds:
        amount = min(amount, nodes[end].room if prices[end] >= 0 else -nodes[end].spare)
    elif nodes[end].min_load > 0:
        amount = min(amount, nodes[end].spare)
    if amount <= 0:  # The new price suits the root's load.
        return
    while i != root:
        # Where two arcs move one point, the first parcel goes straight to the last centre.
        other = nodes[i].via
        while other != root:
            if parcels[nodes[other].parcel].point == parcels[nodes[i].parcel].point:
                nodes[i].via = nodes[other].via
                if sheds:
                    nodes[i].parcel = nodes[other].parcel
            other = nodes[other].via
        if parcels[nodes[i].parcel].amount < amount:
            amount = parcels[nodes[i].parcel].amount
        i = nodes[i].via
    i = end
    while i != root:
        p, target = nodes[i].parcel, i if sheds else nodes[i].via
        _lower_arcs(costs, loads, arcs, parcels[p].point, target)
        _move(parcels, nodes, tally, p, target, amount)
        i = nodes[i].via


@helper
def _move(
    parcels: Records, nodes: Records, tally: Indices, p: int, target: int, amount: float
) -> None:
    """Move some of a parcel to a centre, where it joins any other parcel of its point."""
    parcel = parcels[p]
    whole = amount >= parcel.amount * (1 - _CRUMB)
    amount = parcel.amount if whole else amount
    nodes[parcel.center].room += amount
    nodes[parcel.center].spare -= amount
    nodes[target].room -= amount
    nodes[target].spare += amount
    last, there = p, -1
    while parcels[last].sibling != p:
        last = parcels[last].sibling
        there = last if parcels[last].center == target else there
    if whole:
        if parcel.previous < 0:
            nodes[parcel.center].first = parcel.next
        else:
            parcels[parcel.previous].next = parcel.next
        if parcel.next >= 0:
            parcels[parcel.next].previous = parcel.previous
        if there < 0:
            _link(parcels, nodes, p, target)
            return
        parcels[last].sibling = parcel.sibling
        parcel.center, parcel.next, tally[FREE] = -1, tally[FREE], p
    elif there < 0:
        there = tally[FREE]
        if there < 0:
            there = tally[END]
            tally[END] += 1
        else:
            tally[FREE] = parcels[there].next
        new = parcels[there]
        new.point, new.amount, new.sibling, parcel.sibling = (
            parcel.point, 0.0, parcel.sibling, there,
        )  # fmt: skip
        _link(parcels, nodes, there, target)
    parcel.amount -= amount
    parcels[there].amount += amount


@helper
def _link(parcels: Records, nodes: Records, p: int, center: int) -> None:
    parcel, first = parcels[p], nodes[center].first
    parcel.center, parcel.next, parcel.previous, parcel.floor = center, first, -1, -math.inf
    if first >= 0:
        parcels[first].previous = p
    nodes[center].first = p
