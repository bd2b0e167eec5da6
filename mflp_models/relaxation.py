"""Problem (4.5): the smoothed and penalised relaxation that the DCA works on."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from .blueprint import Blueprint
from .errors import InputError
from .geometry import lengths
from .instance import Instance
from .mip_size import check_size
from .skeleton import assignment_model, check_instance, checked_number


@dataclass(eq=False)
class RelaxationBlueprint(Blueprint):
    """The radius of the ball, about the origin, that holds the centres."""

    radius: float


def relaxation_model(
    instance: Instance, *, mu: float | None = None, alpha: float | None = None
) -> Any:
    """Return the paper's problem (4.5) as a Pyomo `ConcreteModel`.

        minimise    Σᵢⱼ weight[j] · (U[i,j]² · f(‖aⱼ − V[i,:]‖) + alpha · U[i,j] · (1 − U[i,j]))
        subject to  Σᵢ U[i,j] = 1,  0 ≤ U ≤ 1       served_once
                    ‖V[i,:]‖² ≤ Σⱼ ‖aⱼ‖²            ball

    where f(r) is r²/2mu for r < mu, and r − mu/2 beyond. `model.mu`, `model.alpha` and
    `model.weight` are mutable parameters. The ball grows to hold any existing centre.

    Args:
        instance: the points, k, and any existing centres, whose rows of V are fixed.
        mu: the smoothing μ, a length; by default a millionth of the data's diagonal.
        alpha: the penalty α, a length; by default the diagonal, at which the best U is binary.

    Raises:
        InputError: for a bad argument, great-circle distances, or a model too large to build.
    """
    check_instance(instance)
    diagonal = float(lengths(np.ptp(np.vstack([instance.points, instance.existing]), axis=0))) or 1
    mu = checked_number("mu", 1e-6 * diagonal if mu is None else mu, 0)
    alpha = checked_number("alpha", diagonal if alpha is None else alpha, 0)
    if mu == 0:
        raise InputError("mu must be above 0; mip_model has the distance without smoothing")
    check_size(instance, instance.k * instance.n * (instance.dimension + 2), "terms")

    radius = float(max([np.linalg.norm(instance.points), *lengths(instance.existing)]))
    points = instance.points.tolist()
    model = assignment_model(instance, pyo.UnitInterval)
    model.mu = pyo.Param(initialize=mu, domain=pyo.PositiveReals, mutable=True)
    model.alpha = pyo.Param(initialize=alpha, domain=pyo.NonNegativeReals, mutable=True)

    @model.Constraint(model.centers)
    def ball(model: Any, i: int) -> Any:
        unit = radius or 1.0
        return sum((model.V[i, c] / unit) ** 2 for c in model.axes) <= (radius / unit) ** 2

    @model.Expression(model.centers, model.points)
    def smoothed_distance(model: Any, i: int, j: int) -> Any:
        squared = sum((model.V[i, c] - points[j][c]) ** 2 for c in model.axes)
        near, far = squared / (2 * model.mu), pyo.sqrt(squared) - model.mu / 2
        return pyo.Expr_if(IF=squared <= model.mu**2, THEN=near, ELSE=far)

    def term(i: int, j: int) -> Any:
        share = model.U[i, j]
        return share**2 * model.smoothed_distance[i, j] + model.alpha * share * (1 - share)

    model.objective = pyo.Objective(expr=sum(model.weight[j] * term(i, j) for i, j in model.U))
    RelaxationBlueprint(instance, radius).attach(model)
    return model
