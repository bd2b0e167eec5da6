"""With the centres fixed, choose U and the modeller's variables.

Distances are then constants, so this is a mixed-integer program. Each point starts at its best
label under the rows' last dual values (`prices`), and HiGHS gets only the most promising moves
away from there.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mflp_models.geometry import Floats, Indices

from ...core.highs import LinearProgram
from ...core.linear_proof import is_unbounded
from ...core.run import Run
from .program import LP_TOLERANCE, Mask, Program, ProgramPlan
from .tuning import ALLOCATION, NO_STRONG_BRANCHING, SMALL_MIP_OPTIONS

_OPTIONS = SMALL_MIP_OPTIONS | NO_STRONG_BRANCHING


class Unbounded(Exception):
    """A checked ray shows that the objective falls without end, if the rows can be met."""


class _Choice(NamedTuple):
    shares: Floats  # for the labels in use
    extras: Floats  # the modeller's variables, then what each pushed distance exceeds the truth by
    prices: Floats | None


@dataclass(eq=False)
class Allocator:
    """Allocates for one set of centres after another, each time from the last prices."""

    program: Program
    prices: Floats | None = None

    def allocate(
        self, centers: Floats, run: Run, *, fractional: bool = False
    ) -> ProgramPlan | None:
        """Return the best plan for `centers`, which at sites marks the open ones.

        If centres anywhere cannot meet the rows from where they stand, the plan breaks them as
        little as it can. `fractional` lets labels share points even if the model does not.
        """
        program = self.program
        for elastic in (False, True) if program.frame else (False,):
            problem = _FixedCenters(program, centers, elastic)
            choice = problem.solve(None if elastic else self.prices, fractional, run)
            if choice:
                if not elastic:
                    self.prices = choice.prices
                return problem.plan(choice)
        return None


class _FixedCenters:
    """The program at given centres. `elastic` minimises how far rows on V and distances break."""

    def __init__(self, program: Program, centers: Floats, elastic: bool) -> None:
        self.program, self.centers, self.elastic = program, centers, elastic
        shares, places, distances, own = program.parts
        columns, frame, n = program.columns, program.frame, program.n
        self.labels = np.arange(program.labels) if frame else np.flatnonzero(centers)
        self.pairs = shares if frame else shares[:, (self.labels[:, None] * n + range(n)).ravel()]
        costs = program.by_label(program.cost)[self.labels] / program.cost_unit
        allowed = program.allowed[self.labels]
        fixed = (frame.scaled(centers) if frame else centers).ravel()
        self.offset = (
            float(program.offset + program.cost[columns.places] @ fixed) / program.cost_unit
        )
        weights = program.cost[columns.distances] / program.cost_unit
        if frame:
            self.table = frame.distances(frame.scaled(centers))
            beyond = program.beyond(self.table)
            if elastic:
                costs = ALLOCATION.distance_weight / n * np.abs(weights) * self.table + beyond
            else:
                costs, allowed = costs + weights * self.table, allowed & (beyond == 0)
                if program.inbound is not None:
                    costs += program.inbound_costs(frame.scaled(centers)) / program.cost_unit
            if distances.nnz:
                each = sparse.hstack([distances] * len(self.labels))
                self.pairs = (self.pairs + each @ sparse.diags_array(self.table.ravel())).tocsc()
        self.costs = np.where(allowed, costs, np.inf)

        # No allocation can change a row on V alone, so that is left to the location step.
        on_shares, on_places, on_distances, on_own = program.touches
        idle = ~(on_shares | on_distances | on_own) & bool(frame)
        self.row_lower = np.where(idle, -np.inf, program.row_lower - places @ fixed)
        self.row_upper = np.where(idle, np.inf, program.row_upper - places @ fixed)

        pushed = np.flatnonzero(program.pushed)
        blocks = [own, distances[:, pushed]]
        self.extra_costs = np.append(program.cost[columns.own] / program.cost_unit, weights[pushed])
        if elastic:
            soft = sparse.eye_array(len(idle), format="csc")[:, on_places | on_distances]
            blocks += [soft, -soft]
            self.extra_costs = np.append(0 * self.extra_costs, np.ones(2 * soft.shape[1]))
            self.offset = 0.0
        self.extras = sparse.hstack(blocks, format="csc")
        more = (0, len(self.extra_costs) - own.shape[1])
        self.extra_lower = np.pad(program.lower[columns.own], more)
        self.extra_upper = np.pad(program.upper[columns.own], more, constant_values=np.inf)
        self.extra_integer = np.pad(program.integer[columns.own], more)
        self.sizes = np.asarray(abs(self.pairs).sum(axis=0)).reshape(self.costs.shape)

    def solve(self, prices: Floats | None, fractional: bool, run: Run) -> _Choice | None:
        """Solve the linear relaxation, and then insist on whole numbers if it does not."""
        if np.isinf(self.costs).all(axis=0).any():
            return None
        relaxed = self._relaxed(prices, run)
        if relaxed is None:
            return None
        whole_shares = not (fractional or self.program.split)
        wanted = [relaxed.extras[self.extra_integer], relaxed.shares.ravel() * whole_shares]
        if all(np.abs(values - values.round()).max(initial=0) < 1e-10 for values in wanted):
            return relaxed._replace(shares=relaxed.shares.round()) if whole_shares else relaxed
        base, regrets = self._regrets(relaxed.prices)
        count = (
            ALLOCATION.first_moves if whole_shares else ALLOCATION.growth * ALLOCATION.first_moves
        )
        while True:
            moves = _least(regrets, count) | (relaxed.shares > 0)
            choice = self._moved(base, moves, run, whole_shares, whole_extras=True)
            if choice or count >= np.isfinite(regrets).sum() or run.stop_reason():
                return choice and choice._replace(prices=relaxed.prices)
            count *= ALLOCATION.growth

    def plan(self, choice: _Choice) -> ProgramPlan:
        """Score a choice on the whole program."""
        program = self.program
        shares = np.zeros((program.labels, program.n))
        shares[self.labels] = choice.shares
        count, distances = program.parts[3].shape[1], None
        if program.frame:
            distances = (shares * self.table).sum(axis=0)
            distances[program.pushed] += choice.extras[count : count + program.pushed.sum()]
        return program.plan(shares, self.centers, choice.extras[:count], distances)

    def _relaxed(self, prices: Floats | None, run: Run) -> _Choice | None:
        """Add moves until no other would lower the cost at the LP's prices."""
        base, regrets = self._regrets(prices)
        regrets /= np.maximum(self.sizes + self.sizes[base, range(len(base))], 1e-300)
        count = ALLOCATION.first_moves
        moves = _least(regrets, count)
        moves[base, range(len(base))] = True
        while True:
            choice = self._moved(base, moves, run)
            if choice is None:
                if count >= np.isfinite(regrets).sum() or run.stop_reason():
                    return None
                count *= ALLOCATION.growth
                moves |= _least(regrets, count)
                continue
            priced = self._priced(choice.prices)
            better = priced < np.where(moves, priced, np.inf).min(axis=0) - 1e-8
            if not better.any():
                return choice
            moves |= better

    def _priced(self, prices: Floats | None) -> Floats:
        if prices is None:
            return self.costs
        return self.costs - (self.pairs.T @ prices).reshape(self.costs.shape)

    def _regrets(self, prices: Floats | None) -> tuple[Indices, Floats]:
        """Return each point's best label, and what each move that affects a row would lose."""
        priced = self._priced(prices)
        base, points = priced.argmin(axis=0), np.arange(priced.shape[1])
        matters = self.sizes + self.sizes[base, points] > 0
        matters[base, points] = False
        return base, np.where(matters, priced - priced[base, points], np.inf)

    def _moved(
        self,
        base: Indices,
        moves: Mask,
        run: Run,
        whole_shares: bool = False,
        whole_extras: bool = False,
    ) -> _Choice | None:
        """Solve with each point at its `base` label, or at one that `moves` offers it."""
        n, rows = len(base), len(self.row_lower)
        shares = np.zeros(self.costs.shape)
        shares[base, range(n)] = 1
        labels, points = np.nonzero(moves & (shares == 0))
        changes = self.pairs[:, labels * n + points] - self.pairs[:, base[points] * n + points]
        movers, mover = np.unique(points, return_inverse=True)
        once = sparse.csc_array(
            (np.ones(len(mover)), mover, np.arange(len(mover) + 1)), (len(movers), len(mover))
        )
        activity, paid = self.pairs @ shares.ravel(), self.costs[base, range(n)]
        problem = LinearProgram(
            np.append(self.costs[labels, points] - paid[points], self.extra_costs),
            sparse.block_array([[changes, self.extras], [once, None]]),
            np.append(_rounded(self.row_lower - activity), np.zeros(len(movers))),
            np.append(_rounded(self.row_upper - activity), np.ones(len(movers))),
            np.append(np.zeros(len(points)), self.extra_lower),
            np.append(np.ones(len(points)), self.extra_upper),
            np.append(np.full(len(points), whole_shares), self.extra_integer & whole_extras),
            offset=float(paid.sum() + self.offset),
            tolerance=LP_TOLERANCE,
            tuning=_OPTIONS | {"presolve": "on" if whole_extras else "off"},
        )
        answer = problem.solve(run, gap=ALLOCATION.gap, nodes=ALLOCATION.nodes)
        if answer.status == "unbounded" and is_unbounded(problem.model, run):
            raise Unbounded
        if answer.values is None:
            return None
        moved = answer.values[: len(points)].clip(0, 1)
        shares[labels, points] = moved = moved.round() if whole_shares else moved
        np.subtract.at(shares, (base[points], points), moved)
        shares[shares < 1e-12] = 0
        prices = None if answer.row_duals is None else answer.row_duals[:rows]
        return _Choice(shares, answer.values[len(points) :], prices)


def _least(regrets: Floats, count: int) -> Mask:
    """Mark the `count` least finite regrets."""
    marked = np.zeros(regrets.size, dtype=bool)
    marked[np.argpartition(regrets.ravel(), min(count, regrets.size - 1))[: count + 1]] = True
    return marked.reshape(regrets.shape) & np.isfinite(regrets)


def _rounded(room: Floats) -> Floats:
    """Set to 0 the room of a row that is tight but for rounding."""
    return np.where(np.abs(room) < LP_TOLERANCE, 0, room)
