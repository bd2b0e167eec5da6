"""Turn a plan into a value for each of a model's variables, and the other way round."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from mflp_models.formulations.at_sites import SiteBlueprint
from mflp_models.formulations.mip_blueprint import MipBlueprint
from mflp_models.formulations.skeleton import paired
from mflp_models.geometry import Floats

from .extended.program import Program, ProgramPlan
from .reading import ModelReading


def model_values(reading: ModelReading, program: Program, plan: ProgramPlan) -> pyo.ComponentMap:
    """Return each variable's value. A fixed one keeps its own."""
    model, blueprint = reading.model, reading.blueprint
    if isinstance(blueprint, SiteBlueprint):
        sites = np.flatnonzero(plan.centers)
        pairs = list(blueprint.values(model, sites, plan.shares[sites].T))
    elif isinstance(blueprint, MipBlueprint):
        labelled = blueprint.values_at if reading.extended else blueprint.values
        labelled = reading.fed.values_at if reading.fed else labelled
        pairs = list(labelled(model, plan.centers, plan.shares))
        distances = plan.values[program.columns.distances]
        pairs += [
            (model.T[j], float(distances[j])) for j in np.flatnonzero(program.pushed).tolist()
        ]
    else:
        pairs = [*paired(model.U, plan.shares), *paired(model.V, plan.centers)]
    own = (plan.values * program.units)[program.columns.own]
    pairs += zip(reading.own, own.tolist(), strict=True)
    return pyo.ComponentMap((one, one.value if one.fixed else value) for one, value in pairs)


def as_plan(reading: ModelReading, program: Program, value_of: Callable[[Any], Any]) -> ProgramPlan:
    """Score values from elsewhere with true distances, which may break rows. None counts as 0."""
    model = reading.model

    def array(variables: Any) -> Floats:
        return np.array([one.value if one.fixed else value_of(one) or 0.0 for one in variables])

    shares = np.zeros((program.labels, program.n))
    shares.flat[[i * program.n + j for i, j in model.U]] = array(model.U.values())
    shares = np.where(shares > 1e-9, shares, 0) if program.split else shares.round()
    shares /= shares.sum(axis=0)
    own = array(reading.own) / program.units[program.columns.own]
    if not program.frame:
        return program.plan(shares, array(model.open.values()).round() + 0.0, own)
    centers = program.confined(array(model.V.values()).reshape(program.labels, -1))
    return program.plan(shares, centers, own, array(model.T.values()))


def true_cost(reading: ModelReading, plan: ProgramPlan) -> float:
    """Return the weighted distances by the instance's own measure, plus openings and legs."""
    instance, (labels, points) = reading.instance, np.nonzero(plan.shares.T)[::-1]
    sites = np.arange(instance.site_count) if instance.at_sites else None
    distances = instance.served_distances(points, labels, plan.centers, sites)
    if instance.suppliers is not None:
        distances = distances + instance.center_rates(plan.centers, sites)[0][labels]
    opening = 0.0 if instance.opening_cost is None else instance.opening_cost @ plan.centers
    return float(
        np.sum(instance.weights[points] * plan.shares[labels, points] * distances) + opening
    )
