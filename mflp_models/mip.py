"""Problem (1.1) as a mixed-integer program."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from .blueprint import Blueprint
from .cones import add_polyhedral_cones, cone_values
from .errors import InputError
from .geometry import Floats, Indices, lengths, nearest_rows
from .instance import Instance
from .mip_size import DEFAULT_ACCURACY, check_size, constraint_count, fold_count
from .skeleton import assignment_model, check_instance, checked_number, paired

FINEST_ACCURACY = 1e-8
MOST_DEFAULT_PAIR_CUTS = 20_000


@dataclass(eq=False)
class MipBlueprint(Blueprint):
    """How a model's scaled coordinates relate to the instance's, and how it was tightened."""

    origin: Floats
    scale: float
    low: Floats  # the corners of the box that holds the centres, in scaled coordinates
    high: Floats
    accuracy: float  # 0 for the true cone
    break_symmetry: bool

    def scaled(self, places: Floats) -> Floats:
        """Convert from the instance's units."""
        return (places - self.origin) / self.scale

    def values(self, model: Any, centers: Floats) -> Iterator[tuple[Any, float]]:
        """Yield each variable with its value when the nearest of `centers` serves each point."""
        points = self.scaled(self.instance.points)
        assignment = nearest_rows(points, self.scaled(centers))
        if self.break_symmetry:
            order = _order_of_first_use(assignment, len(self.instance.existing), len(centers))
            centers, assignment = centers[order], np.argsort(order)[assignment]
        sites = self.scaled(centers)
        offsets = np.abs(sites[assignment] - points)
        yield from paired(model.U, np.arange(len(centers))[:, None] == assignment)
        yield from paired(model.V, centers)
        yield from paired(model.X, np.clip(sites, self.low, self.high))
        yield from paired(model.Z, offsets)
        yield from paired(model.T, lengths(offsets))
        if self.accuracy:
            yield from cone_values(model.cone, offsets)


def mip_model(
    instance: Instance,
    distance: str = "linear",
    *,
    accuracy: float = DEFAULT_ACCURACY,
    margin: float = 1.0,
    break_symmetry: bool = False,
    pair_cuts: bool | None = None,
) -> Any:
    """Return the paper's problem (1.1) as a Pyomo `ConcreteModel`.

        minimise    Σⱼ weight[j] · scale · T[j]
        subject to  Σᵢ U[i,j] = 1                                  served_once
                    V[i,c] = origin[c] + scale · X[i,c]            scaling
                    Z[j,c] ≥ ±(X[i,c] − a[j,c]) − M·(1 − U[i,j])   offset
                    T[j] ≥ ‖Z[j,:]‖                                cone
                    U binary, X in a box

    V, `model.distance[j]` and the objective are in the instance's units. X, Z, T and the points
    a are scaled, so that a solver's tolerances mean the same for any data.

    Args:
        instance: the points, k, and any existing centres, whose rows of V are fixed.
        distance: "linear" for a polyhedral cone, or "socp" for the true second-order cone.
        accuracy: the largest share of a distance by which the linear cone understates it.
        margin: how far centres may lie outside the data's bounding box, in units of its longest
            side. 0 is tightest, and loses nothing unless side constraints push a centre out.
        break_symmetry: number the new centres in the order of the first point that each serves.
            Wrong if side constraints or fixed variables tell those centres apart.
        pair_cuts: add the triangle inequality for each centre and pair of points. It is always
            valid. By default it is added if that takes at most 20,000 constraints.

    Raises:
        InputError: for a bad argument, great-circle distances, or a model too large to build.
    """
    check_instance(instance)
    if distance not in ("linear", "socp"):
        raise InputError(f"distance must be linear or socp, not {distance!r}")
    accuracy = checked_number("accuracy", accuracy, FINEST_ACCURACY, 0.1)
    accuracy = accuracy if distance == "linear" else 0.0
    margin = checked_number("margin", margin, 0, 1000)
    if pair_cuts is None:
        pair_cuts = instance.k * math.comb(instance.n, 2) <= MOST_DEFAULT_PAIR_CUTS
    size = constraint_count(instance.n, instance.k, instance.dimension, accuracy, pair_cuts)
    check_size(instance, size, "constraints")

    blueprint = _blueprint(instance, accuracy, margin, break_symmetry)
    points = blueprint.scaled(instance.points)
    model = assignment_model(instance, pyo.Binary)
    _add_scaled_centers(model, blueprint)
    _add_offsets(model, points.tolist())
    _add_distances(model, blueprint)
    if pair_cuts:
        _add_pair_cuts(model, points.tolist())
    if break_symmetry:
        _add_symmetry_breaking(model, len(instance.existing))
    model.objective = pyo.Objective(
        expr=sum(model.weight[j] * blueprint.scale * model.T[j] for j in model.points)
    )
    blueprint.attach(model)
    return model


