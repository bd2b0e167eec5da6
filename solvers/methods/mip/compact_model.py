"""The compact MIP of a problem, scaled and tightened for a run with no rows of a user's own."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy.spatial import KDTree

from mflp_models.distances import TOLERANCE
from mflp_models.formulations.mip import mip_model
from mflp_models.geometry import Floats, Indices, lengths, nearest_rows
from mflp_models.instance import Instance
from mflp_models.solution import Solution

from ..problem.scaled import ScaledProblem
from .compact_shape import CompactShape

_START_OBJECTIVE = 100.0  # large against HiGHS's absolute tolerances
_FINEST_COST = 1e-8  # a mean distance, as a share of the data's extent


class CompactModel:
    """A Pyomo model whose optimum, times `cost_scale`, is at most the instance's.

    On the sphere it is a model of the points' azimuthal equidistant map, and bounds nothing.
    """

    @staticmethod
    def resolves(problem: ScaledProblem, cost: float) -> bool:
        """Tell whether a working cost stands out from a solver's tolerances at all."""
        return cost > _FINEST_COST * _capped_weights(problem, cost).sum()

    def __init__(self, problem: ScaledProblem, cost: float, shape: CompactShape) -> None:
        """`cost` is a known solution's, in working units, or without one a guess."""
        self.problem = problem
        self._frame = _tangent_frame(problem) if problem.sphere else None
        order = self._order = _spread_out_first(problem) if shape.tighten else np.arange(problem.n)
        points, existing = self._to_plane(problem.points[order]), self._to_plane(problem.existing)
        weights = _capped_weights(problem, cost)[order] * (_START_OBJECTIVE / cost)
        self.cost_scale = problem.cost_scale * cost / _START_OBJECTIVE
        load_unit = problem.loads.max() or 1.0
        plane = Instance(
            points,
            problem.k,
            weights,
            existing=existing,
            capacity=problem.capacities * (1 + 2 * TOLERANCE) / load_unit,
            loads=problem.loads[order] / load_unit,
            split=shape.split,
            max_distance=problem.max_distance,
        )
        self.model = mip_model(
            plane,
            accuracy=shape.accuracy,
            margin=0,
            break_symmetry=shape.tighten,
            pair_cuts=shape.tighten,
        )
        self._blueprint = self.model._mflp_blueprint
        self._add_existing_cuts()
        if shape.split:
            # For any centres, a vertex of the transportation problem splits fewer than k points.
            whole = sum(self.model.split.digit[i, j, 0] for i, j in self.model.U)
            self.model.few_split = pyo.Constraint(expr=whole >= problem.n - problem.k + 1)

    def values(self, solution: Solution) -> Iterator[tuple[Any, float]]:
        """Yield each variable with its value at a solution of the instance."""
        centers, shares = self._to_plane(self.problem.to_working(solution.centers)), None
        if self.problem.instance.capacity is not None:
            shares = solution.shares.toarray()[self._order].T
        return self._blueprint.values(self.model, centers, shares)

    def shares(self, values: Floats) -> Floats:
        """Return the shares, working points by centres, for the values of U."""
        return values.reshape(self.problem.k, -1).T[np.argsort(self._order)]

    def center_variables(self) -> list[Any]:
        """Return the coordinates of the new centres, row by row."""
        return [variable for variable in self.model.V.values() if not variable.fixed]

    def centers(self, coordinates: Floats) -> Floats:
        """Return the working centres for values of `center_variables`."""
        new = coordinates.reshape(self.problem.free, len(self.model.axes))
        if self._frame is not None:
            angle = lengths(new)[:, None]
            new = np.hstack([np.cos(angle), np.sinc(angle / math.pi) * new]) @ self._frame
        return np.vstack([self.problem.existing, new])

    def allowance(self, tolerance: float) -> float:
        """Return how far a solver with this tolerance can be from the model's true optimum."""
        blueprint = self._blueprint
        largest_m = float(lengths(blueprint.scaled(blueprint.high)))
        total_weight = blueprint.instance.weights.sum() * blueprint.scale
        chain = self.model.nvariables() / blueprint.instance.n
        # A share that is nearly 1 shortens a distance by tolerance · M, and each constraint in
        # the chain from X to T by the tolerance itself.
        primal = total_weight * (largest_m + chain)
        # A reduced cost of the wrong sign acts over its variable's whole range.
        dual = self.model.nvariables() * largest_m
        return tolerance * (primal + dual)

    def _add_existing_cuts(self) -> None:
        """The distance to an existing centre is known, so it needs no big M."""
        model, plane = self.model, self._blueprint.instance
        if len(plane.existing):
            known = lengths(plane.points[:, None] - plane.existing) / self._blueprint.scale
            model.known_distance = pyo.ConstraintList()
            for j, row in enumerate(known.tolist()):
                served = sum(apart * model.U[i, j] for i, apart in enumerate(row))
                model.known_distance.add(model.T[j] >= served)

    def _to_plane(self, places: Floats) -> Floats:
        if self._frame is None:
            return places
        up, east, north = self._frame @ places.T
        angle, bearing = np.arctan2(np.hypot(east, north), up), np.arctan2(north, east)
        return np.column_stack([angle * np.cos(bearing), angle * np.sin(bearing)])


def _tangent_frame(problem: ScaledProblem) -> Floats:
    """Return three orthonormal rows, the first at the point nearest the centre of mass."""
    middle = (problem.weights @ problem.points)[None] / problem.weights.sum()
    pole = problem.points[nearest_rows(middle, problem.points)]
    return np.vstack([pole, np.linalg.svd(pole)[2][1:]])


def _spread_out_first(problem: ScaledProblem) -> Indices:
    """Order the points so that breaking symmetry on the first few decides the most."""
    apart = problem.distances(problem.points[:, None], problem.points)
    order = [int(np.argmax(problem.weights * (apart @ problem.weights)))]
    while len(order) < problem.n:
        score = problem.weights * apart[order].min(axis=0)
        score[order] = -1
        order.append(int(np.argmax(score)))
    return np.array(order)


def _capped_weights(problem: ScaledProblem, cost: float) -> Floats:
    """Lower the weights that would magnify the solver's tolerances.

    Lower weights can only lower the optimum, and these keep it. Let δ be the distance from a
    point to its nearest neighbour. If its weight is above cost / δ, then in any solution within
    `cost` it outweighs the rest of its cluster, so a centre is best put on it. Constraints may
    forbid that.
    """
    if problem.instance.family != "plain":
        return problem.weights
    places = np.vstack([problem.points, problem.existing])
    apart = KDTree(places).query(problem.points, k=2)[0][:, 1]
    return np.minimum(problem.weights, 2 * cost / np.maximum(apart, 1e-150))
