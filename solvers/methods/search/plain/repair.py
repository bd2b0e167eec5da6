"""Cooper's method confined to the clusters that a change has touched."""

import math

from ....core.kernels import helper
from ...heuristics.places import PLACE, improve_place
from ...problem.metric import ZERO, add_offset, arc, mix_rows
from ...problem.trip_cost import Trip
from .layout import Layout, Records, squared_span, unit_cost

_MOST_SWEEPS = 300
_MOST_WORK = 200_000_000
_PLACE_TOLERANCE = 30  # times that of a cluster's cost; an error in the place costs far less
_PASS_WORK = 8  # a coordinate under a general power takes this many times as long
_HOPE = 5  # a repair is expected to gain at most this many times its last sweep's gain


@helper
def repair(layout: Layout, target: float, tolerance: float) -> float:
    """Alternate assignment and median steps until no centre moves, and return the cost.

    Once the cost falls too slowly to get below `target`, it gives up and returns infinity.
    """
    tally = layout.tally[0]
    last, most_work = math.inf, tally.work + _MOST_WORK
    for sweep in range(_MOST_SWEEPS):
        _reassign(layout)
        final = sweep == _MOST_SWEEPS - 1 or tally.work > most_work
        cost, moved = _move_centers(layout.trip, layout, math.inf if final else tolerance)
        if not moved:
            break
        if sweep > 1 and cost - _HOPE * (last - cost) > target:
            return math.inf
        last = cost
    return cost


@helper
def insert_rival(rivals: Records, count: int, center: int, span: float) -> None:
    """Add a centre to the first `count` rivals, which are sorted by their squared chords."""
    while count > 0 and rivals[count - 1].span > span:
        rivals[count].span, rivals[count].center = rivals[count - 1].span, rivals[count - 1].center
        count -= 1
    rivals[count].span, rivals[count].center = span, center


@helper
def _reassign(layout: Layout) -> None:
    """Give each point near a moved centre to its nearest centre."""
    points, centers, members = layout.points, layout.centers, layout.members
    clusters, rivals = layout.clusters, layout.rivals
    k = len(centers)
    movers = work = 0
    for center in range(k):
        if clusters[center].moved:
            rivals[movers].mover = center
            movers += 1
    for home in range(k):
        cluster = clusters[home]
        moved, count = cluster.moved, ZERO
        # A centre more than twice as far from home as a point is cannot be nearer to it.
        reach = 4 * cluster.radius * cluster.radius
        for index in range(k if moved else movers):
            center = index if moved else rivals[index].mover
            span = squared_span(layout.trip, centers, home, centers, center)
            if span < reach and center != home:
                insert_rival(rivals, count, center, span)
                count += 1
        if count == 0 and not moved:
            continue
        cluster.priced = False
        point, kept = cluster.first, -1
        while point >= 0:
            member = members[point]
            following = member.next
            nearest, least = home, squared_span(layout.trip, points, point, centers, home)
            reach, rank = 4 * least, 0
            while rank < count and rivals[rank].span < reach:
                squared = squared_span(layout.trip, points, point, centers, rivals[rank].center)
                if squared < least:
                    nearest, least = rivals[rank].center, squared
                rank += 1
            work += rank + 3
            member.chord = math.sqrt(least)
            if nearest == home:
                member.next, kept = kept, point
            else:
                target = clusters[nearest]
                member.next, target.first = target.first, point
                cluster.stale = target.stale = True
                if member.chord > target.radius:
                    target.radius = member.chord
            point = following
        cluster.first = kept
    layout.tally[0].work += (work + k * (movers + 1)) * points.shape[1]


@helper(forceinline=True)
def _move_centers(trip: Trip | None, layout: Layout, tolerance: float) -> tuple[float, bool]:
    if trip is None:
        return _step_centers(layout, tolerance)
    return _place_centers(trip, layout, tolerance)


