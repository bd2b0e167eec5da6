"""One smoothed Weiszfeld step for all centres: that of dca/dense.py, without its k×n arrays.

A column of U has at most two entries above zero, and is used as soon as it is known. A centre is
skipped for a whole box of points when two others are nearer to every place in the box.
"""

import math
from typing import NamedTuple

import numpy as np

from mflp_models.geometry import Floats, Indices, lengths

from ...core.kernels import helper, kernel
from ...core.run import Run
from ...core.stopped import Stopped
from ..problem.ordering import CELL, GROUP, Level

_WORK_PER_CALL = 50_000_000
_MOST_GROUPS_PER_CALL = 16
_SUMS_HELD = 2_000_000  # numbers in the calls' partial sums, at any one time


class Pass(NamedTuple):
    """What one pass over the points finds at the given centres, in working units."""

    objective: float  # of problem (4.5), with the best U
    cost: float
    rho: Floats  # for each centre; 0 if it serves no point
    moved: Floats  # the centres after one step


def take_pass(
    level: Level, centers: Floats, mu: float, alpha: float, run: Run, stoppable: bool = True
) -> Pass:
    """Take one step. An infinite α gives each point wholly to its nearest centre.

    Raises:
        Stopped: if the pass is `stoppable`, and the run is out of time or interrupted.
    """
    problem = level.problem
    (k, d), groups = centers.shape, len(level.group_boxes)
    width = min(max(1, _WORK_PER_CALL // (centers.size * CELL * GROUP)), _MOST_GROUPS_PER_CALL)

    def add_up(first: int) -> Floats:
        if stoppable and run.stop_reason():
            raise Stopped
        sums = np.zeros((k, d + 3))
        lists = np.empty((3, k), dtype=np.intp)
        lists[0] = np.arange(k)
        _add_groups(
            problem.points, problem.weights, level.cell_boxes, level.group_boxes,
            first, min(first + width, groups), centers, problem.sphere, mu, alpha,
            lists[0], lists[1], lists[2], np.empty(k), sums,
        )  # fmt: skip
        return sums

    sums = np.zeros((k, d + 3))
    firsts, batch = range(0, groups, width), max(8, _SUMS_HELD // sums.size)
    for done in range(0, len(firsts), batch):
        for part in run.map(add_up, firsts[done : done + batch]):
            sums += part
    rho = sums[:, d]
    moved = centers + sums[:, :d] / np.maximum(rho, 1e-300)[:, None]
    objective, cost = sums[:, d + 1 :].sum(axis=0).tolist()
    return Pass(objective, cost, rho, put_back(level, moved))


def put_back(level: Level, centers: Floats) -> Floats:
    """Put centres back on the sphere, if there is one, and the existing ones in their places."""
    problem = level.problem
    if problem.sphere:
        centers /= lengths(centers)[:, None]
    centers[: len(problem.existing)] = problem.existing
    return centers


@kernel
def _add_groups(
    a: Floats,
    w: Floats,
    cell_boxes: Floats,
    group_boxes: Floats,
    first: int,
    last: int,
    v: Floats,
    sphere: bool,
    mu: float,
    alpha: float,
    everyone: Indices,
    in_group: Indices,
    in_cell: Indices,
    gaps: Floats,
    sums: Floats,
) -> None:
    """Add to each centre's row of `sums` its pull, ρ, objective and cost from some groups."""
    pair = alpha < math.inf
    for group in range(first, last):
        many = _candidates(group_boxes, group, v, everyone, len(v), pair, gaps, in_group)
        for cell in range(group * GROUP, (group + 1) * GROUP):
            if cell < len(cell_boxes):
                few = _candidates(cell_boxes, cell, v, in_group, many, pair, gaps, in_cell)
                _add_cell(a, w, cell, v, in_cell, few, sphere, mu, alpha, sums)


@helper
def _candidates(
    boxes: Floats,
    box: int,
    v: Floats,
    given: Indices,
    count: int,
    pair: bool,
    gaps: Floats,
    kept: Indices,
) -> int:
    """Keep the centres that can be nearest, or with `pair` second nearest, somewhere in a box."""
    least = second = math.inf
    for slot in range(count):
        near = far = 0.0
        for c in range(v.shape[1]):
            below = boxes[box, 0, c] - v[given[slot], c]
            above = v[given[slot], c] - boxes[box, 1, c]
            outside, across = (below, above) if below > above else (above, below)
            near += outside * outside if outside > 0 else 0.0
            far += across * across
        gaps[slot] = near
        if far < second:
            least, second = (far, least) if far < least else (least, far)
    found = 0
    for slot in range(count):
        kept[found] = given[slot]
        found += gaps[slot] <= (second if pair else least)
    return found


@helper
def _add_cell(
    a: Floats,
    w: Floats,
    cell: int,
    v: Floats,
    candidates: Indices,
    count: int,
    sphere: bool,
    mu: float,
    alpha: float,
    sums: Floats,
) -> None:
    n, d = a.shape
    for j in range(cell * CELL, (cell + 1) * CELL if (cell + 1) * CELL < n else n):
        i1 = i2 = candidates[0]
        squared1 = squared2 = math.inf
        for slot in range(count):
            i, squared = candidates[slot], 0.0
            for c in range(d):
                squared += (a[j, c] - v[i, c]) * (a[j, c] - v[i, c])
            if squared < squared1:
                i1, i2, squared1, squared2 = i, i1, squared, squared1
            elif squared < squared2:
                i2, squared2 = i, squared

        r, f = _distance(squared1, sphere, mu)
        sums[i1, d + 2] += w[j] * r
        u, r2 = 1.0, 0.0
        if f > alpha and count > 1:
            r2, f2 = _distance(squared2, sphere, mu)
            u = (f2 - alpha) / ((f - alpha) + (f2 - alpha))
            f = alpha + u * (f - alpha)
        sums[i1, d + 1] += w[j] * f

        i, squared = i1, squared1
        for _ in range(2 if u < 1 else 1):
            pull = w[j] * u * u / (r if r > mu else mu)
            sums[i, d] += pull
            cosine = 1.0
            if sphere:  # Pull along the great circle, by the length of its arc.
                cosine, sine_squared = 1 - squared / 2, squared * (1 - squared / 4)
                pull *= r / math.sqrt(sine_squared) if sine_squared > 0 else 0.0
            for c in range(d):
                sums[i, c] += pull * (a[j, c] - cosine * v[i, c])
            i, squared, r, u = i2, squared2, r2, 1 - u


@helper
def _distance(squared_chord: float, sphere: bool, mu: float) -> tuple[float, float]:
    """Return a distance and its smoothed value."""
    r = math.sqrt(squared_chord)
    if sphere:
        r = 2 * math.asin(r / 2) if r < 2 else math.pi
    return r, r * r / (2 * mu) if r < mu else r - mu / 2
