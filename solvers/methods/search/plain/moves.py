"""Ways to change a layout's structure. Each leaves the repair to its caller."""

import math

import numpy as np

from mflp_models.geometry import Floats

from ....core.kernels import helper
from ...problem.metric import ZERO, mix_rows, squared_chord
from .layout import Layout, Records, squared_span, unit_cost
from .repair import insert_rival

_ALIKE = 0.05  # centres within this share of a cluster's radius count as the same
_LARGEST_GRAFT = 40
_FAR = 1e30  # the chord to a second-nearest centre where there is none
_ON_POINT = 1.7  # divided by the dimension, the share of swaps that go right onto their point
_MULTIPLIER, _INCREMENT = np.uint64(6364136223846793005), np.uint64(1442695040888963407)


@helper
def uniform(tally: Records) -> float:
    """Return a number in [0, 1) from Knuth's linear congruential generator."""
    tally[0].random = tally[0].random * _MULTIPLIER + _INCREMENT
    return (tally[0].random >> np.uint64(11)) * 2.0**-53


@helper
def update_prices(layout: Layout) -> None:
    """Find the second-nearest centres in the clusters that have changed."""
    points, centers, members, rivals = layout.points, layout.centers, layout.members, layout.rivals
    trip, sphere = layout.trip, layout.sphere
    for home in range(len(centers)):
        cluster = layout.clusters[home]
        if cluster.priced:
            continue
        count, limit = ZERO, math.inf
        for center in range(len(centers)):
            span = squared_span(trip, centers, home, centers, center)
            if span <= limit and center != home:
                insert_rival(rivals, count, center, span)
                count += 1
                limit = (math.sqrt(rivals[0].span) + 2 * cluster.radius) ** 2
        loss = reach = 0.0
        point, work = cluster.first, len(centers)
        while point >= 0:
            chord, second, rank = members[point].chord, _FAR, 0
            while rank < count and rivals[rank].span < (chord + second) ** 2:
                squared = squared_span(trip, points, point, centers, rivals[rank].center)
                if squared < second * second:
                    second = math.sqrt(squared)
                rank += 1
            layout.backups[point] = second
            loss += layout.weights[point] * (
                unit_cost(trip, sphere, second) - unit_cost(trip, sphere, chord)
            )
            reach = chord + second if chord + second > reach else reach
            point, work = members[point].next, work + rank
        cluster.loss, cluster.reach, cluster.priced = loss, reach * reach, True
        layout.tally[0].work += work * points.shape[1]


@helper
def swap(layout: Layout, candidates: int) -> None:
    """Move a centre to the best of some drawn points, priced by nearest and second-nearest.

    With no candidates to compare, the point's own centre goes there.
    """
    points, weights, centers = layout.points, layout.weights, layout.centers
    members, clusters, trip, sphere = layout.members, layout.clusters, layout.trip, layout.sphere
    most, chosen, source, removed, work = -math.inf, ZERO, ZERO, layout.fixed, 0
    for _ in range(candidates if candidates > 0 else 1):
        home, candidate = _draw_point(layout)
        if candidates == 0 and home >= layout.fixed:
            chosen, source, removed = candidate, home, home
            break
        gain, least, cheapest = 0.0, math.inf, layout.fixed
        for center in range(len(centers)):
            loss = clusters[center].loss
            if squared_span(trip, points, candidate, centers, center) < clusters[center].reach:
                point = clusters[center].first
                while point >= 0:
                    squared = squared_span(trip, points, point, points, candidate)
                    backup = layout.backups[point]
                    if squared < backup * backup:
                        new, backup = (
                            unit_cost(trip, sphere, math.sqrt(squared)),
                            unit_cost(trip, sphere, backup),
                        )
                        old = unit_cost(trip, sphere, members[point].chord)
                        saved = old - new if new < old else 0.0
                        gain += weights[point] * saved
                        loss -= weights[point] * ((backup - new if new < backup else 0.0) - saved)
                    point, work = members[point].next, work + 1
            if center >= layout.fixed and center != home and loss < least:
                loss *= 1 + uniform(layout.tally)  # so that failed moves are not all tried again
                if loss < least:
                    least, cheapest = loss, center
        work += len(centers)
        if gain - least > most or most == -math.inf:
            most, chosen, source, removed = gain - least, candidate, home, cheapest
    layout.tally[0].work += work * points.shape[1]
    _choose_place(layout, chosen, source)
    _place(layout, removed, layout.vector, ZERO)


