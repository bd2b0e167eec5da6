"""Problem (1.1) as a mixed-integer program."""

import itertools
import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ..errors import InputError
from ..geometry import Floats, Indices, lengths
from ..instance import Instance
from ..numbers import checked_number
from .blueprint import Blueprint
from .cones import add_polyhedral_cones, cone_values
from .flat_map import nearest_turn, unit_lengths, warn_of_distortion, with_adjoining_longitudes
from .mip_size import DEFAULT_ACCURACY, check_size, cone_error, constraint_count, fold_count
from .skeleton import assignment_model, check_instance, paired

FINEST_ACCURACY = 1e-8
MOST_DEFAULT_PAIR_CUTS = 20_000
_LEAST_COEFFICIENT = 1e-5  # solvers take reduced costs below 1e-7 and gaps below 1e-6 for zero

logger = logging.getLogger("mflp")


@dataclass(eq=False)
class MipBlueprint(Blueprint):
    """How a model's scaled coordinates relate to the instance's, and how it was tightened."""

    origin: Floats
    scale: float  # a unit of X, in the instance's coordinates
    length: float  # a unit of T, in the instance's distances
    stretch: Floats  # at each point, a unit of X along each axis, in units of T; 1 in the plane
    low: Floats  # the corners of the box that holds the centres, in the instance's coordinates
    high: Floats
    folds: int  # 0 for the true cone
    break_symmetry: bool

    @property
    def error(self) -> float:
        """The largest share of a distance by which T can understate it."""
        return cone_error(self.instance.dimension, self.folds) if self.folds else 0.0

    def scaled(self, places: Floats) -> Floats:
        """Convert from the instance's coordinates."""
        return (places - self.origin) / self.scale

    def confined(self, centers: Floats) -> Floats:
        """Move centres into the box, which takes none of them further from any point."""
        if self.instance.on_globe:
            centers = nearest_turn(centers, (self.low[0] + self.high[0]) / 2)
        return np.clip(centers, self.low, self.high)

    def values(self, model: Any, centers: Floats) -> Iterator[tuple[Any, float]]:
        """Yield each variable with its value when the nearest of `centers` serves each point."""
        points, sites = self.scaled(self.instance.points), self.scaled(self.confined(centers))
        every_offset = np.abs(sites[:, None] - points) * self.stretch
        assignment = lengths(every_offset).argmin(axis=0)
        offsets = every_offset[assignment, np.arange(len(points))]
        order = np.arange(len(centers))
        if self.break_symmetry:
            order = _order_of_first_use(assignment, len(self.instance.existing), len(centers))
        yield from paired(model.U, order[:, None] == assignment)
        yield from paired(model.V, self.confined(centers)[order])
        yield from paired(model.X, sites[order])
        yield from paired(model.Z, offsets)
        yield from paired(model.T, lengths(offsets))
        if self.folds:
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
    a are scaled, so that a solver's tolerances mean the same for any data. On the globe V is
    longitude and latitude, each point measures on its own flat map, and a warning gives the error.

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
        InputError: for a bad argument, a model too large to build, or points that span more
            than half the globe.
    """
    check_instance(instance)
    if distance not in ("linear", "socp"):
        raise InputError(f"distance must be linear or socp, not {distance!r}")
    accuracy = checked_number("accuracy", accuracy, FINEST_ACCURACY, 0.1)
    folds = fold_count(instance.dimension, accuracy) if distance == "linear" else 0
    margin = checked_number("margin", margin, 0, 1000)
    pairs = instance.k * math.comb(instance.n, 2)
    pair_cuts = pairs <= MOST_DEFAULT_PAIR_CUTS if pair_cuts is None else pair_cuts
    for name, flag in (("break_symmetry", break_symmetry), ("pair_cuts", pair_cuts)):
        if flag not in (True, False):
            raise InputError(f"{name} must be true or false, not {flag!r}")
    size = constraint_count(instance.n, instance.k, instance.dimension, folds, pair_cuts)
    check_size(instance, size, "constraints")
    if break_symmetry:
        check_size(instance, pairs, "terms to break symmetry")
    if instance.on_globe:
        instance = with_adjoining_longitudes(instance)
        warn_of_distortion(instance)

    blueprint = _blueprint(instance, folds, margin, break_symmetry)
    if (largest := instance.weights.max() * blueprint.length) < _LEAST_COEFFICIENT:
        logger.warning(
            "The MIP's objective has coefficients of at most %.1g, which a general solver takes "
            "for zero. Multiply the weights by a large number.",
            largest,
        )
    model = assignment_model(instance, pyo.Binary)
    _add_scaled_centers(model, blueprint)
    _add_offsets(model, blueprint)
    _add_distances(model, blueprint)
    if pair_cuts:
        _add_pair_cuts(model, blueprint)
    if break_symmetry:
        _add_symmetry_breaking(model, len(instance.existing))
    model.objective = pyo.Objective(
        expr=sum(model.weight[j] * blueprint.length * model.T[j] for j in model.points)
    )
    blueprint.attach(model)
    return model


def _blueprint(instance: Instance, folds: int, margin: float, break_symmetry: bool) -> MipBlueprint:
    places = np.vstack([instance.points, instance.existing])
    origin, corner = places.min(axis=0), places.max(axis=0)
    longest = float((corner - origin).max() or np.abs(origin).max() or 1)
    scale = math.ldexp(1.0, math.frexp(longest)[1] - 4)  # the longest side becomes 8 to 16
    low, high = origin - margin * longest, corner + margin * longest
    if instance.on_globe:
        middle = (origin[0] + corner[0]) / 2
        low = np.maximum(low, (max(middle - 179, -360), -90))
        high = np.minimum(high, (min(middle + 179, 360), 90))
    units = unit_lengths(instance)
    unit = float(units.max())
    return MipBlueprint(
        instance, origin, scale, scale * unit, units / unit, low, high, folds, break_symmetry
    )


def _add_scaled_centers(model: Any, blueprint: MipBlueprint) -> None:
    # The box bounds X and not V: Pyomo drops the bounds of a fixed variable, and a centre fixed
    # outside the box must make the model infeasible, since no M would be large enough.
    box = blueprint.scaled(np.array([blueprint.low, blueprint.high])).T.tolist()
    origin, scale = blueprint.origin.tolist(), blueprint.scale
    unit = min(scale, 1.0)
    model.X = pyo.Var(model.centers, model.axes)
    model.scaling = pyo.Constraint(model.centers, model.axes)
    for (i, c), x in model.X.items():
        x.bounds = box[c]
        model.scaling[i, c] = model.V[i, c] / unit == origin[c] / unit + scale / unit * x


def _add_offsets(model: Any, blueprint: MipBlueprint) -> None:
    """Make Z[j, c] at least the distance, along axis c, from point j to its centre."""
    points = blueprint.scaled(blueprint.instance.points).tolist()
    stretch = blueprint.stretch.tolist()
    model.Z = pyo.Var(model.points, model.axes, domain=pyo.NonNegativeReals)
    model.offset = pyo.Constraint(model.centers, model.points, model.axes, [1, -1])
    for i, j, c, sign in model.offset.index_set():
        center, point, slope = model.X[i, c], points[j][c], sign * stretch[j][c]
        big_m = slope * ((center.ub if sign > 0 else center.lb) - point)
        offset = slope * center - slope * point
        model.offset[i, j, c, sign] = model.Z[j, c] >= offset - big_m * (1 - model.U[i, j])


def _add_distances(model: Any, blueprint: MipBlueprint) -> None:
    model.T = pyo.Var(model.points, domain=pyo.NonNegativeReals)
    distances = {j: blueprint.length * model.T[j] for j in model.points}
    model.distance = pyo.Expression(model.points, initialize=distances)
    if blueprint.folds:
        add_polyhedral_cones(model, blueprint.folds)
    else:
        model.cone = pyo.Constraint(model.points)
        for j in model.points:
            model.cone[j] = sum(model.Z[j, c] ** 2 for c in model.axes) <= model.T[j] ** 2


def _add_pair_cuts(model: Any, blueprint: MipBlueprint) -> None:
    """Two points that share a centre are together at least as far from it as from each other."""
    points, stretch = blueprint.scaled(blueprint.instance.points), blueprint.stretch
    model.pairs = pyo.Set(initialize=list(itertools.combinations(model.points, 2)), dimen=2)
    model.pair_cut = pyo.Constraint(model.centers, model.pairs)
    for j, other in model.pairs:
        apart = math.hypot(*(points[j] - points[other]) * np.minimum(stretch[j], stretch[other]))
        for i in model.centers:
            both = model.U[i, j] + model.U[i, other] - 1
            model.pair_cut[i, j, other] = model.T[j] + model.T[other] >= apart * both


def _add_symmetry_breaking(model: Any, existing: int) -> None:
    """A new centre serves a point only if the new centre before it serves an earlier point."""
    model.symmetry = pyo.Constraint(range(existing + 1, len(model.centers)), model.points)
    for i, j in model.symmetry.index_set():
        model.symmetry[i, j] = model.U[i, j] <= sum(model.U[i - 1, before] for before in range(j))


def _order_of_first_use(assignment: Indices, existing: int, k: int) -> Indices:
    """Return the existing centres, then the others by the first point that each serves."""
    return np.array(list(dict.fromkeys([*range(existing), *assignment.tolist(), *range(k)])))
