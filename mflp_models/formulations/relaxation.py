"""Problem (4.5): the smoothed and penalised relaxation that the DCA works on."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.numeric_expr import MinExpression

from ..errors import InputError
from ..features import require_features
from ..geometry import EARTH_RADIUS, Floats, lengths, unit_vectors
from ..instance import Instance
from ..numbers import checked_number
from .blueprint import Blueprint
from .flat_map import stated_places
from .mip_size import COMPACT, check_size
from .skeleton import assignment_model, check_instance

FEATURES = COMPACT | {"suppliers"}


@dataclass(eq=False)
class RelaxationBlueprint(Blueprint):
    """The radius of the ball, about the origin, that holds the centres in the plane."""

    radius: float

    def confined(self, centers: Floats) -> Floats:
        """Move centres into the ball, which takes none of them further from any point."""
        if self.instance.on_globe:
            return np.clip(centers, (-360, -90), (360, 90))
        norms = lengths(centers)[:, None]
        outside = norms > self.radius
        return centers * np.divide(self.radius, norms, out=np.ones_like(norms), where=outside)


def relaxation_model(
    instance: Instance, *, mu: float | None = None, alpha: float | None = None
) -> Any:
    """Return the paper's problem (4.5) as a Pyomo `ConcreteModel`.

        minimise    Σᵢⱼ weight[j] · (U[i,j]² · f(‖aⱼ − V[i,:]‖) + alpha · U[i,j] · (1 − U[i,j]))
        subject to  Σᵢ U[i,j] = 1,  0 ≤ U ≤ 1       served_once
                    ‖V[i,:]‖² ≤ Σⱼ ‖aⱼ‖²            ball
                    Σⱼ loadⱼ · U[i,j] ≤ capacityᵢ   capacity
                    Σⱼ loadⱼ · U[i,j] ≥ min_loadᵢ   min_load
                    U[i,j] · (r − max_distance) ≤ 0 limit

    where f(r) is r²/2mu for r < mu, and r − mu/2 beyond. `model.mu`, `model.alpha` and
    `model.weight` are mutable parameters. The ball grows to hold existing centres and suppliers.
    On the globe V is longitude and latitude, r is the great-circle distance, and there is no ball.
    If points may be split, a share pays U[i,j] · f, not U[i,j]² · f. With suppliers it also pays
    U[i,j] · inbound_rate · f of the distance from centre i to the nearest.

    Args:
        instance: the points, k, and any existing centres, whose rows of V are fixed.
        mu: the smoothing μ, a length; by default a millionth of the data's diagonal.
        alpha: the penalty α, a length; by default the diagonal, or half the way round the globe,
            at which the best U is binary without capacities. It is 0 if points may be split.

    Raises:
        InputError: for a bad argument, a model too large to build, or an instance with sites.

    Example:
        >>> relaxation_model(Instance([[0, 0], [4, 0], [0, 3]], k=2)).alpha.value
        5.0
    """
    check_instance(instance)
    if instance.at_sites:
        raise InputError(
            "relaxation_model smooths the distance to centres that move freely, so it cannot "
            "keep them to candidate sites; use mip_model"
        )
    require_features(instance, FEATURES, "relaxation_model")
    if alpha is None:
        alpha = 0.0 if instance.split else longest_distance(instance)
    mu = checked_number("mu", 1e-6 * _diagonal(instance) if mu is None else mu, 0)
    alpha = checked_number("alpha", alpha, 0)
    if mu == 0:
        raise InputError("mu must be above 0; mip_model has the distance without smoothing")
    check_size(instance, instance.most_centers * instance.n * (instance.dimension + 2), "terms")

    radius = float(max([np.linalg.norm(instance.points), *lengths(stated_places(instance))]))
    model = assignment_model(instance, pyo.UnitInterval)
    model.mu = pyo.Param(initialize=mu, domain=pyo.PositiveReals, mutable=True)
    model.alpha = pyo.Param(initialize=alpha, domain=pyo.NonNegativeReals, mutable=True)
    if instance.on_globe:
        for i in model.centers:
            model.V[i, 0].bounds, model.V[i, 1].bounds = (-360, 360), (-90, 90)
    else:
        _add_ball(model, radius)
    _add_distances(model, instance)
    if instance.suppliers is not None:
        model.smoothed_leg = pyo.Expression(model.centers)
        for i in model.centers:
            legs = [_measured(model, instance, i, one)[1] for one in instance.suppliers.tolist()]
            model.smoothed_leg[i] = MinExpression(legs) if len(legs) > 1 else legs[0]

    def term(i: int, j: int) -> Any:
        share = model.U[i, j]
        paid = share if instance.split else share**2
        cost = paid * model.smoothed_distance[i, j] + model.alpha * share * (1 - share)
        if instance.suppliers is None:
            return cost
        return cost + instance.inbound_rate * share * model.smoothed_leg[i]

    model.objective = pyo.Objective(expr=sum(model.weight[j] * term(i, j) for i, j in model.U))
    RelaxationBlueprint(instance, radius).attach(model)
    return model


def longest_distance(instance: Instance) -> float:
    """Return a length that no distance to a well-placed centre exceeds."""
    return math.pi * EARTH_RADIUS[instance.unit] if instance.on_globe else _diagonal(instance)


def _diagonal(instance: Instance) -> float:
    places = stated_places(instance)
    if instance.on_globe:
        places = EARTH_RADIUS[instance.unit] * unit_vectors(places)
    return math.hypot(*np.ptp(places, axis=0)) or 1.0


def _add_ball(model: Any, radius: float) -> None:
    unit = radius or 1.0
    model.ball = pyo.Constraint(model.centers)
    for i in model.centers:
        model.ball[i] = sum((model.V[i, c] / unit) ** 2 for c in model.axes) <= (radius / unit) ** 2


def _add_distances(model: Any, instance: Instance) -> None:
    """Add each smoothed distance, and any limit on the true one."""
    points, limit = instance.points.tolist(), instance.max_distance
    if limit is not None:
        model.limit = pyo.Constraint(model.centers, model.points)
    model.smoothed_distance = pyo.Expression(model.centers, model.points)
    for i, j in model.U:
        distance, model.smoothed_distance[i, j] = _measured(model, instance, i, points[j])
        if limit is not None:
            model.limit[i, j] = model.U[i, j] * (distance - limit) / (limit or 1.0) <= 0


def _measured(model: Any, instance: Instance, i: int, place: list[float]) -> tuple[Any, Any]:
    """Return the distance from a centre to a place, and the same smoothed."""
    center = [model.V[i, c] for c in model.axes]
    if instance.on_globe:
        distance = EARTH_RADIUS[instance.unit] * _angle(center, place)
        squared = distance**2
    else:
        squared = sum((v - a) ** 2 for v, a in zip(center, place, strict=True))
        distance = pyo.sqrt(squared)
    return distance, pyo.Expr_if(
        IF=squared <= model.mu**2, THEN=squared / (2 * model.mu), ELSE=distance - model.mu / 2
    )


def _angle(center: list[Any], point: list[float]) -> Any:
    """Return the angle between two longitudes and latitudes, by the haversine formula."""
    degree = math.radians(1)
    east, north = (pyo.sin((v - a) * (degree / 2)) for v, a in zip(center, point, strict=True))
    haversine = north**2 + math.cos(point[1] * degree) * pyo.cos(center[1] * degree) * east**2
    # The factor keeps rounding from taking opposite places out of the arcsine's domain.
    return 2 * pyo.asin(pyo.sqrt(haversine * (1 - 1e-15)))