@helper
def _choose_place(layout: Layout, point: int, home: int) -> None:
    """Set the layout's vector to the point, or part of the way to its centre or another point.

    In many dimensions a centre on a point is far from all others, and so would serve no other.
    """
    points, place = layout.points, layout.vector
    mix_rows(place, ZERO, 0.0, 1.0, points, point)
    if uniform(layout.tally) * points.shape[1] > _ON_POINT:
        share, towards, row = uniform(layout.tally), layout.centers, home
        if uniform(layout.tally) * len(layout.centers) < 2:  # With many, most points are far off.
            towards, row = points, _draw_point(layout)[1]
        squared = mix_rows(place, ZERO, 1 - share, share, towards, row)
        if layout.sphere:
            mix_rows(place, ZERO, 1 / math.sqrt(squared + 1e-300), 0.0, points, point)


@helper
def graft(layout: Layout, donor: Floats) -> bool:
    """Replace the centres around one place by as many of the donor's; return whether any differ.

    Centres that both solutions have are passed over, so a graft can span distant differences.
    """
    centers, clusters, rivals = layout.centers, layout.clusters, layout.rivals
    k, fixed = len(centers), layout.fixed
    layout.tally[0].work += k * centers.size // 2
    # `center` lists this layout's unmatched centres, and `mover` the donor's.
    count = k - fixed
    for index in range(count):
        rivals[index].center = rivals[index].mover = fixed + index
    for index in range(count - 1, -1, -1):
        own = rivals[index].center
        near = (_ALIKE * clusters[own].radius) ** 2
        for other in range(count):
            if squared_chord(centers, own, donor, rivals[other].mover) <= near:
                count -= 1
                rivals[index].center, rivals[other].mover = (
                    rivals[count].center,
                    rivals[count].mover,
                )
                break
    if count == 0:
        return False
    focus = rivals[int(uniform(layout.tally) * count)].mover
    second = (
        rivals[int(uniform(layout.tally) * count)].mover if uniform(layout.tally) < 0.3 else focus
    )
    size = 1 + int(uniform(layout.tally) * (count if count < _LARGEST_GRAFT else _LARGEST_GRAFT))
    for index in range(size):
        own = other = index
        least_own = least_other = math.inf
        for rank in range(index, count):
            span = _to_nearer(centers, rivals[rank].center, donor, focus, second)
            if span < least_own:
                least_own, own = span, rank
            span = _to_nearer(donor, rivals[rank].mover, donor, focus, second)
            if span < least_other:
                least_other, other = span, rank
        rivals[index].center, rivals[own].center = rivals[own].center, rivals[index].center
        rivals[index].mover, rivals[other].mover = rivals[other].mover, rivals[index].mover
    # Short jumps are quicker to repair, so each new place takes the nearest leaving centre.
    for index in range(size):
        own, least = index, math.inf
        for rank in range(index, size):
            span = squared_chord(centers, rivals[rank].center, donor, rivals[index].mover)
            if span < least:
                least, own = span, rank
        _place(layout, rivals[own].center, donor, rivals[index].mover)
        rivals[own].center = rivals[index].center
    return True


@helper
def _to_nearer(places: Floats, row: int, donor: Floats, focus: int, second: int) -> float:
    one, other = squared_chord(places, row, donor, focus), squared_chord(places, row, donor, second)
    return one if one < other else other


@helper
def _draw_point(layout: Layout) -> tuple[int, int]:
    """Return a cluster and one of its points, drawn in proportion to the point's cost."""
    level, home = uniform(layout.tally) * layout.tally[0].cost, 0
    while home < len(layout.clusters) - 1 and level >= layout.clusters[home].cost:
        level -= layout.clusters[home].cost
        home += 1
    point, drawn = layout.clusters[home].first, 0
    while point >= 0 and level >= 0:
        level -= layout.weights[point] * unit_cost(
            layout.trip, layout.sphere, layout.members[point].chord
        )
        point, drawn = layout.members[point].next, point
    return home, drawn


@helper
def _place(layout: Layout, center: int, places: Floats, row: int) -> None:
    centers, cluster = layout.centers, layout.clusters[center]
    cluster.radius += math.sqrt(squared_span(layout.trip, centers, center, places, row))
    cluster.moved = cluster.stale = True
    mix_rows(centers, center, 0.0, 1.0, places, row)
