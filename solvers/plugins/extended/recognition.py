"""Recognise rows by their linear form: bounds, forbidden pairs, capacities and least loads.

Since a point's shares add up to 1, any row can be rewritten so that no share has a negative
coefficient and each point has a label that takes nothing of the row's room. That form does not
depend on how the row was scaled, or on which labels it names. A pair that takes more than the room
is forbidden, and a row in which only one label takes any is a capacity. If all labels but one take
the same, it is that one's least load.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mflp_models.geometry import Floats, Indices

from .program import RELATIVE_SLACK, SLACK, Mask, Program

_WHOLE = 1e-9  # a bound within this, plus `_PROPORTIONAL` of itself, of a whole number is that one
_PROPORTIONAL = 1e-12  # numbers that differ by less than this share are equal but for rounding
_NO_CENTER = "No centre may serve point {}."


class Use(IntEnum):
    """How much of a row a bound takes into account."""

    LEFT_OUT = 0
    IN_PART = 1
    WHOLE = 2


class Contradiction(Exception):
    """No values meet this row, or the bounds of this column; or else the reason in words."""

    def __init__(self, reason: str = "", *, row: int = -1, column: int = -1) -> None:
        super().__init__(reason)
        self.row, self.column = row, column

    def explained(self, program: Program | None, parts: list[Any], own: list[Any]) -> str:
        """Give the reason by the names of the program's rows and of the modeller's variables."""
        if str(self) or program is None:
            return str(self)
        if self.row >= 0:
            return f"No values meet {parts[self.row].name}."
        rows, sizes = program.matrix[:, [self.column]].nonzero()[0], np.diff(program.matrix.indptr)
        names = [parts[row].name for row in rows if sizes[row] == 1]
        if self.column >= program.columns.own.start:
            names.append(own[self.column - program.columns.own.start].name)
        return f"No value is within the model's bounds and those of {' and '.join(names[:4])}."


@dataclass(frozen=True, eq=False)
class Recognised:
    """A program whose simplest rows have become bounds, and the capacities among the others."""

    program: Program
    uses: Indices  # a `Use` for each row that was read
    loads: Floats  # of each point
    capacities: Floats  # of each label; inf without one
    min_loads: Floats  # of each label, for centres anywhere; 0 without one


class _Side(NamedTuple):
    """One side of a row: Σ takes·U ≤ room, which the row implies."""

    row: int
    points: Indices
    takes: Floats  # labels × points; 0 for a forbidden pair
    room: float  # with the other variables at their most helpful
    least_room: float  # and at their least
    rounding: float
    exact: bool  # whether the other variables are free to help, so that nothing is lost


def recognise(program: Program, usual_loads: list[Floats]) -> Recognised:
    """Read the rows. Loads that are proportional to one of `usual_loads` get its digits.

    Raises:
        Contradiction: if one row, or the bounds alone, prove the program infeasible.
    """
    sizes = np.diff(program.matrix.indptr)
    program = _with_single_rows_as_bounds(program, np.flatnonzero(sizes <= 1))
    allowed = program.allowed.copy()
    on_shares = np.flatnonzero(program.touches[0] & (sizes > 1))
    for side in _sides(program, on_shares, allowed):
        forbidden = _forbidden(side, program.split)
        if not _is_capacity(side) or _always_holds(side, ~forbidden):
            allowed[:, side.points] &= ~forbidden
    if not allowed.any(axis=0).all():
        raise Contradiction(_NO_CENTER.format(allowed.any(axis=0).argmin()))

    # For each row, how many of its two sides the bounds do not imply, and how many the bound lacks.
    open_sides = np.where(sizes > 1, 2, 0)
    open_sides[on_shares] = 0
    unused = open_sides + (sizes == 1) * (abs(program.matrix) @ _bounds_kept_as_rows(program) > 0)
    candidates, on_the_others = [], []
    for side in _sides(program, on_shares, allowed):
        if not _always_holds(side, side.takes > 0):
            open_sides[side.row] += 1
            if side.exact and _always_holds(side._replace(least_room=side.room), side.takes > 0):
                continue
            unused[side.row] += 1
            if _is_capacity(side):
                candidates.append(side)
            elif program.frame and allowed.all() and _is_min_load(side):
                on_the_others.append(side)
    loads, capacities, taken = _capacities(program, candidates, allowed, usual_loads)
    loads, min_loads, filled = _min_loads(program, on_the_others, loads, usual_loads)
    uses = np.full(len(sizes), int(Use.LEFT_OUT))
    for side in (*taken, *filled):
        uses[side.row] = Use.IN_PART
        unused[side.row] -= side.exact
    uses[unused == 0] = Use.WHOLE
    reduced = _reduced(program, allowed, open_sides > 0)
    return Recognised(reduced, uses, loads, capacities, np.minimum(min_loads, capacities))


def _with_single_rows_as_bounds(program: Program, rows: Indices) -> Program:
    lower, upper, matrix = program.lower.copy(), program.upper.copy(), program.matrix
    for row in rows.tolist():
        ends, entry = (program.row_lower[row], program.row_upper[row]), matrix.indptr[row]
        if entry == matrix.indptr[row + 1]:
            if ends[0] > 0 or ends[1] < 0:
                raise Contradiction(row=row)
            continue
        column, (low, high) = matrix.indices[entry], sorted(ends / matrix.data[entry])
        lower[column], upper[column] = max(lower[column], low), min(upper[column], high)
    whole, units = program.integer | program.fine, program.units
    lower = np.where(whole, np.ceil(snapped(lower * units, _WHOLE)) / units, lower) + 0.0
    upper = np.where(whole, np.floor(snapped(upper * units, _WHOLE)) / units, upper) + 0.0
    crossed = lower - upper > np.where(whole, 0, SLACK + RELATIVE_SLACK * np.abs(upper))
    if crossed.any():
        raise Contradiction(column=int(crossed.argmax()))
    required = program.by_label(lower) >= 1
    program.by_label(upper)[required.sum(axis=0) > required] = 0
    if not program.frame:
        program.by_label(upper)[upper[program.columns.places] == 0] = 0
        least, most = (int(ends[program.columns.places].sum()) for ends in (lower, upper))
        if (count := program.open_count) is not None and not least <= count <= most:
            limit = f"{least} must" if least > count else f"only {most} may"
            raise Contradiction(f"The model opens {count} sites, but {limit} be open.")
    return replace(program, lower=np.minimum(lower, upper), upper=upper)


def _bounds_kept_as_rows(program: Program) -> Mask:
    """Mark the fractional bounds on shares, lower bounds on distances, and limits on mean ones."""
    lower, upper = program.lower, program.upper
    marked = np.zeros(len(lower), dtype=bool)
    shares, distances = program.columns.shares, program.columns.distances
    marked[shares] = (lower[shares] % 1 > 0) | (upper[shares] % 1 > 0)
    marked[distances] = (lower[distances] > 0) | (np.isfinite(upper[distances]) & program.split)
    return marked


def _sides(program: Program, rows: Indices, allowed: Mask) -> Iterator[_Side]:
    matrix, first_other = program.matrix, program.columns.shares.stop
    occurrences = np.bincount(matrix.indices, minlength=len(program.cost))
    is_slack = (occurrences == 1) & (program.cost == 0) & ~program.integer & ~program.fine
    is_slack[: program.columns.own.start] = False
    for row in rows.tolist():
        entries = slice(*matrix.indptr[row : row + 2])
        columns, values = matrix.indices[entries], matrix.data[entries]
        on_shares = columns < first_other
        labels, points = np.divmod(columns[on_shares], program.n)
        points, place = np.unique(points, return_inverse=True)
        block, may = np.zeros((program.labels, len(points))), allowed[:, points]
        block[labels, place] = values[on_shares]
        others = columns[~on_shares]
        ends = values[~on_shares] * [program.lower[others], program.upper[others]]
        # load ≤ capacity · open is an exact capacity, since a closed site has no load anyway.
        is_opening = (
            not program.frame and len(others) == 1 and (labels == others - first_other).all()
        )
        for sign, limit in ((1, program.row_upper[row]), (-1, -program.row_lower[row])):
            if limit == np.inf:
                continue
            least = np.where(may, sign * block, np.inf).min(axis=0)
            if np.isinf(least).any():
                raise Contradiction(_NO_CENTER.format(points[least.argmax()]))
            room = limit - least.sum() - (sign * ends).min(axis=0).sum()
            least_room = limit - least.sum() - (sign * ends).max(axis=0).sum()
            helped = np.abs(np.nan_to_num((sign * ends).min(axis=0), neginf=0)).sum()
            rounding = SLACK + RELATIVE_SLACK * (abs(limit) + np.abs(least).sum() + helped)
            if room < -rounding:
                raise Contradiction(row=row)
            takes = np.where(may, sign * block - least, 0)
            takes[takes <= _PROPORTIONAL * np.abs(least)] = 0  # equal but for rounding
            closes = (
                is_opening
                and sign * values[~on_shares][0] < 0 <= least_room
                and np.count_nonzero(takes) == np.count_nonzero(takes[labels[0]])
            )
            exact = bool(closes or is_slack[others].all())
            yield _Side(row, points, takes, room, least_room, rounding, exact)


def _forbidden(side: _Side, split: bool) -> Mask:
    if split:
        return (side.takes > side.rounding) & (side.room <= 0)
    return side.takes > side.room + side.rounding


def _always_holds(side: _Side, pairs: Mask) -> bool:
    return bool((side.takes * pairs).max(axis=0).sum() <= side.least_room + side.rounding)


def _is_capacity(side: _Side) -> bool:
    return side.room < np.inf and np.count_nonzero(side.takes.any(axis=1)) == 1


def _is_min_load(side: _Side) -> bool:
    others = side.takes[side.takes.any(axis=1)]
    is_one_short = side.room < np.inf and len(others) == len(side.takes) - 1 > 0
    return is_one_short and np.allclose(others, others[0], _PROPORTIONAL, 0)


def _min_loads(
    program: Program, sides: list[_Side], loads: Floats, usual_loads: list[Floats]
) -> tuple[Floats, Floats, list[_Side]]:
    """Return the loads, and the least loads that are stated in them. All 0 leaves loads open."""
    min_loads, taken = np.zeros(program.labels), list[_Side]()
    for side in sorted(sides, key=lambda side: -len(side.points)):
        label = int(side.takes.any(axis=1).argmin())
        takes = np.bincount(side.points, side.takes.max(axis=0), program.n).astype(float)
        if not loads.any():
            own = snapped(takes / takes[takes > 0].min())
            loads = next((usual for usual in usual_loads if _factor(takes, usual)), own)
        if factor := _factor(takes, loads):
            min_loads[label] = max(min_loads[label], (takes.sum() - side.room) / factor)
            taken.append(side)
    return loads, snapped(min_loads), taken


def _capacities(
    program: Program, sides: list[_Side], allowed: Mask, usual_loads: list[Floats]
) -> tuple[Floats, Floats, list[_Side]]:
    """Return one load for each point, and the capacities that are stated in those loads.

    Of several kinds of load, such as weight and volume, this is the one with the widest row.
    """
    loads, capacities = np.full(program.n, np.nan), np.full(program.labels, np.inf)
    has_choice, taken = allowed.sum(axis=0) > 1, list[_Side]()
    for side in sorted(sides, key=lambda side: -np.count_nonzero(side.takes)):
        label = int(side.takes.any(axis=1).argmax())
        takes, stated = np.zeros(program.n), allowed[label] & has_choice
        takes[side.points] = side.takes[label]
        if not taken:
            loads[stated] = takes[stated] / takes[takes > 0].min()
            for usual in reversed(usual_loads):
                loads = usual.copy() if _factor(takes[stated], usual[stated]) else loads
        known = stated & ~np.isnan(loads)
        if factor := _factor(takes[known], loads[known]):
            loads[stated & ~known] = takes[stated & ~known] / factor
            capacities[label] = min(capacities[label], max(side.room, 0) / factor)
            taken.append(side)
    loads = np.nan_to_num(loads)
    # The room is what is left after the points that have no other label.
    capacities += (allowed & ~has_choice) @ loads
    return snapped(loads), snapped(capacities), taken


def _factor(takes: Floats, loads: Floats) -> float | None:
    """Return the positive number that turns `loads` into `takes`, if there is one."""
    if not (takes.any() and loads.any()):
        return None
    factor = takes.max() / loads.max()
    return float(factor) if np.allclose(takes, factor * loads, _PROPORTIONAL, 0) else None


def snapped(numbers: Floats, absolute: float = 0.0) -> Floats:
    """Undo the rounding of whole numbers that scaling a row caused."""
    return np.where(
        np.isclose(numbers, numbers.round(), _PROPORTIONAL, absolute), numbers.round(), numbers
    )


def _reduced(program: Program, allowed: Mask, kept: Mask) -> Program:
    """Drop the rows that the bounds imply, and turn into rows the bounds that no step obeys."""
    lower, upper = program.lower, program.upper.copy()
    program.by_label(upper)[~allowed] = 0
    program = replace(
        program,
        matrix=program.matrix[np.flatnonzero(kept)],
        row_lower=program.row_lower[kept],
        row_upper=program.row_upper[kept],
        sources=program.sources[kept],
        upper=upper,
    )
    as_row, distances = _bounds_kept_as_rows(program), program.columns.distances
    as_row[distances] |= program.pushed & np.isfinite(upper[distances])
    rows = sparse.eye_array(len(lower), format="csr")[np.flatnonzero(as_row)]
    return replace(
        program,
        matrix=sparse.vstack([program.matrix, rows], format="csr"),
        row_lower=np.append(program.row_lower, np.where(lower > 0, lower, -np.inf)[as_row]),
        row_upper=np.append(program.row_upper, upper[as_row]),
        sources=np.append(program.sources, np.full(as_row.sum(), -1)),
    )
