"""With U fixed, move the centres.

This is a convex problem. A centre that no row holds goes to its median. The others are found
together by cutting planes: HiGHS solves an LP in which tangents stand for the distances, and
tangents are added at its solution until that is feasible and as cheap as the LP says.
"""

import numpy as np
from scipy import sparse

from mflp_models.geometry import Floats, lengths

from ...core.highs import LinearProgram
from ...core.run import Run
from ...methods.heuristics.median import geometric_median
from .program import LP_TOLERANCE, SLACK, Mask, Program, ProgramPlan
from .tuning import ALLOCATION, SEARCH

_TUNING = {"presolve": "off", "mip_heuristic_run_feasibility_jump": False}
_MARGIN = 5 * SLACK  # tangents overstate a distance by this, so that the rounds end within a limit


def locate(program: Program, plan: ProgramPlan, run: Run, tolerance: float = 1e-7) -> ProgramPlan:
    """Return the best plan with the same shares, to a relative `tolerance`, or `plan` itself."""
    frame, columns = program.frame, program.columns
    assert frame
    pulls = plan.shares * program.cost[columns.distances].clip(0)
    places = frame.scaled(plan.centers)
    points = frame.points
    if program.inbound is not None:  # a centre's nearest supplier pulls as one more point
        fed = frame.legs(places).argmin(axis=1)[:, None] == np.arange(len(frame.suppliers))
        pulls = np.hstack([pulls, fed * (plan.shares @ program.inbound)[:, None]])
        points = np.vstack([points, frame.suppliers])
    for label in np.flatnonzero(pulls.any(axis=1)):
        served = pulls[label] > 0
        weights = pulls[label, served] / pulls[label].max()
        places[label] = geometric_median(points[served], weights, places[label], False, 1e-9)
    centers = program.confined(frame.unscaled(places))
    own, distances = plan.values[columns.own], plan.values[columns.distances]
    moved = program.plan(plan.shares, centers, own, distances)

    _, on_places, on_distances, on_own = program.touches
    # A centre is *held* if a bound, a row or a cost may keep it from its median.
    held = (np.abs(frame.scaled(centers) - places) > SLACK).any(axis=1) | (not frame.flat)
    held |= program.by_center(program.cost).any(axis=1) | plan.shares[:, program.pushed].any(axis=1)
    if moved.violation or held.any() or (on_own & (on_places | on_distances)).any():
        in_rows = np.diff(program.parts[1].indptr).reshape(places.shape).any(axis=1)
        watched = (np.diff(program.parts[2].indptr) > 0) | np.isfinite(program.limits)
        held |= in_rows | plan.shares[:, watched].any(axis=1)
        for elastic in (False, True):
            if cut := _Tangents(program, moved, held, elastic).solve(run, tolerance):
                moved = cut if cut.beats(moved, margin=0) else moved
                if not cut.violation:
                    break
            if not plan.violation:
                break
    return moved if moved.beats(plan, margin=0) else plan


