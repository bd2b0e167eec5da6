"""A descent on problem (4.5) under linear rows, capacities and a limit on distance."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, minimize

from mflp_models.distances import TOLERANCE
from mflp_models.geometry import Floats

from ..core.run import Run
from ..methods.dca.smoothing import huber
from .extended.allocation_step import Allocator
from .extended.program import Program, ProgramPlan
from .relaxed import Relaxed
from .smooth_terms import SmoothTerms

_MOST_ROUNDS = 30
_MOST_HALVINGS = 20  # of a step in U that added terms make too long
_NUDGE = 1e-6  # for slopes by differences, in scaled coordinates


@dataclass(frozen=True, eq=False)
class RowDescent:
    """Alternates a Frank–Wolfe step in U with SciPy's SLSQP in V. Every iterate is feasible."""

    program: Program
    relaxed: Relaxed
    blueprint: Any
    added: SmoothTerms | None = None  # to the objective

    def descend(self, start: ProgramPlan, run: Run) -> ProgramPlan | None:
        """Return a plan whose objective is the model's, or None if `start` breaks the model."""
        best = self._scored(start.shares, start.centers)
        for _ in range(_MOST_ROUNDS):
            before = best
            for step in (self._move_centers, self._move_shares):
                if run.stop_reason() is None and (plan := step(best, run)).beats(best, margin=0):
                    best = plan
            if not best.beats(before):
                break
        return None if best.violation else best

    def _distances(self, centers: Floats) -> Floats:
        instance = self.relaxed.instance
        return instance.geometry.between(centers[:, None], instance.points)

    def _paid(self, shares: Floats) -> Floats:
        """Return what each smoothed distance is multiplied by."""
        instance = self.relaxed.instance
        return instance.weights * (shares if instance.split else shares**2)

    def _scored(self, shares: Floats, centers: Floats) -> ProgramPlan:
        relaxed, instance = self.relaxed, self.relaxed.instance
        distances, plan = self._distances(centers), self.program.plan(shares, centers, np.empty(0))
        objective = np.sum(self._paid(shares) * huber(distances, relaxed.mu))
        objective += relaxed.alpha * np.sum(instance.weights * shares * (1 - shares))
        objective += float(relaxed.rates(centers) @ shares @ instance.weights)
        objective += self.added(shares, centers)[0] if self.added else 0.0
        outside = np.abs(self.blueprint.confined(centers) - centers) > 1e-9 * np.abs(centers)
        broken = self.program.excesses(plan.values).sum() + outside.sum()
        broken += np.sum(self._too_far(distances) & (shares > 0))
        return replace(plan, cost=float(objective), violation=float(broken))

    def _too_far(self, distances: Floats) -> Any:
        limit = self.relaxed.instance.max_distance
        return distances > (np.inf if limit is None else limit * (1 + 4 * TOLERANCE))

    def _move_shares(self, plan: ProgramPlan, run: Run) -> ProgramPlan:
        """Go as far as pays towards the U that is best for the objective's slope."""
        program, relaxed, instance = self.program, self.relaxed, self.relaxed.instance
        distances, shares = self._distances(plan.centers), plan.shares
        smoothed = huber(distances, relaxed.mu)
        bends = instance.weights * (smoothed * (not instance.split) - relaxed.alpha)
        slopes = instance.weights * (smoothed * instance.split + relaxed.alpha) + 2 * bends * shares
        slopes += np.outer(relaxed.rates(plan.centers), instance.weights)
        slopes += self.added(shares, plan.centers)[1] if self.added else 0.0
        cost, upper = np.zeros_like(program.cost), program.upper.copy()
        cost[program.columns.shares] = slopes.ravel() / (np.abs(slopes).max() or 1)
        program.by_label(upper)[self._too_far(distances)] = 0
        assert program.frame
        frame = replace(program.frame, reach=np.full(program.n, np.inf))
        linear = replace(program, cost=cost, upper=upper, frame=frame)
        corner = Allocator(linear).allocate(plan.centers, run)
        if corner is None or corner.violation:
            return plan
        way = corner.shares - shares
        slope, bend = np.sum(slopes * way), np.sum(bends * way**2)
        step = 1.0 if bend <= 0 or plan.violation else np.clip(-slope / (2 * bend), 0, 1)
        moved = self._scored(corner.shares if step == 1 else shares + step * way, plan.centers)
        for _ in range(_MOST_HALVINGS if self.added and slope < 0 else 0):
            if moved.beats(plan, margin=0) or run.stop_reason():
                break
            moved = self._scored(shares + (step := step / 2) * way, plan.centers)
        return moved

    def _move_centers(self, plan: ProgramPlan, _: Run) -> ProgramPlan:
        program, frame, paid = self.program, self.program.frame, self._paid(plan.shares)
        assert frame
        shape, size = plan.centers.shape, abs(plan.cost) or 1.0
        carried = plan.shares @ self.relaxed.instance.weights

        def costs(places: Floats) -> Floats:
            centers = places.reshape(shape) * frame.scale + frame.origin
            trips = (paid * huber(self._distances(centers), self.relaxed.mu)).sum(axis=1)
            return (trips + carried * self.relaxed.rates(centers)) / size

        def slopes(places: Floats) -> Floats:
            nudges = np.tile(_NUDGE * np.eye(shape[1]), shape[0])
            rises = [costs(places + nudge) - costs(places - nudge) for nudge in nudges]
            return np.transpose(rises).ravel() / (2 * _NUDGE)

        def objective(places: Floats) -> tuple[float, Floats]:
            value, slope = costs(places).sum(), slopes(places)
            if self.added:
                more, _, along = self.added(plan.shares, frame.unscaled(places.reshape(shape)))
                value, slope = value + more / size, slope + along.ravel() * frame.scale / size
            return value, slope

        rows = program.touches[1]
        matrix = program.parts[1].tocsr()[np.flatnonzero(rows)].toarray()
        activity = (program.parts[0] @ plan.shares.ravel())[rows]
        low, high = program.row_lower[rows] - activity, program.row_upper[rows] - activity
        groups = (low == high, low < high)
        found = minimize(
            objective,
            frame.scaled(plan.centers).ravel(),
            jac=True,
            method="SLSQP",
            bounds=Bounds(
                program.lower[program.columns.places], program.upper[program.columns.places]
            ),
            constraints=[
                LinearConstraint(matrix[some], low[some], high[some])
                for some in groups
                if some.any()
            ],
            tol=1e-12,
        )
        if not np.isfinite(found.x).all():
            return plan
        return self._scored(plan.shares, program.confined(frame.unscaled(found.x.reshape(shape))))