def _blueprint(
    instance: Instance, accuracy: float, margin: float, break_symmetry: bool
) -> MipBlueprint:
    places = np.vstack([instance.points, instance.existing])
    origin, sides = places.min(axis=0), np.ptp(places, axis=0)
    longest = sides.max() or np.abs(origin).max() or 1.0
    scale = math.ldexp(1.0, math.frexp(longest)[1] - 4)  # the longest side becomes 8 to 16
    extra = np.full(instance.dimension, margin * longest / scale)
    low, high = 0 - extra, sides / scale + extra
    return MipBlueprint(instance, origin, scale, low, high, accuracy, break_symmetry)


def _add_scaled_centers(model: Any, blueprint: MipBlueprint) -> None:
    # The box bounds X and not V: Pyomo drops the bounds of a fixed variable, and a centre fixed
    # outside the box must make the model infeasible, since no M would be large enough.
    box = list(zip(blueprint.low.tolist(), blueprint.high.tolist(), strict=True))
    model.X = pyo.Var(model.centers, model.axes, bounds=lambda _, i, c: box[c])
    origin, scale = blueprint.origin.tolist(), blueprint.scale
    unit = min(scale, 1.0)

    @model.Constraint(model.centers, model.axes)
    def scaling(model: Any, i: int, c: int) -> Any:
        return model.V[i, c] / unit == origin[c] / unit + scale / unit * model.X[i, c]


def _add_offsets(model: Any, points: list[list[float]]) -> None:
    """Make Z[j, c] at least the distance, along axis c, from point j to its centre."""
    model.Z = pyo.Var(model.points, model.axes, domain=pyo.NonNegativeReals)

    @model.Constraint(model.centers, model.points, model.axes, [1, -1])
    def offset(model: Any, i: int, j: int, c: int, sign: int) -> Any:
        center, point = model.X[i, c], points[j][c]
        big_m = center.ub - point if sign > 0 else point - center.lb
        return model.Z[j, c] >= sign * (center - point) - big_m * (1 - model.U[i, j])


def _add_distances(model: Any, blueprint: MipBlueprint) -> None:
    model.T = pyo.Var(model.points, domain=pyo.NonNegativeReals)
    model.distance = pyo.Expression(model.points, rule=lambda m, j: blueprint.scale * m.T[j])
    if blueprint.accuracy:
        add_polyhedral_cones(model, fold_count(len(model.axes), blueprint.accuracy))
        return

    @model.Constraint(model.points)
    def cone(model: Any, j: int) -> Any:
        return sum(model.Z[j, c] ** 2 for c in model.axes) <= model.T[j] ** 2


def _add_pair_cuts(model: Any, points: list[list[float]]) -> None:
    """Two points that share a centre are together at least as far from it as from each other."""
    model.pairs = pyo.Set(initialize=list(itertools.combinations(model.points, 2)), dimen=2)

    @model.Constraint(model.centers, model.pairs)
    def pair_cut(model: Any, i: int, j: int, other: int) -> Any:
        apart = math.dist(points[j], points[other])
        return model.T[j] + model.T[other] >= apart * (model.U[i, j] + model.U[i, other] - 1)


def _add_symmetry_breaking(model: Any, existing: int) -> None:
    """A new centre serves a point only if the new centre before it serves an earlier point."""

    @model.Constraint(range(existing + 1, len(model.centers)), model.points)
    def symmetry(model: Any, i: int, j: int) -> Any:
        return model.U[i, j] <= sum(model.U[i - 1, earlier] for earlier in range(j))


def _order_of_first_use(assignment: Indices, existing: int, k: int) -> Indices:
    """Return the existing centres, then the others by the first point that each serves."""
    return np.array(list(dict.fromkeys([*range(existing), *assignment.tolist(), *range(k)])))