@helper
def _place_centers(trip: Trip, layout: Layout, tolerance: float) -> tuple[float, bool]:
    """Like `_step_centers`, for any other cost: each centre goes right to its best place."""
    points, weights, scratch = layout.gathered, layout.gathered_weights, layout.scratch
    centers, members, sphere = layout.centers, layout.members, layout.sphere
    total, any_moved = 0.0, False
    for center in range(len(centers)):
        cluster = layout.clusters[center]
        if cluster.stale:
            point, count, cost, radius = cluster.first, 0, 0.0, 0.0
            while point >= 0:
                for axis in range(points.shape[1]):
                    points[count, axis] = layout.points[point, axis]
                weights[count], chord = layout.weights[point], members[point].chord
                cost += weights[count] * unit_cost(trip, sphere, chord)
                point, count, radius = members[point].next, count + 1, max(radius, chord)
            cluster.cost, cluster.radius = cost, radius
            cluster.moved = cluster.stale = cluster.priced = False
            if cost > 0 and center >= layout.fixed and tolerance < math.inf:
                for axis in range(points.shape[1]):
                    scratch[PLACE, axis] = centers[center, axis]
                passes = improve_place(
                    trip, sphere, points[:count], weights[:count], weights[:0], weights[:0],
                    _PLACE_TOLERANCE * tolerance, scratch,
                )  # fmt: skip
                layout.tally[0].work += _PASS_WORK * passes * count * points.shape[1]
                gain = cost
                for row in range(count):
                    chord = math.sqrt(squared_span(trip, points, row, scratch, PLACE))
                    gain -= weights[row] * unit_cost(trip, sphere, chord)
                if gain > tolerance * cost:
                    cluster.radius += math.sqrt(squared_span(trip, centers, center, scratch, PLACE))
                    mix_rows(centers, center, 0.0, 1.0, scratch, PLACE)
                    cluster.moved = cluster.stale = any_moved = True
        total += cluster.cost
    return total, any_moved


@helper
def _step_centers(layout: Layout, tolerance: float) -> tuple[float, bool]:
    """Take a lengthened Weiszfeld step in each stale cluster, if it gains `tolerance` of its cost.

    The point that pulls hardest (the anchor) keeps its kink, so a centre can land on it and leave
    it. On the sphere the step is taken in the tangent plane. Return the cost before the steps, and
    whether any was taken.
    """
    points, weights, centers = layout.points, layout.weights, layout.centers
    members, step = layout.members, layout.vector
    sphere, dimension = layout.sphere, points.shape[1]
    stretch = 1.8 if dimension <= 2 or sphere else 1 + 1 / dimension
    total, any_moved = 0.0, False
    for center in range(len(centers)):
        cluster = layout.clusters[center]
        if not cluster.stale:
            total += cluster.cost
            continue
        anchor = point = cluster.first
        cost = radius = strongest = x = y = 0.0
        stiffness = 1e-100
        if dimension != 2:
            mix_rows(step, ZERO, 0.0, 0.0, centers, center)
        while point >= 0:
            chord = members[point].chord
            distance = arc(chord, sphere)
            cost += weights[point] * distance
            radius = chord if chord > radius else radius
            pull, other = weights[point] / (distance + 1e-100), point
            if pull > strongest:
                pull, strongest, other, anchor = strongest, pull, anchor, point
            stiffness += pull
            if dimension == 2:
                x += pull * (points[other, 0] - centers[center, 0])
                y += pull * (points[other, 1] - centers[center, 1])
            else:
                cosine, scale = _tangent(members[other].chord, sphere)
                add_offset(step, ZERO, 1.0, pull * scale, points, other, cosine, centers, center)
            point = members[point].next
        if dimension == 2:
            step[0, 0], step[0, 1] = x, y
        total += cost
        cluster.cost, cluster.radius = cost, radius
        cluster.moved = cluster.stale = cluster.priced = False
        if anchor < 0 or center < layout.fixed:
            continue

        # The least of the others' quadratic model plus the anchor's cone lies between their tips.
        stiffness /= stretch
        cosine, scale = _tangent(members[anchor].chord, sphere)
        beyond = add_offset(
            step, ZERO, 1 / stiffness, -scale, points, anchor, cosine, centers, center
        )
        force = stiffness * math.sqrt(beyond)
        lands = force <= weights[anchor]
        share = 0.0 if lands else 1 - weights[anchor] / force
        shift = add_offset(step, ZERO, share, scale, points, anchor, cosine, centers, center)
        gain = stiffness * shift
        if lands:
            gain += (weights[anchor] - force) * members[anchor].chord
        if gain > tolerance * cost and shift > 1e-30:
            if lands:
                mix_rows(centers, center, 0.0, 1.0, points, anchor)
            else:
                shrink = 1 / math.sqrt(1 + shift) if sphere else 1.0
                mix_rows(centers, center, shrink, shrink, step, ZERO)
            cluster.radius += math.sqrt(shift)
            cluster.moved = cluster.stale = any_moved = True
    return total, any_moved


@helper
def _tangent(chord: float, sphere: bool) -> tuple[float, float]:
    """Return c and s for which s·(point − c·centre) points at the point and spans its distance."""
    if not sphere or chord < 1e-8:
        return 1.0, 1.0
    sine = chord * math.sqrt(abs(1 - chord * chord / 4) + 1e-16)
    return 1 - chord * chord / 2, arc(chord, sphere) / sine