def _tangents(places: Floats, ends: Floats, stretch: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the distances to `ends`, and slopes and levels: a distance ≥ slope·place − level."""
    ways = (places - ends) * stretch
    spans = lengths(ways)
    slopes = ways * stretch / np.where(spans > 0, spans, 1)[:, None]
    return spans, slopes, (slopes * ends).sum(axis=1)


class _Tangents:
    """The LP. `elastic` makes it minimise how far the rows and the limits on distance break.

    Its columns are the places, the distances that occur in rows, the modeller's variables, each
    centre's cost, each point's excess over its limit, and each row's excess either way.
    """

    def __init__(self, program: Program, start: ProgramPlan, held: Mask, elastic: bool) -> None:
        assert program.frame
        self.program, self.frame, self.start = program, program.frame, start
        self.held, self.elastic = held, elastic
        columns, (shares, places, distances, own) = program.columns, program.parts
        _, on_places, on_distances, _ = program.touches
        self.tracked = np.flatnonzero((np.diff(distances.indptr) > 0) | program.pushed)
        self.labels, self.points = np.nonzero(start.shares * held[:, None])

        # The modeller's variables stay as they are unless they share a row with V or a distance.
        free = abs(own).T @ (on_places | on_distances) > 0
        rows = np.flatnonzero(on_places | on_distances | (abs(own) @ free > 0))
        loose = np.concatenate([held.repeat(self.frame.points.shape[1]), self.tracked >= 0, free])
        numbers = np.arange(len(program.cost))
        kept = np.concatenate(
            [
                numbers[columns.places],
                numbers[columns.distances][self.tracked],
                numbers[columns.own],
            ]
        )
        self.first_distance, self.first_cost = places.shape[1], len(kept)
        self.first_excess = self.first_cost + program.labels
        excesses = (program.n + 2 * len(rows)) * elastic

        weights = program.cost[columns.distances] / program.cost_unit
        self.weights = np.where(program.pushed, 0, weights)
        costs = program.cost[kept] / program.cost_unit
        costs[self.first_distance :][: len(self.tracked)] *= program.pushed[self.tracked]
        costs = np.append(costs, held)
        if elastic:
            costs = np.concatenate(
                [0 * kept, ALLOCATION.distance_weight / program.n * held, np.ones(excesses)]
            )
        upper = program.upper[kept]
        upper[self.first_distance :][: len(self.tracked)] = (
            np.inf
        )  # limits get tangents of their own
        more = (0, len(costs) - len(kept))
        blocks = [program.matrix[rows][:, kept], sparse.csr_array((len(rows), program.labels))]
        if elastic:
            each = sparse.eye_array(len(rows))
            blocks += [sparse.csr_array((len(rows), program.n)), each, -each]
        activity = (shares @ start.shares.ravel())[rows]
        self.width = len(costs)
        self.whole = np.flatnonzero(program.integer[kept] & loose)
        arguments = (
            costs,
            sparse.hstack(blocks),
            program.row_lower[rows] - activity,
            program.row_upper[rows] - activity,
            np.pad(np.where(loose, program.lower[kept], start.values[kept]), more),
            np.pad(np.where(loose, upper, start.values[kept]), more, constant_values=np.inf),
        )
        # Only an LP restarts cheaply after new cuts. So the MIP just chooses the integers, and
        # the LP refines the centres with those fixed.
        self.lp = LinearProgram(*arguments, tolerance=LP_TOLERANCE, tuning=_TUNING)
        self.mip = None
        if len(self.whole):
            integer = np.isin(np.arange(self.width), self.whole)
            self.mip = LinearProgram(*arguments, integer, tolerance=LP_TOLERANCE, tuning=_TUNING)
        self.in_rows = abs(distances).T

    def solve(self, run: Run, tolerance: float) -> ProgramPlan | None:
        """Return the best plan met, or None if the LP has no solution."""
        best, choosing, chosen = None, self.mip, set()
        self._add_tangents(self.start, np.ones(self.program.n, dtype=bool))
        for _ in range(SEARCH.cutting_plane_rounds):
            values = (choosing or self.lp).solve(run).values
            if choosing and values is not None:
                numbers = values[self.whole].round() + 0.0
                if numbers.tobytes() in chosen:
                    break
                chosen.add(numbers.tobytes())
                self.lp.set_bounds(self.whole, numbers, numbers)
            done = True
            if values is not None:
                plan, claimed = self._plan(values)
                best = plan if plan.beats(best, margin=0) else best
                done = self._is_solved(plan, claimed, values, tolerance)
                self._add_tangents(plan, plan.values[self.program.columns.distances] > claimed)
            if done and (choosing or not self.mip):
                break
            choosing = self.mip if done else None
        return best

    def _plan(self, values: Floats) -> tuple[ProgramPlan, Floats]:
        """Score the LP's solution. Also return the distances that it claims."""
        program, first_own = self.program, self.first_distance + len(self.tracked)
        moved = self.frame.unscaled(values[: self.first_distance].reshape(program.labels, -1))
        centers = np.where(self.held[:, None], program.confined(moved), self.start.centers)
        claimed = np.zeros(program.n)
        claimed[self.tracked] = values[self.first_distance : first_own]
        own = values[first_own : self.first_cost]
        return program.plan(self.start.shares, centers, own, claimed), claimed

    def _is_solved(
        self, plan: ProgramPlan, claimed: Floats, values: Floats, tolerance: float
    ) -> bool:
        if self.elastic:
            return plan.violation <= 1.001 * values[self.first_excess :].sum()
        program, group = self.program, self.program.columns.distances
        distances, weights = plan.values[group], np.abs(program.cost[group]) / program.cost_unit
        understated = ((plan.shares[self.held] * self.weights) @ distances).sum()
        understated += weights @ ((distances - claimed) * program.pushed).clip(0)
        if program.inbound is not None:
            legs = plan.shares * program.inbound_costs(self.frame.scaled(plan.centers))
            understated += legs[self.held].sum() / program.cost_unit
        understated -= values[self.first_cost : self.first_excess].sum()
        return not plan.violation and understated <= tolerance * (weights @ distances) + 10 * SLACK

    def _add_tangents(self, plan: ProgramPlan, short: Mask) -> None:
        """Add tangents at the plan's centres, for their costs and for whatever the plan breaks."""
        program, frame, labels, points = self.program, self.frame, self.labels, self.points
        centers = frame.scaled(plan.centers)
        spans, slopes, levels = _tangents(
            centers[labels], frame.points[points], frame.stretch[points]
        )
        shares, pairs = plan.shares[labels, points], np.arange(len(points))
        broken = (self.in_rows @ program.excesses(plan.values) > 0) | program.pushed
        in_rows = np.flatnonzero((broken & short)[points])
        beyond = np.flatnonzero(spans > program.limits[points] - _MARGIN / 2)

        # Each row is: Σ factor · tangent − one column ≤ room. Pairs with one key share a row.
        columns = np.concatenate(
            [
                self.first_cost + labels,
                self.first_distance + np.searchsorted(self.tracked, points[in_rows]),
                self.first_excess + points[beyond],
            ]
        )
        keys = columns + (self.width + program.n) * np.pad(
            1 + beyond, (len(columns) - len(beyond), 0)
        )
        factors = np.concatenate([shares * self.weights[points], shares[in_rows], 1 + 0 * beyond])
        limits = (program.limits[points[beyond]] - _MARGIN).clip(0)
        room = np.concatenate([0 * pairs, np.full(len(in_rows), -_MARGIN), limits])
        pairs = np.concatenate([pairs, in_rows, beyond])
        if program.inbound is not None:  # each centre's leg joins the row of its cost
            held = np.flatnonzero(self.held)
            fed = frame.legs(frame.scaled(self.start.centers))[held].argmin(axis=1)
            legs = _tangents(centers[held], frame.suppliers[fed], frame.supplier_stretch[fed])
            pairs = np.append(pairs, len(labels) + np.arange(len(held)))
            labels, slopes, levels = (
                np.append(labels, held),
                np.vstack([slopes, legs[1]]),
                np.append(levels, legs[2]),
            )
            columns, keys = (np.append(one, self.first_cost + held) for one in (columns, keys))
            factors = np.append(factors, plan.shares[held] @ program.inbound / program.cost_unit)
            room = np.append(room, 0 * held)
        _, first, row = np.unique(keys, return_index=True, return_inverse=True)
        dimension, has_column = slopes.shape[1], np.flatnonzero(columns[first] < self.width)
        places = labels[pairs, None] * dimension + np.arange(dimension)
        matrix = sparse.csr_array(
            (
                np.append(factors[:, None] * slopes[pairs], -np.ones(len(has_column))),
                (
                    np.append(row.repeat(dimension), has_column),
                    np.append(places, columns[first[has_column]]),
                ),
            ),
            (len(first), self.width),
        )
        upper = room[first] + np.bincount(row, factors * levels[pairs], len(first))
        for lp in filter(None, (self.lp, self.mip)):
            lp.add_rows(matrix, -np.inf, upper)
