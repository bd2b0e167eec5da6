"""Check that the witnesses within reach of any one place all lie in one of some listed groups."""

import math
from typing import Any

import numpy as np

from mflp_models.instance import Instance

from .fields import EPS, Floats, Indices, require
from .measuring import DEGREE, RADIUS, between, pairs_within

_PAIRS_AT_ONCE = 200_000
_WORDS_AT_ONCE = 4_000_000
_MOST_PAIRS = 300_000_000  # of a cell and a witness, in all
_TOO_HARD = "The groups are too hard to check."
_UNLISTED = "covers witnesses that no group of the certificate holds together."


class Groups:
    """Sets of witnesses, which are numbered from 0."""

    def __init__(self, groups: list[Indices], witnesses: int) -> None:
        self.holders = np.zeros((witnesses, len(groups) // 64 + 1), dtype=np.uint64)
        for number, members in enumerate(groups):
            self.holders[members, number // 64] |= np.uint64(1 << number % 64)

    def unlisted(self, sets: Indices, members: Indices) -> Indices:
        """Return the sets that lie in no group. They come as pairs, in the sets' order."""
        firsts = np.flatnonzero(np.diff(sets, prepend=-1))
        is_held = np.zeros(len(firsts), dtype=bool)
        step = max(1, _WORDS_AT_ONCE // max(len(members), 1))
        for word in range(0, self.holders.shape[1] if len(members) else 0, step):
            bits = self.holders[members, word : word + step]
            is_held |= np.bitwise_and.reduceat(bits, firsts).any(axis=1)
        return sets[firsts[~is_held]]


def check_sites(instance: Instance, rows: Indices, reach: float, groups: Groups) -> None:
    """Refuse the groups unless each site's witnesses are among them."""
    if "table" not in instance.features:  # The other points need not be measured.
        kept = ("sites", "metric", "unit", "norm", "rounding")
        measure = {name: getattr(instance, name) for name in kept}
        instance, rows = Instance(instance.points[rows], 1, **measure), np.arange(len(rows))
    numbers, radii = np.full(instance.n, -1), np.zeros(instance.n)
    numbers[rows], radii[rows] = np.arange(len(rows)), reach
    for block, columns, points, apart in pairs_within(
        instance, np.arange(instance.site_count), radii
    ):
        covered = (numbers[points] >= 0) & (apart <= reach)
        if len(wrong := groups.unlisted(columns[covered], numbers[points[covered]])):
            require(False, f"Site {block[wrong[0]]} {_UNLISTED}")


def check_space(instance: Instance, rows: Indices, reach: float, groups: Groups) -> None:
    """Refuse the groups unless they hold for every place.

    A place in a cell covers only witnesses within the reach plus the cell's radius of its middle.
    Cells are halved until those lie in a group. In flat space, moving a place into the witnesses'
    box brings it no further from any.
    """
    points = instance.points[rows]
    if instance.dimension == 2 and instance.norm in (1, math.inf):
        return _check_squares(points, instance.norm, reach, groups)
    box = np.array([points.min(axis=0), points.max(axis=0)])
    if instance.on_globe:
        box = np.array([[-180.0, -90.0], [180.0, 90.0]])
    pending = [(box[None], np.zeros(len(rows), dtype=np.intp), np.arange(len(rows)))]
    work = 0
    while pending:
        boxes, cells, members = pending.pop()
        require((work := work + len(cells)) < _MOST_PAIRS, _TOO_HARD)
        middles = boxes[:, 0] + (boxes[:, 1] - boxes[:, 0]) / 2
        sides, radii = _sizes(instance, boxes, middles)
        apart = between(instance, points[members], middles[cells])
        may_reach = ~(apart > (reach + radii[cells]) * (1 + 1e-12) + _grain(instance))
        cells, members, apart = cells[may_reach], members[may_reach], apart[may_reach]
        if len(doubtful := groups.unlisted(cells, members)) == 0:
            continue
        is_doubtful = np.zeros(len(boxes), dtype=bool)
        is_doubtful[doubtful] = True
        surely = is_doubtful[cells] & (apart <= reach)
        if len(wrong := groups.unlisted(cells[surely], members[surely])):
            require(False, f"The place {middles[wrong[0]].tolist()} {_UNLISTED}")
        kept = is_doubtful[cells]
        cells, members = (np.cumsum(is_doubtful) - 1)[cells[kept]], members[kept]
        halves = _halved(boxes[doubtful], middles[doubtful], sides[doubtful].argmax(axis=1))
        if len(cells) > _PAIRS_AT_ONCE:
            pending += [(half, cells, members) for half in halves]
        else:
            both = np.append(cells, cells + len(doubtful))
            pending.append((np.concatenate(halves), both, np.tile(members, 2)))


def _check_squares(points: Floats, norm: float, reach: float, groups: Groups) -> None:
    """Circles in these norms are squares, and cells between parallel sides would be too many.

    A square can slide up and right until a witness is on its left side, and one on its lower.
    """
    (x, y), side = (points - points[0]).T, 2 * reach
    side += 16 * EPS * (side + np.abs(x).max() + np.abs(y).max())
    if norm == 1:
        x, y = x + y, x - y
    work = 0
    for left in np.unique(x):
        strip = np.flatnonzero((left <= x) & (x <= left + side))
        require((work := work + len(x) + len(strip) ** 2) < _MOST_PAIRS, _TOO_HARD)
        for some in np.array_split(strip, len(strip) ** 2 // _PAIRS_AT_ONCE + 1):
            lower = y[some, None]
            squares, members = np.nonzero((lower <= y[strip]) & (y[strip] <= lower + side))
            require(len(groups.unlisted(squares, strip[members])) == 0, f"Some place {_UNLISTED}")


def _sizes(instance: Instance, boxes: Floats, middles: Floats) -> tuple[Floats, Floats]:
    """Return how far each cell extends from its middle along each axis, and at the most."""
    sides = np.maximum(boxes[:, 1] - middles, middles - boxes[:, 0])
    if not instance.on_globe:
        return sides, between(instance, sides, np.zeros(instance.dimension))
    # The path that is straight in degrees is no longer than if all its parallels were the widest.
    nearest_equator = np.abs(np.clip(0.0, boxes[:, 0, 1], boxes[:, 1, 1]))
    sides = sides * DEGREE * RADIUS[instance.unit]
    sides[:, 0] *= np.sin((90 - nearest_equator) * DEGREE)
    return sides, np.hypot(*sides.T)


def _grain(instance: Instance) -> float:
    """Return the most by which a distance is rounded, besides a share of itself."""
    return 1e-15 * RADIUS[instance.unit] if instance.on_globe else math.ulp(0.0) * 8


def _halved(boxes: Floats, middles: Floats, axes: Indices) -> tuple[Any, Any]:
    cells, lower, upper = np.arange(len(boxes)), boxes.copy(), boxes.copy()
    cuts = middles[cells, axes]
    is_inside = (boxes[cells, 0, axes] < cuts) & (cuts < boxes[cells, 1, axes])
    require(is_inside.all(), "The groups leave a doubt that is finer than the positions.")
    lower[cells, 1, axes] = upper[cells, 0, axes] = cuts
    return lower, upper
